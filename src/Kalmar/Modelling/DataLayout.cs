namespace Kalmar;

/// <summary>The <c>[time]</c> and <c>[data]</c> keys of a model file that describe its logs. Whatever is left out is detected.</summary>
public sealed record DataLayout
{
    /// <summary>The time column's name, or its 1-based number as in <c>#2</c>; or several, for a date and a time, or from the year down.</summary>
    public IReadOnlyList<string> TimeColumns { get; init; } = [];

    /// <summary>The unit of numeric stamps.</summary>
    public TimeUnit? StampUnit { get; init; }

    /// <summary>The time between rows, for a log with no time column.</summary>
    public Formula? Step { get; init; }

    /// <summary>A .NET date pattern, such as <c>dd/MM/yyyy HH:mm</c>.</summary>
    public string? DateFormat { get; init; }

    /// <summary>The IANA zone of local stamps, such as <c>Europe/Stockholm</c>.</summary>
    public string? Zone { get; init; }

    /// <summary>The stamp at which the states' starts hold, if that is before the first row. It is written like the log's own.</summary>
    public string? Start { get; init; }

    /// <summary>The column whose labels split a log into experiments, each with its own start.</summary>
    public string? ExperimentColumn { get; init; }

    /// <summary>Numbers or words that stand for no value.</summary>
    public IReadOnlyList<string> Missing { get; init; } = [];

    /// <summary>The character between cells; a space means any run of spaces.</summary>
    public char? Separator { get; init; }

    /// <summary>The decimal mark: a point or a comma.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>The text's encoding, such as <c>windows-1250</c>.</summary>
    public string? Encoding { get; init; }

    /// <summary>A workbook's sheet, by name, or its 1-based number as in <c>#2</c>.</summary>
    public string? Sheet { get; init; }

    /// <summary>In a long table, the column that names each row's channel.</summary>
    public string? ChannelColumn { get; init; }

    /// <summary>In a long table, the column that holds each row's value.</summary>
    public string? ValueColumn { get; init; }

    /// <summary>Whether the model says that its logs are long tables.</summary>
    internal bool IsLong => ChannelColumn is not null || ValueColumn is not null;
}
