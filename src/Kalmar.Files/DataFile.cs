namespace Kalmar.Files;

/// <summary>Reads logs as people and loggers save them: delimited text, JSON lines, gzip, zip, Excel and Parquet. The content decides which, not the name.</summary>
public static class DataFile
{
    /// <summary>Reads the times and the columns that a model needs.</summary>
    /// <param name="path">The file.</param>
    /// <param name="model">Says which columns to read, and what cannot be detected.</param>
    /// <param name="options">Which rows to keep, and which files to add.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="BadInputException">The file is missing, wrong or ambiguous. The message names the line, and the key that settles it.</exception>
    public static Dataset Read(
        string path,
        Model model,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => InputFile.Read(path, stream => Read(stream, path, model, options, progress, cancellationToken));

    /// <summary>Reads a log from a stream, under a name for messages. Only text can come from a stream that cannot seek.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static Dataset Read(
        Stream stream,
        string name,
        Model model,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) =>
        ReadExperiments(stream, name, model, options, progress, cancellationToken) is var all && all.Count == 1
            ? all[0]
            : throw new BadInputException(
                $"the log holds {Words.Count(all.Count, "experiment")}, which are not one dataset. Read it with DataFile.ReadExperiments.",
                name
            );

    /// <summary>Reads a log as its experiments, in the order that they first appear. If the model does not split it, there is one.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static IReadOnlyList<Dataset> ReadExperiments(
        string path,
        Model model,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => InputFile.Read(path, stream => ReadExperiments(stream, path, model, options, progress, cancellationToken));

    /// <summary>Reads a log as its experiments, from a stream.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static IReadOnlyList<Dataset> ReadExperiments(
        Stream stream,
        string name,
        Model model,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => [.. Open(stream, name, model, options, null, progress, cancellationToken).Select(experiment => experiment.Data)];

    /// <summary>Reads a log and says how.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static DataReport Inspect(
        string path,
        Model model,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => InputFile.Read(path, stream => Inspect(stream, path, model, options, progress, cancellationToken));

    /// <summary>Reads a log from a stream and says how.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static DataReport Inspect(
        Stream stream,
        string name,
        Model model,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        var all = Open(stream, name, model, options, null, progress, cancellationToken);
        Series[] parts = all[0].Parts;
        return new(
            [.. all.Select(experiment => (experiment.Data, experiment.Parts[0]))],
            [.. parts.Skip(1).Select(part => new DataReport([(Build([part], model, null)!, part)], []))]
        );
    }

    /// <summary>Reads one log for each label in a column, in the order that the labels first appear. If the model splits logs, a label comes once for each of its experiments.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static IReadOnlyList<(string Label, Dataset Data)> ReadGroups(
        string path,
        Model model,
        string column,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => InputFile.Read(path, stream => ReadGroups(stream, path, model, column, options, progress, cancellationToken));

    /// <summary>Reads one log for each label in a column, from a stream.</summary>
    /// <inheritdoc cref="Read(string, Model, DataOptions?, IProgress{double}?, CancellationToken)"/>
    public static IReadOnlyList<(string Label, Dataset Data)> ReadGroups(
        Stream stream,
        string name,
        Model model,
        string column,
        DataOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(column);
        return
        [
            .. Open(stream, name, model, options, column, progress, cancellationToken)
                .Select(experiment => (experiment.Group!, experiment.Data)),
        ];
    }

    /// <summary>The experiments that have rows in the range, each with its label in the group column, if one is given.</summary>
    private static (Dataset Data, string? Group, Series[] Parts)[] Open(
        Stream stream,
        string name,
        Model model,
        DataOptions? options,
        string? groupColumn,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(stream);
        options ??= new();
        string? experimentColumn = model.Definition.Layout.ExperimentColumn;
        var request = new TableRequest(model.Definition.Layout, Channel.AllOf(model, options.AllowMissingSensors, options.ReadTruth))
        {
            TimeUnit = model.Definition.TimeUnit,
            MostRows = options.MostRows,
            GroupColumn = experimentColumn ?? groupColumn,
            BatchColumn = experimentColumn is null ? null : groupColumn,
        };
        (string? Label, string? Batch, Series[] Parts)[] all =
        [
            .. new LogParts(stream, name, options.AddedFiles, model, request, progress, cancellationToken).Experiments(),
        ];
        (Dataset, string?, Series[])[] kept =
        [
            .. from experiment in all
            let data = Build(experiment.Parts, model, options, experimentColumn is null ? null : experiment.Label)
            where data is not null
            select (data, experiment.Batch ?? experiment.Label, experiment.Parts),
        ];
        return kept.Length > 0 ? kept : throw NoneInRange(all[0].Parts);
    }

    private static Dataset? Build(Series[] parts, Model model, DataOptions? options, string? label = null) =>
        DatasetBuilder.Build(parts, model, options?.From, options?.To, label);

    private static BadInputException NoneInRange(Series[] parts) =>
        new(
            $"no rows lie in the range asked for. The log runs from {Words.Quote(parts[0].Text(0))} to {Words.Quote(parts[0].Text(parts[0].Rows.Length - 1))}{(parts.Length > 1 ? ", without the files added to it" : "")}.",
            parts[0].Log.File
        );
}
