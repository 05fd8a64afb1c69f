namespace Kalmar;

/// <summary>Samples a model's posterior: fits it, finds the mode in the coordinates, checks that it is proper, and runs the chains.</summary>
internal static class Sampler
{
    // A parameter has run away once it is this many times its size from the fit at the mode, or from the mode in a chain.
    private const double ModeDrift = 1e4;
    private const double ChainDrift = 1e12;

    // The limits that Vehtari and others (2021) advise.
    private const double HighestRHat = 1.01;
    private const double FewestEffective = 400;

    // These speak of a maximum and its errors, which the draws do not rely on.
    private static readonly string[] FitOnly = ["not-converged", "at-bound", "unidentifiable", "several-optima"];

    public static Posterior Run(
        Model model,
        Dataset[] data,
        SampleOptions options,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        _ = ParameterDraws.Needed(model);
        var plain = new FitProblem(model, data, new() { Seed = options.Seed }, null, cancellationToken);
        FitProblem problem = plain.InCoordinates();
        var propriety = new Propriety(problem);
        Ranking? fit = Fit(plain);
        var space = new PosteriorSpace(problem, Mode(problem, fit?.Best, propriety));
        propriety.CheckTails(space);
        JointSpace? joint = model.HasOwn ? new(problem, space) : null;

        long done = 0;
        ChainDraws[] chains = Workers.Map(options.Chains, RunChain, null, cancellationToken);
        string[] labels = [.. joint?.Experiments.Select(experiment => experiment.Label) ?? []];
        ParameterDraws draws = FitDraws.Table(
            model,
            [.. chains.SelectMany(chain => chain.Values)],
            [.. labels.Select((label, index) => (label, chains.SelectMany(chain => chain.Own).Select(draw => draw[index]).ToArray()))]
        );
        NamedList<ParameterPosterior> parameters = Summaries(name => name);
        NamedList<ExperimentPosterior> experiments = new(
            labels.Select(label => new ExperimentPosterior(label, Summaries(name => ParameterDraws.NameIn(name, label)))),
            experiment => experiment.Label
        );
        (string Name, ParameterPosterior Summary)[] all =
        [
            .. parameters.Select(parameter => (parameter.Name, parameter)),
            .. experiments.SelectMany(experiment =>
                experiment.Parameters.Select(own => (ParameterDraws.NameIn(own.Name, experiment.Label), own))
            ),
        ];
        return new(
            model,
            options.Chains,
            draws,
            [.. chains.SelectMany(chain => chain.Moves).Select(move => move.IsDivergent)],
            parameters,
            [.. FitWarnings(plain, fit, draws), .. MixingWarnings(all), .. DivergenceWarnings(chains)]
        )
        {
            Experiments = experiments,
        };

        NamedList<ParameterPosterior> Summaries(Func<string, string> column)
        {
            Parameter[] drawn = [.. model.Parameters.Where(parameter => draws.Names.Contains(column(parameter.Name)))];
            return new(
                Workers.Map(
                    drawn.Length,
                    index => new ParameterPosterior(drawn[index], [.. draws[column(drawn[index].Name)]], options.Chains),
                    null,
                    cancellationToken
                ),
                summary => summary.Name
            );
        }

        ChainDraws RunChain(int chain)
        {
            KalmarException? failure = null;
            Objective? objective = joint is null ? space.NewObjective() : null;
            List<Real[][]> own = [];
            (List<double[]> values, List<Move> moves, int length) = ([], [], Chain.WarmUp + options.DrawsPerChain);
            LogDensity density = joint?.NewDensity(met => failure = met)
                ?? ((position, gradient) => space.Density(objective!, position, gradient));
            double Error(int index) => space.Spreads[index] * problem.Coordinates[index].Slope(space.Mode.Values[index]);
            foreach (
                (int order, (double[] position, Move move)) in Chain
                    .Run(density, joint?.Size ?? space.Size, new(options.Seed, chain), space.Size)
                    .Take(length)
                    .Index()
            )
            {
                cancellationToken.ThrowIfCancellationRequested();
                progress?.Report((double)Interlocked.Increment(ref done) / length / options.Chains);
                double[] draw = space.Values(position);
                propriety.CheckDrift(space.Mode.Values, draw, ChainDrift, Error);
                if (order < Chain.WarmUp)
                    continue;
                values.Add(draw);
                own.Add(joint?.Symbols(position) ?? []);
                moves.Add(move);
            }

            return new(values, own, moves, (objective?.Failure ?? failure)?.Reason);
        }
    }

    /// <summary>The fit, or null if there is none. A likelihood with no maximum can still have a posterior.</summary>
    private static Ranking? Fit(FitProblem problem)
    {
        try
        {
            return GlobalSearch.Run(problem, problem.Starts);
        }
        catch (NoAnswerException) when (new Objective(problem).At(problem.Starts, []) is not null)
        {
            return null;
        }
    }

