using System.CommandLine;

namespace Kalmar.Cli;

internal sealed class SmoothCommand : EstimateCommand
{
    private readonly Argument<string> dataPath = DataPath();

    public SmoothCommand()
        : base("smooth", "Estimate the states at each row from all the readings.", "room.toml room.csv --every 10min --out states.csv") =>
        Takes([
            ModelPath,
            dataPath,
            OutFor("the estimates"),
            Every,
            Ahead,
            Reject,
            Signals,
            Parameters,
            Method,
            From,
            To,
            .. Draws("states", "residuals", TrackOption.Kind),
            Track,
        ]);

    public override int Run(Invocation call) => Estimate(call, call.LoadModel(), call.Get(dataPath)!, smooths: true);
}
