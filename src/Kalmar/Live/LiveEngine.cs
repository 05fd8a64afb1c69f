namespace Kalmar;

/// <summary>
/// The batch filter over a table that is still being written. A change to a cell discards the checkpoints that it can reach, and
/// the instants since are filtered again when they are next needed. So the answer is always the batch answer for the rows so far.
/// </summary>
internal sealed class LiveEngine : CarefulFilter<Real>
{
    // A row's extra columns: the four parts of an action, then for each sensor an sd, a prediction and that one's sd.
    private const int ActionKindColumn = 0;
    private const int ActionTargetColumn = 1;
    private const int ActionValueColumn = 2;
    private const int ActionSdColumn = 3;
    private const int ActionColumns = 4;
    private const int SensorColumns = 3;
    private const int FewestRowsToTrim = 32;

    private readonly TimelineWalker walker;
    private readonly int[] keptInputRows;
    private readonly double[] gain;
    private readonly LatestGain[] latestGains;
    private (int Sensor, int Row) watched = (-1, -1);
    private Outcome<Real> watchedOutcome;
    private int trimAt = FewestRowsToTrim;
    private ApproximationWatch? approximation;
    private Instant? judged;

    public LiveEngine(Model model, LiveOptions options)
        : this(model, options, DynamicsChoice.For(model)) { }

    private LiveEngine(Model model, LiveOptions options, IDynamics<Real> dynamics)
        : base(dynamics)
    {
        (Model, Options, Gates) = (model, options, new FilterOptions { Reject = options.Reject }.Gates(model));
        if (options.History is not (>= 0 and < double.PositiveInfinity) || options.Capacity is < 1 or > 1 << 22)
            throw new BadInputException("the history must be finite and not negative, and the capacity from 1 to 4,194,304 rows.");
        Table = new(model.Equations, ActionColumns + SensorColumns * model.Sensors.Count, options.Capacity);
        walker = new(model, Table, isOpenEnded: true) { AnnouncedColumn = ActionKindColumn, PredictsEmptyCells = true };
        Reach = new(model.Equations, Table, walker.Timing);
        int rows = States + Enumerable.Range(0, model.Sensors.Count).Count(model.Equations.Integrates) + 2;
        Checkpoints = new(2 * options.Capacity, 16 + model.Equations.Sources.Length + rows * (rows + 4));
        (keptInputRows, gain) = (new int[model.Inputs.Count], new double[model.States.Count]);
        string[] states = [.. model.States];
        latestGains = [.. model.Sensors.Select(sensor => new LatestGain(sensor, states))];
        Readouts = new(model, withSignals: false);

        Belief.Reserve(rows, 6 * rows);
    }

    public Model Model { get; }

    public LiveOptions Options { get; }

    public RowTable Table { get; }

    public Reach Reach { get; }

    public Readouts Readouts { get; }

    public RowTiming Timing => walker.Timing;

    /// <summary>Each holds the log-likelihood, the count of readings, the overridden intensities, and the filter.</summary>
    public Checkpoints Checkpoints { get; }

    /// <summary>Whether the start has been forgotten, so that the first checkpoint must stay.</summary>
    public bool IsTrimmed { get; set; }

    /// <summary>Stops a long run between two instants.</summary>
    public CancellationToken Cancellation { get; set; }

    /// <summary>What notes each row's estimates, if anything.</summary>
    public IRowEstimates? Rows { get; set; }

    /// <summary>Whether only the end of each run gets a checkpoint. That suits a caller who never runs where a change can still reach.</summary>
    public bool SkipsCheckpoints { get; set; }

    public double LogLikelihood { get; private set; }

    public long Readings { get; private set; }

    public int HeaderLength => 2 + Dynamics.IntensityOverrides.Length;

    public double[] Sds(int sensor) => Table.Extra(ActionColumns + SensorColumns * sensor);

    public double[] Predictions(int sensor) => Table.Extra(ActionColumns + SensorColumns * sensor + 1);

    public double[] PredictionSds(int sensor) => Table.Extra(ActionColumns + SensorColumns * sensor + 2);

    /// <summary>What the caller did in a row, if anything.</summary>
    public LiveAction? ActionAt(int row) =>
        Table.Extra(ActionKindColumn)[row] is var kind && double.IsNaN(kind)
            ? null
            : new(
                (LiveActionKind)(int)kind,
                (int)Table.Extra(ActionTargetColumn)[row],
                Table.Extra(ActionValueColumn)[row],
                Table.Extra(ActionSdColumn)[row]
            );

