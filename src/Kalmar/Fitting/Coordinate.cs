namespace Kalmar;

/// <summary>The unbounded coordinate in which a parameter is searched: itself, the log of its distance from a bound, or a logit.</summary>
internal readonly record struct Coordinate(double Min, double Max)
{
    public bool HasMin => double.IsFinite(Min);

    public bool HasMax => double.IsFinite(Max);

    public bool IsBounded => HasMin || HasMax;

    public bool IsInside(double value) => value > Min && value < Max;

    public double Distance(double value) => Math.Min(value - Min, Max - value);

    public double NearerBound(double value) => value - Min <= Max - value ? Min : Max;

    /// <summary>How fast the parameter moves with the coordinate.</summary>
    public double Slope(double value) =>
        HasMin && HasMax ? (value - Min) / (Max - Min) * (Max - value)
        : IsBounded ? Distance(value)
        : 1;

    /// <summary>The value after a move along the coordinate. A move of zero changes no digit.</summary>
    public double Moved(double value, double move)
    {
        if (!IsBounded || move == 0)
            return value + move;
        if (!HasMin || !HasMax)
            return HasMin ? Min + (value - Min) * Math.Exp(move) : Max - (Max - value) * Math.Exp(-move);
        double odds = (value - Min) / (Max - value) * Math.Exp(move);
        return odds < 1 ? Min + (Max - Min) * odds / (1 + odds) : Max - (Max - Min) / (1 + odds);
    }
}
