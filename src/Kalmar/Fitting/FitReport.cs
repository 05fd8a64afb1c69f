using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Turns the end of a search into estimates, intervals and plain words.</summary>
internal sealed class FitReport
{
    // A derived interval that is this many times narrower or wider than the plain one has met a bend that the ellipsoid cannot follow.
    private const double MostNarrowing = 2;
    private const double MostWidening = 4;

    // Taking this from a variance's logarithm is as good as removing the noise.
    private const double Silencing = -60;

    // With more wild readings than this, it means something if most come in runs.
    private const int ManyOutliers = 20;

    private readonly FitProblem problem;
    private readonly Summit summit;
    private readonly Model model;

    public FitReport(FitProblem problem, Summit summit)
    {
        (this.problem, this.summit, model) = (problem, summit, ModelAt(problem, summit.Point));
        Intervals = new(problem, summit);
        Equations equations = model.Equations;
        int[] free = summit.Point.Free,
            all = [.. Enumerable.Range(0, model.Fitted.Length)];
        Dual[][] chunks =
        [
            .. all.Chunk(Dual.Partials).Select(chunk => equations.Symbols<Dual>(Objective.Seeded(summit.Point.Values, chunk))),
        ];
        HashSet<int> estimated = [];
        List<Vector<double>?> gradients = [];
        for (int symbol = 0, fitted = 0; symbol < equations.Parameters.Length; symbol++)
        {
            CompiledParameter parameter = equations.Parameters[symbol];
            if (model.HasOwn && equations.Differs(symbol))
            {
                fitted += parameter.IsOwn ? 1 : 0;
                continue;
            }

            if (parameter.Kind != ParameterKind.Fitted && !parameter.Expression.Uses(estimated.Contains))
                continue;
            estimated.Add(symbol);
            double Partial(int index) => chunks[index / Dual.Partials][symbol].Partial(index % Dual.Partials);
            Vector<double> gradient = CreateVector.Dense(free.Length, k => Partial(free[k]));
            bool isKnown =
                summit.Curvature.IsPeak
                && free.Any(index => Partial(index) != 0)
                && summit.Curvature.Determines(gradient)
                && !summit.Stuck.Any(pair => !summit.IsOnBound(pair.Key) && Partial(pair.Key) != 0);
            gradients.Add(isKnown ? gradient : null);
            ParameterEstimate estimate =
                parameter.Kind == ParameterKind.Fitted ? Fitted(symbol, fitted++, gradients[^1]) : Derived(symbol, gradients[^1]);
            Estimates.Add(
                estimate with
                {
                    IsSetByBounds =
                        estimate.AtBound
                        || (
                            estimate.IsDerived
                            && all.All(index => summit.IsOnBound(index) || !problem.Roles.Uses(parameter.Expression, index))
                        ),
                }
            );
        }

        Covariances = new double[gradients.Count, gradients.Count];
        foreach ((int i, Vector<double>? first) in gradients.Index())
        {
            Vector<double>? spread = first is null ? null : summit.Curvature.Covariance * first;
            foreach ((int j, Vector<double>? second) in gradients.Take(i + 1).Index())
                Covariances[i, j] = Covariances[j, i] = spread is null || second is null ? double.NaN : spread * second;
        }
    }

    /// <summary>The fitted and derived parameters, with intervals from the Hessian.</summary>
    public List<ParameterEstimate> Estimates { get; } = [];

    public Intervals Intervals { get; }

    private double[,] Covariances { get; }

    /// <summary>The model with these values of the shared parameters as their starts.</summary>
    public static Model ModelAt(FitProblem problem, double[] values) =>
        problem.Model.WithParameters(Named(problem, problem.Searched, values));

    /// <summary>The model with a point's shared values as its starts, and its experiments' own values.</summary>
    public static Model ModelAt(FitProblem problem, Evaluation point)
    {
        (Model model, double[][] byLog) = (ModelAt(problem, point.Values), problem.ValuesByLog(point));
        int[] own = [.. Matrices.Range(model.Fitted.Length).Except(problem.Searched)];
        return own.Length == 0
            ? model
            : model.Knowing(
                problem.Experiments.Select(experiment => new ExperimentDefinition(
                    experiment.Data[0].Label!,
                    Named(problem, own, byLog[experiment.Logs[0]])
                ))
            );
    }

