using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Optimization;

namespace Kalmar;

/// <summary>How well each sensor's noise-free signal is known when its window closes, against the sampling period. NaN means no finite value.</summary>
public sealed class Sweep
{
    private const int StepsInDecade = 8;

    private readonly MatrixModel continuous;
    private readonly Observability[] changes;

    internal Sweep(Model model, double from, double to, CancellationToken cancellationToken)
    {
        if (!(FilterOptions.Positive(from, "the shortest period") < FilterOptions.Positive(to, "the longest period")))
            throw new BadInputException("the shortest period must be below the longest.");
        if (model.Definition.Inputs.FirstOrDefault(input => input.Hold == Hold.Impulse) is { } impulse)
            throw new BadInputException(
                $"{impulse.Name} is an impulse, an amount that comes with a row, so its effect has no meaning apart from the period that a sweep varies. Take it out of the rates to sweep the noise alone.",
                model.Equations.File,
                impulse.Line
            );
        (Model, continuous) = (model, MatrixModel.Continuous(model));
        changes =
        [
            .. model.Sensors.Select(
                (_, sensor) =>
                    new Observability(continuous.Flow, Observability.CleanProduct(Row(continuous.Sense, sensor), continuous.Flow))
            ),
        ];
        double span = Math.Log(to) - Math.Log(from);
        int count = (int)Math.Clamp(Math.Ceiling(StepsInDecade * span / Math.Log(10) - 1e-9), 16, 400);
        double[] steps = [from, .. Enumerable.Range(1, count - 1).Select(k => Math.Exp(Math.Log(from) + span * k / count)), to];
        (double[] Raw, double[]? Filtered, string? Failure)[] points = Workers.Map(
            steps.Length,
            k => At(steps[k]),
            null,
            cancellationToken
        );
        Matrix<double>? limit = Attempt(() => new SteadyFilter(model, null, null).Update([]).Covariance).Result;
        List<KalmarWarning> warnings =
        [
            .. points
                .Select(point => point.Failure)
                .OfType<string>()
                .Take(1)
                .Select(reason => new KalmarWarning("no-steady-filter", $"some periods have no filtered error: {reason}")),
        ];
        Steps = steps.AsReadOnly();
        Sensors = new(model.Sensors.Select((name, sensor) => Summarise(name, sensor)), sensor => sensor.Name);
        Warnings = warnings.AsReadOnly();

        SensorSweep Summarise(string name, int sensor)
        {
            double[] raw = [.. points.Select(point => point.Raw[sensor])];
            (double best, double least) = Best(sensor, steps, raw);
            if (best == from || best == to)
                warnings.Add(new("best-at-end", $"the best period for {name} is at the end of the range; a wider one may hold a better."));
            return new(name, raw, [.. points.Select(point => point.Filtered?[sensor] ?? double.NaN)])
            {
                BestStep = best,
                BestRawVariance = least,
                ContinuousVariance = limit is null ? double.NaN : Row(continuous.Sense, sensor).Sandwich(limit)[0, 0],
                StationaryVariance = Stationary(Row(continuous.Sense, sensor)),
            };
        }
    }

    /// <summary>The model that was swept.</summary>
    public Model Model { get; }

    /// <summary>The periods, evenly spaced in their logarithm, with both ends of the range.</summary>
    public IReadOnlyList<double> Steps { get; }

    /// <summary>Each sensor's errors.</summary>
    public NamedList<SensorSweep> Sensors { get; }

    /// <summary>Why values are missing or doubtful.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }

    private static Matrix<double> Row(Matrix<double> matrix, int row) => matrix.Pick([row], Matrices.Range(matrix.ColumnCount));

    private static (TResult? Result, string? Failure) Attempt<TResult>(Func<TResult> work)
        where TResult : class
    {
        try
        {
            return (work(), null);
        }
        catch (KalmarException error)
        {
            return (null, error.Reason);
        }
    }

    private MatrixModel? Sampled(double step)
    {
        try
        {
            return MatrixModel.Sampled(Model, step, step);
        }
        catch (NoAnswerException)
        {
            return null;
        }
    }

