namespace Kalmar;

/// <summary>A switch of a finished program.</summary>
/// <param name="Kind">Sign, floor or segment.</param>
/// <param name="Edges">A segment's edges.</param>
/// <param name="Register">Where its mode goes.</param>
/// <param name="MayJump">Whether a rate can jump at it.</param>
/// <param name="Follows">The switches whose modes its argument uses.</param>
internal sealed record PathSwitch(Operation Kind, double[] Edges, int Register, bool MayJump, int[] Follows)
{
    /// <inheritdoc cref="Switch.IsUnderRoot"/>
    public bool IsUnderRoot { get; init; }

    public double ModeAt(double argument) =>
        Kind == Operation.Segment ? Operations.Segment(Edges, argument) : Operations.Apply<Real>(Kind, new(argument), default).Value;

    /// <summary>The arguments for which a mode holds.</summary>
    public (double Low, double High) Reach(double mode) =>
        Kind == Operation.Sign ? (mode < 0 ? double.NegativeInfinity : 0, mode > 0 ? double.PositiveInfinity : 0)
        : Kind == Operation.Floor ? (mode, mode + 1)
        : (mode > 0 ? Edges[(int)mode - 1] : double.NegativeInfinity, mode < Edges.Length ? Edges[(int)mode] : double.PositiveInfinity);

    /// <summary>The edge nearest to an argument, and the modes on its two sides.</summary>
    public (double Edge, double Below, double Above) EdgeNear(double argument)
    {
        if (Kind == Operation.Sign)
            return (0, -1, 1);
        double mode = ModeAt(argument);
        (double low, double high) = Reach(mode);
        return argument - low <= high - argument ? (low, mode - 1, mode) : (high, mode, mode + 1);
    }
}

/// <summary>The differential equations of a path and of what it carries, as one program in which no known zero is multiplied.</summary>
internal sealed class PathEquations
{
    /// <summary>How many numbers <see cref="Watch"/> gives for each switch.</summary>
    public const int WatchedNumbers = 5;

    private readonly Equations equations;
    private readonly ProgramBuilder builder = new(invertsDivisors: true);
    private readonly Node[] symbols;
    private readonly Node[] values;
    private readonly Node[] states;
    private readonly Lowering lowering;

    private PathEquations(Equations equations, PathForm form, int[] slots)
    {
        this.equations = equations;
        int[] windowSensors = [.. slots.SelectMany((count, sensor) => Enumerable.Repeat(sensor, count))];
        var layout = new PathLayout(form, equations.States.Length, equations.States.Length + windowSensors.Length, 0);
        Node[] parameters = builder.Given(equations.Parameters.Length, Pace.WithParameters);
        (FirstDrive, Node[] drives) = (builder.Count, builder.Given(equations.DriveCount, Pace.WithStep));
        (FirstOpen, Node[] areOpen) = (builder.Count, builder.Given(slots.Length, Pace.WithStep));
        (FirstOverride, Node[] overrides) = (builder.Count, builder.Given(equations.Sources.Length, Pace.WithStep));
        (ClockRate, Node clockRate) = (builder.Count, builder.Given(1, Pace.WithStep)[0]);
        (Elapsed, Node elapsed) = (builder.Count, builder.Given(1, Pace.Always, doMove: true)[0]);
        (FirstValue, values) = (builder.Count, builder.Given(PathLayout.Padded(layout.SwitchStart), Pace.Always, doMove: true));

        int ramp = equations.Inputs.Length;
        symbols =
        [
            .. parameters,
            .. equations.Inputs.Select((input, i) => input.IsLinear ? drives[i] + drives[ramp++] * elapsed : drives[i]),
        ];
        states = values[..layout.States];
        lowering = new(
            builder,
            leaf =>
                leaf.Operation switch
                {
                    Operation.Symbol => symbols[leaf.Index],
                    Operation.State => states[leaf.Index],
                    _ => drives[^1] + clockRate * elapsed,
                },
            locksSwitches: true
        );

        (Node Low, Node High)[] walls = [.. equations.States.Select(Confine)];
        (LinearRow Row, Node IsOn)[] rows =
        [
            .. equations.States.Select(state => (state.Rate, builder.Constant(1))),
            .. windowSensors.Select(sensor => (equations.Sensors[sensor].Reads, areOpen[sensor])),
        ];
        Node[] free = [.. rows.Select(row => While(row.IsOn, row.Row.Drift))];
        Node[] rates = [.. free.Select((rate, row) => row < layout.States ? Stopped(rate, walls[row]) : rate)];

        // A leaves the walls out, so that a state at rest on one keeps its variance.
        Node[][] columns = [.. states.Select(state => builder.Slopes(free, state))];
        Node[,]? noise = form == PathForm.Mean ? null : Intensities(rows, form == PathForm.Flow ? overrides : null);
        List<Switch> switches = lowering.Switches;
        (Node, Node)[] motion = [.. values.Take(layout.States).Zip(rates), (elapsed, builder.Constant(1))];
        Node[] arguments = [.. switches.Select(place => place.Argument)],
            speeds = builder.Slopes(arguments, motion),
            turns = builder.Slopes([.. speeds.Select((speed, s) => switches[s].MayJump ? speed : builder.Constant(0))], motion);
        Node[][] gradients = [.. states.Select(state => builder.Slopes(arguments, state))];

        Layout = new(form, layout.States, layout.Rows, switches.Count);
        Program = builder.Build(
            [.. rates, .. Carried(layout, columns, noise), .. speeds.Select(speed => builder.Emit(Operation.Finite, speed))],
            switches.SelectMany((place, s) => (Node[])[place.Argument, place.IsInUse, speeds[s], turns[s], place.Magnitude]),
            [.. columns.SelectMany(column => column), .. switches.SelectMany((_, s) => gradients.Select(gradient => gradient[s]))],
            noise?.Cast<Node>() ?? []
        );
        Switches =
        [
            .. switches.Select(place => new PathSwitch(
                place.Kind,
                place.Edges,
                place.Mode.Register,
                place.MayJump,
                [
                    .. builder
                        .Sources(place.Argument)
                        .Select(source => switches.FindIndex(other => other.Mode == source))
                        .Where(other => other >= 0),
                ]
            )
            {
                IsUnderRoot = place.IsUnderRoot,
            }),
        ];
    }

