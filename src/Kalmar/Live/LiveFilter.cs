namespace Kalmar;

/// <summary>
/// A model's filter for use inside a loop. At any moment its answer is the batch answer for the rows given so far, whatever
/// order they came in and however often it was advanced or read. A call that is refused changes nothing. Use it from one thread at a time.
/// </summary>
public sealed class LiveFilter
{
    private readonly string[] inputs;
    private readonly string[] sensors;
    private readonly string[] states;
    private readonly string[] noises;
    private readonly string[] quantities;
    private readonly Real[] symbols;

    /// <summary>Starts a filter. The model's initial values hold at this time, or at an earlier opening of a window.</summary>
    public LiveFilter(Model model, double time = 0, LiveOptions? options = null)
        : this(Started(model ?? throw new ArgumentNullException(nameof(model)), Finite(time, "time"), options), time) =>
        Engine.Dynamics.Reserve();

    internal LiveFilter(LiveEngine engine, double time)
    {
        (Engine, Time) = (engine, time);
        (inputs, sensors, states, noises) = ([.. Model.Inputs], [.. Model.Sensors], [.. Model.States], [.. Model.Noises]);
        (quantities, symbols) = ([.. Model.Quantities], Model.Symbols());
    }

    /// <summary>The model.</summary>
    public Model Model => Engine.Model;

    /// <summary>The present.</summary>
    public double Time { get; private set; }

    /// <summary>The log-likelihood of the readings counted by now.</summary>
    public double LogLikelihood => Visit(Time).LogLikelihood;

    /// <summary>How many readings that is.</summary>
    public long Readings => Visit(Time).Readings;

    internal LiveEngine Engine { get; }

    private RowTable Table => Engine.Table;

    /// <summary>Continues a saved filter, to the same bits.</summary>
    /// <exception cref="BadInputException">The text is damaged, of a later format, or from another model.</exception>
    public static LiveFilter Resume(Model model, string saved)
    {
        LiveFilter filter = SavedFilter.Read(model, saved, null).Filter;
        filter.Engine.Dynamics.Reserve();
        return filter;
    }

    /// <summary>The filter's whole state, as JSON.</summary>
    public string Save() => SavedFilter.Write(this, null);

    /// <summary>Lets time pass. This marks no row.</summary>
    public void AdvanceTo(double time)
    {
        if (Finite(time, "time") < Time && !Instant.Coincide(time, Time))
            throw new BadInputException(
                $"time cannot go back from {Words.Exact(Time)} to {Words.Exact(time)}. For a late reading or input, give its time in that call."
            );
        Engine.Trim(Time - Engine.Options.History);
        Time = Math.Max(Time, time);
    }

    /// <summary>Says that the log has a row now, or at another time. A row redraws held noise and bounds an "interval" window.</summary>
    public void MarkRow(double? time = null)
    {
        double when = Admit(time);
        Set(1, when, 0, Engine.Reach.OfMark(when), replaces: false);
        AdvanceTo(Math.Max(Time, when));
    }

    /// <summary>Gives an input its value, now or at another time. A later one advances the filter. Impulses at one time add up.</summary>
    public void SetInput(string input, double value, double? time = null)
    {
        PlanInput(input, value, time ?? Time);
        AdvanceTo(Math.Max(Time, time ?? Time));
    }

    /// <summary>Gives an input its value at a later time, for forecasts, without advancing the filter. Setting it at that same time replaces the plan.</summary>
    public void PlanInput(string input, double value, double time)
    {
        int index = Words.IndexOf(input, inputs, "input");
        double when = Admit(time);
        if (
            Model.Equations.Inputs[index] is { IsImpulse: true, Delay: var delay }
            && !Engine.IsTrimmed
            && Engine.Timing.Start.IsAfter(new(when, delay))
        )
            throw new BadInputException($"this impulse of {input} would land before the filter's start.");
        Set(2 + index, when, Finite(value, input), Engine.Reach.OfInput(index, when), replaces: !Model.Equations.Inputs[index].IsImpulse);
    }

    /// <summary>Takes one reading. If its window closes after the present, it counts from then on, and the result assumes the inputs known now.</summary>
    /// <param name="sensor">The sensor's name.</param>
    /// <param name="value">The reading.</param>
    /// <param name="time">Its stamp; by default the present. A later one advances the filter.</param>
    /// <param name="sd">Its standard deviation, in place of the sensor's own.</param>
    /// <exception cref="KalmarException">It is older than the history, is not finite, needs a marked row, or contradicts an exact prediction.</exception>
    public Correction Observe(string sensor, double value, double? time = null, double? sd = null)
    {
        int index = Words.IndexOf(sensor, sensors, "sensor");
        double when = Admit(time),
            own = sd is { } given ? NotNegative(given, "sd") : double.NaN,
            from = Engine.Reach.OfReading(index, when);
        if (NeedsRow(index) && !Engine.IsMarked(when))
            throw new BadInputException(
                $"a reading of {sensor} depends on the interval between rows, and no row is marked at {Words.Exact(when)}. Call MarkRow first."
            );
        Edit edit = Set(2 + inputs.Length + index, when, Finite(value, sensor), from, replaces: false);
        Engine.Sds(index)[edit.Row] = own;
        Correction correction;
        try
        {
            correction = Engine.Follow(index, edit.Row);
        }
        catch (KalmarException)
        {
            Engine.Sds(index)[edit.Row] = double.NaN;
            Undo(edit, from);
            throw;
        }

        AdvanceTo(Math.Max(Time, when));
        return correction;
    }

