using System.CommandLine;
using System.Reflection;
using System.Text.Json.Nodes;
using Kalmar.Files;

namespace Kalmar.Cli;

internal sealed class NewCommand : Verb
{
    private static readonly string[] Parts = ["model.toml", "data.csv"];

    private readonly Argument<string> starter = new("example")
    {
        Description = "Which one; without it, they are listed.",
        Arity = ArgumentArity.ZeroOrOne,
    };
    private readonly Argument<string> folder = new("folder")
    {
        Description = "Where to write model.toml and data.csv; by default, a folder of its name.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    public NewCommand()
        : base("new", "List the starter models, or write one with its data.", "building my-house")
    {
        Add(starter);
        Add(folder);
        Add(AsJson);
    }

    public override int Run(Invocation call)
    {
        string[] names =
        [
            .. Assembly
                .GetExecutingAssembly()
                .GetManifestResourceNames()
                .Select(resource => resource.Split('/', '\\')[0])
                .Distinct()
                .Order(StringComparer.Ordinal),
        ];
        if (call.Get(starter) is not { } name)
        {
            static string Title(string name) => ModelFile.Parse(new StreamReader(Open(name, Parts[0])).ReadToEnd()).Definition.Title!;
            return call.Finish(
                [],
                () =>
                    Json.Text(
                        new() { ["examples"] = new JsonObject(names.Select(name => KeyValuePair.Create(name, (JsonNode?)Title(name)))) },
                        []
                    ),
                page => page.Table(["", ""], names.Select(name => (string[])[name, Title(name)]))
            );
        }

        if (!names.Contains(name))
            throw new BadInputException($"there is no example '{name}'. There are {string.Join(", ", names)}.");
        string[] paths = [.. Parts.Select(part => Path.Join(call.Get(folder) ?? name, part))];
        foreach (string path in paths.Where(Path.Exists))
            throw new BadInputException("this file exists already, and nothing was written. Choose another folder.", path);
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(paths[0]))!);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new BadInputException($"the folder cannot be made: {error.Message}", call.Get(folder) ?? name);
        }

        foreach ((string part, string path) in Parts.Zip(paths))
            OutputFile.Write(path, Open(name, part).CopyTo);
        return call.Finish(
            [],
            () => Json.Text(new() { ["model"] = paths[0], ["data"] = paths[1] }, []),
            page => page.Line($"Wrote {paths[0]} and {paths[1]}. Try:").Line($"  kalmar fit {paths[0]} {paths[1]} --plot states.png")
        );
    }

    // The resource's name has the folder separator of the machine that built the tool.
    private static Stream Open(string name, string part) =>
        Assembly.GetExecutingAssembly().GetManifestResourceStream($"{name}/{part}")
        ?? Assembly.GetExecutingAssembly().GetManifestResourceStream($"{name}\\{part}")!;
}
