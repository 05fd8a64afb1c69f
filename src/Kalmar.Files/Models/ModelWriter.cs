using System.Globalization;
using System.Text;

namespace Kalmar.Files;

/// <summary>Writes a definition as a model file, in a plain layout of its own.</summary>
internal static class ModelWriter
{
    public static string Write(ModelDefinition model)
    {
        var text = new StringBuilder($"format = {ModelFile.Format}\n");
        DataLayout layout = model.Layout;
        Section(null, [("title", Quoted(model.Title))]);
        Section("time", TimeKeys(layout, model.TimeUnit));
        Section("data", DataKeys(layout));
        foreach (FileDefinition file in model.Files)
        {
            Section($"files.{Quoted(file.Name)}.time", TimeKeys(file.Layout, null));
            Section($"files.{Quoted(file.Name)}.data", DataKeys(file.Layout));
            Section($"files.{Quoted(file.Name)}.columns", file.Columns.Select(column => (Quoted(column.Key)!, Column(column.Value))));
        }

        Section(
            "parameters",
            model.Parameters.Select(parameter =>
                Entry(
                    parameter.Name,
                    "value",
                    (parameter.IsFitted ? "start" : "value", parameter.LacksStart ? null : Value(parameter.Value)),
                    ("each", Quoted(parameter.Population?.Text) ?? (parameter.IsPerExperiment ? "true" : null)),
                    ("min", Value(parameter.Min)),
                    ("max", Value(parameter.Max)),
                    ("prior", Value(parameter.Prior)),
                    ("unit", Quoted(parameter.Unit))
                )
            )
        );
        Section(
            "tables",
            model.Tables.Select(table =>
                Entry(
                    table.Name,
                    null,
                    ("at", table.SecondAt is null ? Numbers(table.At) : List([Numbers(table.At), Numbers(table.SecondAt)])),
                    (
                        "values",
                        table.SecondAt is null ? Numbers(table.Values) : List(table.Values.Chunk(table.SecondAt.Count).Select(Numbers))
                    ),
                    ("between", table.Between is { } between ? Quoted(ModelKeys.Word(between)) : null)
                )
            )
        );
        Section(
            "inputs",
            model.Inputs.Select(input =>
                Entry(
                    input.Name,
                    null,
                    ("column", Column(input.Column)),
                    ("valid", Flags(input.ValidWhen)),
                    ("counter", input.IsCounter ? "true" : null),
                    ("hold", Choice(input.Hold, Hold.Constant)),
                    ("delay", Value(input.Delay)),
                    ("stamp", Choice(input.Stamp, Stamp.Start)),
                    ("unit", Quoted(input.Unit))
                )
            )
        );
        Section(
            "noises",
            model.Noises.Select(noise =>
                Entry(
                    noise.Name,
                    null,
                    ("shape", Choice(noise.Shape, NoiseShape.White)),
                    ("period", Value(noise.Period)),
                    ("numerator", List(noise.Numerator?.Select(Value))),
                    ("denominator", List(noise.Denominator?.Select(Value))),
                    ("intensity", Value(noise.Intensity)),
                    ("sd", Value(noise.Sd)),
                    ("time_constant", Value(noise.TimeConstant)),
                    ("initial", Value(noise.Initial)),
                    ("initial_sd", Value(noise.InitialSd)),
                    ("unit", Quoted(noise.Unit))
                )
            )
        );
        Section(
            "quantities",
            model.Quantities.Select(quantity =>
                Entry(quantity.Name, "value", ("value", Value(quantity.Value)), ("unit", Quoted(quantity.Unit)))
            )
        );
        Section(
            "states",
            model.States.Select(state =>
                Entry(
                    state.Name,
                    "rate",
                    ("rate", Value(state.Rate)),
                    ("initial", Value(state.Initial)),
                    ("initial_sd", Value(state.InitialSd)),
                    ("guess", Value(state.Guess)),
                    ("min", Value(state.Min)),
                    ("max", Value(state.Max)),
                    ("unit", Quoted(state.Unit))
                )
            )
        );
        Section(
            "sensors",
            model.Sensors.Select(sensor =>
                Entry(
                    sensor.Name,
                    null,
                    ("reads", Value(sensor.Reads)),
                    ("column", Column(sensor.Column)),
                    ("valid", Flags(sensor.ValidWhen)),
                    ("counter", sensor.IsCounter ? "true" : null),
                    ("value", Value(sensor.Value)),
                    ("sd", Value(sensor.Sd)),
                    ("average", Value(sensor.Average)),
                    ("stamp", Choice(sensor.Stamp, Stamp.End)),
                    ("wrap", Value(sensor.Wrap)),
                    (
                        "limits",
                        (sensor.LowLimit ?? sensor.HighLimit) is null
                            ? null
                            : List([Value(sensor.LowLimit) ?? "-inf", Value(sensor.HighLimit) ?? "inf"])
                    ),
                    ("unit", Quoted(sensor.Unit))
                )
            )
        );
        Section("experiments", Experiments(model));
        return text.ToString();

        void Section(string? name, IEnumerable<(string Key, string? Value)> lines)
        {
            string[] given = [.. Pairs(lines)];
            if (given.Length > 0)
                text.Append(name is null ? "" : $"\n[{name}]\n").AppendJoin('\n', given).Append('\n');
        }
    }

