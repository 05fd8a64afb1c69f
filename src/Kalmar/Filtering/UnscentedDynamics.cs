namespace Kalmar;

/// <summary>
/// A nonlinear model, linearised across sigma points. It adds what the bends change to the extended method's tangents, so whatever is
/// linear, certain or still unknown comes out as it does there.
/// </summary>
internal sealed class UnscentedDynamics<T> : IDynamics<T>
    where T : unmanaged, IScalar<T>
{
    private readonly ExtendedDynamics<T> extended;
    private readonly UnscentedSteps<T>? steps;
    private readonly Probe<T>?[] readings;
    private readonly Probe<T>?[] readingVariances;
    private readonly Probe<T>?[] drawVariances;
    private readonly T[] slopes;

    public UnscentedDynamics(Equations equations, T[] symbols)
    {
        Probe<T>? OfVariance(string name, Expression variance) =>
            Probe<T>.From(Probe.OfBend(equations, $"variance of {name}", variance), symbols);

        (extended, slopes) = (new(equations, symbols), new T[equations.States.Length]);
        steps = equations.Structure.HasLinearFlow || equations.States.Length == 0 ? null : new(extended, symbols);
        readings = [.. equations.Sensors.Select((_, sensor) => Probe<T>.From(Probe.OfReading(equations, sensor), symbols))];
        readingVariances = [.. equations.Sensors.Select((sensor, j) => OfVariance($"sensor {j}", sensor.Variance))];
        drawVariances = [.. equations.States.Select((state, k) => OfVariance($"state {k}", state.Variance))];
    }

    public Equations Equations => extended.Equations;

    public ReadOnlySpan<double> IntensityOverrides => extended.IntensityOverrides;

    public void OverrideIntensity(int source, double intensity)
    {
        extended.OverrideIntensity(source, intensity);
        steps?.OverrideIntensity(source, intensity);
    }

    public void Reserve()
    {
        extended.Reserve();
        steps?.Reserve();
        foreach (Probe<T>? probe in readings.Concat(readingVariances).Concat(drawVariances))
            probe?.Reserve();
    }

    public void Start(FactoredGaussian<T> belief, ReadOnlySpan<double> inputs, bool mustBeProper) =>
        extended.Start(belief, inputs, mustBeProper);

    public void Confine(FactoredGaussian<T> belief) => extended.Confine(belief);

    public Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows) =>
        steps is null ? extended.Step(step, drives, belief, windows) : steps.Step(step, drives, belief, windows);

    public Sensed<T> Sense(in Reading reading, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief)
    {
        Sensed<T> tangent = extended.Sense(reading, inputs, belief);
        T variance = Averaged(tangent.Variance, reading.Sd is null ? readingVariances[reading.Sensor] : null, inputs, belief);
        if (reading.Window >= 0 || readings[reading.Sensor] is not { } probe)
            return new(tangent.Prediction, tangent.Slopes, variance);

        ReadOnlySpan<T> bend = probe.Read(belief, inputs);
        tangent.Slopes.CopyTo(slopes);
        for (int at = 0; at < probe.States.Length; at++)
            slopes[probe.States[at]] += bend[Probe.FirstSlope + at];
        return new(tangent.Prediction + bend[Probe.Shift], slopes, variance + bend[Probe.Scatter]);
    }

    public T DrawVariance(int state, double interval, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief) =>
        Averaged(extended.DrawVariance(state, interval, inputs, belief), drawVariances[state], inputs, belief);

    // Beyond three states the centre's weight is negative, and so could a mean of variances be.
    private static T Averaged(T variance, Probe<T>? probe, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief) =>
        probe is not null && variance + probe.Read(belief, inputs)[Probe.Shift] is { Value: > 0 } mean ? mean : variance;
}

/// <summary>Reading a probe at a belief.</summary>
internal static class ProbeExtensions
{
    public static ReadOnlySpan<T> Read<T>(this Probe<T> probe, FactoredGaussian<T> belief, ReadOnlySpan<double> inputs)
        where T : unmanaged, IScalar<T>
    {
        probe.StandAt(belief);
        return probe.Read(inputs);
    }

    public static void StandAt<T>(this Probe<T> probe, FactoredGaussian<T> belief)
        where T : unmanaged, IScalar<T>
    {
        Span<T> covariance = probe.Covariance;
        for (int i = 0, at = 0; i < probe.States.Length; i++)
        {
            Span<T> row = belief[probe.States[i]];
            probe.Means[i] = row[0];
            for (int j = 0; j <= i && !covariance.IsEmpty; j++)
                covariance[at++] = belief.Covariance(row, belief[probe.States[j]]);
        }
    }
}
