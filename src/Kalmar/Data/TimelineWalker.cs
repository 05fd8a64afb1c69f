using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// Settles everything that makes real timing awkward. It merges rows, window edges and delayed input changes into instants,
/// and tells a sink what happens at each. Its position is a time and nothing else, so it can go back to any instant.
/// </summary>
internal sealed class TimelineWalker
{
    private const int Announcement = -1;

    // Covers the rounding of the lead. To schedule a row too soon does no harm.
    private const double LeadMargin = 1 + 1e-9;

    private readonly Equations equations;
    private readonly RowTable table;
    private readonly RowTable log;
    private readonly PriorityQueue<Edge, double> agenda = new(64);
    private readonly List<Edge> due = new(64);
    private readonly List<(int Sensor, int Row)> openWindows = new(64);
    private readonly int[] openCounts;
    private readonly bool[] usesInputs;
    private readonly double[] drives;
    private readonly double[] signals;
    private readonly bool usesTime;
    private readonly bool holdsNoise;
    private readonly bool hasEdges;
    private int nextRow;
    private int unclosed;

    // Rows of the whole log: the next to put on the agenda, and one that draws held noise at this instant without being in the table.
    private int nextToSchedule;
    private int? leftOutDraw;

    public TimelineWalker(Model model, RowTable table, bool isOpenEnded = false)
    {
        (equations, this.table, log) = (model.Equations, table, table.Log);
        Timing = new(model, table) { IsOpenEnded = isOpenEnded };
        openCounts = new int[equations.Sensors.Length];
        usesInputs = [.. Enumerable.Range(0, openCounts.Length).Select(equations.ReadingUsesInputs)];
        (drives, signals, usesTime) = (new double[equations.DriveCount], new double[equations.SignalCount], equations.Structure.UsesTime);
        holdsNoise = equations.HoldsNoise;
        hasEdges =
            log != table
            || equations.Inputs.Any(input => input.Delay != 0)
            || Enumerable.Range(0, openCounts.Length).Any(equations.Integrates);
        Timing.Measure(0);
    }

    private enum EdgeKind
    {
        Read,
        Close,
        Open,
        Knot,
        Draw,
    }

    public RowTiming Timing { get; }

    /// <summary>Whether an empty cell of a snapshot sensor asks for a prediction.</summary>
    public bool PredictsEmptyCells { get; init; }

    /// <summary>The extra column whose filled rows are announced to the sink.</summary>
    public int? AnnouncedColumn { get; init; }

    /// <summary>The last instant, or null before the first.</summary>
    public Instant? Now { get; private set; }

    public int RowsPassed => nextRow;

    public IEnumerable<int> OpenSensors => openWindows.Select(window => window.Sensor);

    /// <summary>Whether every row has been passed and every reading counted.</summary>
    public bool IsFinished => nextRow == table.Count && (!hasEdges || nextToSchedule >= table.LogEnd) && unclosed == 0;

    /// <summary>Goes to just after an instant, or to before the start.</summary>
    public void Seek(Instant? instant)
    {
        agenda.Clear();
        openWindows.Clear();
        Array.Clear(openCounts);
        (Now, unclosed, nextRow, nextToSchedule) = (null, 0, 0, 0);
        if (instant is not { } target)
            return;

        // Earlier rows have no event left at the target, so replaying these in silence rebuilds the open windows.
        double reach = Timing.Lag + 4 * new Instant(target.Time, Timing.Lag).Slack + double.Epsilon;
        (nextRow, nextToSchedule) = (table.FirstAfter(new(target.Time, -reach)), log.FirstAfter(new(target.Time, -reach)));
        Now = target;
        while (NextInstant() is { } next && !next.IsAfter(target))
            Step(null);
        Now = target;
    }

    /// <summary>The instant that <see cref="Step"/> would move to, or null if nothing more happens. Asking does not move the walker.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Instant? NextInstant() => hasEdges || Now is null ? NextOfRowsAndEdges() : NextRow();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Instant? NextRow() => nextRow < table.Count ? new(table.Times[nextRow]) : null;

    private Instant? NextOfRowsAndEdges()
    {
        Instant? next = ScheduleUpToNext();
        if (Now is not null)
            return next;

        // What lies before the start never happens. That is only ever an edge, such as a change of an input in a row that was left out.
        while (next is { } early && Timing.Start.IsAfter(early))
        {
            agenda.Dequeue();
            next = ScheduleUpToNext();
        }

        return Timing.StartsEarly ? Timing.Start : next;
    }

