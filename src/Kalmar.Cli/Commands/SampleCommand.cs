using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class SampleCommand : Verb
{
    private readonly Argument<string[]> dataPaths = DataPaths();
    private readonly Option<int> chains = new("--chains")
    {
        HelpName = "N",
        Description = "How many chains to run.",
        DefaultValueFactory = _ => new SampleOptions().Chains,
    };
    private readonly Option<int> draws = new("--draws")
    {
        HelpName = "N",
        Description = "How many draws each chain makes after its warm-up.",
        DefaultValueFactory = _ => new SampleOptions().DrawsPerChain,
    };

    public SampleCommand()
        : base("sample", "Draw the parameters from their posterior: likelihood times prior.", "room.toml room.csv --out draws.csv") =>
        Takes([ModelPath, dataPaths, OutFor("the draws"), chains, draws, Seed, Method, From, To, .. Draws("marginals", "traces", "pairs")]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadModel();
        var options = new SampleOptions
        {
            Chains = call.Get(chains),
            DrawsPerChain = call.Get(draws),
            Seed = call.Get(Seed),
        };
        IProgress<double> progress = call.Terminal.Bar("Sampling");
        Posterior posterior = model.Sample(
            [.. call.Get(dataPaths)!.SelectMany(path => call.LoadData(path, model))],
            options,
            progress,
            call.Cancellation
        );
        call.WriteOut(() => Table.From(posterior));
        return call.Finish(
            posterior.Warnings,
            posterior.ToJson,
            page => Describe(page.Heading(model), posterior),
            pictures:
            [
                new("marginals", () => posterior.PlotMarginals()),
                new("traces", () => posterior.PlotTraces()),
                new("pairs", () => posterior.PlotPairs()),
            ]
        );
    }

    private static void Describe(Page page, Posterior posterior) =>
        page.Table(
                ["parameter", "mean", "sd", "95% from", "median", "to", "R-hat", "effective", "unit", ""],
                posterior.Parameters.Select(parameter =>
                    (string[])
                        [
                            parameter.Name,
                            Page.Within(parameter.Mean, parameter.Sd),
                            Page.Number(parameter.Sd, 3),
                            .. ((double[])[parameter.Lower, parameter.Median, parameter.Upper]).Select(value =>
                                Page.Within(value, 10 * parameter.Sd)
                            ),
                            double.IsFinite(parameter.RHat) ? $"{parameter.RHat:F3}" : Page.Number(parameter.RHat),
                            double.IsFinite(parameter.EffectiveDraws) ? $"{parameter.EffectiveDraws:F0}" : "-",
                            parameter.Unit ?? "",
                            parameter.IsDerived ? "derived" : "",
                        ]
                )
            )
            .Table(
                [
                    "experiment",
                    .. posterior
                        .Experiments.Take(1)
                        .SelectMany(experiment => experiment.Parameters.Names)
                        .SelectMany(name => (string[])[name, "sd"]),
                ],
                posterior
                    .Experiments.Take(Page.MostListed)
                    .Select(experiment =>
                        (string[])
                            [
                                experiment.Label,
                                .. experiment.Parameters.SelectMany(own =>
                                    (string[])[Page.Within(own.Mean, own.Sd), Page.Number(own.Sd, 3)]
                                ),
                            ]
                    )
            )
            .Line(
                posterior.Experiments.Count > Page.MostListed
                    ? $"Only the first {Page.MostListed} experiments are shown; --json lists all."
                    : null
            )
            .Gap()
            .Conclusion(
                $"{(posterior.Converged ? "Converged" : "DOUBTFUL")}: {Page.Count(posterior.Chains, "chain")} of {Page.Count(posterior.DrawsPerChain, "draw")}, with {Page.Count(posterior.Divergences, "divergence")}.",
                posterior.Converged
            );
}
