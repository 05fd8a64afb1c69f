namespace Kalmar.Files;

/// <summary>Puts a row's stamp together from the cells that hold it: a date and a clock time, or a year, a month, a day and so on.</summary>
internal sealed class StampCells(int[] columns, bool hasFormat)
{
    public const int MostColumns = 6;

    private char[] joined = [];
    private string lastDate = "";

    /// <summary>The stamp, or nothing if a part is missing. Valid until the next call.</summary>
    public ReadOnlySpan<char> Of(RowSource row)
    {
        if (columns.Length < 2)
            return columns is [var only] ? row[only] : [];

        // People write a date once, on the first row of its day.
        if (!row[columns[0]].IsEmpty && !row[columns[0]].SequenceEqual(lastDate))
            lastDate = row[columns[0]].ToString();
        string joints =
            hasFormat ? "     "
            : IsYear(lastDate) ? "-- ::"
            : " ::::";
        int length = 0;
        for (int part = 0; part < columns.Length; part++)
        {
            ReadOnlySpan<char> cell = part == 0 ? lastDate : row[columns[part]];
            if (cell.IsEmpty)
                return [];
            Spans.Reserve(ref joined, length + 1 + cell.Length);
            if (part > 0)
                joined[length++] = joints[part - 1];
            cell.CopyTo(joined.AsSpan(length));
            length += cell.Length;
        }

        return joined.AsSpan(0, length);
    }

    public static bool IsYear(ReadOnlySpan<char> cell) => cell.Length == 4 && !cell.ContainsAnyExceptInRange('0', '9');
}
