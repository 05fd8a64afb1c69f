using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The extended filter in covariance form, which integrates P itself and so needs neither F nor a factor of Q. It also serves a linear
/// model whose readings reach a limit. A reading magnifies the integration's error as much as it shrinks a variance, so the
/// tolerance follows that, and a block that outruns it is left to the careful filter.
/// </summary>
internal sealed unsafe class ExtendedKernel<T> : BlockFilter<T>
    where T : unmanaged, IScalar<T>
{
    // The error estimate allowed between two instants, as a share of the sds. The errors of many readings mostly cancel in their sum,
    // so it grows with their number, between the least and the most.
    private const double ToleranceForReading = 1e-6;
    private const double LeastTolerance = 1e-5;
    private const double MostTolerance = 1e-3;

    // It holds while readings shrink no variance below this share.
    private const double MildShrinking = 0.05;

    // A block may shrink a variance this many times more than the tolerance was set for, but never below the last share.
    private const double Surprise = 10;
    private const double LeastShare = 1e-6;

    private readonly Equations equations;
    private readonly PathLayout layout;
    private readonly Gauges<T> gauges;
    private readonly Walls<T> walls;
    private readonly Integrator<T>? path;
    private readonly ExactSteps? exact;
    private readonly T[] shared;

    // By row and column, where the covariance has that entry.
    private readonly int[] places;
    private readonly int[] openCounts;
    private readonly int[] jumping;
    private readonly int drives;
    private double expectedShare = 1;
    private double leastShare;

    /// <param name="timeline">The recorded log.</param>
    /// <param name="symbols">The parameters' values.</param>
    /// <param name="arena">Where to take memory from.</param>
    public ExtendedKernel(Timeline timeline, T[] symbols, Arena arena)
        : base(timeline)
    {
        equations = timeline.Equations;
        (gauges, walls, openCounts, drives) = (
            new(equations, symbols),
            new(equations, symbols),
            new int[timeline.Slots.Length],
            equations.DriveCount
        );
        if (equations.Structure.HasLinearFlow)
            exact = new(new(new(equations.Structure.FlowAlone, symbols, timeline.Slots)), timeline, arena);
        else
            path = new(equations, symbols, equations.Structure.IsCertain ? PathForm.Mean : PathForm.Covariance, timeline.Slots)
            {
                Remembers = true,
            };
        layout = path?.Layout ?? exact!.Layout;
        (shared, places) = (
            new T[layout.Rows],
            [.. Enumerable.Range(0, layout.Rows * layout.Rows).Select(at => layout.Covariance(at / layout.Rows, at % layout.Rows))]
        );
        jumping = [.. Enumerable.Range(0, States).Where(state => equations.States[state].Rate.Impulses.Length > 0)];
    }

    public override Span<T> State => (path is null ? exact!.Values : path.Values)[..layout.SwitchStart];

    public long Steps => path?.Steps ?? 0;

    public override void Load(CarefulFilter<T> careful, ReadOnlySpan<OpenWindow> slots)
    {
        base.Load(careful, slots);
        for (int sensor = 0; sensor < openCounts.Length; sensor++)
            Count(sensor, -openCounts[sensor]);
        foreach (OpenWindow window in slots)
            Count(window.Sensor, 1);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    protected override int Run(in TimelineBlock block, T* innovations, T* variances)
    {
        path?.Scale.Tolerance =
            Math.Clamp(ToleranceForReading * Timeline.Blocks[^1].FirstReading, LeastTolerance, MostTolerance)
            * Math.Min(1, expectedShare / MildShrinking);
        leastShare = 1;
        var handler = new Handler(this, innovations, variances);
        (EventDecoder decoder, bool isSound) = (Timeline.Decoder, true);
        fixed (TimelineEvent* events = Timeline.Events)
        fixed (double* all = Timeline.Numbers)
        {
            double* numbers = all + block.FirstNumber;
            for (int at = block.FirstEvent; at < block.EndEvent && isSound; at++)
                isSound = decoder.Decode(events[at], ref numbers, ref handler);
        }

        isSound &= Spans.AreFinite<T>(State) && (path is null || leastShare * Surprise >= Math.Min(expectedShare, MildShrinking));
        expectedShare = Math.Max(LeastShare, leastShare);
        return isSound ? handler.Count : -1;
    }

    protected override int Place(int i, int j) => layout.Covariance(i, j);

    private void Count(int sensor, int change) => path?.Field.SetOpen(sensor, (openCounts[sensor] += change) > 0);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Advance(in TimelineEvent step, double* values)
    {
        if (path is null)
        {
            exact!.Advance(step, values);
            return;
        }

        if (equations.DynamicRequirements.Length + jumping.Length > 0)
            Jump(new(values, drives));
        path.Run(step.Value, new(values, drives));
    }

    /// <summary>x ← x + j(x) and P ← (I + J)·P·(I + J)ᵀ, for the impulses at the beginning of a step.</summary>
    private void Jump(ReadOnlySpan<double> inputs)
    {
        Span<T> state = State;
        StandAt(state, inputs);
        gauges.Check(equations.DynamicRequirements);
        T[]? flow = null;
        foreach (int row in jumping)
        {
            if (!equations.States[row].Rate.HasImpulseIn(inputs))
                continue;
            ReadOnlySpan<T> jump = gauges.Jump(row);
            state[row] = walls.Inside(row, state[row] + jump[Gauge.Value]);
            foreach ((int at, int column) in layout.Form == PathForm.Mean ? [] : gauges.All.States[row].Uses.Index())
            {
                flow ??=
                [
                    .. Enumerable.Range(0, layout.Rows * layout.Rows).Select(entry => T.From(entry % (layout.Rows + 1) == 0 ? 1 : 0)),
                ];
                flow[column * layout.Rows + row] += jump[Gauge.FirstSlope + at];
            }
        }

        if (flow is not null)
            Sandwich(layout, flow, state, new T[flow.Length]);
    }

    /// <summary>P ← F·P·Fᵀ, given F by columns.</summary>
    private static void Sandwich(PathLayout layout, ReadOnlySpan<T> flow, Span<T> state, Span<T> product)
    {
        int size = layout.Rows;
        product.Clear();
        for (int i = 0; i < size; i++)
        {
            for (int k = 0; k < size; k++)
                Spans.AddScaled(product.Slice(i * size, size), state[layout.Covariance(i, k)], flow[(k * size)..]);
        }

        state[layout.CovarianceStart..layout.SwitchStart].Clear();
        for (int i = 0; i < size; i++)
        {
            for (int k = 0; k < size; k++)
                Spans.AddScaled<T>(state.Slice(layout.Covariance(i, 0), i + 1), flow[k * size + i], product[(k * size)..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void StandAt(ReadOnlySpan<T> state, ReadOnlySpan<double> inputs)
    {
        gauges.SetInputs(inputs);
        Span<T> states = gauges.States;
        for (int k = 0; k < states.Length; k++)
            states[k] = state[k];
    }

    /// <summary>Makes a row independent of the others, with mean zero.</summary>
    private void Reset(int row, T variance)
    {
        Span<T> state = State;
        state[row] = default;
        for (int other = 0; layout.Form != PathForm.Mean && other < layout.Rows; other++)
            state[layout.Covariance(row, other)] = other == row ? variance : default;
    }

    private void Redraw(double interval, double* inputs)
    {
        for (int state = States - 1; state >= 0 && equations.States[state].Start == StartKind.Held; state--)
        {
            StandAt(State, new(inputs, equations.SignalCount));
            Reset(state, gauges.DrawVariance(state, interval));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Read(in TimelineEvent reading, double length, ReadOnlySpan<double> inputs, T* innovationOut, T* varianceOut)
    {
        // b = P·hᵀ, s = h·b + r
        Span<T> state = path is null ? exact!.Values : path.Values;
        StandAt(state, inputs);
        bool isMean = reading.Kind == EventKind.Mean,
            isSpread = layout.Form != PathForm.Mean;
        ReadOnlySpan<T> read = gauges.Sense(reading.Sensor, isMean, length);
        (T noise, T predicted) = (read[Gauge.Variance], isMean ? state[reading.Slot] * (1 / length) : read[Gauge.Value]);
        int slot = reading.Slot;
        ReadOnlySpan<int> uses = isMean ? new ReadOnlySpan<int>(in slot) : gauges.All.Sensors[reading.Sensor].Uses;
        ReadOnlySpan<T> slopes = isMean ? [T.From(1 / length)] : read[Gauge.FirstSlope..];
        T variance = noise;
        double terms = 0;
        if (isSpread && !uses.IsEmpty)
            variance += Spread(state, uses, slopes, out terms);
        if (isMean)
            Count(reading.Sensor, -1);
        double share = double.MinNative(noise.Value / variance.Value, variance.Value / (terms + noise.Value));
        leastShare = double.MinNative(leastShare, share);
        if (!(share > LeastShare) || Certainty.IsCertain(variance.Value))
            return false;

        SensorRange range = equations.Sensors[reading.Sensor].Range;
        T innovation = T.From(range.Nearest(reading.Value, predicted.Value)) - predicted;
        (*innovationOut, *varianceOut) = (innovation, variance);
        if (range.IsAtLimit(reading.Value))
        {
            var saturation = Saturation<T>.Of(range, reading.Value, predicted, variance);
            (*innovationOut, *varianceOut) = Saturation<T>.AsDensity(saturation.LogProbability);
            isSpread &= double.IsFinite(saturation.Widening.Value);
            (innovation, variance) = (saturation.Innovation, variance + variance * saturation.Widening);
        }

        // x ← x + b·e/s, P ← P − b·bᵀ/s
        T inverse = T.From(1) / variance;
        if (isSpread && !uses.IsEmpty)
            Update(state, innovation, inverse);

        walls.Confine(state);
        return true;
    }

    /// <summary>Fills b = P·hᵀ, and gives h·b with the size of its terms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private T Spread(Span<T> state, ReadOnlySpan<int> uses, ReadOnlySpan<T> slopes, out double terms)
    {
        ref T covariance = ref state[0];
        T[] b = shared;
        for (int i = 0; i < b.Length; i++)
        {
            ref int row = ref places[i * b.Length];
            T sum = default;
            for (int at = 0; at < uses.Length; at++)
                sum = T.MultiplyAdd(slopes[at], Unsafe.Add(ref covariance, Unsafe.Add(ref row, uses[at])), sum);
            b[i] = sum;
        }

        T variance = default;
        terms = 0;
        for (int at = 0; at < uses.Length; at++)
        {
            variance = T.MultiplyAdd(slopes[at], b[uses[at]], variance);
            terms += slopes[at].Value * state[places[uses[at] * (b.Length + 1)]].Value * slopes[at].Value;
        }

        return variance;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Update(Span<T> state, T innovation, T inverse)
    {
        ref T entry = ref state[layout.CovarianceStart];
        T[] b = shared;
        for (int i = 0; i < b.Length; i++)
        {
            T gain = b[i] * inverse;
            state[i] = T.MultiplyAdd(gain, innovation, state[i]);
            gain = -gain;
            for (int j = 0; j <= i; j++, entry = ref Unsafe.Add(ref entry, 1))
                entry = T.MultiplyAdd(gain, b[j], entry);
        }
    }

    private struct Handler(ExtendedKernel<T> kernel, T* innovations, T* variances) : IEventHandler
    {
        public int Count { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Advance(in TimelineEvent step, double* drives) => kernel.Advance(step, drives);

        public readonly void Open(in TimelineEvent opening)
        {
            kernel.Reset(opening.Slot, default);
            kernel.Count(opening.Sensor, 1);
        }

        public readonly void Redraw(double interval, double* inputs) => kernel.Redraw(interval, inputs);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount) =>
            kernel.Read(reading, length, new(inputs, inputCount), innovations + Count, variances + Count++);

        public readonly void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount) =>
            kernel.Count(reading.Sensor, reading.Window >= 0 ? -1 : 0);
    }

    /// <summary>The mean and the covariance of a linear flow, stepped by its transitions.</summary>
    private sealed class ExactSteps
    {
        private readonly TransitionLayout block;
        private readonly StepTable<T> steps;
        private readonly T[] product;

        public ExactSteps(Transitions<T> transitions, Timeline timeline, Arena arena)
        {
            (block, steps) = (transitions.Layout, new(transitions, timeline, arena));
            Layout = new(PathForm.Covariance, transitions.System.States, block.Size, 0);
            (Values, product) = (new T[Layout.Length], new T[block.Size * block.Size]);
        }

        public PathLayout Layout { get; }

        public T[] Values { get; }

        // x ← F·x + G·drives + offset, P ← F·P·Fᵀ + Q
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Advance(in TimelineEvent step, double* drives)
        {
            var numbers = new ReadOnlySpan<T>(steps.Over(step, drives), block.Length);
            Span<T> mean = product.AsSpan(0, block.Size);
            numbers.Slice(block.OffsetStart, block.Size).CopyTo(mean);
            for (int k = 0; k < block.Size + block.Drives; k++)
                Spans.AddScaled(mean, k < block.Size ? Values[k] : T.From(drives[k - block.Size]), numbers[block.Flow(0, k)..]);
            mean.CopyTo(Values);
            Sandwich(Layout, numbers, Values, product);
            for (int i = 0; i < block.Size; i++)
                Spans.AddScaled(Values.AsSpan(Layout.Covariance(i, 0), i + 1), T.From(1), numbers[block.Noise(i, 0)..]);
        }
    }
}
