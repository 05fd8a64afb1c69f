namespace Kalmar.Examples;

internal static class BestPeriod
{
    public static void Run(Tutorial page)
    {
        Model model = page.Load();
        SteadyFilter continuous = model.Design();
        Sweep sweep = model.Sweep(1e-5, 1e3);
        SensorSweep sensor = sweep.Sensors["y"];
        page.Pictures["sweep"] = sweep.Plot();
        page.Numbers["warnings"] = [sweep.Warnings.Count];
        page.Tabulate(
            "figures",
            ["quantity", "published", "Kalmar"],
            [
                [
                    "stationary covariance",
                    "22.6276, 1.4142",
                    page.Keep(
                        "stationary",
                        new[,]
                        {
                            { continuous.StationaryCovariance![0, 0], continuous.StationaryCovariance[1, 1] },
                        },
                        6
                    ),
                ],
                ["continuous filter's gain", "5.2699, 13.8858", page.Keep("gain", continuous.Gain, 6)],
                [
                    "its error covariance",
                    "0.021079540020, 0.055543375933, 0.313662035773",
                    page.Keep("covariance", continuous.Covariance, 11),
                ],
                [
                    "sampled filter's position variance, Δ = 0.002",
                    "0.0210815",
                    page.Keep("sampled", model.Design(0.002).Covariance[0, 0], 7),
                ],
                ["raw reading's variance, Δ = 0.002", "2.0028", page.Keep("raw", model.Sweep(0.002, 1).Sensors["y"].RawVariance[0], 8)],
                ["best period for the raw reading", "0.1918", page.Keep("best", sensor.BestStep, 6)],
                ["raw variance there", "", page.Keep("least", sensor.BestRawVariance, 6)],
            ]
        );
        page.Tabulate(
            "sampled",
            ["Δ", "exact Q", "Euler-Maruyama Q", "sampled gain"],
            ((double[])[0.002, 0.18, 2]).Select(step =>
                (string[])
                    [
                        Show(step),
                        page.Keep($"Q {Show(step)}", model.Discretize(step).Q),
                        $"[0 0; 0 {Show(step)}]",
                        page.Keep($"gain {Show(step)}", model.Design(step).Gain),
                    ]
            )
        );

        // Rows every 0.02 s trace the signal; the sensor reports a mean every 2 s.
        Dataset fine = new Schedule(0.02, 60).ToDataset(model);
        var slow = Model.From(model.Definition with { Sensors = [model.Definition.Sensors[0] with { Average = 2 }] });
        page.Pictures["realisation"] = slow.Simulate(
                Dataset.From(fine.Times, ("y", [.. fine.Times.Select((_, row) => row > 0 && row % 100 == 0 ? 0 : double.NaN)])),
                seed: 2
            )
            .Plot() with
        {
            Title = "A minute of the signal, and its means over 2 s",
        };

        double[] lags = [.. Enumerable.Range(0, 161).Select(k => k / 4.0 + 1e-9)];
        double[][] lagged =
        [
            .. lags.Select(lag => (Dense(model.Discretize(lag).F) * Dense(continuous.StationaryCovariance)).ToRowMajorArray()),
        ];
        Series Entry(string name, int index, Ink ink) =>
            new(name, lags, [.. lagged.Select(matrix => matrix[index])], index is 1 or 2 ? SeriesStyle.Dashed : SeriesStyle.Line, ink);
        page.Pictures["lagged"] = new(
            "The lagged covariance exp(AΔ)·P",
            [
                new(
                    "lag Δ (s)",
                    "covariance",
                    [
                        Entry("x(t + Δ) with x(t)", 0, Ink.Blue),
                        Entry("x(t + Δ) with v(t)", 1, Ink.Green),
                        Entry("v(t + Δ) with x(t)", 2, Ink.Purple),
                        Entry("v(t + Δ) with v(t)", 3, Ink.Orange),
                    ]
                ),
            ]
        );
    }
}
