using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class SweepCommand : Verb
{
    private readonly Option<string> shortest = new("--from")
    {
        HelpName = "DURATION",
        Description = "The shortest period.",
        Required = true,
    };
    private readonly Option<string> longest = new("--to")
    {
        HelpName = "DURATION",
        Description = "The longest period.",
        Required = true,
    };

    public SweepCommand()
        : base("sweep", "Show the error against the sampling period, and find the best period.", "motor.toml --from 1e-4 --to 10") =>
        Takes([ModelPath, shortest, longest, At, OutFor("the variances at every period"), .. Draws()]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadLinearModel();
        Sweep sweep = model.Sweep(call.Duration(shortest, model)!.Value, call.Duration(longest, model)!.Value, call.Cancellation);
        call.WriteOut(() => Table.From(sweep));

        // The terminal shows the first and the last period, and evenly spaced ones between.
        int stride = (int)Math.Ceiling((sweep.Steps.Count - 1.0) / Page.MostListed);
        return call.Finish(
            sweep.Warnings,
            sweep.ToJson,
            page =>
                page.Heading(model)
                    .Conclusion(
                        string.Join(
                            ' ',
                            sweep.Sensors.Select(sensor =>
                                double.IsNaN(sensor.BestStep)
                                    ? $"No period is best for the raw reading of {sensor.Name}."
                                    : $"The raw reading of {sensor.Name} is best at a period of {Page.Duration(sensor.BestStep, model.Definition.TimeUnit)}."
                            )
                        )
                    )
                    .Line("The variance of the error in each sensor's noise-free signal, when its window closes:")
                    .Table(
                        ["period", .. sweep.Sensors.SelectMany(sensor => (string[])[$"{sensor.Name} raw", $"{sensor.Name} filtered"])],
                        Enumerable
                            .Range(0, sweep.Steps.Count)
                            .Where(row => row % stride == 0 || row == sweep.Steps.Count - 1)
                            .Select(row =>
                                (string[])
                                    [
                                        Page.Duration(sweep.Steps[row], model.Definition.TimeUnit),
                                        .. sweep.Sensors.SelectMany(sensor =>
                                            (string[])[Page.Number(sensor.RawVariance[row]), Page.Number(sensor.FilteredVariance[row])]
                                        ),
                                    ]
                            )
                    )
                    .Table(
                        ["sensor", "best period", "raw there", "continuous filter", "no readings"],
                        sweep.Sensors.Select(sensor =>
                            (string[])
                                [
                                    sensor.Name,
                                    Page.Duration(sensor.BestStep, model.Definition.TimeUnit),
                                    Page.Number(sensor.BestRawVariance),
                                    Page.Number(sensor.ContinuousVariance),
                                    Page.Number(sensor.StationaryVariance),
                                ]
                        )
                    ),
            pictures: [new("sweep", () => sweep.Plot())]
        );
    }
}
