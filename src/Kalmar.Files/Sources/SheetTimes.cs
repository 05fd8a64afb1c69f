using System.Globalization;
using System.Text.RegularExpressions;

namespace Kalmar.Files;

/// <summary>What a cell's number format shows of a time.</summary>
internal enum TimeShown
{
    Nothing,
    Date,
    DateAndClock,
    Clock,
    Duration,
}

/// <summary>A workbook keeps every date, clock time and duration as a number of days. This spells them as a log of text would.</summary>
internal static partial class SheetTimes
{
    /// <summary>The days between the starts of the 1900 and the 1904 systems.</summary>
    public const int DaysTo1904 = 1462;

    // More days than this under a clock's format are a date with its date hidden, and no duration.
    private const int LongestDuration = 10_000;
    private const int LastDay = 2_958_000;

    /// <summary>What a format shows, by its code or else by its number among the built-in ones (ECMA-376, 18.8.30).</summary>
    public static TimeShown Shown(int number, string? code)
    {
        if (code is null)
            return number switch
            {
                (>= 14 and <= 17) or (>= 27 and <= 31) or 36 or (>= 50 and <= 54) or 57 or 58 or (>= 71 and <= 74) or 81 => TimeShown.Date,
                22 or 77 => TimeShown.DateAndClock,
                (>= 18 and <= 21) or (>= 32 and <= 35) or 45 or 47 or 55 or 56 or 75 or 76 or 78 or 80 => TimeShown.Clock,
                46 or 79 => TimeShown.Duration,
                _ => TimeShown.Nothing,
            };
        string letters = Literals().Replace(code.ToLowerInvariant(), "").Split(';')[0];
        bool hasClock = letters.AsSpan().ContainsAny('h', 's');
        return letters.Contains('[', StringComparison.Ordinal) ? TimeShown.Duration
            : hasClock
                ? letters.Contains('y', StringComparison.Ordinal) ? TimeShown.DateAndClock
                    : TimeShown.Clock
            : letters.AsSpan().ContainsAny("ymd") ? TimeShown.Date
            : TimeShown.Nothing;
    }

    /// <summary>A number of days as the stamp that it stands for.</summary>
    /// <param name="days">The cell's value.</param>
    /// <param name="shown">What its format shows.</param>
    /// <param name="daysBefore">0, or <see cref="DaysTo1904"/>.</param>
    public static string Spell(double days, TimeShown shown, int daysBefore)
    {
        if (shown == TimeShown.Nothing || !(Math.Abs(days) < LastDay))
            return Words.Exact(days);
        decimal seconds = Seconds(days);
        if (
            shown == TimeShown.Duration
            || days
                < (
                    shown == TimeShown.Clock ? LongestDuration
                    : daysBefore > 0 ? 1
                    : 366
                )
        )
            return DateStyle.Elapsed(seconds);
        DateTime date = DateTime
            .FromOADate(daysBefore)
            .AddTicks((long)(Math.Min(seconds, (decimal)(LastDay - daysBefore) * DateText.SecondsInDay) * TimeSpan.TicksPerSecond));
        return date.ToString(
            shown == TimeShown.Date && days == Math.Floor(days) ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFFF",
            CultureInfo.InvariantCulture
        );
    }

    /// <summary>The roundest number of seconds that the days can have been made from.</summary>
    private static decimal Seconds(double days)
    {
        // Writers keep from 14 to 17 digits, and a whole second has often been rounded further on its way into the sheet.
        const decimal NearWholeSecond = 4e-6m;
        const decimal Kept = 1e-14m;
        decimal seconds = (decimal)Math.Floor(days) * DateText.SecondsInDay + (decimal)((days - Math.Floor(days)) * DateText.SecondsInDay);
        int places = 0;
        while (
            places < 9
            && Math.Abs(Math.Round(seconds, places) - seconds)
                > Math.Max(Kept * Math.Abs(seconds), places == 0 && Math.Abs(seconds) > 0.5m ? NearWholeSecond : 0)
        )
            places++;
        return Math.Round(seconds, places);
    }

    // Quoted and escaped text, padding, colours, conditions and locales, but not the [h] of a duration.
    [GeneratedRegex("""(?:"[^"]*")|[\\_*].|\[(?![hms]+\])[^\]]*\]|general|standard|am/pm""")]
    private static partial Regex Literals();
}
