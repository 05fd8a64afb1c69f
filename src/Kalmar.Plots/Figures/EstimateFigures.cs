using MathNet.Numerics.Distributions;

namespace Kalmar.Plots;

/// <summary>Pictures of a model run over a log.</summary>
public static class EstimateFigures
{
    private const double Quantile = Intervals.NormalQuantile;
    private const int MostPanels = 24;

    private static readonly Ink[] ReadingInks = [Ink.Orange, Ink.Green, Ink.Purple];

    /// <summary>Each state with its 95% band, the readings of it, and its truth if the log was simulated. Other sensors are drawn against their signals if those were kept, else their predictions. Quantities and inputs follow.</summary>
    public static Figure PlotStates(this Estimates estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        var axes = new LogAxes(estimates.Model, estimates.Data);
        double[] times = axes.Places(estimates.Times);
        var lines = new RowLines(times);
        RowLines truths = estimates.Rows == estimates.Data.Rows ? lines : new(axes.Places(estimates.Data.Times));
        EstimateColumns columns = estimates.Columns;
        Series[] Readings(int sensor, string name, Ink ink, double[] line)
        {
            ReadingUse[] uses = columns.Uses[sensor];
            return
            [
                axes.Readings(estimates.Table, sensor, name, row => uses[row] != ReadingUse.Rejected, ink, line),
                axes.Readings(
                    estimates.Table,
                    sensor,
                    "rejected",
                    row => uses[row] == ReadingUse.Rejected,
                    Ink.Vermilion,
                    line,
                    SeriesStyle.Crosses
                ),
            ];
        }

        Panel OfSensor(int sensor)
        {
            int signal = columns.FirstSignal + sensor;
            double[] line = axes.Unwound(sensor, columns.Signals > 0 ? columns.Means[signal] : columns.Predicted[sensor]);
            Series[] band =
                columns.Signals > 0
                    ? lines.Band(estimates, RowLines.Kind(estimates), line, columns.Sds[signal])
                    : Predicted(line, columns.PredictedSds[sensor]);
            return axes.Panel(axes.Label(estimates.Sensors[sensor].Name), Layered(band, Readings(sensor, "reading", Ink.Orange, line), []));
        }

        Series[] Predicted(double[] means, double[] sds)
        {
            int[] rows = View.Where(means.Length, row => !double.IsNaN(means[row]));
            return new RowLines(Dataset.Pick(times, rows)).Band(estimates, "predicted", Dataset.Pick(means, rows), Dataset.Pick(sds, rows));
        }

        IEnumerable<Panel> states = estimates.States.Select(
            (state, index) =>
                axes.Panel(
                    axes.Label(state.Name),
                    Layered(
                        lines.Band(estimates, index),
                        axes.SensorsOf(index)
                            .SelectMany(
                                (sensor, place) =>
                                    Readings(
                                        sensor,
                                        estimates.Sensors[sensor].Name,
                                        ReadingInks[place % ReadingInks.Length],
                                        columns.Means[index]
                                    )
                            ),
                        estimates.Data.Find(Dataset.TruthOf(state.Name)) is { } truth ? [truths.Line("truth", truth, Ink.Black)] : []
                    )
                )
        );
        int[] sensors =
        [
            .. Enumerable.Range(0, estimates.Sensors.Count).Except(estimates.States.SelectMany((_, index) => axes.SensorsOf(index))),
        ];
        return Stacked(
            estimates.Model.Definition.Title ?? (estimates.IsSmoothed ? "Smoothed states" : "Filtered states"),
            sensors
                .Take(MostPanels / 2)
                .Select(OfSensor)
                .Concat(states)
                .Concat(
                    estimates.Quantities.Select(
                        (quantity, index) => axes.Panel(axes.Label(quantity.Name), lines.Band(estimates, columns.States + index))
                    )
                )
                .Concat(sensors.Skip(MostPanels / 2).Select(OfSensor))
                .Concat(
                    estimates.Model.Equations.Inputs.Length + estimates.States.Count + estimates.Quantities.Count + estimates.Sensors.Count
                    <= MostPanels
                        ? axes.Inputs(estimates.Table)
                        : []
                )
        );
    }

    /// <summary>The sawtooth of each state's variance, rising between readings and dropping at each, beside the gains.</summary>
    /// <exception cref="BadInputException">The estimates are smoothed, or were made without <see cref="FilterOptions.KeepGains"/>.</exception>
    public static Figure PlotVariances(this Estimates estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        if (estimates.IsSmoothed || estimates.States.Any(state => state.PriorSd is null))
            throw new BadInputException("variances and gains are drawn from a filter run with FilterOptions.KeepGains.");
        var axes = new LogAxes(estimates.Model, estimates.Data);
        double[] times = axes.Places(estimates.Times);
        return new(
            "Error variance before and after each reading, and the gains",
            [
                .. estimates
                    .States.Take(MostPanels / 2)
                    .SelectMany(state =>
                        (Panel[])
                            [
                                axes.Panel(
                                    $"variance of {state.Name}",
                                    new Series(
                                        null,
                                        new View(2 * times.Length, corner => times[corner / 2]),
                                        new View(2 * times.Length, corner =>
                                            Math.Pow((corner % 2 == 0 ? state.PriorSd! : state.Sd)[corner / 2], 2)
                                        )
                                    )
                                    {
                                        ScalesFrom = 2 * RowLines.Settled(state.PriorSd!),
                                    }
                                ),
                                axes.Panel(
                                    $"gain on {state.Name}",
                                    estimates.Sensors.Select(
                                        (sensor, index) =>
                                            new Series(
                                                $"from {sensor.Name}",
                                                times,
                                                sensor.Gain(state.Name),
                                                SeriesStyle.Points,
                                                ReadingInks[index % ReadingInks.Length]
                                            )
                                    )
                                ),
                            ]
                    ),
            ]
        )
        {
            Columns = 2,
        };
    }

