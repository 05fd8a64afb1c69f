namespace Kalmar.Files;

/// <summary>Makes one experiment's dataset from a file's rows: sorts them, merges a long table's, and keeps those in the range.</summary>
internal sealed class DatasetBuilder(RawLog log, TableRequest request, string file)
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

    private readonly TimeUnit? unit = request.Model.Definition.TimeUnit;

    /// <summary>The dataset of these rows, or null if the range leaves none.</summary>
    public Dataset? Build(int[] rows)
    {
        List<KalmarWarning> warnings = [.. log.Warnings];
        if (log.Layout.IsByChannel)
            rows = [.. rows.Where(row => log.ChannelIds.Contains(log.Channels.Ids[row]))];
        if (rows.Length == 0)
            return null;
        decimal[] keys = Keys(ref rows, warnings);
        int[]? order = Dataset.SortingOrder<decimal>(keys);
        if (order is not null && !log.Layout.IsByChannel)
            warnings.Add(Disorder(rows, keys));
        (rows, keys) = (Dataset.Pick(rows, order), Dataset.Pick(keys, order));
        Dictionary<string, double[]> columns = log.Layout.IsByChannel ? Pivot(ref rows, ref keys) : Wide(rows);
        int[]? kept = InRange(rows, keys);
        if (kept is [])
            return null;
        warnings.AddRange(columns.Select(column => Sentinel(column.Key, Dataset.Pick(column.Value, kept))).OfType<KalmarWarning>());
        Dataset whole = Whole(rows, keys, keys[kept?[0] ?? 0], columns, warnings);
        return kept is null ? whole : whole.Part(kept, whole.Warnings);
    }

    private Dataset Whole(int[] rows, decimal[] keys, decimal origin, Dictionary<string, double[]> columns, List<KalmarWarning> warnings)
    {
        int[] lines = Dataset.Pick(log.Lines, rows);
        if (log.Times is not { } stamps)
            return new([.. keys.Select(key => (double)key * request.Model.Equations.RowStep!.Value)], columns)
            {
                File = file,
                Lines = lines,
                Warnings = warnings.AsReadOnly(),
                TimeUnit = unit ?? StepUnit(),
                Stamps = new StepStamps(),
            };

        TimeUnit? from = stamps.Unit;
        double[] times = Array.ConvertAll(keys, key => stamps.ToNumber(key - origin));
        for (int row = 0; row < times.Length && from is not null && unit is not null && from != unit; row++)
            times[row] = from.Convert(times[row], unit);
        if (from is null && unit is not null && DoubtedUnit(stamps.ToNumber(origin), times[^1], unit) is var (doubt, stampUnits))
            warnings.Add(
                new(
                    "time-unit",
                    $"{file}: the times {doubt} but were taken in {unit}, the equations' unit. If that is wrong, set stamps = {stampUnits} under [time]."
                )
            );
        if (!log.Layout.IsByChannel && SharedTimes(times, columns.Values) is { } shared)
            warnings.Add(shared);
        string title = log.Layout.TimeTitle;

        // A table written from this one has no unit row, and must still read back in the right unit.
        if (
            stamps is NumericTimes
            && request.Layout.StampUnit is null
            && from is not null
            && unit is not null
            && from != unit
            && TimeTitles.UnitIn(title) is null
        )
            title += $" ({from})";
        return new(times, columns)
        {
            File = file,
            Lines = lines,
            Warnings = warnings.AsReadOnly(),
            TimeUnit = unit ?? from,
            Units = request
                .Channels.Zip(log.Layout.Columns)
                .Where(pair => pair.Second >= 0)
                .ToDictionary(pair => pair.First.Name, pair => ColumnNames.Split(log.Layout.Name(pair.Second)).Unit),
            Stamps = new FileStamps(title, stamps, rows, times, origin, from is null || unit is null ? 1 : unit.Convert(1, from)),
        };
    }

    /// <summary>Why numbers that begin here may not be in the equations' unit, and the likelier one.</summary>
    private (string Doubt, string Units)? DoubtedUnit(double first, double span, TimeUnit unit) =>
        first switch
        {
            > 6e8 and < 4e9 => Unless("s", "a Unix epoch", unit),
            > 6e11 and < 4e12 => Unless("ms", "a Unix epoch", unit),
            > 6e14 and < 4e15 => Unless("us", "a Unix epoch", unit),
            > 6e17 and < 4e18 => Unless("ns", "a Unix epoch", unit),
            _ when log.Layout.UnknownUnit is { } note => ($"are marked {Words.Quote(note)}", "\"min\" or another unit"),
            > 36_000 and < 70_000 when span < 4000 => Unless("d", "a spreadsheet's or an astronomer's days", unit),
            _ => null,
        };

    private static (string, string)? Unless(string symbol, string looks, TimeUnit unit) =>
        unit.Symbol == symbol ? null : ($"look like {looks}", $"\"{symbol}\"");

    /// <summary>A warning if most of a column's values repeat a time, as when a spreadsheet has dropped the seconds.</summary>
    private KalmarWarning? SharedTimes(double[] times, IEnumerable<double[]> columns)
    {
        foreach (double[] column in columns)
        {
            (int filled, int repeats, double last) = (0, 0, double.NaN);
            for (int row = 0; row < times.Length; row++)
            {
                if (!double.IsNaN(column[row]))
                    (filled, repeats, last) = (filled + 1, repeats + (times[row] == last ? 1 : 0), times[row]);
            }

            if (filled >= FewestToDoubt && 2 * repeats >= filled)
                return new(
                    "shared-times",
                    $"{file}: {repeats} of {filled} values have the same time as the one before. If the stamps are rounded, or another column holds the rest of the time, set step or column under [time]. If they belong to different subjects, fit them by that column."
                );
        }

        return null;
    }

    /// <summary>The rows' stamps. Where each channel has its own time column, each is followed through midnight by itself.</summary>
    private decimal[] Keys(ref int[] rows, List<KalmarWarning> warnings)
    {
        if (log.Times is not { } stamps || log.Layout.OwnTimes is null)
            return log.Times?.Keys(rows, warnings) ?? StepKeys(rows);
        int[][] channels = [.. rows.GroupBy(row => log.Channels.Ids[row]).Select(channel => channel.ToArray())];
        rows = [.. channels.SelectMany(channel => channel)];
        return [.. channels.SelectMany(channel => stamps.Keys(channel, warnings))];
    }

    private TimeUnit? StepUnit() => TimeUnit.Split(request.Layout.Step!.Text) is null ? null : TimeUnit.Second;

    /// <summary>With no time column, a row's key is how many of its channel came before it.</summary>
    private decimal[] StepKeys(int[] rows)
    {
        var counts = new int[log.Channels.Names.Count + 1];
        return Array.ConvertAll(rows, row => (decimal)counts[log.Layout.Long is null ? 0 : log.Channels.Ids[row]]++);
    }

    private int[]? InRange(int[] rows, decimal[] keys)
    {
        Func<int, int>? Compare(string? bound, bool isLast)
        {
            if (bound is null || log.Times is not null)
                return bound is null ? null : log.Times!.Comparison(bound, isLast, rows, keys);
            double steps = TimeUnit.ParseDuration(bound, unit ?? StepUnit()) / request.Model.Equations.RowStep!.Value;
            return index => Instant.Coincide((double)keys[index], steps) ? 0 : ((double)keys[index]).CompareTo(steps);
        }

        (Func<int, int>? first, Func<int, int>? last) = (Compare(request.Options.From, false), Compare(request.Options.To, true));
        return first is null && last is null
            ? null
            : [.. Enumerable.Range(0, rows.Length).Where(index => !(first?.Invoke(index) < 0) && !(last?.Invoke(index) > 0))];
    }

    private KalmarWarning Disorder(int[] rows, decimal[] keys)
    {
        int first = Enumerable.Range(1, keys.Length - 1).First(index => keys[index] < keys[index - 1]);
        bool mayBeClockChange =
            log.Times is DateTimes
            && request.Layout.Zone is null
            && keys[first - 1] - keys[first] <= 3600
            && keys[first] % DateText.SecondsInDay < 4 * 3600;
        return new(
            "rows-sorted",
            $"{file}:{log.Lines[rows[first]]}: the rows were not in time order, and were sorted.{(mayBeClockChange ? " If the clocks went back here, set zone under [time]." : "")}"
        );
    }

    private Dictionary<string, double[]> Wide(int[] rows) =>
        request
            .Channels.Zip(log.Values)
            .Where(pair => pair.Second is not null)
            .ToDictionary(pair => pair.First.Name, pair => Dataset.Pick(pair.Second!, rows));

    /// <summary>Puts the values of one time in one row. A channel's second value at that time begins another row.</summary>
    private Dictionary<string, double[]> Pivot(ref int[] rows, ref decimal[] keys)
    {
        List<int> heads = [];
        var targets = new int[rows.Length];
        var used = new int[log.Channels.Names.Count];
        for (int index = 0, firstAtTime = 0; index < rows.Length; index++)
        {
            firstAtTime = index > 0 && keys[index] != keys[index - 1] ? heads.Count : firstAtTime;
            ref int next = ref used[log.Channels.Ids[rows[index]]];
            next = (targets[index] = Math.Max(next, firstAtTime)) + 1;
            if (targets[index] == heads.Count)
                heads.Add(index);
        }

        Dictionary<string, double[]> columns = [];
        foreach (
            (Channel channel, int id, double[]? values) in request.Channels.Zip(log.ChannelIds, log.Values).Where(item => item.Second >= 0)
        )
        {
            double[] column = columns[channel.Name] = [.. heads.Select(_ => double.NaN)];
            for (int index = 0; index < rows.Length; index++)
                column[targets[index]] = log.Channels.Ids[rows[index]] == id ? values![rows[index]] : column[targets[index]];
        }

        (rows, keys) = (Dataset.Pick(rows, [.. heads]), Dataset.Pick(keys, [.. heads]));
        return columns;
    }

    /// <summary>A warning if an extreme value is one that loggers write for no value, and stands well apart from the rest.</summary>
    private KalmarWarning? Sentinel(string name, double[] values)
    {
        (double least, double most) = Range(values, double.NaN);
        foreach (
            double suspect in ((double[])[least, most]).Where(value =>
                Sentinels.Contains(Math.Abs(value)) || Math.Abs(value) is >= 1e30 and < double.PositiveInfinity
            )
        )
        {
            (double low, double high) = Range(values, suspect);
            if (low < high && Math.Max(low - suspect, suspect - high) > high - low)
                return new(
                    "sentinel",
                    $"{file}: {name} is {Words.Exact(suspect)} in {Words.Count(values.AsSpan().Count(suspect), "row")}, far from its other values. If that stands for no value, set missing = [{Words.Exact(suspect)}] under [data]."
                );
        }

        return null;
    }

    private static (double Least, double Most) Range(double[] values, double except)
    {
        (double least, double most) = (double.PositiveInfinity, double.NegativeInfinity);
        foreach (double value in values)
            (least, most) = value == except ? (least, most) : (value < least ? value : least, value > most ? value : most);
        return (least, most);
    }

    // Multiples of a step such as 0.1 carry rounding that nobody wants to read.
    private sealed class StepStamps : TimeStamps
    {
        public override string Text(int row, double time) => Words.Number(time, 15);
    }
}
