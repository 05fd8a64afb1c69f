using System.Globalization;

namespace Kalmar;

/// <summary>Logs as experiments that share a model, and may each have values of their own.</summary>
internal static class Experiments
{
    // Of the warnings with one code, this many are given in full.
    private const int MostAlike = 3;

    /// <summary>What a user should know about how a model meets these logs, with like warnings summed up.</summary>
    public static IReadOnlyList<KalmarWarning> WarningsFor(this Model model, IEnumerable<Dataset> experiments) =>
        Merged(experiments.Select(log => (log, DataWarnings.Of(model, log))));

    /// <summary>The model for work that has no log, with each own parameter at its population's median or its start.</summary>
    /// <exception cref="BadInputException">A median depends on an input.</exception>
    public static Model Typical(this Model model)
    {
        ArgumentNullException.ThrowIfNull(model);
        foreach ((int symbol, CompiledParameter parameter) in model.Equations.Parameters.Index())
        {
            if (model.Definition.Parameters[symbol].LacksStart && parameter.Population!.Centre.Find(model.Equations.IsInput) is { } input)
                throw new BadInputException(
                    $"the median of {parameter.Name} depends on {model.Inputs[input.Index - model.Parameters.Count]} in an experiment's first row, which is not at hand here. Give {parameter.Name} a start to stand in for it, or use --set.",
                    model.Equations.File,
                    parameter.Line
                );
        }

        return model;
    }

    /// <summary>
    /// The logs, each with a label. One that has none is called by its file's name without the ending, with as many folders as tell
    /// it from the others, or with no file by its place from 1.
    /// </summary>
    public static Dataset[] Labelled(IReadOnlyList<Dataset> logs)
    {
        ArgumentNullException.ThrowIfNull(logs);
        if (logs.Count == 0)
            throw new BadInputException("there is no experiment to work on.");
        string[][] keys = [.. logs.Select(log => Keys(log).Reverse().ToArray())];
        ILookup<string, string?> files = logs.Zip(keys)
            .Where(log => log.First.Label is null)
            .SelectMany(log => log.Second.Select(key => (Key: key, log.First.File)))
            .Distinct()
            .ToLookup(pair => pair.Key, pair => pair.File);
        return
        [
            .. logs.Select(
                (log, place) =>
                    log.Label is not null
                        ? log
                        : log.WithLabel(
                            Array.Find(keys[place], key => files[key].Count() == 1)
                                ?? log.File
                                ?? (place + 1).ToString(CultureInfo.InvariantCulture)
                        )
            ),
        ];
    }

    /// <summary>The logs, with labels if the model needs them to tell their own values apart.</summary>
    public static Dataset[] Labelled(Model model, IReadOnlyList<Dataset> logs) =>
        model.HasOwn && logs.Count > 0 ? Labelled(logs) : [.. logs];

    /// <summary>The labels that a log may be known by, the most telling first.</summary>
    public static IEnumerable<string> Keys(Dataset log)
    {
        if (log.Label is not null || log.File is null)
            return log.Label is null ? [] : [log.Label];
        string[] parts = log.File.Split(['/', '\\'], StringSplitOptions.RemoveEmptyEntries);
        string name = Path.GetFileNameWithoutExtension(
            parts[^1].EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? parts[^1][..^3] : parts[^1]
        );

        // Files that differ in their endings alone are told apart by their whole paths.
        return [log.File, .. parts.Select((_, first) => string.Join('/', [.. parts[first..^1], name]))];
    }

    /// <summary>Does some work on an experiment, and says which it was if that fails.</summary>
    public static TResult Naming<TResult>(Dataset log, Func<TResult> work)
    {
        try
        {
            return work();
        }
        catch (KalmarException error) when (log.Label is not null)
        {
            throw Named(error, log.Label);
        }
    }

    public static KalmarException Named(KalmarException error, string label)
    {
        string reason = error.NamesExperiment ? error.Reason : $"{error.Reason} The experiment is {Words.Quote(label)}.";
        return error is BadInputException
            ? new BadInputException(reason, error.File, error.Line) { NamesExperiment = true }
            : new NoAnswerException(reason, error.File, error.Line) { NamesExperiment = true };
    }

    /// <summary>Many experiments' warnings as one list. One that all have is given once, and a flood of one kind is summed up.</summary>
    public static KalmarWarning[] Merged(IEnumerable<(Dataset Log, IEnumerable<KalmarWarning> Warnings)> experiments)
    {
        (string? Label, KalmarWarning[] Warnings)[] all =
        [
            .. experiments.Select(experiment => (experiment.Log.Label, experiment.Warnings.Distinct().ToArray())),
        ];
        if (Array.TrueForAll(all, experiment => experiment.Label is null))
            return [.. all.SelectMany(experiment => experiment.Warnings)];
        List<KalmarWarning> merged = [];
        var owners = all.SelectMany(experiment => experiment.Warnings.Select(warning => (experiment.Label, Warning: warning)))
            .GroupBy(pair => pair.Warning, pair => pair.Label ?? "");
        foreach (var kind in owners.GroupBy(warning => warning.Key.Code))
        {
            merged.AddRange(
                kind.Take(MostAlike)
                    .Select(warning =>
                        warning.Count() == all.Length || NamesItsExperiment(warning.Key)
                            ? warning.Key
                            : warning.Key with
                            {
                                Message = $"{warning.Key.Message} This is in {Listed([.. warning])}.",
                            }
                    )
            );
            if (kind.Skip(MostAlike).SelectMany(warning => warning).ToArray() is { Length: > 0 } rest)
                merged.Add(new(kind.Key, $"there are more warnings like that for {Listed(rest)}."));
        }

        return [.. merged];
    }

    /// <summary>A warning if a model keeps some experiments' values, but none for this one.</summary>
    public static KalmarWarning? Stranger(Model model, Dataset log) =>
        model.Equations.OwnValues.Count > 0 && !Keys(log).Any(model.Equations.OwnValues.ContainsKey)
            ? new(
                "new-experiment",
                $"the model keeps no values for {(Keys(log).LastOrDefault() is { } label ? Listed([label]) : "this log")}, so the population's median or the start stands in for {Words.List(model.Fitted.Where(parameter => parameter.IsOwn).Select(parameter => parameter.Name))}. A fit would find its own."
            )
            : null;

    public static string Listed(string[] labels) =>
        $"the experiment{(labels.Distinct().Count() > 1 ? "s" : "")} {Words.List(labels.Distinct().Select(label => Words.Quote(label)))}";

    private static bool NamesItsExperiment(KalmarWarning warning) =>
        warning.Code is "late-start" or "input-gaps" or "no-readings" or "new-experiment";
}
