using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

/// <summary>What <c>filter</c> and <c>smooth</c> share.</summary>
internal abstract class EstimateCommand(string name, string description, string example) : Verb(name, description, example)
{
    private const int MostListed = 10;

    protected Option<string> Every { get; } = Text("--every", "DURATION", "Add a row at every multiple of this, such as 10min.");

    protected Option<string> Ahead { get; } = Text("--ahead", "DURATION", "Forecast this far beyond the last row.");

    protected Option<string> Reject { get; } =
        Text("--reject", "N", "Skip readings more than N standard deviations from their prediction.");

    protected Option<bool> Signals { get; } =
        new("--signals") { Description = "Also write each sensor's noise-free signal, estimated like a state." };

    protected TrackOption Track { get; } = new();

    protected Option<string> Parameters { get; } =
        Text("--parameters", "FILE", "Include the parameters' doubt, from a table of draws such as sample --out writes.");

    public static string Summary(string verb, double logLikelihood, long readings, long rows, double? error = null) =>
        $"{verb} {Page.Count(rows, "row")}: log-likelihood {logLikelihood:F4}{(error is { } sd ? $" ± {Page.Number(sd, 2)}" : "")} over {Page.Count(readings, "reading")}.";

    private static string[] Cells(Estimate estimate) => [Page.Within(estimate.Mean, estimate.Sd), Page.Number(estimate.Sd, 3)];

    /// <summary>Adds the states and quantities in the last row, and in the first if that is given.</summary>
    private static Page Ends(
        Page page,
        Model model,
        (string Time, Func<string, Estimate> Of)? first,
        (string Time, Func<string, Estimate> Of) last
    ) =>
        page.Table(
            ["state", first is var (time, _) ? $"at {time}" : "", "sd", $"at {last.Time}", "sd"],
            model
                .States.Concat(model.Quantities)
                .Select(name => (string[])[name, .. first is var (_, of) ? Cells(of(name)) : ["", ""], .. Cells(last.Of(name))])
        );

    private static void Footnotes(Page page, Invocation call, Model model, ParameterDraws? draws = null)
    {
        if (draws is not null)
            page.Gap().Line($"These are means over {Page.Count(draws.Count, "draw")} of the parameters, and the sds include their spread.");
        else if (model.Parameters.Where(parameter => parameter.Kind == ParameterKind.Fitted).ToArray() is { Length: > 0 } fitted)
            page.Gap()
                .Line(
                    $"This used the starts in the model file, not a new fit: {string.Join(", ", fitted.Take(8).Select(parameter => $"{parameter.Name} = {Page.Number(parameter.Value)}"))}{(fitted.Length > 8 ? ", …" : ".")}"
                );
        if (call.Out is null && !call.Draws)
            page.Gap().Write("Add --out FILE to get every row.");
    }

    protected int Estimate(Invocation call, Model model, string path, bool smooths)
    {
        bool needsAllRows =
            ((Option[])[Every, Ahead, Reject, Signals, Parameters, From, To, With, Plot, Report, Track]).Any(call.Has)
            || path == "-"
            || call.Out == "-"
            || model is { Method: FilterMethod.Particle } or { Definition.Layout.ExperimentColumn: not null };
        return needsAllRows ? InMemory(call, model, path, smooths) : FileToFile(call, model, path, smooths);
    }

    private static int FileToFile(Invocation call, Model model, string path, bool smooths)
    {
        FilterSummary run = smooths
            ? model.SmoothFile(path, call.Out, call.Terminal.Progress("Smoothing"), call.Cancellation)
            : model.FilterFile(path, call.Out, call.Terminal.Progress("Filtering"), call.Cancellation);
        return call.Finish(run.Warnings, run.ToJson, page =>
        {
            page.Heading(model).Conclusion(Summary(smooths ? "Smoothed" : "Filtered", run.LogLikelihood, run.Readings, run.Rows));
            Ends(page, model, smooths ? (run.FirstTimeText, run.GetFirst) : null, (run.LastTimeText, run.GetLast));
            Footnotes(page, call, model);
        });
    }

    private int InMemory(Invocation call, Model model, string path, bool smooths)
    {
        (string X, string Y)? track = TrackOption.Names(call.Get(Track), model, call.Draws, call.Get(FigureKind));
        IReadOnlyList<Dataset> logs = call.LoadData(path, model);
        Dataset data = logs[0];
        var options = new FilterOptions
        {
            Every = call.Duration(Every, model, data),
            Ahead = call.Duration(Ahead, model, data),
            Reject = call.Number(Reject),
            Draws = call.Get(Parameters) is { } draws ? DrawsFile.Read(draws, model, logs) : null,
            KeepSignals = call.Get(Signals) || (call.Draws && call.Out is null),
        };
        if (data.Label is not null)
            return ExperimentsView.Estimate(call, model, logs, options with { KeepSignals = call.Get(Signals) }, smooths, track);
        Estimates Run(FilterOptions chosen) =>
            smooths
                ? model.Smooth(data, chosen, call.Terminal.Progress("Smoothing"), call.Cancellation)
                : model.Filter(
                    data,
                    chosen,
                    model.Method == FilterMethod.Particle ? call.Terminal.Bar("Filtering") : call.Terminal.Progress("Filtering"),
                    call.Cancellation
                );
        Estimates estimates = Run(options);
        call.WriteOut(() => Table.From(estimates));
        (int Row, SensorEstimates Sensor)[] rejected = options.Reject is null
            ? []
            :
            [
                .. Enumerable
                    .Range(0, estimates.Rows)
                    .SelectMany(row =>
                        estimates.Sensors.Where(sensor => sensor.Use[row] == ReadingUse.Rejected).Select(sensor => (row, sensor))
                    ),
            ];
        return call.Finish(
            estimates.Warnings,
            estimates.ToJson,
            page =>
            {
                page.Heading(model)
                    .Conclusion(
                        Summary(
                            smooths ? "Smoothed" : "Filtered",
                            estimates.LogLikelihood,
                            estimates.Readings,
                            estimates.Rows,
                            estimates.LogLikelihoodError
                        )
                    );
                Ends(page, model, smooths ? At(0) : null, At(estimates.Rows - 1))
                    .Table(
                        ["rejected at", "sensor", "reading", "sds away"],
                        rejected
                            .Take(MostListed)
                            .Select(reading =>
                                (string[])
                                    [
                                        estimates.TimeText(reading.Row),
                                        reading.Sensor.Name,
                                        Page.Number(reading.Sensor.Reading[reading.Row], 6),
                                        Page.Number(reading.Sensor.Residual(reading.Row), 3),
                                    ]
                            )
                    );
                page.Line(rejected.Length > MostListed ? $"Only the first {MostListed} are shown; --json lists all." : null);
                Footnotes(page, call, estimates.Model, options.Draws);
            },
            pictures:
            [
                .. TrackOption.Pictures(track, (x, y) => estimates.PlotTrack(x, y, call.Cancellation)),
                new("states", () => (options.KeepSignals ? estimates : Run(options with { KeepSignals = true })).PlotStates()),
                new("residuals", () => estimates.PlotResiduals()),
                .. smooths || model.Method == FilterMethod.Particle
                    ? (Picture[])[]
                    : [new("variances", () => Run(options with { KeepGains = true }).PlotVariances())],
            ]
        );

        (string, Func<string, Estimate>) At(int row)
        {
            var byName = estimates.States.Concat(estimates.Quantities).ToDictionary(state => state.Name);
            return (estimates.TimeText(row), name => new(byName[name].Mean[row], byName[name].Sd[row]));
        }
    }
}
