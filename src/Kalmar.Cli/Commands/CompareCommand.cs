using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class CompareCommand : Verb
{
    private readonly Argument<string[]> modelPaths = new("models")
    {
        Description = "Two or more model files with the same sensors.",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<string> dataPath = new("--data")
    {
        HelpName = "FILE",
        Description = "The log.",
        Required = true,
    };
    private readonly Option<int> starts = FitCommand.Starts();

    public CompareCommand()
        : base("compare", "Fit rival models to the same readings, and rank them.", "one-state.toml two-state.toml --data room.csv") =>
        Takes([modelPaths, dataPath, OutFor("the ranking"), starts, Seed, Method, From, To, .. Draws()]);

    public override int Run(Invocation call)
    {
        string[] paths = call.Get(modelPaths)!;
        NamedList<Rival> rivals = Comparison.RankOnExperiments(
            [.. paths.Zip(call.LoadModels(paths), (path, model) => (path, model, call.LoadData(call.Get(dataPath)!, model)))],
            new() { Starts = call.Get(starts), Seed = call.Get(Seed) },
            call.Terminal.Progress("Fitting the models"),
            call.Cancellation
        );
        call.WriteOut(() => Table.From(rivals));
        return call.Finish(
            rivals.SelectMany(rival => rival.Warnings),
            rivals.ToJson,
            page =>
                page.Table(
                        ["model", "parameters", "log-likelihood", "AIC", "above best", "weight", "BIC", "above best", ""],
                        rivals.Select(Row)
                    )
                    .Gap()
                    .Conclusion(rivals.Verdict())
                    .Line($"Every likelihood covers the same {Page.Count(rivals[0].Fit!.Readings, "reading")}."),
            rivals.All(rival => rival.Fit?.Converged == true) ? Application.Done : Application.NoAnswer,
            [new("ranking", () => rivals.Plot())]
        );
    }

    private static string[] Row(Rival rival) =>
        rival.Fit is not { } fit
            ? [rival.Name, "-", "-", "-", "-", "-", "-", "-", "failed"]
            :
            [
                rival.Name,
                $"{rival.FittedParameters}",
                $"{fit.LogLikelihood:F3}",
                $"{fit.Aic:F2}",
                $"{rival.AicDifference:F2}",
                $"{rival.Weight:F3}",
                $"{fit.Bic:F2}",
                $"{rival.BicDifference:F2}",
                fit.Converged ? "" : "not converged",
            ];
}
