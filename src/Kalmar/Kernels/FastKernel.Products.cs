using System.Runtime.CompilerServices;

namespace Kalmar;

// The matrix products of a step. Each has a method of its own, because the JIT stops inlining in one that grows large.
internal sealed unsafe partial class FastKernel<T, TPack, TSize>
{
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
        for (int pack = 0; pack < Packs; pack++)
        {
            // Four rows at once share each load of the right-hand side, and their sums do not wait for each other.
            int first = isSymmetric && TPack.Width == 1 ? pack : 0,
                i = first;
            for (; i + 4 <= Size; i += 4)
            {
                nint at = i * packs + pack;
                TPack a = start[at],
                    b = start[at + packs],
                    c = start[at + 2 * packs],
                    d = start[at + 3 * packs];
                T* factors = left + i * rowStep;
                TPack* rows = right + pack;
                for (int k = 0; k < Size; k++, factors += columnStep, rows += packs)
                {
                    TPack row = *rows;
                    a = TPack.MultiplyAdd(factors[0], row, a);
                    b = TPack.MultiplyAdd(factors[rowStep], row, b);
                    c = TPack.MultiplyAdd(factors[2 * rowStep], row, c);
                    d = TPack.MultiplyAdd(factors[3 * rowStep], row, d);
                }

                result[at] = a;
                result[at + packs] = b;
                result[at + 2 * packs] = c;
                result[at + 3 * packs] = d;
            }

            for (i = Size - (Size - first) % 4; i < Size; i++)
                result[i * packs + pack] = Combine(left + i * rowStep, columnStep, right + pack, start[i * packs + pack]);
            for (i = first + 1; isSymmetric && TPack.Width == 1 && i < Size; i++)
                result[pack * packs + i] = result[i * packs + pack];
        }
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
            TPack row = Combine((T*)(rows + k), 1, flow, default);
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

    /// <summary>sum + Σ factorₖ·rowₖ, for one pack of each row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TPack Combine(T* factors, int step, TPack* rows, TPack sum)
    {
        // The JIT unrolls up to four turns of a loop, if they are short. Otherwise moving pointers takes fewer instructions.
        if (typeof(T) == typeof(Dual) || Size > 4)
            return Combine(factors, step, rows, sum, Size);
        for (int k = 0; k < Size; k++)
            sum = TPack.MultiplyAdd(factors[k * step], rows[k * Packs], sum);
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private TPack Combine(T* factors, nint step, TPack* rows, TPack sum, int count)
    {
        for (nint packs = Packs; count > 0; count--, factors += step, rows += packs)
            sum = TPack.MultiplyAdd(*factors, *rows, sum);
        return sum;
    }
}
