namespace Kalmar;

/// <summary>Puts a filter's files together: it finds the model's features, and fills the templates with what those need.</summary>
internal sealed class Exporter
{
    // The bounds on the work in a call.
    private const int MostSteps = 1000;
    private const int MostHalvings = 100;
    private const int MostStretches = 120;
    private const int SettlingBudget = 100;

    // The series of a step is down to rounding in so many terms, after two for each link in a chain of integrators.
    private const int SeriesTerms = 16;

    private readonly DeviceModel device;
    private readonly Equations equations;
    private readonly ExportOptions options;
    private readonly DevicePrograms programs;
    private readonly StationaryStart start;
    private readonly CPrinter printer;
    private readonly ModelFunctions functions;
    private readonly Dictionary<string, bool> has;

    public Exporter(DeviceModel device)
    {
        (this.device, equations, options, programs, printer) = (device, device.Equations, device.Options, new(device), new(device));
        (start, functions) = (new(device, programs), new(device, programs, printer));
        if (options.Steady && !programs.HasConstantMatrices)
            throw device.Refusal(
                "a coefficient in a rate, or the size of a noise, depends on an input, so no gain is constant. Leave out --steady."
            );
        has = Features();
    }

    /// <summary>The size of the struct in header.h: its numbers, then a count and flags, padded to a whole number.</summary>
    private int InstanceBytes
    {
        get
        {
            int rows = device.Rows,
                width = options.SinglePrecision ? sizeof(float) : sizeof(double);
            int numbers =
                2 * rows
                + (options.Steady ? 0 : rows * rows + rows)
                + 3 * rows * device.Unknowns.Length
                + equations.Inputs.Length
                + (has["time"] ? 2 : 0)
                + (has["windows"] ? 2 : 0);
            int rest = (has["unknowns"] ? sizeof(uint) : 0) + (has["windows"] ? 2 : 1);
            return width * (numbers + (rest + width - 1) / width);
        }
    }

    public ExportedFilter Export()
    {
        // Printing the model shows which helpers it needs.
        string model = ModelCode();
        has["needs"] = has["rates_need"] || functions.HasNeeds;
        foreach ((Operation operation, string helper) in CSpelling.Helpers)
            has[helper] = printer.Used.Contains(operation);

        Dictionary<string, string> holes = Holes();
        var template = new CTemplate(options, has, holes);
        (holes["model"], holes["helpers"]) = (model, template.ForDevice("helpers.c"));
        (string File, bool IsNeeded)[] parts =
        [
            ("model.c", true),
            ("unknowns.c", has["unknowns"]),
            ("covariance.c", !options.Steady),
            ("holding.c", has["settles"]),
            ("linear.c", has["linear"]),
            ("tolerances.c", has["path"]),
            ("path.c", has["path"]),
            ("switches.c", has["switches"]),
            ("crossings.c", has["switches"]),
            ("implicit.c", has["path"] && !options.SinglePrecision),
            ("integrator.c", has["path"]),
            ("start.c", true),
            ("calls.c", true),
        ];
        return new(
            [
                new($"{options.Name}.h", template.ForDevice("header.h")),
                new($"{options.Name}.c", template.ForDevice(parts.Where(part => part.IsNeeded).Select(part => part.File))),
                new($"{options.Name}_replay.c", template.ForDesktop("replay.c")),
                new("README.md", template.ForDesktop("readme.md")),
            ],
            InstanceBytes,
            [.. Warnings()]
        );
    }

