namespace Kalmar.Files;

/// <summary>A log, and how its file was read.</summary>
public sealed class DataReport
{
    internal DataReport((Dataset Data, Series Part)[] experiments, DataReport[] added)
    {
        (Dataset data, Series part) = experiments[0];
        Experiments = Array.AsReadOnly(Array.ConvertAll(experiments, experiment => experiment.Data));
        (RawLog log, TableLayout layout) = (part.Log, part.Log.Layout);
        (Data, Format, Sheet, Encoding, DecimalMark, HeaderLine) = (
            data,
            log.Format,
            log.TableName,
            log.Encoding,
            log.DecimalMark,
            layout.HeaderLine
        );
        Separator =
            layout.Separator == Row.NoSeparator ? null
            : layout.IsAligned ? ' '
            : layout.Separator == Row.CommasAndSpaces ? ','
            : layout.Separator;
        (TimeColumns, TimeReason, AddedFiles) = ([.. layout.TimeColumns.Select(layout.Name)], layout.TimeReason, added.AsReadOnly());
        TimeStyle = layout.Stamps.Step is { } setting ? $"a fixed step of {Words.Number(setting.Seconds)} s" : part.Times.Style;
        Columns = new(
            log.Request.Channels.Index()
                .Where(channel => part.Columns.ContainsKey(channel.Item.Name))
                .Select(channel => new ColumnReport(
                    channel.Item.Name,
                    layout.Long is null ? layout.Name(layout.Columns[channel.Index]) : log.Channels.Names[log.ChannelIds[channel.Index]],
                    (layout.Long?.Value ?? layout.Columns[channel.Index]) + 1,
                    [
                        .. experiments.SelectMany(own =>
                            (added.Length > 0 ? own.Part.Columns.GetValueOrDefault(channel.Item.Name) : own.Data.Find(channel.Item.Name))
                            ?? []
                        ),
                    ]
                )),
            column => column.Name
        );
        double[] steps =
        [
            .. Experiments
                .SelectMany(own => own.TimeArray.Zip(own.TimeArray.Skip(1), (before, after) => after - before))
                .Where(step => step > 0),
        ];
        (TypicalStep, ShortestStep, LongestStep) = (
            Experiments.Select(own => own.TypicalStep()).Where(double.IsFinite).Order().ToArray() is { Length: > 0 } usual
                ? usual[(usual.Length - 1) / 2]
                : double.NaN,
            steps.DefaultIfEmpty(double.NaN).Min(),
            steps.DefaultIfEmpty(double.NaN).Max()
        );
        Gaps = steps.Count(step => step > 3 * TypicalStep);
    }

    /// <summary>The log, or its first experiment if the model splits it.</summary>
    public Dataset Data { get; }

    /// <summary>All its experiments, which the columns and the steps cover.</summary>
    public IReadOnlyList<Dataset> Experiments { get; }

    /// <summary>"text", "JSON lines", "gzip", "zip", "Excel" or "Parquet".</summary>
    public string Format { get; }

    /// <summary>A workbook's sheet, or the file in a zip.</summary>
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

    /// <summary>Why the time was taken from there, as a sentence.</summary>
    public string TimeReason { get; }

    /// <summary>How each added file was read. Its <see cref="Data"/> is that file's alone.</summary>
    public IReadOnlyList<DataReport> AddedFiles { get; }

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
