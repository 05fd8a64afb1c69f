using MathNet.Numerics.Distributions;

namespace Kalmar.Plots;

/// <summary>Pictures of many experiments.</summary>
public static class ExperimentFigures
{
    private const int MostPanels = 60;
    private const int MostParameters = 12;
    private const int MostNames = 30;

    // A curve through few readings is drawn from about this many added rows.
    private const int CurveRows = 120;

    /// <summary>A small panel for each experiment: a sensor's readings, and its signal with a 95% band.</summary>
    /// <param name="estimates">The experiments.</param>
    /// <param name="sensor">Which sensor; by default the first.</param>
    public static Figure Plot(this EstimateSet estimates, string? sensor = null)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        Estimates first = estimates.Experiments[0];
        int index = sensor is null ? 0 : Words.IndexOf(sensor, [.. first.Model.Sensors], "sensor");
        return Small(new LogAxes(first.Model, first.Data).Label(first.Model.Sensors[index]), estimates.Experiments, run =>
        {
            double span = run.Times[^1] - run.Times[0];
            FilterOptions options = estimates.Options with
            {
                KeepSignals = true,
                Draws = run.Draws,
                Every = run.Rows < CurveRows && span > 0 ? span / CurveRows : estimates.Options.Every,
            };
            Estimates curve = run.IsSmoothed ? run.Model.Smooth(run.Data, options) : run.Model.Filter(run.Data, options);
            var axes = new LogAxes(run.Model, run.Data);
            int signal = curve.Columns.FirstSignal + index;
            double[] line = axes.Unwound(index, curve.Columns.Means[signal]);
            Series[] band = new RowLines(axes.Places(curve.Times)).Band(curve, RowLines.Kind(curve), line, curve.Columns.Sds[signal]);
            return axes.Panel(
                run.Data.Label ?? "",
                [
                    .. band.Select(series => series with { ScalesFrom = 0 }),
                    axes.Readings(curve.Table, index, "reading", _ => true, Ink.Orange, line),
                ]
            );
        });
    }

    /// <summary>A small panel for each simulated experiment, with its first sensor's readings.</summary>
    public static Figure Plot(this NamedList<Simulation> simulations)
    {
        ArgumentNullException.ThrowIfNull(simulations);
        return Small($"Simulated {simulations[0].Model.Sensors[0]}", simulations, simulation =>
        {
            var axes = new LogAxes(simulation.Model, simulation.Data);
            return axes.Panel(
                simulation.Data.Label ?? "",
                axes.Readings(RowTable.Bind(simulation.Model, simulation.Data), 0, "reading", _ => true, Ink.Orange)
            );
        });
    }

    /// <summary>Each sensor's standardised residuals by experiment, and the quantiles of them all against normal ones.</summary>
    public static Figure PlotResiduals(this EstimateSet estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        NamedList<Estimates> runs = estimates.Experiments;
        return new(
            "Residuals: for a true model, independent and standard normal",
            [.. runs[0].Model.Sensors.Take(MostParameters).SelectMany(Of)]
        );

        Panel[] Of(string name, int sensor)
        {
            (double Place, double Value)[] residuals =
            [
                .. from run in runs.Index()
                let own = run.Item.Sensors[sensor]
                from row in Enumerable.Range(0, run.Item.Rows)
                where own.Use[row] == ReadingUse.Counted
                select (run.Index + 0.6 * ((row + 0.5) / run.Item.Rows - 0.5), own.Residual(row)),
            ];
            double[] normal = [.. residuals.Select((_, rank) => Normal.InvCDF(0, 1, (rank + 0.5) / residuals.Length))],
                ends = [normal.FirstOrDefault(), normal.LastOrDefault()];
            const double Limit = Intervals.NormalQuantile;
            return
            [
                ByExperiment(
                    "experiment, with its readings in order",
                    $"{name} residual (sd)",
                    runs.Names,
                    [
                        new("95% by chance", [-0.5, runs.Count - 0.5], [-Limit, -Limit], SeriesStyle.Band, Ink.Grey)
                        {
                            Ends = [Limit, Limit],
                        },
                        new(
                            "residual",
                            [.. residuals.Select(residual => residual.Place)],
                            [.. residuals.Select(residual => residual.Value)],
                            SeriesStyle.Points
                        ),
                    ]
                ),
                new(
                    "normal quantile",
                    "residual quantile",
                    [
                        new("normal", ends, ends, SeriesStyle.Dashed, Ink.Grey),
                        new(null, normal, [.. residuals.Select(residual => residual.Value).Order()], SeriesStyle.Points),
                    ]
                ),
            ];
        }
    }

    /// <summary>Each experiment's own estimates with their 95% intervals, in rising order, against the population that they are drawn from.</summary>
    /// <exception cref="BadInputException">No parameter differs between the experiments.</exception>
    public static Figure PlotPopulation(this FitResult fit)
    {
        ArgumentNullException.ThrowIfNull(fit);
        return fit.Experiments.Count == 0
            ? throw new BadInputException("this fit has no own values to draw. Give a parameter the key each.")
            : new(
                "The experiments' own values",
                [
                    .. fit
                        .Model.Fitted.Index()
                        .Where(parameter => parameter.Item.IsOwn)
                        .Take(MostParameters)
                        .Select(parameter => Of(parameter.Item, parameter.Index)),
                ]
            );

        Panel Of(CompiledParameter parameter, int index)
        {
            ExperimentFit[] sorted = [.. fit.Experiments.OrderBy(experiment => experiment.Parameters[parameter.Name].Estimate)];
            double[] places = [.. sorted.Select((_, place) => (double)place)],
                edges = [.. places.SelectMany(place => (double[])[place - 0.5, place + 0.5])];
            double[] Each(Func<ParameterEstimate, double> value) =>
                [.. sorted.Select(experiment => value(experiment.Parameters[parameter.Name]))];

            // Covariates give each experiment a population of its own, so these are steps.
            double[] Quantile(double score) =>
                [
                    .. sorted
                        .Select(experiment => experiment.Populations[index])
                        .SelectMany(own =>
                            Enumerable.Repeat(parameter.Population!.Value(new Real(own.Centre + score * own.Scatter)).Value, 2)
                        ),
                ];
            Series[] population = parameter.Population is null
                ? []
                :
                [
                    new("95% of the population", edges, Quantile(-Intervals.NormalQuantile), SeriesStyle.Band, Ink.Grey)
                    {
                        Ends = Quantile(Intervals.NormalQuantile),
                    },
                    new("its median", edges, Quantile(0), SeriesStyle.Dashed, Ink.Grey),
                ];
            return ByExperiment(
                "experiment, in rising order",
                LogAxes.Titled(parameter.Name, fit.Model.Parameters[parameter.Name].Unit),
                [.. sorted.Select(experiment => experiment.Label)],
                [
                    .. population,
                    new("95% interval", places, Each(own => own.Lower), SeriesStyle.Strokes) { Ends = Each(own => own.Upper) },
                    new("estimate", places, Each(own => own.Estimate), SeriesStyle.Points, Ink.Black),
                ]
            ) with
            {
                LogY = parameter.Population is { IsLogNormal: true },
            };
        }
    }

    private static Panel ByExperiment(string across, string quantity, IReadOnlyList<string> labels, Series[] series) =>
        new(across, quantity, series) { Categories = labels.Count <= MostNames ? labels : null };

    internal static Figure Small<TExperiment>(string quantity, NamedList<TExperiment> experiments, Func<TExperiment, Panel> draw) =>
        new(
            $"{quantity} in {(experiments.Count > MostPanels ? $"the first {MostPanels} of {Words.Count(experiments.Count, "experiment")}" : "each experiment")}",
            [.. experiments.Take(MostPanels).Select(draw)]
        )
        {
            Columns = Math.Min(4, (int)Math.Sqrt(experiments.Count)),
        };
}
