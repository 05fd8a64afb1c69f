using System.Globalization;

namespace Kalmar.Files;

/// <summary>
/// Works out how a file is laid out, from the data upward: rows that hold values and stamps are the body, and the header is the line
/// that fits them. This is what the searches by title and by number share.
/// </summary>
internal abstract class LayoutSearch(Lookahead lines, TableRequest request)
{
    private static readonly string[] ChannelTitles =
    [
        "CHANNEL",
        "TAG",
        "TAGNAME",
        "SENSOR",
        "SENSORID",
        "VARIABLE",
        "METRIC",
        "ENTITYID",
        "FIELD",
        "SIGNAL",
        "POINT",
        "PARAMETER",
        "TOPIC",
        "KEY",
        "NAME",
        "MEASUREMENT",
    ];
    private static readonly string[] ValueTitles = ["VALUE", "VAL", "READING", "STATE"];

    protected Lookahead Lines => lines;

    protected TableRequest Request => request;

    protected string File => lines.Source.File;

    protected bool IsLegacy => lines.Source.Decoder?.IsLegacy == true;

    /// <summary>The layout. The lines are left to go on from the first data row.</summary>
    public static TableLayout Find(Lookahead lines, TableRequest request)
    {
        LayoutSearch search = request.Required.Concat(request.Choices).Any(name => ColumnNames.Number(name) is null)
            ? new HeaderSearch(lines, request)
            : new BodySearch(lines, request);
        return search.Find() ?? throw search.Fault() ?? search.Failure();
    }

    protected abstract TableLayout? Find();

    /// <summary>Why no table was found.</summary>
    protected abstract BadInputException Failure();

    protected static bool HasValue(Row row, int[] columns) => columns.Any(column => NumberText.IsValue(row[column]));

    /// <summary>Whether a cell could be in a column of numbers.</summary>
    protected bool IsNumeric(ReadOnlySpan<char> cell) =>
        NumberText.IsMissing(cell)
        || NumberText.IsValue(cell)
        || NumberText.Switch(cell) is not null
        || !NumberText.UnitOf(cell).IsEmpty
        || request.Layout.Missing.Contains(cell.ToString(), StringComparer.OrdinalIgnoreCase);

    /// <summary>Whether a row, once cut, has a cell for each title and none beyond.</summary>
    protected static bool FitsWidth(Row row, TableLayout layout) =>
        row is not TextRow || (row.Count >= layout.Width && row.Filled <= Math.Max(layout.Width, layout.Names.Length));

    protected int[] Matches(string name, string[] names) =>
        ColumnNames.Number(name) is { } number ? [number] : ColumnNames.Matches(name, names, IsLegacy);

    /// <summary>A line read as titles.</summary>
    protected static TableLayout Titled(Row row, char separator, bool unwraps = true, bool dropsComment = false)
    {
        var text = row as TextRow;
        text?.Split(separator, unwraps);
        if (dropsComment && !row.IsComment)
            text?.DropComment(separator, -1);
        string[] names = row.Cells();

        // NumPy and many loggers write the header as a comment; a "#" alone titles a column of row numbers.
        if (
            row.IsComment
            && names.Length > 0
            && names[0].TrimStart('#', '%', '/', ' ') is var first
            && (first.Length > 0 || separator is Row.Spaces or Row.WideSpaces)
        )
            names = first.Length > 0 ? [first, .. names[1..]] : names[1..];
        int width = Array.FindLastIndex(names, name => name.Length > 0) + 1;
        return new(separator, row.Line, names)
        {
            Places = [.. text?.Places().TakeLast(names.Length) ?? []],
            Width = width,
            Unwraps = unwraps && width > 1,
        };
    }

    protected (int, int)? LongColumns(string[] names)
    {
        int Column(string? given, string[] titles) =>
            given is not null
                ? Matches(given, names).DefaultIfEmpty(-1).First()
                : titles
                    .Select(title => Array.FindIndex(names, name => ColumnNames.Loose(ColumnNames.Split(name).Name) == title))
                    .FirstOrDefault(index => index >= 0, -1);
        return
            (Column(request.Layout.ChannelColumn, ChannelTitles), Column(request.Layout.ValueColumn, ValueTitles))
                is
                    (>= 0, >= 0)
                    and var pair
            ? pair
            : null;
    }

