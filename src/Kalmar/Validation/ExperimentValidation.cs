using MathNet.Numerics;

namespace Kalmar;

/// <summary>How well a model fits one experiment, over all its sensors.</summary>
public sealed class ExperimentValidation
{
    internal ExperimentValidation(Estimates run, int experiments)
    {
        double squares = 0;
        foreach (SensorEstimates sensor in run.Sensors)
        {
            foreach (int row in Enumerable.Range(0, run.Rows).Where(row => sensor.Use[row] == ReadingUse.Counted))
                (squares, Readings) = (squares + Math.Pow(sensor.Residual(row), 2), Readings + 1);
        }

        (Label, RmsResidual) = (run.Data.Label!, Math.Sqrt(squares / Readings));
        PValue = Readings == 0 ? double.NaN : SpecialFunctions.GammaUpperRegularized(Readings / 2.0, squares / 2);
        StandsOut = PValue < Validation.Level / experiments;

        // Wilson and Hilferty (1931): the cube root of χ²/ν is nearly normal.
        double variance = 2.0 / (9 * Readings);
        Surprise = (Math.Cbrt(squares / Readings) - 1 + variance) / Math.Sqrt(variance);
    }

    /// <summary>Its label.</summary>
    public string Label { get; }

    /// <summary>How many residuals it has.</summary>
    public int Readings { get; }

    /// <summary>The root mean square of its residuals, in standard deviations, which should be near 1.</summary>
    public double RmsResidual { get; }

    /// <summary>The chance that a true model gives residuals so large.</summary>
    public double PValue { get; }

    /// <summary>Whether its p-value is too small to be the luck of the worst among so many experiments.</summary>
    public bool StandsOut { get; }

    /// <summary>The p-value as a normal score, which still tells experiments apart once the chance has rounded to zero.</summary>
    internal double Surprise { get; }

    /// <summary>A warning if the saved own values are so many that, fitted to these readings, they would bend the tests.</summary>
    internal static IEnumerable<KalmarWarning> Warnings(Model model, EstimateSet runs)
    {
        const double Harmless = 0.05;
        int values =
            model.Fitted.Count(parameter => parameter.IsOwn)
            * runs.Experiments.Count(run => Experiments.Keys(run.Data).Any(model.Equations.OwnValues.ContainsKey));
        if (values > Harmless * runs.Readings)
            yield return new(
                "own-values",
                $"the model keeps {Words.Count(values, "own value")} for {Words.Count(runs.Readings, "reading")}. If they were fitted to these readings, the residuals are smaller and less white than a true model's, and those two tests may fail for that alone."
            );
    }

    /// <summary>By sensor, the root mean square of the experiments' errors, each weighted by its readings.</summary>
    internal static double[] Pooled(Estimates[] runs, Func<int, double[]> errors) =>
        runs.Length == 1
            ? errors(0)
            :
            [
                .. runs[0]
                    .Sensors.Select(
                        (_, sensor) =>
                        {
                            (double Error, int Count)[] known =
                            [
                                .. runs.Select(
                                        (run, index) =>
                                            (Error: errors(index)[sensor], run.Sensors[sensor].Use.Count(use => use == ReadingUse.Counted))
                                    )
                                    .Where(own => !double.IsNaN(own.Error)),
                            ];
                            return Math.Sqrt(known.Sum(own => own.Count * own.Error * own.Error) / known.Sum(own => own.Count));
                        }
                    ),
            ];
}
