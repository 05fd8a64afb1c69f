using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Eigenvalues of a general matrix, prepared so that the library's iteration is accurate and converges.</summary>
internal static class Eigenvalues
{
    /// <summary>The eigenvalues in ascending order of real, then imaginary part.</summary>
    public static Complex[] Of(Matrix<double> matrix)
    {
        if (!matrix.IsFinite())
            throw new NoAnswerException("a matrix overflows. Rescale the model's states or its unit of time.");

        // Parts that do not feed back into each other are taken apart, so an integrator's pole is exactly zero.
        int size = matrix.RowCount;
        bool[,] reaches = Reach(matrix);
        return
        [
            .. Enumerable
                .Range(0, size)
                .GroupBy(i => Enumerable.Range(0, size).First(j => reaches[i, j] && reaches[j, i]))
                .SelectMany(part => OfConnected(matrix.Pick([.. part], [.. part])))
                .OrderBy(value => value.Real)
                .ThenBy(value => value.Imaginary),
        ];
    }

    /// <summary>Whether state i depends, however indirectly, on state j. Each depends on itself.</summary>
    public static bool[,] Reach(Matrix<double> matrix)
    {
        int size = matrix.RowCount;
        var reaches = new bool[size, size];
        for (int i = 0; i < size * size; i++)
            reaches[i / size, i % size] = i / size == i % size || matrix[i / size, i % size] != 0;
        for (int through = 0; through < size; through++)
        {
            for (int i = 0; i < size; i++)
            {
                for (int j = 0; reaches[i, through] && j < size; j++)
                    reaches[i, j] |= reaches[through, j];
            }
        }

        return reaches;
    }

    /// <summary>Osborne's powers of two d, for which d⁻¹·A·d has rows and columns of like size.</summary>
    public static double[] Balancing(Matrix<double> matrix)
    {
        double[] scales = [.. Enumerable.Repeat(1.0, matrix.RowCount)];
        for (int sweep = 0, changes = 1; sweep < 100 && changes > 0; sweep++)
        {
            changes = 0;
            for (int i = 0; i < scales.Length; i++)
            {
                double row = 0,
                    column = 0;
                for (int j = 0; j < scales.Length; j++)
                    (row, column) =
                        j == i
                            ? (row, column)
                            : (
                                row + Math.Abs(matrix[i, j]) * scales[j] / scales[i],
                                column + Math.Abs(matrix[j, i]) * scales[i] / scales[j]
                            );
                int power = double.IsNormal(row) && double.IsNormal(column) ? (int)((Math.Log2(row) - Math.Log2(column)) / 2) : 0;
                (scales[i], changes) = (Math.ScaleB(scales[i], power), changes + Math.Abs(power));
            }
        }

        return scales;
    }

    /// <summary>The refusal for when the library's iteration reaches its cap.</summary>
    public static NoAnswerException NotFound() =>
        new("the search for a matrix's eigenvalues did not converge. Rescale the model's states or its unit of time.");

    /// <summary>The real iteration can stall between two nearly equal pairs. The complex one takes one eigenvalue at a time, and parts them.</summary>
    public static Complex[] Iterate(Matrix<double> matrix)
    {
        if (Attempt(matrix) is { } values)
            return values;

        // Rounding leaves its pairs not quite mirror images, so match each value with the one nearest to its own image.
        Complex[] loose = Attempt(matrix.ToComplex()) ?? throw NotFound();
        return
        [
            .. loose.Select(value => (value + Complex.Conjugate(loose.MinBy(other => (other - Complex.Conjugate(value)).Magnitude))) / 2),
        ];
    }

    private static Complex[]? Attempt<TEntry>(Matrix<TEntry> matrix)
        where TEntry : struct, IEquatable<TEntry>, IFormattable
    {
        try
        {
            return [.. matrix.Evd(Symmetricity.Asymmetric).EigenValues];
        }
        catch (MathNet.Numerics.NonConvergenceException)
        {
            return null;
        }
    }

    private static IEnumerable<Complex> OfConnected(Matrix<double> part)
    {
        int size = part.RowCount;
        if (size == 1)
            return [part[0, 0]];
        double[] scales = Balancing(part);
        part = part.Scaled(scales.Inverted(), scales);
        double norm = Math.ScaleB(1, Math.ILogB(part.InfinityNorm()));
        part /= norm;
        if (size > 2)
        {
            // The library's iteration cycles on some highly patterned matrices, until its cap of 30 sweeps a row.
            // A reflection breaks the pattern.
            var axis = CreateVector.Dense(size, i => RandomSource.Hash((ulong)i) - 0.3).Normalize(2);
            Matrix<double> reflection = Matrices.Identity(size) - 2 * axis.OuterProduct(axis);
            part = reflection.Times(part).Times(reflection);
        }

        // Rounding splits a double zero, such as a free mass has, into a pair of about ±√ε.
        Complex[] values = Iterate(part);
        return values.Select(
            (value, i) =>
                value.Magnitude < 1e-14
                || (value.Magnitude < 1e-7 && values.Where((_, j) => j != i).Any(other => (other + value).Magnitude < 1e-14))
                    ? 0
                    : new Complex(Math.Abs(value.Real) < 1e-14 ? 0 : value.Real, value.Imaginary) * norm
        );
    }
}
