using System.Runtime.CompilerServices;

namespace Kalmar;

// The matrix products of a step. Each has a method of its own, because the JIT stops inlining in one that grows large.
internal sealed unsafe partial class FastKernel<T, TPack, TSize>
{
    // Six rows of two registers each leave just enough registers for the operands.
    private static int RowsAtOnce
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(T) == typeof(Real) && TSize.Value is 5 or 6 ? TSize.Value : 4;
    }

    /// <summary>product = P·Fᵀ</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void MultiplyRight(TPack* flow) => Multiply(Covariance, Stride, 1, flow, zeros, product, isSymmetric: false);

    /// <summary>P = F·product + Q</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void MultiplyLeft(T* flow, TPack* noise) => Multiply(flow, 1, Stride, product, noise, (TPack*)Covariance, isSymmetric: true);

    /// <summary>result = start + left·right, where left's entry (i, k) lies at i·rowStep + k·columnStep.</summary>
    /// <remarks>Where each entry fills a register, half of a symmetric result is worth copying instead.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Multiply(T* left, int rowStep, int columnStep, TPack* right, TPack* start, TPack* result, bool isSymmetric)
    {
        nint packs = Packs;
        for (nint pack = 0; pack < Packs; pack++)
        {
            nint first = isSymmetric && TPack.Width == 1 ? pack : 0,
                i = first;
            for (; i + RowsAtOnce <= Size; i += RowsAtOnce)
                MultiplyRows(RowsAtOnce, left + i * rowStep, rowStep, columnStep, right + pack, start, result, i * packs + pack);

            // The last rows go together too, where the JIT knows how many they are.
            if (typeof(T) == typeof(Real) && TSize.Value > 0)
            {
                if (Size % RowsAtOnce > 0)
                    MultiplyRows(Size % RowsAtOnce, left + i * rowStep, rowStep, columnStep, right + pack, start, result, i * packs + pack);
                continue;
            }

            for (; i < Size; i++)
                result[i * packs + pack] = Combine(left + i * rowStep, columnStep, right + pack, start[i * packs + pack], Size);
            for (i = first + 1; isSymmetric && TPack.Width == 1 && i < Size; i++)
                result[pack * packs + i] = result[i * packs + pack];
        }
    }

    /// <summary>One pack of up to six rows of a product. They share each load of the right-hand side, and their sums do not wait for each other.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MultiplyRows(int count, T* factors, nint rowStep, nint columnStep, TPack* rows, TPack* start, TPack* result, nint at)
    {
        nint packs = Packs;
        start += at;
        TPack a = start[0],
            b = count > 1 ? start[packs] : default,
            c = count > 2 ? start[2 * packs] : default,
            d = count > 3 ? start[3 * packs] : default,
            e = count > 4 ? start[4 * packs] : default,
            f = count > 5 ? start[5 * packs] : default;
        for (int k = 0; k < Size; k++, factors += columnStep, rows += packs)
        {
            TPack row = *rows;
            a = TPack.MultiplyAdd(factors[0], row, a);
            if (count > 1)
                b = TPack.MultiplyAdd(factors[rowStep], row, b);
            if (count > 2)
                c = TPack.MultiplyAdd(factors[2 * rowStep], row, c);
            if (count > 3)
                d = TPack.MultiplyAdd(factors[3 * rowStep], row, d);
            if (count > 4)
                e = TPack.MultiplyAdd(factors[4 * rowStep], row, e);
            if (count > 5)
                f = TPack.MultiplyAdd(factors[5 * rowStep], row, f);
        }

        result += at;
        result[0] = a;
        if (count > 1)
            result[packs] = b;
        if (count > 2)
            result[2 * packs] = c;
        if (count > 3)
            result[3 * packs] = d;
        if (count > 4)
            result[4 * packs] = e;
        if (count > 5)
            result[5 * packs] = f;
    }

    /// <summary>rowₖ += factorₖ·other, for one pack of each row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddToRows(T* factors, TPack other, TPack* rows)
    {
        for (int four = 0; four < Size / 4; four++)
            AddToRows(4, factors + 4 * four, other, rows + 4 * four * Packs);
        AddToRows(Size % 4, factors + Size / 4 * 4, other, rows + Size / 4 * 4 * Packs);
    }

    /// <summary>The same for up to four rows. The JIT would not unroll a loop of these.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddToRows(int count, T* factors, TPack other, TPack* rows)
    {
        nint packs = Packs;
        if (count > 0)
            rows[0] = TPack.MultiplyAdd(factors[0], other, rows[0]);
        if (count > 1)
            rows[packs] = TPack.MultiplyAdd(factors[1], other, rows[packs]);
        if (count > 2)
            rows[2 * packs] = TPack.MultiplyAdd(factors[2], other, rows[2 * packs]);
        if (count > 3)
            rows[3 * packs] = TPack.MultiplyAdd(factors[3], other, rows[3 * packs]);
    }

    /// <summary>Both products for up to four rows of one register each. So small a step mostly waits for memory, which this spares.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SandwichInRegisters(TPack* flow, TPack* noise)
    {
        TPack* rows = (TPack*)Covariance;
        TPack a = noise[0],
            b = Size > 1 ? noise[1] : default,
            c = Size > 2 ? noise[2] : default,
            d = Size > 3 ? noise[3] : default;
        for (int k = 0; k < Size; k++)
        {
            TPack row = Combine((T*)(rows + k), flow);
            T* column = (T*)(flow + k);
            a = TPack.MultiplyAdd(column[0], row, a);
            b = Size > 1 ? TPack.MultiplyAdd(column[1], row, b) : b;
            c = Size > 2 ? TPack.MultiplyAdd(column[2], row, c) : c;
            d = Size > 3 ? TPack.MultiplyAdd(column[3], row, d) : d;
        }

        // A row that is not there lands on the last one, which is written after it.
        rows[Math.Min(3, Size - 1)] = d;
        rows[Math.Min(2, Size - 1)] = c;
        rows[Math.Min(1, Size - 1)] = b;
        rows[0] = a;
    }

    /// <summary>Σ factorₖ·rowₖ, for one pack of each row. Odd and even terms are summed apart, since each must wait for the one before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TPack Combine(T* factors, TPack* rows)
    {
        nint packs = Packs;
        TPack even = TPack.Multiply(factors[0], rows[0]);
        if (Size == 1)
            return even;
        TPack odd = TPack.Multiply(factors[1], rows[packs]);
        for (int k = 1; k < Size / 2; k++)
        {
            even = TPack.MultiplyAdd(factors[2 * k], rows[2 * k * packs], even);
            odd = TPack.MultiplyAdd(factors[2 * k + 1], rows[(2 * k + 1) * packs], odd);
        }

        if (Size % 2 == 1)
            even = TPack.MultiplyAdd(factors[Size - 1], rows[(Size - 1) * packs], even);
        return even + odd;
    }

    /// <summary>sum + Σ factorₖ·rowₖ in one chain, over some of the rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TPack Combine(T* factors, nint step, TPack* rows, TPack sum, int count)
    {
        for (nint packs = Packs; count > 0; count--, factors += step, rows += packs)
            sum = TPack.MultiplyAdd(*factors, *rows, sum);
        return sum;
    }
}
