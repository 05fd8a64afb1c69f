using System.CommandLine;
using System.Text.Json.Nodes;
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
        (string Key, string Title, string Format, Func<Rival, double?> Value)[] columns =
        [
            ("fitted_parameters", "parameters", "F0", rival =>
                rival.Fit?.Parameters.Count(parameter => !parameter.IsDerived)
                + rival.Fit?.Experiments.Count
                    * rival.Fit?.Model.Parameters.Count(parameter => parameter is { IsOwn: true, Population: null })
            ),
            ("log_likelihood", "log-likelihood", "F3", rival => rival.Fit?.LogLikelihood),
            ("aic", "AIC", "F2", rival => rival.Fit?.Aic),
            ("aic_difference", "above best", "F2", rival => rival.Fit is null ? null : rival.AicDifference),
            ("weight", "weight", "F3", rival => rival.Fit is null ? null : rival.Weight),
            ("bic", "BIC", "F2", rival => rival.Fit?.Bic),
            ("bic_difference", "above best", "F2", rival => rival.Fit is null ? null : rival.BicDifference),
        ];
        call.WriteOut(() =>
            columns.Aggregate(Table.Empty(rivals.Count).With("model", row => rivals[row].Name), (table, column) =>
                table.With(column.Key, row => column.Value(rivals[row]) ?? double.NaN)
            )
        );
        return call.Finish(
            rivals.SelectMany(rival => FitView.Warnings(rival.Name, rival.Fit, rival.Error)),
            () =>
                new()
                {
                    ["best"] = rivals[0].Name,
                    ["readings"] = rivals[0].Fit!.Readings,
                    ["models"] = Json.List(rivals.Select(Entry)),
                },
            page =>
                page.Table(
                        ["model", .. columns.Select(column => column.Title), ""],
                        rivals.Select(rival =>
                            (string[])
                                [
                                    rival.Name,
                                    .. columns.Select(column => column.Value(rival)?.ToString(column.Format, null) ?? "-"),
                                    rival.Fit is null ? "failed"
                                    : rival.Fit.Converged ? ""
                                    : "not converged",
                                ]
                        )
                    )
                    .Gap()
                    .Conclusion(Verdict(rivals))
                    .Line($"Every likelihood covers the same {Page.Count(rivals[0].Fit!.Readings, "reading")}."),
            rivals.All(rival => rival.Fit?.Converged == true) ? Application.Done : Application.NoAnswer,
            [new("ranking", () => rivals.Plot())]
        );

        JsonObject Entry(Rival rival)
        {
            JsonObject entry = FitView.ToJson(rival.Fit, rival.Error);
            entry.Insert(0, "model", rival.Name);
            foreach ((string key, _, _, Func<Rival, double?> value) in columns)
                entry[key] = Json.Number(value(rival));
            return entry;
        }
    }

    private static string Verdict(NamedList<Rival> rivals) =>
        rivals.FirstOrDefault(rival => rival.BicDifference == 0) is { } byBic && rivals[0].BicDifference > 0
            ? $"AIC prefers {rivals[0].Name} and BIC prefers {byBic.Name}: the data does not settle it."
        : rivals[1].AicDifference < 4 ? $"{rivals[0].Name} is best, but {rivals[1].Name} is close."
        : $"{rivals[0].Name} is best by both AIC and BIC.";
}
