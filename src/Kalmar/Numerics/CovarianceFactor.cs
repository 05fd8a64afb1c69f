using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// A covariance as Σ weight·column·columnᵀ: pivoted LDLᵀ, n³/3 operations. It may be singular. Pivots and rank are judged
/// against each variable's own variance, so units do not matter.
/// </summary>
internal sealed unsafe class CovarianceFactor<T>(int size)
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
        fixed (
            T* entries = covariance[..Math.Max(0, (size - 1) * stride + size)],
                left = remaining,
                all = columns
        )
        {
            for (int i = 0; i < size; i++)
                left[i] = entries[i * stride + i];
            for (Rank = 0; Rank < size; Rank++)
            {
                int pivot = -1;
                double rounding = 4 * Real.Epsilon * (Rank + 1),
                    largestShare = 0;
                for (int i = 0; i < size; i++)
                {
                    double own = entries[i * stride + i].Value,
                        whole = scales.IsEmpty ? own : Math.Max(own, scales[i] * scales[i]),
                        rest = left[i].Value;
                    if (rest > rounding * Math.Abs(own) && rest > largestShare * whole && double.IsNormal(rest))
                        (pivot, largestShare) = (i, rest / whole);
                }

                if (pivot < 0)
                    return;
                Eliminate(entries + pivot * stride, pivot, left, all, isRough: !scales.IsEmpty);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Eliminate(T* row, int pivot, T* left, T* all, bool isRough)
    {
        T* column = all + Rank * size;
        for (int i = 0; i < size; i++)
            column[i] = row[i];
        for (int earlier = 0; earlier < Rank; earlier++)
            Spans.AddScaled(column, -(weights[earlier] * all[earlier * size + pivot]), all + earlier * size, size);
        T weight = weights[Rank] = left[pivot];
        left[pivot] = default;
        for (int i = 0; i < size; i++)
        {
            // A variable that is already used up has nothing left to share.
            if (!(left[i].Value > 0))
            {
                column[i] = default;
                continue;
            }

            T shared = column[i];
            if (isRough && shared.Value / weight.Value * shared.Value > left[i].Value && shared.Value != 0)
                shared *= Math.Sqrt(left[i].Value) * Math.Sqrt(weight.Value) / Math.Abs(shared.Value);
            left[i] -= shared * (column[i] = shared / weight);
        }

        column[pivot] = T.From(1);
    }
}
