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

    /// <summary>Takes in a row's inputs and readings.</summary>
    public void Add(double time, double[] cells, int line)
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
            (count.Filled, count.Time, count.Value) = (count.Filled + 1, time, cells[channel]);
        }
    }

    public IEnumerable<KalmarWarning?> Warnings() =>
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

    private struct Count
    {
        public long Filled;
        public long Repeats;
        public long Resets;
        public int FirstReset;
        public double Time;
        public double Value;
    }
}
