using System.CommandLine;
using System.Text.Json.Nodes;
using Kalmar.Files;

namespace Kalmar.Cli;

internal sealed class CheckCommand : Verb
{
    private readonly Argument<string> dataPath = DataPath(isOptional: true);

    public CheckCommand()
        : base("check", "Show a model's matrices, modes and starts, and how a log is read.", "room.toml room.csv") => Takes(ModelPath, dataPath, From, To);

    public override int Run(Invocation call)
    {
        Model model = call.LoadModel();
        DataReport? report = call.Get(dataPath) is { } path ? DataFile.Inspect(path, model, call.Range, call.Terminal.Progress($"Reading {path}"), call.Cancellation) : null;
        ModelAnalysis analysis = model.Analyse(report?.Data);
        ContinuousStateSpace space = analysis.Matrices;
        NamedMatrix[] matrices =
        [
            new("A", space.A, space.States, space.States), new("B", space.B, space.States, space.Inputs),
            new("C", space.C, space.Sensors, space.States), new("D", space.D, space.Sensors, space.Inputs), .. NamedMatrix.Offsets(space),
        ];
        return call.Finish(analysis.Warnings, () => ToJson(NamedMatrix.ToJson(space, matrices), model, analysis, report), page =>
        {
            Describe(page, model, analysis, report?.Data.TimeUnit ?? model.Definition.TimeUnit);
            NamedMatrix.Describe(page, matrices);
            if (report is not null)
                Describe(page, report);
        });
    }

    private static string Word<TChoice>(TChoice choice)
        where TChoice : struct, Enum => choice.ToString().ToLowerInvariant();

    private static void Describe(Page page, Model model, ModelAnalysis analysis, TimeUnit? unit) => page.Line(model.Definition.Title)
        .Table(["parameter", "value", "unit", ""], model.Parameters.Select(parameter => (string[])[parameter.Name, Page.Number(parameter.Value, 6), parameter.Unit ?? "", parameter.Kind == ParameterKind.Fitted ? "fitted from here" : Word(parameter.Kind)]))
        .Table(["state", "starts", "observable"], analysis.States.Select(state => (string[])
        [
            state.Name, double.IsNaN(state.Initial) ? Word(state.Start) : $"{Word(state.Start)}: {Page.Number(state.Initial)} ± {Page.Number(state.InitialSd)}", state.IsObservable ? "yes" : "no",
        ]))
        .Table(["mode", "time constant", "period", "damping"], analysis.Modes.Select(mode => (string[])
        [
            mode.Pole == 0 ? "integrator" : mode.Pole.Real > 0 ? "unstable" : double.IsNaN(mode.Period) ? "decay" : "oscillation",
            double.IsFinite(mode.TimeConstant) ? Page.Duration(Math.Abs(mode.TimeConstant), unit) : "",
            double.IsNaN(mode.Period) ? "" : Page.Duration(mode.Period, unit), double.IsNaN(mode.Period) ? "" : Page.Number(mode.Damping, 3),
        ]));

    private static void Describe(Page page, DataReport report)
    {
        Dataset data = report.Data;
        string? separator = report.Separator switch { null => null, ' ' => "aligned columns", '\t' => "separated by tabs", var mark => $"separated by '{mark}'" };
        string?[] file = [report.Format, report.Sheet is null ? null : $"sheet '{report.Sheet}'", report.Encoding, separator, report.DecimalMark == ',' ? "decimal commas" : null];
        page.Gap().Line($"{data.File}: {string.Join(", ", file.OfType<string>())}; {(report.HeaderLine > 0 ? $"header on line {report.HeaderLine}" : "no header")}.")
            .Line($"Time: {report.TimeStyle}{(report.TimeColumns.Count > 0 ? $", from '{string.Join("' and '", report.TimeColumns)}'" : "")}.")
            .Line($"Span: {Page.Count(data.Rows, "row")} from {data.Stamp(0)} to {data.Stamp(data.Rows - 1)}, which is {Page.Duration(data.Times[^1] - data.Times[0], data.TimeUnit)}.")
            .Line(double.IsNaN(report.TypicalStep) ? null
                : $"Steps: usually {Page.Duration(report.TypicalStep, data.TimeUnit)}, from {Page.Number(report.ShortestStep)} to {Page.Number(report.LongestStep)}; {Page.Count(report.Gaps, "gap")} of more than three usual steps.")
            .Table(["name", "read from", "column", "empty cells", "least", "greatest"], report.Columns.Select(column => (string[])
                [column.Name, $"'{column.Title}'", $"{column.Number}", $"{column.EmptyCells}", Page.Number(column.Min, 6), Page.Number(column.Max, 6)]));
    }

    private static JsonObject ToJson(JsonObject result, Model model, ModelAnalysis analysis, DataReport? report)
    {
        result["parameters"] = Json.Map(model.Parameters, parameter => parameter.Name, parameter => new JsonObject { ["value"] = Json.Number(parameter.Value), ["kind"] = Word(parameter.Kind) });
        result["modes"] = Json.List(analysis.Modes.Select(mode => new JsonObject
        {
            ["pole"] = Json.Numbers([mode.Pole.Real, mode.Pole.Imaginary]),
            ["time_constant"] = Json.Number(mode.TimeConstant),
            ["period"] = Json.Number(mode.Period),
            ["damping"] = Json.Number(mode.Damping),
        }));
        result["observable"] = Json.Map(analysis.States, state => state.Name, state => state.IsObservable);
        result["starts"] = Json.Map(analysis.States, state => state.Name, state => new JsonObject { ["kind"] = Word(state.Start), ["mean"] = Json.Number(state.Initial), ["sd"] = Json.Number(state.InitialSd) });
        result["data"] = report is null ? null : new JsonObject
        {
            ["format"] = report.Format,
            ["sheet"] = report.Sheet,
            ["encoding"] = report.Encoding,
            ["separator"] = report.Separator?.ToString(),
            ["decimal"] = report.DecimalMark.ToString(),
            ["header_line"] = report.HeaderLine > 0 ? report.HeaderLine : null,
            ["time_columns"] = Json.Names(report.TimeColumns),
            ["rows"] = report.Data.Rows,
            ["first"] = report.Data.Stamp(0),
            ["last"] = report.Data.Stamp(report.Data.Rows - 1),
            ["span"] = Json.Number(report.Data.Times[^1] - report.Data.Times[0]),
            ["typical_step"] = Json.Number(report.TypicalStep),
            ["shortest_step"] = Json.Number(report.ShortestStep),
            ["longest_step"] = Json.Number(report.LongestStep),
            ["gaps"] = report.Gaps,
            ["columns"] = Json.Map(report.Columns, column => column.Name, column => new JsonObject
            {
                ["title"] = column.Title,
                ["number"] = column.Number,
                ["empty_cells"] = column.EmptyCells,
                ["min"] = Json.Number(column.Min),
                ["max"] = Json.Number(column.Max),
            }),
        };
        return result;
    }
}