    /// <summary>Moves to the next instant and tells the sink, if there is one, all that happens there.</summary>
    public void Step(ITimelineSink? sink)
    {
        Instant instant = NextInstant()!.Value;
        int firstRow = nextRow;
        while (nextRow < table.Count && !new Instant(table.Times[nextRow]).IsAfter(instant))
            nextRow++;
        Gather(instant, firstRow);

        int row = firstRow;
        try
        {
            if (sink is not null)
                Arrive(instant, firstRow, sink);
            Now = instant;
            foreach (ref readonly Edge edge in CollectionsMarshal.AsSpan(due))
            {
                row = edge.Row;
                Apply(edge, sink);
            }

            sink?.Finish(instant, firstRow, nextRow);
        }
        catch (KalmarException error)
        {
            throw table.Locate(error, row);
        }
    }

    /// <summary>Lets time pass up to a point before the next instant, without moving there.</summary>
    public void Drift(Instant instant, ITimelineSink sink)
    {
        if (Now is not { } now || !instant.IsAfter(now))
            return;
        if (usesTime && Timing.ClockChange(now, instant) is { } change)
        {
            sink.Advance(change - now, Drives(now));
            now = change;
        }

        sink.Advance(instant - now, Drives(now));
    }

    /// <summary>
    /// Gives the earliest instant still to come. A window can open before its own row, by up to the timing's lead, so every row
    /// within that reach of the answer has its edges put on the agenda first.
    /// </summary>
    private Instant? ScheduleUpToNext()
    {
        Instant? next = EarliestKnown();
        while (hasEdges && nextToSchedule < log.Count && (next is not { } known || !EarliestEdgeOf(nextToSchedule).IsAfter(known)))
        {
            Schedule(nextToSchedule++);
            next = EarliestKnown();
        }

        return next;
    }

    /// <summary>The next row or the first edge on the agenda, whichever comes first.</summary>
    private Instant? EarliestKnown()
    {
        Instant? row = NextRow();
        return agenda.TryPeek(out Edge edge, out _) && (row is not { } time || time.IsAfter(edge.Instant)) ? edge.Instant : row;
    }

    /// <summary>No edge of this row of the log comes before this instant.</summary>
    private Instant EarliestEdgeOf(int logRow) => new(log.Times[logRow], -Timing.Lead * LeadMargin);

    private void Schedule(int logRow)
    {
        (int row, double time) = (table.RowOfLog(logRow), log.Times[logRow]);
        for (int i = 0; i < equations.Inputs.Length; i++)
        {
            if ((equations.Inputs[i].Delay != 0 || row < 0) && !double.IsNaN(log.InputValues(i)[logRow]))
                Plan(new(EdgeKind.Knot, new(time, equations.Inputs[i].Delay), logRow, 0, 0));
        }

        // A forecast must not change what the last readings mean, so its draws wait for their windows.
        if (
            row < 0
            && holdsNoise
            && !double.IsNaN(log.Draws[logRow])
            && (!double.IsNaN(log.Marks[logRow]) || !Timing.LastClosing.IsAfter(new(time)))
        )
            Plan(new(EdgeKind.Draw, new(time), logRow, 0, 0));
        for (int sensor = 0; sensor < openCounts.Length && row >= 0; sensor++)
        {
            if (
                equations.Integrates(sensor)
                && !double.IsNaN(table.ReadingValues(sensor)[row])
                && Timing.Window(sensor, row) is var (open, close)
            )
            {
                Plan(new(EdgeKind.Open, open, row, sensor, 0));
                Plan(new(EdgeKind.Close, close, row, sensor, close - open));
                unclosed++;
            }
        }

        void Plan(Edge edge) => agenda.Enqueue(edge, edge.Instant.Time);
    }

