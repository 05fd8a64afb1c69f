using Parquet;
using Parquet.Schema;

namespace Kalmar.Files;

/// <summary>A Parquet file as a header row and data rows. Only the columns that are asked for are decoded.</summary>
internal sealed class ParquetRows : TypedRows
{
    private readonly ParquetReader reader;
    private readonly DataField[] fields;
    private readonly Array?[] columns;
    private int group = -1;
    private int row = -1;
    private int rowsInGroup;

    public ParquetRows(Stream stream, string file)
        : base(file)
    {
        reader = Guard(() => ParquetReader.CreateAsync(stream).GetAwaiter().GetResult());
        fields = Guard(() => reader.Schema.Fields.OfType<DataField>().Where(field => !field.IsArray).ToArray());
        columns = new Array?[fields.Length];
        if (fields.Length > Limits.Columns)
            throw Error($"the file has more than {Words.Count(Limits.Columns, "column")}, which is the limit.");
        Expansion.Check(Guard(() => reader.RowGroups.Sum(rows => (double)rows.RowCount)) * sizeof(double), stream.Length, file);
    }

    public override int Count => fields.Length;

    public override string Format => "Parquet";

    // No row of a Parquet file repeats its header, and spelling out every cell would decode every column.
    public override ReadOnlySpan<char> Text => Line == 1 ? base.Text : "row";

    public override bool MoveNext()
    {
        if (++Line == 1)
            return true;
        for (row++; row >= rowsInGroup; row = 0)
        {
            if (++group >= reader.RowGroupCount)
                return false;
            rowsInGroup = Guard(() => checked((int)reader.RowGroups[group].RowCount));
            Array.Clear(columns);
        }

        return true;
    }

    protected override void Close() => reader.DisposeAsync().AsTask().GetAwaiter().GetResult();

    protected override object? Value(int cell) => Line == 1 ? fields[cell].Name : (columns[cell] ??= Decode(fields[cell])).GetValue(row);

    private Array Decode(DataField field) =>
        Guard(() =>
        {
            using ParquetRowGroupReader rows = reader.OpenRowGroupReader(group);
            Type type = field.ClrType;
            if (type == typeof(string) || type == typeof(ReadOnlyMemory<char>))
            {
                var text = new string?[rowsInGroup];
                rows.ReadAsync(field, text.AsMemory()).AsTask().GetAwaiter().GetResult();
                return text;
            }

            return As<double>()
                ?? As<float>()
                ?? As<long>()
                ?? As<int>()
                ?? As<short>()
                ?? As<sbyte>()
                ?? As<ulong>()
                ?? As<uint>()
                ?? As<ushort>()
                ?? As<byte>()
                ?? As<decimal>()
                ?? As<bool>()
                ?? As<DateTime>()
                ?? As<DateOnly>()
                ?? As<TimeOnly>()
                ?? As<TimeSpan>()
                ?? Enumerable.Repeat($"(a value of type {type.Name})", rowsInGroup).ToArray();

            Array? As<TValue>()
                where TValue : struct
            {
                if (type != typeof(TValue))
                    return null;
                Array values = field.IsNullable ? new TValue?[rowsInGroup] : new TValue[rowsInGroup];
                (
                    values is TValue[] plain
                        ? rows.ReadAsync(field, plain.AsMemory()).AsTask()
                        : rows.ReadAsync(field, ((TValue?[])values).AsMemory()).AsTask()
                )
                    .GetAwaiter()
                    .GetResult();
                return values;
            }
        });
}
