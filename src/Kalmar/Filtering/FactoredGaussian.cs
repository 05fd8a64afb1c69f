namespace Kalmar;

/// <summary>
/// Jointly Gaussian variables x = mean + U·δ + W·ξ, one to a row. The δ are wholly unknown; the ξ are independent, with the
/// variances in the weights. No covariance is ever formed or subtracted, so it keeps its digits where the covariance form
/// loses them, and it takes no square roots, so it can be differentiated where a variance is zero.
/// </summary>
/// <remarks>A row is [mean, unknowns, W]. The unknowns' part is in the other file of this class.</remarks>
internal sealed partial class FactoredGaussian<T>
    where T : unmanaged, IScalar<T>
{
    // Below this share of the terms that made it, a number is taken for their rounding.
    private const double Cancelled = 64 * Real.Epsilon;

    private T[][] rows = [];
    private T[][] spare = [];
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

    public Span<T> this[int row] => rows[row].AsSpan(0, Width);

    /// <summary>A row's part of W.</summary>
    public Span<T> Factors(Span<T> row) => row[FirstColumn..];

    public T Variance(Span<T> row) => Covariance(row, row);

    public T Covariance(Span<T> first, Span<T> second)
    {
        T sum = default;
        for (int k = FirstColumn; k < first.Length; k++)
            sum = T.MultiplyAdd(first[k] * weights[k - FirstColumn], second[k], sum);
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
            Array.Copy(rows[i], FirstColumn, rows[i], FirstCellOf(unknowns), columns);
        (Count, Unknowns, Columns) = (count, unknowns, columns);
    }

    /// <summary>Inserts a variable that is exactly zero.</summary>
    public Span<T> Insert(int row)
    {
        Reserve(Count + 1, Width);
        T[] added = rows[Count];
        Array.Copy(rows, row, rows, row + 1, Count++ - row);
        rows[row] = added;
        this[row].Clear();
        return this[row];
    }

    public void Remove(int row)
    {
        T[] removed = rows[row];
        Array.Copy(rows, row + 1, rows, row, --Count - row);
        rows[Count] = removed;
    }

    /// <summary>Adds an independent source of variance that no row uses yet. It is each row's last entry.</summary>
    public void AddColumn(T weight)
    {
        Reserve(Count, Width + 1);
        for (int i = 0; i < Count; i++)
            rows[i][Width] = default;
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
    public Span<T> Draft(int row)
    {
        Reserve(row + 1, Width);
        Drafted(row).Clear();
        return Drafted(row);
    }

    public Span<T> Drafted(int row) => spare[row].AsSpan(0, Width);

    /// <summary>Adds a multiple of a row to a draft or the probe. Follow the last such call with <see cref="Settle"/>.</summary>
    public void Accumulate(Span<T> target, T factor, int row) => Accumulate(target, factor, rows[row]);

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
        for (int i = 0; i < count; i++)
            (rows[i], spare[i]) = (spare[i], rows[i]);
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
                magnitude += Math.Abs(combination[i].Value * rows[i][k].Value);
            if (Math.Abs(probe[k].Value) < Cancelled * magnitude)
                probe[k] = default;
        }
    }

    /// <summary>Conditions on probe + noise = its mean + innovation, by Bierman's rank-one update. The total variance must be above zero.</summary>
    public void Condition(T innovation, T noise)
    {
        Span<T> seen = Factors(Probe),
            spread = weighted.AsSpan(0, Columns),
            shift = shifts.AsSpan(0, Columns);
        T total = noise;
        for (int k = 0; k < seen.Length; k++)
        {
            spread[k] = weights[k] * seen[k];
            T next = T.MultiplyAdd(spread[k], seen[k], total);
            shift[k] = total.Value > Certainty.LeastVariance ? -seen[k] / total : default;
            if (next.Value > 0)
                weights[k] *= total / next;
            total = next;
        }

        T inverse = T.From(1) / total;
        bool isExact = noise.Value == 0;
        for (int i = 0; i < Count; i++)
        {
            Span<T> factors = Factors(this[i]);
            T covariance = default;
            for (int k = 0; k < factors.Length; k++)
            {
                T before = factors[k];
                factors[k] = T.MultiplyAdd(shift[k], covariance, before);
                covariance = T.MultiplyAdd(before, spread[k], covariance);

                // What an exact reading fixes must come out exactly fixed, or reading it again would divide by rounding.
                if (isExact && Math.Abs(factors[k].Value) < Cancelled * Math.Abs(before.Value))
                    factors[k] = default;
            }

            gains[i] = covariance * inverse;
            rows[i][0] = T.MultiplyAdd(gains[i], innovation, rows[i][0]);
        }
    }

    /// <summary>
    /// Makes W triangular by weighted Gram–Schmidt, so that it needs no more columns than rows. Gives how many unknowns and
    /// columns the leading rows use; they come first, and the others belong to the later rows alone.
    /// </summary>
    public (int Unknowns, int Columns) Compress(int leading)
    {
        Reserve(Count, FirstColumn + Math.Max(Columns, Count));
        int made = 0,
            shared = 0,
            first = FirstColumn;
        Span<T> spread = weighted.AsSpan(0, Columns);
        for (int i = 0; i < Count; i++)
        {
            Span<T> rest = rows[i].AsSpan(first, Columns),
                found = spare[i].AsSpan(first, Count);
            found[made..].Clear();
            for (int k = 0; k < rest.Length; k++)
                spread[k] = rest[k] * weights[k];
            T variance = Spans.Dot<T>(spread, rest);
            double explained = 0;
            for (int k = 0; k < made; k++)
                explained += found[k].Value * newWeights[k].Value * found[k].Value;
            if (!double.IsFinite(variance.Value + rows[i][0].Value))
                throw new NoAnswerException(
                    "the estimate overflows: a state that the readings do not hold in check grows beyond what a number can hold."
                );
            if (variance.Value > Math.Max(Certainty.LeastVariance, Cancelled * Cancelled / 64 * explained))
            {
                T inverse = T.From(1) / variance;
                for (int later = i + 1; later < Count; later++)
                {
                    Span<T> other = rows[later].AsSpan(first, Columns);
                    Spans.AddScaled<T>(other, -(spare[later][first + made] = Spans.Dot<T>(spread, other) * inverse), rest);
                }

                (found[made], newWeights[made]) = (T.From(1), variance);
                made++;
            }

            Array.Copy(rows[i], spare[i], first);
            shared = i < leading ? made : shared;
        }

        (weights, newWeights, Columns) = (newWeights, weights, made);
        Commit(Count);
        return (GatherUnknowns(leading), shared);
    }

    /// <summary>How many doubles <see cref="Save"/> writes.</summary>
    public int SavedLength => 4 + (Columns + Count * Width) * T.Lanes;

    public void Save(Span<double> target)
    {
        (target[0], target[1], target[2], target[3]) = (Count, Unknowns, Columns, Operations);
        weights.AsSpan(0, Columns).Raw().CopyTo(target[4..]);
        for (int i = 0; i < Count; i++)
            this[i].Raw().CopyTo(target[(4 + (Columns + i * Width) * T.Lanes)..]);
    }

    public void Restore(ReadOnlySpan<double> source)
    {
        (Count, Unknowns, Columns, Operations) = ((int)source[0], (int)source[1], (int)source[2], (uint)source[3]);
        Reserve(Count, Width);
        source.Slice(4, Columns * T.Lanes).CopyTo(weights.AsSpan().Raw());
        for (int i = 0; i < Count; i++)
            source.Slice(4 + (Columns + i * Width) * T.Lanes, Width * T.Lanes).CopyTo(this[i].Raw());
    }

    /// <summary>Makes room for this many rows of this width. Spans taken earlier are stale if the width grows.</summary>
    public void Reserve(int count, int width)
    {
        if (count <= rows.Length && width <= probe.Length)
            return;
        count = count <= rows.Length ? rows.Length : count + 2;
        width = width <= probe.Length ? probe.Length : width + width / 2;
        Array.Resize(ref rows, count);
        Array.Resize(ref spare, count);
        Array.Resize(ref gains, count);
        for (int i = 0; i < count; i++)
        {
            Array.Resize(ref rows[i], width);
            Array.Resize(ref spare[i], width);
        }

        Array.Resize(ref weights, width);
        Array.Resize(ref newWeights, width);
        Array.Resize(ref weighted, width);
        Array.Resize(ref shifts, width);
        Array.Resize(ref probe, width);
        Array.Resize(ref magnitudes, width);
    }
}
