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
        if (RowTiming.StatedStart(model, data) is { } start && start.IsAfter(new(data.TimeArray[0])))
            warnings.Add(
                new(
                    "late-start",
                    $"{where}the start under [time] is after the first row{data.InExperiment}, so it has no effect and the initial values hold at that row, {data.TimeText(0)}. To leave out the earlier rows, use --from."
                )
            );
        foreach ((int index, CompiledInput input) in model.Equations.Inputs.Index())
        {
            if (CanHaveGaps(model, index) && Gaps(table.Log.Input(index), input.Name, data) is > 0 and var gaps)
                warnings.Add(InputGaps(data.File, input, gaps, data.InExperiment));
        }

        IEnumerable<(string Name, string? Column)> counters = model
            .Definition.Inputs.Where(input => input.IsCounter)
            .Select(input => (input.Name, input.Column))
            .Concat(model.Definition.Sensors.Where(sensor => sensor.IsCounter).Select(sensor => (sensor.Name, sensor.Column)));
        warnings.AddRange(counters.Select(counter => Resets(counter.Name, counter.Column, data)).OfType<KalmarWarning>());
        foreach ((int index, CompiledSensor sensor) in model.Equations.Sensors.Index())
        {
            int foreign = data.Presence.TryGetValue(sensor.Name, out double[]? presence) ? presence.AsSpan().Count(double.NaN) : 0;
            (int empty, int rows) = (table.Readings(index).AsSpan().Count(double.NaN) - foreign, table.Count - foreign);
            if (FewReadings(data.File, sensor, empty, rows, data.InExperiment) is { } few)
                warnings.Add(few);
        }

        return warnings;
    }

    /// <summary>A warning if a sensor has no reading, or too few for each to be the mean over one row.</summary>
    public static KalmarWarning? FewReadings(string? file, CompiledSensor sensor, long empty, long rows, string within = "")
    {
        string where = file is null ? "" : $"{file}: ";
        return empty == rows ? new("no-readings", $"{where}the sensor {sensor.Name} has no reading in any row{within}.")
            : sensor.Window == WindowKind.Interval && 2 * empty >= rows
                ? new(
                    "sparse-interval",
                    $"{where}{sensor.Name} is empty in {empty} of {rows} rows, yet each reading is taken as the mean over one row's interval. If it is the mean since its own last reading, use average = \"between-readings\"."
                )
            : null;
    }

    /// <summary>A counter loses nothing over an empty cell, and for an impulse it means that there is none.</summary>
    public static bool CanHaveGaps(Model model, int input) =>
        !model.Definition.Inputs[input].IsCounter && !model.Equations.Inputs[input].IsImpulse;

    public static KalmarWarning InputGaps(string? file, CompiledInput input, long gaps, string within = "") =>
        new(
            "input-gaps",
            $"{(file is null ? "" : $"{file}: ")}the input {input.Name} was {(input.IsLinear ? "interpolated" : "held")} over {Words.Count(gaps, "empty cell")}{within}."
        );

    public static KalmarWarning CounterResets(string place, string name, long resets) =>
        new(
            "counter-reset",
            $"{place}: the counter {name} falls{(resets > 1 ? $" here, and {Words.Count(resets, "time")} in all" : "")}. That was taken as a reset, so the stretch before it has no value."
        );

    public static KalmarWarning Unpinned(string[] states) =>
        new(
            "unpinned",
            $"the readings do not pin down {Words.List(states)}, so there is no estimate. Give an initial value, or add a sensor that sees it."
        );

    /// <summary>How many of an input's own cells are empty, from the first row that counts to the last.</summary>
    private static int Gaps(double[] cells, string name, Dataset data)
    {
        double[]? presence = data.Whole.Presence.GetValueOrDefault(name);
        (int first, int end) = data.WholeRows is { } rows ? (rows[0], rows[^1] + 1) : (0, data.Rows);
        return cells.AsSpan(first..end).Count(double.NaN) - (presence?.AsSpan(first..end).Count(double.NaN) ?? 0);
    }

    private static KalmarWarning? Resets(string name, string? column, Dataset data)
    {
        Dataset whole = data.Whole;
        List<int> resets = [];
        Counters.Rates(whole.TimeArray, (whole.Find(name) ?? whole.Find(column ?? name))!, resets.Add);
        resets.RemoveAll(row => whole.TimeArray[row] < data.TimeArray[0] || whole.TimeArray[row] > data.TimeArray[^1]);
        return resets is [var first, ..]
            ? CounterResets(
                whole.Lines is null ? $"at time {whole.TimeText(first)}" : $"{whole.RowFiles?[first] ?? whole.File}:{whole.Lines[first]}",
                name,
                resets.Count
            )
            : null;
    }
}
