namespace Kalmar;

/// <summary>Follows one parameter's profile likelihood outwards from the maximum, to where it has fallen by χ²₁(0.95)/2.</summary>
internal sealed class ProfileSearch(FitProblem problem, Summit summit, int index)
{
    /// <summary>The normal quantile that bounds 95%.</summary>
    public const double Quantile = 1.959963984540054;

    private readonly Objective objective = new(problem);
    private readonly Coordinate range = problem.Coordinates[index];
    private readonly int[] others = [.. Enumerable.Range(0, problem.Starts.Length).Where(other => other != index)];
    private double[] nearest = summit.Point.Values;

    public List<ProfilePoint> Points { get; } = [];

    /// <summary>A point above the supposed maximum, if the profile met one.</summary>
    public Evaluation? Better { get; private set; }

    /// <summary>The interval's end in a direction: the parameter's bound, infinite or not, if the data sets none before it.</summary>
    public double Limit(int direction, double standardError)
    {
        double origin = summit.Point.Values[index],
            bound = direction < 0 ? range.Min : range.Max,
            inner = 0,
            innerRoot = 0;
        if (origin == bound)
            return bound;
        if (!range.IsInside(origin))
            origin += direction * Math.Max(1e-30, 1e-14 * Math.Abs(origin));
        double unit =
            range.IsBounded ? 1
            : Math.Abs(origin) > 0 ? Math.Abs(origin)
            : 1;
        double step =
            standardError > 0 ? Math.Min(0.5 * standardError / range.Slope(origin), range.IsBounded ? 0.5 : double.MaxValue) : 0.2 * unit;
        double farthest =
            !range.IsBounded ? 1e8 * Math.Max(unit, step)
            : summit.Stuck.ContainsKey(index) && range.NearerBound(origin) != bound ? 140
            : 30;
        double outer = double.NaN,
            outerRoot = double.NaN;
        for (int trial = 0; trial < 120; trial++)
        {
            // Against distance, the root of twice the fall is nearly a straight line, so secants close in fast.
            double share = double.IsFinite(outerRoot) ? Math.Clamp((Quantile - innerRoot) / (outerRoot - innerRoot), 0.05, 0.95) : 0.5;
            double distance = double.IsNaN(outer) ? inner + step : inner + share * (outer - inner),
                value = range.Moved(origin, direction * distance);
            if (distance > farthest || !range.IsInside(value))
                return bound;
            double root = Root(value);
            if (Math.Abs(root - Quantile) < 1e-3 || outer - inner < 1e-4 * inner)
                return double.IsFinite(root) || innerRoot > 1 ? value : bound;
            if (root > Quantile)
            {
                (outer, outerRoot) = (distance, root);
                continue;
            }

            step = Math.Min(step * Math.Clamp(0.5 / Math.Max(root - innerRoot, 1e-9), 0.5, 2), range.IsBounded ? 5 : double.MaxValue);
            (inner, innerRoot) = (distance, root);
        }

        return range.Moved(origin, direction * inner);
    }

    private double Root(double value)
    {
        double[] start = [.. nearest];
        start[index] = value;
        Evaluation top = summit.Point with { Free = [], Version = -1 };
        Evaluation? point = new LocalSearch(objective).Climb(start, others, 1e-6);
        double fall = -objective.Gain(point, ref top);
        if (!double.IsFinite(fall))
            return double.PositiveInfinity;
        Points.Add(new(value, fall));
        if (fall < -GlobalSearch.Same && !(Better?.Value > point!.Value))
            Better = point;
        double root = Math.Sqrt(2 * Math.Max(0, fall));
        nearest = root < Quantile ? point!.Values : nearest;
        return root;
    }
}
