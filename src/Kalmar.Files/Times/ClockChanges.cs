namespace Kalmar.Files;

/// <summary>Notices local stamps that follow summer time in a log that has no zone.</summary>
internal static class ClockChanges
{
    private const int Hour = 3600;

    // One zone for each rule by which clocks change, or lately did.
    private static readonly string[] Rules =
    [
        "Europe/Berlin",
        "Europe/London",
        "Europe/Helsinki",
        "America/New_York",
        "Australia/Sydney",
        "Pacific/Auckland",
        "America/Santiago",
        "America/Sao_Paulo",
        "America/Mexico_City",
        "America/Havana",
        "America/Asuncion",
        "Asia/Jerusalem",
        "Asia/Beirut",
        "Asia/Tehran",
        "Africa/Cairo",
    ];

    /// <summary>Whether a step is one that a change of the clocks could make at all.</summary>
    public static bool IsOdd(decimal step) => step is (<= 0 and >= -Hour) or (> Hour and <= 4 * Hour);

    /// <summary>Whether <see cref="Between"/> would warn for some usual step.</summary>
    public static bool MayLieBetween(decimal before, decimal now) =>
        IsOdd(now - before) && Between(before, now, now > before ? Math.Min(Hour, now - before - Hour) : Hour, "") is not null;

    /// <summary>A warning if an hour repeats or is skipped between two stamps, just when some region changes its clocks.</summary>
    /// <param name="before">One stamp, in seconds since year 1 began.</param>
    /// <param name="now">The next.</param>
    /// <param name="usualStep">The log's usual step in seconds.</param>
    /// <param name="place">The later stamp's file and line.</param>
    public static KalmarWarning? Between(decimal before, decimal now, decimal usualStep, string place)
    {
        decimal step = now - before;
        bool repeats = step is <= 0 and >= -Hour,
            skips = step > Hour && step >= Hour + usualStep / 2 && step <= Hour + 3 * usualStep;
        if (!(repeats || skips) || usualStep is <= 0 or > Hour || (now + Hour) % DateText.SecondsInDay > 6 * Hour)
            return null;

        // A stamp may end its interval, and so lie on the edge of the hour.
        bool Explains(TimeZones zone) =>
            repeats
                ? zone.IsRepeated(now) || zone.IsRepeated(now - 1)
                : Enumerable.Range(1, 3).Any(third => zone.Offsets(before + step * third / 4) is null)
                    && zone.Offsets(now) is not null
                    && zone.Offsets(before - 1) is not null;
        return Rules.FirstOrDefault(name => Explains(new(name))) is { } example
            ? new(
                "clock-change",
                $"{place}: an hour {(repeats ? "repeats" : "is skipped")} here, on a night when clocks change. If the stamps follow summer time, the times are an hour out: set zone under [time], as in zone = \"{example}\"."
            )
            : null;
    }
}
