namespace Kalmar;

/// <summary>The objective at a point. The gradient and the information cover the free parameters, in their order.</summary>
internal sealed record Evaluation(
    double[] Values,
    int[] Free,
    double Value,
    double LogLikelihood,
    int Readings,
    double[] Gradient,
    double[,] Information
)
{
    /// <summary>Beyond this, doubles cannot tell a point from its neighbours a standard error away, and nothing can be checked.</summary>
    public const double MostRounding = 0.25;

    /// <summary>
    /// How far rounding may have moved the value, or the gradient along an axis that is one standard error long. It matters where
    /// readings or parameters are known to many digits. Every test of a small difference in a search allows for it.
    /// </summary>
    public double Rounding { get; init; }

    /// <summary>The gain that rounding alone can make a step seem to promise.</summary>
    public double FalsePromise => Free.Length * Rounding * Rounding;

    /// <summary>The <see cref="Objective.Version"/> that it was computed under.</summary>
    public int Version { get; init; }

    /// <summary>If parameters differ between experiments, each one's point with its own values at their best.</summary>
    public Evaluation[] Parts { get; init; } = [];

    /// <summary>In an experiment that draws from populations, what its readings say about the scores.</summary>
    public ScoreSpread? Scores { get; init; }
}
