namespace Kalmar;

/// <summary>One input as a function of time: its hold, its stamp, its delay and its empty cells.</summary>
internal sealed class InputTrack(RowTable table, int index, CompiledInput input)
{
    private readonly RowTable log = table.Log;

    // In the whole log: the last filled row at or before the one last asked for, and the next filled row; a sparse column is scanned once.
    private int before;
    private int after;

    // The first row that had not begun to act at the instant last asked for.
    private int waiting;

    private double[] Values => log.InputValues(index);

    /// <summary>Forgets what it has looked up, because the table has changed.</summary>
    public void Reset() => before = after = waiting = 0;

    /// <summary>The value and slope with which it acts just after an instant. An impulse gives the amount that lands then.</summary>
    public (double Value, double Slope) After(Instant instant)
    {
        Seek(instant);
        return input.IsImpulse ? (Amount(instant), 0) : Between(waiting - 1, instant);
    }

    /// <summary>The value that a reading in this row sees: the row's own, or for a delayed input the one acting then.</summary>
    public double At(int row)
    {
        if (input.IsImpulse)
            return table.LogRow(row) is >= 0 and var logged && double.IsFinite(Values[logged]) ? Values[logged] : 0;
        var instant = new Instant(table.Times[row]);
        if (input.Delay == 0 && table.LogRow(row) is >= 0 and var own)
            return double.IsNaN(Values[own]) ? Seen(own, instant) : Values[own];
        Seek(instant);
        return Seen(waiting - 1, instant);
    }

    private double Amount(Instant instant)
    {
        double sum = 0;
        for (int row = waiting - 1; row >= 0 && !instant.IsAfter(Knot(row)); row--)
            sum += double.IsNaN(Values[row]) ? 0 : Values[row];
        return sum;
    }

    private double Seen(int row, Instant instant)
    {
        double value = Between(row, instant).Value;
        return before >= 0 && !instant.IsAfter(Knot(before)) ? Values[before] : value;
    }

    private Instant Knot(int row) => new(log.Times[row], input.Delay);

    private void Seek(Instant instant)
    {
        if (waiting < log.Count && !Knot(waiting).IsAfter(instant))
            waiting++;
        if ((waiting < log.Count && !Knot(waiting).IsAfter(instant)) || (waiting > 0 && Knot(waiting - 1).IsAfter(instant)))
            waiting = log.FirstAfter(instant, input.Delay);
    }

    private (double Value, double Slope) Between(int row, Instant instant)
    {
        double[] values = Values;
        if (row < before || (after >= 0 && row >= after))
            (before, after) = (log.Filled(values, row, -1), log.Filled(values, row + 1, 1));
        if (before < 0 || after < 0)
        {
            return before >= 0 || after >= 0
                ? (values[Math.Max(before, after)], 0)
                : throw new BadInputException($"the input {input.Name} has no value yet.");
        }

        if (!input.IsLinear || log.Times[after] == log.Times[before])
            return (values[input.StampedAtEnd ? after : before], 0);
        double slope = (values[after] - values[before]) / (log.Times[after] - log.Times[before]);
        return (values[before] + slope * (instant - Knot(before)), slope);
    }
}
