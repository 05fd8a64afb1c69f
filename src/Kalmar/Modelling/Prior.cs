namespace Kalmar;

/// <summary>A normal density for a parameter, or for its logarithm.</summary>
internal sealed record Prior(bool IsLogNormal, double Centre, double Spread)
{
    /// <summary>The log density in the parameter as written, its derivative, and the curvature that the prior adds.</summary>
    public (double LogDensity, double Slope, double Information) At(double value)
    {
        double score = ((IsLogNormal ? Math.Log(value) : value) - Centre) / Spread;
        double logDensity = -0.5 * (score * score + Math.Log(Math.Tau)) - Math.Log(Spread);
        return IsLogNormal
            ? (logDensity - Math.Log(value), -(score / Spread + 1) / value, 1 / (Spread * value * Spread * value))
            : (logDensity, -score / Spread, 1 / (Spread * Spread));
    }
}
