using System.Text;
using System.Text.Json;

namespace Kalmar.Files;

/// <summary>JSON lines: an object for each row. The keys are the titles, and those of a nested object are joined by dots.</summary>
internal sealed class JsonRows(TextLines lines, string file, string format, IReadOnlyList<string> wanted, bool readsAhead) : RowSource(file)
{
    private const int MostCharactersAhead = 4 * Limits.LineLength;

    // Each key, and whether it is nested.
    private readonly OrderedDictionary<string, bool> titles = [];
    private readonly Queue<Row> ahead = [];
    private byte[] bytes = [];
    private bool hasHeader;

    public override string Format => format;

    public override TextDecoder Decoder => lines.Decoder;

    public override Row? Next() =>
        !hasHeader ? Header()
        : ahead.TryDequeue(out Row? row) ? row
        : Read();

    /// <summary>The keys of the first rows. An object leaves out what has no value, so reading goes on until the wanted ones have come.</summary>
    private CellRow Header()
    {
        string[] missing = [.. wanted.Where(name => ColumnNames.Number(name) is null)];
        for (int characters = 0, known = 0; Read() is { } row; )
        {
            ahead.Enqueue(row);
            string[] added = Names(known);
            (missing, known) = ([.. missing.Where(name => ColumnNames.Matches(name, added, false).Length == 0)], titles.Count);
            if (missing.Length == 0 || !readsAhead || lines.Line >= HeaderLines || (characters += lines.Text.Count) > MostCharactersAhead)
                break;
        }

        // A pipe cannot wait for them.
        foreach (string name in readsAhead ? [] : missing)
            titles.TryAdd(name, false);
        hasHeader = true;
        return new(File, Names(0)) { Line = 1 };
    }

    /// <summary>The titles from one on. A nested key that is wanted by its last part alone goes by that.</summary>
    private string[] Names(int first) =>
        [
            .. titles
                .Keys.Skip(first)
                .Select(title => title[(title.LastIndexOf('.') + 1)..] is var last && titles[title] && Alone(last) ? last : title),
        ];

    private bool Alone(string key) => wanted.Contains(key) && !titles.ContainsKey(key);

    private CellRow? Read()
    {
        while (lines.MoveNext(followsQuotes: false))
        {
            // A list with an object on each line is the same table.
            ReadOnlySpan<char> text = lines.Text.AsSpan().Trim("\uFEFF\u001E\0 \t").TrimStart("[ ").TrimEnd("], ");
            if (text is [] or ['#', ..] or ['/', '/', ..])
                continue;
            Spans.Reserve(ref bytes, Encoding.UTF8.GetMaxByteCount(text.Length));
            var reader = new Utf8JsonReader(bytes.AsSpan(0, Encoding.UTF8.GetBytes(WithoutNaN(text), bytes)));
            List<string?> cells = [];
            try
            {
                if (reader.Read() && reader.TokenType == JsonTokenType.StartObject && Members(ref reader, null, cells) && !reader.Read())
                    return new(File, cells) { Line = lines.Line };
            }
            catch (Exception error) when (error is JsonException or InvalidOperationException)
            {
                if (lines.IsUnterminated && (hasHeader || ahead.Count > 0))
                    return new(File, [text.ToString()]) { Line = lines.Line, IsUnterminated = true };
            }

            throw new BadInputException(
                $"this line is not one JSON object with each key once: {Words.Quote(text)}. JSON is read as one object to a line.",
                File,
                lines.Line
            );
        }

        return null;
    }

    /// <summary>The text with null for the bare NaN that Python writes, which is no JSON.</summary>
    private static ReadOnlySpan<char> WithoutNaN(ReadOnlySpan<char> text) =>
        text.IndexOf("NaN") < 0
            ? text
            : text.ToString().Replace(": NaN", ": null", StringComparison.Ordinal).Replace(":NaN", ":null", StringComparison.Ordinal);

    /// <summary>Puts an object's values in their cells. False if a key comes twice.</summary>
    private bool Members(ref Utf8JsonReader reader, string? parent, List<string?> cells)
    {
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            string key = parent is null ? reader.GetString()! : $"{parent}.{reader.GetString()}";
            if (key.Length > NumberText.Longest)
                throw new BadInputException(
                    $"the key {Words.Quote(key)} is longer than the limit of {NumberText.Longest} characters.",
                    File,
                    lines.Line
                );
            reader.Read();
            if (reader.TokenType == JsonTokenType.StartObject)
            {
                if (!Members(ref reader, key, cells))
                    return false;
                continue;
            }

            string value = reader.TokenType switch
            {
                JsonTokenType.String => reader.GetString()!,
                JsonTokenType.Null => "",
                JsonTokenType.StartArray => "[…]",
                _ => Encoding.UTF8.GetString(reader.ValueSpan),
            };
            reader.Skip();
            if (!hasHeader && titles.TryAdd(key, parent is not null) && titles.Count > Limits.Columns)
                throw new BadInputException(
                    $"the objects have more keys than the limit of {Words.Count(Limits.Columns, "column")}.",
                    File,
                    lines.Line
                );
            int column = titles.IndexOf(key);
            while (cells.Count <= column)
                cells.Add(null);
            if (column >= 0 && cells[column] is not null)
                return false;
            if (column >= 0)
                cells[column] = value;
        }

        return true;
    }
}