    /// <summary>Takes a reading of a sensor that has a <c>value</c>, computed from the inputs that were set for that same time.</summary>
    /// <exception cref="KalmarException">The sensor has no value, or an input in it was not set for that time.</exception>
    public Correction ObserveComputed(string sensor, double? time = null, double? sd = null)
    {
        int index = Words.IndexOf(sensor, sensors, "sensor");
        if (Model.Equations.Sensors[index].Value is null)
            throw new BadInputException($"{sensor} has no value to compute. Give its reading to Observe.");
        double when = Admit(time);
        for (int input = 0; input < inputs.Length; input++)
        {
            int row = Table.Filled(Table.InputValues(input), Engine.LastRowAt(when), -1);
            symbols[symbols.Length - inputs.Length + input] = new(
                row >= 0 && Instant.Coincide(Table.Times[row], when) ? Table.InputValues(input)[row] : double.NaN
            );
        }

        return Model.Equations.ComputedReading(index, symbols) is var value && double.IsNaN(value)
            ? throw new BadInputException(
                $"the value of {sensor} uses an input that was not set for {Words.Exact(when)}. Call SetInput first."
            )
            : Observe(sensor, value, when, sd);
    }

    /// <summary>From now on, gives the white noise behind a noise this intensity; null goes back to the model's.</summary>
    public void SetIntensity(string noise, double? intensity)
    {
        int[] sources = Model.Equations.Noises[Words.IndexOf(noise, noises, "noise")].Sources;
        double value = intensity is { } given ? NotNegative(given, "intensity") : double.NaN;
        if (sources.Length == 0)
            throw new BadInputException(
                $"{noise} is held or constant, so it has no intensity. To vary a held noise, write its sd in terms of an input."
            );
        foreach (int source in sources)
            Act(new(LiveActionKind.SetIntensity, source, value));
    }

    /// <summary>Forgets all about a state, and gives it this value now. An sd of zero makes it certain, and an infinite one unknown.</summary>
    public void ResetState(string state, double value, double sd) =>
        Act(
            new(
                LiveActionKind.ResetState,
                Words.IndexOf(state, states, "state"),
                Finite(value, state),
                double.IsPositiveInfinity(sd) ? double.NaN : NotNegative(sd, "sd")
            )
        );

    /// <summary>A state now. With linear hold, the inputs are taken to stay at their last values until the next ones arrive.</summary>
    public Estimate GetState(string state) => Forecast(state, Time);

    /// <summary>A quantity now, or forecast for a later time, to first order about the states.</summary>
    public Estimate GetQuantity(string quantity, double? time = null)
    {
        (int index, double when) = (Words.IndexOf(quantity, quantities, "quantity"), NotPast(time ?? Time));
        (double mean, double sd) = AwaitsInterval(when) ? (double.NaN, double.NaN) : Visit(when).Quantity(index, when);
        return new(mean, sd);
    }

    /// <summary>The covariance of two states' errors now; NaN while either depends on an unknown start.</summary>
    public double GetCovariance(string first, string second)
    {
        (int i, int j) = (Words.IndexOf(first, states, "state"), Words.IndexOf(second, states, "state"));
        FactoredGaussian<Real> belief = Visit(Time).Belief;
        return AwaitsInterval(Time) || belief.DependsOnUnknown(belief[i]) || belief.DependsOnUnknown(belief[j])
            ? double.NaN
            : belief.Covariance(belief[i], belief[j]).Value;
    }

    /// <summary>A state at a later time, if inputs keep their last or planned values and no row is marked. Nothing is committed.</summary>
    public Estimate Forecast(string state, double time)
    {
        int index = Words.IndexOf(state, states, "state");
        (double mean, double sd) = AwaitsInterval(NotPast(time)) ? (double.NaN, double.NaN) : Visit(time).Estimate(index);
        return double.IsInfinity(mean) || double.IsInfinity(sd)
            ? throw new NoAnswerException($"the estimate of {state} overflows.")
            : new(mean, sd);
    }

    /// <summary>A filter from time zero that is free to allocate as it goes, where that saves time.</summary>
    internal static LiveFilter ForRows(Model model, LiveOptions? options = null) => new(Started(model, 0, options), 0);

