using System.Buffers;

namespace Kalmar.Files;

/// <summary>A file's data rows: those that are not blank, comments, a repeat of the header, a footer, or cut off at the end.</summary>
internal sealed class DataRows
{
    private const int LongestFooter = 20;

    private readonly Lookahead lines;
    private readonly RowCutter cutter;
    private readonly StampCells stamp;
    private readonly List<KalmarWarning> warnings;
    private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> preamble;
    private readonly SearchValues<char> preambleStarts;
    private readonly int[] timeColumns;
    private readonly int[] usedColumns;
    private readonly int[] neededColumns;
    private readonly int named;
    private readonly int usual;
    private Row source;
    private bool isAtFirst = true;
    private int fewest;
    private (int Count, int Line) ragged;
    private (int Count, int Line) swallowing;
    private (int Count, int Line, string Text) footer;

    public DataRows(RowSource table, TableRequest request, List<KalmarWarning> warnings)
    {
        (lines, this.warnings) = (new(table), warnings);
        Layout = LayoutSearch.Find(lines, request);
        warnings.AddRange(Layout.Doubts);
        (cutter, stamp, preamble) = (new(Layout), new(Layout.Stamps), Layout.Preamble.GetAlternateLookup<ReadOnlySpan<char>>());
        (timeColumns, usedColumns) = (Layout.TimeColumns, [.. Layout.TimeColumns, .. Layout.ValueColumns]);
        neededColumns =
        [
            .. usedColumns
                .Concat(Layout.FlagColumns.SelectMany(flags => flags))
                .Concat(Layout.OwnTimes ?? [])
                .Append(Layout.GroupColumn)
                .Append(Layout.BatchColumn)
                .Append(Layout.Long?.Channel ?? -1)
                .Where(column => column >= 0)
                .Distinct(),
        ];
        preambleStarts = SearchValues.Create([.. Layout.Preamble.Select(line => line.FirstOrDefault())]);
        (source, named) = (lines.Next()!, Layout.Width);
        Split();
        usual = source is TextRow ? Math.Max(Math.Max(named, source.Filled), usedColumns.DefaultIfEmpty(0).Max() + 1) : int.MaxValue;
        fewest = Math.Min(named, source.Count);
        if (source is not TextRow)
            return;
        bool hasSplitNumbers =
            Layout.Separator == ',' && usual > named && !source.Text.Contains('.') && !source[usual - 1].ContainsAnyExceptInRange('0', '9');
        if ((usual > named + 1 || hasSplitNumbers) && !EndsInNotes)
            throw Misaligned();
    }

    public TableLayout Layout { get; }

    /// <summary>The present row, cut into cells.</summary>
    public Row Row => source;

    public ReadOnlySpan<char> Stamp => stamp.Of(source);

    public bool HasReadableStamp =>
        timeColumns.Length == 0
        || (Layout.Stamps.Format is { } format ? DatePattern.TryParse(Stamp, format, out _) : DateText.IsStamp(Stamp));

    /// <summary>The decimal mark to assume when no cell proves one. Semicolons go with both.</summary>
    public char? UsualMark => Layout.Separator == ';' ? null : '.';

    // Free text in the last column may hold unquoted separators without moving any cell that the model reads.
    private bool EndsInNotes => named > 0 && !neededColumns.Contains(named - 1) && !NumberText.IsValue(source[named - 1]);

    /// <summary>Moves to the next data row.</summary>
    /// <param name="isReadable">Says whether the row's values can be read; asked only of a last line with no line end.</param>
    public bool MoveNext(Func<bool> isReadable)
    {
        stamp.RowsBefore += isAtFirst ? 0 : 1;
        while ((isAtFirst ? source : lines.Next()) is { } next)
        {
            bool isFirst = isAtFirst;
            (source, isAtFirst) = (next, false);
            if (!isFirst && !Cut())
                continue;
            if (source is not TextRow)
                CheckFaults();
            if (!isFirst && (source is TextRow || !source.IsUnterminated) && footer.Count < LongestFooter && MayBeFooter())
            {
                footer = footer.Count == 0 ? (1, source.Line, source[timeColumns[0]].ToString()) : footer with { Count = footer.Count + 1 };
                continue;
            }

            if (footer.Count > 0)
                throw new BadInputException(
                    $"the time {Words.Quote(footer.Text)} is not a number, a date or a clock time that can be read.",
                    source.File,
                    footer.Line
                );
            if (source.IsUnterminated && (source is not TextRow || source.Count < fewest || !isReadable()))
            {
                warnings.Add(
                    new(
                        "rows-skipped",
                        $"{source.File}:{source.Line}: skipped the last line, which is cut short: {Words.Quote(source.Text)}."
                    )
                );
                continue;
            }

            if (source is TextRow { HoldsRows: true })
                swallowing = (swallowing.Count + 1, swallowing.Count == 0 ? source.Line : swallowing.Line);
            if (source is TextRow && source.Count != named)
                CheckWidth();
            if (timeColumns.Length > 0 && Layout.OwnTimes is null && NumberText.IsMissing(Stamp))
                throw source.Error(
                    $"this row has values but no time in {Words.List(timeColumns.Select(column => Words.Quote(Layout.Name(column))))}."
                );
            return true;
        }

        NoteOddities();
        return false;
    }

