namespace Kalmar;

/// <summary>What a fit optimises.</summary>
public enum Criterion
{
    /// <summary>The greatest likelihood, times the priors.</summary>
    Likelihood,

    /// <summary>The least sum of squared one-step errors; with several sensors, the least product of their sums.</summary>
    PredictionError,
}

/// <summary>Choices for a fit.</summary>
public sealed record FitOptions
{
    /// <summary>What to optimise.</summary>
    public Criterion Criterion { get; init; }

    /// <summary>How many searches to run: one from the model's starts, the rest from seeded points around them.</summary>
    public int Starts { get; init; } = 1;

    /// <summary>The seed for those points.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>Whether to find the fitted and derived parameters' intervals from the profile likelihood.</summary>
    public bool Profile { get; init; }

    /// <summary>Whether to find wild readings and fit without them.</summary>
    public bool Robust { get; init; }
}

/// <summary>How far a fit has come.</summary>
/// <param name="Passes">How many times it has filtered the data.</param>
/// <param name="LogLikelihood">The best log-likelihood that it has met.</param>
public readonly record struct FitProgress(int Passes, double LogLikelihood);