    public PathLayout Layout { get; }

    public FlatProgram Program { get; }

    public PathSwitch[] Switches { get; }

    /// <summary>The rate of each number in the layout. That of a switch is its argument's.</summary>
    public Routine Rates => Program.Routines[0];

    /// <summary>For each switch: its argument, whether it is in use, the argument's first and second derivative in time, and its terms' size.</summary>
    public Routine Watch => Program.Routines[1];

    /// <summary>A by columns, then each switch's slopes by the states.</summary>
    public Routine Slopes => Program.Routines[2];

    /// <summary>W = L·diag(q)·Lᵀ, unless only the mean is carried.</summary>
    public Routine Noise => Program.Routines[3];

    // The registers that the caller fills, after the parameters.
    public int FirstDrive { get; }

    /// <summary>By sensor, 1 if it has an open window.</summary>
    public int FirstOpen { get; }

    /// <summary>By white source, an intensity to use, or a negative number for the model's.</summary>
    public int FirstOverride { get; }

    /// <summary>1, or 0 to hold time still.</summary>
    public int ClockRate { get; }

    public int Elapsed { get; }

    public int FirstValue { get; }

    /// <summary>The program for a form, with so many window rows for each sensor.</summary>
    public static PathEquations Of(Equations equations, PathForm form, int[] slots) =>
        equations.Structure.Once($"path {form} {string.Join(' ', slots)}", of => new PathEquations(of, form, slots));

    /// <summary>Makes the equations see a state only within its bounds, and gives the conditions that it is at each.</summary>
    private (Node Low, Node High) Confine(CompiledState state, int index)
    {
        Node Reached(Expression? bound, Operation within)
        {
            if (bound is null)
                return builder.Constant(0);
            (Node own, Node wall) = (values[index], lowering.Lower(bound));
            states[index] = builder.Emit(within, states[index], wall);
            return lowering.Combine(
                Operation.AtMost,
                within == Operation.Max ? own : wall,
                within == Operation.Max ? wall : own,
                false,
                builder.Constant(1)
            );
        }

        return (Reached(state.Min, Operation.Max), Reached(state.Max, Operation.Min));
    }

    private Node Stopped(Node rate, (Node Low, Node High) isAt)
    {
        Node Inward(Node isAtWall, Operation within, Node otherwise) =>
            isAtWall.IsZero ? otherwise : isAtWall.Choose(lowering.Combine(within, rate, builder.Constant(0), false, isAtWall), otherwise);

        return Inward(isAt.Low, Operation.Max, Inward(isAt.High, Operation.Min, rate));
    }

    // What a sensor reads need not have a value while none of its windows is open.
    private Node While(Node isOn, Expression expression) => isOn.Choose(lowering.Lower(expression, isOn), builder.Constant(0));

    private Node[,] Intensities((LinearRow Row, Node IsOn)[] rows, Node[]? overrides)
    {
        Node zero = builder.Constant(0);
        var noise = new Node[rows.Length, rows.Length];
        for (int at = 0; at < noise.Length; at++)
            noise[at / rows.Length, at % rows.Length] = zero;
        foreach (
            var source in rows.SelectMany(
                    (row, i) => row.Row.Sources.Select(term => (Row: i, term.Index, Gain: While(row.IsOn, term.Coefficient)))
                )
                .GroupBy(term => term.Index)
        )
        {
            Node intensity = Gauges.NotNegative(lowering.Lower(equations.Sources[source.Key].Intensity));
            if (overrides?[source.Key] is { } given)
                intensity = builder.Emit(Operation.Less, given, zero).Choose(intensity, given);
            foreach (var first in source)
            {
                foreach (var second in source)
                    noise[first.Row, second.Row] += first.Gain * intensity * second.Gain;
            }
        }

        return noise;
    }

    private IEnumerable<Node> Carried(PathLayout layout, Node[][] columns, Node[,]? noise)
    {
        int[][] used =
        [
            .. Enumerable
                .Range(0, layout.Rows)
                .Select(row => Enumerable.Range(0, layout.States).Where(k => !columns[k][row].IsZero).ToArray()),
        ];
        Node Times(int row, Func<int, int> place, Node start) =>
            used[row].Aggregate(start, (sum, k) => builder.Emit(Operation.MultiplyAdd, columns[k][row], values[place(k)], sum));

        for (int column = 0; layout.Form == PathForm.Flow && column < layout.States; column++)
        {
            for (int row = 0; row < layout.Rows; row++)
                yield return Times(row, k => layout.Flow(k, column), builder.Constant(0));
        }

        for (int i = 0; noise is not null && i < layout.Rows; i++)
        {
            for (int j = 0; j < i; j++)
                yield return Times(j, k => layout.Covariance(k, i), Times(i, k => layout.Covariance(k, j), noise[i, j]));
            yield return builder.Emit(
                Operation.MultiplyAdd,
                builder.Constant(2),
                Times(i, k => layout.Covariance(k, i), builder.Constant(0)),
                noise[i, i]
            );
        }
    }
}
