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
}
