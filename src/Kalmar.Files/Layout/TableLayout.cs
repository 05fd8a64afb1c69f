namespace Kalmar.Files;

/// <summary>Where things are in one file.</summary>
internal sealed record TableLayout(char Separator, int HeaderLine, string[] Names)
{
    /// <summary>By channel, its column, or −1 if it is absent or the table is long.</summary>
    public int[] Columns { get; init; } = [];

    public int[] TimeColumns { get; init; } = [];

    /// <summary>By channel, its own time column, in a file that has one for each.</summary>
    public int[]? OwnTimes { get; init; }

    public int GroupColumn { get; init; } = -1;

    /// <summary>In a long table, the column that names the channel and the column of values.</summary>
    public (int Channel, int Value)? Long { get; init; }

    /// <summary>The unit that the header or a unit row gives the time column.</summary>
    public TimeUnit? StampUnit { get; init; }

    /// <summary>What the time column's title has in brackets, if that names no unit that is known.</summary>
    public string? UnknownUnit { get; init; }

    /// <summary>Where each name lies in the header line.</summary>
    public Range[] Places { get; init; } = [];

    /// <summary>The header and the lines around it, which a restarted logger writes again.</summary>
    public HashSet<string> Preamble { get; init; } = [];

    public bool IsAligned => Separator is RowSource.Spaces or RowSource.WideSpaces;

    /// <summary>Whether each value comes with a time of its own, so that rows must be made by merging them.</summary>
    public bool IsByChannel => Long is not null || OwnTimes is not null;

    public IEnumerable<int> ValueColumns => Long is var (_, value) ? [value] : Columns.Where(column => column >= 0);

    /// <summary>What results call the time column.</summary>
    public string TimeTitle =>
        TimeColumns.Length > 0 && TimeColumns.All(column => column < Names.Length && Names[column].Length > 0)
            ? string.Join(' ', TimeColumns.Select(Name))
            : "t";

    public string Name(int column) => column < Names.Length && Names[column].Length > 0 ? Names[column] : $"column {column + 1}";

    /// <summary>Cuts a data row into cells.</summary>
    public void Split(RowSource row)
    {
        row.Split(IsAligned ? RowSource.Spaces : Separator);
        if (IsAligned)
            row.Align(Places);
    }
}
