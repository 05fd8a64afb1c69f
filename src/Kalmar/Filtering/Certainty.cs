namespace Kalmar;

/// <summary>The rule for a reading whose prediction has no variance: it must agree with that prediction, and then says nothing.</summary>
internal static class Certainty
{
    /// <summary>A variance below this is zero. Its reciprocal, times an ordinary number, would overflow.</summary>
    public const double LeastVariance = 1e-290;

    // An exact prediction and a reading agree if they differ by less than this share of the terms involved.
    private const double Agreement = 1e-9;

    public static bool IsCertain(double variance) => !(variance > LeastVariance);

    /// <summary>Whether a reading matches a certain prediction, whose terms add up to this size.</summary>
    public static bool Confirms(double reading, double predicted, double termsSize) =>
        Math.Abs(reading - predicted) <= Agreement * (termsSize + Math.Abs(reading));
}
