namespace Kalmar;

/// <summary>Filtered or smoothed states and the sensors' predictions, with one entry for each row. NaN means no value.</summary>
public sealed class Estimates
{
    private readonly RowTable table;

    internal Estimates(Model model, RowTable table, EstimateColumns columns, bool isSmoothed, ParameterDraws? draws = null)
    {
        Draws = draws;
        (Model, this.table, Columns, IsSmoothed, LogLikelihood, Readings) = (
            model,
            table,
            columns,
            isSmoothed,
            columns.LogLikelihood,
            columns.Readings
        );
        States = new(model.States.Select((name, state) => new StateEstimates(name, columns, state)), state => state.Name);
        Quantities = new(
            model.Quantities.Select((name, quantity) => new StateEstimates(name, columns, columns.States + quantity)),
            quantity => quantity.Name
        );
        Sensors = new(
            model.Equations.Sensors.Select(
                (compiled, sensor) => new SensorEstimates(compiled, table.Readings(sensor), columns, sensor, States.Names)
            ),
            sensor => sensor.Name
        );

        List<KalmarWarning> warnings = [.. DataWarnings.Of(model, Data), .. draws?.Warnings ?? [], .. columns.Warnings];
        string[] unpinned = [.. States.Where(state => double.IsNaN(state.Mean[^1])).Select(state => state.Name)];
        if (unpinned.Length > 0)
            warnings.Add(DataWarnings.Unpinned(unpinned));
        if (columns.Uses.Sum(uses => uses.AsSpan().Count(ReadingUse.Rejected)) is > 0 and var rejected)
            warnings.Add(new("rejected", $"skipped {Words.Count(rejected, "reading")} too far from the prediction."));
        Warnings = warnings.AsReadOnly();
    }

    /// <summary>The model that was run.</summary>
    public Model Model { get; }

    /// <summary>The draws of its parameters whose doubt the estimates include, or null if the parameters were taken as exact.</summary>
    public ParameterDraws? Draws { get; }

    /// <summary>The log it was run on.</summary>
    public Dataset Data => table.Data!;

    /// <summary>Whether each state is given all readings, and not only those counted by its time.</summary>
    public bool IsSmoothed { get; }

    /// <summary>The number of rows, added ones included.</summary>
    public int Rows => table.Count;

    /// <summary>Each row's time.</summary>
    public IReadOnlyList<double> Times => Array.AsReadOnly(table.Times);

    /// <summary>The reported states.</summary>
    public NamedList<StateEstimates> States { get; }

    /// <summary>The quantities, to first order about the states. One is NaN where it has no value.</summary>
    public NamedList<StateEstimates> Quantities { get; }

    /// <summary>Each sensor's readings beside their predictions.</summary>
    public NamedList<SensorEstimates> Sensors { get; }

    /// <summary>The log density of the counted readings, given those that pinned down unknown starts.</summary>
    public double LogLikelihood { get; }

    /// <summary>Under the particle method, the standard deviation of <see cref="LogLikelihood"/> from seed to seed.</summary>
    public double? LogLikelihoodError => Columns.LogLikelihoodError;

    /// <summary>How many readings the likelihood counts.</summary>
    public int Readings { get; }

    /// <summary>Reasons to qualify the result, the dataset's own included.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; private set; }

    internal RowTable Table => table;

    internal EstimateColumns Columns { get; }

    /// <summary>A row's time as the data wrote it, or in that style for an added row.</summary>
    public string TimeText(int row) => RowText.Of(table, row);

    /// <summary>Adds a warning, before the estimates are handed out.</summary>
    internal Estimates With(KalmarWarning warning)
    {
        Warnings = [.. Warnings, warning];
        return this;
    }
}

/// <summary>One state or quantity at every row. It is NaN while it still depends on an unknown start.</summary>
public sealed class StateEstimates
{
    internal StateEstimates(string name, EstimateColumns columns, int state) =>
        (Name, Mean, Sd, PriorSd, Lower, Upper) = (
            name,
            Array.AsReadOnly(columns.Means[state]),
            Array.AsReadOnly(columns.Sds[state]),
            columns.PriorSds?.ElementAtOrDefault(state)?.AsReadOnly(),
            columns.Intervals?[state].Lower.AsReadOnly(),
            columns.Intervals?[state].Upper.AsReadOnly()
        );

