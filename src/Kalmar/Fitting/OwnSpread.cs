using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// How well one experiment's own values are known: their covariance if the shared parameters were exact, and how they follow those.
/// Both cover the free own values and then the scores.
/// </summary>
internal sealed class OwnSpread
{
    // The step of a difference, in standard errors and as a share of the way to a bound.
    private const double Step = 0.02;

    /// <param name="objective">The experiment's objective.</param>
    /// <param name="part">Its best point.</param>
    /// <param name="shared">The shared parameters that are free.</param>
    public OwnSpread(Objective objective, Evaluation part, int[] shared)
    {
        objective.Near = part;
        Summit = new LocalSearch(objective).Run(part.Values) ?? throw objective.Failure!;
        (int[] own, int[] drawn) = (Summit.Point.Free, objective.Scored!.Drawn);
        Point = objective.At(Summit.Point.Values, [.. shared, .. own]) ?? throw objective.Failure!;
        Own = [.. own, .. drawn];

        // ∂a/∂θ = C·H(a, θ), with C the covariance of the free values a.
        Matrix<double> given = Summit.Curvature.Covariance,
            crossed = Matrices.Zeros(own.Length, shared.Length);
        foreach ((int k, int index) in own.Index())
        {
            double value = Point.Values[index],
                step = Step * Math.Min(Math.Sqrt(given[k, k]), objective.Problem.Coordinates[index].Distance(value));
            Evaluation At(double moved) => objective.At(Point.Values.With(index, moved), Point.Free) ?? Point;
            (Evaluation ahead, Evaluation behind) = (At(value + step), At(value - step));
            for (int j = 0; j < shared.Length && ahead.Values[index] - behind.Values[index] is > 0 and var span; j++)
                crossed[k, j] = (ahead.Gradient[j] - behind.Gradient[j]) / span;
        }

        // The scores follow the shared parameters directly, and through the free values.
        Matrix<double> ofOwn = CreateMatrix.Dense(Own.Length, own.Length, (i, k) => i >= own.Length
                ? Point.Scores!.Slopes[i - own.Length, shared.Length + k]
            : i == k ? 1
            : 0);
        (Slopes, Covariance) = (ofOwn.Times(given).Times(crossed), ofOwn.Sandwich(given));
        for (int i = 0; i < drawn.Length; i++)
        {
            for (int j = 0; j < shared.Length; j++)
                Slopes[own.Length + i, j] += Point.Scores!.Slopes[i, j];
            for (int j = 0; j < drawn.Length; j++)
                Covariance[own.Length + i, own.Length + j] += Point.Scores!.Covariance[i, j];
        }
    }

    /// <summary>The end of the search for its free values.</summary>
    public Summit Summit { get; }

    public Evaluation Point { get; }

    /// <summary>The fitted parameters that the rows stand for.</summary>
    public int[] Own { get; }

    public Matrix<double> Covariance { get; }

    /// <summary>A column for each free shared parameter.</summary>
    public Matrix<double> Slopes { get; }
}
