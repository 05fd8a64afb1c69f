namespace Kalmar.Files;

/// <summary>The columns of a table of estimates, the same for a file and for a pipe.</summary>
internal static class EstimateTable
{
    /// <summary>X and X_sd for each state and quantity, then Y, Y_predicted, Y_predicted_sd and Y_residual for each sensor.</summary>
    /// <param name="model">The model.</param>
    /// <param name="state">Gives the cells by row of a state, or of a quantity, which are numbered on from them.</param>
    /// <param name="sensor">Gives a sensor's.</param>
    public static TableColumn[] Columns(
        Model model,
        Func<int, (Func<int, double> Mean, Func<int, double> Sd)> state,
        Func<int, (Func<int, double> Reading, Func<int, double> Predicted, Func<int, double> Sd)> sensor
    )
    {
        List<TableColumn> columns = [];
        foreach ((int index, string name) in model.States.Concat(model.Quantities).Index())
        {
            (Func<int, double> mean, Func<int, double> sd) = state(index);
            columns.AddRange(new(name, mean, null), new($"{name}_sd", sd, null));
        }

        foreach ((int index, string name) in model.Sensors.Index())
        {
            (Func<int, double> reading, Func<int, double> predicted, Func<int, double> sd) = sensor(index);
            columns.AddRange(
                new(name, reading, null),
                new($"{name}_predicted", predicted, null),
                new($"{name}_predicted_sd", sd, null),
                new($"{name}_residual", row => model.Equations.Sensors[index].Range.Residual(reading(row), predicted(row), sd(row)), null)
            );
        }

        Table.RefuseRepeats(columns.Select(column => column.Name));
        return [.. columns];
    }

    public static string[] Titles(Model model)
    {
        static double None(int row) => double.NaN;
        return [.. Columns(model, _ => (None, None), _ => (None, None, None)).Select(column => column.Name)];
    }

    /// <summary>The sensors' numbers in one row of a live filter, in the order of <see cref="Columns"/>.</summary>
    public static void WriteSensors(Span<double> numbers, LiveEngine engine, int row)
    {
        int at = 0;
        CompiledSensor[] sensors = engine.Model.Equations.Sensors;
        for (int sensor = 0; sensor < sensors.Length; sensor++)
        {
            double reading = numbers[at++] = engine.Table.ReadingValues(sensor)[row],
                predicted = numbers[at++] = engine.Predictions(sensor)[row],
                sd = numbers[at++] = engine.PredictionSds(sensor)[row];
            numbers[at++] = sensors[sensor].Range.Residual(reading, predicted, sd);
        }
    }

    /// <summary>Under the particle method, adds X_lower and X_upper after each X_sd, and gives the residuals as normal scores.</summary>
    public static IEnumerable<TableColumn> WithParticles(TableColumn[] columns, Estimates estimates) =>
        columns.SelectMany(column =>
            estimates.Model.Method != FilterMethod.Particle ? [column]
            : estimates.States.Concat(estimates.Quantities).FirstOrDefault(state => column.Name == $"{state.Name}_sd") is { } state
                ?
                [
                    column,
                    new($"{state.Name}_lower", row => state.Lower![row], null),
                    new($"{state.Name}_upper", row => state.Upper![row], null),
                ]
            : estimates.Sensors.FirstOrDefault(sensor => column.Name == $"{sensor.Name}_residual") is { } sensor
                ? [column with { Number = sensor.Residual }]
            : (TableColumn[])[column]
        );

    /// <summary>The data's title for the time, made unlike the other columns'.</summary>
    public static string TimeTitle(string title, TableColumn[] columns) => Table.Unlike(title, columns.Select(column => column.Name));
}
