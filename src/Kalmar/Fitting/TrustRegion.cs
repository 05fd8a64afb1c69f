using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Why a climb ended.</summary>
internal enum Stop
{
    /// <summary>No step promises a gain.</summary>
    Level,

    /// <summary>It was still rising after the most steps allowed.</summary>
    OutOfSteps,

    /// <summary>Even the shortest step uphill leads to where the model has no answer.</summary>
    Blocked,

    /// <summary>Even the shortest step does not gain what the gradient promises, as at a kink.</summary>
    Stalled,
}

/// <summary>
/// Climbs to the nearest maximum by Fisher scoring inside a trust region. The region is round in relative terms, so it is blind
/// to units, and a parameter that hardly matters yet is not flung far away. Near the top, secant updates correct the
/// information towards the Hessian, which a wrong model makes differ from it.
/// </summary>
internal sealed class TrustRegion(Objective objective)
{
    /// <summary>Information below this, for a change of the parameter's own size, is only rounding.</summary>
    public const double NoEffect = 1e-22;

    /// <summary>A search is as near to the top as it need be once a step promises less than this.</summary>
    public const double FineTolerance = 2e-9;

    private const int MostSteps = 400;
    private const double WidestRadius = 3;
    private const double NarrowestRadius = 1e-16;

    // A step is poor if it gains less than the first share of its promise, and good if more than the second.
    private static readonly (double Poor, double Good) NearShares = (0.2, 0.6);

    // Far from the top, the quadratic promises far more than there is to gain.
    private const double FarPromise = 100;
    private static readonly (double Poor, double Good) FarShares = (0.02, 0.1);

    // Secants describe the top only while steps promise less, and are shorter, than these.
    private const double SecantPromise = 2;
    private const double SecantLength = 0.5;

    // One that shows less than this share of the curvature expected is not believed.
    private const double LeastSecant = 0.02;

    // A gain below this multiple of the value's rounding is measured by the gradients.
    private const double Unresolved = 10;

    // The step's equations: the least damping, its share of the gradient and of the curvature, and how far the step may overshoot.
    private const int MostDampings = 40;
    private const double LeastDamping = 1e-11;
    private const double GradientDamping = 1e-14;
    private const double CurvatureDamping = 1e-12;
    private const double Overshoot = 1.1;

    // The information may widen a parameter's scale to this many times its size.
    private const double MostWidening = 10;

    private readonly FitProblem problem = objective.Problem;
    private readonly List<(Vector<double> Move, Vector<double> Change)> secants = [];

    /// <summary>Stop when a step promises less than this.</summary>
    public double Tolerance { get; init; } = FineTolerance;

    public (Evaluation Point, Stop Stop) Climb(Evaluation point)
    {
        // What the last step met, which is the reason for stopping if the region has shrunk to nothing because of it.
        (double radius, Stop met) = (1, Stop.Level);
        for (int steps = 0; point.Free.Length > 0 && radius > NarrowestRadius; steps++)
        {
            if (steps == MostSteps)
                return (point, Stop.OutOfSteps);
            (Vector<double> slopes, Vector<double> gradient) = InCoordinates(point);
            Vector<double> scales = Scales(point);
            Matrix<double> curvature = Curvature(point, slopes).MapIndexed((i, j, entry) => scales[i] * entry * scales[j], Zeros.Include);
            Vector<double> scaledGradient = gradient.PointwiseMultiply(scales),
                step = Step(curvature, scaledGradient, radius);
            double promised = step * scaledGradient - 0.5 * step * (curvature * step),
                length = step.L2Norm();
            if (!(promised > Tolerance + 4 * Real.Epsilon * Math.Abs(point.Value) + point.FalsePromise / 4))
                break;

            Vector<double> move = step.PointwiseMultiply(scales);
            Evaluation? trial = Try(point, move);
            double gain = objective.Gain(trial, ref point);
            if (Math.Max(promised, Math.Abs(gain)) < Unresolved * point.Rounding)
                gain = move * (gradient + InCoordinates(trial!).Gradient) / 2;

            (double poor, double good) = promised > FarPromise ? FarShares : NearShares;
            met =
                trial is null ? Stop.Blocked
                : met == Stop.Blocked && length > radius / Overshoot ? Stop.Blocked
                : gain < poor * promised ? Stop.Stalled
                : Stop.Level;
            if (gain < poor * promised)
                radius = length / (gain > 0 ? 2 : 4);
            else if (gain > good * promised)
                radius = Math.Min(WidestRadius, Math.Max(radius, 2 * length));
            if (promised > SecantPromise || length > SecantLength)
                secants.Clear();
            else if (secants.Count > point.Free.Length)
                secants.RemoveAt(0);
            else if (gain > double.NegativeInfinity)
                secants.Add((move, gradient - InCoordinates(trial!).Gradient));
            point = gain > 0 ? trial! : point;
        }

        return (point, met);
    }

