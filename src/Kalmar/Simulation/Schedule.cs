namespace Kalmar;

/// <summary>An experiment that has not been run: when its rows fall, and what its inputs do.</summary>
/// <param name="Step">The time between rows.</param>
/// <param name="Duration">Rows run from time zero up to and including this.</param>
public sealed record Schedule(double Step, double Duration)
{
    /// <summary>Each step is drawn evenly from within this share of <see cref="Step"/>. From 0 to below 1.</summary>
    public double Jitter { get; init; }

    /// <summary>Each input's signal.</summary>
    public IReadOnlyDictionary<string, Signal> Inputs { get; init; } = new Dictionary<string, Signal>();

    /// <summary>So many experiments, labelled from 1. Each has its own jitter and random inputs.</summary>
    /// <inheritdoc cref="ToDataset" path="/exception"/>
    public IReadOnlyList<Dataset> ToExperiments(Model model, int count, int seed = 1)
    {
        // A prime, so that nearby seeds share no experiment.
        const int SeedStep = 1_000_003;
        const int MostExperiments = 1_000_000;
        if (count is < 1 or > MostExperiments || count * (Duration / Step) > Limits.GeneratedRows)
            throw new BadInputException(
                $"the number of experiments must be from 1 to {MostExperiments}, with at most {Words.Count(Limits.GeneratedRows, "row")} in all."
            );
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(index => ToDataset(model, unchecked(seed + index * SeedStep)).WithLabel(Words.Exact(index + 1))),
        ];
    }

    /// <summary>The rows and inputs for a model, with no readings. The same seed gives the same rows.</summary>
    /// <exception cref="BadInputException">A setting is out of range, or an input has no signal.</exception>
    public Dataset ToDataset(Model model, int seed = 1)
    {
        ArgumentNullException.ThrowIfNull(model);
        double steps = Math.Floor(
            FilterOptions.Positive(Duration, "the duration")!.Value / FilterOptions.Positive(Step, "the step")!.Value * (1 + 1e-12)
        );
        if (steps >= Limits.GeneratedRows)
            throw new BadInputException(
                $"that would make {Words.Number(steps + 1, 3)} rows. The limit is {Words.Count(Limits.GeneratedRows, "generated row")}; check the units of the step and the duration."
            );
        if (Jitter is not (>= 0 and < 1))
            throw new BadInputException($"the jitter is {Words.Number(Jitter)}, but it is a share of the step, from 0 to below 1.");
        foreach (string name in Inputs.Keys)
            Words.IndexOf(name, [.. model.Inputs], "input");
        if (model.Inputs.Where(name => !Inputs.ContainsKey(name)).ToArray() is [var first, ..] missing)
            throw new BadInputException(
                $"there is no signal for {Words.List(missing)}. Give each input one, such as {first}=0 or {first}=sine(10)."
            );

        // Times are written with fifteen digits, so they are given no more, and a saved log reads back the same.
        var random = new RandomSource(seed, -1);
        List<double> times = [];
        for (
            double time = 0;
            Jitter == 0 ? times.Count <= steps : time <= Duration;
            time = Jitter == 0 ? times.Count * Step : time + Step * (1 + Jitter * (2 * random.Uniform() - 1))
        )
            times.Add(
                Math.Abs(time) is > 1e-12 and < 1e15 && (double)(decimal)time is var tidy && (Jitter > 0 || Instant.Coincide(tidy, time))
                    ? tidy
                    : time
            );
        double[] rows = [.. times];
        Dataset plan = new(
            rows,
            model.Inputs.Index().ToDictionary(input => input.Item, input => Inputs[input.Item].Sample(rows, new(seed, -2 - input.Index)))
        )
        {
            TimeUnit = model.Definition.TimeUnit ?? (model.Equations.AssumedSeconds is null ? null : TimeUnit.Second),
        };
        return Counters.AsTotals(plan, plan, model.Definition.Inputs.Where(input => input.IsCounter).Select(input => input.Name));
    }
}
