namespace Kalmar;

/// <summary>One input as a function of time: its hold, its stamp, its delay and its empty cells.</summary>
internal sealed class InputTrack(RowTable table, int index, CompiledInput input)
{
    // The last filled row at or before the one last asked for, and the next filled row; a sparse column is scanned once.
    private int before;
    private int after;

    // The first row that had not begun to act at the instant last asked for.
    private int waiting;

    private double[] Values => table.Input(index);

    /// <summary>Forgets what it has looked up, because the table has changed.</summary>
    public void Reset() => before = after = waiting = 0;

    /// <summary>The value and slope with which it acts just after an instant.</summary>
    public (double Value, double Slope) After(Instant instant)
    {
        Seek(instant);
        return Between(waiting - 1, instant);
    }

    /// <summary>The value that a reading in this row sees: the row's own, or for a delayed input the one acting then.</summary>
    public double At(int row)
    {
        var instant = new Instant(table.Times[row]);
        if (input.Delay == 0 && !double.IsNaN(Values[row]))
            return Values[row];
        if (input.Delay != 0)
        {
            Seek(instant);
            row = waiting - 1;
        }

        double value = Between(row, instant).Value;
        return before >= 0 && !instant.IsAfter(Knot(before)) ? Values[before] : value;
    }

    private Instant Knot(int row) => new(table.Times[row], input.Delay);

    private void Seek(Instant instant)
    {
        if (waiting < table.Count && !Knot(waiting).IsAfter(instant))
            waiting++;
        if ((waiting < table.Count && !Knot(waiting).IsAfter(instant)) || (waiting > 0 && Knot(waiting - 1).IsAfter(instant)))
            waiting = table.FirstAfter(instant, input.Delay);
    }

    private (double Value, double Slope) Between(int row, Instant instant)
    {
        double[] values = Values;
        if (row < before || (after >= 0 && row >= after))
            (before, after) = (table.Filled(values, row, -1), table.Filled(values, row + 1, 1));
        if (before < 0 || after < 0)
        {
            return before >= 0 || after >= 0
                ? (values[Math.Max(before, after)], 0)
                : throw new BadInputException($"the input {input.Name} has no value yet.");
        }

        if (!input.IsLinear || table.Times[after] == table.Times[before])
            return (values[input.StampedAtEnd ? after : before], 0);
        double slope = (values[after] - values[before]) / (table.Times[after] - table.Times[before]);
        return (values[before] + slope * (instant - Knot(before)), slope);
    }
}
