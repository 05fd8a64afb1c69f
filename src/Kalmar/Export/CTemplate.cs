using System.Text;
using System.Text.RegularExpressions;

namespace Kalmar;

/// <summary>
/// Fills the files under Templates, which are C for a filter named "filter" in double precision. <c>//#if</c>, <c>//#else</c> and
/// <c>//#endif</c> keep or drop lines by the model's features, and so does <c>//?</c> at the end of one line. <c>$key$</c> is a hole.
/// </summary>
/// <param name="options">The name and the precision.</param>
/// <param name="features">Whether the model has each feature. Conditions join them by !, &amp; and |.</param>
/// <param name="holes">The text of each hole. It is put in last, so nothing in it is taken for a template's own.</param>
internal sealed partial class CTemplate(
    ExportOptions options,
    IReadOnlyDictionary<string, bool> features,
    IReadOnlyDictionary<string, string> holes
)
{
    /// <summary>Code for the device, whose literals and functions are those of the precision.</summary>
    public string ForDevice(params IEnumerable<string> files) => Fill(files, options.SinglePrecision);

    public string ForDesktop(string file) => Fill([file], isSingle: false);

    private string Fill(IEnumerable<string> files, bool isSingle)
    {
        string text = string.Concat(files.Select(Kept));
        if (isSingle)
            text = Doubles().Replace(text, found => found.Groups["comment"].Success ? found.Value : found.Value + "f");
        text = Prefix().Replace(text, found => found.Value == "filter_" ? $"{options.Name}_" : $"{options.Name.ToUpperInvariant()}_");
        return EmptyLines().Replace(Hole().Replace(text, found => holes[found.Groups[1].Value]), "\n\n");
    }

    private string Kept(string file)
    {
        using var reader = new StreamReader(typeof(CTemplate).Assembly.GetManifestResourceStream(file)!);
        var kept = new StringBuilder();
        Stack<bool> conditions = [];
        while (reader.ReadLine() is { } line)
        {
            string[] parts = line.Split(" //? ");
            if (line.StartsWith("//#if ", StringComparison.Ordinal))
                conditions.Push(Holds(line["//#if ".Length..]));
            else if (line == "//#else")
                conditions.Push(!conditions.Pop());
            else if (line == "//#endif")
                conditions.Pop();
            else if (!conditions.Contains(false) && (parts.Length == 1 || Holds(parts[1])))
                kept.Append(parts[0]).Append('\n');
        }
        return kept.ToString();
    }

    private bool Holds(string condition) =>
        condition
            .Split('|')
            .Any(all => all.Split('&', StringSplitOptions.TrimEntries).All(word => features[word.TrimStart('!')] != (word[0] == '!')));

    [GeneratedRegex(
        @"(?<comment>/\*.*?\*/)|\b\d+(\.\d+(e-?\d+)?|e-?\d+)\b|\b(fabs|sqrt|pow|exp|erfc|floor|ceil)(?=\()",
        RegexOptions.Singleline
    )]
    private static partial Regex Doubles();

    [GeneratedRegex(@"\b(filter|FILTER)_")]
    private static partial Regex Prefix();

    [GeneratedRegex(@"\$(\w+)\$")]
    private static partial Regex Hole();

    [GeneratedRegex(@"\n{3,}")]
    private static partial Regex EmptyLines();
}
