namespace Kalmar.Files;

/// <summary>
/// Finds a table by the titles that the model asks for. Legends and settings may name them too, so each line that does is only a
/// candidate, and the header is the one that fits the rows below it.
/// </summary>
internal sealed class HeaderSearch(Lookahead lines, TableRequest request) : LayoutSearch(lines, request)
{
    private const int MostCandidates = 12;

    // So many rows with stamps and values make a table, whatever follows them.
    private const int FewestRows = 3;

    private readonly string[] required = request.Required;
    private readonly string[] choices = [.. request.Choices.Where(name => ColumnNames.Number(name) is null)];
    private readonly List<Candidate> candidates = [];
    private (TableLayout Layout, int Score)? nearest;
    private Candidate? last;
    private int firstNumericLine;

    protected override TableLayout? Find()
    {
        Body? displaced = null;
        for (int index = 0; Lines[index] is { } row; index++)
        {
            if (row.IsBlank)
                continue;
            foreach (Candidate header in row.IsComment ? [] : Heading(row))
            {
                candidates.Remove(header);
                Body? body = BodyOf(header, index);
                if (body is { IsSettled: true })
                    return Complete(displaced is { Proper: > 0 } ? Noting(body.Layout, displaced) : body.Layout, body.First);
                displaced ??= body;
            }

            Candidate[] found = AsHeaders(index, notesNearest: true);
            candidates.InsertRange(0, found);
            candidates.RemoveRange(Math.Min(candidates.Count, MostCandidates), Math.Max(0, candidates.Count - MostCandidates));
            last = found is [var latest, ..] && (last is null || !row.IsComment) ? latest : last;
        }

        return displaced is null ? null : Complete(displaced.Layout, displaced.First);
    }

    protected override BadInputException Failure()
    {
        Row[] filled = [.. Lines.Seen.Where(row => !row.IsBlank)];
        if (filled.Length == 0)
            return Lines.HasEnded ? new("the file is empty.", File) : BeyondLimit();
        if (last is { Layout: var header })
        {
            Row[] below = [.. filled.Where(row => row.Line > header.HeaderLine && !row.IsComment)];
            return header.HeaderLine > RowSource.HeaderLines || (below.Length == 0 && !Lines.HasEnded) ? BeyondLimit()
                : below.Length > 3
                    ? below[0]
                        .Error(
                            $"no row below the header has a time that can be read; this one is {Words.Quote(below[0].Text)}. Name the time column under [time], and its format if it is unusual."
                        )
                        .Advising("time")
                : new("the file has no data rows below its header.", File, header.HeaderLine);
        }

        if (
            !Lines.HasEnded
            && firstNumericLine == 0
            && !(nearest is var (titles, _) && titles.Names.Any(TimeTitles.IsTimeLike) && titles.Width > 1 && !titles.IsAligned)
        )
            return BeyondLimit();
        string[] wanted = [.. required, .. choices];
        string limit = Lines.HasEnded ? "" : $" A header must be within the first {Words.Count(RowSource.HeaderLines, "line")}.";
        if (nearest is not var (layout, _))
            return new BadInputException(
                $"the file has no header, so there is no column {Words.Quote(wanted.First(name => ColumnNames.Number(name) is null))}. Give each column by its number in the model, as in column = 2.{limit}",
                File,
                firstNumericLine
            ).AsMissingColumn();
        string[] names = [.. layout.Names.Where(name => name.Length > 0)],
            absent = [.. required.Where(name => Matches(name, layout.Names).Length == 0).Take(1)];
        string[] missing = absent.Length > 0 ? absent : wanted;
        bool needsEncoding = IsLegacy && !System.Text.Ascii.IsValid(missing[0]);
        string hint =
            needsEncoding ? "The file is not UTF-8: set encoding under [data]."
            : missing[0].All(char.IsAsciiDigit) ? $"For the column with that number, write {missing[0]} without quotes."
            : Request.ReadsAhead && !Request.IsTimeless && !Request.IsPart && absent.Length > 0 && Request.Channels.Length > 1
                ? "Name the right one in the model with column = \"...\", or add the file that has it with --with."
            : "Name the right one in the model with column = \"...\".";
        string suggestion = missing.Select(name => Words.Suggest(name, names)).FirstOrDefault(text => text.Length > 0, "");
        return new BadInputException(
            $"there is no column {Words.List(missing.Select(name => Words.Quote(name)), "or")}.{suggestion} {(names.Length == 1 ? "The only column is" : "The columns are")} {Words.List(names.Select(name => Words.Quote(name)))}. {hint}{(suggestion.Length > 0 || names.Any(TimeTitles.IsTimeLike) ? "" : limit)}",
            File,
            layout.HeaderLine
        )
            .AsMissingColumn()
            .Advising(needsEncoding ? "data" : null);
    }

