namespace Kalmar;

/// <summary>
/// A nonlinear model, linearised about the estimate: a step along the mean's own path, and a reading at the mean just before it.
/// Where only the readings are nonlinear, the steps stay exact.
/// </summary>
internal sealed class ExtendedDynamics<T> : IDynamics<T>
    where T : unmanaged, IScalar<T>
{
    private readonly T[] symbols;
    private readonly Gauges<T> gauges;
    private readonly Walls<T> walls;

    private readonly double[] overrides;
    private readonly T[] slopes;

    // One of these takes the steps. It is made when first needed, since a likelihood often has no use for it.
    private ExactDynamics<T>? exact;
    private PathSteps<T>? path;

    public ExtendedDynamics(Equations equations, T[] symbols)
    {
        (Equations, this.symbols, gauges, walls) = (equations, symbols, new(equations, symbols), new(equations, symbols));
        (overrides, slopes) = ([.. equations.Sources.Select(_ => double.NaN)], new T[equations.States.Length]);
    }

    public Equations Equations { get; }

    public ReadOnlySpan<double> IntensityOverrides => overrides;

    /// <summary>What has followed the path so far, unless the steps are exact.</summary>
    public Integrator<T>? Integrator => path?.Integrator;

    public void OverrideIntensity(int source, double intensity)
    {
        Prepare();
        overrides[source] = intensity;
        gauges.OverrideIntensity(source, intensity);
        exact?.OverrideIntensity(source, intensity);
        Integrator?.Field.OverrideIntensity(source, intensity);
    }

    public void Reserve()
    {
        Prepare();
        exact?.Reserve();
        Integrator?.Reserve();
        foreach (Gauge gauge in gauges.All.Sensors.Concat(gauges.All.States))
            gauge.Routine.Fastest<T>();
    }

    public void Start(FactoredGaussian<T> belief, ReadOnlySpan<double> inputs, bool mustBeProper)
    {
        if (mustBeProper && UnknownStarts.NeededAtAll(Equations) is [_, ..] needed)
            throw UnknownStarts.Refusal(Equations, needed, "and no reading gives it");
        StartingBelief.Fill(belief, Equations, symbols, inputs, mustBeProper);
        Confine(belief);
    }

    public void Confine(FactoredGaussian<T> belief)
    {
        foreach (int state in walls.Bounded)
        {
            if (!belief.DependsOnUnknown(belief[state]))
                belief[state][0] = walls.Inside(state, belief[state][0]);
        }
    }

    public Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        Prepare();
        if (exact is not null)
            return exact.Step(step, drives, belief, windows);
        StandAt(belief, drives, []);
        return path!.Step(step, drives, belief, windows);
    }

    public Sensed<T> Sense(in Reading reading, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief)
    {
        Gauge gauge = gauges.All.Sensors[reading.Sensor];
        StandAt(belief, inputs, gauge.Needs);
        ReadOnlySpan<T> read = gauges.Sense(reading.Sensor, reading.Window >= 0, reading.Length, reading.Sd);
        if (reading.Window >= 0)
            return new(default, [], read[Gauge.Variance]);
        Array.Clear(slopes);
        for (int at = 0; at < gauge.Uses.Length; at++)
            slopes[gauge.Uses[at]] = read[Gauge.FirstSlope + at];
        return new(read[Gauge.Value], slopes, read[Gauge.Variance]);
    }

    public T DrawVariance(int state, double interval, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief)
    {
        StandAt(belief, inputs, gauges.All.States[state].Needs);
        return gauges.DrawVariance(state, interval);
    }

    private void Prepare()
    {
        if (exact is null && path is null && Equations.Structure.HasLinearFlow)
            exact = new(new(new(Equations.Structure.FlowAlone, symbols)));
        else if (exact is null)
            path ??= new(Equations, symbols, gauges);
    }

    private void StandAt(FactoredGaussian<T> belief, ReadOnlySpan<double> inputs, int[] needed)
    {
        UnknownStarts.Require(Equations, needed, belief);
        gauges.SetInputs(inputs);
        Span<T> states = gauges.States;
        for (int state = 0; state < states.Length; state++)
            states[state] = belief[state][0];
    }
}
