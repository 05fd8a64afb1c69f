using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class SimulateCommand : PlanCommand
{
    public SimulateCommand()
        : base(
            "simulate",
            "Draw a log from the model, exactly.",
            "room.toml --dt 10min --duration 7d --input heat=\"binary(6h, 1, 1)\" --input To=5 --out room.csv"
        ) => Takes([.. PlanSymbols, OutFor("the log and the true states"), .. Draws()]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadModel();
        Dataset plan = Plan(call, model);
        Simulation simulation = model.Simulate(plan, call.Get(Seed), call.Terminal.Progress("Simulating"), call.Cancellation);
        call.WriteOut(() => Table.From(simulation));

        // The log is the whole point, so with nowhere else to go it is printed.
        bool isPrinted = call.Out is null && !call.IsJson && !call.Draws;
        if (isPrinted)
            Table.From(simulation).WriteCsv(call.Terminal.Output, call.Cancellation);
        return call.Finish(
            plan.Warnings,
            () => new() { ["rows"] = plan.Rows, ["seed"] = call.Get(Seed) },
            page => page.Heading(model).Conclusion($"Simulated {Page.Count(plan.Rows, "row")} with seed {call.Get(Seed)}."),
            pictures: [new("simulation", () => simulation.Plot())],
            instead: isPrinted ? "" : null
        );
    }
}
