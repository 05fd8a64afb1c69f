using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Kalmar;

/// <summary>Puts users' text into C and Markdown so that it stays text.</summary>
internal static partial class CText
{
    private const int LongestComment = 400;
    private const int LongestName = 40;
    private const int LineWidth = 120;

    private static readonly string[] Greek =
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma sigma tau upsilon phi chi psi omega".Split(
            ' '
        );

    /// <summary>Text for the inside of a comment: one line, that cannot end it, begin another, or hold a trigraph or a hidden character.</summary>
    public static string Comment(string text) => BreaksComment().Replace(OneLine(text).Replace('\\', '/'), "$0 ");

    public static string Markdown(string text) =>
        string.Concat(
            OneLine(text).Select(letter => "\\`*_[]<>&!#|~$".Contains(letter, StringComparison.Ordinal) ? $"\\{letter}" : $"{letter}")
        );

    /// <summary>A string literal of the text's UTF-8, or a null pointer.</summary>
    public static string Literal(string? text) =>
        text is null
            ? "NULL"
            : $"\"{string.Concat(Encoding.UTF8.GetBytes(text).Select(code => code is >= 32 and < 127 && !"\"\\?".Contains((char)code, StringComparison.Ordinal) ? $"{(char)code}" : $"\\{Convert.ToString(code, 8).PadLeft(3, '0')}"))}\"";

    /// <summary>For each name, a distinct ASCII word that is safe after a prefix. A name that is one already stays as it is.</summary>
    public static Dictionary<string, string> Words(IEnumerable<string> names)
    {
        Dictionary<string, string> words = [];
        HashSet<string> taken = [];
        foreach (string name in names.Distinct().OrderBy(name => Ascii(name) != name))
        {
            string word = Ascii(name);
            for (int copy = 2; !taken.Add(word); copy++)
                word = $"{Ascii(name)}_{Whole(copy)}";
            words[name] = word;
        }
        return words;
    }

    public static string Whole(int number) => number.ToString(CultureInfo.InvariantCulture);

    public static string Indented(IEnumerable<string> lines) =>
        string.Join('\n', lines.SelectMany(line => line.Split('\n')).Select(line => line.Length > 0 ? "    " + line : line));

    /// <summary>An initialiser, on one line if it is short.</summary>
    public static string Braces(IEnumerable<string> items)
    {
        List<string> lines = [];
        foreach (string item in items)
        {
            if (lines.Count > 0 && item[0] != '{' && lines[^1].Length + item.Length < LineWidth - 20)
                lines[^1] += $" {item},";
            else
                lines.Add($"{item},");
        }
        return lines is [var only] && !only.Contains('\n', StringComparison.Ordinal) ? $"{{{only[..^1]}}}" : $"{{\n{Indented(lines)}\n}}";
    }

    public static string Flags(IEnumerable<bool> flags) => Braces(flags.Select(flag => flag ? "true" : "false"));

    private static string OneLine(string text)
    {
        string line = string.Join(' ', Hidden().Replace(text, " ").Split(' ', StringSplitOptions.RemoveEmptyEntries));
        return line.Length <= LongestComment ? line : $"{line[..LongestComment]} ...";
    }

    private static string Ascii(string name)
    {
        string word = string.Concat(
            name.Select(letter =>
                char.IsAsciiLetterOrDigit(letter) ? $"{letter}"
                : letter is >= 'α' and <= 'ω' ? Greek[letter - 'α']
                : letter is >= 'Α' and <= 'Ω' ? Greek[letter - 'Α'].ToUpperInvariant()
                : char.IsAscii(letter) ? "_"
                : string.Create(CultureInfo.InvariantCulture, $"u{(int)letter:x4}")
            )
        );
        return word[..Math.Min(word.Length, LongestName)];
    }

    [GeneratedRegex(@"[\p{C}\p{Z}]")]
    private static partial Regex Hidden();

    [GeneratedRegex(@"\*(?=/)|/(?=\*)|\?(?=\?)")]
    private static partial Regex BreaksComment();
}
