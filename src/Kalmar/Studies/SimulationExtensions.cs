namespace Kalmar;

/// <summary>Trying a model on data that it makes itself.</summary>
public static class SimulationExtensions
{
    private const int MostRuns = 1_000_000;

    /// <summary>
    /// Draws states and readings. An unknown start is drawn from its steady distribution if it has one, and is zero if not. If a
    /// nonlinear term needs one, the plan's readings must give it.
    /// </summary>
    /// <param name="model">The model, at its parameters' present values.</param>
    /// <param name="plan">The times and inputs, from a log or a <see cref="Schedule"/>. A sensor's empty cells stay empty, unless all of them are.</param>
    /// <param name="seed">The same seed gives the same draw.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Simulation Simulate(
        this Model model,
        Dataset plan,
        int seed = 1,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Simulator.RunEach(model, [plan], null, new(seed), progress, cancellationToken)[0];

    /// <summary>Draws several experiments, each with its own values from the model's populations.</summary>
    /// <param name="model">The model, at its parameters' present values.</param>
    /// <param name="plans">Each experiment's times and inputs.</param>
    /// <param name="seed">The same seed gives the same draw.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static NamedList<Simulation> SimulateEach(
        this Model model,
        IReadOnlyList<Dataset> plans,
        int seed = 1,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) =>
        new(
            Simulator.RunEach(model, plans is [_] ? plans : Experiments.Labelled(plans), null, new(seed), progress, cancellationToken),
            simulation => simulation.Data.Label ?? "1"
        );

    /// <summary>Simulates exactly and fits under the model's sampling, many times and in parallel. The parameters' present values are the truth.</summary>
    /// <param name="model">The model.</param>
    /// <param name="plan">The times and inputs of every run. If it has readings, each unknown start is where they put it.</param>
    /// <param name="runs">How many logs to simulate.</param>
    /// <param name="options">How to fit. Its seed also seeds the logs.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Study Study(
        this Model model,
        Dataset plan,
        int runs,
        FitOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => model.Study([plan ?? throw new ArgumentNullException(nameof(plan))], runs, options, progress, cancellationToken);

    /// <summary>A study of several experiments that are fitted together. Every run draws new values from the model's populations.</summary>
    /// <param name="model">The model.</param>
    /// <param name="plans">Each experiment's times and inputs.</param>
    /// <param name="runs">How many times to simulate them all.</param>
    /// <param name="options">How to fit. Its seed also seeds the logs.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Study Study(
        this Model model,
        IReadOnlyList<Dataset> plans,
        int runs,
        FitOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(plans);
        plans = Experiments.Labelled(model, plans);
        if (runs is < 2 or > MostRuns)
            throw new BadInputException($"the number of runs must be from 2 to {MostRuns}.");
        if (model.Fitted.Length == 0)
            throw new BadInputException(
                "the model has no fitted parameter to study. Give one a start, as in R = { start = 5 }.",
                model.Equations.File
            );
        options ??= new();
        Model exact = model.WithSampling(Sampling.Exact);
        var started = new Equations?[plans.Count];
        List<KalmarWarning> warnings = [.. plans.SelectMany(log => log.Warnings).Distinct()];
        try
        {
            foreach ((int index, Dataset log) in plans.Index())
                started[index] = LoggedStart.Of(exact.InExperiment(log), log, cancellationToken);
        }
        catch (NoAnswerException error)
        {
            warnings.Add(
                new(
                    "unpinned",
                    $"the log's readings give no start, so unknown states start as if it had none. With these parameters, {error.Reason}"
                )
            );
        }

        // A value that is drawn anew in every run has no one truth to be compared with.
        string[] free =
        [
            .. model.Fitted.Where(parameter => parameter is { IsOwn: true, Population: null }).Select(parameter => parameter.Name),
        ];
        Dictionary<string, double> truths = model.Parameters.ToDictionary(parameter => parameter.Name, parameter => parameter.Value);
        foreach ((Dataset log, string name) in plans.SelectMany(log => free.Select(name => (log, name))))
            truths[ParameterDraws.NameIn(name, log.Label!)] = model.InExperiment(log).Parameters[name].Value;

        (FitResult? Fit, NoAnswerException? Failure)[] results = Workers.Map(runs, Run, progress, cancellationToken);
        NoAnswerException? failure = results.Select(result => result.Failure).FirstOrDefault(error => error is not null);
        return results.Any(result => result.Fit is not null)
            ? new(truths, [.. results.Select(result => result.Fit)], failure?.Reason, warnings)
            : throw failure!;

        (FitResult?, NoAnswerException?) Run(int run)
        {
            Dataset[] data =
            [
                .. Simulator
                    .RunEach(exact, plans, started, new(options.Seed, run), null, cancellationToken)
                    .Select(simulation => simulation.Data),
            ];
            try
            {
                // Only the estimates are kept: a thousand logs would not fit in memory.
                FitResult fit = model.Fit(data, options, null, cancellationToken);
                return (
                    new()
                    {
                        Parameters = new(
                            fit.Parameters.Concat(
                                from experiment in fit.Experiments
                                from name in free
                                select experiment.Parameters[name] with
                                {
                                    Name = ParameterDraws.NameIn(name, experiment.Label),
                                }
                            ),
                            estimate => estimate.Name
                        ),
                        Converged = fit.Converged,
                        Warnings = fit.Warnings,
                    },
                    null
                );
            }
            catch (NoAnswerException error)
            {
                return (null, error);
            }
        }
    }
}
