using System.Globalization;

namespace Kalmar.Examples;

/// <summary>Makes the starter models' logs, and fits them as a newcomer would.</summary>
internal static class Starters
{
    public static readonly Dictionary<string, Dictionary<string, double>> Truths = new()
    {
        ["building"] = new()
        {
            ["Ri"] = 2,
            ["Ro"] = 8,
            ["Ci"] = 1.5,
            ["Cw"] = 12,
            ["drift"] = 0.05,
            ["s"] = 0.05,
        },
        ["motor"] = new()
        {
            ["J"] = 0.02,
            ["b"] = 0.05,
            ["change"] = 0.05,
            ["s"] = 0.05,
        },
        ["gps"] = new() { ["shake"] = 0.05, ["s"] = 2 },
        ["tilt"] = new()
        {
            ["wander"] = 0.5,
            ["shake"] = 0.4,
            ["settle"] = 0.5,
        },
        ["light-curve"] = new()
        {
            ["mean"] = 17,
            ["spread"] = 0.2,
            ["tau"] = 40,
        },
        ["pendulum"] = new()
        {
            ["pull"] = 19.6,
            ["drag"] = 0.15,
            ["dry"] = 0.3,
            ["push"] = 0.1,
            ["s"] = 0.005,
        },
        ["battery"] = new()
        {
            ["capacity"] = 2.5,
            ["R0"] = 0.03,
            ["R1"] = 0.02,
            ["tau"] = 60,
            ["s"] = 0.002,
        },
        ["robot"] = new()
        {
            ["slip"] = 0.05,
            ["wobble"] = 0.05,
            ["near"] = 0.1,
            ["aim"] = 0.03,
        },
        ["doses"] = new()
        {
            ["typical_uptake"] = 1.2,
            ["typical_loss"] = 0.15,
            ["uptake_scatter"] = 0.4,
            ["loss_scatter"] = 0.3,
            ["volume"] = 30,
            ["s"] = 0.15,
        },
    };

    public static void Run(Tutorial page)
    {
        RunDoses(page);
        foreach (string name in Truths.Keys.Except(["doses"]))
        {
            Model model = page.Load($"{name}/model.toml");
            Dataset log = Simulate(model, name).Data;
            string Stamp(int row) =>
                name == "building"
                    ? new DateTime(2025, 1, 6).AddHours(log.Times[row]).ToString("yyyy-MM-dd HH:mm", CultureInfo.InvariantCulture)
                    : Show(Math.Round(log.Times[row], 3), 9);
            page.Logs[$"{name}/data.csv"] = model
                .Inputs.Concat(model.Sensors)
                .Aggregate(Table.Empty(log.Rows).With("time", Stamp), (table, column) =>
                    table.With(column, row => Math.Round(log[column][row], 3))
                );
            Estimates states = model.Fit(log).Model.Smooth(log, new() { KeepSignals = true });
            page.Pictures[name] = states.PlotStates();
            if (name == "robot")
                page.Pictures["robot-track"] = states.PlotTrack("x", "y");
            if (name == "pendulum")
                page.Pictures["pendulum-track"] = states.PlotTrack("angle", "spin");
        }
    }

    public static void RunCarbonDioxide(Tutorial page)
    {
        Model model = page.Load();
        Dataset log = DataFile.Read(Path.Join(page.Folder, "data.csv"), model);
        FitResult fit = model.Fit(log);
        page.Numbers["log-likelihood"] = [fit.LogLikelihood];
        page.Tabulate(
            "fit",
            ["parameter", "estimate", "standard error"],
            fit.Parameters.Select(parameter =>
                (string[])[parameter.Name, page.Keep(parameter.Name, parameter.Estimate, 3), Show(parameter.StandardError, 2)]
            )
        );
        page.Pictures["states"] = fit.Model.Smooth(log, new() { KeepSignals = true }).PlotStates();
    }

