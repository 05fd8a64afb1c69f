using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// The Taylor series of dynamics that keep coming back, as they do when they depend on a switch, a setpoint or an input that is
/// logged to a few digits. A series is kept when it is met the second time, so an input that never repeats costs no copies.
/// </summary>
internal sealed class KnownSeries<T>(int blockLength)
    where T : unmanaged, IScalar<T>
{
    private const int MostBytes = 8 << 20;
    private const int UsualTerms = 16;

    private readonly int capacity = MostBytes / UsualTerms / Unsafe.SizeOf<T>() / Math.Max(1, blockLength);
    private readonly Dictionary<int, Entry?> byHash = [];

    public static int HashOf(T[] rates)
    {
        var hash = default(HashCode);
        hash.AddBytes(Bytes(rates));
        return hash.ToHashCode();
    }

    public Entry? Find(int hash, T[] rates) =>
        byHash.TryGetValue(hash, out Entry? known) && known is not null && Bytes(known.Rates).SequenceEqual(Bytes(rates)) ? known : null;

    public void Offer(int hash, T[] rates, double rate, double unit, ReadOnlySpan<T> terms)
    {
        if (byHash.TryGetValue(hash, out Entry? known))
        {
            byHash[hash] = known ?? new([.. rates], rate, unit, [.. terms]);
            return;
        }

        // An input moves on to other values in a long log, so a full table starts again.
        if (byHash.Count >= capacity)
            byHash.Clear();
        byHash[hash] = null;
    }

    private static ReadOnlySpan<byte> Bytes(T[] numbers) => MemoryMarshal.AsBytes<T>(numbers.AsSpan());

    internal sealed record Entry(T[] Rates, double Rate, double Unit, T[] Terms);
}
