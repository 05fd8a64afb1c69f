using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Where one search ended. The point's free parameters are those not listed here.</summary>
/// <param name="Point">The best point.</param>
/// <param name="Curvature">The objective's shape there.</param>
/// <param name="Stuck">By parameter, why it was taken out of the search.</param>
internal sealed record Summit(Evaluation Point, Curvature Curvature, IReadOnlyDictionary<int, Edge> Stuck)
{
    // At a maximum, a Newton step would gain less than this.
    private const double LeftToGain = 1e-4;

    // No more than this is put down to rounding that has gathered over the rows.
    private const double MostGathered = 0.01;

    /// <summary>The spike that it lies on, if it is no true maximum for that reason.</summary>
    public Spike? Spike { get; init; }

    /// <summary>How many steps of integration the search took.</summary>
    public long Steps { get; init; }

    /// <summary>Why its last climb ended.</summary>
    public Stop Stop { get; init; }

    /// <summary>Why the last trial point without a value had none.</summary>
    public string? Obstacle { get; init; }

    public bool Converged => Stop != Stop.Kink && Curvature.IsPeak && Curvature.Promise < LeftToGain + Point.FalsePromise + Gathered;

    /// <summary>Whether it looks like a place where a search stalls: part of the model switched off, or not a maximum at all.</summary>
    public bool IsDoubtful => !Converged || Spike is not null || Stuck.Count > 0 || Curvature.Inseparable().Any();

    /// <summary>The fitted parameters that have no effect here.</summary>
    public IEnumerable<int> Idle =>
        Stuck
            .Keys.Where(index => Stuck[index] == Edge.NoEffect)
            .Concat(Curvature.Inseparable().Where(set => set.Length == 1).Select(set => Point.Free[set[0]]));

    /// <summary>The false promise if every row's rounding falls the same way, as when a tiny drift is added to a huge level.</summary>
    private double Gathered => Math.Min(MostGathered, Point.FalsePromise * Point.Readings * Point.Readings);

    public bool IsOnBound(int index) => Stuck.TryGetValue(index, out Edge edge) && edge is Edge.OnMin or Edge.OnMax;

    /// <summary>A fitted parameter's standard error: zero on a bound, and NaN if the data does not determine it.</summary>
    public double Error(int index) =>
        IsOnBound(index) ? 0
        : Array.IndexOf(Point.Free, index) is >= 0 and var k
        && Curvature.Determines(CreateVector.Dense(Point.Free.Length, i => i == k ? 1.0 : 0))
            ? Math.Sqrt(Curvature.Covariance[k, k])
        : double.NaN;
}

/// <summary>Why a bounded parameter has no maximum inside its range.</summary>
internal enum Edge
{
    OnMin,
    OnMax,
    RunsUp,
    RunsDown,
    NoEffect,
}

/// <summary>One search from one start: climb, step off plateaus, put parameters on their bounds, and check that the end is a maximum.</summary>
internal sealed class LocalSearch(Objective objective)
{
    // A difference in log-likelihood that is surely real, though far too small to matter.
    private const double Noticeable = 2e-6;

    // How often to climb again after a step along the Hessian's direction, and after a step off a plateau.
    private const int MostPolishes = 8;
    private const int MostPlateaus = 10;

    // A Newton step that promises less than the first is not tried, and one that gains less than the second is not taken.
    private const double Polished = 1e-7;
    private const double LeastGain = 1e-9;
    private const int MostShortenings = 8;

    // A start on a bound is tried this many powers of 100 to either side of a distance of 1.
    private const int ScalesToTry = 15;

    // With less information than this for a factor of e, a parameter may be on a plateau. A scan of it ends at this fall.
    private const double PlateauInformation = 0.5;
    private const double ScanFall = 3;
    private const int MostDecades = 40;

    private readonly FitProblem problem = objective.Problem;
    private readonly Dictionary<int, Edge> stuck = [];
    private Stop stop;

    /// <summary>The best end so far. A search that heads for it gives it as its own, and one that cannot come near it gives up.</summary>
    public Summit? Known { get; init; }

    // A slow climb sometimes finds a way up in the end, and only a nonlinear model's passes are too dear to wait for that.
    private double Rival =>
        Known is { Spike: null } && !problem.Model.IsLinear ? Known.Point.Value - Ranking.Close : double.NegativeInfinity;

    /// <summary>Searches from a start, or gives null if the objective has no value there.</summary>
    public Summit? Run(double[] start)
    {
        if (Climb(start, problem.Searched) is not { } point)
            return null;
        for (int round = 0; ; round++)
        {
            if (stop == Stop.KnownPeak)
                return Known! with { Steps = objective.Steps };
            var curvature = new Curvature(objective, point);
            if (
                round == MostPolishes
                || stop is Stop.Kink or Stop.Outclassed
                || (curvature.IsPeak && curvature.Promise < Polished + point.FalsePromise)
                || Along(point, curvature.Uphill ?? curvature.NewtonStep, curvature.Uphill is not null) is not { } better
            )
                return new(point, curvature, stuck)
                {
                    Stop = stop,
                    Steps = objective.Steps,
                    Obstacle = objective.Failure?.Reason,
                };
            point = Climb(better.Values, problem.Searched) ?? better;
        }
    }

