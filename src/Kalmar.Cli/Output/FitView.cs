using System.Text.Json.Nodes;
using Kalmar.Files;

namespace Kalmar.Cli;

/// <summary>A fit as JSON, as text, and as a row of a table.</summary>
internal static class FitView
{
    public const int MostListed = 20;
    private const double StrongCorrelation = 0.9;

    public static JsonObject ToJson(FitResult fit)
    {
        string[] fitted = Fitted(fit);
        return new()
        {
            ["converged"] = fit.Converged,
            ["log_likelihood"] = Json.Number(fit.LogLikelihood),
            ["readings"] = fit.Readings,
            ["aic"] = Json.Number(fit.Aic),
            ["bic"] = Json.Number(fit.Bic),
            ["parameters"] = Json.Map(fit.Parameters, parameter => parameter.Name, ToJson),
            ["experiments"] = Json.Map(
                fit.Experiments,
                experiment => experiment.Label,
                experiment => new JsonObject
                {
                    ["log_likelihood"] = Json.Number(experiment.LogLikelihood),
                    ["readings"] = experiment.Readings,
                    ["parameters"] = Json.Map(experiment.Parameters, parameter => parameter.Name, ToJson),
                }
            ),
            ["fitted"] = Json.Names(fitted),
            ["correlation"] = Json.List(fitted.Select(first => Json.Numbers(fitted.Select(second => fit.Correlation(first, second))))),
            ["optima"] = Json.List(
                fit.Optima.Select(optimum => new JsonObject
                {
                    ["log_likelihood"] = Json.Number(optimum.LogLikelihood),
                    ["starts"] = optimum.Searches,
                    ["converged"] = optimum.Converged,
                    ["parameters"] = Json.Map(fitted, name => name, name => Json.Number(optimum.Values[name])),
                })
            ),
            ["outliers"] = Json.List(
                fit.Outliers.Select(outlier => new JsonObject
                {
                    ["file"] = fit.Data[outlier.Experiment].File,
                    ["experiment"] = fit.Data[outlier.Experiment].Label,
                    ["row"] = outlier.Row,
                    ["time"] = fit.Data[outlier.Experiment].TimeText(outlier.Row),
                    ["sensor"] = outlier.Sensor,
                    ["reading"] = Json.Number(outlier.Reading),
                    ["residual"] = Json.Number(outlier.Residual),
                })
            ),
        };
    }

    /// <summary>One of many fits, or the reason why it failed.</summary>
    public static JsonObject ToJson(FitResult? fit, KalmarException? error)
    {
        JsonObject result = fit is null ? new() { ["converged"] = false } : ToJson(fit);
        (result["error"], result["warnings"]) = (error?.Message, Json.Warnings(fit?.Warnings ?? []));
        return result;
    }

    /// <summary>The warnings of one of many fits, each with that fit's name.</summary>
    public static IEnumerable<KalmarWarning> Warnings(string label, FitResult? fit, KalmarException? error) =>
        (fit?.Warnings ?? [new("not-converged", $"no fit: {error!.Message}")]).Select(warning =>
            warning with
            {
                Message = $"{label}: {warning.Message}",
            }
        );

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
            fit.Experiments.Take(MostListed)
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
                fit.Optima.Take(MostListed)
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
            fit.Outliers.Take(MostListed)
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
            fit.Outliers.Count > MostListed || fit.Optima.Count > MostListed || fit.Experiments.Count > MostListed
                ? $"Only the first {MostListed} are shown; --json lists all."
                : null
        );
    }

    /// <summary>What to say of robust fits that left nothing out, or null.</summary>
    public static string? NoneWild(FitOptions options, IEnumerable<FitResult> fits) =>
        options.Robust && fits.Any() && fits.All(fit => fit.Outliers.Count == 0)
            ? "No wild readings were found, so none was left out."
            : null;

    /// <summary>A row of estimates for each group.</summary>
    public static Table ToTable(string column, NamedList<GroupFit> groups)
    {
        Func<int, double> Cell(Func<FitResult, double> value) => row => groups[row].Fit is { } fit ? value(fit) : double.NaN;
        Table table = Table
            .Empty(groups.Count)
            .With(column, row => groups[row].Label)
            .With("converged", row => groups[row].Fit?.Converged == true ? "true" : "false")
            .With("log_likelihood", Cell(fit => fit.LogLikelihood))
            .With("readings", Cell(fit => fit.Readings));
        foreach (string name in Names(groups))
        {
            table = table
                .With(name, Cell(fit => fit.Parameters[name].Estimate))
                .With($"{name}_se", Cell(fit => fit.Parameters[name].StandardError))
                .With($"{name}_lower", Cell(fit => fit.Parameters[name].Lower))
                .With($"{name}_upper", Cell(fit => fit.Parameters[name].Upper));
        }

        return table.With("notes", row =>
            groups[row].Error?.Message ?? string.Join(' ', groups[row].Fit!.Warnings.Select(warning => warning.Code).Distinct())
        );
    }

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

    private static JsonObject ToJson(ParameterEstimate parameter)
    {
        var result = new JsonObject
        {
            ["estimate"] = Json.Number(parameter.Estimate),
            ["se"] = Json.Number(parameter.StandardError),
            ["lower"] = Json.Number(parameter.Lower),
            ["upper"] = Json.Number(parameter.Upper),
            ["at_bound"] = parameter.AtBound,
            ["derived"] = parameter.IsDerived,
            ["unit"] = parameter.Unit,
        };
        if (parameter.Profile.Count > 0)
            result["profile"] = Json.List(parameter.Profile.Select(point => Json.Numbers([point.Value, point.Fall])));
        return result;
    }
}
