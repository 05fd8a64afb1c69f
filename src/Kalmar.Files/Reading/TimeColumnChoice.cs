namespace Kalmar.Files;

/// <summary>Picks the time column of a file whose model names none, from the titles and the first data row.</summary>
internal static class TimeColumnChoice
{
    private static readonly string[] Titles =
    [
        "time",
        "timestamp",
        "datetime",
        "date",
        "ts",
        "epoch",
        "elapsed",
        "utc",
        "jd",
        "mjd",
        "hjd",
        "bjd",
        "lastchanged",
        "createdat",
        "zeit",
        "zeitstempel",
        "uhrzeit",
        "datum",
        "temps",
        "heure",
        "horodatage",
        "fecha",
        "hora",
        "tiempo",
        "tijd",
        "tid",
    ];

    private static readonly string[] Qualifiers =
    [
        "time",
        "stamp",
        "date",
        "local",
        "utc",
        "gmt",
        "elapsed",
        "unix",
        "epoch",
        "in",
        "and",
        "zeit",
        "uhrzeit",
    ];

    /// <summary>Whether a title is a word for time, perhaps with a qualifier or a unit: "Date Time, GMT+01:00" and "t_ms", but not "run time".</summary>
    public static bool IsTimeLike(string title)
    {
        string[] words = WordsOf(title);
        bool hasUnit = UnitIn(title) is not null;
        return (ColumnNames.Split(title) is ("t", var unit) && (unit.Length == 0 || hasUnit))
            || Titles.Contains(string.Concat(words))
            || (
                words.Any(word => Titles.Contains(word) || (word == "t" && hasUnit))
                && words.All(word => Titles.Contains(word) || Qualifiers.Contains(word) || word == "t" || TimeUnit.Find(word) is not null)
            );
    }

    /// <summary>The unit in a title such as "Time (min)", "time_ms" or "seconds".</summary>
    public static TimeUnit? UnitIn(string title) =>
        ColumnNames.Split(title).Unit is { Length: > 0 } unit
            ? TimeUnit.Find(unit) ?? (WordsOf(unit) is [var first, "since" or "from" or "after", ..] ? TimeUnit.Find(first) : null)
        : WordsOf(title) is [.., var last] words && (words.Length > 1 || (last.Length > 2 && (last[^1] == 's' || last == "sec")))
            ? TimeUnit.Find(last)
        : null;

    public static int[] Choose(TableLayout layout, TableRequest request, RowSource row)
    {
        int[] named = Named(layout, request);
        DateText Parsed(int column) => DateText.TryParse(row[column], out DateText stamp) ? stamp : default;
        int[] free =
        [
            .. Enumerable.Range(0, Math.Min(row.Count, 64)).Except(layout.ValueColumns).Where(column => column != layout.GroupColumn),
        ];
        int[] candidates = named.Length > 0 ? [.. named, .. free.Where(column => Math.Abs(column - named[0]) == 1)] : [.. free.Take(3)];
        int date = candidates.FirstOrDefault(column => Parsed(column) is { HasDate: true, HasClock: false }, -1);
        int clock = candidates.FirstOrDefault(column => Parsed(column) is { HasDate: false, HasClock: true }, -1);
        if (date >= 0 && clock >= 0 && (named.Length == 0 || named.Contains(date) || named.Contains(clock)))
            return [date, clock];
        if (named.Length > 0)
            return
            [
                named
                    .OrderByDescending(column => Parsed(column) is { HasDate: true, HasClock: true })
                    .ThenBy(column => Parsed(column) is { HasDate: true, HasClock: false })
                    .First(),
            ];

        // A first column of row numbers or labels is not the time if a date follows it.
        return
        [
            candidates.FirstOrDefault(
                column => Parsed(column) is { HasDate: true } or { HasClock: true },
                layout.GroupColumn == 0 || layout.Long?.Channel == 0 ? 1 : 0
            ),
        ];
    }

    /// <summary>Refuses a choice that must be wrong, and warns of one that may be.</summary>
    public static void Check(TableLayout layout, TableRequest request, RowSource row, List<KalmarWarning> warnings)
    {
        int chosen = layout.TimeColumns[0];
        int[] named = Named(layout, request);
        string name = Words.Quote(layout.Name(chosen));
        if (named.Length == 0 && layout.ValueColumns.Contains(chosen))
            throw new BadInputException(
                $"no column looks like the time, and the first, {name}, is one that the model reads. Under [time], set column, or step if the rows are evenly spaced.",
                row.File,
                layout.HeaderLine
            );
        if (named.Except(layout.TimeColumns).ToArray() is [var other, ..] && NumberText.IsValue(row[chosen]))
            warnings.Add(
                new(
                    "time-column",
                    $"{row.File}: took the time from {name}, not from {Words.Quote(layout.Name(other))}. Set column under [time] to choose."
                )
            );
        else if (
            named.Length == 0
            && chosen < layout.Names.Length
            && layout.Names[chosen].ToLowerInvariant() is "" or "#" or "index" or "id" or "no" or "row" or "record"
            && NumberText.IsValue(row[chosen])
        )
            warnings.Add(
                new(
                    "time-column",
                    $"{row.File}: took the time from {name}, which may only number the rows. Set column or step under [time]."
                )
            );
    }

    private static int[] Named(TableLayout layout, TableRequest request) =>
        [
            .. Enumerable
                .Range(0, layout.Names.Length)
                .Where(column =>
                    IsTimeLike(layout.Names[column])
                    && column != layout.GroupColumn
                    && !request.Channels.Where((channel, index) => channel.IsSensor && layout.Columns[index] == column).Any()
                ),
        ];

    private static string[] WordsOf(string title) =>
        string.Concat(ColumnNames.Split(title).Name.Select(letter => char.IsLetter(letter) ? char.ToLowerInvariant(letter) : ' '))
            .Split(' ', StringSplitOptions.RemoveEmptyEntries);
}
