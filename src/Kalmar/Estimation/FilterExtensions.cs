namespace Kalmar;

/// <summary>Running a model over a log, at the parameters' present values.</summary>
public static class FilterExtensions
{
    /// <summary>Estimates the states at each row from the readings counted by then.</summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The log.</param>
    /// <param name="options">Added rows and a gate.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="KalmarException">The data does not suit the model, or no estimate exists.</exception>
    public static Estimates Filter(
        this Model model,
        Dataset data,
        FilterOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Run(model, data, options ?? new(), smooths: false, progress, cancellationToken);

    /// <summary>Estimates the states at each row from all the readings.</summary>
    /// <inheritdoc cref="Filter"/>
    public static Estimates Smooth(
        this Model model,
        Dataset data,
        FilterOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Run(model, data, options ?? new(), smooths: true, progress, cancellationToken);

    /// <summary>The Gaussian log density of the readings, given those first ones that pin down the unknown starts.</summary>
    /// <exception cref="KalmarException">The data does not suit the model, or no density exists.</exception>
    public static double LogLikelihood(this Model model, Dataset data, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model.Method == FilterMethod.Particle)
            return model.Filter(data, null, null, cancellationToken).LogLikelihood;

        model = model.InExperiment(data);
        using var pass = new InnovationPass<Real>(Timeline.Of(model, data), model.Symbols());
        var sum = default(LikelihoodSum);
        while (pass.MoveNext())
        {
            cancellationToken.ThrowIfCancellationRequested();
            sum.Add(pass.Innovations.Raw(), pass.Variances.Raw());
        }

        return double.IsFinite(sum.LogLikelihood)
            ? sum.LogLikelihood
            : throw new NoAnswerException("the likelihood overflows: the readings are astronomically far from their predictions.");
    }

    private static Estimates Run(
        Model model,
        Dataset data,
        FilterOptions options,
        bool smooths,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model is { HasOwn: true })
        {
            Estimates own = Run(
                model.InExperiment(data),
                data,
                options with
                {
                    Draws = options.Draws?.InExperiment(model, data),
                },
                smooths,
                progress,
                cancellationToken
            );
            return Experiments.Stranger(model, data) is { } stranger && options.Draws is null ? own.With(stranger) : own;
        }

        if (model.Method == FilterMethod.Particle && !smooths)
            return ParticleRun.Run(model, data, options, progress, cancellationToken);
        if (options.Draws is not { } draws)
            return BatchFilter.Run(model, data, options, smooths, progress, cancellationToken);
        return options.KeepGains
            ? throw new BadInputException("gains belong to one set of parameters, so they cannot be kept over draws.")
            : DrawMixture.Run(
                model,
                draws,
                drawn => BatchFilter.Run(drawn, data, options, smooths, null, cancellationToken),
                progress,
                cancellationToken
            );
    }
}
