using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Examples;

internal static class Disturbances
{
    private const double Step = 0.01;

    public static void Run(Tutorial page)
    {
        HeldForce(page);

        // The sensor's sd is not guessed: it is fitted to a log of the plant at rest.
        Model atRest = ModelFile.Parse(
            "[parameters]\nplace = { start = 0 }\ns = { start = 0.01 }\n[sensors]\ny = { reads = \"place\", sd = \"s\" }"
        );
        ParameterEstimate sd = atRest.Fit(atRest.Simulate(new Schedule(Step, 10).ToDataset(atRest)).Data).Parameters["s"];
        Model model = page.Load().WithParameter("s", sd.Estimate);
        Dataset log = UnderControl(page.Load().WithParameter("k", 110));
        Trace steady = Follow(model, log, _ => 100),
            alert = Follow(model, log, velocity => Math.Abs(velocity) < 1.5 ? 1500 : 100);
        double[] differenced = [double.NaN, .. log["y"].Zip(log["y"].Skip(1), (before, after) => (after - before) / Step)];
        page.Tabulate(
            "errors",
            ["quantity", "value"],
            [
                ["sensor's sd from the log at rest", $"{page.Keep("sd", sd.Estimate, 3)} ± {Show(sd.StandardError, 1)}"],
                ["rms error of the reading", Show(Rms(log["y"], log["p1"]), 3)],
                ["rms error of p1 predicted, x(t∣t−1)", page.Keep("predicted", Rms(steady.Predicted, log["p1"]), 3)],
                ["rms error of p1 filtered, x(t∣t)", page.Keep("filtered", Rms(steady.States["p1"], log["p1"]), 3)],
                ["rms error of v1 from differenced positions", page.Keep("differenced", Rms(differenced, log["v1"]), 3)],
                ["rms error of v1 from the filter", page.Keep("velocity", Rms(steady.States["v1"], log["v1"]), 3)],
                [
                    "median error of the friction",
                    page.Keep(
                        "friction",
                        steady.States["friction"].Zip(log["friction"], (estimate, truth) => Math.Abs(estimate - truth)).Median(),
                        3
                    ),
                ],
                ["time to cover 80% of a reversal, constant noise (s)", page.Keep("slow", Settling(steady, log), 3)],
                ["the same with the noise raised near zero velocity (s)", page.Keep("quick", Settling(alert, log), 3)],
            ]
        );

        Series Truth(string state) => new("truth", log.Times, log[state], SeriesStyle.Line, Ink.Black);
        page.Pictures["states"] = new(
            "Two masses under PID control",
            [
                .. model.States.Select(state => new Panel(
                    "time (s)",
                    $"{state} ({(state[0] == 'p' ? "m" : state[0] == 'v' ? "m/s" : "N")})",
                    [new("filtered", log.Times, steady.States[state]), Truth(state) with { Style = SeriesStyle.Dashed }]
                )),
            ]
        );
        page.Pictures["friction"] = new(
            "Raising the friction's noise near zero velocity",
            [
                new(
                    "time (s)",
                    "friction (N)",
                    [
                        Truth("friction"),
                        new("constant noise", log.Times, steady.States["friction"]),
                        new("raised near zero velocity", log.Times, alert.States["friction"], SeriesStyle.Line, Ink.Vermilion),
                    ]
                ),
            ]
        );
        Series Error(string name, IEnumerable<double> estimates, string state, SeriesStyle style, Ink ink) =>
            new(name, log.Times, [.. estimates.Zip(log[state], (estimate, truth) => estimate - truth)], style, ink);
        page.Pictures["errors"] = new(
            "Predicted against filtered position, and filtered against differenced velocity",
            [
                new(
                    "time (s)",
                    "error in p1 (m)",
                    [
                        Error("predicted, x(t|t−1)", steady.Predicted, "p1", SeriesStyle.Line, Ink.Orange),
                        Error("filtered, x(t|t)", steady.States["p1"], "p1", SeriesStyle.Line, Ink.Blue),
                    ]
                ),
                new(
                    "time (s)",
                    "error in v1 (m/s)",
                    [
                        Error("differenced positions", differenced, "v1", SeriesStyle.Points, Ink.Orange),
                        Error("filtered", steady.States["v1"], "v1", SeriesStyle.Line, Ink.Blue),
                    ]
                ),
            ]
        );
        Coulomb(page, log, alert);
        Tilt(page);
    }

