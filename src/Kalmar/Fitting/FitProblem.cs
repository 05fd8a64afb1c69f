using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>What every search of one fit shares: the model, its logs and the options.</summary>
internal sealed class FitProblem(
    Model model,
    IReadOnlyList<Dataset> data,
    FitOptions options,
    IProgress<FitProgress>? progress,
    CancellationToken cancellationToken
)
{
    private readonly Lock gate = new();
    private FitProgress sofar = new(0, double.NegativeInfinity);
    private FitProblem? parent;

    public Model Model { get; } = model;

    public IReadOnlyList<Dataset> Data { get; } = data;

    public FitOptions Options { get; } = options;

    public CancellationToken Cancellation { get; } = cancellationToken;

    public Timeline[] Timelines { get; } = [.. data.Select(log => Timeline.Of(model, log))];

    public Coordinate[] Coordinates { get; } = [.. model.Fitted.Select(parameter => new Coordinate(parameter.Min, parameter.Max))];

    public double[] Starts { get; } = [.. model.Fitted.Select(parameter => parameter.Value)];

    /// <summary>For each log, readings to leave out of the likelihood so that it covers the same ones as a rival model's.</summary>
    public HashSet<int>[]? LeftOut { get; init; }

    /// <summary>The fitted parameters that its searches move: the shared ones, or in one experiment's problem those that are free to differ.</summary>
    public int[] Searched { get; private init; } = [.. Matrices.Range(model.Fitted.Length).Where(index => !model.Fitted[index].IsOwn)];

    /// <summary>If some parameter differs between experiments, a problem for each label. Otherwise none.</summary>
    public FitProblem[] Experiments =>
        field ??=
            Own is null && Model.HasOwn
                ? [.. Matrices.Range(Data.Count).GroupBy(log => Data[log].Label).Select(logs => Experiment([.. logs]))]
                : [];

    /// <summary>Set in one experiment's problem, whose values hold a score for each parameter that is drawn from a population.</summary>
    public ExperimentSymbols? Own { get; private init; }

    /// <summary>In one experiment's problem, the places of its logs among all.</summary>
    public int[] Logs { get; private init; } = [];

    public Roles Roles
    {
        get => field ??= new(Model);
        private init;
    }

    public FitModes Modes => field ??= parent?.Modes ?? new(this);

    /// <summary>By log and sensor, how many readings there are and the size of the largest.</summary>
    public (int Count, double Largest)[][] Magnitudes =>
        field ??= parent?.Magnitudes
            ?? [.. Timelines.Select(timeline => Model.Sensors.Select((_, sensor) => Measure(timeline.Table.Readings(sensor))).ToArray())];

    /// <summary>If set, the only values at which the objective has one.</summary>
    public Func<double[], bool>? Allows { get; private init; }

    /// <summary>Whether the objective is a density in the parameters' coordinates, and not in the parameters as written.</summary>
    public bool IsInCoordinates { get; private init; }

    public FitProblem InCoordinates() => new(Model, Data, Options, progress, Cancellation) { parent = this, IsInCoordinates = true };

    public FitProblem On(IReadOnlyList<Dataset> other) => new(Model, other, Options, progress, Cancellation);

    /// <summary>The same fit with more readings left out of the likelihood.</summary>
    public FitProblem Without(HashSet<int>[] readings) =>
        new(Model, Data, Options, progress, Cancellation)
        {
            parent = this,
            LeftOut = [.. readings.Select((own, log) => own.Union(LeftOut?[log] ?? []).ToHashSet())],
        };

    /// <summary>The same fit, fenced off from all aliases but those of the model's starts.</summary>
    public FitProblem WithoutAliases()
    {
        double[] asked = Modes.Aliases(Starts);
        return new(Model, Data, Options, progress, Cancellation)
        {
            parent = this,
            LeftOut = LeftOut,
            Allows = values => Modes.Aliases(values).SequenceEqual(asked),
        };
    }

    /// <summary>The places, in the order of counting, of the readings for which a pass over a log gives results. It does not end.</summary>
    public IEnumerable<int> Counted(int log, IEnumerable<int> spent)
    {
        HashSet<int> skipped = [.. spent, .. LeftOut?[log] ?? []];
        return Enumerable.Range(0, int.MaxValue).Where(ordinal => !skipped.Contains(ordinal));
    }

    /// <summary>The squared distance of some values from the model's starts.</summary>
    public double Separation(double[] values) =>
        values.Select((value, index) => Math.Pow(Coordinates[index].Separation(Starts[index], value), 2)).Sum();

    /// <summary>The values after a share of a step in a point's free parameters, taken along their coordinates so that no bound is crossed.</summary>
    public double[] Moved(Evaluation point, Vector<double> step, double share)
    {
        double[] values = [.. point.Values];
        foreach ((int k, int index) in point.Free.Index())
            values[index] = Coordinates[index].Moved(values[index], share * step[k] / Coordinates[index].Slope(values[index]));
        return values;
    }

    /// <summary>By log, the fitted parameters' values at a point, with its experiment's own.</summary>
    public double[][] ValuesByLog(Evaluation point)
    {
        double[][] values = [.. Data.Select(_ => point.Values)];
        foreach ((FitProblem experiment, Evaluation part) in Experiments.Zip(point.Parts))
        {
            double[] own = experiment.Own!.Fitted<Real>(Array.ConvertAll(part.Values, Real.From)).Select(value => value.Value).ToArray();
            foreach (int log in experiment.Logs)
                values[log] = [.. point.Values.Select((value, index) => Model.Fitted[index].IsOwn ? own[index] : value)];
        }

        return values;
    }

    /// <summary>What multiplies the likelihood, for each parameter that is searched: its prior, and the slope of its coordinate.</summary>
    public IEnumerable<(int Index, (double Logarithm, double Slope, double Information) Factor)> Factors(double[] values)
    {
        foreach (int index in Searched)
        {
            if (Model.Fitted[index].Prior is { } prior)
                yield return (index, prior.At(values[index]));
            if (IsInCoordinates)
                yield return (index, Coordinates[index].Jacobian(values[index]));
        }
    }

    public void CountPass(double logLikelihood)
    {
        parent?.CountPass(double.NegativeInfinity);
        if (progress is null || parent is not null)
            return;
        lock (gate)
            progress.Report(sofar = new(sofar.Passes + 1, Math.Max(sofar.LogLikelihood, logLikelihood)));
    }

    private FitProblem Experiment(int[] logs) =>
        new(Model, [.. logs.Select(log => Data[log])], Options, null, Cancellation)
        {
            Own = new(Model, Data[logs[0]]),
            Logs = logs,
            Searched = [.. Matrices.Range(Starts.Length).Where(index => Model.Fitted[index] is { IsOwn: true, Population: null })],
            Roles = Roles,
            LeftOut = LeftOut is null ? null : Dataset.Pick(LeftOut, logs),
            IsInCoordinates = IsInCoordinates,
        };

    private static (int Count, double Largest) Measure(double[] readings)
    {
        (int count, double largest) = (0, 0);
        foreach (double reading in readings)
            (count, largest) = double.IsNaN(reading) ? (count, largest) : (count + 1, Math.Max(largest, Math.Abs(reading)));
        return (count, largest);
    }
}
