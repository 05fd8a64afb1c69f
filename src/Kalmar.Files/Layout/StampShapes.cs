using static Kalmar.Files.StampPart;

namespace Kalmar.Files;

/// <summary>
/// Finds the ways in which columns can be read as stamps. A title is enough to make a column a part of one. Without a title the values
/// must prove it: read that way they are all real times, rise evenly, and tell apart rows that would otherwise share a time.
/// </summary>
internal sealed class StampShapes(TableSample sample, DataLayout keys)
{
    private static readonly StampPart[][] DateShapes =
    [
        [Year, Month, Day],
        [Date],
        [Year, DayOfYear],
        [Year, Month],
        [Day, Month, Year],
        [Month, Day, Year],
        [Month, Day],
        [DayOfYear],
        [],
    ];
    private static readonly StampPart[][] ClockShapes =
    [
        [],
        [Clock],
        [Clock, Minute],
        [Clock, Minute, Second],
        [HourAndMinute],
        [HourAndMinute, Second],
        [HourToSecond],
    ];
    private static readonly StampPart[] CalendarParts = [Year, Month, Day, Clock, Minute, Second];

    private readonly Dictionary<int, TriedStamps> singles = [];

    private TableLayout Layout => sample.Layout;

    /// <summary>One column as whole stamps: as written, or with its digits read as a date or a clock time.</summary>
    public TriedStamps Single(int column) =>
        singles.TryGetValue(column, out TriedStamps? known) ? known : singles[column] = Unpacked(column);

    /// <summary>The columns that the model names, each as the part that suits it.</summary>
    public TriedStamps Named(int[] columns)
    {
        if (columns is [var only])
            return Single(only);
        if (Formatted(columns) is { } formatted)
            return formatted;
        TriedStamps[] shapes =
        [
            .. from date in DateShapes
            from clock in ClockShapes
            where date.Length + clock.Length == columns.Length && (clock.Length == 0 || date is not [Year, Month])
            select sample.Try(Recipe(columns.Zip([.. date, .. clock]))),
        ];
        return shapes
            .OrderByDescending(shape => shape.Values.IsReadable)
            .ThenByDescending(shape => shape.Recipe.Parts.Count(part => IsTitled(part.Column, part.Part)))
            .ThenBy(shape => shape.Values.Falls > 0)
            .ThenBy(shape => shape.Values.UnevenSteps + shape.Values.Ties > 0)
            .ThenByDescending(shape => shape.Recipe.Parts[0].Part == (IsYear(columns[0]) ? Year : Date))
            .First();
    }

    /// <summary>The stamps that several columns make together.</summary>
    /// <param name="usable">The columns that may be used if their titles say so.</param>
    /// <param name="free">Those that may be used for their values alone.</param>
    public IEnumerable<TriedStamps> Groups(int[] usable, int[] free)
    {
        int[] weighed = [.. free.Union(usable.Where(column => TimeTitles.IsTimeLike(Layout.Title(column))))];
        int[] clocks = [.. weighed.Where(IsClock).Take(4)];
        List<(int, StampPart)[]> dates =
        [
            .. weighed
                .Where(IsDate)
                .Take(4)
                .Select(column =>
                    ((int, StampPart)[])[(column, Single(column).Recipe.Parts[0].Part is var part && part == Whole ? Date : part)]
                ),
        ];
        if (
            keys.DateFormat is not null
            && weighed
                .SelectMany(first => weighed.Where(second => Math.Abs(second - first) == 1).Select(second => Formatted([first, second])))
                .FirstOrDefault(pair => pair is { Values.IsReadable: true })
                is { } formatted
        )
            return [formatted];
        if (TitledDate(usable) is { Length: > 0 } titled)
            dates.Add(titled);
        List<TriedStamps> groups = [];
        foreach ((int Column, StampPart Part)[] date in dates.Append([]))
        {
            IEnumerable<(int, StampPart)[]> ends = clocks
                .Select(column => ((int, StampPart)[])[(column, Clock)])
                .Append(TitledClock([.. usable.Except(date.Select(part => part.Column))]))
                .Append([]);
            groups.AddRange(
                ends.Where(end =>
                        date.Length + end.Length > 1
                        && !(date is [(_, Year), (_, Month)] && end.Length > 0)
                        && !end.Any(part => date.Any(other => other.Column == part.Item1))
                    )
                    .Select(end => sample.Try(Recipe([.. date, .. end])))
                    .Where(group => group.Values.IsReadable)
            );
            if (date is not ([] or [(_, Year), (_, Month)]) && Best(Extended(date, free, isDateProven: true)) is { } proven)
                groups.Add(proven);
        }

        if (dates.Count == 0)
            groups.AddRange(free.Where(IsYear).Take(4).Select(year => Best(AroundYear(year, free))).OfType<TriedStamps>());
        return groups;
    }

