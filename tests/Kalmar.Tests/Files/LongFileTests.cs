using System.Globalization;
using static System.FormattableString;

namespace Kalmar.Tests;

/// <summary>Files that are worked on as they are read, beside the same files read whole.</summary>
public sealed class LongFileTests : IDisposable
{
    // More than two batches.
    private const int Rows = 9000;

    private readonly Scratch scratch = new();

    public static TheoryData<int> Mixtures => Seeds(9);

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void Any_timing_gives_the_whole_files_table(int seed)
    {
        var mixture = new Mixture(seed, Rows);
        Dataset data = mixture.Data;
        string log = Log($"t,{string.Join(',', data.Names)}", data.Rows, row =>
            string.Join(
                ',',
                data.Names.Select(name => data[name][row])
                    .Prepend(data.Times[row])
                    .Select(value => value.ToString(CultureInfo.InvariantCulture))
            )
        );
        AssertAsWhole(Parse(mixture.Toml), log, smooths: seed % 3 != 0 && !mixture.Toml.Contains("constant"));
    }

    [Theory]
    [InlineData("x = \"u - x + w\"", "")]
    [InlineData("x = { rate = \"u - x^3 + w\", initial = 0, initial_sd = 1, min = -0.5 }", " | [quantities] | power = \"x*u + time\"")]
    [InlineData("x = \"c - x\" | c = \"0.03*w\"", "")]
    public void Models_that_forget_soon_or_late_give_the_whole_files_table(string states, string more)
    {
        Model model = Inline(
            $"[time] | unit = \"min\" | [inputs] | u = {{}} | [noises] | w = {{ intensity = 0.01 }} | [states] | {states} | [sensors] | y = {{ reads = \"x\", sd = 0.1 }}{more}"
        );
        string log = Log("when,u,y", Rows, row =>
            Invariant(
                $"{new DateTime(2024, 1, 20).AddSeconds(30 * row):yyyy-MM-dd HH:mm:ss},{(row % 1000 == 7 ? "" : row / 50 % 2)},{(row == 8000 ? 99 : Math.Sin(row)):0.###}"
            )
        );
        Assert.Contains(AssertAsWhole(model, log, smooths: false).Warnings, warning => warning.Code == "sentinel");
        AssertAsWhole(model, log, smooths: true);
    }

    [Theory]
    [InlineData("c = \"0\" | x = \"c - x + w\"")]
    [InlineData("unseen = \"w\" | x = \"w - x\"")]
    public void A_model_that_never_forgets_is_soon_left_to_be_smoothed_whole(string states)
    {
        Model model = Inline($"[noises] | w = {{ intensity = 1 }} | [states] | {states} | [sensors] | y = {{ reads = \"x\", sd = 0.1 }}");
        Assert.Null(FileRun.TryStream(model, Log("t,y", 2 * Rows, row => $"{row},{row % 7}"), null, smooths: true, null, default));
    }

    [Fact]
    public void A_step_that_the_file_states_gives_the_whole_files_table() =>
        AssertAsWhole(Parse(Lag), Log("Sample interval,0.0005\nu,y", Rows, row => $"{row / 50 % 2},{row % 7}"), smooths: false);

    [Fact]
    public void A_smoothed_row_is_written_long_before_the_log_ends()
    {
        var filter = LiveFilter.ForRows(Parse(Lag));
        IRowEstimates rows = filter.Engine.Rows = new SmoothedRows(filter.Engine);
        filter.AppendRows([.. Enumerable.Range(0, 2000).Select(row => (double)row)], new double[2 * 2000]);
        filter.Engine.Run(new(1999));

        // Each row keeps F·(1 − K) = 0.327 of what came before it, which is 10⁻³⁰ after 62 rows.
        Assert.InRange(2000 - rows.Settle(2000, hasEnded: false), 60, 68);
    }

    [Theory]
    [InlineData("10,1,1")]
    [InlineData("8500,1,oops")]
    [InlineData("8500,1,\"1,5\"")]
    public void A_late_surprise_ends_the_attempt_and_leaves_no_file(string line)
    {
        string log = Log("t,u,y", Rows, row => row == 8500 ? line : $"{row},1,2");
        Assert.Null(FileRun.TryStream(Parse(Lag), log, scratch["out.csv"], smooths: false, null, default));
        Assert.Equal(["log.csv"], scratch.Files);
    }

