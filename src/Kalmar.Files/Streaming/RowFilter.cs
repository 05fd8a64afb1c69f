namespace Kalmar.Files;

/// <summary>Filters batches of rows, and writes each row of estimates as soon as no later row can change it.</summary>
internal sealed class RowFilter
{
    private readonly Model model;
    private readonly LiveFilter filter;
    private readonly StreamClock clock;
    private readonly Queue<string> waiting;
    private readonly string name;
    private readonly string[] titles;
    private readonly IRowEstimates estimates;

    private readonly CsvWriter writer = new(new());
    private readonly Stage writing;
    private readonly int[] windowed;

    // By time, the stamps of the rows that the approximation's warning would name.
    private Dictionary<double, string> noted = [];
    private ApproximationWatch? approximation;
    private Stream? output;
    private string lastStamp = "";

    /// <param name="filter">The filter, new or resumed.</param>
    /// <param name="estimates">What is to note its rows' estimates.</param>
    /// <param name="clock">Its clock.</param>
    /// <param name="waiting">The stamps of its last rows, which have not been written.</param>
    /// <param name="name">What to call the input in messages.</param>
    public RowFilter(LiveFilter filter, IRowEstimates estimates, StreamClock clock, Queue<string> waiting, string name)
    {
        (model, this.filter, this.clock, this.waiting, this.name) = (filter.Model.Typical(), filter, clock, waiting, name);
        Engine.Rows = this.estimates = estimates;
        titles = EstimateTable.Titles(model);
        (writing, Tally) = (new(titles.Length, Write), new(model, name));
        windowed = [.. Enumerable.Range(0, model.Sensors.Count).Where(model.Equations.Integrates)];
    }

    /// <summary>Whether rows wait until no later one can even add an instant before them, so that they get a whole log's very digits.</summary>
    public bool IsPatient
    {
        get;
        init => field = Engine.SkipsCheckpoints = value;
    }

    public CancellationToken Cancellation
    {
        init => Engine.Cancellation = value;
    }

    public StreamTally Tally { get; }

    public long Rows { get; private set; }

    /// <summary>The first row that was written, if it is patient.</summary>
    public SummaryRow? First { get; private set; }

    /// <summary>The last row that was written, if it is patient.</summary>
    public SummaryRow? Last { get; private set; }

    private LiveEngine Engine => filter.Engine;

    private RowTable Table => Engine.Table;

    /// <summary>Writes the titles.</summary>
    /// <param name="layout">How the rows are stamped.</param>
    /// <param name="stream">Where the estimates go, or null if they are not wanted.</param>
    public void Begin(TableLayout layout, Stream? stream)
    {
        clock.Begin(layout);
        (Table.Stamps, output, approximation) = (clock, stream, Engine.WatchApproximation());
        foreach (string title in titles.Prepend(Files.Table.Unlike(layout.TimeTitle, titles)))
            writer.Add(title);
        writer.EndRow();
        Write(new(0));
    }

    /// <exception cref="KalmarException">A row is wrong or has no estimate. The rows before it stand.</exception>
    public void Take(RowBatch batch)
    {
        try
        {
            // A window that opens among rows which have been written changes their last digits, which must not depend on the batches.
            bool isTogether =
                batch.Count > 1 && (IsPatient || windowed.All(sensor => model.Equations.Sensors[sensor].Window == WindowKind.Interval));
            for (int row = isTogether && TryTogether(batch) ? batch.Count : 0; row < batch.Count; row++)
                TakeOne(batch, row);
        }
        finally
        {
            writing.Send();
        }
    }

    /// <summary>Writes the last rows, and gives the likelihood of all the readings and what the filter has to warn of.</summary>
    /// <param name="keepsWaiting">Whether rows that later ones could still change are left for another run.</param>
    public (double LogLikelihood, long Readings, KalmarWarning?[] Warnings) Finish(bool keepsWaiting)
    {
        WriteRows(
            RunBefore(keepsWaiting ? Engine.Reach.Settled(filter.Time, mayShareTime: false, !Engine.IsTrimmed) : double.PositiveInfinity),
            hasEnded: !keepsWaiting
        );
        writing.Send();
        writing.Wait();
        Engine.Visit(new(filter.Time, Engine.Timing.Lag));
        string[] unpinned =
        [
            .. model.States.Where((_, state) => double.IsNaN(IsPatient ? Last!.Estimates[state].Mean : Engine.Estimate(state).Mean)),
        ];
        return (
            Engine.LogLikelihood,
            Engine.Readings,
            [approximation?.Warning(StampAt), unpinned.Length > 0 ? DataWarnings.Unpinned(unpinned) : null]
        );
    }

    /// <summary>Waits until the rows so far have been written.</summary>
    public void Wait() => writing.Wait();

