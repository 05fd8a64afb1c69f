using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// The Kalman filter in factored form: exact from an unknown start, and accurate however ill-conditioned the covariance.
/// Its rows are the model's states, then the open windows, then any that a subclass carries along.
/// </summary>
internal class CarefulFilter<T>(IDynamics<T> dynamics) : ITimelineSink
    where T : unmanaged, IScalar<T>
{
    public FactoredGaussian<T> Belief { get; } = new();

    public IDynamics<T> Dynamics { get; } = dynamics;

    /// <summary>The number of the model's own states.</summary>
    public int States { get; } = dynamics.Equations.States.Length;

    /// <summary>By sensor, how many standard deviations from its prediction a reading may lie before it is rejected.</summary>
    public double[]? Gates { get; set; }

    /// <summary>What is told of each step and each reading, if anything.</summary>
    public IFilterWatch<T>? Watch { get; set; }

    /// <summary>The number of states and open windows.</summary>
    public int OwnRows => States + Windows.Count;

    /// <summary>The open windows, oldest first. A mean divides by the time actually integrated, which rounding makes differ from the length.</summary>
    public List<Window> Windows { get; } = new(16);

    /// <summary>How many doubles <see cref="Save(Span{double})"/> writes.</summary>
    public int SavedLength => 1 + 2 * Windows.Count + Belief.SavedLength;

    /// <summary>Whether unknown starts are to be given a distribution that can be drawn from.</summary>
    protected virtual bool StartsProper => false;

    public virtual void Start(ReadOnlySpan<double> inputs)
    {
        Windows.Clear();
        Belief.Truncate(0, 0, 0);
        Dynamics.Start(Belief, inputs, StartsProper);
    }

    public virtual void Advance(double step, ReadOnlySpan<double> drives)
    {
        Motion<T> motion = Dynamics.Step(step, drives, Belief, CollectionsMarshal.AsSpan(Windows));
        Move(motion);
        Watch?.Moved(this, motion, step, drives);
        foreach (ref Window window in CollectionsMarshal.AsSpan(Windows))
            window.Elapsed += step;
    }

    public virtual void Redraw(double interval, ReadOnlySpan<double> inputs)
    {
        CompiledState[] states = Dynamics.Equations.States;
        for (int row = states.Length - 1; row >= 0 && states[row].Start == StartKind.Held; row--)
            Belief.Replace(row, default, Dynamics.DrawVariance(row, interval, inputs, Belief));
    }

    public virtual void Read(in Reading reading, ReadOnlySpan<double> inputs) => Take(reading, inputs);

    public void Open(int sensor)
    {
        Belief.Insert(OwnRows);
        Windows.Add(new(sensor, 0));
    }

    public virtual void Finish(Instant instant, int firstRow, int endRow) => Compress();

    /// <summary>Leaves the belief with its own rows alone, and no more columns than they need.</summary>
    public void Compress()
    {
        (int unknowns, int columns) = Belief.Compress(OwnRows);
        Belief.Truncate(OwnRows, unknowns, columns);
    }

    public virtual void Announce(int row) { }

    /// <summary>A state's mean and standard deviation, both NaN while it depends on an unknown start.</summary>
    public (double Mean, double Sd) Estimate(int state) => Belief.Estimate(Belief[state]);

    public void Save(Span<double> target)
    {
        target[0] = Windows.Count;
        for (int i = 0; i < Windows.Count; i++)
            (target[1 + 2 * i], target[2 + 2 * i]) = (Windows[i].Sensor, Windows[i].Elapsed);
        Belief.Save(target[(1 + 2 * Windows.Count)..]);
    }

    public double[] Save()
    {
        var saved = new double[SavedLength];
        Save(saved);
        return saved;
    }

    public void Restore(ReadOnlySpan<double> source)
    {
        CollectionsMarshal.SetCount(Windows, (int)source[0]);
        for (int i = 0; i < Windows.Count; i++)
            Windows[i] = new((int)source[1 + 2 * i], source[2 + 2 * i]);
        Belief.Restore(source[(1 + 2 * Windows.Count)..]);
    }

    /// <summary>Predicts a reading, uses it if it has a value, and closes its window.</summary>
    public Outcome<T> Take(in Reading reading, ReadOnlySpan<double> inputs)
    {
        Outcome<T> outcome;
        try
        {
            outcome = Correct(reading, inputs);
        }
        catch (KalmarException error) when (double.IsNaN(reading.Value) && (error is BadInputException || error.Line > 0))
        {
            // In a row without a reading, the sensor's own terms and sd need not have a value.
            outcome = Outcome<T>.Unpredicted(ReadingUse.None);
        }

        if (reading.Window >= 0)
        {
            Belief.Remove(States + reading.Window);
            Windows.RemoveAt(reading.Window);
            Watch?.Closed(reading.Window);
        }

        return outcome;
    }

    private void Move(in Motion<T> motion)
    {
        int count = OwnRows;
        for (int row = 0; row < count; row++)
        {
            int source = Source(motion, row);
            Span<T> next = Belief.Draft(row);
            if (row >= States)
                Belief.Accumulate(next, T.From(1), row);
            Belief.Accumulate(next, motion.Flow[source..], motion.Stride, 0, States);
            Belief.Settle(next, row);
            next[0] = motion.Means[row];
        }

        Belief.Commit(count);
        for (int k = 0; k < motion.Noise.Rank; k++)
        {
            Belief.AddColumn(motion.Noise.Weight(k));
            ReadOnlySpan<T> column = motion.Noise.Column(k);
            for (int row = 0; row < count; row++)
                Belief[row][^1] = column[Source(motion, row)];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Source(in Motion<T> motion, int row) => row < States ? row : motion.WindowRows[Windows[row - States].Sensor];

    private Outcome<T> Correct(in Reading reading, ReadOnlySpan<double> inputs)
    {
        Sensed<T> sensed = Dynamics.Sense(reading, inputs, Belief);
        T noise = sensed.Variance;
        double magnitude = Aim(sensed, reading.Window);
        Span<T> probe = Belief.Probe;
        SensorRange range = Dynamics.Equations.Sensors[reading.Sensor].Range;
        T predicted = probe[0];
        bool isEmpty = double.IsNaN(reading.Value),
            isAtLimit = range.IsAtLimit(reading.Value);
        if (Belief.DependsOnUnknown(probe))
        {
            if (isEmpty || isAtLimit)
                return Outcome<T>.Unpredicted(ReadingUse.None);
            Belief.Pin(T.From(reading.Value) - predicted, noise);
            Dynamics.Confine(Belief);
            return Outcome<T>.Unpredicted(ReadingUse.Pinned);
        }

        double value = range.Nearest(reading.Value, predicted.Value);
        T variance = Belief.Variance(probe) + noise,
            innovation = T.From(value) - predicted;
        double error = Math.Abs(innovation.Value);
        if (!double.IsFinite(variance.Value + predicted.Value))
            throw Overflow(reading);
        if (isEmpty)
            return new(ReadingUse.None, predicted, variance);

        bool isCertain = Certainty.IsCertain(variance.Value);
        if (
            isCertain
            && (isAtLimit ? range.Shown(predicted.Value) == range.Shown(value) : Certainty.Confirms(value, predicted.Value, magnitude))
        )
            return new(ReadingUse.Confirmed, predicted, default) { Innovation = innovation };
        if (!isAtLimit && Gates is not null && error > Gates[reading.Sensor] * Math.Sqrt(variance.Value))
            return new(ReadingUse.Rejected, predicted, variance) { Innovation = innovation };
        if (isCertain)
            throw Contradiction(reading, predicted.Value);
        if (!double.IsFinite(error * error / variance.Value))
            throw Wild(reading, predicted.Value);

        var outcome = new Outcome<T>(ReadingUse.Counted, predicted, variance) { Innovation = innovation };
        if (isAtLimit)
        {
            var saturation = Saturation<T>.Of(range, value, predicted, variance);
            outcome = new(ReadingUse.AtLimit, predicted, variance) { LogProbability = saturation.LogProbability };
            if (double.IsInfinity(saturation.Widening.Value))
                return outcome;
            (innovation, noise) = (saturation.Innovation, noise + variance * saturation.Widening);
        }

        Watch?.Weigh(this, reading, inputs, noise, variance);
        Belief.Condition(innovation, noise);
        Watch?.Corrected(this, reading, sensed.Slopes);
        Dynamics.Confine(Belief);
        return outcome;
    }

    /// <summary>Puts the sensor's noise-free signal in the probe, and gives the size of the terms in its mean.</summary>
    private double Aim(in Sensed<T> sensed, int window)
    {
        Span<T> probe = Belief.NewProbe();
        double magnitude = 0;
        if (window >= 0)
        {
            Belief.Accumulate(probe, T.From(1 / Windows[window].Elapsed), States + window);
        }
        else
        {
            Belief.Accumulate(probe, sensed.Slopes, 1, 0, sensed.Slopes.Length);
            for (int k = 0; k < sensed.Slopes.Length; k++)
                magnitude += Math.Abs(sensed.Slopes[k].Value * Belief.Mean(k).Value);

            probe[0] = sensed.Prediction;
            if (sensed.Variance.Value == 0)
                Belief.ClearRounding(sensed.Slopes);
        }

        Belief.Settle(probe, short.MaxValue);
        return magnitude + Math.Abs(probe[0].Value);
    }

    private NoAnswerException Overflow(in Reading reading) =>
        new($"the prediction of {Name(reading)} overflows: a state grows beyond what a number can hold.");

    private NoAnswerException Contradiction(in Reading reading, double predicted) =>
        new(
            $"{Name(reading)} reads {Words.Number(reading.Value, 12)}, but the model predicts {Words.Number(predicted, 12)} with zero variance. Give the sensor an sd, or the states some noise."
        );

    private NoAnswerException Wild(in Reading reading, double predicted) =>
        new(
            $"{Name(reading)} reads {Words.Number(reading.Value)}, so far from its prediction {Words.Number(predicted)} that the likelihood overflows. If it stands for no value, list it in missing under [data]."
        );

    private string Name(in Reading reading) => Dynamics.Equations.Sensors[reading.Sensor].Name;
}

/// <summary>Something that follows a filter's work and changes none of it.</summary>
internal interface IFilterWatch<T>
    where T : unmanaged, IScalar<T>
{
    /// <summary>The belief has taken a step.</summary>
    void Moved(CarefulFilter<T> filter, in Motion<T> motion, double step, ReadOnlySpan<double> drives);

    /// <summary>A reading with this noise is about to correct the belief. The variance is its innovation's.</summary>
    void Weigh(CarefulFilter<T> filter, in Reading reading, ReadOnlySpan<double> inputs, T noise, T variance);

    /// <summary>It has done so.</summary>
    void Corrected(CarefulFilter<T> filter, in Reading reading, ReadOnlySpan<T> slopes);

    void Closed(int window);
}
