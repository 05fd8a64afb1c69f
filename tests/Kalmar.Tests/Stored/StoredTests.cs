namespace Kalmar.Tests;

/// <summary>Files as users stored them with a release. They must open, and mean the same, in every later one.</summary>
public class StoredTests
{
    [Fact]
    public void Format_1_model_and_fit()
    {
        (Model model, Model fitted) = (ModelFile.Load(Stored("model.toml")), ModelFile.Load(Stored("fit.toml")));
        Dataset data = DataFile.Read(Stored("log.csv"), model);
        Near([67.4119404586812, 67.45630352017429], [model.LogLikelihood(data), fitted.LogLikelihood(data)]);
        Near(fitted.LogLikelihood(data), fitted.Fit(data).LogLikelihood, 1e-6);
    }

    [Fact]
    public void Format_1_filter_state_goes_on_to_the_batch_answer()
    {
        // The state was saved from a pipe after the log's first 60 rows.
        using var scratch = new Scratch();
        File.Copy(Stored("state.json"), scratch["state.json"]);
        string[] lines = File.ReadAllLines(Stored("log.csv"));
        Ran resumed = scratch.Run(
            ["filter", Stored("model.toml"), "-", "--state", "@state.json", "--json"],
            string.Join('\n', [lines[0], .. lines[61..]])
        );
        Model model = ModelFile.Load(Stored("model.toml"));

        Near(model.LogLikelihood(DataFile.Read(Stored("log.csv"), model)), (double)resumed.Succeeded().Json["log_likelihood"]);
        Near(
            model.Filter(DataFile.Read(Stored("log.csv"), model)).States["x"].Mean[59],
            LiveFilter.Resume(model, File.ReadAllText(Stored("state.json"))).GetState("x").Mean
        );
    }

    [Theory]
    [InlineData("extended", 120.763503)]
    [InlineData("unscented", 120.613630)]
    public void Format_1_nonlinear_filter_state_goes_on_to_the_batch_answer(string method, double logLikelihood)
    {
        // The states were saved from a pipe after the log's first 20 rows.
        using var scratch = new Scratch();
        File.Copy(Stored($"nonlinear/{method}.json"), scratch["state.json"]);
        string[] lines = File.ReadAllLines(Stored("nonlinear/log.csv")),
            filter = ["filter", Stored("nonlinear/model.toml"), "--method", method, "--json"];
        Ran whole = scratch.Run([.. filter, Stored("nonlinear/log.csv")]).Succeeded(),
            resumed = scratch.Run([.. filter, "-", "--state", "@state.json"], string.Join('\n', [lines[0], .. lines[21..]])).Succeeded();

        Near([logLikelihood, logLikelihood], [(double)whole.Json["log_likelihood"], (double)resumed.Json["log_likelihood"]], 1e-6);
        Assert.Equal("", whole.Errors + resumed.Errors);
    }

    [Fact]
    public void Format_1_population_fit_keeps_each_experiment_s_values()
    {
        Model fitted = ModelFile.Load(Stored("population/fit.toml"));
        Dataset last = DataFile.ReadExperiments(Stored("population/log.csv"), fitted)[^1];

        // Bateman's curve for doses of 200 at 0 and 12 hours, with the values that the file lists for subject 12.
        const double Uptake = 0.7815601338720445,
            Loss = 0.1569345909069355;
        double After(double time) =>
            time > 0
                ? 200 / fitted.Parameters["volume"].Value * Uptake / (Uptake - Loss) * (Math.Exp(-Loss * time) - Math.Exp(-Uptake * time))
                : 0;
        Near(last.Times.Select(time => After(time) + After(time - 12)), fitted.Filter(last).States["blood"].Mean);
    }

    private static string Stored(string name) => Path.Join(Root, "tests/Kalmar.Tests/Stored/format-1", name);
}
