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
        IReadOnlyList<Dataset> plan = Plan(call, model);
        NamedList<Simulation> simulations = model.SimulateEach(
            plan,
            call.Get(Seed),
            call.Terminal.Progress("Simulating"),
            call.Cancellation
        );
        Table Log() => plan[0].Label is null ? Table.From(simulations[0]) : Table.From(simulations);
        call.WriteOut(Log);

        // The log is the whole point, so with nowhere else to go it is printed.
        bool isPrinted = call.Out is null && !call.IsJson && !call.Draws;
        if (isPrinted)
            Log().WriteCsv(call.Terminal.Output, call.Cancellation);
        KalmarWarning[] warnings = [.. plan.SelectMany(log => log.Warnings)];
        return call.Finish(
            warnings,
            () => Json.Text(new() { ["rows"] = plan.Sum(log => log.Rows), ["seed"] = call.Get(Seed) }, warnings),
            page => page.Heading(model).Conclusion($"Simulated {Size(plan)} with seed {call.Get(Seed)}."),
            pictures: [new("simulation", () => simulations.Count == 1 ? simulations[0].Plot() : simulations.Plot())],
            instead: isPrinted ? "" : null
        );
    }
}
