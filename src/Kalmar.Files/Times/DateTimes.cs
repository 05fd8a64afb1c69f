using System.Globalization;

namespace Kalmar.Files;

/// <summary>What a file cannot tell about its own dates, and another can.</summary>
/// <param name="Order">The order of day and month.</param>
/// <param name="Year">The year of the first row, for stamps that lack one.</param>
internal sealed record DateSetting(DateOrder? Order = null, int? Year = null);

/// <summary>Stamps that are dates or clock times. Keys are seconds, in UTC if an offset or a zone says how to get there.</summary>
internal sealed class DateTimes : TimeColumn
{
    private const int Day = DateText.SecondsInDay;

    // A step longer than this may only be a change of year.
    private const int Leap = 300 * Day;

    private readonly string? pattern;
    private readonly TimeZones? zone;
    private readonly DateText sample;
    private readonly DateOrder order;

    // All rows lie in one day, such as 01/02/2024. Their times are known, but not which day it is.
    private readonly bool isOrderOpen;
    private readonly int? borrowedYear;
    private DateStyle? style;

    // The year in which the first row was put, if the stamps have no year or not a true one.
    private int? firstYear;

    /// <param name="texts">The stamps.</param>
    /// <param name="lines">Their lines.</param>
    /// <param name="file">Their file.</param>
    /// <param name="layout">The format and the zone.</param>
    /// <param name="setting">What the files that this one is joined to say about its dates.</param>
    public DateTimes(TextColumn texts, int[] lines, string file, DataLayout layout, DateSetting? setting = null)
        : base(texts, lines, file)
    {
        (pattern, borrowedYear) = (layout.DateFormat, setting?.Year);
        sample = Parse(0);
        zone = layout.Zone is null || !sample.HasDate || (sample.IsYearless && borrowedYear is null) ? null : new(layout.Zone);
        (order, isOrderOpen) = setting?.Order is { } known
            ? (known, false)
            : DateOrders.Choose(texts.Count, Parse, zone is not null || setting is not null, (row, swaps) =>
                swaps is null
                    ? Error(row, "is not a day that exists, in the order of day and month that the other rows use.")
                    : Open(swaps.Value, "no row settles it")
            );
    }

    /// <summary>The order of day and month, if the stamps leave that to be settled.</summary>
    public DateOrder? Order => sample.IsPlain ? null : order;

    /// <summary>Whether the stamps have no year, or not a true one. Known once the keys have been made.</summary>
    public bool LacksYears => firstYear is not null;

    public override TimeAxis Axis =>
        !sample.HasDate ? TimeAxis.Numbers
        : zone is null && sample.Offset is null ? TimeAxis.Local
        : TimeAxis.Universal;

    public override string Style =>
        !sample.HasDate ? "clock times"
        : LacksYears
            ? sample.IsYearless ? "dates with no year"
                : "dates of a typical year, whose months come from different years"
        : pattern is not null ? $"dates as {pattern}"
        : sample.IsPlain ? "dates"
        : isOrderOpen ? "dates whose order of day and month makes no difference"
        : order switch
        {
            DateOrder.DayMonthYear => "dates, day first",
            DateOrder.MonthDayYear => "dates, month first",
            _ => "dates, year first",
        };

    public override TimeUnit Unit => TimeUnit.Second;

    public override decimal[] Keys(int[] rows, List<KalmarWarning> warnings)
    {
        var keys = new decimal[rows.Length];
        var offsets = new int?[zone is null && sample.Offset is null ? 0 : rows.Length];
        (DateText before, int days) = (default, 0);
        (int splices, int backward, int otherLeaps) = (0, 0, 0);
        for (int index = 0; index < rows.Length; index++)
        {
            DateText stamp = Checked(rows[index]);
            days += !stamp.HasDate && index > 0 ? StampSteps.Midnights(before.Clock, stamp.Clock) : 0;
            keys[index] = stamp.Local(order) ?? throw Error(rows[index], "is not a day or a time that exists.");
            if (days != 0)
                keys[index] += (long)days * Day;
            if (offsets.Length > 0)
                offsets[index] = stamp.Offset;
            if (index > 0 && !stamp.HasDateOf(before) && keys[index] - keys[index - 1] is (< -Leap or > Leap) and var step)
                (splices, backward, otherLeaps) = StampSteps.IsSpliced(before, stamp, order, StepBefore(keys, index))
                    ? (splices + 1, backward + (step < 0 ? 1 : 0), otherLeaps)
                    : (splices, backward, otherLeaps + 1);

            before = stamp;
        }

        if (sample.IsYearless || (splices > 0 && otherLeaps == 0))
            PutInOneYear(rows, keys);
        if (!sample.IsYearless && splices > 0 && otherLeaps + backward == 0)
            warnings.Add(
                new(
                    "typical-year",
                    $"{File}: the months follow on from each other but are of different years, and were read as one typical year. If years did pass between them, put each in a file of its own and join those with --with."
                )
            );
        if (offsets.Length > 0)
            MakeUniversal(rows, keys, offsets, warnings);
        return keys;
    }

