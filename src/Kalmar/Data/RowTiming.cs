namespace Kalmar;

/// <summary>What each row means in time: its inputs' values, its readings' windows, and how far from the row its events can lie.</summary>
internal sealed class RowTiming
{
    private readonly Equations equations;
    private readonly ModelDefinition definition;
    private readonly RowTable table;
    private readonly RowTable log;
    private readonly Real[] symbols;
    private readonly double[] rowInputs;
    private readonly double[] fixedLengths;
    private readonly Instant? statedStart;

    public RowTiming(Model model, RowTable table)
    {
        (equations, definition, this.table, log, symbols) = (model.Equations, model.Definition, table, table.Log, model.Symbols());
        Tracks = [.. equations.Inputs.Select((input, index) => new InputTrack(table, index, input))];
        rowInputs = new double[Tracks.Length + 1];
        statedStart = StatedStart(model, table.Data);
        fixedLengths =
        [
            .. equations.Sensors.Select(sensor =>
                sensor.Length.Uses(equations.IsInput) ? double.NaN : sensor.Length.Evaluate<Real>(symbols).Value
            ),
        ];
    }

    public InputTrack[] Tracks { get; }

    /// <summary>More rows may come, so a reading whose window needs a neighbour waits for one instead of being an error.</summary>
    public bool IsOpenEnded { get; init; }

    /// <summary>The earliest row time or window opening, or the model's own start if that is earlier.</summary>
    public Instant Start { get; private set; }

    /// <summary>Whether the start is the model's own, at which nothing else happens.</summary>
    public bool StartsEarly { get; private set; }

    /// <summary>The latest closing of a window, if that is after the start.</summary>
    public Instant LastClosing { get; private set; }

    /// <summary>No event lies further before its row than this.</summary>
    public double Lead { get; private set; }

    /// <summary>No event lies further after its row than this.</summary>
    public double Lag { get; private set; }

    /// <summary>The instant that <c>[time] start</c> names in a log, or null.</summary>
    public static Instant? StatedStart(Model model, Dataset? data)
    {
        try
        {
            return model.Definition.Layout.Start is { } stamp && data?.Stamps.TimeOf(stamp, model.Definition) is { } time
                ? new(time)
                : null;
        }
        catch (BadInputException error)
        {
            throw new BadInputException($"start in [time]: {error.Reason}", model.Equations.File);
        }
    }

    /// <summary>The share of a window that lies before its row's time.</summary>
    public static double ShareBefore(Stamp stamp) =>
        stamp == Stamp.End ? 1
        : stamp == Stamp.Middle ? 0.5
        : 0;

    /// <summary>The length of a sensor's window if it is the same in every row, else NaN.</summary>
    public double FixedLength(int sensor) => fixedLengths[sensor];

    /// <summary>The whole log's column whose filled cells bound a sensor's windows, or null if they have a length of their own.</summary>
    public double[]? Bounds(int sensor) =>
        equations.Sensors[sensor].Window switch
        {
            WindowKind.Interval => log.IntervalBounds(sensor),
            WindowKind.BetweenReadings => log.ReadingBounds(sensor),
            _ => null,
        };

    /// <summary>Takes in a change of the table from this row on. From row 0 it also finds the start.</summary>
    public void Measure(int firstRow)
    {
        table.DeriveRates(definition);
        foreach (InputTrack track in Tracks)
            track.Reset();
        if (firstRow == 0 && table.Count > 0)
            (Start, LastClosing, Lead, Lag) = (new(table.Times[0]), new(table.Times[0]), 0, 0);
        foreach (CompiledInput input in equations.Inputs)
            (Lead, Lag) = (Math.Max(Lead, -input.Delay), Math.Max(Lag, input.Delay));
        for (int sensor = 0; sensor < equations.Sensors.Length; sensor++)
        {
            if (!equations.Integrates(sensor))
                continue;
            double[] readings = table.ReadingValues(sensor);
            for (int row = table.Filled(readings, firstRow, 1); row >= 0; row = table.Filled(readings, row + 1, 1))
            {
                if (Window(sensor, row) is not var (open, close))
                    continue;
                (Lead, Lag) = (Math.Max(Lead, table.Times[row] - open.Time), Math.Max(Lag, close.Time - table.Times[row]));
                (Start, LastClosing) = (Start.IsAfter(open) ? open : Start, close.IsAfter(LastClosing) ? close : LastClosing);
            }
        }

        if (statedStart is { } stated && Start.IsAfter(stated))
            (Start, StartsEarly) = (stated, true);
        for (int input = 0; input < Tracks.Length && table.Data is not null; input++)
            RefuseEarlyImpulse(input);
    }

    /// <summary>The inputs that a row's readings see, then the time if the sensors or the states use it.</summary>
    public ReadOnlySpan<double> InputsAt(int row) => InputsAt(row, equations.Structure.UsesTime);

