using System.Text.Json.Nodes;

namespace Kalmar.Tests;

public sealed class SplitLogTests : IDisposable
{
    private const string Decay =
        "[noises] | w = { intensity = 0.01 } | [states] | x = { rate = 'w - x', initial = 5 } | [sensors] | y = { reads = 'x', sd = 0.1 }";

    private readonly Scratch scratch = new();

    public SplitLogTests()
    {
        scratch.Write("plain.toml", Lag);
        scratch.Write(
            "m.toml",
            $"# Rigs\n[data]\nexperiment = 'rig'\n{Lag.Replace("start = 2", "start = 2, each = true", StringComparison.Ordinal)}"
        );
        scratch.Run("simulate @m.toml --dt 0.5 --duration 19.5 --input u=binary(4) --experiments 3 --out @d.csv").Succeeded();
    }

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_saved_fit_reopens_with_every_value_and_is_saved_again_in_place()
    {
        JsonNode fit = scratch.Run("fit @m.toml @d.csv --save @fitted.toml --out @a.csv --json").Succeeded().Json;
        Near(
            (double)fit["log_likelihood"],
            (double)scratch.Run("smooth @fitted.toml @d.csv --out @b.csv --json").Json["log_likelihood"],
            1e-10
        );
        Assert.Equal(File.ReadAllText(scratch["a.csv"]), File.ReadAllText(scratch["b.csv"]));
        Assert.StartsWith("rig,t,x,x_sd,", File.ReadAllText(scratch["a.csv"]));
        Model saved = ModelFile.Load(scratch["fitted.toml"]);
        Assert.Equal((double)fit["experiments"]["2"]["parameters"]["gain"]["estimate"], saved.Definition.Experiments[1].Values["gain"]);

        scratch.Write("fitted.toml", File.ReadAllText(scratch["fitted.toml"]) + "\n# Hours\n[time]\nunit = 'h'\n");
        scratch.Write("new.csv", File.ReadAllText(scratch["d.csv"]).Replace("\n3,", "\nnew \"\"x\"\",", StringComparison.Ordinal));
        Assert.Contains("no values for the experiment 'new", scratch.Run("filter @fitted.toml @new.csv").Succeeded().Errors);
        scratch.Run("fit @fitted.toml @new.csv --save @again.toml").Succeeded();
        string text = File.ReadAllText(scratch["again.toml"]);
        Assert.All(["# Rigs", "# Hours", "\"new "], part => Assert.Contains(part, text));
        Assert.Equal(3, ModelFile.Parse(text).Definition.Experiments.Count);
        Assert.Equal(2, saved.InExperiment(Dataset.From([0]).WithLabel("unknown")).Parameters["gain"].Value);
        Assert.Empty(saved.WithParameter("gain", 4).Definition.Experiments);
    }

    [Fact]
    public void Each_experiment_is_filtered_as_it_would_be_alone()
    {
        string[] lines = File.ReadAllLines(scratch["d.csv"]);
        scratch.Write(
            "mixed.csv",
            string.Join('\n', [lines[0], .. Enumerable.Range(0, 120).Select(k => lines[1 + (k + 1) % 3 * 40 + k / 3])]) + "\n"
        );
        scratch.Write("two.csv", string.Join('\n', [lines[0], .. lines[41..81]]) + "\n");
        string[] alone = scratch.Run("filter @plain.toml @two.csv --out -").Succeeded().Output.Split('\n');
        Ran split = scratch.Run("filter @m.toml - --out -", File.ReadAllText(scratch["mixed.csv"])).Succeeded();
        Assert.Equal("", split.Errors);
        Assert.Equal(alone[1..41].Select(line => $"2,{line}"), split.Output.Split('\n')[1..41]);
        Assert.All(["mixed.csv", "d.csv"], file =>
            Assert.Contains("set experiment = \"rig\"", scratch.Run($"filter @plain.toml @{file}").Errors)
        );
        Refused<BadInputException>(
            () => DataFile.Read(scratch["d.csv"], ModelFile.Load(scratch["m.toml"])),
            "3 experiments",
            "ReadExperiments"
        );
    }

