using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>The slopes of log L by all the numbers that a linear model gives the fast filter, and the chain rule from those to the parameters.</summary>
internal sealed unsafe class ModelAdjoints
{
    private readonly Transitions<Dual>[] chunks;
    private readonly Equations equations;
    private readonly Dual[] gradient;
    private readonly Sensor* sensors;
    private readonly double[] draws;

    /// <param name="table">The transitions that were used.</param>
    /// <param name="layout">Their shape.</param>
    /// <param name="chunks">The model with derivatives, for each chunk of parameters.</param>
    /// <param name="arena">Where to take memory from.</param>
    public ModelAdjoints(StepTable<Real> table, TransitionLayout layout, Transitions<Dual>[] chunks, Arena arena)
    {
        (this.chunks, equations, gradient) = (chunks, chunks[0].System.Equations, new Dual[chunks.Length]);
        (Steps, draws) = (new(table, layout, chunks, gradient, arena), new double[equations.States.Length]);
        sensors = arena.Take<Sensor>(equations.Sensors.Length);
        for (int index = 0; index < equations.Sensors.Length; index++)
        {
            sensors[index].Gains = arena.Take<double>(layout.Stride);
            sensors[index].Inputs = arena.Take<double>(equations.Inputs.Length);
            foreach (Transitions<Dual> chunk in chunks)
            {
                foreach (Dual gain in chunk.System.SensorStates(index))
                    sensors[index].HasFreeGains |= gain.Slopes != default;
            }
        }
    }

    public StepAdjoints Steps { get; }

    /// <summary>Σ slope·number, over rows of numbers whose slopes lie a stride apart.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static Dual Chain(ReadOnlySpan<Dual> numbers, int rowLength, double* slopes, int stride)
    {
        Dual sum = default;
        for (int first = 0; first < numbers.Length; first += rowLength, slopes += stride)
        {
            for (int i = 0; i < rowLength; i++)
                sum += numbers[first + i] * slopes[i];
        }

        return sum;
    }

    /// <summary>Whether a sensor's row of C depends on any free parameter.</summary>
    public bool HasFreeGains(int sensor) => sensors[sensor].HasFreeGains;

    /// <summary>The slopes by that row.</summary>
    public double* Gains(int sensor) => sensors[sensor].Gains;

    /// <summary>Takes the slopes by one reading's prediction and variance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddReading(in TimelineEvent reading, double length, ReadOnlySpan<double> inputs, double byPrediction, double byVariance)
    {
        Sensor* sensor = sensors + reading.Sensor;
        sensor->Variance += byVariance;

        // A window's state has integrated the feedthrough and the white noise already.
        if (reading.Kind == EventKind.Mean)
            return;
        sensor->Offset += byPrediction;
        for (int i = 0; i < inputs.Length; i++)
            sensor->Inputs[i] += byPrediction * inputs[i];
        if (length > 0)
            sensor->Intensity += byVariance / length;
    }

    /// <summary>Takes the slope by the variance of one draw of a held state.</summary>
    public void AddDraw(int state, double interval, double byVariance) =>
        draws[state] +=
            equations.States[state].HeldSource is null ? byVariance
            : double.IsNaN(interval) ? 0
            : byVariance / interval;

    /// <summary>By chunk, the derivatives of log L through all these numbers. Call it once, after the sweep.</summary>
    public Dual[] Gradient()
    {
        Steps.Finish();
        foreach ((int chunk, Transitions<Dual> transitions) in chunks.Index())
        {
            LinearSystem<Dual> system = transitions.System;
            for (int index = 0, inputs = equations.Inputs.Length; index < equations.Sensors.Length; index++)
            {
                Sensor* sensor = sensors + index;
                ReadOnlySpan<Dual> feedthrough = system.SensorInputs(index);
                gradient[chunk] += system.SensorVariance(index) * sensor->Variance;
                if (equations.Integrates(index))
                    continue;
                gradient[chunk] +=
                    Chain(system.SensorStates(index), 1, sensor->Gains, 1)
                    + Chain(feedthrough[..inputs], 1, sensor->Inputs, 1)
                    + feedthrough[inputs] * sensor->Offset
                    + system.SensorIntensity(index) * sensor->Intensity;
            }

            foreach ((int index, CompiledState state) in equations.States.Index())
                gradient[chunk] += state.Start == StartKind.Held ? system.DrawVariance(state, interval: 1) * draws[index] : default;
        }

        return gradient;
    }

    // The slopes by a sensor's numbers.
    private struct Sensor
    {
        public double* Gains;
        public double* Inputs;
        public double Offset;
        public double Variance;
        public double Intensity;
        public bool HasFreeGains;
    }
}
