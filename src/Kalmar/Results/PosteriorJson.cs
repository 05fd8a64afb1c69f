using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar;

/// <summary>The summary of a posterior as JSON. The draws themselves are a table.</summary>
internal static class PosteriorJson
{
    public static JsonObject Of(Posterior posterior) =>
        new()
        {
            ["converged"] = posterior.Converged,
            ["chains"] = posterior.Chains,
            ["draws"] = posterior.DrawsPerChain,
            ["divergences"] = posterior.Divergences,
            ["parameters"] = Map(posterior.Parameters, parameter => parameter.Name, Of),
            ["experiments"] = Map(
                posterior.Experiments,
                experiment => experiment.Label,
                experiment => new JsonObject { ["parameters"] = Map(experiment.Parameters, parameter => parameter.Name, Of) }
            ),
        };

    private static JsonObject Of(ParameterPosterior parameter) =>
        new()
        {
            ["mean"] = Number(parameter.Mean),
            ["sd"] = Number(parameter.Sd),
            ["median"] = Number(parameter.Median),
            ["lower"] = Number(parameter.Lower),
            ["upper"] = Number(parameter.Upper),
            ["rhat"] = Number(parameter.RHat),
            ["effective"] = Number(parameter.EffectiveDraws),
        };
}
