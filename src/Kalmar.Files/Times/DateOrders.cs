namespace Kalmar.Files;

/// <summary>Settles which of a date's numbers is the day. That is never guessed.</summary>
internal static class DateOrders
{
    /// <summary>The one order in which every date exists. If there are several, they must give the same times.</summary>
    /// <param name="count">The number of stamps.</param>
    /// <param name="parse">Gives one of them.</param>
    /// <param name="needsDay">Whether the day itself matters, and not only the times between rows.</param>
    /// <param name="refuse">Makes the error for a stamp: that it is no day, or else that the order is open between day and month or year.</param>
    /// <returns>The order, and whether all rows lie in one day that could be either of two.</returns>
    public static (DateOrder Order, bool IsOpen) Choose(
        int count,
        Func<int, DateText> parse,
        bool needsDay,
        Func<int, bool?, Exception> refuse
    )
    {
        DateText sample = parse(0);
        if (sample.IsPlain && parse(count - 1).IsPlain)
            return (DateOrder.YearMonthDay, false);
        DateOrder[] orders = Enum.GetValues<DateOrder>();
        (int Failures, int First, int Least, int Most)[] seen = [.. orders.Select(_ => (0, 0, int.MaxValue, 0))];
        (bool differs, DateText before) = (false, default);
        for (int row = 0; row < count; row++)
        {
            DateText stamp = parse(row);
            if (stamp.HasDateOf(before))
                continue;
            before = stamp;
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
            throw refuse(seen.MinBy(tally => tally.Failures).First, null);
        bool swaps = fitting.Contains(DateOrder.DayMonthYear) && fitting.Contains(DateOrder.MonthDayYear) && (differs || needsDay);
        if (
            swaps
            || (fitting is [not DateOrder.YearMonthDay, .., DateOrder.YearMonthDay] && Span(DateOrder.YearMonthDay) < Span(fitting[0]))
        )
            throw refuse(0, swaps);
        bool isOpen =
            fitting.Contains(DateOrder.MonthDayYear)
            && sample.Day(DateOrder.DayMonthYear) - sample.Day(DateOrder.MonthDayYear) is not (null or 0)
            && fitting.Contains(DateOrder.DayMonthYear);
        return (fitting.Contains(DateOrder.DayMonthYear) ? DateOrder.DayMonthYear : fitting[0], isOpen);
    }
}
