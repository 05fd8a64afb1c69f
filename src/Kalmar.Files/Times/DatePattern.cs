using System.Globalization;
using System.Text.RegularExpressions;

namespace Kalmar.Files;

/// <summary>Reads stamps by a .NET pattern, where the model gives one.</summary>
internal static partial class DatePattern
{
    /// <summary>A stamp taken apart by a pattern if there is one, else by its looks.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, string? pattern, out DateText stamp) =>
        pattern is null
            ? DateText.TryParse(text, out stamp, allowsDigitsAlone: true)
            : TryExactly(text, pattern, out stamp)
                || TryEndOfDay(text.ToString(), pattern, out stamp)
                // A time in the repeated hour is written as ISO with its offset, which no local pattern can hold.
                || (DateText.TryParse(text, out stamp) && stamp is { IsPlain: true, HasDate: true, Offset: not null });

    /// <summary>Says why <see cref="TryParse"/> refused a stamp.</summary>
    public static string Unreadable(string? pattern) =>
        pattern is null
            ? "is not a number, a date or a clock time that can be read. Give its .NET pattern as format under [time]."
            : $"does not fit the format \"{pattern}\".";

    /// <summary>Says that a date's order is open, with the two patterns that would settle it.</summary>
    public static string Ambiguity(string text, DateText sample, bool swapsDayAndMonth, string why)
    {
        char mark = text.FirstOrDefault(letter => letter is '/' or '.' or '-', '/');
        string year =
            sample.IsYearless ? ""
            : sample.MayLeadWithShortYear ? $"{mark}yy"
            : $"{mark}yyyy";
        bool hasNoon = text.EndsWith("M", StringComparison.OrdinalIgnoreCase);
        string clock = !sample.HasClock
            ? ""
            : $" {(hasNoon ? "h" : "H")}:mm{(text.Count(letter => letter == ':') > 1 ? ":ss" : "")}{(sample.Clock % 1 != 0 ? ".FFFFFFF" : "")}{(hasNoon ? " tt" : "")}";
        string other = swapsDayAndMonth ? $"M{mark}d{year}" : $"yy{mark}M{mark}d";
        return $"could begin with the day or the {(swapsDayAndMonth ? "month" : "year")}, and {why}. Under [time], set format = \"d{mark}M{year}{clock}\" or \"{other}{clock}\".";
    }

    /// <summary>What is wrong with a pattern, or null. One written by the habits of other tools might be read without complaint, and wrongly.</summary>
    public static string? Fault(string pattern)
    {
        string letters = Literals().Replace(pattern, "");
        string? fault =
            letters.Length < 2 ? null
            : letters.AsSpan().ContainsAny("%YD") ? "is not a .NET pattern"
            : letters.Contains('d', StringComparison.Ordinal) && MinutesInDate().IsMatch(letters)
                ? "has minutes (m) where the month (M) belongs"
            : MonthInClock().IsMatch(letters) ? "has the month (M) where minutes (m) belong"
            : letters.Contains('h', StringComparison.Ordinal) && !letters.Contains('t', StringComparison.Ordinal)
                ? "has hours from 1 to 12 (h) but no AM or PM (tt)"
            : null;
        return fault is null ? null : $"{fault}. The letters are as in \"yyyy-MM-dd HH:mm:ss.fff\" and \"M/d/yy h:mm tt\".";
    }

    private static bool TryExactly(ReadOnlySpan<char> text, string pattern, out DateText stamp)
    {
        // A pattern without a date or a year would otherwise take them from today.
        if (
            !pattern.AsSpan().ContainsAny("dMy")
            && DateTime.TryParseExact(
                text,
                pattern,
                CultureInfo.InvariantCulture,
                DateTimeStyles.NoCurrentDateDefault | DateTimeStyles.AdjustToUniversal,
                out DateTime clock
            )
        )
            return DateText.TryParse(clock.ToString("HH:mm:ss.fffffff", CultureInfo.InvariantCulture), out stamp);
        bool hasYear = pattern.Contains('y', StringComparison.Ordinal) || pattern.Length == 1;
        bool isRead = DateTimeOffset.TryParseExact(
            hasYear ? text : $"{DateText.AnyYear} {text}",
            hasYear ? pattern : $"yyyy {pattern}",
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal | DateTimeStyles.AllowWhiteSpaces,
            out DateTimeOffset date
        );
        stamp = DateText.From(date.DateTime, pattern.AsSpan().ContainsAny("zK") ? (int)date.Offset.TotalSeconds : null, hasYear);
        return isRead;
    }

    /// <summary>Patterns know no hour 24. It is whichever 24 gives the day's last hour as 23.</summary>
    private static bool TryEndOfDay(string text, string pattern, out DateText stamp)
    {
        for (int at = 0; (at = text.IndexOf("24", at, StringComparison.Ordinal)) >= 0; at++)
        {
            if (TryExactly($"{text[..at]}23{text[(at + 2)..]}", pattern, out stamp) && stamp.Clock == 23 * 3600)
            {
                stamp = stamp.AtEndOfDay();
                return true;
            }
        }

        stamp = default;
        return false;
    }

    [GeneratedRegex("""'[^']*'|"[^"]*"|\\.""")]
    private static partial Regex Literals();

    [GeneratedRegex("[dy][-/.]?m|(?<![:Hhm.])m+[-/.]?[dy]")]
    private static partial Regex MinutesInDate();

    [GeneratedRegex("[Hh]:?M|M:?s")]
    private static partial Regex MonthInClock();
}
