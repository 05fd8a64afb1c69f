namespace Kalmar;

/// <summary>A log: rows in time order, with a column for each input and sensor. NaN is an empty cell. Immutable.</summary>
public sealed class Dataset
{
    /// <summary>The entry of <see cref="Presence"/> for the rows that do more than give inputs a value. No column has this name.</summary>
    internal const string OwnRows = "";

    private readonly Dictionary<string, double[]> columns;
    private Dataset? whole;

    internal Dataset(double[] times, Dictionary<string, double[]> columns) => (TimeArray, this.columns) = (times, columns);

    private Dataset(Dataset other, double[] times, Dictionary<string, double[]> columns)
        : this(times, columns) =>
        (whole, WholeRows, Presence, RowFiles, File, Lines, Stamps, TimeUnit, Warnings, Exclusions, Units, Label) = (
            other.whole,
            other.WholeRows,
            other.Presence,
            other.RowFiles,
            other.File,
            other.Lines,
            other.Stamps,
            other.TimeUnit,
            other.Warnings,
            other.Exclusions,
            other.Units,
            other.Label
        );

    /// <summary>The number of rows.</summary>
    public int Rows => TimeArray.Length;

    /// <summary>Each row's time in the equations' unit. Times from a file count from its earliest stamp.</summary>
    public IReadOnlyList<double> Times => Array.AsReadOnly(TimeArray);

    /// <summary>The columns' names.</summary>
    public IReadOnlyList<string> Names => [.. columns.Keys];

    /// <summary>The unit of <see cref="Times"/>, if it is known.</summary>
    public TimeUnit? TimeUnit { get; internal init; }

    /// <summary>The file it was read from, or null.</summary>
    public string? File { get; internal init; }

    /// <summary>Which experiment it is, if it was split from a log or given a label. Logs with one label share their own values.</summary>
    public string? Label { get; internal init; }

    /// <summary>What was mended or skipped while it was read.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; internal init; } = [];

    internal double[] TimeArray { get; }

    /// <summary>Words that say which experiment a message is about, or nothing.</summary>
    internal string InExperiment => Label is null ? "" : $" in the experiment {Words.Quote(Label)}";

    /// <summary>Each row's line in the file.</summary>
    internal int[]? Lines { get; init; }

    /// <summary>Each row's file, if the log was joined from several.</summary>
    internal string[]? RowFiles { get; init; }

    /// <summary>
    /// The log from which inputs and windows are worked out. It is this one, unless rows were left out: those beyond a range, or
    /// those of a file that has only inputs.
    /// </summary>
    internal Dataset Whole => whole ?? this;

    /// <summary>Each row's index in <see cref="Whole"/>, or null if that is this log.</summary>
    internal int[]? WholeRows { get; private init; }

    /// <summary>By column, NaN in the rows that come from files which lack it. Columns that all files have are not listed.</summary>
    internal IReadOnlyDictionary<string, double[]> Presence { get; init; } = new Dictionary<string, double[]>();

    /// <summary>By column, the unit that its title gave.</summary>
    internal IReadOnlyDictionary<string, string> Units { get; init; } = new Dictionary<string, string>();

    internal TimeStamps Stamps { get; init; } = TimeStamps.Plain;

    /// <summary>By sensor, the rows whose readings are predicted but not used. Unlike an empty cell, such a reading still bounds its neighbours' windows.</summary>
    internal IReadOnlyDictionary<string, bool[]> Exclusions { get; private init; } = new Dictionary<string, bool[]>();

    /// <summary>The column of an input or a sensor.</summary>
    public IReadOnlyList<double> this[string name] => Array.AsReadOnly(columns[Names[Words.IndexOf(name, [.. Names], "column")]]);

    /// <summary>Copies a log from arrays. Rows out of order are sorted, with a warning.</summary>
    /// <param name="times">Each row's time, in the equations' unit.</param>
    /// <param name="columns">Each input's and sensor's name and values, with NaN for an empty cell.</param>
    /// <exception cref="BadInputException">There are no rows, the lengths differ, or a number is infinite.</exception>
    public static Dataset From(IReadOnlyList<double> times, params IEnumerable<(string Name, IReadOnlyList<double> Values)> columns)
    {
        ArgumentNullException.ThrowIfNull(times);
        ArgumentNullException.ThrowIfNull(columns);
        double[] stamps = [.. times];
        if (stamps.Length == 0)
            throw new BadInputException("the data has no rows.");
        if (Array.FindIndex(stamps, time => !double.IsFinite(time - stamps[0])) is >= 0 and var badTime)
            throw new BadInputException($"the time at index {badTime} is {Words.Number(stamps[badTime])}.");

        int[]? order = SortingOrder(stamps);
        Dictionary<string, double[]> copies = [];
        foreach ((string name, IReadOnlyList<double> values) in columns)
        {
            double[] copy = [.. values];
            if (copy.Length != stamps.Length)
                throw new BadInputException(
                    $"the column {Words.Quote(name)} has {Words.Count(copy.Length, "value")} for {Words.Count(stamps.Length, "time")}."
                );
            if (Array.FindIndex(copy, double.IsInfinity) is >= 0 and var bad)
                throw new BadInputException($"the column {Words.Quote(name)} is infinite at index {bad}. Use NaN for no value.");
            if (!copies.TryAdd(name, Pick(copy, order)))
                throw new BadInputException($"the column {Words.Quote(name)} is given twice.");
        }

        return new(Pick(stamps, order), copies)
        {
            Warnings = order is null ? [] : [new("rows-sorted", "the rows were not in time order, and were sorted.")],
        };
    }

