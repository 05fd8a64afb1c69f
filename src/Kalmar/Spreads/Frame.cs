namespace Kalmar;

/// <summary>The beginning of a program that reads the equations at any states: the registers of all that they use beside those.</summary>
internal sealed class Frame
{
    private readonly Node[] symbols;
    private readonly Node time;
    private readonly Node[] overrides;
    private readonly int firstDrive;
    private readonly int firstOverride;
    private readonly int firstOpen;

    public Frame(Equations equations)
    {
        Equations = equations;
        Node[] parameters = Builder.Given(equations.Parameters.Length, Pace.WithParameters);
        (firstDrive, Node[] drives) = (Builder.Count, Builder.Given(equations.DriveCount + 1, Pace.WithStep));
        (firstOverride, overrides) = (Builder.Count, Builder.Given(equations.Sources.Length, Pace.WithStep));
        (firstOpen, Node[] areOpen) = (Builder.Count, Builder.Given(equations.Sensors.Length, Pace.WithStep));
        (Elapsed, Node elapsed) = (Builder.Count, Builder.Given(1, Pace.Always)[0]);

        int ramp = equations.Inputs.Length;
        symbols =
        [
            .. parameters,
            .. equations.Inputs.Select((input, i) => input.IsLinear ? drives[i] + drives[ramp++] * elapsed : drives[i]),
        ];
        time = drives[^1] + elapsed;
        AreOn = [.. equations.States.Select(_ => Builder.Constant(1)), .. Terms.Integrating(equations).Select(sensor => areOpen[sensor])];
        Zero = Builder.Constant(0);
    }

    public Equations Equations { get; }

    public ProgramBuilder Builder { get; } = new();

    public Node Zero { get; }

    /// <summary>The register of the time since the step began.</summary>
    public int Elapsed { get; }

    /// <summary>By row of <see cref="Terms.Flowing"/>, whether it counts. What a sensor reads need have no value while no window is open.</summary>
    public Node[] AreOn { get; }

    public Lowering At(Node[] states) =>
        new(
            Builder,
            leaf =>
                leaf.Operation switch
                {
                    Operation.Symbol => symbols[leaf.Index],
                    Operation.State => states[leaf.Index],
                    _ => time,
                },
            locksSwitches: false
        );

    /// <summary>The states, each moved within its bounds.</summary>
    public Node[] Confined(Node[] states)
    {
        Node Within(Operation side, Node value, Expression? wall) => wall is null ? value : value.Apply(side, At(states).Lower(wall));

        return [.. Equations.States.Select((state, k) => Within(Operation.Min, Within(Operation.Max, states[k], state.Min), state.Max))];
    }

    public Node Intensity(int source, Lowering point) =>
        overrides[source]
            .Apply(Operation.Less, Zero)
            .Choose(Gauges.NotNegative(point.Lower(Equations.Sources[source].Intensity)), overrides[source]);

    public Node Sum(IEnumerable<Node> terms) => terms.Aggregate(Zero, (sum, term) => sum + term);

    public Node Dot(IEnumerable<(Node First, Node Second)> pairs) =>
        pairs.Aggregate(Zero, (sum, pair) => Builder.Emit(Operation.MultiplyAdd, pair.First, pair.Second, sum));

    /// <summary>By state, Σ|Aᵢⱼ·Aⱼᵢ| over j: about the square of the fastest rate at which it turns or settles, in any units.</summary>
    public Node[] SquaredSpeeds(Node[] states)
    {
        Lowering point = At(states);
        Node[] rates = [.. Equations.States.Select(state => point.Lower(state.Rate.Drift))];
        Node[][] columns = [.. states.Select(state => Builder.Slopes(rates, state))];
        return [.. states.Select((_, i) => Finite(Sum(states.Select((_, j) => Size(columns[j][i] * columns[i][j])))))];
    }

    public static Node Size(Node node) => node.Apply(Operation.Abs, node);

    public static Node Finite(Node node) => node.Apply(Operation.Finite, node);

    /// <summary>Registers for a program that was built on this frame, with the parameters in place.</summary>
    public T[] NewRegisters<T>(FlatProgram program, T[] parameters)
        where T : unmanaged, IScalar<T>
    {
        T[] registers = program.NewRegisters<T>();
        parameters.AsSpan(0, firstDrive).CopyTo(registers);
        program.Update(Pace.WithParameters, registers);
        registers.AsSpan(firstOverride..firstOpen).Fill(T.From(-1));
        return registers;
    }

    public void OverrideIntensity<T>(T[] registers, int source, double intensity)
        where T : unmanaged, IScalar<T> => registers[firstOverride + source] = T.From(double.IsNaN(intensity) ? -1 : intensity);

    public void SetOpen<T>(T[] registers, int sensor, bool isOpen)
        where T : unmanaged, IScalar<T> => registers[firstOpen + sensor] = T.From(isOpen ? 1 : 0);

    /// <summary>Takes a step's drives or an instant's inputs, after all else that holds for the step. In both, the time is last.</summary>
    public void Drive<T>(FlatProgram program, T[] registers, ReadOnlySpan<double> drives)
        where T : unmanaged, IScalar<T>
    {
        int clock = firstOverride - 1;
        for (int i = 0; i < drives.Length && firstDrive + i < clock; i++)
            registers[firstDrive + i] = T.From(drives[i]);
        registers[clock] = T.From(drives.IsEmpty ? 0 : drives[^1]);
        program.Update(Pace.WithStep, registers);
    }
}
