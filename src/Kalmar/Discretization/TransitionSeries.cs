using System.Numerics;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The arithmetic of <see cref="Discretizer{T}"/>. Coefficients that depend on an input need all of it again at every row, and
/// for a small model most of that would be the upkeep of loops, so the JIT makes a copy for each size up to four.
/// </summary>
internal abstract class TransitionSeries<T>
    where T : unmanaged, IScalar<T>
{
    /// <summary>The coefficients that <see cref="Expand"/> found last, a block for each power. Valid until it is called again.</summary>
    public abstract ArraySegment<T> Terms { get; }

    public static TransitionSeries<T> Create(TransitionLayout layout, int[] rampInputs) =>
        (T.Lanes == 1 ? layout.Size : 0) switch
        {
            1 => new TransitionSeries<T, Size1>(layout, rampInputs),
            2 => new TransitionSeries<T, Size2>(layout, rampInputs),
            3 => new TransitionSeries<T, Size3>(layout, rampInputs),
            4 => new TransitionSeries<T, Size4>(layout, rampInputs),
            _ => new TransitionSeries<T, AnySize>(layout, rampInputs),
        };

    /// <summary>
    /// The Collatz–Wielandt bound on the Perron root of |A|, after a few power steps. That root is the least norm that any
    /// balancing of A could reach, so the choice of units for the states does not change it.
    /// </summary>
    public abstract double RateBound(ReadOnlySpan<T> columns);

    /// <summary>Fills the Taylor coefficients of the transition less the identity, in powers of step/unit. False if they overflow.</summary>
    /// <param name="rates">The transition's derivative at a step of zero.</param>
    /// <param name="unit">The longest step that the series must hold for.</param>
    public abstract bool Expand(T[] rates, double unit);

    /// <summary>Writes the transition over this share of the unit.</summary>
    public abstract void Evaluate(Span<T> coefficients, double share, Span<T> result);

    /// <summary>Turns the transition just computed, over the given step, into that over twice the step. False if that lost too many digits.</summary>
    public abstract bool Double(Span<T> result, double step);
}

