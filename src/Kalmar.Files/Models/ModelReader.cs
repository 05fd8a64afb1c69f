using System.Globalization;

namespace Kalmar.Files;

/// <summary>Turns a model file's tables into a definition, refusing unknown keys and values of the wrong type.</summary>
internal static class ModelReader
{
    public static ModelDefinition Read(string text, string? file)
    {
        TomlNode root = new TomlReader(text, file).Read();

        // A later format may have keys that this version does not know, so its number comes first.
        if (root.Table!.TryGetValue("format", out TomlNode? format) && format.Value is not (double)ModelFile.Format)
        {
            throw new BadInputException(
                format.Value is double number and > ModelFile.Format
                    ? $"this file has format {Words.Number(number)}, and this version of Kalmar reads up to format {ModelFile.Format}. Use a newer Kalmar."
                    : $"format must be the number {ModelFile.Format}. A date format goes under [time].",
                file,
                format.Line
            );
        }

        var top = new Entry("the file", root, ModelKeys.Top, file);
        Entry time = top.Section("time", ModelKeys.Time),
            data = top.Section("data", ModelKeys.Data);
        return new()
        {
            File = file,
            Text = text,
            Title = top.Text("title"),
            TimeUnit = time.Unit("unit"),
            Layout = Layout(time, data),
            Files = top.Items("files", null, ModelKeys.File, entry => File(entry, [.. top.Keys("inputs"), .. top.Keys("sensors")])),
            Parameters = top.Items("parameters", "value", ModelKeys.Parameter, Parameter),
            Inputs = top.Items("inputs", "column", ModelKeys.Input, Input),
            Noises = top.Items("noises", null, ModelKeys.Noise, Noise),
            States = top.Items("states", "rate", ModelKeys.State, State),
            Sensors = top.Items("sensors", "reads", ModelKeys.Sensor, Sensor),
        };
    }

    private static DataLayout Layout(Entry time, Entry data)
    {
        var layout = new DataLayout
        {
            TimeColumns = [.. time.List("column")?.Select(formula => formula.Text) ?? []],
            StampUnit = time.Unit("stamps"),
            Step = time.Formula("step"),
            DateFormat = time.Text("format"),
            Zone = time.Text("zone"),
            Missing = [.. data.List("missing")?.Select(formula => formula.Text) ?? []],
            Separator = data.Text("separator") switch
            {
                null => null,
                [not ('"' or '\n' or '\r') and var only] => only,
                var word => ModelKeys.Separators.TryGetValue(word, out char named)
                    ? named
                    : throw data.Error("separator", "must be one character, \"tab\" or \"space\"."),
            },
            DecimalMark = data.Text("decimal") switch
            {
                null => null,
                "." or "point" => '.',
                "," or "comma" => ',',
                _ => throw data.Error("decimal", "must be \".\" or \",\"."),
            },
            Encoding = data.Text("encoding"),
            Sheet = data.Text("sheet"),
            ChannelColumn = data.Text("channel"),
            ValueColumn = data.Text("value"),
        };
        return layout switch
        {
            { TimeColumns.Count: > StampCells.MostColumns } => throw time.Error(
                "column",
                "takes one column, two for a date and a time, or up to six from the year to the second."
            ),
            { TimeColumns.Count: > 0, Step: not null } => throw time.Error(
                "step",
                "is for a log with no time column, so it cannot go with column."
            ),
            { DateFormat: { } pattern } when DatePattern.Fault(pattern) is { } fault => throw time.Error("format", fault),
            { Zone: { } zone } when !TimeZones.Exists(zone) => throw time.Error(
                "zone",
                $"is {Words.Quote(zone)}, which is not an IANA zone such as \"Europe/Stockholm\".{TimeZones.Suggest(zone)}"
            ),
            { Encoding: { } name } when TextDecoder.Find(name) is null => throw data.Error(
                "encoding",
                $"is {Words.Quote(name)}, which is not a known encoding such as \"windows-1250\"."
            ),
            _ => layout,
        };
    }

