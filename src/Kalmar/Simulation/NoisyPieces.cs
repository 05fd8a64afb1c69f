using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// Cuts a nonlinear step into pieces so short that the noise gathered in each is as good as Gaussian. A piece is probed by running it
/// again from one sd to either side, along each direction of that noise. The choice never sees a draw, so it biases none.
/// </summary>
/// <param name="filter">A simulator, whose belief is a point whenever a piece is asked for.</param>
internal sealed class NoisyPieces(CarefulFilter<Real> filter)
{
    // The bend may shift a mean by the first share of its sd, which is then made good, and a variance may differ by the second.
    private const double MostBias = 0.03;
    private const double MostVarianceChange = 0.15;

    // A piece longer than the fastest mode may have forgotten its bend by its end, so shorter runs are probed too, and more strictly.
    private const double LongSpan = 0.7;
    private const double MostHiddenBias = 0.004;

    // At a wall or a switch no piece is short enough. There, so many are taken in the step or in the fastest time constant, up to the most.
    private const double Pieces = 256;
    private const double MostPieces = 16_384;

    // Once a step's probes have taken this many steps of integration, as next to an infinite slope, the rest of it goes in so many pieces.
    private const long AffordableSteps = 100_000;
    private const double FewPieces = 16;

    // What the integration's own error can add to a probe.
    private const double Inexact = 1e-6;

    private readonly double[] drives = new double[filter.Dynamics.Equations.DriveCount];
    private readonly List<double[]> directions = [];
    private double length;
    private double left;
    private double piece;
    private long firstStep;

    private Integrator<Real>? Integrator => ((ExtendedDynamics<Real>)filter.Dynamics).Integrator;

    public ReadOnlySpan<double> Drives => drives;

    /// <summary>By row, what the bend adds to the present piece's mean.</summary>
    public double[] Bias { get; private set; } = [];

    public void Begin(double step, ReadOnlySpan<double> stepDrives)
    {
        (length, left, piece, firstStep) = (step, step, 0, Integrator?.Steps ?? 0);
        stepDrives.CopyTo(drives);
    }

    /// <summary>The length of the next piece, or null at the step's end.</summary>
    public double? Next()
    {
        if (piece > 0)
            filter.Dynamics.Equations.MoveOn(drives, piece);
        if ((left -= piece) <= Inexact * length / MostPieces)
            return null;
        if (Integrator?.Steps - firstStep > AffordableSteps)
        {
            Array.Clear(Bias);
            return piece = Math.Min(left, length / FewPieces);
        }

        piece = Math.Min(left, piece > 0 ? 2 * piece : length);
        while (!IsShortEnough())
            piece /= 2;
        return piece;
    }

    private bool IsShortEnough()
    {
        (double[] means, double[] variances) = Run(piece, null, 0);
        double rate = Integrator!.FastestRate();
        bool isShortest = piece <= length / Math.Clamp(Pieces * length * rate, Pieces, MostPieces);
        try
        {
            bool isFine = Probe(piece, means, variances, MostBias, checksVariances: true, out double[] bias);
            Bias = bias;
            for (double span = piece; isFine && span * rate > LongSpan; )
                isFine = Probe(span /= 4, Run(span, [], 0).Means, variances, MostHiddenBias, checksVariances: false, out _);
            return isFine || isShortest;
        }
        catch (NoAnswerException)
        {
            // The noise reaches beyond where the equations have a value. Only a draw that goes there is a fault.
            Bias = new double[means.Length];
            return isShortest;
        }
    }

    private bool Probe(double span, double[] means, double[] variances, double mostBias, bool checksVariances, out double[] bias)
    {
        bias = new double[means.Length];
        bool isFine = true;
        foreach (double[] direction in directions)
        {
            ((double[] ahead, double[] aheadVariances), (double[] behind, double[] behindVariances)) = (
                Run(span, direction, 1),
                Run(span, direction, -1)
            );
            for (int row = 0; row < means.Length; row++)
            {
                // Half the second difference is the bend's effect at this spread, and on average the piece has half of that spread.
                bias[row] += (ahead[row] + behind[row] - 2 * means[row]) / 4;
                isFine &=
                    !checksVariances
                    || Math.Abs(aheadVariances[row] - variances[row]) + Math.Abs(behindVariances[row] - variances[row])
                        <= 2 * MostVarianceChange * variances[row];
            }
        }

        for (int row = 0; row < means.Length; row++)
            isFine &=
                Math.Abs(bias[row])
                <= mostBias * Math.Sqrt(variances[row])
                    + Inexact * Math.Abs(means[row] - filter.Belief[row][0].Value)
                    + Real.Epsilon * Math.Abs(means[row]) * Pieces;
        return isFine;
    }

    /// <summary>The means and variances after a run from a shifted point. With no direction, it also finds the noise's directions.</summary>
    private (double[] Means, double[] Variances) Run(double span, double[]? direction, double side)
    {
        FactoredGaussian<Real> belief = filter.Belief;
        double[] start = [.. Enumerable.Range(0, filter.States).Select(state => belief[state][0].Value)];
        try
        {
            for (int state = 0; state < direction?.Length; state++)
                belief[state][0] += new Real(side * direction[state]);
            filter.Dynamics.Confine(belief);
            Motion<Real> motion = filter.Dynamics.Step(span, drives, belief, CollectionsMarshal.AsSpan(filter.Windows));
            var variances = new double[filter.OwnRows];
            if (direction is null)
                directions.Clear();
            for (int k = 0; k < motion.Noise.Rank; k++)
            {
                double[] column = Faults.Plain(motion.Noise.Column(k));
                double sd = Math.Sqrt(motion.Noise.Weight(k).Value);
                for (int row = 0; row < variances.Length; row++)
                    variances[row] += Math.Pow(
                        sd * column[row < start.Length ? row : motion.WindowRows[filter.Windows[row - start.Length].Sensor]],
                        2
                    );
                if (direction is null && column.Take(start.Length).Any(entry => entry != 0))
                    directions.Add([.. column.Take(start.Length).Select(entry => entry * sd)]);
            }

            return (Faults.Plain(motion.Means[..variances.Length]), variances);
        }
        finally
        {
            for (int state = 0; state < start.Length; state++)
                belief[state][0] = new(start[state]);
        }
    }
}
