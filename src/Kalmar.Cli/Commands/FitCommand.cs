using System.CommandLine;
using Kalmar.Files;
using Kalmar.Plots;

namespace Kalmar.Cli;

internal sealed class FitCommand : Verb
{
    private readonly Argument<string[]> dataPaths = DataPaths();
    private readonly Option<string> save = Text("--save", "FILE", "Write the model file again, with the estimates as its starts.");
    private readonly Option<string> saveDraws = Text(
        "--save-draws",
        "FILE",
        "Write 1,000 draws from the estimates' errors, for --parameters of filter and smooth."
    );
    private readonly Option<string> by = Text("--by", "COLUMN", "Make one fit for each label in this column.");
    private readonly Option<bool> profile = new("--profile") { Description = "Find the intervals from the profile likelihood." };
    private readonly Option<bool> robust = new("--robust") { Description = "Find wild readings, list them, and fit without them." };
    private readonly Option<int> starts = Starts();
    private readonly Option<string> criterion = CriterionOption();

    public FitCommand()
        : base("fit", "Estimate the parameters, with their errors.", "room.toml room.csv --out states.csv --save fitted.toml") =>
        Takes([
            ModelPath,
            dataPaths,
            OutFor("the smoothed states, or with --by each group's estimates,"),
            save,
            saveDraws,
            by,
            profile,
            robust,
            starts,
            Seed,
            criterion,
            Method,
            From,
            To,
            .. Draws("profiles", "states", "residuals", "population"),
        ]);

    public static Option<int> Starts() =>
        new("--starts")
        {
            HelpName = "N",
            Description = "Search from N starts, and list the optima found.",
            DefaultValueFactory = _ => 1,
        };

    public static Option<string> CriterionOption() => Choice("--criterion", "What to optimise.", "likelihood", "prediction-error");

    public static Criterion ToCriterion(string? word) => word == "prediction-error" ? Criterion.PredictionError : Criterion.Likelihood;

    public override int Run(Invocation call)
    {
        string? savePath = call.OutputPath(save);
        if (savePath == "-" || (savePath is not null && call.Has(by)))
            throw new BadInputException(
                savePath == "-"
                    ? "--save needs a file's name."
                    : "--save writes one model, and --by makes many fits. Use --out to get each group's estimates."
            );
        string? drawsPath = call.OutputPath(saveDraws);
        if (drawsPath == "-" || (drawsPath is not null && call.Has(by)))
            throw new BadInputException("--save-draws needs a file's name, and one fit: it cannot go with --by.");
        Model model = call.LoadModel();
        string[] paths = call.Get(dataPaths)!;
        var options = new FitOptions
        {
            Profile = call.Get(profile),
            Robust = call.Get(robust),
            Starts = call.Get(starts),
            Seed = call.Get(Seed),
            Criterion = ToCriterion(call.Get(criterion)),
        };
        if (call.Get(by) is { } column)
            return RunGroups(call, model, paths, column, options);

        IProgress<FitProgress> progress = call.Terminal.Progress<FitProgress>(sofar =>
            $"Fitting: pass {sofar.Passes}, log-likelihood {sofar.LogLikelihood:F3}"
        );
        FitResult fit = model.Fit([.. paths.SelectMany(path => call.LoadData(path, model))], options, progress, call.Cancellation);
        Estimates[] Smoothed(bool keepsSignals) =>
            [
                .. fit.Data.Select(data =>
                    fit.Model.Smooth(data, new() { KeepSignals = keepsSignals }, call.Terminal.Progress("Smoothing"), call.Cancellation)
                ),
            ];
        EstimateSet? split =
            model.Definition.Layout.ExperimentColumn is not null && (call.Out is not null || call.Draws)
                ? fit.Model.SmoothEach(fit.Data, null, call.Terminal.Progress("Smoothing"), call.Cancellation)
                : null;
        Estimates[] states = call.Out is null || split is not null ? [] : Smoothed(false),
            drawn = call.Draws && split is null ? Smoothed(true) : [];
        call.WriteOut(() =>
            split is not null ? Table.From(split)
            : states is [var only] ? Table.From(only)
            : Table.Stack("experiment", [.. paths.Zip(states.Select(Table.From))])
        );
        if (savePath is not null)
            ModelFile.Save(fit.Model, savePath);
        KalmarWarning[] noDraws = drawsPath is null ? [] : SaveDraws(call, fit, drawsPath, options.Seed);
        call.Provenance.Models[0] = ($"{call.Get(ModelPath)}, with the estimates as its starts", fit.Model);
        KalmarWarning[] warnings =
        [
            .. fit.Warnings,
            .. noDraws,
            .. states
                .Concat(drawn)
                .SelectMany(run => run.Warnings)
                .Concat(split?.Warnings ?? [])
                .Where(warning => warning.Code == "unpinned"),
        ];
        return call.Finish(
            warnings,
            () => warnings.Length == fit.Warnings.Count ? fit.ToJson() : Json.Text(Json.Parse(fit.ToJson()), warnings),
            page =>
            {
                FitView.Describe(page.Heading(model), fit);
                page.Line(FitView.NoneWild(options, [fit]));
            },
            fit.Converged && noDraws.Length == 0 ? Application.Done : Application.NoAnswer,
            [
                .. options.Profile ? [new("profiles", () => fit.PlotProfiles())] : (Picture[])[],
                .. drawn.SelectMany(run =>
                    (Picture[])[new("states", () => Named(run.PlotStates(), run)), new("residuals", () => Named(run.PlotResiduals(), run))]
                ),
                .. split is null ? [] : ExperimentsView.Pictures(model, () => split),
                .. fit.Experiments.Count > 0 ? [new("population", () => fit.PlotPopulation())] : (Picture[])[],
            ]
        );

        Figure Named(Figure figure, Estimates run) =>
            drawn.Length == 1 ? figure : figure with { Title = $"{run.Data.File}: {figure.Title}" };
    }

    /// <summary>A fit that gives no draws is still shown, since it says why.</summary>
    private static KalmarWarning[] SaveDraws(Invocation call, FitResult fit, string path, int seed)
    {
        try
        {
            Table.From(fit.DrawParameters(seed: seed)).Save(path, call.Cancellation);
            return [];
        }
        catch (NoAnswerException error)
        {
            return [new("no-draws", error.Message)];
        }
    }

    private static int RunGroups(Invocation call, Model model, string[] paths, string column, FitOptions options)
    {
        IProgress<double> progress = call.Terminal.Progress("Fitting the groups");
        NamedList<GroupFit> groups = paths is [not "-" and var only]
            ? model.FitEachInFile(only, column, options, call.Range, progress, call.Cancellation)
            : model.FitEach([.. paths.SelectMany(path => call.LoadGroups(path, model, column))], options, progress, call.Cancellation);
        bool converged = groups.All(group => group.Fit?.Converged == true);
        call.WriteOut(() => Table.From(groups, column));
        return call.Finish(
            groups.SelectMany(group => group.Warnings),
            groups.ToJson,
            page =>
            {
                FitView.Describe(page.Heading(model), column, groups);
                page.Line(FitView.NoneWild(options, groups.Select(group => group.Fit).OfType<FitResult>()));
            },
            converged ? Application.Done : Application.NoAnswer,
            [new("groups", () => groups.Plot())]
        );
    }
}