    private static FileDefinition File(Entry entry, string[] channels)
    {
        Entry columns = entry.Section("columns", channels);
        return new(entry.Name, Layout(entry.Section("time", ModelKeys.FileTime), entry.Section("data", ModelKeys.FileData)))
        {
            Columns = entry.Keys("columns").ToDictionary(name => name, name => columns.Text(name)!),
        };
    }

    private static ParameterDefinition Parameter(Entry entry)
    {
        Formula? start = entry.Formula("start"),
            value = entry.Formula("value");
        if (start is not null && value is not null)
            throw entry.Error("value", "cannot go with start: a parameter is either given a value or fitted from a start.");
        return new(entry.Name, value ?? entry.Required("start"))
        {
            IsFitted = start is not null && !entry.Flag("fixed"),
            Min = entry.Formula("min"),
            Max = entry.Formula("max"),
            Prior = entry.Formula("prior"),
            Unit = entry.Text("unit"),
        };
    }

    private static InputDefinition Input(Entry entry) =>
        new(entry.Name)
        {
            Line = entry.Line,
            Column = entry.Text("column"),
            Valid = entry.Flags("valid"),
            IsCounter = entry.Flag("counter"),
            Hold = entry.Choice("hold", Hold.Constant),
            Delay = entry.Formula("delay"),
            Stamp = entry.Choice("stamp", Stamp.Start),
            Unit = entry.Text("unit"),
        };

    private static NoiseDefinition Noise(Entry entry) =>
        new(entry.Name, entry.Choice("shape", NoiseShape.White))
        {
            Line = entry.Line,
            Intensity = entry.Formula("intensity"),
            Sd = entry.Formula("sd"),
            TimeConstant = entry.Formula("time_constant"),
            Period = entry.Formula("period"),
            Numerator = entry.List("numerator"),
            Denominator = entry.List("denominator"),
            Initial = entry.Formula("initial"),
            InitialSd = entry.Formula("initial_sd"),
            Unit = entry.Text("unit"),
        };

    private static StateDefinition State(Entry entry) =>
        new(entry.Name, entry.Required("rate"))
        {
            Initial = entry.Formula("initial"),
            InitialSd = entry.Formula("initial_sd"),
            Unit = entry.Text("unit"),
        };

    private static SensorDefinition Sensor(Entry entry) =>
        new(entry.Name, entry.Required("reads"))
        {
            Column = entry.Text("column"),
            Valid = entry.Flags("valid"),
            IsCounter = entry.Flag("counter"),
            Value = entry.Formula("value"),
            Sd = entry.Formula("sd"),
            Average = entry.Formula("average"),
            Stamp = entry.Choice("stamp", Stamp.End),
            Unit = entry.Text("unit"),
        };

    /// <summary>One table whose keys have been checked.</summary>
    private sealed class Entry
    {
        private readonly OrderedDictionary<string, TomlNode> fields;
        private readonly string? file;

        public Entry(string name, TomlNode node, string[] keys, string? file)
        {
            (Name, Line, this.file) = (name, node.Line, file);
            fields = node.Table
                ?? throw new BadInputException(
                    $"{name} must be a table of keys such as {Words.List(keys.Take(2).Select(key => $"{key} = ..."))}; on one line they go in braces.",
                    file,
                    node.Line
                );
            foreach ((string key, TomlNode value) in fields.Where(field => !keys.Contains(field.Key)))
                throw new BadInputException($"unknown key {Words.Quote(key)} in {name}.{Words.SuggestOrList(key, keys)}", file, value.Line);
        }

        public string Name { get; }

        public int Line { get; }

        public BadInputException Error(string key, string reason) => new($"{key} in {Name} {reason}", file, fields[key].Line);

        public Entry Section(string key, string[] keys) =>
            new($"[{key}]", fields.GetValueOrDefault(key) ?? TomlNode.NewTable(0), keys, file);

