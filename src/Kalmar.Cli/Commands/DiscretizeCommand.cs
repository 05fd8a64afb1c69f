namespace Kalmar.Cli;

internal sealed class DiscretizeCommand : MatrixCommand
{
    public DiscretizeCommand()
        : base("discretize", "Give the exact matrices from one row to the next.", "motor.toml --dt 0.01 --format matlab")
    {
        Step.Required = true;
        Takes([ModelPath, Step, Window, At, Format, .. Draws("steps", "frequencies", "spectra")]);
    }

    public override int Run(Invocation call)
    {
        Model model = call.LoadLinearModel();
        DiscreteStateSpace space = model.Discretize(call.Duration(Step, model)!.Value, call.Duration(Window, model));
        NamedMatrix[] matrices =
        [
            new("F", space.F, space.States, space.States),
            new("G", space.G, space.States, space.Inputs),
            new("H", space.H, space.Sensors, space.States),
            new("D", space.D, space.Sensors, space.Inputs),
            new("Q", space.Q, space.States, space.States),
            new("S", space.S, space.States, space.Sensors),
            new("R", space.R, space.Sensors, space.Sensors),
            .. NamedMatrix.Offsets(space),
        ];
        string[] heading =
        [
            $"x[k+1] = F x + G u + state_offset + w,  y[k] = H x + D u + sensor_offset + v,  step {Page.Duration(space.Step, model.Definition.TimeUnit)}",
            "cov w = Q, cov v = R, cov(w, v) = S. u[k] acts from row k on, and the window of y[k] opens there.",
        ];
        return Show(
            call,
            heading,
            matrices,
            [],
            () => NamedMatrix.ToJson(space, matrices),
            Responses(Windowed(model, call.Duration(Window, model)), space.Step)
        );
    }

    private static Model Windowed(Model model, double? window) =>
        window is not { } length
            ? model
            : Model.From(
                model.Definition with
                {
                    Sensors =
                    [
                        .. model.Definition.Sensors.Select(sensor => sensor.Average is null ? sensor : sensor with { Average = length }),
                    ],
                }
            );
}
