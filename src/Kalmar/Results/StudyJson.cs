using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar;

/// <summary>The summary of a study as JSON. Each run's estimates are a table.</summary>
internal static class StudyJson
{
    public static JsonObject Of(Study study) =>
        new()
        {
            ["runs"] = study.Runs,
            ["converged"] = study.Converged,
            ["parameters"] = Map(study.Parameters, parameter => parameter.Name, Of),
        };

    private static JsonObject Of(ParameterStudy parameter) =>
        new()
        {
            ["true"] = Number(parameter.True),
            ["mean"] = Number(parameter.Mean),
            ["sd"] = Number(parameter.Sd),
            ["mean_se"] = Number(parameter.MeanStandardError),
            ["coverage"] = Number(parameter.Coverage),
        };
}
