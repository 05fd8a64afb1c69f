using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// Finds the parameters that leave a posterior improper: those with no prior and an open end, towards which the likelihood does not
/// fall away. Most time constants level off in the end, so what counts is whether that happens above a valley that no chain would cross.
/// </summary>
internal sealed class Propriety(FitProblem problem)
{
    // The depth of such a valley, in log density.
    private const double Valley = 15;

    // How far to look: in the logarithm of the distance from a bound, and with no bound in sds.
    private const double FarthestLog = 40;
    private const double FarthestSds = 1e10;

    // The first look is this many sds out. Each next one is so many times as far, but in a logarithm no more than a stride further.
    private const double FirstLook = 3;
    private const double Widening = 2;
    private const double LongestLogStride = 2;
    private const double ClimbTolerance = 1e-2;

    // A parameter that grows by this factor in one look is not following the one that was moved.
    private const double Escape = 1e4;

    private int[] Open => field ??= [.. problem.Searched.Where(index => OpenEnds(index).Any())];

    /// <summary>Refuses if the fit found that an open parameter has no effect, or is best at infinity.</summary>
    public void CheckFit(Summit fit) =>
        Refuse(Open.Where(index => fit.Stuck.TryGetValue(index, out Edge edge) && edge is Edge.NoEffect or Edge.RunsUp or Edge.RunsDown));

    /// <summary>Refuses if an open parameter has moved from a sensible value by more than a multiple of its size.</summary>
    public void CheckDrift(double[] from, double[] to, double factor, Func<int, double> error)
    {
        double Size(int index) => double.MaxNumber(error(index), Math.Max(Math.Abs(from[index]), Math.Abs(problem.Starts[index])));
        Refuse(Open.Where(index => Size(index) > 0 && Math.Abs(to[index] - from[index]) > factor * Size(index)));
    }

    /// <summary>Follows each open parameter outwards from the mode, and refuses if the density never falls far.</summary>
    public void CheckTails(PosteriorSpace space)
    {
        (int Index, int Direction)[] tails = [.. Open.SelectMany(index => OpenEnds(index).Select(direction => (index, direction)))];
        bool[] falls = Workers.Map(
            tails.Length,
            tail => FallsAway(space, tails[tail].Index, tails[tail].Direction, [.. space.Mode.Free.Except([tails[tail].Index])]),
            null,
            problem.Cancellation
        );
        Refuse(tails.Where((_, tail) => !falls[tail]).Select(tail => tail.Index).Distinct());
    }

    /// <summary>The log of the volume that the free parameters can fill, by Laplace's method. NaN if they can fill any.</summary>
    private static double LogVolume(Evaluation point, Coordinate[] coordinates)
    {
        if (point.Free.Length == 0)
            return 0;
        double[] sds = [.. point.Free.Select((_, k) => 1 / Math.Sqrt(point.Information[k, k]))];
        return sds.All(double.IsFinite) && Matrices.TryCholesky(CreateMatrix.DenseOfArray(point.Information).Scaled(sds, sds)) is { } factor
            ? point.Free.Select((index, k) => Math.Log(sds[k] / coordinates[index].Slope(point.Values[index]))).Sum()
                - factor.DeterminantLn / 2
            : double.NaN;
    }

    private IEnumerable<int> OpenEnds(int index) =>
        ((int[])[-1, 1]).Where(direction =>
            problem.Model.Fitted[index].Prior is null
            && !(direction < 0 ? problem.Coordinates[index].HasMin : problem.Coordinates[index].HasMax)
        );

    /// <summary>Whether the density falls far along one parameter, with some others at their best.</summary>
    private bool FallsAway(PosteriorSpace space, int index, int direction, int[] others)
    {
        var objective = new Objective(problem) { Near = space.Mode };
        (Coordinate range, double spread, double[] values) = (problem.Coordinates[index], space.Spreads[index], space.Mode.Values);
        if (objective.At(values, others) is not { } top)
            return true;
        bool isLogarithm = range.IsBounded;
        double distance = isLogarithm ? Math.Min(FirstLook * spread, LongestLogStride) : FirstLook * spread;
        while (distance < (isLogarithm ? FarthestLog : FarthestSds * spread))
        {
            double[] start = values.With(index, range.Moved(top.Values[index], direction * distance));

            // A climb with nothing to stop it ends at the largest double, which is no peak.
            if (double.IsInfinity(start[index]))
                return false;
            Evaluation? point = new LocalSearch(objective).Climb(start, others, ClimbTolerance);
            double rise = objective.Gain(point, ref top);
            if (point is null)
                return true;

            // Another parameter that runs off by itself must answer for that in its own turn.
            int[] escaped =
            [
                .. others
                    .Intersect(Open)
                    .Where(other =>
                        problem.Coordinates[other] is { IsBounded: true } own
                        && own.Distance(point.Values[other]) > Escape * own.Distance(start[other])
                    ),
            ];
            if (escaped.Length > 0)
                return FallsAway(space, index, direction, [.. others.Except(escaped)]);

            // What matters is the mass, and further out there is more room for it: along the parameter, and perhaps across it.
            double across = LogVolume(point, problem.Coordinates) - LogVolume(top, problem.Coordinates);
            rise += (isLogarithm ? 0 : Math.Log(distance / spread)) + (double.IsFinite(across) ? across : 0);
            if (Math.Abs(rise) > Valley)
                return rise < 0;
            (values, distance) = (point.Values, Math.Min(Widening * distance, isLogarithm ? distance + LongestLogStride : double.MaxValue));
        }

        return false;
    }

    private void Refuse(IEnumerable<int> indices)
    {
        if (indices.Select(index => problem.Model.Fitted[index]).ToArray() is not [var first, ..] all)
            return;
        throw new NoAnswerException(
            $"there is no proper posterior: the data sets no limit to {Words.List(all.Select(parameter => parameter.Name))}{(problem.Own is null ? "" : problem.Data[0].InExperiment)}, and with no prior every value out to infinity counts alike. Give {(all.Length == 1 ? "it" : "each")} a prior, or both a min and a max, or fix it.",
            problem.Model.Equations.File,
            first.Line
        );
    }
}
