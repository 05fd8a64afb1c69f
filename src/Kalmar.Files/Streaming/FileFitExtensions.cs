namespace Kalmar.Files;

/// <summary>Fitting the groups in a file of any length.</summary>
public static class FileFitExtensions
{
    /// <summary>
    /// Fits each label in a column by itself, as <see cref="FitExtensions.FitEach"/> does. If each group's rows are together, only the
    /// groups that are being fitted take memory. A fit keeps its <see cref="FitResult.Data"/> only if it has outliers.
    /// </summary>
    /// <param name="model">The model.</param>
    /// <param name="logPath">The log.</param>
    /// <param name="column">The column of labels.</param>
    /// <param name="options">The criterion and the kind of search.</param>
    /// <param name="dataOptions">Which rows to keep, and which files to add.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="BadInputException">The file is missing, wrong or ambiguous. A group that has no fit does not stop the others.</exception>
    public static NamedList<GroupFit> FitEachInFile(
        this Model model,
        string logPath,
        string column,
        FitOptions? options = null,
        DataOptions? dataOptions = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(column);
        FitExtensions.Check(options ??= new());
        if (
            FileRun.IsWorthStreaming(logPath)
            && new GroupRun(model, logPath, column, dataOptions ?? new()).TryStream(options, progress, cancellationToken) is { } streamed
        )
            return streamed;
        IReadOnlyList<(string, Dataset)> groups = DataFile.ReadGroups(logPath, model, column, dataOptions, null, cancellationToken);
        return new(model.FitEach(groups, options, progress, cancellationToken).Select(GroupRun.WithoutData), group => group.Label);
    }
}
