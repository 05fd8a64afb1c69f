namespace Kalmar.Files;

/// <summary>Delimited text.</summary>
internal sealed class TextRows(TextLines lines, string file, char? separator, string format) : RowSource(file)
{
    private readonly TextRow row = new(file, separator);

    public override string Format => format;

    public override TextDecoder Decoder => lines.Decoder;

    public override Row? Next()
    {
        if (!lines.MoveNext(followsQuotes: true))
            return null;
        (row.Line, row.IsUnterminated, row.HoldsRows) = (lines.Line, lines.IsUnterminated, lines.HoldsRows);
        row.Become(lines.Text);
        return row.Line == 1 && row.Text.Trim('\0').ContainsAnyInRange('\0', '\b')
            ? throw new BadInputException("this is not a table of text, an Excel workbook or a Parquet file.", File)
            : row;
    }
}
