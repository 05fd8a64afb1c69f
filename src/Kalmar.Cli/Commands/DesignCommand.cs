using System.Numerics;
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
        return Show(
            call,
            filter.Description,
            matrices,
            filter.Warnings,
            filter.ToJson,
            filter.ToCode,
            [new("poles", () => filter.Plot())],
            page =>
                page.Table(
                    ["filter pole", "time constant"],
                    filter
                        .Poles.Zip(filter.TimeConstants, (pole, timeConstant) => (pole, timeConstant))
                        .Where(mode => mode.pole.Imaginary >= 0)
                        .Select(mode => (string[])[Pole(mode.pole), Page.Duration(mode.timeConstant, unit)])
                )
        );
    }

    private static string Pole(Complex pole) =>
        Page.Number(pole.Real, 6) + (pole.Imaginary > 0 ? $" ± {Page.Number(pole.Imaginary, 6)}i" : "");
}
