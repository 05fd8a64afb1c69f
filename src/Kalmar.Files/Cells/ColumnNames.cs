using System.Globalization;
using System.Text;

namespace Kalmar.Files;

/// <summary>Finds a column by its exact name, or else by a name that differs only in case, spacing or a trailing unit.</summary>
internal static class ColumnNames
{
    /// <summary>The 0-based column that a name such as "#2" gives by number, or null. A plain "2" is a title like any other.</summary>
    public static int? Number(string name) =>
        name is ['#', .. var digits]
        && int.TryParse(digits, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
        && number is > 0 and <= Limits.Columns
            ? number - 1
            : null;

    /// <summary>The names that match best: none, one, or several if it is ambiguous.</summary>
    /// <param name="wanted">The name that the model asks for.</param>
    /// <param name="names">The names in the file.</param>
    /// <param name="isLegacy">Whether the file's code page is only assumed.</param>
    public static int[] Matches(string wanted, IReadOnlyList<string> names, bool isLegacy)
    {
        string loose = Loose(wanted),
            bare = Loose(Split(wanted).Name);
        Func<string, bool>[] tests =
        [
            name => name == wanted,
            name => Loose(name) == loose,
            name => Loose(Split(name).Name) == loose,
            name => Loose(name) == bare,
            name => isLegacy && TextDecoder.Rereadings(name).Any(other => Loose(other) == loose || Loose(Split(other).Name) == loose),
        ];
        int[][] tiers =
        [
            .. tests.Select(test => (int[])[.. Enumerable.Range(0, names.Count).Where(i => names[i].Length > 0 && test(names[i]))]),
        ];

        // "temp" beside "Temp (F)" is no safe match for "TEMP", so all the loose forms compete as one.
        return tiers[0].Length > 0 ? tiers[0]
            : tiers[1].Union(tiers[2]).Order().ToArray() is { Length: > 0 } near ? near
            : tiers[3].Length > 0 ? tiers[3]
            : tiers[4];
    }

    /// <summary>A name without case, spaces or underscores, with accents composed.</summary>
    public static string Loose(string name)
    {
        string squeezed = string.Concat(name.Where(letter => !char.IsWhiteSpace(letter) && letter is not ('_' or '\u200B')));
        bool canCompose = !Ascii.IsValid(squeezed) && !squeezed.Any(letter => char.IsSurrogate(letter) || letter >= '\uFDD0');
        return (canCompose ? squeezed.Normalize(NormalizationForm.FormKC) : squeezed).ToUpperInvariant();
    }

    /// <summary>A title's name, and the unit in brackets at its end.</summary>
    public static (string Name, string Unit) Split(string title)
    {
        if (title is not [.., ')' or ']'])
            return (title, "");
        for (int i = title.Length - 1, depth = 0; i > 0; i--)
        {
            depth +=
                title[i] is ')' or ']' ? 1
                : title[i] is '(' or '[' ? -1
                : 0;
            if (depth == 0)
                return (title[..i].TrimEnd(), title[(i + 1)..^1]);
        }

        return (title, "");
    }
}