    /// <summary>Takes all the rows in one step, or none of them: one by one, they then show which is at fault.</summary>
    private bool TryTogether(RowBatch batch)
    {
        (StreamClock.Standing before, int waited) = (clock.Now, waiting.Count);
        (LiveFilter.Appended? appended, int ready) = (null, 0);
        try
        {
            for (int row = 0; row < batch.Count; row++)
                ReadClock(batch, row);
            appended = filter.AppendRows(batch.Times, batch.Cells(0, batch.Count));
            for (int row = 0; row < batch.Count; row++)
                waiting.Enqueue(batch.Head(row).Stamp);
            ready = RunBefore(Settled());
        }
        catch (KalmarException) when (!IsPatient)
        {
            string[] kept = [.. waiting.Take(waited)];
            waiting.Clear();
            Array.ForEach(kept, waiting.Enqueue);
            clock.Now = before;
            if (appended is { } rows)
                filter.TakeBack(rows);
            return false;
        }

        Tally.Add(batch, 0, batch.Count);
        WriteRows(ready);
        Trim();
        return true;
    }

    private void TakeOne(RowBatch batch, int row)
    {
        StreamClock.Standing before = clock.Now;
        ReadClock(batch, row);
        try
        {
            filter.AppendRows(batch.Times.Slice(row, 1), batch.Cells(row, 1));
        }
        catch (KalmarException error)
        {
            clock.Now = before;
            throw error.File is not null ? error
            : error is BadInputException ? new BadInputException(error.Reason, name, batch.Head(row).Line)
            : new NoAnswerException(error.Reason, name, batch.Head(row).Line);
        }

        waiting.Enqueue(batch.Head(row).Stamp);
        Tally.Add(batch, row, 1);
        WriteRows(RunBefore(Settled()));
        Trim();
    }

    private void ReadClock(RowBatch batch, int row)
    {
        ref (string Stamp, int Line, char Mark) head = ref batch.Head(row);
        (batch.Times[row], head.Stamp) = clock.Next(head.Stamp, head.Line, head.Mark);
    }

    private double Settled() =>
        Math.Min(
            Engine.Reach.Settled(filter.Time, mayShareTime: true, !Engine.IsTrimmed),
            IsPatient ? Engine.Reach.Horizon(filter.Time) : double.PositiveInfinity
        );

    private void Trim() =>
        Engine.Trim(filter.Time - Engine.Options.History, waiting.Count > 0 ? Table.Times[Table.Count - waiting.Count] : filter.Time);

    /// <summary>Filters as far as the waiting rows that end before a time need, and gives their number.</summary>
    private int RunBefore(double settled)
    {
        (int first, int ready, Instant until) = (Table.Count - waiting.Count, 0, default);
        for (; ready < waiting.Count && settled > double.NegativeInfinity; ready++)
        {
            Instant last = new(Table.Times[first + ready]);
            foreach (int sensor in windowed)
                last = Engine.Closing(sensor, first + ready) is var closing && closing.IsAfter(last) ? closing : last;
            if (settled < double.PositiveInfinity && !new Instant(settled).IsAfter(last))
                break;
            until = ready == 0 || last.IsAfter(until) ? last : until;
        }

        if (ready > 0)
            Engine.Run(until);
        if (approximation?.NotedRows is { Length: > 0 } times)
            noted = times.Distinct().ToDictionary(time => time, StampAt);
        return ready;
    }

    private string StampAt(double time) =>
        noted.GetValueOrDefault(time)
        ?? (Engine.LastRowAt(time) - (Table.Count - waiting.Count) is >= 0 and var place ? waiting.ElementAt(place) : lastStamp);

    private void WriteRows(int ready, bool hasEnded = false)
    {
        int first = Table.Count - waiting.Count,
            end = estimates.Settle(first + ready, hasEnded);
        if (end == first)
            return;
        RowBatch batch = writing.Filling;
        for (int row = first; row < end; row++, Rows++)
            EstimateTable.WriteSensors(batch.Add(lastStamp = waiting.Dequeue())[Engine.Readouts.RowLength..], Engine, row);
        if ((batch.Pending = estimates.Give(first, batch.Cells(batch.Count - (end - first), end - first), titles.Length)) is not null)
            writing.Send();
    }

    private void Write(RowBatch rows)
    {
        rows.Complete();
        if (IsPatient && rows.Count > 0)
            (First, Last) = (First ?? Summary(0), Summary(rows.Count - 1));
        if (output is null)
            return;
        for (int row = 0; row < rows.Count; row++)
        {
            writer.Add(rows.Head(row).Stamp);
            foreach (double number in rows.Cells(row, 1))
                writer.Add(number);
            writer.EndRow();
            if (writer.IsFull)
                writer.MoveTo(output);
        }

        writer.MoveTo(output);
        output.Flush();

        SummaryRow Summary(int row) =>
            new(
                rows.Head(row).Stamp,
                [.. rows.Cells(row, 1)[..Engine.Readouts.RowLength].ToArray().Chunk(2).Select(pair => (pair[0], pair[1]))]
            );
    }
}