    public override KalmarWarning? ClockChange(int[] rows, decimal[] keys)
    {
        if (Axis != TimeAxis.Local || LacksYears || isOrderOpen)
            return null;

        // Where rows often share a time, one more that does says nothing.
        decimal[] steps =
        [
            .. Enumerable.Range(1, Math.Clamp(keys.Length - 1, 0, 1000)).Select(index => keys[index] - keys[index - 1]).Order(),
        ];
        decimal usual = steps.Length == 0 ? 0 : steps[steps.Length / 2];
        bool sharesTimes = usual == 0;
        usual = sharesTimes ? steps.Where(step => step != 0).OrderBy(Math.Abs).FirstOrDefault() : usual;
        bool isNewestFirst = usual < 0;
        for (int index = 1; index < keys.Length; index++)
        {
            (decimal before, decimal now, int row) = isNewestFirst
                ? (keys[index], keys[index - 1], rows[index - 1])
                : (keys[index - 1], keys[index], rows[index]);
            decimal step = now - before;
            if (
                ClockChanges.IsOdd(step)
                && !(sharesTimes && step == 0)
                && ClockChanges.Between(before, now, Math.Abs(usual), Place(row)) is { } warning
            )
                return warning;
        }

        return null;
    }

    public override bool IsRepeated(int row) =>
        zone is not null && Parse(row) is { Offset: null } stamp && zone.IsRepeated(stamp.Local(order)!.Value);

    public override Func<int, int> Comparison(string bound, bool isLast, int[] rows, decimal[] keys)
    {
        (DateText limit, decimal local) = Given(bound, rows[0]);
        if (!limit.HasDate)
        {
            // A clock time before the first row's means the next day, if the log gets that far.
            decimal key = local - (limit.Offset ?? sample.Offset ?? 0);
            key += key < keys.Min() && keys.Max() >= Day && (isLast || key + Day <= keys.Max()) ? Day : 0;
            return index => keys[index].CompareTo(key);
        }

        // The same goes for a date in a log without years.
        if (firstYear is { } year)
            local =
                InYear(limit, year) is var early
                && early + Day <= keys.Min()
                && InYear(limit, year + 1) is var late
                && late <= keys.Max() + Day
                    ? late
                    : early;
        DateTime date = DateStyle.ToDate(local);
        bool coversDay = isLast && !limit.HasClock;
        local += coversDay ? (limit.IsMonth ? DateTime.DaysInMonth(date.Year, date.Month) : 1) * Day - 1e-12m : 0;
        return limit.Offset is { } offset && Axis == TimeAxis.Universal
            ? index => keys[index].CompareTo(local - offset)
            : index =>
                (keys[index] + (Axis == TimeAxis.Local ? 0 : Parse(rows[index]).Offset ?? zone!.OffsetAt(keys[index]))) is var own
                // A row stamped 24:00 belongs to the day that it ends.
                && coversDay
                && own - local is > 0 and < 1e-6m
                && Parse(rows[index]).Clock == Day
                    ? 0
                    : own.CompareTo(local);
    }

    public override decimal KeyOf(string stamp, int firstRow)
    {
        (DateText given, decimal local) = Given(stamp, firstRow);
        if (!given.HasDate)
            return local - (given.Offset ?? sample.Offset ?? 0);
        if (firstYear is { } year)
            local = InYear(given, year);
        return Axis == TimeAxis.Local
            ? local
            : local - (given.Offset ?? zone?.Offsets(local)?.Item1 ?? Parse(firstRow).Offset ?? zone!.OffsetAt(local));
    }

