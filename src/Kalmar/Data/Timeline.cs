using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

internal enum EventKind : byte
{
    Advance,
    Snapshot,
    Mean,
    Open,
    Discard,
    Redraw,
}

/// <summary>One recorded call to a sink. What does not fit follows in <see cref="Timeline.Numbers"/>.</summary>
/// <param name="Kind">Which call.</param>
/// <param name="Sensor">Whose reading or window it is.</param>
/// <param name="Slot">A window's place in the state vector, or for a step its index among the recurring ones (else −1).</param>
/// <param name="Window">A closing window's place among the open ones.</param>
/// <param name="Value">The step, the reading or the interval.</param>
internal readonly record struct TimelineEvent(EventKind Kind, byte Sensor, short Slot, short Window, double Value);

/// <summary>A window that a replay has opened and not yet closed.</summary>
internal record struct OpenWindow(int Sensor, int Slot, double Elapsed)
{
    /// <summary>Brings a list of open windows past an event. If that closes one, gives the time it was open.</summary>
    public static double? Follow(List<OpenWindow> windows, in TimelineEvent happening)
    {
        if (happening.Kind == EventKind.Open)
        {
            windows.Add(new(happening.Sensor, happening.Slot, 0));
        }
        else if (happening.Kind == EventKind.Advance)
        {
            foreach (ref OpenWindow window in CollectionsMarshal.AsSpan(windows))
                window.Elapsed += happening.Value;
        }
        else if (happening.Kind is EventKind.Mean or EventKind.Discard && happening.Window >= 0)
        {
            double elapsed = windows[happening.Window].Elapsed;
            windows.RemoveAt(happening.Window);
            return elapsed;
        }

        return null;
    }
}

/// <summary>A hundred or so instants: the unit in which the fast filter works and is checked.</summary>
/// <param name="FirstEvent">Its first event, which after the first block is a step.</param>
/// <param name="EndEvent">The next block's first.</param>
/// <param name="FirstNumber">Where its numbers begin.</param>
/// <param name="FirstReading">How many readings come before it.</param>
/// <param name="LongestEvent">Its longest step, or −1.</param>
/// <param name="LongestNumber">Where that step's drives begin.</param>
internal readonly record struct TimelineBlock(
    int FirstEvent,
    int EndEvent,
    int FirstNumber,
    int FirstReading,
    int LongestEvent,
    int LongestNumber
)
{
    /// <summary>The number of events after which its pattern of steps and sensors repeats, or 0 if it does not.</summary>
    public int Period { get; init; }

    /// <summary>Whether it carries on the previous block's pattern.</summary>
    public bool Continues { get; init; }
}

/// <summary>A walk through a log, recorded flat so that each pass of a fit replays it without deciding anything again.</summary>
internal sealed class Timeline
{
    public const int MostRecurringSteps = 32;

    // A timeline depends on no fitted value, so every pass of a fit and every call for a likelihood shares it. It lives as long as its log.
    private static readonly ConditionalWeakTable<Dataset, Timeline> LastRecorded = [];

    public required Model Model { get; init; }

    public Equations Equations => Model.Equations;

    public required RowTable Table { get; init; }

    public required double[] FirstInputs { get; init; }

    public required TimelineEvent[] Events { get; init; }

    /// <summary>Each event's row, for messages.</summary>
    public required int[] Rows { get; init; }

    /// <summary>After a step its drives; after a redraw its inputs; after a reading its length, if it has one, and its inputs, if it needs them.</summary>
    public required double[] Numbers { get; init; }

    public required TimelineBlock[] Blocks { get; init; }

    /// <summary>By sensor, the most windows that are open at once.</summary>
    public required int[] Slots { get; init; }

    /// <summary>How many of the steps that do not recur fall in each range of <see cref="RangeOf"/>.</summary>
    public required Dictionary<int, int> StepRanges { get; init; }

    public required int MostReadingsInBlock { get; init; }

    /// <summary>Whether any reading is at its sensor's limit.</summary>
    public required bool ReachesLimit { get; init; }

    public required EventDecoder Decoder { get; init; }

    /// <summary>Numbers the quarters of each octave, from a double's exponent and first two bits.</summary>
    public static int RangeOf(double step) => (int)(BitConverter.DoubleToInt64Bits(step) >> 50);

    public static double RangeStart(int range) => BitConverter.Int64BitsToDouble((long)range << 50);

    /// <summary>The timeline of a model through a log. It is recorded only if the last one for that log was for other equations.</summary>
    public static Timeline Of(Model model, Dataset data)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        if (LastRecorded.TryGetValue(data, out Timeline? last) && ReferenceEquals(last.Equations, model.Equations))
            return last;
        Timeline recorded = TimelineRecorder.Record(model, data);
        LastRecorded.AddOrUpdate(data, recorded);
        return recorded;
    }

    public unsafe void Replay(int blockIndex, ITimelineSink sink)
    {
        TimelineBlock block = Blocks[blockIndex];
        var relay = new Relay(this, sink) { At = block.FirstEvent };
        try
        {
            if (blockIndex == 0)
                sink.Start(FirstInputs);
            fixed (double* all = Numbers)
            {
                for (double* numbers = all + block.FirstNumber; relay.At < block.EndEvent; relay.At++)
                    Decoder.Decode(Events[relay.At], ref numbers, ref relay);
            }
        }
        catch (KalmarException error)
        {
            throw Table.Locate(error, relay.At < Rows.Length ? Rows[relay.At] : 0);
        }
    }

    /// <summary>Turns events back into the calls that were recorded.</summary>
    private unsafe struct Relay(Timeline timeline, ITimelineSink sink) : IEventHandler
    {
        private readonly int drives = timeline.Equations.DriveCount;

        public int At { get; set; }

        public readonly void Advance(in TimelineEvent step, double* values)
        {
            sink.Finish(default, 0, 0);
            sink.Advance(step.Value, new(values, drives));
        }

        public readonly void Open(in TimelineEvent opening) => sink.Open(opening.Sensor);

        public readonly void Redraw(double interval, double* inputs) => sink.Redraw(interval, new(inputs, timeline.Equations.SignalCount));

        public readonly bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount)
        {
            sink.Read(new(reading.Sensor, timeline.Rows[At], reading.Value, reading.Window, length), new(inputs, inputCount));
            return true;
        }

        public readonly void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount) =>
            Read(reading, length, inputs, inputCount);
    }
}