    [Theory]
    [InlineData("check @m.toml @d.csv", "Experiments: 3, with 40 rows each")]
    [InlineData("study @m.toml @d.csv --runs 2", "gain.3")]
    [InlineData("compare @m.toml @shared.toml --data @d.csv", "the same 117 readings")]
    [InlineData("fit @m.toml @d.csv --by rig", "3 of 3 fits")]
    [InlineData("fit @m.toml @batches.csv --by batch", "2 of 2 fits")]
    [InlineData("simulate @m.toml @d.csv --from 19.5", "x_true,gain_true\n1,19.5,")]
    [InlineData("smooth @m.toml @d.csv --to 5 --reject 4", "Smoothed 3 experiments with 33 rows")]
    public void Every_command_takes_experiments(string arguments, string prose)
    {
        scratch.Write("shared.toml", $"[data]\nexperiment = 'rig'\n{Lag}");
        scratch.Write(
            "batches.csv",
            string.Concat(
                File.ReadLines(scratch["d.csv"])
                    .Select(line => $"{line},{(line[0] == 'r' ? "batch" : line[0] == '3' ? "b" : "a")}\n")
            )
        );
        Assert.Contains(prose, scratch.Run(arguments).Succeeded().Output);
    }

    [Fact]
    public void Validation_pools_the_residuals_and_puts_the_worst_experiment_first()
    {
        Model model = ModelFile.Load(scratch["m.toml"]);
        Dataset[] logs = [.. DataFile.ReadExperiments(scratch["d.csv"], model)];
        Assert.True(model.Validate(logs, 2).Passed);
        logs[1] = Changed(logs[1], "y", (y, row) => y + row % 2).WithLabel("2");
        Validation validation = model.Validate(logs);
        Assert.Equal((false, 117, "2"), (validation.Passed, validation.Sensors["y"].Readings, validation.Experiments[0].Label));
        Near(
            Math.Sqrt(logs.Average(log => Math.Pow(model.Validate(log).Sensors["y"].OneStepError, 2))),
            validation.Sensors["y"].OneStepError
        );
    }

    [Fact]
    public void The_figures_have_a_panel_for_each_experiment_and_each_own_parameter()
    {
        Model model = Inline(PopulationTests.Levels);
        NamedList<Simulation> made = model.SimulateEach(new Schedule(1, 3).ToExperiments(model, 7));
        FitResult fit = model.Fit([.. made.Select(simulation => simulation.Data)]);
        EstimateSet states = fit.Model.SmoothEach(fit.Data);
        Assert.Contains(fit.Model.Validate(fit.Data).Warnings, warning => warning.Code == "own-values");
        Plots.Figure[] figures =
        [
            Plots.ExperimentFigures.Plot(made),
            Plots.ExperimentFigures.Plot(states),
            Plots.ExperimentFigures.PlotResiduals(states),
            Plots.ExperimentFigures.PlotPopulation(fit),
        ];
        Assert.Equal([7, 7, 2, 1], figures.Select(figure => figure.Panels.Count));
        Assert.All(figures, figure => Drawn(figure));
    }

    [Fact]
    public void Files_are_called_by_their_names_with_folders_where_those_clash()
    {
        Model model = Inline(Decay);
        string[] files = ["a/north.csv", "b/north.csv.gz", "b/south.2024.txt", "east.csv", "east.txt"];
        Assert.Equal(
            ["a/north", "b/north", "south.2024", "east.csv", "east.txt"],
            model
                .FilterEach([.. files.Select(file => DataFile.Read(new MemoryStream("t,y\n0,1\n"u8.ToArray()), file, model))])
                .Experiments.Names
        );
    }

    [Theory]
    [InlineData("start = 0", "0.5", "1")]
    [InlineData("start = 60 | stamps = 'min' | unit = 'h'", "90", "120")]
    [InlineData("start = '2024-03-01' | unit = 'h'", "2024-03-01 00:30", "2024-03-01 01:00")]
    [InlineData("start = '2024-03-31 01:45' | unit = 'h' | zone = 'Europe/Stockholm'", "2024-03-31 03:15", "2024-03-31 03:45")]
    [InlineData("start = '08:00' | unit = 'h'", "08:30", "09:00")]
    public void The_initial_values_hold_at_the_stated_start(string keys, string first, string second)
    {
        string text = $"[time] | {keys} | {Decay}",
            log = $"t,y\n{first},3.1\n{second},1.8\n";
        Model model = Inline(text);
        Dataset padded = Dataset.From([0, 0.5, 1], ("y", [double.NaN, 3.1, 1.8]));
        Estimates smoothed = model.Smooth(Read(model, log));
        Near(5 * Math.Exp(-0.5), smoothed.Sensors["y"].Predicted[0]);
        Near(Inline(Decay).Smooth(padded).States["x"].Mean.Skip(1), smoothed.States["x"].Mean);
        Near(Inline(Decay).LogLikelihood(padded), model.LogLikelihood(Read(model, log)));
        scratch.Write("early.toml", ModelWriter.Write(model.Definition));
        Near(smoothed.LogLikelihood, (double)scratch.Run("filter @early.toml - --json", log).Succeeded().Json["log_likelihood"]);
    }

