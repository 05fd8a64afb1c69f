namespace Kalmar;

/// <summary>What a cloud made of a reading. The score is the reading's place in its predicted distribution, as a standard normal value.</summary>
internal readonly record struct Weighed(ReadingUse Use, double Predicted, double Sd, double Score = double.NaN, double LogLikelihood = 0);

/// <summary>
/// The bootstrap particle filter (Gordon, Salmond and Smith, 1993), fed by the timeline like any other. Nothing can be drawn from an
/// unknown start, so a Gaussian filter runs until the readings have pinned those down.
/// </summary>
internal class ParticleFilter : ITimelineSink
{
    // The cloud is resampled when it is worth less than this share of its particles.
    private const double LeastEffective = 0.5;

    private readonly Equations equations;
    private readonly CarefulFilter<Real> start;
    private readonly Gauges<Real> gauges;
    private readonly Walls<Real> walls;
    private readonly Crew crew;
    private readonly Weighing weighing;
    private readonly NoAnswerException?[] faults;
    private readonly double[] scratch;
    private readonly double[][] jumps;
    private long streams;
    private bool needsResampling;
    private int row;

    public ParticleFilter(Model model, RowTable table, int count)
    {
        (equations, Real[] symbols) = (model.Equations, model.Symbols());
        // Where nothing is random, all particles would be the same.
        count = equations.Structure.IsCertain ? MethodChoice.FewestParticles : count;
        if ((long)count * (equations.States.Length + 1) > Limits.GeneratedRows)
            throw new BadInputException(
                $"{Words.Count(count, "particle")} of {Words.Count(equations.States.Length, "state")} take too much memory. Use fewer."
            );

        int[] slots = Terms.Integrating(equations).Length == 0 ? [] : Timeline.Of(model, table.Data!).Slots;
        Gaussian = start = new(DynamicsChoice.AlongTheMean(equations, symbols));
        (Cloud, gauges, walls) = (new(equations.States.Length, count), new(equations, symbols), new(equations, symbols));
        (crew, weighing, Health) = (new(Cloud, new(equations, slots), symbols), new(Cloud), new(equations, Cloud));
        (faults, scratch) = (new NoAnswerException?[Cloud.Blocks], Cloud.NewColumn());
        jumps = [.. equations.States.Select(state => state.Rate.Impulses.Length > 0 ? Cloud.NewColumn() : [])];
    }

    public Cloud Cloud { get; }

    public ParticleHealth Health { get; }

    /// <summary>The filter that stands in while a start is unknown, and null after that.</summary>
    public CarefulFilter<Real>? Gaussian { get; private set; }

    /// <summary>By sensor, the largest score of a reading that is not rejected.</summary>
    public double[]? Gates
    {
        get => start.Gates;
        init => start.Gates = value;
    }

    public CancellationToken Cancellation { get; init; }

    public void Start(ReadOnlySpan<double> inputs)
    {
        start.Start(inputs);
        DrawIfKnown();
    }

    /// <summary>Takes over the state of another filter of the same model, which may have more particles.</summary>
    public void DrawFrom(ParticleFilter other)
    {
        (Gaussian, needsResampling) = (other.Gaussian is null ? null : start, false);
        if (Gaussian is null)
            Cloud.Resample(other.Cloud, NextRandom().Uniform());
        else
            start.Restore(other.start.Save());
    }

    public void Advance(double step, ReadOnlySpan<double> drives)
    {
        if (Gaussian is not null)
        {
            Gaussian.Advance(step, drives);
            return;
        }

        if (needsResampling)
            Health.Resample(NextRandom().Uniform(), row);
        needsResampling = false;
        gauges.SetInputs(drives);
        gauges.Check(equations.DynamicRequirements);
        Jump(drives);

        (double[] given, long firstStream) = (drives.ToArray(), streams);
        streams += Cloud.Blocks;
        crew.ForBlocks(
            (mover, block) => faults[block] = mover.Move(Cloud, block, step, given, new(equations.Method.Seed, firstStream + block)),
            Cancellation
        );
        foreach (CloudWindow window in Cloud.Windows)
            window.Elapsed += step;
        if (Array.Find(faults, fault => fault is not null) is { } first)
            Lose(first);
    }

