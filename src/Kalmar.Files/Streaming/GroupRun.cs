namespace Kalmar.Files;

/// <summary>
/// Fits a file's groups as they are read, so that only those in hand take memory. A group that comes back later ends the attempt, and
/// so does any fault or any sign that groups read alone are not read as the whole file would be. Then the caller reads the file whole.
/// </summary>
internal sealed class GroupRun(Model model, string path, string column, DataOptions range)
{
    // What is wrong with the file's rows concerns every group, but is known only at its end.
    private readonly List<KalmarWarning> ofFile = [];

    /// <summary>The fits, or null if the file must be read whole.</summary>
    public NamedList<GroupFit>? TryStream(FitOptions options, IProgress<double>? progress, CancellationToken cancellationToken)
    {
        if (model.Definition.Layout.ExperimentColumn is not null || range.AddedFiles.Count > 0)
            return null;
        try
        {
            GroupFit[] fits = InputFile.Read(path, input =>
                Workers.Map(Groups(input, progress, cancellationToken), Fit, cancellationToken)
            );
            foreach (FitResult fit in fits.Select(group => group.Fit).OfType<FitResult>())
                fit.Warnings = [.. ofFile, .. fit.Warnings];
            return fits.Length > 0 ? new(fits, group => group.Label) : null;
        }
        catch (KalmarException)
        {
            return null;
        }

        GroupFit Fit((string Label, Dataset Data) group) =>
            WithoutData(GroupFit.Attempt(group.Label, () => model.Fit(group.Data, options, null, cancellationToken)));
    }

    /// <summary>Lets go of a fit's log, unless its outliers point into that.</summary>
    public static GroupFit WithoutData(GroupFit group)
    {
        if (group.Fit is { Outliers.Count: 0 } fit)
            fit.Data = [];
        return group;
    }

    private IEnumerable<(string Label, Dataset Data)> Groups(Stream input, IProgress<double>? progress, CancellationToken cancellationToken)
    {
        TableRequest request = new FileKeys(model, path).RequestAlone(Channel.AllOf(model, range.AllowMissingSensors, range.ReadTruth)) with
        {
            GroupColumn = column,
            EndsWithGroup = true,
        };
        using var file = new TableFile(input, path, (text, format) => TableReader.OpenText(text, path, format, request));
        using RowSource source = TableReader.Choose(file.Tables, request, path).Open();
        HashSet<string> labels = [];
        (string, char, decimal)? manner = null;
        for (RawLog? log = new(source, request, Report); log is not null; log = log.NextGroup())
        {
            TimeColumn times = LogParts.TimesOf(log, model, null);
            (string, char, decimal) own = (times.Style, log.DecimalMark, times.KeySize);
            if (log.Layout.IsByChannel || !labels.Add(log.Groups.Names[0]) || own != (manner ??= own))
                throw new BadInputException("the file must be read whole.");
            ofFile.AddRange(log.Warnings);
            log.Warnings.Clear();
            if (DatasetBuilder.Build([new(log, times, [.. Enumerable.Range(0, log.Count)])], model, range.From, range.To) is { } data)
                yield return (log.Groups.Names[0], data);
        }

        void Report()
        {
            cancellationToken.ThrowIfCancellationRequested();
            progress?.Report((double)input.Position / input.Length);
        }
    }
}
