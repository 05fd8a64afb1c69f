using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>Records a walk: gives each window a slot, finds the steps that recur, and cuts the events into blocks.</summary>
internal sealed class TimelineRecorder : ITimelineSink
{
    // Divisible by the usual numbers of instants in a cycle.
    private const int InstantsInBlock = 120;

    private readonly Equations equations;
    private readonly TimelineWalker walker;
    private readonly List<TimelineEvent> events;
    private readonly List<int> rows;
    private readonly List<double> numbers;
    private readonly List<TimelineBlock> blocks = [];
    private readonly List<(int Sensor, int Slot)> openWindows = [];
    private readonly List<StepClass> classes = [];
    private readonly Queue<int> lengthPlaces = [];
    private readonly int[] slots;
    private readonly (bool HasLength, int Inputs)[] readingNumbers;
    private TimelineBlock block = new(0, 0, 0, 0, -1, 0);
    private double[] firstInputs = [];
    private int instants;
    private int readings;
    private int mostReadings;
    private bool reachesLimit;

    private TimelineRecorder(Model model, RowTable table)
    {
        (equations, walker) = (model.Equations, new(model, table));
        slots = new int[equations.Sensors.Length];
        readingNumbers =
        [
            .. equations.Sensors.Select(
                (sensor, j) =>
                    (
                        sensor.Window != WindowKind.None && equations.Sampling != Sampling.Simplistic,
                        equations.ReadingUsesInputs(j) ? equations.SignalCount : 0
                    )
            ),
        ];
        (events, rows, numbers) = (new(2 * table.Count), new(2 * table.Count), new(table.Count));
    }

    public static Timeline Record(Model model, Dataset data)
    {
        var table = RowTable.Bind(model, data);
        var recorder = new TimelineRecorder(model, table);
        while (!recorder.walker.IsFinished)
            recorder.walker.Step(recorder);
        recorder.EndBlock();
        return recorder.Complete(model, table);
    }

    public void Start(ReadOnlySpan<double> inputs) => firstInputs = inputs.ToArray();

    public void Advance(double step, ReadOnlySpan<double> drives)
    {
        // The first blocks are short, so that the careful filter can hand over soon after the start has settled.
        if (++instants >= Math.Min(InstantsInBlock, 6 << Math.Min(blocks.Count / 2, 8)))
            EndBlock();
        if (block.LongestEvent < 0 || step > events[block.LongestEvent].Value)
            block = block with { LongestEvent = events.Count, LongestNumber = numbers.Count };
        Add(new(EventKind.Advance, 0, Classify(step), 0, step), walker.RowsPassed - 1, drives);
    }

    public void Redraw(double interval, ReadOnlySpan<double> inputs) =>
        Add(new(EventKind.Redraw, 0, 0, 0, interval), walker.RowsPassed - 1, inputs);

    public void Read(in Reading reading, ReadOnlySpan<double> inputs)
    {
        int slot = 0;
        if (reading.Window >= 0)
        {
            slot = openWindows[reading.Window].Slot;
            openWindows.RemoveAt(reading.Window);
            lengthPlaces.Enqueue(numbers.Count);
        }

        if (readingNumbers[reading.Sensor].HasLength)
            numbers.Add(reading.Length);
        EventKind kind =
            double.IsNaN(reading.Value) ? EventKind.Discard
            : reading.Window >= 0 ? EventKind.Mean
            : EventKind.Snapshot;
        Add(new(kind, (byte)reading.Sensor, (short)slot, (short)reading.Window, reading.Value), reading.Row, inputs);
        readings += kind == EventKind.Discard ? 0 : 1;
        reachesLimit |= equations.Sensors[reading.Sensor].Range.IsAtLimit(reading.Value);
    }

    public void Open(int sensor)
    {
        int slot = 0;
        while (openWindows.Contains((sensor, slot)))
            slot++;
        openWindows.Add((sensor, slot));
        slots[sensor] = Math.Max(slots[sensor], slot + 1);
        Add(new(EventKind.Open, (byte)sensor, (short)slot, 0, 0), walker.RowsPassed, []);
    }

    public void Finish(Instant instant, int firstRow, int endRow) { }

    private void Add(TimelineEvent happening, int row, ReadOnlySpan<double> following)
    {
        events.Add(happening);
        rows.Add(row);
        numbers.AddRange(following);
    }

