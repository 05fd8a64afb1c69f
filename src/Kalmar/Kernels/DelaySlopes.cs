namespace Kalmar;

/// <summary>
/// A fitted delay moves the instants themselves, so each of its values has a timeline of its own. The readings keep their order,
/// so the slopes of their innovations and variances come from the passes at two nearby delays.
/// </summary>
internal sealed class DelaySlopes<T>
    where T : unmanaged, IScalar<T>
{
    // The delays differ by this share of the mean time between rows.
    private const double Nudge = 1e-4;

    private readonly List<(T Delay, double[] Innovations, double[] Variances)> slopes = [];
    private int done;

    /// <param name="timeline">The log, recorded at these values of the delays.</param>
    /// <param name="symbols">The parameters' values.</param>
    /// <param name="pass">Gives all the innovations and variances of a timeline, at plain values of the parameters.</param>
    public DelaySlopes(Timeline timeline, T[] symbols, Func<Timeline, Real[], (List<Real> Innovations, List<Real> Variances)> pass)
    {
        (RowTable table, CompiledInput[] inputs) = (timeline.Table, timeline.Equations.Inputs);
        double span = table.Times[table.Count - 1] - table.Times[0],
            nudge = Nudge * (span > 0 ? span / table.Count : 1);
        Real[] plain = [.. symbols.Select(symbol => new Real(symbol.Value))];
        foreach ((int index, CompiledInput input) in inputs.Index())
        {
            T delay = input.FittedDelay?.Evaluate<T>(symbols) ?? default;
            if (Spans.IsZero(delay -= T.From(delay.Value)))
                continue;

            // An impulse in the first row cannot come any sooner.
            double late = input.Delay + nudge,
                early = input.Delay >= 0 ? Math.Max(0, input.Delay - nudge) : input.Delay - nudge;
            var after = pass(Recorded(timeline, Fixed(index, late)), plain);
            var before = pass(Recorded(timeline, Fixed(index, early)), plain);
            double[] Slopes(List<Real> to, List<Real> from) =>
                [.. to.Zip(from, (end, start) => (end.Value - start.Value) / (late - early))];
            slopes.Add((delay, Slopes(after.Innovations, before.Innovations), Slopes(after.Variances, before.Variances)));
        }

        CompiledInput[] Fixed(int index, double delay) =>
            [.. inputs.Select((input, i) => input with { Delay = i == index ? delay : input.Delay, FittedDelay = null })];
    }

    /// <summary>The timeline for the delays that these values of the parameters give.</summary>
    public static Timeline TimelineAt(Timeline timeline, T[] symbols)
    {
        CompiledInput[] inputs = timeline.Equations.Inputs;
        return Array.Exists(inputs, input => input.FittedDelay is { } delay && delay.Evaluate<T>(symbols).Value != input.Delay)
            ? Recorded(
                timeline,
                [.. inputs.Select(input => input with { Delay = input.FittedDelay?.Evaluate<T>(symbols).Value ?? input.Delay })]
            )
            : timeline;
    }

    /// <summary>Adds the delays' share to the derivatives of the next block's results.</summary>
    public void AddTo(Span<T> innovations, Span<T> variances)
    {
        foreach ((T delay, double[] ofInnovations, double[] ofVariances) in slopes)
        {
            if (done + innovations.Length > ofInnovations.Length)
                throw new NoAnswerException("the readings only just pin down the unknown starts at this delay.");
            for (int i = 0; i < innovations.Length; i++)
                (innovations[i], variances[i]) = (
                    innovations[i] + delay * ofInnovations[done + i],
                    variances[i] + delay * ofVariances[done + i]
                );
        }

        done += innovations.Length;
    }

    private static Timeline Recorded(Timeline timeline, CompiledInput[] delayed) =>
        TimelineRecorder.Record(timeline.Model.With(timeline.Equations.WithDelays(delayed)), timeline.Table.Data!);
}
