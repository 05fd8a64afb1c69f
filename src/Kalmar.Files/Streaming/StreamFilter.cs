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
    private readonly Model model;
    private readonly LiveFilter filter;
    private readonly StreamClock clock;
    private readonly Queue<string> waiting = [];
    private readonly CsvWriter writer = new(new());
    private readonly List<KalmarWarning> warnings = [];
    private readonly string name;
    private Stream? output;
    private bool isStopped;

    /// <summary>Starts a filter, or resumes the one in a file if that file exists.</summary>
    /// <param name="model">The model.</param>
    /// <param name="options">The gate and the history. A resumed filter keeps its own.</param>
    /// <param name="stateFile">Where <see cref="Stop"/> saves the filter, or null.</param>
    /// <param name="name">What to call the input in messages.</param>
    public StreamFilter(Model model, LiveOptions? options = null, string? stateFile = null, string name = "standard input")
    {
        ArgumentNullException.ThrowIfNull(model);
        (this.model, this.name, StateFile, clock) = (model, name, stateFile, new(model, name));
        if (stateFile is null || !File.Exists(stateFile))
        {
            filter = new(model, 0, options);
            return;
        }

        (filter, JsonObject? stream) = SavedFilter.Read(
            model,
            InputFile.Read(stateFile, file => new StreamReader(file, Encoding.UTF8).ReadToEnd()),
            stateFile
        );
        waiting = SavedFilter.Guard(stateFile, () =>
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
                stamps.Count <= Table.Count
                    && filter.Time == Table.Times[Table.Count - 1]
                    && (
                        stamps.Count == 0
                        || !filter.Engine.IsTrimmed
                        || new Instant(Table.Times[Table.Count - stamps.Count]).IsAfter(filter.Engine.Checkpoints.InstantOf(0))
                    )
            );
            return stamps;
        });
        if (options?.Reject is { } reject && reject != filter.Engine.Options.Reject)
            throw new BadInputException("this filter was saved with another gate, and must go on with that one.", stateFile);
    }

    /// <summary>The file that the filter resumes from and saves to, or null.</summary>
    public string? StateFile { get; }

    /// <summary>How many rows this run has written.</summary>
    public long Rows { get; private set; }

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
        var request = new TableRequest(model, new());
        using var source = new TextRows(input, name, request.Layout);
        var rows = new DataRows(source, request, warnings);
        TableLayout layout = !rows.Layout.IsByChannel
            ? rows.Layout
            : throw source.Error("a table whose channels each have their own times cannot come through a pipe. Give it as a file.");
        NumberColumn[] columns =
        [
            .. layout.Columns.Select(place => new NumberColumn(
                $"the column {Words.Quote(layout.Name(Math.Max(0, place)))}",
                name,
                request.Layout
            )),
        ];
        var cells = new double[columns.Length];
        Real[] symbols = model.Symbols();
        var gaps = new long[model.Inputs.Count];
        lock (gate)
        {
            this.output = output;
            foreach (string title in Files.Table.Titles(model, layout.TimeTitle))
                writer.Add(title);
            writer.EndRow();
            Flush();
        }

        Func<bool> isReadable = () =>
            rows.HasReadableStamp && columns.Zip(layout.Columns).All(pair => pair.Second < 0 || pair.First.Accepts(source[pair.Second]));
        char? mark = request.Layout.DecimalMark;
        while (rows.MoveNext(isReadable))
        {
            for (int i = 0; i < columns.Length; i++)
            {
                columns[i].Clear();
                columns[i].Add(layout.Columns[i] < 0 ? [] : source[layout.Columns[i]], source.Line);
                mark ??= columns[i].ProvenMark;
            }

            for (int i = 0; i < columns.Length; i++)
                cells[i] = columns[i].Resolve(mark, rows.UsualMark)[0];
            for (int i = 0; i < gaps.Length; i++)
                (gaps[i], symbols[model.Parameters.Count + i]) = (gaps[i] + (double.IsNaN(cells[i]) ? 1 : 0), new(cells[i]));
            for (int i = gaps.Length; i < cells.Length; i++)
                cells[i] = layout.Columns[i] < 0 ? model.Equations.ComputedReading(i - gaps.Length, symbols) : cells[i];
            lock (gate)
            {
                if (isStopped)
                    return;
                Append(rows.Stamp.ToString(), cells, source, mark ?? (rows.Stamp.Contains(',') ? ',' : '.'), layout.StampUnit);
            }
        }

        warnings.AddRange(
            gaps.Index().Where(gap => gap.Item > 0).Select(gap => DataWarnings.InputGaps(name, model.Equations.Inputs[gap.Index], gap.Item))
        );
    }

    /// <summary>
    /// Ends the run, from any thread, between two rows. With a state file it saves the filter, and rows that later ones could
    /// still change wait there for the next run. Without one, they are written as the last of the log.
    /// </summary>
    public void Stop()
    {
        lock (gate)
        {
            if (isStopped || output is null)
                return;
            isStopped = true;
            try
            {
                if (Table.Count > 0 && !double.IsNaN(Table.Marks[Table.Count - 1]))
                    Finish();
            }
            finally
            {
                JsonObject stream = clock.Save();
                stream["waiting"] = new JsonArray([.. waiting.Select(stamp => (JsonNode)stamp)]);
                if (StateFile is not null && Table.Count > 0)
                    OutputFile.Write(StateFile, file => file.Write(Encoding.UTF8.GetBytes(SavedFilter.Write(filter, stream))));
            }
        }
    }

    private void Finish()
    {
        LiveEngine engine = filter.Engine;
        WriteRowsBefore(
            StateFile is null ? double.PositiveInfinity : engine.Reach.Settled(filter.Time, mayShareTime: false, !engine.IsTrimmed)
        );
        if (waiting.Count > 0)
            warnings.Add(
                new(
                    "rows-waiting",
                    $"{Words.Count(waiting.Count, "row")} could still be changed by later ones, and will be written by the next run."
                )
            );
        engine.Visit(new(filter.Time, engine.Timing.Lag));
        (LogLikelihood, Readings) = (engine.LogLikelihood, engine.Readings);
        if (model.States.Where((_, state) => double.IsNaN(engine.Estimate(state).Mean)).ToArray() is { Length: > 0 } unpinned)
            warnings.Add(DataWarnings.Unpinned(unpinned));
    }

    private void Append(string written, double[] cells, RowSource source, char mark, TimeUnit? stampUnit)
    {
        StreamClock.Position before = clock.Now;
        (double time, string stamp) = clock.Next(written, source.Line, mark, stampUnit);
        try
        {
            filter.AppendRow(time, cells, waiting.Count > 0 ? Table.Times[Table.Count - waiting.Count] : time);
        }
        catch (KalmarException error)
        {
            clock.Now = before;
            throw error.File is not null ? error
            : error is BadInputException ? source.Error(error.Reason)
            : new NoAnswerException(error.Reason, name, source.Line);
        }

        waiting.Enqueue(stamp);
        WriteRowsBefore(filter.Engine.Reach.Settled(time, mayShareTime: true, !filter.Engine.IsTrimmed));
    }

    private void WriteRowsBefore(double settled)
    {
        LiveEngine engine = filter.Engine;
        int sensors = model.Equations.Sensors.Length;
        while (waiting.Count > 0 && settled > double.NegativeInfinity)
        {
            int row = Table.Count - waiting.Count;
            Instant own = new(Table.Times[row]),
                last = own;
            for (int sensor = 0; sensor < sensors; sensor++)
                last = engine.Closing(sensor, row) is var closing && closing.IsAfter(last) ? closing : last;
            if (settled < double.PositiveInfinity && !new Instant(settled).IsAfter(last))
                return;
            engine.Run(last);
            engine.Visit(own);
            writer.Add(waiting.Peek());
            for (int state = 0; state < model.Equations.ReportedStates; state++)
            {
                (double mean, double sd) = engine.Estimate(state);
                writer.Add(mean, sd);
            }

            for (int sensor = 0; sensor < sensors; sensor++)
            {
                (double reading, double predicted, double sd) = (
                    Table.ReadingValues(sensor)[row],
                    engine.Predictions(sensor)[row],
                    engine.PredictionSds(sensor)[row]
                );
                writer.Add(reading, predicted, sd, SensorEstimates.Standardise(reading, predicted, sd));
            }

            writer.EndRow();
            Flush();
            waiting.Dequeue();
            Rows++;
        }
    }

    private void Flush()
    {
        writer.MoveTo(output!);
        output!.Flush();
    }
}
