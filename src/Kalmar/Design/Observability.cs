using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The part of a system that some outputs can see: the span of C, C·A, C·A², …, found by elimination. An entry is zero when the
/// terms that made it cancel, so the answer does not depend on units or on how far apart the time constants lie.
/// </summary>
internal sealed class Observability
{
    private const double Cancelled = 1e-11;

    private readonly Matrix<double> flow;
    private readonly List<double[]> basis = [];
    private readonly List<int> pivots = [];

    public Observability(Matrix<double> flow, Matrix<double> outputs)
    {
        this.flow = flow;
        int size = flow.RowCount;
        double[] scales = Eigenvalues.Balancing(flow);

        // Math.NET cannot split a matrix with no columns into rows.
        double[][] rows = size == 0 ? [] : outputs.ToRowArrays();
        Queue<(double[] Row, double[] Terms)> waiting = new(rows.Select(row => (row, row.Select(Math.Abs).ToArray())));
        while (pivots.Count < size && waiting.TryDequeue(out (double[] Row, double[] Terms) next))
        {
            (double[] row, double[] terms) = next;
            foreach ((double[] known, int place) in basis.Zip(pivots))
                Subtract(row, terms, row[place], known);
            Clean(row, terms);
            int pivot = Enumerable.Range(0, size).MaxBy(i => Math.Abs(row[i]) * scales[i]);
            if (row[pivot] == 0)
                continue;
            double[] added = Array.ConvertAll(row, entry => entry / row[pivot]);
            foreach (double[] known in basis)
            {
                double[] knownTerms = Array.ConvertAll(known, Math.Abs);
                Subtract(known, knownTerms, known[pivot], added);
                Clean(known, knownTerms);
            }

            basis.Add(added);
            pivots.Add(pivot);
            Matrix<double> asRow = CreateMatrix.DenseOfRowArrays(added);
            waiting.Enqueue((asRow.Times(flow).ToRowMajorArray(), asRow.PointwiseAbs().Times(flow.PointwiseAbs()).ToRowMajorArray()));
        }
    }

    /// <summary>Rows T for which z = T·x is all that the outputs depend on.</summary>
    public Matrix<double> Seen => CreateMatrix.Dense(basis.Count, flow.RowCount, (i, j) => basis[i][j]);

    /// <summary>Whether the outputs determine this state by itself.</summary>
    public bool Determines(int state) => pivots.IndexOf(state) is >= 0 and var row && basis[row].Count(entry => entry != 0) == 1;

    /// <summary>Rows that depend on x only through z, written in terms of z.</summary>
    public Matrix<double> InSeenTerms(Matrix<double> rows) => rows.Pick(Matrices.Range(rows.RowCount), pivots);

    /// <summary>The states that take part in the unseen modes which the test picks out.</summary>
    public int[] UnseenStates(Func<Complex, bool> matters)
    {
        int[] free = [.. Matrices.Range(flow.RowCount).Except(pivots)];
        Matrix<double> unseen = CreateMatrix.Dense(flow.RowCount, free.Length, (i, j) => i == free[j] ? 1
            : pivots.IndexOf(i) is >= 0 and var row ? -basis[row][free[j]]
            : 0);
        Matrix<double> within = CleanProduct(flow, unseen).Pick(free, Matrices.Range(free.Length));
        Complex[] modes = Eigenvalues.Of(within);
        if (!modes.Any(matters))
            return [];

        // Multiplying by (A − λ) removes the mode λ and keeps the others.
        Matrix<double> left = unseen,
            identity = Matrices.Identity(free.Length);
        foreach (Complex mode in modes.Where(mode => !matters(mode) && mode.Imaginary >= 0))
        {
            Matrix<double> shifted = within - mode.Real * identity;
            left = CleanProduct(left, mode.Imaginary == 0 ? shifted : shifted.Times(shifted) + mode.Imaginary * mode.Imaginary * identity);
            left /= Math.Max(double.Epsilon, left.InfinityNorm());
        }

        int[] named = [.. Matrices.Range(flow.RowCount).Where(state => left.Row(state).AbsoluteMaximum() > 0)];
        return named.Length > 0 ? named : free;
    }

    public static Matrix<double> CleanProduct(Matrix<double> left, Matrix<double> right)
    {
        Matrix<double> terms = left.PointwiseAbs().Times(right.PointwiseAbs());
        return left.Times(right).MapIndexed((i, j, entry) => Math.Abs(entry) <= Cancelled * terms[i, j] ? 0 : entry);
    }

    private static void Subtract(double[] row, double[] terms, double factor, double[] other)
    {
        for (int i = 0; i < row.Length; i++)
            (row[i], terms[i]) = (row[i] - factor * other[i], terms[i] + Math.Abs(factor * other[i]));
    }

    private static void Clean(double[] row, double[] terms)
    {
        for (int i = 0; i < row.Length; i++)
            row[i] = Math.Abs(row[i]) <= Cancelled * terms[i] ? 0 : row[i];
    }
}
