namespace Kalmar;

/// <summary>Filters a whole log into columns of estimates, and smooths them if asked.</summary>
internal sealed class BatchFilter : CarefulFilter<Real>
{
    private const int InstantsInSegment = 2048;
    private readonly RowTable table;
    private readonly RowTiming timing;
    private readonly EstimateColumns results;
    private readonly Readouts readouts;
    private readonly double[] priorSds;

    private BatchFilter(IDynamics<Real> dynamics, RowTable table, RowTiming timing, EstimateColumns results, Readouts readouts)
        : base(dynamics) =>
        (this.table, this.timing, this.results, this.readouts, priorSds) = (table, timing, results, readouts, new double[results.States]);

    public static Estimates Run(
        Model model,
        Dataset data,
        FilterOptions options,
        bool smooths,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        var table = RowTable.Bind(model, data, options.AddedTimes(data));
        var walker = new TimelineWalker(model, table) { PredictsEmptyCells = true };
        IDynamics<Real> dynamics = DynamicsChoice.For(model);
        var results = new EstimateColumns(model.Equations, table.Count, options.KeepGains, options.KeepSignals);
        var readouts = new Readouts(model, options.KeepSignals);
        var watch = ApproximationWatch.For(model, () => Math.Max(0, walker.RowsPassed - 1));
        var filter = new BatchFilter(dynamics, table, walker.Timing, results, readouts) { Gates = options.Gates(model), Watch = watch };
        double forwardShare = smooths ? 0.25 : 1;
        Stack<(Instant? After, double[]? State, int Rows)> checkpoints = [];
        while (!walker.IsFinished)
        {
            progress?.Report(forwardShare * walker.RowsPassed / table.Count);
            if (smooths)
                checkpoints.Push((walker.Now, walker.Now is null ? null : filter.Save(), walker.RowsPassed));
            for (int i = 0; i < InstantsInSegment && !walker.IsFinished; i++)
            {
                // One instant of a nonlinear model can take many steps, so a whole segment is too long to wait.
                cancellationToken.ThrowIfCancellationRequested();
                walker.Step(filter);
            }
        }

        if (watch?.Warning(row => RowText.Of(table, (int)row)) is { } crude)
            results.Warnings.Add(crude);

        var smoother = new Smoother(dynamics, walker, results, readouts) { Gates = options.Gates(model) };
        foreach ((Instant? after, double[]? state, int rows) in checkpoints)
        {
            cancellationToken.ThrowIfCancellationRequested();
            smoother.SmoothSegment(after, state, InstantsInSegment);
            progress?.Report(1 - (1 - forwardShare) * rows / table.Count);
        }

        return new(model, table, results, smooths);
    }

    /// <summary>The warning that linearising is too crude, for the first of some logs that earns it.</summary>
    public static KalmarWarning[] Approximations(Model model, IReadOnlyList<Dataset> logs, CancellationToken cancellationToken)
    {
        foreach ((int index, Dataset log) in model.IsLinear ? [] : logs.Index())
        {
            Model own = model.InExperiment(log);
            var table = RowTable.Bind(own, log);
            var walker = new TimelineWalker(own, table);
            var watch = ApproximationWatch.For(own, () => Math.Max(0, walker.RowsPassed - 1));
            var filter = new CarefulFilter<Real>(DynamicsChoice.For(own)) { Watch = watch };
            while (watch is not null && !walker.IsFinished)
            {
                cancellationToken.ThrowIfCancellationRequested();
                walker.Step(filter);
            }

            if (watch?.Warning(row => RowText.Of(table, (int)row)) is { } crude)
                return
                [
                    logs.Count == 1 ? crude : crude with { Message = $"in {log.Label ?? log.File ?? $"log {index + 1}"}, {crude.Message}" },
                ];
        }

        return [];
    }

    public override void Start(ReadOnlySpan<double> inputs)
    {
        base.Start(inputs);
        KeepPriorSds();
    }

    public override void Advance(double step, ReadOnlySpan<double> drives)
    {
        base.Advance(step, drives);
        KeepPriorSds();
    }

    public override void Read(in Reading reading, ReadOnlySpan<double> inputs)
    {
        Outcome<Real> outcome = Take(reading, inputs);
        results.Predicted[reading.Sensor][reading.Row] = outcome.Predicted.Value;
        results.PredictedSds[reading.Sensor][reading.Row] = Math.Sqrt(outcome.Variance.Value);
        results.Uses[reading.Sensor][reading.Row] =
            table.Excluded[reading.Sensor]?[reading.Row] == true ? ReadingUse.Rejected : outcome.Use;
        if (!outcome.Counts)
            return;
        results.LogLikelihood += outcome.LogLikelihood;
        results.Readings++;
        for (int state = 0; results.Gains is not null && outcome.Use == ReadingUse.Counted && state < results.States; state++)
            results.Gains[reading.Sensor][state][reading.Row] = Belief.Gains[state].Value;
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        base.Finish(instant, firstRow, endRow);
        results.Fill(firstRow, endRow, readouts, timing, Belief, isDraft: false);
        for (int state = 0; results.PriorSds is not null && state < results.States; state++)
            results.PriorSds[state].AsSpan(firstRow..endRow).Fill(priorSds[state]);
    }

    private void KeepPriorSds()
    {
        for (int state = 0; results.PriorSds is not null && state < results.States; state++)
            priorSds[state] = Estimate(state).Sd;
    }
}
