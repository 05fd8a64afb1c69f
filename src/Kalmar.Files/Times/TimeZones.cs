using NodaTime;
using NodaTime.TimeZones;

namespace Kalmar.Files;

/// <summary>IANA zones from Noda Time's own copy of the database, so that no result depends on the machine's.</summary>
internal sealed class TimeZones(string name)
{
    public const string SkippedReason =
        "does not exist in the model's zone: the clocks skip it. If the logger ignores summer time, remove zone.";

    private readonly DateTimeZone zone = DateTimeZoneProviders.Tzdb.GetZoneOrNull(name)
        ?? throw new BadInputException($"unknown time zone {Words.Quote(name)}.{Suggest(name)}");

    public static bool Exists(string name) => DateTimeZoneProviders.Tzdb.GetZoneOrNull(name) is not null;

    public static string Suggest(string name) => Words.Suggest(name, DateTimeZoneProviders.Tzdb.Ids);

    /// <summary>A local time's offsets on its first and last occurrence, which differ in the repeated hour. Null if the clocks skip it.</summary>
    public (int First, int Last)? Offsets(decimal local)
    {
        ZoneLocalMapping mapping = zone.MapLocal(LocalDateTime.FromDateTime(DateStyle.ToDate(local)));
        return mapping.Count == 0 ? null : (mapping.EarlyInterval.WallOffset.Seconds, mapping.LateInterval.WallOffset.Seconds);
    }

    public bool IsRepeated(decimal local) => Offsets(local) is var (first, last) && first != last;

    /// <summary>A local time in UTC: its first occurrence, or if the clocks skip it, as far after the jump as it is into the gap.</summary>
    public decimal Universal(decimal local) =>
        local - zone.MapLocal(LocalDateTime.FromDateTime(DateStyle.ToDate(local))).EarlyInterval.WallOffset.Seconds;

    /// <summary>In UTC, a local time that the clocks skip, if it can still be meant: a day has a start and an end even without a midnight.</summary>
    public decimal? Skipped(in DateText stamp, decimal local) =>
        !stamp.HasClock || stamp.Clock == DateText.SecondsInDay ? Universal(local) : null;

    public int OffsetAt(decimal universal) =>
        zone.GetUtcOffset(NodaTime.Instant.FromDateTimeUtc(DateTime.SpecifyKind(DateStyle.ToDate(universal), DateTimeKind.Utc))).Seconds;
}
