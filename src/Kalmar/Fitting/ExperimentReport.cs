using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Turns the end of a fit into each experiment's own estimates, whose errors include the doubt of the shared parameters.</summary>
internal sealed class ExperimentReport
{
    private readonly FitProblem problem;
    private readonly Summit summit;
    private readonly double reach;
    private readonly OwnSpread[] spreads;

    // The parameters that differ between experiments, derived ones too.
    private readonly int[] symbols;

    /// <param name="problem">The fit.</param>
    /// <param name="summit">Its maximum.</param>
    /// <param name="reach">Half an interval's width in standard errors.</param>
    public ExperimentReport(FitProblem problem, Summit summit, double reach)
    {
        (this.problem, this.summit, this.reach) = (problem, summit, reach);
        symbols = problem.Model.HasOwn ? [.. Matrices.Range(problem.Model.Parameters.Count).Where(problem.Model.Equations.Differs)] : [];
        spreads = Workers.Map(
            problem.Experiments.Length,
            index => new OwnSpread(new(problem.Experiments[index]), summit.Point.Parts[index], summit.Point.Free),
            null,
            problem.Cancellation
        );
        Estimates = new(problem.Experiments.Zip(spreads, Estimate), estimate => estimate.Label);
    }

    public NamedList<ExperimentFit> Estimates { get; }

    public bool Converged => Array.TrueForAll(spreads, spread => spread.Summit.Converged);

    /// <summary>How many free own values have an effect.</summary>
    public int Effective =>
        problem.Experiments.Zip(spreads, (experiment, spread) => experiment.Searched.Length - spread.Summit.Idle.Count()).Sum();

    public IEnumerable<KalmarWarning> Warnings()
    {
        if (Where(own => !own.Converged) is { } unfinished)
            yield return new(
                "not-converged",
                $"the search for own values did not reach a maximum in {unfinished}. Try other starts or bounds, or draw those parameters from a population."
            );
        foreach (int index in problem.Experiments.Take(1).SelectMany(experiment => experiment.Searched))
        {
            string name = problem.Model.Fitted[index].Name;
            if (Where(own => own.IsOnBound(index)) is { } bounded)
                yield return new("at-bound", $"{name} is on its bound in {bounded}, and has no standard error there.");
            if (Where(own => double.IsNaN(own.Error(index))) is { } blind)
                yield return new(
                    "unidentifiable",
                    $"the readings do not determine {name} in {blind}, so its value there means nothing. Drawn from a population, as with each = \"lognormal(mu, sigma)\", it would lean on the other experiments."
                );
        }

        string? Where(Func<Summit, bool> holds) =>
            Estimates.Names.Where((_, index) => holds(spreads[index].Summit)).ToArray() is { Length: > 0 } labels
                ? Experiments.Listed(labels)
                : null;
    }

    private ExperimentFit Estimate(FitProblem experiment, OwnSpread spread)
    {
        (Model model, double[] values) = (problem.Model, spread.Point.Values);
        Dual[][] chunks =
        [
            .. Matrices
                .Range(values.Length)
                .Chunk(Dual.Partials)
                .Select(chunk => experiment.Own!.At<Dual>(Objective.Seeded(values, chunk))),
        ];
        (Real Centre, Real Scatter)[] populations = experiment.Own!.Populations<Real>(Array.ConvertAll(values, Real.From));
        return new(
            experiment.Data[0].Label!,
            spread.Point.LogLikelihood,
            spread.Point.Readings,
            new(symbols.Select(Of), estimate => estimate.Name)
        )
        {
            Spread = spread,
            Symbols = experiment.Own,
            Populations = [.. populations.Select(population => (population.Centre.Value, population.Scatter.Value))],
        };

        ParameterEstimate Of(int symbol)
        {
            (Parameter parameter, double value) = (model.Parameters[symbol], chunks[0][symbol].Value);
            var estimate = new ParameterEstimate(parameter, value);
            double Partial(int index) => chunks[index / Dual.Partials][symbol].Partial(index % Dual.Partials);
            if (Array.FindIndex(model.Fitted, fitted => fitted.Name == parameter.Name) is var own && spread.Summit.IsOnBound(own))
                return spread.Summit.Stuck[own] == Edge.OnMin
                    ? estimate with
                    {
                        AtBound = true,
                        Lower = parameter.Min,
                    }
                    : estimate with
                    {
                        AtBound = true,
                        Upper = parameter.Max,
                    };

            Vector<double> byOwn = CreateVector.Dense(Array.ConvertAll(spread.Own, Partial)),
                byShared = CreateVector.Dense(summit.Point.Free.Length, k =>
                    Partial(summit.Point.Free[k]) + spread.Slopes.Column(k) * byOwn
                );
            bool isKnown =
                summit.Curvature.IsPeak
                && summit.Curvature.Determines(byShared)
                && spread.Summit.Curvature.IsPeak
                && spread.Summit.Curvature.Determines(CreateVector.Dense(Array.ConvertAll(spread.Summit.Point.Free, Partial)))
                && !spread.Summit.Stuck.Keys.Any(index => !spread.Summit.IsOnBound(index) && Partial(index) != 0);
            if (!isKnown)
                return estimate;
            double error = Math.Sqrt(byOwn * (spread.Covariance * byOwn) + byShared * (summit.Curvature.Covariance * byShared));
            var range = new Coordinate(parameter.Min, parameter.Max);
            return estimate with
            {
                StandardError = error,
                Lower = Intervals.Within(range, value, error, -reach),
                Upper = Intervals.Within(range, value, error, reach),
            };
        }
    }
}