    public void SetAction(int row, LiveAction action)
    {
        Table.Extra(ActionKindColumn)[row] = (int)action.Kind;
        Table.Extra(ActionTargetColumn)[row] = action.Target;
        Table.Extra(ActionValueColumn)[row] = action.Value;
        Table.Extra(ActionSdColumn)[row] = action.Sd;
    }

    /// <summary>The last row at this time, or −1.</summary>
    public int LastRowAt(double time) =>
        Table.FirstAfter(new(time)) - 1 is >= 0 and var row && Instant.Coincide(Table.Times[row], time) ? row : -1;

    /// <summary>Whether any of the rows at this time is marked.</summary>
    public bool IsMarked(double time)
    {
        int row = LastRowAt(time);
        while (row >= 0 && Instant.Coincide(Table.Times[row], time) && double.IsNaN(Table.Marks[row]))
            row--;
        return row >= 0 && Instant.Coincide(Table.Times[row], time);
    }

    /// <summary>Adds an empty row after all others at its time.</summary>
    public int AddRow(double time)
    {
        int row = Table.FirstAfter(new(time));
        Table.Insert(row, LastRowAt(time) >= 0 ? Table.Times[row - 1] : time);
        return row;
    }

    /// <summary>Takes in a change to the table that reaches back to this time.</summary>
    /// <exception cref="BadInputException">That is further back than the filter remembers, or a window has no valid length.</exception>
    public void Changed(double from)
    {
        Timing.Measure(Reach.FirstAt(from - Reach.Margin));
        from -= Reach.Margin;
        int kept = double.IsFinite(from) ? Checkpoints.CountBefore(new(from)) : 0;
        if (kept == 0 && IsTrimmed)
            throw new BadInputException("this reaches back further than the filter's history. Give it a longer history.");
        Checkpoints.KeepFirst(kept);
    }

    /// <summary>Takes in the undoing of a change that failed.</summary>
    public void Undone(double from)
    {
        from -= Reach.Margin;
        Checkpoints.KeepFirst(Math.Max(IsTrimmed ? 1 : 0, double.IsFinite(from) ? Checkpoints.CountBefore(new(from)) : 0));
        Timing.Measure(0);
    }

    /// <summary>Filters up to the instant when a reading counts, and says what it did.</summary>
    public Correction Follow(int sensor, int row)
    {
        (watched, watchedOutcome) = ((sensor, row), Outcome<Real>.Unpredicted(ReadingUse.None));
        Array.Clear(gain);
        try
        {
            Run(Closing(sensor, row));
        }
        finally
        {
            watched = (-1, -1);
        }

        latestGains[sensor].Replace(gain);
        return new(watchedOutcome, latestGains[sensor]);
    }

    /// <summary>When the reading in a cell counts.</summary>
    public Instant Closing(int sensor, int row) =>
        Model.Equations.Integrates(sensor) && !double.IsNaN(Table.Readings(sensor)[row]) && Timing.Window(sensor, row) is var (_, close)
            ? close
            : new(Table.Times[row]);

    /// <summary>Makes the belief that of an instant, given all that counts by then. Nothing is committed by looking.</summary>
    public void Visit(Instant instant)
    {
        Run(instant);
        Return(Checkpoints.CountBefore(instant, orAt: true) - 1);
        if (instant.IsAfter(walker.Now!.Value))
            walker.Drift(instant, this);
    }

    /// <summary>A quantity under the belief as it stands, with the inputs that a reading at this time would see.</summary>
    public (double Mean, double Sd) Quantity(int quantity, double time) =>
        Readouts.Estimate(quantity, Timing.InputsAt(time, LastRowAt(time)), Belief);

    /// <summary>Now and then, forgets what no change stamped from this time on can reach.</summary>
    public void Trim(double time, double keepFrom = double.PositiveInfinity)
    {
        if (Table.Count < trimAt)
            return;
        double horizon = Math.Min(keepFrom, Reach.Horizon(time));
        if (horizon > Table.Times[0])
        {
            Run(new(horizon));
            if (Checkpoints.CountBefore(new(horizon)) is > 0 and var count)
            {
                Checkpoints.RemoveFirst(count - 1);
                IsTrimmed = true;
                RemoveRows(Reach.FirstAt(Checkpoints.InstantOf(0).Time - 2 * (Timing.Lead + Timing.Lag)));
                Timing.Measure(0);
            }
        }

        trimAt = Table.Count + Math.Max(FewestRowsToTrim, Table.Count / 2);
    }

    public override void Start(ReadOnlySpan<double> inputs)
    {
        (LogLikelihood, Readings) = (0, 0);
        for (int source = 0; source < Dynamics.IntensityOverrides.Length; source++)
            Dynamics.OverrideIntensity(source, double.NaN);
        base.Start(inputs);
    }

