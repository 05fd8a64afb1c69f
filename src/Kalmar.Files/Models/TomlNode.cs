namespace Kalmar.Files;

/// <summary>A TOML value with its place in the text. The value is a string, a double, a bool, a list of nodes or a table.</summary>
internal sealed record TomlNode(object Value, int Line)
{
    /// <summary>Where the value's text lies.</summary>
    public Range Span { get; init; }

    /// <summary>Where its key lies, dots included.</summary>
    public Range KeySpan { get; init; }

    /// <summary>Whether it stands between braces, and not on a line of its own.</summary>
    public bool IsInline { get; init; }

    public OrderedDictionary<string, TomlNode>? Table => Value as OrderedDictionary<string, TomlNode>;

    public static TomlNode NewTable(int line) => new(new OrderedDictionary<string, TomlNode>(), line);
}