    /// <summary>A stamp that the user gave, and its seconds on the local clock.</summary>
    private (DateText Stamp, decimal Local) Given(string bound, int firstRow)
    {
        bool isOwnStyle = pattern is not null && DatePattern.TryParse(bound, pattern, out _);
        if (
            !DatePattern.TryParse(bound, isOwnStyle ? pattern : null, out DateText limit)
            || limit.HasDate != sample.HasDate
            || (!limit.IsPlain && sample.IsPlain)
            || (limit.IsYearless && !LacksYears)
            || limit.Local(order) is not { } local
        )
            throw new BadInputException(
                $"{Words.Quote(bound)} is not a time like the log's, such as {Words.Quote(Texts[firstRow])}{(sample.HasDate ? ", or an ISO date such as 2024-10-26" : "")}."
            );
        if (isOrderOpen && (limit.IsPlain || limit.Day(order) != sample.Day(order)))
            throw Open(true, $"{Words.Quote(bound)} cannot be placed without knowing");
        return (limit, local);
    }

    public override string Write(decimal key, int nearRow)
    {
        int offset = OffsetAt(key, nearRow);
        if (isOrderOpen && Math.Floor((key + offset) / Day) != sample.Day(order))
            throw Open(true, "the next day cannot be written without knowing");
        style ??= pattern is null ? new(Texts[0].ToString(), sample, order) : new("0001-01-01 00:00:00", sample, order);
        if (zone?.IsRepeated(Math.Round(key + offset, 6)) == true)
            return style.Write(key + offset, offset, showsOffset: true);
        if (
            pattern is not null
            && sample.HasDate
            && new DateTimeOffset(
                DateStyle.ToDate(key + offset).Ticks,
                TimeSpan.FromMinutes(sample.Offset is null ? 0 : offset / 60)
            ).ToString(pattern, CultureInfo.InvariantCulture)
                is var text
            && DatePattern.TryParse(text, pattern, out DateText back)
            && (back.IsYearless ? (back.Clock - Math.Round(key + offset, 6)) % Day == 0 : back.Local(order) == Math.Round(key + offset, 6))
        )
            return text;
        if (!sample.HasDate && (key >= Day ? Parse(Texts.Count - 1).Clock >= Day : key < 0 && sample.Clock < 0))
            return DateStyle.Elapsed(Math.Round(key, 6));
        return style.Write(sample.HasDate ? key + offset : ((key + offset) % Day + Day) % Day, offset);
    }

    public override (double Number, DateTime? Date) Position(decimal key, int nearRow) =>
        (
            (double)key,
            sample.HasDate && !isOrderOpen
                ? DateStyle.ToDate(key + (sample.Offset ?? zone?.OffsetAt(sample.Local(order)!.Value) ?? 0))
                : null
        );

    public override DateTime? Timestamp(decimal key) =>
        sample.HasDate && !isOrderOpen && (!sample.IsYearless || borrowedYear is not null)
            ? DateTime.SpecifyKind(DateStyle.ToDate(key), Axis == TimeAxis.Universal ? DateTimeKind.Utc : DateTimeKind.Unspecified)
            : null;

    public override decimal OnOwnClock(decimal key, int nearRow) => key + OffsetAt(key, nearRow) - (sample.HasDate ? UnixEpoch : 0);

    public override decimal? DaysLater(decimal key, int steps, double step)
    {
        double days = Math.Round(step / Day);
        if (zone is null || !(days * steps is >= 1 and < 1e6) || !Instant.Coincide(days * Day, step))
            return null;
        key = Math.Round(key, 6);
        return zone.Universal(key + zone.OffsetAt(key) + (decimal)days * steps * Day);
    }

    /// <summary>The last ordinary step forward among the few rows before this one, or 0.</summary>
    private static decimal StepBefore(decimal[] keys, int index) =>
        Enumerable
            .Range(1, Math.Min(index - 1, 100))
            .Select(back => keys[index - back] - keys[index - back - 1])
            .FirstOrDefault(step => step is > 0 and <= Leap);

