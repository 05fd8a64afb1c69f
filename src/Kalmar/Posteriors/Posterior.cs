using MathNet.Numerics.Statistics;

namespace Kalmar;

/// <summary>Choices for drawing from a posterior.</summary>
public sealed record SampleOptions
{
    /// <summary>How many chains to run, in parallel.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>How many draws each chain makes after its warm-up.</summary>
    public int DrawsPerChain { get; init; } = 1000;

    /// <summary>The same seed gives the same draws, on any number of threads.</summary>
    public int Seed { get; init; } = 1;
}

/// <summary>Draws of a model's parameters from likelihood times prior, and whether they can be trusted.</summary>
public sealed class Posterior
{
    internal Posterior(
        Model model,
        int chains,
        ParameterDraws draws,
        bool[] isDivergent,
        NamedList<ParameterPosterior> parameters,
        KalmarWarning[] warnings
    ) => (Model, Chains, Draws, IsDivergent, Parameters, Warnings) = (model, chains, draws, isDivergent, parameters, warnings.AsReadOnly());

    /// <summary>The model that was sampled, with its starts as they were.</summary>
    public Model Model { get; }

    /// <summary>The number of chains.</summary>
    public int Chains { get; }

    /// <summary>The number of draws in each chain, after its warm-up.</summary>
    public int DrawsPerChain => Draws.Count / Chains;

    /// <summary>The fitted and derived parameters' draws, one chain after another. <see cref="FilterOptions.Draws"/> takes them.</summary>
    public ParameterDraws Draws { get; }

    /// <summary>Summaries of each experiment's own parameters, whose draws are named as in <c>gain.north</c>.</summary>
    public NamedList<ExperimentPosterior> Experiments { get; internal init; } = null!;

    /// <summary>A summary of each parameter that the experiments share.</summary>
    public NamedList<ParameterPosterior> Parameters { get; }

    /// <summary>How many draws came from a trajectory that the sampler could not follow to its end.</summary>
    public int Divergences => IsDivergent.Count(isDivergent => isDivergent);

    /// <summary>Whether the draws pass the checks: no <c>not-mixed</c>, <c>few-draws</c>, <c>divergences</c> or <c>several-optima</c>.</summary>
    public bool Converged => !Warnings.Any(warning => warning.Code is "not-mixed" or "few-draws" or "divergences" or "several-optima");

    /// <summary>Reasons to doubt the draws or the model, the datasets' own included.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }

    internal bool[] IsDivergent { get; }
}

/// <summary>The posterior of one experiment's own parameters.</summary>
public sealed class ExperimentPosterior
{
    internal ExperimentPosterior(string label, NamedList<ParameterPosterior> parameters) => (Label, Parameters) = (label, parameters);

    /// <summary>Its label.</summary>
    public string Label { get; }

    /// <summary>Its own parameters, and those derived from them.</summary>
    public NamedList<ParameterPosterior> Parameters { get; }
}

/// <summary>One parameter's posterior, summarised from its draws.</summary>
public sealed class ParameterPosterior
{
    private const double Tail = 0.025;

    internal ParameterPosterior(Parameter parameter, double[] draws, int chains)
    {
        (Name, Unit, IsDerived) = (parameter.Name, parameter.Unit, parameter.Kind == ParameterKind.Derived);
        double[] sorted = [.. draws.Order()];
        double Quantile(double share) =>
            double.IsNaN(sorted[0]) ? double.NaN : SortedArrayStatistics.QuantileCustom(sorted, share, QuantileDefinition.R7);
        (Lower, Median, Upper) = (Quantile(Tail), Quantile(0.5), Quantile(1 - Tail));

        // About the median, so that a value known to many digits keeps them.
        (double shift, Sd) = draws.Select(value => value - Median).MeanStandardDeviation();
        Mean = Median + shift;
        (RHat, EffectiveDraws) = Mixing.Of(draws, chains);
    }

    /// <summary>Its name.</summary>
    public string Name { get; }

    /// <summary>The unit to show, if one was given.</summary>
    public string? Unit { get; }

    /// <summary>Whether it is computed from fitted ones.</summary>
    public bool IsDerived { get; }

    /// <summary>The mean of its draws.</summary>
    public double Mean { get; }

    /// <summary>The standard deviation of its draws.</summary>
    public double Sd { get; }

    /// <summary>The median of its draws.</summary>
    public double Median { get; }

    /// <summary>The value that 2.5% of its draws lie below.</summary>
    public double Lower { get; }

    /// <summary>The value that 2.5% of its draws lie above.</summary>
    public double Upper { get; }

    /// <summary>The rank-normalised split R-hat. Above 1.01, the chains do not agree.</summary>
    public double RHat { get; }

    /// <summary>How many independent draws would tell as much about the bulk of the posterior.</summary>
    public double EffectiveDraws { get; }
}
