using System.CommandLine;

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
        string description,
        NamedMatrix[] matrices,
        IEnumerable<KalmarWarning> warnings,
        Func<string> json,
        Func<CodeLanguage, string> code,
        Picture[] pictures,
        Action<Page>? more = null
    )
    {
        if (call.IsJson && call.Has(Format))
            throw new BadInputException("--format and --json each choose how the result is printed. Give one.");
        string[] heading = description.Split('\n');
        return call.Finish(
            warnings,
            json,
            page =>
            {
                NamedMatrix.Describe(page.Conclusion(heading[0]).Line(heading.ElementAtOrDefault(1)), matrices);
                more?.Invoke(page);
            },
            pictures: pictures,
            instead: call.Get(Format) is { } language ? code(Enum.Parse<CodeLanguage>(language, ignoreCase: true)) : null
        );
    }
}
