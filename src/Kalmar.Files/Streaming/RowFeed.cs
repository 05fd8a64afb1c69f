namespace Kalmar.Files;

/// <summary>Reads a log's rows in batches. What it has read is passed on whenever it needs more input, which may be long in coming.</summary>
/// <param name="model">The model.</param>
/// <param name="name">What to call the input in messages.</param>
/// <param name="take">Is given each batch, which is valid until it returns. It may be called on another thread, but never twice at once.</param>
internal sealed class RowFeed(Model model, string name, Action<RowBatch> take)
{
    private const int MostRowsInBatch = 4096;

    private readonly Stage stage = new(model.Inputs.Count + model.Sensors.Count, take);

    /// <summary>Set from any thread to end the reading after the present row.</summary>
    public bool IsStopped
    {
        get => Volatile.Read(ref field);
        set => Volatile.Write(ref field, value);
    }

    /// <summary>Called on the reading thread now and then, to report or to cancel.</summary>
    public Action? OnProgress { get; set; }

    /// <summary>Whether later rows have shown a decimal mark other than the one that earlier rows were read with.</summary>
    public bool HasChangedMark { get; private set; }

    /// <summary>The model's columns, as one file by itself has them.</summary>
    public TableRequest Request(bool readsAhead) =>
        new FileKeys(model, name).RequestAlone(Channel.AllOf(model)) with
        {
            ReadsAhead = readsAhead,
        };

    /// <summary>The same bytes, from a stream that first passes on the rows in hand.</summary>
    public Stream Watching(Stream input) => new WatchedInput(input, this);

    /// <summary>Once the layout has been accepted and the beginning told, passes on all the rows. If one cannot be read, those before it are passed on first.</summary>
    public void Run(DataRows rows, TableRequest request, Action begin)
    {
        if (rows.Layout.IsByChannel)
            throw rows.Row.Error("a table whose channels each have their own times cannot come through a pipe. Give it as a file.");
        begin();
        try
        {
            Read(rows, request);
        }
        finally
        {
            stage.Send();
            stage.Wait();
        }
    }

    private void Read(DataRows rows, TableRequest request)
    {
        var values = new ChannelValues(rows, request);
        var cells = new double[request.Channels.Length];
        (Real[] symbols, int parameters, int inputs) = (model.Symbols(), model.Parameters.Count, model.Inputs.Count);
        (Func<bool> isReadable, char? firstMark) = (values.IsReadable, null);
        for (long seen = 0; !IsStopped && rows.MoveNext(isReadable); seen++)
        {
            if (seen % RawLog.RowsForProgress == 0)
                OnProgress?.Invoke();
            values.Clear();
            values.Add();
            char? mark = request.Layout.DecimalMark ?? values.AgreedMark(null);
            double[]?[] numbers = values.Resolve(mark);
            for (int i = 0; i < inputs; i++)
                symbols[parameters + i] = new(cells[i] = numbers[i]![0]);
            for (int i = inputs; i < cells.Length; i++)
                cells[i] = numbers[i]?[0] ?? ComputedReading(i - inputs, symbols);
            ReadOnlySpan<char> stamp = rows.Stamp;
            mark ??= stamp.Contains(',') ? ',' : '.';
            HasChangedMark |= mark != (firstMark ??= mark);
            Spans.Copy<double>(cells, stage.Filling.Add(stamp.ToString(), rows.Row.Line, mark.Value));
            if (stage.Filling.Count == MostRowsInBatch)
                stage.Send();
        }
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

    private sealed class WatchedInput(Stream input, RowFeed feed) : ForwardStream
    {
        private byte[] bytes = [];

        public override int Read(Span<byte> buffer)
        {
            feed.stage.Send();
            if (feed.stage.Busy.IsCompletedSuccessfully)
                return input.Read(buffer);

            // A fault in the rows in hand must show now, and not only when more input comes.
            Spans.Reserve(ref bytes, buffer.Length);
            int most = buffer.Length;
            Task<int> reading = Task.Run(() => input.Read(bytes, 0, most));
            if (Task.WaitAny(feed.stage.Busy, reading) == 0)
                feed.stage.Wait();
            int count = reading.GetAwaiter().GetResult();
            bytes.AsSpan(0, count).CopyTo(buffer);
            return count;
        }
    }
}