    public override void Announce(int row)
    {
        (LiveActionKind kind, int target, double value, double sd) = ActionAt(row)!.Value;
        if (kind == LiveActionKind.SetIntensity)
            Dynamics.OverrideIntensity(target, value);
        else if (double.IsNaN(sd))
            Belief.MakeUnknown(target);
        else
            Belief.Replace(target, new(value), new(sd * sd));
        Dynamics.Confine(Belief);
    }

    public override void Read(in Reading reading, ReadOnlySpan<double> inputs)
    {
        double sd = Sds(reading.Sensor)[reading.Row];
        Outcome<Real> outcome = Take(double.IsNaN(sd) ? reading : reading with { Sd = sd }, inputs);
        (Predictions(reading.Sensor)[reading.Row], PredictionSds(reading.Sensor)[reading.Row]) = (
            outcome.Predicted.Value,
            Math.Sqrt(outcome.Variance.Value)
        );
        (LogLikelihood, Readings) = (LogLikelihood + outcome.LogLikelihood, Readings + (outcome.Counts ? 1 : 0));
        if (watched != (reading.Sensor, reading.Row))
            return;
        watchedOutcome = outcome;
        for (int state = 0; state < gain.Length && outcome.Use is ReadingUse.Counted or ReadingUse.Pinned; state++)
            gain[state] = Belief.Gains[state].Value;
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        if (Rows is null)
            Compress();
        else
            Rows.Finish(instant, firstRow, endRow);
        if (!SkipsCheckpoints)
            AddCheckpoint(instant);
    }

    /// <summary>Puts the filter and the walker at a checkpoint, or before the start if the index is negative.</summary>
    public void Return(int checkpoint)
    {
        walker.Seek(checkpoint < 0 ? null : Checkpoints.InstantOf(checkpoint));
        if (checkpoint < 0)
            return;
        ReadOnlySpan<double> saved = Checkpoints[checkpoint];
        (LogLikelihood, Readings) = (saved[0], (long)saved[1]);
        for (int source = 0; source < Dynamics.IntensityOverrides.Length; source++)
            Dynamics.OverrideIntensity(source, saved[2 + source]);
        Restore(saved[HeaderLength..]);
    }

    /// <summary>The sensors of the windows that the rows leave open just after an instant, oldest first.</summary>
    public int[] WindowsOpenAt(Instant instant)
    {
        walker.Seek(instant);
        return [.. walker.OpenSensors];
    }

    /// <summary>Makes the checkpoints reach an instant.</summary>
    public void Run(Instant until)
    {
        if (Checkpoints.Count > 0 && !until.IsAfter(Checkpoints.InstantOf(Checkpoints.Count - 1)))
            return;
        Return(Checkpoints.Count - 1);
        Instant? from = walker.Now;
        Rows?.Resume(from);
        while (walker.NextInstant() is { } next && !next.IsAfter(until))
        {
            Cancellation.ThrowIfCancellationRequested();

            // An instant that is filtered again has been judged already.
            if (approximation is not null && (judged is not { } last || next.IsAfter(last)))
                (Watch, judged) = (approximation, next);
            walker.Step(this);
            Watch = null;
        }

        if (SkipsCheckpoints && walker.Now != from)
            AddCheckpoint(walker.Now!.Value);
    }

    /// <summary>From now on, judges whether linearising is good enough. Rows are known to the watch by their times. Null if nothing can bend.</summary>
    public ApproximationWatch? WatchApproximation() =>
        approximation = ApproximationWatch.For(Model, () => Table.Times[Math.Max(0, walker.RowsPassed - 1)]);

    private void AddCheckpoint(Instant instant)
    {
        Span<double> saved = Checkpoints.Add(instant, HeaderLength + SavedLength);
        (saved[0], saved[1]) = (LogLikelihood, Readings);
        Spans.Copy(Dynamics.IntensityOverrides, saved[2..]);
        Save(saved[HeaderLength..]);
    }

    /// <summary>Removes the rows before this one, but for each input's last value.</summary>
    private void RemoveRows(int end)
    {
        for (int input = 0; input < keptInputRows.Length; input++)
            keptInputRows[input] = Table.Filled(Table.Input(input), end - 1, -1);
        int kept = 0;
        for (int row = 0; row < end; row++)
        {
            if (!keptInputRows.Contains(row))
                continue;
            for (int column = 0; column < Table.Columns.Length; column++)
                Table.Columns[column][kept] =
                    column == 0 || (column >= 2 && column < 2 + keptInputRows.Length) ? Table.Columns[column][row] : double.NaN;
            kept++;
        }

        Table.Remove(kept, end - kept);
        Rows?.RemoveFirst(end - kept);
    }
}