    private (double[] Raw, double[]? Filtered, string? Failure) At(double step)
    {
        int[] sensors = Matrices.Range(changes.Length);
        MatrixModel? sampled = Sampled(step);

        // The predictor's P is given every window that closes now; snapshots taken now count too.
        (Matrix<double>? known, string? failure) = Attempt(() =>
            new SteadyFilter(Model, step, step).Update([.. sensors.Where(sensor => !Model.Equations.Integrates(sensor))]).Covariance
        );
        return (
            [.. sensors.Select(sensor => Raw(sampled, sensor))],
            known is null ? null : [.. continuous.Sense.Sandwich(known).Diagonal()],
            failure
        );
    }

    // y[k] − C·x[k+1] = (H − C·F)·x[k] + v − C·w. Only the states that change the signal enter, so only they need be stationary.
    private double Raw(MatrixModel? sampled, int sensor)
    {
        if (sampled is null || !Model.Equations.Integrates(sensor))
            return sampled?.R[sensor, sensor] ?? double.NaN;
        Observability change = changes[sensor];
        Matrix<double> signal = Row(continuous.Sense, sensor),
            seen = change.Seen,
            lag = change.InSeenTerms(Row(sampled.Sense, sensor) - signal.Times(sampled.Flow));
        if (
            Eigenvalues.Of(change.InSeenTerms(seen.Times(continuous.Flow))).Any(pole => pole.Real >= 0)
            || Lyapunov.Discrete(change.InSeenTerms(seen.Times(sampled.Flow)), seen.Sandwich(sampled.Q)) is not { } stationary
        )
            return double.NaN;
        return lag.Sandwich(stationary)[0, 0]
            + sampled.R[sensor, sensor]
            - 2 * signal.Times(sampled.S)[0, sensor]
            + signal.Sandwich(sampled.Q)[0, 0];
    }

    private double Stationary(Matrix<double> signal)
    {
        var part = new Observability(continuous.Flow, signal);
        return
            !Model.Equations.States.Any(state => state.Start == StartKind.Held && state.HeldSource is null)
            && Lyapunov.Continuous(part.InSeenTerms(part.Seen.Times(continuous.Flow)), part.Seen.Sandwich(continuous.Q)) is { } covariance
            ? part.InSeenTerms(signal).Sandwich(covariance)[0, 0]
            : double.NaN;
    }

    private (double Step, double Variance) Best(int sensor, double[] steps, double[] raw)
    {
        int best = Enumerable.Range(0, raw.Length).MinBy(k => double.IsNaN(raw[k]) ? double.PositiveInfinity : raw[k]);
        if (!(raw.Where(double.IsFinite).DefaultIfEmpty().Max() > raw[best] * (1 + 1e-12)))
            return (double.NaN, raw[best]);

        // The search is in logarithms, and is not let out of the best grid point's two neighbours.
        (double low, double high) = (Math.Log(steps[Math.Max(0, best - 1)]), Math.Log(steps[Math.Min(raw.Length - 1, best + 1)]));
        double Cost(double logStep) =>
            logStep > low && logStep < high && Raw(Sampled(Math.Exp(logStep)), sensor) is >= 0 and var variance
                ? Math.Min(variance, 1e300)
                : double.MaxValue;
        ScalarMinimizationResult found = GoldenSectionMinimizer.Minimum(ObjectiveFunction.ScalarValue(Cost), low, high, 1e-7, 200);
        return found.FunctionInfoAtMinimum.Value < raw[best] * (1 - 1e-13)
            ? (Math.Exp(found.MinimizingPoint), found.FunctionInfoAtMinimum.Value)
            : (steps[best], raw[best]);
    }
}

/// <summary>One sensor's error variances over a sweep.</summary>
public sealed class SensorSweep
{
    internal SensorSweep(string name, double[] raw, double[] filtered) =>
        (Name, RawVariance, FilteredVariance) = (name, raw.AsReadOnly(), filtered.AsReadOnly());

    /// <summary>The sensor's name.</summary>
    public string Name { get; }

    /// <summary>At each period, the error of taking the reading itself for the signal.</summary>
    public IReadOnlyList<double> RawVariance { get; }

    /// <summary>At each period, the steady filter's error.</summary>
    public IReadOnlyList<double> FilteredVariance { get; }

    /// <summary>The period with the least raw error; NaN if that error does not depend on the period.</summary>
    public double BestStep { get; internal init; }

    /// <summary>The raw error there.</summary>
    public double BestRawVariance { get; internal init; }

    /// <summary>The continuous filter's error, which no sampling can beat.</summary>
    public double ContinuousVariance { get; internal init; }

    /// <summary>The signal's own variance: the error of not measuring at all.</summary>
    public double StationaryVariance { get; internal init; }
}
