namespace Kalmar.Files;

/// <summary>Picks the time columns of a file whose model names none, from the titles and the first data row.</summary>
internal sealed class TimeColumnChoice
{
    private const int MostSearched = 64;

    private static readonly int[] LargestParts = [9999, 12, 31, 24, 59, 60];

    private readonly TableLayout layout;
    private readonly RowSource row;
    private readonly bool hasFormat;

    // The columns that cannot be the time, those with a title for it, and those that the model does not read.
    private readonly int[] sensors;
    private readonly int[] named;
    private readonly int[] free;

    public TimeColumnChoice(TableLayout layout, TableRequest request, RowSource row)
    {
        (this.layout, this.row, hasFormat) = (layout, row, request.Layout.DateFormat is not null);
        sensors = [.. layout.Columns.Where((_, index) => request.Channels[index].IsSensor), layout.GroupColumn];
        named = [.. Enumerable.Range(0, layout.Names.Length).Except(sensors).Where(column => TimeTitles.IsTimeLike(layout.Names[column]))];
        free = [.. Enumerable.Range(0, Math.Min(row.Count, MostSearched)).Except([.. layout.ValueColumns, layout.GroupColumn])];
    }

    /// <summary>The layout with its time columns.</summary>
    public TableLayout Choose()
    {
        int[] columns = Columns();
        return layout with { TimeColumns = columns, OwnTimes = columns is [var only] ? OwnTimes(only) : null };
    }

    /// <summary>Refuses the layout's choice if it must be wrong, and warns if it may be.</summary>
    public void Check(List<KalmarWarning> warnings)
    {
        int chosen = layout.TimeColumns[0];
        string name = Words.Quote(layout.Name(chosen));
        if (named.Length == 0 && layout.ValueColumns.Contains(chosen))
            throw new BadInputException(
                $"no column looks like the time, and the first, {name}, is one that the model reads. Under [time], set column, or step if the rows are evenly spaced.",
                row.File,
                layout.HeaderLine
            );
        if (layout.OwnTimes is null && named.Except(layout.TimeColumns).Where(IsRival).ToArray() is [var other, ..])
            Warn($"not from {Words.Quote(layout.Name(other))}. Set column under [time] to choose.");
        else if (
            named.Length == 0
            && chosen < layout.Names.Length
            && layout.Names[chosen].ToLowerInvariant() is "" or "#" or "index" or "id" or "no" or "row" or "record"
            && NumberText.IsValue(row[chosen])
        )
            Warn("which may only number the rows. Set column or step under [time].");

        // Beside a date, a number or a part of it is the same time in other words; another whole stamp may not be.
        bool IsRival(int column) =>
            !row[column].SequenceEqual(row[chosen])
            && (NumberText.IsValue(row[chosen]) || Parsed(column) is { HasDate: true, HasClock: true });
        void Warn(string doubt) => warnings.Add(new("time-column", $"{row.File}: took the time from {name}, {doubt}"));
    }

    private DateText Parsed(int column) => DateText.TryParse(row[column], out DateText stamp) ? stamp : default;

    private int[] Columns()
    {
        int[] candidates = named.Length > 0 ? [.. named, .. free.Where(column => Math.Abs(column - named[0]) == 1)] : [.. free.Take(3)];
        int date = candidates.FirstOrDefault(column => Parsed(column) is { HasDate: true, HasClock: false }, -1);
        int clock = candidates.FirstOrDefault(column => Parsed(column) is { HasDate: false, HasClock: true }, -1);
        if (date >= 0 && clock >= 0 && (named.Length == 0 || named.Contains(date) || named.Contains(clock)))
            return [date, clock];

        // A first column of row numbers or labels is not the time if a date follows it.
        int single =
            named.Length > 0
                ? named
                    .OrderByDescending(column => Parsed(column) is { HasDate: true, HasClock: true })
                    .ThenBy(column => Parsed(column) is { HasDate: true, HasClock: false })
                    .First()
                : candidates.FirstOrDefault(
                    column => Parsed(column) is { HasDate: true } or { HasClock: true },
                    layout.GroupColumn == 0 || layout.Long?.Channel == 0 ? 1 : 0
                );
        if (hasFormat || Parsed(single) is { HasDate: true, HasClock: true })
            return [single];
        if (date >= 0 && Parts(3, [date]) is { Length: > 1 } hourly)
            return hourly;
        bool isNamedNumber =
            named.Contains(single) && NumberText.IsValue(row[single]) && !TimeTitles.IsCalendarPart(layout.Name(single), 3);
        return !isNamedNumber && date < 0 && Parts(0, []) is { Length: > 1 } parts && StampCells.IsYear(row[parts[0]])
            ? parts.Length == 3 && clock >= 0
                ? [.. parts, clock]
                : parts
            : [single];
    }

    /// <summary>Adds the columns titled as this part of a date and each smaller one, as far as they go.</summary>
    private int[] Parts(int part, int[] found)
    {
        int column = Enumerable.Range(0, layout.Names.Length).Except([.. found, .. sensors]).FirstOrDefault(Fits, -1);
        return column < 0 ? found : Parts(part + 1, [.. found, column]);

        // "hr" may be a heart rate and "min" a minimum.
        bool Fits(int column) =>
            part < LargestParts.Length
            && TimeTitles.IsCalendarPart(layout.Names[column], part)
            && (NumberText.TryRead(row[column], '.', out double value) ? value <= LargestParts[part] : part == 3 && Parsed(column).HasClock)
            && (part < 4 || (column == found[^1] + 1 && ColumnNames.Loose(layout.Name(column + 1)) != "MAX"));
    }

    /// <summary>By channel, the time column to its left, if the file repeats that column for channels with times of their own.</summary>
    private int[]? OwnTimes(int chosen)
    {
        int[] alike = [.. named.Where(column => TimeTitles.AreAlike(layout.Names[column], layout.Name(chosen)))];
        int[] own = [.. layout.Columns.Select(column => alike.LastOrDefault(time => time <= column, -1))];
        int[] used = [.. own.Where((_, channel) => layout.Columns[channel] >= 0)];
        bool isPaired = alike.Length > 1 && alike.All(time => !alike.Contains(time + 1));
        return isPaired && layout.Long is null && !used.Contains(-1) && used.Any(time => time != chosen) ? own : null;
    }
}
