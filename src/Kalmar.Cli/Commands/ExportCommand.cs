using System.CommandLine;
using System.Text.Json.Nodes;
using Kalmar.Files;

namespace Kalmar.Cli;

internal sealed class ExportCommand : Verb
{
    private readonly Option<string> folder = Text("--out", "DIR", "The folder to write NAME.h, NAME.c, NAME_replay.c and README.md in.");
    private readonly Option<string> name = Text("--name", "NAME", "The files' name, and the prefix of the calls; by default filter.");
    private readonly Option<bool> isSingle = new("--float") { Description = "Compute in single precision." };
    private readonly Option<string> step = Text("--dt", "DURATION", "Fix the step, so that a linear model's matrices are constants.");
    private readonly Option<bool> isSteady = new("--steady") { Description = "With --dt, use the steady filter's constant gain." };
    private readonly Option<string> reject = Text(
        "--reject",
        "N",
        "Reject readings more than N standard deviations from their prediction."
    );

    public ExportCommand()
        : base("export", "Write the model's filter as C for a microcontroller.", "fitted.toml --out firmware --float")
    {
        Add(ModelPath);
        foreach (Option option in (Option[])[folder, name, isSingle, step, isSteady, reject, Set, AsJson])
            Add(option);
    }

    public override int Run(Invocation call)
    {
        if (call.Get(folder) is not ({ Length: > 0 } target and not "-"))
            throw new BadInputException("export writes four files, so give it a folder, as in --out firmware.");
        Model model = call.LoadModel();
        var options = new ExportOptions
        {
            SinglePrecision = call.Get(isSingle),
            Step = call.Duration(step, model),
            Steady = call.Get(isSteady),
            Reject = call.Number(reject),
        };
        ExportedFilter exported = model.Export(call.Get(name) is { } own ? options with { Name = own } : options);

        IReadOnlyList<string> paths = ExportFolder.Save(exported, target);
        return call.Finish(
            exported.Warnings,
            () =>
                Json.Text(new() { ["files"] = new JsonArray([.. paths]), ["instance_bytes"] = exported.InstanceBytes }, exported.Warnings),
            page =>
                page.Line($"Wrote {string.Join(", ", paths)}.")
                    .Line($"The filter's memory is {Page.Count(exported.InstanceBytes, "byte")}. {paths[^1]} shows how to call it.")
        );
    }
}
