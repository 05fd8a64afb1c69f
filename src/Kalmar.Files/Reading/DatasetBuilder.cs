namespace Kalmar.Files;

/// <summary>Makes one experiment's dataset from its files' rows: joins them, and keeps those that are in the range.</summary>
internal static class DatasetBuilder
{
    /// <summary>The dataset, or null if the range leaves no row.</summary>
    public static Dataset? Build(Series[] parts, Model model, string? from, string? to, string? label = null)
    {
        (Series first, var joined) = (parts[0], new JoinedRows(parts, model));
        int[]? kept = Kept(joined, first.Times, from, to);
        if (kept is [])
            return null;

        // Times count from the first row that is kept, but a step's from the first of all.
        (TimeColumn stamps, TimeUnit? unit) = (first.Times, model.Definition.TimeUnit);
        decimal origin = stamps is StepTimes ? 0 : joined.Keys[kept?[0] ?? 0];
        double[] times = Array.ConvertAll(joined.Keys, key => stamps.ToNumber(key - origin));
        bool converts = stamps.Unit is not null && unit is not null && stamps.Unit != unit;
        for (int row = 0; row < times.Length && converts; row++)
            times[row] = stamps.Unit!.Convert(times[row], unit!);

        List<KalmarWarning> warnings =
        [
            .. parts.Length == 1 ? Doubts(first, kept, times, unit) : parts.SelectMany(part => Doubts(part, null, null, unit)),
        ];
        warnings.AddRange(joined.Uncovered(model, kept?[0] ?? 0, kept?[^1] ?? times.Length - 1));

        // A table written from this one has no unit row, and must still read back in the right unit.
        string title = first.Log.Layout.TimeTitle;
        if (converts && stamps is NumericTimes && first.Log.Request.Layout.StampUnit is null && TimeTitles.UnitIn(title) is null)
            title += $" ({stamps.Unit})";
        var whole = new Dataset(times, joined.Columns)
        {
            File = first.Log.File,
            Label = label,
            Lines = joined.Lines,
            RowFiles = joined.Files,
            Presence = joined.Presence,
            Warnings = warnings.AsReadOnly(),
            TimeUnit = unit ?? stamps.Unit ?? parts.Select(part => part.Times.Unit).FirstOrDefault(other => other is not null),
            Units = parts.SelectMany(part => Units(part.Log)).DistinctBy(pair => pair.Key).ToDictionary(),
            Stamps = new FileStamps(title, stamps, joined.NearRows, times, origin, converts ? unit!.Convert(1, stamps.Unit!) : 1)
            {
                ForeignText = joined.Owners is { } owners ? row => ForeignText(owners[row], first) : null,
            },
        };

        // A start that cannot be read is a fault of the reading, whatever is done with the log.
        RowTiming.StatedStart(model, whole);
        return kept is null ? whole : whole.Part(kept, parts.Length > 1 ? RowTable.CompletedInputs(model, whole) : []);
    }

    /// <summary>The rows that count and are reported, or null if all do.</summary>
    private static int[]? Kept(JoinedRows joined, TimeColumn stamps, string? from, string? to)
    {
        Func<int, int>? Compare(string? bound, bool isLast) =>
            bound is null ? null : stamps.Comparison(bound, isLast, joined.NearRows, joined.Keys);
        (Func<int, int>? first, Func<int, int>? last) = (Compare(from, false), Compare(to, true));
        double[]? own = joined.Presence.GetValueOrDefault(Dataset.OwnRows);
        return first is null && last is null && own is null
            ? null
            :
            [
                .. Enumerable
                    .Range(0, joined.Keys.Length)
                    .Where(row => (own is null || !double.IsNaN(own[row])) && !(first?.Invoke(row) < 0) && !(last?.Invoke(row) > 0)),
            ];
    }

    private static string? ForeignText((Series Part, int Row) owner, Series first) =>
        owner.Part == first ? null
        : owner.Part.Log.Layout.IsLike(first.Log.Layout) && owner.Part.Times.Axis == first.Times.Axis ? owner.Part.Text(owner.Row)
        : "";

    private static IEnumerable<KeyValuePair<string, string>> Units(RawLog log) =>
        log
            .Request.Channels.Zip(log.Layout.Columns)
            .Where(pair => pair.Second >= 0)
            .Select(pair => KeyValuePair.Create(pair.First.Name, ColumnNames.UnitIn(log.Layout.Name(pair.Second), pair.First.Column)));

    /// <summary>One file's warnings.</summary>
    /// <param name="part">The file.</param>
    /// <param name="kept">Its rows that count, if not all.</param>
    /// <param name="times">Its times, if they have been worked out.</param>
    /// <param name="unit">The equations' unit.</param>
    private static IEnumerable<KalmarWarning> Doubts(Series part, int[]? kept, double[]? times, TimeUnit? unit)
    {
        (RawLog log, TimeColumn stamps) = (part.Log, part.Times);
        times ??= Array.ConvertAll(part.Keys, key => stamps.ToNumber(key - part.Keys[0]));
        KalmarWarning?[] doubts =
        [
            .. part.Warnings,
            .. part.Columns.Select(column => LogDoubts.Sentinel(log.File, column.Key, Extremes.Of(Dataset.Pick(column.Value, kept)))),
            stamps is NumericTimes { Unit: null } && unit is not null
                ? LogDoubts.StampUnit(log.File, log.Layout, stamps.ToNumber(part.Keys[0]), times[^1] - times[0], unit)
                : null,
            log.Layout.IsByChannel
                ? null
                : part
                    .Columns.Values.Select(column => LogDoubts.SharedTimes(log.File, times, column))
                    .FirstOrDefault(shared => shared is not null),
        ];
        return doubts.OfType<KalmarWarning>();
    }
}
