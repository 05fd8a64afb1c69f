namespace Kalmar;

/// <summary>The model's equations as functions of C, each equation under its own text.</summary>
/// <param name="device">The model.</param>
/// <param name="programs">Its programs.</param>
/// <param name="printer">What prints them.</param>
internal sealed class ModelFunctions(DeviceModel device, DevicePrograms programs, CPrinter printer)
{
    private static readonly string[] WatchedFields = ["argument", "is_in_use", "speed", "turn", "magnitude"];

    private readonly Equations equations = device.Equations;
    private readonly ModelDefinition definition = device.Model.Definition;
    private readonly int[] states = Matrices.Range(device.Equations.States.Length);
    private readonly int[] rows = Matrices.Range(device.Rows);
    private readonly int[] switches = Matrices.Range(programs.Path.Switches.Length);

    /// <summary>Whether a gauge has been printed that needs a state to be known.</summary>
    public bool HasNeeds { get; private set; }

    /// <summary>How many operations the rates take.</summary>
    public int Operations { get; private set; }

    /// <summary>The definitions that the equations' text refers to, as a comment.</summary>
    public string Glossary()
    {
        string[] lines =
        [
            .. definition.Quantities.Select(quantity => $"{quantity.Name} = {quantity.Value}"),
            .. definition.Tables.Select(table => $"{table.Name}() is a table, kept as a polynomial for each segment"),
            .. definition.Noises.Select(noise =>
                $"{noise.Name} is {NoiseLowering.Keys(noise.Shape).Word} noise"
                + Fields(("intensity", noise.Intensity), ("sd", noise.Sd), ("time_constant", noise.TimeConstant), ("period", noise.Period))
            ),
        ];
        return lines.Length == 0 ? "" : $"/* {string.Join("\n * ", lines.Select(CText.Comment))} */";
    }

    /// <param name="withMatrices">Whether it also gives A and the noise's intensity.</param>
    public string Rates(bool withMatrices)
    {
        IEnumerable<Assignment> all = rows.SelectMany(row =>
            (Assignment[])
                [
                    new($"out->rate[{device.Row(row)}]", programs.Rate(row), RateText(row)),
                    .. states
                        .Where(_ => withMatrices)
                        .Select(state => new Assignment($"out->slope[{device.Row(row)}][{device.Row(state)}]", programs.Slope(row, state))),
                ]
        );
        Assignment[] assignments =
        [
            .. all,
            .. Headed(
                "The white noise in the rates",
                from row in rows
                from column in rows
                where withMatrices
                select new Assignment($"out->noise[{device.Row(row)}][{device.Row(column)}]", programs.Noise(row, column))
            ),
            .. Headed(
                "How fast each switch is approached",
                switches.Select(place => new Assignment($"out->speed[{CText.Whole(place)}]", programs.Speed(place)))
            ),
        ];
        Operations = programs
            .OfPath.Behind(assignments.Select(assignment => assignment.Register))
            .Count(at => programs.OfPath.Value(at) is null && programs.OfPath[at].Operation != Operation.Given);
        return Function("model_rates(const point *at, field *out)", printer.Statements(programs.OfPath, assignments));
    }

    public IEnumerable<string> Switches()
    {
        yield return Function(
            "model_switches(const point *at, watch out[SWITCHES])",
            printer.Statements(
                programs.OfPath,
                from place in switches
                from field in WatchedFields.Index()
                select new Assignment(
                    $"out[{CText.Whole(place)}].{field.Item}",
                    programs.Watched(place, field.Index),
                    field.Index == 0 ? $"Switch {CText.Whole(place)}" : null
                )
            )
        );
        yield return "/* The slopes of the switches' arguments. */\n"
            + Function(
                "model_normals(const point *at, real out[SWITCHES][ROWS])",
                printer.Statements(
                    programs.OfPath,
                    from place in switches
                    where programs.Path.Switches[place].MayJump
                    from state in states
                    select new Assignment($"out[{CText.Whole(place)}][{device.Row(state)}]", programs.Normal(place, state))
                )
            );
    }

    public string Sensors() =>
        Choice(
            "model_sensor",
            definition.Sensors.Select(
                (sensor, index) =>
                    (
                        device.Public("SENSOR", sensor.Name),
                        Read(
                            programs.Gauges.Sensors[index],
                            $"{sensor.Name} reads {(equations.Integrates(index) ? "the mean of " : "")}{sensor.Reads}{Fields(("sd", sensor.Sd))}",
                            withValue: !equations.Integrates(index),
                            withVariance: true
                        )
                    )
            )
        );

    public string Quantities() =>
        Choice(
            "model_quantity",
            equations.Quantities.Select(
                (quantity, index) =>
                    (
                        device.Public("QUANTITY", quantity.Name),
                        Read(
                            programs.Gauges.Quantities[index],
                            $"{quantity.Name} = {definition.Quantities.First(written => written.Name == quantity.Name).Value}",
                            withValue: true,
                            withVariance: false
                        )
                    )
            )
        );

