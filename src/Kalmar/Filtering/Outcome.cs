namespace Kalmar;

/// <summary>What a filter did with a reading.</summary>
public enum ReadingUse : byte
{
    /// <summary>It was not used: its cell is empty, or its window cannot be placed until another row arrives.</summary>
    None,

    /// <summary>It corrected the estimate and counts in the likelihood.</summary>
    Counted,

    /// <summary>It pinned down an unknown start, so it had no prediction and adds nothing to the likelihood.</summary>
    Pinned,

    /// <summary>It confirmed an exact prediction, and changed nothing.</summary>
    Confirmed,

    /// <summary>It lay outside the gate, and changed nothing.</summary>
    Rejected,

    /// <summary>It was at a limit of its sensor, and counts as saying only that. It has no residual.</summary>
    AtLimit,
}

/// <summary>A reading's prediction and that prediction's variance, both NaN while they depend on an unknown start.</summary>
internal readonly record struct Outcome<T>(ReadingUse Use, T Predicted, T Variance)
    where T : unmanaged, IScalar<T>
{
    public static Outcome<T> Unpredicted(ReadingUse use) => new(use, T.From(double.NaN), T.From(double.NaN));

    /// <summary>The reading less its prediction, on the nearest turn if the sensor wraps.</summary>
    public T Innovation { get; init; } = T.From(double.NaN);

    /// <summary>For a reading at a limit, the log of the chance of that.</summary>
    public T LogProbability { get; init; }

    public bool Counts => Use is ReadingUse.Counted or ReadingUse.AtLimit;

    /// <summary>What the reading adds to the log-likelihood.</summary>
    public double LogLikelihood =>
        Use == ReadingUse.Counted
            ? -0.5 * (Math.Log(Math.Tau * Variance.Value) + Innovation.Value * Innovation.Value / Variance.Value)
            : LogProbability.Value;
}