    /// <summary>The same log as the experiment with this label.</summary>
    public Dataset WithLabel(string label)
    {
        ArgumentNullException.ThrowIfNull(label);
        return new(this, TimeArray, columns) { Label = label };
    }

    /// <summary>A row's time as its file wrote it.</summary>
    public string TimeText(int row) => Stamps.Text(row, TimeArray[row]);

    /// <summary>The stable order that sorts these keys, or null if they are sorted.</summary>
    internal static int[]? SortingOrder<TKey>(ArraySegment<TKey> keys)
        where TKey : IComparable<TKey>
    {
        for (int row = 1; row < keys.Count; row++)
        {
            if (keys[row].CompareTo(keys[row - 1]) < 0)
                return [.. Enumerable.Range(0, keys.Count).OrderBy(index => keys[index])];
        }

        return null;
    }

    internal static TItem[] Pick<TItem>(TItem[] items, int[]? order) =>
        order is null ? items : Array.ConvertAll(order, index => items[index]);

    /// <summary>The name of the column that holds a simulated state's true values.</summary>
    internal static string TruthOf(string state) => $"{state}_true";

    internal double[]? Find(string name) => columns.GetValueOrDefault(name);

    /// <summary>The same rows with columns added or replaced.</summary>
    internal Dataset With(IEnumerable<KeyValuePair<string, double[]>> changed)
    {
        Dictionary<string, double[]> all = new(columns);
        foreach ((string name, double[] values) in changed)
            all[name] = values;
        return new(this, TimeArray, all) { whole = whole?.With(changed.Select(InWhole)) };

        KeyValuePair<string, double[]> InWhole(KeyValuePair<string, double[]> column)
        {
            double[] values = [.. whole.Find(column.Key) ?? Enumerable.Repeat(double.NaN, whole.Rows)];
            foreach ((int row, int wholeRow) in WholeRows!.Index())
                values[wholeRow] = column.Value[row];
            return new(column.Key, values);
        }
    }

    /// <summary>The same rows with a column replaced in all of <see cref="Whole"/>.</summary>
    internal Dataset WithWholeColumn(string name, double[] values) =>
        new(this, TimeArray, new(columns) { [name] = Pick(values, WholeRows) }) { whole = whole?.WithWholeColumn(name, values) };

    /// <summary>Some of the rows, in their order, as a log that remembers the rest.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="shown">Columns to take them from in place of the log's own. Inputs and windows are still worked out from those.</param>
    internal Dataset Part(int[] rows, Dictionary<string, double[]> shown) =>
        new(
            this,
            Pick(TimeArray, rows),
            columns.ToDictionary(column => column.Key, column => Pick(shown.GetValueOrDefault(column.Key, column.Value), rows))
        )
        {
            whole = this,
            WholeRows = rows,
            Presence = Presence.ToDictionary(column => column.Key, column => Pick(column.Value, rows)),
            RowFiles = RowFiles is null ? null : Pick(RowFiles, rows),
            Lines = Lines is null ? null : Pick(Lines, rows),
            Stamps = Stamps.Part(rows),
        };

    internal Dataset Excluding(IReadOnlyDictionary<string, bool[]> exclusions) => new(this, TimeArray, columns) { Exclusions = exclusions };

    /// <summary>The median time between distinct rows, or NaN if there is only one.</summary>
    internal double TypicalStep()
    {
        double[] steps =
        [
            .. TimeArray
                .Zip(TimeArray.Skip(1))
                .Where(pair => !Instant.Coincide(pair.First, pair.Second))
                .Select(pair => pair.Second - pair.First),
        ];
        Array.Sort(steps);
        return steps.Length == 0 ? double.NaN : steps[(steps.Length - 1) / 2];
    }

    /// <summary>The times one step after another, two steps and so on, up to an end.</summary>
    internal List<double> Grid(double from, double step, double end)
    {
        double count = Math.Floor((end - from) / step * (1 + 1e-12));
        if (!(count <= Limits.GeneratedRows))
            throw new BadInputException(
                $"that would add {Words.Number(count, 3)} rows. The limit is {Words.Count(Limits.GeneratedRows, "generated row")}; check the unit of the duration."
            );

        // A short day may leave room for one more.
        return
        [
            .. Enumerable
                .Range(1, (int)count + 1)
                .Select(steps => Stamps.After(from, steps, step))
                .Where(time => time <= end + 1e-6 * step),
        ];
    }

    private static int[]? SortingOrder(double[] times) => SortingOrder(new ArraySegment<double>(times));
}
