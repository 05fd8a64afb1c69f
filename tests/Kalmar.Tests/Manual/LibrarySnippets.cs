using Kalmar.Plots;

namespace Kalmar.Tests;

/// <summary>The manual's C#, word for word, each followed by a check of its result.</summary>
[Collection(nameof(InCopyOfExamples))]
public sealed class LibrarySnippets : InCopyOfExamples
{
    [Fact]
    public void Fit_and_smooth()
    {
        Model model = ModelFile.Load("examples/co2/model.toml");
        Dataset data = DataFile.Read("examples/co2/data.csv", model);
        double before = model.LogLikelihood(data);

        FitResult fit = model.Fit(data);
        Console.WriteLine($"{fit.Parameters["tau"].Estimate} d, gaining {fit.LogLikelihood - before}");
        Estimates states = fit.Model.Smooth(data);
        Table.From(states).Save("states.csv");
        Figure figure = states.PlotStates();

        Assert.InRange(fit.LogLikelihood - before, 100, 1e4);
        Assert.Equal((2285, 6), (File.ReadAllLines("states.csv").Length, figure.Panels.Count));
    }

    [Fact]
    public void Json_tables_and_code()
    {
        Model motor = ModelFile.Load("examples/starters/motor/model.toml");
        FitResult fit = motor.Fit(DataFile.Read("examples/starters/motor/data.csv", motor));
        File.WriteAllText("fit.json", fit.ToJson());
        File.WriteAllText("gains.m", fit.Model.Design(step: 0.02).ToCode(CodeLanguage.Matlab));
        Table.From(fit.Model.Sweep(from: 0.001, to: 1)).Save("sweep.csv");
        ExportFolder.Save(fit.Model.Export(), "firmware");

        Assert.Equal(
            Scratch.Run("fit examples/starters/motor/model.toml examples/starters/motor/data.csv --json").Output,
            File.ReadAllText("fit.json")
        );
        Assert.Contains("% states: speed, load", File.ReadAllLines("gains.m"));
        Assert.Equal("step,encoder_raw_variance,encoder_filtered_variance", File.ReadLines("sweep.csv").First());
        Assert.Equal(4, Directory.GetFiles("firmware").Length);
    }

    [Fact]
    public void Sample_and_smooth()
    {
        Model model = Model.From(
            new ModelDefinition
            {
                Parameters = [new("wander", 0.3) { IsFitted = true, Prior = "exponential(2)" }],
                Noises = [new("w") { Intensity = "wander^2" }],
                States = [new("level", "w")],
                Sensors = [new("y", "level") { Sd = 0.2 }],
            }
        );
        Dataset data = Dataset.From([0, 1, 2, 4, 5], ("y", [1.0, 1.3, 0.9, 1.8, 2.1]));

        Posterior posterior = model.Sample(data);
        Console.WriteLine($"{posterior.Parameters["wander"].Median}, to be trusted: {posterior.Converged}");
        Estimates states = model.Smooth(data, new() { Ahead = 10, Draws = posterior.Draws });

        // Far ahead the variance grows by the mean intensity, which is more than the best one.
        Near(
            posterior.Draws["wander"].Average(wander => wander * wander),
            Math.Pow(states.States[0].Sd[^1], 2) - Math.Pow(states.States[0].Sd[^2], 2)
        );
    }

    [Fact]
    public void Simulate_check_and_save()
    {
        Model motor = ModelFile.Load("examples/starters/motor/model.toml");
        var schedule = new Schedule(Step: 0.02, Duration: 20)
        {
            Inputs = new Dictionary<string, Signal> { ["current"] = Signal.Square(period: 2) },
        };
        Dataset log = motor.Simulate(schedule.ToDataset(motor), seed: 1).Data;
        FitResult fit = motor.Fit(log);
        ModelFile.Save(fit.Model, "fitted.toml");

        Validation check = fit.Model.Validate(log);
        Report report = new Report("The motor").WithVerdict(check.Verdict, check.Passed, fit.Warnings);
        report.Save("motor.html");

        Response response = fit.Model.Response("current", "encoder", step: 0.02);
        Console.WriteLine($"{response.StepAt(0.1)} rad/s, and a phase of {response.GainAt(frequency: 5).Phase} rad");

        Assert.Equal(fit.Parameters["J"].Estimate, ModelFile.Load("fitted.toml").Parameters["J"].Value);
        Assert.Contains(check.Verdict, File.ReadAllText("motor.html"));
        Near(5 * (1 - Math.Exp(-10 * 0.09)), response.StepAt(0.1), 0.02);
    }

    [Fact]
    public void Models_from_code()
    {
        Model cart = Model.From(
            new ModelDefinition
            {
                Parameters = [new("drag", 0.5) { IsFitted = true, Min = 0 }],
                Inputs = [new("force")],
                Noises = [new("w") { Intensity = 0.01 }],
                States = [new("x", "v"), new("v", "force - drag*v + w")],
                Sensors = [new("y", "x") { Sd = 0.1 }],
            }
        );
        Dataset log = Dataset.From([0, 0.9, 2.1, 3], ("force", [1, 1, 0, 0]), ("y", [0, 0.4, double.NaN, 2.3]));
        Console.WriteLine(cart.Filter(log).States["v"].Mean[^1]);

        var matrices = new ModelMatrices(
            A: new double[,]
            {
                { 0, 1 },
                { -2, -1 },
            },
            C: new double[,]
            {
                { 1, 0 },
            }
        )
        {
            Q = new double[,]
            {
                { 0, 0 },
                { 0, 1 },
            },
            R = new double[,]
            {
                { 0.01 },
            },
        };
        Console.WriteLine(Model.From(matrices.ToDefinition()).Design(step: 0.1).Gain[0, 0]);

        Assert.InRange(cart.Filter(log).States["x"].Mean[^1], 2.1, 2.5);
    }

    [Fact]
    public void Live_filtering()
    {
        Model motor = ModelFile.Load("examples/starters/motor/model.toml");
        var filter = new LiveFilter(motor, time: 0, new() { History = 0.1, Reject = 5 });
        for (int step = 0; step < 100; step++)
        {
            filter.MarkRow(0.02 * step);
            filter.SetInput("current", 2);
            Correction correction = filter.Observe("encoder", 6);
            Estimate load = filter.GetState("load");
        }

        Console.WriteLine(filter.Forecast("speed", filter.Time + 0.5).Mean);
        LiveFilter resumed = LiveFilter.Resume(motor, filter.Save());

        Near(0.5 * 2 - 0.1 * 6, resumed.GetState("load").Mean, 1e-3);
    }

    [Fact]
    public void The_discrete_filter()
    {
        var plain = new DiscreteKalmanFilter(
            mean: [0],
            covariance: new double[,]
            {
                { 100 },
            },
            keepHistory: true
        )
        {
            F = new double[,]
            {
                { 1 },
            },
            H = new double[,]
            {
                { 1 },
            },
            Q = new double[,]
            {
                { 0.1 },
            },
            R = new double[,]
            {
                { 1 },
            },
        };
        foreach (double reading in new[] { 1.2, double.NaN, 0.9 })
        {
            plain.Update([reading]);
            Console.WriteLine($"{plain.Prior.Mean[0]} {plain.Gain[0, 0]} {plain.Posterior.Mean[0]}");
            plain.Predict();
        }

        IReadOnlyList<Gaussian> smoothed = plain.Smooth();

        Near(1.05, smoothed[1].Mean[0], 0.01);
    }
}
