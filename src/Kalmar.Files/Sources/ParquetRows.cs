using Parquet;

namespace Kalmar.Files;

/// <summary>A Parquet file as a header row and data rows. Only the columns that are asked for are decoded.</summary>
internal sealed class ParquetRows : RowSource
{
    private readonly ParquetReader reader;
    private readonly ParquetColumn[] columns;
    private Group? group;
    private int groups;
    private int row;
    private int line;

    public ParquetRows(Stream stream, string file)
        : base(file)
    {
        if (stream.Length >= 8 && EndsWith(stream, "PARE"u8))
            throw new BadInputException("this Parquet file is encrypted. Save the table without that.", file);
        reader = Guard(Format, file, () => ParquetReader.CreateAsync(stream).GetAwaiter().GetResult());
        columns = Guard(Format, file, () => ParquetColumn.AllOf(reader));
        if (columns.Length > Limits.Columns)
            throw new BadInputException($"the file has more than {Words.Count(Limits.Columns, "column")}, which is the limit.", file);
        Expansion.Check(
            Guard(Format, file, () => reader.RowGroups.Sum(rows => (double)rows.RowCount)) * sizeof(double),
            stream.Length,
            file
        );
    }

    public override string Format => "Parquet";

    public override Row? Next()
    {
        if (++line == 1)
            return new CellRow(File, [.. columns.Select(column => column.Name)]) { Line = line };
        for (row++; group is null || row >= group.Rows; row = 0)
        {
            if (groups >= reader.RowGroupCount)
                return null;
            group = Guard(Format, File, () => new Group(reader.OpenRowGroupReader(groups++), columns));
        }

        return new GroupRow(File, group, row) { Line = line };
    }

    protected override void Close() => reader.DisposeAsync().AsTask().GetAwaiter().GetResult();

    private static bool EndsWith(Stream stream, ReadOnlySpan<byte> magic)
    {
        Span<byte> last = stackalloc byte[magic.Length];
        stream.Seek(-last.Length, SeekOrigin.End);
        stream.ReadExactly(last);
        return last.SequenceEqual(magic);
    }

    /// <summary>The rows that the file stores together.</summary>
    private sealed class Group(ParquetRowGroupReader reader, ParquetColumn[] columns)
    {
        private readonly (Func<int, string>? Cells, string? Fault)[] decoded = new (Func<int, string>?, string?)[columns.Length];

        private readonly (int Row, string? Text)[] spelt = new (int, string?)[columns.Length];

        public int Rows { get; } = checked((int)reader.RowCount);

        public int Count => columns.Length;

        /// <summary>A cell as text. The last of each column is kept, since a stamp is asked for several times.</summary>
        public string? Text(int column, int row) =>
            spelt[column].Row == row && spelt[column].Text is { } known
                ? known
                : (spelt[column] = (row, this[column].Cells?.Invoke(row))).Text;

        /// <summary>A column's cells. One that cannot be decoded is empty, and stops the reading only if the model needs it.</summary>
        public (Func<int, string>? Cells, string? Fault) this[int column]
        {
            get
            {
                try
                {
                    return decoded[column] is (null, null)
                        ? decoded[column] = (columns[column].Decode(reader, Rows), null)
                        : decoded[column];
                }
                catch (Exception error) when (error is not OperationCanceledException)
                {
                    bool isSound =
                        error is NotSupportedException or NotImplementedException
                        || error.Message.Contains("not supported", StringComparison.Ordinal);
                    return decoded[column] = (
                        null,
                        isSound
                            ? $"is stored in a way that cannot be read here ({error.Message.TrimEnd('.')}). Save it as plain numbers or timestamps, or the table as CSV."
                            : $"is damaged: {error.Message}"
                    );
                }
            }
        }
    }

    private sealed class GroupRow(string file, Group group, int row) : Row(file)
    {
        public override int Count => group.Count;

        // Spelling out every cell would decode every column.
        public override int Filled => Count;

        public override bool IsComment => false;

        public override ReadOnlySpan<char> Text => "row";

        public override ReadOnlySpan<char> this[int cell] => cell < Count ? group.Text(cell, row).AsSpan().Trim() : [];

        public override string? Fault(int cell) => cell < Count ? group[cell].Fault : null;
    }
}