    private TableLayout Noting(TableLayout layout, Body displaced) =>
        layout with
        {
            Doubts =
            [
                .. layout.Doubts,
                new(
                    "rows-skipped",
                    $"{File}:{Lines[displaced.First]!.Line}: skipped a table of {Words.Count(displaced.Proper, "row")} above the header in line {layout.HeaderLine}."
                ),
            ],
        };

    /// <summary>The candidates under which a row looks like data, likeliest first. The latest is, among those that fit it equally.</summary>
    private Candidate[] Heading(Row row) =>
        [
            .. from header in candidates
            where new RowCutter(header.Layout).Cut(row)
            let layout = Bind(header.Layout, row)
            let fits = FitsWidth(row, layout)
            let isNumeric = layout.ValueColumns.All(column => IsNumeric(row[column]))
            where (fits || layout.Separator != Row.CommasAndSpaces) && IsRowLike(row, layout)
            orderby fits descending, layout.ValueColumns.Length descending, isNumeric descending, fits
                && layout.Names.Any(TimeTitles.IsTimeLike) descending, !fits && Lines[header.Index]!.IsComment
            select header,
        ];

    /// <summary>Whether a row that has been cut has a value for the model, or a stamp where one is likeliest.</summary>
    private bool IsRowLike(Row row, TableLayout layout)
    {
        if (HasValue(row, layout.ValueColumns) || (!Request.NeedsStamps && IsData(row, layout)))
            return true;
        IEnumerable<int> likely =
            Request.Layout.TimeColumns.Count > 0
                ? Matches(Request.Layout.TimeColumns[0], layout.Names)
                : Enumerable
                    .Range(0, Math.Min(row.Count, TableSample.MostColumns))
                    .Where(column => column == 0 || layout.ValueColumns.All(value => IsNumeric(row[value])));
        return Request.NeedsStamps
            && likely.Any(column =>
                DateText.IsStamp(row[column]) || (Request.Layout.DateFormat is not null && row[column].ContainsAnyInRange('0', '9'))
            )
            && (!layout.IsAligned || FitsWidth(row, layout));
    }

    /// <summary>The table that a header has if its rows begin about here, or null if none of them is data.</summary>
    private Body? BodyOf(Candidate header, int start)
    {
        var cutter = new RowCutter(header.Layout);
        cutter.Cut(Lines[start]!);
        TableLayout layout = Bind(header.Layout, Lines[start]!);
        (cutter, int[] values) = (new(layout), layout.ValueColumns);
        List<int> rows = [];
        bool hasFitted = false;
        for (int index = start; ; index++)
        {
            Row? row = Lines[index];
            if (row is not null && (row.IsBlank || row.Text.SequenceEqual(Lines[header.Index]!.Text)))
                continue;
            bool isRow = row is { IsComment: false } && cutter.Cut(row) && IsRowLike(row, layout);
            if (isRow)
                rows.Add(index);
            hasFitted |= isRow && FitsWidth(row!, layout) && HasValue(row!, values);

            // Among the rows of a table, a comment that mentions a column is only a comment.
            bool isDisplaced =
                    row is not null && !isRow && !(hasFitted && row.IsComment) && AsHeaders(index, notesNearest: false).Length > 0,
                isLast = row is null || isDisplaced || rows.Count == TableSample.Size;
            if (!isLast && (Request.ReadsAhead || !isRow))
                continue;
            Body? body =
                rows.Count == 0 ? null : Settle(Timed(layout, rows, row is null && Lines.HasEnded), header.Index, rows, isDisplaced);
            if (body is not null || isLast)
                return body;
        }
    }

