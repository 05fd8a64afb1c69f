using System.CommandLine;
using Kalmar.Files;

namespace Kalmar.Cli;

/// <summary>One run of a command: its files as the shared options shape them, and where its results go.</summary>
internal sealed class Invocation
{
    private const string InputName = "standard input";

    private readonly ParseResult parsed;
    private readonly Verb verb;
    private readonly List<string> files;
    private readonly int inputCount;
    private readonly string? plotPath;
    private readonly string? reportPath;
    private bool isInputTaken;

    public Invocation(ParseResult parsed, Verb verb, Terminal terminal, string[] arguments)
    {
        (this.parsed, this.verb, Terminal, Provenance) = (parsed, verb, terminal, new(arguments));
        files =
        [
            .. verb
                .Arguments.Cast<Symbol>()
                .Concat(verb.Options.Where(option => option.Name is "--data" or "--with" or "--parameters"))
                .SelectMany(symbol => parsed.GetResult(symbol)?.Tokens ?? [])
                .Select(token => token.Value)
                .Where(path => path != "-"),
        ];
        inputCount = files.Count;
        (Out, plotPath, reportPath) = (OutputPath(verb.Out), OutputPath(verb.Plot), OutputPath(verb.Report));
        if (plotPath is null ? Has(verb.FigureKind) : Path.GetExtension(plotPath).ToLowerInvariant() is not (".png" or ".svg"))
            throw new BadInputException("give --plot a file whose name ends in .png or .svg.");
        if (reportPath == "-")
            throw new BadInputException("--report needs a file's name.");
        if (Out == "-" && IsJson)
            throw new BadInputException("--json and --out - both write to standard output. Give --out a file.");
    }

    public Terminal Terminal { get; }

    public CancellationToken Cancellation => Terminal.Cancellation;

    public string? Out { get; }

    public Provenance Provenance { get; }

    public bool Draws => (plotPath ?? reportPath) is not null;

    public bool IsJson => Get(verb.AsJson);

    public DataOptions Range =>
        new()
        {
            From = Get(verb.From),
            To = Get(verb.To),
            AddedFiles = Get(verb.With) ?? [],
        };

    public TValue? Get<TValue>(Option<TValue> option) => verb.Options.Contains(option) ? parsed.GetValue(option) : default;

    public TValue? Get<TValue>(Argument<TValue> argument) => parsed.GetValue(argument);

    public bool Has(Option option) => parsed.GetResult(option) is { Implicit: false };

    /// <summary>A file to write, checked now so that no long work is lost to a bad path.</summary>
    public string? OutputPath(Option<string> option)
    {
        if (Get(option) is not ({ } path and not "-"))
            return Get(option);
        OutputFile.Check(path, files);
        if (Terminal.IsInputFile(path))
            throw new BadInputException("standard input comes from this file, so writing it would lose it. Choose another name.", path);
        files.Add(path);
        return path;
    }

    public double? Number(Option<string> option) => Get(option) is { } text ? Number(text, option.Name) : null;

    public double? Duration(Option<string> option, Model model, Dataset? data = null)
    {
        double? duration = Blame(option, () =>
            Get(option) is { } text ? TimeUnit.ParseDuration(text, model.Definition.TimeUnit ?? data?.TimeUnit) : (double?)null
        );
        return duration <= 0 ? throw new BadInputException($"{option.Name} must be above zero.") : duration;
    }

    /// <summary>An option's NAME=VALUE pairs.</summary>
    public IEnumerable<(string Name, string Value)> Pairs(Option<string[]> option) =>
        (Get(option) ?? []).Select(pair =>
            pair.Split('=', 2, StringSplitOptions.TrimEntries) is [{ Length: > 0 } name, { Length: > 0 } value]
                ? (name, value)
                : throw new BadInputException($"{option.Name} takes {option.HelpName}, not '{pair}'.")
        );

    public KeyValuePair<string, double>[] OperatingPoint =>
        [.. Pairs(verb.At).Select(pair => KeyValuePair.Create(pair.Name, Number(pair.Value, $"--at {pair.Name}")))];

    /// <summary>The model, linearised if it is not linear or an operating point is given.</summary>
    public Model LoadLinearModel() => LoadModel() is var model && model.IsLinear && !Has(verb.At) ? model : model.Linearize(OperatingPoint);

    public Model LoadModel() => LoadModels([Get(verb.ModelPath)!])[0];

    /// <summary>The models, each with the changes that name one of its parameters. Every change must name one in some model.</summary>
    public Model[] LoadModels(string[] paths)
    {
        Model[] models = [.. paths.Select(ModelFile.Load)];
        bool Applies(Model model, string name) =>
            model.Parameters.Names.Contains(name) || !models.Any(other => other.Parameters.Names.Contains(name));
        Model[] results =
        [
            .. models.Select(model =>
            {
                KeyValuePair<string, double>[] values =
                [
                    .. Pairs(verb.Set)
                        .Where(pair => Applies(model, pair.Name))
                        .Select(pair => KeyValuePair.Create(pair.Name, Number(pair.Value, $"--set {pair.Name}"))),
                ];
                Model changed = values.Length == 0 ? model : Blame(verb.Set, () => model.WithParameters(values));
                foreach (
                    string name in (Get(verb.Fix) ?? [])
                        .SelectMany(names => names.Split(',', StringSplitOptions.TrimEntries))
                        .Where(name => Applies(model, name))
                )
                    changed = Blame(verb.Fix, () =>
                        name.Split('=') is [var own, _]
                            ? throw new BadInputException($"give a name alone, as in --set {name} --fix {own}.")
                            : changed.WithFixed(name)
                    );
                return WithMethod(changed.WithSampling(Enum.Parse<Sampling>(Get(verb.Sampling) ?? "exact", ignoreCase: true)));
            }),
        ];
        Provenance.Models.AddRange(paths.Zip(results));
        return results;
    }

