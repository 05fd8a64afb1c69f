namespace Kalmar.Files;

/// <summary>What is left of a run of the filter whose rows went straight to a file.</summary>
public sealed class FilterSummary
{
    private readonly string[] names;
    private readonly (double Mean, double Sd)[] last;

    internal FilterSummary(Model model, (double Mean, double Sd)[] last) =>
        (names, this.last) = ([.. model.States, .. model.Quantities], last);

    /// <summary>The number of rows.</summary>
    public long Rows { get; internal init; }

    /// <inheritdoc cref="Estimates.LogLikelihood"/>
    public double LogLikelihood { get; internal init; }

    /// <inheritdoc cref="Estimates.Readings"/>
    public long Readings { get; internal init; }

    /// <summary>The last row's time, as the log wrote it.</summary>
    public string LastTimeText { get; internal init; } = "";

    /// <inheritdoc cref="Estimates.Warnings"/>
    public IReadOnlyList<KalmarWarning> Warnings { get; internal init; } = [];

    /// <summary>The estimate of a state or a quantity in the last row.</summary>
    /// <exception cref="BadInputException">There is none of that name.</exception>
    public Estimate GetLast(string name) =>
        last[Words.IndexOf(name, names, "state or quantity")] is var (mean, sd) ? new(mean, sd) : default;

    internal static FilterSummary Of(Estimates run) =>
        new(run.Model, [.. run.States.Concat(run.Quantities).Select(state => (state.Mean[^1], state.Sd[^1]))])
        {
            Rows = run.Rows,
            LogLikelihood = run.LogLikelihood,
            Readings = run.Readings,
            LastTimeText = run.TimeText(run.Rows - 1),
            Warnings = run.Warnings,
        };
}
