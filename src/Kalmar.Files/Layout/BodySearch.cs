namespace Kalmar.Files;

/// <summary>
/// Finds a table whose columns the model gives by number, so that no title marks it. The body is the longest run of rows that are
/// alike, and the header, if there is one, is the line of words above that is as wide as they are.
/// </summary>
internal sealed class BodySearch(Lookahead lines, TableRequest request) : LayoutSearch(lines, request)
{
    // No block of settings has so many lines that all have stamps in one column.
    private const int ConvincingRun = 24;
    private const int ShortestRun = 3;
    private const int MostLinesOfTitles = 6;

    private readonly int needed =
        (request.Choices.Length > 0 ? [request.Choices.Min(Place)] : (int[])[])
            .Concat(request.Required.Select(Place))
            .DefaultIfEmpty(0)
            .Max() + 1;
    private Row? widest;
    private int mostCells;

    protected override TableLayout? Find()
    {
        if (LongestRun() is not { } run)
            return null;
        int first = run.Start;
        TableLayout layout = Headed(run.Layout, first);
        var cutter = new RowCutter(layout);
        int[] values = layout.ValueColumns;
        List<int> rows = [];
        int index = first;
        for (; rows.Count < (Request.ReadsAhead ? TableSample.Size : run.Length) && Lines[index] is { } row; index++)
        {
            if (
                !row.IsBlank
                && !row.IsComment
                && cutter.Cut(row)
                && values.All(column => IsNumeric(row[column]))
                && (HasValue(row, values) || Stamped(row, values) != 0)
            )
                rows.Add(index);
        }

        if (rows.Count == 0)
            rows.Add(first);
        bool isAll = Request.ReadsAhead && Lines[index] is null && Lines.HasEnded;
        layout = Timed(layout, rows, isAll);
        first = FirstRow(layout, first);

        // A line of numbers that is too short for the model gives the table's size or a site's place, unless it is a spoilt row.
        int top = first;
        while (
            first < run.Start
            && (Lines[first]!.IsBlank || Lines[first]!.IsComment || Lines[first] is TextRow { Count: var cells } && cells < needed)
        )
            first++;
        KalmarWarning[] skipped =
            first == top
                ? []
                :
                [
                    new(
                        "rows-skipped",
                        $"{File}:{Lines[top]!.Line}: skipped {Words.Count(first - top, "line")} with too few cells above the first row."
                    ),
                ];
        if (Lines[first]!.Line > RowSource.HeaderLines + MostLinesOfTitles)
            throw BeyondLimit();
        if (Lines[first]!.Line < layout.HeaderLine)
            layout = Timed(Headed(run.Layout, first), rows, isAll);
        return Complete(layout with { Doubts = [.. layout.Doubts, .. skipped] }, first);
    }

    protected override BadInputException Failure() =>
        Lines.Seen.All(row => row.IsBlank) && Lines.HasEnded ? new("the file is empty.", File)
        : widest is not null && mostCells < needed
            ? widest.Error($"there is no column #{needed}: the table has {Words.Count(mostCells, "column")}.").AsMissingColumn()
        : widest is not null
            ? widest
                .Error(
                    $"no row has numbers in the columns that the model gives; this one is {Words.Quote(widest.Text)}. A word that stands for no value belongs in missing under [data]."
                )
                .Advising("data")
        : Lines.HasEnded ? new("the file has no data rows.", File)
        : BeyondLimit();

    private static int Place(string name) => ColumnNames.Number(name)!.Value;

    /// <summary>As bits, the columns that the model does not read and that hold a number, a date or a clock time.</summary>
    private ulong Stamped(Row row, int[] values)
    {
        ulong columns = 0;
        for (int column = 0; column < Math.Min(row.Count, TableSample.MostColumns) && (row is TextRow or CellRow || columns == 0); column++)
        {
            bool isStamp =
                DateText.IsStamp(row[column]) || (Request.Layout.DateFormat is not null && row[column].ContainsAnyInRange('0', '9'));
            columns |= isStamp && !values.Contains(column) ? 1ul << column : 0;
        }

        return columns;
    }

    private Run? LongestRun()
    {
        Dictionary<char, int> covered = [];
        Run? best = null;
        for (int index = 0; best?.IsConvincing != true && Lines[index] is { } row; index++)
        {
            if (row.IsBlank || row.IsComment)
                continue;
            foreach (
                char separator in row
                    .Separators.Where(separator => separator != Row.WideSpaces && covered.GetValueOrDefault(separator) <= index)
                    .ToArray()
            )
            {
                if (separator == Request.Layout.DecimalMark && Request.Layout.Separator is null && !row.Text.Contains('"'))
                    continue;
                if (RunFrom(index, separator) is not { } run)
                    continue;
                covered[separator] = run.End;
                best = best is null || run.Merit.CompareTo(best.Merit) > 0 ? run : best;
                if (!Request.ReadsAhead && run.IsConvincing)
                    break;
            }
        }

        return best;
    }

