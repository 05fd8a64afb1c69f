using System.Globalization;

namespace Kalmar;

/// <summary>The phrases that messages are built from, the same in every locale.</summary>
internal static class Words
{
    private const int LongestQuote = 120;
    private const int LongestList = 12;

    public static string Number(double value, int digits = 6) => value.ToString($"g{digits}", CultureInfo.InvariantCulture);

    /// <summary>A length of time to four digits, with its unit. Thousands are written out, as in 86400 s.</summary>
    public static string Duration(double value, string? unit) =>
        $"{(value is >= 1e3 and < 1e7 ? value.ToString("F0", CultureInfo.InvariantCulture) : Number(value, 4))} {unit}".TrimEnd();

    /// <summary>The shortest text that reads back as the same double.</summary>
    public static string Exact(double value) => value.ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e');

    public static string Count(long count, string noun) =>
        count == 1 ? $"1 {noun}" : string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}s");

    /// <summary>Users' text in quotes, cut to fit in a message.</summary>
    public static string Quote(ReadOnlySpan<char> text) => text.Length <= LongestQuote ? $"'{text}'" : $"'{text[..LongestQuote]}…'";

    public static string List(IEnumerable<string> items, string last = "and")
    {
        string[] all = [.. items];
        return all.Length switch
        {
            0 => "none",
            1 => all[0],
            > LongestList => $"{string.Join(", ", all[..LongestList])} {last} {all.Length - LongestList} more",
            _ => $"{string.Join(", ", all[..^1])} {last} {all[^1]}",
        };
    }

    /// <summary>Finds a name that the user gave, or refuses it with a suggestion.</summary>
    public static int IndexOf(string name, string[] known, string kind)
    {
        ArgumentNullException.ThrowIfNull(name);
        int index = Array.IndexOf(known, name);
        return index >= 0 ? index : throw new BadInputException($"unknown {kind} {Quote(name)}.{SuggestOrList(name, known)}");
    }

    public static string SuggestOrList(string name, IEnumerable<string> known) =>
        Suggest(name, known) is { Length: > 0 } hint ? hint
        : known.Any() ? $" Expected {List(known, "or")}."
        : " There are none.";

    /// <summary>" Did you mean 'x'?" for the nearest known name, or nothing if none is near.</summary>
    public static string Suggest(string name, IEnumerable<string> known) =>
        Nearest(name, known) is { } best ? $" Did you mean {Quote(best)}?" : "";

    public static string? Nearest(string name, IEnumerable<string> known)
    {
        string? best = null;
        int least = Math.Min(3, (name.Length + 1) / 3) + 1;
        foreach (string candidate in known)
        {
            if (name.Length > LongestQuote || Math.Abs(candidate.Length - name.Length) >= least)
                continue;
            int distance = Distance(name.ToUpperInvariant(), candidate.ToUpperInvariant());
            if (distance < least)
                (best, least) = (candidate, distance);
        }

        return best;
    }

    // Edit distance in which swapping two neighbours, the commonest slip, counts once.
    private static int Distance(string first, string second)
    {
        var cost = new int[first.Length + 1, second.Length + 1];
        for (int i = 0; i <= first.Length; i++)
        {
            for (int j = 0; j <= second.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    cost[i, j] = i + j;
                    continue;
                }

                int replace = cost[i - 1, j - 1] + (first[i - 1] == second[j - 1] ? 0 : 1);
                cost[i, j] = Math.Min(replace, Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1);
                if (i > 1 && j > 1 && first[i - 1] == second[j - 2] && first[i - 2] == second[j - 1])
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
            }
        }

        return cost[first.Length, second.Length];
    }
}
