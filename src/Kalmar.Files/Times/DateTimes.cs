using System.Globalization;

namespace Kalmar.Files;

/// <summary>Stamps that are dates or clock times. Keys are seconds, in UTC if an offset or a zone says how to get there.</summary>
internal sealed class DateTimes : TimeColumn
{
    private const int Day = DateText.SecondsInDay;

    private readonly string? pattern;
    private readonly TimeZones? zone;
    private readonly DateText sample;
    private readonly DateOrder order;
    private DateStyle? style;

    // All rows lie in one day, such as 01/02/2024. Their times are known, but not which day it is.
    private bool isOrderOpen;

    public DateTimes(TextColumn texts, int[] lines, string file, DataLayout layout, DateOrder? known = null)
        : base(texts, lines, file)
    {
        (pattern, zone) = (layout.DateFormat, layout.Zone is null ? null : new(layout.Zone));
        sample = Parse(0);
        order = known ?? ChooseOrder();
    }

    public override string Style =>
        !sample.HasDate ? "clock times"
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

    /// <summary>A stamp taken apart by a .NET pattern if there is one, else by its looks.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, string? pattern, out DateText stamp)
    {
        if (pattern is null)
            return DateText.TryParse(text, out stamp, allowsDigitsAlone: true);

        // A pattern without a date or a year would otherwise take them from today.
        if (
            !pattern.AsSpan().ContainsAny("dMy")
            && DateTime.TryParseExact(
                text,
                pattern,
                CultureInfo.InvariantCulture,
                DateTimeStyles.NoCurrentDateDefault | DateTimeStyles.AdjustToUniversal,
                out DateTime clock
            )
        )
            return DateText.TryParse(clock.ToString("HH:mm:ss.fffffff", CultureInfo.InvariantCulture), out stamp);
        bool hasYear = pattern.Contains('y', StringComparison.Ordinal) || pattern.Length == 1;
        bool isRead = DateTimeOffset.TryParseExact(
            hasYear ? text : $"2000 {text}",
            hasYear ? pattern : $"yyyy {pattern}",
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal | DateTimeStyles.AllowWhiteSpaces,
            out DateTimeOffset date
        );
        stamp = DateText.From(date.DateTime, pattern.AsSpan().ContainsAny("zK") ? (int)date.Offset.TotalSeconds : null);

        // A time in the repeated hour is written as ISO with its offset, which no local pattern can hold.
        return isRead || (DateText.TryParse(text, out stamp) && stamp is { IsPlain: true, HasDate: true, Offset: not null });
    }

    /// <summary>Says why <see cref="TryParse"/> refused a stamp.</summary>
    public static string Unreadable(string? pattern) =>
        pattern is null
            ? "is not a number, a date or a clock time that can be read. Give its .NET pattern as format under [time]."
            : $"does not fit the format \"{pattern}\".";

    /// <summary>How many midnights lie between two clock times: a long step back is one, and a step forward of nearly a day undoes one.</summary>
    public static int Midnights(decimal before, decimal now) =>
        now - before < -Day / 2 ? 1
        : now - before > Day - 7200 && now < Day ? -1
        : 0;

    public override decimal[] Keys(int[] rows, List<KalmarWarning> warnings)
    {
        var keys = new decimal[rows.Length];
        var laterBy = new int[zone is null ? 0 : rows.Length];
        (decimal previous, int days) = (0, 0);
        foreach ((int index, int row) in rows.Index())
        {
            DateText stamp = Parse(row);
            decimal local = stamp.Local(order) ?? throw Error(row, "is not a day or a time that exists.");
            if (stamp.HasDate != sample.HasDate || (zone is null && stamp.Offset is null != sample.Offset is null))
                throw Error(
                    row,
                    $"is not written like the first, {Words.Quote(Texts[0])}.{(stamp.HasDate == sample.HasDate ? " If the stamps without an offset are local, set zone under [time]." : "")}"
                );
            days += !stamp.HasDate && index > 0 && previous < Day ? Midnights(previous, local) : 0;
            (keys[index], previous) = (local + (long)days * Day - (stamp.Offset ?? 0), local);
            if (zone is null || stamp.Offset is not null || !stamp.HasDate)
                continue;
            (int first, int last) = zone.Offsets(local)
                ?? throw Error(
                    row,
                    "does not exist in the model's zone: the clocks skip it. If the logger ignores summer time, remove zone."
                );
            (keys[index], laterBy[index]) = (local - first, first - last);
        }

        RepeatedHour.Resolve(keys, laterBy, index =>
            warnings.Add(
                new(
                    "repeated-hour",
                    $"{Place(rows[index])}: this time occurs twice as the clocks go back, and the rows do not show which is meant. Took the first."
                )
            )
        );
        return keys;
    }

