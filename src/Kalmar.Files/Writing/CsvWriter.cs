using System.Runtime.CompilerServices;
using System.Text;

namespace Kalmar.Files;

/// <summary>How a table is written as text.</summary>
/// <param name="Separator">The separator; by default a comma, or a semicolon beside decimal commas.</param>
/// <param name="DecimalMark">The decimal mark.</param>
/// <param name="MarksEncoding">Whether to begin with a byte-order mark, which overrules a model's declared encoding.</param>
internal sealed record CsvStyle(char? Separator = null, char DecimalMark = '.', bool MarksEncoding = false);

/// <summary>Builds rows of UTF-8 CSV. Numbers keep every digit, and no text can run as a spreadsheet formula.</summary>
internal sealed class CsvWriter(CsvStyle style)
{
    private const int RowsInChunk = 1024;

    private readonly Rune separator = new(style.Separator ?? (style.DecimalMark == ',' ? ';' : ','));
    private readonly bool isPlain = style is { DecimalMark: '.', Separator: null or (not ' ' and < '\u0080') };
    private byte[] buffer = new byte[4096];
    private int length;
    private bool isInRow;

    /// <summary>Whether it holds so much text that gathering more would save nothing.</summary>
    public bool IsFull => length > 1 << 18;

    public static void Write(Table table, Stream stream, CsvStyle style, CancellationToken cancellationToken)
    {
        var header = new CsvWriter(style);
        foreach (TableColumn column in table.Columns)
            header.Add(column.Name);
        header.EndRow();
        stream.Write(style.MarksEncoding ? Encoding.UTF8.Preamble : []);
        header.MoveTo(stream);

        // Turning numbers into digits is most of the work, so the other cores do that for the chunks ahead while this one writes.
        Queue<Task<CsvWriter>> chunks = [];
        for (long first = 0; first < table.Rows || chunks.Count > 0; first += RowsInChunk)
        {
            cancellationToken.ThrowIfCancellationRequested();
            CsvWriter? free = chunks.Count == 8 || first >= table.Rows ? chunks.Dequeue().GetAwaiter().GetResult() : null;
            free?.MoveTo(stream);
            (int from, CsvWriter writer) = ((int)Math.Min(first, table.Rows), free ?? new(style));
            if (from < table.Rows)
                chunks.Enqueue(Task.Run(() => writer.AddRows(table, from), cancellationToken));
        }

        stream.Flush();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double number)
    {
        if (!isPlain)
        {
            AddStyled(number);
            return;
        }

        Spans.Reserve(ref buffer, length + 1 + ShortestDigits.Room);
        if (isInRow)
            buffer[length++] = (byte)separator.Value;
        isInRow = true;
        length += double.IsFinite(number) ? ShortestDigits.Write(number, buffer.AsSpan(length)) : 0;
    }

    public void Add(string text)
    {
        if (TryAddStamp(text))
            return;
        if (text.AsSpan().TrimStart() is ['=' or '+' or '-' or '@', ..] && !NumberText.IsValue(text))
            text = $"'{text}";
        if (text.Contains((char)separator.Value, StringComparison.Ordinal) || text.AsSpan().ContainsAny("\"\r\n;\t"))
            text = $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        Spans.Reserve(ref buffer, length + 4 + Encoding.UTF8.GetMaxByteCount(text.Length));
        length += isInRow ? separator.EncodeToUtf8(buffer.AsSpan(length)) : 0;
        length += Encoding.UTF8.GetBytes(text, buffer.AsSpan(length));
        isInRow = true;
    }

    public void EndRow()
    {
        Spans.Reserve(ref buffer, length + 1);
        (buffer[length++], isInRow) = ((byte)'\n', false);
    }

    public void MoveTo(Stream stream)
    {
        stream.Write(buffer, 0, length);
        length = 0;
    }

    private void AddStyled(double number) =>
        Add(
            double.IsFinite(number) ? Words.Exact(number).Replace('.', style.DecimalMark)
            : style.Separator == ' ' ? "NaN"
            : ""
        );

    /// <summary>Adds a row's first cell in one pass if it is a digit and then printable ASCII that needs no quotes, as nearly all stamps are.</summary>
    private bool TryAddStamp(string text)
    {
        if (isInRow || text is not [>= '0' and <= '9', ..])
            return false;
        Spans.Reserve(ref buffer, length + text.Length);
        Span<byte> target = buffer.AsSpan(length, text.Length);
        for (int i = 0; i < text.Length; i++)
        {
            if (text[i] is < ' ' or > '~' or '"' or ';' || text[i] == separator.Value)
                return false;
            target[i] = (byte)text[i];
        }

        (length, isInRow) = (length + text.Length, true);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private CsvWriter AddRows(Table table, int first)
    {
        for (int row = first, end = (int)Math.Min((long)first + RowsInChunk, table.Rows); row < end; row++)
        {
            foreach (TableColumn column in table.Columns)
            {
                if (column.Number is { } number)
                    Add(number(row));
                else
                    Add(column.Text!(row));
            }

            EndRow();
        }

        return this;
    }
}
