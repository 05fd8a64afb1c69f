using MathNet.Numerics.Distributions;

namespace Kalmar;

/// <summary>
/// How far 95% reaches from an estimate. Where the noise is estimated from the same n readings, p other parameters have taken some
/// of it up, and only n − p degrees of freedom are left to show its size. The corrections for that are exact in linear regression.
/// </summary>
internal sealed class Intervals
{
    /// <summary>The normal quantile that bounds 95%.</summary>
    public const double NormalQuantile = 1.959963984540054;

    private const double Tail = 0.025;

    // From this many degrees of freedom on, a quantile's series is as good as the library's search, and far quicker.
    private const double Many = 200;

    private readonly FitProblem problem;
    private readonly Summit summit;
    private readonly double readings;
    private readonly double freedom;

    public Intervals(FitProblem problem, Summit summit)
    {
        (this.problem, this.summit, Evaluation point) = (problem, summit, summit.Point);
        bool isLeastSquares = problem.Options.Criterion == Criterion.PredictionError;
        (Reach, Fall, readings) = (NormalQuantile, NormalQuantile * NormalQuantile / 2, point.Readings);
        int noises = point.Free.Where((_, k) => !summit.Curvature.IsBlindTo(k)).Count(problem.Roles.IsNoise);
        if (!isLeastSquares && noises == 0)
            return;

        // A lone noise's size takes up no freedom, as in regression; several do, since each is told from the others by the same
        // residuals. Nor does the share of a parameter that its prior settles.
        double used =
            summit.Curvature.Rank
            + point.Parts.Sum(part => part.Free.Count(index => problem.Model.Fitted[index].IsOwn))
            - (!isLeastSquares && noises == 1 ? 1 : 0);
        foreach ((int k, int index) in point.Free.Index())
        {
            if (problem.Model.Fitted[index].Prior is not { } prior)
                continue;
            double variance = summit.Curvature.Covariance[k, k];
            if (problem.Roles.SizeOf(index, point.Values) is { } size && variance > 0)
                readings = Math.Max(readings, 2 / (variance * Math.Pow(size.LogSlope(point.Values[index]), 2)));
            else
                used -= Math.Min(1, prior.At(point.Values[index]).Information * variance);
        }

        freedom = Math.Max(1, readings - Math.Max(0, used));
        double student = Student(freedom);
        Reach = student * Math.Sqrt(Math.Max(1, readings / freedom));
        Fall = Math.Max(Fall, readings / 2 * Math.Log(1 + student * student / freedom));
    }

    /// <summary>Whether the size of some noise was estimated from the readings.</summary>
    public bool IsNoiseFitted => freedom > 0;

    /// <summary>Half an interval's width in standard errors: t·√(n/(n − p)).</summary>
    public double Reach { get; }

    /// <summary>How far a profile has fallen at an interval's end: (n/2)·log(1 + t²/(n − p)).</summary>
    public double Fall { get; }

    /// <summary>A free parameter's value at a share of the way to its interval's end, from −1 for the lower to 1 for the upper.</summary>
    public double At(int index, double error, double share)
    {
        Coordinate range = problem.Coordinates[index];
        double value = summit.Point.Values[index];
        if (
            IsNoiseFitted
            && problem.Options.Criterion == Criterion.Likelihood
            && problem.Roles.SizeOf(index, summit.Point.Values) is { } size
            && (size.IsExponential || error < Math.Abs(value))
        )
        {
            double spread = size.LogSlope(value) * error;
            return Math.Clamp(size.Moved(value, Math.Abs(share) * LogVarianceEnd(index, spread, spread * share > 0)), range.Min, range.Max);
        }

        return Within(range, value, error, share * CountsFor(index).Reach);
    }

    /// <summary>The value that lies so many standard errors from an estimate.</summary>
    public static double Within(Coordinate range, double value, double error, double reach)
    {
        // Symmetric in the search coordinate, so inside the bounds. An error larger than the distance to a bound would make that
        // interval absurdly lopsided, and then the plain one, cut at the bound, is the better guide.
        double slope = range.Slope(value);
        if (!range.IsBounded || error <= slope)
            return range.Moved(value, reach * error / slope);
        bool isInward = range.NearerBound(value) == range.Min == reach > 0;
        return Math.Clamp(isInward ? range.Moved(value, reach) + reach * (error - slope) : value + reach * error, range.Min, range.Max);
    }

    /// <summary>
    /// What a parameter's interval rests on. A population is seen only once in each experiment, however many readings those have, so
    /// it is a regression with the experiments as its readings.
    /// </summary>
    private (double Readings, double Freedom, double Reach) CountsFor(int index)
    {
        int[] free = summit.Point.Free;
        if (
            problem.Roles.PopulationOf(index) is not { } population
            || !problem.Searched.Any(other => problem.Roles.Uses(population.Scatter, other))
        )
            return (readings, freedom, Reach);
        double experiments = summit.Point.Parts.Count(part => part.Readings > 0),
            left = Math.Max(1, experiments - free.Count(other => problem.Roles.Uses(population.Centre, other)));
        return (experiments, left, Student(left) * Math.Sqrt(Math.Max(1, experiments / left)));
    }

    // Fisher's expansion in 1/ν.
    private static double Student(double freedom)
    {
        const double Z = NormalQuantile,
            Square = Z * Z;
        return freedom < Many
            ? StudentT.InvCDF(0, 1, freedom, 1 - Tail)
            : Z * (1 + (Square + 1) / (4 * freedom) + (5 * Square * Square + 16 * Square + 3) / (96 * freedom * freedom));
    }

    // Wilson and Hilferty (1931): the cube root of χ²/ν is nearly normal.
    private static double ChiSquare(double freedom, int side) =>
        freedom < Many
            ? ChiSquared.InvCDF(freedom, side < 0 ? Tail : 1 - Tail)
            : freedom * Math.Pow(1 - 2 / (9 * freedom) + side * NormalQuantile * Math.Sqrt(2 / (9 * freedom)), 3);

    /// <summary>
    /// The change in a variance's logarithm at an end of its interval. From m readings of that noise alone, the estimate is the
    /// variance times χ²/m, and its logarithm has variance 2/m. Any more than that comes from telling it from other noises, and is normal.
    /// </summary>
    private double LogVarianceEnd(int index, double spread, bool isUpper)
    {
        (double seen, double unused, double reach) = CountsFor(index);
        int[] sensors =
        [
            .. Matrices
                .Range(problem.Model.Sensors.Count)
                .Where(sensor => problem.Roles.Uses(problem.Model.Equations.Sensors[sensor].Variance, index)),
        ];
        double own = sensors.Length == 0 ? seen : Math.Min(seen, problem.Magnitudes.Sum(log => sensors.Sum(sensor => log[sensor].Count))),
            count = Math.Max(own, 2 / (spread * spread)),
            left = Math.Max(1, count * unused / seen),
            lower = Math.Log(count / ChiSquare(left, 1)),
            upper = Math.Log(count / ChiSquare(left, -1)),
            half = double.Hypot((upper - lower) / 2, reach * Math.Sqrt(Math.Max(0, spread * spread - 2 / count)));
        return (lower + upper) / 2 + (isUpper ? half : -half);
    }
}
