using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;

namespace Kalmar.Tests;

/// <summary>Results as JSON, tables and code, from the library alone. A constant level read with an sd of 1 has closed forms for all of them.</summary>
public class ResultTests
{
    private static readonly Model Level = Inline("[parameters] | level = { start = 1 } | [sensors] | y = { reads = 'level', sd = 1 }");
    private static readonly Model Integrator = Inline(
        "[time] | unit = 's' | [inputs] | u = {} | [noises] | w = { intensity = 1 } | [states] | x = 'u + w' | [sensors] | y = { reads = 'x', sd = 1 }"
    );

    [Fact]
    public void A_fit_gives_its_estimates_and_ends_with_its_warnings()
    {
        JsonNode json = JsonNode.Parse(Level.Fit(Dataset.From([1, 0, 2, 3], ("y", [1, 2, 3, 6]))).ToJson());
        Near([3, 0.5], [(double)json["parameters"]["level"]["estimate"], (double)json["parameters"]["level"]["se"]], 1e-4);
        Near(-2 * Math.Log(Math.Tau) - 7, (double)json["log_likelihood"], 1e-6);
        Assert.Equal("warnings", json.AsObject().Last().Key);
        Assert.Contains("rows-sorted", json["warnings"].AsArray().Select(warning => (string)warning["code"]));
    }

    [Fact]
    public void Rejected_rows_are_numbered_through_experiments_that_may_share_a_label()
    {
        Dataset[] logs = [Log(1, 1, 1).WithLabel("north"), Log(1, 9).WithLabel("north")];
        JsonNode json = JsonNode.Parse(Level.FilterEach(logs, new() { Reject = 5 }).ToJson());
        Assert.Equal("""[{"experiment":"north","row":4,"time":"1","sensor":"y"}]""", json["rejected"].ToJsonString());
        Assert.Equal(["north", "north (2)"], json["experiments"].AsObject().Select(pair => pair.Key));
        Assert.Equal(1, (int)JsonNode.Parse(Level.Filter(logs[1], new() { Reject = 5 }).ToJson())["rejected"][0]["row"]);
    }

    [Fact]
    public void A_group_that_failed_keeps_its_row_and_says_why()
    {
        NamedList<GroupFit> groups = Level.FitEach([("good", Log(1, 3)), ("empty", Log(double.NaN))]);
        string[][] rows = Cells(Table.From(groups, "site"));
        Assert.Equal("site converged log_likelihood readings level level_se level_lower level_upper notes", string.Join(' ', rows[0]));
        Near(2, double.Parse(rows[1][4], CultureInfo.InvariantCulture), 1e-4);
        Assert.Equal(["empty", "false", ""], rows[2][..3]);
        Assert.StartsWith("empty: no fit: ", Assert.Single(groups["empty"].Warnings).Message);
        JsonNode json = JsonNode.Parse(groups.ToJson());
        Assert.Equal((false, groups["empty"].Error.Message), ((bool)json["converged"], (string)json["groups"]["empty"]["error"]));
    }

    // With n readings of m, fitting the level gains n·m²/2, for which AIC charges 1 and BIC log(n)/2.
    [Theory]
    [InlineData(1, "free is best by both AIC and BIC.")]
    [InlineData(0.5, "free is best, but zero is close.")]
    [InlineData(0.35, "AIC prefers free and BIC prefers zero: the data does not settle it.")]
    public void A_ranking_has_a_verdict_and_a_table(double level, string verdict)
    {
        Dataset log = Log([.. Enumerable.Range(0, 20).Select(row => level + (row % 2 == 0 ? 1 : -1))]);
        Dataset both = Dataset.From(log.Times, ("y", log["y"]), ("z", [.. log["y"].Select(value => value - level)]));
        const string Other = "z = { reads = 'other', sd = 1 }";
        NamedList<Rival> rivals = Comparison.Rank([
            ("zero", Inline($"[parameters] | other = {{ start = 1 }} | [sensors] | y = {{ reads = '0', sd = 1 }} | {Other}"), both),
            (
                "free",
                Inline(
                    $"[parameters] | other = {{ start = 1 }} | level = {{ start = 1 }} | [sensors] | y = {{ reads = 'level', sd = 1 }} | {Other}"
                ),
                both
            ),
        ]);
        Assert.Equal(verdict, rivals.Verdict());
        string[][] rows = Cells(Table.From(rivals));
        Assert.Equal(["fitted_parameters", "2", "1"], rows.Select(row => row[1]));
        Near(20 * level * level - 2, double.Parse(rows[2][Array.IndexOf(rows[0], "aic_difference")], CultureInfo.InvariantCulture), 1e-3);
        Assert.Equal("free", (string)JsonNode.Parse(rivals.ToJson())["best"]);
    }

