namespace Kalmar;

/// <summary>
/// The unscented method between instants, as one program (after Särkkä, 2007): m′ = E f, F′ = A·F and Q′ = A·Q + Q·Aᵀ + E W, where A is
/// the slope across sigma points of P = F·P₀·Fᵀ + Q. Each term has points over its own states alone, so A is as sparse as the equations.
/// </summary>
internal sealed class MomentEquations
{
    private readonly PathLayout layout;
    private readonly Node[] values;
    private readonly Node[] start;
    private readonly Node[] means;
    private readonly Dictionary<(int, int), Node> carried = [];

    private MomentEquations(Equations equations)
    {
        LinearRow[] rows = Terms.Flowing(equations);
        (Frame, layout) = (new(equations), new(PathForm.Flow, equations.States.Length, rows.Length, 0));
        ProgramBuilder builder = Frame.Builder;
        (FirstStart, start) = (builder.Count, builder.Given(Probe.Lower(layout.States, 0), Pace.WithStep));
        (FirstValue, values) = (builder.Count, builder.Given(layout.SwitchStart, Pace.Always, doMove: true));
        means = Frame.Confined(values[..layout.States]);

        (Node Rate, Node[] Slopes)[] lines = [.. rows.Select((row, i) => Linearised(row.Drift, Frame.AreOn[i]))];
        Node[,] noise = Intensities(rows);
        Node Times(int row, Func<int, int> place) => Frame.Dot(lines[row].Slopes.Select((slope, k) => (slope, values[place(k)])));

        var rates = new Node[layout.SwitchStart];
        for (int i = 0; i < layout.Rows; i++)
        {
            rates[i] = lines[i].Rate;
            for (int column = 0; column < layout.States; column++)
                rates[layout.Flow(i, column)] = Times(i, k => layout.Flow(k, column));
            for (int j = 0; j <= i; j++)
                rates[layout.Covariance(i, j)] =
                    Times(i, k => layout.Covariance(k, j)) + Times(j, k => layout.Covariance(k, i)) + noise[i, j];
        }

        Program = builder.Build([rates]);
    }

    public Frame Frame { get; }

    /// <summary>Its one routine gives the rate of each number of a path in the form <see cref="PathForm.Flow"/>.</summary>
    public FlatProgram Program { get; }

    /// <summary>The registers of P₀'s lower half, by rows.</summary>
    public int FirstStart { get; }

    public int FirstValue { get; }

    public static MomentEquations Of(Equations equations) => equations.Structure.Once("moments", of => new MomentEquations(of));

    private (Node Rate, Node[] Slopes) Linearised(Expression drift, Node isOn)
    {
        Node rate = Frame.At(means).Lower(drift);
        Node[] slopes = [.. means.Select(mean => Frame.Builder.Slopes([rate], mean)[0])];
        foreach (Expression term in Terms.Of(drift))
        {
            SigmaPoints points = PointsFor(term);
            Bend bend = points.BendOf(term);
            rate += bend.Shift;
            foreach ((int state, Node change) in points.States.Zip(bend.Slopes))
                slopes[state] += change;
        }

        return (isOn.Choose(rate, Frame.Zero), [.. slopes.Select(slope => isOn.Choose(slope, Frame.Zero))]);
    }

    private Node[,] Intensities(LinearRow[] rows)
    {
        var noise = new Node[rows.Length, rows.Length];
        for (int at = 0; at < noise.Length; at++)
            noise[at / rows.Length, at % rows.Length] = Frame.Zero;

        foreach (var source in rows.SelectMany((row, i) => row.Sources.Select(term => (Row: i, Term: term))).GroupBy(use => use.Term.Index))
        {
            // Under a root, so that no point goes where the intensity is negative.
            SigmaPoints points = PointsFor([
                .. source.Select(use => use.Term.Coefficient),
                Expression.Call(Operation.Sqrt, Frame.Equations.Sources[source.Key].Intensity),
            ]);
            foreach (var (first, second) in source.SelectMany(_ => source, (first, second) => (first, second)))
                noise[first.Row, second.Row] += points.MeanOf(point =>
                    Gain(first, point) * Frame.Intensity(source.Key, point) * Gain(second, point)
                );
        }

        return noise;

        Node Gain((int Row, Term Term) use, Lowering point) => Frame.AreOn[use.Row].Choose(point.Lower(use.Term.Coefficient), Frame.Zero);
    }

    private SigmaPoints PointsFor(params Expression[] terms) =>
        new(Frame, means, Covariance, [.. terms.SelectMany(term => term.Indexes(Operation.State)).Distinct().Order()], terms);

    // P = F·P₀·Fᵀ + Q
    private Node Covariance(int i, int j) =>
        i < j
            ? Covariance(j, i)
            : values[layout.Covariance(i, j)] + Frame.Dot(means.Select((_, k) => (Carried(i, k), values[layout.Flow(j, k)])));

    private Node Carried(int i, int k) =>
        carried.TryGetValue((i, k), out Node known)
            ? known
            : carried[(i, k)] = Frame.Dot(means.Select((_, j) => (values[layout.Flow(i, j)], start[Probe.Lower(j, k)])));
}
