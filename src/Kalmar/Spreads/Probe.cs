namespace Kalmar;

/// <summary>A small program that takes the means and the covariance of some states, and the inputs of an instant.</summary>
internal sealed class Probe
{
    // The results of a probe of a bend, as in the record of that name.
    public const int Shift = 0;
    public const int Scatter = 1;
    public const int Tilt = 2;
    public const int FirstSlope = 3;

    private Probe(
        Equations equations,
        int[] states,
        bool takesCovariance,
        Func<Frame, Node[], Func<int, int, Node>, IEnumerable<Node>> results
    )
    {
        (Frame, States, TakesCovariance) = (new(equations), states, takesCovariance);
        (FirstMean, Node[] given) = (Frame.Builder.Count, Frame.Builder.Given(states.Length, Pace.Always, doMove: true));
        Node[] covariance = Frame.Builder.Given(takesCovariance ? states.Length * (states.Length + 1) / 2 : 0, Pace.Always),
            means = [.. equations.States.Select((_, state) => Place(state) < 0 ? Frame.Zero : given[Place(state)])];
        Program = Frame.Builder.Build(results(Frame, means, (i, j) => covariance[Lower(Place(i), Place(j))]));

        int Place(int state) => Array.IndexOf(states, state);
    }

    public Frame Frame { get; }

    public FlatProgram Program { get; }

    public int[] States { get; }

    public bool TakesCovariance { get; }

    /// <summary>The means' registers, then those of the covariance's lower half by rows.</summary>
    public int FirstMean { get; }

    /// <summary>The place of an entry in a lower half that is stored by rows.</summary>
    public static int Lower(int i, int j) => i >= j ? i * (i + 1) / 2 + j : Lower(j, i);

    /// <summary>How an expression bends, or null if it is linear in the states. The name stands for it among the model's probes.</summary>
    public static Probe? OfBend(Equations equations, string name, Expression expression, double turn = 0) =>
        equations.Structure.Once<Probe?[]>($"bend of {name}", _ =>
        {
            Expression bent = Terms.Bent(expression);
            int[] states = [.. bent.Indexes(Operation.State)];
            return [states.Length == 0 ? null : new(equations, states, takesCovariance: true, (frame, means, covariance) =>
                    {
                        Bend bend = new SigmaPoints(frame, means, covariance, states, [bent]).BendOf(bent, turn);
                        return [bend.Shift, bend.Scatter, bend.Tilt, .. bend.Slopes];
                    })];
        })[0];

    public static Probe? OfReading(Equations equations, int sensor) =>
        OfBend(equations, $"sensor {sensor}", equations.Sensors[sensor].Reads.Drift, equations.Sensors[sensor].Range.Turn);

    /// <summary>Gives each of these states' sigma points as a column of L, then its length.</summary>
    public static Probe OfPoints(Equations equations, int[] states) =>
        equations.Structure.Once($"points {string.Join(' ', states)}", _ => new Probe(
            equations,
            states,
            takesCovariance: true,
            (frame, means, covariance) =>
            {
                var points = new SigmaPoints(
                    frame,
                    means,
                    covariance,
                    states,
                    equations.States.SelectMany(state => Terms.Of(state.Rate.Drift))
                );
                return [.. points.Columns.SelectMany((column, k) => column.Append(Frame.Finite(points.Lengths[k])))];
            }
        ));

    /// <summary>Gives <see cref="Frame.SquaredSpeeds"/>.</summary>
    public static Probe OfSpeeds(Equations equations) =>
        equations.Structure.Once("speeds", _ => new Probe(
            equations,
            Matrices.Range(equations.States.Length),
            takesCovariance: false,
            (frame, means, _) => frame.SquaredSpeeds(means)
        ));
}

/// <summary>A probe with numbers in it.</summary>
internal sealed class Probe<T>(Probe probe, T[] symbols)
    where T : unmanaged, IScalar<T>
{
    // Compiling takes as long as interpreting about this many calls, and gives the same bits.
    private const int InterpretedCalls = 2000;

    private readonly T[] registers = probe.Frame.NewRegisters(probe.Program, symbols);
    private readonly T[] results = new T[probe.Program.Routines[0].Outputs.Length];
    private RoutineCall<T>? compiled;
    private int calls;

    public int[] States => probe.States;

    public Span<T> Means => registers.AsSpan(probe.FirstMean, States.Length);

    /// <summary>The lower half, by rows.</summary>
    public Span<T> Covariance =>
        registers.AsSpan(probe.FirstMean + States.Length, probe.TakesCovariance ? Probe.Lower(States.Length, 0) : 0);

    public static Probe<T>? From(Probe? probe, T[] symbols) => probe is null ? null : new(probe, symbols);

    /// <summary>Compiles now what would be compiled later.</summary>
    public void Reserve() => compiled ??= probe.Program.Routines[0].Fastest<T>();

    /// <summary>The results for the present means and covariance. Valid until the next call.</summary>
    public ReadOnlySpan<T> Read(ReadOnlySpan<double> inputs)
    {
        probe.Frame.Drive(probe.Program, registers, inputs);
        if (compiled is null && ++calls > InterpretedCalls)
            Reserve();
        if (compiled is null)
            probe.Program.Routines[0].Interpret(registers, ref results[0]);
        else
            compiled(registers, ref results[0]);
        return results;
    }
}
