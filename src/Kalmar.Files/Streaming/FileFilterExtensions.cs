namespace Kalmar.Files;

/// <summary>Filtering and smoothing from one file to another, for logs of any length.</summary>
public static class FileFilterExtensions
{
    /// <summary>
    /// Filters a log and writes the table that <see cref="Table.From(Estimates)"/> would give. A long log that is in order goes
    /// through to CSV in constant memory. Any other is read whole, with the same result to within rounding.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <param name="logPath">The log, which is one experiment.</param>
    /// <param name="tablePath">The file to write, whole or not at all, or null for the summary alone.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="KalmarException">A file is wrong, or no estimate exists.</exception>
    public static FilterSummary FilterFile(
        this Model model,
        string logPath,
        string? tablePath,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Run(model, logPath, tablePath, smooths: false, progress, cancellationToken);

    /// <summary>
    /// Smooths a log and writes the table that <see cref="Table.From(Estimates)"/> would give, to within rounding. A long log that is
    /// in order goes through to CSV in memory that grows only with the time that the model takes to forget. Any other is read whole.
    /// </summary>
    /// <inheritdoc cref="FilterFile"/>
    public static FilterSummary SmoothFile(
        this Model model,
        string logPath,
        string? tablePath,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => Run(model, logPath, tablePath, smooths: true, progress, cancellationToken);

    private static FilterSummary Run(
        Model model,
        string logPath,
        string? tablePath,
        bool smooths,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        InputFile.CheckName(logPath);
        if (tablePath is not null)
            OutputFile.Check(tablePath, logPath);
        if (
            FileRun.IsWorthStreaming(logPath)
            && FileRun.TryStream(model, logPath, tablePath, smooths, progress, cancellationToken) is { } streamed
        )
            return streamed;
        Dataset data = DataFile.Read(logPath, model, null, null, cancellationToken);
        Estimates run = smooths
            ? model.Smooth(data, null, progress, cancellationToken)
            : model.Filter(data, null, progress, cancellationToken);
        if (tablePath is not null)
            Table.From(run).Save(tablePath, cancellationToken);
        return FilterSummary.Of(run);
    }
}
