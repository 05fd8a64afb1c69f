using System.Buffers;

namespace Kalmar.Files;

/// <summary>
/// Delimited text. It is written by hand because a line must be cut in several ways before the separator is known, a pipe must
/// never be read ahead, and a stray quote must not swallow the rows after it.
/// </summary>
internal sealed class TextRows(Stream stream, string file, DataLayout layout, string format = "text") : RowSource(file)
{
    private const int MostLinesInCell = 50;
    private const string Padding = " \t\u00A0\0\u001A\uFEFF";
    private static readonly SearchValues<char> Breaks = SearchValues.Create("\r\n\"");

    private readonly TextDecoder decoder = new(stream, layout.Encoding);
    private char[] buffer = new char[1 << 16];
    private char[] unquoted = new char[256];
    private Cell[] cells = new Cell[16];
    private int filled;
    private int start;
    private int length;
    private int count;
    private int linesInRow = 1;
    private int mostJoined;
    private bool isUnterminated;

    public override int Count => count;

    public override string Format => format;

    public override TextDecoder Decoder => decoder;

    public override ReadOnlySpan<char> Text => buffer.AsSpan(start, length);

    public override bool IsUnterminated => isUnterminated;

    public override IEnumerable<char> Separators =>
        layout.Separator switch
        {
            Spaces => [WideSpaces, Spaces],
            { } given => [given],
            _ =>
            [
                .. "\t;|,".Where(mark => Text.Contains(mark)),
                .. Text.Trim(Padding).ContainsAny(' ', '\t') ? [WideSpaces, Spaces] : (char[])[],
                NoSeparator,
            ],
        };

    public override ReadOnlySpan<char> this[int cell] =>
        cell >= count ? []
        : cells[cell].IsQuoted ? unquoted.AsSpan(cells[cell].Start, cells[cell].Length).Trim()
        : Text.Slice(cells[cell].Start, cells[cell].Length);

    public override bool MoveNext()
    {
        if (Line > 0)
        {
            // The line feed after a carriage return is taken now, not before, so that a pipe's row is never kept waiting.
            int end = length + (isUnterminated ? 0 : 1);
            end += !isUnterminated && buffer[start + length] == '\r' && Has(end) && buffer[start + end] == '\n' ? 1 : 0;
            start += end;
        }

        (Line, linesInRow, length, count) = (Line + linesInRow, 1, 0, 0);
        if (!Has(0))
        {
            isUnterminated = true;
            return false;
        }

        for (isUnterminated = true; Has(length); )
        {
            int found = buffer.AsSpan((start + length)..filled).IndexOfAny(Breaks);
            length = found < 0 ? filled - start : length + found;
            if (found < 0)
                continue;
            if (buffer[start + length] != '"')
            {
                isUnterminated = false;
                break;
            }

            length = OpensCell(length) ? AfterQuoted(length) : length + 1;
        }

        return length <= Limits.LineLength ? true : throw TooLong();
    }

