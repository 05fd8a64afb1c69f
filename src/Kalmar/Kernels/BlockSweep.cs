namespace Kalmar;

/// <summary>Carries the slopes of log L by the fast filter's state back through a timeline, a block at a time from the last.</summary>
internal abstract unsafe class BlockSweep
{
    /// <summary>The slopes by the mean, then twice those by the covariance, laid out like the filter's state.</summary>
    public abstract double* ByState { get; }

    /// <summary>Filters a block again from the filter's state, which must be the one at its start, and then undoes each event.</summary>
    public abstract void Run(in TimelineBlock block);

    /// <summary>The same for blocks in a row over which the covariance repeats, given the state at each one's start.</summary>
    public abstract void RunSteady(ReadOnlySpan<TimelineBlock> blocks, ReadOnlySpan<Real> starts);
}
