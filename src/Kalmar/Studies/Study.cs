using MathNet.Numerics.Statistics;

namespace Kalmar;

/// <summary>What many fits to simulated logs say about an experiment: bias, spread, and whether the intervals can be believed.</summary>
public sealed class Study
{
    internal Study(Dictionary<string, double> truths, FitResult?[] fits, string? failure, IEnumerable<KalmarWarning> planWarnings)
    {
        FitResult[] converged = [.. fits.OfType<FitResult>().Where(fit => fit.Converged)];
        (Runs, Converged) = (fits.Length, converged.Length);
        IEnumerable<string> names = fits.OfType<FitResult>().First().Parameters.Names;
        Parameters = new(
            names.Select(name => new ParameterStudy(name, truths[name], [.. converged.Select(fit => fit.Parameters[name])])),
            parameter => parameter.Name
        );
        List<KalmarWarning> warnings = [.. planWarnings];
        if (Converged < Runs)
            warnings.Add(
                new(
                    "not-converged",
                    $"{Runs - Converged} of {Runs} fits did not converge, and are left out.{(failure is null ? "" : $" One failed: {failure}")}"
                )
            );
        foreach (string code in (string[])["at-bound", "unidentifiable"])
        {
            if (
                converged.Select(fit => fit.Warnings.FirstOrDefault(warning => warning.Code == code)).OfType<KalmarWarning>().ToArray()
                is [var first, ..] all
            )
                warnings.Add(
                    new(
                        code,
                        $"{all.Length} of {Runs} fits gave a parameter no interval, which counts as a miss unless the truth is the bound that it lies on. For example: {first.Message}"
                    )
                );
        }

        Warnings = warnings.AsReadOnly();
    }

    /// <summary>How many logs were simulated.</summary>
    public int Runs { get; }

    /// <summary>How many of their fits converged. The statistics cover only these.</summary>
    public int Converged { get; }

    /// <summary>The shared parameters, fitted and derived, then those that are free in each experiment, named as in <c>gain.north</c>.</summary>
    public NamedList<ParameterStudy> Parameters { get; }

    /// <summary>Trouble that the fits met, after the plan's own warnings.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }
}

/// <summary>One parameter over a study's fits.</summary>
public sealed class ParameterStudy
{
    internal ParameterStudy(string name, double truth, ParameterEstimate[] fits)
    {
        (Name, True, Estimates) = (name, truth, fits.Select(fit => fit.Estimate).ToArray().AsReadOnly());
        (Mean, Sd) = Estimates.MeanStandardDeviation();
        MeanStandardError = fits.Select(fit => fit.StandardError).Where(double.IsFinite).Mean();
        Coverage =
            (double)fits.Count(fit => (fit.Lower <= truth && truth <= fit.Upper) || (fit.IsSetByBounds && fit.Estimate == truth))
            / fits.Length;
    }

    /// <summary>Its name.</summary>
    public string Name { get; }

    /// <summary>The value that was simulated.</summary>
    public double True { get; }

    /// <summary>Each converged fit's estimate.</summary>
    public IReadOnlyList<double> Estimates { get; }

    /// <summary>Their mean.</summary>
    public double Mean { get; }

    /// <summary>Their standard deviation.</summary>
    public double Sd { get; }

    /// <summary>The mean of the standard errors that the fits claimed, which should be near <see cref="Sd"/>.</summary>
    public double MeanStandardError { get; }

    /// <summary>The share of 95% intervals that held the truth.</summary>
    public double Coverage { get; }
}
