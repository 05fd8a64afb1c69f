namespace Kalmar;

/// <summary>The programs that the library runs for a model, with their registers named as a device's functions see them.</summary>
internal sealed class DevicePrograms
{
    private readonly DeviceModel device;

    public DevicePrograms(DeviceModel device)
    {
        this.device = device;
        Equations equations = device.Equations;
        Path = PathEquations.Of(
            equations,
            PathForm.Covariance,
            [.. equations.Sensors.Select((_, sensor) => equations.Integrates(sensor) ? 1 : 0)]
        );
        Dictionary<int, GivenName> names = Names(Path.FirstDrive, Path.FirstValue, equations.Structure.UsesTime);
        foreach ((int index, PathSwitch place) in Path.Switches.Index())
            names[place.Register] = new($"at->mode[{CText.Whole(index)}]");

        // Every window is open, and the time is given whole.
        Dictionary<int, double> constants = Same(Path.FirstOpen, equations.Sensors.Length, 1);
        (constants[Path.ClockRate], constants[Path.Elapsed]) = (1, 0);
        OfPath = new(Path.Program, device, names, constants);

        Gauges = Gauges.Of(equations);
        OfGauges = new(
            Gauges.Program,
            device,
            Names(Gauges.FirstInput, Gauges.FirstState, true),
            Same(Gauges.FirstOverride, equations.Sources.Length, -1)
        );

        var builder = new ProgramBuilder();
        Node[] symbols = builder.Given(equations.SymbolCount, Pace.Always);
        var lowering = new Lowering(builder, leaf => symbols[leaf.Index], locksSwitches: false);
        FlatProgram ofInputs = builder.Build(
            equations.States.Select(state => lowering.Lower(state.Start == StartKind.Stationary ? state.Guess : state.Mean)),
            equations.States.Select(state => lowering.Lower(state.Start == StartKind.Known ? state.Variance : Expression.Zero)),
            equations.Sensors.Select(sensor => lowering.Lower(sensor.Value ?? Expression.Zero))
        );
        OfInputs = new(ofInputs, device, Names(equations.Parameters.Length, null, false), []);
    }

    public PathEquations Path { get; }

    public Gauges Gauges { get; }

    public FoldedProgram OfPath { get; }

    public FoldedProgram OfGauges { get; }

    /// <summary>What depends on the inputs alone: the starts, and computed readings.</summary>
    public FoldedProgram OfInputs { get; }

    /// <summary>Whether A and the noise's intensity are the same at all times.</summary>
    public bool HasConstantMatrices =>
        device.Equations.Structure.HasLinearFlow
        && Path.Slopes.Outputs.ToArray().Concat(Path.Noise.Outputs.ToArray()).All(register => OfPath.Value(register) is not null);

    public int Rate(int row) => Path.Rates.Outputs[row];

    public int Slope(int row, int state) => Path.Slopes.Outputs[state * device.Rows + row];

    public int Noise(int row, int column) => Path.Noise.Outputs[row * device.Rows + column];

    public int Speed(int place) => Path.Rates.Outputs[Path.Layout.SwitchStart + place];

    /// <summary>The slope of a switch's argument by a state.</summary>
    public int Normal(int place, int state) => Path.Slopes.Outputs[Path.Layout.States * (device.Rows + place) + state];

    /// <summary>One of the numbers that <see cref="PathEquations.Watch"/> gives for a switch.</summary>
    public int Watched(int place, int number) => Path.Watch.Outputs[PathEquations.WatchedNumbers * place + number];

    /// <summary>A state's initial value, or where the search for its rest point sets out.</summary>
    public int InitialMean(int state) => OfInputs.Program.Routines[0].Outputs[state];

    public int InitialVariance(int state) => OfInputs.Program.Routines[1].Outputs[state];

    public int ComputedReading(int sensor) => OfInputs.Program.Routines[2].Outputs[sensor];

    private static Dictionary<int, double> Same(int first, int count, double value) =>
        Enumerable.Range(first, count).ToDictionary(register => register, _ => value);

    // The time follows the inputs.
    private Dictionary<int, GivenName> Names(int firstInput, int? firstState, bool hasTime)
    {
        Dictionary<int, GivenName> names = [];
        foreach ((int index, string input) in device.Model.Inputs.Index())
            names[firstInput + index] = new($"u_{device.Word(input)}", $"at->u[{device.Public("INPUT", input)}]");
        if (hasTime)
            names[firstInput + device.Equations.Inputs.Length] = new("at->time");
        for (int state = 0; firstState is not null && state < device.Equations.States.Length; state++)
            names[firstState.Value + state] = new($"x_{device.Word(device.RowTitles[state])}", $"at->x[{device.Row(state)}]");
        return names;
    }
}
