namespace Kalmar;

/// <summary>A step's F and Q, found by integrating them along the path of the mean.</summary>
internal sealed class PathSteps<T>
    where T : unmanaged, IScalar<T>
{
    private readonly Equations equations;
    private readonly Gauges<T> gauges;
    private readonly PathLayout layout;
    private readonly int[] neededByRates;
    private readonly int[][] neededByWindows;
    private readonly int[] windowRows;
    private readonly int[] jumping;
    private readonly T[] covariance;
    private readonly double[] sds;
    private readonly CovarianceFactor<T> noise;
    private T[] means;

    /// <param name="equations">The model.</param>
    /// <param name="symbols">Its parameters' values.</param>
    /// <param name="gauges">Its gauges, which the caller puts at the belief and the drives before each step.</param>
    public PathSteps(Equations equations, T[] symbols, Gauges<T> gauges)
    {
        int[] slots = [.. equations.Sensors.Select((_, sensor) => equations.Integrates(sensor) ? 1 : 0)];
        (this.equations, this.gauges, Integrator) = (equations, gauges, new(equations, symbols, PathForm.Flow, slots));
        layout = Integrator.Layout;
        neededByRates = equations.Structure.Once("needed by rates", UnknownStarts.NeededByRates);
        neededByWindows = equations.Structure.Once("needed by windows", of =>
            of.Sensors.Select(sensor => of.Structure.WithFeeders(of.Structure.Needs(sensor.Reads))).ToArray()
        );
        windowRows = [.. slots.Select((_, sensor) => layout.States + slots.Take(sensor).Sum())];
        jumping = [.. Enumerable.Range(0, layout.States).Where(state => equations.States[state].Rate.Impulses.Length > 0)];
        (covariance, sds, noise, means) = (
            new T[layout.Rows * layout.Rows],
            new double[layout.Rows],
            new(layout.Rows),
            new T[layout.Rows + Limits.OpenWindows]
        );
    }

    public Integrator<T> Integrator { get; }

    public Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        gauges.Check(equations.DynamicRequirements);
        UnknownStarts.Require(equations, neededByRates, belief);
        for (int sensor = 0; sensor < windowRows.Length; sensor++)
            Integrator.Field.SetOpen(sensor, false);
        foreach (Window window in windows)
        {
            UnknownStarts.Require(equations, neededByWindows[window.Sensor], belief);
            Integrator.Field.SetOpen(window.Sensor, true);
        }

        Begin(belief, drives);
        Integrator.Run(step, drives);

        ReadOnlySpan<T> end = Integrator.Values;
        Spans.Reserve(ref means, layout.States + windows.Length);
        end[..layout.States].CopyTo(means);
        for (int window = 0; window < windows.Length; window++)
            means[layout.States + window] = belief[layout.States + window][0] + end[windowRows[windows[window].Sensor]];
        for (int i = 0; i < layout.Rows; i++)
        {
            sds[i] = Integrator.Scale.EndSd(i);
            for (int j = 0; j <= i; j++)
                covariance[i * layout.Rows + j] = covariance[j * layout.Rows + i] = end[layout.Covariance(i, j)];
        }

        noise.Factor(covariance, layout.Rows, sds);
        return new()
        {
            Means = means,
            Flow = end[layout.Rows..],
            Stride = layout.Rows,
            Noise = noise,
            WindowRows = windowRows,
        };
    }

    /// <summary>Starts from the mean with F = I and Q = 0, and applies the impulses.</summary>
    private void Begin(FactoredGaussian<T> belief, ReadOnlySpan<double> drives)
    {
        Span<T> start = Integrator.Values;
        double[] startSds = Integrator.Scale.StartSds;
        start.Clear();
        for (int state = 0; state < layout.States; state++)
        {
            Span<T> row = belief[state];
            start[state] = row[0];
            startSds[state] = belief.DependsOnUnknown(row) ? double.PositiveInfinity : Math.Sqrt(belief.Variance(row).Value);

            // The column of a state that is certain multiplies nothing, and no error control watches it.
            start[layout.Flow(state, state)] = T.From(startSds[state] > 0 ? 1 : 0);
        }

        foreach (int state in jumping)
        {
            if (!equations.States[state].Rate.HasImpulseIn(drives))
                continue;
            Gauge gauge = gauges.All.States[state];
            UnknownStarts.Require(equations, gauge.Needs, belief);
            ReadOnlySpan<T> jump = gauges.Jump(state);
            start[state] = Integrator.Walls.Inside(state, start[state] + jump[Gauge.Value]);
            for (int at = 0; at < gauge.Uses.Length; at++)
                start[layout.Flow(state, gauge.Uses[at])] += startSds[gauge.Uses[at]] > 0 ? jump[Gauge.FirstSlope + at] : default;
        }
    }
}
