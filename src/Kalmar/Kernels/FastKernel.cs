using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The fast filter's arithmetic, written once. The JIT makes a copy for each scalar, register width and number of states, in
/// which every loop bound is a constant. All of it is "row += number · row", so it allocates and shuffles nothing.
/// </summary>
internal sealed unsafe partial class FastKernel<T, TPack, TSize> : FastFilter<T>
    where T : unmanaged, IScalar<T>
    where TPack : unmanaged, IPack<TPack, T>
    where TSize : struct, ISize
{
    private readonly int size;
    private readonly int drives;
    private readonly TPack* product;
    private readonly TPack* shared;
    private readonly TPack* zeros;
    private readonly Sensor* sensors;
    private readonly SteadyCycle<T> steady;

    public FastKernel(Transitions<T> transitions, Timeline timeline, Arena arena)
        : base(transitions, timeline, arena)
    {
        (size, drives) = (Layout.Size, Layout.Drives);
        product = arena.Take<TPack>(Size * Packs);
        zeros = arena.Take<TPack>(Size * Packs);
        shared = arena.Take<TPack>(Packs);
        sensors = arena.Take<Sensor>(timeline.Slots.Length);
        Equations equations = timeline.Equations;
        FirstHeld = Array.FindLastIndex(equations.States, state => state.Start != StartKind.Held) + 1;
        for (int index = 0; index < timeline.Slots.Length; index++)
        {
            sensors[index] = new()
            {
                Gains = arena.Take<TPack>(Packs),
                Range = equations.Sensors[index].Range,
                IsPlain =
                    !equations.ReadingUsesInputs(index)
                    && !(equations.Sensors[index].Window != WindowKind.None && equations.Sampling == Sampling.Snapshot),
            };
            Refresh(index, 0, []);
        }

        steady = SteadyCycle<T>.Create(System, timeline, Layout, Steps, arena);
    }

    /// <summary>The states that are drawn anew in each row come last, from this one on.</summary>
    private int FirstHeld { get; }

    private int Size
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => TSize.Value > 0 ? TSize.Value : size;
    }

    private int Packs
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (Size + TPack.Width - 1) / TPack.Width;
    }

    private int Stride
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Packs * TPack.Width;
    }

    private int StatePacks
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (Size + 1) * Packs;
    }

    public override void Restart()
    {
        base.Restart();
        steady.Leave();
    }

    protected override int Run(in TimelineBlock block, T* innovations, T* variances)
    {
        fixed (TimelineEvent* events = Timeline.Events)
        fixed (double* numbers = Timeline.Numbers)
        {
            int taken = steady.TryRun(block, events, numbers, Mean, innovations, variances);
            WasSteady = taken >= 0;
            if (WasSteady)
                return taken;

            BeginWatch();
            double* next = numbers + block.FirstNumber;
            TimelineEvent* end = events + block.EndEvent,
                lastCycle = end - steady.Length(block);
            int count = Filter(events + block.FirstEvent, lastCycle, ref next, innovations, variances, null);
            if (count >= 0 && lastCycle < end)
            {
                double* cycleNumbers = next;
                int more = Filter(lastCycle, end, ref next, innovations + count, variances + count, (TPack*)steady.Watch(Covariance));
                if (more >= 0)
                    steady.EnterIfSettled(
                        Covariance,
                        new(lastCycle, (int)(end - lastCycle)),
                        cycleNumbers,
                        (int)(next - cycleNumbers),
                        new(variances + count, more)
                    );
                count = more < 0 ? -1 : count + more;
            }

            return EndWatch(block, numbers) ? count : -1;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private int Filter(TimelineEvent* next, TimelineEvent* end, ref double* position, T* innovations, T* variances, TPack* keptGains)
    {
        double* numbers = position;
        EventDecoder decoder = Timeline.Decoder;
        var handler = new Handler(this, innovations, variances, keptGains);
        for (; next < end; next++)
        {
            if (!decoder.Decode(*next, ref numbers, ref handler))
                return -1;
        }

        position = numbers;
        return handler.Count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Advance(TPack* block, double* values)
    {
        AdvanceMean(block, values);

        // P ← F·(P·Fᵀ) + Q
        TPack* noise = block + (Size + drives + 1) * Packs;
        if (typeof(T) == typeof(Real) && TSize.Value is > 0 and <= 4 && Packs == 1)
        {
            SandwichInRegisters(block, noise);
        }
        else
        {
            MultiplyRight(block);
            MultiplyLeft((T*)block, noise);
        }

        double* peaks = Peaks;
        T* covariance = Covariance;
        for (int i = 0; i < Size; i++, peaks++, covariance += Stride + 1)
            *peaks = double.MaxNative(*peaks, covariance->Value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AdvanceMean(TPack* block, double* values)
    {
        // x ← F·x + G·drives + offset
        T* mean = Mean;
        TPack* inputs = block + Size * Packs,
            offset = inputs + drives * Packs;
        for (nint pack = 0; pack < Packs; pack++)
        {
            TPack sum = offset[pack];
            double* value = values;
            for (TPack* input = inputs + pack; input < offset; input += Packs)
                sum = TPack.AddKnown(*value++, *input, sum);
            (Packs == 1 ? (TPack*)mean : shared)[pack] =
                typeof(T) == typeof(Real) ? Combine(mean, block + pack) + sum : Combine(mean, 1, block + pack, sum, Size);
        }

        for (int pack = 0; Packs > 1 && pack < Packs; pack++)
            ((TPack*)mean)[pack] = shared[pack];
    }

    // The JIT stops inlining in a method with many temporaries, and then every operation is a call.
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private bool Read(in TimelineEvent reading, Sensor* sensor, double length, T* innovationOut, T* varianceOut)
    {
        // b = P·hᵀ, s = h·b + r, e = y − h·x
        TPack* mean = (TPack*)Mean,
            covariance = (TPack*)Covariance,
            b = shared;
        T predicted,
            variance;
        if (reading.Kind == EventKind.Mean)
        {
            double scale = 1 / length;
            for (nint pack = 0; pack < Packs; pack++)
                b[pack] = TPack.AddKnown(scale, covariance[reading.Slot * Packs + pack], default);
            predicted = Mean[reading.Slot] * scale;
            variance = Covariance[reading.Slot * (Stride + 1)] * (scale * scale) + sensor->Variance;
            if (variance.Value < LeastShare * Peaks[reading.Slot] * scale * scale)
                return false;
        }
        else
        {
            TPack* gains = sensor->Gains;
            TPack signal = default,
                spread = default;
            for (nint pack = 0; pack < Packs; pack++)
            {
                // A sensor mostly reads one state, and with derivatives the zeros around that are worth skipping.
                TPack column = b[pack] =
                    typeof(T) == typeof(Real)
                        ? Combine((T*)gains, covariance + pack)
                        : Combine(
                            (T*)gains + sensor->First,
                            1,
                            covariance + sensor->First * Packs + pack,
                            default,
                            sensor->End - sensor->First
                        );
                if (typeof(T) == typeof(Dual) && (pack < sensor->First || pack >= sensor->End))
                    continue;
                spread = TPack.AddProducts(gains[pack], column, spread);
                signal = TPack.AddProducts(gains[pack], mean[pack], signal);
            }

            predicted = TPack.Sum(signal) + sensor->Feedthrough;
            variance = TPack.Sum(spread) + sensor->Variance;
        }

        // x ← x + b·e/s, P ← P − b·bᵀ/s
        T innovation = T.From(sensor->Range.Nearest(reading.Value, predicted.Value)) - predicted,
            inverse = T.From(-1) / variance;
        Condition(innovation, inverse);
        *innovationOut = innovation;
        *varianceOut = variance;
        LeastVariances[reading.Sensor] = double.MinNative(LeastVariances[reading.Sensor], variance.Value);
        return variance.Value > 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Condition(T innovation, T negatedInverse)
    {
        TPack* mean = (TPack*)Mean,
            covariance = (TPack*)Covariance,
            b = shared;
        nint packs = Packs;
        T step = innovation * -1.0;
        for (nint pack = 0; pack < Packs; pack++)
        {
            TPack negated = TPack.Multiply(negatedInverse, b[pack]);
            if (typeof(T) == typeof(Real))
            {
                AddToRows((T*)b, negated, covariance + pack);
            }
            else
            {
                for (nint i = pack; i < Size; i++)
                    covariance[pack * packs + i] = covariance[i * packs + pack] = TPack.MultiplyAdd(
                        ((T*)b)[i],
                        negated,
                        covariance[i * packs + pack]
                    );
            }

            mean[pack] = TPack.MultiplyAdd(step, negated, mean[pack]);
        }
    }

    /// <summary>Makes a state independent of the others, with mean zero.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private void Reset(int state, T variance)
    {
        for (int i = 0; i < Size; i++)
            Covariance[i * Stride + state] = default;
        for (nint pack = 0; pack < Packs; pack++)
            ((TPack*)Covariance)[state * Packs + pack] = default;
        Covariance[state * (Stride + 1)] = variance;
        Mean[state] = default;
        Peaks[state] = variance.Value;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Redraw(double interval, double* inputs)
    {
        Equations equations = System.Equations;
        System.SetInputs(new(inputs, equations.Inputs.Length), equations.DynamicRequirements);
        for (int state = States - 1; state >= FirstHeld; state--)
            Reset(state, System.DrawVariance(equations.States[state], interval));
    }

    private void Refresh(int index, double length, ReadOnlySpan<double> inputs)
    {
        Sensor* sensor = sensors + index;
        if (!inputs.IsEmpty)
            System.PrepareReading(index, inputs);
        if (inputs.IsEmpty || System.ReadingVaries(index))
        {
            ReadOnlySpan<T> gains = System.SensorStates(index);
            gains.CopyTo(new(sensor->Gains, Size));
            (sensor->First, sensor->End) = (0, gains.Length);
            while (sensor->End > 0 && Spans.IsZero(gains[sensor->End - 1]))
                sensor->End--;
            while (sensor->First < sensor->End && Spans.IsZero(gains[sensor->First]))
                sensor->First++;
        }

        sensor->Variance = System.ReadingVariance(index, length);
        sensor->Feedthrough = System.Feedthrough(index, inputs);
    }

    private struct Handler(FastKernel<T, TPack, TSize> kernel, T* innovations, T* variances, TPack* keptGains) : IEventHandler
    {
        public int Count { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Advance(in TimelineEvent step, double* drives) =>
            kernel.Advance((TPack*)kernel.Steps.Over(step, drives), drives);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Open(in TimelineEvent opening) => kernel.Reset(opening.Slot, default);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Redraw(double interval, double* inputs) => kernel.Redraw(interval, inputs);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount)
        {
            Sensor* sensor = kernel.sensors + reading.Sensor;
            if (!sensor->IsPlain)
                kernel.Refresh(reading.Sensor, length, new(inputs, inputCount));
            bool isSound = kernel.Read(reading, sensor, length, innovations + Count, variances + Count);
            for (int pack = 0; keptGains != null && pack < kernel.Packs; pack++)
                *keptGains++ = kernel.shared[pack];
            Count++;
            return isSound;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount) { }
    }

    private struct Sensor
    {
        public T Variance;
        public T Feedthrough;
        public TPack* Gains;
        public SensorRange Range;

        // The states outside of which all gains are zero.
        public int First;
        public int End;

        // Whether all the above holds for every reading.
        public bool IsPlain;
    }
}
