using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// The Kalman filter in factored form: exact from an unknown start, and accurate however ill-conditioned the covariance.
/// Its rows are the model's states, then the open windows, then any that a subclass carries along.
/// </summary>
internal class CarefulFilter<T>(Transitions<T> transitions) : ITimelineSink
    where T : unmanaged, IScalar<T>
{
    // An exact prediction and a reading agree if they differ by less than this share of the terms involved.
    private const double Agreement = 1e-9;

    public FactoredGaussian<T> Belief { get; } = new();

    public LinearSystem<T> System { get; } = transitions.System;

    /// <summary>By sensor, how many standard deviations from its prediction a reading may lie before it is rejected.</summary>
    public double[]? Gates { get; init; }

    /// <summary>The number of states and open windows.</summary>
    public int OwnRows => System.States + Windows.Count;

    /// <summary>The open windows, oldest first. A mean divides by the time actually integrated, which rounding makes differ from the length.</summary>
    public List<(int Sensor, double Elapsed)> Windows { get; } = new(16);

    /// <summary>How many doubles <see cref="Save(Span{double})"/> writes.</summary>
    public int SavedLength => 1 + 2 * Windows.Count + Belief.SavedLength;

    /// <summary>Whether unknown starts are to be given a distribution that can be drawn from.</summary>
    protected virtual bool StartsProper => false;

    public virtual void Start(ReadOnlySpan<double> inputs)
    {
        Windows.Clear();
        Belief.Truncate(0, 0, 0);
        StartingBelief.Fill(Belief, System, inputs, StartsProper);
    }

    public virtual void Advance(double step, ReadOnlySpan<double> drives)
    {
        Transitions<T>.Entry transition = transitions.Over(step, drives);
        TransitionLayout layout = transitions.Layout;
        T[] block = transition.Block;
        int states = System.States,
            count = OwnRows;
        for (int row = 0; row < count; row++)
        {
            // All of a sensor's open windows gain the same integral.
            int source = Source(row);
            Span<T> next = Belief.Draft(row);
            if (row >= states)
                Belief.Accumulate(next, T.From(1), row);
            for (int k = 0; k < states; k++)
                Belief.Accumulate(next, block[layout.Flow(source, k)], k);
            Belief.Settle(next, row);
            T known = block[layout.OffsetStart + source];
            for (int drive = 0; drive < drives.Length; drive++)
                known += block[layout.Drive(source, drive)] * drives[drive];
            next[0] += known;
        }

        Belief.Commit(count);
        foreach (ref (int Sensor, double Elapsed) window in CollectionsMarshal.AsSpan(Windows))
            window.Elapsed += step;
        for (int k = 0; k < transition.Noise.Rank; k++)
        {
            Belief.AddColumn(transition.Noise.Weight(k));
            ReadOnlySpan<T> column = transition.Noise.Column(k);
            for (int row = 0; row < count; row++)
                Belief[row][^1] = column[Source(row)];
        }
    }

    public virtual void Redraw(double interval, ReadOnlySpan<double> inputs)
    {
        System.SetInputs(inputs, System.Equations.DynamicRequirements);
        CompiledState[] states = System.Equations.States;
        for (int row = states.Length - 1; row >= 0 && states[row].Start == StartKind.Held; row--)
            Belief.Replace(row, default, System.DrawVariance(states[row], interval));
    }

    public virtual void Read(in Reading reading, ReadOnlySpan<double> inputs) => Take(reading, inputs);

    public void Open(int sensor)
    {
        Belief.Insert(OwnRows);
        Windows.Add((sensor, 0));
    }

    public virtual void Finish(Instant instant, int firstRow, int endRow)
    {
        (int unknowns, int columns) = Belief.Compress(OwnRows);
        Belief.Truncate(OwnRows, unknowns, columns);
    }

    public virtual void Announce(int row) { }

    /// <summary>A state's mean and standard deviation, both NaN while it depends on an unknown start.</summary>
    public (double Mean, double Sd) Estimate(int state) => Belief.Estimate(Belief[state]);

    /// <summary>What a sensor reads at this instant, white noise aside, as the belief's probe.</summary>
    public Span<T> Signal(int sensor, ReadOnlySpan<double> inputs)
    {
        System.PrepareSignal(sensor, inputs);
        Aim(new(sensor, 0, double.NaN, -1, 0), inputs, isExact: true);
        return Belief.Probe;
    }

    public void Save(Span<double> target)
    {
        target[0] = Windows.Count;
        for (int i = 0; i < Windows.Count; i++)
            (target[1 + 2 * i], target[2 + 2 * i]) = Windows[i];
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
            Windows[i] = ((int)source[1 + 2 * i], source[2 + 2 * i]);
        Belief.Restore(source[(1 + 2 * Windows.Count)..]);
    }

    /// <summary>Predicts a reading, uses it if it has a value, and closes its window.</summary>
    public Outcome<T> Take(in Reading reading, ReadOnlySpan<double> inputs)
    {
        Outcome<T> outcome;
        try
        {
            System.PrepareReading(reading.Sensor, inputs);
            outcome = Correct(reading, inputs);
        }
        catch (BadInputException) when (double.IsNaN(reading.Value))
        {
            // A row without a reading need not have a usable sd.
            outcome = Outcome<T>.Unpredicted(ReadingUse.None);
        }

        if (reading.Window >= 0)
        {
            Belief.Remove(System.States + reading.Window);
            Windows.RemoveAt(reading.Window);
        }

        return outcome;
    }

    private int Source(int row) => row < System.States ? row : System.FirstSlot[Windows[row - System.States].Sensor];

    private Outcome<T> Correct(in Reading reading, ReadOnlySpan<double> inputs)
    {
        T noise = System.ReadingVariance(reading.Sensor, reading.Length, reading.Sd);
        double magnitude = Aim(reading, inputs, isExact: noise.Value == 0);
        Span<T> probe = Belief.Probe;
        T predicted = probe[0],
            innovation = T.From(reading.Value) - predicted;
        bool isEmpty = double.IsNaN(reading.Value);
        if (Belief.DependsOnUnknown(probe))
        {
            if (!isEmpty)
                Belief.Pin(innovation, noise);
            return Outcome<T>.Unpredicted(isEmpty ? ReadingUse.None : ReadingUse.Pinned);
        }

        T variance = Belief.Variance(probe) + noise;
        double error = Math.Abs(innovation.Value);
        if (!double.IsFinite(variance.Value + predicted.Value))
            throw new NoAnswerException($"the prediction of {Name(reading)} overflows: a state grows beyond what a number can hold.");
        if (isEmpty)
            return new(ReadingUse.None, predicted, variance);
        bool isCertain = !(variance.Value > 1e-290);
        if (isCertain && error <= Agreement * (magnitude + Math.Abs(reading.Value)))
            return new(ReadingUse.Confirmed, predicted, default);
        if (Gates is not null && error > Gates[reading.Sensor] * Math.Sqrt(variance.Value))
            return new(ReadingUse.Rejected, predicted, variance);
        if (isCertain)
            throw new NoAnswerException(
                $"{Name(reading)} reads {Words.Number(reading.Value, 12)}, but the model predicts {Words.Number(predicted.Value, 12)} with zero variance. Give the sensor an sd, or the states some noise."
            );
        if (!double.IsFinite(error * error / variance.Value))
            throw new NoAnswerException(
                $"{Name(reading)} reads {Words.Number(reading.Value)}, so far from its prediction {Words.Number(predicted.Value)} that the likelihood overflows. If it stands for no value, list it in missing under [data]."
            );
        Belief.Condition(innovation, noise);
        return new(ReadingUse.Counted, predicted, variance);
    }

    /// <summary>Puts the sensor's noise-free signal in the probe, and gives the size of the terms in its mean.</summary>
    private double Aim(in Reading reading, ReadOnlySpan<double> inputs, bool isExact)
    {
        Belief.Reserve(0, 1);
        Span<T> probe = Belief.Probe;
        probe.Clear();
        double magnitude = 0;
        if (reading.Window >= 0)
        {
            Belief.Accumulate(probe, T.From(1 / Windows[reading.Window].Elapsed), System.States + reading.Window);
        }
        else
        {
            ReadOnlySpan<T> gains = System.SensorStates(reading.Sensor);
            for (int k = 0; k < gains.Length; k++)
            {
                Belief.Accumulate(probe, gains[k], k);
                magnitude += Math.Abs(gains[k].Value * Belief[k][0].Value);
            }

            probe[0] += System.Feedthrough(reading.Sensor, inputs);
            if (isExact)
                Belief.ClearRounding(gains);
        }

        Belief.Settle(probe, short.MaxValue);
        return magnitude + Math.Abs(probe[0].Value);
    }

    private string Name(in Reading reading) => System.Equations.Sensors[reading.Sensor].Name;
}
