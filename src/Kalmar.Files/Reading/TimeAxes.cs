namespace Kalmar.Files;

/// <summary>Puts one file's times on another's axis, where the two can be matched without a guess.</summary>
internal static class TimeAxes
{
    /// <summary>A file's keys as the first file would have them.</summary>
    /// <param name="part">The file.</param>
    /// <param name="first">The one whose axis is kept.</param>
    /// <param name="equationsUnit">The unit of numeric stamps that name none.</param>
    public static decimal[] Convert(Series part, Series first, TimeUnit? equationsUnit)
    {
        (TimeAxis own, TimeAxis wanted) = (part.Times.Axis, first.Times.Axis);
        BadInputException Mismatch(string remedy) =>
            new(
                $"its times, such as {Words.Quote(part.Text(0))}, cannot be matched with those of {first.Log.File}, such as {Words.Quote(first.Text(0))}. {remedy}",
                part.Log.File,
                part.Log.Lines[part.Rows[0]]
            );

        // Numbers meet dates only as Unix times, whose size tells their unit.
        bool meetsDates = (own == TimeAxis.Numbers) != (wanted == TimeAxis.Numbers);
        decimal? SecondsInKey(Series series, Series other) =>
            (
                series.Times.Unit
                ?? (meetsDates && series == part ? EpochUnit(series) : null)
                ?? equationsUnit
                ?? (meetsDates ? null : other.Times.Unit ?? TimeUnit.Second)
            )?.Seconds * series.Times.KeySize;
        (decimal? size, decimal? wantedSize) = (SecondsInKey(part, first), SecondsInKey(first, part));
        try
        {
            if (
                size is null
                || wantedSize is null
                || (meetsDates && !IsEpoch(own == TimeAxis.Numbers ? part.Keys[0] * size.Value : first.Keys[0] * wantedSize.Value))
            )
                throw Mismatch("Either all the files have dates, or none. For Unix times, give their unit as stamps under [time].");
            if (own != wanted && (own == TimeAxis.Local || wanted == TimeAxis.Local))
                throw Mismatch(
                    "One is in UTC and the other local. Set zone under [time] to the zone of the local times, which may be \"UTC\"."
                );
            decimal shift =
                !meetsDates ? 0
                : own == TimeAxis.Numbers ? TimeColumn.UnixEpoch
                : -TimeColumn.UnixEpoch;
            return size == wantedSize && shift == 0
                ? part.Keys
                : Array.ConvertAll(part.Keys, key => (key * size.Value + shift) / wantedSize.Value);
        }
        catch (ArithmeticException)
        {
            throw Mismatch("They are of quite another size. Give their unit as stamps under [time].");
        }
    }

    private static bool IsEpoch(decimal seconds) => seconds is > 1e8m and < 1e10m;

    private static TimeUnit? EpochUnit(Series series) =>
        ((string[])["s", "ms", "us", "ns"])
            .Select(TimeUnit.Parse)
            .FirstOrDefault(unit => series.Times.KeySize == 1 && IsEpoch(series.Keys[0] * unit.Seconds));
}
