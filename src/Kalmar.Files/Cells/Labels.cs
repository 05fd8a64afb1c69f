namespace Kalmar.Files;

/// <summary>A column of a few distinct texts, kept as numbers.</summary>
internal sealed class Labels
{
    private readonly Dictionary<string, int> known = [];

    public List<string> Names { get; } = [];

    /// <summary>Each row's label, as its place among the names.</summary>
    public List<int> Ids { get; } = [];

    /// <summary>A label's place among the names, which it joins if it is new.</summary>
    public int Find(ReadOnlySpan<char> label)
    {
        if (known.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(label, out int id))
            return id;
        Names.Add(label.ToString());
        return known[Names[^1]] = Names.Count - 1;
    }
}