    private static void HeldForce(Tutorial page)
    {
        double[,] noise = Model
            .From(
                new()
                {
                    Noises = [new("f", NoiseShape.Held) { Sd = 3 }],
                    States = [new("x", "v"), new("v", "f/2")],
                    Sensors = [new("y", "x") { Sd = 0.1 }],
                }
            )
            .Discretize(0.1)
            .Q;
        page.Tabulate(
            "held",
            ["Q for σ = 3, m = 2, Δ = 0.1", "rank"],
            [
                [page.Keep("held Q", noise), $"{Dense(noise).Rank()}"],
            ]
        );
    }

    /// <summary>Runs the true plant under PID control. The logged force has Coulomb friction added, which the filter must take back out.</summary>
    private static Dataset UnderControl(Model plant)
    {
        DiscreteStateSpace space = Model
            .From(plant.Definition with { Noises = [.. plant.Definition.Noises.Select(noise => noise with { Sd = 0 })] })
            .Discretize(Step);
        Model sensor = ModelFile.Parse("[sensors]\ny = { reads = \"0\", sd = 0.01 }");
        Dataset errors = sensor.Simulate(new Schedule(Step, 5).ToDataset(sensor), seed: 2).Data;
        var x = CreateVector.Dense<double>(5);
        double target = 0,
            reference = 0,
            integral = 0,
            smoothed = 0;
        List<double[]> rows = [];
        foreach ((int k, double noise) in errors["y"].Index())
        {
            reference += (target - reference) * (1 - Math.Exp(-Step / 0.1));
            target += 0.1 * Math.Sign(Math.Sin(0.1 * Math.Pow(0.02 * k, 2)));
            double error = reference - x[0],
                rate = (error - smoothed) / (2 * Step);
            double force = 100 * (error + integral + 0.2 * rate),
                friction = -20 * Math.Sign(x[1]);
            (integral, smoothed) = (integral + Step * error, smoothed + Step * rate);
            rows.Add([force + friction, x[0] + noise, x[0], x[1], x[2], x[3], -friction]);
            x = Dense(space.F) * x + Dense(space.G).Column(0) * force;
        }

        return Dataset.From(
            errors.Times,
            ((string[])["u", "y", .. plant.States]).Select(
                (name, column) => (name, (IReadOnlyList<double>)[.. rows.Select(row => row[column])])
            )
        );
    }

    /// <summary>The filter as it would run in the loop, with the friction's noise set from the latest velocity.</summary>
    private static Trace Follow(Model model, Dataset log, Func<double, double> slipSd)
    {
        var filter = new LiveFilter(model);
        var trace = new Trace([], model.States.ToDictionary(state => state, _ => new List<double>()));
        filter.SetInput("slip_sd", 100);
        for (int k = 0; k < log.Rows; k++)
        {
            filter.MarkRow(log.Times[k]);
            filter.SetInput("u", log["u"][k]);
            trace.Predicted.Add(filter.GetState("p1").Mean);
            filter.Observe("y", log["y"][k]);
            filter.SetInput("slip_sd", slipSd(filter.GetState("v1").Mean));
            foreach ((string state, List<double> estimates) in trace.States)
                estimates.Add(filter.GetState(state).Mean);
        }

        return trace;
    }

    private static double Settling(Trace trace, Dataset log) =>
        Enumerable
            .Range(1, log.Rows - 1)
            .Where(k => log["friction"][k] * log["friction"][k - 1] < 0)
            .Average(k => Step * trace.States["friction"].Skip(k).TakeWhile(estimate => estimate / log["friction"][k] < 0.6).Count());

