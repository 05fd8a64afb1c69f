using System.IO.Compression;

namespace Kalmar.Files;

/// <summary>Named columns of numbers or text, to be written as CSV or Parquet. Immutable; cells are fetched only as they are written.</summary>
public sealed partial class Table
{
    private Table(int rows, TableColumn[] columns, CsvStyle? style = null) => (Rows, Columns, Style) = (rows, columns, style ?? new());

    /// <summary>The number of rows.</summary>
    public int Rows { get; }

    internal TableColumn[] Columns { get; }

    internal CsvStyle Style { get; }

    /// <summary>A table of so many rows, with no columns yet.</summary>
    public static Table Empty(int rows) =>
        rows >= 0 ? new(rows, []) : throw new BadInputException($"a table cannot have {Words.Count(rows, "row")}.");

    /// <summary>The time as the data wrote it; X and X_sd for each state and quantity; Y, Y_predicted, Y_predicted_sd and Y_residual for each sensor; then any signals.</summary>
    public static Table From(Estimates estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        EstimateColumns columns = estimates.Columns;
        static Func<int, double> Cells(double[] values) => row => values[row];
        TableColumn[] numbers = EstimateTable.Columns(
            estimates.Model,
            state => (Cells(columns.Means[state]), Cells(columns.Sds[state])),
            sensor => (Cells(estimates.Table.Readings(sensor)), Cells(columns.Predicted[sensor]), Cells(columns.PredictedSds[sensor]))
        );
        var time = new TableColumn(EstimateTable.TimeTitle(estimates.Data.Stamps.Title, numbers), null, estimates.TimeText)
        {
            Timestamp = estimates.Data.Stamps is FileStamps stamps ? row => stamps.Timestamp(estimates.Table.Times[row]) : null,
        };
        Table table = Of(estimates.Rows, [time, .. EstimateTable.WithParticles(numbers, estimates)]);
        return estimates
            .Sensors.Take(columns.Signals)
            .Aggregate(table, (sofar, sensor) =>
                sofar
                    .With($"{sensor.Name}_signal", row => sensor.Signal![row])
                    .With($"{sensor.Name}_signal_sd", row => sensor.SignalSd![row])
            );
    }

    /// <summary>Each experiment's estimates in turn, after a first column with its label.</summary>
    public static Table From(EstimateSet estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        bool hasFiles =
            estimates.Experiments[0].Model.Definition.Layout.ExperimentColumn is not null
            && estimates.Experiments.DistinctBy(run => run.Data.File).Count() > 1;
        return Stack(
            SimulatedLog.LabelTitle(estimates.Experiments[0].Model),
            [.. estimates.Experiments.Select(run => (run.Data.Label ?? "", Own(run)))]
        );

        Table Own(Estimates run) =>
            From(run) is var table && hasFiles
                ? table.With(Unlike("file", table.Columns.Select(column => column.Name)), _ => run.Data.File ?? "")
                : table;
    }

    /// <summary>The experiments as one log with a column of labels, and X_true for each state and each parameter that differs between them.</summary>
    public static Table From(NamedList<Simulation> simulations)
    {
        ArgumentNullException.ThrowIfNull(simulations);
        return Joined([.. simulations.Select(simulation => SimulatedLog.Build(simulation, isLabelled: true))]);
    }

    /// <summary>The log, in the layout that its model reads, followed by X_true for each state.</summary>
    public static Table From(Simulation simulation)
    {
        ArgumentNullException.ThrowIfNull(simulation);
        return SimulatedLog.Build(simulation, simulation.Model.Definition.Layout.ExperimentColumn is not null);
    }

    /// <summary>A row for each draw, and a column for each parameter.</summary>
    public static Table From(ParameterDraws draws)
    {
        ArgumentNullException.ThrowIfNull(draws);
        return Of(draws.Count, draws.Names.Select(name => new TableColumn(name, draws[name].ElementAt, null)));
    }

    /// <summary>A row for each draw: its chain and its place there, both from 1, then the fitted and derived parameters.</summary>
    public static Table From(Posterior posterior)
    {
        ArgumentNullException.ThrowIfNull(posterior);
        (ParameterDraws draws, int length) = (posterior.Draws, posterior.DrawsPerChain);
        return Of(
            draws.Count,
            [
                new(Unlike("chain", draws.Names), row => row / length + 1, null),
                new(Unlike("draw", draws.Names), row => row % length + 1, null),
                .. From(draws).Columns,
            ]
        );
    }

