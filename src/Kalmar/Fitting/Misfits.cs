using MathNet.Numerics.Distributions;

namespace Kalmar;

/// <summary>A fit's errors assume white, normal residuals. Says so where they are plainly not; validation is the finer test.</summary>
internal static class Misfits
{
    private const int FewestForWhiteness = 100;
    private const int Lags = 20;

    // An autocorrelation is far from white above the first, and at the second number of standard errors.
    private const double StrongCorrelation = 0.1;
    private const double ClearCorrelation = 5;

    // The share of clean logs in which some reading is called wild.
    private const double FalseAlarms = 1e-3;

    // At most this share of a sensor's readings can be wild, and each is at least so many times the root mean square of them all.
    private const double MostWild = 0.1;
    private const double LeastWild = 2;
    private const int MostNamed = 5;

    public static IEnumerable<KalmarWarning> Of(FitProblem problem, Summit summit, bool isNoiseFitted)
    {
        if (summit.Point.Free.Length == 0 && problem.Experiments.Length == 0)
            yield break;
        IReadOnlyList<string> sensors = problem.Model.Sensors;
        List<double>[] lists = [.. sensors.Select(_ => new List<double>())];
        List<int>[] spent = [.. problem.ValuesByLog(summit.Point).Select((values, log) => Collect(problem, log, values, lists))];
        double[][] residuals = [.. lists.Select(list => list.ToArray())];

        // Each own value takes up a residual, which by itself correlates the others of a short experiment.
        int owns = problem.Experiments.Length * (problem.Starts.Length - problem.Searched.Length);
        string[] coloured =
        [
            .. sensors.Where((_, sensor) => 2 * owns < StrongCorrelation * residuals[sensor].Length && IsColoured(residuals[sensor])),
        ];
        if (coloured.Length > 0)
            yield return new(
                "poor-fit",
                $"the residuals of {Words.List(coloured)} are far from white, so the model lacks something, and the estimates may be off by much more than their errors. Validate the fit to see what."
            );

        foreach ((int sensor, double[] own) in problem.Options.Robust ? [] : residuals.Index())
        {
            int[] wild = Wild(own, summit.Curvature.Rank, FalseAlarms / sensors.Count, isNoiseFitted);
            if (wild.Length == 0)
                continue;
            HashSet<int> named = [.. wild.OrderByDescending(place => Math.Abs(own[place])).Take(MostNamed)];
            IEnumerable<string> places = Places(problem, sensor, spent)
                .Where((_, place) => named.Contains(place))
                .Select(place => Describe(problem.Data[place.Log], place.Row));
            yield return new(
                "wild-readings",
                $"{sensors[sensor]} has {Words.Count(wild.Length, "reading")} further from the prediction than chance can explain, {(wild.Length > MostNamed ? "the worst " : "")}at {Words.List(places)}. Wild readings drag the estimates; fit with --robust to leave them out."
            );
        }
    }

    /// <summary>Whether some sensor's residuals are far from white at this point.</summary>
    public static bool AreColoured(FitProblem problem, Evaluation point)
    {
        List<double>[] lists = [.. problem.Model.Sensors.Select(_ => new List<double>())];
        foreach ((int log, double[] values) in problem.ValuesByLog(point).Index())
            Collect(problem, log, values, lists);
        return Array.Exists(lists, residuals => IsColoured([.. residuals]));
    }

    /// <summary>Adds a log's standardised residuals to each sensor's, and gives the readings that were spent.</summary>
    private static List<int> Collect(FitProblem problem, int log, double[] values, List<double>[] residuals)
    {
        // In dual numbers only because the search has already had that code compiled.
        Timeline timeline = problem.Timelines[log];
        using var pass = new InnovationPass<Dual>(
            timeline,
            timeline.Equations.Symbols<Dual>(Objective.Seeded(values, [])),
            problem.LeftOut?[log]
        );
        while (pass.MoveNext())
        {
            foreach ((int index, int sensor) in pass.Sensors.Index().Where(result => result.Item != InnovationPass<Dual>.AtLimit))
                residuals[sensor].Add(pass.Innovations[index].Value / Math.Sqrt(pass.Variances[index].Value));
        }

        return pass.Spent;
    }

    private static bool IsColoured(double[] residuals) =>
        residuals.Length >= FewestForWhiteness
        && Array.Exists(ResidualTests.Autocorrelation(residuals, Lags), value =>
            Math.Abs(value) > Math.Max(StrongCorrelation, ClearCorrelation / Math.Sqrt(residuals.Length))
        );

    /// <summary>
    /// The places of the wild residuals. They inflate a fitted noise and hide each other, so each of the largest is measured against
    /// the spread of those smaller than itself, as in Rosner's test (1983).
    /// </summary>
    private static int[] Wild(double[] residuals, int parameters, double level, bool isNoiseFitted)
    {
        int count = residuals.Length;
        double squares = 0;
        foreach (double residual in residuals)
            squares += residual * residual;
        double tail = level / 2 / Math.Max(1, count),
            gate = -Normal.InvCDF(0, 1, tail),
            least = isNoiseFitted ? LeastWild * Math.Sqrt(squares / count) : gate;
        List<int> largest = [];
        for (int place = 0; place < count; place++)
        {
            if (Math.Abs(residuals[place]) > least)
                largest.Add(place);
        }

        largest.Sort((first, second) => Math.Abs(residuals[second]).CompareTo(Math.Abs(residuals[first])));
        int most = Math.Max(1, (int)(MostWild * count)),
            wild = !isNoiseFitted && largest.Count <= most ? largest.Count : 0;
        for (int rank = 0; rank < Math.Min(most, largest.Count) && count - rank - 1 - parameters is > 0 and var freedom; rank++)
        {
            double size = Math.Abs(residuals[largest[rank]]);
            squares -= size * size;
            double score = size / Math.Sqrt(Math.Max(Real.Epsilon * size * size, squares) / freedom);
            if (rank >= wild && score > gate && StudentT.CDF(0, 1, freedom, -score) < tail)
                wild = rank + 1;
        }

        // A wild reading pulls the estimate after it, so the good ones that follow seem wild the other way.
        List<int> causes = [];
        int previous = int.MinValue;
        foreach (int place in largest.Take(wild).Order())
        {
            if (place != previous + 1 || residuals[place] * residuals[causes[^1]] > 0)
                causes.Add(place);
            previous = place;
        }

        return [.. causes];
    }

    /// <summary>The log and row of each of a sensor's residuals.</summary>
    private static IEnumerable<(int Log, int Row)> Places(FitProblem problem, int sensor, List<int>[] spent) =>
        problem.Timelines.SelectMany(
            (timeline, log) =>
            {
                int[] readings =
                [
                    .. Matrices.Range(timeline.Events.Length).Where(at => timeline.Events[at].Kind is EventKind.Snapshot or EventKind.Mean),
                ];
                return from ordinal in problem.Counted(log, spent[log]).TakeWhile(ordinal => ordinal < readings.Length)
                    where
                        timeline.Events[readings[ordinal]].Sensor == sensor
                        && !timeline.Equations.Sensors[sensor].Range.IsAtLimit(timeline.Events[readings[ordinal]].Value)
                    select (log, timeline.Rows[readings[ordinal]]);
            }
        );

    private static string Describe(Dataset log, int row) =>
        $"time {log.TimeText(row)}{log.InExperiment} ({(log.Lines is { } lines && (log.RowFiles?[row] ?? log.File) is { } file ? $"{file}:{lines[row]}" : $"row {row}")})";
}
