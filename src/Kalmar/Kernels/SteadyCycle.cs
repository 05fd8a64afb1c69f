using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>
/// The shortcut for regular, complete data. Once P comes back unchanged after a cycle of steps and readings, the gains repeat,
/// and the whole cycle is one constant linear map from the mean, the inputs and the readings to the next mean and the innovations.
/// </summary>
internal abstract unsafe class SteadyCycle<T>
    where T : unmanaged, IScalar<T>
{
    /// <summary>How many of a block's last events to watch as one cycle, or 0 if the shortcut cannot suit it.</summary>
    public abstract int Length(in TimelineBlock block);

    public abstract void Leave();

    /// <summary>Notes P before a cycle, and gives the place for that cycle's P·hᵀ rows.</summary>
    public abstract T* Watch(T* covariance);

    /// <summary>Builds the map if the cycle just filtered left P, and its derivatives, as they were.</summary>
    public abstract void EnterIfSettled(
        T* covariance,
        ReadOnlySpan<TimelineEvent> cycle,
        double* numbers,
        int numberCount,
        ReadOnlySpan<T> cycleVariances
    );

    /// <summary>Filters a block by the map and gives its number of readings, or −1 if the map does not hold for it.</summary>
    public abstract int TryRun(in TimelineBlock block, TimelineEvent* events, double* numbers, T* mean, T* innovationsOut, T* variancesOut);

    /// <summary>The map's rows are longer than the filter's, so it uses the widest register whatever the number of states.</summary>
    public static SteadyCycle<T> Create(LinearSystem<T> system, Timeline timeline, TransitionLayout layout, StepTable<T> steps, Arena arena)
    {
        object Make<TReal, TDual>()
            where TReal : unmanaged, IPack<TReal, Real>
            where TDual : unmanaged, IPack<TDual, Dual> => T.Lanes > 1 ? Typed<Dual, TDual>() : Typed<Real, TReal>();
        object Typed<TScalar, TPack>()
            where TScalar : unmanaged, IScalar<TScalar>
            where TPack : unmanaged, IPack<TPack, TScalar> =>
            new SteadyCycle<TScalar, TPack>(
                (LinearSystem<TScalar>)(object)system,
                timeline,
                layout,
                (StepTable<TScalar>)(object)steps,
                arena
            );
        return (SteadyCycle<T>)(
            Vector512.IsHardwareAccelerated ? Make<Pack8, DualPack8>()
            : Vector256.IsHardwareAccelerated ? Make<Pack4, DualPack4>()
            : Make<Pack2, DualPack2>()
        );
    }
}

