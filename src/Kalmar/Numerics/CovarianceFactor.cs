namespace Kalmar;

/// <summary>
/// A covariance as Σ weight·column·columnᵀ: pivoted LDLᵀ, n³/3 operations. It may be singular. Pivots and rank are judged
/// against each variable's own variance, so units do not matter.
/// </summary>
internal sealed class CovarianceFactor<T>(int size)
    where T : unmanaged, IScalar<T>
{
    private readonly T[] columns = new T[size * size];
    private readonly T[] weights = new T[size];
    private readonly T[] remaining = new T[size];

    public int Rank { get; private set; }

    public T Weight(int index) => weights[index];

    public ReadOnlySpan<T> Column(int index) => columns.AsSpan(index * size, size);

    /// <summary>Replaces the factors by those of a covariance.</summary>
    /// <param name="covariance">Its rows.</param>
    /// <param name="stride">The distance between them.</param>
    /// <param name="scales">
    /// For a covariance whose errors are well above rounding: the sds that they are small beside. Pivots are then chosen by those, and
    /// no correlation is let past 1, so that an error in a variance that hardly matters cannot spread to the others.
    /// </param>
    public void Factor(ReadOnlySpan<T> covariance, int stride, ReadOnlySpan<double> scales = default)
    {
        for (int i = 0; i < size; i++)
            remaining[i] = covariance[i * stride + i];
        for (Rank = 0; Rank < size; Rank++)
        {
            int pivot = -1;
            double rounding = 4 * Real.Epsilon * (Rank + 1),
                largestShare = 0;
            for (int i = 0; i < size; i++)
            {
                double own = covariance[i * stride + i].Value,
                    whole = scales.IsEmpty ? own : Math.Max(own, scales[i] * scales[i]);
                if (remaining[i].Value > Math.Max(rounding * Math.Abs(own), largestShare * whole) && double.IsNormal(remaining[i].Value))
                    (pivot, largestShare) = (i, remaining[i].Value / whole);
            }

            if (pivot < 0)
                return;
            Eliminate(covariance.Slice(pivot * stride, size), pivot, isRough: !scales.IsEmpty);
        }
    }

    private void Eliminate(ReadOnlySpan<T> row, int pivot, bool isRough)
    {
        Span<T> column = columns.AsSpan(Rank * size, size);
        row.CopyTo(column);
        for (int earlier = 0; earlier < Rank; earlier++)
            Spans.AddScaled(column, -(weights[earlier] * columns[earlier * size + pivot]), Column(earlier));

        T weight = weights[Rank] = remaining[pivot];
        for (int i = 0; i < size; i++)
        {
            // A variable that is already used up has nothing left to share.
            T shared = remaining[i].Value > 0 ? column[i] : default;
            if (isRough && shared.Value / weight.Value * shared.Value > remaining[i].Value && shared.Value != 0)
                shared *= Math.Sqrt(remaining[i].Value) * Math.Sqrt(weight.Value) / Math.Abs(shared.Value);
            column[i] = shared / weight;
            remaining[i] -= shared * column[i];
        }

        column[pivot] = T.From(1);
        remaining[pivot] = default;
    }
}
