namespace Kalmar;

/// <summary>How a log writes its times, so that results can write them the same way.</summary>
internal class TimeStamps
{
    public static readonly TimeStamps Plain = new();

    /// <summary>The time column's title.</summary>
    public virtual string Title => "t";

    /// <summary>The text for a data row, or for a time between rows if the row is negative.</summary>
    public virtual string Text(int row, double time) => Words.Exact(time);

    /// <summary>Where a time lies on the log's own axis: its number, or its date and time of day.</summary>
    public virtual (double Number, DateTime? Date) Position(double time) => (time, null);

    /// <summary>
    /// What the log's own clock shows at a time, in the equations' unit. It counts from stamp 0 for numbers, from the first midnight
    /// for clock times, and from 1970-01-01 00:00 for dates, where it jumps as summer time begins and ends.
    /// </summary>
    public virtual double OnOwnClock(double time) => time;

    /// <summary>The time of a stamp that the user wrote, or null if it means nothing for this log.</summary>
    /// <exception cref="BadInputException">It is not written like the log's own.</exception>
    public virtual double? TimeOf(string stamp, ModelDefinition model) =>
        !UserText.TryParseNumber(stamp, out double time) ? null
        : model is { Layout.StampUnit: { } from, TimeUnit: { } unit } ? from.Convert(time, unit)
        : time;

    /// <summary>The time so many steps after another. Steps of whole days keep the time of day when the clocks change.</summary>
    public virtual double After(double time, int steps, double step) => time + steps * step;

    /// <summary>The stamps of some of the rows.</summary>
    public virtual TimeStamps Part(int[] rows) => this;
}
