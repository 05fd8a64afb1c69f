using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar;

/// <summary>What is learnt from a model alone, as JSON.</summary>
internal static class DesignJson
{
    public static JsonObject Of(DiscreteStateSpace space) => Of(MatrixListing.Of(space));

    public static JsonObject Of(SteadyFilter filter)
    {
        var listing = MatrixListing.Of(filter);
        JsonObject result = Of(listing);
        result.Insert(listing.Orders.Length, "poles", List(filter.Poles.Select(pole => Numbers([pole.Real, pole.Imaginary]))));
        return result;
    }

    public static JsonObject Of(Sweep sweep) =>
        new() { ["steps"] = Numbers(sweep.Steps), ["sensors"] = Map(sweep.Sensors, sensor => sensor.Name, Of) };

    public static JsonObject Of(ModelAnalysis analysis)
    {
        (JsonObject result, Model model) = (Of(MatrixListing.Of(analysis.Matrices)), analysis.Model);
        result["parameters"] = Map(
            model.Parameters,
            parameter => parameter.Name,
            parameter => new JsonObject
            {
                ["value"] = Number(parameter.Value),
                ["kind"] = Word(parameter.Kind),
                ["each"] = parameter.Population is { } population ? (JsonNode)population : parameter.IsPerExperiment,
            }
        );
        result["linear"] = model.IsLinear;
        result["nonlinear_terms"] = List(
            analysis.NonlinearTerms.Select(term => new JsonObject { ["term"] = term.Text, ["place"] = term.Place })
        );
        result["operating_point"] = Map(analysis.OperatingPoint, value => value.Key, value => Number(value.Value));
        result["modes"] = List(
            analysis.Modes.Select(mode => new JsonObject
            {
                ["pole"] = Numbers([mode.Pole.Real, mode.Pole.Imaginary]),
                ["time_constant"] = Number(mode.TimeConstant),
                ["period"] = Number(mode.Period),
                ["damping"] = Number(mode.Damping),
            })
        );
        result["observable"] = Map(analysis.States, state => state.Name, state => state.IsObservable);
        result["starts"] = Map(
            analysis.States,
            state => state.Name,
            state => new JsonObject
            {
                ["kind"] = Word(state.Start),
                ["mean"] = Number(state.Initial),
                ["sd"] = Number(state.InitialSd),
            }
        );
        return result;
    }

    private static JsonObject Of(MatrixListing listing)
    {
        JsonObject result = Map(listing.Orders, order => order.Kind, order => Names(order.Names));
        foreach ((string name, double[,]? values) in listing.Matrices)
            result[name] = Matrix(values);
        return result;
    }

    private static JsonObject Of(SensorSweep sensor) =>
        new()
        {
            ["raw_variance"] = Numbers(sensor.RawVariance),
            ["filtered_variance"] = Numbers(sensor.FilteredVariance),
            ["best_step"] = Number(sensor.BestStep),
            ["best_raw_variance"] = Number(sensor.BestRawVariance),
            ["continuous_variance"] = Number(sensor.ContinuousVariance),
            ["stationary_variance"] = Number(sensor.StationaryVariance),
        };

    private static string Word<TChoice>(TChoice choice)
        where TChoice : struct, Enum => choice.ToString().ToLowerInvariant();
}
