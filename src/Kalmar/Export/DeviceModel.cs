using System.Text.RegularExpressions;

namespace Kalmar;

/// <summary>A model that a device can run, with the variables of its filter and their names in C. Making one refuses any other model.</summary>
internal sealed partial class DeviceModel
{
    // The integrator keeps a dozen matrices on the stack, which at this size is most of a megabyte.
    private const int MostRows = 64;

    // A header of one of these names would hide the standard one, and va_start is taken.
    private static readonly string[] TakenNames =
        "arduino assert complex ctype errno features fenv float inttypes limits locale math signal stdarg stdbool stddef stdint stdio stdlib string strings time va".Split(
            ' '
        );

    private readonly Dictionary<string, string> words;

    public DeviceModel(Model model, ExportOptions options)
    {
        (Model, Options) = (model, options);
        CheckOptions();
        CheckTiming();
        Windows = [.. Enumerable.Range(0, Equations.Sensors.Length).Where(Equations.Integrates)];
        RowTitles =
        [
            .. Equations.States.Select(state => state.Name),
            .. Windows.Select(sensor => $"{Equations.Sensors[sensor].Name}.integral"),
        ];
        if (Equations.ReportedStates == 0)
            throw Refusal("the model has no states, so its filter would estimate nothing.");
        if (Rows > MostRows)
            throw Refusal($"the filter has {Rows} variables, those of noises and means included. The limit for export is {MostRows}.");

        Unknowns = options.Steady ? [] : Starting(StartKind.Unknown);
        words = CText.Words([.. model.Parameters.Names, .. model.Inputs, .. model.Sensors, .. model.Quantities, .. RowTitles]);
    }

    public Model Model { get; }

    public ExportOptions Options { get; }

    public Equations Equations => Model.Equations;

    /// <summary>The sensors that take a mean. Each has a row after the states, for the integral of what it reads.</summary>
    public int[] Windows { get; }

    public string[] RowTitles { get; }

    public int Rows => RowTitles.Length;

    /// <summary>The states whose start the filter must pin down.</summary>
    public int[] Unknowns { get; }

    /// <summary>The states that must be known before a step. A device integrates every window, since it cannot know which will be read.</summary>
    public int[] NeededByRates =>
        [
            .. UnknownStarts
                .NeededByRates(Equations)
                .Union(
                    Equations.Structure.WithFeeders(Equations.Structure.Needs(Windows.Select(sensor => Equations.Sensors[sensor].Reads)))
                ),
        ];

    /// <summary>Each row's rate.</summary>
    public IEnumerable<LinearRow> Rates =>
        Equations.States.Select(state => state.Rate).Concat(Windows.Select(sensor => Equations.Sensors[sensor].Reads));

    public bool UsesTime => Equations.Structure.UsesTime || Equations.Quantities.Any(quantity => quantity.Value.Has(Operation.Time));

    public int[] Starting(StartKind kind) =>
        [.. Enumerable.Range(0, Equations.States.Length).Where(row => Equations.States[row].Start == kind)];

    /// <summary>The model's name for something, as it may follow a prefix in C.</summary>
    public string Word(string name) => words[name];

    public string Row(int row) => $"ROW_{Word(RowTitles[row])}";

    /// <summary>A constant of the header, such as FILTER_OK.</summary>
    public string Public(string ending) => $"{Options.Name.ToUpperInvariant()}_{ending}";

    /// <summary>The header's constant for a state, input, sensor or quantity.</summary>
    public string Public(string kind, string name) => Public($"{kind}_{Word(name)}");

    public BadInputException Refusal(string reason, int line = 0) => new(reason, Equations.File, line);

    [GeneratedRegex(@"^[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*\z")]
    private static partial Regex Identifier();

    private void CheckOptions()
    {
        if (Options.Name is not { Length: <= 64 } || !Identifier().IsMatch(Options.Name))
            throw new BadInputException(
                $"{Words.Quote(Options.Name)} cannot be the filter's name in C. Use up to 64 ASCII letters and digits, starting with a letter, with single underscores between them."
            );
        if (TakenNames.Contains(Options.Name, StringComparer.OrdinalIgnoreCase))
            throw new BadInputException(
                $"the name {Words.Quote(Options.Name)} would clash with a standard header of C. Try {Options.Name}_filter."
            );
        FilterOptions.Positive(Options.Step, "the step");
        FilterOptions.Positive(Options.Reject, "reject");
        if (Options is { Steady: true, Step: null })
            throw new BadInputException("a constant gain needs a fixed step. Give one, as in --dt 0.01.");
        if (Model.Sampling != Sampling.Exact)
            throw new BadInputException("only exact sampling can be exported. The others are for comparison.");
        if (Options.Steady && Equations.Structure.NonlinearTerms.FirstOrDefault() is ({ } term, var place))
            throw Refusal($"{Words.Quote(term)} in {place} is not linear, so no gain is constant. Leave out --steady.");
    }

    private void CheckTiming()
    {
        foreach ((CompiledInput input, InputDefinition written) in Equations.Inputs.Zip(Model.Definition.Inputs))
        {
            string? reason =
                input.IsLinear
                    ? "has linear hold, and a device cannot look ahead to its next value. Remove the hold, and set the input often."
                : input.Delay != 0
                    ? "has a delay, and an exported filter keeps no history. Remove the delay, and set each value when it begins to act."
                : written.IsCounter
                    ? "is a counter, and an exported filter keeps no history. Remove counter, and give its rate with stamp = \"end\"."
                : null;
            if (reason is not null)
                throw Refusal($"the input {input.Name} {reason}", written.Line);
        }
        foreach ((CompiledSensor sensor, SensorDefinition written) in Equations.Sensors.Zip(Model.Definition.Sensors))
        {
            if (sensor.Window == WindowKind.None || sensor is { Window: WindowKind.Interval, Stamp: Stamp.End })
                continue;
            string what =
                written.IsCounter ? "is a counter"
                : sensor.Stamp != Stamp.End ? $"has a window with stamp = \"{sensor.Stamp.ToString().ToLowerInvariant()}\""
                : $"has a window with average = \"{written.Average}\"";
            throw Refusal(
                $"the sensor {sensor.Name} {what}, for which a device would have to look ahead or keep history. The one window that can be exported is average = \"interval\", stamped at its end.",
                sensor.Line
            );
        }
    }
}