    /// <summary>A header with the model's columns found in it, suited to a row that it has cut.</summary>
    protected TableLayout Bind(TableLayout layout, Row row)
    {
        if (HasUntitledRowNumber(layout, row))
            layout = layout with { Names = ["", .. layout.Names], Places = [0..0, .. layout.Places], Width = layout.Width + 1 };
        int cells = Math.Max(layout.Names.Length, row.Count);
        int Find(string name) => Matches(name, layout.Names).FirstOrDefault(column => column < cells, -1);
        int[] columns = [.. request.Channels.Select(channel => layout.Long is null ? Find(channel.Column) : -1)];

        // Titles at the end may belong to settings, or to comments that few rows have.
        int width = layout.Width;
        while (
            width > Math.Max(1, row.Filled)
            && width <= layout.Names.Length
            && !columns.Contains(width - 1)
            && (StepSetting.IsName(layout.Names[width - 1]) || ColumnNames.Loose(layout.Names[width - 1]) == "COMMENT")
        )
            width--;
        return layout with
        {
            Width = width,
            Columns = columns,
            FlagColumns =
            [
                .. request.Channels.Select(
                    (channel, index) =>
                        (int[])
                            [.. channel.Flags.Where(_ => columns[index] >= 0 || layout.Long is not null).Select(flag => Find(flag.Column))]
                ),
            ],
            GroupColumn = request.GroupColumn is { } group ? Find(group) : -1,
            BatchColumn = request.BatchColumn is { } batch ? Find(batch) : -1,
        };
    }

    /// <summary>The layout with its time, chosen on these rows.</summary>
    /// <param name="layout">The header and the model's columns.</param>
    /// <param name="body">The places of the rows among the lines.</param>
    /// <param name="isAll">Whether the table has no more rows.</param>
    protected TableLayout Timed(TableLayout layout, List<int> body, bool isAll)
    {
        if (!request.NeedsStamps)
            return layout with { TimeReason = request.IsTimeless ? "" : "The model gives the step." };
        Row[] rows = [.. body.Select(index => lines[index]!)],
            above = [.. lines.Seen.Take(body[0]).Where(row => !row.IsBlank)];
        var cutter = new RowCutter(layout);
        foreach (Row row in rows)
            cutter.Cut(row);

        // A row of units may be written as a comment, but a comment that is not cut into cells is only a remark.
        string[][] notes =
        [
            .. from row in above.Where(row => layout.HeaderLine > 0 && row.Line > layout.HeaderLine).Take(8)
            let cells = Titled(row, layout.Separator).Names
            where !row.IsComment || cells.Length == layout.Names.Length
            select cells,
        ];
        var choice = new TimeChoice(new(layout, rows, isAll, [.. notes.Select(cells => new CellRow(File, cells))]), request, File, () =>
            StepSetting.Find([
                .. above.Select(row => (row.Line, SettingCells(row, layout))),
                .. rows.Take(40).Where(row => row.Count < 20).Select(row => (row.Line, row.Cells())),
            ])
        );
        return request.Layout.TimeColumns.Count == 0
            ? choice.Choose()
            : choice.Named([.. request.Layout.TimeColumns.Select(name => Matches(name, layout.Names)[0])]);
    }

    /// <summary>Whether a row that has been cut is data, as opposed to units, settings or a title.</summary>
    protected static bool IsData(Row row, TableLayout layout)
    {
        int[] columns = layout.ValueColumns;
        bool hasValue = HasValue(row, columns);
        if (layout.TimeColumns.Length == 0)
            return hasValue
                || columns.All(column =>
                    NumberText.IsMissing(row[column]) || (layout.Stamps.Step is null && row[column] is [>= '0' and <= '9', ..])
                );
        string stamp = new StampCells(layout.Stamps).Of(row).ToString();
        return IsStamp(stamp, layout)
            || (stamp.Any(char.IsAsciiDigit) && (hasValue || layout.Stamps.Format is not null))
            || (hasValue && NumberText.IsMissing(stamp));
    }

    protected static bool IsStamp(ReadOnlySpan<char> stamp, TableLayout layout) =>
        layout.Stamps.Format is { } format ? DatePattern.TryParse(stamp, format, out _) : DateText.IsStamp(stamp);

