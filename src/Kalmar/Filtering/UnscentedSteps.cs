namespace Kalmar;

/// <summary>A step of the unscented method: by the moments' own equations, or where those cannot be followed, by <see cref="PointSteps{T}"/>.</summary>
internal sealed class UnscentedSteps<T>
    where T : unmanaged, IScalar<T>
{
    private readonly Equations equations;
    private readonly Gauges<T> gauges;
    private readonly Walls<T> walls;
    private readonly PathLayout layout;
    private readonly MomentIntegrator<T>? moments;
    private readonly PointSteps<T> points;
    private readonly int[] needed;
    private readonly int[] windowRows;
    private readonly Probe<T>?[][] jumps;
    private readonly T[] covariance;
    private readonly double[] sds;
    private readonly CovarianceFactor<T> noise;
    private T[] means;

    public UnscentedSteps(ExtendedDynamics<T> extended, T[] symbols)
    {
        equations = extended.Equations;
        layout = new(PathForm.Flow, equations.States.Length, Terms.Flowing(equations).Length, 0);
        int[] slots = [.. equations.Sensors.Select((_, sensor) => equations.Integrates(sensor) ? 1 : 0)];
        (gauges, walls) = (new(equations, symbols), new(equations, symbols));
        needed = equations.Structure.Once("needed by steps", of =>
            UnknownStarts.NeededByRates(of).Union(of.Structure.WithFeeders(of.Structure.Needs(Terms.Flowing(of)))).Order().ToArray()
        );
        points = new(extended, symbols, slots, needed);
        moments = equations.Structure.Once<bool[]>("jumps", of => [Terms.HaveJumps(of)])[0] ? null : new(equations, symbols, slots);
        windowRows = [.. slots.Select((_, sensor) => layout.States + slots.Take(sensor).Sum())];
        jumps =
        [
            .. equations.States.Select(
                (state, k) =>
                    state
                        .Rate.Impulses.Select(impulse =>
                            Probe<T>.From(Probe.OfBend(equations, $"jump {k} by {impulse.Input}", impulse.Size.Drift), symbols)
                        )
                        .ToArray()
            ),
        ];
        (covariance, sds, noise) = (new T[layout.Rows * layout.Rows], new double[layout.Rows], new(layout.Rows));
        means = new T[layout.Rows + Limits.OpenWindows];
    }

    public void OverrideIntensity(int source, double intensity) => moments?.Field.Override(source, intensity);

    public void Reserve()
    {
        moments?.Reserve();
        points.Reserve();
        foreach (Probe<T>? probe in jumps.SelectMany(own => own))
            probe?.Reserve();
    }

    public Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        if (moments is null || !TryBegin(moments, drives, belief, windows) || !moments.TryRun(step, drives))
            return points.Step(step, drives, belief, windows);

        ReadOnlySpan<T> end = moments.Values;
        Spans.Reserve(ref means, layout.States + windows.Length);
        for (int row = 0; row < layout.States + windows.Length; row++)
            means[row] = row < layout.States ? end[row] : belief[row][0] + end[windowRows[windows[row - layout.States].Sensor]];
        for (int at = 0; at < covariance.Length; at++)
            covariance[at] = end[layout.Covariance(at / layout.Rows, at % layout.Rows)];
        for (int row = 0; row < sds.Length; row++)
            sds[row] = moments.Scale.EndSd(row);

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

    /// <summary>Starts from the belief with F = I and Q = 0, and applies the impulses. False if a state that may be needed is unknown.</summary>
    private bool TryBegin(MomentIntegrator<T> path, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        if (PointSteps<T>.IsAnyUnknown(needed, belief))
            return false;
        for (int sensor = 0; sensor < windowRows.Length; sensor++)
            path.Field.Open(sensor, false);
        foreach (Window window in windows)
            path.Field.Open(window.Sensor, true);

        Span<T> start = path.Values,
            spread = path.Field.StartCovariance;
        start.Clear();
        for (int state = 0, at = 0; state < layout.States; state++)
        {
            Span<T> row = belief[state];
            for (int other = 0; other <= state; other++)
                spread[at++] = belief.Covariance(row, belief[other]);
            double sd = path.Scale.StartSds[state] = belief.DependsOnUnknown(row)
                ? double.PositiveInfinity
                : Math.Sqrt(spread[at - 1].Value);
            (start[state], gauges.States[state], start[layout.Flow(state, state)]) = (row[0], row[0], T.From(sd > 0 ? 1 : 0));
        }

        gauges.SetInputs(drives);
        gauges.Check(equations.DynamicRequirements);
        for (int state = 0; state < layout.States; state++)
        {
            if (equations.States[state].Rate.HasImpulseIn(drives))
                Jump(state, path, drives, belief);
        }

        return true;
    }

    private void Jump(int state, MomentIntegrator<T> path, ReadOnlySpan<double> drives, FactoredGaussian<T> belief)
    {
        Span<T> start = path.Values;
        ReadOnlySpan<T> tangent = gauges.Jump(state);
        start[state] += tangent[Gauge.Value];
        AddSlopes(gauges.All.States[state].Uses, tangent[Gauge.FirstSlope..], 1);
        for (int at = 0; at < jumps[state].Length; at++)
        {
            double amount = drives[equations.States[state].Rate.Impulses[at].Input];
            if (amount == 0 || jumps[state][at] is not { } probe)
                continue;
            ReadOnlySpan<T> bend = probe.Read(belief, drives);
            start[state] += bend[Probe.Shift] * amount;
            AddSlopes(probe.States, bend[Probe.FirstSlope..], amount);
        }

        start[state] = walls.Inside(state, start[state]);

        void AddSlopes(int[] states, ReadOnlySpan<T> slopes, double factor)
        {
            for (int at = 0; at < states.Length; at++)
                path.Values[layout.Flow(state, states[at])] += path.Scale.StartSds[states[at]] > 0 ? slopes[at] * factor : default;
        }
    }
}
