using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// One pass over a timeline that yields the counted readings' innovations and variances, a block at a time. It uses the fast
/// filter wherever that keeps its digits and the careful one elsewhere, so that nobody has to choose.
/// </summary>
internal sealed unsafe class InnovationPass<T> : IDisposable
    where T : unmanaged, IScalar<T>
{
    /// <summary>Stands for the sensor of a reading at a limit. Its results only give its likelihood, and it has no residual.</summary>
    public const int AtLimit = -1;

    // With more window states than this, the careful filter's few live rows are the cheaper way.
    private const int MostWindowStates = 128;

    private readonly Arena arena = new();
    private readonly Timeline timeline;
    private readonly T[] symbols;
    private readonly Transitions<T>? transitions;
    private readonly DelaySlopes<T>? delays;
    private readonly Collector careful;
    private readonly bool mayUseFast;
    private readonly T* innovations;
    private readonly T* variances;
    private readonly List<OpenWindow> openSlots = [];
    private BlockFilter<T>? fast;
    private T[] blockStart = [];
    private T[] previousStart = [];
    private int block = -1;
    private int count;
    private int slotsKnownAt;

    // The block at whose start the careful filter stands. The fast one has run all blocks since.
    private int carefulAt;

    /// <param name="timeline">The recorded log.</param>
    /// <param name="symbols">The parameters' values.</param>
    /// <param name="uncounted">Readings, by their place in the order of counting, that are used but left out of the results.</param>
    /// <param name="isCarefulOnly">Forbids the fast filter, to check it against the careful one.</param>
    public InnovationPass(Timeline timeline, T[] symbols, HashSet<int>? uncounted = null, bool isCarefulOnly = false)
    {
        Equations equations = timeline.Equations;
        equations.Check<T>(equations.Requirements, symbols);
        this.symbols = symbols;
        this.timeline = timeline = DelaySlopes<T>.TimelineAt(timeline, symbols);
        if (T.Lanes > 1 && equations.Inputs.Any(input => input.FittedDelay is not null))
            delays = new(timeline, symbols, (nearby, values) => Whole(nearby, values, uncounted));

        int size = equations.States.Length + timeline.Slots.Sum();
        mayUseFast = !isCarefulOnly && size > 0 && timeline.Slots.Sum() <= MostWindowStates;
        mayUseFast &= equations.Structure.IsLinear || equations.Method.Kind == FilterMethod.Extended;
        if (mayUseFast && equations.Structure.IsLinear && !timeline.ReachesLimit)
            transitions = new(new(equations, symbols, timeline.Slots), FastFilter<T>.StrideFor(size));
        careful = new(
            this,
            transitions is null ? DynamicsChoice.For(equations, symbols) : new ExactDynamics<T>(transitions),
            uncounted ?? []
        );
        innovations = arena.Take<T>(MostReadingsInBlock);
        variances = arena.Take<T>(MostReadingsInBlock);
    }

    public int MostReadingsInBlock => timeline.MostReadingsInBlock;

    /// <summary>A linear model's transitions, if the fast filter can use them.</summary>
    public Transitions<T>? Transitions => transitions;

    /// <summary>How many steps of integration have been tried so far.</summary>
    public long Steps => ((careful.Dynamics as ExtendedDynamics<T>)?.Integrator?.Steps ?? 0) + ((fast as ExtendedKernel<T>)?.Steps ?? 0);

    public Span<T> Innovations => new(innovations, count);

    public Span<T> Variances => new(variances, count);

    /// <summary>The readings so far that pinned an unknown start, were at a limit before that, or confirmed an exact prediction.</summary>
    public List<int> Spent { get; } = [];

    /// <summary>How many blocks so far the fast filter has done.</summary>
    public int FastBlocks { get; private set; }

    /// <summary>The sensor of each result in this block, or <see cref="AtLimit"/>.</summary>
    public IEnumerable<int> Sensors =>
        carefulAt > block
            ? careful.Sensors
            : timeline
                .Events[timeline.Blocks[block].FirstEvent..timeline.Blocks[block].EndEvent]
                .Where(happening => happening.Kind is EventKind.Snapshot or EventKind.Mean)
                .Select(happening =>
                    timeline.Equations.Sensors[happening.Sensor].Range.IsAtLimit(happening.Value) ? AtLimit : happening.Sensor
                );

    public bool MoveNext()
    {
        if (block + 1 == timeline.Blocks.Length)
            return false;
        block++;
        RunBlock();
        delays?.AddTo(Innovations, Variances);
        return true;
    }

    /// <summary>If the careful filter has done the last block and would hand over now, the state that the fast one would get; else empty.</summary>
    public ReadOnlySpan<T> Handover()
    {
        int next = block + 1;
        if (next == 0 || next == timeline.Blocks.Length || carefulAt != next || !SuitsFast(next))
            return [];
        Fast().Load(careful, OpenSlots(next));
        return Fast().State;
    }

    public void Dispose() => arena.Dispose();

    private static (List<Real> Innovations, List<Real> Variances) Whole(Timeline timeline, Real[] symbols, HashSet<int>? uncounted)
    {
        using var pass = new InnovationPass<Real>(timeline, symbols, uncounted);
        (List<Real> innovations, List<Real> variances) = ([], []);
        while (pass.MoveNext())
        {
            innovations.AddRange(pass.Innovations);
            variances.AddRange(pass.Variances);
        }

        return (innovations, variances);
    }

    private void RunBlock()
    {
        if (SuitsFast(block) && TryFast())
        {
            FastBlocks++;
            return;
        }

        // Digits may have been lost late in the previous block and shown only now, so that one is done again too.
        if (carefulAt < block - 1)
            fast!.Unload(previousStart, careful, OpenSlots(carefulAt = block - 1));
        for (; carefulAt <= block; carefulAt++)
        {
            count = 0;
            careful.Begin(timeline.Blocks[carefulAt].FirstReading);
            timeline.Replay(carefulAt, careful);
        }
    }

    private bool SuitsFast(int next) =>
        mayUseFast
        && (next > 0 || TryStart())
        && careful.Belief.Unknowns == 0
        && timeline.Blocks[next].FirstReading > careful.LastUncounted;

    /// <summary>A path costs the careful filter far more than the fast one, so that takes even the first block if it can.</summary>
    private bool TryStart()
    {
        try
        {
            if (transitions is null)
                careful.Start(timeline.FirstInputs);
            return transitions is null;
        }
        catch (KalmarException)
        {
            // The careful filter will meet the same fault, and can say in which row.
            return false;
        }
    }

    private BlockFilter<T> Fast()
    {
        if (fast is null)
        {
            fast = transitions is null
                ? new ExtendedKernel<T>(timeline, symbols, arena)
                : FastFilter<T>.Create(transitions, timeline, arena);
            (blockStart, previousStart) = (new T[fast.State.Length], new T[fast.State.Length]);
        }

        return fast;
    }

    private bool TryFast()
    {
        BlockFilter<T> filter = Fast();
        if (carefulAt == block)
            filter.Load(careful, OpenSlots(block));
        (blockStart, previousStart) = (previousStart, blockStart);
        filter.State.CopyTo(blockStart);
        return (count = filter.TryRun(timeline.Blocks[block], innovations, variances)) >= 0;
    }

    /// <summary>The slots of the windows that are open at the start of a block, oldest first. Blocks must be asked for in order.</summary>
    private ReadOnlySpan<OpenWindow> OpenSlots(int atBlock)
    {
        for (bool hasWindows = timeline.Slots.Sum() > 0; hasWindows && slotsKnownAt < timeline.Blocks[atBlock].FirstEvent; slotsKnownAt++)
            OpenWindow.Follow(openSlots, timeline.Events[slotsKnownAt]);
        return CollectionsMarshal.AsSpan(openSlots);
    }

    private sealed class Collector(InnovationPass<T> pass, IDynamics<T> dynamics, HashSet<int> uncounted) : CarefulFilter<T>(dynamics)
    {
        private int ordinal;

        public int LastUncounted { get; } = uncounted.Count > 0 ? uncounted.Max() : -1;

        public List<int> Sensors { get; } = [];

        public void Begin(int firstReading)
        {
            ordinal = firstReading;
            Sensors.Clear();
        }

        public override void Read(in Reading reading, ReadOnlySpan<double> inputs)
        {
            Outcome<T> outcome = Take(reading, inputs);
            if (double.IsNaN(reading.Value))
                return;
            if (!outcome.Counts)
            {
                pass.Spent.Add(ordinal);
            }
            else if (ordinal > LastUncounted || !uncounted.Contains(ordinal))
            {
                bool isAtLimit = outcome.Use == ReadingUse.AtLimit;
                (pass.innovations[pass.count], pass.variances[pass.count]) = isAtLimit
                    ? Saturation<T>.AsDensity(outcome.LogProbability)
                    : (outcome.Innovation, outcome.Variance);
                pass.count++;
                Sensors.Add(isAtLimit ? AtLimit : reading.Sensor);
            }

            ordinal++;
        }
    }
}