    /// <summary>The rows from here on that are as wide as each other, have numbers where the model reads, and stamps in some one column.</summary>
    private Run? RunFrom(int start, char separator)
    {
        var layout = new TableLayout(separator, 0, [])
        {
            Long = Request.Layout.IsLong ? LongColumns([]) : null,
            Unwraps = needed > 1 || Request.NeedsStamps,
        };
        var cutter = new RowCutter(layout);
        Row first = Lines[start]!;
        cutter.Cut(first);
        layout = Bind(layout, first);
        (int[] values, int width, int length, int end) = (layout.ValueColumns, first.Count, 0, start);
        ulong stamped = Stamped(first, values);
        (widest, mostCells) = stamped != 0 && width > mostCells ? (first, width) : (widest, mostCells);
        if (width < needed || !(stamped != 0 || HasValue(first, values)) || !values.All(column => IsNumeric(first[column])))
            return null;

        // A pipe cannot wait for many rows, and need not if its first begins as a row of data does.
        bool isPlain =
            !Request.NeedsStamps
            || (stamped & 1) != 0
            || first.Cells().Any(cell => DateText.TryParse(cell, out DateText date) && date.HasClock);
        int enough = !Request.ReadsAhead
            ? isPlain
                ? 1
                : ShortestRun
            : stamped != 0
                ? ConvincingRun
                : TableSample.Size;
        double legible = first is TextRow ? first.Cells().Average(cell => IsNumeric(cell) || DateText.IsStamp(cell) ? 1 : 0) : 1;
        for (; length < enough && Lines[end] is { } row; end++)
        {
            if (row.IsBlank || row.IsComment)
                continue;
            cutter.Cut(row);
            ulong shared = Stamped(row, values) is var own && stamped != 0 ? own & stamped : own;
            if ((row is TextRow && row.Count != width) || (shared == 0) != (stamped == 0) || !values.All(column => IsNumeric(row[column])))
                break;
            (stamped, length) = (shared, length + 1);
        }

        return new(
            layout,
            start,
            end,
            length,
            length == enough,
            (stamped != 0 && length >= Math.Min(enough, ShortestRun) && Request.NeedsStamps, length, stamped != 0, legible)
        );
    }

    /// <summary>The layout with the titles above a row, if it has any. Of several lines, the one that names the time has the titles.</summary>
    private TableLayout Headed(TableLayout bare, int first)
    {
        Row row = Lines[first]!;
        var cutter = new RowCutter(bare);
        cutter.Cut(row);
        (int filled, int count) = (row.Filled, row.Count);
        List<TableLayout> headers = [];
        foreach (Row line in Lines.Seen.Take(first).Reverse().Where(line => !line.IsBlank).SkipWhile(IsRow).Take(MostLinesOfTitles))
        {
            // Titles may have commas between them where the rows have only spaces.
            char[] separators = bare.IsAligned
                ? [Row.WideSpaces, Row.Spaces, .. line.Separators.Where(mark => mark is ',' or ';' && !row.Text.Contains(mark))]
                : [bare.Separator];
            TableLayout? header = separators
                .Select(separator => Titled(line, separator, bare.Unwraps))
                .OrderBy(titles => bare.IsAligned && titles.Width != count)
                .FirstOrDefault(titles =>
                    titles.Names.Length >= needed
                    && (
                        bare.IsAligned
                            ? titles.Width >= count && titles.Width <= count + (titles.IsAligned ? 1 : 0)
                            : titles.Width >= filled - 1 && titles.Width <= Math.Max(count + 2, 2 * count)
                    )
                );
            if (header is not null)
                headers.Add(header);
            else if (!line.IsComment)
                break;
        }

        if ((headers.Find(header => header.Names.Any(TimeTitles.IsTimeLike)) ?? headers.FirstOrDefault()) is not { } chosen)
            return bare;
        chosen = chosen with { Long = bare.Long, Unwraps = bare.Unwraps };
        new RowCutter(chosen).Cut(row);
        return Bind(chosen, row);

        // A row of the table that spoils the run, by a slip or a cell too many, is no header.
        bool IsRow(Row line) =>
            !line.IsComment
            && cutter.Cut(line)
            && (
                Request.NeedsStamps
                    ? DateText.IsStamp(line[0]) || (line[0].ContainsAnyInRange('0', '9') && HasValue(line, bare.ValueColumns))
                    : HasValue(line, bare.ValueColumns)
            );
    }

    /// <summary>
    /// The first data row, at or above the run. It takes in the rows just above that could be data, so that a slip in one is an error
    /// and no loss. Beyond a line of words it takes only rows that are like the run's in every way.
    /// </summary>
    private int FirstRow(TableLayout layout, int start)
    {
        var cutter = new RowCutter(layout);
        Row model = Lines[start]!;
        cutter.Cut(model);
        (int width, string kinds) = (model.Count, Kinds(model));
        (int first, bool isAdjacent) = (start, true);
        for (int index = start - 1; index >= 0; index--)
        {
            Row row = Lines[index]!;
            if (row.IsBlank || row.IsComment)
                continue;
            bool isData = row.Line != layout.HeaderLine && cutter.Cut(row) && row.Count >= Math.Min(needed, 2) && IsData(row, layout),
                isAsWide = row is not TextRow || row.Count == width,
                isAlike = isData && Kinds(row) == kinds;
            isAdjacent &= isData && (isAlike || (isAsWide && layout.TimeColumns.Length > 0));
            first =
                isAdjacent
                || (isAlike && isAsWide && HasValue(row, layout.ValueColumns) && (layout.TimeColumns.Length > 0 || layout.HeaderLine == 0))
                    ? index
                    : first;
        }

        return first;

        // What kind of thing a row has for its stamp, or without stamps in its first cell.
        string Kinds(Row row) =>
            (layout.TimeColumns.Length > 0 ? new StampCells(layout.Stamps).Of(row) : row[0]) is var stamp && NumberText.IsValue(stamp)
                ? "number"
            : IsStamp(stamp, layout) ? "date"
            : NumberText.IsMissing(stamp)
                ? layout.ValueColumns.Contains(0) ? "number"
                    : "empty"
            : "words";
    }

    /// <summary>Rows that are alike, from one line up to another.</summary>
    private sealed record Run(TableLayout Layout, int Start, int End, int Length, bool IsConvincing, (bool, int, bool, double) Merit);
}
