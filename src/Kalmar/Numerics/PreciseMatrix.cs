using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>An immutable matrix of <see cref="Precise"/> numbers.</summary>
internal sealed class PreciseMatrix
{
    private const int MostRootSweeps = 500;

    private readonly Precise[,] entries;

    public PreciseMatrix(int rows, int columns, int bits, Func<int, int, Precise> entry)
    {
        (Rows, Columns, Bits, entries) = (rows, columns, bits, new Precise[rows, columns]);
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
                entries[i, j] = entry(i, j);
        }
    }

    public int Rows { get; }

    public int Columns { get; }

    public int Bits { get; }

    /// <summary>About log₂ of the largest entry's size.</summary>
    public long Octave => entries.Cast<Precise>().Select(entry => entry.Octave).DefaultIfEmpty(int.MinValue).Max();

    public Precise this[int row, int column] => entries[row, column];

    public static PreciseMatrix From(int rows, int columns, int bits, Func<int, int, double> entry) =>
        new(rows, columns, bits, (i, j) => Precise.From(entry(i, j), bits));

    public static PreciseMatrix Identity(int size, int bits) => From(size, size, bits, (i, j) => i == j ? 1 : 0);

    public static PreciseMatrix operator +(PreciseMatrix a, PreciseMatrix b) => a.Map((i, j, entry) => entry + b[i, j]);

    public static PreciseMatrix operator -(PreciseMatrix a, PreciseMatrix b) => a.Map((i, j, entry) => entry - b[i, j]);

    public static PreciseMatrix operator *(PreciseMatrix a, PreciseMatrix b) => new(a.Rows, b.Columns, a.Bits, (i, j) =>
        {
            Precise sum = default;
            for (int k = 0; k < a.Columns; k++)
                sum = a[i, k].IsZero || b[k, j].IsZero ? sum : sum + a[i, k] * b[k, j];
            return sum;
        });

    public PreciseMatrix Map(Func<int, int, Precise, Precise> change) => new(Rows, Columns, Bits, (i, j) => change(i, j, entries[i, j]));

    public PreciseMatrix Shifted(int power) => Map((_, _, entry) => entry.Shifted(power));

    public PreciseMatrix Transpose() => new(Columns, Rows, Bits, (i, j) => entries[j, i]);

    public PreciseMatrix Pick(int[] rows, int[] columns) => new(rows.Length, columns.Length, Bits, (i, j) => entries[rows[i], columns[j]]);

    /// <summary>this·inner·thisᵀ</summary>
    public PreciseMatrix Sandwich(PreciseMatrix inner)
    {
        PreciseMatrix product = this * inner * Transpose();
        return product.Map((i, j, entry) => i < j ? product[j, i] : entry);
    }

    public Matrix<double> ToDoubles() => CreateMatrix.Dense(Rows, Columns, (i, j) => entries[i, j].ToDouble());

    /// <summary>By Gauss–Jordan elimination with row pivots. Null if the matrix is singular.</summary>
    public PreciseMatrix? Inverse()
    {
        PreciseMatrix identity = Identity(Rows, Bits);
        Precise[][] rows =
        [
            .. Matrices
                .Range(Rows)
                .Select(i => Matrices.Range(2 * Rows).Select(j => j < Rows ? entries[i, j] : identity[i, j - Rows]).ToArray()),
        ];
        for (int k = 0; k < Rows; k++)
        {
            int best = Matrices.Range(Rows - k, k).MaxBy(i => rows[i][k].Octave);
            Precise pivot = rows[best][k];
            if (pivot.IsZero)
                return null;
            (rows[best], rows[k]) = (rows[k], Array.ConvertAll(rows[best], entry => entry / pivot));
            foreach (int i in Matrices.Range(Rows).Where(i => i != k))
                rows[i] = [.. rows[i].Select((entry, j) => entry - rows[i][k] * rows[k][j])];
        }

        return Map((i, j, _) => rows[i][Rows + j]);
    }

    /// <summary>
    /// The eigenvalues, for a matrix that has none far outside the unit circle, in ascending order of real, then imaginary part.
    /// They are the roots of the characteristic polynomial (Faddeev and LeVerrier), found together (Durand and Kerner).
    /// </summary>
    public Complex[] SmallEigenvalues()
    {
        // c₀ = 1, Mₖ = A·(Mₖ₋₁ + cₖ₋₁·I), cₖ = −trace(Mₖ)/k
        List<Precise> coefficients = [Precise.From(1, Bits)];
        PreciseMatrix power = Map((_, _, _) => default);
        for (int k = 1; k <= Rows; k++)
        {
            power = this * power.Map((i, j, entry) => i == j ? entry + coefficients[^1] : entry);
            coefficients.Add(Matrices.Range(Rows).Aggregate(default(Precise), (sum, i) => sum - power[i, i]) / k);
        }

        Complex[] roots = [.. Matrices.Range(Rows).Select(k => Complex.Pow(new(0.4, 0.9), k))];
        bool isMoving = true;
        for (int sweep = 0; sweep < MostRootSweeps && isMoving; sweep++)
        {
            isMoving = false;
            for (int k = 0; k < Rows; k++)
            {
                Complex move = Evaluate(coefficients, roots[k]);
                foreach (Complex other in roots.Where(other => other != roots[k]))
                    move /= roots[k] - other;
                isMoving |= move.Magnitude > Real.Epsilon * roots[k].Magnitude;
                roots[k] -= move;
            }
        }

        // Make the real ones exactly real, and the pairs exact mirror images.
        const double Rounding = 1e-9;
        Complex[] upper =
        [
            .. roots.Where(root => root.Imaginary > Rounding * root.Magnitude).OrderByDescending(root => root.Imaginary).Take(Rows / 2),
        ];
        return
        [
            .. roots
                .OrderBy(root => root == 0 ? 0 : Math.Abs(root.Imaginary) / root.Magnitude)
                .Take(Rows - 2 * upper.Length)
                .Select(root => new Complex(root.Real, 0))
                .Concat([.. upper, .. upper.Select(Complex.Conjugate)])
                .OrderBy(root => root.Real)
                .ThenBy(root => root.Imaginary),
        ];
    }

    private static Complex Evaluate(List<Precise> coefficients, Complex at)
    {
        (Precise real, Precise imaginary) = (default, default);
        foreach (Precise coefficient in double.IsFinite(at.Magnitude) ? coefficients : [])
            (real, imaginary) = (real * at.Real - imaginary * at.Imaginary + coefficient, real * at.Imaginary + imaginary * at.Real);
        return new(real.ToDouble(), imaginary.ToDouble());
    }
}
