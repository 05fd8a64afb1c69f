using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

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
        IEnumerable<Series> Readings(int sensor, int place) =>
            [
                axes.Readings(
                    estimates.Table,
                    sensor,
                    place < 0 ? "reading" : estimates.Sensors[sensor].Name,
                    row => estimates.Sensors[sensor].Use[row] != ReadingUse.Rejected,
                    ReadingInks[Math.Max(0, place) % ReadingInks.Length],
                    estimates.Sensors[sensor].Predicted
                ),
                new(
                    "rejected",
                    times,
                    [
                        .. estimates
                            .Sensors[sensor]
                            .Reading.Select((value, row) => estimates.Sensors[sensor].Use[row] == ReadingUse.Rejected ? value : double.NaN),
                    ],
                    SeriesStyle.Crosses,
                    Ink.Vermilion
                ),
            ];
        IEnumerable<Panel> states = estimates.States.Select(
            (state, index) =>
                axes.Panel(
                    axes.Label(state.Name),
                    Layered(
                        Band(estimates, estimates.IsSmoothed ? "smoothed" : "filtered", times, state.Mean, state.Sd, state),
                        axes.SensorsOf(index).SelectMany(Readings),
                        estimates.Data.Find(Dataset.TruthOf(state.Name)) is { } truth
                            ? [Broken(new("truth", axes.Places(estimates.Data.Times), truth, SeriesStyle.Line, Ink.Black))]
                            : []
                    )
                )
        );
        IEnumerable<Panel> sensors = Enumerable
            .Range(0, estimates.Sensors.Count)
            .Except(estimates.States.SelectMany((_, index) => axes.SensorsOf(index)))
            .Select(index =>
            {
                SensorEstimates sensor = estimates.Sensors[index];
                if (sensor.Signal is not null)
                    return axes.Panel(
                        axes.Label(sensor.Name),
                        Layered(
                            Band(estimates, estimates.IsSmoothed ? "smoothed" : "filtered", times, sensor.Signal, sensor.SignalSd!),
                            Readings(index, -1),
                            []
                        )
                    );
                int[] rows = [.. Enumerable.Range(0, estimates.Rows).Where(row => !double.IsNaN(sensor.Predicted[row]))];
                return axes.Panel(
                    axes.Label(sensor.Name),
                    Layered(
                        Band(
                            estimates,
                            "predicted",
                            [.. rows.Select(row => times[row])],
                            [.. rows.Select(row => sensor.Predicted[row])],
                            [.. rows.Select(row => sensor.PredictedSd[row])]
                        ),
                        Readings(index, -1),
                        []
                    )
                );
            });
        return Stacked(
            estimates.Model.Definition.Title ?? (estimates.IsSmoothed ? "Smoothed states" : "Filtered states"),
            sensors
                .Take(MostPanels / 2)
                .Concat(states)
                .Concat(
                    estimates.Quantities.Select(quantity =>
                        axes.Panel(
                            axes.Label(quantity.Name),
                            Band(estimates, estimates.IsSmoothed ? "smoothed" : "filtered", times, quantity.Mean, quantity.Sd, quantity)
                        )
                    )
                )
                .Concat(sensors.Skip(MostPanels / 2))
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
                                        [.. times.SelectMany(time => (double[])[time, time])],
                                        [
                                            .. state
                                                .PriorSd!.Zip(state.Sd)
                                                .SelectMany(sds => (double[])[sds.First * sds.First, sds.Second * sds.Second]),
                                        ]
                                    )
                                    {
                                        ScalesFrom = 2 * Settled(state.PriorSd!),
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
                        double[] Of(ReadingUse use) => [.. sensor.Use.Select((own, row) => own == use ? sensor.Residual(row) : double.NaN)];
                        double[] residuals = [.. Of(ReadingUse.Counted).Where(double.IsFinite)],
                            correlations = ResidualTests.Autocorrelation(residuals, Math.Min(30, residuals.Length / 4));
                        double[] normal = [.. residuals.Select((_, rank) => Normal.InvCDF(0, 1, (rank + 0.5) / residuals.Length))],
                            ends = [normal.FirstOrDefault(), normal.LastOrDefault()];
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
                                        new(null, normal, [.. residuals.Order()], SeriesStyle.Points),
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
        Series Readings(int sensor, int place) =>
            axes.Readings(table, sensor, model.Sensors[sensor], _ => true, ReadingInks[place % ReadingInks.Length]);

        return Stacked(
            model.Definition.Title ?? "A simulation",
            [
                .. axes.Inputs(table),
                .. model.States.Select(
                    (name, state) =>
                        axes.Panel(
                            axes.Label(name),
                            [
                                .. axes.SensorsOf(state).Select(Readings),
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

    /// <summary>The median of the values above zero, from a few thousand of them.</summary>
    private static double Typical(int count, Func<int, double> value) =>
        Enumerable
            .Range(0, Math.Clamp(count, 0, 4001))
            .Select(k => value((int)((long)k * count / Math.Min(count, 4001))))
            .Where(one => one > 0)
            .Median();

    /// <summary>The first row after the wide start: the last in the first tenth whose uncertainty is far above the usual.</summary>
    private static int Settled(IReadOnlyList<double> sds) =>
        Typical(sds.Count, row => sds[row]) is > 0 and var usual
            ? Enumerable.Range(1, (sds.Count + 9) / 10).LastOrDefault(count => !(sds[count - 1] <= 3 * usual))
            : 0;

    internal static Series[] Band(
        Estimates estimates,
        string name,
        double[] times,
        IReadOnlyList<double> means,
        IReadOnlyList<double> sds,
        StateEstimates? state = null
    )
    {
        int settled = Settled(sds);
        double absurd = 30 * Typical(sds.Count, row => sds[row]);
        means = [.. means.Select((mean, row) => row < settled && sds[row] > absurd ? double.NaN : mean)];
        return
        [
            Broken(
                new(BandLabel(estimates), times, [.. state?.Lower ?? means.Zip(sds, (mean, sd) => mean - Quantile * sd)], SeriesStyle.Band)
                {
                    Ends = [.. state?.Upper ?? means.Zip(sds, (mean, sd) => mean + Quantile * sd)],
                    ScalesFrom = settled,
                }
            ),
            Broken(new(name, times, means) { ScalesFrom = settled }),
        ];
    }

    private static string BandLabel(Estimates estimates) =>
        estimates.Parameters is { } draws ? $"95% band, over {Words.Count(draws.Count, "draw")} of the parameters"
        : estimates.Model.Fitted.Length > 0 ? "95% band, if the parameters are exact"
        : "95% band";

    /// <summary>Breaks a series at long gaps between rows, across which a straight line and a narrow band would be a false claim.</summary>
    private static Series Broken(Series series)
    {
        double[] places = series.X as double[] ?? [.. series.X];
        double longest = 10 * Typical(places.Length - 1, row => places[row + 1] - places[row]);
        bool IsAfterGap(int row) => row > 0 && places[row] - places[row - 1] > longest;
        if (!Enumerable.Range(0, places.Length).Any(IsAfterGap))
            return series;
        int[] rows = [.. Enumerable.Range(0, places.Length).SelectMany(row => IsAfterGap(row) ? [-1, row] : (int[])[row])];
        double[] Pick(IReadOnlyList<double> values) => [.. rows.Select(row => row < 0 ? double.NaN : values[row])];
        return series with
        {
            X = Pick(series.X),
            Y = Pick(series.Y),
            Ends = series.Ends is null ? null : Pick(series.Ends),
            ScalesFrom = Math.Max(0, Array.IndexOf(rows, series.ScalesFrom)),
        };
    }
}
