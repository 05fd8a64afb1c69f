using NodaTime;
using NodaTime.TimeZones;

namespace Kalmar.Files;

/// <summary>IANA zones from Noda Time's own copy of the database, so that no result depends on the machine's.</summary>
internal sealed class TimeZones(string name)
{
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

    /// <summary>A local time in UTC: its first occurrence, or if the clocks skip it, as far after the jump as it is into the gap.</summary>
    public decimal Universal(decimal local) =>
        local - zone.MapLocal(LocalDateTime.FromDateTime(DateStyle.ToDate(local))).EarlyInterval.WallOffset.Seconds;

    public int OffsetAt(decimal universal) =>
        zone.GetUtcOffset(NodaTime.Instant.FromDateTimeUtc(DateTime.SpecifyKind(DateStyle.ToDate(universal), DateTimeKind.Utc))).Seconds;
}
