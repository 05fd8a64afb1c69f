namespace Kalmar.Files;

/// <summary>The two least and the two greatest of the distinct values in a column, gathered as they go by.</summary>
internal struct Extremes
{
    private End low;
    private End high;

    /// <summary>The least value, how often it came, and the range of all the others, which is NaN if there are none.</summary>
    public readonly (double Value, long Count, double Low, double High) Least => (-low.First, low.Count, -low.Second, high.First);

    /// <summary>The same for the greatest.</summary>
    public readonly (double Value, long Count, double Low, double High) Greatest => (high.First, high.Count, -low.First, high.Second);

    public static Extremes Of(ReadOnlySpan<double> values)
    {
        var extremes = default(Extremes);
        foreach (double value in values)
            extremes.Add(value);
        return extremes;
    }

    public void Add(double value)
    {
        if (double.IsNaN(value))
            return;
        low.Add(-value);
        high.Add(value);
    }

    private struct End
    {
        public double First;
        public double Second;
        public long Count;

        public void Add(double value)
        {
            if (Count == 0 || value > First)
                (First, Second, Count) = (value, Count == 0 ? double.NaN : First, 1);
            else if (value == First)
                Count++;
            else if (!(value <= Second))
                Second = value;
        }
    }
}
