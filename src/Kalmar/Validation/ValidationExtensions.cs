namespace Kalmar;

/// <summary>Checking a model against a log.</summary>
public static class ValidationExtensions
{
    /// <summary>Tests the residuals, at the parameters' present values. A log that the fit has not seen is the sterner test.</summary>
    /// <param name="model">The model.</param>
    /// <param name="data">The log.</param>
    /// <param name="horizon">Also measure the error of predictions this far ahead.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="KalmarException">The data does not suit the model, or has too few readings.</exception>
    public static Validation Validate(
        this Model model,
        Dataset data,
        double? horizon = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => new(model, [data], horizon, progress, cancellationToken);

    /// <summary>Tests the residuals of several experiments together, and ranks the experiments.</summary>
    /// <inheritdoc cref="Validate(Model, Dataset, double?, IProgress{double}?, CancellationToken)"/>
    public static Validation Validate(
        this Model model,
        IReadOnlyList<Dataset> data,
        double? horizon = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) => new(model, data, horizon, progress, cancellationToken);
}