    public void Redraw(double interval, ReadOnlySpan<double> inputs)
    {
        Gaussian?.Redraw(interval, inputs);
        for (
            int state = equations.States.Length - 1;
            Gaussian is null && state >= 0 && equations.States[state].Start == StartKind.Held;
            state--
        )
        {
            double scale =
                equations.States[state].HeldSource is null ? 1
                : double.IsNaN(interval) ? 0
                : 1 / interval;
            double[] variances = ValuesOf(gauges.All.States[state], inputs, Gauge.Variance),
                values = Cloud.States[state];
            int held = state;
            Require(variances, inputs, () => gauges.DrawVariance(held, interval));
            Ziggurat.Fill(NextRandom(), values);
            for (int i = 0; i < values.Length; i++)
                values[i] *= Cloud.Weights[i] > 0 ? Math.Sqrt(scale * variances[i]) : 0;
        }
    }

    public virtual void Read(in Reading reading, ReadOnlySpan<double> inputs) => Take(reading, inputs);

    public void Open(int sensor)
    {
        if (Gaussian is null)
            Cloud.Open(sensor);
        else
            Gaussian.Open(sensor);
    }

    public virtual void Finish(Instant instant, int firstRow, int endRow)
    {
        row = Math.Max(0, endRow - 1);
        Gaussian?.Finish(instant, firstRow, endRow);
        DrawIfKnown();
    }

    /// <summary>Predicts a reading, weighs the particles by it if it has a value, and closes its window.</summary>
    public Weighed Take(in Reading reading, ReadOnlySpan<double> inputs)
    {
        if (Gaussian is not null)
            return TakeAsGaussian(reading, inputs);

        Weighed weighed;
        try
        {
            weighed = Correct(reading, inputs);
        }
        catch (BadInputException) when (double.IsNaN(reading.Value))
        {
            // In a row without a reading, the sensor's own terms and sd need not have a value.
            weighed = new(ReadingUse.None, double.NaN, double.NaN);
        }

        if (reading.Window >= 0)
            Cloud.Close(reading.Window);
        return weighed;
    }

    /// <summary>One result of a gauge for each particle. Valid until the next call.</summary>
    protected double[] ValuesOf(Gauge gauge, ReadOnlySpan<double> inputs, int result = Gauge.Value)
    {
        crew.Read(gauge, inputs, (block, results) => results(result).CopyTo(scratch.Block(block)));
        return scratch;
    }

    private RandomSource NextRandom() => new(equations.Method.Seed, streams++);

    private Weighed TakeAsGaussian(in Reading reading, ReadOnlySpan<double> inputs)
    {
        Outcome<Real> outcome = start.Take(reading, inputs);
        DrawIfKnown();
        double sd = Math.Sqrt(outcome.Variance.Value);
        return new(
            outcome.Use,
            outcome.Predicted.Value,
            sd,
            sd > 0 ? outcome.Innovation.Value / sd : double.NaN,
            outcome.Counts ? outcome.LogLikelihood : 0
        );
    }

    private void DrawIfKnown()
    {
        if (Gaussian is not { Belief: { Unknowns: 0 } belief })
            return;

        while (Cloud.Windows.Count > 0)
            Cloud.Close(0);
        double[][] columns = [.. Cloud.States, .. start.Windows.Select(window => Cloud.Open(window.Sensor, window.Elapsed).Sums)];
        for (int at = 0; at < columns.Length; at++)
            Array.Fill(columns[at], belief[at][0].Value);
        for (int k = 0; k < belief.Columns; k++)
        {
            Ziggurat.Fill(NextRandom(), scratch);
            for (int at = 0; at < columns.Length; at++)
            {
                double sd = belief.Factors(belief[at])[k].Value * Math.Sqrt(belief.Weights[k].Value);
                for (int i = 0; i < scratch.Length; i++)
                    columns[at][i] += sd * scratch[i];
            }
        }

        Gaussian = null;
        Cloud.Level();
        Confine();
    }

    private void Confine()
    {
        foreach (int state in walls.Bounded)
        {
            foreach (ref double value in Cloud.States[state].AsSpan())
                value = walls.Inside(state, new(value)).Value;
        }
    }

    /// <summary>Applies the impulses, each with its coefficient as it was before any of them.</summary>
    private void Jump(ReadOnlySpan<double> drives)
    {
        double[] given = drives.ToArray();
        int[] jumping = [.. Enumerable.Range(0, jumps.Length).Where(state => equations.States[state].Rate.HasImpulseIn(given))];
        foreach (int state in jumping)
        {
            ValuesOf(gauges.All.States[state], [.. given.Take(equations.Inputs.Length), given[^1]]).CopyTo(jumps[state], 0);
            Require(jumps[state], given, () => gauges.Jump(state));
        }

        foreach (int state in jumping)
        {
            for (int i = 0; i < Cloud.Count; i++)
                Cloud.States[state][i] += Cloud.Weights[i] > 0 ? jumps[state][i] : 0;
        }

        if (jumping.Length > 0)
            Confine();
    }

