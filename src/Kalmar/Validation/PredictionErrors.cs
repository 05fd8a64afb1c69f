namespace Kalmar;

/// <summary>The errors of predictions made without the latest readings: a set time ahead, or for the whole rest of the log.</summary>
internal sealed class PredictionErrors
{
    // Forecasts start from at most this many rows, spread evenly, and together cover at most so many rows.
    private const int MostOrigins = 2000;
    private const double MostForecastRows = 2e6;

    // The filter runs over this share of the rows before the open loop begins, so that it starts from a settled estimate.
    private const double WarmUp = 0.1;

    // A forecast needs only its mean, which this many particles give well enough.
    private const int ForecastParticles = 1024;

    private readonly Equations equations;
    private readonly ITimelineSink blind;
    private readonly RowTable table;
    private readonly TimelineWalker walker;
    private readonly double[] squares;
    private readonly int[] counts;
    private readonly bool[] isScored;
    private double scoredFrom;
    private bool scoresOnce;

    private PredictionErrors(Model model, RowTable table)
    {
        equations = model.Equations;
        blind = model.Method == FilterMethod.Particle ? new BlindParticles(model, table, this) : new BlindFilter(model, this);
        (this.table, walker) = (table, new(model, table));
        (squares, counts, isScored) = (new double[model.Sensors.Count], new int[model.Sensors.Count], new bool[model.Sensors.Count]);
    }

    private double[] RootMeanSquares =>
        [.. squares.Zip(counts, (sum, count) => double.IsFinite(sum) ? Math.Sqrt(sum / count) : double.NaN)];

    /// <summary>By sensor, the root mean square errors at the horizon and in open loop; NaN where there is no prediction.</summary>
    public static (double[] AtHorizon, double[] OpenLoop) Of(
        Model model,
        Dataset data,
        double? horizon,
        IProgress<double> progress,
        CancellationToken cancellationToken
    )
    {
        var table = RowTable.Bind(model, data);
        var walker = new TimelineWalker(model, table);
        ITimelineSink filter =
            model.Method == FilterMethod.Particle
                ? new ParticleFilter(model, table, model.Equations.Method.Particles) { Cancellation = cancellationToken }
                : new CarefulFilter<Real>(DynamicsChoice.For(model));
        PredictionErrors ahead = new(model, table),
            open = new(model, table);
        double rowsAhead = Math.Min(table.Count, table.Count * (horizon ?? 0) / (table.Times[^1] - table.Times[0]));
        int stride = 1 + (int)(table.Count / Math.Min(MostOrigins, MostForecastRows / (1 + (double.IsNaN(rowsAhead) ? 0 : rowsAhead))));
        (int nextOrigin, bool hasOpened) = (1, false);
        while (!walker.IsFinished && (horizon is not null || !hasOpened))
        {
            cancellationToken.ThrowIfCancellationRequested();
            walker.Step(filter);
            Instant now = walker.Now!.Value;
            if (horizon is { } length && walker.RowsPassed >= nextOrigin)
            {
                ahead.Forecast(filter, now, now.Time + length * (1 - 1e-9), now.Time + 1.5 * length);
                nextOrigin = walker.RowsPassed + stride;
                progress.Report((double)walker.RowsPassed / table.Count);
            }

            if (
                !hasOpened
                && walker.RowsPassed >= WarmUp * table.Count
                && (
                    filter is CarefulFilter<Real> { Belief.Unknowns: 0 } or ParticleFilter { Gaussian: null }
                    || walker.RowsPassed >= 3 * WarmUp * table.Count
                )
            )
            {
                open.Forecast(filter, now, double.NegativeInfinity, double.PositiveInfinity);
                hasOpened = true;
            }
        }

        progress.Report(1);
        return (ahead.RootMeanSquares, open.RootMeanSquares);
    }

    private void Score(in Reading reading, double predicted)
    {
        double error = equations.Sensors[reading.Sensor].Range.Residual(reading.Value, predicted, sd: 1);
        if (double.IsNaN(error) || walker.Now!.Value.Time < scoredFrom || isScored[reading.Sensor])
            return;
        (squares[reading.Sensor], counts[reading.Sensor], isScored[reading.Sensor]) = (
            squares[reading.Sensor] + error * error,
            counts[reading.Sensor] + 1,
            scoresOnce
        );
    }

    /// <summary>Runs on blind from a filter's state. If there is an end, scores each sensor's first reading in the span; if not, all of them.</summary>
    private void Forecast(ITimelineSink filter, Instant origin, double from, double until)
    {
        (scoredFrom, scoresOnce) = (from, double.IsFinite(until));
        Array.Clear(isScored);
        if (from > table.Times[^1] + walker.Timing.Lag)
            return;
        if (filter is ParticleFilter particles)
            ((ParticleFilter)blind).DrawFrom(particles);
        else
            ((CarefulFilter<Real>)blind).Restore(((CarefulFilter<Real>)filter).Save());
        walker.Seek(origin);
        try
        {
            while (!walker.IsFinished && isScored.Contains(false) && walker.NextInstant()!.Value.Time <= until)
                walker.Step(blind);
        }
        catch (NoAnswerException)
        {
            // An unstable plant has no finite error without its readings.
            Array.Fill(squares, double.PositiveInfinity);
        }
    }

    private sealed class BlindFilter(Model model, PredictionErrors errors) : CarefulFilter<Real>(DynamicsChoice.For(model))
    {
        public override void Read(in Reading reading, ReadOnlySpan<double> inputs) =>
            errors.Score(reading, Take(reading with { Value = double.NaN }, inputs).Predicted.Value);
    }

    private sealed class BlindParticles(Model model, RowTable table, PredictionErrors errors)
        : ParticleFilter(model, table, ForecastParticles)
    {
        public override void Read(in Reading reading, ReadOnlySpan<double> inputs) =>
            errors.Score(reading, Take(reading with { Value = double.NaN }, inputs).Predicted);
    }
}
