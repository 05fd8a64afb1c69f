namespace Kalmar.Files;

/// <summary>The time from one stamp to the next, where the stamps leave something out: the date, the year, or the true year.</summary>
internal static class StampSteps
{
    private const int Day = DateText.SecondsInDay;

    /// <summary>How many midnights lie between two clock times: a long step back is one, and a step forward of nearly a day undoes one.</summary>
    public static int Midnights(decimal before, decimal now) =>
        before >= Day || now < 0 ? 0
        : now - before < -Day / 2 ? 1
        : now - before > Day - 7200 && now < Day ? -1
        : 0;

    /// <summary>The same for new years, between the months of two dates without one.</summary>
    public static int NewYears(int monthBefore, int month) =>
        month - monthBefore < -6 ? 1
        : month - monthBefore > 10 ? -1
        : 0;

    /// <summary>The seconds between two stamps of one kind on their own clock, or null if one is no day in this order.</summary>
    /// <param name="before">The earlier in the file.</param>
    /// <param name="now">The later.</param>
    /// <param name="order">The order of their dates' numbers.</param>
    /// <param name="lastStep">The step before this one, or 0.</param>
    public static decimal? Between(in DateText before, in DateText now, DateOrder order, decimal lastStep) =>
        now.Local(order) - before.Local(order) is not { } step ? null
        : !now.HasDate ? step + Midnights(before.Clock, now.Clock) * Day
        : now.IsYearless || IsSpliced(before, now, order, lastStep) ? WithoutYears(before, now, order)
        : step;

    /// <summary>Whether a month of another year carries on from the last without a gap, as in the weather of a typical year.</summary>
    public static bool IsSpliced(in DateText before, in DateText now, DateOrder order, decimal lastStep) =>
        lastStep <= Day
        && Math.Abs(now.Local(order) - before.Local(order) ?? 0) > 300 * Day
        && WithoutYears(before, now, order) is > 0 and var step
        && step <= (lastStep > 0 ? lastStep : 3600)
        && (Date(before, order).Month != Date(now, order).Month || Date(now, order).Day == 1);

    public static DateOnly Date(in DateText stamp, DateOrder order) => DateOnly.FromDayNumber(stamp.Day(order)!.Value);

    private static decimal WithoutYears(in DateText before, in DateText now, DateOrder order)
    {
        (DateOnly first, DateOnly second) = (Date(before, order), Date(now, order));
        int year = first is { Month: 2, Day: 29 } || second is { Month: 2, Day: 29 } ? DateText.AnyYear : DateText.AnyYear + 1;
        int days = new DateOnly(year, second.Month, second.Day).DayNumber - new DateOnly(year, first.Month, first.Day).DayNumber;
        return (days + 365m * NewYears(first.Month, second.Month)) * Day + now.Clock - before.Clock;
    }
}