    public override void Split(char separator)
    {
        ReadOnlySpan<char> text = Text;
        bool isSpaced = separator is Spaces or WideSpaces;
        int used = count = 0;
        for (int at = 0; at <= text.Length; at++)
        {
            while (at < text.Length && IsPadding(text[at]) && (isSpaced || text[at] != separator))
                at++;
            if (isSpaced && at == text.Length)
                break;
            if (count == Limits.Columns)
                throw Error($"this line has more than {Words.Count(Limits.Columns, "column")}, which is the limit.");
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
                cells[count] = new(at + opening, last - at - opening - Math.Sign(opening), false, at, last);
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

    public override Range[] Places() => [.. cells.Take(count).Select(cell => cell.From..cell.To)];

    public override void Align(Range[] header)
    {
        // A stamp such as "26 Oct 2024 02:40 PM" is one cell for all its spaces.
        // A row with an empty cell has no surplus to show that, so what earlier rows joined counts too.
        int surplus = Math.Max(mostJoined, header.Length == 0 ? count : count - header.Length),
            before = count;
        for (int cell = 0; cell < count; cell++)
        {
            for (int last = Math.Min(count - 1, cell + Math.Min(6, surplus - (before - count))); last > cell; last--)
            {
                if (!DateText.TryParse(Text[cells[cell].From..cells[last].To], out DateText stamp) || !stamp.EndsClearly)
                    continue;
                for (; last > cell; last--)
                    Join(cell);
            }
        }

        mostJoined = header.Length > 0 ? Math.Max(mostJoined, before - count) : 0;
        if (count >= header.Length || count == 0 || isUnterminated)
            return;

        // Spaces cannot mark an empty cell, so each value must stand under exactly one name.
        Cell[] values = cells[..count];
        Spans.Reserve(ref cells, header.Length);
        Array.Clear(cells);
        count = header.Length;
        foreach (Cell value in values)
        {
            int[] above =
            [
                .. Enumerable
                    .Range(0, count)
                    .Where(column => header[column].Start.Value < value.To && value.From < header[column].End.Value),
            ];
            if (above is not [var only] || cells[only].Length > 0)
                throw Error(
                    $"this row has {values.Length} values for {header.Length} columns, and they do not line up with the names, so it is unclear which is missing. Write NaN in empty cells."
                );
            cells[only] = value;
        }
    }

    private static bool IsPadding(char letter) => letter is <= ' ' or >= '\u00A0' && Padding.Contains(letter, StringComparison.Ordinal);

    private static int CellLength(ReadOnlySpan<char> rest, char separator)
    {
        int end = separator is Spaces or WideSpaces ? rest.IndexOfAny(separator == Spaces ? ' ' : '\t', '\t') : rest.IndexOf(separator);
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

    private bool IsBoundary(char letter) => letter is ',' or ';' or '\t' or '|' or ' ' or '\r' or '\n' || letter == layout.Separator;

    private bool OpensCell(int quote) => (quote == 0 || IsBoundary(buffer[start + quote - 1])) && buffer[start] != '#';

    /// <summary>The place after a quoted cell, which may hold line breaks. If it would swallow rows, the quote was only text.</summary>
    private int AfterQuoted(int quote)
    {
        int breaks = 0,
            lineStart = 0;
        for (int at = quote + 1; breaks < MostLinesInCell && Has(at); at++)
        {
            char letter = buffer[start + at];
            if (letter == '"' && Has(at + 1) && buffer[start + at + 1] == '"')
            {
                at++;
            }
            else if (letter is '"' or '\r' or '\n')
            {
                if (breaks > 0 && LooksLikeRow(buffer.AsSpan(start + lineStart, at - lineStart), buffer.AsSpan(start, quote)))
                    break;
                if (letter == '"' && breaks > 0 && Has(at + 1) && !IsBoundary(buffer[start + at + 1]))
                    break;
                if (letter == '"')
                {
                    linesInRow += breaks;
                    return at + 1;
                }

                (breaks, lineStart) = (breaks + (letter == '\n' && buffer[start + at - 1] == '\r' ? 0 : 1), at + 1);
            }
        }

        return quote + 1;
    }

    private static bool LooksLikeRow(ReadOnlySpan<char> line, ReadOnlySpan<char> beforeQuote) =>
        beforeQuote.TrimEnd(' ') is [.., var separator]
        && line.ContainsAnyInRange('0', '9')
        && line.Count(separator) >= beforeQuote.Count(separator);

    /// <summary>Whether there is a character at this distance from the row's start, reading more if need be.</summary>
    private bool Has(int offset)
    {
        while (start + offset >= filled)
        {
            if (offset > Limits.LineLength + 2)
                throw TooLong();
            if (buffer.Length - filled < 4096)
            {
                Array.Copy(buffer, start, buffer, 0, filled -= start);
                start = 0;
                Spans.Reserve(ref buffer, filled + 8192);
            }

            int read = decoder.Read(buffer.AsSpan(filled));
            if (read == 0)
                return false;
            filled += read;
        }

        return true;
    }

    private BadInputException TooLong() => Error("this line is longer than the limit of 1 MB. Is the file really a table of text?");

    /// <summary>A cell's text, in the line or among the unquoted ones, and the part of the line that it covers.</summary>
    private readonly record struct Cell(int Start, int Length, bool IsQuoted, int From, int To);
}