    public FitResult Result(Ranking ranking)
    {
        Optimum[] optima =
        [
            .. ranking.Optima.Select(optimum => new Optimum(
                optimum.End.Point.LogLikelihood,
                optimum.Searches,
                optimum.End.Converged,
                Named(problem, problem.Searched, optimum.End.Point.Values).AsReadOnly()
            )),
        ];
        Outlier[] outliers =
        [
            .. problem
                .Data.Index()
                .Where(log => log.Item.Exclusions.Count > 0)
                .SelectMany(log => Outliers(log.Index, model.Filter(log.Item))),
        ];
        var own = new ExperimentReport(problem, summit, Intervals.Reach);
        return new()
        {
            Model = model,
            Experiments = own.Estimates,
            Data = problem.Data,
            Parameters = new(Estimates, estimate => estimate.Name),
            Converged = summit.Converged && own.Converged,
            LogLikelihood = summit.Point.LogLikelihood,
            Readings = summit.Point.Readings,
            Optima = optima.AsReadOnly(),
            Outliers = outliers.AsReadOnly(),
            Covariances = Covariances,
            Effective = problem.Searched.Length - summit.Idle.Count() + own.Effective,
            ProfileFall = Intervals.Fall,
            Warnings =
            [
                .. model.WarningsFor(problem.Data),
                .. problem.Roles.UnusedSignals(),
                .. Diagnoses(ranking, outliers),
                .. own.Warnings(),
                .. problem.Modes.Warnings(summit.Point.Values),
                .. Misfits.Of(problem, summit, Intervals.IsNoiseFitted),
                .. BatchFilter.Approximations(model, problem.Data, problem.Cancellation),
            ],
        };
    }

    private static Dictionary<string, double> Named(FitProblem problem, int[] indexes, double[] values) =>
        indexes.ToDictionary(index => problem.Model.Fitted[index].Name, index => values[index]);

    private static IEnumerable<Outlier> Outliers(int experiment, Estimates run) =>
        from row in Enumerable.Range(0, run.Rows)
        from sensor in run.Sensors
        where sensor.Use[row] == ReadingUse.Rejected
        select new Outlier(experiment, row, sensor.Name, sensor.Reading[row], sensor.Residual(row));

    private double StandardError(Vector<double>? gradient) =>
        gradient is null ? double.NaN : Math.Sqrt(gradient * (summit.Curvature.Covariance * gradient));

    private ParameterEstimate Fitted(int symbol, int index, Vector<double>? gradient)
    {
        Coordinate range = problem.Coordinates[index];
        if (summit.IsOnBound(index))
            return summit.Stuck[index] == Edge.OnMin
                ? new(model.Parameters[symbol]) { AtBound = true, Lower = range.Min }
                : new(model.Parameters[symbol]) { AtBound = true, Upper = range.Max };
        double error = StandardError(gradient);
        return gradient is null
            ? new(model.Parameters[symbol])
            : new(model.Parameters[symbol])
            {
                StandardError = error,
                Lower = Intervals.At(index, error, -1),
                Upper = Intervals.At(index, error, 1),
            };
    }

    /// <summary>The interval's ends are the quantity's values at the two points of the error ellipsoid where it is most extreme.</summary>
    private ParameterEstimate Derived(int symbol, Vector<double>? gradient)
    {
        var estimate = new ParameterEstimate(model.Parameters[symbol]) { StandardError = StandardError(gradient) };
        if (gradient is null)
            return estimate;
        Vector<double> direction = summit.Curvature.Covariance * gradient / estimate.StandardError;
        (double lower, double upper, double half) = (At(-1), At(1), Intervals.Reach * estimate.StandardError);
        bool isSound =
            lower < estimate.Estimate
            && estimate.Estimate < upper
            && upper - lower > 2 * half / MostNarrowing
            && upper - lower < 2 * half * MostWidening;
        return isSound
            ? estimate with
            {
                Lower = lower,
                Upper = upper,
            }
            : estimate with
            {
                Lower = estimate.Estimate - half,
                Upper = estimate.Estimate + half,
            };

        double At(double sign)
        {
            double[] values = [.. summit.Point.Values];
            foreach ((int k, int index) in summit.Point.Free.Index().Where(free => direction[free.Index] != 0))
            {
                double error = Math.Sqrt(summit.Curvature.Covariance[k, k]);
                values[index] = Intervals.At(index, error, sign * direction[k] / error);
            }

            return model.Equations.Symbols<Real>([.. values.Select(Real.From)])[symbol].Value;
        }
    }