    /// <summary>Lists the instant's readings by row and sensor, then its openings.</summary>
    private void Gather(Instant instant, int firstRow)
    {
        due.Clear();
        leftOutDraw = null;
        for (int row = firstRow; row < nextRow; row++)
        {
            if (AnnouncedColumn is { } column && !double.IsNaN(table.Extra(column)[row]))
                due.Add(new(EdgeKind.Read, instant, row, Announcement, 0));
            for (int sensor = 0; sensor < openCounts.Length; sensor++)
            {
                bool isEmpty = double.IsNaN(table.ReadingValues(sensor)[row]);
                if (
                    equations.Sensors[sensor].Window == WindowKind.None
                        ? !isEmpty || PredictsEmptyCells
                        : !isEmpty && !equations.Integrates(sensor)
                )
                    AddSnapshot(row, sensor);
            }
        }

        int snapshots = due.Count;
        while (agenda.TryPeek(out Edge edge, out _) && !edge.Instant.IsAfter(instant))
        {
            agenda.Dequeue();
            if (edge.Kind == EdgeKind.Draw)
                leftOutDraw = edge.Row;
            else if (edge.Kind != EdgeKind.Knot)
                due.Add(edge);
        }

        if (due.Count > snapshots && due.Count > 1)
            CollectionsMarshal.AsSpan(due).Sort();

        void AddSnapshot(int row, int sensor)
        {
            if (equations.Sensors[sensor].Window == WindowKind.None || equations.Sampling == Sampling.Simplistic)
                due.Add(new(EdgeKind.Read, instant, row, sensor, 0));
            else if (Timing.Window(sensor, row) is var (open, close))
                due.Add(new(EdgeKind.Read, instant, row, sensor, close - open));
        }
    }

    private void Arrive(Instant instant, int firstRow, ITimelineSink sink)
    {
        if (Now is null)
            sink.Start(Signals(instant));
        Drift(instant, sink);
        if (!holdsNoise)
            return;
        int? draw = leftOutDraw;
        for (int row = firstRow; row < nextRow; row++)
            draw ??= double.IsNaN(table.Marks[row]) ? null : table.LogRow(row);
        if (draw is not null || Now is null)
            sink.Redraw(equations.Sampling == Sampling.Simplistic ? Timing.IntervalAfter(draw ?? firstRow) : 0, Signals(instant));
    }

    private void Apply(in Edge edge, ITimelineSink? sink)
    {
        if (edge.Sensor == Announcement)
        {
            sink?.Announce(edge.Row);
            return;
        }

        if (edge.Kind == EdgeKind.Open)
        {
            if (++openCounts[edge.Sensor] > Limits.OpenWindows)
                throw TooManyWindows(edge.Sensor);
            openWindows.Add((edge.Sensor, edge.Row));
            sink?.Open(edge.Sensor);
            return;
        }

        int window = -1;
        if (edge.Kind == EdgeKind.Close)
        {
            window = openWindows.IndexOf((edge.Sensor, edge.Row));
            if (window < 0)
                throw TooShort(edge.Sensor);
            openWindows.RemoveAt(window);
            openCounts[edge.Sensor]--;
            unclosed--;
        }

        double value = table.Excluded[edge.Sensor]?[edge.Row] == true ? double.NaN : table.ReadingValues(edge.Sensor)[edge.Row];
        sink?.Read(new(edge.Sensor, edge.Row, value, window, edge.Length), usesInputs[edge.Sensor] ? Timing.InputsAt(edge.Row) : []);
    }

    private BadInputException TooManyWindows(int sensor) =>
        new(
            $"{equations.Sensors[sensor].Name} has more than {Limits.OpenWindows} windows open at once, which is the limit. Check the unit of its average."
        );

    private BadInputException TooShort(int sensor) =>
        new($"the window of {equations.Sensors[sensor].Name} is too short to tell its ends apart at this time.");

    private ReadOnlySpan<double> Drives(Instant instant)
    {
        for (int i = 0, ramp = equations.Inputs.Length; i < equations.Inputs.Length; i++)
        {
            (drives[i], double slope) = Timing.Tracks[i].After(instant);
            if (equations.Inputs[i].IsLinear)
                drives[ramp++] = slope;
        }

        if (usesTime)
            drives[^1] = Timing.Clock(instant.Time);
        return drives;
    }

    private ReadOnlySpan<double> Signals(Instant instant)
    {
        Drives(instant)[..equations.Inputs.Length].CopyTo(signals);
        if (usesTime)
            signals[^1] = drives[^1];
        return signals;
    }

    /// <summary>Something that happens between rows. The row of a knot or a draw is one of the whole log.</summary>
    private readonly record struct Edge(EdgeKind Kind, Instant Instant, int Row, int Sensor, double Length) : IComparable<Edge>
    {
        public int CompareTo(Edge other) =>
            (Kind == EdgeKind.Open, Row, Sensor).CompareTo((other.Kind == EdgeKind.Open, other.Row, other.Sensor));
    }
}
