using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar;

/// <summary>A validation as JSON.</summary>
internal static class ValidationJson
{
    public static JsonObject Of(Validation validation) =>
        EstimateJson.WithError(Tests(validation), validation.AllEstimates.LogLikelihoodError);

    private static JsonObject Tests(Validation validation) =>
        new()
        {
            ["passed"] = validation.Passed,
            ["verdict"] = validation.Verdict,
            ["threshold"] = validation.Threshold,
            ["log_likelihood"] = Number(validation.AllEstimates.LogLikelihood),
            ["readings"] = validation.AllEstimates.Readings,
            ["experiments"] = Map(
                validation.Experiments,
                experiment => experiment.Label,
                experiment => new JsonObject
                {
                    ["readings"] = experiment.Readings,
                    ["residual"] = Number(experiment.RmsResidual),
                    ["p_value"] = Number(experiment.PValue),
                }
            ),
            ["horizon"] = validation.Horizon,
            ["sensors"] = Map(
                validation.Sensors,
                sensor => sensor.Name,
                sensor => new JsonObject
                {
                    ["readings"] = sensor.Readings,
                    ["mean"] = Of(sensor.Mean),
                    ["variance"] = Of(sensor.Variance),
                    ["ljung_box"] = Of(sensor.LjungBox),
                    ["normality"] = Of(sensor.Normality),
                    ["inputs"] = Map(sensor.InputCorrelations, input => input.Key, input => Of(input.Value)),
                    ["autocorrelation"] = Numbers(sensor.Autocorrelation),
                    ["one_step_error"] = Number(sensor.OneStepError),
                    ["horizon_error"] = Number(sensor.HorizonError),
                    ["open_loop_error"] = Number(sensor.OpenLoopError),
                }
            ),
        };

    private static JsonObject Of(TestResult test) => new() { ["value"] = Number(test.Value), ["p_value"] = Number(test.PValue) };
}
