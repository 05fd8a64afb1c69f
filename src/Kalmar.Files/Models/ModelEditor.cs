using System.Text;

namespace Kalmar.Files;

/// <summary>Puts new parameter values into the text that a model came from, and leaves every other character alone.</summary>
internal static class ModelEditor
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

        return result.Append(text[done..]).ToString();
    }

    /// <summary>What a text says, with the tables that it keeps in files as the model has them. Those files may have changed or gone.</summary>
    public static ModelDefinition Reread(string text, ModelDefinition model) =>
        ModelReader.Read(text, null, entry =>
            !entry.Has("file")
                ? TableEntry.Read(entry, "")
                : model.Tables.FirstOrDefault(table => table.Name == entry.Name && table.File is not null) ?? new(entry.Name, [], [])
        );
}
