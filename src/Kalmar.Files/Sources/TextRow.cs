using System.Runtime.CompilerServices;

namespace Kalmar.Files;

/// <summary>A line of delimited text. It is cut by hand because it must be cut in several ways before the separator is known.</summary>
internal sealed class TextRow(string file, char? declared) : Row(file)
{
    private const string Padding = " \t\u00A0\0\u001A\uFEFF";

    // A stamp such as "Sat 26 Oct 2024 02:40 PM CET" has at most this many spaces.
    private const int MostSpacesInStamp = 6;

    private ArraySegment<char> line;

    // What the cells are cut from: the line, less a comment at its end or the quotes around all of it.
    private char[] content = [];
    private int contentStart;
    private int contentLength;
    private char[] unquoted = [];
    private char[] unwrapped = [];
    private Cell[] cells = [];
    private int count;

    /// <summary>Whether a quoted cell in it holds lines that look like rows.</summary>
    public bool HoldsRows { get; set; }

    public override int Count => count;

    public override ReadOnlySpan<char> Text => line;

    public override bool IsBlank => Text.IsWhiteSpace();

    public override IEnumerable<char> Separators =>
        declared switch
        {
            Spaces => [WideSpaces, Spaces],
            { } given => [given],
            _ when Text.Trim(Padding).ContainsAny(' ', '\t') =>
            [
                .. Marks(),
                WideSpaces,
                Spaces,
                .. Text.Contains(',') ? [CommasAndSpaces] : (char[])[],
                NoSeparator,
            ],
            _ => [.. Marks(), NoSeparator],
        };

    private ReadOnlySpan<char> Content => content.AsSpan(contentStart, contentLength);

    public override ReadOnlySpan<char> this[int cell] =>
        cell >= count ? []
        : cells[cell].IsQuoted ? unquoted.AsSpan(cells[cell].Start, cells[cell].Length).Trim()
        : content.AsSpan(contentStart + cells[cell].Start, cells[cell].Length);

    public void Become(ArraySegment<char> text) => (line, count) = (text, 0);

    public override Row Kept() =>
        new TextRow(File, declared)
        {
            Line = Line,
            IsUnterminated = IsUnterminated,
            HoldsRows = HoldsRows,
            line = line.ToArray(),
        };

    /// <summary>Cuts the line into cells.</summary>
    /// <param name="separator">What lies between them.</param>
    /// <param name="unwraps">Whether a line that is one quoted cell is a row that a spreadsheet has wrapped.</param>
    public void Split(char separator, bool unwraps)
    {
        (content, contentStart, contentLength) = (line.Array!, line.Offset, line.Count);

        // The spreadsheet may also have padded the row with its own separator.
        if (unwraps && Content is ['"', .., (';' or ',') and var own] && own != separator && Content.TrimEnd(own) is [.., '"'] wrapped)
            contentLength = wrapped.Length;
        Cut(separator);
        if (!unwraps || count != 1 || !cells[0].IsQuoted || separator == NoSeparator)
            return;
        (content, contentStart, contentLength) = (unquoted, 0, cells[0].Length);
        (unquoted, unwrapped) = (unwrapped, unquoted);
        Cut(separator);
    }

    /// <summary>Drops a comment that begins with #, % or // in this cell or a later one, once the line has been split.</summary>
    public void DropComment(char separator, int firstCell)
    {
        ReadOnlySpan<char> text = Content;
        if (!text.ContainsAny('#', '%', '/') || (!text.ContainsAny('#', '%') && text.IndexOf("//") < 0))
            return;
        for (int cell = Math.Max(0, firstCell); cell < count; cell++)
        {
            (int from, int to) = (cells[cell].From, cells[cell].To);
            int mark =
                cells[cell].IsQuoted ? -1
                : text[from..to].IndexOf('#') is >= 0 and var hash ? hash
                : text[from..to].IndexOf(" % ") is > 0 and var space && DateText.IsStamp(text.Slice(from, space)) ? space + 1
                : text[from..to].IndexOf("//");
            if (mark < 0 || from + mark == 0 || NumberText.IsMissing(text[from..to]))
                continue;

            // "Pump #2", "#####" and "1.#INF" are cells. A mark after a number, set apart by spaces, or beyond the last column is not.
            ReadOnlySpan<char> before = text.Slice(from, mark),
                after = text[(from + mark)..];
            bool isApart = before is [] or [.., ' ' or '\t'] && after is ['#', ' ', ..] or ['/', '/', ..];
            if (
                isApart
                || (before.IsEmpty ? firstCell >= 0 && cell > firstCell : before[^1] != '.' && DateText.IsStamp(before.Trim().Trim('"')))
            )
            {
                contentLength = from + mark;
                Cut(separator);
                return;
            }
        }
    }

    /// <summary>Also cuts the cells at the spaces that are not part of a stamp.</summary>
    public void SplitAtSpaces()
    {
        Cell[] whole = cells[..count];
        count = 0;
        foreach (Cell cell in whole)
        {
            int first = count;
            if (cell.IsQuoted || cell.Length == 0)
                Add(cell);
            foreach (Range word in Content[cell.From..cell.To].SplitAny(" \t"))
            {
                (int from, int to) = (cell.From + word.Start.Value, cell.From + word.End.Value);
                if (to > from && !cell.IsQuoted && cell.Length > 0)
                    Add(new(from, to - from, false, from, to));
            }

            JoinStamps(first, count);
        }
    }

    /// <summary>Where each cell lies in the line, for columns that are aligned by eye.</summary>
    public Range[] Places() => [.. cells.Take(count).Select(cell => cell.From..cell.To)];