    [Fact]
    public void A_start_that_is_late_or_unlike_the_stamps_is_reported()
    {
        Model late = Inline($"[time] | start = 3 | {Decay}");
        Assert.Equal("late-start", Assert.Single(late.Filter(Read(late, "t,y\n0,5\n4,0\n")).Warnings).Code);
        Refused<BadInputException>(() => Read(late, "t,y\n2024-01-01,5\n2024-01-02,0\n"), "model.toml", "start in [time]");
    }

    [Theory]
    [InlineData(true, "subject", 0)]
    [InlineData(false, "step time", 0)]
    [InlineData(false, "hour", 0)]
    [InlineData(true, "", 1)]
    [InlineData(false, "switch", 2)]
    [InlineData(false, "reversed", 3)]
    public void Only_several_series_are_taken_for_them(bool isSeveral, string title, int kind)
    {
        IEnumerable<string> rows = Enumerable
            .Range(0, 120)
            .Select(row =>
                kind switch
                {
                    0 => $"{row},{row % 3 * 5 + row / 50.0},s{row % 3}",
                    1 => $"{row % 30},{Math.Sin(row)},",
                    2 => $"{row - row / 10},{Math.Sin(row / 9.0)},{(row / 10 % 2 == 0 ? "on" : "off")}",
                    _ => $"{-row},{Math.Sin(row / 9.0)},{row / 40}",
                }
            );
        Dataset data = Read(Inline(Decay), $"t,y,{title}\n{string.Join('\n', rows)}\n");
        Assert.Equal(isSeveral, data.Warnings.Any(warning => warning.Code == "several-series"));
    }

    [Theory]
    [InlineData(
        "zone = 'Europe/Stockholm'",
        "01:45 02:00 02:00 02:15 02:15 02:30 02:30 02:45 02:45 03:00 03:15 03:30 03:45 04:00 04:15 04:30"
    )]
    [InlineData("unit = 'h'", "01:45 02:00 02:15 02:30 02:45 02:00 02:15 02:30 02:45 03:00")]
    public void The_hour_that_clocks_repeat_is_no_second_series(string key, string times)
    {
        Dataset data = Read(
            Inline($"[time] | {key} | {Decay}"),
            $"t,y\n{string.Concat(times.Split(' ').Select(time => $"2024-10-27 {time},1\n"))}"
        );
        Assert.DoesNotContain(data.Warnings, warning => warning.Code == "several-series");
    }

    [Theory]
    [InlineData("k = { each = 'gamma(1, 2)' }", "Expected true")]
    [InlineData("k = { each = true }", "needs the key start")]
    [InlineData("k = { value = 1, each = true }", "cannot go with each")]
    [InlineData("k = { each = 'normal(1, 1)', min = 0 }", "use lognormal")]
    [InlineData("k = { each = 'normal(1, -1)' }", "the sd of the population of k is -1")]
    [InlineData("k = { each = 'normal(m, 1)' } | m = 1", "before it is defined")]
    [InlineData("k = { start = 1 } | [experiments] | a = { k = 2 }", "no parameter with the key each")]
    [InlineData("k = { start = 1, min = 0, each = true } | [experiments] | a = { k = -2 }", "outside its range")]
    public void A_wrong_own_parameter_is_refused_with_its_line(string lines, string reason) =>
        Refused<BadInputException>(
            () => Inline($"[parameters] | {lines} | [sensors] | y = {{ reads = 'k', sd = 1 }}"),
            "model.toml:",
            reason
        );

    [Fact]
    public void A_population_written_in_code_is_saved_and_read_back()
    {
        Model model = Model.From(
            new()
            {
                Parameters = [new("mu", 1) { IsFitted = true }, ParameterDefinition.DrawnFrom("k", "lognormal(mu, 0.5)")],
                Sensors = [new("y", "k") { Sd = 1 }],
                Experiments = [new("a.b", new Dictionary<string, double> { ["k"] = 7 })],
            }
        );
        Model back = ModelFile.Parse(ModelFile.ToText(model.WithParameter("mu", 2)));
        Near(
            [7, Math.Exp(2)],
            ((string[])["a.b", "c"]).Select(label => back.InExperiment(Dataset.From([0]).WithLabel(label)).Parameters["k"].Value)
        );
        Assert.Equal(ParameterKind.Fixed, ModelFile.Parse(ModelFile.ToText(back.WithParameter("k", 3))).Parameters["k"].Kind);
        Refused<BadInputException>(() => back.WithFixed("k"), "first set it");
    }
}
