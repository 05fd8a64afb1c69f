using System.Globalization;

namespace Kalmar.Files;

/// <summary>
/// Finds a file's separator, header and first data row without reading ahead. The header is the last line that names the
/// model's columns before a line that looks like data; whatever else comes before the data is titles, settings or units.
/// </summary>
internal sealed class HeaderSearch(RowSource source, TableRequest request, List<KalmarWarning> warnings)
{
    private const int LongestPreamble = 2000;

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

    private readonly HashSet<string> preamble = [];
    private readonly List<(int Line, string[] Cells)> belowHeader = [];
    private readonly string[] wanted = [.. Wanted(request)];
    private TableLayout? header;
    private (TableLayout Layout, int Score)? nearest;
    private int firstNumericLine;

    private bool IsLegacy => source.Decoder?.IsLegacy == true;

    // A spreadsheet's #N/A, #REF! or #### in the first column is a spoilt cell, and its row must not vanish as a comment.
    public static bool IsComment(ReadOnlySpan<char> line) =>
        line.TrimStart() is (['#' or '%', ..] or ['/', '/', ..]) and var text
        && !(
            text.IndexOfAny(",;\t|") is > 1 and var end
            && (NumberText.IsMissing(text[..end]) || text[..end] is "#NAME?" || !text[..end].ContainsAnyExcept('#'))
        );

    /// <summary>The layout. The source is left at the first data row, cut into cells.</summary>
    public TableLayout Find()
    {
        bool needsNames = wanted.Any(name => ColumnNames.Number(name) is null);
        long characters = 0;
        while (characters < 4 * Limits.LineLength && source.MoveNext() && source.Line <= LongestPreamble)
        {
            characters += source.Text.Length;
            if (source.Line == 1 && source.Text.Trim('\0').ContainsAnyInRange('\0', '\b'))
                throw new BadInputException("this is not a table of text, an Excel workbook or a Parquet file.", source.File);
            if (source.Text.Trim().IsEmpty)
                continue;
            if (!IsComment(source.Text) && (needsNames ? AsData(header) : AsNumberedData()) is { } layout)
                return Complete(layout);
            preamble.Add(source.Text.ToString());
            if (needsNames ? TryAsHeader() : TryAsTitles())
                belowHeader.Clear();
            else if (header is not null && !IsComment(source.Text))
                belowHeader.Add((source.Line, Cells(header.Separator)));
        }

        throw Failure();
    }

    private static IEnumerable<string> Wanted(TableRequest request)
    {
        DataLayout layout = request.Layout;
        string?[] others = [.. layout.TimeColumns, request.GroupColumn, layout.ChannelColumn, layout.ValueColumn];
        return request
            .Channels.Where(channel => !layout.IsLong && !channel.IsOptional)
            .Select(channel => channel.Column)
            .Concat(others.OfType<string>())
            .Distinct();
    }

    private string[] Cells(char separator)
    {
        source.Split(separator);
        string[] cells = source.Cells();

        // NumPy and many loggers write the header as a comment; a "#" alone titles a column of row numbers.
        if (
            IsComment(source.Text)
            && cells.Length > 0
            && cells[0].TrimStart('#', '%', '/', ' ') is var first
            && (first.Length > 0 || separator is RowSource.Spaces or RowSource.WideSpaces)
        )
            cells = first.Length > 0 ? [first, .. cells[1..]] : cells[1..];
        return cells;
    }

    private TableLayout Titled(char separator)
    {
        string[] names = Cells(separator);
        return new(separator, source.Line, names) { Places = [.. source.Places().TakeLast(names.Length)] };
    }

    private int[] Matches(string name, string[] names) =>
        ColumnNames.Number(name) is { } number ? [number] : ColumnNames.Matches(name, names, IsLegacy);

