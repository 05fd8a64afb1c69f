namespace Kalmar;

/// <summary>
/// Results as the text that the command line prints under <c>--json</c>: one object that ends with the result's warnings, with
/// numbers in full and null for what has no value. Later releases only add keys.
/// </summary>
public static class JsonExtensions
{
    /// <summary>The totals and the rejected readings, as <c>kalmar filter</c> and <c>smooth</c> give them.</summary>
    public static string ToJson(this Estimates estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        return JsonParts.Text(EstimateJson.Of(estimates), estimates.Warnings);
    }

    /// <summary>The totals, the rejected readings and each experiment's totals, as <c>kalmar filter</c> and <c>smooth</c> give them.</summary>
    public static string ToJson(this EstimateSet estimates)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        return JsonParts.Text(EstimateJson.Of(estimates), estimates.Warnings);
    }

    /// <summary>The estimates with their errors, the optima and the outliers, as <c>kalmar fit</c> gives them.</summary>
    public static string ToJson(this FitResult fit)
    {
        ArgumentNullException.ThrowIfNull(fit);
        return JsonParts.Text(FitJson.Of(fit), fit.Warnings);
    }

    /// <summary>Each group's fit or failure, as <c>kalmar fit --by</c> gives them.</summary>
    public static string ToJson(this NamedList<GroupFit> groups)
    {
        ArgumentNullException.ThrowIfNull(groups);
        return JsonParts.Text(FitJson.Of(groups), groups.SelectMany(group => group.Warnings));
    }

    /// <summary>The ranking with each model's fit, as <c>kalmar compare</c> gives it.</summary>
    public static string ToJson(this NamedList<Rival> rivals)
    {
        ArgumentNullException.ThrowIfNull(rivals);
        return JsonParts.Text(FitJson.Of(rivals), rivals.SelectMany(rival => rival.Warnings));
    }

    /// <summary>Each parameter's summary and the checks, as <c>kalmar sample</c> gives them.</summary>
    public static string ToJson(this Posterior posterior)
    {
        ArgumentNullException.ThrowIfNull(posterior);
        return JsonParts.Text(PosteriorJson.Of(posterior), posterior.Warnings);
    }

    /// <summary>The verdict, the tests and the errors of prediction, as <c>kalmar validate</c> gives them.</summary>
    public static string ToJson(this Validation validation)
    {
        ArgumentNullException.ThrowIfNull(validation);
        return JsonParts.Text(ValidationJson.Of(validation), validation.Warnings);
    }

    /// <summary>Each parameter's mean, spread and coverage, as <c>kalmar study</c> gives them.</summary>
    public static string ToJson(this Study study)
    {
        ArgumentNullException.ThrowIfNull(study);
        return JsonParts.Text(StudyJson.Of(study), study.Warnings);
    }

    /// <summary>The matrices, modes and starts, as <c>kalmar check</c> gives them. That command's <c>data</c> is the JSON of a log's report.</summary>
    public static string ToJson(this ModelAnalysis analysis)
    {
        ArgumentNullException.ThrowIfNull(analysis);
        return JsonParts.Text(DesignJson.Of(analysis), analysis.Warnings);
    }

    /// <summary>The matrices, as <c>kalmar discretize</c> gives them.</summary>
    public static string ToJson(this DiscreteStateSpace space)
    {
        ArgumentNullException.ThrowIfNull(space);
        return JsonParts.Text(DesignJson.Of(space), []);
    }

    /// <summary>The poles, gains and covariances, as <c>kalmar design</c> gives them.</summary>
    public static string ToJson(this SteadyFilter filter)
    {
        ArgumentNullException.ThrowIfNull(filter);
        return JsonParts.Text(DesignJson.Of(filter), filter.Warnings);
    }

    /// <summary>The variances at every period and each sensor's best period, as <c>kalmar sweep</c> gives them.</summary>
    public static string ToJson(this Sweep sweep)
    {
        ArgumentNullException.ThrowIfNull(sweep);
        return JsonParts.Text(DesignJson.Of(sweep), sweep.Warnings);
    }
}
