namespace Kalmar;

/// <summary>What depends on the model in the header, in the README's loop, and in the replay program.</summary>
internal sealed class CallText(DeviceModel device)
{
    private readonly ModelDefinition definition = device.Model.Definition;
    private readonly string name = device.Options.Name;

    public string StartParameters =>
        (HasInputs ? $", const {name}_real inputs[{device.Public("INPUTS")}]" : "") + (device.UsesTime ? $", {name}_real start_time" : "");

    public string StartNeeds =>
        (HasInputs, device.UsesTime) switch
        {
            (true, true) => ", given the inputs' first values and what the equations' time is now",
            (true, false) => ", given the inputs' first values",
            (false, true) => ", given what the equations' time is now",
            _ => "",
        };

    /// <summary>How long one unit of a log's stamps is, as a literal.</summary>
    public string StampUnit =>
        new CSpelling(isSingle: false)
            .Number(definition is { Layout.StampUnit: { } stamps, TimeUnit: { } unit } ? stamps.Convert(1, unit) : 1)
            .Text;

    private bool HasInputs => definition.Inputs.Count > 0;

    /// <summary>The enumerations of states, inputs, sensors and quantities.</summary>
    public string Names()
    {
        string? StateUnit(string state) =>
            definition.States.FirstOrDefault(own => own.Name == state)?.Unit
            ?? definition.Noises.FirstOrDefault(own => own.Name == state)?.Unit;
        static string? InputRemark(InputDefinition input) =>
            (
                input.Hold == Hold.Impulse ? "an impulse"
                : input.Stamp == Stamp.End ? "set it before the step that it describes"
                : null
            )
                is { } remark
                ? input.Unit is null
                    ? remark
                    : $"{input.Unit}; {remark}"
                : input.Unit;
        string[] all =
        [
            Enumeration("state", "STATES", device.Model.States.Select(state => (state, StateUnit(state)))),
            Enumeration("input", "INPUTS", definition.Inputs.Select(input => (input.Name, InputRemark(input)))),
            Enumeration("sensor", "SENSORS", definition.Sensors.Select(sensor => (sensor.Name, sensor.Unit))),
            Enumeration(
                "quantity",
                "QUANTITIES",
                device.Model.Quantities.Select(quantity => (quantity, definition.Quantities.First(own => own.Name == quantity).Unit))
            ),
        ];
        return string.Join("\n\n", all.Where(text => text.Length > 0));
    }

    /// <summary>A program's whole use of the filter. What it calls beside the filter is the user's to write.</summary>
    public string Loop()
    {
        string Set(InputDefinition input) =>
            $"{name}_set_input(&f, {device.Public("INPUT", input.Name)}, read_{device.Word(input.Name)}());";
        string Observe(SensorDefinition sensor) =>
            sensor.Value is null
                ? $"{name}_observe(&f, {device.Public("SENSOR", sensor.Name)}, read_{device.Word(sensor.Name)}());"
                : $"{name}_observe_computed(&f, {device.Public("SENSOR", sensor.Name)});";
        string[] Lines(bool areNeeded, params string[] lines) => areNeeded ? lines : [];
        string[] body =
        [
            .. Lines(device.Options.Step is not null, $"wait_for_next_step(); /* {device.Public("STEP")} */"),
            .. definition.Inputs.Where(input => input.Stamp == Stamp.End).Select(Set),
            device.Options.Step is null
                ? $"{name}_advance(&f, wait_for_next_row()); /* the time that has passed */"
                : $"{name}_advance(&f);",
            .. definition.Inputs.Where(input => input.Stamp != Stamp.End).Select(Set),
            .. Lines(device.Equations.HoldsNoise || device.Windows.Length > 0, $"{name}_mark_row(&f);"),
            .. definition.Sensors.Select(Observe),
            $"if ({name}_get_state(&f, {device.Public("STATE", device.RowTitles[0])}, &value, &sd) == {device.Public("OK")})",
            "    use(value, sd);",
        ];
        return string.Join(
            '\n',
            [
                $"{name}_instance f;",
                $"{name}_real value, sd{(HasInputs ? $", first_inputs[{device.Public("INPUTS")}] = {{0}}" : "")};",
                $"{name}_start(&f{(HasInputs ? ", first_inputs" : "")}{(device.UsesTime ? ", time_now()" : "")});",
                "for (;;) {",
                CText.Indented(body),
                "}",
            ]
        );
    }

    /// <summary>The replay program's table of columns.</summary>
    public string Columns()
    {
        static string Column(string? title, string? other, string use) => $"{{{CText.Literal(title)}, {CText.Literal(other)}, {use}}},";
        IEnumerable<string> inputs = definition.Inputs.Select(input =>
                Column(
                    input.Name,
                    input.Column,
                    input.Hold == Hold.Impulse ? "AMOUNT"
                        : input.Stamp == Stamp.End ? "UP_TO_ROW"
                        : "FROM_ROW"
                )
            ),
            sensors = definition.Sensors.Select(sensor =>
                Column(sensor.Value is null ? sensor.Name : null, sensor.Column, sensor.Average is null ? "READING" : "MEAN_READING")
            );
        return string.Join("\n    ", inputs.Concat(sensors));
    }

    /// <summary>Statements that give a computed sensor's cell a number where all its inputs have one.</summary>
    public string ComputedCells() =>
        string.Join(
            "\n    ",
            from sensor in device.Equations.Sensors
            where sensor.Value is not null
            let inputs = sensor.Value!.Indexes(Operation.Symbol).Where(device.Equations.IsInput)
            let cells = inputs.Select(symbol =>
                $"row->cells[{device.Public("INPUT", definition.Inputs[symbol - definition.Parameters.Count].Name)}]"
            )
            select $"row->cells[FIRST_SENSOR + {device.Public("SENSOR", sensor.Name)}] = {string.Join(" + ", cells)};"
        );

    private string Enumeration(string kind, string count, IEnumerable<(string Name, string? Remark)> members)
    {
        string[] lines =
        [
            .. members.Select(member =>
                $"{device.Public(kind.ToUpperInvariant(), member.Name)},{(member.Remark is null ? "" : $" /* {CText.Comment(member.Remark)} */")}"
            ),
        ];
        return lines.Length == 0 ? "" : $"typedef enum {{\n{CText.Indented([.. lines, device.Public(count)])}\n}} {name}_{kind};";
    }
}
