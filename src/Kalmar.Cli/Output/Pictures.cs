using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

/// <summary>One of the figures that a command can draw. It is made only if it is asked for.</summary>
internal sealed record Picture(string Kind, Func<Figure> Draw);

/// <summary>Writes --plot and --report. Only this class touches the drawing library, so other runs never load it.</summary>
internal static class Pictures
{
    public static void Plot(string path, string? kind, Picture[] pictures) =>
        (
            pictures.FirstOrDefault(picture => picture.Kind == (kind ?? picture.Kind))
            ?? throw new BadInputException(
                $"this run has no figure '{kind}'. It has {string.Join(", ", pictures.Select(picture => picture.Kind))}."
            )
        )
            .Draw()
            .Save(path);

    public static void Report(string path, Page page, KalmarWarning[] warnings, Picture[] pictures, Provenance provenance)
    {
        Report report = new Report(page.Title ?? $"kalmar {provenance.Arguments[0]}: {provenance.Models[0].Path}").WithVerdict(
            page.Verdict ?? "Done.",
            page.IsGood,
            warnings
        );
        report = Add(report.WithHeading("Results"), page).WithHeading("Figures");
        foreach (Picture picture in pictures)
        {
            try
            {
                report = picture.Draw() is { Panels.Count: > 0 } figure ? report.WithFigure(figure) : report;
            }
            catch (KalmarException error)
            {
                // The numbers are still worth sending.
                report = report.WithText($"There is no figure of the {picture.Kind}: {error.Message}");
            }
        }

        foreach ((string name, Model model) in provenance.Models)
            report = report.WithHeading($"The model: {name}").WithCode(ModelFile.ToText(model));
        if (provenance.Logs.Count > 0)
            report = Add(report.WithHeading("How the data was read"), provenance.Logs.Aggregate(new Page(), DataView.Describe));
        report
            .WithHeading("To repeat this")
            .WithCode($"kalmar {string.Join(' ', provenance.Arguments.Select(Quoted))}")
            .WithText($"Made by Kalmar {typeof(Model).Assembly.GetName().Version!.ToString(3)}.")
            .Save(path);
    }

    private static Report Add(Report report, Page page) =>
        page.Blocks.Aggregate(report, (sofar, block) =>
            block is [[var line]] ? sofar.WithText(line) : sofar.WithTable(block[0], block[1..])
        );

    private static string Quoted(string word) =>
        word.Length > 0 && word.All(letter => char.IsLetterOrDigit(letter) || "-_./=:,+".Contains(letter, StringComparison.Ordinal))
            ? word
            : $"'{word.Replace("'", "'\\''", StringComparison.Ordinal)}'";
}

/// <summary>What went into a run, for its report.</summary>
internal sealed record Provenance(string[] Arguments)
{
    public List<(string Path, Model Model)> Models { get; } = [];

    public List<DataReport> Logs { get; } = [];
}
