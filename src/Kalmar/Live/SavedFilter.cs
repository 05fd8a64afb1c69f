using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Kalmar;

/// <summary>A live filter as JSON: the rows that it still remembers, and its state just before them. The rest is filtered again on resuming.</summary>
internal static class SavedFilter
{
    private const int Format = 1;

    public static string Write(LiveFilter filter, JsonObject? stream)
    {
        LiveEngine engine = filter.Engine;
        var root = new JsonObject
        {
            ["format"] = Format,
            ["model"] = new JsonObject { ["name"] = Name(filter.Model), ["fingerprint"] = Fingerprint(filter.Model) },
            ["time"] = filter.Time,
            ["history"] = engine.Options.History,
            ["reject"] = engine.Options.Reject,
            ["capacity"] = engine.Options.Capacity,
            ["rows"] = new JsonObject(
                Columns(engine, SavedActions.Of(engine))
                    .Select(column => KeyValuePair.Create(column.Name, (JsonNode?)Numbers(column.Cells.AsSpan(0, engine.Table.Count))))
            ),
            ["checkpoint"] = engine.IsTrimmed ? Checkpoint(engine) : null,
        };
        if (MethodName(filter.Model) is { } method)
            root["method"] = method;
        if (stream is not null)
            root["stream"] = stream;
        return root.ToJsonString();
    }

