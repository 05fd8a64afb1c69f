namespace Kalmar.Files;

/// <summary>A table's first rows, kept so that they can be weighed in several ways and then read like the rest.</summary>
internal sealed class Lookahead(RowSource source)
{
    private const int MostRows = 2 * RowSource.HeaderLines;
    private const int MostCharacters = 8 * Limits.LineLength;

    private readonly List<Row> rows = [];
    private long characters;
    private int next;

    public RowSource Source => source;

    /// <summary>Whether the table has ended among the rows kept.</summary>
    public bool HasEnded { get; private set; }

    /// <summary>A row, read now if it has not been. Null past the end, or past as much as may be kept.</summary>
    public Row? this[int index]
    {
        get
        {
            while (index >= rows.Count && !HasEnded && rows.Count < MostRows && characters < MostCharacters)
            {
                Row? row = source.Next()?.Kept();
                (HasEnded, characters) = (row is null, characters + (row is TextRow ? row.Text.Length : row?.Count ?? 0));
                if (row is not null)
                    rows.Add(row);
            }

            return index < rows.Count ? rows[index] : null;
        }
    }

    /// <summary>The rows that have been looked at.</summary>
    public IReadOnlyList<Row> Seen => rows;

    /// <summary>Makes <see cref="Next"/> go on from this row.</summary>
    public void Resume(int index) => next = index;

    public Row? Next() =>
        next < rows.Count ? rows[next++]
        : HasEnded ? null
        : source.Next();
}
