namespace Kalmar;

/// <summary>Finds where a step first meets a switch, from the cubic through each argument's values and slopes at the step's ends.</summary>
internal sealed class Crossings<T>(SwitchedField<T> field, Trial<T> trial)
    where T : unmanaged, IScalar<T>
{
    // An argument must be followed to this share of its movement, or of its distance from an edge, or a pulse could hide in a step.
    private const double OfMovement = 1e-5;
    private const double OfClearance = 1e-4;

    // The same for the blend at a rest, which runs from 0 to 1.
    private const double OfBlend = 1e-6;

    // A turning point this near to an edge, as a share of the movement, is visited in case it lies beyond.
    private const double NearMiss = 0.1;

    // The cubic is best near the ends, so there a turning point must look to be beyond the edge.
    private const double NearEnd = 0.01;
    private const double Rounding = 8 * Real.Epsilon;
    private const int Bisections = 48;

    private readonly PathSwitch[] switches = field.Path.Switches;
    private readonly Band[] bands = new Band[field.Path.Switches.Length];

    /// <summary>Notes where each argument stands at the start of a step. The field must have watched that point.</summary>
    public void Begin()
    {
        for (int index = 0; index < switches.Length; index++)
        {
            // A switch that is out of use on one side of a rest may be in use on the other.
            double argument = field.Argument(index).Value,
                rounding = Rounding * field.Magnitude(index);
            bool isWatched =
                (field.IsInUse(index) || field.HasRests)
                && double.IsFinite(argument + field.Mode(index))
                && !field.IsResting(index)
                && !field.FollowsRest(index);
            (double low, double high) = isWatched ? switches[index].Reach(field.Mode(index)) : default;
            bands[index] = new(isWatched, argument, Math.Min(low, argument) - rounding, Math.Max(high, argument) + rounding, rounding);
        }
    }

    /// <summary>The trial's error in following the arguments, as a share of what is allowed.</summary>
    public double Error()
    {
        double worst = 0;
        for (int index = 0, at = field.Layout.SwitchStart; index < switches.Length; index++, at++)
        {
            Band band = bands[index];
            double movement =
                    Math.Abs(trial.End[at].Value)
                    + trial.Step * (Math.Abs(trial.StartRates[at].Value) + Math.Abs(trial.EndRates[at].Value)),
                allowed = field.IsResting(index) ? OfBlend * trial.Step
                : band.IsWatched
                    ? OfMovement * movement
                        + OfClearance * Math.Min(band.Start - band.Low, band.High - band.Start)
                        + band.Rounding / OfClearance
                : 0;
            worst = allowed > 0 ? Math.Max(worst, Math.Abs(trial.Error[at].Value) / allowed) : worst;
        }

        return worst;
    }

    /// <summary>The share of the trial that comes before anything must be looked at, and the switch that it ends beyond, or −1.</summary>
    public (double Share, int Crossed) Find()
    {
        field.Watch();
        (double first, int crossed) = (1, -1);
        for (int index = 0, at = field.Layout.SwitchStart; index < switches.Length; index++, at++)
        {
            (Band band, double end) = (bands[index], field.Argument(index).Value);
            if (!band.IsWatched)
                continue;
            var cubic = new Cubic(end - band.Start, trial.Step * trial.StartRates[at].Value, trial.Step * trial.EndRates[at].Value);
            first = Math.Min(first, FirstDoubt(cubic, band.Low - band.Start, band.High - band.Start));
            if ((end < band.Low || end > band.High) && (crossed < 0 || (switches[index].MayJump && !switches[crossed].MayJump)))
                crossed = index;
        }

        return (first, crossed);
    }

    private static double FirstDoubt(Cubic cubic, double low, double high)
    {
        double margin = NearMiss * (Math.Abs(cubic.StartSlope) + Math.Abs(cubic.EndSlope) + Math.Abs(cubic.Rise)),
            inside = 0;
        if (-margin / NearMiss > low && margin / NearMiss < high)
            return 1;
        (double early, double late) = cubic.TurningPoints();
        foreach (double turn in (ReadOnlySpan<double>)[early, late])
        {
            if (turn is not (> 0 and < 1))
                continue;
            double beyond = cubic.Bend(turn) > 0 ? low - cubic.At(turn) : cubic.At(turn) - high;
            if (beyond > 0)
                return Crossing(inside, turn);
            if (beyond > -margin && turn is > NearEnd and < 1 - NearEnd)
                return turn;
            inside = turn;
        }

        return cubic.Rise < low || cubic.Rise > high ? Crossing(inside, 1) : 1;

        double Crossing(double within, double outside)
        {
            for (int halving = 0; halving < Bisections; halving++)
            {
                double middle = (within + outside) / 2;
                (within, outside) = cubic.At(middle) is var value && value >= low && value <= high ? (middle, outside) : (within, middle);
            }

            return outside;
        }
    }

    /// <summary>An argument at the start of a step, and the values between which its mode holds.</summary>
    private readonly record struct Band(bool IsWatched, double Start, double Low, double High, double Rounding);

    /// <summary>Hermite's cubic on [0, 1], starting from zero.</summary>
    private readonly record struct Cubic(double Rise, double StartSlope, double EndSlope)
    {
        private double Square => 3 * Rise - 2 * StartSlope - EndSlope;

        private double Cube => StartSlope + EndSlope - 2 * Rise;

        public double At(double x) => x * (StartSlope + x * (Square + x * Cube));

        public double Bend(double x) => Square + 3 * x * Cube;

        /// <summary>Where its slope is zero, in order; NaN or infinite where there is no such place.</summary>
        public (double Early, double Late) TurningPoints()
        {
            double root = -(Square + Math.CopySign(Math.Sqrt(Square * Square - 3 * Cube * StartSlope), Square)),
                first = root / (3 * Cube),
                second = StartSlope / root;
            return first < second ? (first, second) : (second, first);
        }
    }
}
