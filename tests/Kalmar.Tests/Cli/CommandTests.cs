using System.Globalization;
using Kalmar.Cli;

namespace Kalmar.Tests;

public sealed class CommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public CommandTests()
    {
        scratch.Write("m.toml", $"# A lag\n{Lag}");
        scratch.Run("simulate @m.toml --dt 0.5 --duration 99.5 --input u=binary(4) --out @d.csv").Succeeded();
    }

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("check @m.toml @d.csv", "states inputs sensors A B C D state_offset sensor_offset", "header on line 1")]
    [InlineData("filter @m.toml @d.csv --every 0.2 --ahead 3 --reject 5", "log_likelihood readings rows", "at 102.5")]
    [InlineData("smooth @m.toml @d.csv --from 10 --to 20", "log_likelihood readings rows", "Smoothed 21 rows")]
    [InlineData(
        "fit @m.toml @d.csv @d.csv --fix s --set tau=9 --profile --robust --starts 3",
        "converged log_likelihood readings aic bic correlation parameters",
        "398 readings"
    )]
    [InlineData("validate @m.toml @d.csv --horizon 2", "passed verdict sensors", "Ljung-Box, 20 lags")]
    [InlineData(
        "discretize @m.toml --dt 3 --sampling simplistic",
        "states inputs sensors F G H D Q S R state_offset sensor_offset",
        "0.367879"
    )]
    [InlineData(
        "design @m.toml --dt 3",
        "gain covariance poles stationary_covariance innovation_covariance filter_gain filtered_covariance",
        "0.075"
    )]
    [InlineData("sweep @m.toml --from 0.1 --to 10", "steps sensors", "0.04")]
    [InlineData("study @m.toml @d.csv --runs 4", "runs converged parameters", "4 of 4 fits")]
    public void Each_command_speaks_json_and_prose(string arguments, string keys, string prose)
    {
        var json = scratch.Run($"{arguments} --json").Succeeded().Json.AsObject();
        Assert.All($"{keys} warnings".Split(' '), key => Assert.NotNull(json[key]));
        Assert.Contains(prose, scratch.Run(arguments).Succeeded().Output);
    }

    [Fact]
    public void A_saved_fit_keeps_its_comments_and_gives_the_same_likelihood_and_states()
    {
        Ran fit = scratch.Run("fit @m.toml @d.csv --save @fitted.toml --out @a.csv --json").Succeeded();
        Near(
            (double)fit.Json["log_likelihood"],
            (double)scratch.Run("smooth @fitted.toml @d.csv --out @b.csv --json").Json["log_likelihood"],
            1e-11
        );
        Assert.Contains("# A lag", File.ReadAllText(scratch["fitted.toml"]));
        Assert.Equal(File.ReadAllText(scratch["a.csv"]), File.ReadAllText(scratch["b.csv"]));
        Assert.StartsWith("t,x,x_sd,y,y_predicted,y_predicted_sd,y_residual\n0,", File.ReadAllText(scratch["a.csv"]));
    }

    [Fact]
    public void Groups_get_a_row_each_and_hostile_labels_stay_text()
    {
        string[] lines = File.ReadAllLines(scratch["d.csv"]);
        scratch.Write(
            "g.csv",
            string.Join(
                '\n',
                lines.Select((line, row) => $"{(row == 0 ? "house" : row == 1 ? "lone" : row % 2 == 0 ? "=a" : "\u001b[31m")},{line}")
            )
        );
        Ran ran = scratch.Run("fit @m.toml @g.csv --by house --out @by.csv");

        Assert.Equal(3, ran.Exit);
        Assert.Contains("lone: no fit", ran.Errors);
        Assert.DoesNotContain('\u001b', ran.Output + ran.Errors);
        Assert.Equal(
            ["house,converged", "lone,false", "'=a,true", "\u001b[31m,true"],
            File.ReadAllLines(scratch["by.csv"]).Select(line => string.Join(',', line.Split(',')[..2]))
        );
    }

    [Fact]
    public void A_log_can_come_from_standard_input_once()
    {
        string log = File.ReadAllText(scratch["d.csv"]);
        Assert.Contains("Span: 200 rows", scratch.Run("check @m.toml -", log).Succeeded().Output);
        Assert.Contains("can be read only once", scratch.Run("fit @m.toml - -", log).Errors);
    }

    [Fact]
    public void The_file_behind_standard_input_is_never_written()
    {
        string log = File.ReadAllText(scratch["d.csv"]);
        using FileStream input = File.OpenRead(scratch["d.csv"]);
        using var errors = new StringWriter();
        int Run(string target) =>
            Application.Run(
                ["filter", scratch["m.toml"], "-", "--out", scratch[target]],
                new(input, Stream.Null, errors, false, default) { IsInputFile = path => StandardInput.AreSame(input.SafeFileHandle, path) }
            );

        Assert.Equal([2, 0], [Run("d.csv"), Run(Path.GetFileName(scratch.Write("other.csv", log + "\n")))]);
        Assert.Contains("standard input comes from this file", errors.ToString());
        Assert.Equal(log, File.ReadAllText(scratch["d.csv"]));
    }

    [Fact]
    public void Compare_prefers_the_model_with_the_input()
    {
        scratch.Write("idle.toml", Lag.Replace("gain = { start = 2 }", "gain = 0", StringComparison.Ordinal));
        Assert.Contains("m.toml is best by both", scratch.Run("compare @idle.toml @m.toml --data @d.csv").Succeeded().Output);
    }

    [Theory]
    [InlineData("matlab", "F = [\n    0.36787944117144233;\n];")]
    [InlineData("numpy", "H = np.array([\n    [1.0],\n])")]
    [InlineData("csharp", "double[,] D =\n{\n    { 0.0 },\n};")]
    public void Matrices_are_ready_to_paste(string format, string code) =>
        Assert.Contains(code, scratch.Run($"discretize @m.toml --dt 3 --format {format}").Succeeded().Output);

    [Theory]
    [InlineData("fitt", 2, "Did you mean 'fit'?")]
    [InlineData("fit @m.toml @d.csv --robsut", 2, "Did you mean '--robust'?")]
    [InlineData("fit @m.toml", 2, "For example")]
    [InlineData("fit @m.toml @d.csv --set tua=1", 2, "Did you mean 'tau'?")]
    [InlineData("fit @m.toml @d.csv --set tau=-1", 2, "below its min")]
    [InlineData("fit @m.toml @e.csv", 2, "e.csv: the file does not exist. Did you mean 'd.csv'?")]
    [InlineData("fit @m.toml @d.csv --out @d.csv", 2, "would lose it")]
    [InlineData("fit @m.toml @d.csv --out @x --save @x", 2, "would lose it")]
    [InlineData("filter @m.toml @d.csv --out --json", 2, "--out needs a value")]
    [InlineData("fit @m.toml @d.csv --save --robust", 2, "--save needs a value")]
    [InlineData("filter @m.toml @d.csv --every 10min", 2, "Set unit")]
    [InlineData("filter @m.toml @d.csv --from 500", 2, "runs from '0' to '99.5'")]
    [InlineData("simulate @m.toml --dt 1 --duration 5", 2, "no signal for u")]
    [InlineData("simulate @m.toml --dt 1e-9 --duration 5 --input u=1", 2, "100,000,000")]
    [InlineData("design @m.toml", 3, "no white noise")]
    [InlineData("filter @m.toml @d.csv --set s=0 --set q=0", 3, "d.csv:3")]
    public void A_failure_is_one_line_and_an_exit_code(string arguments, int exit, string message)
    {
        Ran ran = scratch.Run(arguments);
        Assert.Equal((exit, "", 1), (ran.Exit, ran.Output, ran.Errors.Count(letter => letter == '\n')));
        Assert.Contains(message, ran.Errors);
    }

    [Fact]
    public void An_interruption_leaves_no_file()
    {
        Assert.Equal(130, scratch.Run("fit @m.toml @d.csv --out @o.csv", cancellation: new(canceled: true)).Exit);
        Assert.Equal(["d.csv", "m.toml"], scratch.Files);
    }

    [Fact]
    public void Every_help_has_an_example() =>
        Assert.All(Application.Verbs(), verb =>
            Assert.Contains($"Example:\n  kalmar {verb.Name}", scratch.Run($"{verb.Name} --help").Succeeded().Output)
        );

    [Fact]
    public void A_model_with_no_states_is_checked()
    {
        scratch.Write("constant.toml", "[parameters]\nlevel = { start = 1 }\n[sensors]\ny = { reads = \"level\", sd = 1 }");
        Assert.Contains("0 states", scratch.Run("check @constant.toml").Succeeded().Output);
    }

    [Fact]
    public void The_library_ignores_the_locale()
    {
        string Work()
        {
            Model model = ModelFile.Load(scratch["m.toml"]);
            FitResult fit = model.Fit(DataFile.Read(scratch["d.csv"], model, new() { From = "0.5" }));
            Table.From(fit.Model.Smooth(fit.Data[0], new() { Every = 0.3 })).Save(scratch["o.csv"]);
            return ModelFile.ToText(fit.Model)
                + File.ReadAllText(scratch["o.csv"])
                + Record.Exception(() => model.WithParameter("tau", -1.5)).Message;
        }

        string expected = Work();
        var odd = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (odd.NumberFormat.NumberDecimalSeparator, odd.NumberFormat.NumberGroupSeparator, odd.NumberFormat.NegativeSign) = (",", ".", "~");
        (CultureInfo before, CultureInfo.CurrentCulture) = (CultureInfo.CurrentCulture, odd);
        try
        {
            Assert.Equal(expected, Work());
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }
}
