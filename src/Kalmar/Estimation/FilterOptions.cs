namespace Kalmar;

/// <summary>Choices for filtering and smoothing. Durations are in the equations' unit. Added rows never change the estimates at the others.</summary>
public sealed record FilterOptions
{
    /// <summary>Adds a row at every multiple of this after the first row. In a log with a zone, whole days follow the local calendar.</summary>
    public double? Every { get; init; }

    /// <summary>Adds forecast rows up to this long after the last row, at the log's usual step unless <see cref="Every"/> is set.</summary>
    public double? Ahead { get; init; }

    /// <summary>Skips readings further than this many standard deviations from their prediction.</summary>
    public double? Reject { get; init; }

    /// <summary>Also keeps each reading's gain, and each state's sd just before each row's readings.</summary>
    public bool KeepGains { get; init; }

    /// <summary>Also estimates each sensor's noise-free signal at every row, like a state.</summary>
    public bool KeepSignals { get; init; }

    /// <summary>
    /// Draws of the fitted parameters, to use in place of their values. Each estimate and prediction is then the mean over the draws,
    /// and its variance the mean variance plus the variance of the means. The log-likelihood is the draws' mean.
    /// </summary>
    public ParameterDraws? Draws { get; init; }

    /// <summary>A gate for each sensor, in place of <see cref="Reject"/>.</summary>
    internal double[]? SensorGates { get; init; }

    internal static double? Positive(double? value, string name) =>
        value is null || (value > 0 && double.IsFinite(value.Value))
            ? value
            : throw new BadInputException($"{name} is {Words.Number(value.Value)}, but it must be above zero.");

    internal double[]? Gates(Model model) => Positive(Reject, "reject") is { } gate ? [.. model.Sensors.Select(_ => gate)] : SensorGates;

    internal double[]? AddedTimes(Dataset data)
    {
        ArgumentNullException.ThrowIfNull(data);
        if (Positive(Every, "every") is null & Positive(Ahead, "ahead") is null)
            return null;
        double last = data.TimeArray[^1],
            end = Ahead is { } ahead ? data.Stamps.After(last, 1, ahead) : last,
            step = Every ?? (data.TypicalStep() is > 0 and var usual ? usual : end - last);
        List<double> times = data.Grid(Every is null ? last : data.TimeArray[0], step, end);
        if (times.Count > 0 && Math.Abs(times[^1] - end) <= 1e-6 * step)
            times.RemoveAt(times.Count - 1);
        return [.. times, end];
    }
}
