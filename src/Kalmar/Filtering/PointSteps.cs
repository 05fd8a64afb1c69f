namespace Kalmar;

/// <summary>
/// An unscented step through switches and walls. Each sigma point follows its own path for the whole step, from a spread that holds
/// half of the step's noise. Where the mean comes to rest on a switch or a wall, the extended step stands, which does not cut its variance.
/// </summary>
internal sealed class PointSteps<T>
    where T : unmanaged, IScalar<T>
{
    // What the integration's own error can add to a difference, as a share of how far a path went and of where it ended.
    private const double OfMovement = 3e-6;
    private const double OfSize = 1e-11;

    // The factors of a covariance take a program whose length grows with the cube of this.
    private const int MostSpread = 100;

    private readonly ExtendedDynamics<T> extended;
    private readonly T[] symbols;
    private readonly int[] slots;
    private readonly int[] spread;
    private readonly int states;
    private readonly int rows;
    private readonly T[] centre;
    private readonly T[] ahead;
    private readonly T[] behind;
    private readonly T[] shifts;
    private readonly T[] tilts;
    private readonly T[] flow;
    private readonly T[] covariance;
    private readonly CovarianceFactor<T> noise;
    private Parts? parts;
    private T[] means;

    /// <param name="extended">Gives the mean's own path.</param>
    /// <param name="symbols">The parameters' values.</param>
    /// <param name="slots">By sensor, 1 if it integrates.</param>
    /// <param name="spread">The states that can reach a nonlinear term within a step.</param>
    public PointSteps(ExtendedDynamics<T> extended, T[] symbols, int[] slots, int[] spread)
    {
        (this.extended, this.symbols, this.slots, this.spread) = (extended, symbols, slots, spread);
        (states, rows) = (extended.Equations.States.Length, extended.Equations.States.Length + slots.Sum());
        (centre, ahead, behind, shifts) = (new T[rows], new T[rows], new T[rows], new T[rows]);
        (tilts, flow, covariance, noise) = (new T[spread.Length * rows], new T[states * rows], new T[rows * rows], new(rows));
        means = new T[rows + Limits.OpenWindows];
    }

    private bool HasPoints => spread.Length is > 0 and <= MostSpread;

    private Parts Made =>
        parts ??= new(
            new(extended.Equations, symbols, PathForm.Mean, slots),
            new(extended.Equations, symbols),
            new(Probe.OfPoints(extended.Equations, spread), symbols)
        );

    public static bool IsAnyUnknown(int[] states, FactoredGaussian<T> belief)
    {
        for (int at = 0; at < states.Length && belief.Unknowns > 0; at++)
        {
            if (belief.DependsOnUnknown(belief[states[at]]))
                return true;
        }

        return false;
    }

    public void Reserve()
    {
        if (!HasPoints)
            return;
        Made.Path.Reserve();
        Made.Points.Reserve();
    }

    public Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        Motion<T> tangent = extended.Step(step, drives, belief, windows);
        if (!HasPoints || IsAnyUnknown(spread, belief) || IsAtRest(tangent))
            return tangent;

        Begin(tangent, belief, windows);
        ReadOnlySpan<T> points = Made.Points.Read(drives);
        int width = spread.Length + 1;
        for (int k = spread.Length - 1; k >= 0; k--)
        {
            ReadOnlySpan<T> column = points.Slice(k * width, spread.Length);
            T length = points[k * width + spread.Length];
            Span<T> tilt = tilts.AsSpan(k * rows, rows);
            tilt.Clear();
            if (
                length.Value > 0
                && TryFollow(step, drives, belief, column, length, ahead)
                && TryFollow(step, drives, belief, column, -length, behind)
            )
                Compare(belief, column, length, tilt);

            // (change of F)·L = tilts
            for (int later = k + 1; later < spread.Length; later++)
                Spans.AddScaled<T>(tilt, -column[later], tilts.AsSpan(later * rows));
        }

        for (int k = 0; k < spread.Length; k++)
            Spans.AddScaled<T>(flow.AsSpan(spread[k] * rows, rows), T.From(1), tilts.AsSpan(k * rows));
        Spans.Reserve(ref means, states + windows.Length);
        for (int row = 0; row < states + windows.Length; row++)
            means[row] = tangent.Means[row] + shifts[row < states ? row : tangent.WindowRows[windows[row - states].Sensor]];
        Made.Path.Walls.Confine(means);
        noise.Factor(covariance, rows);
        return tangent with { Means = means, Flow = flow, Stride = rows, Noise = noise };
    }

    private bool IsAtRest(in Motion<T> motion)
    {
        Integrator<T> path = extended.Integrator!;
        foreach (int state in path.Walls.Bounded)
        {
            double end = motion.Means[state].Value;
            if (
                end == path.Walls.Inside(state, T.From(double.MinValue)).Value
                || end == path.Walls.Inside(state, T.From(double.MaxValue)).Value
            )
                return true;
        }

        return path.Field is SwitchedField<T> { HasRests: true };
    }

    /// <summary>Copies the extended step, and puts the probe at the spread from which the points set out.</summary>
    private void Begin(in Motion<T> tangent, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows)
    {
        Array.Clear(shifts);
        Array.Clear(centre);
        Array.Clear(covariance);
        tangent.Means[..states].CopyTo(centre);
        for (int state = 0; state < states; state++)
            tangent.Flow.Slice(state * tangent.Stride, rows).CopyTo(flow.AsSpan(state * rows));
        for (int k = 0; k < tangent.Noise.Rank; k++)
            AddSquare(tangent.Noise.Weight(k), tangent.Noise.Column(k));

        for (int sensor = 0; sensor < slots.Length; sensor++)
            Made.Path.Field.SetOpen(sensor, false);
        for (int window = 0; window < windows.Length; window++)
        {
            Made.Path.Field.SetOpen(windows[window].Sensor, true);
            centre[tangent.WindowRows[windows[window].Sensor]] = tangent.Means[states + window] - belief[states + window][0];
        }

        Made.Points.StandAt(belief);
        for (int i = 0; i < spread.Length; i++)
        {
            for (int j = 0; j <= i; j++)
                Made.Points.Covariance[Probe.Lower(i, j)] += covariance[spread[i] * rows + spread[j]] * 0.5;
        }
    }

    private bool TryFollow(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<T> column, T length, T[] end)
    {
        (Integrator<T> path, Gauges<T> gauges, _) = Made;
        Span<T> start = path.Values;
        start.Clear();
        for (int state = 0; state < states; state++)
            start[state] = belief[state][0];
        for (int i = 0; i < spread.Length; i++)
            start[spread[i]] += length * column[i];
        start[..states].CopyTo(gauges.States);
        gauges.SetInputs(drives);
        try
        {
            for (int state = 0; state < states; state++)
                start[state] += extended.Equations.States[state].Rate.HasImpulseIn(drives) ? gauges.Jump(state)[Gauge.Value] : default;
            path.Walls.Confine(start);
            path.Run(step, drives);
        }
        catch (NoAnswerException)
        {
            // The mean's own path has an answer, and its tangent stands along this column.
            return false;
        }

        path.Values[..rows].CopyTo(end);
        return true;
    }

    /// <summary>Adds what a pair of ends says beyond the tangent: to the means, to the slope along their column, and to the noise.</summary>
    private void Compare(FactoredGaussian<T> belief, ReadOnlySpan<T> column, T length, Span<T> tilt)
    {
        for (int row = 0; row < rows; row++)
        {
            T slope = default,
                half = (ahead[row] - behind[row]) * 0.5;
            for (int i = 0; i < spread.Length; i++)
                slope += flow[spread[i] * rows + row] * column[i];
            double moved = Math.Abs(centre[row].Value - (row < states ? belief[row][0].Value : 0)) + Math.Abs(half.Value),
                error = OfMovement * moved + OfSize * Math.Abs(centre[row].Value);
            tilt[row] = Clear(half - slope * length, error) / length;

            // A third of the second difference is the second derivative along one sd.
            ahead[row] = Clear(ahead[row] + behind[row] - centre[row] * 2, error) * (1.0 / 3);
            shifts[row] += ahead[row] * 0.5;
        }

        AddSquare(T.From(0.5), ahead);
    }

    private static T Clear(T difference, double error) =>
        Math.Abs(difference.Value) > error ? difference - T.From(Math.CopySign(error, difference.Value)) : default;

    private void AddSquare(T weight, ReadOnlySpan<T> column)
    {
        for (int i = 0; i < rows; i++)
            Spans.AddScaled(covariance.AsSpan(i * rows, rows), weight * column[i], column);
    }

    /// <summary>What is made only for a model that takes such a step.</summary>
    private sealed record Parts(Integrator<T> Path, Gauges<T> Gauges, Probe<T> Points);
}
