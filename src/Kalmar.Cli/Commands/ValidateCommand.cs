using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class ValidateCommand : Verb
{
    private readonly Argument<string> dataPath = DataPath(description: "The log; best one that the fit has not seen.");
    private readonly Option<string> horizon = Text("--horizon", "DURATION", "Also measure the error of predictions this far ahead.");

    public ValidateCommand()
        : base("validate", "Test a model's residuals, and measure how well it predicts.", "fitted.toml march.csv --horizon 6h") =>
        Takes([
            ModelPath,
            dataPath,
            horizon,
            OutFor("the filtered states and residuals"),
            Method,
            Particles,
            Seed,
            From,
            To,
            .. Draws("residuals", "states"),
        ]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadModel();
        IReadOnlyList<Dataset> logs = call.LoadData(call.Get(dataPath)!, model);
        Dataset data = logs[0];
        Validation validation = model.Validate(
            logs,
            call.Duration(horizon, model, data),
            model.Method == FilterMethod.Particle ? call.Terminal.Bar("Validating") : call.Terminal.Progress("Validating"),
            call.Cancellation
        );
        call.WriteOut(() => data.Label is null ? Table.From(validation.Estimates) : Table.From(validation.AllEstimates));
        return call.Finish(
            validation.Warnings,
            validation.ToJson,
            page =>
                ExperimentsView.Worst(
                    page.Heading(model)
                        .Conclusion($"{(validation.Passed ? "Passed" : "Failed")}: {validation.Verdict}.", validation.Passed)
                        .Table(
                            ["sensor", "test of its residuals", "value", "p-value", ""],
                            validation.Sensors.SelectMany(sensor =>
                                Tests(sensor)
                                    .Select(
                                        (test, index) =>
                                            (string[])
                                                [
                                                    index == 0 ? sensor.Name : "",
                                                    test.Name,
                                                    Page.Number(test.Result.Value, 3),
                                                    Page.PValue(test.Result.PValue),
                                                    test.Result.PValue < validation.Threshold ? "fails" : "",
                                                ]
                                    )
                            )
                        )
                        .Gap()
                        .Line(
                            $"A test fails below p = {Page.Number(validation.Threshold, 2)}, so that a true model fails any of them {100 * Validation.Level}% of the time."
                        )
                        .Table(
                            [
                                "rms error",
                                "readings",
                                "one step",
                                $"{Page.Duration(validation.Horizon ?? 0, data.TimeUnit)} ahead",
                                "open loop",
                            ],
                            validation.Sensors.Select(sensor =>
                                (string[])
                                    [
                                        sensor.Name,
                                        $"{sensor.Readings}",
                                        Page.Number(sensor.OneStepError),
                                        validation.Horizon is null ? "" : Page.Number(sensor.HorizonError),
                                        Page.Number(sensor.OpenLoopError),
                                    ]
                            )
                        ),
                    validation
                ),
            pictures: data.Label is not null
                ? [.. ExperimentsView.Pictures(model, () => validation.AllEstimates).OrderBy(picture => picture.Kind != "residuals")]
                : [new("residuals", () => validation.Estimates.PlotResiduals()), new("states", () => validation.Estimates.PlotStates())]
        );
    }

    private static IEnumerable<(string Name, TestResult Result)> Tests(SensorValidation sensor) =>
        [
            ("mean is 0", sensor.Mean),
            ("variance is 1", sensor.Variance),
            ($"white (Ljung-Box, {Page.Count(sensor.Autocorrelation.Count, "lag")})", sensor.LjungBox),
            ("normal (Anderson-Darling)", sensor.Normality),
            .. sensor.InputCorrelations.Select(input => ($"uncorrelated with {input.Key}", input.Value)),
        ];
}
