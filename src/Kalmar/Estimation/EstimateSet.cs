namespace Kalmar;

/// <summary>Filtered or smoothed states for each of several experiments.</summary>
public sealed class EstimateSet
{
    internal EstimateSet(Estimates[] runs, FilterOptions options)
    {
        (Experiments, Options) = (new(runs, run => run.Data.Label ?? ""), options);
        Warnings = Kalmar.Experiments.Merged(runs.Select(run => (run.Data, run.Warnings.AsEnumerable()))).AsReadOnly();
    }

    /// <summary>Each experiment's estimates, by label.</summary>
    public NamedList<Estimates> Experiments { get; }

    /// <summary>The sum of their log-likelihoods, each at the experiment's own values.</summary>
    public double LogLikelihood => Experiments.Sum(run => run.LogLikelihood);

    /// <summary>Under the particle method, the standard deviation of that sum from seed to seed, if the experiments' errors are independent.</summary>
    public double? LogLikelihoodError =>
        Experiments[0].LogLikelihoodError is null ? null : Math.Sqrt(Experiments.Sum(run => Math.Pow(run.LogLikelihoodError ?? 0, 2)));

    /// <summary>How many readings that counts.</summary>
    public int Readings => Experiments.Sum(run => run.Readings);

    /// <summary>The number of rows in all.</summary>
    public int Rows => Experiments.Sum(run => run.Rows);

    /// <summary>The experiments' warnings, with like ones summed up.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }

    internal FilterOptions Options { get; }
}

/// <summary>Running a model over several experiments, in parallel.</summary>
public static class EstimateSetExtensions
{
    /// <summary>Filters each experiment from its own start, and with its own values.</summary>
    /// <param name="model">The model.</param>
    /// <param name="experiments">The logs. One with no label is called by its file's name, or by its place from 1.</param>
    /// <param name="options">Added rows and a gate.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="KalmarException">An experiment does not suit the model, or has no estimate. The message names it.</exception>
    public static EstimateSet FilterEach(
        this Model model,
        IReadOnlyList<Dataset> experiments,
        FilterOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Run(experiments, options, log => model.Filter(log, options, null, cancellationToken), progress, cancellationToken);

    /// <summary>Smooths each experiment from its own start, and with its own values.</summary>
    /// <inheritdoc cref="FilterEach"/>
    public static EstimateSet SmoothEach(
        this Model model,
        IReadOnlyList<Dataset> experiments,
        FilterOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Run(experiments, options, log => model.Smooth(log, options, null, cancellationToken), progress, cancellationToken);

    private static EstimateSet Run(
        IReadOnlyList<Dataset> experiments,
        FilterOptions? options,
        Func<Dataset, Estimates> run,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        Dataset[] logs = Experiments.Labelled(experiments);
        return new(
            Workers.Map(logs.Length, index => Experiments.Naming(logs[index], () => run(logs[index])), progress, cancellationToken),
            options ?? new()
        );
    }
}
