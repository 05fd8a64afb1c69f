namespace Kalmar.Files;

/// <summary>Notices a log that holds several experiments, and was not split.</summary>
internal static class SeveralSeries
{
    public const string Code = "several-series";

    // Readings that jump between series are far smoother within each: their steps shrink to this share. Less is asked if the
    // labels also account for every time that repeats or goes back.
    private const double Smoother = 0.5;
    private const double SomewhatSmoother = 0.8;

    // Chance does that to a few readings, so the test needs this many steps.
    private const int FewestSteps = 30;

    // With no labels, time must start again after runs of this many rows on average.
    private const int ShortestRun = 4;

    /// <param name="log">The file.</param>
    /// <param name="rows">Its rows, in the file's order.</param>
    /// <param name="keys">Their stamps.</param>
    /// <param name="isClockChange">Whether the time goes back at a row because the clocks did.</param>
    public static KalmarWarning? Of(RawLog log, int[] rows, decimal[] keys, Func<int, bool> isClockChange)
    {
        if (log.Spare is null)
            return null;
        if (log.Layout.IsByChannel)
        {
            int[] own = [.. Enumerable.Range(0, rows.Length).Where(place => log.Channels.Ids[rows[place]] == log.Channels.Ids[rows[0]])];
            (rows, keys) = (Dataset.Pick(rows, own), Dataset.Pick(keys, own));
        }

        foreach ((int column, Labels labels) in log.Spare.Columns.OrderBy(column => column.Labels.Names.Count))
        {
            if (
                !Separates(
                    log,
                    log.Layout.Title(column),
                    [
                        .. rows.Zip(keys)
                            .TakeWhile(row => row.First < labels.Ids.Count)
                            .Select(row => new Entry(row.First, row.Second, labels.Ids[row.First])),
                    ]
                )
            )
                continue;
            string key = log.Layout.Title(column) is { Length: > 0 } title ? $"\"{title}\"" : $"{column + 1}";
            return new(
                Code,
                $"{log.File}: the rows look like several experiments, one for each label in {Words.Quote(log.Layout.Name(column))}, but were taken as one. To give each its own start, set experiment = {key} under [data]."
            );
        }

        return Restart(keys) is { } place && !isClockChange(rows[place])
            ? new(
                Code,
                $"{log.File}:{log.Lines[rows[place]]}: the time starts again here, as if the log held several experiments, but they were merged into one. To give each its own start, set experiment under [data] to a column that tells them apart."
            )
            : null;
    }

    private static bool Separates(RawLog log, string title, Entry[] entries)
    {
        Entry[][] series = [.. entries.GroupBy(entry => entry.Label).Select(group => group.ToArray())];
        if (series.Length < 2)
            return false;
        bool explainsTimes = series.Sum(Stalls) + series.Length - 1 <= Stalls(entries);
        if (explainsTimes && Array.TrueForAll(series, own => own[0].Key == series[0][0].Key && own[^1].Key > own[0].Key))
            return true;

        // A second clock that goes round, such as the hour of the day, sorts a periodic signal into smooth series too.
        if (!explainsTimes && (TimeTitles.MentionsTime(title) || TimeTitles.IsCalendarPart(title)))
            return false;

        // A status that comes and goes also splits the rows, but the readings run on across its changes.
        Entry[] merged = [.. entries.OrderBy(entry => entry.Key)];
        return log
            .Request.Channels.Zip(log.Values)
            .Any(channel =>
                channel is { First.IsSensor: true, Second: { } values }
                && series.SelectMany(own => Steps(own.OrderBy(entry => entry.Key), values)).ToArray() is { Length: >= FewestSteps } within
                && within.Average() < (explainsTimes ? SomewhatSmoother : Smoother) * Steps(merged, values).Average()
            );
    }

    /// <summary>How often the time fails to move on.</summary>
    private static int Stalls(Entry[] entries) => entries.Zip(entries.Skip(1)).Count(pair => pair.Second.Key <= pair.First.Key);

    private static IEnumerable<double> Steps(IEnumerable<Entry> entries, double[] values)
    {
        double[] readings = [.. entries.Select(entry => values[entry.Row]).Where(double.IsFinite)];
        return readings.Zip(readings.Skip(1), (before, after) => Math.Abs(after - before));
    }

    /// <summary>The first place where the time begins anew, if the log is made of runs that mostly cover the same times.</summary>
    private static int? Restart(decimal[] keys)
    {
        List<int> starts = [0];
        for (int place = 1; place < keys.Length; place++)
        {
            if (keys[place] < keys[place - 1])
                starts.Add(place);
        }

        if (starts.Count == 1 || starts.Count * ShortestRun > keys.Length)
            return null;
        (int Start, decimal First, decimal Last)[] runs =
        [
            .. starts.Zip(starts.Skip(1).Append(keys.Length), (start, end) => (start, keys[start], keys[end - 1])),
        ];
        int[] repeats =
        [
            .. from pair in runs.Zip(runs.Skip(1))
            let shared = Math.Min(pair.First.Last, pair.Second.Last) - Math.Max(pair.First.First, pair.Second.First)
            where 2 * shared > pair.First.Last - pair.First.First || (shared > 0 && pair.First.First == pair.Second.First)
            select pair.Second.Start,
        ];
        return 2 * repeats.Length >= runs.Length ? repeats[0] : null;
    }

    private readonly record struct Entry(int Row, decimal Key, int Label);
}
