namespace Kalmar;

/// <summary>
/// Computes the transitions that <see cref="Discretizer{T}"/> cannot, because large terms of A nearly cancel and each doubling
/// magnifies the rounding of the last. It takes as many bits as that needs, and refuses once the work has grown too long.
/// </summary>
internal sealed class PreciseDiscretizer<T>(TransitionLayout layout, int[] rampInputs)
    where T : unmanaged, IScalar<T>
{
    // A few seconds' worth.
    private const double MostMultiplications = 3e7;
    private const int MostBits = 2048;

    // What is left when the cancelling is over: enough for a difference quotient to be good to a double's last digit.
    private const int SpareBits = 192;

    private double multiplications;

    // The drives and the constant 1 are states too: constant ones, but for an input that its slope moves.
    private int Size => layout.FlowRows;

    /// <summary>Writes the transition over a step, given the first term of its series: A, B and the noise's intensity, laid out like it.</summary>
    public void Compute(T[] rates, double rate, double step, Span<T> result)
    {
        // Along a chain of n states that cancel, rounding grows as (rate·step)^2n.
        int bits = (int)Math.Min(MostBits, SpareBits + 2 * layout.Size * Math.Max(1, Math.Log2(rate) + Math.Log2(step))),
            nudge = -bits / 2;
        double[] raw = rates.AsSpan().Raw().ToArray();
        Span<double> target = result.Raw();
        target.Clear();
        PreciseTransition? value = null;
        for (int lane = 0; lane < T.Lanes; lane++)
        {
            if (lane > 0 && Enumerable.Range(0, layout.Length).All(at => raw[at * T.Lanes + lane] == 0))
                continue;
            if ((multiplications += PreciseTransition.Cost(Size, bits, step, rate)) > MostMultiplications)
                throw new NoAnswerException(
                    $"large terms in the rates nearly cancel over a step of {Words.Number(step)}, so rounding would spoil the result. Make the sum or difference that they act on a state of its own."
                );

            // A derivative is the difference that a tiny nudge along it makes.
            Precise Entry(int at) =>
                Precise.From(raw[at * T.Lanes], bits) + (lane == 0 ? default : Precise.From(raw[at * T.Lanes + lane], bits).Shifted(nudge));
            var moved = PreciseTransition.Over(
                new(Size, Size, bits, (i, j) => i < layout.Size ? Entry(layout.Flow(i, j)) : Precise.From(IsSlopeOf(i, j) ? 1 : 0, bits)),
                new(Size, Size, bits, (i, j) => i < layout.Size && j < layout.Size ? Entry(layout.Noise(i, j)) : default),
                step,
                rate
            );
            Write(
                value is null ? moved : new((moved.Flow - value.Flow).Shifted(-nudge), (moved.Noise - value.Noise).Shifted(-nudge)),
                target[lane..]
            );
            value ??= moved;
        }
    }

    private bool IsSlopeOf(int input, int slope) =>
        slope - (layout.Size + layout.Drives - rampInputs.Length) is >= 0 and var ramp
        && ramp < rampInputs.Length
        && input == layout.Size + rampInputs[ramp];

    private void Write(PreciseTransition transition, Span<double> lane)
    {
        for (int i = 0; i < layout.Size; i++)
        {
            for (int j = 0; j < Size; j++)
                lane[layout.Flow(i, j) * T.Lanes] = transition.Flow[i, j].ToDouble();
            for (int j = 0; j < layout.Size; j++)
                lane[layout.Noise(i, j) * T.Lanes] = transition.Noise[i, j].ToDouble();
        }
    }
}
