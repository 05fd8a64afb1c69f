namespace Kalmar;

/// <summary>What an input does between its values.</summary>
public enum Hold
{
    /// <summary>It stays where it is.</summary>
    Constant,

    /// <summary>It moves in a straight line.</summary>
    Linear,

    /// <summary>Each value is an amount, delivered at once after its time's readings. In between there is nothing.</summary>
    Impulse,
}

/// <summary>What a table does between its points.</summary>
public enum Interpolation
{
    /// <summary>It follows the smooth curve that never overshoots them: the monotone cubic of <c>pchip</c>.</summary>
    Cubic,

    /// <summary>It moves in a straight line.</summary>
    Linear,
}

/// <summary>Where a row's time lies in the span that its value describes.</summary>
public enum Stamp
{
    /// <summary>At the beginning.</summary>
    Start,

    /// <summary>Halfway through.</summary>
    Middle,

    /// <summary>At the end.</summary>
    End,
}

/// <summary>The kinds of random signal d. Below, w is white noise.</summary>
public enum NoiseShape
{
    /// <summary>d = w.</summary>
    White,

    /// <summary>Drawn anew at each row, constant in between.</summary>
    Held,

    /// <summary>d′ = 0: a bias.</summary>
    Constant,

    /// <summary>d′ = w.</summary>
    RandomWalk,

    /// <summary>d′ = −d/τ + w.</summary>
    LowPass,

    /// <summary>d = w − s, with s′ = (w − s)/τ.</summary>
    HighPass,

    /// <summary>An oscillation whose amplitude and phase wander.</summary>
    Periodic,

    /// <summary>A proper transfer function applied to w.</summary>
    Transfer,
}

/// <summary>How the continuous model is turned into rows. Only the first is right; the others are for comparison.</summary>
public enum Sampling
{
    /// <summary>Exact process noise and exact windows.</summary>
    Exact,

    /// <summary>Exact process noise; each reading is a snapshot with independent variance intensity/window.</summary>
    Snapshot,

    /// <summary>Snapshots, and each white noise held from row to row with variance intensity/interval.</summary>
    Simplistic,
}
