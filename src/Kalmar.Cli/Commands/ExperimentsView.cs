using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

/// <summary>What commands say about a log that is split into experiments.</summary>
internal static class ExperimentsView
{
    private const int MostWorst = 5;

    /// <summary>Runs <c>filter</c> or <c>smooth</c> on each experiment.</summary>
    public static int Estimate(
        Invocation call,
        Model model,
        IReadOnlyList<Dataset> logs,
        FilterOptions options,
        bool smooths,
        (string X, string Y)? track
    )
    {
        EstimateSet estimates = smooths
            ? model.SmoothEach(logs, options, call.Terminal.Progress("Smoothing"), call.Cancellation)
            : model.FilterEach(logs, options, call.Terminal.Progress("Filtering"), call.Cancellation);
        call.WriteOut(() => Table.From(estimates));
        return call.Finish(
            estimates.Warnings,
            estimates.ToJson,
            Describe,
            pictures:
            [
                .. TrackOption.Pictures(track, (x, y) => estimates.PlotTrack(x, y, call.Cancellation)),
                .. Pictures(model, () => estimates),
            ]
        );

        void Describe(Page page)
        {
            page.Heading(model)
                .Conclusion(
                    EstimateCommand.Summary(
                        $"{(smooths ? "Smoothed" : "Filtered")} {Page.Count(logs.Count, "experiment")} with",
                        estimates.LogLikelihood,
                        estimates.Readings,
                        estimates.Rows
                    )
                )
                .Table(
                    ["experiment", "rows", "log-likelihood", .. model.States.SelectMany(state => (string[])[$"last {state}", "sd"])],
                    estimates
                        .Experiments.Take(Page.MostListed)
                        .Select(run =>
                            (string[])
                                [
                                    run.Data.Label!,
                                    $"{run.Rows}",
                                    $"{run.LogLikelihood:F3}",
                                    .. run.States.SelectMany(state =>
                                        (string[])[Page.Within(state.Mean[^1], state.Sd[^1]), Page.Number(state.Sd[^1], 3)]
                                    ),
                                ]
                        )
                )
                .Line(logs.Count > Page.MostListed ? $"Only the first {Page.MostListed} are shown; --json lists all." : null);
            if (options.Draws is { } draws)
                page.Gap()
                    .Line($"These are means over {Page.Count(draws.Count, "draw")} of the parameters, and the sds include their spread.");
            else if (model.Parameters.Any(parameter => parameter.Kind == ParameterKind.Fitted))
                page.Gap().Line("This used the values in the model file, not a new fit.");
            if (call.Out is null && !call.Draws)
                page.Gap().Write("Add --out FILE to get every row.");
        }
    }

    /// <summary>A small panel for each experiment, for each sensor, and the residuals.</summary>
    public static Picture[] Pictures(Model model, Func<EstimateSet> estimates) =>
        [
            .. model.Sensors.Select(sensor => new Picture("states", () => estimates().Plot(sensor))),
            new("residuals", () => estimates().PlotResiduals()),
        ];

    /// <summary>The experiments that fit worst.</summary>
    public static Page Worst(Page page, Validation validation) =>
        validation.Experiments.Count < 2
            ? page
            : page.Table(
                ["worst experiments", "readings", "rms residual in sds", "p-value", ""],
                validation
                    .Experiments.Take(MostWorst)
                    .Select(experiment =>
                        (string[])
                            [
                                experiment.Label,
                                $"{experiment.Readings}",
                                Page.Number(experiment.RmsResidual, 3),
                                Page.PValue(experiment.PValue),
                                experiment.StandsOut ? "stands out" : "",
                            ]
                    )
            );
}
