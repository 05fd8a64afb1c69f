namespace Kalmar;

/// <summary>
/// The gradient of a linear model's likelihood by one pass forward in plain numbers and one back, at a cost for each row that does not
/// grow with the parameters. It takes over from passes with derivatives where their careful filter hands over, and only if the fast filter
/// keeps its digits from there to the end. It keeps the state at the start of each block, and the rest for one block at a time.
/// </summary>
internal sealed unsafe class AdjointPass(Timeline timeline, List<InnovationPass<Dual>> passes, CancellationToken cancellation) : IDisposable
{
    // Measured costs, in events of the plain fast filter. For each event, a chunk's pass forward costs so much, or so much with up to two
    // states, and a share of that where the covariance repeats.
    private const double ForwardCost = 5.5;
    private const double SmallForwardCost = 4;
    private const double SteadyForwardShare = 0.25;

    // This pass costs so much for each event, so much where the covariance repeats, and so much once.
    private const double BackwardCost = 4;
    private const double SteadyBackwardCost = 1.3;
    private const double SetupCost = 2000;

    // The sweep for a covariance that repeats costs about so many ordinary blocks to begin with.
    private const int FewestSteady = 3;

    // The most numbers that it may keep, which take 128 MB.
    private const double MostKept = 1 << 24;

    private readonly Arena arena = new();
    private readonly Transitions<Dual>[] chunks = [.. passes.Select(pass => pass.Transitions!)];
    private readonly bool[] wasSteady = new bool[timeline.Blocks.Length];
    private FastFilter<Real>? filter;
    private TransitionLayout layout;
    private Real* starts;
    private Real* innovations;
    private Real* variances;

    // The last block that lost digits. Only the careful filter can get past it.
    private int unsoundBlock;

    /// <summary>A pass to finish these, one for each chunk of parameters; null if it cannot, or if they are quicker by themselves.</summary>
    public static AdjointPass? IfCheaper(Timeline timeline, List<InnovationPass<Dual>> passes, CancellationToken cancellation) =>
        passes[0].Transitions is { } transitions
        && Covers(transitions.System)
        && Fits(timeline, transitions.System.Size)
        && IsCheaper(timeline, transitions.System.Size, passes.Count)
            ? new(timeline, passes, cancellation)
            : null;

    /// <summary>
    /// Adds the readings from a block on to the likelihood, and gives their share of its derivatives, by chunk. The other passes must have
    /// done just the blocks before. Null if they have to go on.
    /// </summary>
    public Dual[]? TryFinish(int first, ref LikelihoodSum likelihood)
    {
        if (first <= unsoundBlock || passes.Exists(pass => pass.Handover().IsEmpty))
            return null;
        LikelihoodSum whole = likelihood;
        if (!TryFilter(first, ref whole))
            return null;

        var adjoints = new ModelAdjoints(filter!.Steps, layout, chunks, arena);
        BlockSweep sweep = filter.NewSweep(adjoints, arena);
        for (int end = timeline.Blocks.Length, block; end > first; end = block)
        {
            cancellation.ThrowIfCancellationRequested();
            for (block = end; block > first && wasSteady[block - 1]; )
                block--;
            if (end - block >= FewestSteady)
            {
                sweep.RunSteady(
                    timeline.Blocks.AsSpan(block..end),
                    new(starts + block * filter.State.Length, (end - block) * filter.State.Length)
                );
                continue;
            }

            StartOf(block = end - 1).CopyTo(filter.State);
            sweep.Run(timeline.Blocks[block]);
        }

        // The blocks before have their effect on the rest through the mean and the covariance that they left.
        Dual[] gradient = adjoints.Gradient();
        foreach ((int chunk, InnovationPass<Dual> pass) in passes.Index())
        {
            ReadOnlySpan<Dual> state = pass.Handover();
            gradient[chunk] +=
                ModelAdjoints.Chain(state[..layout.Size], layout.Size, sweep.ByState, layout.Stride)
                + ModelAdjoints.Chain(state[layout.Size..], layout.Size, sweep.ByState + layout.Stride, layout.Stride) * 0.5;
        }

        if (!Array.TrueForAll(gradient, slopes => slopes.Slopes * 0 == default))
        {
            // A slope can overflow where its product with a derivative would not.
            unsoundBlock = timeline.Blocks.Length;
            return null;
        }

        likelihood = whole;
        return gradient;
    }

    public void Dispose() => arena.Dispose();

    /// <summary>Whether the model's numbers are the same in every row, and the instants the same for all values of the parameters.</summary>
    private static bool Covers(LinearSystem<Dual> system)
    {
        Equations equations = system.Equations;
        return !system.DynamicsVary
            && !Enumerable.Range(0, equations.Sensors.Length).Any(system.ReadingVaries)
            && equations.Inputs.All(input => input.FittedDelay is null)
            && !equations.States.Any(state =>
                state.Start == StartKind.Held
                && (state.HeldSource is { } source ? equations.Sources[source].Intensity : state.Variance).Uses(equations.IsInput)
            );
    }

    // A state for each block, and at most two for each event of one block.
    private static bool Fits(Timeline timeline, int size) =>
        (timeline.Blocks.Length + 2.0 * timeline.Blocks.Max(block => block.EndEvent - block.FirstEvent))
            * (size + 1)
            * FastFilter<Real>.StrideFor(size)
        <= MostKept;

    private static bool IsCheaper(Timeline timeline, int size, int chunks)
    {
        double steady = timeline.Blocks.Where(block => block.Continues).Sum(block => block.EndEvent - block.FirstEvent),
            rest = timeline.Events.Length - steady,
            forward = (size > 2 ? ForwardCost : SmallForwardCost) * (rest + SteadyForwardShare * steady);
        return BackwardCost * rest + SteadyBackwardCost * steady + SetupCost < chunks * forward;
    }

    private Span<Real> StartOf(int block) => new(starts + (nint)block * filter!.State.Length, filter.State.Length);

    private FastFilter<Real> NewFilter()
    {
        LinearSystem<Dual> system = chunks[0].System;
        Real[] symbols = Array.ConvertAll(system.Symbols.ToArray(), symbol => new Real(symbol.Value));
        var transitions = new Transitions<Real>(new(system.Equations, symbols, timeline.Slots), FastFilter<Real>.StrideFor(system.Size));
        var made = FastFilter<Real>.Create(transitions, timeline, arena);
        layout = transitions.Layout;
        starts = arena.Take<Real>(checked(timeline.Blocks.Length * made.State.Length));
        innovations = arena.Take<Real>(timeline.MostReadingsInBlock);
        variances = arena.Take<Real>(timeline.MostReadingsInBlock);
        return made;
    }

    private bool TryFilter(int first, ref LikelihoodSum likelihood)
    {
        filter ??= NewFilter();
        ReadOnlySpan<Dual> handed = passes[0].Handover();
        filter.State.Clear();
        for (int at = 0; at < handed.Length; at++)
            filter.State[at / layout.Size * layout.Stride + at % layout.Size] = new(handed[at].Value);
        filter.Restart();
        for (int block = first; block < timeline.Blocks.Length; block++)
        {
            cancellation.ThrowIfCancellationRequested();
            filter.State.CopyTo(StartOf(block));
            int count = filter.TryRun(timeline.Blocks[block], innovations, variances);
            if (count < 0)
            {
                unsoundBlock = block;
                return false;
            }

            wasSteady[block] = filter.WasSteady;
            likelihood.Add(new(innovations, count), new(variances, count));
        }

        return true;
    }
}
