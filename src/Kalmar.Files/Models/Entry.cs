using System.Globalization;

namespace Kalmar.Files;

/// <summary>One table of a model file, whose keys have been checked.</summary>
internal sealed class Entry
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

    public Entry Section(string key, string[] keys) => new($"[{key}]", fields.GetValueOrDefault(key) ?? TomlNode.NewTable(0), keys, file);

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

    public bool IsFlag(string key) => fields.GetValueOrDefault(key)?.Value is bool;

    public double Number(string key) =>
        fields[key].Value is double number && double.IsFinite(number) ? number : throw Error(key, "must be a finite number.");

    public Formula[]? List(string key) =>
        fields.TryGetValue(key, out TomlNode? node)
            ? [.. (node.Value as List<TomlNode> ?? [node]).Select(item => Scalar(key, item))]
            : null;

    /// <summary>A list of lists, or null if the key holds anything else.</summary>
    public Formula[][]? Rows(string key) =>
        fields.GetValueOrDefault(key)?.Value is List<TomlNode> rows && rows.Exists(row => row.Value is List<TomlNode>)
            ?
            [
                .. rows.Select(row =>
                    (row.Value as List<TomlNode> ?? throw Error(key, "mixes lists with single values."))
                        .Select(item => Scalar(key, item))
                        .ToArray()
                ),
            ]
            : null;

    /// <summary>Columns' titles, or their numbers as in #2.</summary>
    public string[] Columns(string key) =>
        [.. (fields[key].Value as List<TomlNode> ?? [fields[key]]).Select(item => Scalar(key, item, isColumn: true).Text)];

    public void Require(params string[] keys)
    {
        foreach (string key in keys.Where(key => !Has(key)))
            Required(key);
    }

    public bool Has(string key) => fields.ContainsKey(key);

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

    private Formula Scalar(string key, TomlNode node, bool isColumn = false) =>
        new(
            node.Value switch
            {
                string text => text,
                double number
                    when isColumn
                        || key is "column" or "sheet" or "channel" or "experiment"
                        || (key == "value" && Name == "[data]")
                        || Name == "[columns]" => ColumnNames.Number($"#{Words.Exact(number)}") is null
                    ? throw Error(key, "must be a title in quotes, or a whole number from 1.")
                    : $"#{Words.Exact(number)}",
                double number when double.IsFinite(number) => Words.Exact(number),
                double number when key is "min" or "max" or "missing" or "limits" => number.ToString(CultureInfo.InvariantCulture),
                _ => throw Error(key, "must be a finite number, or text in double quotes."),
            }
        )
        {
            Line = node.Line,
        };
}
