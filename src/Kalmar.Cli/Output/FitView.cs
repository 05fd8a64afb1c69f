namespace Kalmar.Cli;

/// <summary>A fit, or the fits of groups, as text.</summary>
internal static class FitView
{
    private const double StrongCorrelation = 0.9;

    public static void Describe(Page page, FitResult fit)
    {
        bool isProfiled = fit.Parameters.Any(parameter => parameter.Profile.Count > 0);
        page.Table(
            ["parameter", "estimate", "std. error", isProfiled ? "95% profile from" : "95% from", "to", "unit", ""],
            fit.Parameters.Select(parameter =>
                (string[])
                    [
                        parameter.Name,
                        Page.Within(parameter.Estimate, parameter.StandardError),
                        Page.Number(parameter.StandardError, 3),
                        Limit(parameter.Lower, parameter),
                        Limit(parameter.Upper, parameter),
                        parameter.Unit ?? "",
                        parameter.AtBound ? "on its bound"
                        : double.IsNaN(parameter.StandardError) && fit.Converged ? "not determined"
                        : parameter.IsDerived ? "derived"
                        : "",
                    ]
            )
        );
        page.Gap()
            .Conclusion(
                $"{(fit.Converged ? "Converged" : "NOT CONVERGED")}: log-likelihood {fit.LogLikelihood:F4} over {Page.Count(fit.Readings, "reading")}; AIC {fit.Aic:F2}, BIC {fit.Bic:F2}.",
                fit.Converged
            );

        string[] fitted = Fitted(fit);
        (string Pair, double Value)[] strong =
        [
            .. fitted
                .SelectMany(
                    (first, i) =>
                        fitted.Skip(i + 1).Select(second => (Pair: $"{first} and {second}", Value: fit.Correlation(first, second)))
                )
                .Where(pair => Math.Abs(pair.Value) > StrongCorrelation)
                .OrderByDescending(pair => Math.Abs(pair.Value)),
        ];
        if (strong.Length > 0)
            page.Line(
                $"Strongly correlated: {string.Join(", ", strong.Take(5).Select(pair => $"{pair.Pair} ({pair.Value:F3})"))}{(strong.Length > 5 ? $" and {strong.Length - 5} more pairs" : "")}."
            );
        page.Table(
            [
                "experiment",
                "readings",
                .. fit
                    .Experiments.Take(1)
                    .SelectMany(experiment => experiment.Parameters.Names)
                    .SelectMany(name => (string[])[name, "std. error"]),
            ],
            fit.Experiments.Take(Page.MostListed)
                .Select(experiment =>
                    (string[])
                        [
                            experiment.Label,
                            $"{experiment.Readings}",
                            .. experiment.Parameters.SelectMany(own =>
                                (string[])[Page.Within(own.Estimate, own.StandardError), Page.Number(own.StandardError, 3)]
                            ),
                        ]
                )
        );
        if (fit.Optima.Count > 1 || fit.Optima.Sum(optimum => optimum.Searches) > 1)
        {
            page.Table(
                ["optimum", "log-likelihood", "starts", .. fitted, ""],
                fit.Optima.Take(Page.MostListed)
                    .Select(
                        (optimum, rank) =>
                            (string[])
                                [
                                    $"{rank + 1}",
                                    $"{optimum.LogLikelihood:F4}",
                                    $"{optimum.Searches}",
                                    .. fitted.Select(name => Page.Number(optimum.Values[name])),
                                    optimum.Converged ? "" : "not converged",
                                ]
                    )
            );
        }

        page.Table(
            ["left out at", "experiment", "file", "sensor", "reading", "sds away"],
            fit.Outliers.Take(Page.MostListed)
                .Select(outlier =>
                    (string[])
                        [
                            fit.Data[outlier.Experiment].TimeText(outlier.Row),
                            fit.Data[outlier.Experiment].Label ?? "",
                            fit.Data.Count > 1 && fit.Data[0].Label is null ? fit.Data[outlier.Experiment].File ?? "" : "",
                            outlier.Sensor,
                            Page.Number(outlier.Reading, 6),
                            Page.Number(outlier.Residual, 3),
                        ]
                )
        );
        page.Line(
            fit.Outliers.Count > Page.MostListed || fit.Optima.Count > Page.MostListed || fit.Experiments.Count > Page.MostListed
                ? $"Only the first {Page.MostListed} are shown; --json lists all."
                : null
        );
    }

    /// <summary>What to say of robust fits that left nothing out, or null.</summary>
    public static string? NoneWild(FitOptions options, IEnumerable<FitResult> fits) =>
        options.Robust && fits.Any() && fits.All(fit => fit.Outliers.Count == 0)
            ? "No wild readings were found, so none was left out."
            : null;

    public static void Describe(Page page, string column, NamedList<GroupFit> groups) =>
        page.Conclusion(
                $"{groups.Count(group => group.Fit?.Converged == true)} of {Page.Count(groups.Count, "fit")} converged.",
                groups.All(group => group.Fit?.Converged == true)
            )
            .Table(
                [column, .. Names(groups), "log-likelihood", "readings", ""],
                groups.Select(group =>
                    group.Fit is not { } fit
                        ? (string[])[group.Label, .. Names(groups).Select(_ => "-"), "-", "-", "failed"]
                        :
                        [
                            group.Label,
                            .. fit.Parameters.Select(parameter =>
                                $"{Page.Within(parameter.Estimate, 10 * parameter.StandardError)} ± {Page.Number(parameter.StandardError, 2)}"
                            ),
                            $"{fit.LogLikelihood:F3}",
                            $"{fit.Readings}",
                            fit.Converged ? "" : "not converged",
                        ]
                )
            );

    private static string Limit(double limit, ParameterEstimate parameter) =>
        double.IsNaN(parameter.StandardError) ? Page.Number(limit) : Page.Within(limit, 10 * parameter.StandardError);

    private static IReadOnlyList<string> Names(NamedList<GroupFit> groups) =>
        groups.Select(group => group.Fit).OfType<FitResult>().FirstOrDefault()?.Parameters.Names ?? [];

    private static string[] Fitted(FitResult fit) =>
        [.. fit.Parameters.Where(parameter => !parameter.IsDerived).Select(parameter => parameter.Name)];
}