    /// <summary>A log as its experiments. If the model does not split it, there is one.</summary>
    public IReadOnlyList<Dataset> LoadData(string path, Model model, bool allowMissingSensors = false)
    {
        DataOptions options = Range with { AllowMissingSensors = allowMissingSensors, ReadTruth = Draws && !allowMissingSensors };
        if (reportPath is not null)
        {
            Provenance.Logs.Add(Inspect(path, model, options));
            return Provenance.Logs[^1].Experiments;
        }

        return path == "-"
            ? DataFile.ReadExperiments(TakeInput(), InputName, model, options, null, Cancellation)
            : DataFile.ReadExperiments(path, model, options, Terminal.Progress($"Reading {path}"), Cancellation);
    }

    public DataReport Inspect(string path, Model model, DataOptions options) =>
        path == "-"
            ? DataFile.Inspect(TakeInput(), InputName, model, options, null, Cancellation)
            : DataFile.Inspect(path, model, options, Terminal.Progress($"Reading {path}"), Cancellation);

    public IReadOnlyList<(string Label, Dataset Data)> LoadGroups(string path, Model model, string column) =>
        path == "-"
            ? DataFile.ReadGroups(TakeInput(), InputName, model, column, Range, null, Cancellation)
            : DataFile.ReadGroups(path, model, column, Range, Terminal.Progress($"Reading {path}"), Cancellation);

    /// <summary>Writes the table if --out asks for it.</summary>
    public void WriteOut(Func<Table> table)
    {
        if (Out == "-")
            table().WriteCsv(Terminal.Output, Cancellation);
        else if (Out is not null)
            table().Save(Out, Cancellation);
    }

    /// <summary>Prints the result as JSON or for people, unless other text or a table has standard output. Then warns, and draws.</summary>
    public int Finish(
        IEnumerable<KalmarWarning> warnings,
        Func<string> json,
        Action<Page> describe,
        int exitCode = Application.Done,
        Picture[]? pictures = null,
        string? instead = null
    )
    {
        KalmarWarning[] all = [.. warnings.Distinct()];
        var page = new Page();
        bool isSpoken = !IsJson && Out != "-" && instead is null;
        if (isSpoken || reportPath is not null)
            describe(page);
        if (IsJson)
            instead = json();

        // The result comes first, so that a machine which cannot draw does not lose it.
        Terminal.Print(isSpoken ? page.ToString() : instead ?? "");
        foreach (KalmarWarning warning in all)
            Terminal.Note($"warning: {warning.Message}");
        if (plotPath is not null)
            Pictures.Plot(plotPath, Get(verb.FigureKind), pictures!);
        if (reportPath is not null)
            Pictures.Report(reportPath, page, all, pictures!, Provenance);
        if (isSpoken && files.Skip(inputCount).Where(File.Exists).ToArray() is { Length: > 0 } written)
            Terminal.Print($"\nWrote {Terminal.Inert(string.Join(", ", written))}.\n");
        return exitCode;
    }

    /// <summary>Says which option an error came from.</summary>
    public static TResult Blame<TResult>(Option option, Func<TResult> work)
    {
        try
        {
            return work();
        }
        catch (BadInputException error)
        {
            throw new BadInputException($"{option.Name}: {error.Message}");
        }
    }

    private Model WithMethod(Model model)
    {
        bool takesParticles = verb.Options.Contains(verb.Particles);
        var method = Enum.Parse<FilterMethod>(Get(verb.Method) ?? "extended", ignoreCase: true);
        if (method != FilterMethod.Particle)
            return takesParticles && (Has(verb.Particles) || Has(verb.Seed))
                ? throw new BadInputException("--particles and --seed are for --method particle.")
                : model.WithMethod(method);
        return takesParticles
            ? Blame(verb.Particles, () =>
                Get(verb.Particles) is { } count ? model.WithParticles(count, Get(verb.Seed)) : model.WithParticles(seed: Get(verb.Seed))
            )
            : throw new BadInputException($"--method particle is for filter and validate. For {verb.Name}, use --method unscented.");
    }

    private Stream TakeInput()
    {
        if (isInputTaken)
            throw new BadInputException("standard input can be read only once, and this run needs it again. Give the log as a file.");
        isInputTaken = true;
        return Terminal.Input;
    }

    private static double Number(string text, string subject) =>
        UserText.TryParseNumber(text, out double number)
            ? number
            : throw new BadInputException($"{subject} takes a number such as 0.5, not '{text}'.");
}
