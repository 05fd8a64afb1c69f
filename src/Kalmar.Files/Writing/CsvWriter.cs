using System.Buffers;
using System.Globalization;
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
    private const int RowsInChunk = 2048;

    private readonly ArrayBufferWriter<byte> buffer = new();
    private readonly char separator = style.Separator ?? (style.DecimalMark == ',' ? ';' : ',');
    private bool isInRow;

    public static void Write(Table table, Stream stream, CsvStyle style, CancellationToken cancellation)
    {
        // Turning numbers into digits is most of the work, so each core takes a chunk.
        CsvWriter[] writers = [.. Enumerable.Range(0, table.Rows > RowsInChunk ? 4 * Math.Min(8, Environment.ProcessorCount) : 1).Select(_ => new CsvWriter(style))];
        stream.Write(style.MarksEncoding ? Encoding.UTF8.Preamble : []);
        foreach (TableColumn column in table.Columns)
            writers[0].Add(column.Name);
        writers[0].EndRow();
        for (long first = 0; first == 0 || first < table.Rows; first += writers.Length * RowsInChunk)
        {
            foreach (CsvWriter writer in Workers.Map(writers.Length, chunk => writers[chunk].AddRows(table, first + chunk * RowsInChunk), null, cancellation))
                writer.MoveTo(stream);
        }

        stream.Flush();
    }

    public void Add(params ReadOnlySpan<double> numbers)
    {
        foreach (double number in numbers)
        {
            if (style.DecimalMark != '.' || separator == ' ')
            {
                Add(double.IsFinite(number) ? Words.Exact(number).Replace('.', style.DecimalMark) : separator == ' ' ? "NaN" : "");
                continue;
            }

            BeginCell();
            if (double.IsFinite(number) && (number + 0.0).TryFormat(buffer.GetSpan(32), out int length, default, CultureInfo.InvariantCulture))
                buffer.Advance(length);
        }
    }

    public void Add(string text)
    {
        BeginCell();
        if (text.AsSpan().TrimStart() is ['=' or '+' or '-' or '@', ..] && !NumberText.IsValue(text))
            text = $"'{text}";
        if (text.Contains(separator, StringComparison.Ordinal) || text.AsSpan().ContainsAny("\"\r\n;\t"))
            text = $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"";
        Encoding.UTF8.GetBytes(text, buffer);
    }

    public void EndRow()
    {
        buffer.Write("\n"u8);
        isInRow = false;
    }

    public void MoveTo(Stream stream)
    {
        stream.Write(buffer.WrittenSpan);
        buffer.ResetWrittenCount();
    }

    private CsvWriter AddRows(Table table, long first)
    {
        for (long row = first; row < Math.Min(first + RowsInChunk, table.Rows); row++)
        {
            foreach (TableColumn column in table.Columns)
            {
                if (column.Number is { } number)
                    Add(number((int)row));
                else
                    Add(column.Text!((int)row));
            }

            EndRow();
        }

        return this;
    }

    private void BeginCell()
    {
        if (isInRow)
            buffer.Advance(new Rune(separator).EncodeToUtf8(buffer.GetSpan(4)));
        isInRow = true;
    }
}
