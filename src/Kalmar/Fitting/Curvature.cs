using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The objective's shape at a point, in the free parameters as written. The information matrix, which is exact, says which
/// directions the data cannot see. Along the others the Hessian comes from differences of exact gradients, each taken along an
/// axis of the error ellipsoid, so that strong correlation does not magnify their errors.
/// </summary>
internal sealed class Curvature
{
    // A direction with less than this share of its parameters' separate information is flat.
    private const double Flat = 1e-10;

    // The differencing step, in standard errors.
    private const double Step = 2e-4;

    private readonly double[] units;
    private readonly List<Vector<double>> flatDirections = [];

    public Curvature(Objective objective, Evaluation point)
    {
        FitProblem problem = objective.Problem;
        int count = point.Free.Length;
        units =
        [
            .. point.Free.Select(
                (index, k) =>
                {
                    double size = Math.Max(Math.Abs(point.Values[index]), Math.Abs(problem.Starts[index]));
                    return point.Information[k, k] * (size > 0 ? size * size : 1) > TrustRegion.NoEffect
                        ? 1 / Math.Sqrt(point.Information[k, k])
                        : 0;
                }
            ),
        ];
        (double[] values, Matrix<double> vectors) = Matrices.SymmetricEigen(
            CreateMatrix.Dense(count, count, (i, j) => units[i] * point.Information[i, j] * units[j])
        );
        List<Vector<double>> axes = [];
        for (int k = 0; k < count; k++)
        {
            if (values[k] < Flat)
                flatDirections.Add(vectors.Column(k));
            else
                axes.Add(vectors.Column(k).PointwiseMultiply(CreateVector.Dense(units)) / Math.Sqrt(values[k]));
        }

        Covariance = CreateMatrix.Dense<double>(count, count);
        NewtonStep = CreateVector.Dense<double>(count);
        Vector<double> gradient = CreateVector.Dense(point.Gradient);
        Vector<double>?[] changes = [.. axes.Select(axis => Change(objective, point, axis))];
        if (axes.Count == 0 || changes.Contains(null))
        {
            IsPeak = axes.Count == 0;
            return;
        }

        Matrix<double> basis = CreateMatrix.DenseOfColumnVectors(axes);
        (double[] bends, Matrix<double> turned) = Matrices.SymmetricEigen(
            CreateMatrix.Dense(axes.Count, axes.Count, (i, j) => axes[i] * changes[j]!)
        );
        basis *= turned;
        IsPeak = bends[0] > 0;
        Uphill = IsPeak ? null : basis.Column(0);
        Covariance = basis
            .MapIndexed((_, j, entry) => entry / Math.Max(Math.Abs(bends[j]), 1e-12), Zeros.Include)
            .TransposeAndMultiply(basis);
        NewtonStep = Covariance * gradient;
        Promise = 0.5 * NewtonStep * gradient;
    }

    /// <summary>Whether the objective falls away in every direction that the data can see.</summary>
    public bool IsPeak { get; }

    /// <summary>A direction in which it curves upwards, if there is one.</summary>
    public Vector<double>? Uphill { get; }

    /// <summary>The inverse of minus the Hessian, within the directions that the data can see.</summary>
    public Matrix<double> Covariance { get; }

    public Vector<double> NewtonStep { get; }

    /// <summary>What that step would gain.</summary>
    public double Promise { get; }

    /// <summary>Whether the data can see a quantity with this gradient: it must not change along any flat direction.</summary>
    public bool Determines(Vector<double> gradient)
    {
        Vector<double> scaled = gradient.PointwiseMultiply(CreateVector.Dense(units));
        return units.Index().All(unit => unit.Item > 0 || gradient[unit.Index] == 0)
            && flatDirections.Sum(direction => Math.Pow(direction * scaled, 2)) <= 1e-9 * (scaled * scaled);
    }

    /// <summary>The free parameters that the data cannot see, in sets that can only be traded against each other.</summary>
    public IEnumerable<int[]> Inseparable()
    {
        double Shared(int i, int j) => Math.Abs(flatDirections.Sum(direction => direction[i] * direction[j]));
        List<int> left = [.. Enumerable.Range(0, units.Length).Where(k => Shared(k, k) > 1e-9)];
        while (left.Count > 0)
        {
            List<int> set = [left[0]];
            for (int i = 0; i < set.Count; i++)
                set.AddRange([.. left.Except(set).Where(other => Shared(set[i], other) > 1e-9)]);
            left.RemoveAll(set.Contains);
            yield return [.. set.Order()];
        }
    }

    /// <summary>−H·axis, or null if the objective has no value on either side.</summary>
    private static Vector<double>? Change(Objective objective, Evaluation point, Vector<double> axis)
    {
        double step = Step;
        foreach ((int k, int index) in point.Free.Index())
            step = Math.Min(step, Step * objective.Problem.Coordinates[index].Distance(point.Values[index]) / Math.Abs(axis[k]));
        foreach (double signed in (double[])[step, -step])
        {
            double[] values = [.. point.Values];
            foreach ((int k, int index) in point.Free.Index())
                values[index] += signed * axis[k];
            if (objective.At(values, point.Free) is { } near && near.Version == point.Version)
                return (CreateVector.Dense(point.Gradient) - CreateVector.Dense(near.Gradient)) / signed;
        }

        return null;
    }
}
