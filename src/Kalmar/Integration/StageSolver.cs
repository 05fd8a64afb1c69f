namespace Kalmar;

/// <summary>
/// Solves Newton's equations for an implicit stage: (I − h·A)·x = r for the mean and for each column of F, and
/// X − h·(A·X + X·Aᵀ) = R for the covariance. The latter is Smith's series (1968), summed by doubling in about 20·n³ operations.
/// Newton's method mends whatever this gets slightly wrong, so it may use inverses and cut the series short.
/// </summary>
internal sealed class StageSolver<T>(PathLayout layout)
    where T : unmanaged, IScalar<T>
{
    private const int MostDoublings = 32;

    // The series ends when the square of its ratio's size is below this.
    private const double Negligible = 1e-3;

    private readonly int size = layout.Rows;
    private readonly double[] inverse = new double[layout.Rows * layout.Rows];
    private readonly double[] shifted = new double[layout.Rows * layout.Rows];
    private readonly double[] powers = new double[layout.Form == PathForm.Mean ? 0 : (MostDoublings + 1) * layout.Rows * layout.Rows];
    private readonly int[] pivots = new int[layout.Rows];
    private readonly T[] sum = new T[layout.Rows * layout.Rows];
    private readonly T[] product = new T[layout.Rows * layout.Rows];
    private readonly T[] term = new T[layout.Rows * layout.Rows];
    private int doublings;
    private double shift;

    /// <summary>Takes A by columns and h. False if a mode grows too fast for so long a step.</summary>
    public bool Prepare(ReadOnlySpan<T> columns, double step, double fastestRate)
    {
        if (!Invert(inverse, 1, step, columns))
            return false;
        if (layout.Form == PathForm.Mean)
            return true;

        // With M = I/2 − h·A, K = (M + p·I)⁻¹ and C = I − 2p·K: X = 2p·K·R·Kᵀ + C·X·Cᵀ. The best p lies midway among M's eigenvalues.
        shift = Math.Sqrt(0.5 * (0.5 + step * fastestRate));
        if (!Invert(shifted, 0.5 + shift, step, columns))
            return false;
        for (int at = 0; at < shifted.Length; at++)
            powers[at] = (at % (size + 1) == 0 ? 1 : 0) - 2 * shift * shifted[at];
        for (doublings = 1; doublings <= MostDoublings; doublings++)
        {
            Span<double> power = Power(doublings - 1),
                squared = Power(doublings);
            squared.Clear();
            double magnitude = 0;
            for (int i = 0; i < size; i++)
            {
                for (int k = 0; k < size; k++)
                {
                    magnitude += Math.Abs(power[i * size + k] * power[k * size + i]);
                    AddScaled(squared.Slice(i * size, size), power[i * size + k], power[(k * size)..]);
                }
            }

            if (magnitude < Negligible)
                return true;
        }

        return false;
    }

    /// <summary>Replaces a right-hand side, laid out like the path, by its solution.</summary>
    public void Solve(Span<T> numbers)
    {
        for (int first = 0; first < layout.CovarianceStart; first += size)
        {
            numbers.Slice(first, size).CopyTo(term);
            for (int i = 0; i < size; i++)
                numbers[first + i] = Dot(inverse.AsSpan(i * size, size), term);
        }

        if (layout.Form == PathForm.Mean)
            return;
        for (int at = 0; at < term.Length; at++)
            term[at] = numbers[layout.Covariance(at / size, at % size)] * (2 * shift);
        Array.Clear(sum);
        AddSandwich(shifted, term);
        for (int doubling = 0; doubling < doublings; doubling++)
            AddSandwich(Power(doubling), sum);
        for (int i = 0; i < size; i++)
            sum.AsSpan(i * size, i + 1).CopyTo(numbers[layout.Covariance(i, 0)..]);
    }

    private static void AddScaled(Span<double> target, double factor, ReadOnlySpan<double> source) =>
        Spans.AddScaled(
            System.Runtime.InteropServices.MemoryMarshal.Cast<double, Real>(target),
            new(factor),
            System.Runtime.InteropServices.MemoryMarshal.Cast<double, Real>(source)
        );

    private static T Dot(ReadOnlySpan<double> weights, ReadOnlySpan<T> numbers)
    {
        T total = default;
        for (int k = 0; k < weights.Length; k++)
            total += numbers[k] * weights[k];
        return total;
    }

    private Span<double> Power(int doubling) => powers.AsSpan(doubling * size * size, size * size);

    /// <summary>sum += outer·inner·outerᵀ, for a symmetric inner, which may be the sum itself.</summary>
    private void AddSandwich(ReadOnlySpan<double> outer, T[] inner)
    {
        Array.Clear(product);
        for (int at = 0; at < outer.Length; at++)
        {
            if (outer[at] != 0)
                AddScaled(product.AsSpan(at - at % size, size).Raw(), outer[at], inner.AsSpan(at % size * size, size).Raw());
        }

        for (int i = 0; i < size; i++)
        {
            for (int j = 0; j <= i; j++)
                sum[j * size + i] = sum[i * size + j] += Dot(outer.Slice(j * size, size), product.AsSpan(i * size));
        }
    }

    /// <summary>Writes (diagonal·I − step·A)⁻¹ by rows, by Gauss–Jordan elimination in place.</summary>
    private bool Invert(Span<double> matrix, double diagonal, double step, ReadOnlySpan<T> columns)
    {
        for (int at = 0; at < matrix.Length; at++)
            matrix[at] =
                (at % (size + 1) == 0 ? diagonal : 0)
                - (at % size < layout.States ? step * columns[at % size * size + at / size].Value : 0);
        for (int k = 0; k < size; k++)
        {
            // Judging a pivot by the product with its mirror keeps the choice free of the states' units.
            int pivot = k;
            for (int i = k + 1; i < size; i++)
            {
                bool isTiny = 1e3 * matrix[k * size + k] * matrix[k * size + k] < Math.Abs(matrix[i * size + k] * matrix[k * size + i]);
                pivot = isTiny && Math.Abs(matrix[i * size + k]) > Math.Abs(matrix[pivot * size + k]) ? i : pivot;
            }

            pivots[k] = pivot;
            for (int j = 0; j < size && pivot != k; j++)
                (matrix[k * size + j], matrix[pivot * size + j]) = (matrix[pivot * size + j], matrix[k * size + j]);
            Span<double> row = matrix.Slice(k * size, size);
            double reciprocal = 1 / row[k];
            if (!double.IsFinite(reciprocal))
                return false;
            row[k] = 1;
            foreach (ref double entry in row)
                entry *= reciprocal;
            for (int i = 0; i < size; i++)
            {
                if (i == k || matrix[i * size + k] is not (not 0 and var factor))
                    continue;
                matrix[i * size + k] = 0;
                AddScaled(matrix.Slice(i * size, size), -factor, row);
            }
        }

        for (int k = size - 1; k >= 0; k--)
        {
            for (int i = 0; i < size && pivots[k] != k; i++)
                (matrix[i * size + k], matrix[i * size + pivots[k]]) = (matrix[i * size + pivots[k]], matrix[i * size + k]);
        }

        return true;
    }
}
