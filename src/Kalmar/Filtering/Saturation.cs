using MathNet.Numerics;

namespace Kalmar;

/// <summary>
/// A reading at a sensor's limit says only that the true one was at or past it. The exact mean and variance given that are those of
/// an ordinary reading with another innovation and a larger variance.
/// </summary>
/// <param name="Innovation">That innovation.</param>
/// <param name="Widening">How many times larger its variance is than the prediction's, less one. Infinite if the reading says nothing.</param>
/// <param name="LogProbability">The log of the chance of being at or past the limit.</param>
internal readonly record struct Saturation<T>(T Innovation, T Widening, T LogProbability)
    where T : unmanaged, IScalar<T>
{
    // Beyond this many sds, Laplace's continued fraction keeps the digits that the tail's own formula loses.
    private const double FarTail = 4;
    private const int FractionTerms = 60;

    // A prediction this many sds past the limit leaves no doubt that a double can hold.
    private const double Certain = -12;

    public static Saturation<T> Of(SensorRange range, double reading, T predicted, T variance)
    {
        double side = reading >= range.High ? 1 : -1;
        T sd = Operations.Apply(Operation.Sqrt, variance, variance),
            score = (T.From(side > 0 ? range.High : range.Low) - predicted) * side / sd;
        double z = score.Value;
        if (z < Certain)
            return new(default, T.From(double.PositiveInfinity), default);

        // Given Z > z, a standard normal has mean λ = φ(z)/Φ(−z) and variance 1 − λ·(λ − z).
        T excess;
        double logTail;
        if (z > FarTail)
        {
            excess = default;
            for (int k = FractionTerms; k >= 1; k--)
                excess = T.From(k) / (score + excess);
            logTail = -0.5 * (z * z + Math.Log(Math.Tau)) - Math.Log(z + excess.Value);
        }
        else
        {
            double below = 0.5 * SpecialFunctions.Erfc(-z / Math.Sqrt(2)),
                tail = 0.5 * SpecialFunctions.Erfc(z / Math.Sqrt(2));
            logTail = z < -FarTail ? -below * (1 + below / 2 + below * below / 3) : Math.Log(tail);
            double mean = Math.Exp(-0.5 * z * z) / Math.Sqrt(Math.Tau) / tail;
            T hazard = T.Chain(score, mean, mean * (mean - z));
            return From(hazard, hazard - score);
        }

        return From(score + excess, excess);

        Saturation<T> From(T hazard, T beyond) =>
            new(sd * side / beyond, T.From(1) / (hazard * beyond) - T.From(1), T.Chain(score, logTail, -hazard.Value));
    }

    /// <summary>An innovation and a variance whose Gaussian log density is a given log probability, for sums that take only those.</summary>
    public static (T Innovation, T Variance) AsDensity(T logProbability) =>
        (Operations.Apply(Operation.Sqrt, logProbability * (-1 / Math.PI), default), T.From(1 / Math.Tau));
}