    private static StampRecipe Recipe(IEnumerable<(int Column, StampPart Part)> parts) => new([.. parts.OrderBy(part => part.Part)]);

    /// <summary>The one that tells the most rows apart. An even log has no use for more parts than that needs; an uneven one has them all.</summary>
    private static TriedStamps? Best(IEnumerable<TriedStamps> clocks) =>
        clocks
            .OrderBy(clock =>
                (
                    clock.Values.Ties,
                    !clock.Values.IsEven,
                    clock.Values.UnevenSteps > 0 && clock.Values.IsEven,
                    (clock.Values.IsEven ? 1 : -1) * clock.Recipe.Parts.Length
                )
            )
            .FirstOrDefault();

    private TriedStamps? Formatted(int[] columns)
    {
        if (keys.DateFormat is null)
            return null;

        // A format is for text. A workbook's or a Parquet file's own stamps need none.
        TriedStamps clock = sample.Try(new([.. columns.Select(column => (column, Whole))]) { Format = keys.DateFormat });
        bool isTyped =
            sample.Rows is [not TextRow, ..] && DateText.TryParse(sample.FirstCell(columns[0]), out DateText stamp) && stamp.IsPlain;
        return isTyped && !clock.Values.IsReadable ? null : clock;
    }

    private TriedStamps Unpacked(int column)
    {
        if (Formatted([column]) is { } formatted)
            return formatted;
        TriedStamps plain = sample.Try(new((column, Whole)));
        (string title, string first) = (Layout.Title(column), sample.FirstCell(column));
        if (
            !plain.Values.IsNumber
            || !NumberText.IsDigits(first)
            || keys.StampUnit is not null
            || (sample.UnitOf(column) is not null && !TimeTitles.MentionsDate(title) && !TimeTitles.Spells(title, "hhmm"))
        )
            return plain;

        // Eight digits can be a date by chance, but hardly in three rows running.
        (bool isDateTitle, bool hasCentury) = (TimeTitles.MentionsDate(title), first is ['1', '8' or '9', ..] or ['2', '0', ..]);
        bool isOneLength = sample.Cells(column).Where(cell => NumberText.IsDigits(cell)).All(cell => cell.Length == first.Length);
        if (
            isOneLength
            && (first is ['1', '9', ..] or ['2', '0', ..] || (hasCentury && isDateTitle && first.Length != 10))
            && first.Length is 8 or 10 or 12 or 14 or 17
            && (isDateTitle || first.Length > 8 || plain.Values.Steps > 1)
            && sample.Try(plain.Recipe with { IsPacked = true }) is { Values.IsReadable: true } dated
            && (isDateTitle || dated.Values.Readable >= 0.97 * plain.Values.Readable)
        )
            return dated;
        (StampPart Part, string Pattern, bool Fits)[] others =
        [
            (YearAndMonth, "yyyymm", isOneLength && hasCentury && first.Length == 6),
            (YearAndDay, "yyyyddd", isOneLength && hasCentury && first.Length == 7),
            (DateWithoutCentury, "yymmdd", isOneLength && first.Length is 6 or 8 or 10 or 12),
            (HourToSecond, "hhmmss", first.Length <= 6),
            (HourAndMinute, "hhmm", first.Length <= 4),
        ];
        return others
            .Where(other => other.Fits && (isDateTitle || plain.Values.UnevenSteps > 0 || TimeTitles.Spells(title, other.Pattern)))
            .Select(other => (other.Part, IsSpelt: TimeTitles.Spells(title, other.Pattern), Clock: sample.Try(new((column, other.Part)))))
            .Where(other =>
                other.Clock.Values.Readable == plain.Values.Readable && (other.IsSpelt || IsProven(other.Clock.Values, other.Part >= Clock))
            )
            .Select(other => other.Clock)
            .FirstOrDefault(plain);

        // As a number such a stamp leaps at each carry, from 1059 to 1100, where as a time it goes on evenly.
        bool IsProven(StampEvidence values, bool isClock) =>
            values.IsEven
            && values.Falls == 0
            && (
                (isDateTitle && !isClock)
                || plain.Values.UnevenSteps - values.UnevenSteps
                    >= (isOneLength && (first.Length >= 4 && (first[0] == '0' || TimeTitles.IsTimeLike(title) || !isClock)) ? 1 : 2)
            );
    }

