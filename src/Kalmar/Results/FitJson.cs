using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar;

/// <summary>One fit, the fits of groups, and a ranking, as JSON.</summary>
internal static class FitJson
{
    public static JsonObject Of(FitResult fit)
    {
        string[] fitted = [.. fit.Parameters.Where(parameter => !parameter.IsDerived).Select(parameter => parameter.Name)];
        return new()
        {
            ["converged"] = fit.Converged,
            ["log_likelihood"] = Number(fit.LogLikelihood),
            ["readings"] = fit.Readings,
            ["aic"] = Number(fit.Aic),
            ["bic"] = Number(fit.Bic),
            ["parameters"] = Map(fit.Parameters, parameter => parameter.Name, Of),
            ["experiments"] = Map(
                fit.Experiments,
                experiment => experiment.Label,
                experiment => new JsonObject
                {
                    ["log_likelihood"] = Number(experiment.LogLikelihood),
                    ["readings"] = experiment.Readings,
                    ["parameters"] = Map(experiment.Parameters, parameter => parameter.Name, Of),
                }
            ),
            ["fitted"] = Names(fitted),
            ["correlation"] = List(fitted.Select(first => Numbers(fitted.Select(second => fit.Correlation(first, second))))),
            ["optima"] = List(
                fit.Optima.Select(optimum => new JsonObject
                {
                    ["log_likelihood"] = Number(optimum.LogLikelihood),
                    ["starts"] = optimum.Searches,
                    ["converged"] = optimum.Converged,
                    ["parameters"] = Map(fitted, name => name, name => Number(optimum.Values[name])),
                })
            ),
            ["outliers"] = List(
                fit.Outliers.Select(outlier => new JsonObject
                {
                    ["file"] = fit.Data[outlier.Experiment].File,
                    ["experiment"] = fit.Data[outlier.Experiment].Label,
                    ["row"] = outlier.Row,
                    ["time"] = fit.Data[outlier.Experiment].TimeText(outlier.Row),
                    ["sensor"] = outlier.Sensor,
                    ["reading"] = Number(outlier.Reading),
                    ["residual"] = Number(outlier.Residual),
                })
            ),
        };
    }

    public static JsonObject Of(NamedList<GroupFit> groups) =>
        new()
        {
            ["converged"] = groups.All(group => group.Fit?.Converged == true),
            ["groups"] = Map(groups, group => group.Label, group => OneOfMany(group.Fit, group.Error)),
        };

    public static JsonObject Of(NamedList<Rival> rivals) =>
        new()
        {
            ["best"] = rivals[0].Name,
            ["readings"] = rivals[0].Fit!.Readings,
            ["models"] = List(rivals.Select(Of)),
        };

    private static JsonObject Of(Rival rival)
    {
        JsonObject entry = OneOfMany(rival.Fit, rival.Error);
        entry.Insert(0, "model", rival.Name);
        foreach ((string key, Func<Rival, double?> value) in Rival.Scores)
            entry[key] = Number(value(rival));
        return entry;
    }

    /// <summary>A fit with its own warnings, or the reason why it failed.</summary>
    private static JsonObject OneOfMany(FitResult? fit, KalmarException? error)
    {
        JsonObject result = fit is null ? new() { ["converged"] = false } : Of(fit);
        (result["error"], result["warnings"]) = (error?.Message, Warnings(fit?.Warnings ?? []));
        return result;
    }

    private static JsonObject Of(ParameterEstimate parameter)
    {
        var result = new JsonObject
        {
            ["estimate"] = Number(parameter.Estimate),
            ["se"] = Number(parameter.StandardError),
            ["lower"] = Number(parameter.Lower),
            ["upper"] = Number(parameter.Upper),
            ["at_bound"] = parameter.AtBound,
            ["derived"] = parameter.IsDerived,
            ["unit"] = parameter.Unit,
        };
        if (parameter.Profile.Count > 0)
            result["profile"] = List(parameter.Profile.Select(point => Numbers([point.Value, point.Fall])));
        return result;
    }
}
