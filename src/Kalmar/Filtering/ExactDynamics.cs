namespace Kalmar;

/// <summary>A linear model, whose steps and readings are exact and do not depend on the belief.</summary>
internal sealed class ExactDynamics<T>(Transitions<T> transitions) : IDynamics<T>
    where T : unmanaged, IScalar<T>
{
    private readonly LinearSystem<T> system = transitions.System;
    private T[] means = new T[transitions.System.Size + Limits.OpenWindows];

    public Equations Equations => system.Equations;

    public ReadOnlySpan<double> IntensityOverrides => system.IntensityOverrides;

    public void OverrideIntensity(int source, double intensity) => system.OverrideIntensity(source, intensity);

    public void Reserve() => transitions.Reserve();

    public void Confine(FactoredGaussian<T> belief) { }

    public void Start(FactoredGaussian<T> belief, ReadOnlySpan<double> inputs, bool mustBeProper) =>
        StartingBelief.Fill(belief, Equations, system.Symbols.ToArray(), inputs, mustBeProper);

    public Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        Transitions<T>.Entry transition = transitions.Over(step, drives);
        (TransitionLayout layout, T[] block, int states) = (transitions.Layout, transition.Block, system.States);
        Spans.Reserve(ref means, states + windows.Length);
        for (int row = 0; row < states + windows.Length; row++)
        {
            // x ← F·x + G·drives + offset
            int source = row < states ? row : system.FirstSlot[windows[row - states].Sensor];
            T carried = row < states ? default : belief.Mean(row),
                known = block[layout.OffsetStart + source];
            for (int k = 0; k < states; k++)
                carried = T.MultiplyAdd(block[layout.Flow(source, k)], belief.Mean(k), carried);
            for (int drive = 0; drive < layout.Drives; drive++)
                known += block[layout.Drive(source, drive)] * drives[drive];
            means[row] = carried + known;
        }

        return new()
        {
            Means = means,
            Flow = block,
            Stride = layout.Stride,
            Noise = transition.Noise,
            WindowRows = system.FirstSlot,
        };
    }

    public Sensed<T> Sense(in Reading reading, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief)
    {
        system.PrepareReading(reading.Sensor, inputs);
        T variance = system.ReadingVariance(reading.Sensor, reading.Length, reading.Sd);
        return reading.Window >= 0 ? new(default, [], variance) : Snapshot(reading.Sensor, inputs, belief, variance);
    }

    public T DrawVariance(int state, double interval, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief)
    {
        system.SetInputs(inputs, Equations.DynamicRequirements);
        return system.DrawVariance(Equations.States[state], interval);
    }

    // y = C·x + D·u + d
    private Sensed<T> Snapshot(int sensor, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief, T variance)
    {
        ReadOnlySpan<T> slopes = system.SensorStates(sensor);
        T prediction = default;
        for (int k = 0; k < slopes.Length; k++)
            prediction = T.MultiplyAdd(slopes[k], belief.Mean(k), prediction);
        return new(prediction + system.Feedthrough(sensor, inputs), slopes, variance);
    }
}
