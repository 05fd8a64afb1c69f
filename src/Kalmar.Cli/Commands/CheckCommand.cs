using System.CommandLine;
using System.Text.Json.Nodes;
using Kalmar.Files;

namespace Kalmar.Cli;

internal sealed class CheckCommand : Verb
{
    private readonly Argument<string> dataPath = DataPath(isOptional: true);

    public CheckCommand()
        : base("check", "Show a model's matrices, modes and starts, and how a log is read.", "room.toml room.csv") =>
        Takes([ModelPath, dataPath, From, To, At, .. Draws("steps", "frequencies", "spectra")]);

    public override int Run(Invocation call)
    {
        Model model = call.LoadModel();
        DataReport? report = call.Get(dataPath) is { } path ? call.Inspect(path, model, call.Range) : null;
        ModelAnalysis analysis = model.AnalyzeAt(call.OperatingPoint, report?.Experiments ?? []);
        ContinuousStateSpace space = analysis.Matrices;
        NamedMatrix[] matrices =
        [
            new("A", space.A, space.States, space.States),
            new("B", space.B, space.States, space.Inputs),
            new("C", space.C, space.Sensors, space.States),
            new("D", space.D, space.Sensors, space.Inputs),
            .. NamedMatrix.Offsets(space),
        ];
        return call.Finish(
            analysis.Warnings,
            () => ToJson(analysis, report),
            page =>
            {
                Describe(page, model, analysis, report?.Data.TimeUnit ?? model.Definition.TimeUnit);
                NamedMatrix.Describe(page, matrices);
                if (report is not null)
                    DataView.Describe(page, report);
            },
            pictures: Responses(analysis.Linearized, null)
        );
    }

    private static string Word<TChoice>(TChoice choice)
        where TChoice : struct, Enum => choice.ToString().ToLowerInvariant();

    private static void Describe(Page page, Model model, ModelAnalysis analysis, TimeUnit? unit) =>
        page.Heading(model)
            .Conclusion(
                $"The model has {Page.Count(analysis.States.Count, "state")}, {Page.Count(model.Inputs.Count, "input")}, {Page.Count(model.Noises.Count, "noise")} and {Page.Count(model.Sensors.Count, "sensor")}."
            )
            .Table(
                ["parameter", "value", "unit", ""],
                model.Parameters.Select(parameter =>
                    (string[])
                        [
                            parameter.Name,
                            Page.Number(analysis.Linearized.Parameters[parameter.Name].Value, 6),
                            parameter.Unit ?? "",
                            parameter.Population is { } population ? $"each experiment's own, from {population}"
                            : parameter.IsPerExperiment ? "each experiment's own, fitted from here"
                            : parameter.Kind == ParameterKind.Fitted ? "fitted from here"
                            : Word(parameter.Kind),
                        ]
                )
            )
            .Table(["not linear", "in"], analysis.NonlinearTerms.Select(term => (string[])[term.Text, term.Place]))
            .Table(["linearised at", ""], analysis.OperatingPoint.Select(value => (string[])[value.Key, Page.Number(value.Value, 6)]))
            .Table(
                ["state", "starts", "observable"],
                analysis.States.Select(state =>
                    (string[])
                        [
                            state.Name,
                            double.IsNaN(state.Initial)
                                ? Word(state.Start)
                                : $"{Word(state.Start)}: {Page.Number(state.Initial)} ± {Page.Number(state.InitialSd)}",
                            state.IsObservable ? "yes" : "no",
                        ]
                )
            )
            .Table(
                ["mode", "time constant", "period", "damping"],
                analysis.Modes.Select(mode =>
                    (string[])
                        [
                            mode.Pole == 0 ? "integrator"
                            : mode.Pole.Real > 0 ? "unstable"
                            : double.IsNaN(mode.Period) ? "decay"
                            : "oscillation",
                            double.IsFinite(mode.TimeConstant) ? Page.Duration(Math.Abs(mode.TimeConstant), unit) : "",
                            double.IsNaN(mode.Period) ? "" : Page.Duration(mode.Period, unit),
                            double.IsNaN(mode.Period) ? "" : Page.Number(mode.Damping, 3),
                        ]
                )
            );

    private static string ToJson(ModelAnalysis analysis, DataReport? report)
    {
        JsonObject result = Json.Parse(analysis.ToJson());
        result.Insert(result.IndexOf("warnings"), "data", report is null ? null : Json.Parse(report.ToJson()));
        return Json.Text(result, analysis.Warnings);
    }
}