    /// <summary>The state's name.</summary>
    public string Name { get; }

    /// <summary>The estimate.</summary>
    public IReadOnlyList<double> Mean { get; }

    /// <summary>The standard deviation of its error.</summary>
    public IReadOnlyList<double> Sd { get; }

    /// <summary>The filter's sd just before each row's readings, if <see cref="FilterOptions.KeepGains"/> was set.</summary>
    public IReadOnlyList<double>? PriorSd { get; }

    /// <summary>Under the particle method, the value that it lies below with a chance of 2.5%.</summary>
    public IReadOnlyList<double>? Lower { get; }

    /// <summary>Under the particle method, the value that it lies above with a chance of 2.5%.</summary>
    public IReadOnlyList<double>? Upper { get; }
}

/// <summary>One sensor at every row. A prediction is given all readings counted before that one, also after smoothing.</summary>
public sealed class SensorEstimates
{
    private readonly double[][]? gains;
    private readonly string[] states;
    private readonly SensorRange range;
    private readonly double[]? scores;

    internal SensorEstimates(CompiledSensor compiled, double[] readings, EstimateColumns columns, int sensor, IEnumerable<string> states)
    {
        (range, scores) = (compiled.Range, columns.Scores?[sensor]);
        (Name, Reading, Use, gains, this.states) = (
            compiled.Name,
            readings.AsReadOnly(),
            columns.Uses[sensor].AsReadOnly(),
            columns.Gains?[sensor],
            [.. states]
        );
        (Predicted, PredictedSd) = (columns.Predicted[sensor].AsReadOnly(), columns.PredictedSds[sensor].AsReadOnly());
        if (columns.Signals > 0)
            (Signal, SignalSd) = (
                columns.Means[columns.FirstSignal + sensor].AsReadOnly(),
                columns.Sds[columns.FirstSignal + sensor].AsReadOnly()
            );
    }

    /// <summary>The sensor's name.</summary>
    public string Name { get; }

    /// <summary>What it read.</summary>
    public IReadOnlyList<double> Reading { get; }

    /// <summary>What it was expected to read. An averaging sensor has no window, and so no prediction, at an empty cell.</summary>
    public IReadOnlyList<double> Predicted { get; }

    /// <summary>The standard deviation of reading minus prediction.</summary>
    public IReadOnlyList<double> PredictedSd { get; }

    /// <summary>Its noise-free signal at each row's time, filtered or smoothed like the states, if <see cref="FilterOptions.KeepSignals"/> was set.</summary>
    public IReadOnlyList<double>? Signal { get; }

    /// <summary>The standard deviation of that estimate's error.</summary>
    public IReadOnlyList<double>? SignalSd { get; }

    /// <summary>What the filter did with each reading.</summary>
    public IReadOnlyList<ReadingUse> Use { get; }

    /// <summary>Reading minus prediction, in standard deviations. For a true model these are independent and standard normal. One at a limit has none.</summary>
    /// <remarks>Particles predict a distribution that need not be normal, so theirs is the normal score of the reading's place in it.</remarks>
    public double Residual(int row) => scores?[row] ?? range.Residual(Reading[row], Predicted[row], PredictedSd[row]);

    /// <summary>How far each reading moved a state for each unit of innovation.</summary>
    /// <exception cref="BadInputException"><see cref="FilterOptions.KeepGains"/> was not set.</exception>
    public IReadOnlyList<double> Gain(string state) =>
        (gains ?? throw new BadInputException("gains are kept only when FilterOptions.KeepGains is set."))[
            Words.IndexOf(state, states, "state")
        ]
            .AsReadOnly();
}

/// <summary>Names a row of a result.</summary>
internal static class RowText
{
    public static string Of(RowTable table, int row) => table.Data!.Stamps.Text(table.DataRows?[row] ?? row, table.Times[row]);
}
