namespace Kalmar;

/// <summary>The best parameters that a fit found, how well they are known, and any reason to doubt them. NaN means no value.</summary>
public sealed class FitResult
{
    internal FitResult() { }

    /// <summary>The model with each fitted parameter at its estimate. It keeps every experiment's own values.</summary>
    public Model Model { get; internal init; } = null!;

    /// <summary>
    /// The logs that were fitted. After a robust fit, filtering or smoothing these skips the wild readings. A fit of one of a file's
    /// groups keeps them only if it has <see cref="Outliers"/>.
    /// </summary>
    public IReadOnlyList<Dataset> Data { get; internal set; } = [];

    /// <summary>The fitted and derived parameters that all experiments share.</summary>
    public NamedList<ParameterEstimate> Parameters { get; internal init; } = null!;

    /// <summary>Each experiment's own estimates, by label. It is empty if no parameter differs between them.</summary>
    public NamedList<ExperimentFit> Experiments { get; internal init; } = new([], experiment => experiment.Label);

    /// <summary>Whether the estimates were checked to be a maximum. If not, they are the best point found.</summary>
    public bool Converged { get; internal init; }

    /// <summary>The log-likelihood at the estimates, without the priors, and with values that are drawn from a population integrated out.</summary>
    public double LogLikelihood { get; internal init; }

    /// <summary>How many readings it counts.</summary>
    public int Readings { get; internal init; }

    /// <summary>Akaike's criterion, 2k − 2·log L, for k fitted parameters that have an effect.</summary>
    public double Aic => 2 * Effective - 2 * LogLikelihood;

    /// <summary>Schwarz's criterion, k·log(readings) − 2·log L.</summary>
    public double Bic => Effective * Math.Log(Readings) - 2 * LogLikelihood;

    /// <summary>The distinct optima that the searches reached: the one reported, then the others, best first.</summary>
    public IReadOnlyList<Optimum> Optima { get; internal init; } = [];

    /// <summary>The readings that a robust fit left out.</summary>
    public IReadOnlyList<Outlier> Outliers { get; internal init; } = [];

    /// <summary>Reasons to doubt or qualify the result, the datasets' own included.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; internal set; } = [];

    /// <summary>How many of the fitted parameters have an effect.</summary>
    internal int Effective { get; init; }

    /// <summary>How far a profile has fallen at the end of a 95% interval.</summary>
    internal double ProfileFall { get; init; }

    internal double[,] Covariances { get; init; } = new double[0, 0];

    /// <summary>The covariance of two estimates' errors.</summary>
    public double Covariance(string first, string second) =>
        Covariances[Words.IndexOf(first, [.. Parameters.Names], "parameter"), Words.IndexOf(second, [.. Parameters.Names], "parameter")];

    /// <summary>The correlation of two estimates' errors.</summary>
    public double Correlation(string first, string second) =>
        first == second && Covariance(first, first) > 0
            ? 1
            : Math.Clamp(Covariance(first, second) / Parameters[first].StandardError / Parameters[second].StandardError, -1, 1);
}

/// <summary>What a fit found for one experiment.</summary>
public sealed class ExperimentFit
{
    internal ExperimentFit(string label, double logLikelihood, int readings, NamedList<ParameterEstimate> parameters) =>
        (Label, LogLikelihood, Readings, Parameters) = (label, logLikelihood, readings, parameters);

    /// <summary>Its label.</summary>
    public string Label { get; }

    /// <summary>Its share of the log-likelihood.</summary>
    public double LogLikelihood { get; }

    /// <summary>How many of its readings that counts.</summary>
    public int Readings { get; }

    /// <summary>Its own parameters and those derived from them. The errors include the doubt of the shared parameters.</summary>
    public NamedList<ParameterEstimate> Parameters { get; }

    internal OwnSpread Spread { get; init; } = null!;

    internal ExperimentSymbols Symbols { get; init; } = null!;

    /// <summary>By fitted parameter, its population as this experiment's inputs make it.</summary>
    internal (double Centre, double Scatter)[] Populations { get; init; } = [];
}