    /// <summary>Leaves out the particles that have no value in a column. At the first of them, the explanation throws the fault.</summary>
    private void Require(double[] values, ReadOnlySpan<double> inputs, Action explain)
    {
        NoAnswerException? fault = null;
        for (int i = 0; i < Cloud.Count; i++)
        {
            if (double.IsFinite(values[i]) || Cloud.Weights[i] == 0)
                continue;
            (Cloud.Weights[i], fault) = (0, fault ?? FaultAt(i, inputs, explain));
        }

        if (fault is not null)
            Lose(fault);
    }

    private NoAnswerException FaultAt(int particle, ReadOnlySpan<double> inputs, Action explain)
    {
        gauges.SetInputs(inputs);
        for (int state = 0; state < Cloud.States.Length; state++)
            gauges.States[state] = new(Cloud.States[state][particle]);
        try
        {
            explain();
        }
        catch (NoAnswerException fault)
        {
            return fault;
        }

        return new("a particle overflows: a state grows beyond what a number can hold.", equations.File);
    }

    private void Lose(NoAnswerException fault)
    {
        Health.Lose(Math.Max(0, 1 - Cloud.Normalise().Total), fault);
        needsResampling = true;
    }

    private Weighed Correct(in Reading reading, ReadOnlySpan<double> inputs)
    {
        CompiledSensor sensor = equations.Sensors[reading.Sensor];
        (Reading taken, bool isEmpty, bool isAtLimit) = (reading, double.IsNaN(reading.Value), sensor.Range.IsAtLimit(reading.Value));
        gauges.SetInputs(inputs);
        gauges.Check(sensor.Requirements);
        crew.Read(gauges.All.Sensors[reading.Sensor], inputs, (block, results) => Predict(taken, block, results));
        if (!isEmpty)
        {
            for (int i = 0; i < Cloud.Count; i++)
                scratch[i] = weighing.Predictions[i] + weighing.Variances[i];
            Require(scratch, inputs, () => gauges.Sense(taken.Sensor, taken.Window >= 0, taken.Length));
        }

        (double mean, double spread, double noise) = weighing.Prediction(sensor.Range);
        var weighed = new Weighed(ReadingUse.None, mean, Math.Sqrt(spread * spread + noise));
        if (isEmpty)
            return weighed;
        if (noise == 0 && !isAtLimit)
            throw new BadInputException(
                $"{sensor.Name} is an exact sensor, and no particle would ever match its reading. Give it an sd, or use the unscented method.",
                equations.File,
                sensor.Line
            );

        weighed = weighed with { Score = isAtLimit ? double.NaN : weighing.Score() };
        if (Math.Abs(weighed.Score) > Gates?[reading.Sensor])
            return weighed with { Use = ReadingUse.Rejected };
        if (weighing.Apply() is var logScale && !double.IsFinite(logScale))
            throw new NoAnswerException(
                $"{sensor.Name} reads {Words.Number(reading.Value)}, which no particle can explain: the prediction is {Words.Number(mean)}. If it stands for no value, list it in missing under [data]."
            );

        (double total, double effective) = Cloud.Normalise();
        Health.Weighed(effective, reading.Row, sensor.Name);
        needsResampling |= effective < LeastEffective * Cloud.Count;
        return weighed with { Use = isAtLimit ? ReadingUse.AtLimit : ReadingUse.Counted, LogLikelihood = logScale + Math.Log(total) };
    }

    private void Predict(in Reading reading, int block, Func<int, double[]> results)
    {
        Span<double> predictions = weighing.Predictions.Block(block),
            variances = weighing.Variances.Block(block);
        results(Gauge.Value).CopyTo(predictions);
        results(Gauge.Variance).CopyTo(variances);
        if (reading.Window >= 0)
        {
            CloudWindow window = Cloud.Windows[reading.Window];
            for (int lane = 0, i = block * Lanes.Count; lane < Lanes.Count; lane++, i++)
                (predictions[lane], variances[lane]) = (
                    window.Sums[i] / window.Elapsed,
                    variances[lane] + window.Variances[i] / window.Elapsed / window.Elapsed
                );
        }
        else if (reading.Length > 0)
        {
            double[] intensities = results(Gauge.Intensity);
            for (int lane = 0; lane < Lanes.Count; lane++)
                variances[lane] += intensities[lane] / reading.Length;
        }

        if (!double.IsNaN(reading.Value))
            weighing.Compare(block, equations.Sensors[reading.Sensor].Range, reading.Value);
    }
}
