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
        (double step, double? window) = (call.Duration(Step, model)!.Value, call.Duration(Window, model));
        DiscreteStateSpace space = model.Discretize(step, window);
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
        Model windowed = window is { } length ? model.WithWindow(length) : model;
        return Show(call, space.Description, matrices, [], space.ToJson, space.ToCode, Responses(windowed, space.Step));
    }
}
