using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// Climbs to the nearest maximum by Fisher scoring inside a trust region. The region is round in relative terms, so it is blind
/// to units, and a parameter that hardly matters yet is not flung far away. Near the top, secant updates correct the
/// information towards the Hessian, which a wrong model makes differ from it.
/// </summary>
internal sealed class TrustRegion(Objective objective)
{
    /// <summary>Information below this, for a change of the parameter's own size, is only rounding.</summary>
    public const double NoEffect = 1e-22;

    private const int MostSteps = 400;
    private const double WidestRadius = 3;

    private readonly FitProblem problem = objective.Problem;
    private readonly List<(Vector<double> Move, Vector<double> Change)> secants = [];

    /// <summary>Stop when a step promises less than this.</summary>
    public double Tolerance { get; init; } = 2e-9;

    public Evaluation Climb(Evaluation point)
    {
        double radius = 1;
        for (int steps = 0; steps < MostSteps && point.Free.Length > 0 && radius > 1e-14; steps++)
        {
            (Vector<double> slopes, Vector<double> gradient) = InCoordinates(point);
            Vector<double> scales = Scales(point);
            Matrix<double> curvature = Curvature(point, slopes).MapIndexed((i, j, entry) => scales[i] * entry * scales[j], Zeros.Include);
            Vector<double> scaledGradient = gradient.PointwiseMultiply(scales),
                step = Step(curvature, scaledGradient, radius);
            double promised = step * scaledGradient - 0.5 * step * (curvature * step),
                length = step.L2Norm();
            if (!(promised > Tolerance + 4 * Real.Epsilon * Math.Abs(point.Value)))
                break;

            Vector<double> move = step.PointwiseMultiply(scales);
            Evaluation? trial = Try(point, move);
            double gain = objective.Gain(trial, ref point);

            // Far from the top, the quadratic promises far more than there is to gain.
            if (gain < (promised > 100 ? 0.02 : 0.2) * promised)
                radius = length / (gain > 0 ? 2 : 4);
            else if (gain > (promised > 100 ? 0.1 : 0.6) * promised)
                radius = Math.Min(WidestRadius, Math.Max(radius, 2 * length));
            if (promised > 2 || length > 0.5 || secants.Count > point.Free.Length)
                secants.RemoveRange(0, promised > 2 || length > 0.5 ? secants.Count : 1);
            else if (gain > double.NegativeInfinity)
                secants.Add((move, gradient - InCoordinates(trial!).Gradient));
            point = gain > 0 ? trial! : point;
        }

        return point;
    }

    /// <summary>The step that maximises the quadratic within the radius (Moré and Sorensen).</summary>
    private static Vector<double> Step(Matrix<double> curvature, Vector<double> gradient, double radius)
    {
        double damping = 1e-11 + 1e-14 * gradient.L2Norm();
        Vector<double> step = gradient;
        for (int tries = 0; tries < 40; tries++)
        {
            Vector<double> unit = curvature.Diagonal().Map(entry => 1 / Math.Sqrt(Math.Abs(entry) + damping), Zeros.Include);
            Matrix<double> scaled = curvature.MapIndexed((i, j, entry) => i == j ? 1 + 1e-12 : unit[i] * entry * unit[j], Zeros.Include);
            if (Matrices.TryCholesky(scaled) is not { } factor)
            {
                damping = Math.Max(10 * damping, 1e-12 * curvature.Diagonal().AbsoluteMaximum());
                continue;
            }

            step = factor.Solve(gradient.PointwiseMultiply(unit)).PointwiseMultiply(unit);
            double length = step.L2Norm();
            if (!(length > 1.1 * radius))
                break;
            Vector<double> direction = step.PointwiseMultiply(unit) / length;
            damping += (length / radius - 1) / (direction * factor.Solve(direction));
        }

        return step * Math.Min(1, 1.1 * radius / step.L2Norm());
    }

    private (Vector<double> Slopes, Vector<double> Gradient) InCoordinates(Evaluation point)
    {
        Vector<double> slopes = CreateVector.Dense(point.Free.Length, k =>
            problem.Coordinates[point.Free[k]].Slope(point.Values[point.Free[k]])
        );
        return (slopes, slopes.PointwiseMultiply(CreateVector.Dense(point.Gradient)));
    }

    /// <summary>A large move along each coordinate: a factor of e, the parameter's own size, or enough to shift every residual by an sd.</summary>
    private Vector<double> Scales(Evaluation point) => CreateVector.Dense(point.Free.Length, k =>
        {
            int index = point.Free[k];
            double size = Math.Max(Math.Abs(point.Values[index]), Math.Abs(problem.Starts[index])),
                information = point.Information[k, k];
            return problem.Coordinates[index].IsBounded ? 1
                : information * (size > 0 ? size * size : 1) < NoEffect ? size
                : Math.Max(size, Math.Min(size > 0 ? 10 * size : double.MaxValue, Math.Sqrt(point.Readings / information)));
        });

    private Matrix<double> Curvature(Evaluation point, Vector<double> slopes)
    {
        Matrix<double> curvature = CreateMatrix.Dense(slopes.Count, slopes.Count, (i, j) =>
            slopes[i] * point.Information[i, j] * slopes[j]
        );
        foreach ((Vector<double> move, Vector<double> change) in secants)
        {
            // BFGS
            Vector<double> expected = curvature * move;
            double modelled = move * expected,
                seen = move * change;
            if (modelled > 0 && seen > 0.02 * modelled)
                curvature += change.OuterProduct(change / seen) - expected.OuterProduct(expected / modelled);
        }

        return curvature;
    }

    private Evaluation? Try(Evaluation point, Vector<double> move)
    {
        double[] values = [.. point.Values];
        foreach ((int k, int index) in point.Free.Index())
        {
            // Rounding can land a value on its bound, from where no move could bring it back.
            double moved = problem.Coordinates[index].Moved(values[index], move[k]);
            values[index] = problem.Coordinates[index].IsInside(moved) ? moved : values[index];
        }

        return objective.At(values, point.Free);
    }
}