    [Theory]
    [InlineData("", 0)]
    [InlineData("g3,300,1", 1)]
    public void Groups_are_fitted_one_by_one_as_they_are_together(string lastLine, int warnings)
    {
        Model model = Parse(Lag);
        string log = Groups(group => $"g{group}");
        File.AppendAllText(log, lastLine);
        var range = new DataOptions { From = "5" };

        NamedList<GroupFit> streamed = new GroupRun(model, log, "site", range).TryStream(new(), null, default);

        Assert.Equal(model.FitEach(DataFile.ReadGroups(log, model, "site", range)).ToJson(), streamed.ToJson());
        Assert.All(streamed, group => Assert.Equal(warnings, group.Warnings.Count(warning => warning.Code == "rows-skipped")));
        Assert.All(streamed, group => Assert.Empty(group.Fit.Data));
    }

    [Fact]
    public void The_commands_give_for_a_large_file_what_they_give_for_its_text_on_standard_input()
    {
        Dataset data = Simulated(Parse(Lag), 400, 1);
        string log = Log("site,t,u,y,note", data.Rows, row =>
            Invariant($"s{row / 200},{row},{data["u"][row]},{data["y"][row]},{new string('n', 11_000)}")
        );
        scratch.Write("m.toml", Lag);
        Assert.True(FileRun.IsWorthStreaming(log));
        foreach (string command in (string[])["filter @m.toml LOG", "smooth @m.toml LOG", "fit @m.toml LOG --by site"])
        {
            string Run(string source, string input)
            {
                scratch.Run($"{command.Replace("LOG", source)} --out @out.csv", input).Succeeded();
                return File.ReadAllText(scratch["out.csv"]);
            }

            Assert.Equal(Run("-", File.ReadAllText(log)), Run("@log.csv", ""));
        }
    }

    [Fact]
    public void A_group_that_comes_back_ends_the_attempt() =>
        Assert.Null(new GroupRun(Parse(Lag), Groups(group => $"g{group % 3}"), "site", new()).TryStream(new(), null, default));

    private string Groups(Func<int, string> label)
    {
        Dataset[] logs = [.. Enumerable.Range(1, 4).Select(seed => Simulated(Parse(Lag), 200, 1, seed))];
        return Log("site,t,u,y", 800, row =>
            Invariant($"{label(row / 200)},{row % 200},{logs[row / 200]["u"][row % 200]},{logs[row / 200]["y"][row % 200]}")
        );
    }

    private string Log(string header, int rows, Func<int, string> line) =>
        scratch.Write("log.csv", $"{header}\n{string.Concat(Enumerable.Range(0, rows).Select(row => line(row) + "\n"))}");

    private FilterSummary AssertAsWhole(Model model, string log, bool smooths)
    {
        FilterSummary streamed = FileRun.TryStream(model, log, scratch["streamed.csv"], smooths, null, default);
        FilterSummary whole = smooths ? model.SmoothFile(log, scratch["whole.csv"]) : model.FilterFile(log, scratch["whole.csv"]);

        Assert.True(streamed is not null, ModelFile.ToText(model));
        Assert.Equal(whole.ToJson(), streamed.ToJson());
        Assert.Equal((whole.FirstTimeText, whole.LastTimeText), (streamed.FirstTimeText, streamed.LastTimeText));
        Near(whole.GetFirst(model.States[0]).Mean, streamed.GetFirst(model.States[0]).Mean, 1e-12, 1);
        Assert.Equal(whole.GetLast(model.States[0]), streamed.GetLast(model.States[0]));
        string[][] tables = [File.ReadAllLines(scratch["whole.csv"]), File.ReadAllLines(scratch["streamed.csv"])];
        Assert.Equal(tables[0].Length, tables[1].Length);
        foreach ((string wanted, string got) in tables[0].Zip(tables[1]).Where(pair => pair.First != pair.Second))
        {
            Assert.True(smooths, $"{wanted} became {got}");
            Near(Numbers(wanted), Numbers(got), 1e-12, 1);
        }

        return streamed;

        static double[] Numbers(string line) => [.. line.Split(',').Skip(1).Select(cell => NumberText.Value(cell) ?? double.NaN)];
    }
}
