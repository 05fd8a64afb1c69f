namespace Kalmar;

/// <summary>Choices for a live filter.</summary>
public sealed record LiveOptions
{
    /// <summary>How long before the present a late reading, input or row may be stamped, in the equations' unit.</summary>
    public double History { get; init; }

    /// <summary>Rejects readings further than this many standard deviations from their prediction.</summary>
    public double? Reject { get; init; }

    /// <summary>The number of rows to make room for at the start. With room for twice the history's rows, nothing is allocated later.</summary>
    public int Capacity { get; init; } = 256;
}

/// <summary>A state's mean and the standard deviation of its error. Both are NaN while it depends on an unknown start.</summary>
/// <param name="Mean">The estimate.</param>
/// <param name="Sd">The standard deviation of its error.</param>
public readonly record struct Estimate(double Mean, double Sd);

/// <summary>What one reading did to a live filter. The numbers are NaN if it had no prediction.</summary>
public readonly struct Correction
{
    internal Correction(Outcome<Real> outcome, double reading, ReadOnlyMemory<double> gain) =>
        (Use, Innovation, Variance, LogLikelihood, Gain) = (
            outcome.Use,
            reading - outcome.Predicted.Value,
            outcome.Variance.Value,
            outcome.LogLikelihood(reading),
            gain
        );

    /// <summary>What the filter did with the reading.</summary>
    public ReadingUse Use { get; }

    /// <summary>Whether the gate rejected it.</summary>
    public bool IsRejected => Use == ReadingUse.Rejected;

    /// <summary>The reading minus its prediction.</summary>
    public double Innovation { get; }

    /// <summary>The variance of that difference.</summary>
    public double Variance { get; }

    /// <summary>What it adds to the log-likelihood.</summary>
    public double LogLikelihood { get; }

    /// <summary>For each of <see cref="Model.States"/>, how far it moved for each unit of innovation. The filter's next reading overwrites this.</summary>
    public ReadOnlyMemory<double> Gain { get; }
}
