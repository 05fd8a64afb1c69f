namespace Kalmar;

/// <summary>Drawing the values that a model's parameters may have, given logs.</summary>
public static class PosteriorExtensions
{
    private const int MostChains = 1000;
    private const int MostDraws = 10_000_000;

    /// <summary>Draws the fitted parameters from likelihood times prior. One with no prior is flat between its bounds.</summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The log.</param>
    /// <param name="options">How many draws to make, and their seed.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="KalmarException">The data does not suit the model, or there is no proper posterior.</exception>
    public static Posterior Sample(
        this Model model,
        Dataset data,
        SampleOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => model.Sample([data], options, progress, cancellationToken);

    /// <summary>Draws one set of parameters for several experiments, each with its own start.</summary>
    /// <inheritdoc cref="Sample(Model, Dataset, SampleOptions?, IProgress{double}?, CancellationToken)"/>
    public static Posterior Sample(
        this Model model,
        IReadOnlyList<Dataset> data,
        SampleOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        options ??= new();
        if (options.Chains is < 1 or > MostChains)
            throw new BadInputException($"the number of chains must be from 1 to {MostChains}.");
        CheckCount(options.DrawsPerChain, MostDraws / options.Chains);
        if (data.Count == 0)
            throw new BadInputException("there is no data to sample with.");
        return Sampler.Run(model, Experiments.Labelled(model, data), options, progress, cancellationToken);
    }

    /// <summary>Draws the fitted parameters from a fit's own correlations and intervals: a quick stand-in for a posterior.</summary>
    /// <param name="fit">The fit. A parameter on its bound stays there.</param>
    /// <param name="count">How many draws to make.</param>
    /// <param name="seed">The same seed gives the same draws.</param>
    /// <exception cref="NoAnswerException">The fit did not converge, or leaves a parameter undetermined.</exception>
    public static ParameterDraws DrawParameters(this FitResult fit, int count = 1000, int seed = 1)
    {
        ArgumentNullException.ThrowIfNull(fit);
        CheckCount(count, MostDraws);
        return FitDraws.Of(fit, count, new(seed));
    }

    private static void CheckCount(int count, int most)
    {
        if (count < 1 || count > most)
            throw new BadInputException($"the number of draws must be from 1 to {most}.");
    }
}
