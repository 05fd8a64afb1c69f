namespace Kalmar.Files;

// The tables whose rows are not times or draws, but groups, models, periods and runs.
public sealed partial class Table
{
    /// <summary>A row for each group: its label, converged, log_likelihood and readings; X, X_se, X_lower and X_upper for each parameter; and notes.</summary>
    /// <param name="groups">The fits. One that failed has empty cells, and its reason in the notes.</param>
    /// <param name="title">The title of the column of labels.</param>
    public static Table From(NamedList<GroupFit> groups, string title)
    {
        ArgumentNullException.ThrowIfNull(groups);
        ArgumentNullException.ThrowIfNull(title);
        Func<int, double> Cell(Func<FitResult, double> value) => row => groups[row].Fit is { } fit ? value(fit) : double.NaN;
        Table table = Empty(groups.Count)
            .With(title, row => groups[row].Label)
            .With("converged", row => groups[row].Fit?.Converged == true ? "true" : "false")
            .With("log_likelihood", Cell(fit => fit.LogLikelihood))
            .With("readings", Cell(fit => fit.Readings));
        foreach (string name in groups.Select(group => group.Fit).OfType<FitResult>().FirstOrDefault()?.Parameters.Names ?? [])
        {
            table = table
                .With(name, Cell(fit => fit.Parameters[name].Estimate))
                .With($"{name}_se", Cell(fit => fit.Parameters[name].StandardError))
                .With($"{name}_lower", Cell(fit => fit.Parameters[name].Lower))
                .With($"{name}_upper", Cell(fit => fit.Parameters[name].Upper));
        }

        return table.With("notes", row =>
            groups[row].Error?.Message ?? string.Join(' ', groups[row].Fit!.Warnings.Select(warning => warning.Code).Distinct())
        );
    }

    /// <summary>A row for each model, best first: model, fitted_parameters, log_likelihood, aic, aic_difference, weight, bic and bic_difference.</summary>
    public static Table From(NamedList<Rival> rivals)
    {
        ArgumentNullException.ThrowIfNull(rivals);
        return Rival.Scores.Aggregate(Empty(rivals.Count).With("model", row => rivals[row].Name), (table, score) =>
            table.With(score.Key, row => score.Value(rivals[row]) ?? double.NaN)
        );
    }

    /// <summary>A row for each period: step, then Y_raw_variance and Y_filtered_variance for each sensor.</summary>
    public static Table From(Sweep sweep)
    {
        ArgumentNullException.ThrowIfNull(sweep);
        return sweep.Sensors.Aggregate(Empty(sweep.Steps.Count).With("step", row => sweep.Steps[row]), (table, sensor) =>
            table
                .With($"{sensor.Name}_raw_variance", row => sensor.RawVariance[row])
                .With($"{sensor.Name}_filtered_variance", row => sensor.FilteredVariance[row])
        );
    }

    /// <summary>A row for each run that converged, and a column of estimates for each parameter.</summary>
    public static Table From(Study study)
    {
        ArgumentNullException.ThrowIfNull(study);
        return study.Parameters.Aggregate(Empty(study.Converged), (table, parameter) =>
            table.With(parameter.Name, run => parameter.Estimates[run])
        );
    }
}
