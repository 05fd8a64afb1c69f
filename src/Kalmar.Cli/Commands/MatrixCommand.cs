using System.CommandLine;
using System.Text.Json.Nodes;

namespace Kalmar.Cli;

/// <summary>What <c>discretize</c> and <c>design</c> share: a step, a window, and matrices to read or to paste.</summary>
internal abstract class MatrixCommand(string name, string description, string example) : Verb(name, description, example)
{
    protected Option<string> Step { get; } = Text("--dt", "DURATION", "The time between rows.");

    protected Option<string> Window { get; } =
        Text("--window", "DURATION", "The window of every averaging sensor, opening at the row. By default each has its own.");

    protected Option<string> Format { get; } = Choice("--format", "Print the matrices as code.", "matlab", "numpy", "csharp");

    protected int Show(
        Invocation call,
        string[] heading,
        NamedMatrix[] matrices,
        IEnumerable<KalmarWarning> warnings,
        Func<JsonObject> json,
        Picture[] pictures,
        Action<Page>? more = null
    )
    {
        if (call.IsJson && call.Has(Format))
            throw new BadInputException("--format and --json each choose how the result is printed. Give one.");
        IEnumerable<string> orders = json()
            .Where(pair => pair.Key is "states" or "inputs" or "sensors" && pair.Value!.AsArray().Count > 0)
            .Select(pair => $"{pair.Key}: {string.Join(", ", pair.Value!.AsArray())}");
        return call.Finish(
            warnings,
            json,
            page =>
            {
                NamedMatrix.Describe(page.Conclusion(heading[0]).Line(heading.ElementAtOrDefault(1)), matrices);
                more?.Invoke(page);
            },
            pictures: pictures,
            instead: call.Get(Format) is { } language ? NamedMatrix.ToCode(language, [.. heading, .. orders], matrices) : null
        );
    }
}