    public override Func<int, int> Comparison(string bound, bool isLast, int[] rows, decimal[] keys)
    {
        bool isOwnStyle = pattern is not null && TryParse(bound, pattern, out _);
        if (
            !TryParse(bound, isOwnStyle ? pattern : null, out DateText limit)
            || limit.HasDate != sample.HasDate
            || (!limit.IsPlain && sample.IsPlain)
            || limit.Local(order) is not { } local
        )
            throw new BadInputException(
                $"{Words.Quote(bound)} is not a time like the log's, such as {Words.Quote(Texts[rows[0]])}{(sample.HasDate ? ", or an ISO date such as 2024-10-26" : "")}."
            );
        if (isOrderOpen && (limit.IsPlain || limit.Day(order) != sample.Day(order)))
            throw Error(0, Ambiguity(Texts[0].ToString(), sample, true, $"{Words.Quote(bound)} cannot be placed without knowing"));
        if (!limit.HasDate)
        {
            // A clock time before the first row's means the next day, if the log gets that far.
            decimal key = local - (limit.Offset ?? sample.Offset ?? 0);
            key += key < keys.Min() && keys.Max() >= Day && (isLast || key + Day <= keys.Max()) ? Day : 0;
            return index => keys[index].CompareTo(key);
        }

        DateTime date = DateStyle.ToDate(local);
        if (isLast && !limit.HasClock)
            local += (limit.IsMonth ? DateTime.DaysInMonth(date.Year, date.Month) : 1) * Day - 1e-12m;
        return limit.Offset is { } offset && (sample.Offset is not null || zone is not null)
            ? index => keys[index].CompareTo(local - offset)
            : index => Parse(rows[index]).Local(order)!.Value.CompareTo(local);
    }

    public override string Write(decimal key, int nearRow)
    {
        int offset = OffsetAt(key, nearRow);
        if (isOrderOpen && Math.Floor((key + offset) / Day) != sample.Day(order))
            throw Error(0, Ambiguity(Texts[0].ToString(), sample, true, "the next day cannot be written without knowing"));
        style ??= pattern is null ? new(Texts[0].ToString(), sample, order) : new("0001-01-01 00:00:00", sample, order);
        if (sample.HasDate && zone?.Offsets(Math.Round(key + offset, 6)) is var (first, last) && first != last)
            return style.Write(key + offset, offset, showsOffset: true);
        if (
            pattern is not null
            && sample.HasDate
            && new DateTimeOffset(
                DateStyle.ToDate(key + offset).Ticks,
                TimeSpan.FromMinutes(sample.Offset is null ? 0 : offset / 60)
            ).ToString(pattern, CultureInfo.InvariantCulture)
                is var text
            && TryParse(text, pattern, out DateText back)
            && back.Local(order) == Math.Round(key + offset, 6)
        )
            return text;
        if (!sample.HasDate && key >= Day && Parse(Texts.Count - 1).Clock >= Day)
            return FormattableString.Invariant($"{Math.Floor(key / 3600):0}{DateStyle.ToDate(key):\\:mm\\:ss.FFFFFF}");
        return style.Write(sample.HasDate ? key + offset : ((key + offset) % Day + Day) % Day, offset);
    }

    public override (double Number, DateTime? Date) Position(decimal key, int nearRow) =>
        (
            (double)key,
            sample.HasDate && !isOrderOpen
                ? DateStyle.ToDate(key + (Parse(0).Offset ?? zone?.OffsetAt(sample.Local(order)!.Value) ?? 0))
                : null
        );

    public override decimal OnOwnClock(decimal key, int nearRow) =>
        key + OffsetAt(key, nearRow) - (sample.HasDate ? DateTime.UnixEpoch.Ticks / TimeSpan.TicksPerSecond : 0);

    public override decimal? DaysLater(decimal key, int steps, double step)
    {
        double days = Math.Round(step / Day);
        if (zone is null || !sample.HasDate || !(days * steps is >= 1 and < 1e6) || !Instant.Coincide(days * Day, step))
            return null;
        key = Math.Round(key, 6);
        return zone.Universal(key + zone.OffsetAt(key) + (decimal)days * steps * Day);
    }

