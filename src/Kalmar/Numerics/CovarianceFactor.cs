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

    public void Factor(ReadOnlySpan<T> covariance, int stride)
    {
        for (int i = 0; i < size; i++)
            remaining[i] = covariance[i * stride + i];
        for (Rank = 0; Rank < size; Rank++)
        {
            int pivot = -1;
            double largestShare = 4 * Real.Epsilon * (Rank + 1);
            for (int i = 0; i < size; i++)
            {
                if (remaining[i].Value > largestShare * covariance[i * stride + i].Value && double.IsNormal(remaining[i].Value))
                    (pivot, largestShare) = (i, remaining[i].Value / covariance[i * stride + i].Value);
            }

            if (pivot < 0)
                return;
            Eliminate(covariance.Slice(pivot * stride, size), pivot);
        }
    }

    private void Eliminate(ReadOnlySpan<T> row, int pivot)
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
            column[i] = shared / weight;
            remaining[i] -= shared * column[i];
        }

        column[pivot] = T.From(1);
        remaining[pivot] = default;
    }
}
