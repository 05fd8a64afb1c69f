namespace Kalmar;

/// <summary>F and Q over a step, by the same series and doubling as <see cref="Discretizer{T}"/>, in as many bits as the matrices have.</summary>
internal sealed record PreciseTransition(PreciseMatrix Flow, PreciseMatrix Noise)
{
    // The short step is this many halvings below the fastest time constant, so each term of the series gains as many bits.
    private const int BitsPerTerm = 16;

    /// <param name="flow">A.</param>
    /// <param name="intensity">The intensity of the noise in the rates.</param>
    /// <param name="step">The step.</param>
    /// <param name="rate">A bound on the size of A's eigenvalues.</param>
    public static PreciseTransition Over(PreciseMatrix flow, PreciseMatrix intensity, double step, double rate)
    {
        int halvings = Halvings(step, rate);
        Precise part = Precise.From(step, flow.Bits).Shifted(-halvings);
        PreciseMatrix flowTerm = PreciseMatrix.Identity(flow.Rows, flow.Bits),
            noiseTerm = intensity.Map((_, _, entry) => entry * part);
        var sum = new PreciseTransition(flowTerm, noiseTerm);
        for (int k = 1; k <= Terms(flow.Rows, flow.Bits); k++)
        {
            // F′ = A·F, Q′ = A·Q + Q·Aᵀ + W
            (Precise flowShare, Precise noiseShare, PreciseMatrix stirred) = (part / k, part / (k + 1), flow * noiseTerm);
            flowTerm = (flow * flowTerm).Map((_, _, entry) => entry * flowShare);
            noiseTerm = stirred.Map((i, j, entry) => (entry + stirred[j, i]) * noiseShare);
            sum = new(sum.Flow + flowTerm, sum.Noise + noiseTerm);
        }

        for (int doubling = 0; doubling < halvings; doubling++)
            sum = sum.Then(sum);
        return sum;
    }

    /// <summary>About how many multiplications <see cref="Over"/> takes.</summary>
    public static double Cost(int size, int bits, double step, double rate) =>
        Math.Pow(size, 3) * (2 * Terms(size, bits) + 3 * Halvings(step, rate));

    /// <summary>This transition followed by another.</summary>
    public PreciseTransition Then(PreciseTransition next) => new(next.Flow * Flow, next.Flow.Sandwich(Noise) + next.Noise);

    private static int Halvings(double step, double rate) => BitsPerTerm + (int)Math.Max(0, Math.Log2(step) + Math.Log2(rate));

    // The far end of a chain of states gets its first term only after two for each link.
    private static int Terms(int size, int bits) => 2 * size + bits / BitsPerTerm;
}
