namespace Kalmar;

/// <summary>An expression that is read at an instant, as a routine of a program.</summary>
/// <param name="Routine">Gives its value, a variance, an intensity, then its slope by each state that it uses.</param>
/// <param name="Uses">Those states.</param>
/// <param name="Needs">The states that must be known to linearise it.</param>
internal sealed record Gauge(Routine Routine, int[] Uses, int[] Needs)
{
    public const int Value = 0;
    public const int Variance = 1;
    public const int Intensity = 2;
    public const int FirstSlope = 3;
}

/// <summary>Everything that is read at an instant, as one program: sensors, quantities, the draws of held noises, and impulses' jumps.</summary>
internal sealed class Gauges
{
    private Gauges(Equations equations)
    {
        var builder = new ProgramBuilder();
        Node[] parameters = builder.Given(equations.Parameters.Length, Pace.WithParameters);
        (FirstInput, Node[] inputs) = (builder.Count, builder.Given(equations.Inputs.Length + 1, Pace.Always));
        (FirstOverride, Node[] overrides) = (builder.Count, builder.Given(equations.Sources.Length, Pace.Always));
        (FirstState, Node[] states) = (builder.Count, builder.Given(equations.States.Length, Pace.Always, doMove: true));
        Node[] symbols = [.. parameters, .. inputs];
        var lowering = new Lowering(
            builder,
            leaf =>
                leaf.Operation switch
                {
                    Operation.Symbol => symbols[leaf.Index],
                    Operation.State => states[leaf.Index],
                    _ => inputs[^1],
                },
            locksSwitches: false
        );

        Node zero = builder.Constant(0);
        List<(Node[] Results, int[] Uses, int[] Needs)> gauges = [];
        foreach (CompiledSensor sensor in equations.Sensors)
        {
            Node intensity =
                equations.Sampling != Sampling.Snapshot
                    ? zero
                    : sensor.Reads.Sources.Aggregate(zero, (sum, term) =>
                        sum + lowering.Lower(term.Coefficient.Squared()) * Intensity(term.Index)
                    );
            Add(
                sensor.Reads.Drift,
                lowering.Lower(sensor.Variance),
                intensity,
                equations.Structure.Needs(sensor.Reads).Union(sensor.Variance.Indexes(Operation.State))
            );
        }

        foreach (CompiledQuantity quantity in equations.Quantities)
            Add(quantity.Value, zero, zero, new LinearForm(quantity.Value, Operation.State).Rest.Indexes(Operation.State));
        foreach (CompiledState state in equations.States)
        {
            Expression jump = state.Rate.Impulses.Aggregate(Expression.Zero, (sum, impulse) => sum + Jump(equations, impulse));
            Expression draw =
                state.HeldSource is { } held ? equations.Sources[held].Intensity
                : state.Start == StartKind.Held ? state.Variance
                : Expression.Zero;
            Add(
                jump,
                state.HeldSource is { } source ? Intensity(source) : lowering.Lower(draw),
                zero,
                equations.Structure.Needs(state.Rate.Impulses.Select(impulse => impulse.Size)).Union(draw.Indexes(Operation.State))
            );
        }

        Program = builder.Build([.. gauges.Select(gauge => gauge.Results)]);
        Gauge[] all = [.. gauges.Select((gauge, at) => new Gauge(Program.Routines[at], gauge.Uses, gauge.Needs))];
        (Sensors, Quantities, States) = (
            all[..equations.Sensors.Length],
            all[equations.Sensors.Length..^states.Length],
            all[^states.Length..]
        );

        Node Intensity(int source) =>
            builder
                .Emit(Operation.Less, overrides[source], zero)
                .Choose(NotNegative(lowering.Lower(equations.Sources[source].Intensity)), overrides[source]);

        void Add(Expression expression, Node variance, Node intensity, IEnumerable<int> needs)
        {
            (Node value, int[] uses) = (lowering.Lower(expression), [.. expression.Indexes(Operation.State)]);
            gauges.Add(
                (
                    [value, NotNegative(variance), intensity, .. uses.Select(state => builder.Slopes([value], states[state])[0])],
                    uses,
                    [.. needs]
                )
            );
        }
    }

    public FlatProgram Program { get; }

    /// <summary>What each reads, its own variance, and under snapshot sampling the intensity of its white noise.</summary>
    public Gauge[] Sensors { get; }

    public Gauge[] Quantities { get; }

    /// <summary>How far each state jumps by the impulses among the inputs, and for a held one the variance or intensity of a draw.</summary>
    public Gauge[] States { get; }

    /// <summary>The inputs' registers, then that of time.</summary>
    public int FirstInput { get; }

    public int FirstOverride { get; }

    public int FirstState { get; }

    public static Gauges Of(Equations equations) => equations.Structure.Once("gauges", of => new Gauges(of));

    /// <summary>A variance or an intensity, which has no value where it is negative.</summary>
    public static Node NotNegative(Node size) =>
        size.Builder[size] is { Operation: Operation.Multiply } product && product.First == product.Second
            ? size
            : size.Builder.Emit(Operation.Less, size, size.Constant(0)).Choose(size.Constant(double.NaN), size);

    // The coefficient of an impulse that is not there need not have a value.
    private static Expression Jump(Equations equations, Impulse impulse)
    {
        var amount = Expression.Leaf(Operation.Symbol, equations.Parameters.Length + impulse.Input);
        return Expression.Call(
            Operation.If,
            Expression.Call(Operation.Equal, amount, Expression.Zero),
            Expression.Zero,
            amount * impulse.Size.Drift
        );
    }
}
