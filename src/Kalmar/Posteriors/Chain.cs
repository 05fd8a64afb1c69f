using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>One chain: a warm-up that tunes the sampler, then its draws. The density should be roughly standard normal to begin with.</summary>
internal static class Chain
{
    /// <summary>How many moves are spent on tuning. They are few because the chain starts at the mode's own scale.</summary>
    public const int WarmUp = 350;

    // The first moves only find the bulk. Each window after them ends with a new covariance, and the last moves only tune the step.
    private const int Settling = 30;
    private static readonly int[] WindowEnds = [70, 130, 280];

    // The acceptance that the step is tuned to, and the more careful one once this many moves in the last window have diverged.
    private const double UsualAcceptance = 0.8;
    private const double CarefulAcceptance = 0.95;
    private const int TooManyDivergences = 1;

    // The last covariance counts as this many draws for each dimension, which keeps a short window's noise out of the next.
    private const double TrustInLast = 3;

    // Chains start this many sds apart, so that they can disagree. A start with a lower density than this for each dimension is drawn in.
    private const double StartSpread = 2;
    private const double LowestStart = -10;
    private const int MostStarts = 50;

    /// <summary>Every move with the position that it led to, the warm-up's first. It does not end.</summary>
    /// <param name="density">The density.</param>
    /// <param name="size">Its number of dimensions.</param>
    /// <param name="random">The chain's own draws.</param>
    /// <param name="shaped">How many of the first dimensions have their covariance tuned, if not all.</param>
    public static IEnumerable<(double[] Position, Move Move)> Run(LogDensity density, int size, RandomSource random, int? shaped = null)
    {
        var sampler = new NoUTurn(density, Start(density, size, random), random, shaped);
        var tuner = new StepTuner(sampler.Step, UsualAcceptance);
        List<double[]> window = [];
        for (int done = 1, divergences = 0; done <= WarmUp; done++)
        {
            Move move = sampler.Next();
            sampler.Step = tuner.Next(move.Acceptance);
            divergences += move.IsDivergent && !move.MetNoAnswer && done > WindowEnds[^2] + Settling ? 1 : 0;
            if (done > Settling)
                window.Add(sampler.Position[..(shaped ?? size)]);
            if (WindowEnds.Contains(done))
            {
                sampler.Factor = shaped == 0 ? sampler.Factor : Refined(sampler.Factor, window);
                tuner = new(sampler.Step = tuner.Settled, divergences >= TooManyDivergences ? CarefulAcceptance : UsualAcceptance);
                window.Clear();
            }

            yield return (sampler.Position, move);
        }

        sampler.Step = tuner.Settled;
        while (true)
        {
            Move move = sampler.Next();
            yield return (sampler.Position, move);
        }
    }

    private static double[] Start(LogDensity density, int size, RandomSource random)
    {
        double[] gradient = new double[size],
            start = [.. gradient.Select(_ => StartSpread * random.Normal())];
        double lowest = density(new double[size], gradient) + LowestStart * size;
        for (int tries = 0; tries < MostStarts; tries++)
        {
            if (density(start, gradient) > lowest)
                return start;
            start = Array.ConvertAll(start, part => part / 2);
        }

        return new double[size];
    }

    private static double[,] Refined(double[,] factor, List<double[]> window)
    {
        Matrix<double> last = CreateMatrix.DenseOfArray(factor),
            draws = CreateMatrix.DenseOfColumnArrays(window);
        Vector<double> mean = draws.RowSums() / window.Count;
        draws.MapIndexedInplace((i, _, value) => value - mean[i], Zeros.Include);
        double trust = TrustInLast * mean.Count;
        Matrix<double> covariance = (draws.TransposeAndMultiply(draws) + trust * last.TransposeAndMultiply(last)) / (window.Count + trust);
        return Matrices.TryCholesky(covariance)?.Factor.ToArray() ?? factor;
    }

    /// <summary>Finds the step that gives an acceptance, by dual averaging with Hoffman and Gelman's constants but for a gentler gain.</summary>
    private sealed class StepTuner(double first, double goal)
    {
        private const double Shrinkage = 0.1;
        private const double Delay = 10;
        private const double Forgetting = 0.75;

        private double shortfall;
        private double meanLogStep;
        private int moves;

        public double Settled => Math.Exp(meanLogStep);

        public double Next(double acceptance)
        {
            moves++;
            shortfall += (goal - acceptance - shortfall) / (moves + Delay);
            double logStep = Math.Log(first) - Math.Sqrt(moves) / Shrinkage * shortfall;
            meanLogStep += (logStep - meanLogStep) * Math.Pow(moves, -Forgetting);
            return Math.Exp(logStep);
        }
    }
}
