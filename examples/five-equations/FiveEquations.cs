namespace Kalmar.Examples;

internal static class FiveEquations
{
    public static void Run(Tutorial page)
    {
        Model truth = page.Load(),
            assumed = truth.WithParameter("q", 0.005);
        foreach ((string name, double step) in ((string, double)[])[("fast", 0.1), ("slow", 1)])
        {
            Dataset log = truth.Simulate(new Schedule(step, 49 * step).ToDataset(truth), seed: 4).Data;
            DiscreteStateSpace space = assumed.Discretize(step);
            var filter = new DiscreteKalmanFilter(
                [1, 0],
                new[,]
                {
                    { 1e-4, 0 },
                    { 0, 0.01 },
                }
            )
            {
                F = space.F,
                H = space.H,
                Q = space.Q,
                R = space.R,
            };
            List<string[]> rows = [];
            for (int k = 0; k < log.Rows; k++)
            {
                // Gain, state update and covariance update; then state and covariance prediction.
                filter.Update([log["y"][k]]);
                rows.Add([
                    $"{k}",
                    Show(filter.Prior.Mean[0]),
                    Show(filter.Prior.Covariance[0, 0]),
                    Show(log["y"][k]),
                    page.Keep($"{name} gain", filter.Gain),
                    Show(filter.Posterior.Mean[0]),
                    Show(filter.Posterior.Covariance[0, 0]),
                    Show(log["x_true"][k]),
                ]);
                page.Numbers[$"{name} posterior"] = filter.Posterior.Mean;
                filter.Predict();
            }

            page.Tabulate(name, ["k", "prior x", "its variance", "reading", "gain", "posterior x", "its variance", "true x"], rows);
            Estimates estimates = assumed.Filter(log, new() { KeepGains = true });
            page.Numbers[$"{name} batch"] = [.. estimates.States.Select(state => state.Mean[^1])];
            page.Pictures[$"states-{name}"] = estimates.PlotStates() with
            {
                Title = $"Estimate against truth, with readings {Show(step)} s apart",
            };
            page.Pictures[$"sawtooth-{name}"] = assumed.Filter(log, new() { KeepGains = true, Every = step / 8 }).PlotVariances() with
            {
                Title = $"Variances and gains, with readings {Show(step)} s apart",
            };
        }

        page.Tabulate(
            "noise",
            ["Δ", "exact Q", "q·[Δ³/3 Δ²/2; Δ²/2 Δ]"],
            ((double[])[0.1, 1]).Select(step =>
                (string[])
                    [
                        Show(step),
                        page.Keep($"Q {Show(step)}", truth.Discretize(step).Q),
                        page.Keep(
                            $"rough Q {Show(step)}",
                            (
                                0.01
                                * Dense(
                                    new[,]
                                    {
                                        { step * step * step / 3, step * step / 2 },
                                        { step * step / 2, step },
                                    }
                                )
                            ).ToArray()
                        ),
                    ]
            )
        );
    }
}
