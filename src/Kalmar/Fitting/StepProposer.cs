using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>A move in the parameters' coordinates, the gain that it promises, and its length as the trust region measures it.</summary>
internal readonly record struct Proposal(Vector<double> Move, double Promised, double Length);

/// <summary>A move that was tried, and how far the gradient fell along it.</summary>
internal readonly record struct Secant(Vector<double> Move, Vector<double> Change);

/// <summary>
/// Proposes the steps of Fisher scoring within a radius. The region is round in relative terms, so it is blind to units, and a
/// parameter that hardly matters yet is not flung far away.
/// </summary>
internal sealed class StepProposer(FitProblem problem)
{
    /// <summary>Information below this, for a change of the parameter's own size, is only rounding.</summary>
    public const double NoEffect = 1e-22;

    /// <summary>How far a step may overshoot its radius.</summary>
    public const double Overshoot = 1.1;

    // A secant that shows less than this share of the curvature expected is not believed.
    private const double LeastSecant = 0.02;

    // The step's equations: the least damping, and its share of the gradient and of the curvature.
    private const int MostDampings = 40;
    private const double LeastDamping = 1e-11;
    private const double GradientDamping = 1e-14;
    private const double CurvatureDamping = 1e-12;

    // The information may widen a parameter's scale to this many times its size.
    private const double MostWidening = 10;

    /// <summary>The best move by the information, as corrected by these secants.</summary>
    public Proposal From(Evaluation point, double radius, IEnumerable<Secant> secants)
    {
        Vector<double> scales = Scales(point),
            gradient = Gradient(point).PointwiseMultiply(scales);
        Matrix<double> curvature = Curvature(point, secants).MapIndexed((i, j, entry) => scales[i] * entry * scales[j], Zeros.Include);
        Vector<double> step = Step(curvature, gradient, radius);
        return new(step.PointwiseMultiply(scales), step * gradient - 0.5 * step * (curvature * step), step.L2Norm());
    }

    /// <summary>A move's length as the trust region measures it.</summary>
    public double Length(Evaluation point, Vector<double> move) =>
        move.PointwiseDivide(Scales(point)).Map(part => double.IsFinite(part) ? part : 0).L2Norm();

    /// <summary>The gradient in the coordinates.</summary>
    public Vector<double> Gradient(Evaluation point) => Slopes(point).PointwiseMultiply(CreateVector.Dense(point.Gradient));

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

    private Vector<double> Slopes(Evaluation point) =>
        CreateVector.Dense(point.Free.Length, k => problem.Coordinates[point.Free[k]].Slope(point.Values[point.Free[k]]));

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

    private Matrix<double> Curvature(Evaluation point, IEnumerable<Secant> secants)
    {
        Vector<double> slopes = Slopes(point);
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
}