    /// <summary>The highest point that moving these parameters reaches from a start.</summary>
    public Evaluation? Climb(double[] start, int[] free, double tolerance = TrustRegion.FineTolerance)
    {
        if (objective.At(Inside(start, free), free) is not { } point)
            return null;

        for (int round = 0; round < MostPlateaus; round++)
        {
            (point, stop) = new TrustRegion(objective)
            {
                Tolerance = tolerance,
                KnownPeak = Known is { IsDoubtful: false } ? Known.Point : null,
                Rival = Rival,
            }.Climb(point);
            if (stop is Stop.KnownPeak or Stop.Kink or Stop.Outclassed)
                return point;
            stuck.Clear();
            if (LeavePlateau(point) is not { } values || objective.At(values, free) is not { } moved)
                break;
            point = moved;
        }

        if (stuck.Count == 0)
            return point;
        double[] settled = [.. point.Values];
        foreach (int index in stuck.Keys.Where(index => stuck[index] is Edge.OnMin or Edge.OnMax))
        {
            // The bound itself may have no value, as a time constant of zero has none.
            double[] onBound = settled.With(
                index,
                stuck[index] == Edge.OnMin ? problem.Coordinates[index].Min : problem.Coordinates[index].Max
            );
            settled = objective.Gain(objective.At(onBound, []), ref point) > -Noticeable - point.Rounding ? onBound : settled;
        }

        int[] rest = [.. free.Except(stuck.Keys)];
        if ((objective.At(settled, rest) ?? objective.At(point.Values, rest)) is { } end)
            (point, stop) = new TrustRegion(objective) { Tolerance = tolerance }.Climb(end);
        return point;
    }

    /// <summary>A start on a bound has no logarithm and shows no scale, so try every scale.</summary>
    public double[] Inside(double[] start, int[] free)
    {
        foreach (int index in free.Where(index => !problem.Coordinates[index].IsInside(start[index])))
        {
            Coordinate range = problem.Coordinates[index];
            double direction = start[index] <= range.Min ? 1 : -1,
                width = !Coordinate.IsRemote(direction > 0 ? range.Max : range.Min, start[index]) ? (range.Max - range.Min) / 2 : 1;
            double[][] trials =
            [
                .. Enumerable
                    .Range(-ScalesToTry, 2 * ScalesToTry + 1)
                    .OrderBy(Math.Abs)
                    .Select(k => start[index] + direction * width * Math.Pow(100, k))
                    .Where(range.IsInside)
                    .Select(value => start.With(index, value)),
            ];
            start = trials.MaxBy(trial => Math.Round(new Objective(problem).At(trial, [])?.Value ?? double.NegativeInfinity, 1)) ?? start;
        }

        return start;
    }

    /// <summary>
    /// A logarithmic coordinate flattens out towards both ends, where the gradient says nothing. Scans each such parameter by
    /// decades. Gives a better point if there is one, and otherwise notes which ends are as good as the point itself.
    /// </summary>
    private double[]? LeavePlateau(Evaluation point)
    {
        double noticeable = Noticeable + point.Rounding;
        (double[]? best, double bestGain) = (null, noticeable);
        foreach ((int k, int index) in point.Free.Index())
        {
            Coordinate range = problem.Coordinates[index];
            double value = point.Values[index];

            // A start that is tiny beside the answer looks like a parameter with no effect, until the whole step is tried.
            if (
                !range.Confines(value)
                && point.Information[k, k] > 0
                && point.Gradient[k] / point.Information[k, k] is var step
                && step * point.Gradient[k] > 10 * noticeable
                && range.IsInside(value + step)
            )
                Try(value + step);
            if (!range.IsBounded || point.Information[k, k] * range.Slope(value) * range.Slope(value) > PlateauInformation)
                continue;
            double towards = range.NearerBound(value) == range.Min ? -1 : 1;
            (bool isFlatToBound, bool isFlatAway) = (Scan(towards), Scan(-towards));
            if (isFlatToBound || isFlatAway)
                stuck[index] = isFlatToBound && isFlatAway ? Edge.NoEffect : EdgeTowards(index, isFlatToBound ? towards : -towards);

            double Try(double trial)
            {
                double gain = objective.Gain(objective.At(point.Values.With(index, trial), []), ref point);
                if (gain > bestGain)
                    (best, bestGain) = (point.Values.With(index, trial), gain);
                return gain;
            }

            bool Scan(double direction)
            {
                double least = 0;
                for (int decades = 1; decades <= MostDecades && least > -ScanFall; decades += direction == towards ? 1 + decades / 4 : 1)
                {
                    double trial = range.Moved(value, direction * decades * Math.Log(10));
                    double gain = range.IsInside(trial) ? Try(trial) : 0;
                    if (double.IsInfinity(gain))
                        return decades > 2 && least > -noticeable;
                    least = Math.Min(least, gain);
                }

                return least > -noticeable;
            }
        }

        return best;
    }

    private Edge EdgeTowards(int index, double direction) =>
        direction < 0
            ? problem.Coordinates[index].Min < 0 && Coordinate.IsRemote(problem.Coordinates[index].Min, problem.Starts[index])
                ? Edge.RunsDown
                : Edge.OnMin
            : problem.Coordinates[index].Max > 0 && Coordinate.IsRemote(problem.Coordinates[index].Max, problem.Starts[index])
                ? Edge.RunsUp
                : Edge.OnMax;

    /// <summary>A better point on a line, or null.</summary>
    private Evaluation? Along(Evaluation point, Vector<double> direction, bool bothWays)
    {
        for (int trial = 0; trial < 2 * MostShortenings; trial += bothWays ? 1 : 2)
        {
            double share = (trial % 2 == 0 ? 1 : -1) * Math.Pow(4, -(trial / 2));
            double[] values = problem.Moved(point, direction, share);
            if (
                point.Free.All(index => problem.Coordinates[index].IsInside(values[index]))
                && objective.At(values, point.Free) is { } near
                && objective.Gain(near, ref point) > LeastGain + point.Rounding
            )
                return near;
        }

        return null;
    }
}
