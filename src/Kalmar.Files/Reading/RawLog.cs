namespace Kalmar.Files;

/// <summary>The cells that a model needs from a file, in the file's order, before rows are grouped, cut, sorted or merged.</summary>
internal sealed class RawLog
{
    public const int RowsForProgress = 4096;

    private readonly DataRows rows;
    private readonly ChannelValues values;
    private readonly TextColumn stamps = new();
    private readonly bool isLegacy;
    private readonly bool hasMore;
    private readonly char stampMark = '.';
    private readonly RowSource source;
    private readonly Action onProgress;
    private int[] lines = [];

    /// <param name="source">The table.</param>
    /// <param name="request">What to read.</param>
    /// <param name="onProgress">Called now and then, to report or to cancel.</param>
    public RawLog(RowSource source, TableRequest request, Action onProgress)
        : this(source, request, onProgress, null) { }

    private RawLog(RowSource source, TableRequest request, Action onProgress, RawLog? before)
    {
        (this.source, this.onProgress, Warnings) = (source, onProgress, before?.Warnings ?? []);
        (Request, File, Format, rows) = (request, source.File, source.Format, before?.rows ?? new(source, request, Warnings));
        values = before?.values ?? new(rows, request);
        values.Clear();
        Spare = request is { GroupColumn: null, IsTimeless: false } ? new(Layout) : null;

        // In a long table, by label: the model's channels that it could be.
        List<int[]> readers = [];
        Func<bool> isReadable = values.IsReadable;
        for (int seen = 0; seen < request.MostRows && ((seen == 0 && before is not null) || rows.MoveNext(isReadable)); seen++)
        {
            if (request.EndsWithGroup && Count > 0 && !rows.Row[Layout.GroupColumn].SequenceEqual(Groups.Names[0]))
            {
                hasMore = true;
                break;
            }

            if (seen % RowsForProgress == 0)
                onProgress();
            if (Layout.OwnTimes is { } ownTimes)
            {
                AddPairs(ownTimes);
            }
            else if (Layout.Long is var (column, _))
            {
                int label = Channels.Find(rows.Row[column]);
                if (label == readers.Count)
                    readers.Add(Readers(Channels.Names[label], source.Decoder?.IsLegacy == true));
                if (readers[label].Length > 0)
                    Add(rows.Stamp, label, readers[label]);
            }
            else
            {
                Add(rows.Stamp);
            }
        }

        (isLegacy, Encoding) = (source.Decoder?.IsLegacy == true, source.Decoder?.Name);
        ChannelIds =
        [
            .. request.Channels.Select(channel => Layout.Long is null ? Channels.Names.IndexOf(channel.Name) : FindChannel(channel)),
        ];
        if (Count == 0)
            throw new BadInputException(
                Layout.Long is null
                    ? "the file has no data rows."
                    : $"the file has none of the model's channels.{Words.SuggestOrList(request.Channels[0].Column, Channels.Names)}",
                File
            );
        NumberColumn? numericStamps = NumericStamps();
        char? agreed = values.AgreedMark(numericStamps?.ProvenMark);
        Values =
        [
            .. values.Resolve(agreed).Select((column, channel) => Layout.Long is not null && ChannelIds[channel] < 0 ? null : column),
        ];
        numericStamps?.Resolve(agreed, rows.UsualMark);
        (HasNumericStamps, stampMark) = (numericStamps is not null || Layout.Stamps.Step is not null, numericStamps?.Mark ?? '.');
    }

    public TableRequest Request { get; }

    public string File { get; }

    public string Format { get; }

    public string? Encoding { get; }

    /// <summary>The sheet, or the file in a zip.</summary>
    public string? TableName { get; init; }

    public TableLayout Layout => rows.Layout;

    public List<KalmarWarning> Warnings { get; }

    public int Count { get; private set; }

    public int[] Lines => lines;

    public bool HasNumericStamps { get; }

    /// <summary>By channel, the column that holds its values, or null if the file lacks it.</summary>
    public double[]?[] Values { get; }

    public char DecimalMark => values.HasDecimalComma ? ',' : stampMark;

    public Labels Groups { get; } = new();

    public Labels Batches { get; } = new();

    /// <summary>In a log that is not split, the columns that might have split it.</summary>
    public SpareLabels? Spare { get; }

    /// <summary>If rows come by channel, each row's.</summary>
    public Labels Channels { get; } = new();

    /// <summary>Each of the model's channels among those labels, or −1.</summary>
    public int[] ChannelIds { get; }

