using System.Text;

namespace Kalmar.Files;

/// <summary>Puts new parameter values into the text that a model came from, and leaves every other character alone.</summary>
internal static class ModelEditor
{
    /// <summary>The updated text, or null if the model has none or has parameters that it lacks.</summary>
    public static string? Update(ModelDefinition model)
    {
        if (model.Text is not { } text)
            return null;
        OrderedDictionary<string, TomlNode> top = new TomlReader(text, null).Read().Table!;
        IReadOnlyList<ParameterDefinition> before = ModelReader.Read(text, null).Parameters;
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

        var result = new StringBuilder();
        Index done = 0;
        foreach ((Range place, string replacement) in edits.OrderBy(edit => edit.Place.Start.Value))
        {
            result.Append(text[done..place.Start]).Append(replacement);
            done = place.End;
        }

        return result.Append(text[done..]).ToString();
    }
}
