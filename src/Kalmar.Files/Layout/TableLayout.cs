namespace Kalmar.Files;

/// <summary>Where things are in one file.</summary>
internal sealed record TableLayout(char Separator, int HeaderLine, string[] Names)
{
    /// <summary>By channel, its column, or −1 if it is absent or the table is long.</summary>
    public int[] Columns { get; init; } = [];

    /// <summary>By channel, the column of each of its flags. Empty if the file lacks the channel.</summary>
    public int[][] FlagColumns { get; init; } = [];

    public StampRecipe Stamps { get; init; } = new();

    /// <summary>Why the time was taken from where it was, in words.</summary>
    public string TimeReason { get; init; } = "";

    /// <summary>By channel, its own time column, in a file that has one for each.</summary>
    public int[]? OwnTimes { get; init; }

    public int GroupColumn { get; init; } = -1;

    public int BatchColumn { get; init; } = -1;

    /// <summary>In a long table, the column that names the channel and the column of values.</summary>
    public (int Channel, int Value)? Long { get; init; }

    /// <summary>The unit that the header, a unit row or the settings give the stamps.</summary>
    public TimeUnit? StampUnit { get; init; }

    /// <summary>What the time column's title has in brackets, if that names no unit that is known.</summary>
    public string? UnknownUnit { get; init; }

    /// <summary>Where each name lies in the header line.</summary>
    public Range[] Places { get; init; } = [];

    /// <summary>The number of cells that a row should have, or 0 if that is not known yet.</summary>
    public int Width { get; init; }

    /// <summary>Whether a line that is one quoted cell is a whole row.</summary>
    public bool Unwraps { get; init; } = true;

    /// <summary>Whether a row that is short of cells may have spaces after its stamp in place of separators.</summary>
    public bool MayLackSeparators { get; init; } = true;

    /// <summary>The header and the lines around it, which a restarted logger writes again.</summary>
    public HashSet<string> Preamble { get; init; } = [];

    /// <summary>What the search passed over or could not be sure of.</summary>
    public KalmarWarning[] Doubts { get; init; } = [];

    public int[] TimeColumns => Stamps.Columns;

    public bool IsAligned => Separator is Row.Spaces or Row.WideSpaces;

    /// <summary>Whether each value comes with a time of its own, so that rows must be made by merging them.</summary>
    public bool IsByChannel => Long is not null || OwnTimes is not null;

    public int[] ValueColumns => Long is var (_, value) ? [value] : [.. Columns.Where(column => column >= 0)];

    /// <summary>What results call the time column.</summary>
    public string TimeTitle =>
        TimeColumns.Length > 0 && TimeColumns.All(column => column < Names.Length && Names[column].Length > 0)
            ? string.Join(' ', TimeColumns.Select(Name))
            : "t";

    /// <summary>A column's title, or nothing.</summary>
    public string Title(int column) => column < Names.Length ? Names[column] : "";

    public string Name(int column) => Title(column) is { Length: > 0 } title ? title : $"column {column + 1}";

    /// <summary>Whether two files are of one make, as those of two days are.</summary>
    public bool IsLike(TableLayout other) => Names.SequenceEqual(other.Names) && Width == other.Width;
}
