using System.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.IntegralTransforms;
using MathNet.Numerics.Statistics;

namespace Kalmar;

/// <summary>
/// Whether chains agree, and how many independent draws they are worth (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021). Each
/// chain is split in two, so that a drift shows, and values are replaced by normal scores of their ranks, so that heavy tails do no harm.
/// </summary>
internal static class Mixing
{
    private const int ShortestHalf = 4;

    /// <summary>R-hat, the worse of the bulk's and the tails', and the bulk's effective size. NaN for too few draws, or all the same.</summary>
    /// <param name="draws">One chain after another.</param>
    /// <param name="chains">How many there are.</param>
    public static (double RHat, double Effective) Of(double[] draws, int chains)
    {
        int length = draws.Length / chains,
            half = length / 2;
        if (half < ShortestHalf || !draws.All(double.IsFinite) || draws.All(value => value == draws[0]))
            return (double.NaN, double.NaN);
        double[] kept = [.. draws.Chunk(length).SelectMany(chain => chain[..half].Concat(chain[^half..]))];
        double median = kept.Median();
        double[][] bulk = [.. Scores(kept).Chunk(half)],
            tails = [.. Scores([.. kept.Select(value => Math.Abs(value - median))]).Chunk(half)];
        return (double.MaxNumber(RHat(bulk), RHat(tails)), Effective(bulk));
    }

    private static IEnumerable<double> Scores(double[] values) =>
        values.Ranks(RankDefinition.Average).Select(rank => Normal.InvCDF(0, 1, (rank - 3.0 / 8) / (values.Length + 1.0 / 4)));

    /// <summary>The mean variance within a chain, and the variance of all of them together.</summary>
    private static (double Within, double Total) Variances(double[][] chains)
    {
        double within = chains.Average(chain => chain.Variance());
        return (within, within * (chains[0].Length - 1) / chains[0].Length + chains.Select(chain => chain.Mean()).Variance());
    }

    private static double RHat(double[][] chains)
    {
        (double within, double total) = Variances(chains);
        return Math.Sqrt(total / within);
    }

    /// <summary>Sums the autocorrelations in pairs, while those are positive and falling (Geyer, 1992). The rest is noise.</summary>
    private static double Effective(double[][] chains)
    {
        (double within, double total) = Variances(chains);
        double[][] covariances = [.. chains.Select(Autocovariances)];
        double Correlation(int lag) => lag == 0 ? 1 : 1 - (within - covariances.Average(chain => chain[lag])) / total;
        double time = -1,
            pair = double.PositiveInfinity,
            count = (double)chains.Length * chains[0].Length;
        for (int lag = 0; lag + 1 < chains[0].Length; lag += 2)
        {
            pair = Math.Min(pair, Correlation(lag) + Correlation(lag + 1));
            if (!(pair > 0))
                break;
            time += 2 * pair;
        }

        return count / Math.Max(time, 1 / Math.Log10(count));
    }

    private static double[] Autocovariances(double[] chain)
    {
        var spectrum = new Complex[BitOperations.RoundUpToPowerOf2((uint)(2 * chain.Length))];
        double mean = chain.Mean();
        for (int i = 0; i < chain.Length; i++)
            spectrum[i] = chain[i] - mean;
        Fourier.Forward(spectrum, FourierOptions.Matlab);
        spectrum = Array.ConvertAll(spectrum, part => part * Complex.Conjugate(part));
        Fourier.Inverse(spectrum, FourierOptions.Matlab);
        return [.. spectrum.Take(chain.Length).Select(part => part.Real / chain.Length)];
    }
}