/// <summary>One fitted or derived parameter.</summary>
public sealed record ParameterEstimate
{
    internal ParameterEstimate(Parameter parameter, double? value = null) =>
        (Name, Estimate, Unit, IsDerived) = (
            parameter.Name,
            value ?? parameter.Value,
            parameter.Unit,
            parameter.Kind == ParameterKind.Derived
        );

    /// <summary>Its name.</summary>
    public string Name { get; internal init; }

    /// <summary>Its best value.</summary>
    public double Estimate { get; }

    /// <summary>The unit to show, if the model gives one.</summary>
    public string? Unit { get; }

    /// <summary>Whether it is computed from fitted parameters.</summary>
    public bool IsDerived { get; }

    /// <summary>From the objective's Hessian. NaN on a bound, or if the data cannot determine it.</summary>
    public double StandardError { get; internal init; } = double.NaN;

    /// <summary>The lower end of the 95% interval, never beyond a bound; −∞ if a profile found no limit.</summary>
    public double Lower { get; internal init; } = double.NaN;

    /// <summary>The upper end of the 95% interval, never beyond a bound; +∞ if a profile found no limit.</summary>
    public double Upper { get; internal init; } = double.NaN;

    /// <summary>Whether the best value is its min or max.</summary>
    public bool AtBound { get; internal init; }

    /// <summary>Its profile likelihood in ascending order of value, if one was asked for.</summary>
    public IReadOnlyList<ProfilePoint> Profile { get; internal init; } = [];

    /// <summary>Whether bounds alone set it: it is on one, or is derived only from parameters that are.</summary>
    internal bool IsSetByBounds { get; init; }
}

/// <summary>One point of a profile likelihood.</summary>
/// <param name="Value">Where the parameter was held while the others were fitted.</param>
/// <param name="Fall">How far the objective then lay below its maximum. The 95% interval ends at 1.92, or further with few readings.</param>
public readonly record struct ProfilePoint(double Value, double Fall);

/// <summary>A place where one or more searches ended.</summary>
public sealed class Optimum
{
    internal Optimum(double logLikelihood, int searches, bool converged, IReadOnlyDictionary<string, double> values) =>
        (LogLikelihood, Searches, Converged, Values) = (logLikelihood, searches, converged, values);

    /// <summary>The log-likelihood there.</summary>
    public double LogLikelihood { get; }

    /// <summary>How many of the searches that were asked for ended there. Zero for a close rival that the fit met by itself.</summary>
    public int Searches { get; }

    /// <summary>Whether it was checked to be a maximum.</summary>
    public bool Converged { get; }

    /// <summary>The fitted parameters' values.</summary>
    public IReadOnlyDictionary<string, double> Values { get; }
}

/// <summary>A reading that a robust fit left out.</summary>
/// <param name="Experiment">Its log's index in <see cref="FitResult.Data"/>.</param>
/// <param name="Row">Its row there.</param>
/// <param name="Sensor">Its sensor.</param>
/// <param name="Reading">Its value.</param>
/// <param name="Residual">How many standard deviations it lay from its prediction, if it had one.</param>
public readonly record struct Outlier(int Experiment, int Row, string Sensor, double Reading, double Residual);

/// <summary>One group's fit, or the reason why it has none.</summary>
/// <param name="Label">The group's label.</param>
/// <param name="Fit">Its fit, or null.</param>
/// <param name="Error">Why there is none, or null.</param>
public sealed record GroupFit(string Label, FitResult? Fit, KalmarException? Error)
{
    /// <summary>Its fit's warnings, or why it has no fit. Each begins with the label, so that those of all groups can be listed together.</summary>
    public IReadOnlyList<KalmarWarning> Warnings =>
        [
            .. (Fit?.Warnings ?? [new("not-converged", $"no fit: {Error?.Message}")]).Select(warning =>
                warning with
                {
                    Message = $"{Label}: {warning.Message}",
                }
            ),
        ];

    internal static GroupFit Attempt(string label, Func<FitResult> fit)
    {
        try
        {
            return new(label, fit(), null);
        }
        catch (KalmarException error)
        {
            return new(label, null, error);
        }
    }
}