    private Dictionary<string, bool> Features()
    {
        bool isConstant = options.Step is not null && programs.HasConstantMatrices,
            solves = !isConstant || start.IsFoundOnDevice;
        return new()
        {
            ["single"] = options.SinglePrecision,
            ["fixed"] = options.Step is not null,
            ["steady"] = options.Steady,
            ["gate"] = options.Reject is not null,

            // How a step is taken: by constant matrices, or by solving for them, exactly or along the path.
            ["constant"] = isConstant,
            ["solves"] = solves,
            ["linear"] = solves && equations.Structure.HasLinearFlow,
            ["path"] = !equations.Structure.HasLinearFlow,
            ["switches"] = programs.Path.Switches.Length > 0,
            ["bounds"] = equations.Structure.HasBounds,

            ["unknowns"] = device.Unknowns.Length > 0,
            ["rates_need"] = device.Unknowns.Length > 0 && device.NeededByRates.Length > 0,
            ["stationary"] = start.States.Length > 0,
            ["settles"] = start.IsFoundOnDevice,

            ["inputs"] = equations.Inputs.Length > 0,
            ["impulses"] = equations.Inputs.Any(input => input.IsImpulse),
            ["end_stamps"] = equations.Inputs.Any(input => input.StampedAtEnd),
            ["time"] = device.UsesTime,
            ["time_in_rates"] = device.Rates.SelectMany(equations.Coefficients).Any(part => part.Has(Operation.Time)),
            ["unit"] = device.Model.Definition.TimeUnit is not null,

            ["held"] = equations.HoldsNoise,
            ["windows"] = device.Windows.Length > 0,
            ["rows"] = equations.HoldsNoise || device.Windows.Length > 0,
            ["quantities"] = equations.Quantities.Length > 0,
            ["computed"] = equations.Sensors.Any(sensor => sensor.Value is not null),
            ["wraps"] = equations.Sensors.Any(sensor => sensor.Range.Turn > 0),
            ["limits"] = equations.Sensors.Any(sensor => sensor.Range with { Turn = 0 } != SensorRange.Open),
        };
    }

    private string ModelCode()
    {
        var tables = new ModelTables(device, printer);
        string[] If(string feature, Func<string> print) => has[feature] ? [print()] : [];
        string[] code =
        [
            functions.Glossary(),
            functions.Rates(withMatrices: has["solves"]),
            .. has["switches"] ? functions.Switches() : [],
            functions.Sensors(),
            functions.Initials(),
            .. If("quantities", functions.Quantities),
            .. If("impulses", functions.Jumps),
            .. has["held"] && !options.Steady ? [functions.Draws()] : (string[])[],
            .. If("computed", functions.ComputedReadings),
        ];
        string[] constants =
        [
            .. If("impulses", tables.Impulses),
            .. If("computed", tables.Computed),
            .. If("windows", tables.Windows),
            .. If("wraps", tables.Turns),
            .. If("limits", tables.Limits),
            .. If("bounds", tables.Bounds),
            .. If("unknowns", tables.Unknowns),
            .. If("rates_need", tables.NeededByRates),
            .. If("switches", () => tables.Switches(programs.Path.Switches)),
            .. has["stationary"] ? tables.Stationary(start) : [],
            .. has["constant"] ? tables.OverStep(new(device, programs, options.Step!.Value)) : [],
        ];
        return string.Join("\n\n", [string.Join('\n', printer.Tables), .. code, string.Join('\n', constants)]);
    }

