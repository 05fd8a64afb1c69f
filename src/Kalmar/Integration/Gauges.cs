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

/// <summary>The gauges with numbers in them.</summary>
internal sealed class Gauges<T>
    where T : unmanaged, IScalar<T>
{
    private readonly Equations equations;
    private readonly T[] registers;
    private readonly T[] results;

    public Gauges(Equations equations, T[] symbols)
    {
        (this.equations, All) = (equations, Gauges.Of(equations));
        (registers, results) = (All.Program.NewRegisters<T>(), new T[Gauge.FirstSlope + equations.States.Length]);
        symbols.AsSpan(0, All.FirstInput).CopyTo(registers);
        All.Program.Update(Pace.WithParameters, registers);
        registers.AsSpan(All.FirstOverride..All.FirstState).Fill(T.From(-1));
    }

    public Gauges All { get; }

    /// <summary>The states at which to read.</summary>
    public Span<T> States => registers.AsSpan(All.FirstState, equations.States.Length);

    public void OverrideIntensity(int source, double intensity) =>
        registers[All.FirstOverride + source] = T.From(double.IsNaN(intensity) ? -1 : intensity);

    /// <summary>Takes the inputs or a step's drives, with the time last if it is among them.</summary>
    public void SetInputs(ReadOnlySpan<double> inputs)
    {
        if (inputs.IsEmpty)
            return;
        for (int i = 0; i < equations.Inputs.Length; i++)
            registers[All.FirstInput + i] = T.From(inputs[i]);
        registers[All.FirstOverride - 1] = T.From(inputs[^1]);
    }

    /// <summary>A gauge's results. Valid until the next call.</summary>
    public ReadOnlySpan<T> Read(Gauge gauge)
    {
        gauge.Routine.Fastest<T>()(registers, ref results[0]);
        return results.AsSpan(0, Gauge.FirstSlope + gauge.Uses.Length);
    }

    /// <summary>Throws for the first requirement that the inputs break.</summary>
    public void Check(Requirement[] requirements) => equations.Check<T>(requirements, registers);

    /// <summary>Where the gauges stand, for finding out why one has no value.</summary>
    public Faults.Point Point() =>
        new(
            equations,
            Faults.Plain<T>(registers.AsSpan(0, All.FirstInput)),
            Faults.Plain<T>(registers.AsSpan(All.FirstInput..All.FirstOverride)),
            Faults.Plain<T>(States)
        );

    /// <summary>What a sensor reads, with the variance that a reading of this length adds.</summary>
    /// <exception cref="KalmarException">Something that the reading needs has no value.</exception>
    public ReadOnlySpan<T> Sense(int sensor, bool isWindow, double length, double? sd = null)
    {
        CompiledSensor compiled = equations.Sensors[sensor];
        if (compiled.Requirements.Length > 0)
            Check(compiled.Requirements);
        ReadOnlySpan<T> read = Read(All.Sensors[sensor]);
        if (sd is { } given)
            results[Gauge.Variance] = T.From(given * given);
        if (length > 0 && !isWindow)
            results[Gauge.Variance] += read[Gauge.Intensity] * (1 / length);
        return Spans.AreFinite(isWindow ? read.Slice(Gauge.Variance, 1) : read) ? read : throw Fault(compiled, isWindow);
    }

    /// <summary>How far the impulses make a state jump.</summary>
    public ReadOnlySpan<T> Jump(int state)
    {
        ReadOnlySpan<T> read = Read(All.States[state]);
        return Spans.AreFinite(read) ? read : throw JumpFault(equations.States[state]);
    }

    /// <summary>The variance of a held state's next draw.</summary>
    public T DrawVariance(int state, double interval)
    {
        Check(equations.DynamicRequirements);
        (CompiledState held, T size) = (equations.States[state], Read(All.States[state])[Gauge.Variance]);
        if (!double.IsFinite(size.Value))
            throw (
                held.HeldSource is { } source
                    ? Point().OfIntensity(equations.Sources[source])
                    : Point().Of(held.Variance, $"the variance of {held.Name}", held.Line, mayBeNegative: false)
            )!;
        return held.HeldSource is null ? size
            : double.IsNaN(interval) ? default
            : size * (1 / interval);
    }

    private NoAnswerException JumpFault(CompiledState state) =>
        state
            .Rate.Impulses.Select(impulse => Point().Of(impulse.Size.Drift, $"the rate of {state.Name}", state.Line))
            .FirstOrDefault(fault => fault is not null)
        ?? new($"an impulse makes {state.Name} overflow.", equations.File, state.Line);

    private NoAnswerException Fault(CompiledSensor sensor, bool isWindow) =>
        (isWindow ? null : Point().OfRow(sensor.Reads, $"what {sensor.Name} reads", sensor.Line))
        ?? Point().Of(sensor.Variance, $"the sd of {sensor.Name}", sensor.Line)
        ?? Point().Of(sensor.Variance, $"the variance of {sensor.Name}", sensor.Line, mayBeNegative: false)
        ?? new($"the slope of what {sensor.Name} reads overflows.", equations.File, sensor.Line);
}