    /// <summary>The step that maximises the quadratic within the radius (Moré and Sorensen).</summary>
    private static Vector<double> Step(Matrix<double> curvature, Vector<double> gradient, double radius)
    {
        double damping = LeastDamping + GradientDamping * gradient.L2Norm();
        Vector<double> step = gradient;
        for (int tries = 0; tries < MostDampings; tries++)
        {
            Vector<double> unit = curvature.Diagonal().Map(entry => 1 / Math.Sqrt(Math.Abs(entry) + damping), Zeros.Include);
            Matrix<double> scaled = curvature.MapIndexed(
                (i, j, entry) => i == j ? 1 + CurvatureDamping : unit[i] * entry * unit[j],
                Zeros.Include
            );
            if (Matrices.TryCholesky(scaled) is not { } factor)
            {
                damping = Math.Max(10 * damping, CurvatureDamping * curvature.Diagonal().AbsoluteMaximum());
                continue;
            }

            step = factor.Solve(gradient.PointwiseMultiply(unit)).PointwiseMultiply(unit);
            double length = step.L2Norm();
            if (!(length > Overshoot * radius))
                break;
            Vector<double> direction = step.PointwiseMultiply(unit) / length;
            damping += (length / radius - 1) / (direction * factor.Solve(direction));
        }

        return step * Math.Min(1, Overshoot * radius / step.L2Norm());
    }

    private (Vector<double> Slopes, Vector<double> Gradient) InCoordinates(Evaluation point)
    {
        Vector<double> slopes = CreateVector.Dense(point.Free.Length, k =>
            problem.Coordinates[point.Free[k]].Slope(point.Values[point.Free[k]])
        );
        return (slopes, slopes.PointwiseMultiply(CreateVector.Dense(point.Gradient)));
    }

    /// <summary>
    /// A large move along each coordinate: the parameter's own size, or enough to shift every residual by an sd. Bounds limit it to a
    /// factor of e in the distance from them, and never widen it.
    /// </summary>
    private Vector<double> Scales(Evaluation point) => CreateVector.Dense(point.Free.Length, k =>
        {
            (Coordinate range, double value) = (problem.Coordinates[point.Free[k]], point.Values[point.Free[k]]);
            double size = Math.Max(Math.Abs(value), Math.Abs(problem.Starts[point.Free[k]])),
                information = point.Information[k, k],
                shift = Math.Sqrt(point.Readings / information);
            double scale =
                range.Confines(value) ? Math.Max(size, information > 0 ? shift : double.MaxValue)
                : information * (size > 0 ? size * size : 1) < NoEffect ? size
                : Math.Max(size, Math.Min(size > 0 ? MostWidening * size : double.MaxValue, shift));
            return range.IsBounded ? Math.Min(1, scale / range.Slope(value)) : scale;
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
            if (modelled > 0 && seen > LeastSecant * modelled)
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
