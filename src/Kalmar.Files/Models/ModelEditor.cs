using System.Text;
using System.Text.RegularExpressions;

namespace Kalmar.Files;

/// <summary>Puts new parameter values into the text that a model came from, and leaves every other character alone.</summary>
internal static partial class ModelEditor
{
    /// <summary>The updated text, or null if the model has none or has parameters that it lacks.</summary>
    /// <param name="model">The model.</param>
    /// <param name="folder">Where the text will lie, from which it must still find its tables' files; null for where it came from.</param>
    public static string? Update(ModelDefinition model, string? folder)
    {
        if (model.Text is not { } text)
            return null;
        OrderedDictionary<string, TomlNode> top = new TomlReader(text, null).Read().Table!;
        IReadOnlyList<ParameterDefinition> before = Reread(text, model).Parameters;
        if (!before.Select(parameter => parameter.Name).SequenceEqual(model.Parameters.Select(parameter => parameter.Name)))
            return null;

        string newLine = text.Contains("\r\n", StringComparison.Ordinal) ? "\r\n" : "\n";
        List<(Range Place, string Text)> edits = top.ContainsKey("format") ? [] : [(0..0, $"format = {ModelFile.Format}{newLine}")];
        foreach ((ParameterDefinition old, ParameterDefinition parameter) in before.Zip(model.Parameters))
        {
            if (old.Population?.Text != parameter.Population?.Text || old.LacksStart != parameter.LacksStart)
                return null;
            if (old.LacksStart)
                continue;
            TomlNode entry = top["parameters"].Table![parameter.Name];
            TomlNode value = entry.Table is { } fields ? fields.GetValueOrDefault("start") ?? fields["value"] : entry;
            if (old.IsFitted && !parameter.IsFitted)
            {
                string key = text[value.KeySpan].Trim(),
                    prefix = key[..(key.LastIndexOf('.') + 1)];
                edits.Add(
                    entry.Table!.TryGetValue("fixed", out TomlNode? flag)
                        ? (flag.Span, "true")
                        : (value.KeySpan.Start..value.KeySpan.Start, $"{prefix}fixed = true{(value.IsInline ? ", " : newLine)}")
                );
            }

            if (old.Value.Text != parameter.Value.Text)
                edits.Add((value.Span, ModelWriter.Value(parameter.Value)!));
        }

        foreach (TableDefinition table in model.Tables.Where(table => table.File is not null && folder is not null))
        {
            if (
                top.GetValueOrDefault("tables")?.Table!.GetValueOrDefault(table.Name)?.Table!.GetValueOrDefault("file")
                    is { Value: string written } file
                && Path.GetFullPath(written, folder!) != table.File
            )
                edits.Add(
                    (file.Span, ModelWriter.Quoted(Path.GetRelativePath(folder!, table.File!).Replace(Path.DirectorySeparatorChar, '/'))!)
                );
        }

        var result = new StringBuilder();
        Index done = 0;
        foreach ((Range place, string replacement) in edits.OrderBy(edit => edit.Place.Start.Value))
        {
            result.Append(text[done..place.Start]).Append(replacement);
            done = place.End;
        }

        return WithExperiments(result.Append(text[done..]).ToString(), model, newLine);
    }

    /// <summary>The text with the model's experiments at its end, in place of those that it had. Null if those cannot be cut out.</summary>
    private static string? WithExperiments(string text, ModelDefinition model, string newLine)
    {
        (string Key, string? Value)[] lines = [.. ModelWriter.Experiments(model)];
        if (lines.SequenceEqual(ModelWriter.Experiments(Reread(text, model))))
            return text;
        string rest = ExperimentSections().Replace(text, "");
        try
        {
            if (new TomlReader(rest, null).Read().Table!.ContainsKey("experiments"))
                return null;
        }
        catch (BadInputException)
        {
            return null;
        }

        return lines.Length == 0
            ? rest
            : string.Join(newLine, [rest.TrimEnd(), "", "[experiments]", .. lines.Select(line => $"{line.Key} = {line.Value}"), ""]);
    }

    // A section's header and its lines up to the last that is no comment, since later ones speak of what follows.
    [GeneratedRegex(@"^[ \t]*\[[ \t]*experiments[ \t]*[\].].*\n?(?>(?>[ \t\r]*(?:#.*)?\n)*[ \t]*[^\[#\s].*\n?)*", RegexOptions.Multiline)]
    private static partial Regex ExperimentSections();

    /// <summary>What a text says, with the tables that it keeps in files as the model has them. Those files may have changed or gone.</summary>
    public static ModelDefinition Reread(string text, ModelDefinition model) =>
        ModelReader.Read(text, null, entry =>
            !entry.Has("file")
                ? TableEntry.Read(entry, "")
                : model.Tables.FirstOrDefault(table => table.Name == entry.Name && table.File is not null) ?? new(entry.Name, [], [])
        );
}
