using System.IO.Compression;

namespace Kalmar.Files;

/// <summary>Named columns of numbers or text, to be written as CSV or Parquet. Immutable; cells are fetched only as they are written.</summary>
public sealed class Table
{
    private Table(int rows, TableColumn[] columns) => (Rows, Columns) = (rows, columns);

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    internal TableColumn[] Columns { get; }

    /// <summary>A table of so many rows, with no columns yet.</summary>
    public static Table Empty(int rows) => new(rows, []);

    /// <summary>The time as the data wrote it; X and X_sd for each state; Y, Y_predicted, Y_predicted_sd and Y_residual for each sensor.</summary>
    public static Table From(Estimates estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        Table table = Empty(estimates.Rows);
        foreach (StateEstimates state in estimates.States)
            table = table.With(state.Name, row => state.Mean[row]).With($"{state.Name}_sd", row => state.Sd[row]);
        foreach (SensorEstimates sensor in estimates.Sensors)
        {
            table = table.With(sensor.Name, row => sensor.Reading[row]).With($"{sensor.Name}_predicted", row => sensor.Predicted[row])
                .With($"{sensor.Name}_predicted_sd", row => sensor.PredictedSd[row]).With($"{sensor.Name}_residual", sensor.Residual);
        }

        return table.WithFirst(estimates.Data.Stamps.Title, estimates.Stamp);
    }

    /// <summary>Tables with the same columns, one below another, after a first column that says which is which.</summary>
    public static Table Stack(string title, IReadOnlyList<(string Label, Table Table)> parts)
    {
        ArgumentNullException.ThrowIfNull(parts);
        if (parts.Count == 0 || parts.Any(part => !part.Table.Columns.Select(column => column.Number is null).SequenceEqual(parts[0].Table.Columns.Select(column => column.Number is null))))
            throw new BadInputException("only tables with the same columns can be stacked.");
        (int Part, int Row)[] places = [.. parts.SelectMany((part, index) => Enumerable.Range(0, part.Table.Rows).Select(row => (index, row)))];
        TableColumn Source(int row, int column) => parts[places[row].Part].Table.Columns[column];
        IEnumerable<TableColumn> columns = parts[0].Table.Columns.Select((column, index) => column.Number is null
            ? column with { Text = row => Source(row, index).Text!(places[row].Row) }
            : column with { Number = row => Source(row, index).Number!(places[row].Row) });
        return new Table(places.Length, [.. columns]).WithFirst(title, row => parts[places[row].Part].Label);
    }

    /// <summary>The table with one more column of numbers. NaN is written as an empty cell.</summary>
    public Table With(string name, Func<int, double> cell) => With(new(name, cell, null));

    /// <summary>The table with one more column of text.</summary>
    public Table With(string name, Func<int, string> cell) => With(new(name, null, cell));

    /// <summary>Writes the table whole or not at all: as Parquet for .parquet, with tabs for .tsv, gzipped for .gz, and otherwise as CSV.</summary>
    /// <exception cref="BadInputException">The file cannot be written.</exception>
    public void Save(string path, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        bool Has(string extension) => path.EndsWith(extension, StringComparison.OrdinalIgnoreCase) || path.EndsWith($"{extension}.gz", StringComparison.OrdinalIgnoreCase);
        if (Has(".xlsx") || Has(".xls"))
            throw new BadInputException("workbooks are read but not written. Write a .csv file, which any spreadsheet opens.", path);
        OutputFile.Write(path, stream =>
        {
            using GZipStream? packed = Has(".gz") ? new(stream, CompressionLevel.Fastest, leaveOpen: true) : null;
            if (Has(".parquet"))
                ParquetTable.Write(this, packed ?? stream, cancellation);
            else
                CsvWriter.Write(this, packed ?? stream, Has(".tsv") ? '\t' : ',', cancellation);
        });
    }

    /// <summary>Writes the table as UTF-8 CSV, with every number in full.</summary>
    public void WriteCsv(Stream stream, CancellationToken cancellation = default) => CsvWriter.Write(this, stream, ',', cancellation);

    /// <summary>Adds a first column, under a title that no other has.</summary>
    internal Table WithFirst(string title, Func<int, string> cell)
    {
        while (Columns.Any(column => column.Name == title))
            title += "_";
        return new(Rows, [new(title, null, cell), .. Columns]);
    }

    private Table With(TableColumn added) => Columns.Any(column => column.Name == added.Name)
        ? throw new BadInputException($"the table would have two columns named {Words.Quote(added.Name)}. Rename one in the model.")
        : new(Rows, [.. Columns, added]);
}

/// <summary>A column of either numbers or text.</summary>
internal sealed record TableColumn(string Name, Func<int, double>? Number, Func<int, string>? Text);