    private void EndBlock()
    {
        blocks.Add(block with { EndEvent = events.Count });
        mostReadings = Math.Max(mostReadings, readings - block.FirstReading);
        (block, instants) = (new(events.Count, 0, numbers.Count, readings, -1, 0), 0);
    }

    /// <summary>The class of steps that differ from this one only by rounding, or −1.</summary>
    private short Classify(double step)
    {
        double slack = walker.Now!.Value.Slack + 4 * Real.Epsilon * step;
        int single = -1;
        for (int i = 0; i < classes.Count; i++)
        {
            StepClass known = classes[i];
            if (Math.Abs(step - known.Step) <= slack)
            {
                // Late steps carry more rounding, so they weigh less in the mean.
                double weight = known.FirstSlack / slack * (known.FirstSlack / slack);
                known.Weight += weight;
                known.Step += (step - known.Step) * weight / known.Weight;
                known.Count++;
                return (short)i;
            }

            if (known.Count == 1 && (single < 0 || known.FirstEvent < classes[single].FirstEvent))
                single = i;
        }

        var added = new StepClass
        {
            Step = step,
            FirstSlack = slack,
            FirstEvent = events.Count,
        };
        if (classes.Count < Timeline.MostRecurringSteps)
        {
            classes.Add(added);
            return (short)(classes.Count - 1);
        }

        if (single >= 0)
        {
            events[classes[single].FirstEvent] = events[classes[single].FirstEvent] with { Slot = -1 };
            classes[single] = added;
        }

        return (short)single;
    }

    private Timeline Complete(Model model, RowTable table)
    {
        int[] firstSlots = new int[slots.Length];
        for (int sensor = 0, next = equations.States.Length; sensor < slots.Length; next += slots[sensor++])
            firstSlots[sensor] = next;

        Dictionary<int, int> ranges = [];
        List<OpenWindow> windows = [];
        foreach (ref TimelineEvent happening in CollectionsMarshal.AsSpan(events))
        {
            if (happening.Kind is EventKind.Open or EventKind.Mean)
            {
                happening = happening with { Slot = (short)(firstSlots[happening.Sensor] + happening.Slot) };
            }
            else if (happening.Kind == EventKind.Advance && (happening.Slot < 0 || classes[happening.Slot].Count == 1))
            {
                happening = happening with { Slot = -1 };
                CollectionsMarshal.GetValueRefOrAddDefault(ranges, Timeline.RangeOf(happening.Value), out _)++;
            }
            else if (happening.Kind == EventKind.Advance)
            {
                happening = happening with { Value = classes[happening.Slot].Step };
            }

            // A window's length is the sum of its steps as they now stand.
            if (OpenWindow.Follow(windows, happening) is { } elapsed)
                numbers[lengthPlaces.Dequeue()] = elapsed;
        }

        for (int i = 1; i < blocks.Count; i++)
        {
            int period = Period(blocks[i]);
            blocks[i] = blocks[i] with
            {
                Period = period,
                Continues =
                    period > 0 && period == blocks[i - 1].Period && Repeats(blocks[i].FirstEvent, blocks[i].FirstEvent + period, period),
            };
        }

        return new()
        {
            Model = model,
            Table = table,
            FirstInputs = firstInputs,
            Events = [.. events],
            Rows = [.. rows],
            Numbers = [.. numbers],
            Blocks = [.. blocks],
            Slots = slots,
            StepRanges = ranges,
            MostReadingsInBlock = mostReadings,
            ReachesLimit = reachesLimit,
            Decoder = new(equations.DriveCount, equations.SignalCount, readingNumbers),
        };
    }

    private int Period(TimelineBlock within)
    {
        int length = within.EndEvent - within.FirstEvent;
        for (int period = 1; 4 * period <= length; period++)
        {
            if (length % period == 0 && Repeats(within.FirstEvent + period, within.EndEvent, period))
                return period;
        }

        return 0;
    }

    private bool Repeats(int first, int end, int period)
    {
        for (int at = first; at < end; at++)
        {
            TimelineEvent now = events[at],
                before = events[at - period];
            if (now.Kind != before.Kind || now.Sensor != before.Sensor || now.Slot != before.Slot || now.Slot < 0)
                return false;
        }

        return true;
    }

    private sealed class StepClass
    {
        public double Step { get; set; }

        public double Weight { get; set; } = 1;

        public int Count { get; set; } = 1;

        public double FirstSlack { get; init; }

        public int FirstEvent { get; init; }
    }
}
