namespace Kalmar;

/// <summary>What a user should know about how a model meets a log.</summary>
internal static class DataWarnings
{
    /// <summary>The dataset's own warnings, then gaps in its inputs and sensors whose windows are probably not what was meant.</summary>
    public static IEnumerable<KalmarWarning> Of(Model model, Dataset data)
    {
        var table = RowTable.Bind(model, data);
        string where = data.File is null ? "" : $"{data.File}: ";
        List<KalmarWarning> warnings = [.. data.Warnings];
        foreach ((int index, CompiledInput input) in model.Equations.Inputs.Index())
        {
            if (table.Input(index).AsSpan().Count(double.NaN) is > 0 and var gaps)
                warnings.Add(InputGaps(data.File, input, gaps));
        }

        foreach ((int index, CompiledSensor sensor) in model.Equations.Sensors.Index())
        {
            int empty = table.Readings(index).AsSpan().Count(double.NaN);
            if (empty == table.Count)
                warnings.Add(new("no-readings", $"{where}the sensor {sensor.Name} has no reading in any row."));
            else if (sensor.Window == WindowKind.Interval && 2 * empty >= table.Count)
                warnings.Add(
                    new(
                        "sparse-interval",
                        $"{where}{sensor.Name} is empty in {empty} of {table.Count} rows, yet each reading is taken as the mean over one row's interval. If it is the mean since its own last reading, use average = \"between-readings\"."
                    )
                );
        }

        return warnings;
    }

    public static KalmarWarning InputGaps(string? file, CompiledInput input, long gaps) =>
        new(
            "input-gaps",
            $"{(file is null ? "" : $"{file}: ")}the input {input.Name} was {(input.IsLinear ? "interpolated" : "held")} over {Words.Count(gaps, "empty cell")}."
        );

    public static KalmarWarning Unpinned(string[] states) =>
        new(
            "unpinned",
            $"the readings do not pin down {Words.List(states)}, so there is no estimate. Give an initial value, or add a sensor that sees it."
        );
}
