using System.Numerics;
using System.Text.Json.Nodes;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class DesignCommand : MatrixCommand
{
    public DesignCommand()
        : base("design", "Give the steady-state filter: sampled with --dt, else continuous.", "motor.toml --dt 0.01") =>
        Takes([ModelPath, Step, Window, At, Format, .. Draws()]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadLinearModel();
        TimeUnit? unit = model.Definition.TimeUnit;
        SteadyFilter filter = model.Design(call.Duration(Step, model), call.Duration(Window, model));
        (IReadOnlyList<string> states, IReadOnlyList<string> sensors) = (filter.States, filter.Sensors);
        NamedMatrix[] matrices =
        [
            new("gain", filter.Gain, states, sensors),
            new("covariance", filter.Covariance, states, states),
            .. filter.Step is null
                ? (NamedMatrix[])[]
                :
                [
                    new("innovation_covariance", filter.InnovationCovariance, sensors, sensors),
                    new("filter_gain", filter.FilterGain, states, sensors),
                    new("filtered_covariance", filter.FilteredCovariance, states, states),
                ],
            new("stationary_covariance", filter.StationaryCovariance, states, states),
        ];
        string[] heading = filter.Step is { } step
            ?
            [
                $"x[k+1] = F x + G u + gain (y[k] - H x - D u),  step {Page.Duration(step, unit)}",
                "covariance is the error in x[k] before y[k]; filter_gain and filtered_covariance are for x[k] given y[k].",
            ]
            : ["x' = A x + B u + gain (y - C x - D u)"];
        var result = new JsonObject
        {
            ["states"] = Json.Names(states),
            ["sensors"] = Json.Names(sensors),
            ["poles"] = Json.List(filter.Poles.Select(pole => Json.Numbers([pole.Real, pole.Imaginary]))),
        };
        return Show(
            call,
            heading,
            matrices,
            filter.Warnings,
            () => NamedMatrix.ToJson(result, matrices),
            [new("poles", () => filter.Plot())],
            page =>
                page.Table(
                    ["filter pole", "time constant"],
                    filter
                        .Poles.Where(pole => pole.Imaginary >= 0)
                        .Select(pole =>
                            (string[])
                                [
                                    Page.Number(pole.Real, 6) + (pole.Imaginary > 0 ? $" ± {Page.Number(pole.Imaginary, 6)}i" : ""),
                                    Page.Duration(filter.Step is { } period ? -period / Complex.Log(pole).Real : -1 / pole.Real, unit),
                                ]
                        )
                )
        );
    }
}