    /// <summary>Makes each stamp from this cell on one cell for all its spaces, taking away at most so many. Gives how many it took.</summary>
    public int JoinStamps(int firstCell, int most)
    {
        int before = count;
        for (int cell = firstCell; cell < count; cell++)
        {
            for (int last = Math.Min(count - 1, cell + Math.Min(MostSpacesInStamp, most - (before - count))); last > cell; last--)
            {
                if (!DateText.TryParse(Content[cells[cell].From..cells[last].To], out DateText stamp) || !stamp.EndsClearly)
                    continue;
                for (; last > cell; last--)
                    Join(cell);
            }
        }

        return before - count;
    }

    /// <summary>Puts each value under the one name that it stands beneath, since spaces cannot mark an empty cell. False if one does not.</summary>
    public bool Align(Range[] header)
    {
        var aligned = new Cell[header.Length];
        foreach (Cell value in cells.AsSpan(0, count))
        {
            int[] above =
            [
                .. Enumerable
                    .Range(0, header.Length)
                    .Where(column => header[column].Start.Value < value.To && value.From < header[column].End.Value),
            ];
            if (above is not [var only] || aligned[only].Length > 0)
                return false;
            aligned[only] = value;
        }

        (cells, count) = (aligned, header.Length);
        return true;
    }

    private static bool IsPadding(char letter) => letter is <= ' ' or >= '\u00A0' && Padding.Contains(letter, StringComparison.Ordinal);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int CellLength(ReadOnlySpan<char> rest, char separator)
    {
        if (separator is Spaces or WideSpaces)
            return SpacedCellLength(rest, separator);

        // Most cells are so short that a search by vectors would hardly have begun.
        int end = 0;
        while (end < rest.Length && rest[end] != separator)
            end++;
        return end;
    }

    private static int SpacedCellLength(ReadOnlySpan<char> rest, char separator)
    {
        int end = rest.IndexOfAny(separator == Spaces ? ' ' : '\t', '\t');
        end = end < 0 ? rest.Length : end;
        return separator == WideSpaces && rest[..end].IndexOf("  ") is >= 0 and var wide ? wide : end;
    }

    /// <summary>Copies out a quoted cell and gives where it ends, or −1 if the quote is only part of the text.</summary>
    private int Unquote(ReadOnlySpan<char> text, int opening, char separator, ref int used)
    {
        Spans.Reserve(ref unquoted, text.Length);
        int written = used,
            at = opening + 1;
        for (; at < text.Length && (text[at] != '"' || text[at..].StartsWith("\"\"")); at += text[at] == '"' ? 2 : 1)
            unquoted[written++] = text[at];
        if (at == text.Length)
            return -1;
        int end = at + 1 + CellLength(text[(at + 1)..], separator == WideSpaces ? Spaces : separator);
        if (!text[(at + 1)..end].Trim(Padding).IsEmpty)
            return -1;
        (cells[count], used) = (new(used, written - used, true, opening, at + 1), written);
        return end;
    }

    private void Join(int cell)
    {
        (int from, int to) = (cells[cell].From, cells[cell + 1].To);
        cells[cell] = new(from, to - from, false, from, to);
        Array.Copy(cells, cell + 2, cells, cell + 1, --count - cell - 1);
    }

    private IEnumerable<char> Marks() => "\t;|,".Where(mark => Text.Contains(mark));

    private void Add(Cell cell)
    {
        Spans.Reserve(ref cells, count < Limits.Columns ? count + 1 : throw TooWide());
        cells[count++] = cell;
    }

    private void Cut(char separator)
    {
        if (separator == CommasAndSpaces)
        {
            Cut(',');
            SplitAtSpaces();
            return;
        }

        ReadOnlySpan<char> text = Content;
        bool isSpaced = separator is Spaces or WideSpaces;
        int used = count = 0;
        for (int at = 0; at <= text.Length; at++)
        {
            while (at < text.Length && IsPadding(text[at]) && (isSpaced || text[at] != separator))
                at++;
            if (isSpaced && at == text.Length)
                break;
            if (count == Limits.Columns)
                throw TooWide();
            Spans.Reserve(ref cells, count + 1);
            int end = at < text.Length && text[at] == '"' ? Unquote(text, at, separator, ref used) : -1;
            if (end < 0)
            {
                end = at + CellLength(text[at..], separator);
                int last = end;
                while (last > at && IsPadding(text[last - 1]))
                    last--;

                // Python's quotes, and the formula by which an export stops a spreadsheet from changing a cell.
                int opening = text[at..last] switch
                {
                    ['\'', .., '\''] => 1,
                    ['=', '"', .., '"'] => 2,
                    _ => 0,
                };

                // The apostrophe that keeps a spreadsheet from taking a cell for a formula.
                int guard = opening == 0 && text[at..last] is ['\'', '-' or '+', ..] ? 1 : 0;
                cells[count] = new(at + opening + guard, last - at - opening - guard - Math.Sign(opening), false, at, last);
            }

            (at, count) = (end, count + 1);
        }

        // A unit in brackets belongs to the name before it.
        for (int cell = count - 1; cell > 0 && isSpaced; cell--)
        {
            if (this[cell] is ['(' or '[', .., ')' or ']'])
                Join(cell - 1);
        }
    }

    /// <summary>A cell's text, in the line or among the unquoted ones, and the part of the line that it covers.</summary>
    private readonly record struct Cell(int Start, int Length, bool IsQuoted, int From, int To);
}
