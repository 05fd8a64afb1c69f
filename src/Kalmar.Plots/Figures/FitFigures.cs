namespace Kalmar.Plots;

/// <summary>Pictures of parameters' estimates.</summary>
public static class FitFigures
{
    private const int MostPanels = 36;

    /// <summary>Each parameter's profile likelihood, beside the parabola that its standard error assumes.</summary>
    /// <exception cref="BadInputException">The fit was made without <see cref="FitOptions.Profile"/>.</exception>
    public static Figure PlotProfiles(this FitResult fit)
    {
        ArgumentNullException.ThrowIfNull(fit);
        double limit = fit.ProfileFall;
        return !fit.Parameters.Any(parameter => parameter.Profile.Count > 0)
            ? throw new BadInputException("this fit has no profiles to draw. Fit with a profile.")
            : Grid(
                "Profile likelihoods",
                fit.Parameters.Where(parameter => parameter.Profile.Count > 0)
                    .Select(parameter =>
                    {
                        ProfilePoint[] points = [.. parameter.Profile.Where(point => point.Fall < 3 * limit)];
                        bool isWide = points[0].Value > 0 && points[^1].Value > 100 * points[0].Value;
                        double[] ends = [points[0].Value, points[^1].Value],
                            grid =

                            [
                                .. Enumerable
                                    .Range(0, 101)
                                    .Select(k =>
                                        isWide ? ends[0] * Math.Pow(ends[1] / ends[0], k / 100.0) : ends[0] + (ends[1] - ends[0]) * k / 100
                                    ),
                            ];
                        var profile = new Series(
                            "profile",
                            [.. points.Select(point => point.Value)],
                            [.. points.Select(point => point.Fall)]
                        );
                        return new Panel(
                            LogAxes.Titled(parameter.Name, parameter.Unit),
                            "fall in log-likelihood",
                            [
                                new("95%", ends, [limit, limit], SeriesStyle.Dashed, Ink.Grey),
                                new(
                                    "from the std. error",
                                    grid,
                                    [
                                        .. grid.Select(value => Math.Pow((value - parameter.Estimate) / parameter.StandardError, 2) / 2)
                                            .Select(fall => fall < 2 * limit ? fall : double.NaN),
                                    ],
                                    SeriesStyle.Dashed,
                                    Ink.Orange
                                ),
                                profile,
                                profile with
                                {
                                    Label = null,
                                    Style = SeriesStyle.Points,
                                },
                            ]
                        )
                        {
                            LogX = isWide,
                        };
                    })
            );
    }

    /// <summary>Each parameter's estimate and 95% interval in each group.</summary>
    public static Figure Plot(this NamedList<GroupFit> groups)
    {
        ArgumentNullException.ThrowIfNull(groups);
        double[] places = [.. groups.Select((_, index) => (double)index)];
        return Grid(
            "Estimates by group",
            (groups.Select(group => group.Fit).OfType<FitResult>().FirstOrDefault()?.Parameters.AsEnumerable() ?? []).Select(parameter =>
            {
                double[] Each(Func<ParameterEstimate, double> value) =>
                    [.. groups.Select(group => group.Fit is { } fit ? value(fit.Parameters[parameter.Name]) : double.NaN)];
                return new Panel(
                    "",
                    LogAxes.Titled(parameter.Name, parameter.Unit),
                    [
                        new("95% interval", places, Each(own => own.Lower), SeriesStyle.Strokes) { Ends = Each(own => own.Upper) },
                        new("estimate", places, Each(own => own.Estimate), SeriesStyle.Points, Ink.Black),
                    ]
                )
                {
                    Categories = groups.Names,
                };
            })
        ) with
        {
            Columns = groups.Count > 8 ? 1 : 2,
        };
    }

    /// <summary>How far each rival's AIC and BIC lie above the best.</summary>
    public static Figure Plot(this NamedList<Rival> rivals)
    {
        ArgumentNullException.ThrowIfNull(rivals);
        Series Bars(string name, double shift, Ink ink, Func<Rival, double> value) =>
            new(name, [.. rivals.Select((_, index) => index + shift)], [.. rivals.Select(value)], SeriesStyle.Strokes, ink);
        Series[] bars =
        [
            Bars("AIC", -0.04, Ink.Blue, rival => rival.AicDifference),
            Bars("BIC", 0.04, Ink.Orange, rival => rival.BicDifference),
        ];
        return new(
            "Rival models: lower is better",
            [
                new(
                    "",
                    "above the best",
                    [
                        .. bars,
                        .. bars.Select(series =>
                            series with
                            {
                                Label = null,
                                Style = SeriesStyle.Points,
                                Y = [.. series.Y.Select(value => value == 0 ? 0 : double.NaN)],
                            }
                        ),
                    ]
                )
                {
                    Categories = rivals.Names,
                },
            ]
        );
    }

    /// <summary>The spread of each parameter's estimates around the truth, beside the spread that the fits claimed.</summary>
    public static Figure Plot(this Study study)
    {
        ArgumentNullException.ThrowIfNull(study);
        return Grid(
            $"Estimates from {study.Converged} simulated logs",
            study
                .Parameters.Where(parameter => parameter.Estimates.Count > 0)
                .Select(parameter =>
                {
                    int bins = Math.Clamp((int)Math.Sqrt(study.Converged), 3, 30);
                    (double low, double high, double error) = (
                        parameter.Estimates.Min(),
                        parameter.Estimates.Max(),
                        parameter.MeanStandardError
                    );
                    double width = high > low ? (high - low) / bins : Math.Abs(low) / 100 + 1e-200;
                    double[] counts = new double[bins],
                        grid = [.. Enumerable.Range(-35, 71).Select(k => parameter.True + error * k / 10)];
                    foreach (double estimate in parameter.Estimates)
                        counts[Math.Min(bins - 1, (int)((estimate - low) / width))]++;
                    double[] edges = [.. Enumerable.Range(0, 2 * bins).Select(k => low + width * ((k + 1) / 2 - (k % 2 == 1 ? 0.05 : 0)))];
                    double[] claimed =
                    [
                        .. grid.Select(value =>
                            study.Converged
                            * width
                            / error
                            / Math.Sqrt(Math.Tau)
                            * Math.Exp(-Math.Pow((value - parameter.True) / error, 2) / 2)
                        ),
                    ];
                    return new Panel(
                        parameter.Name,
                        "fits",
                        [
                            new("estimates", edges, new double[2 * bins], SeriesStyle.Band)
                            {
                                Ends = [.. counts.SelectMany(count => (double[])[count, count])],
                            },
                            new("claimed", grid, claimed),
                            new("truth", [parameter.True], [0], SeriesStyle.Strokes, Ink.Black) { Ends = [counts.Max()] },
                        ]
                    );
                })
        );
    }

    internal static Figure Grid(string title, IEnumerable<Panel> panels)
    {
        Panel[] all = [.. panels.Take(MostPanels)];
        return new(title, all) { Columns = all.Length is 2 or 4 ? 2 : 3 };
    }
}
