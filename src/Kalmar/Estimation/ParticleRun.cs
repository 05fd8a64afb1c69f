namespace Kalmar;

/// <summary>Filters a whole log with particles into columns of estimates.</summary>
internal sealed class ParticleRun(Model model, RowTable table, RowTiming timing, EstimateColumns results)
    : ParticleFilter(model, table, model.Equations.Method.Particles)
{
    // The chance beyond each end of an interval, and where that end lies for a Gaussian.
    private const double Tail = 0.025;
    private const double GaussianReach = 1.959963984540054;

    private readonly Readouts readouts = new(model, withSignals: results.Signals > 0);
    private readonly Gauge[] gauges =
    [
        .. Gauges.Of(model.Equations).Quantities,
        .. Gauges.Of(model.Equations).Sensors.Take(results.Signals),
    ];
    private readonly RowTable table = table;

    public static Estimates Run(
        Model model,
        Dataset data,
        FilterOptions options,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        if (options.KeepGains || options.Draws is not null)
            throw new BadInputException(
                options.KeepGains
                    ? "the particle method has no gains to keep or to draw."
                    : "draws of the parameters cannot be run with particles. Use the unscented method."
            );

        var table = RowTable.Bind(model, data, options.AddedTimes(data));
        var walker = new TimelineWalker(model, table) { PredictsEmptyCells = true };
        var results = new EstimateColumns(model.Equations, table.Count, keepsGains: false, options.KeepSignals);
        var filter = new ParticleRun(model, table, walker.Timing, results)
        {
            Gates = options.Gates(model),
            Cancellation = cancellationToken,
        };
        while (!walker.IsFinished)
        {
            cancellationToken.ThrowIfCancellationRequested();
            walker.Step(filter);
            progress?.Report((double)walker.RowsPassed / table.Count);
        }

        if (filter.Gaussian?.Belief is { } belief)
        {
            CompiledState[] unknown = [.. model.Equations.States.Where((_, state) => belief.DependsOnUnknown(belief[state]))];
            throw new BadInputException(
                $"particles cannot be drawn from an unknown start, and the readings never pin down that of {Words.List(unknown.Select(state => state.Name))}. Give initial and initial_sd.",
                model.Equations.File,
                unknown.FirstOrDefault()?.Line ?? 0
            );
        }

        results.LogLikelihoodError = filter.Health.Error;
        results.Warnings.AddRange(filter.Health.Warnings(row => RowText.Of(table, row)));
        return new(model, table, results, isSmoothed: false);
    }

    public override void Read(in Reading reading, ReadOnlySpan<double> inputs)
    {
        (int sensor, int row, Weighed weighed) = (reading.Sensor, reading.Row, Take(reading, inputs));
        (results.Predicted[sensor][row], results.PredictedSds[sensor][row], results.Scores![sensor][row]) = (
            weighed.Predicted,
            weighed.Sd,
            weighed.Score
        );
        results.Uses[sensor][row] = table.Excluded[sensor]?[row] == true ? ReadingUse.Rejected : weighed.Use;
        results.LogLikelihood += weighed.LogLikelihood;
        results.Readings += weighed.Use is ReadingUse.Counted or ReadingUse.AtLimit ? 1 : 0;
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        base.Finish(instant, firstRow, endRow);
        if (Gaussian is not null)
            results.Fill(firstRow, endRow, readouts, timing, Gaussian.Belief, isDraft: false);

        for (int column = 0; firstRow < endRow && column < results.Means.Length; column++)
        {
            double[]? values =
                Gaussian is not null ? null
                : column < results.States ? Cloud.States[column]
                : ValuesOf(gauges[column - results.States], timing.InputsAt(endRow - 1, withTime: true));
            (double mean, double sd) = values is null
                ? (results.Means[column][firstRow], results.Sds[column][firstRow])
                : Cloud.Moments(values);
            Fill(results.Means[column], mean);
            Fill(results.Sds[column], sd);
            if (column >= results.FirstSignal)
                continue;
            Fill(results.Intervals![column].Lower, values is null ? mean - GaussianReach * sd : Cloud.Quantile(values, Tail, mean, sd));
            Fill(results.Intervals[column].Upper, values is null ? mean + GaussianReach * sd : Cloud.Quantile(values, 1 - Tail, mean, sd));
        }

        void Fill(double[] cells, double value) => cells.AsSpan(firstRow..endRow).Fill(value);
    }
}
