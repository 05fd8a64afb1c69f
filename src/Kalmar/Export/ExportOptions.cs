namespace Kalmar;

/// <summary>Choices for exporting a filter as C.</summary>
public sealed record ExportOptions
{
    /// <summary>The files' name, and the prefix of every name in the header: ASCII letters, digits and underscores.</summary>
    public string Name { get; init; } = "filter";

    /// <summary>Whether all numbers are floats, for a processor that has no doubles in hardware.</summary>
    public bool SinglePrecision { get; init; }

    /// <summary>A fixed step, in the equations' unit. A linear model's matrices then become constants.</summary>
    public double? Step { get; init; }

    /// <summary>Whether the gains are constants too, those of the steady filter. That needs a step and a linear model.</summary>
    public bool Steady { get; init; }

    /// <summary>Rejects readings further than this many standard deviations from their prediction.</summary>
    public double? Reject { get; init; }
}
