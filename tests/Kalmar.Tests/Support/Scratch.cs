using System.Text;
using System.Text.Json.Nodes;
using Kalmar.Cli;

namespace Kalmar.Tests;

/// <summary>A temporary folder, and the command line run on the files in it. An argument that begins with @ names one of them.</summary>
internal sealed class Scratch : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("kalmar-");

    public string this[string name] => Path.Join(folder.FullName, name);

    public string[] Files => [.. folder.GetFiles().Select(file => file.Name).Order()];

    public string Write(string name, string text)
    {
        File.WriteAllText(this[name], text);
        return this[name];
    }

    public Ran Run(string arguments, string input = "", CancellationToken cancellation = default) =>
        Run(arguments.Split(' '), input, cancellation);

    public Ran Run(IEnumerable<string> arguments, string input = "", CancellationToken cancellation = default)
    {
        using MemoryStream output = new(),
            source = new(Encoding.UTF8.GetBytes(input));
        using var errors = new StringWriter();
        int exit = Application.Run(
            [.. arguments.Select(word => word is ['@', .. var name] ? this[name] : word)],
            new(source, output, errors, false, cancellation) { CatchesFaults = false }
        );
        string Local(string text) => text.Replace(folder.FullName + Path.DirectorySeparatorChar, "", StringComparison.Ordinal);
        return new(exit, Local(Encoding.UTF8.GetString(output.ToArray())), Local(errors.ToString()));
    }

    public void Dispose() => folder.Delete(recursive: true);
}

internal sealed record Ran(int Exit, string Output, string Errors)
{
    public JsonNode Json => JsonNode.Parse(Output);

    public Ran Succeeded()
    {
        Assert.True(Exit == 0, Errors);
        return this;
    }
}