    private int OffsetAt(decimal key, int nearRow) => zone?.OffsetAt(key) ?? (sample.Offset is null ? 0 : Parse(nearRow).Offset ?? 0);

    private DateText Parse(int row) =>
        DatePattern.TryParse(Texts[row], pattern, out DateText stamp)
            ? stamp
            : throw Error(row, DatePattern.Unreadable(pattern)).Advising(pattern is null ? "time" : null);

    private DateText Checked(int row)
    {
        DateText stamp = Parse(row);
        bool isAlike = stamp.HasDate == sample.HasDate && stamp.IsYearless == sample.IsYearless;
        return isAlike && (zone is not null || stamp.Offset is null == sample.Offset is null)
            ? stamp
            : throw Error(
                    row,
                    $"is not written like the first, {Words.Quote(Texts[0])}.{(isAlike ? " If the stamps without an offset are local, set zone under [time]." : "")}"
                )
                .Advising(isAlike ? "time" : null);
    }

    private BadInputException Open(bool swapsDayAndMonth, string why) =>
        Error(0, DatePattern.Ambiguity(Texts[0].ToString(), sample, swapsDayAndMonth, why)).Advising("time");

    /// <summary>Seconds since year 1 began, with the stamp's month and day in another year. A 29 February that it lacks is 1 March.</summary>
    private decimal InYear(DateText stamp, int year)
    {
        DateOnly date = StampSteps.Date(stamp, order);
        return (new DateOnly(Math.Clamp(year, 2, 9998), date.Month, 1).DayNumber + date.Day - 1m) * Day + stamp.Clock;
    }

    /// <summary>Puts the rows in years that follow each other. February has a 29th only if a row shows one, or the year is known.</summary>
    private void PutInOneYear(int[] rows, decimal[] keys)
    {
        DateOnly[] dates = Array.ConvertAll(rows, row => StampSteps.Date(Parse(row), order));
        var years = new int[rows.Length];
        for (int index = 1; index < rows.Length; index++)
            years[index] = years[index - 1] + StampSteps.NewYears(dates[index - 1].Month, dates[index].Month);
        if (
            sample is { IsYearless: true, HasClock: false }
            && dates.Length > 1
            && dates.DistinctBy(date => date.Day).Count() <= 1 + years[^1]
            && dates[0].Month != dates[1].Month
        )
            throw Error(rows[0], "could be a month and a day, or a month and a year. Give its .NET pattern as format under [time].")
                .Advising("time");
        int leapDay = Array.FindIndex(dates, date => date is { Month: 2, Day: 29 });
        firstYear = borrowedYear ?? (leapDay >= 0 ? DateText.AnyYear + 4 - years[leapDay] : DateText.AnyYear + 1 - years.Min());
        if (leapDay >= 0 && !DateTime.IsLeapYear(Math.Clamp(firstYear.Value + years[leapDay], 1, 9999)))
            throw Error(rows[leapDay], "is not a day of the year that the other files are in.");
        for (int index = 0; index < rows.Length; index++)
            keys[index] = InYear(Parse(rows[index]), firstYear.Value + years[index]);
    }

    /// <summary>Takes each stamp's own offset off its key, or else the zone's.</summary>
    private void MakeUniversal(int[] rows, decimal[] keys, int?[] offsets, List<KalmarWarning> warnings)
    {
        var laterBy = new int[zone is null ? 0 : rows.Length];
        for (int index = 0; index < rows.Length; index++)
        {
            if (offsets[index] is { } offset)
                keys[index] -= offset;
            else if (zone!.Offsets(keys[index]) is var (first, last))
                (keys[index], laterBy[index]) = (keys[index] - first, first - last);
            else
                keys[index] = zone.Skipped(Parse(rows[index]), keys[index]) ?? throw Error(rows[index], TimeZones.SkippedReason);
        }

        RepeatedHour.Resolve(keys, laterBy, index =>
            warnings.Add(
                new(
                    "repeated-hour",
                    $"{Place(rows[index])}: this time occurs twice as the clocks go back, and the rows do not show which is meant. Took the first."
                )
            )
        );
    }
}
