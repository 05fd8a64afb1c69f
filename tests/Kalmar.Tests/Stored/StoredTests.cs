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

    private static string Stored(string name) => Path.Join(Root, "tests/Kalmar.Tests/Stored/format-1", name);
}
