namespace Kalmar.Files;

/// <summary>One experiment's rows from one file, in time order, with those of a long table merged.</summary>
internal sealed class Series
{
    /// <param name="log">The file.</param>
    /// <param name="times">Its stamps.</param>
    /// <param name="rows">The experiment's rows, in the file's order. There must be one of a channel that the model reads.</param>
    public Series(RawLog log, TimeColumn times, int[] rows)
    {
        (Log, Times, Warnings) = (log, times, [.. log.Warnings]);

        // Where channels have times of their own, each is followed through midnight, or counted, by itself.
        bool isByChannel = log.Layout.OwnTimes is not null || (log.Layout.Long is not null && times is StepTimes);
        int[][] runs = isByChannel ? [.. rows.GroupBy(row => log.Channels.Ids[row]).Select(channel => channel.ToArray())] : [rows];
        decimal[][] runKeys = Array.ConvertAll(runs, run => times.Keys(run, Warnings));
        if (times.ClockChange(runs[0], runKeys[0]) is { } change)
            Warnings.Add(change);
        (rows, decimal[] keys) = isByChannel ? ([.. runs.SelectMany(run => run)], [.. runKeys.SelectMany(run => run)]) : (rows, runKeys[0]);

        if (
            SeveralSeries.Of(log, rows, keys, row => times.IsRepeated(row) || Warnings.Exists(warning => warning.Code == "clock-change")) is
            { } several
        )
            Warnings.Add(several);
        int[]? order = Dataset.SortingOrder<decimal>(keys);
        if (order is not null && !log.Layout.IsByChannel && FirstOutOfOrder(rows, keys) is { } row)
            Warnings.Add(new("rows-sorted", $"{log.File}:{log.Lines[row]}: the rows were not in time order, and were sorted."));
        (rows, keys) = (Dataset.Pick(rows, order), Dataset.Pick(keys, order));
        Columns = log.Layout.IsByChannel ? Pivot(ref rows, ref keys) : Wide(rows);
        (Rows, Keys) = (rows, keys);
    }

    public RawLog Log { get; }

    public TimeColumn Times { get; }

    /// <summary>Each row's place in the file.</summary>
    public int[] Rows { get; }

    public decimal[] Keys { get; }

    public Dictionary<string, double[]> Columns { get; }

    public List<KalmarWarning> Warnings { get; }

    public string Text(int row) => Times is StepTimes ? Times.Write(Keys[row], 0) : Times.Texts[Rows[row]].ToString();

    public string Place(int row) => $"{Log.File}:{Log.Lines[Rows[row]]}";

    /// <summary>The two passes through a repeated hour may be listed in pairs, which is no disorder.</summary>
    private int? FirstOutOfOrder(int[] rows, decimal[] keys) =>
        Enumerable
            .Range(1, keys.Length - 1)
            .Where(index => keys[index] < keys[index - 1] && !(Times.IsRepeated(rows[index]) && Times.IsRepeated(rows[index - 1])))
            .Select(index => (int?)rows[index])
            .FirstOrDefault();

    private Dictionary<string, double[]> Wide(int[] rows) =>
        Log
            .Request.Channels.Zip(Log.Values)
            .Where(pair => pair.Second is not null)
            .ToDictionary(pair => pair.First.Name, pair => Dataset.Pick(pair.Second!, rows));

    /// <summary>Puts the values of one time in one row. A channel's second value at that time begins another row.</summary>
    private Dictionary<string, double[]> Pivot(ref int[] rows, ref decimal[] keys)
    {
        List<int> heads = [];
        var targets = new int[rows.Length];
        var used = new int[Log.Channels.Names.Count];
        for (int index = 0, firstAtTime = 0; index < rows.Length; index++)
        {
            firstAtTime = index > 0 && keys[index] != keys[index - 1] ? heads.Count : firstAtTime;
            ref int next = ref used[Log.Channels.Ids[rows[index]]];
            next = (targets[index] = Math.Max(next, firstAtTime)) + 1;
            if (targets[index] == heads.Count)
                heads.Add(index);
        }

        Dictionary<string, double[]> columns = [];
        foreach (
            (Channel channel, int id, double[]? values) in Log
                .Request.Channels.Zip(Log.ChannelIds, Log.Values)
                .Where(item => item.Second >= 0)
        )
        {
            double[] column = columns[channel.Name] = [.. heads.Select(_ => double.NaN)];
            for (int index = 0; index < rows.Length; index++)
                column[targets[index]] = Log.Channels.Ids[rows[index]] == id ? values![rows[index]] : column[targets[index]];
        }

        (rows, keys) = (Dataset.Pick(rows, [.. heads]), Dataset.Pick(keys, [.. heads]));
        return columns;
    }
}