    private Dictionary<string, string> Holes()
    {
        var calls = new CallText(device);
        string title = device.Model.Definition.Title is { } own && !string.IsNullOrWhiteSpace(own) ? own : options.Name,
            unit = device.Model.Definition.TimeUnit?.Symbol ?? "";
        int switches = programs.Path.Switches.Length;
        return new()
        {
            ["name"] = options.Name,
            ["title"] = CText.Comment(title),
            ["markdown_title"] = CText.Markdown(title),
            ["real"] = options.SinglePrecision ? "float" : "double",
            ["precision"] = options.SinglePrecision ? "single" : "double",
            ["digits"] = options.SinglePrecision ? "9" : "17",
            ["unit"] = unit,
            ["in_unit"] = has["unit"] ? $", in {unit}" : "",
            ["step"] = printer.Constant(options.Step ?? 0, "the step").Text,
            ["exact_step"] = new CSpelling(isSingle: false).Number(options.Step ?? 0).Text,
            ["step_name"] = has["fixed"] ? device.Public("STEP") : "step",
            ["gate"] = printer.Constant(options.Reject ?? 0, "reject").Text,
            ["gate_text"] = Words.Number(options.Reject ?? 0),

            ["rows"] = CText.Whole(device.Rows),
            ["row_names"] = string.Join("\n    ", Enumerable.Range(0, device.Rows).Select(row => $"{device.Row(row)},")),
            ["unknowns"] = CText.Whole(device.Unknowns.Length),
            ["switches"] = CText.Whole(switches),
            ["first_held"] = CText.Whole(equations.States.Length - device.Starting(StartKind.Held).Length),
            ["first_window"] = CText.Whole(equations.States.Length),
            ["plain_rates"] = has["switches"] ? "locked_rates" : "path_rates",
            ["in_modes"] = has["switches"] ? ", in its present modes" : "",
            ["settling_parameter"] = has["settles"] ? ", bool is_settling" : "",
            ["not_settling"] = has["settles"] ? ", false" : "",

            ["most_steps"] = CText.Whole(MostSteps),
            ["most_halvings"] = CText.Whole(MostHalvings),
            ["most_terms"] = CText.Whole(SeriesTerms + 2 * device.Rows),
            ["most_stretches"] = CText.Whole(MostStretches),
            ["settling_budget"] = CText.Whole(SettlingBudget),
            ["start_work"] = CText.Whole(MostStretches * (has["path"] ? SettlingBudget : 1)),

            // Six stages, five more to pass a switch and both sides of every one; each of those twice for each side of every rest.
            ["most_evaluations"] = CText.Whole((11 + 2 * switches) * 2 * (switches + 1)),
            ["operations"] = CText.Whole(functions.Operations),
            ["bytes"] = CText.Whole(InstanceBytes),

            ["names"] = calls.Names(),
            ["start_parameters"] = calls.StartParameters,
            ["start_needs"] = calls.StartNeeds,
            ["loop"] = calls.Loop(),
            ["input_count"] = CText.Whole(equations.Inputs.Length),
            ["columns"] = calls.Columns(),
            ["reported"] = string.Join(", ", device.Model.States.Concat(device.Model.Quantities).Select(CText.Literal)),
            ["stamp_unit"] = calls.StampUnit,
            ["computed_cells"] = calls.ComputedCells(),
            ["replay_arguments"] = (has["inputs"] ? ", inputs" : "") + (has["time"] ? $", ({options.Name}_real)now" : ""),
        };
    }

    private IEnumerable<KalmarWarning> Warnings()
    {
        string List(IEnumerable<int> rows) => Words.List(rows.Select(row => device.RowTitles[row]));
        if (options.Steady && device.Starting(StartKind.Unknown) is [_, ..] guessed)
            yield return new(
                "start-at-zero",
                $"a constant gain cannot pin down an unknown start, so the filter starts {List(guessed)} at 0 and is right only once that is forgotten.{(has["gate"] ? " Until then the gate may reject every reading." : "")} Give initial to start nearer."
            );
        if (device.NeededByRates.Intersect(device.Unknowns).ToArray() is [_, ..] needed)
            yield return new(
                "unknown-start",
                $"the start of {List(needed)} is unknown, and a nonlinear term or a bound depends on it. The filter will not advance until readings have pinned that down. If the first ones do not, give initial and initial_sd."
            );
        if (device.Model.Definition.Layout.Start is not null)
            yield return new(
                "start-ignored",
                "the exported filter starts when it is told to, and its replay at the log's first row, not at start under [time]. Begin the replayed log with a row at that time."
            );
        if (equations.Method.Kind != FilterMethod.Extended && !device.Model.IsLinear)
            yield return new(
                "method-ignored",
                "the exported filter uses the extended method, so its estimates will differ from this model's."
            );
        if (options.SinglePrecision && has["time"])
            yield return new("coarse-time", "the equations use time, of which a float holds seven digits. Count it from a recent origin.");
    }
}
