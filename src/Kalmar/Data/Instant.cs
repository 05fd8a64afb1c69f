namespace Kalmar;

/// <summary>A row's time plus an offset, kept apart so that a short window late in a long log keeps its exact length.</summary>
internal readonly record struct Instant(double Base, double Offset = 0)
{
    private const double Rounding = 4 * Real.Epsilon;

    public double Time => Base + Offset;

    /// <summary>How far rounding alone may have moved it.</summary>
    public double Slack => Rounding * (Math.Abs(Base) + Math.Abs(Offset));

    public static double operator -(Instant later, Instant earlier) => (later.Base - earlier.Base) + (later.Offset - earlier.Offset);

    public static bool Coincide(double first, double second) =>
        Math.Abs(first - second) <= Rounding * double.MaxNative(Math.Abs(first), Math.Abs(second));

    /// <summary>Whether it is later by more than rounding.</summary>
    public bool IsAfter(Instant other) => this - other > double.MaxNative(Slack, other.Slack);
}