    private void NoteOddities()
    {
        if (ragged.Count > 0)
            warnings.Add(
                new(
                    "ragged-rows",
                    $"{source.File}:{ragged.Line}: {Words.Count(ragged.Count, "row")} had more or fewer cells than the header has names. Cells were matched to names from the left, and missing ones taken as empty."
                )
            );
        if (footer.Count > 0)
            warnings.Add(
                new(
                    "rows-skipped",
                    $"{source.File}:{footer.Line}: skipped {Words.Count(footer.Count, "line")} of words after the last row, from {Words.Quote(footer.Text)} on."
                )
            );
        if (swallowing.Count > 0)
            warnings.Add(
                new(
                    "multi-line-cell",
                    $"{source.File}:{swallowing.Line}: in {Words.Count(swallowing.Count, "row")}, a quoted cell holds lines that look like rows. They were read as its text. If they are rows, remove the stray quotes."
                )
            );
        (ragged, swallowing, footer) = (default, default, default);
    }

    /// <summary>Whether the row has words for its time, as "Total" or "(60 rows)" has. It is a footer if no data follows.</summary>
    private bool MayBeFooter() =>
        timeColumns is [var time, ..]
        && source[time] is [not (>= '0' and <= '9' or '#'), ..] and var cell
        && !NumberText.IsMissing(cell)
        && !HasReadableStamp
        && !(cell.ContainsAnyInRange('0', '9') && Layout.ValueColumns.Any(column => NumberText.IsValue(source[column])));

    /// <summary>Cuts the row into cells, or says that it holds no data.</summary>
    private bool Cut()
    {
        ReadOnlySpan<char> text = source is TextRow ? source.Text : [];
        bool isComment = source is TextRow && source.IsComment;
        if (source is TextRow && (text.IsWhiteSpace() ? timeColumns.Length > 0 || named > 1 : IsPreamble(text.TrimStart('\uFEFF'))))
            return false;
        if (isComment && (Layout.IsAligned || timeColumns is not [> 0, ..] || text.TrimStart() is [_, ' ', ..]))
            return false;
        Split();
        if (source is not TextRow && source.IsUnterminated)
            return true;
        if (source is CellRow { Faults: not null })
            CheckFaults();
        if (timeColumns is not [var time, ..])
            return source is TextRow || Layout.Width <= 1 || !source.IsBlank;
        if (source[time] is [>= '0' and <= '9', ..] or ['-', >= '0' and <= '9', ..])
            return true;
        return !isComment
            && !usedColumns.All(column => NumberText.IsMissing(source[column]))
            && !preamble.Contains(source.Text)
            && !usedColumns.All(column => column < Layout.Names.Length && source[column].SequenceEqual(Layout.Names[column]));
    }

    // Looking at the first letter spares nearly every row the hashing of its text.
    private bool IsPreamble(ReadOnlySpan<char> text) =>
        text is [var first, ..] && preambleStarts.Contains(first) && preamble.Contains(text);

    private void Split()
    {
        if (!cutter.Cut(source))
            throw source.Error(
                $"this row has {source.Count} values for {Layout.Places.Length} columns, and they do not line up with the names, so it is unclear which is missing. Write NaN in empty cells."
            );
    }

    private void CheckFaults()
    {
        foreach (int column in neededColumns)
        {
            if (source.Fault(column) is { } fault)
                throw source.Error($"the column {Words.Quote(Layout.Name(column))} {fault}");
        }
    }

    private void CheckWidth()
    {
        int filled = source.Filled;
        if (filled > usual && !EndsInNotes)
            throw Misaligned();
        fewest = Math.Min(fewest, source.Count);
        if ((source.Count < named && !source.Text.IsWhiteSpace()) || filled > named)
            ragged = (ragged.Count + 1, ragged.Count == 0 ? source.Line : ragged.Line);
    }

    private BadInputException Misaligned() =>
        source.Error(
            $"this row has {source.Filled} cells where {named} are expected, so it is unclear which is which: {Words.Quote(source.Text)}. A cell that holds the separator, such as a decimal comma, needs quotes."
        );
}
