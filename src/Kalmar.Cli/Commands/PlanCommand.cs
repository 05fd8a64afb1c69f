using System.CommandLine;

namespace Kalmar.Cli;

/// <summary>What <c>simulate</c> and <c>study</c> share: times and inputs, from a log or from signals.</summary>
internal abstract class PlanCommand(string name, string description, string example) : Verb(name, description, example)
{
    private readonly Argument<string> dataPath = DataPath(isOptional: true, "A log that gives the times and the inputs.");
    private readonly Option<string> step = Text("--dt", "DURATION", "Without a log: the time between rows.");
    private readonly Option<string> duration = Text("--duration", "DURATION", "Without a log: the time of the last row.");
    private readonly Option<string> jitter = Text(
        "--jitter",
        "SHARE",
        "Without a log: vary each step by up to this share of it, such as 0.2."
    );
    private readonly Option<string[]> inputs = new("--input")
    {
        HelpName = "NAME=SIGNAL",
        Description =
            "Without a log: a number, step(time, height), sine(period, amplitude), square(period, amplitude), binary(hold, amplitude) or normal(hold, sd). A third number is an offset.",
    };

    private readonly Option<int?> experiments = new("--experiments")
    {
        HelpName = "N",
        Description = "Without a log: make this many experiments.",
    };

    protected Symbol[] PlanSymbols => [ModelPath, dataPath, step, duration, jitter, inputs, experiments, Seed, From, To];

    protected IReadOnlyList<Dataset> Plan(Invocation call, Model model)
    {
        string? path = call.Get(dataPath);
        if (
            ((Option[])(path is null ? [From, To, With] : [step, duration, jitter, inputs, experiments])).FirstOrDefault(call.Has) is
            { } misplaced
        )
            throw new BadInputException(
                path is null
                    ? $"{misplaced.Name} needs a log."
                    : $"{misplaced.Name} cannot go with a log, which gives the times and inputs itself."
            );
        if (path is not null)
            return call.LoadData(path, model, allowMissingSensors: true);
        if (call.Duration(step, model) is not { } period || call.Duration(duration, model) is not { } length)
            throw new BadInputException($"give a log, or both --dt and --duration. For example: kalmar {Example}");
        Dictionary<string, Signal> signals = [];
        foreach ((string input, string signal) in call.Pairs(inputs))
            signals[input] = Invocation.Blame(inputs, () => Signal.Parse(signal, model.Definition.TimeUnit));
        var schedule = new Schedule(period, length) { Jitter = call.Number(jitter) ?? 0, Inputs = signals };
        return call.Get(experiments) is { } count
            ? schedule.ToExperiments(model, count, call.Get(Seed))
            : [schedule.ToDataset(model, call.Get(Seed))];
    }

    /// <summary>The size of a plan, in words.</summary>
    protected static string Size(IReadOnlyList<Dataset> plan) =>
        Page.Count(plan.Sum(log => log.Rows), "row") + (plan[0].Label is null ? "" : $" in {Page.Count(plan.Count, "experiment")}");
}