    /// <summary>Refuses what is wrong with the layout that was found, and leaves the lines at its first data row.</summary>
    protected TableLayout Complete(TableLayout layout, int first)
    {
        Row row = lines[first]!;
        if (layout.HeaderLine > RowSource.HeaderLines)
            throw BeyondLimit();
        new RowCutter(layout).Cut(row);
        IEnumerable<Channel> present = request.Channels.Where(
            (_, index) => layout.Columns[index] >= 0 || (layout.Long is not null && !request.Channels[index].IsOptional)
        );
        foreach (
            string name in request
                .Required.Where(name => layout.Long is null || request.Channels.All(channel => channel.Column != name))
                .Union(present.Where(_ => layout.Long is null).Select(channel => channel.Column))
        )
            CheckColumn(name, layout, row);
        foreach (FlagDefinition flag in present.SelectMany(channel => channel.Flags))
            CheckColumn(flag.Column, layout, row);
        if (request.NeedsStamps && layout.Stamps.IsEmpty)
            throw Fault()
                ?? new BadInputException(
                    $"no column looks like the time{(layout.ValueColumns.Contains(0) ? $", and the first, {Words.Quote(layout.Name(0))}, is one that the model reads" : "")}. Under [time], set column, or step if the rows are evenly spaced.",
                    File,
                    layout.HeaderLine
                ).Advising("time");

        Row[] above = [.. lines.Seen.Take(first).Where(line => !line.IsBlank)];
        var cutter = new RowCutter(layout);
        Row[] numeric =
        [
            .. above.Where(line =>
                layout.HeaderLine > 0
                && line.Line > layout.HeaderLine
                && !line.IsComment
                && cutter.Cut(line)
                && HasValue(line, layout.ValueColumns)
            ),
        ];
        (row as TextRow)?.Split(layout.IsAligned ? Row.Spaces : layout.Separator, layout.Unwraps);
        bool lacksSeparators = row.Count < layout.Width || !row[0].ContainsAny(' ', '\t');
        cutter.Cut(row);
        lines.Resume(first);
        return layout with
        {
            Preamble = [.. above.Select(line => line.Text.ToString())],
            Width = layout.HeaderLine > 0 ? layout.Width : row.Filled,
            MayLackSeparators = lacksSeparators,
            Doubts = numeric is [var skipped, ..]
                ?
                [
                    .. layout.Doubts,
                    new(
                        "rows-skipped",
                        $"{File}:{skipped.Line}: skipped {Words.Count(numeric.Length, "line")} below the header that had numbers but no time."
                    ),
                ]
                : layout.Doubts,
        };
    }

    protected BadInputException BeyondLimit() =>
        new(
            $"no header or data was found in the first {Words.Count(RowSource.HeaderLines, "line")}, which is the limit. Remove some of the lines above the header.",
            File
        );

    // R writes a row's name before its cells, and no title for it. Quotes around it alone, or a date after it, give that away.
    private static bool HasUntitledRowNumber(TableLayout layout, Row row) =>
        layout.HeaderLine > 0
        && row is TextRow
        && row.Count == layout.Names.Length + 1
        && !row[row.Count - 1].IsEmpty
        && int.TryParse(row[0], NumberStyles.None, CultureInfo.InvariantCulture, out _)
        && (row.Text is ['"', .., not '"'] || (TimeTitles.IsTimeLike(layout.Title(0)) && DateText.TryParse(row[1], out _)));

    /// <summary>A line above the data, cut only by a separator that cannot be a space in a name or a decimal comma.</summary>
    private static string[] SettingCells(Row row, TableLayout layout)
    {
        (row as TextRow)?.Split(
            layout.IsAligned || layout.Separator == Row.NoSeparator
                ? row.Separators.First(mark => mark is not (Row.Spaces or Row.WideSpaces))
                : layout.Separator,
            unwraps: true
        );
        return row.Cells();
    }

    /// <summary>A cell that the file itself cannot give, which explains a failure better than its being empty would.</summary>
    private BadInputException? Fault() =>
        lines
            .Seen.OfType<CellRow>()
            .Where(row => row.Faults is not null)
            .Select(row => row.Error($"column {row.Faults!.First().Key + 1} {row.Faults!.First().Value}"))
            .FirstOrDefault();

    private void CheckColumn(string name, TableLayout layout, Row row)
    {
        int cells = Math.Max(layout.Names.Length, row.Count);
        switch (Matches(name, layout.Names))
        {
            case []:
                throw new BadInputException(
                    $"there is no column {Words.Quote(name)} of flags, which valid names.{Words.Suggest(name, layout.Names)}",
                    File,
                    layout.HeaderLine
                ).AsMissingColumn();
            case [var only] when only >= cells:
                throw row.Error($"there is no column {name}: the table has {Words.Count(cells, "column")}.").AsMissingColumn();
            case [_, _, ..] several:
                throw new BadInputException(
                    $"{Words.Quote(name)} is ambiguous: more than one column matches it ({Words.List(several.Select(column => $"{column + 1} {Words.Quote(layout.Names[column])}"))}). Give the one you mean by its number, as in column = {several[0] + 1}.",
                    File,
                    layout.HeaderLine
                );
        }
    }
}
