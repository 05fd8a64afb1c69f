namespace Kalmar.Files;

/// <summary>Turns a model file's tables into a definition, refusing unknown keys and values of the wrong type.</summary>
internal static class ModelReader
{
    /// <param name="text">The model file's text.</param>
    /// <param name="file">Its name, for messages.</param>
    /// <param name="table">Reads an entry of [tables]. By default its file, if it has one, lies beside the model's.</param>
    public static ModelDefinition Read(string text, string? file, Func<Entry, TableDefinition>? table = null)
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
        string[] parameters = [.. top.Keys("parameters")];
        return new()
        {
            File = file,
            Text = text,
            Title = top.Text("title"),
            TimeUnit = time.Unit("unit"),
            Layout = Layout(time, data),
            Files = top.Items("files", null, ModelKeys.File, entry => File(entry, [.. top.Keys("inputs"), .. top.Keys("sensors")])),
            Parameters = top.Items("parameters", "value", ModelKeys.Parameter, Parameter),
            Tables = top.Items(
                "tables",
                null,
                ModelKeys.Table,
                table ?? (entry => TableEntry.Read(entry, Path.GetDirectoryName(file) ?? ""))
            ),
            Quantities = top.Items("quantities", "value", ModelKeys.Quantity, entry => new QuantityDefinition(
                entry.Name,
                entry.Required("value")
            )
            {
                Unit = entry.Text("unit"),
            }),
            Inputs = top.Items("inputs", "column", ModelKeys.Input, Input),
            Noises = top.Items("noises", null, ModelKeys.Noise, Noise),
            States = top.Items("states", "rate", ModelKeys.State, State),
            Sensors = top.Items("sensors", "reads", ModelKeys.Sensor, Sensor),
            Experiments = top.Items("experiments", null, parameters, entry => new ExperimentDefinition(
                entry.Name,
                parameters.Where(entry.Has).ToDictionary(name => name, entry.Number)
            )
            {
                Line = entry.Line,
            }),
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
            Start = time.Text("start"),
            ExperimentColumn = data.Text("experiment"),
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
        Formula? population = entry.IsFlag("each") ? null : entry.Formula("each");
        bool isOwn = population is not null || entry.Flag("each"),
            isFixed = (start is not null || isOwn) && entry.Flag("fixed");
        if (isOwn && value is not null)
            throw entry.Error("value", "cannot go with each, which gives every experiment a value of its own. Write start in its place.");
        return new(entry.Name, value ?? start ?? (isFixed ? null : population) ?? entry.Required("start"))
        {
            IsFitted = (start is not null || isOwn) && !isFixed,
            IsPerExperiment = isOwn && !isFixed,
            Population = isFixed ? null : population,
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
            ValidWhen = entry.Flags("valid"),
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
            Guess = entry.Formula("guess"),
            Min = entry.Formula("min"),
            Max = entry.Formula("max"),
            Initial = entry.Formula("initial"),
            InitialSd = entry.Formula("initial_sd"),
            Unit = entry.Text("unit"),
        };

    private static Formula? Limit(Entry entry, int side) =>
        entry.List("limits") switch
        {
            null => null,
            [_, _] limits => Scope.IfFinite(limits[side], isUpper: side == 1),
            _ => throw entry.Error("limits", "must be [low, high]. For no limit on one side, write -inf or inf."),
        };

    private static SensorDefinition Sensor(Entry entry) =>
        new(entry.Name, entry.Required("reads"))
        {
            Column = entry.Text("column"),
            ValidWhen = entry.Flags("valid"),
            IsCounter = entry.Flag("counter"),
            Value = entry.Formula("value"),
            Sd = entry.Formula("sd"),
            Average = entry.Formula("average"),
            Stamp = entry.Choice("stamp", Stamp.End),
            Wrap = entry.Formula("wrap"),
            LowLimit = Limit(entry, 0),
            HighLimit = Limit(entry, 1),
            Unit = entry.Text("unit"),
        };
}
