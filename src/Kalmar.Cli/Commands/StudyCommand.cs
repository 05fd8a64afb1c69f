using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class StudyCommand : PlanCommand
{
    private readonly Option<int> runs = new("--runs")
    {
        HelpName = "N",
        Description = "How many logs to simulate and fit.",
        DefaultValueFactory = _ => 100,
    };
    private readonly Option<string> criterion = FitCommand.CriterionOption();

    public StudyCommand()
        : base("study", "Simulate and refit many times, to try an experiment before running it.", "room.toml room.csv --runs 200") =>
        Takes([.. PlanSymbols, runs, criterion, Method, OutFor("each converged run's estimates"), .. Draws()]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadModel();
        IReadOnlyList<Dataset> plan = Plan(call, model);
        var options = new FitOptions { Seed = call.Get(Seed), Criterion = FitCommand.ToCriterion(call.Get(criterion)) };
        Study study = model.Study(plan, call.Get(runs), options, call.Terminal.Progress("Simulating and fitting"), call.Cancellation);
        call.WriteOut(() => Table.From(study));
        return call.Finish(
            study.Warnings,
            study.ToJson,
            page =>
                page.Heading(model)
                    .Conclusion($"{study.Converged} of {study.Runs} fits converged, each to {Size(plan)}.")
                    .Table(
                        ["parameter", "true", "mean", "bias in sds", "sd", "mean std. error", "95% coverage"],
                        study.Parameters.Select(parameter =>
                            (string[])
                                [
                                    parameter.Name,
                                    Page.Number(parameter.True, 6),
                                    Page.Within(parameter.Mean, parameter.Sd),
                                    Page.Number((parameter.Mean - parameter.True) / parameter.Sd, 2),
                                    Page.Number(parameter.Sd, 3),
                                    Page.Number(parameter.MeanStandardError, 3),
                                    study.Converged > 0 ? $"{100 * parameter.Coverage:F1}%" : "-",
                                ]
                        )
                    ),
            study.Converged > 0 ? Application.Done : Application.NoAnswer,
            [new("estimates", () => study.Plot())]
        );
    }
}