    public static Simulation Simulate(Model model, string name)
    {
        (Schedule schedule, string[] signals) = name switch
        {
            "building" => (new Schedule(0.5, 14 * 24), (string[])["binary(8, 1.5, 1.5)", "sine(24, 4, 5)"]),
            "motor" => (new(0.02, 12), ["binary(0.6, 1, 2)"]),
            "gps" => (new(0.1, 120), ["sine(30, 0.5, 0.08)"]),
            "tilt" => (new(0.05, 90), ["square(10, 4)"]),
            "pendulum" => (new(0.04, 12), []),
            "battery" => (new(10, 4200), ["binary(200, 1.5, 1.5)"]),
            "robot" => (new(0.5, 90), ["1", "sine(45, 0.1, 0.18)"]),
            _ => (new(4, 1800) { Jitter = 0.9 }, ["normal(0, 0.008, 0.04)"]),
        };
        Dataset plan = (
            schedule with
            {
                Inputs = model.Inputs.Zip(signals).ToDictionary(pair => pair.First, pair => Signal.Parse(pair.Second)),
            }
        ).ToDataset(model);

        // The fix comes once a second, and the source is behind the sun for a third of each year.
        int[] rows = [.. Enumerable.Range(0, plan.Rows).Where(row => name != "light-curve" || plan.Times[row] % 365.25 < 250)];
        plan = Dataset.From(
            [.. rows.Select(row => plan.Times[row])],
            [
                .. model.Inputs.Select(input => (input, (IReadOnlyList<double>)[.. rows.Select(row => Math.Round(plan[input][row], 3))])),
                (model.Sensors[0], [.. rows.Select(row => name == "gps" && row % 10 != 0 ? double.NaN : 0)]),
            ]
        );

        // A simulation needs a start, where the model that is handed out leaves it unknown.
        Dictionary<string, double> starts = new()
        {
            ["Ti"] = 19,
            ["Tw"] = 17,
            ["velocity"] = -2.3,
            ["tilt"] = -10,
            ["bias"] = 0.08,
            ["load"] = 0.4,
            ["charge"] = 0.82,
        };
        Formula? Start(string state) => starts.TryGetValue(state, out double value) ? (Formula)value : null;
        Model truth = model.WithParameters(Truths[name]),
            started = Model.From(
                truth.Definition with
                {
                    States =
                    [
                        .. truth.Definition.States.Select(state =>
                            state with
                            {
                                Initial = Start(state.Name) ?? state.Initial,
                                InitialSd = null,
                            }
                        ),
                    ],
                    Noises = [.. truth.Definition.Noises.Select(noise => noise with { Initial = Start(noise.Name) })],
                }
            );

        // The usual seed happens to put the battery's capacity three standard errors out, which would mislead a newcomer.
        return started.Simulate(plan, seed: name == "battery" ? 1 : 5);
    }

    private static void RunDoses(Tutorial page)
    {
        Model model = page.Load("doses/model.toml");
        double[] times = [0, 0.5, 1, 2, 4, 8, 12, 13, 16, 24];
        Dataset visits = Dataset.From(
            times,
            [
                ("dose", [.. times.Select(time => time is 0 or 12 ? 200 : double.NaN)]),
                ("level", [.. times.Select(time => time is 0 ? double.NaN : 0)]),
            ]
        );
        Dataset[] plans = [.. Enumerable.Range(1, 12).Select(subject => visits.WithLabel(subject.ToString(CultureInfo.InvariantCulture)))];
        Dataset[] logs = [.. model.WithParameters(Truths["doses"]).SimulateEach(plans).Select(simulation => simulation.Data)];
        (Dataset Log, int Visit)[] rows = [.. logs.SelectMany(log => times.Select((_, visit) => (log, visit)))];
        page.Logs["doses/data.csv"] = Table
            .Empty(rows.Length)
            .With("subject", row => rows[row].Log.Label!)
            .With("time", row => times[rows[row].Visit])
            .With("dose", row => visits["dose"][rows[row].Visit])
            .With("level", row => Math.Round(rows[row].Log["level"][rows[row].Visit], 3));
        page.Pictures["doses"] = model.Fit(logs).Model.SmoothEach(logs, new() { KeepSignals = true, Every = 0.25 }).Plot();
    }
}
