namespace Kalmar.Files;

/// <summary>What is left of a run of the filter or the smoother whose rows went straight to a file.</summary>
public sealed class FilterSummary
{
    private readonly string[] names;
    private readonly SummaryRow first;
    private readonly SummaryRow last;

    internal FilterSummary(Model model, SummaryRow first, SummaryRow last) =>
        (names, this.first, this.last) = ([.. model.States, .. model.Quantities], first, last);

    /// <summary>The number of rows.</summary>
    public long Rows { get; internal init; }

    /// <inheritdoc cref="Estimates.LogLikelihood"/>
    public double LogLikelihood { get; internal init; }

    /// <inheritdoc cref="Estimates.Readings"/>
    public long Readings { get; internal init; }

    /// <summary>The first row's time, as the log wrote it.</summary>
    public string FirstTimeText => first.Stamp;

    /// <summary>The last row's time, as the log wrote it.</summary>
    public string LastTimeText => last.Stamp;

    /// <inheritdoc cref="Estimates.Warnings"/>
    public IReadOnlyList<KalmarWarning> Warnings { get; internal init; } = [];

    /// <summary>The estimate of a state or a quantity in the first row.</summary>
    /// <exception cref="BadInputException">There is none of that name.</exception>
    public Estimate GetFirst(string name) => Get(first, name);

    /// <summary>The estimate of a state or a quantity in the last row.</summary>
    /// <exception cref="BadInputException">There is none of that name.</exception>
    public Estimate GetLast(string name) => Get(last, name);

    internal static FilterSummary Of(Estimates run)
    {
        SummaryRow At(int row) =>
            new(run.TimeText(row), [.. run.States.Concat(run.Quantities).Select(state => (state.Mean[row], state.Sd[row]))]);
        return new(run.Model, At(0), At(run.Rows - 1))
        {
            Rows = run.Rows,
            LogLikelihood = run.LogLikelihood,
            Readings = run.Readings,
            Warnings = run.Warnings,
        };
    }

    private Estimate Get(SummaryRow row, string name) =>
        row.Estimates[Words.IndexOf(name, names, "state or quantity")] is var (mean, sd) ? new(mean, sd) : default;
}

/// <summary>A row's stamp, and its states and quantities.</summary>
internal sealed record SummaryRow(string Stamp, (double Mean, double Sd)[] Estimates);