    /// <summary>The highest point of the density in the coordinates. Unlike the fit it never lies on a bound, and seldom on a spike, down which no chain could go.</summary>
    private static Evaluation Mode(FitProblem problem, Summit? fit, Propriety propriety)
    {
        if (fit is not null)
            propriety.CheckFit(fit);
        double[][] starts =
            fit is null ? [problem.Starts]
            : fit.IsDoubtful ? [fit.Point.Values, problem.Starts]
            : [fit.Point.Values];
        var objective = new Objective(problem);
        int[] all = problem.Searched;
        Evaluation? Climb(double[] start) =>
            objective.At(new LocalSearch(objective).Inside(start, all), all) is { } point
                ? new TrustRegion(objective).Climb(point).Point
                : null;
        Evaluation mode = starts.Select(Climb).OfType<Evaluation>().MaxBy(point => point.Value)
            ?? throw objective.Failure ?? new NoAnswerException("the posterior has no density at the start.");
        if (fit is not null)
            propriety.CheckDrift(fit.Point.Values, mode.Values, ModeDrift, fit.Error);
        else if (Spike.At(problem, mode, isPeak: false) is not null)
            throw Spike.Refusal(problem);
        return mode;
    }

    private static IEnumerable<KalmarWarning> FitWarnings(FitProblem problem, Ranking? fit, ParameterDraws draws)
    {
        if (fit is null)
            return problem.Model.WarningsFor(problem.Data);
        bool IsMissed(Summit rival, int index) =>
            draws[problem.Model.Fitted[index].Name] is var values
            && (rival.Point.Values[index] < values.Min() || rival.Point.Values[index] > values.Max());
        IEnumerable<KalmarWarning> rivals =
            from optimum in fit.Optima.Skip(1)
            where Ranking.IsRival(fit.Best, optimum.End)
            let missed = fit.Differences(fit.Best, optimum.End).Where(index => IsMissed(optimum.End, index)).ToArray()
            where missed.Length > 0
            let values = missed.Select(index => $"{problem.Model.Fitted[index].Name} = {Words.Number(optimum.End.Point.Values[index], 4)}")
            select new KalmarWarning(
                "several-optima",
                $"the posterior has another peak, at {Words.List(values)}, which the draws leave out. Rule out one of the two with bounds or a prior."
            );
        return new FitReport(problem, fit.Best)
            .Result(fit)
            .Warnings.Where(warning => !FitOnly.Contains(warning.Code))
            .Concat(rivals.Take(1));
    }

    private static IEnumerable<KalmarWarning> MixingWarnings((string Name, ParameterPosterior Summary)[] parameters)
    {
        static string Names((string Name, ParameterPosterior Summary)[] some) => Words.List(some.Select(parameter => parameter.Name));
        if (Array.FindAll(parameters, parameter => parameter.Summary.RHat > HighestRHat) is { Length: > 0 } unmixed)
            yield return new(
                "not-mixed",
                $"the chains disagree about {Names(unmixed)} (R-hat up to {Words.Number(unmixed.Max(parameter => parameter.Summary.RHat), 4)}, where {Words.Number(HighestRHat)} is the limit), so do not rely on these draws. Make more of them. If that does not help, the posterior has several peaks or a long ridge: look at the traces, and add priors or bounds."
            );
        if (
            Array.FindAll(parameters, parameter =>
                parameter.Summary.EffectiveDraws < FewestEffective
                || (double.IsNaN(parameter.Summary.EffectiveDraws) && !parameter.Summary.IsDerived)
            ) is
            { Length: > 0 } scarce
        )
            yield return new(
                "few-draws",
                $"the draws of {Names(scarce)} are worth fewer than {Words.Number(FewestEffective)} independent ones, so their intervals are rough. Make more draws."
            );
    }

    private static IEnumerable<KalmarWarning> DivergenceWarnings(ChainDraws[] chains)
    {
        Move[] divergent = [.. chains.SelectMany(chain => chain.Moves).Where(move => move.IsDivergent)];
        if (divergent.Length == 0)
            yield break;
        string? obstacle =
            2 * divergent.Count(move => move.MetNoAnswer) > divergent.Length
                ? chains.Select(chain => chain.Obstacle).OfType<string>().FirstOrDefault()
                : null;
        yield return new(
            "divergences",
            $"{divergent.Length} of {Words.Count(chains.Sum(chain => chain.Moves.Count), "draw")} diverged, so the chains may have missed a part of the posterior. "
                + (
                    obstacle is null
                        ? "It has a narrow neck or a sharp bend, which the figure of the pairs shows. Firmer priors help, above all on a noise that may be zero, and so does leaving a fitted initial unknown."
                        : $"Most met values that have no answer, which bounds would keep them from: {obstacle}"
                )
        );
    }

    /// <summary>One chain's draws of the fitted parameters and of each experiment's symbols, and why the last point without an answer had none.</summary>
    private sealed record ChainDraws(List<double[]> Values, List<Real[][]> Own, List<Move> Moves, string? Obstacle);
}
