namespace Kalmar;

/// <summary>Better places to start a search from, for the likelihoods that have many false optima: those of delays and of nonlinear paths.</summary>
internal static class Approaches
{
    // A first climb need only find the right hill.
    private const double CoarseTolerance = 0.5;

    // A delay is tried about once for each row that its range spans, as far as this many rows in all allow.
    private const int FewestDelays = 8;
    private const int AffordableDelays = 32;
    private const int MostDelays = 256;
    private const double RowsForDelays = 3e5;
    private const int BestDelays = 3;

    // The added noise lets a state drift by its own spread in this many rows.
    private const double LooseRows = 10;

    /// <summary>The best few of the points found by trying each fitted delay across its range, with the other parameters fitted to it.</summary>
    public static double[][] OverDelays(FitProblem problem, double[] start)
    {
        int[] delays =

            [
                .. problem.Searched.Where(index =>
                    problem.Model.Equations.Inputs.Any(input => input.FittedDelay is { } delay && problem.Roles.Uses(delay, index))
                ),
            ],
            others = [.. problem.Searched.Except(delays)];
        double[][] best = [];

        // Each of several delays is tried again once the others are roughly right.
        foreach (int index in delays.Concat(delays.SkipLast(1)))
        {
            (Coordinate range, double[] from) = (problem.Coordinates[index], best.FirstOrDefault(start));
            int count = Count(problem, from, index);
            Evaluation?[] points = Workers.Map(
                count,
                k =>
                    Climbed(
                        problem,
                        start
                            .Select((value, i) => delays.Contains(i) ? from[i] : value)
                            .ToArray()
                            .With(index, range.Min + (range.Max - range.Min) * (k + 0.5) / count),
                        others
                    ),
                null,
                problem.Cancellation
            );
            double Height(int k) => points.ElementAtOrDefault(k)?.Value ?? double.NegativeInfinity;
            best =
            [
                .. Matrices
                    .Range(count)
                    .Where(k => points[k] is not null && Height(k) >= Math.Max(Height(k - 1), Height(k + 1)))
                    .OrderByDescending(Height)
                    .Take(BestDelays)
                    .Select(k => points[k]!.Values),
            ];
        }

        return best;
    }

    /// <summary>
    /// Where a fit ends when every state gets ample process noise, or null. The readings then keep the path near the truth, as in
    /// multiple shooting, so that an oscillation cannot lock on a turn too many.
    /// </summary>
    public static double[]? Loosened(FitProblem problem, double[] start)
    {
        Equations equations = problem.Model.Equations;
        Estimates rough;
        try
        {
            rough = FitReport.ModelAt(problem, start).Filter(problem.Data[0], cancellationToken: problem.Cancellation);
        }
        catch (KalmarException)
        {
            return null;
        }

        int own = problem.Model.Definition.States.Count;
        double time = LooseRows * problem.Data[0].TypicalStep();
        WhiteSource Added(int state) =>
            new(
                equations.States[state].Name,
                Expression.Of(
                    MathNet.Numerics.Statistics.Statistics.Variance(rough.States[state].Mean.Where(double.IsFinite)) / time is var intensity
                    && double.IsFinite(intensity)
                        ? intensity
                        : 0
                )
            );
        Equations loose = equations with
        {
            Sources = [.. equations.Sources, .. Enumerable.Range(0, own).Select(Added)],
            States =
            [
                .. equations.States.Select(
                    (state, k) =>
                        k >= own
                            ? state
                            : state with
                            {
                                Rate = state.Rate with
                                {
                                    Sources = [.. state.Rate.Sources, new(equations.Sources.Length + k, Expression.One)],
                                },
                            }
                ),
            ],
        };
        var helped = new FitProblem(problem.Model.With(loose), problem.Data, problem.Options, null, problem.Cancellation);
        return Climbed(
            helped,
            start,
            [.. problem.Searched.Where(index => !problem.Roles.IsNoise(index) && problem.Coordinates[index].IsInside(start[index]))]
        )?.Values;
    }

    private static Evaluation? Climbed(FitProblem problem, double[] start, int[] free)
    {
        var objective = new Objective(problem);
        return objective.At(start, [.. free.Where(index => problem.Coordinates[index].IsInside(start[index]))]) is { } point
            ? new TrustRegion(objective) { Tolerance = CoarseTolerance }
                .Climb(point)
                .Point
            : null;
    }

    private static int Count(FitProblem problem, double[] values, int index)
    {
        Equations equations = problem.Model.Equations;
        double[] Delays(double value)
        {
            Real[] symbols = equations.Symbols<Real>([.. values.With(index, value).Select(Real.From)]);
            return [.. equations.Inputs.Select(input => input.FittedDelay?.Evaluate<Real>(symbols).Value ?? 0)];
        }

        double span = Delays(problem.Coordinates[index].Min)
                .Zip(Delays(problem.Coordinates[index].Max), (low, high) => Math.Abs(high - low))
                .Max(),
            rows = span / problem.Data[0].TypicalStep(),
            most = Math.Clamp(RowsForDelays / problem.Data.Sum(log => log.Rows), AffordableDelays, MostDelays);
        return (int)(double.IsNaN(rows) ? most : Math.Clamp(rows, FewestDelays, most));
    }
}
