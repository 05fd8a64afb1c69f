namespace Kalmar.Files;

/// <summary>Counts, as a pipe's rows go by, what a file's warnings are worked out from afterwards.</summary>
internal sealed class StreamTally(Model model, string file)
{
    private readonly Count[] counts = new Count[model.Inputs.Count + model.Sensors.Count];
    private readonly (string Name, bool IsCounter)[] channels =
    [
        .. model.Definition.Inputs.Select(input => (input.Name, input.IsCounter)),
        .. model.Definition.Sensors.Select(sensor => (sensor.Name, sensor.IsCounter)),
    ];
    private long rows;

    public void Add(RowBatch batch, int first, int count)
    {
        for (int row = first; row < first + count; row++)
            Add(batch.Times[row], batch.Cells(row, 1), batch.Head(row).Line);
    }

    /// <summary>The warnings that hold for any stretch of a log.</summary>
    public IEnumerable<KalmarWarning?> OfAnyRows() =>
        [
            counts.Select(count => LogDoubts.SharedTimes(file, count.Filled, count.Repeats)).FirstOrDefault(shared => shared is not null),
            .. model.Equations.Inputs.Select(
                (input, index) =>
                    counts[index].Filled < rows && DataWarnings.CanHaveGaps(model, index)
                        ? DataWarnings.InputGaps(file, input, rows - counts[index].Filled)
                        : null
            ),
            .. counts.Select(
                (count, index) =>
                    count.Resets > 0 ? DataWarnings.CounterResets($"{file}:{count.FirstReset}", channels[index].Name, count.Resets) : null
            ),
        ];

    /// <summary>All that a whole log's cells earn, in the order of a file's.</summary>
    /// <param name="columns">The inputs and sensors that are read from it, and not computed.</param>
    public IEnumerable<KalmarWarning?> OfWholeLog(IReadOnlyList<string> columns) =>
        [
            .. counts.Select(
                (count, channel) =>
                    columns.Contains(channels[channel].Name) ? LogDoubts.Sentinel(file, channels[channel].Name, count.Extremes) : null
            ),
            .. OfAnyRows(),
            .. model.Equations.Sensors.Select(
                (sensor, index) => DataWarnings.FewReadings(file, sensor, rows - counts[model.Inputs.Count + index].Filled, rows)
            ),
        ];

    private void Add(double time, ReadOnlySpan<double> cells, int line)
    {
        rows++;
        for (int channel = 0; channel < cells.Length; channel++)
        {
            if (double.IsNaN(cells[channel]))
                continue;
            ref Count count = ref counts[channel];
            count.Repeats += count.Filled > 0 && time == count.Time ? 1 : 0;
            if (channels[channel].IsCounter && count.Filled > 0 && cells[channel] < count.Value && count.Resets++ == 0)
                count.FirstReset = line;
            count.Extremes.Add(cells[channel]);
            (count.Filled, count.Time, count.Value) = (count.Filled + 1, time, cells[channel]);
        }
    }

    private struct Count
    {
        public long Filled;
        public long Repeats;
        public long Resets;
        public int FirstReset;
        public double Time;
        public double Value;
        public Extremes Extremes;
    }
}
