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
    private readonly TableColumn[] columns;
    private readonly (double Mean, double Sd)[] estimates;
    private readonly string name;
    private Stream? output;
    private ApproximationWatch? approximation;
    private bool isStopped;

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
        (this.model, this.name, StateFile, clock) = (model.Typical(), name, stateFile, new(model, name));
        estimates = new (double, double)[model.States.Count + model.Quantities.Count];
        columns = EstimateTable.Columns(
            model,
            state => (_ => estimates[state].Mean, _ => estimates[state].Sd),
            sensor =>
                (row => Table.ReadingValues(sensor)[row], row => Engine.Predictions(sensor)[row], row => Engine.PredictionSds(sensor)[row])
        );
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

    private LiveEngine Engine => filter.Engine;

    private RowTable Table => Engine.Table;

    /// <summary>Reads a header and rows until the input ends, and writes CSV. Follow it with <see cref="Stop"/>, also after an error, while the output is still open.</summary>
    /// <exception cref="KalmarException">A row is wrong or out of order. The rows before it stand.</exception>
    public void Run(Stream input, Stream output)
    {
        var keys = new FileKeys(model, name);
        var request = new TableRequest(keys.Layout, keys.Place(Channel.AllOf(model), isJoined: false))
        {
            TimeUnit = model.Definition.TimeUnit,
            ReadsAhead = false,
        };
        using RowSource source = TableReader.OpenText(input, name, "text", request);
        var rows = new DataRows(source, request, warnings);
        if (rows.Layout.IsByChannel)
            throw rows.Row.Error("a table whose channels each have their own times cannot come through a pipe. Give it as a file.");
        var values = new ChannelValues(rows, request);
        var tally = new StreamTally(model, name);
        lock (gate)
        {
            this.output = output;
            clock.Begin(rows.Layout);
            Table.Stamps = clock;
            approximation = Engine.WatchApproximation();
            foreach (string title in columns.Select(column => column.Name).Prepend(EstimateTable.TimeTitle(rows.Layout.TimeTitle, columns)))
                writer.Add(title);
            writer.EndRow();
            Flush();
        }

        var cells = new double[request.Channels.Length];
        Real[] symbols = model.Symbols();
        Func<bool> isReadable = values.IsReadable;
        while (rows.MoveNext(isReadable))
        {
            values.Clear();
            values.Add();
            char? mark = request.Layout.DecimalMark ?? values.AgreedMark(null);
            double[]?[] numbers = values.Resolve(mark);
            for (int i = 0; i < model.Inputs.Count; i++)
                symbols[model.Parameters.Count + i] = new(cells[i] = numbers[i]![0]);
            for (int i = model.Inputs.Count; i < cells.Length; i++)
                cells[i] = numbers[i]?[0] ?? ComputedReading(i - model.Inputs.Count, symbols);
            lock (gate)
            {
                if (isStopped)
                    return;
                Append(rows.Stamp.ToString(), cells, rows.Row, mark ?? (rows.Stamp.Contains(',') ? ',' : '.'));
                tally.Add(filter.Time, cells, rows.Row.Line);
            }
        }

        warnings.AddRange(tally.Warnings().Prepend(clock.Doubt).OfType<KalmarWarning>());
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
        if (approximation?.Warning(time => Words.Number(time, 12)) is { } crude)
            warnings.Add(crude with { Message = $"{crude.Message} Times count from the first row." });
    }

    private double ComputedReading(int sensor, Real[] symbols) =>
        model
            .Equations.Sensors[sensor]
            .Value!.Uses(symbol => symbol >= model.Parameters.Count && model.Definition.Inputs[symbol - model.Parameters.Count].IsCounter)
            ? throw new BadInputException(
                $"the value of {model.Sensors[sensor]} is computed from a counter, which needs the log as a file, not a pipe.",
                name
            )
            : model.Equations.ComputedReading(sensor, symbols);

    private void Append(string written, double[] cells, Row source, char mark)
    {
        StreamClock.Standing before = clock.Now;
        (double time, string stamp) = clock.Next(written, source.Line, mark);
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
            for (int state = 0; state < estimates.Length; state++)
                estimates[state] =
                    state < model.Equations.ReportedStates
                        ? engine.Estimate(state)
                        : engine.Quantity(state - model.Equations.ReportedStates, own.Time);
            foreach (TableColumn column in columns)
                writer.Add(column.Number!(row));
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
