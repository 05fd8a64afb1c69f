namespace Kalmar;

/// <summary>Estimating a model's parameters from logs.</summary>
public static class FitExtensions
{
    private const int MostStarts = 100_000;

    // How often a profile may lead to a higher maximum, from which all profiles start again.
    private const int MostRestarts = 3;

    /// <summary>Fits the parameters to a log. A fit that does not converge is still returned, and says so.</summary>
    /// <param name="model">The model, whose fitted parameters' values are the start.</param>
    /// <param name="data">The log.</param>
    /// <param name="options">The criterion and the kind of search.</param>
    /// <param name="progress">Told of each pass over the data.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="KalmarException">The data does not suit the model, or has no likelihood near the start.</exception>
    public static FitResult Fit(
        this Model model,
        Dataset data,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellationToken = default
    ) => model.Fit([data], options, progress, cancellationToken);

    /// <summary>Fits several experiments, each with its own start. They share all parameters but those that the model gives each its own.</summary>
    /// <inheritdoc cref="Fit(Model, Dataset, FitOptions?, IProgress{FitProgress}?, CancellationToken)"/>
    public static FitResult Fit(
        this Model model,
        IReadOnlyList<Dataset> data,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        return Solve(new(model, Experiments.Labelled(model, data), options ?? new(), progress, cancellationToken));
    }

    /// <summary>Fits each group by itself, in parallel. A group that fails does not stop the others.</summary>
    /// <param name="model">The model.</param>
    /// <param name="groups">Each group's label and log. Logs that share a label are experiments of one fit.</param>
    /// <param name="options">The criterion and the kind of search.</param>
    /// <param name="progress">Told the share of groups that is done.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static NamedList<GroupFit> FitEach(
        this Model model,
        IEnumerable<(string Label, Dataset Data)> groups,
        FitOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        Check(options ??= new());
        IGrouping<string, Dataset>[] all = [.. groups.GroupBy(group => group.Label, group => group.Data)];
        return new(Workers.Map(all.Length, One, progress, cancellationToken), group => group.Label);

        GroupFit One(int index) => GroupFit.Attempt(all[index].Key, () => model.Fit([.. all[index]], options, null, cancellationToken));
    }

    internal static FitResult Solve(FitProblem problem)
    {
        Check(problem.Options);
        if (problem.Data.Count == 0)
            throw new BadInputException("there is no data to fit.");
        if (problem.Model.HasOwn && problem.Options.Criterion != Criterion.Likelihood)
            throw new BadInputException(
                "parameters with the key each are fitted by their likelihood, not by prediction error.",
                problem.Model.Equations.File
            );
        double[] start = problem.Starts;
        if (problem.Options.Robust)
            (problem, start) = OutlierSearch.Clean(problem);

        Ranking ranking = GlobalSearch.Run(problem, start);
        for (int round = 0; ; round++)
        {
            Summit best = ranking.Best;
            var report = new FitReport(problem, best);
            if (
                problem.Options.Profile
                && AddProfiles(problem, best, report) is { } better
                && round < MostRestarts
                && GlobalSearch.From(problem, better.Values) is { } higher
            )
                ranking = GlobalSearch.Adding(problem, ranking, [higher]);
            if (ReferenceEquals(ranking.Best, best))
                return report.Result(ranking);
        }
    }

    internal static void Check(FitOptions options)
    {
        if (options.Starts is < 1 or > MostStarts)
            throw new BadInputException($"the number of starts must be from 1 to {MostStarts}.");
    }

    /// <summary>Replaces the parameters' intervals. Gives a point above the supposed maximum if a profile met one.</summary>
    private static Evaluation? AddProfiles(FitProblem problem, Summit summit, FitReport report)
    {
        List<ParameterEstimate> estimates = report.Estimates;
        (ProfileSearch Search, double Limit)[] sides = Workers.Map(2 * estimates.Count, Side, null, problem.Cancellation);
        for (int place = 0; place < estimates.Count; place++)
        {
            ((ProfileSearch down, double lower), (ProfileSearch up, double upper)) = (sides[2 * place], sides[2 * place + 1]);
            ProfilePoint[] points = [.. down.Points, new(estimates[place].Estimate, 0), .. up.Points];
            estimates[place] = estimates[place] with { Lower = lower, Upper = upper, Profile = [.. points.OrderBy(point => point.Value)] };
        }

        return sides.Select(side => side.Search.Better).OfType<Evaluation>().MaxBy(point => point.Value);

        (ProfileSearch, double) Side(int side)
        {
            var search = new ProfileSearch(problem, summit, estimates[side / 2], report.Intervals.Fall);
            return (search, search.Limit(side % 2 == 0 ? -1 : 1));
        }
    }
}
