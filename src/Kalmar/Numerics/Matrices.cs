using System.Runtime.InteropServices;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace Kalmar;

/// <summary>Shorthands for Math.NET's dense matrices, and the guards that its routines need.</summary>
internal static class Matrices
{
    public static bool IsFinite(this Matrix<double> matrix) => matrix.ForAll(double.IsFinite);

    public static Matrix<double> Symmetric(this Matrix<double> matrix) => (matrix + matrix.Transpose()) / 2;

    public static Matrix<double> Zeros(int rows, int columns) => CreateMatrix.Dense<double>(rows, columns);

    public static Matrix<double> Identity(int size) => CreateMatrix.DenseIdentity<double>(size);

    /// <summary>outer·inner·outerᵀ</summary>
    public static Matrix<double> Sandwich(this Matrix<double> outer, Matrix<double> inner) =>
        outer.Times(inner).Times(outer.Transpose()).Symmetric();

    /// <summary>The product, on one thread, and also where a size is zero.</summary>
    public static Matrix<double> Times(this Matrix<double> left, Matrix<double> right)
    {
        int rows = left.RowCount,
            inner = left.ColumnCount;
        Matrix<double> product = Zeros(rows, right.ColumnCount);
        ReadOnlySpan<Real> first = MemoryMarshal.Cast<double, Real>(left.AsColumnMajorArray() ?? left.ToColumnMajorArray());
        Span<Real> result = MemoryMarshal.Cast<double, Real>(product.AsColumnMajorArray().AsSpan());
        for (int column = 0; column < right.ColumnCount; column++)
        {
            for (int k = 0; k < inner; k++)
                Spans.AddScaled(result.Slice(column * rows, rows), new(right.At(k, column)), first[(k * rows)..]);
        }

        return product;
    }

    public static Matrix<double> Pick(this Matrix<double> matrix, IReadOnlyList<int> rows, IReadOnlyList<int> columns) =>
        CreateMatrix.Dense(rows.Count, columns.Count, (i, j) => matrix[rows[i], columns[j]]);

    public static int[] Range(int count, int first = 0) => [.. Enumerable.Range(first, count)];

    /// <summary>diag(rows)·matrix·diag(columns)</summary>
    public static Matrix<double> Scaled(this Matrix<double> matrix, double[] rows, double[] columns) =>
        CreateMatrix.Dense(rows.Length, columns.Length, (i, j) => rows[i] * matrix[i, j] * columns[j]);

    /// <summary>A copy with one value replaced.</summary>
    public static double[] With(this double[] values, int index, double value)
    {
        double[] copy = [.. values];
        copy[index] = value;
        return copy;
    }

    public static double[] Inverted(this double[] scales) => Array.ConvertAll(scales, scale => 1 / scale);

    /// <summary>left·covariance⁻¹, or null if the covariance is singular to within rounding, whatever its units.</summary>
    public static Matrix<double>? Over(this Matrix<double> left, Matrix<double> covariance)
    {
        double[] units = [.. covariance.Diagonal().Select(variance => 1 / Math.Sqrt(variance))],
            ones = [.. Enumerable.Repeat(1.0, left.RowCount)];
        if (left.RowCount == 0 || units.Length == 0)
            return left;
        return TryCholesky(covariance.Scaled(units, units)) is { } factor && factor.Factor.Diagonal().Minimum() > 1e-7
            ? factor.Solve(left.Scaled(ones, units).Transpose()).Transpose().Scaled(ones, units)
            : null;
    }

    /// <summary>A caller's matrix, refused by name unless it has this size and is finite.</summary>
    public static Matrix<double> Checked(double[,]? matrix, string name, int rows, int columns)
    {
        if (matrix is null || matrix.GetLength(0) != rows || matrix.GetLength(1) != columns)
            throw new BadInputException(
                $"{name} is {(matrix is null ? "null" : $"{matrix.GetLength(0)}×{matrix.GetLength(1)}")}, but must be {rows}×{columns}."
            );
        Matrix<double> copy = CreateMatrix.Dense(rows, columns, (i, j) => matrix[i, j]);
        return copy.IsFinite() ? copy : throw new BadInputException($"{name} holds a number that is not finite.");
    }

    /// <summary>[Q S; Sᵀ R]</summary>
    public static Matrix<double> Joint(Matrix<double> q, Matrix<double> s, Matrix<double> r) =>
        CreateMatrix.Dense(q.RowCount + r.RowCount, q.RowCount + r.RowCount, (i, j) => i < q.RowCount
                ? j < q.RowCount
                    ? q[i, j]
                    : s[i, j - q.RowCount]
                : j < q.RowCount
                    ? s[j, i - q.RowCount]
                    : r[i - q.RowCount, j - q.RowCount]);

    /// <summary>A covariance in factors. If it has a name it is a caller's, and is refused unless the factors give it back.</summary>
    public static CovarianceFactor<Real> Factor(Matrix<double> covariance, string? name = null)
    {
        var factor = new CovarianceFactor<Real>(covariance.RowCount);
        factor.Factor([.. covariance.Enumerate().Select(Real.From)], covariance.RowCount);
        if (
            name is not null
            && Root(factor, covariance.RowCount) is var root
            && (root.Times(root.Transpose()) - covariance)
                .EnumerateIndexed()
                .Any(entry =>
                    !(
                        Math.Abs(entry.Item3)
                        <= 1e-8 * Math.Sqrt(covariance[entry.Item1, entry.Item1]) * Math.Sqrt(covariance[entry.Item2, entry.Item2])
                    )
                )
        )
            throw new BadInputException($"{name} is not a covariance: it must be symmetric and positive semidefinite.");
        return factor;
    }

    /// <summary>The matrix whose product with its transpose is the covariance.</summary>
    public static Matrix<double> Root(CovarianceFactor<Real> factor, int size) =>
        CreateMatrix.Dense(size, factor.Rank, (i, k) => factor.Column(k)[i].Value * Math.Sqrt(factor.Weight(k).Value));

    /// <summary>The factors, or null if the matrix is not positive definite.</summary>
    public static Cholesky<double>? TryCholesky(Matrix<double> matrix)
    {
        try
        {
            return matrix.IsFinite() ? matrix.Cholesky() : null;
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    /// <summary>A symmetric matrix's eigenvalues in ascending order, and its eigenvectors as columns.</summary>
    public static (double[] Values, Matrix<double> Vectors) SymmetricEigen(Matrix<double> matrix)
    {
        if (matrix.RowCount == 0)
            return ([], matrix);
        if (!matrix.IsFinite())
            throw new NoAnswerException("a matrix overflows. Rescale the model's states or parameters.");
        try
        {
            Evd<double> eigen = matrix.Symmetric().Evd(Symmetricity.Symmetric);
            return ([.. eigen.EigenValues.Select(value => value.Real)], eigen.EigenVectors);
        }
        catch (MathNet.Numerics.NonConvergenceException)
        {
            throw Eigenvalues.NotFound();
        }
    }
}
