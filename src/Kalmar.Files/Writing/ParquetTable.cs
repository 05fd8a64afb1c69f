using System.Globalization;
using Parquet;
using Parquet.Schema;

namespace Kalmar.Files;

/// <summary>Writes a table as Parquet, with nulls for empty cells.</summary>
internal static class ParquetTable
{
    private const int RowsInGroup = 1 << 17;

    public static void Write(Table table, Stream stream, CancellationToken cancellationToken) =>
        Task.Run(() => WriteAsync(table, stream, cancellationToken), cancellationToken).GetAwaiter().GetResult();

    private static async Task WriteAsync(Table table, Stream stream, CancellationToken cancellationToken)
    {
        TableColumn[] columns =
        [
            .. table.Columns.Select(column =>
                HasDates(column, table.Rows) ? column : AsNumbers(column with { Timestamp = null }, table.Rows)
            ),
        ];
        DataField[] fields =
        [
            .. columns.Select(column =>
                column.Timestamp is { } stamp
                    ? new DateTimeDataField(
                        column.Name,
                        DateTimeFormat.Timestamp,
                        stamp(0)!.Value.Kind == DateTimeKind.Utc,
                        DateTimeTimeUnit.Micros
                    )
                : column.Number is null ? (DataField)new DataField<string>(column.Name)
                : new DataField<double?>(column.Name)
            ),
        ];
        await using ParquetWriter writer = await ParquetWriter.CreateAsync(
            new ParquetSchema(fields),
            stream,
            cancellationToken: cancellationToken
        );
        foreach (int[] rows in Enumerable.Range(0, table.Rows).Chunk(RowsInGroup))
        {
            using ParquetRowGroupWriter group = writer.CreateRowGroup();
            foreach ((TableColumn column, DataField field) in columns.Zip(fields))
            {
                cancellationToken.ThrowIfCancellationRequested();
                if (column.Timestamp is { } stamp)
                    await group.WriteAsync(
                        field,
                        new ReadOnlyMemory<DateTime>([.. rows.Select(row => DateTime.SpecifyKind(stamp(row)!.Value, DateTimeKind.Utc))]),
                        cancellationToken: cancellationToken
                    );
                else if (column.Number is { } number)
                    await group.WriteAsync(
                        field,
                        new ReadOnlyMemory<double?>([
                            .. rows.Select(number).Select(value => double.IsFinite(value) ? value : (double?)null),
                        ]),
                        cancellationToken: cancellationToken
                    );
                else
                    await group.WriteAsync(field, rows.Select(column.Text!).ToArray());
            }
        }
    }

    /// <summary>Whether every row has a date, and all are in UTC or none. They are all passed on as UTC, so that no zone is applied.</summary>
    private static bool HasDates(TableColumn column, int rows) =>
        rows > 0
        && column.Timestamp is { } stamp
        && stamp(0)?.Kind is { } kind
        && Enumerable.Range(0, rows).All(row => stamp(row)?.Kind == kind);

    /// <summary>A column of stamps that are plain numbers is more use as numbers, provided that no digit is lost.</summary>
    private static TableColumn AsNumbers(TableColumn column, int rows)
    {
        static bool IsNumber(string text) =>
            text is not ['0', >= '0' and <= '9', ..]
            && double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && Math.Abs(value) < 1e15;
        return column.Text is { } text && Enumerable.Range(0, rows).All(row => IsNumber(text(row)))
            ? new(column.Name, row => double.Parse(text(row), CultureInfo.InvariantCulture), null)
            : column;
    }
}