    public static (LiveFilter Filter, JsonObject? Stream) Read(Model model, string text, string? file)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(text);
        return Guard(file, () =>
        {
            JsonNode root = JsonNode.Parse(text.TrimStart('\uFEFF')) ?? throw new FormatException();
            if ((int)Field(root, "format") is not Format and var format)
                throw new BadInputException(
                    $"this saved filter has format {format}, and this version of Kalmar reads format {Format}.",
                    file
                );
            if ((string?)root["method"] is var method && method != MethodName(model) && !model.IsLinear)
                throw new BadInputException(
                    $"this filter was saved under the method {Words.Quote(method ?? "extended")}, and must be resumed under the same.",
                    file
                );
            if ((string?)Field(Field(root, "model"), "fingerprint") != Fingerprint(model))
                throw new BadInputException(
                    (string?)root["model"]!["name"] is var name && name == Name(model)
                        ? $"this filter was saved from another version of the model {Words.Quote(name)}, with other equations, parameter values or sampling."
                        : $"this filter was saved from the model {Words.Quote(name)}, whose equations or parameter values differ from those of {Words.Quote(Name(model))}.",
                    file
                );

            var engine = new LiveEngine(
                model,
                new()
                {
                    History = (double)Field(root, "history"),
                    Reject = (double?)root["reject"],
                    Capacity = Math.Min(1 << 14, (int)Field(root, "capacity")),
                }
            );
            ReadRows(engine, Field(root, "rows"));
            engine.Timing.Measure(0);
            if (root["checkpoint"] is { } checkpoint)
                ReadCheckpoint(engine, checkpoint);
            double time = (double)Field(root, "time");
            Require(
                double.IsFinite(time) && !(engine.IsTrimmed ? engine.Checkpoints.InstantOf(0) : engine.Timing.Start).IsAfter(new(time))
            );
            return (new LiveFilter(engine, time), root["stream"]?.AsObject());
        });
    }

    /// <summary>Turns each way that JSON can have the wrong shape into one message.</summary>
    public static TResult Guard<TResult>(string? file, Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (Exception error)
            when (error is JsonException or FormatException or InvalidOperationException or ArgumentException or OverflowException)
        {
            throw new BadInputException("this is not a saved filter, or it is damaged.", file);
        }
    }

    public static JsonNode Field(JsonNode parent, string name) => parent[name] ?? throw new FormatException();

    public static void Require(bool isSound)
    {
        if (!isSound)
            throw new FormatException();
    }

    // The usual method has no name here, so that its files are those of earlier releases. For a linear model the method changes nothing.
    private static string? MethodName(Model model) => model is { Method: FilterMethod.Unscented, IsLinear: false } ? "unscented" : null;

    private static string Name(Model model) =>
        model.Definition.Title ?? Path.GetFileName(model.Definition.File) ?? $"with sensors {Words.List(model.Sensors)}";

    // Part of the format: everything that changes an estimate, and nothing that does not, such as spacing, titles and columns.
    private static string Fingerprint(Model model)
    {
        ModelDefinition definition = model.Definition;
        static string Of(params IEnumerable<object?> fields) =>
            string.Join('|', fields.Select(field => string.Concat($"{field}".Where(letter => !char.IsWhiteSpace(letter)))));
        string[] lines =
        [
            Of(model.Sampling, definition.TimeUnit),
            .. model.Parameters.Select(
                (parameter, i) =>
                    Of(
                        parameter.Name,
                        parameter.Kind == ParameterKind.Derived ? definition.Parameters[i].Value : Words.Exact(parameter.Value)
                    )
            ),
            .. definition.Inputs.Select(input => Of(input.Name, input.Hold, input.Delay, input.Stamp)),
            .. definition.Noises.Select(noise =>
                Of(
                    noise.Name,
                    noise.Shape,
                    noise.Intensity,
                    noise.Sd,
                    noise.TimeConstant,
                    noise.Period,
                    Of(noise.Numerator ?? []),
                    Of(noise.Denominator ?? []),
                    noise.Initial,
                    noise.InitialSd
                )
            ),
            .. definition.States.Select(state => Of(state.Name, state.Rate, state.Initial, state.InitialSd)),
            .. definition.Sensors.Select(sensor => Of(sensor.Name, sensor.Reads, sensor.Sd, sensor.Average, sensor.Stamp)),
            // These add lines only to a model that uses them, so the fingerprints of others stay as they were.
            .. definition.Quantities.Select(quantity => Of(quantity.Name, quantity.Value)),
            .. definition.Tables.Select(table => Of(table.Name, Of(table.At), Of(table.SecondAt ?? []), Of(table.Values), table.Between)),
            .. definition
                .States.Where(state => (state.Guess ?? state.Min ?? state.Max) is not null)
                .Select(state => Of(state.Name, state.Guess, state.Min, state.Max)),
            .. definition
                .Sensors.Where(sensor => (sensor.Wrap ?? sensor.LowLimit ?? sensor.HighLimit) is not null)
                .Select(sensor => Of(sensor.Name, sensor.Wrap, sensor.LowLimit, sensor.HighLimit)),
        ];
        return Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', lines))));
    }

    private static IEnumerable<(string Name, double[] Cells)> Columns(LiveEngine engine, SavedActions actions) =>
        [
            ("time", engine.Table.Times),
            ("marked", engine.Table.Marks),
            ("action", actions.Codes),
            ("action_value", actions.Values),
            ("action_sd", actions.Sds),
            .. engine.Model.Inputs.Select((name, input) => ($"input.{name}", engine.Table.Input(input))),
            .. engine.Model.Sensors.SelectMany(
                (name, sensor) =>
                    ((string, double[])[])[($"reading.{name}", engine.Table.Readings(sensor)), ($"sd.{name}", engine.Sds(sensor))]
            ),
        ];

    private static JsonArray Numbers(ReadOnlySpan<double> values) =>
        new([.. values.ToArray().Select(value => double.IsFinite(value) ? (JsonNode)value : null)]);

    private static double[] Numbers(JsonNode array, bool allowsEmpty = false)
    {
        double[] values = [.. array.AsArray().Select(value => (double?)value ?? double.NaN)];
        Require(values.All(value => double.IsFinite(value) || (allowsEmpty && double.IsNaN(value))));
        return values;
    }

    private static JsonObject Checkpoint(LiveEngine engine)
    {
        engine.Return(0);
        FactoredGaussian<Real> belief = engine.Belief;
        Instant instant = engine.Checkpoints.InstantOf(0);
        return new()
        {
            ["time"] = Numbers([instant.Base, instant.Offset]),
            ["log_likelihood"] = engine.LogLikelihood,
            ["readings"] = engine.Readings,
            ["intensities"] = Numbers(engine.Dynamics.IntensityOverrides),
            ["window_lengths"] = Numbers([.. engine.Windows.Select(window => window.Elapsed)]),
            ["unknowns"] = belief.Unknowns,
            ["operations"] = belief.Operations,
            ["weights"] = Numbers([.. belief.Weights.ToArray().Select(weight => weight.Value)]),
            ["factors"] = new JsonArray([.. Enumerable.Range(0, belief.Count).Select(row => Numbers(belief[row].Raw()))]),
        };
    }

    private static void ReadRows(LiveEngine engine, JsonNode rows)
    {
        double[] times = Numbers(Field(rows, "time"));
        Require(
            times.Length > 0 && double.IsFinite(times[^1] - times[0]) && times.Zip(times.Skip(1)).All(pair => pair.First <= pair.Second)
        );
        foreach (double time in times)
            engine.Table.Insert(engine.Table.Count, time);
        var actions = new SavedActions(times.Length);
        foreach ((string name, double[] cells) in Columns(engine, actions))
        {
            double[] values = Numbers(Field(rows, name), allowsEmpty: true);
            Require(values.Length == times.Length);
            values.CopyTo(cells, 0);
        }

        Require(actions.TryCopyTo(engine));
    }

    private static void ReadCheckpoint(LiveEngine engine, JsonNode checkpoint)
    {
        double[] time = Numbers(Field(checkpoint, "time")),
            intensities = Numbers(Field(checkpoint, "intensities"), allowsEmpty: true);
        double[] lengths = Numbers(Field(checkpoint, "window_lengths")),
            weights = Numbers(Field(checkpoint, "weights"));
        double[][] factors = [.. Field(checkpoint, "factors").AsArray().Select(row => Numbers(row ?? throw new FormatException()))];
        (int unknowns, double logLikelihood) = ((int)Field(checkpoint, "unknowns"), (double)Field(checkpoint, "log_likelihood"));
        Require(
            time.Length == 2
                && double.IsFinite(time.Sum() + logLikelihood)
                && intensities.Length == engine.Dynamics.IntensityOverrides.Length
                && unknowns is >= 0 and < 10_000
                && weights.Length <= factors.Length
        );
        Require(
            !weights.Concat(lengths).Concat(intensities).Any(value => value < 0)
                && factors.All(row => row.Length == 1 + FactoredGaussian<Real>.CellsPerUnknown * unknowns + weights.Length)
        );

        // The rows say which windows are open at the checkpoint.
        var instant = new Instant(time[0], time[1]);
        int[] sensors = engine.WindowsOpenAt(instant);
        Require(sensors.Length == lengths.Length && factors.Length == engine.States + sensors.Length);
        double[] numbers =
        [
            logLikelihood,
            (long)Field(checkpoint, "readings"),
            .. intensities,
            sensors.Length,
            .. sensors.Zip(lengths).SelectMany(window => (double[])[window.First, window.Second]),
            factors.Length,
            unknowns,
            weights.Length,
            (uint)Field(checkpoint, "operations"),
            .. weights,
            .. factors.SelectMany(row => row),
        ];
        numbers.CopyTo(engine.Checkpoints.Add(instant, numbers.Length));
        engine.IsTrimmed = true;
    }
}