    /// <summary>Adds whole rows, each with its inputs and then its readings, after all others. If that fails, none is added.</summary>
    internal Appended AppendRows(ReadOnlySpan<double> times, ReadOnlySpan<double> cells)
    {
        int width = cells.Length / times.Length;
        double from = Engine.Reach.OfMark(times[0]);
        for (int cell = 0; cell < width; cell++)
        {
            // Of each column, only the first value can reach back among the earlier rows.
            int row = 0;
            while (row < times.Length && double.IsNaN(cells[row * width + cell]))
                row++;
            if (row < times.Length)
                from = Math.Min(
                    from,
                    cell < inputs.Length ? Engine.Reach.OfInput(cell, times[row]) : Engine.Reach.OfReading(cell - inputs.Length, times[row])
                );
        }

        // The first row takes the place of the one that stands for the start, unless the model starts earlier.
        bool replacesStart = Table.Count == 1 && double.IsNaN(Table.Marks[0]) && times[0] == Table.Times[0];
        var appended = new Appended(replacesStart ? 0 : Table.Count, from, Time, replacesStart);
        Table.Remove(appended.FirstRow, Table.Count - appended.FirstRow);
        Table.Append(times, cells);
        Time = times[^1];
        try
        {
            Engine.Changed(from);
        }
        catch (KalmarException)
        {
            TakeBack(appended);
            throw;
        }

        return appended;
    }

    /// <summary>Undoes the last <see cref="AppendRows"/>.</summary>
    internal void TakeBack(Appended rows)
    {
        Table.Remove(rows.FirstRow, Table.Count - rows.FirstRow);
        Time = rows.TimeBefore;
        if (rows.ReplacedStart)
            Engine.AddRow(Time);
        Engine.Undone(rows.Reach);
    }

    private static LiveEngine Started(Model model, double time, LiveOptions? options)
    {
        var engine = new LiveEngine(model, options ?? new());
        engine.AddRow(time);
        engine.Changed(double.NegativeInfinity);
        return engine;
    }

    private static double Finite(double value, string name) =>
        double.IsFinite(value) ? value : throw new BadInputException($"{name} is {Words.Number(value)}, but it must be a finite number.");

    private static double NotNegative(double value, string name) =>
        Finite(value * value, name) >= 0 && value >= 0
            ? value
            : throw new BadInputException($"{name} is {Words.Number(value)}, but it must not be negative.");

    // Simplistic sampling gives a noise the variance intensity/interval, so it has none until there is a second row.
    private bool AwaitsInterval(double time) =>
        Model.Sampling == Sampling.Simplistic && time > Table.Times[0] && double.IsNaN(Engine.Timing.IntervalAfter(0));

    private double NotPast(double time) =>
        Finite(time, "time") < Time
            ? throw new BadInputException($"a forecast cannot be for {Words.Exact(time)}, before the present, {Words.Exact(Time)}.")
            : time;

    private bool NeedsRow(int sensor) =>
        Model.Equations.Sensors[sensor].Window == WindowKind.Interval || Model.Sampling == Sampling.Simplistic;

    private LiveEngine Visit(double time)
    {
        Engine.Visit(new(time));
        return Engine;
    }

    private double Admit(double? time) =>
        time is not { } given ? Time
        : !new Instant(Time, -Engine.Options.History).IsAfter(new(Finite(given, "time"))) ? given
        : throw new BadInputException(
            $"the time {Words.Exact(given)} is more than the history, {Words.Number(Engine.Options.History)}, before the present, {Words.Exact(Time)}."
        );

    /// <summary>Fills a cell in the last row at a time, or in a new row if there is none or the cell is taken.</summary>
    private Edit Set(int column, double time, double value, double from, bool replaces)
    {
        int row = Engine.LastRowAt(time);
        bool isNewRow = row < 0 || (!replaces && !double.IsNaN(Table.Columns[column][row]));
        row = isNewRow ? Engine.AddRow(time) : row;
        var edit = new Edit(column, row, Table.Columns[column][row], isNewRow);
        Table.Columns[column][row] = value;
        Commit(edit, from);
        return edit;
    }

    // An action begins a row of its own, which places it after the readings already taken now and before those to come.
    private void Act(LiveAction action)
    {
        int row = Engine.AddRow(Time);
        Engine.SetAction(row, action);
        Commit(new(1, row, double.NaN, IsNewRow: true), Time);
    }

    private void Commit(Edit edit, double from)
    {
        try
        {
            Engine.Changed(from);
        }
        catch (KalmarException)
        {
            Undo(edit, from);
            throw;
        }
    }

    private void Undo(Edit edit, double from)
    {
        if (edit.IsNewRow)
            Table.Remove(edit.Row, 1);
        else
            Table.Columns[edit.Column][edit.Row] = edit.Before;
        Engine.Undone(from);
    }

    /// <summary>Where some rows were added, and the time that they reach back to.</summary>
    internal readonly record struct Appended(int FirstRow, double Reach, double TimeBefore, bool ReplacedStart);

    private readonly record struct Edit(int Column, int Row, double Before, bool IsNewRow);
}
