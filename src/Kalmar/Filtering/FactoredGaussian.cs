using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>
/// Jointly Gaussian variables x = mean + U·δ + W·ξ, one to a row. The δ are wholly unknown; the ξ are independent, with the
/// variances in the weights. No covariance is ever formed or subtracted, so it keeps its digits where the covariance form
/// loses them, and it takes no square roots, so it can be differentiated where a variance is zero.
/// </summary>
/// <remarks>
/// A row is [mean, unknowns, W]. The unknowns' part is in the other file of this class. The span of a row or a draft is stale after
/// anything that adds, removes or replaces rows or columns.
/// </remarks>
internal sealed unsafe partial class FactoredGaussian<T>
    where T : unmanaged, IScalar<T>
{
    // Below this share of the terms that made it, a number is taken for their rounding.
    private const double Cancelled = 64 * Real.Epsilon;

    // Rows lie a whole number of vectors apart, so a short one is one operation. What lies beyond their width means nothing.
    private const int VectorWidth = 4;

    private T[] rows = [];
    private T[] drafts = [];
    private int stride;
    private T[] weights = [];
    private T[] newWeights = [];
    private T[] weighted = [];
    private T[] shifts = [];
    private T[] probe = [];
    private T[] gains = [];
    private double[] magnitudes = [];

    public int Count { get; private set; }

    public int Unknowns { get; private set; }

    public int Columns { get; private set; }

    /// <summary>A row outside the set, for a linear combination that is to be read or conditioned on.</summary>
    public Span<T> Probe => probe.AsSpan(0, Width);

    /// <summary>By row, how far the last conditioning moved the mean for each unit of innovation.</summary>
    public ReadOnlySpan<T> Gains => gains.AsSpan(0, Count);

    public ReadOnlySpan<T> Weights => weights.AsSpan(0, Columns);

    private int FirstColumn => FirstCellOf(Unknowns);

    private int Width => FirstColumn + Columns;

    public Span<T> this[int row]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(rows, row * stride, Width);
    }

    /// <summary>A row's mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T Mean(int row) => ref rows[row * stride];

    /// <summary>A row's part of W.</summary>
    public Span<T> Factors(Span<T> row) => row[FirstColumn..];

    public T Variance(Span<T> row) => Covariance(row, row);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Covariance(Span<T> first, Span<T> second)
    {
        T sum = default;
        T[] all = weights;
        for (int k = FirstColumn, column = 0; k < first.Length; k++, column++)
            sum = T.MultiplyAdd(first[k] * all[column], second[k], sum);
        return sum;
    }

    /// <summary>A row's mean and standard deviation, both NaN while it depends on an unknown or is too vague for a number to hold.</summary>
    public (double Mean, double Sd) Estimate(Span<T> row) =>
        !DependsOnUnknown(row) && Variance(row).Value is < double.PositiveInfinity and var variance
            ? (row[0].Value, Math.Sqrt(variance))
            : (double.NaN, double.NaN);

    /// <summary>Keeps the first rows, unknowns and columns, and forgets the rest.</summary>
    public void Truncate(int count, int unknowns, int columns)
    {
        for (int i = 0; i < count && unknowns < Unknowns; i++)
            Array.Copy(rows, i * stride + FirstColumn, rows, i * stride + FirstCellOf(unknowns), columns);
        (Count, Unknowns, Columns) = (count, unknowns, columns);
    }

    /// <summary>Inserts a variable that is exactly zero.</summary>
    public Span<T> Insert(int row)
    {
        Reserve(Count + 1, Width);
        if (row < Count++)
            Array.Copy(rows, row * stride, rows, (row + 1) * stride, (Count - 1 - row) * stride);
        Clear(this[row]);
        return this[row];
    }

    public void Remove(int row) => Array.Copy(rows, (row + 1) * stride, rows, row * stride, (--Count - row) * stride);

    /// <summary>Adds an independent source of variance that no row uses yet. It is each row's last entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddColumn(T weight)
    {
        int width = Width;
        Reserve(Count, width + 1);
        for (int i = 0; i < Count; i++)
            rows[i * stride + width] = default;
        weights[Columns++] = weight;
    }

    /// <summary>Makes a row independent of all the others, with this mean and variance.</summary>
    public void Replace(int row, T mean, T variance)
    {
        this[row].Clear();
        this[row][0] = mean;
        if (variance.Value <= 0)
            return;
        AddColumn(variance);
        this[row][^1] = T.From(1);
    }

    /// <summary>A cleared row in which to build this row's successor. It takes effect at <see cref="Commit"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Draft(int row)
    {
        Reserve(row + 1, Width);
        return Clear(Drafted(row));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Drafted(int row) => new(drafts, row * stride, Width);

    /// <summary>The probe, cleared.</summary>
    public Span<T> NewProbe()
    {
        Reserve(0, 1);
        return Clear(Probe);
    }

    /// <summary>Adds a multiple of a row to a draft or the probe. Follow the last such call with <see cref="Settle"/>.</summary>
    public void Accumulate(Span<T> target, T factor, int row) => Accumulate(target, factor, this[row]);

    /// <summary>The same for some rows in turn, whose factors lie a step apart.</summary>
    public void Accumulate(Span<T> target, ReadOnlySpan<T> factors, int step, int firstRow, int count)
    {
        if (T.Lanes > 1 || Unknowns > 0 || !Vector256.IsHardwareAccelerated)
        {
            for (int k = 0; k < count; k++)
                Accumulate(target, factors[k * step], firstRow + k);
            return;
        }

        fixed (
            T* sums = target,
                first = rows.AsSpan(firstRow * stride, count * stride)
        )
        {
            for (int at = 0; at < target.Length; at += VectorWidth)
            {
                Vector256<double> sum = Vector256.Load((double*)sums + at);
                double* source = (double*)first + at;
                for (int k = 0; k < count; k++, source += stride)
                {
                    if (factors[k * step].Value is not 0 and var factor)
                        sum = Vector256.MultiplyAddEstimate(Vector256.Create(factor), Vector256.Load(source), sum);
                }

                sum.Store((double*)sums + at);
            }
        }
    }

    public void Accumulate(Span<T> target, T factor, ReadOnlySpan<T> source)
    {
        if (Spans.IsZero(factor))
            return;
        Spans.AddScaled<T>(target, factor, source);
        for (int u = 0; u < Unknowns; u++)
            magnitudes[u] += Math.Abs(factor.Value * source[FirstCellOf(u)].Value);
    }

    /// <summary>Replaces the first rows by their drafts.</summary>
    public void Commit(int count)
    {
        for (int i = count; i < Count; i++)
            Spans.Copy<T>(this[i], Drafted(i));
        (rows, drafts) = (drafts, rows);
        Count = Math.Max(Count, count);
        Operations++;
    }

    /// <summary>Zeroes the probe's factors that are only the rounding of this combination of the first rows.</summary>
    public void ClearRounding(ReadOnlySpan<T> combination)
    {
        for (int k = FirstColumn; k < Width; k++)
        {
            double magnitude = 0;
            for (int i = 0; i < combination.Length; i++)
                magnitude += Math.Abs(combination[i].Value * this[i][k].Value);
            if (Math.Abs(probe[k].Value) < Cancelled * magnitude)
                probe[k] = default;
        }
    }

    /// <summary>Conditions on probe + noise = its mean + innovation, by Bierman's rank-one update. The total variance must be above zero.</summary>
    public void Condition(T innovation, T noise)
    {
        (int first, int columns) = (FirstColumn, Columns);
        fixed (
            T* all = rows,
                seen = Factors(Probe),
                weight = weights,
                spread = weighted,
                shift = shifts
        )
        {
            T total = noise;
            for (int k = 0; k < columns; k++)
            {
                spread[k] = weight[k] * seen[k];
                T next = T.MultiplyAdd(spread[k], seen[k], total);
                shift[k] = total.Value > Certainty.LeastVariance ? -seen[k] / total : default;
                if (next.Value > 0)
                    weight[k] *= total / next;
                total = next;
            }

            T inverse = T.From(1) / total;
            bool isExact = noise.Value == 0;
            for (int i = 0; i < Count; i++)
            {
                T* row = all + i * stride,
                    factors = row + first;
                T covariance = default;
                for (int k = 0; k < columns; k++)
                {
                    T before = factors[k],
                        after = T.MultiplyAdd(shift[k], covariance, before);
                    covariance = T.MultiplyAdd(before, spread[k], covariance);

                    // What an exact reading fixes must come out exactly fixed, or reading it again would divide by rounding.
                    factors[k] = isExact && Math.Abs(after.Value) < Cancelled * Math.Abs(before.Value) ? default : after;
                }

                *row = T.MultiplyAdd(gains[i] = covariance * inverse, innovation, *row);
            }
        }
    }

    /// <summary>
    /// Makes W triangular by weighted Gram–Schmidt, so that it needs no more columns than rows. Gives how many unknowns and
    /// columns the leading rows use; they come first, and the others belong to the later rows alone.
    /// </summary>
    public (int Unknowns, int Columns) Compress(int leading)
    {
        Reserve(Count, FirstColumn + Math.Max(Columns, Count));
        (int made, int shared, int first, int columns, int count, int step) = (0, 0, FirstColumn, Columns, Count, stride);
        fixed (
            T* all = rows,
                results = drafts,
                weight = weights,
                newWeight = newWeights,
                spread = weighted
        )
        {
            for (int i = 0; i < count; i++)
            {
                T* row = all + i * step,
                    result = results + i * step,
                    rest = row + first,
                    found = result + first;
                T variance = default;
                for (int k = 0; k < columns; k++)
                    variance = T.MultiplyAdd(spread[k] = rest[k] * weight[k], rest[k], variance);
                double explained = 0;
                for (int k = 0; k < made; k++)
                    explained += found[k].Value * newWeight[k].Value * found[k].Value;
                for (int k = made; k < count; k++)
                    found[k] = default;
                for (int k = 0; k < first; k++)
                    result[k] = row[k];
                if (!double.IsFinite(variance.Value + row->Value))
                    throw Overflow();
                if (variance.Value > Certainty.LeastVariance && variance.Value > Cancelled * Cancelled / 64 * explained)
                {
                    T inverse = T.From(1) / variance;
                    for (int later = step; later < (count - i) * step; later += step)
                    {
                        T share = found[later + made] = Spans.Dot<T>(new(spread, columns), new(rest + later, columns)) * inverse;
                        Spans.AddScaled(rest + later, -share, rest, columns);
                    }

                    (found[made], newWeight[made]) = (T.From(1), variance);
                    made++;
                }

                shared = i < leading ? made : shared;
            }

            // Copying so few numbers takes less time than exchanging the arrays.
            for (int k = 0; k < made; k++)
                weight[k] = newWeight[k];
        }

        Columns = made;
        Commit(count);
        return (Unknowns > 0 ? GatherUnknowns(leading) : 0, shared);
    }

    /// <summary>How many doubles <see cref="Save"/> writes.</summary>
    public int SavedLength => 4 + (Columns + Count * Width) * T.Lanes;

    public void Save(Span<double> target)
    {
        (target[0], target[1], target[2], target[3]) = (Count, Unknowns, Columns, Operations);
        Span<T> numbers = MemoryMarshal.Cast<double, T>(target[4..]);
        Spans.Copy(Weights, numbers);
        for (int i = 0; i < Count; i++)
            Spans.Copy<T>(this[i], numbers[(Columns + i * Width)..]);
    }

    public void Restore(ReadOnlySpan<double> source)
    {
        (Count, Unknowns, Columns, Operations) = ((int)source[0], (int)source[1], (int)source[2], (uint)source[3]);
        Reserve(Count, Width);
        ReadOnlySpan<T> numbers = MemoryMarshal.Cast<double, T>(source[4..]);
        Spans.Copy(numbers[..Columns], weights);
        for (int i = 0; i < Count; i++)
            Spans.Copy(numbers.Slice(Columns + i * Width, Width), this[i]);
    }

    /// <summary>Makes room for this many rows of this width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Reserve(int count, int width)
    {
        if (count > gains.Length || width > stride)
            Grow(count, width);
    }

    private static NoAnswerException Overflow() =>
        new("the estimate overflows: a state that the readings do not hold in check grows beyond what a number can hold.");

    /// <summary>Zeroes a row, a draft or the probe, to the end of its last vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<T> Clear(Span<T> row)
    {
        ref double first = ref MemoryMarshal.GetReference(row.Raw());
        for (int at = 0; at < row.Length * T.Lanes; at += VectorWidth)
            Vector256<double>.Zero.StoreUnsafe(ref first, (nuint)at);
        return row;
    }

    private void Grow(int count, int width)
    {
        count = count <= gains.Length ? gains.Length : count + Math.Max(2, count / 4);
        width = width <= stride ? stride : (width + width / 2 + VectorWidth - 1) / VectorWidth * VectorWidth;
        (T[] widerRows, T[] widerDrafts) = (new T[count * width], new T[count * width]);
        for (int i = 0; i < gains.Length; i++)
        {
            Array.Copy(rows, i * stride, widerRows, i * width, stride);
            Array.Copy(drafts, i * stride, widerDrafts, i * width, stride);
        }

        (rows, drafts, stride) = (widerRows, widerDrafts, width);
        Array.Resize(ref gains, count);
        Array.Resize(ref weights, width);
        Array.Resize(ref newWeights, width);
        Array.Resize(ref weighted, width);
        Array.Resize(ref shifts, width);
        Array.Resize(ref probe, width);
        Array.Resize(ref magnitudes, width);
    }
}
