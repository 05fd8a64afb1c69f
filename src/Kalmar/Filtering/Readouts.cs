namespace Kalmar;

/// <summary>What estimates report beside the states: quantities, and on request the sensors' signals, each to first order about the states.</summary>
internal sealed class Readouts
{
    private readonly Gauges<Real>? gauges;
    private readonly Gauge[] reported = [];
    private readonly Walls<Real> walls;
    private readonly bool usesTime;
    private readonly int states;

    public Readouts(Model model, bool withSignals)
    {
        walls = new(model.Equations, model.Symbols());
        StatesUsed = states = model.Equations.ReportedStates;
        if (model.Equations.Quantities.Length == 0 && !withSignals)
            return;
        (gauges, StatesUsed) = (new(model.Equations, model.Symbols()), model.Equations.States.Length);
        reported = [.. gauges.All.Quantities, .. withSignals ? gauges.All.Sensors : []];
        usesTime = model.Equations.Structure.UsesTime || model.Equations.Quantities.Any(quantity => quantity.Value.Has(Operation.Time));
        foreach (Gauge gauge in reported)
            gauge.Routine.Fastest<Real>();
    }

    public int Count => reported.Length;

    /// <summary>What the readouts of a row need: the inputs, then the time if any uses it.</summary>
    public ReadOnlySpan<double> InputsAt(RowTiming timing, int row) => Count > 0 ? timing.InputsAt(row, usesTime) : [];

    /// <summary>How many of the first states the estimates are made from.</summary>
    public int StatesUsed { get; }

    /// <summary>How many numbers <see cref="Write"/> gives.</summary>
    public int RowLength => 2 * (states + Count);

    /// <summary>Writes the mean and the sd of each state, and then of each readout.</summary>
    public void Write(Span<double> row, ReadOnlySpan<double> inputs, FactoredGaussian<Real> belief, bool isDraft)
    {
        for (int i = 0; i < states + Count; i++)
            (row[2 * i], row[2 * i + 1]) = i < states ? State(i, belief, isDraft) : Estimate(i - states, inputs, belief, isDraft);
    }

    /// <summary>A state's estimate, moved within its bounds.</summary>
    public (double Mean, double Sd) State(int state, FactoredGaussian<Real> belief, bool isDraft = false) =>
        belief.Estimate(Row(belief, state, isDraft)) is var (mean, sd) ? (walls.Inside(state, new(mean)).Value, sd) : default;

    /// <summary>A readout's estimate: NaN if it has no value, or depends on an unknown start.</summary>
    /// <param name="index">Which one.</param>
    /// <param name="inputs">The inputs, then the time.</param>
    /// <param name="belief">The states' distribution.</param>
    /// <param name="isDraft">Whether the states are its drafts, as in a smoother, and not its rows.</param>
    public (double Mean, double Sd) Estimate(int index, ReadOnlySpan<double> inputs, FactoredGaussian<Real> belief, bool isDraft = false)
    {
        Gauge gauge = reported[index];
        gauges!.SetInputs(inputs);
        foreach (int state in gauge.Uses)
        {
            Span<Real> row = Row(belief, state, isDraft);
            if (gauge.Needs.Contains(state) && belief.DependsOnUnknown(row))
                return (double.NaN, double.NaN);
            gauges.States[state] = walls.Inside(state, row[0]);
        }

        ReadOnlySpan<Real> read = gauges.Read(gauge);
        Span<Real> probe = belief.NewProbe();
        for (int at = 0; at < gauge.Uses.Length; at++)
            belief.Accumulate(probe, read[Gauge.FirstSlope + at], Row(belief, gauge.Uses[at], isDraft));
        belief.Settle(probe, short.MaxValue);
        probe[0] = read[Gauge.Value];
        return double.IsFinite(probe[0].Value) ? belief.Estimate(probe) : (double.NaN, double.NaN);
    }

    private static Span<Real> Row(FactoredGaussian<Real> belief, int state, bool isDraft) =>
        isDraft ? belief.Drafted(state) : belief[state];
}
