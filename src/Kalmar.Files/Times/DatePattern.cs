using System.Text.RegularExpressions;

namespace Kalmar.Files;

/// <summary>Catches date patterns written by the habits of other tools. Some would be read without complaint, and wrongly.</summary>
internal static partial class DatePattern
{
    /// <summary>What is wrong with a pattern, or null.</summary>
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

    [GeneratedRegex("""'[^']*'|"[^"]*"|\\.""")]
    private static partial Regex Literals();

    [GeneratedRegex("[dy][-/.]?m|(?<![:Hhm.])m+[-/.]?[dy]")]
    private static partial Regex MinutesInDate();

    [GeneratedRegex("[Hh]:?M|M:?s")]
    private static partial Regex MonthInClock();
}
