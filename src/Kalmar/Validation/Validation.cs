using MathNet.Numerics.Statistics;

namespace Kalmar;

/// <summary>Whether a log's residuals look as they would if the model were true, and how well the model predicts.</summary>
public sealed class Validation
{
    /// <summary>The chance that a true model fails, over all tests and sensors together.</summary>
    public const double Level = 0.05;

    internal Validation(
        Model model,
        IReadOnlyList<Dataset> logs,
        double? horizon,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        FilterOptions.Positive(horizon, "the horizon");
        AllEstimates = logs is [{ Label: null } only]
            ? new([model.Filter(only, null, new Half(progress, 0), cancellationToken)], new())
            : model.FilterEach(logs, null, new Half(progress, 0), cancellationToken);
        Estimates[] runs = [.. AllEstimates.Experiments];
        (Horizon, Estimates, Dataset data) = (horizon, runs[0], logs[0]);
        Experiments = new(
            runs.Where(run => run.Data.Label is not null)
                .Select(run => new ExperimentValidation(run, runs.Length))
                .OrderByDescending(experiment => experiment.Surprise),
            experiment => experiment.Label
        );
        (double[] AtHorizon, double[] OpenLoop)[] errors = Workers.Map(
            runs.Length,
            index =>
                PredictionErrors.Of(
                    runs[index].Model,
                    runs[index].Data,
                    horizon,
                    new Half(runs.Length == 1 ? progress : null, 0.5),
                    cancellationToken
                ),
            new Half(progress, 0.5),
            cancellationToken
        );
        (double[] ahead, double[] open) = (
            ExperimentValidation.Pooled(runs, run => errors[run].AtHorizon),
            ExperimentValidation.Pooled(runs, run => errors[run].OpenLoop)
        );
        Sensors = new(
            Estimates.Sensors.Select(
                (_, index) => new SensorValidation(runs, index) { HorizonError = ahead[index], OpenLoopError = open[index] }
            ),
            sensor => sensor.Name
        );

        // Bonferroni: each test gets an equal share of the level.
        int tests = Sensors.Sum(sensor => sensor.Tests.Count(test => !double.IsNaN(test.PValue)));
        if (tests == 0)
            throw new NoAnswerException(
                $"no sensor has the {SensorValidation.FewestReadings} counted readings that the tests need.",
                data.File
            );
        Threshold = Level / tests;
        string[] faults =
        [
            .. Sensors
                .Select(sensor =>
                    sensor.Fault(Threshold, data.TimeUnit ?? model.Definition.TimeUnit) is { } fault
                        ? Sensors.Count > 1
                            ? $"{sensor.Name}: {fault}"
                            : fault
                        : null
                )
                .OfType<string>(),
        ];
        (Passed, Verdict) = (
            faults.Length == 0,
            faults.Length == 0
                ? "the residuals look like white noise of the predicted size: the data does not contradict the model"
                : string.Join("; ", faults)
        );
        Warnings =
        [
            .. AllEstimates.Warnings,
            .. ExperimentValidation.Warnings(model, AllEstimates),
            .. Sensors
                .Where(sensor => sensor.Readings is > 0 and < SensorValidation.FewestReadings)
                .Select(sensor => new KalmarWarning("few-readings", $"{sensor.Name} has too few readings to test.")),
            .. Sensors
                .Where(sensor => horizon is not null && sensor.Readings > 0 && double.IsNaN(sensor.HorizonError))
                .Select(sensor => new KalmarWarning(
                    "no-horizon",
                    $"{sensor.Name} has no error at the horizon: no reading lies between 1 and 1.5 horizons after a row, or the prediction overflows."
                )),
        ];
    }

    /// <summary>Whether no test failed.</summary>
    public bool Passed { get; }

    /// <summary>One line that says what, if anything, is wrong and what to try.</summary>
    public string Verdict { get; }

    /// <summary>The p-value below which a single test fails.</summary>
    public double Threshold { get; }

    /// <summary>How far ahead <see cref="SensorValidation.HorizonError"/> looks, if it was asked for.</summary>
    public double? Horizon { get; }

    /// <summary>Each sensor's tests and errors.</summary>
    public NamedList<SensorValidation> Sensors { get; }

    /// <summary>The filter run whose residuals were tested, or the first experiment's.</summary>
    public Estimates Estimates { get; }

    /// <summary>The runs of all experiments, whose residuals were tested together.</summary>
    public EstimateSet AllEstimates { get; }

    /// <summary>How well each experiment fits, the worst first. It is empty for a single log with no label.</summary>
    public NamedList<ExperimentValidation> Experiments { get; }

    /// <summary>Reasons to qualify the result, the dataset's own included.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }

    private sealed class Half(IProgress<double>? whole, double start) : IProgress<double>
    {
        public void Report(double value) => whole?.Report(start + value / 2);
    }
}

/// <summary>One sensor's standardised residuals, tested, and its root mean square errors in its own unit.</summary>
public sealed class SensorValidation
{
    internal const int FewestReadings = 10;

    private readonly double spacing;