    private bool TryAsHeader()
    {
        TableLayout[] candidates = [.. source.Separators.Select(Titled)];
        if (
            candidates.Any(candidate =>
                candidate.Names.Length > 1 && candidate.Names.All(name => name.Length == 0 || DateText.IsStamp(name))
            )
        )
        {
            firstNumericLine = firstNumericLine > 0 ? firstNumericLine : source.Line;
            return false;
        }

        foreach (TableLayout candidate in candidates)
        {
            string[] names = candidate.Names;
            int found = wanted.Count(name => Matches(name, names).Length > 0);
            if (
                found == wanted.Length
                || (
                    LongColumns(names) is not null
                    && wanted.Except(request.Channels.Select(channel => channel.Column)).All(name => Matches(name, names).Length > 0)
                )
            )
            {
                // A comment that merely mentions the names does not displace a real header.
                if (header is not null && IsComment(source.Text) && names.Length != header.Names.Length)
                    return false;
                header = candidate with { Long = found < wanted.Length || request.Layout.IsLong ? LongColumns(names) : null };
                return true;
            }

            int score =
                4 * found
                + 2 * wanted.Count(name => Words.Suggest(name, names).Length > 0)
                + (names.Length > 1 && !candidate.IsAligned ? 1 : 0)
                + (names.Any(TimeTitles.IsTimeLike) ? 2 : 0);
            if (firstNumericLine == 0 && (nearest is null || score > nearest.Value.Score))
                nearest = (candidate, score);
        }

        return false;
    }

    // With every column given by number, any line of words may be the header.
    private bool TryAsTitles()
    {
        TableLayout candidate = source.Separators.Select(Titled).FirstOrDefault(layout => layout.Names.Length > 1)
            ?? Titled(RowSource.NoSeparator);
        if (header is not null && header.Names.Length == candidate.Names.Length && header.Names.Any(TimeTitles.IsTimeLike))
            return false;
        header = candidate;
        return true;
    }

    private (int, int)? LongColumns(string[] names)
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

    private TableLayout? AsNumberedData()
    {
        int needed = wanted.Select(name => ColumnNames.Number(name)!.Value + 1).DefaultIfEmpty(1).Max();
        foreach (char separator in source.Separators.Where(separator => separator != RowSource.WideSpaces))
        {
            var bare = new TableLayout(separator, 0, []) { Long = request.Layout.ChannelColumn is null ? null : LongColumns([]) };
            bare.Split(source);
            bool isTitled =
                header is not null
                && (
                    header.IsAligned
                        ? bare.IsAligned && header.Names.Length >= source.Count && header.Names.Length <= source.Count + 1
                        : header.Separator == separator
                );
            if (
                source.Count >= needed
                && AsData(isTitled && header!.Names.Length >= needed ? header with { Long = bare.Long } : bare) is { } layout
            )
                return layout;
        }

        return null;
    }

    /// <summary>The layout with its columns found, if the present row is data under it.</summary>
    private TableLayout? AsData(TableLayout? layout)
    {
        if (layout is null)
            return null;
        source.Split(layout.IsAligned ? RowSource.Spaces : layout.Separator);
        if (layout.IsAligned && !source.Text.ContainsAnyInRange('0', '9'))
            return null;
        layout.Split(source);
        if (HasUntitledRowNumber(layout))
            layout = layout with { Names = ["", .. layout.Names], Places = [0..0, .. layout.Places] };
        layout = layout with
        {
            Columns =
            [
                .. request.Channels.Select(channel => layout.Long is null ? Single(channel.Column, layout, channel.IsOptional) : -1),
            ],
            GroupColumn = request.GroupColumn is { } group ? Single(group, layout) : -1,
        };
        layout =
            request.Layout.Step is not null ? layout
            : request.Layout.TimeColumns.Count == 0 ? new TimeColumnChoice(layout, request, source).Choose()
            : layout with { TimeColumns = [.. request.Layout.TimeColumns.Select(name => Single(name, layout))] };
        string stamp = new StampCells(layout.TimeColumns, request.Layout.DateFormat is not null).Of(source).ToString();
        bool hasValue = layout.ValueColumns.Any(column => NumberText.IsValue(source[column]));
        bool isData =
            layout.TimeColumns.Length == 0
                ? hasValue
                    || layout.ValueColumns.All(column => NumberText.IsMissing(source[column]) || source[column] is [>= '0' and <= '9', ..])
                : DateText.IsStamp(stamp)
                    || (stamp.Any(char.IsAsciiDigit) && (hasValue || request.Layout.DateFormat is not null))
                    || (hasValue && NumberText.IsMissing(stamp));
        return isData ? layout : null;
    }