    private bool IsYear(int column) =>
        NumberText.Value(sample.FirstCell(column)) is >= 1800 and < 2200 and var year && year == Math.Floor(year);

    private bool IsDate(int column) =>
        (!NumberText.IsValue(sample.FirstCell(column)) || sample.FirstCell(column).Length is >= 6 and <= 8)
        && (DateText.TryParse(sample.FirstCell(column), out _) || NumberText.IsDigits(sample.FirstCell(column)))
        && Single(column).Values is { HasDate: true, IsAllMidnight: true };

    private bool IsClock(int column) =>
        DateText.TryParse(sample.FirstCell(column), out DateText stamp)
        && stamp.HasClock
        && (!stamp.HasDate || StampCells.IsOnDayZero(sample.FirstCell(column)));

    private bool IsTitled(int column, StampPart part) =>
        part switch
        {
            DayOfYear => TimeTitles.IsDayOfYear(Layout.Title(column)),
            HourAndMinute => TimeTitles.Spells(Layout.Title(column), "hhmm") && !IsTitled(column, HourToSecond),
            HourToSecond => TimeTitles.Spells(Layout.Title(column), "hhmmss"),
            _ => Array.IndexOf(CalendarParts, part) is >= 0 and var index && TimeTitles.IsCalendarPart(Layout.Title(column), index),
        };

    private (int Column, StampPart Part)[] TitledDate(int[] usable) =>
        DateShapes
            .Where(shape => shape is not ([] or [Date]))
            .Select(shape =>
                shape.Select(part => (Column: usable.FirstOrDefault(column => IsTitled(column, part), -1), Part: part)).ToArray()
            )
            .FirstOrDefault(parts => parts.All(part => part.Column >= 0), []);

    /// <summary>The columns titled as the hour and each smaller part, as far as they go. "hr" may be a heart rate and "min" a minimum.</summary>
    private (int Column, StampPart Part)[] TitledClock(int[] usable)
    {
        bool IsAtMost(int column, int most) =>
            NumberText.Value(sample.FirstCell(column)) is { } value ? value <= most : most == 24 && IsClock(column);
        bool Follows(int column, StampPart part) =>
            usable.Contains(column)
            && IsTitled(column, part)
            && IsAtMost(column, 60)
            && ColumnNames.Loose(Layout.Title(column + 1)) != "MAX";
        foreach (int column in usable)
        {
            if (IsTitled(column, Clock) && IsAtMost(column, 24))
                return
                [
                    (column, Clock),
                    .. ((StampPart[])[Minute, Second])
                        .Select((part, index) => (column + 1 + index, part))
                        .TakeWhile(next => Follows(next.Item1, next.part)),
                ];
            if (
                ClockShapes.FirstOrDefault(shape =>
                    shape is [HourAndMinute or HourToSecond] && IsTitled(column, shape[0]) && !IsClock(column)
                )
                is [var packed]
            )
                return
                [
                    (column, packed),
                    .. packed == HourAndMinute && Follows(column + 1, Second) ? [(column + 1, Second)] : ((int, StampPart)[])[],
                ];
        }

        return [];
    }

