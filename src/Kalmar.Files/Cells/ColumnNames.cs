using System.Globalization;
using System.Text;

namespace Kalmar.Files;

/// <summary>Finds a column by its exact name, or else by a name that differs only in case, spacing or a trailing unit.</summary>
internal static class ColumnNames
{
    private const string Signs = "\u00B5\u2126\u212B\u212A¹²³₀₁₂₃₄º";
    private const string Letters = "\u03BC\u03A9\u00C5K12301234°";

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
            name => Beginnings(name).Any(part => Loose(part) == loose),
            name => isLegacy && TextDecoder.Rereadings(name).Any(other => Loose(other) == loose || Loose(Split(other).Name) == loose),
        ];
        int[] Tier(int test) => [.. Enumerable.Range(0, names.Count).Where(i => names[i].Length > 0 && tests[test](names[i]))];

        // "temp" beside "Temp (F)" is no safe match for "TEMP", so all the loose forms compete as one.
        return Tier(0) is { Length: > 0 } exact ? exact
            : Tier(1).Union(Tier(2)).Order().ToArray() is { Length: > 0 } near ? near
            : Enumerable.Range(3, tests.Length - 3).Select(Tier).FirstOrDefault(tier => tier.Length > 0, []);
    }

    /// <summary>A name without case, spaces, underscores or the quotes that guard it, with accents composed.</summary>
    public static string Loose(string name)
    {
        string squeezed = string.Concat(name.Where(letter => !char.IsWhiteSpace(letter) && letter is not ('_' or '\u200B')));
        squeezed = squeezed is ['\'', _, ..] ? squeezed.Trim('\'') : squeezed;
        if (Ascii.IsValid(squeezed))
            return squeezed.ToUpperInvariant();

        // The micro, ohm and ångström signs are letters under another name, and units have small figures.
        string plain = string.Concat(
            squeezed.Select(letter => Signs.IndexOf(letter, StringComparison.Ordinal) is >= 0 and var sign ? Letters[sign] : letter)
        );
        return Accents.Composed(plain.Replace("℃", "°C", StringComparison.Ordinal).ToUpperInvariant());
    }

    /// <summary>The unit that a title gives the column that was asked for by this name.</summary>
    public static string UnitIn(string title, string wanted) =>
        Beginnings(title).FirstOrDefault(part => Loose(part) == Loose(wanted)) is { } name
            ? title[(name.Length + 1)..].Trim()
            : Split(title).Unit;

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

    /// <summary>What comes before each slash or comma, as the "Ewe" of "Ewe/V" and the "Temp" of "Temp, °C".</summary>
    private static IEnumerable<string> Beginnings(string title) =>
        Enumerable.Range(0, title.Length).Where(at => title[at] is '/' or ',').Take(3).Select(at => title[..at]);
}
