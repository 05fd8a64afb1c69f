using System.Runtime.CompilerServices;
using MathNet.Numerics;

namespace Kalmar;

/// <summary>A reading beside a cloud: what each particle predicts, and how likely it makes the reading.</summary>
internal sealed class Weighing(Cloud cloud)
{
    // A tail smaller than this is no longer told from zero.
    private const double LeastTail = 1e-300;

    private readonly double[] logDensities = cloud.NewColumn();
    private readonly double[] tails = cloud.NewColumn();

    public double[] Predictions { get; } = cloud.NewColumn();

    /// <summary>The variance of the reading about each particle's prediction.</summary>
    public double[] Variances { get; } = cloud.NewColumn();

    /// <summary>Compares a block's predictions with a reading.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Compare(int block, SensorRange range, double reading)
    {
        bool isAtLimit = range.IsAtLimit(reading);
        for (int i = block * Lanes.Count; i < (block + 1) * Lanes.Count; i++)
        {
            (double predicted, double variance) = (Predictions[i], Variances[i]);
            double score = (range.Nearest(reading, predicted) - predicted) / Math.Sqrt(variance);
            logDensities[i] =
                !(variance > 0 && double.IsFinite(score))
                    ? (isAtLimit && range.Shown(predicted) == range.Shown(reading) ? 0 : double.NegativeInfinity)
                : isAtLimit ? Saturation<Real>.Of(range, reading, new(predicted), new(variance)).LogProbability.Value
                : -0.5 * (score * score + Math.Log(Math.Tau * variance));

            // The smaller tail, with the score's sign, so that neither side loses its digits.
            tails[i] = double.IsNaN(score) ? 0.5 : Math.CopySign(0.5 * SpecialFunctions.Erfc(Math.Abs(score) / Constants.Sqrt2), score);
        }
    }

    /// <summary>The predicted reading's mean, the sd of the particles' predictions, and the mean variance about those.</summary>
    public (double Mean, double Sd, double Noise) Prediction(SensorRange range)
    {
        if (range.Turn > 0)
            Unwrap(range);
        (double mean, double sd) = cloud.Moments(Predictions);
        return (mean, sd, cloud.Moments(Variances).Mean);
    }

    /// <summary>The standard normal value that is as far out as the reading is in its predicted distribution.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Score()
    {
        (double below, double above) = (0, 0);
        for (int i = 0; i < cloud.Count; i++)
        {
            (double tail, bool isLow) = (Math.Abs(tails[i]), double.IsNegative(tails[i]));
            (below, above) = (below + cloud.Weights[i] * (isLow ? tail : 1 - tail), above + cloud.Weights[i] * (isLow ? 1 - tail : tail));
        }

        return Math.CopySign(Constants.Sqrt2 * SpecialFunctions.ErfcInv(2 * Math.Max(LeastTail, Math.Min(below, above))), below - above);
    }

    /// <summary>Multiplies each weight by its particle's density, scaled so that the best is 1. Gives the log of that scale.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Apply()
    {
        double[] weights = cloud.Weights;
        double best = double.NegativeInfinity;
        for (int i = 0; i < cloud.Count; i++)
            best = weights[i] > 0 && logDensities[i] > best ? logDensities[i] : best;
        for (int i = 0; double.IsFinite(best) && i < cloud.Count; i++)
            weights[i] = weights[i] > 0 ? weights[i] * Math.Exp(logDensities[i] - best) : 0;
        return best;
    }

    /// <summary>Puts the predictions on the turn around their mean direction, so that those on both sides of a cut are neighbours.</summary>
    private void Unwrap(SensorRange range)
    {
        (double east, double north) = (0, 0);
        for (int i = 0; i < cloud.Count; i++)
        {
            (double sine, double cosine) = cloud.Weights[i] > 0 ? double.SinCosPi(2 * Predictions[i] / range.Turn) : default;
            (east, north) = (east + cloud.Weights[i] * cosine, north + cloud.Weights[i] * sine);
        }

        double direction = range.Nearest(Math.Atan2(north, east) / Math.Tau * range.Turn, cloud.Moments(Predictions).Mean);
        foreach (ref double predicted in Predictions.AsSpan())
            predicted = range.Nearest(predicted, direction);
    }
}
