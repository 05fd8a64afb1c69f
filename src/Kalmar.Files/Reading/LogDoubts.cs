namespace Kalmar.Files;

/// <summary>Warnings about logs that can be read, but perhaps not as they were meant.</summary>
internal static class LogDoubts
{
    private const int FewestToDoubt = 10;

    private static readonly double[] Sentinels =
    [
        99,
        99.9,
        99.99,
        127,
        999,
        999.9,
        999.99,
        6999,
        7999,
        9999,
        9999.9,
        9999.99,
        99999,
        999999,
        32767,
        32768,
        65535,
        3276.7,
        3276.8,
    ];

    /// <summary>A warning if numeric stamps with no unit may not be in the equations'.</summary>
    public static KalmarWarning? StampUnit(string file, TableLayout layout, double first, double span, TimeUnit unit)
    {
        (string, string)? Unless(string symbol, string looks) => unit.Symbol == symbol ? null : ($"look like {looks}", $"\"{symbol}\"");
        (string Doubt, string Units)? likelier = first switch
        {
            > 6e8 and < 4e9 => Unless("s", "a Unix epoch"),
            > 6e11 and < 4e12 => Unless("ms", "a Unix epoch"),
            > 6e14 and < 4e15 => Unless("us", "a Unix epoch"),
            > 6e17 and < 4e18 => Unless("ns", "a Unix epoch"),
            _ when layout.UnknownUnit is { } note => ($"are marked {Words.Quote(note)}", "\"min\" or another unit"),
            > 36_000 and < 70_000 when span < 4000 => Unless("d", "a spreadsheet's or an astronomer's days"),
            _ => null,
        };
        return likelier is var (doubt, units)
            ? new(
                "time-unit",
                $"{file}: the times {doubt} but were taken in {unit}, the equations' unit. If that is wrong, set stamps = {units} under [time]."
            )
            : null;
    }

    /// <summary>A warning if most of a column's values repeat a time, as when a spreadsheet has dropped the seconds.</summary>
    public static KalmarWarning? SharedTimes(string file, double[] times, double[] column)
    {
        (int filled, int repeats, double last) = (0, 0, double.NaN);
        for (int row = 0; row < times.Length; row++)
        {
            if (!double.IsNaN(column[row]))
                (filled, repeats, last) = (filled + 1, repeats + (times[row] == last ? 1 : 0), times[row]);
        }

        return SharedTimes(file, filled, repeats);
    }

    public static KalmarWarning? SharedTimes(string file, long filled, long repeats) =>
        filled >= FewestToDoubt && 2 * repeats >= filled
            ? new(
                "shared-times",
                $"{file}: {repeats} of {filled} values have the same time as the one before. If the stamps are rounded, or another column holds the rest of the time, set step or column under [time]. If they belong to different subjects, set experiment under [data]."
            )
            : null;

    /// <summary>A warning if an extreme value is one that loggers write for no value, and stands well apart from the rest.</summary>
    public static KalmarWarning? Sentinel(string file, string name, Extremes extremes)
    {
        foreach (
            (double suspect, long count, double low, double high) in ((double, long, double, double)[])[extremes.Least, extremes.Greatest]
        )
        {
            bool isSentinel = Sentinels.Contains(Math.Abs(suspect)) || Math.Abs(suspect) is >= 1e30 and < double.PositiveInfinity;
            if (isSentinel && low < high && Math.Max(low - suspect, suspect - high) > high - low)
                return new(
                    "sentinel",
                    $"{file}: {name} is {Words.Exact(suspect)} in {Words.Count(count, "row")}, far from its other values. If that stands for no value, set missing = [{Words.Exact(suspect)}] under [data]."
                );
        }

        return null;
    }
}
