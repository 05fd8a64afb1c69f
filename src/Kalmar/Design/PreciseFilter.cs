using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The sampled steady filter of a plant that grows manyfold in one step. The growing modes then fill every digit of F and Q, and
/// the others, on which the filter depends as much, are lost to rounding. So the plant is sampled and solved in more bits, and
/// again in twice as many, until two answers agree.
/// </summary>
internal sealed class PreciseFilter
{
    private const int MostSize = 24;
    private const int LeastBits = 256;
    private const int MostBits = 1 << 14;
    private const int MostAttempts = 4;
    private const int MostDoublings = 54;
    private const double Agreement = 1e-12;

    // An entry that is truly zero shows only the added noise, which is below this.
    private const double Vanishing = 1e-40;

    // P spans the square of the growth, solving for it takes the square of that, and half the bits go to the added noise.
    private const int BitsPerOctaveOfGrowth = 8;

    private readonly PreciseMatrix sense;
    private readonly PreciseMatrix readingNoise;
    private readonly PreciseMatrix covariance;
    private readonly PreciseMatrix closedLoop;

    private PreciseFilter(
        PreciseMatrix flow,
        PreciseMatrix sense,
        PreciseMatrix cross,
        PreciseMatrix readingNoise,
        PreciseMatrix covariance
    )
    {
        (this.sense, this.readingNoise, this.covariance) = (sense, readingNoise, covariance);

        // Λ = H·P·Hᵀ + R, K = (F·P·Hᵀ + S)·Λ⁻¹
        PreciseMatrix innovation = sense.Sandwich(covariance) + readingNoise,
            inverse = innovation.Inverse()!,
            gain = (flow * covariance * sense.Transpose() + cross) * inverse;
        (Gain, Covariance, Innovation, InverseInnovation) = (
            gain.ToDoubles(),
            covariance.ToDoubles(),
            innovation.ToDoubles(),
            inverse.ToDoubles()
        );
        closedLoop = flow - gain * sense;
    }

    public Matrix<double> Gain { get; }

    public Matrix<double> Covariance { get; }

    public Matrix<double> Innovation { get; }

    public Complex[] Poles => closedLoop.SmallEigenvalues();

    private Matrix<double> InverseInnovation { get; }

    /// <summary>The filter, or null if none was found. The growth is the logarithm of how much the unstable modes together grow in a step.</summary>
    public static PreciseFilter? Solve(LinearSystem<Real> system, double step, double[] windows, double growth)
    {
        PreciseFilter? last = null;
        int bits = LeastBits + (int)Math.Min(MostBits, BitsPerOctaveOfGrowth * growth / Math.Log(2));
        for (int attempt = 0; attempt < MostAttempts && bits <= MostBits && system.Size <= MostSize; attempt++, bits *= 2)
        {
            PreciseFilter? next = Solve(system.Equations, Sample(system, step, windows, bits));
            if (next is null && attempt > 0)
                return null;

            // Where a reading is predicted exactly there is no gain, and Λ⁻¹ grows with every added bit.
            if (
                last is not null
                && Agree(last.Gain, next!.Gain)
                && Agree(last.Covariance, next.Covariance)
                && Agree(last.InverseInnovation, next.InverseInnovation)
            )
                return next;
            last = next;
        }

        return null;
    }

    /// <summary>The gain and covariance for reading some of the sensors.</summary>
    public (Matrix<double> Gain, Matrix<double> Covariance) Update(int[] sensors)
    {
        PreciseMatrix seen = sense.Pick(sensors, Matrices.Range(covariance.Rows)),
            innovation = seen.Sandwich(covariance) + readingNoise.Pick(sensors, sensors),
            gain = covariance * seen.Transpose() * innovation.Inverse()!;
        return (gain.ToDoubles(), (covariance - gain.Sandwich(innovation)).ToDoubles());
    }

    private static bool Agree(Matrix<double> rough, Matrix<double> fine) =>
        fine.IsFinite()
        && rough
            .Enumerate()
            .Zip(fine.Enumerate())
            .All(pair =>
                Math.Abs(pair.First - pair.Second) <= Agreement * Math.Abs(pair.Second)
                || Math.Abs(pair.Second) < Math.Min(Vanishing, Agreement * Math.Abs(pair.First))
            );

