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

    // A parameter or a quantity takes part in the flat directions if more than this share of it lies along them.
    private const double Involved = 1e-9;

    // The differencing step in standard errors: the least, and its multiple of the gradient's rounding, up to the most.
    private const double LeastStep = 2e-4;
    private const double StepOverRounding = 1000;
    private const double MostStep = 0.3;

    // From this step on, a difference is taken on both sides. The second is for gradients that take a search in every experiment.
    private const double CentralStep = 1e-3;
    private const double CostlyCentralStep = 0.02;

    // The least curvature that the covariance allows for, as a share of the information.
    private const double LeastBend = 1e-12;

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
                    return point.Information[k, k] * (size > 0 ? size * size : 1) > StepProposer.NoEffect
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
        (Vector<double> Axis, Vector<double> Change)?[] changes = [.. axes.Select(axis => Change(objective, point, axis))];
        if (axes.Count == 0 || changes.Contains(null))
        {
            IsPeak = axes.Count == 0;
            return;
        }

        Matrix<double> basis = CreateMatrix.DenseOfColumnVectors(changes.Select(change => change!.Value.Axis));
        (double[] bends, Matrix<double> turned) = Matrices.SymmetricEigen(
            CreateMatrix.Dense(axes.Count, axes.Count, (i, j) => changes[i]!.Value.Axis * changes[j]!.Value.Change)
        );
        basis *= turned;
        IsPeak = bends[0] > 0;
        Uphill = IsPeak ? null : basis.Column(0);
        Covariance = basis
            .MapIndexed((_, j, entry) => entry / Math.Max(Math.Abs(bends[j]), LeastBend), Zeros.Include)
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

    /// <summary>How many directions the data can see.</summary>
    public int Rank => units.Length - flatDirections.Count;

    /// <summary>Whether the k-th free parameter has no effect at all.</summary>
    public bool IsBlindTo(int k) => units[k] == 0;

    /// <summary>Whether the data can see a quantity with this gradient: it must not change along any flat direction.</summary>
    public bool Determines(Vector<double> gradient)
    {
        Vector<double> scaled = gradient.PointwiseMultiply(CreateVector.Dense(units));
        return units.Index().All(unit => unit.Item > 0 || gradient[unit.Index] == 0)
            && flatDirections.Sum(direction => Math.Pow(direction * scaled, 2)) <= Involved * (scaled * scaled);
    }

    /// <summary>The free parameters that the data cannot see, in sets that can only be traded against each other.</summary>
    public IEnumerable<int[]> Inseparable()
    {
        double Shared(int i, int j) => Math.Abs(flatDirections.Sum(direction => direction[i] * direction[j]));
        List<int> left = [.. Enumerable.Range(0, units.Length).Where(k => Shared(k, k) > Involved)];
        while (left.Count > 0)
        {
            List<int> set = [left[0]];
            for (int i = 0; i < set.Count; i++)
                set.AddRange([.. left.Except(set).Where(other => Shared(set[i], other) > Involved)]);
            left.RemoveAll(set.Contains);
            yield return [.. set.Order()];
        }
    }

    /// <summary>The axis as rounding lets it be followed, and −H times that; null if the objective has no value on either side.</summary>
    private static (Vector<double> Axis, Vector<double> Change)? Change(Objective objective, Evaluation point, Vector<double> axis)
    {
        double share = Math.Clamp(StepOverRounding * point.Rounding, LeastStep, MostStep),
            step = share;
        foreach ((int k, int index) in point.Free.Index())
            step = Math.Min(step, share * objective.Problem.Coordinates[index].Distance(point.Values[index]) / Math.Abs(axis[k]));
        Evaluation? ahead = At(step),
            behind = ahead is null || share > (point.Parts.Length > 0 ? CostlyCentralStep : CentralStep) ? At(-step) : null;
        if (ahead is null && behind is null)
            return null;
        double span = ahead is null || behind is null ? step : 2 * step;
        (Evaluation from, Evaluation to) = (behind ?? point, ahead ?? point);
        return (
            CreateVector.Dense(axis.Count, k => (to.Values[point.Free[k]] - from.Values[point.Free[k]]) / span),
            (CreateVector.Dense(from.Gradient) - CreateVector.Dense(to.Gradient)) / span
        );

        Evaluation? At(double distance)
        {
            double[] values = [.. point.Values];
            foreach ((int k, int index) in point.Free.Index())
                values[index] += distance * axis[k];
            return objective.SlopeAt(values, point.Free) is { } near && near.Version == point.Version ? near : null;
        }
    }
}
