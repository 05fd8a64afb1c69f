namespace Kalmar.Files;

/// <summary>One experiment's stamps as its file wrote them.</summary>
/// <param name="title">The time column's title.</param>
/// <param name="column">The file's stamps.</param>
/// <param name="fileRows">Each row's place in the column, or for a row of another file that of one near it.</param>
/// <param name="times">Each row's time in the equations' unit.</param>
/// <param name="origin">The key of time zero.</param>
/// <param name="keysInUnit">How many of the column's units make one of the equations'.</param>
internal sealed class FileStamps(string title, TimeColumn column, int[] fileRows, double[] times, decimal origin, double keysInUnit)
    : TimeStamps
{
    public override string Title => title;

    /// <summary>For a row of another file, its stamp, or "" if that file writes them in another style. Null for the others.</summary>
    public Func<int, string?>? ForeignText { get; init; }

    public override string Text(int row, double time) =>
        row >= 0 && column is not StepTimes && (ForeignText?.Invoke(row) ?? column.Texts[fileRows[row]].ToString()) is { Length: > 0 } text
            ? text
        : column is StepTimes ? Words.Number(time, 15)
        : column.Write(Key(time), Near(time));

    /// <summary>The date and time of day, in UTC if that is known, or null if the stamps are no dates.</summary>
    public DateTime? Timestamp(double time) => column.Timestamp(Key(time));

    public override (double Number, DateTime? Date) Position(double time) => column.Position(Key(time), Near(time));

    public override double OnOwnClock(double time) => column.ToNumber(column.OnOwnClock(Key(time), Near(time))) / keysInUnit;

    public override double? TimeOf(string stamp, ModelDefinition model) =>
        column.ToNumber(column.KeyOf(stamp, fileRows[0]) - origin) / keysInUnit;

    public override double After(double time, int steps, double step) =>
        column.DaysLater(Key(time), steps, step * keysInUnit) is { } key ? column.ToNumber(key - origin) / keysInUnit : time + steps * step;

    public override TimeStamps Part(int[] rows) =>
        new FileStamps(title, column, Dataset.Pick(fileRows, rows), Dataset.Pick(times, rows), origin, keysInUnit)
        {
            ForeignText = ForeignText is { } text ? row => text(rows[row]) : null,
        };

    private decimal Key(double time) => origin + Math.Clamp(column.ToKey(time * keysInUnit), -1e28m, 1e28m);

    private int Near(double time) => fileRows[Array.BinarySearch(times, time) is var found && found >= 0 ? found : Math.Max(0, ~found - 1)];
}