    /// <summary>What <see cref="MatrixModel.Sampled"/> computes: a row for each state, then one for each sensor's reading.</summary>
    private static PreciseTransition Sample(LinearSystem<Real> system, double step, double[] windows, int bits)
    {
        (Equations equations, int size, int states) = (system.Equations, system.Size, system.States);
        double rate = MatrixModel
            .Discretizer(MatrixModel.Dense(system.Columns, size, size), Matrices.Zeros(size, 1), Matrices.Zeros(size, size))
            .Discretizer.Rate;
        double[] ends =
        [
            .. Enumerable.Repeat(step, states),
            .. windows.Select((length, sensor) => equations.Integrates(sensor) ? length : 0),
        ];

        // Held noises are drawn at the row, and an integrator stands still once its window has closed.
        var whole = new PreciseTransition(
            PreciseMatrix.Identity(size, bits),
            Diagonal(i =>
                i < states && equations.States[i].Start == StartKind.Held ? system.DrawVariance(equations.States[i], step).Value : 0
            )
        );
        var reading = PreciseMatrix.From(size, size, bits, (i, j) => ends[i] > 0 ? (i == j ? 1 : 0)
            : j < states ? system.SensorStates(i - states)[j].Value
            : 0);
        whole = whole.Then(new(reading, Diagonal(_ => 0)));
        double elapsed = 0;
        foreach (double end in ends.Where(end => end > 0).Distinct().Order())
        {
            whole = whole.Then(
                PreciseTransition.Over(
                    PreciseMatrix.From(size, size, bits, (i, j) => ends[i] >= end ? system.Columns[j * size + i].Value : 0),
                    PreciseMatrix.From(size, size, bits, (i, j) => ends[i] >= end && ends[j] >= end ? system.Noise[j * size + i].Value : 0),
                    end - elapsed,
                    rate
                )
            );
            elapsed = end;
        }

        return whole.Then(
            new(
                Diagonal(i => i >= states && ends[i] > 0 ? 1 / ends[i] : 1),
                Diagonal(i => i >= states ? system.ReadingVariance(i - states, windows[i - states]).Value : 0)
            )
        );

        PreciseMatrix Diagonal(Func<int, double> entry) => PreciseMatrix.From(size, size, bits, (i, j) => i == j ? entry(i) : 0);
    }

    /// <summary>Structure-preserving doubling. A trace of noise is added everywhere, so that R has an inverse and every mode is stirred.</summary>
    private static PreciseFilter? Solve(Equations equations, PreciseTransition sampled)
    {
        int bits = sampled.Flow.Bits;
        int[] states = Matrices.Range(equations.States.Count(state => state.Start != StartKind.Held)),
            sensors = Matrices.Range(equations.Sensors.Length, equations.States.Length);
        PreciseMatrix noise = sampled.Noise + PreciseMatrix.Identity(sampled.Noise.Rows, bits).Shifted(-bits / 3),
            flow = sampled.Flow.Pick(states, states),
            sense = sampled.Flow.Pick(sensors, states),
            cross = noise.Pick(states, sensors),
            readingNoise = noise.Pick(sensors, sensors);
        if (readingNoise.Inverse() is not { } weight)
            return null;

        // Take out of the process noise what the readings' noise shows of it.
        PreciseMatrix power = flow - cross * weight * sense,
            information = sense.Transpose().Sandwich(weight),
            covariance = noise.Pick(states, states) - cross.Sandwich(weight);
        for (int doubling = 0; doubling < MostDoublings && power.Octave < bits; doubling++)
        {
            if (power.Octave < -bits)
                return (sense.Sandwich(covariance) + readingNoise).Inverse() is null
                    ? null
                    : new(flow, sense, cross, readingNoise, covariance);
            if ((PreciseMatrix.Identity(states.Length, bits) + covariance * information).Inverse() is not { } inverse)
                return null;
            (power, information, covariance) = (
                power * inverse * power,
                information + power.Transpose().Sandwich(information * inverse),
                covariance + power.Sandwich(inverse * covariance)
            );
        }

        return null;
    }
}