    /// <summary>Tables with the same columns, one below another, after a first column that says which is which.</summary>
    public static Table Stack(string title, IReadOnlyList<(string Label, Table Table)> parts)
    {
        ArgumentNullException.ThrowIfNull(parts);
        if (
            parts.Count == 0
            || parts.Any(part =>
                !part
                    .Table.Columns.Select(column => column.Number is null)
                    .SequenceEqual(parts[0].Table.Columns.Select(column => column.Number is null))
            )
        )
            throw new BadInputException("only tables with the same columns can be stacked.");
        Table joined = Joined([.. parts.Select(part => part.Table)]);
        string[] labels = [.. parts.SelectMany(part => Enumerable.Repeat(part.Label, part.Table.Rows))];
        return Of(
            joined.Rows,
            joined.Columns.Prepend(new(Unlike(title, joined.Columns.Select(column => column.Name)), null, row => labels[row]))
        );
    }

    /// <summary>The table with one more column of numbers. NaN is written as an empty cell.</summary>
    public Table With(string name, Func<int, double> cell) => Of(Rows, [.. Columns, new(name, cell, null)], Style);

    /// <summary>The table with one more column of text.</summary>
    public Table With(string name, Func<int, string> cell) => Of(Rows, [.. Columns, new(name, null, cell)], Style);

    /// <summary>Writes the table whole or not at all: as Parquet for .parquet, with tabs for .tsv, gzipped for .gz, and otherwise as CSV.</summary>
    /// <exception cref="BadInputException">The file cannot be written.</exception>
    public void Save(string path, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(path);
        bool Has(string extension) =>
            path.EndsWith(extension, StringComparison.OrdinalIgnoreCase)
            || path.EndsWith($"{extension}.gz", StringComparison.OrdinalIgnoreCase);
        if (Has(".xlsx") || Has(".xls"))
            throw new BadInputException("workbooks are read but not written. Write a .csv file, which any spreadsheet opens.", path);
        OutputFile.Write(path, stream =>
        {
            using GZipStream? packed = Has(".gz") ? new(stream, CompressionLevel.Fastest, leaveOpen: true) : null;
            if (Has(".parquet"))
                ParquetTable.Write(this, packed ?? stream, cancellationToken);
            else
                CsvWriter.Write(
                    this,
                    packed ?? stream,
                    Has(".tsv") ? Style with { Separator = Style.Separator ?? '\t' } : Style,
                    cancellationToken
                );
        });
    }

    /// <summary>Writes the table as UTF-8 CSV, with every number in full.</summary>
    public void WriteCsv(Stream stream, CancellationToken cancellationToken = default) =>
        CsvWriter.Write(this, stream, Style, cancellationToken);

    /// <summary>Whether <see cref="Save"/> writes plain CSV under this name.</summary>
    internal static bool IsCsv(string path) =>
        Path.GetExtension(path).ToLowerInvariant() is not (".parquet" or ".gz" or ".xlsx" or ".xls" or ".tsv");

    internal static Table Of(int rows, IEnumerable<TableColumn> columns, CsvStyle? style = null)
    {
        TableColumn[] all = [.. columns];
        RefuseRepeats(all.Select(column => column.Name));
        return new(rows, all, style);
    }

    /// <summary>Tables with the same columns, one below another.</summary>
    private static Table Joined(Table[] parts)
    {
        (int Part, int Row)[] places = [.. parts.SelectMany((part, index) => Enumerable.Range(0, part.Rows).Select(row => (index, row)))];
        TableColumn Source(int row, int column) => parts[places[row].Part].Columns[column];
        IEnumerable<TableColumn> columns = parts[0]
            .Columns.Select(
                (column, index) =>
                    column.Number is null
                        ? column with
                        {
                            Text = row => Source(row, index).Text!(places[row].Row),
                            Timestamp = row => Source(row, index).Timestamp?.Invoke(places[row].Row),
                        }
                        : column with
                        {
                            Number = row => Source(row, index).Number!(places[row].Row),
                        }
            );
        return Of(places.Length, columns, parts[0].Style);
    }

    internal static string Unlike(string title, IEnumerable<string> others) => others.Contains(title) ? Unlike($"{title}_", others) : title;

    internal static void RefuseRepeats(IEnumerable<string> titles)
    {
        foreach ((string title, _) in titles.CountBy(title => title).Where(count => count.Value > 1))
            throw new BadInputException($"the table would have two columns named {Words.Quote(title)}. Rename one in the model.");
    }
}

/// <summary>A column of either numbers or text.</summary>
internal sealed record TableColumn(string Name, Func<int, double>? Number, Func<int, string>? Text)
{
    /// <summary>For a column of stamps, a row's date and time, in UTC if that is known. Null for a stamp that is no date.</summary>
    public Func<int, DateTime?>? Timestamp { get; init; }
}
