namespace Kalmar;

/// <summary>
/// How far back a new cell can change the timeline. A linear input bends the line from its previous value, a window opens before
/// its row, and the first window borrows its length from the second. −∞ means that even the start may move.
/// </summary>
internal sealed class Reach(Equations equations, RowTable table, RowTiming timing)
{
    private readonly bool usesMarks =
        equations.Sampling == Sampling.Simplistic || equations.Sensors.Any(sensor => sensor.Window == WindowKind.Interval);
    private readonly bool lengthsVary = equations.Sensors.Any(sensor => sensor.Length.Uses(equations.IsInput));

    /// <summary>The earliest time that this input's value at a time can change.</summary>
    public double OfInput(int index, double time)
    {
        CompiledInput input = equations.Inputs[index];
        if (input.IsImpulse)
            return Math.Min(time, time + input.Delay);
        int before = table.Filled(table.InputValues(index), FirstAt(time) - 1, -1);
        double from =
            before < 0 ? double.NegativeInfinity
            : input.IsLinear || input.StampedAtEnd ? table.Times[before]
            : time;
        return Math.Min(time, from + input.Delay);
    }

    public double OfMark(double time) => usesMarks ? OfBound(table.Marks, time, 1) : time;

    /// <summary>The same for a reading, as far as can be known before it is in the table.</summary>
    public double OfReading(int sensor, double time) =>
        timing.Bounds(sensor) is { } bounds ? OfBound(bounds, time, 1)
        : !equations.Integrates(sensor) ? time
        : time
            - (
                double.IsNaN(timing.FixedLength(sensor))
                    ? 0
                    : RowTiming.ShareBefore(equations.Sensors[sensor].Stamp) * timing.FixedLength(sensor)
            );

    /// <summary>How much further back any change reaches because inputs set the lengths of windows.</summary>
    public double Margin => lengthsVary ? timing.Lead : 0;

    /// <summary>No change stamped at or after this time needs a checkpoint or a row from before the time that this gives.</summary>
    public double Horizon(double time)
    {
        double earliest = Math.Min(OfInputs(time), usesMarks ? OfBound(table.Marks, time, 2) : time);
        for (int sensor = 0; sensor < equations.Sensors.Length; sensor++)
            earliest = Math.Min(earliest, timing.Bounds(sensor) is { } bounds ? OfBound(bounds, time, 2) : OfReading(sensor, time));
        return earliest - 4 * Margin;
    }

    /// <summary>No row added in order at or after this time can change an estimate from before the time that this gives.</summary>
    /// <param name="time">The last row's time.</param>
    /// <param name="mayShareTime">Whether the next row may have that same time.</param>
    /// <param name="isStartKept">Whether the start is still within reach, so that a window could move it.</param>
    public double Settled(double time, bool mayShareTime, bool isStartKept)
    {
        // Opening a window changes no estimate, unless it moves the start.
        double next = mayShareTime ? time : time + 16 * new Instant(time, 1e-280).Slack,
            settled = OfInputs(next);
        if (equations.Sampling == Sampling.Simplistic)
            settled = Math.Min(settled, OfBound(table.Marks, next, 1));
        for (int sensor = 0; sensor < equations.Sensors.Length; sensor++)
        {
            double reach = OfReading(sensor, next) - Margin;
            bool awaitsBound = timing.Bounds(sensor) is not null && equations.Sensors[sensor].Stamp == Stamp.Start;
            bool mayMoveStart =
                isStartKept
                && equations.Sensors[sensor] is { Window: not WindowKind.None, Stamp: not Stamp.Start }
                && reach < timing.Start.Time - timing.Start.Slack;
            settled = Math.Min(
                settled,
                mayMoveStart ? double.NegativeInfinity
                    : awaitsBound ? reach
                    : settled
            );
        }

        return settled;
    }

    /// <summary>The first row at or after a time.</summary>
    public int FirstAt(double time)
    {
        int row = double.IsFinite(time) ? table.FirstAfter(new(time)) : 0;
        while (row > 0 && Instant.Coincide(table.Times[row - 1], time))
            row--;
        return row;
    }

    private double OfInputs(double time)
    {
        double earliest = time;
        for (int input = 0; input < equations.Inputs.Length; input++)
            earliest = Math.Min(earliest, OfInput(input, time));
        return earliest;
    }

    /// <summary>The time of the last or last but one filled cell before this time; −∞ unless there are two.</summary>
    private double OfBound(double[] bounds, double time, int back)
    {
        int last = table.Filled(bounds, FirstAt(time) - 1, -1),
            second = last < 0 ? -1 : table.Neighbour(bounds, last, -1);
        return second < 0 ? double.NegativeInfinity : table.Times[back == 1 ? last : second];
    }
}