    /// <summary>Each sensor's standardised residuals over time, their autocorrelation, and their quantiles against normal ones.</summary>
    public static Figure PlotResiduals(this Estimates estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        var axes = new LogAxes(estimates.Model, estimates.Data);
        double[] times = axes.Places(estimates.Times);
        return new(
            "Residuals: for a true model, independent and standard normal",
            [
                .. estimates
                    .Sensors.Take(MostPanels / 3)
                    .SelectMany(sensor =>
                    {
                        View Of(ReadingUse use) => new(times.Length, row => sensor.Use[row] == use ? sensor.Residual(row) : double.NaN);
                        double[] residuals = [.. Of(ReadingUse.Counted).Where(double.IsFinite)],
                            correlations = ResidualTests.Autocorrelation(residuals, Math.Min(30, residuals.Length / 4));
                        double[] normal = [.. residuals.Select((_, rank) => Normal.InvCDF(0, 1, (rank + 0.5) / residuals.Length))],
                            ends = [normal.FirstOrDefault(), normal.LastOrDefault()];
                        Array.Sort(residuals);
                        return (Panel[])
                            [
                                axes.Panel(
                                    $"{sensor.Name} residual (sd)",
                                    Chance(times[0], times[^1], Quantile),
                                    new("residual", times, Of(ReadingUse.Counted), SeriesStyle.Points),
                                    new("rejected", times, Of(ReadingUse.Rejected), SeriesStyle.Crosses, Ink.Vermilion)
                                ),
                                new(
                                    "lag (readings)",
                                    "autocorrelation",
                                    [
                                        Chance(0, correlations.Length + 1, Quantile / Math.Sqrt(residuals.Length)),
                                        new(null, [.. correlations.Select((_, lag) => lag + 1.0)], correlations, SeriesStyle.Strokes),
                                    ]
                                ),
                                new(
                                    "normal quantile",
                                    "residual quantile",
                                    [
                                        new("normal", ends, ends, SeriesStyle.Dashed, Ink.Grey),
                                        new(null, normal, residuals, SeriesStyle.Points),
                                    ]
                                ),
                            ];
                    }),
            ]
        )
        {
            Columns = estimates.Sensors.Count == 1 ? 1 : 3,
        };

        static Series Chance(double from, double to, double limit) =>
            new("95% by chance", [from, to], [-limit, -limit], SeriesStyle.Band, Ink.Grey) { Ends = [limit, limit] };
    }

    /// <summary>A simulation's inputs, true states and readings.</summary>
    public static Figure Plot(this Simulation simulation)
    {
        ArgumentNullException.ThrowIfNull(simulation);
        (Model model, var axes, var table) = (
            simulation.Model,
            new LogAxes(simulation.Model, simulation.Data),
            RowTable.Bind(simulation.Model, simulation.Data)
        );
        double[] times = axes.Places(simulation.Data.Times);
        Series Readings(int sensor, int place, double[]? truth = null) =>
            axes.Readings(table, sensor, model.Sensors[sensor], _ => true, ReadingInks[place % ReadingInks.Length], truth);

        return Stacked(
            model.Definition.Title ?? "A simulation",
            [
                .. axes.Inputs(table),
                .. model.States.Select(
                    (name, state) =>
                        axes.Panel(
                            axes.Label(name),
                            [
                                .. axes.SensorsOf(state).Select((sensor, place) => Readings(sensor, place, [.. simulation.States[name]])),
                                new("truth", times, simulation.States[name], SeriesStyle.Line, Ink.Black),
                            ]
                        )
                ),
                .. Enumerable
                    .Range(0, model.Sensors.Count)
                    .Except(model.States.SelectMany((_, state) => axes.SensorsOf(state)))
                    .Select(sensor => axes.Panel(axes.Label(model.Sensors[sensor]), Readings(sensor, 0))),
            ]
        );
    }

    private static Figure Stacked(string title, IEnumerable<Panel> panels) =>
        panels.Take(MostPanels + 1).ToArray() is var all && all.Length > MostPanels
            ? new($"{title} (the first {MostPanels} panels)", all[..MostPanels]) { Columns = 2 }
            : new(title, all) { Columns = all.Length > 7 ? 2 : 1 };

    // A few readings go on top of the estimate; a cloud of them would hide it.
    private static IEnumerable<Series> Layered(Series[] estimate, IEnumerable<Series> readings, Series[] truth) =>
        readings.ToArray() is var all && all.Any(series => series.Style == SeriesStyle.Points && series.X.Count > 3000)
            ? [.. all, estimate[0], .. truth, estimate[1]]
            : [estimate[0], .. truth, estimate[1], .. all];
}
