using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace Kalmar.Files;

/// <summary>Parses TOML into nodes that remember their places, and forgives what word processors and keyboards do to it.</summary>
internal sealed class TomlReader(string text, string? file)
{
    private const int DeepestNesting = 16;

    private readonly int[] lineStarts =
    [
        0,
        .. Enumerable
            .Range(1, text.Length)
            .Where(i => text[i - 1] == '\n' || (text[i - 1] == '\r' && (i == text.Length || text[i] != '\n'))),
    ];

    public TomlNode Read()
    {
        DocumentSyntax document = Parse();
        var root = TomlNode.NewTable(0);
        foreach (KeyValueSyntax pair in document.KeyValues)
            Add(root, pair, isInline: false);
        foreach (TableSyntaxBase section in document.Tables)
        {
            int line = LineOf(section.Name!.Span.Offset);
            if (section is TableArraySyntax)
                throw new BadInputException("a section's name takes single brackets, as in [sensors].", file, line);
            TomlNode table = Descend(root, Parts(section.Name), line);
            foreach (KeyValueSyntax pair in section.Items)
                Add(table, pair, isInline: false);
        }

        return root;
    }

    private static Range RangeOf(SyntaxNode node) => node.Span.Offset..(node.Span.Offset + node.Span.Length);

    private int LineOf(int offset) => Array.BinarySearch(lineStarts, offset) is var found && found >= 0 ? found + 1 : ~found;

    private DocumentSyntax Parse()
    {
        // Without the last line end, Tomlyn throws at a string that ends the file with a backslash.
        DocumentSyntax document = SyntaxParser.Parse($"{Plain()}\n", file, validate: false);
        if (document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error) is not { } error)
            return document;
        int line = LineOf(Math.Clamp(error.Span.Offset, 0, Math.Max(0, text.Length - 1)));
        string written = text[lineStarts[line - 1]..(line < lineStarts.Length ? lineStarts[line] : text.Length)].Trim();
        string hint = written.Split('=', 2) switch
        {
            [not ['[', ..]] =>
                $"Each line is name = value, or a [section].{(line == 1 ? " Is this the log? The model file comes first." : "")}",
            [var key, _] when key.TrimEnd() is [not '\'', .., '\''] or [.., '/', 'd', 't'] =>
                "A state's rate is written after its plain name, as in x = \"-x/tau\".",
            _ =>
                "Equations, words and durations go in double quotes, numbers have digits on both sides of a point as in 0.5, and keys in braces have commas between them.",
        };

        // After an open quote, Tomlyn's message holds all the rest of the file.
        string cause = error.Message.Split('␤')[0].TrimEnd('.', ' ');
        throw new BadInputException(
            $"this is not valid TOML ({cause[..Math.Min(cause.Length, 100)]}): {Words.Quote(written)}. {hint}",
            file,
            line
        );
    }

    /// <summary>The text as strict TOML, character for character, so that every place still points into the original.</summary>
    private string Plain()
    {
        char[] plain = text.ToCharArray();
        string? closing = null;
        bool isCurly = false;
        for (int i = 0, depth = 0; i < plain.Length; i++)
        {
            char letter = plain[i];
            if (letter == '\r' && (i + 1 == plain.Length || plain[i + 1] != '\n'))
                letter = plain[i] = '\n';
            if (closing is null)
            {
                plain[i] =
                    letter is '“' or '”' or '„' ? '"'
                    : letter is '‘' or '’' ? '\''
                    : letter < 0x80 ? letter
                    : char.IsWhiteSpace(letter) || letter is '\u200B' or '\uFEFF' ? ' '
                    : ExpressionParser.Plain(letter) == '-' ? '-'
                    : '_';
                isCurly = plain[i] != letter;
                closing =
                    letter == '#' ? "\n"
                    : plain[i] is not ('"' or '\'') ? null
                    : new(plain[i], text.AsSpan(i).StartsWith(new string(plain[i], 3)) ? 3 : 1);
                i += closing?.Length == 3 ? 2 : 0;
                depth +=
                    letter is '[' or '{' ? 1
                    : letter is ']' or '}' && depth > 0 ? -1
                    : 0;
                if (depth > DeepestNesting)
                    throw new BadInputException("brackets are nested too deeply here.", file, LineOf(i));
            }
            else if (letter == '\\' && closing[0] == '"')
            {
                i++;
            }
            else if (isCurly && (closing == "\"" ? letter is '“' or '”' : letter is '‘' or '’'))
            {
                (plain[i], closing) = (closing[0], null);
            }
            else if ((letter == '\n' && closing.Length == 1) || text.AsSpan(i).StartsWith(closing))
            {
                (i, closing) = (i + closing.Length - 1, null);
            }
        }

        return new(plain);
    }

    private string[] Parts(KeySyntax key) =>
        [
            .. key
                .DotKeys.Select(item => item.Key)
                .Prepend(key.Key)
                .Select(part =>
                    part switch
                    {
                        StringValueSyntax quoted => quoted.Value ?? "",
                        BareKeySyntax { Key: { } token } => text[RangeOf(token)],
                        _ => "",
                    }
                ),
        ];

    private TomlNode Descend(TomlNode table, IEnumerable<string> keys, int line)
    {
        foreach (string key in keys)
        {
            table.Table!.TryAdd(key, TomlNode.NewTable(line));
            table = table.Table[key].Table is null ? throw Twice(key, table.Table[key], line) : table.Table[key];
        }

        return table;
    }

    private BadInputException Twice(string key, TomlNode first, int line) =>
        new($"{Words.Quote(key)} is given twice; the first is on line {first.Line}.", file, line);

    private void Add(TomlNode table, KeyValueSyntax pair, bool isInline)
    {
        int line = LineOf(pair.Key!.Span.Offset);
        string[] parts = Parts(pair.Key);
        OrderedDictionary<string, TomlNode> entries = Descend(table, parts[..^1], line).Table!;
        if (!entries.TryAdd(parts[^1], Convert(pair.Value, line) with { KeySpan = RangeOf(pair.Key), IsInline = isInline }))
            throw Twice(parts[^1], entries[parts[^1]], line);
    }

    private TomlNode Convert(ValueSyntax? syntax, int line)
    {
        if (syntax is InlineTableSyntax inline)
        {
            var table = TomlNode.NewTable(line);
            foreach (InlineTableItemSyntax item in inline.Items)
                Add(table, item.KeyValue!, isInline: true);
            return table;
        }

        return syntax switch
        {
            StringValueSyntax value => Leaf(value.Value ?? "", value.Token),
            IntegerValueSyntax value => Leaf((double)value.Value, value.Token),
            FloatValueSyntax value => Leaf(value.Value, value.Token),
            BooleanValueSyntax value => Leaf(value.Value, value.Token),
            ArraySyntax array => new(array.Items.Select(item => Convert(item.Value, line)).ToList(), line),
            _ => throw new BadInputException("expected a number, or text in double quotes.", file, line),
        };

        TomlNode Leaf(object value, SyntaxToken? token) => new(value, line) { Span = RangeOf(token!) };
    }
}
