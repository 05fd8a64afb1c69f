using MathNet.Numerics;

namespace Kalmar;

/// <summary>The unbounded coordinate in which a parameter is searched: itself, the log of its distance from a bound, or a logit.</summary>
internal readonly record struct Coordinate(double Min, double Max)
{
    // A bound this many times farther off than a value is large was given for form's sake, and says nothing about its scale.
    private const double Remote = 1e6;

    // Up to this move the change is added to the value, which keeps its digits however far off the bounds are.
    private const double ShortMove = 0.5;

    public bool HasMin => double.IsFinite(Min);

    public bool HasMax => double.IsFinite(Max);

    public bool IsBounded => HasMin || HasMax;

    public static bool IsRemote(double bound, double value) => Math.Abs(bound - value) > Remote * Math.Max(1, Math.Abs(value));

    /// <summary>Whether a bound is near enough to give the value a scale.</summary>
    public bool Confines(double value) => !IsRemote(NearerBound(value), value);

    public bool IsInside(double value) => value > Min && value < Max;

    public double Distance(double value) => Math.Min(value - Min, Max - value);

    public double NearerBound(double value) => value - Min <= Max - value ? Min : Max;

    /// <summary>How fast the parameter moves with the coordinate.</summary>
    public double Slope(double value) => IsBounded ? 1 / (1 / (value - Min) + 1 / (Max - value)) : 1;

    /// <summary>The log of that slope, its derivative in the value, and minus its second. A density in the coordinate gains these.</summary>
    public (double LogSlope, double Slope, double Information) Jacobian(double value)
    {
        (double nearMin, double nearMax) = (1 / (value - Min), 1 / (Max - value));
        return (Math.Log(Slope(value)), nearMin - nearMax, nearMin * nearMin + nearMax * nearMax);
    }

    /// <summary>The move along the coordinate that leads from one value to another.</summary>
    public double MoveBetween(double from, double to) =>
        IsBounded ? SpecialFunctions.Log1p((to - from) / (from - Min)) - SpecialFunctions.Log1p((from - to) / (Max - from)) : to - from;

    /// <summary>The value after a move along the coordinate. A move of zero changes no digit.</summary>
    public double Moved(double value, double move)
    {
        if (!IsBounded || move == 0)
            return value + move;

        // The odds (value − min)/(max − value) grow by e^move, and e^move − 1 = 2·sinh(move/2)·e^(move/2).
        if (Math.Abs(move) < ShortMove)
            return value + 2 * Math.Sinh(move / 2) / (Math.Exp(-move / 2) / (value - Min) + Math.Exp(move / 2) / (Max - value));
        if (!HasMin || !HasMax)
            return HasMin ? Min + (value - Min) * Math.Exp(move) : Max - (Max - value) * Math.Exp(-move);
        double odds = (value - Min) / (Max - value) * Math.Exp(move);
        return odds < 1 ? Min + (Max - Min) * odds / (1 + odds) : Max - (Max - Min) / (1 + odds);
    }

    /// <summary>How far a value lies from a start, in relative terms.</summary>
    public double Separation(double start, double value) =>
        Confines(start) && IsInside(start) && IsInside(value)
            ? Math.Abs((HasMin ? Math.Log((value - Min) / (start - Min)) : 0) - (HasMax ? Math.Log((Max - value) / (Max - start)) : 0))
            : Math.Asinh(Math.Abs(value - start) / (start == 0 ? 1 : Math.Abs(start)));
}
