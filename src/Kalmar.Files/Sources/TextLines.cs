using System.Buffers;

namespace Kalmar.Files;

/// <summary>Text as lines, read no further ahead than it must be. A line goes on through the breaks in a quoted cell.</summary>
internal sealed class TextLines(Stream stream, string file, DataLayout layout)
{
    private const int MostLinesInCell = 50;
    private const int MostBeforeObject = 4096;
    private static readonly SearchValues<char> Ends = SearchValues.Create("\r\n");
    private static readonly SearchValues<char> EndsAndQuotes = SearchValues.Create("\r\n\"");

    private char[] buffer = new char[1 << 16];
    private int filled;
    private int start;
    private int length;
    private int linesInRow = 1;

    public TextDecoder Decoder { get; } = new(stream, layout.Encoding);

    public ArraySegment<char> Text => new(buffer, start, length);

    public int Line { get; private set; }

    /// <summary>Whether the file ends in this line with no line end.</summary>
    public bool IsUnterminated { get; private set; }

    /// <summary>Whether a quoted cell in this line holds lines that look like rows.</summary>
    public bool HoldsRows { get; private set; }

    /// <summary>Whether the text begins as a JSON object does, alone or as the first of a list, after any comments.</summary>
    public bool BeginsWithObject()
    {
        int at = 0;
        for (bool isComment = false; at < MostBeforeObject && Has(at); at++)
        {
            isComment = buffer[at] is not ('\r' or '\n') && (isComment || buffer[at] is '#' or '/');
            if (!isComment && !char.IsWhiteSpace(buffer[at]) && buffer[at] != '[')
                break;
        }

        if (!Has(at) || buffer[at++] != '{')
            return false;
        while (at < MostBeforeObject && Has(at) && char.IsWhiteSpace(buffer[at]))
            at++;
        return Has(at) && buffer[at] == '"';
    }

    public bool MoveNext(bool followsQuotes)
    {
        if (Line > 0)
        {
            // The line feed after a carriage return is taken now, not before, so that a pipe's row is never kept waiting.
            int end = length + (IsUnterminated ? 0 : 1);
            end += !IsUnterminated && buffer[start + length] == '\r' && Has(end) && buffer[start + end] == '\n' ? 1 : 0;
            start += end;
        }

        (Line, linesInRow, length, IsUnterminated, HoldsRows) = (Line + linesInRow, 1, 0, true, false);
        if (!Has(0))
            return false;
        while (Has(length))
        {
            int found = buffer.AsSpan((start + length)..filled).IndexOfAny(followsQuotes ? EndsAndQuotes : Ends);
            length = found < 0 ? filled - start : length + found;
            if (found < 0)
                continue;
            if (buffer[start + length] != '"')
            {
                IsUnterminated = false;
                break;
            }

            length = OpensCell(length) ? AfterQuoted(length) : length + 1;
        }

        return length <= Limits.LineLength ? true : throw TooLong();
    }

    private bool IsSeparator(char letter) => letter is ',' or ';' or '\t' or '|' || letter == layout.Separator;

    private bool IsBoundary(char letter) => IsSeparator(letter) || letter is ' ' or '\r' or '\n';

    private bool OpensCell(int quote) => (quote == 0 || IsBoundary(buffer[start + quote - 1])) && buffer[start] != '#';

    /// <summary>
    /// The place after a quoted cell. It may hold line breaks if it begins and ends where a cell does. A quote that does not, such as
    /// an inch mark, a ditto mark or one never closed, is only text, and must not swallow the rows after it.
    /// </summary>
    private int AfterQuoted(int quote)
    {
        (int breaks, int lineStart, bool holdsRows) = (0, 0, false);
        for (int at = quote + 1; breaks < MostLinesInCell && Has(at); at++)
        {
            char letter = buffer[start + at];
            if (letter is not ('"' or '\r' or '\n'))
                continue;
            if (letter == '"' && Has(at + 1) && buffer[start + at + 1] == '"')
            {
                at++;
                continue;
            }

            if (letter == '"' && breaks == 0)
                return at + 1;
            ReadOnlySpan<char> before = buffer.AsSpan(start, quote).TrimEnd(' ');
            holdsRows |= breaks > 0 && LooksLikeRow(buffer.AsSpan(start + lineStart, at - lineStart), before);
            if (holdsRows && !IsSeparator(before[^1]))
                break;
            if (letter != '"')
            {
                (breaks, lineStart) = (breaks + (letter == '\n' && buffer[start + at - 1] == '\r' ? 0 : 1), at + 1);
                continue;
            }

            char next = Has(at + 1) ? buffer[start + at + 1] : '\n';
            if (!IsBoundary(next) || (holdsRows && (next == ' ' || IsSeparator(buffer[start + at - 1]))))
                break;
            (linesInRow, HoldsRows) = (linesInRow + breaks, HoldsRows || holdsRows);
            return at + 1;
        }

        return quote + 1;
    }

    private static bool LooksLikeRow(ReadOnlySpan<char> line, ReadOnlySpan<char> beforeQuote) =>
        beforeQuote is [.., var separator] && line.ContainsAnyInRange('0', '9') && line.Count(separator) >= beforeQuote.Count(separator);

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

            int read = Decoder.Read(buffer.AsSpan(filled));
            if (read == 0)
                return false;
            filled += read;
        }

        return true;
    }

    private BadInputException TooLong() =>
        new("this line is longer than the limit of 1 MB. Is the file really a table of text?", file, Line);
}