    /// <summary>Each known experiment's label and values, as the two sides of a line.</summary>
    public static IEnumerable<(string Key, string? Value)> Experiments(ModelDefinition model) =>
        model.Experiments.Select(experiment =>
            (
                Quoted(experiment.Label)!,
                Entry(
                    "",
                    null,
                    [
                        .. model
                            .Parameters.Where(parameter => experiment.Values.ContainsKey(parameter.Name))
                            .Select(parameter => (Key(parameter.Name), Value(experiment.Values[parameter.Name]))),
                    ]
                ).Value
            )
        );

    /// <summary>A formula as a TOML number if it is one, else as text.</summary>
    public static string? Value(Formula? formula) =>
        double.TryParse(formula?.Text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? Words.Exact(number + 0.0)
            : Quoted(formula?.Text);

    private static (string, string?)[] TimeKeys(DataLayout layout, TimeUnit? unit) =>
        [
            ("column", layout.TimeColumns is [var only] ? Column(only) : List(layout.TimeColumns.Select(Column))),
            ("unit", Quoted(unit?.Symbol)),
            ("stamps", Quoted(layout.StampUnit?.Symbol)),
            ("step", Value(layout.Step)),
            ("format", Quoted(layout.DateFormat)),
            ("zone", Quoted(layout.Zone)),
            ("start", layout.Start is { } start && Value(start) == start ? start : Quoted(layout.Start)),
        ];

    private static (string, string?)[] DataKeys(DataLayout layout) =>
        [
            ("missing", List(layout.Missing.Select(word => Value(word)))),
            ("separator", Quoted(layout.Separator?.ToString())),
            ("decimal", Quoted(layout.DecimalMark?.ToString())),
            ("encoding", Quoted(layout.Encoding)),
            ("sheet", Column(layout.Sheet)),
            ("channel", Column(layout.ChannelColumn)),
            ("value", Column(layout.ValueColumn)),
            ("experiment", Column(layout.ExperimentColumn)),
        ];

    private static string? Flags(IReadOnlyList<FlagDefinition> flags) =>
        flags.Count == 0
            ? null
            : $"{{ {string.Join(", ", flags.Select(flag => $"{Quoted(flag.Column)} = {List(flag.Values.Select(word => Value(word))) ?? "[]"}"))} }}";

    private static IEnumerable<string> Pairs(IEnumerable<(string Key, string? Value)> pairs) =>
        pairs.Where(pair => pair.Value is not null).Select(pair => $"{pair.Key} = {pair.Value}");

    private static string Key(string name) => Ascii.IsValid(name) ? name : Quoted(name)!;

    private static (string Key, string? Value) Entry(string name, string? shorthand, params (string Key, string? Value)[] fields) =>
        (
            Key(name),
            fields.Where(field => field.Value is not null).ToArray() switch
            {
                [] => "{}",
                [var only] when only.Key == shorthand => only.Value,
                var given => $"{{ {string.Join(", ", Pairs(given))} }}",
            }
        );

    private static string? Column(string? name) => name is not null && ColumnNames.Number(name) is not null ? name[1..] : Quoted(name);

    private static string? List(IEnumerable<string?>? items) => items?.Any() == true ? $"[{string.Join(", ", items)}]" : null;

    private static string? Choice<TChoice>(TChoice choice, TChoice usual)
        where TChoice : struct, Enum => choice.Equals(usual) ? null : Quoted(ModelKeys.Word(choice));

    private static string? Numbers(IEnumerable<Formula> formulas) => List(formulas.Select(Value));

    public static string? Quoted(string? text) =>
        text is null
            ? null
            : $"\"{string.Concat(text.Select(letter => letter is '"' or '\\' ? $"\\{letter}" : char.IsControl(letter) ? $"\\u{(int)letter:X4}" : letter.ToString()))}\"";
}