    private Body? Settle(TableLayout layout, int header, List<int> rows, bool isDisplaced)
    {
        var cutter = new RowCutter(layout);
        int first = Enumerable
            .Range(header + 1, rows[^1] - header)
            .FirstOrDefault(
                index => Lines[index] is { IsBlank: false, IsComment: false } row && cutter.Cut(row) && IsData(row, layout),
                -1
            );
        var stamps = new StampCells(layout.Stamps);
        bool IsProper(Row row) =>
            cutter.Cut(row)
            && FitsWidth(row, layout)
            && HasValue(row, layout.ValueColumns)
            && (!Request.NeedsStamps || (!layout.Stamps.IsEmpty && IsStamp(stamps.Of(row), layout)));
        int proper = isDisplaced ? rows.Count(index => IsProper(Lines[index]!)) : 0;
        return first < 0 ? null : new(layout, first, proper, !isDisplaced || proper >= FewestRows);
    }

    /// <summary>The ways of cutting a line under which it names the model's columns.</summary>
    private Candidate[] AsHeaders(int index, bool notesNearest)
    {
        Row row = Lines[index]!;
        if (index > 0 && row is not (TextRow or CellRow))
            return [];
        TableLayout[] cuts = [.. row.Separators.Select(separator => Titled(row, separator))];
        if (cuts.Any(cut => cut.Names.Length > 1 && cut.Names.All(name => name.Length == 0 || DateText.IsStamp(name))))
        {
            firstNumericLine = firstNumericLine > 0 ? firstNumericLine : row.Line;
            return [];
        }

        if (row.Text is ['"', .., '"'])
            cuts = [.. row.Separators.Select(separator => Titled(row, separator, unwraps: false)), .. cuts];
        if (row.Text.Contains("# ", StringComparison.Ordinal) || row.Text.Contains("//", StringComparison.Ordinal))
            cuts = [.. row.Separators.Select(separator => Titled(row, separator, dropsComment: true)), .. cuts];
        List<Candidate> headers = [];
        foreach (TableLayout cut in cuts)
        {
            string[] names = cut.Names,
                absent = [.. required.Where(name => Matches(name, names).Length == 0)];
            bool isWide = absent.Length == 0 && (choices.Length == 0 || choices.Any(name => Matches(name, names).Length > 0));
            (int, int)? pair = isWide && !Request.Layout.IsLong ? null : LongColumns(names);
            if (isWide || (pair is not null && absent.All(name => Request.Channels.Any(channel => channel.Column == name))))
                headers.Add(new(cut with { Long = pair }, index));
            else if (
                notesNearest
                && firstNumericLine == 0
                && cut.Separator != Row.CommasAndSpaces
                && Nearness(cut, absent.Length) is var score
                && !(score <= nearest?.Score)
            )
                nearest = (cut, score);
        }

        return [.. headers];
    }

    /// <summary>How much a line that lacks some of the titles looks like the header all the same, for the message that says so.</summary>
    private int Nearness(TableLayout cut, int absent) =>
        4 * (required.Length - absent)
        + 2 * required.Concat(choices).Count(name => Words.Suggest(name, cut.Names).Length > 0)
        + (cut.Names.Length > 1 && !cut.IsAligned ? 1 : 0)
        + (cut.Names.Any(TimeTitles.IsTimeLike) ? 2 : 0);

    /// <summary>A line that names the model's columns, and its place among the lines.</summary>
    private sealed record Candidate(TableLayout Layout, int Index);

    /// <param name="Layout">The header, with its time.</param>
    /// <param name="First">The place of the first data row.</param>
    /// <param name="Proper">If another header follows, how many rows before it have a stamp and a value.</param>
    /// <param name="IsSettled">Whether no later header can take its place.</param>
    private sealed record Body(TableLayout Layout, int First, int Proper, bool IsSettled);
}
