namespace Kalmar.Files;

/// <summary>A file's data rows: those that are not blank, comments, a repeat of the header, a footer, or cut off at the end.</summary>
internal sealed class DataRows
{
    private const int LongestFooter = 20;

    private readonly RowSource source;
    private readonly StampCells stamp;
    private readonly List<KalmarWarning> warnings;
    private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> preamble;
    private readonly int[] usedColumns;
    private readonly string? dateFormat;
    private readonly int named;
    private readonly int usual;
    private bool isAtFirst = true;
    private int fewest;
    private (int Count, int Line) ragged;
    private (int Count, int Line, string Text) footer;

    public DataRows(RowSource source, TableRequest request, List<KalmarWarning> warnings)
    {
        (this.source, this.warnings, Layout) = (source, warnings, new HeaderSearch(source, request, warnings).Find());
        preamble = Layout.Preamble.GetAlternateLookup<ReadOnlySpan<char>>();
        dateFormat = request.Layout.DateFormat;
        stamp = new(Layout.TimeColumns, dateFormat is not null);
        usedColumns = [.. Layout.TimeColumns, .. Layout.ValueColumns];
        named = Layout.HeaderLine > 0 ? Array.FindLastIndex(Layout.Names, name => name.Length > 0) + 1 : Filled();
        usual = source is TextRows ? Math.Max(Math.Max(named, Filled()), usedColumns.DefaultIfEmpty(0).Max() + 1) : int.MaxValue;
        fewest = Math.Min(named, source.Count);
        bool hasSplitNumbers =
            Layout.Separator == ',' && usual > named && !source.Text.Contains('.') && !source[usual - 1].ContainsAnyExceptInRange('0', '9');
        if (source is TextRows && (usual > named + 1 || hasSplitNumbers) && !EndsInNotes)
            throw Misaligned();
    }

    public TableLayout Layout { get; }

    public ReadOnlySpan<char> Stamp => stamp.Of(source);

    public bool HasReadableStamp =>
        Layout.TimeColumns.Length == 0 || (dateFormat is null ? DateText.IsStamp(Stamp) : DateTimes.TryParse(Stamp, dateFormat, out _));

    /// <summary>The decimal mark to assume when no cell proves one. Semicolons go with both.</summary>
    public char? UsualMark => Layout.Separator == ';' ? null : '.';

    // Free text in the last column may hold unquoted separators without moving any cell that the model reads.
    private bool EndsInNotes => named > 0 && !usedColumns.Contains(named - 1) && !NumberText.IsValue(source[named - 1]);

    /// <summary>Moves to the next data row.</summary>
    /// <param name="isReadable">Says whether the row's values can be read; asked only of a last line with no line end.</param>
    public bool MoveNext(Func<bool> isReadable)
    {
        while (isAtFirst || source.MoveNext())
        {
            bool isFirst = isAtFirst;
            isAtFirst = false;
            if (!isFirst && !Cut())
                continue;
            if (!isFirst && footer.Count < LongestFooter && MayBeFooter())
            {
                footer =
                    footer.Count == 0
                        ? (1, source.Line, source[Layout.TimeColumns[0]].ToString())
                        : footer with
                        {
                            Count = footer.Count + 1,
                        };
                continue;
            }

            if (footer.Count > 0)
                throw new BadInputException(
                    $"the time {Words.Quote(footer.Text)} is not a number, a date or a clock time that can be read.",
                    source.File,
                    footer.Line
                );
            if (source.IsUnterminated && (source.Count < fewest || !isReadable()))
            {
                warnings.Add(
                    new(
                        "rows-skipped",
                        $"{source.File}:{source.Line}: skipped the last line, which is cut short: {Words.Quote(source.Text)}."
                    )
                );
                continue;
            }

            if (source is TextRows && source.Count != named)
                CheckWidth();
            if (Layout.TimeColumns.Length > 0 && Layout.OwnTimes is null && NumberText.IsMissing(Stamp))
                throw source.Error(
                    $"this row has values but no time in {Words.List(Layout.TimeColumns.Select(column => Words.Quote(Layout.Name(column))))}."
                );
            return true;
        }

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
        (ragged, footer) = (default, default);
        return false;
    }

    /// <summary>Whether the row has words for its time, as "Total" or "(60 rows)" has. It is a footer if no data follows.</summary>
    private bool MayBeFooter() =>
        Layout.TimeColumns is [var time, ..]
        && source[time] is [not (>= '0' and <= '9' or '#'), ..] and var cell
        && !NumberText.IsMissing(cell)
        && !HasReadableStamp
        && !(cell.ContainsAnyInRange('0', '9') && Layout.ValueColumns.Any(column => NumberText.IsValue(source[column])));

    /// <summary>Cuts the row into cells, or says that it holds no data.</summary>
    private bool Cut()
    {
        ReadOnlySpan<char> text = source is TextRows ? source.Text : [];
        bool isComment = HeaderSearch.IsComment(text);
        if (
            source is TextRows
            && (text.IsWhiteSpace() ? Layout.TimeColumns.Length > 0 || named > 1 : preamble.Contains(text.TrimStart('\uFEFF')))
        )
            return false;
        if (isComment && (Layout.IsAligned || Layout.TimeColumns is not [> 0, ..] || text.TrimStart() is [_, ' ', ..]))
            return false;
        Layout.Split(source);
        if (Layout.TimeColumns is not [var time, ..])
            return true;
        if (source[time] is [>= '0' and <= '9', ..])
            return true;
        return !isComment
            && !usedColumns.All(column => NumberText.IsMissing(source[column]))
            && !preamble.Contains(source.Text)
            && !usedColumns.All(column => column < Layout.Names.Length && source[column].SequenceEqual(Layout.Names[column]));
    }

    private int Filled()
    {
        int count = source is TextRows ? source.Count : 0;
        while (count > 0 && source[count - 1].IsEmpty)
            count--;
        return count;
    }

    private void CheckWidth()
    {
        int filled = Filled();
        if (filled > usual && !EndsInNotes)
            throw Misaligned();
        fewest = Math.Min(fewest, source.Count);
        if ((source.Count < named && !source.Text.IsWhiteSpace()) || filled > named)
            ragged = (ragged.Count + 1, ragged.Count == 0 ? source.Line : ragged.Line);
    }

    private BadInputException Misaligned() =>
        source.Error(
            $"this row has {Filled()} cells where {named} are expected, so it is unclear which is which: {Words.Quote(source.Text)}. A cell that holds the separator, such as a decimal comma, needs quotes."
        );
}