    public string Jumps() =>
        Choice(
            "model_jump",
            states
                .Where(state => equations.States[state].Rate.Impulses.Length > 0)
                .Select(state =>
                    (
                        device.Row(state),
                        Read(programs.Gauges.States[state], $"The impulses in {RateText(state)}", withValue: true, withVariance: false)
                    )
                )
        );

    public string Draws() =>
        Choice(
            "model_draw",
            device
                .Starting(StartKind.Held)
                .Select(state =>
                    (
                        device.Row(state),
                        Read(
                            programs.Gauges.States[state],
                            $"A new draw of {device.RowTitles[state]}",
                            withValue: false,
                            withVariance: true
                        )
                    )
                )
        );

    public string Initials() =>
        Choice(
            "model_initial",
            states
                .Where(state => equations.States[state].Start is StartKind.Known or StartKind.Stationary)
                .Select(state =>
                    (
                        device.Row(state),
                        printer.Statements(
                            programs.OfInputs,
                            [
                                new("out->value", programs.InitialMean(state), StartText(state)),
                                new("out->variance", programs.InitialVariance(state)),
                            ]
                        )
                    )
                )
        );

    public string ComputedReadings() =>
        Choice(
            "model_reading",
            definition
                .Sensors.Index()
                .Where(sensor => sensor.Item.Value is not null)
                .Select(sensor =>
                    (
                        device.Public("SENSOR", sensor.Item.Name),
                        printer.Statements(
                            programs.OfInputs,
                            [new("out->value", programs.ComputedReading(sensor.Index), $"{sensor.Item.Name} = {sensor.Item.Value}")]
                        )
                    )
                )
        );

    private static string Fields(params (string Key, Formula? Value)[] fields) =>
        string.Concat(fields.Where(field => field.Value is not null).Select(field => $", {field.Key} {field.Value}"));

    private static string Function(string signature, List<string> body)
    {
        IEnumerable<string> Unused(string parameter, params string[] uses) =>
            body.SelectMany(line => line.Split('\n'))
                .Select(line => line.Split("/*")[0])
                .Any(code => uses.Any(use => code.Contains(use, StringComparison.Ordinal)))
                ? []
                : [$"(void){parameter};"];
        return $"static void {signature}\n{{\n{CText.Indented([.. Unused("at", "at->"), .. Unused("out", "out->", "out["), .. body])}\n}}";
    }

    private static string Choice(string name, IEnumerable<(string Label, List<string> Body)> cases) =>
        Function(
            $"{name}(int which, const point *at, gauge *out)",
            [
                "switch (which) {",
                .. cases.Select(one => $"case {one.Label}: {{\n{CText.Indented([.. one.Body, "break;"])}\n}}"),
                "default:\n    break;\n}",
            ]
        );

    private IEnumerable<Assignment> Headed(string comment, IEnumerable<Assignment> assignments) =>
        assignments
            .Where(assignment => programs.OfPath.Value(assignment.Register) != 0)
            .Select((assignment, index) => index == 0 ? assignment with { Comment = comment } : assignment);

    private List<string> Read(Gauge gauge, string comment, bool withValue, bool withVariance)
    {
        int[] outputs = gauge.Routine.Outputs.ToArray();
        List<Assignment> assignments = [];
        if (withValue)
        {
            assignments.Add(new("out->value", outputs[Gauge.Value]));
            assignments.AddRange(
                gauge.Uses.Select((state, at) => new Assignment($"out->slope[{device.Row(state)}]", outputs[Gauge.FirstSlope + at]))
            );
        }
        if (withVariance)
            assignments.Add(new("out->variance", outputs[Gauge.Variance]));
        assignments[0] = assignments[0] with { Comment = comment };

        int[] needs = device.Unknowns.Length > 0 ? gauge.Needs : [];
        HasNeeds |= needs.Length > 0;
        return
        [
            .. printer.Statements(programs.OfGauges, assignments),
            .. needs.Select(state => $"out->needs[{device.Row(state)}] = true;"),
        ];
    }

    private string RateText(int row) =>
        row < definition.States.Count ? $"{device.RowTitles[row]}' = {definition.States[row].Rate}"
        : row < states.Length ? $"{device.RowTitles[row]}', from the shape of its noise"
        : $"{device.RowTitles[row]}' = {definition.Sensors[device.Windows[row - states.Length]].Reads}";

    private string StartText(int state)
    {
        string name = device.RowTitles[state];
        (Formula? initial, Formula? sd) =
            state < definition.States.Count ? (definition.States[state].Initial, definition.States[state].InitialSd)
            : definition.Noises.FirstOrDefault(noise => noise.Name == name) is { } noise ? (noise.Initial, noise.InitialSd)
            : (null, null);
        return equations.States[state].Start == StartKind.Stationary
            ? $"{name} starts stationary"
            : $"{name} starts at {initial}{Fields(("sd", sd))}";
    }
}