    /// <summary>The dates that a column of years makes with its neighbours, with and without a time of day.</summary>
    private IEnumerable<TriedStamps> AroundYear(int year, int[] free)
    {
        // In a log of a row a year, what stands beside the year is no part of the date.
        StampEvidence years = Single(year).Values;
        if (years.Steps > 0 && years.TiedShare < 0.5)
            return [];

        // Some logs give the day of the year and then the month and day as well.
        (int Column, StampPart Part)[][] dates =
        [
            .. DateShapes
                .Where(shape => shape.Contains(Year))
                .Select(shape => shape.Select((part, index) => (year + index - Array.IndexOf(shape, Year), part)).ToArray()),
            [(year, Year), (year + 2, Month), (year + 3, Day)],
        ];
        return from date in dates
            where date.All(part => free.Contains(part.Column))
            let alone = sample.Try(Recipe(date))
            where alone.Values is { IsReadable: true, IsInOrder: true }
            let isUsual = date is [(_, Year), (_, Month), (_, Day)]
            from clock in (date is [_, (_, Month)] ? [] : Extended(date, free, isDateProven: false)).Prepend(alone)
            where clock != alone || alone.Values.IsEven || (isUsual && alone.Values.Rises > 2)
            select clock;
    }

    /// <summary>A date with each time of day that the numbers in the next columns, or in one titled as a time, prove to be.</summary>
    private IEnumerable<TriedStamps> Extended((int Column, StampPart Part)[] date, int[] free, bool isDateProven)
    {
        StampEvidence days = sample.Try(Recipe(date)).Values;
        int next = date.Max(part => part.Column) + 1;
        if (date is not [(_, DayOfYear)] && days.Steps > 0 && days.Ties == 0)
            return [];
        return from start in free.Where(column => column == next || TimeTitles.IsTimeLike(Layout.Title(column))).Take(4)
            from shape in ClockShapes.Skip(1)
            let parts = shape.Select((part, index) => (Column: start + index, Part: part)).ToArray()
            where parts.All(part => free.Contains(part.Column) && !date.Any(other => other.Column == part.Column))
            let clock = sample.Try(Recipe([.. date, .. parts]))
            where
                clock.Values.Readable > 0
                && clock.Values.Readable >= days.Readable
                && clock.Values.IsReadable
                && IsProven(clock.Values, parts)
            select clock;

        bool IsProven(StampEvidence values, (int Column, StampPart Part)[] parts)
        {
            bool isUntitled = parts.All(part => Layout.Title(part.Column).Length == 0),
                isUsualOrder =
                    isUntitled
                    && parts[0].Part == Clock
                    && (date is [(_, Year), (_, Month), (_, Day)] || (parts.Length > 1 && isDateProven));
            if (IsClock(parts[0].Column))
                return !isDateProven;
            if (values.Steps == 0 || !values.IsEven)
                return isUsualOrder
                    && values.Falls == 0
                    && values.Ties == 0
                    && parts.All(part => part.Part == Second || NumberText.IsDigits(sample.FirstCell(part.Column)));

            // Within one day a column that rises evenly may be anything, unless it carries as a clock does.
            StampEvidence own = sample.Try(new((parts[0].Column, Whole))).Values;
            return values.IsInOrder
                && values.TiedShare <= Math.Max(0, (date is [(_, DayOfYear)] ? 1 : days.TiedShare) - 0.25)
                && (
                    isUsualOrder
                    || own.Falls > 0
                    || own.UnevenSteps > values.UnevenSteps
                    || parts.Length > 1
                    || IsWrittenAsClock(parts[0].Column)
                );
        }
    }

    private bool IsWrittenAsClock(int column) => sample.Cells(column).Any(cell => cell is ['0', _, _, _, ..] && NumberText.IsDigits(cell));
}