        /// <summary>The keys of a section, if there is one.</summary>
        public IEnumerable<string> Keys(string section) => fields.GetValueOrDefault(section)?.Table?.Keys.AsEnumerable() ?? [];

        /// <summary>A section's entries. A bare value is short for a table with one key.</summary>
        public TItem[] Items<TItem>(string key, string? shorthand, string[] keys, Func<Entry, TItem> read) =>
            !fields.TryGetValue(key, out TomlNode? section)
                ? []
                :
                [
                    .. (section.Table ?? throw Error(key, $"must be a section: write [{key}] on a line of its own.")).Select(item =>
                        read(
                            new(
                                item.Key,
                                item.Value.Table is null && shorthand is not null
                                    ? item.Value with
                                    {
                                        Value = new OrderedDictionary<string, TomlNode> { [shorthand] = item.Value },
                                    }
                                    : item.Value,
                                keys,
                                file
                            )
                        )
                    ),
                ];

        public Formula? Formula(string key) => fields.TryGetValue(key, out TomlNode? node) ? Scalar(key, node) : null;

        public Formula Required(string key) => Formula(key) ?? throw new BadInputException($"{Name} needs the key {key}.", file, Line);

        public string? Text(string key) => Formula(key)?.Text;

        public bool Flag(string key) =>
            fields.TryGetValue(key, out TomlNode? node) && (node.Value as bool? ?? throw Error(key, "must be true or false."));

        public Formula[]? List(string key) =>
            fields.TryGetValue(key, out TomlNode? node)
                ? [.. (node.Value as List<TomlNode> ?? [node]).Select(item => Scalar(key, item))]
                : null;

        /// <summary>Columns, each with the values that it may hold.</summary>
        public FlagDefinition[] Flags(string key)
        {
            BadInputException Wrong() => Error(key, "must name columns and the flags that they may hold, as in { QC = [0, \"ok\"] }.");
            string Word(TomlNode node) =>
                node.Value switch
                {
                    string text => text,
                    double number when double.IsFinite(number) => Words.Exact(number),
                    bool flag => flag ? "true" : "false",
                    _ => throw Wrong(),
                };
            return !fields.TryGetValue(key, out TomlNode? columns)
                ? []
                :
                [
                    .. (columns.Table ?? throw Wrong()).Select(column => new FlagDefinition(
                        column.Key,
                        (column.Value.Value as List<TomlNode> ?? [column.Value]) is { Count: > 0 } values
                            ? [.. values.Select(Word)]
                            : throw Wrong()
                    )),
                ];
        }

        public TimeUnit? Unit(string key) =>
            Text(key) is not { } name
                ? null
                : TimeUnit.Find(name) ?? throw Error(key, $"is {Words.Quote(name)}. Expected ns, us, ms, s, min, h, d or yr.");

        public TChoice Choice<TChoice>(string key, TChoice usual)
            where TChoice : struct, Enum
        {
            TChoice[] choices = Enum.GetValues<TChoice>();
            string[] words = [.. choices.Select(ModelKeys.Word)];
            return Text(key) is not { } word ? usual
                : Array.IndexOf(words, word) is >= 0 and var index ? choices[index]
                : throw Error(key, $"is {Words.Quote(word)}.{Words.SuggestOrList(word, words)}");
        }

        private Formula Scalar(string key, TomlNode node) =>
            new(
                node.Value switch
                {
                    string text => text,
                    double number
                        when key is "column" or "sheet" or "channel" || (key == "value" && Name == "[data]") || Name == "[columns]" =>
                        ColumnNames.Number($"#{Words.Exact(number)}") is null
                            ? throw Error(key, "must be a title in quotes, or a whole number from 1.")
                            : $"#{Words.Exact(number)}",
                    double number when double.IsFinite(number) => Words.Exact(number),
                    double number when key is "min" or "max" or "missing" => number.ToString(CultureInfo.InvariantCulture),
                    _ => throw Error(key, "must be a finite number, or text in double quotes."),
                }
            )
            {
                Line = node.Line,
            };
    }
}