    [Fact]
    public void A_study_has_a_row_for_each_run_and_the_plans_warnings()
    {
        Study study = Level.Study(Dataset.From([1, 0, 2], ("y", [1, 1, 1])), runs: 4);
        double[] estimates = [.. Cells(Table.From(study)).Skip(1).Select(row => double.Parse(row[0], CultureInfo.InvariantCulture))];
        JsonNode json = JsonNode.Parse(study.ToJson());
        Assert.Equal((4, "rows-sorted"), (estimates.Length, (string)json["warnings"][0]["code"]));
        Near(estimates.Average(), (double)json["parameters"]["level"]["mean"]);
        Near(Math.Sqrt(1 / 3.0), (double)json["parameters"]["level"]["mean_se"], 1e-4);
    }

    [Theory]
    [InlineData(CodeLanguage.Matlab, "% inputs: u\n", "G = [\n    0.5;\n];\n")]
    [InlineData(CodeLanguage.NumPy, "# sensors: y\nimport numpy as np\n", "F = np.array([\n    [1.0],\n])\n")]
    [InlineData(CodeLanguage.CSharp, "step 0.5 s\n// cov w = Q", "double[,] Q =\n{\n    { 0.5 },\n};\n")]
    public void Matrices_are_written_as_code_in_any_locale(CodeLanguage language, string comment, string assignment)
    {
        CultureInfo before = CultureInfo.CurrentCulture;
        var commas = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        commas.NumberFormat.NumberDecimalSeparator = ",";
        CultureInfo.CurrentCulture = commas;
        try
        {
            string code = Integrator.Discretize(0.5).ToCode(language);
            Assert.All([comment, assignment], part => Assert.Contains(part, code));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Fact]
    public void A_steady_filter_gives_its_poles_and_null_for_a_matrix_that_does_not_exist()
    {
        // P² = P + 1 is the golden ratio, and the pole is 1/(P + 1).
        double golden = (1 + Math.Sqrt(5)) / 2;
        SteadyFilter filter = Integrator.Design(step: 1);
        JsonNode json = JsonNode.Parse(filter.ToJson());
        Near([golden, 1 / (golden + 1)], [(double)json["covariance"][0][0], (double)json["poles"][0][0]]);
        Near([1 / Math.Log(golden + 1)], filter.TimeConstants);
        Assert.True(json.AsObject().TryGetPropertyValue("stationary_covariance", out JsonNode none) && none is null);
        Assert.DoesNotContain("stationary", filter.ToCode(CodeLanguage.Matlab));
        Refused<BadInputException>(() => filter.ToCode((CodeLanguage)9), "unknown language");
    }

    [Fact]
    public void A_chosen_window_reaches_a_response_and_spares_snapshots()
    {
        // A ramp's mean over the last 0.4 is its value 0.2 earlier.
        Model model = Inline(
            "[inputs] | u = {} | [states] | x = 'u' | [sensors] | mean = { reads = 'x', average = 'interval' } | now = 'x'"
        );
        Model windowed = model.WithWindow(0.4);
        Near(
            [2.5, 2.8, 3],
            [
                model.Response("u", "mean", 1).StepAt(3),
                windowed.Response("u", "mean", 1).StepAt(3),
                windowed.Response("u", "now", 1).StepAt(3),
            ]
        );
        Assert.Equal(Sampling.Snapshot, model.WithSampling(Sampling.Snapshot).WithWindow(0.4).Sampling);
        Refused<BadInputException>(() => model.WithWindow(0), "above zero");
    }

    [Fact]
    public void An_analysis_warns_of_every_experiment()
    {
        ModelAnalysis analysis = Level.AnalyzeAt([], Log(1, 2).WithLabel("north"), Log(double.NaN).WithLabel("south"));
        JsonNode warning = Assert.Single(JsonNode.Parse(analysis.ToJson())["warnings"].AsArray());
        Assert.Equal("the sensor y has no reading in any row in the experiment 'south'.", (string)warning["message"]);
    }

    private static Dataset Log(params double[] readings) => Dataset.From([.. readings.Select((_, row) => (double)row)], ("y", readings));

    private static string[][] Cells(Table table)
    {
        using var stream = new MemoryStream();
        table.WriteCsv(stream);
        return
        [
            .. Encoding.UTF8.GetString(stream.ToArray()).Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(',')),
        ];
    }
}