    /// <summary>Friction as a term of the equations, whose size is fitted to the same log, against the better filter that had to track it.</summary>
    private static void Coulomb(Tutorial page, Dataset log, Trace tracked)
    {
        FitResult fit = page.Load("coulomb.toml").Fit(log);
        (string Name, double Truth)[] truths = [("dry", 20), ("k", 110), ("s", 0.01)];
        page.Tabulate(
            "coulomb",
            ["parameter", "start", "estimate", "standard error", "truth"],
            truths.Select(pair =>
                (string[])
                    [
                        pair.Name,
                        Show(page.Load("coulomb.toml").Parameters[pair.Name].Value),
                        page.Keep($"fitted {pair.Name}", fit.Parameters[pair.Name].Estimate),
                        page.Keep($"se {pair.Name}", fit.Parameters[pair.Name].StandardError, 2),
                        Show(pair.Truth),
                    ]
            )
        );
        page.Numbers["doubts"] = [fit.Warnings.Count + (fit.Converged ? 0 : 1)];
        Estimates filtered = fit.Model.Filter(log);
        IReadOnlyList<double> Modelled(string name) => (name == "friction" ? filtered.Quantities : filtered.States)[name].Mean;
        page.Tabulate(
            "modelled",
            ["rms error of the filtered", "friction as a disturbance", "friction in the equations"],
            ((string[])["p1", "v1", "p2", "v2", "friction"]).Select(name =>
                (string[])
                    [
                        name,
                        page.Keep($"tracked {name}", Rms(tracked.States[name], log[name]), 3),
                        page.Keep($"modelled {name}", Rms(Modelled(name), log[name]), 3),
                    ]
            )
        );
        Series Miss(string name, IEnumerable<double> velocity, Ink ink) =>
            new(name, log.Times, [.. velocity.Zip(log["v1"], (estimate, truth) => estimate - truth)], SeriesStyle.Line, ink);
        page.Pictures["coulomb"] = new(
            "Coulomb friction, tracked and fitted",
            [
                new(
                    "time (s)",
                    "friction (N)",
                    [
                        new("as a disturbance", log.Times, tracked.States["friction"], SeriesStyle.Line, Ink.Vermilion),
                        new("in the equations", log.Times, Modelled("friction")),
                        new("truth", log.Times, log["friction"], SeriesStyle.Dashed, Ink.Black),
                    ]
                ),
                new(
                    "time (s)",
                    "error in v1 (m/s)",
                    [Miss("as a disturbance", tracked.States["v1"], Ink.Vermilion), Miss("in the equations", Modelled("v1"), Ink.Blue)]
                ),
            ]
        );
    }

    /// <summary>The tilt starter against a complementary filter that is given its best time constant.</summary>
    private static void Tilt(Tutorial page)
    {
        Simulation simulation = Starters.Simulate(page.Load("../starters/tilt/model.toml"), "tilt");
        (Dataset log, IReadOnlyList<double> truth) = (simulation.Data, simulation.States["tilt"]);
        double[] Complementary(double timeConstant)
        {
            double[] tilt = [.. log["level"]];
            for (int k = 1; k < log.Rows; k++)
            {
                double step = log.Times[k] - log.Times[k - 1],
                    turn = step * log["gyro"][k - 1];
                tilt[k] = tilt[k - 1] + turn + step / (timeConstant + step) * (log["level"][k] - tilt[k - 1] - turn / 2);
            }

            return tilt;
        }

        // The first five seconds, in which both are still starting, are left out.
        double Error(IEnumerable<double> tilt) => Rms(tilt.Skip(100), truth.Skip(100));
        double[] rival = Enumerable.Range(1, 50).Select(k => Complementary(k / 10.0)).MinBy(Error)!;
        IReadOnlyList<double> ours = page.Load("../starters/tilt/model.toml")
            .WithParameters(Starters.Truths["tilt"])
            .Filter(log)
            .States["tilt"]
            .Mean;
        page.Tabulate(
            "tilt",
            ["estimate of the tilt", "rms error (°)"],
            [
                ["accelerometer alone", Show(Error(log["level"]), 3)],
                ["best complementary filter", page.Keep("complementary", Error(rival), 3)],
                ["Kalman filter", page.Keep("tilt", Error(ours), 3)],
            ]
        );
        Series Miss(string name, IEnumerable<double> tilt, Ink ink) =>
            new(name, log.Times, [.. tilt.Zip(truth, (estimate, right) => estimate - right)], SeriesStyle.Line, ink) { ScalesFrom = 40 };
        page.Pictures["tilt"] = new(
            "Tilt from a gyro and an accelerometer",
            [
                new(
                    "time (s)",
                    "tilt (°)",
                    [
                        new("accelerometer", log.Times, log["level"], SeriesStyle.Points, Ink.Orange),
                        new("truth", log.Times, truth, SeriesStyle.Line, Ink.Black),
                    ]
                ),
                new(
                    "time (s)",
                    "error (°)",
                    [Miss("best complementary filter", rival, Ink.Vermilion), Miss("Kalman filter", ours, Ink.Blue)]
                ),
            ]
        );
    }

    private sealed record Trace(List<double> Predicted, Dictionary<string, List<double>> States);
}
