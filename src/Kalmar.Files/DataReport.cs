namespace Kalmar.Files;

/// <summary>A log, and how its file was read.</summary>
public sealed class DataReport
{
    internal DataReport(Dataset data, RawLog log, RowSource source, TableRequest request, string? sheet)
    {
        TableLayout layout = log.Layout;
        (Data, Format, Sheet, Encoding, DecimalMark, HeaderLine) = (
            data,
            source.Format,
            sheet,
            source.Decoder?.Name,
            log.DecimalMark,
            layout.HeaderLine
        );
        Separator =
            layout.Separator == RowSource.NoSeparator ? null
            : layout.IsAligned ? ' '
            : layout.Separator;
        (TimeColumns, TimeStyle) = ([.. layout.TimeColumns.Select(layout.Name)], log.Times?.Style ?? "a fixed step");
        Columns = new(
            request
                .Channels.Index()
                .Where(channel => data.Find(channel.Item.Name) is not null)
                .Select(channel =>
                    layout.Long is var (_, value)
                        ? new ColumnReport(
                            channel.Item.Name,
                            log.Channels.Names[log.ChannelIds[channel.Index]],
                            value + 1,
                            data.Find(channel.Item.Name)!
                        )
                        : new ColumnReport(
                            channel.Item.Name,
                            layout.Name(layout.Columns[channel.Index]),
                            layout.Columns[channel.Index] + 1,
                            data.Find(channel.Item.Name)!
                        )
                ),
            column => column.Name
        );
        double[] steps = [.. data.TimeArray.Zip(data.TimeArray.Skip(1), (before, after) => after - before).Where(step => step > 0)];
        (TypicalStep, ShortestStep, LongestStep) = (
            data.TypicalStep(),
            steps.DefaultIfEmpty(double.NaN).Min(),
            steps.DefaultIfEmpty(double.NaN).Max()
        );
        Gaps = steps.Count(step => step > 3 * TypicalStep);
    }

    /// <summary>The log.</summary>
    public Dataset Data { get; }

    /// <summary>"text", "gzip", "Excel" or "Parquet".</summary>
    public string Format { get; }

    /// <summary>A workbook's sheet.</summary>
    public string? Sheet { get; }

    /// <summary>A text file's encoding.</summary>
    public string? Encoding { get; }

    /// <summary>A text file's separator; a space for aligned columns.</summary>
    public char? Separator { get; }

    /// <summary>The decimal mark.</summary>
    public char DecimalMark { get; }

    /// <summary>The header's line, or 0 if there is none.</summary>
    public int HeaderLine { get; }

    /// <summary>The titles of the columns that gave the time.</summary>
    public IReadOnlyList<string> TimeColumns { get; }

    /// <summary>How the stamps were understood, in words.</summary>
    public string TimeStyle { get; }

    /// <summary>The column that each input and sensor was read from.</summary>
    public NamedList<ColumnReport> Columns { get; }

    /// <summary>The median time between distinct rows, in the equations' unit.</summary>
    public double TypicalStep { get; }

    /// <summary>The shortest such time.</summary>
    public double ShortestStep { get; }

    /// <summary>The longest such time.</summary>
    public double LongestStep { get; }

    /// <summary>How many steps are more than three times the typical one.</summary>
    public int Gaps { get; }
}

/// <summary>Where one input or sensor was found, and what it holds.</summary>
public sealed class ColumnReport
{
    internal ColumnReport(string name, string title, int number, double[] values)
    {
        (Name, Title, Number, EmptyCells) = (name, title, number, values.Count(double.IsNaN));
        (Min, Max) = (
            values.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Min(),
            values.Where(double.IsFinite).DefaultIfEmpty(double.NaN).Max()
        );
    }

    /// <summary>Its name in the model.</summary>
    public string Name { get; }

    /// <summary>Its title in the file, or its channel's in a long table.</summary>
    public string Title { get; }

    /// <summary>Its column, counted from 1.</summary>
    public int Number { get; }

    /// <summary>How many rows have no value.</summary>
    public int EmptyCells { get; }

    /// <summary>The least value.</summary>
    public double Min { get; }

    /// <summary>The greatest value.</summary>
    public double Max { get; }
}