    private IEnumerable<KalmarWarning> Diagnoses(Ranking ranking, Outlier[] outliers)
    {
        if (model.Fitted.Length == 0)
            yield return new(
                "nothing-fitted",
                "the model has no fitted parameter. Give one a start, as in R = { start = 5, min = 0 }; in code, set IsFitted."
            );
        if (!summit.Converged)
            yield return new(
                "not-converged",
                $"the fit did not reach a maximum; this is its best point. {WhyStopped()} Try other starts, more of them, bounds, or fixing a parameter."
            );
        foreach ((int index, Edge edge) in summit.Stuck.OrderBy(pair => pair.Key))
            yield return edge == Edge.NoEffect ? NoEffect(model.Fitted[index].Name) : AtEdge(index, edge);

        // At a kink one slope dwarfs all others, which only looks like parameters that cannot be told apart.
        foreach (
            string[] names in (summit.Stop == Stop.Kink ? [] : summit.Curvature.Inseparable()).Select(set =>
                set.Select(k => model.Fitted[summit.Point.Free[k]].Name).ToArray()
            )
        )
        {
            yield return names.Length == 1
                ? NoEffect(names[0])
                : new(
                    "unidentifiable",
                    $"the data cannot separate {Words.List(names)}: other values of them fit exactly as well, so they have no standard errors. Fix one of them, or give it a prior."
                );
        }

        if (ranking.Optima.Skip(1).Select(optimum => optimum.End).FirstOrDefault(end => Ranking.IsRival(summit, end)) is { } rival)
            yield return SeveralOptima(rival, ranking.Differences(summit, rival));
        if (outliers.Length == 0)
            yield break;
        HashSet<(int, string, int)> places = [.. outliers.Select(outlier => (outlier.Experiment, outlier.Sensor, outlier.Row))];
        bool areBursts =
            outliers.Length > ManyOutliers
            && 2 * places.Count(place => places.Contains(place with { Item3 = place.Item3 - 1 })) > outliers.Length;
        yield return new(
            "outliers",
            $"left out {Words.Count(outliers.Length, "wild reading")}.{(areBursts ? " Most come in runs, which points to something that the model lacks more than to a faulty sensor." : "")}"
        );
    }

    private string WhyStopped() =>
        summit.Stop switch
        {
            Stop.OutOfSteps => "The likelihood was still rising when the search ran out of steps.",
            Stop.Blocked =>
                $"The likelihood rises towards values that have no answer{(summit.Obstacle is { } reason ? $": {reason}" : ".")}",
            Stop.Stalled => "No step gains what the slope promises, as at a kink or where rounding takes over.",
            Stop.Kink =>
                "The likelihood has a kink here, as when an estimate touches a bound or a switch, or meets an infinite slope such as that of sqrt at 0.",
            _ => summit.Curvature.IsPeak
                ? "The search stopped on a ridge that still rises."
                : "The search stopped where the likelihood is level but does not fall away on all sides.",
        };

    private KalmarWarning AtEdge(int index, Edge edge)
    {
        (string name, double bound) = (model.Fitted[index].Name, edge == Edge.OnMin ? model.Fitted[index].Min : model.Fitted[index].Max);
        string? silent =
            bound == 0 && problem.Roles.PopulationOf(index) is { } population && problem.Roles.Uses(population.Scatter, index)
                ? "The experiments differ no more than their noise explains"
            : IsNeedlessNoise(index, edge is Edge.OnMax or Edge.RunsUp ? 1 : -1) ? "The data shows no such noise"
            : null;
        return edge is Edge.OnMin or Edge.OnMax
            ? new(
                "at-bound",
                $"{name} is on its bound {Words.Number(bound)}, and has no standard error. {silent ?? (bound == 0 ? "The data shows no need for that part of the model" : "The bound may be too tight")}; a profile gives its interval."
            )
            : new(
                "unidentifiable",
                $"{name} runs away {(edge == Edge.RunsUp ? "upwards" : "downwards")} and the data sets it no limit, so its value means nothing. {silent ?? "Either the log is too short to show it, or that part of the model is standing in for something that is missing"}."
            );
    }

    /// <summary>Whether the parameter is heading for less of a noise, and none of that noise at all would fit no worse.</summary>
    private bool IsNeedlessNoise(int index, int direction)
    {
        double[] values = summit.Point.Values;
        return problem.Roles.SizeOf(index, values) is { } size
            && size.LogSlope(values[index]) * direction < 0
            && new Objective(problem).At(values.With(index, size.Moved(values[index], Silencing)), []) is { } silent
            && (silent.Value > summit.Point.Value || Ranking.AreEqual(silent, summit.Point));
    }

    private KalmarWarning SeveralOptima(Summit rival, IEnumerable<int> differences)
    {
        string values = Words.List(
                differences.Select(index => $"{model.Fitted[index].Name} = {Words.Number(rival.Point.Values[index], 4)}")
            ),
            where = differences.Any() ? $", with {values}," : "";
        return new(
            "several-optima",
            Ranking.AreEqual(rival.Point, summit.Point)
                    ? $"another optimum{where} fits exactly as well. This one is the nearer to the starts; only bounds, a prior or another sensor can choose between them."
                : rival.Point.Value > summit.Point.Value
                    ? $"another optimum{where} fits slightly better, but is aliased: it turns more than half a turn between rows. Start there if that is what you mean."
                : $"another optimum{where} fits almost as well, and the intervals do not cover it. Compare the optima before you rely on this one."
        );
    }

    private static KalmarWarning NoEffect(string name) =>
        new(
            "unidentifiable",
            $"{name} has no effect on the fit at this point, so its value means nothing. Fix it, or check that the data excites that part of the model."
        );
}
