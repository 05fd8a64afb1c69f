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
}

/// <summary>A reading's prediction and that prediction's variance, both NaN while they depend on an unknown start.</summary>
internal readonly record struct Outcome<T>(ReadingUse Use, T Predicted, T Variance)
    where T : unmanaged, IScalar<T>
{
    public static Outcome<T> Unpredicted(ReadingUse use) => new(use, T.From(double.NaN), T.From(double.NaN));

    /// <summary>The log density of the reading, or zero if it does not count.</summary>
    public double LogLikelihood(double reading) =>
        Use != ReadingUse.Counted
            ? 0
            : -0.5 * (Math.Log(Math.Tau * Variance.Value) + (reading - Predicted.Value) * (reading - Predicted.Value) / Variance.Value);
}
