using System.Text;
using System.Text.Json.Nodes;

namespace Kalmar.Files;

/// <summary>
/// Filters rows of text as they arrive, in constant memory, and writes each row of estimates as soon as no later row can change it.
/// Rows that share a time share an estimate, so that is at the earliest when a later time arrives.
/// </summary>
public sealed class StreamFilter
{
    private readonly Lock gate = new();

    private readonly LiveFilter filter;
    private readonly StreamClock clock;
    private readonly Queue<string> waiting;
    private readonly List<KalmarWarning> warnings = [];
    private readonly RowFilter rows;
    private readonly RowFeed feed;
    private readonly string name;
    private bool hasBegun;

    /// <summary>Starts a filter, or resumes the one in a file if that file exists.</summary>
    /// <param name="model">The model.</param>
    /// <param name="options">The gate and the history. A resumed filter keeps its own.</param>
    /// <param name="stateFile">Where <see cref="Stop"/> saves the filter, or null.</param>
    /// <param name="name">What to call the input in messages.</param>
    public StreamFilter(Model model, LiveOptions? options = null, string? stateFile = null, string name = "standard input")
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model.Definition.Layout.ExperimentColumn is not null)
            throw new BadInputException(
                "rows that are filtered as they arrive are one experiment. Take experiment out of [data], or give the log as a file.",
                model.Equations.File
            );
        (this.name, StateFile, clock, feed) = (name, stateFile, new(model, name), new(model.Typical(), name, Take));
        (filter, waiting) =
            stateFile is not null && File.Exists(stateFile) ? Resume(model, options, stateFile) : (LiveFilter.ForRows(model, options), []);
        rows = new(filter, new FilteredRows(filter.Engine), clock, waiting, name);
    }

    /// <summary>The file that the filter resumes from and saves to, or null.</summary>
    public string? StateFile { get; }

    /// <summary>How many rows this run has written.</summary>
    public long Rows => rows.Rows;

    /// <summary>After <see cref="Stop"/>, the log-likelihood of all readings so far, those of earlier runs included.</summary>
    public double LogLikelihood { get; private set; }

    /// <summary>How many readings that counts.</summary>
    public long Readings { get; private set; }

    /// <summary>What was skipped or mended.</summary>
    public IReadOnlyList<KalmarWarning> Warnings => [.. warnings];

    private RowTable Table => filter.Engine.Table;

    /// <summary>Reads a header and rows until the input ends, and writes CSV. Follow it with <see cref="Stop"/>, also after an error, while the output is still open.</summary>
    /// <exception cref="KalmarException">A row is wrong or out of order. The rows before it stand.</exception>
    public void Run(Stream input, Stream output)
    {
        TableRequest request = feed.Request(readsAhead: false);
        using RowSource source = TableReader.OpenText(feed.Watching(input), name, "text", request);
        var lines = new DataRows(source, request, warnings);
        feed.Run(lines, request, () =>
        {
            lock (gate)
            {
                rows.Begin(lines.Layout, output);
                hasBegun = true;
            }
        });
        lock (gate)
        {
            if (feed.IsStopped)
                return;
            rows.Wait();
            warnings.AddRange(rows.Tally.OfAnyRows().Prepend(clock.Doubt).OfType<KalmarWarning>());
        }
    }

    /// <summary>
    /// Ends the run, from any thread, between two rows. With a state file it saves the filter, and rows that later ones could
    /// still change wait there for the next run. Without one, they are written as the last of the log.
    /// </summary>
    public void Stop()
    {
        lock (gate)
        {
            if (feed.IsStopped || !hasBegun)
                return;
            feed.IsStopped = true;
            try
            {
                if (Table.Count > 0 && !double.IsNaN(Table.Marks[Table.Count - 1]))
                    Finish();
            }
            finally
            {
                Save();
                rows.Wait();
            }
        }
    }

    private (LiveFilter Filter, Queue<string> Waiting) Resume(Model model, LiveOptions? options, string stateFile)
    {
        (LiveFilter saved, JsonObject? stream) = SavedFilter.Read(
            model,
            InputFile.Read(stateFile, file => new StreamReader(file, Encoding.UTF8).ReadToEnd()),
            stateFile
        );
        RowTable table = saved.Engine.Table;
        Queue<string> unwritten = SavedFilter.Guard(stateFile, () =>
        {
            clock.Restore(
                stream
                    ?? throw new BadInputException(
                        "this filter was saved by a program, not from a pipe, so its time zero is not known.",
                        stateFile
                    )
            );
            Queue<string> stamps = new(
                SavedFilter.Field(stream, "waiting").AsArray().Select(stamp => (string?)stamp ?? throw new FormatException())
            );
            SavedFilter.Require(
                stamps.Count <= table.Count
                    && saved.Time == table.Times[table.Count - 1]
                    && (
                        stamps.Count == 0
                        || !saved.Engine.IsTrimmed
                        || new Instant(table.Times[table.Count - stamps.Count]).IsAfter(saved.Engine.Checkpoints.InstantOf(0))
                    )
            );
            return stamps;
        });
        if (options?.Reject is { } reject && reject != saved.Engine.Options.Reject)
            throw new BadInputException("this filter was saved with another gate, and must go on with that one.", stateFile);
        return (saved, unwritten);
    }

    private void Take(RowBatch batch)
    {
        lock (gate)
        {
            if (!feed.IsStopped)
                rows.Take(batch);
        }
    }

    private void Finish()
    {
        (LogLikelihood, Readings, KalmarWarning?[] doubts) = rows.Finish(keepsWaiting: StateFile is not null);
        if (waiting.Count > 0)
            warnings.Add(
                new(
                    "rows-waiting",
                    $"{Words.Count(waiting.Count, "row")} could still be changed by later ones, and will be written by the next run."
                )
            );
        warnings.AddRange(doubts.OfType<KalmarWarning>());
    }

    private void Save()
    {
        JsonObject stream = clock.Save();
        stream["waiting"] = new JsonArray([.. waiting.Select(stamp => (JsonNode)stamp)]);
        if (StateFile is not null && Table.Count > 0)
            OutputFile.Write(StateFile, file => file.Write(Encoding.UTF8.GetBytes(SavedFilter.Write(filter, stream))));
    }
}
