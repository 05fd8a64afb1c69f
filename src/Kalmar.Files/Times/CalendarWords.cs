namespace Kalmar.Files;

/// <summary>The words that occur in dates.</summary>
internal static class CalendarWords
{
    // English, German, French, Spanish, Italian, Dutch and Swedish. Any beginning of three letters or more will do.
    private static readonly string[][] Months =
    [
        .. (
            (string[])
                [
                    "january januar jänner janvier enero gennaio januari",
                    "february februar février febrero febbraio februari",
                    "march märz mrz mars marzo maart mrt",
                    "april avril abril aprile",
                    "may mai mayo maggio mei maj",
                    "june juni juin junio giugno",
                    "july juli juillet julio luglio",
                    "august août agosto augustus augusti",
                    "september septembre septiembre settembre",
                    "october oktober octobre octubre ottobre",
                    "november novembre noviembre",
                    "december dezember décembre diciembre dicembre",
                ]
        ).Select(names => names.Split(' ')),
    ];

    private static readonly string[] Weekdays = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

    // Only differences between stamps matter, so an abbreviation that two regions share does no harm.
    private static readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> Hours = new Dictionary<string, int>(
        StringComparer.OrdinalIgnoreCase
    )
    {
        ["Z"] = 0,
        ["UTC"] = 0,
        ["GMT"] = 0,
        ["WET"] = 0,
        ["WEST"] = 1,
        ["BST"] = 1,
        ["CET"] = 1,
        ["CEST"] = 2,
        ["MEZ"] = 1,
        ["MESZ"] = 2,
        ["EET"] = 2,
        ["EEST"] = 3,
        ["JST"] = 9,
        ["AEST"] = 10,
        ["AEDT"] = 11,
        ["NZST"] = 12,
        ["NZDT"] = 13,
        ["EST"] = -5,
        ["EDT"] = -4,
        ["CST"] = -6,
        ["CDT"] = -5,
        ["MST"] = -7,
        ["MDT"] = -6,
        ["PST"] = -8,
        ["PDT"] = -7,
    }.GetAlternateLookup<ReadOnlySpan<char>>();

    public static int? Month(ReadOnlySpan<char> word)
    {
        int? found = null;
        for (int month = 0; month < Months.Length; month++)
        {
            if (Begins(Months[month], word))
                found = found is null ? month + 1 : 0;
        }

        return found > 0 ? found : null;
    }

    /// <summary>A zone abbreviation's seconds ahead of UTC.</summary>
    public static int? Offset(ReadOnlySpan<char> word) => Hours.TryGetValue(word, out int hours) ? 3600 * hours : null;

    /// <summary>Whether it adds nothing, as a weekday or the "th" of "26th".</summary>
    public static bool IsFiller(ReadOnlySpan<char> word) =>
        Begins(Weekdays, word)
        || word is "st" or "nd" or "rd" or "th" or "at" or "of" or "de" or "Uhr" or "年" or "月" or "日" or "년" or "월" or "일";

    private static bool Begins(string[] names, ReadOnlySpan<char> word)
    {
        foreach (string name in names)
        {
            if (word.Length >= 3 && name.AsSpan().StartsWith(word, StringComparison.OrdinalIgnoreCase))
                return true;
        }

        return false;
    }
}
