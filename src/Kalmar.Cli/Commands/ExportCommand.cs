using System.CommandLine;
using System.Text;
using Kalmar.Files;

namespace Kalmar.Cli;

internal sealed class ExportCommand : Verb
{
    // No exported file is near this size, so a larger one is not read to see whether it is one.
    private const long LargestExport = 1 << 28;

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
        Model model = call.LoadModel().Typical();
        var options = new ExportOptions
        {
            SinglePrecision = call.Get(isSingle),
            Step = call.Duration(step, model),
            Steady = call.Get(isSteady),
            Reject = call.Number(reject),
        };
        ExportedFilter exported = model.Export(call.Get(name) is { } own ? options with { Name = own } : options);

        string[] paths = [.. exported.Files.Select(file => Path.Join(target, file.Name))];
        Prepare(target, paths);
        foreach ((ExportedFile file, string path) in exported.Files.Zip(paths))
            OutputFile.Write(path, stream => stream.Write(Encoding.UTF8.GetBytes(file.Text)));
        return call.Finish(
            exported.Warnings,
            () => new() { ["files"] = Json.Names(paths), ["instance_bytes"] = exported.InstanceBytes },
            page =>
                page.Line($"Wrote {string.Join(", ", paths)}.")
                    .Line($"The filter's memory is {Page.Count(exported.InstanceBytes, "byte")}. {paths[^1]} shows how to call it.")
        );
    }

    /// <summary>Makes the folder, after making sure that no file which is someone's own work would be lost.</summary>
    private static void Prepare(string target, string[] paths)
    {
        try
        {
            foreach (string path in paths.Where(path => Path.Exists(path) && !IsReplaceable(new(path))))
                throw new BadInputException(
                    "export did not write this file, or it has been edited since, so nothing was written. Move it, or choose another folder.",
                    path
                );
            Directory.CreateDirectory(target);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new BadInputException($"the folder cannot be used: {error.Message}", target);
        }
    }

    // A pipe or a device has no length, and reading it could wait for ever.
    private static bool IsReplaceable(FileInfo file) =>
        file is { Exists: true, LinkTarget: null, Length: > 0 and < LargestExport }
        && ExportedFile.IsUnedited(File.ReadAllText(file.FullName));
}