    /// <summary>Tests the experiments' residuals one after another. For a true model they are independent across experiments too.</summary>
    internal SensorValidation(Estimates[] runs, int index)
    {
        (Estimates Run, int Row)[] rows =
        [
            .. runs.SelectMany(run =>
                Enumerable.Range(0, run.Rows).Where(row => run.Sensors[index].Use[row] == ReadingUse.Counted).Select(row => (run, row))
            ),
        ];
        Equations equations = runs[0].Model.Equations;
        double[] residuals = [.. rows.Select(at => at.Run.Sensors[index].Residual(at.Row))];
        (Name, Readings, spacing) = (
            equations.Sensors[index].Name,
            rows.Length,
            rows.Zip(rows.Skip(1))
                .Where(pair => pair.First.Run == pair.Second.Run)
                .Select(pair => pair.First.Run.Table.Times[pair.Second.Row] - pair.First.Run.Table.Times[pair.First.Row])
                .Median()
        );
        OneStepError = rows.Select(at =>
                equations
                    .Sensors[index]
                    .Range.Residual(at.Run.Sensors[index].Reading[at.Row], at.Run.Sensors[index].Predicted[at.Row], sd: 1)
            )
            .RootMeanSquare();
        if (rows.Length < FewestReadings)
            return;
        double[] autocorrelation = ResidualTests.Autocorrelation(residuals, Math.Min(20, rows.Length / 5));
        (Mean, Variance, Normality) = (
            ResidualTests.Mean(residuals),
            ResidualTests.Variance(residuals),
            ResidualTests.Normality(residuals)
        );
        (Autocorrelation, LjungBox) = (autocorrelation.AsReadOnly(), ResidualTests.LjungBox(autocorrelation, rows.Length));

        // An input in the reading's own row may have been set from that reading, so it counts only if the sensor reads it.
        Dictionary<Estimates, RowTiming> timings = runs.ToDictionary(run => run, run => new RowTiming(run.Model, run.Table));
        IEnumerable<double[]> Lagged(int input) =>
            ((int[])[0, 1, 2, 4, 8])
                .Where(lag =>
                    lag > 0
                    || equations.Inputs[input] is { IsLinear: true } or { StampedAtEnd: true }
                    || equations.Sensors[index].Stamp != Stamp.End
                    || equations.Sensors[index].Reads.Drift.Uses(symbol => symbol == equations.Parameters.Length + input)
                )
                .Select(lag => rows.Select(at => timings[at.Run].Tracks[input].At(Math.Max(0, at.Row - lag))).ToArray());
        InputCorrelations = equations
            .Inputs.Index()
            .ToDictionary(input => input.Item.Name, input => ResidualTests.Correlation(residuals, Lagged(input.Index)))
            .AsReadOnly();
    }

    /// <summary>The sensor's name.</summary>
    public string Name { get; }

    /// <summary>How many residuals there are.</summary>
    public int Readings { get; }

    /// <summary>Their mean, which should be 0.</summary>
    public TestResult Mean { get; } = ResidualTests.Untested;

    /// <summary>Their variance, which should be 1.</summary>
    public TestResult Variance { get; } = ResidualTests.Untested;

    /// <summary>Their autocorrelation at lags of 1, 2, … readings.</summary>
    public IReadOnlyList<double> Autocorrelation { get; } = [];

    /// <summary>The Ljung–Box test of those lags together.</summary>
    public TestResult LjungBox { get; } = ResidualTests.Untested;

    /// <summary>The Anderson–Darling test.</summary>
    public TestResult Normality { get; } = ResidualTests.Untested;

    /// <summary>For each input, the multiple correlation of the residuals with its last few rows.</summary>
    public IReadOnlyDictionary<string, TestResult> InputCorrelations { get; } = new Dictionary<string, TestResult>();

    /// <summary>The error given all earlier readings.</summary>
    public double OneStepError { get; }

    /// <summary>The error given the readings up to one horizon before.</summary>
    public double HorizonError { get; internal init; }

    /// <summary>The error over the last nine tenths of the rows, given the inputs but only the first tenth's readings.</summary>
    public double OpenLoopError { get; internal init; }

    internal IEnumerable<TestResult> Tests => [Mean, Variance, LjungBox, Normality, .. InputCorrelations.Values];

    /// <summary>The most telling failure, in words. Wrong dynamics spoil the other tests too, so they come first.</summary>
    internal string? Fault(double threshold, TimeUnit? unit)
    {
        string[] inputs = [.. InputCorrelations.Where(pair => pair.Value.PValue < threshold).Select(pair => pair.Key)];
        if (LjungBox.PValue < threshold)
        {
            int run = Autocorrelation.TakeWhile(value => value > 2 / Math.Sqrt(Readings)).Count(),
                peak = Autocorrelation.Index().MaxBy(pair => Math.Abs(pair.Item)).Index;
            string Span(int lags) => $"{Words.Number(lags * spacing, 3)} {unit}".TrimEnd();
            string fault =
                peak < run
                    ? $"residuals are correlated over {Span(run)}{(run == Autocorrelation.Count ? " or more" : "")}: a state or a low-pass disturbance may be missing"
                : peak == 0
                    ? "successive residuals are negatively correlated: the sensor's own noise may be too small beside the process noise, or a fast state may be missing"
                : $"residuals are most correlated {Span(peak + 1)} apart: a resonance or a periodic disturbance may be missing";
            return fault
                + (inputs.Length > 0 ? $". They also follow {Words.List(inputs)}: a gain, a delay or a hold may be wrong" : "")
                + (Normality.PValue < 1e-9 ? ". They are also far from normal" : "");
        }

        return inputs.Length > 0 ? $"residuals follow {Words.List(inputs)}: a gain, a delay or a hold may be wrong"
            : Mean.PValue < threshold ? $"residuals are biased by {Words.Number(Mean.Value, 2)} sd: an offset or a drift may be missing"
            : Normality.PValue < threshold ? "residuals are not normal: look for outliers with a robust fit, or for coarse rounding"
            : Variance.PValue < threshold
                ? $"residuals are {Words.Number(Math.Sqrt(Variance.Value), 3)} times their predicted size: the noises are too {(Variance.Value > 1 ? "small" : "large")}"
            : null;
    }
}
