namespace Kalmar;

/// <summary>A filter's state after each recent instant, oldest first, in one buffer.</summary>
internal sealed class Checkpoints(int capacity, int typicalLength)
{
    private (Instant Instant, int Start, int Length)[] entries = new (Instant, int, int)[capacity];
    private double[] numbers = new double[(int)Math.Min((long)capacity * typicalLength, 1 << 24)];

    public int Count { get; private set; }

    public ReadOnlySpan<double> this[int index] => numbers.AsSpan(entries[index].Start, entries[index].Length);

    public Instant InstantOf(int index) => entries[index].Instant;

    /// <summary>Adds a checkpoint and gives the place for its numbers.</summary>
    public Span<double> Add(Instant instant, int length)
    {
        int start = Count == 0 ? 0 : entries[Count - 1].Start + entries[Count - 1].Length;
        Spans.Reserve(ref entries, Count + 1);
        Spans.Reserve(ref numbers, start + length);
        entries[Count++] = (instant, start, length);
        return numbers.AsSpan(start, length);
    }

    /// <summary>How many lie before an instant, or with <paramref name="orAt"/> also at it.</summary>
    public int CountBefore(Instant instant, bool orAt = false)
    {
        int count = Count;
        while (count > 0 && (orAt ? entries[count - 1].Instant.IsAfter(instant) : !instant.IsAfter(entries[count - 1].Instant)))
            count--;
        return count;
    }

    public void KeepFirst(int count) => Count = count;

    public void RemoveFirst(int count)
    {
        int shift = entries[count].Start;
        Array.Copy(numbers, shift, numbers, 0, entries[Count - 1].Start + entries[Count - 1].Length - shift);
        Count -= count;
        for (int i = 0; i < Count; i++)
            entries[i] = entries[i + count] with { Start = entries[i + count].Start - shift };
    }
}
