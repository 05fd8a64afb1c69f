using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Kalmar;

/// <summary>
/// Finds wild readings by turns: gate the residuals, fit without the doubted readings, and gate again, until the set stays the
/// same. The gate is so wide that clean data loses almost nothing, which leaves its variances unbiased.
/// </summary>
internal static class OutlierSearch
{
    private const int MostRounds = 16;

    // The share of clean logs that lose a reading, on either side of its prediction, and the narrowest gate in sds.
    private const double FalseAlarms = 0.05;
    private const double NarrowestGate = 4;

    // The residuals' median may narrow the gate to the first share, unless that doubts more than the second of all cells.
    private const double LeastSpread = 0.02;
    private const double MostDoubted = 0.25;

    // How many accepted readings to try doubting, how many of them in vain, and how far before a run they may lie.
    private const int MostSuspects = 30;
    private const int MostMisses = 9;
    private const int FarthestSuspect = 8;

    /// <summary>The problem without its wild readings, and the best point found on the way.</summary>
    public static (FitProblem Problem, double[] Start) Clean(FitProblem original)
    {
        FitProblem problem = original;
        Summit summit = GlobalSearch.Run(problem, problem.Starts).Best;
        double gate = Gate(summit.Point.Readings);
        bool trustsScale = false;
        for (int round = 0; round < MostRounds; round++)
        {
            // Until the wild readings are out they inflate the fitted noise, so measure the residuals' spread by their median.
            Model model = FitReport.ModelAt(problem, summit.Point);
            trustsScale |= round >= MostRounds / 2;
            double[] gates = [.. Spreads(model, problem).Select(spread => gate * (trustsScale ? 1 : Math.Clamp(spread, LeastSpread, 1)))];
            Dataset[] cleaned = [.. original.Data.Select(log => Doubt(model.InExperiment(log), log, gates, problem.Cancellation))];
            if (
                !trustsScale
                && cleaned.Sum(Doubted)
                    > original.Timelines.Sum(timeline => timeline.Table.Count) * (double)model.Sensors.Count * MostDoubted
            )
            {
                trustsScale = true;
            }
            else if (!cleaned.Zip(problem.Data).All(pair => HaveSameExclusions(pair.First, pair.Second)))
            {
                problem = original.On(cleaned);
                Summit? onward = GlobalSearch.From(problem, summit.Point.Values);
                summit = onward is { IsDoubtful: false }
                    ? onward
                    : GlobalSearch.Adding(problem, GlobalSearch.Run(problem, problem.Starts), onward is null ? [] : [onward]).Best;
            }
            else if (trustsScale)
            {
                break;
            }
            else
            {
                trustsScale = true;
            }
        }

        return (problem, summit.Point.Values);
    }

    /// <summary>How many sds from its prediction a reading may lie, in a log of this many.</summary>
    public static double Gate(int readings) => Math.Max(NarrowestGate, -Normal.InvCDF(0, 1, FalseAlarms / 2 / Math.Max(1, readings)));

    private static int Doubted(Dataset log) => log.Exclusions.Values.Sum(rows => rows.AsSpan().Count(true));

    private static bool HaveSameExclusions(Dataset first, Dataset second) =>
        Doubted(first) == Doubted(second) && second.Exclusions.All(pair => first.Exclusions[pair.Key].AsSpan().SequenceEqual(pair.Value));

    private static IEnumerable<double> Spreads(Model model, FitProblem problem)
    {
        Estimates[] runs = [.. problem.Data.Select(log => model.Filter(log, cancellationToken: problem.Cancellation))];
        return model.Sensors.Select(name =>
            runs.SelectMany(run => Enumerable.Range(0, run.Rows).Select(run.Sensors[name].Residual))
                .Where(double.IsFinite)
                .Select(Math.Abs)
                .DefaultIfEmpty(1)
                .Median() / Normal.InvCDF(0, 1, 0.75)
        );
    }

    /// <summary>
    /// Gates a log. A wild reading can pass where the prediction is wide, as at the start, and then the good ones after it fail.
    /// So before each run of rejections, see whether doubting an accepted reading leaves fewer in doubt.
    /// </summary>
    private static Dataset Doubt(Model model, Dataset log, double[] gates, CancellationToken cancellationToken)
    {
        Dictionary<string, bool[]> forced = model.Sensors.ToDictionary(name => name, _ => new bool[log.Rows]);
        Dataset best = Gated();
        HashSet<(string, int)> tried = [];
        for (
            int misses = 0;
            misses < MostMisses
                && tried.Count < MostSuspects
                && Suspects(model, log, best).Where(tried.Add).Take(1).ToArray() is [var (sensor, row)];

        )
        {
            forced[sensor][row] = true;
            Dataset other = Gated();
            forced[sensor][row] = Doubted(other) < Doubted(best);
            (best, misses) = forced[sensor][row] ? (other, misses) : (best, misses + 1);
        }

        return best;

        Dataset Gated() =>
            log.Excluding(
                model
                    .Filter(log.Excluding(forced), new() { SensorGates = gates }, null, cancellationToken)
                    .Sensors.ToDictionary(sensor => sensor.Name, sensor => sensor.Use.Select(use => use == ReadingUse.Rejected).ToArray())
            );
    }

    /// <summary>The readings just before each run of two or more doubted ones, longest runs first.</summary>
    private static IEnumerable<(string Sensor, int Row)> Suspects(Model model, Dataset log, Dataset gated)
    {
        var table = RowTable.Bind(model, log);
        List<(int Length, string Sensor, int Row)> suspects = [];
        foreach ((int sensor, string name) in model.Sensors.Index())
        {
            bool[] doubted = gated.Exclusions[name];
            int[] rows = [.. Enumerable.Range(0, log.Rows).Where(row => !double.IsNaN(table.Readings(sensor)[row]))];
            for (int first = 0, length; first < rows.Length; first += length + 1)
            {
                length = 0;
                while (first + length < rows.Length && doubted[rows[first + length]])
                    length++;
                for (
                    int back = 1;
                    length > 1 && back <= Math.Min(first, Math.Min(FarthestSuspect, model.Equations.States.Length + 1));
                    back++
                )
                    suspects.Add((length, name, rows[first - back]));
            }
        }

        return suspects.OrderByDescending(suspect => suspect.Length).Select(suspect => (suspect.Sensor, suspect.Row));
    }
}
