namespace Kalmar.Files;

/// <summary>
/// Filters or smooths a file as if it came through a pipe. Whatever only the whole file can settle, such as its order or an hour that repeats,
/// ends the attempt, and so does any fault. Then nothing has been written, and the caller reads the file whole.
/// </summary>
internal sealed class FileRun
{
    // These first rows are also read as a log of their own, which must give the same times, and says what a log's beginning can.
    private const int HeadRows = 5000;

    // A smaller log is soon read whole.
    private const long FewestBytesToStream = 4 << 20;

    private readonly Model model;
    private readonly string path;
    private readonly Dataset head;
    private readonly StreamClock clock;
    private readonly RowFilter rows;
    private readonly RowFeed feed;
    private readonly IProgress<double>? progress;
    private readonly CancellationToken cancellationToken;

    private int checkedRows;

    private FileRun(Model model, string path, bool smooths, IProgress<double>? progress, CancellationToken cancellationToken)
    {
        (this.model, this.path, this.progress, this.cancellationToken) = (model, path, progress, cancellationToken);
        head = DataFile.Read(path, model, new() { MostRows = HeadRows }, null, cancellationToken);
        (clock, feed) = (new(model, path), new(model, path, Take));
        var filter = LiveFilter.ForRows(model);
        rows = new(filter, smooths ? new SmoothedRows(filter.Engine) : new FilteredRows(filter.Engine), clock, [], path)
        {
            IsPatient = true,
            Cancellation = cancellationToken,
        };
    }

    /// <summary>Whether it is a long file that can be read a second time.</summary>
    public static bool IsWorthStreaming(string path) =>
        File.Exists(path) && new FileInfo(OutputFile.Resolve(path)) is { Exists: true, Length: >= FewestBytesToStream };

    /// <summary>The summary, or null if the file must be read whole.</summary>
    public static FilterSummary? TryStream(
        Model model,
        string logPath,
        string? tablePath,
        bool smooths,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        bool isPlain =
            model is { HasOwn: false, Method: not FilterMethod.Particle, Definition.Layout: { ExperimentColumn: null, Start: null } };
        if (!isPlain || (tablePath is not null && (!Table.IsCsv(tablePath) || OutputFile.MayBeSpecial(tablePath))))
            return null;
        try
        {
            var run = new FileRun(model, logPath, smooths, progress, cancellationToken);
            FilterSummary? summary = null;
            if (tablePath is null)
                summary = run.Run(null);
            else
                OutputFile.Write(tablePath, output => summary = run.Run(output));
            return summary;
        }
        catch (KalmarException)
        {
            return null;
        }
    }

    private static void Require(bool holds)
    {
        if (!holds)
            throw new BadInputException("the file must be read whole.");
    }

    private FilterSummary Run(Stream? output) => InputFile.Read(path, input =>
        {
            TableRequest request = feed.Request(readsAhead: true);
            using var file = new TableFile(input, path, (text, format) => TableReader.OpenText(text, path, format, request));
            using RowSource source = TableReader.Choose(file.Tables, request, path).Open();
            List<KalmarWarning> warnings = [];
            var lines = new DataRows(source, request, warnings);
            long length = input.Length;
            feed.OnProgress = () =>
            {
                cancellationToken.ThrowIfCancellationRequested();
                progress?.Report((double)input.Position / length);
            };
            try
            {
                feed.Run(lines, request, () => rows.Begin(lines.Layout, output));
                Require(!feed.HasChangedMark);
                return Finish(warnings);
            }
            finally
            {
                rows.Wait();
            }
        });

    private void Take(RowBatch batch)
    {
        rows.Take(batch);
        int shared = Math.Min(batch.Count, head.Rows - checkedRows);
        Require(!clock.HasAssumed && batch.Times[..shared].SequenceEqual(head.TimeArray.AsSpan(checkedRows, shared)));
        checkedRows += shared;
    }

    private FilterSummary Finish(List<KalmarWarning> ofRows)
    {
        (double logLikelihood, long readings, KalmarWarning?[] ofFilter) = rows.Finish(keepsWaiting: false);
        KalmarWarning?[] warnings =
        [
            .. ofRows,
            .. head.Warnings.Where(warning => warning.Code == SeveralSeries.Code),
            .. rows.Tally.OfWholeLog(head.Names),
            .. ofFilter,
        ];
        return new(model, rows.First!, rows.Last!)
        {
            Rows = rows.Rows,
            LogLikelihood = logLikelihood,
            Readings = readings,

            Warnings = [.. warnings.OfType<KalmarWarning>()],
        };
    }
}