    /// <summary>The names of the model's channels that the file has.</summary>
    public IEnumerable<string> Found => Request.Channels.Where((_, channel) => Values[channel] is not null).Select(channel => channel.Name);

    /// <summary>If it ended with a group, reads the next, which overwrites its values. Null at the end of the file.</summary>
    public RawLog? NextGroup() => hasMore ? new(source, Request, onProgress, this) : null;

    /// <summary>The stamps, as numbers or as dates.</summary>
    /// <param name="setting">What the files that it is joined to say about its dates.</param>
    public TimeColumn ReadStamps(DateSetting? setting) =>
        HasNumericStamps
            ? new NumericTimes(
                stamps,
                lines,
                File,
                stampMark,
                Layout.Stamps.Step is null ? Request.Layout.StampUnit ?? Layout.StampUnit : TimeUnit.Second
            )
            : new DateTimes(stamps, lines, File, Request.Layout with { DateFormat = Layout.Stamps.Format }, setting);

    /// <summary>Adds a row with all its values, or as one of a channel with only some.</summary>
    private void Add(ReadOnlySpan<char> stamp, int label = -1, int[]? channels = null)
    {
        Row row = rows.Row;
        if (label >= 0)
            Channels.Ids.Add(label);
        AddLabel(Groups, Layout.GroupColumn);
        AddLabel(Batches, Layout.BatchColumn);
        Spare?.Add(row);
        Spans.Reserve(ref lines, Count + 1);
        lines[Count++] = row.Line;
        stamps.Add(stamp.Length <= NumberText.Longest ? stamp : throw row.Error($"{Words.Quote(stamp)} is not a time."));
        values.Add(channels);
    }

    private void AddLabel(Labels labels, int column)
    {
        if (column >= 0)
            labels.Ids.Add(
                labels.Find(
                    rows.Row[column] is { IsEmpty: false } label
                        ? label
                        : throw rows.Row.Error($"this row has no label in {Words.Quote(Layout.Name(column))}.")
                )
            );
    }

    /// <summary>Adds a row for each channel that has a time in this line. The shorter channels have run out.</summary>
    private void AddPairs(int[] ownTimes)
    {
        Row row = rows.Row;
        foreach ((int channel, int place) in Layout.Columns.Index().Where(column => column.Item >= 0))
        {
            if (!NumberText.IsMissing(row[ownTimes[channel]]))
                Add(
                    new StampCells(Layout.Stamps with { Parts = [(ownTimes[channel], Layout.Stamps.Parts[0].Part)] }).Of(row),
                    Channels.Find(Request.Channels[channel].Name),
                    [channel]
                );
            else if (!NumberText.IsMissing(row[place]))
                throw row.Error($"this row has a value in {Words.Quote(Layout.Name(place))} but no time for it.");
        }
    }

    private int[] Readers(string label, bool isLegacyText) =>
        [
            .. Enumerable
                .Range(0, Request.Channels.Length)
                .Where(channel => ColumnNames.Matches(Request.Channels[channel].Column, [label], isLegacyText).Length > 0),
        ];

    /// <summary>The stamps as a column of numbers, or null if they are none.</summary>
    private NumberColumn? NumericStamps()
    {
        if (Layout.TimeColumns is not [var place] || Layout.Stamps.IsDated || !NumberText.IsValue(stamps[0]))
            return null;

        // Only the marks matter here, and a stamp without one has nothing to add.
        var column = new NumberColumn($"the column {Words.Quote(Layout.Name(place))}", File, Request.Layout with { Missing = [] });
        for (int row = 0; row < Count; row++)
        {
            if ((stamps[row].Contains(',') || (column.ProvenMark != '.' && stamps[row].Contains('.'))) && NumberText.IsValue(stamps[row]))
                column.Add(stamps[row], lines[row]);
        }

        return column;
    }

    private int FindChannel(Channel channel) =>
        ColumnNames.Matches(channel.Column, Channels.Names, isLegacy) switch
        {
            [var only] => only,
            [] => channel.IsOptional || Request.IsPart
                ? -1
                : throw new BadInputException(
                    $"the column {Words.Quote(Layout.Name(Layout.Long!.Value.Channel))} has no channel {Words.Quote(channel.Column)}.{Words.SuggestOrList(channel.Column, Channels.Names)} Name the right one in the model with column = \"...\".",
                    File
                ),
            var several => throw new BadInputException(
                $"{Words.Quote(channel.Column)} is ambiguous: it matches the channels {Words.List(several.Select(id => Words.Quote(Channels.Names[id])))}. Give its exact name.",
                File
            ),
        };
}