    // R writes a row's name before its cells, and no title for it. Quotes around it alone, or a date after it, give that away.
    private bool HasUntitledRowNumber(TableLayout layout) =>
        layout.HeaderLine > 0
        && source.Count == layout.Names.Length + 1
        && !source[source.Count - 1].IsEmpty
        && int.TryParse(source[0], NumberStyles.None, CultureInfo.InvariantCulture, out _)
        && (source.Text is ['"', .., not '"'] || (TimeTitles.IsTimeLike(layout.Names[0]) && DateText.TryParse(source[1], out _)));

    private int Single(string name, TableLayout layout, bool isOptional = false) =>
        Matches(name, layout.Names) switch
        {
            [] when isOptional => -1,
            [var only] when only < Math.Max(layout.Names.Length, source.Count) => only,
            [_] => isOptional
                ? -1
                : throw source.Error(
                    $"there is no column {name}: the table has {Words.Count(Math.Max(layout.Names.Length, source.Count), "column")}."
                ),
            var several => throw new BadInputException(
                $"{Words.Quote(name)} is ambiguous: more than one column matches it ({Words.List(several.Select(column => $"{column + 1} {Words.Quote(layout.Names[column])}"))}). Give the one you mean by its number, as in column = {several[0] + 1}.",
                source.File,
                layout.HeaderLine
            ),
        };

    private TableLayout Complete(TableLayout layout)
    {
        if (request.Layout.Step is null && request.Layout.TimeColumns.Count == 0)
            new TimeColumnChoice(layout, request, source).Check(warnings);
        int[] numeric =
        [
            .. belowHeader
                .Where(row => layout.ValueColumns.Any(column => column < row.Cells.Length && NumberText.IsValue(row.Cells[column])))
                .Select(row => row.Line),
        ];
        if (numeric.Length > 0)
            warnings.Add(
                new(
                    "rows-skipped",
                    $"{source.File}:{numeric[0]}: skipped {Words.Count(numeric.Length, "line")} below the header that had numbers but no time."
                )
            );
        layout = layout with { Preamble = preamble };
        if (layout.TimeColumns is not [var time])
            return layout;
        string[] notes =
        [
            ColumnNames.Split(layout.Name(time)).Unit,
            .. belowHeader.Where(row => time < row.Cells.Length).Select(row => row.Cells[time]),
        ];
        TimeUnit? unit = TimeTitles.UnitIn(layout.Name(time))
            ?? notes.Select(TimeTitles.UnitInNote).FirstOrDefault(found => found is not null);
        return layout with { StampUnit = unit, UnknownUnit = unit is null ? notes.FirstOrDefault(note => note.Any(char.IsLetter)) : null };
    }

    private BadInputException Failure()
    {
        if (header is not null && belowHeader is [var (line, cells), ..] && belowHeader.Count > 3)
            return new(
                $"no row below the header has a time that can be read; this one is {Words.Quote(string.Join(", ", cells))}. Name the time column under [time], and its format if it is unusual.",
                source.File,
                line
            );
        if (header is not null || preamble.Count == 0)
            return new(
                preamble.Count == 0 ? "the file is empty." : "the file has no data rows below its header.",
                source.File,
                header?.HeaderLine ?? 0
            );
        if (nearest is not var (layout, _))
            return new(
                $"the file has no header, so there is no column {Words.Quote(wanted.First(name => ColumnNames.Number(name) is null))}. Give each column by its number in the model, as in column = 2.",
                source.File,
                firstNumericLine
            );
        string missing = wanted.First(name => Matches(name, layout.Names).Length == 0);
        string hint =
            IsLegacy && !System.Text.Ascii.IsValid(missing) ? "The file is not UTF-8: set encoding under [data]."
            : missing.All(char.IsAsciiDigit) ? $"For the column with that number, write {missing} without quotes."
            : "Name the right one in the model with column = \"...\".";
        string[] names = [.. layout.Names.Where(name => name.Length > 0)];
        string found = names.Length == 1 ? "The only column is" : "The columns are";
        return new(
            $"there is no column {Words.Quote(missing)}.{Words.Suggest(missing, names)} {found} {Words.List(names.Select(name => Words.Quote(name)))}. {hint}",
            source.File,
            layout.HeaderLine
        );
    }
}
