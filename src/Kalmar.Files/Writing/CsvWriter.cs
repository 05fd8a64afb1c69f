using System.Buffers;
using System.Globalization;
using System.Text;

namespace Kalmar.Files;

/// <summary>Builds rows of UTF-8 CSV. Numbers keep every digit, and no text can run as a spreadsheet formula.</summary>
internal sealed class CsvWriter(char separator = ',')
{
    private const int RowsInChunk = 2048;

    private readonly ArrayBufferWriter<byte> buffer = new();
    private bool isInRow;

    public static void Write(Table table, Stream stream, char separator, CancellationToken cancellation)
    {
        // Turning numbers into digits is most of the work, so each core takes a chunk.
        CsvWriter[] writers = [.. Enumerable.Range(0, table.Rows > RowsInChunk ? 4 * Math.Min(8, Environment.ProcessorCount) : 1).Select(_ => new CsvWriter(separator))];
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

    public void Add(double number)
    {
        BeginCell();
        if (double.IsFinite(number) && (number + 0.0).TryFormat(buffer.GetSpan(32), out int length, default, CultureInfo.InvariantCulture))
            buffer.Advance(length);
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
            buffer.Write([(byte)separator]);
        isInRow = true;
    }
}
