using System.Globalization;

namespace Kalmar.Files;

/// <summary>Writes new times the way a log writes its own, so that a column with added rows reads as one.</summary>
internal sealed class DateStyle
{
    private readonly string datePattern = "";
    private readonly string joiner;
    private readonly bool showsClock;
    private readonly bool showsSeconds;
    private readonly string? suffix;

    /// <summary>Learns the style from one stamp.</summary>
    public DateStyle(string sample, DateText parsed, DateOrder order)
    {
        string[] orders = parsed.IsYearless
            ? parsed.IsPlain
                ? ["MMM-d", "d-MMM"]
                : order == DateOrder.DayMonthYear
                    ? ["dd-MM", "d-M"]
                    : ["MM-dd", "M-d"]
            : parsed.IsPlain
                ? ["yyyy-MM-dd", "dd-MMM-yyyy", "d-MMM-yyyy", "MMM-d,-yyyy"]
                : order == DateOrder.YearMonthDay
                    ? ["yy-MM-dd"]
                    : order == DateOrder.DayMonthYear
                        ? ["dd-MM-yyyy", "d-M-yyyy", "dd-MM-yy", "d-M-yy"]
                        : ["MM-dd-yyyy", "M-d-yyyy", "MM-dd-yy", "M-d-yy"];
        if (parsed.HasDate)
        {
            DateTime date = ToDate((long)parsed.Day(order)!.Value * DateText.SecondsInDay);
            datePattern = orders
                .SelectMany(pattern => "-/. ".Select(mark => pattern.Replace('-', mark)))
                .FirstOrDefault(
                    pattern => sample.StartsWith(date.ToString(pattern, CultureInfo.InvariantCulture), StringComparison.Ordinal),
                    parsed.IsYearless ? "MMM d" : "yyyy-MM-dd"
                );
        }

        joiner =
            !parsed.HasDate ? ""
            : datePattern == "yyyy-MM-dd" && sample.IndexOf('T', StringComparison.Ordinal) == 10 ? "T"
            : " ";
        (showsClock, showsSeconds) = (
            parsed.HasClock,
            sample.Count(letter => letter == ':') > (parsed.Offset is null || sample[^3] != ':' ? 1 : 2)
        );
        suffix =
            parsed.Offset is null ? null
            : sample.EndsWith('Z') ? "Z"
            : "";
    }

    /// <summary>The date and time at so many seconds since year 1 began, to the microsecond.</summary>
    public static DateTime ToDate(decimal seconds) => new((long)Math.Clamp(Math.Round(seconds, 6) * 1e7m, 0, DateTime.MaxValue.Ticks));

    /// <summary>Seconds as a clock time whose hours may pass 24, such as -00:00:01.5 or 36:00:00.</summary>
    public static string Elapsed(decimal seconds) =>
        string.Create(
            CultureInfo.InvariantCulture,
            $"{(seconds < 0 ? "-" : "")}{Math.Floor(Math.Abs(seconds) / 3600):00}:{Math.Floor(Math.Abs(seconds) % 3600 / 60):00}:{Math.Abs(seconds) % 60:00.#########}"
        );

    public string Write(decimal local, int offset, bool showsOffset = false)
    {
        DateTime time = ToDate(local);
        string clock =
            showsSeconds || time.Ticks % TimeSpan.TicksPerMinute != 0 ? "HH:mm:ss.FFFFFF"
            : showsClock || showsOffset || time.TimeOfDay.Ticks != 0 ? "HH:mm"
            : "";
        string zone =
            suffix is null && !showsOffset ? ""
            : suffix == "Z" && offset == 0 ? "Z"
            : FormattableString.Invariant($"{(offset < 0 ? '-' : '+')}{Math.Abs(offset) / 3600:00}:{Math.Abs(offset) / 60 % 60:00}");
        return time.ToString(clock.Length == 0 ? datePattern : $"{datePattern}'{joiner}'{clock}", CultureInfo.InvariantCulture) + zone;
    }
}
