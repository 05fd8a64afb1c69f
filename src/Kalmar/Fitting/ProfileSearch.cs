namespace Kalmar;

/// <summary>
/// Follows one parameter's profile likelihood outwards from the maximum, to where it has fallen by as much as bounds 95%. A fitted
/// parameter is held at each value. A derived one is drawn towards it by a <see cref="Tether"/>: wherever that leaves it, the
/// other parameters are at their best for that value, so the point lies on the profile.
/// </summary>
internal sealed class ProfileSearch
{
    private const int MostTrials = 120;

    // Steps aim to raise the root of twice the fall by this much, which at first is as many standard errors.
    private const double Stride = 0.5;

    // Without a standard error, the first step is this share of the parameter's size.
    private const double BlindStep = 0.2;

    // In a logarithmic coordinate: the longest step, and how far to look. One that is stuck may lie far out on its plateau.
    private const double LongestLogStep = 5;
    private const double FarthestLog = 30;
    private const double FarthestLogFromPlateau = 140;

    // In a plain coordinate, how many times its own size a parameter may move before the interval counts as open.
    private const double Farthest = 1e8;

    // The end is found once the root is this near to its goal, or the bracket is this share of the distance.
    private const double RootTolerance = 1e-3;
    private const double BracketTolerance = 1e-4;
    private const double ClimbTolerance = 1e-6;

    // A secant keeps this share of the bracket away from its ends.
    private const double Margin = 0.05;

    // A tether's slack, as a share of the standard error or of the distance from the estimate.
    private const double Slack = 0.1;

    private readonly FitProblem problem;
    private readonly Summit summit;
    private readonly ParameterEstimate estimate;
    private readonly Objective objective;
    private readonly Coordinate range;
    private readonly double goal;

    // Its place among the fitted parameters, or −1 for a derived one.
    private readonly int index;
    private double[] nearest;

    /// <param name="problem">The fit.</param>
    /// <param name="summit">Its maximum.</param>
    /// <param name="estimate">The parameter to profile.</param>
    /// <param name="fall">The fall at the interval's end.</param>
    public ProfileSearch(FitProblem problem, Summit summit, ParameterEstimate estimate, double fall)
    {
        (this.problem, this.summit, this.estimate, objective, goal, nearest) = (
            problem,
            summit,
            estimate,
            new(problem) { Near = summit.Point },
            Math.Sqrt(2 * fall),
            summit.Point.Values
        );
        index = Array.FindIndex(problem.Model.Fitted, parameter => parameter.Name == estimate.Name);
        range = index >= 0 ? problem.Coordinates[index] : new(double.NegativeInfinity, double.PositiveInfinity);
    }

    public List<ProfilePoint> Points { get; } = [];

    /// <summary>A point above the supposed maximum, if the profile met one.</summary>
    public Evaluation? Better { get; private set; }

    /// <summary>The interval's end in a direction: as far as the parameter can go, infinite or not, if the data sets no limit before that.</summary>
    public double Limit(int direction)
    {
        double origin = estimate.Estimate,
            bound = direction < 0 ? range.Min : range.Max;
        if (origin == bound)
            return bound;
        if (!range.IsInside(origin))
            origin += direction * Math.Max(1e-30, 64 * Real.Epsilon * Math.Abs(origin));
        double size = origin == 0 ? 1 : Math.Abs(origin),
            unit = range.Confines(origin) ? 1 : size / range.Slope(origin),
            step = estimate.StandardError > 0
                ? Stride * Math.Min(estimate.StandardError / range.Slope(origin), range.IsBounded ? 1 : double.MaxValue)
                : BlindStep * unit;
        double farthest =
            !range.Confines(origin) ? Math.Min(range.IsBounded ? FarthestLog : double.MaxValue, Farthest * Math.Max(unit, step))
            : summit.Stuck.ContainsKey(index) && range.NearerBound(origin) != bound ? FarthestLogFromPlateau
            : FarthestLog;
        (double inner, double innerRoot, double outer, double outerRoot, double reached) = (0, 0, double.NaN, double.NaN, origin);
        for (int trial = 0; trial < MostTrials; trial++)
        {
            // Against distance, the root of twice the fall is nearly a straight line, so secants close in fast.
            double share = double.IsFinite(outerRoot) ? Math.Clamp((goal - innerRoot) / (outerRoot - innerRoot), Margin, 1 - Margin) : 0.5;
            double distance = double.IsNaN(outer) ? inner + step : inner + share * (outer - inner),
                target = range.Moved(origin, direction * distance);

            // A derived parameter that has stopped following its target has come to the end of the values that it can take.
            if (distance > farthest || !range.IsInside(target))
                return index < 0 && Math.Abs(reached - origin) < Slack * inner ? reached : bound;
            (double value, double root) = Visit(target);
            if (Math.Abs(root - goal) < RootTolerance || outer - inner < BracketTolerance * inner)
                return double.IsFinite(root) ? value
                    : index < 0 || innerRoot > 1 ? reached
                    : bound;
            if (root > goal)
            {
                (outer, outerRoot) = (distance, root);
                continue;
            }

            step = Math.Min(
                step * Math.Clamp(Stride / Math.Max(root - innerRoot, Real.Epsilon), 0.5, 2),
                range.IsBounded ? LongestLogStep : double.MaxValue
            );
            (inner, innerRoot, reached) = (distance, root, value);
        }

        return reached;
    }

    /// <summary>The profile's point at a target or near it: the parameter's value, and the root of twice the fall.</summary>
    private (double Value, double Root) Visit(double target)
    {
        int symbol = Array.FindIndex(problem.Model.Equations.Parameters, parameter => parameter.Name == estimate.Name);
        double[] start = index < 0 ? nearest : nearest.With(index, target);
        int[] others = [.. problem.Searched.Where(other => other != index)];
        if (index < 0)
            objective.Tether = new(symbol, target, Slack * double.MaxNumber(estimate.StandardError, Math.Abs(target - estimate.Estimate)));
        Evaluation? point = new LocalSearch(objective).Climb(start, others, ClimbTolerance);

        // A spike is no part of the profile, so keep the noises where they last had a true maximum.
        if (point is not null && Spike.At(problem, point, isPeak: true) is not null)
        {
            if (index >= 0 && problem.Roles.IsNoise(index) && Spike.At(problem, point with { Values = start }, isPeak: false) is not null)
                return (target, 0);
            point = new LocalSearch(objective).Climb(start, [.. others.Where(other => !problem.Roles.IsNoise(other))], ClimbTolerance);
        }

        objective.Tether = null;
        point = index < 0 && point is not null ? objective.At(point.Values, []) : point;
        Evaluation top = summit.Point with { Free = [], Version = -1 };
        double fall = -objective.Gain(point, ref top);
        if (!double.IsFinite(fall))
            return (target, double.PositiveInfinity);
        double value = problem.Model.Equations.Symbols<Real>([.. point!.Values.Select(Real.From)])[symbol].Value;
        Points.Add(new(value, fall));
        if (fall < 0 && !Ranking.AreEqual(point, top) && !(Better?.Value > point.Value))
            Better = point;
        double root = Math.Sqrt(2 * Math.Max(0, fall));
        nearest = root < goal ? point.Values : nearest;
        return (value, root);
    }
}

/// <summary>A penalty of ½·((parameter − target)/slack)² on a derived parameter, given by its symbol.</summary>
internal readonly record struct Tether(int Symbol, double Target, double Slack);