/// <inheritdoc/>
internal sealed unsafe class SteadyCycle<T, TPack>(
    LinearSystem<T> system,
    Timeline timeline,
    TransitionLayout layout,
    StepTable<T> steps,
    Arena arena
) : SteadyCycle<T>
    where T : unmanaged, IScalar<T>
    where TPack : unmanaged, IPack<TPack, T>
{
    // A longer cycle's map would cost more than the filter it replaces.
    private const int LongestCycle = 48;

    // The textbook samplings' variances depend on intervals that the pattern of events does not show.
    private readonly bool isPossible =
        system.Equations.Sampling == Sampling.Exact
        && !system.DynamicsVary
        && system.Equations.Sensors.All(sensor => sensor.Range.Turn == 0)
        && !Enumerable.Range(0, timeline.Slots.Length).Any(system.ReadingVaries)
        && !system.Equations.States.Any(state => state.Start == StartKind.Held && state.Variance.Uses(system.Equations.IsInput));

    private T* before;
    private T* gains;
    private T* variances;
    private T* scratch;
    private int* readingEvents;

    // One row for each state, each number, each reading and the constant 1: what it adds to the next mean and the innovations.
    private T* map;
    private int mapCapacity;
    private int cycleEvents;
    private int cycleNumbers;
    private int cycleReadings;
    private int width;
    private bool isActive;

    // Each use of the map must wait for the last, so it covers as many periods as leave its rows no longer.
    public override int Length(in TimelineBlock block)
    {
        if (!isPossible || block.Period is 0 or > LongestCycle)
            return 0;
        int readings = 0,
            periods = (block.EndEvent - block.FirstEvent) / block.Period;
        foreach (TimelineEvent happening in timeline.Events.AsSpan(block.FirstEvent, block.Period))
            readings += happening.Kind is EventKind.Snapshot or EventKind.Mean ? 1 : 0;
        int repeats = Math.Min(LongestCycle / block.Period, readings == 0 ? 1 : (Padded(layout.Size + readings) - layout.Size) / readings);
        while (periods % repeats != 0)
            repeats--;
        return repeats * block.Period;
    }

    public override void Leave() => isActive = false;

    public override T* Watch(T* covariance)
    {
        if (before == null)
        {
            before = arena.Take<T>(layout.Size * layout.Stride);
            gains = arena.Take<T>(LongestCycle * layout.Stride);
            variances = arena.Take<T>(LongestCycle);
            scratch = arena.Take<T>(2 * (layout.Stride + LongestCycle + TPack.Width));
            readingEvents = arena.Take<int>(LongestCycle);
        }

        new Span<T>(covariance, layout.Size * layout.Stride).CopyTo(new(before, layout.Size * layout.Stride));
        return gains;
    }

    public override void EnterIfSettled(
        T* covariance,
        ReadOnlySpan<TimelineEvent> cycle,
        double* numbers,
        int numberCount,
        ReadOnlySpan<T> cycleVariances
    )
    {
        for (int lane = 0; lane < T.Lanes; lane++)
        {
            double change = 0,
                magnitude = 0;
            for (int i = 0; i < layout.Size; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    int at = i * layout.Stride + j;
                    double scale =
                        Math.Sqrt(Math.Abs(before[i * (layout.Stride + 1)].Value) + 1e-300)
                        * Math.Sqrt(Math.Abs(before[j * (layout.Stride + 1)].Value) + 1e-300);
                    change = Math.Max(change, Math.Abs(((double*)(covariance + at))[lane] - ((double*)(before + at))[lane]) / scale);
                    magnitude = Math.Max(magnitude, Math.Abs(((double*)(before + at))[lane]) / scale);
                }
            }

            if (!(change <= (lane == 0 ? 16 * Real.Epsilon : 1e-12) * magnitude))
                return;
        }

        Build(cycle, numbers, numberCount, cycleVariances);
    }

    // Once hot, the JIT would copy this into its caller, run out of room there, and make every operation a call.
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public override int TryRun(in TimelineBlock block, TimelineEvent* events, double* numbers, T* mean, T* innovationsOut, T* variancesOut)
    {
        if (!(isActive = isActive && block.Continues && (block.EndEvent - block.FirstEvent) % cycleEvents == 0))
            return -1;
        int size = layout.Size,
            packs = width / TPack.Width,
            known = cycleNumbers,
            readings = cycleReadings,
            period = cycleEvents,
            count = 0;
        T* now = scratch,
            next = scratch + width;
        int* places = readingEvents;
        TPack* stateRows = (TPack*)map,
            numberRows = stateRows + size * packs,
            readingRows = numberRows + known * packs,
            constant = readingRows + readings * packs;
        new Span<T>(mean, size).CopyTo(new(now, size));
        numbers += block.FirstNumber;
        for (
            TimelineEvent* cycle = events + block.FirstEvent, end = events + block.EndEvent;
            cycle < end;
            cycle += period, numbers += known
        )
        {
            for (int pack = 0; pack < packs; pack++)
            {
                TPack sum = constant[pack];
                for (int i = 0; i < known; i++)
                    sum = TPack.AddKnown(numbers[i], numberRows[i * packs + pack], sum);
                for (int i = 0; i < readings; i++)
                    sum = TPack.AddKnown(cycle[places[i]].Value, readingRows[i * packs + pack], sum);

                // The mean comes last, because only it has to wait for the cycle before.
                for (int i = 0; i < size; i++)
                    sum = TPack.MultiplyAdd(now[i], stateRows[i * packs + pack], sum);
                ((TPack*)next)[pack] = sum;
            }

            for (int i = 0; i < readings; i++, count++)
            {
                innovationsOut[count] = next[size + i];
                variancesOut[count] = variances[i];
            }

            T* done = now;
            now = next;
            next = done;
        }

        // If the mean overflowed, the full filter takes the block and finds out why.
        if (!(isActive = Spans.AreFinite<T>(new(now, size))))
            return -1;
        new Span<T>(now, size).CopyTo(new(mean, size));
        return count;
    }

    /// <summary>Runs the mean's equations on each row of the map at once.</summary>
    private void Build(ReadOnlySpan<TimelineEvent> cycle, double* numbers, int numberCount, ReadOnlySpan<T> cycleVariances)
    {
        (cycleEvents, cycleNumbers, cycleReadings) = (cycle.Length, numberCount, cycleVariances.Length);
        cycleVariances.CopyTo(new(variances, cycleReadings));
        width = Padded(layout.Size + cycleReadings);
        int rows = layout.Size + cycleNumbers + cycleReadings + 1;
        if (rows * width > mapCapacity)
            map = arena.Take<T>(mapCapacity = rows * width);
        new Span<T>(map, rows * width).Clear();
        for (int i = 0; i < layout.Size; i++)
            Row(i)[i] = T.From(1);
        var builder = new Builder(this, numbers, rows);
        for (; builder.At < cycle.Length; builder.At++)
            timeline.Decoder.Decode(cycle[builder.At], ref numbers, ref builder);
        isActive = true;
    }

    private static int Padded(int length) => (length + TPack.Width - 1) / TPack.Width * TPack.Width;

    private Span<T> Row(int row) => new(map + row * width, width);

    private void Clear(int state, int rows)
    {
        for (int row = 0; row < rows; row++)
            Row(row)[state] = default;
    }

    private void ClearHeld(int rows)
    {
        for (int state = 0; state < system.States; state++)
        {
            if (system.Equations.States[state].Start == StartKind.Held)
                Clear(state, rows);
        }
    }

    private void Advance(in TimelineEvent step, double* drives, int rows, int firstDrive)
    {
        T* block = steps.Over(step, drives);
        int size = layout.Size;
        Span<T> next = new(scratch, size);
        for (int row = 0; row < rows; row++)
        {
            next.Clear();
            for (int k = 0; k < size; k++)
                Spans.AddScaled(next, Row(row)[k], new(block + layout.Flow(0, k), size));
            next.CopyTo(Row(row));
        }

        for (int drive = 0; drive < layout.Drives; drive++)
            Spans.AddScaled(Row(size + firstDrive + drive)[..size], T.From(1), new(block + layout.Drive(0, drive), size));
        Spans.AddScaled(Row(rows - 1)[..size], T.From(1), new(block + layout.OffsetStart, size));
    }

    private void Read(TimelineEvent happening, double length, int rows, int reading, int firstInput, int inputs)
    {
        int size = layout.Size,
            innovation = size + reading;
        for (int row = 0; row < rows; row++)
            Row(row)[innovation] = -(
                happening.Kind == EventKind.Mean
                    ? Row(row)[happening.Slot] * (1 / length)
                    : Spans.Dot(system.SensorStates(happening.Sensor), Row(row))
            );
        Row(size + cycleNumbers + reading)[innovation] += T.From(1);
        if (happening.Kind == EventKind.Snapshot)
        {
            ReadOnlySpan<T> feedthrough = system.SensorInputs(happening.Sensor);
            for (int input = 0; input < inputs; input++)
                Row(size + firstInput + input)[innovation] -= feedthrough[input];
            Row(rows - 1)[innovation] -= feedthrough[^1];
        }

        for (int row = 0; row < rows; row++)
            Spans.AddScaled(Row(row)[..size], Row(row)[innovation] / variances[reading], new(gains + reading * layout.Stride, size));
    }

    /// <summary>Applies a cycle's events to the map. A number's place among the cycle's numbers picks its row.</summary>
    private struct Builder(SteadyCycle<T, TPack> cycle, double* first, int rows) : IEventHandler
    {
        private int readings;

        public int At { get; set; }

        public readonly void Advance(in TimelineEvent step, double* drives) => cycle.Advance(step, drives, rows, (int)(drives - first));

        public readonly void Open(in TimelineEvent opening) => cycle.Clear(opening.Slot, rows);

        public readonly void Redraw(double interval, double* inputs) => cycle.ClearHeld(rows);

        public bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount)
        {
            cycle.readingEvents[readings] = At;
            cycle.Read(reading, length, rows, readings++, (int)(inputs - first), inputCount);
            return true;
        }

        public readonly void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount) { }
    }
}