    public ReadOnlySpan<double> InputsAt(int row, bool withTime)
    {
        for (int i = 0; i < Tracks.Length; i++)
            rowInputs[i] = Tracks[i].At(row);
        if (withTime)
            rowInputs[^1] = Clock(table.Times[row]);
        return withTime ? rowInputs : rowInputs.AsSpan(..^1);
    }

    /// <summary>The inputs and the time at any instant, given the last row there or −1.</summary>
    public ReadOnlySpan<double> InputsAt(double time, int row)
    {
        if (row >= 0)
            return InputsAt(row, withTime: true);
        for (int i = 0; i < Tracks.Length; i++)
            rowInputs[i] = Tracks[i].After(new(time)).Value;
        rowInputs[^1] = Clock(time);
        return rowInputs;
    }

    /// <summary>What <c>time</c> is in the equations.</summary>
    public double Clock(double time) => table.Stamps.OnOwnClock(time);

    /// <summary>The first instant at which the clock has been put forward or back, if that happens between these two.</summary>
    public Instant? ClockChange(Instant from, Instant to)
    {
        // Clocks change by minutes at the least, which is far more than this share of any reading of theirs.
        const double Rounding = 1e-11;
        double lead = Clock(from.Time) - from.Time;
        bool HasChanged(double time) => Math.Abs(Clock(time) - time - lead) > Rounding * (Math.Abs(lead) + Math.Abs(time));

        (double before, double after) = (from.Time, to.Time);
        if (!HasChanged(after))
            return null;
        for (double middle; (middle = (before + after) / 2) > before && middle < after; )
            (before, after) = HasChanged(middle) ? (before, middle) : (middle, after);
        return to.IsAfter(new(after)) && new Instant(after).IsAfter(from) ? new(after) : null;
    }

    /// <summary>The time from this row of the whole log to the next marked one; the last borrows the one before it. NaN if there is neither.</summary>
    public double IntervalAfter(int row) =>
        Adjacent(double.IsNaN(log.Marks[row]) ? log.Draws : log.Marks, row, 1) is var (open, close) ? close - open
        : IsOpenEnded ? double.NaN
        : throw new BadInputException("simplistic sampling needs rows at two or more times.", table.Data?.File);

    /// <summary>When the window of the reading in this row opens and closes, or null if that is not known yet.</summary>
    public (Instant Open, Instant Close)? Window(int sensor, int row)
    {
        CompiledSensor compiled = equations.Sensors[sensor];
        if (Bounds(sensor) is { } bounds)
        {
            return Adjacent(bounds, table.LogRow(row), compiled.Stamp == Stamp.End ? -1 : 1)
                ?? (
                    IsOpenEnded
                        ? null
                        : throw table.Locate(
                            new BadInputException(
                                $"the window of {compiled.Name} reaches to a neighbour in time, and this reading has none. Give its average as a length."
                            ),
                            row
                        )
                );
        }

        double length = double.IsNaN(fixedLengths[sensor]) ? VaryingLength(compiled, row) : fixedLengths[sensor],
            before = ShareBefore(compiled.Stamp) * length;
        Instant open = new(table.Times[row], -before),
            close = new(table.Times[row], length - before);
        return length > 4 * (open.Slack + close.Slack)
            ? (open, close)
            : throw table.Locate(
                new BadInputException(
                    $"the window of {compiled.Name} is too short to tell its ends apart at this time. Make the sensor a snapshot."
                ),
                row
            );
    }

    private void RefuseEarlyImpulse(int index)
    {
        CompiledInput input = equations.Inputs[index];
        for (int row = 0; input.IsImpulse && row < table.Count && Start.IsAfter(new(table.Times[row], input.Delay)); row++)
        {
            if (Tracks[index].At(row) != 0)
                throw table.Locate(
                    new BadInputException(
                        $"with a delay of {Words.Number(input.Delay)}, this impulse of {input.Name} would land before the start. Begin the log with an earlier row."
                    ),
                    row
                );
        }
    }

    private (Instant Open, Instant Close)? Adjacent(double[] bounds, int row, int direction)
    {
        Instant own = new(log.Times[row]),
            other;
        if (log.Neighbour(bounds, row, direction) is >= 0 and var neighbour)
            other = new(log.Times[neighbour]);
        else if (log.Neighbour(bounds, row, -direction) is >= 0 and var lender)
            other = new(own.Base, own.Base - log.Times[lender]);
        else
            return null;
        return direction < 0 ? (other, own) : (own, other);
    }

    private double VaryingLength(CompiledSensor sensor, int row)
    {
        ReadOnlySpan<double> inputs = InputsAt(row, withTime: false);
        for (int i = 0; i < inputs.Length; i++)
            symbols[equations.Parameters.Length + i] = new(inputs[i]);
        try
        {
            equations.Check<Real>(sensor.LengthRequirements, symbols);
        }
        catch (BadInputException error)
        {
            throw table.Locate(error, row);
        }

        return sensor.Length.Evaluate<Real>(symbols).Value;
    }
}