    private int OffsetAt(decimal key, int nearRow) => zone is not null && sample.HasDate ? zone.OffsetAt(key) : Parse(nearRow).Offset ?? 0;

    private DateText Parse(int row) => TryParse(Texts[row], pattern, out DateText stamp) ? stamp : throw Error(row, Unreadable(pattern));

    /// <summary>The one order in which every date exists. If there are several, they must give the same times.</summary>
    private DateOrder ChooseOrder()
    {
        if (sample.IsPlain && Parse(Texts.Count - 1).IsPlain)
            return DateOrder.YearMonthDay;
        DateOrder[] orders = Enum.GetValues<DateOrder>();
        (int Failures, int First, int Least, int Most)[] seen = [.. orders.Select(_ => (0, 0, int.MaxValue, 0))];
        bool differs = false;
        for (int row = 0; row < Texts.Count; row++)
        {
            DateText stamp = Parse(row);
            foreach (DateOrder candidate in stamp.HasDate ? orders : [])
            {
                ref (int Failures, int First, int Least, int Most) tally = ref seen[(int)candidate];
                tally = stamp.Day(candidate) is { } day
                    ? tally with
                    {
                        Least = Math.Min(tally.Least, day),
                        Most = Math.Max(tally.Most, day),
                    }
                    : tally with
                    {
                        Failures = tally.Failures + 1,
                        First = tally.Failures == 0 ? row : tally.First,
                    };
            }

            differs |=
                stamp.Day(DateOrder.DayMonthYear) - sample.Day(DateOrder.DayMonthYear)
                != stamp.Day(DateOrder.MonthDayYear) - sample.Day(DateOrder.MonthDayYear);
        }

        // Year first is taken only if nothing else fits, but it is not passed over if it makes the log shorter.
        int Span(DateOrder candidate) => seen[(int)candidate].Most - seen[(int)candidate].Least;
        DateOrder[] fitting =
        [
            .. orders
                .Reverse()
                .Where(candidate => seen[(int)candidate].Failures == 0)
                .OrderBy(candidate => candidate == DateOrder.YearMonthDay),
        ];
        if (fitting.Length == 0)
            throw Error(
                seen.MinBy(tally => tally.Failures).First,
                "is not a day that exists, in the order of day and month that the other rows use."
            );
        bool swaps = fitting.Contains(DateOrder.DayMonthYear) && fitting.Contains(DateOrder.MonthDayYear) && (differs || zone is not null);
        if (
            swaps
            || (fitting is [not DateOrder.YearMonthDay, .., DateOrder.YearMonthDay] && Span(DateOrder.YearMonthDay) < Span(fitting[0]))
        )
            throw Error(0, Ambiguity(Texts[0].ToString(), sample, swaps, "no row settles it"));
        isOrderOpen =
            fitting.Contains(DateOrder.MonthDayYear)
            && sample.Day(DateOrder.DayMonthYear) - sample.Day(DateOrder.MonthDayYear) is not (null or 0)
            && fitting.Contains(DateOrder.DayMonthYear);
        return fitting.Contains(DateOrder.DayMonthYear) ? DateOrder.DayMonthYear : fitting[0];
    }

    /// <summary>Says that a date's order is open, with the two patterns that would settle it.</summary>
    public static string Ambiguity(string text, DateText sample, bool swapsDayAndMonth, string why)
    {
        string year = sample.MayLeadWithShortYear ? "yy" : "yyyy";
        char mark = text.FirstOrDefault(letter => letter is '/' or '.' or '-', '/');
        bool hasNoon = text.EndsWith("M", StringComparison.OrdinalIgnoreCase);
        string clock = !sample.HasClock
            ? ""
            : $" {(hasNoon ? "h" : "H")}:mm{(text.Count(letter => letter == ':') > 1 ? ":ss" : "")}{(sample.Clock % 1 != 0 ? ".FFFFFFF" : "")}{(hasNoon ? " tt" : "")}";
        string other = swapsDayAndMonth ? $"M{mark}d{mark}{year}" : $"yy{mark}M{mark}d";
        return $"could begin with the day or the {(swapsDayAndMonth ? "month" : "year")}, and {why}. Under [time], set format = \"d{mark}M{mark}{year}{clock}\" or \"{other}{clock}\".";
    }
}