/// <inheritdoc/>
internal sealed unsafe class TransitionSeries<T, TSize>(TransitionLayout layout, int[] rampInputs) : TransitionSeries<T>
    where T : unmanaged, IScalar<T>
    where TSize : struct, ISize
{
    private const int MostTerms = 64;

    // A doubling has lost too much if an entry is this many times smaller than its terms, and the error to expect is above the second.
    private const double DeepCancellation = 1e3;
    private const double MostError = 1e-7;

    private readonly int stride = layout.Stride;
    private readonly int length = layout.Length;
    private readonly int flowRows = layout.FlowRows;
    private readonly int inputs = layout.Drives - rampInputs.Length;
    private readonly T[] work = new T[layout.Length];
    private readonly T[] growth = new T[layout.Size];
    private readonly double[] sums = new double[Math.Max(layout.Length * T.Lanes, 3 * layout.Size)];
    private T[] terms = [];
    private int termCount;

    public override ArraySegment<T> Terms => new(terms, 0, termCount * length);

    private int Size
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => TSize.Value > 0 ? TSize.Value : layout.Size;
    }

    public override double RateBound(ReadOnlySpan<T> columns)
    {
        const int Measured = 12;
        const double Huge = 1e200;
        fixed (T* entries = columns[..(Size * Size)])
        fixed (double* now = sums)
        {
            double* next = now + Size,
                earlier = next + Size;
            for (int row = 0; row < Size; row++)
                now[row] = 1;
            double logGrowth = 0,
                growthSince = 1,
                largestRatio = 0;
            for (int pass = -Size - 2; pass < Measured; pass++)
            {
                for (int row = 0; pass == 0 && row < Size; row++)
                    earlier[row] = now[row];
                double largest = 0;
                for (int row = 0; row < Size; row++)
                {
                    double sum = 0;
                    for (int column = 0; column < Size; column++)
                        sum += Math.Abs(entries[column * Size + row].Value) * now[column];
                    largest = double.MaxNative(largest, next[row] = sum);
                }

                if (largest == 0 || !double.IsFinite(largest))
                    return largest;
                for (int row = 0; row < Size; row++)
                    now[row] = next[row] / largest;

                // A logarithm costs as much as a pass, so the growth stays a product while a number can hold it.
                if (pass >= 0 && growthSince * largest is > 1 / Huge and < Huge)
                    growthSince *= largest;
                else if (pass >= 0)
                    logGrowth += Math.Log(largest);
            }

            for (int row = 0; row < Size; row++)
                largestRatio = earlier[row] > 1 / Huge ? Math.Max(largestRatio, now[row] / earlier[row]) : largestRatio;
            return Math.Exp((logGrowth + Math.Log(growthSince) + Math.Log(largestRatio)) / Measured);
        }
    }

    public override bool Expand(T[] rates, double unit)
    {
        int settled = 0;
        Array.Clear(sums);
        Spans.Reserve(ref terms, 20 * length);
        rates.AsSpan().CopyTo(terms.AsSpan(length));
        fixed (T* columns = rates)
        fixed (double* sizes = sums)
        {
            for (termCount = 1; termCount < MostTerms && settled < 2; termCount++)
            {
                Spans.Reserve(ref terms, (termCount + 1) * length);
                fixed (T* all = terms)
                {
                    T* term = all + termCount * length;
                    if (termCount > 1)
                        NextTerm(term, term - length, columns);
                    settled = Weigh((double*)term, sizes, unit / termCount) ? 0 : settled + 1;
                }
            }

            termCount -= settled;
            return Spans.AreFinite(new ReadOnlySpan<T>(sizes, length));
        }
    }

    public override void Evaluate(Span<T> coefficients, double share, Span<T> result)
    {
        Spans.Horner(coefficients.Raw(), coefficients.Length / length, share, result.Raw());
        for (int i = 0; i < Size; i++)
        {
            growth[i] = result[i * stride + i];
            result[i * stride + i] = growth[i] + T.From(1);
        }
    }

    public override bool Double(Span<T> result, double step)
    {
        bool hasLostDigits = false;
        fixed (T* block = result[..length])
        fixed (T* before = work)
        {
            Copy(block, before);

            // F(2h) = F·F, G(2h) = F·G + G, and for a ramp R(2h) = F·R + R + h·G
            int drives = Size * stride;
            Multiply(block, before, before, Size, adds: false);
            Multiply(block + drives, before + drives, before, flowRows - Size, adds: true);
            for (int ramp = 0; ramp < rampInputs.Length; ramp++)
                Spans.AddScaled(
                    result.Slice(layout.Drive(0, inputs + ramp), Size),
                    T.From(step),
                    work.AsSpan(layout.Drive(0, rampInputs[ramp]))
                );
            for (int i = 0; i < Size; i++)
                block[i * stride + i] = DoubledDiagonal(before, i, ref hasLostDigits);

            // Q(2h) = F·Q·Fᵀ + Q
            T* noise = block + flowRows * stride,
                product = before + flowRows * stride;
            Multiply(product, noise, before, Size, adds: false);
            for (int row = 0; row < Size; row++)
            {
                AddCombination(noise + row * stride, row + 1, before + row, product);
                for (int column = 0; column < row; column++)
                    noise[column * stride + row] = noise[row * stride + column];
            }
        }

        return !hasLostDigits;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Copy(T* source, T* target)
    {
        if (TSize.Value == 0)
            new Span<T>(source, length).CopyTo(new(target, length));
        for (T* end = source + length; TSize.Value > 0 && source < end; source += stride, target += stride)
        {
            for (int i = 0; i < TSize.Value; i++)
                target[i] = source[i];
        }
    }

    /// <summary>target = left·right, or += it, for this many rows of the left.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Multiply(T* target, T* left, T* right, int rows, bool adds)
    {
        if (TSize.Value == 0)
        {
            MultiplySparse(target, left, right, rows, adds);
            return;
        }

        for (nint step = stride; rows > 0; rows--, target += step, left += step)
        {
            // The whole row is summed in registers.
            T a = adds ? target[0] : default,
                b = adds && Size > 1 ? target[1] : default,
                c = adds && Size > 2 ? target[2] : default,
                d = adds && Size > 3 ? target[3] : default;
            for (int k = 0; k < TSize.Value; k++)
            {
                T* row = right + k * step;
                a = T.MultiplyAdd(left[k], row[0], a);
                b = Size > 1 ? T.MultiplyAdd(left[k], row[1], b) : b;
                c = Size > 2 ? T.MultiplyAdd(left[k], row[2], c) : c;
                d = Size > 3 ? T.MultiplyAdd(left[k], row[3], d) : d;
            }

            target[0] = a;
            if (Size > 1)
                target[1] = b;
            if (Size > 2)
                target[2] = c;
            if (Size > 3)
                target[3] = d;
        }
    }

    // The JIT stops inlining in a method with many temporaries, as derivatives bring, so this one stays apart from its callers.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void MultiplySparse(T* target, T* left, T* right, int rows, bool adds)
    {
        for (; rows > 0; rows--, target += stride, left += stride)
        {
            Span<T> sum = new(target, Size);
            if (!adds)
                sum.Clear();
            for (int k = 0; k < sum.Length; k++)
            {
                if (!Spans.IsZero(left[k]))
                    Spans.AddScaled(sum, left[k], new(right + k * stride, sum.Length));
            }
        }
    }

    /// <summary>target += Σ columnₖ·rowₖ, over the first entries of each row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddCombination(T* target, int count, T* column, T* rows)
    {
        for (int k = 0; TSize.Value == 0 && k < Size; k++)
            Spans.AddScaled(new(target, count), column[k * stride], new(rows + k * stride, count));
        for (int i = 0; TSize.Value > 0 && i < count; i++)
        {
            T sum = target[i];
            for (int k = 0; k < TSize.Value; k++)
                sum = T.MultiplyAdd(column[k * stride], rows[k * stride + i], sum);
            target[i] = sum;
        }
    }

    /// <summary>Carries both Fᵢᵢ and Fᵢᵢ − 1: the first keeps a decayed mode's digits, the second a slow one's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private T DoubledDiagonal(T* flow, int i, ref bool hasLostDigits)
    {
        T own = flow[i * stride + i],
            around = default;
        double magnitude = 0;
        for (int k = 0; k < Size; k++)
        {
            around = k == i ? around : T.MultiplyAdd(flow[k * stride + i], flow[i * stride + k], around);
            magnitude += Math.Abs(flow[k * stride + i].Value * flow[i * stride + k].Value);
        }

        // No choice of units changes these terms. Their rounding shifts the poles, and later doublings magnify that as much again.
        if (magnitude > DeepCancellation)
        {
            double cancellation = magnitude / Math.Max(1, Math.Abs(own.Value * own.Value + around.Value));
            hasLostDigits |= cancellation > DeepCancellation && Real.Epsilon * magnitude * cancellation > MostError;
        }

        growth[i] = T.MultiplyAdd(growth[i], growth[i] + T.From(2), around);
        if (Math.Abs(growth[i].Value) < 0.5)
            return growth[i] + T.From(1);

        // A quarter turn must give exactly zero, or rounding would let rows a whole period apart seem to see the phase.
        T doubled = T.MultiplyAdd(own, own, around);
        if (Math.Abs(doubled.Value) < 1e-13 * Math.Abs(around.Value))
            doubled -= T.From(doubled.Value);
        growth[i] = doubled - T.From(1);
        return doubled;
    }

    // F′ = A·F, G′ = A·G + B, R′ = G, Q′ = A·Q + Q·Aᵀ + W
    private void NextTerm(T* term, T* previous, T* columns)
    {
        Multiply(term, previous, columns, flowRows + Size, adds: false);
        for (int ramp = 0; ramp < rampInputs.Length; ramp++)
        {
            for (int row = 0; row < Size; row++)
                term[layout.Drive(row, inputs + ramp)] = previous[layout.Drive(row, rampInputs[ramp])];
        }

        T* noise = term + flowRows * stride;
        for (int row = 0; row < Size; row++)
        {
            for (int column = 0; column <= row; column++)
                noise[column * stride + row] = noise[row * stride + column] += noise[column * stride + row];
        }
    }

    /// <summary>Scales a term, and says whether it still changes any entry. One far down a chain is tiny beside the rest, yet its digits matter.</summary>
    private bool Weigh(double* term, double* sizes, double scale)
    {
        int count = length * T.Lanes,
            i = 0;
        Vector<long> mattering = default;
        for (; i + Vector<double>.Count <= count; i += Vector<double>.Count)
        {
            Vector<double> scaled = Vector.Load(term + i) * scale,
                magnitude = Vector.Abs(scaled),
                sum = Vector.Load(sizes + i);
            mattering |= Vector.GreaterThan(magnitude, Real.Epsilon / 4 * sum);
            scaled.Store(term + i);
            (sum + magnitude).Store(sizes + i);
        }

        bool matters = mattering != Vector<long>.Zero;
        for (; i < count; i++)
        {
            matters |= Math.Abs(term[i] *= scale) > Real.Epsilon / 4 * sizes[i];
            sizes[i] += Math.Abs(term[i]);
        }

        return matters;
    }
}
