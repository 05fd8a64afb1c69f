namespace Kalmar;

/// <summary>
/// Finds where a log's readings put the starts that a model leaves unknown. It is the smoother for the first instant alone: the
/// filter carries a copy of each such state, which every reading corrects and no step moves.
/// </summary>
internal sealed class LoggedStart(Model model, int[] unknown)
    : CarefulFilter<Real>(DynamicsChoice.AlongTheMean(model.Equations, model.Symbols()))
{
    private const int InstantsBetweenChecks = 4096;

    /// <summary>The model's equations, with each unknown start that the log's readings show fixed at its smoothed value.</summary>
    /// <exception cref="NoAnswerException">The model cannot have made these readings.</exception>
    public static Equations Of(Model model, Dataset log, CancellationToken cancellationToken)
    {
        CompiledState[] states = [.. model.Equations.States];
        int[] unknown = [.. Enumerable.Range(0, states.Length).Where(state => states[state].Start == StartKind.Unknown)];
        if (unknown.Length == 0)
            return model.Equations;

        // A plan need not have the sensors' columns. A reading that is computed from inputs is real only if those were logged.
        log = log.With(
            model
                .Definition.Sensors.Where(sensor =>
                    (log.Find(sensor.Name) ?? log.Find(sensor.Column ?? sensor.Name)) is null && (sensor.Value is null || log.File is null)
                )
                .Select(sensor => KeyValuePair.Create(sensor.Name, Enumerable.Repeat(double.NaN, log.Rows).ToArray()))
        );
        var table = RowTable.Bind(model, log);
        if (!Enumerable.Range(0, model.Sensors.Count).Any(sensor => table.Readings(sensor).Any(double.IsFinite)))
            return model.Equations;

        var smoother = new LoggedStart(model, unknown);
        var walker = new TimelineWalker(model, table);
        for (int instant = 0; !walker.IsFinished; instant++)
        {
            if (instant % InstantsBetweenChecks == 0)
                cancellationToken.ThrowIfCancellationRequested();
            walker.Step(smoother);
        }

        foreach ((int copy, int state) in unknown.Index())
        {
            // Where the readings show only a combination of starts, the means are one choice that agrees with it.
            Span<Real> row = smoother.Belief[smoother.OwnRows + copy];
            if (row[0].Value != 0 || !smoother.Belief.DependsOnUnknown(row))
                states[state] = states[state] with { Start = StartKind.Known, Mean = Expression.Of(row[0].Value) };
        }

        return model.Equations with
        {
            States = states,
        };
    }

    public override void Start(ReadOnlySpan<double> inputs)
    {
        base.Start(inputs);
        foreach (int state in unknown)
        {
            Span<Real> copy = Belief.Insert(Belief.Count);
            Belief[state].CopyTo(copy);
        }
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        Belief.ForgetVague(OwnRows, Belief.Count);
        (int unknowns, int columns) = Belief.Compress(Belief.Count);
        Belief.Truncate(Belief.Count, unknowns, columns);
    }
}
