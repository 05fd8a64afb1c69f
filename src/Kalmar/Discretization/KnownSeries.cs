using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>All that a discretizer makes of some dynamics before it is given a step.</summary>
/// <param name="Rates">The transition's derivative at a step of zero.</param>
/// <param name="Rate">An upper bound on the size of A's eigenvalues.</param>
/// <param name="Unit">The longest step that the terms hold for.</param>
/// <param name="Terms">The Taylor coefficients.</param>
internal readonly record struct LoadedSeries<T>(T[] Rates, double Rate, double Unit, ArraySegment<T> Terms);

/// <summary>
/// The Taylor series for inputs that keep coming back, as those of a switch, a setpoint or a column of a few digits do. A series is
/// kept when its inputs are met the second time, so an input that never repeats costs no copies.
/// </summary>
internal sealed class KnownSeries<T>(int blockLength)
    where T : unmanaged, IScalar<T>
{
    private const int MostBytes = 8 << 20;
    private const int UsualTerms = 16;

    private readonly int capacity = MostBytes / UsualTerms / Unsafe.SizeOf<T>() / Math.Max(1, blockLength);
    private readonly Dictionary<int, Entry?> byHash = [];

    public static int HashOf(ReadOnlySpan<double> inputs)
    {
        int hash = 0;
        foreach (double input in inputs)
            hash = HashCode.Combine(hash, input);
        return hash;
    }

    public Entry? Find(int hash, ReadOnlySpan<double> inputs) =>
        byHash.TryGetValue(hash, out Entry? known) && known is not null && Bits(known.Inputs).SequenceEqual(Bits(inputs)) ? known : null;

    public void Offer(int hash, ReadOnlySpan<double> inputs, int version, in LoadedSeries<T> series)
    {
        if (byHash.TryGetValue(hash, out Entry? known))
        {
            byHash[hash] = known ?? new([.. inputs], version, series with { Rates = [.. series.Rates], Terms = series.Terms.ToArray() });
            return;
        }

        // An input moves on to other values in a long log, so a full table starts again.
        if (byHash.Count >= capacity)
            byHash.Clear();
        byHash[hash] = null;
    }

    private static ReadOnlySpan<long> Bits(ReadOnlySpan<double> numbers) => MemoryMarshal.Cast<double, long>(numbers);

    /// <summary>A series, with the inputs and the system's version that it was made for.</summary>
    internal sealed record Entry(double[] Inputs, int Version, LoadedSeries<T> Series);
}
