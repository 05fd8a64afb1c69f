namespace Kalmar;

/// <summary>
/// Seeded draws by SplitMix64 (Steele, Lea and Flood, 2014). Unlike <see cref="Random"/>, its sequence is fixed for good,
/// and each run of a study gets its own stream whatever thread it lands on.
/// </summary>
internal sealed class RandomSource(int seed, long stream = 0)
{
    private const ulong Increment = 0x9E3779B97F4A7C15;
    private ulong state = Mix(Mix((ulong)seed) + (ulong)stream);
    private double spare = double.NaN;

    /// <summary>A number in (0, 1) that looks random but depends only on the key.</summary>
    public static double Hash(ulong key) => ((Mix(key) >> 12) + 0.5) * Real.Epsilon;

    public double Uniform() => Hash(state += Increment);

    public double Normal()
    {
        double draw = spare;
        spare = double.NaN;
        if (!double.IsNaN(draw))
            return draw;

        // Box and Muller
        double radius = Math.Sqrt(-2 * Math.Log(Uniform()));
        (double sine, double cosine) = double.SinCosPi(2 * Uniform());
        spare = radius * sine;
        return radius * cosine;
    }

    private static ulong Mix(ulong bits)
    {
        bits += Increment;
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
