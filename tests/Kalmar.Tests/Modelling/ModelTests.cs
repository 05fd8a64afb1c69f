using System.Text;

namespace Kalmar.Tests;

public class ModelTests
{
    [Theory]
    [InlineData("(gain*u - x)", "(gian*u - x)", ":11: unknown name 'gian' in the rate of x. Did you mean 'gain'?")]
    [InlineData("(gain*u - x)", "(gain*u - 2*w*w)", ":11: '2*w*w' in the rate of x is not linear in the white noise w")]
    [InlineData("(gain*u - x)", "(gain*u - sin(x + w))", ":11: 'sin(x + w)' in the rate of x is not linear in the white noise w")]
    [InlineData("(gain*u - x)", "(gain u - x)", ":11: expected a closing bracket")]
    [InlineData("(gain*u - x)", "(gain*y - x)", ":11: the rate of x cannot use 'y', which is a sensor")]
    [InlineData("intensity", "intensty", ":9: unknown key 'intensty' in w. Did you mean 'intensity'?")]
    [InlineData("intensity", "sd", ":9: w is a white noise, which takes intensity, not sd")]
    [InlineData("intensity = \"q\"", "intensity = \"q - 1\"", ":9: the intensity of w is -0.95 when q = 0.05")]
    [InlineData("intensity = \"q\"", "shape = \"lowpass\"", ":9: shape in w is 'lowpass'. Did you mean 'low-pass'?")]
    [InlineData("[states]", "[state]", ":10: unknown key 'state' in the file. Did you mean 'states'?")]
    [InlineData("reads = \"x\"", "reads = \"x + w\"", ":13: y is a snapshot of the white noise w")]
    [InlineData("sd = \"s\"", "average = \"tau\"", ":13: the average of y cannot use 'tau', which is a fitted")]
    [InlineData("sd = \"s\"", "average = \"intervall\"", "Did you mean 'interval'?")]
    [InlineData("sd = \"s\"", "average = \"interval\", stamp = \"middle\"", ":13: the average of y is \"interval\", which has no middle")]
    [InlineData("u = {}", "x = {}", ":11: the name 'x' is used twice: it is already an input on line 7")]
    [InlineData("u = {}", "u = {}\nu = {}", ":8: 'u' is given twice")]
    [InlineData("start = 3,", "start = -3,", ":2: the start of tau is -3, below its min 0")]
    [InlineData("start = 3,", "start = \"gain\",", ":2: the start of tau uses 'gain' before it is defined")]
    [InlineData("start = 2 }", "start = 2, prior = \"weibull(1, 2)\" }", ":3: the prior of gain is 'weibull(1, 2)'")]
    [InlineData("start = 2 }", "start = 2,5 }", ":3: this is not valid TOML")]
    [InlineData("start = 2 }", "start = 2, min = inf }", ":3: the min of gain must be below its max")]
    [InlineData("x = \"(gain", "x' = \"(gain", "after its plain name")]
    [InlineData("(gain*u - x)", "(sin(t) - x)", "For the time, write time")]
    [InlineData("[parameters]", "time.format = \"dd/mm/yyyy\"\n[parameters]", ":1: format in [time] has minutes")]
    [InlineData("[parameters]", "time.format = \"mm/dd/yyyy HH:mm\"\n[parameters]", ":1: format in [time] has minutes")]
    [InlineData("[parameters]", "time.format = \"HH:MM\"\n[parameters]", ":1: format in [time] has the month")]
    [InlineData("[parameters]", "time.format = \"d/M/yyyy hh:mm\"\n[parameters]", "no AM or PM")]
    [InlineData("[parameters]", "time.format = \"%d/%m/%Y\"\n[parameters]", "is not a .NET pattern")]
    [InlineData("[parameters]", "format = 2\nnovel = 1\n[parameters]", ":1: this file has format 2")]
    public void A_mistake_is_refused_with_its_line_and_cause(string right, string wrong, string message) =>
        Refused<BadInputException>(() => Parse(Lag.Replace(right, wrong, StringComparison.Ordinal)), "model.toml", message);

    [Fact]
    public void A_file_that_ends_inside_an_escape_is_refused() =>
        Refused<BadInputException>(() => Parse("title = \"a\\"), ":1: this is not valid TOML");

    [Theory]
    [InlineData("yyyyMMddHHmmss")]
    [InlineData("HH:mm dd.MM.yyyy")]
    [InlineData("yyyy-MM-dd HH'h'mm")]
    [InlineData("'Day' d MMM yy h.mm tt")]
    public void A_sound_date_pattern_is_accepted(string pattern) =>
        Assert.Equal(pattern, Parse($"time.format = \"{pattern}\"\n{Lag}").Definition.Layout.DateFormat);

    [Fact]
    public void A_start_and_its_bounds_may_carry_a_unit_of_time()
    {
        Parameter lag = Inline(
            "[time] | unit = \"h\" | [parameters] | tau = { start = \"90min\", max = \"2d\" } | [sensors] | y = \"tau\""
        ).Parameters["tau"];
        Assert.Equal((1.5, 48), (lag.Value, lag.Max));
    }

    [Fact]
    public void In_code_null_is_no_formula_and_a_number_must_be_finite()
    {
        string none = null;
        var definition = new ModelDefinition { States = [new("x", "-x")], Sensors = [new("y", "x") { Average = none }] };
        Assert.Null(Model.From(definition).Definition.Sensors[0].Average);
        Refused<BadInputException>(
            () => Model.From(definition with { Sensors = [new("y", "x") { Sd = double.NaN }] }),
            "the sd of y must be finite"
        );
        Refused<BadInputException>(
            () => Model.From(definition with { States = [new("x", "-x") { Initial = 0, InitialSd = double.PositiveInfinity }] }),
            "leave initial out"
        );
    }

    [Fact]
    public void Sizes_beyond_the_limits_are_refused_by_name()
    {
        static string Many(int count, Func<int, string> line) => string.Join('\n', Enumerable.Range(0, count).Select(line));
        Refused<BadInputException>(() => Parse($"[states]\n{Many(257, i => $"x{i} = 0")}\n[sensors]\ny = 0"), "257 states", "256");
        Refused<BadInputException>(() => Parse($"[sensors]\n{Many(257, i => $"y{i} = 0")}"), "257 sensors", "256");
        Refused<BadInputException>(
            () => Parse($"[parameters]\n{Many(201, i => $"p{i} = {{ start = 1 }}")}\n[sensors]\ny = 0"),
            "201 fitted",
            "200"
        );
        Refused<BadInputException>(() => Parse($"#{new string('-', 1 << 20)}"), "1 MB");
        Refused<BadInputException>(() => Parse($"title = {new string('[', 100_000)}"), "nested too deeply");
    }

    [Theory]
    [InlineData("utf-8", true, "\r\n")]
    [InlineData("utf-16", true, "\r\n")]
    [InlineData("utf-16BE", false, "\r")]
    public void Files_read_as_people_type_and_save_them(string encodingName, bool hasMark, string newLine)
    {
        var encoding = Encoding.GetEncoding(encodingName);
        string text = string.Join(
            newLine,
            "[parameters]",
            "τ = { start = 2, min = −1 } # it's “slow”",
            "[states]",
            "Température\u00A0= “−Température/τ”",
            "[sensors.y]",
            "reads = 'Température'"
        );
        Model model = ModelFile.Parse(
            ModelFile.ReadText(new MemoryStream([.. hasMark ? encoding.Preamble : [], .. encoding.GetBytes(text)]), null)
        );
        Assert.Equal((-1, -0.5), (model.Parameters["τ"].Min, model.Analyze().Matrices.A[0, 0]));
        Assert.Contains("τ = { start = 3.5, min = −1 } # it's “slow”", ModelFile.ToText(model.WithParameter("τ", 3.5)));
    }

    [Fact]
    public void A_saved_model_keeps_comments_and_layout()
    {
        const string Before =
            "# A room\n[parameters]\nR   = { start = 5, min = 0 }  # K/kW\nC.start = \"2*10\"\nk = 1\n[parameters.s]\n  start = 1\n[sensors]\ny = { reads = \"R*C*k\", sd = \"s\" }\n";
        Model model = Parse(Before).WithParameter("R", 0.1).WithParameter("C", 1e-20).WithParameter("k", 2).WithFixed("C").WithFixed("R");
        Assert.Equal(
            "format = 1\n# A room\n[parameters]\nR   = { fixed = true, start = 0.1, min = 0 }  # K/kW\nC.fixed = true\nC.start = 1e-20\nk = 2\n"
                + Before[Before.IndexOf("[parameters.s", StringComparison.Ordinal)..],
            ModelFile.ToText(model)
        );
    }

    [Theory]
    [InlineData(3)]
    [InlineData(8)]
    [InlineData(21)]
    public void A_model_changed_in_code_is_written_afresh_and_reads_back_the_same(int seed)
    {
        var mixture = new Mixture(seed);
        var model = Model.From(mixture.Model.Definition with { Title = "a \"new\"\ntitle" });
        Model back = Parse(ModelFile.ToText(model));
        Assert.Equal(
            (model.Definition.Title, model.LogLikelihood(mixture.Data)),
            (back.Definition.Title, back.LogLikelihood(mixture.Data))
        );
    }

    [Fact]
    public void A_reading_can_be_computed_from_other_columns_in_a_file_a_pipe_and_a_simulation()
    {
        const string Level =
            "[inputs]\nay = {}\naz = {}\n[noises]\ntilt = { shape = \"periodic\", period = 9, sd = 2, time_constant = 5 }\n[sensors]\nlevel = { reads = \"tilt\", value = \"log(ay/az)\", sd = 1 }";
        const string Log = "t,ay,az,level\n0,2,1,9\n1,,1,9\n2,1,4,9\n";
        Model model = Parse(Level);
        Estimates estimates = model.Filter(Read(model, Log));
        Near([Math.Log(2), double.NaN, -Math.Log(4), Math.Sqrt(5)], [.. estimates.Sensors[0].Reading, estimates.Sensors[0].PredictedSd[0]]);
        Refused<BadInputException>(() => model.Filter(Read(model, $"{Log}3,-1,1,9\n")), "the value of level is NaN", "log.csv:5");

        using var scratch = new Scratch();
        scratch.Write("m.toml", Level);
        Near(estimates.LogLikelihood, (double)scratch.Run("filter @m.toml - --json", Log).Json["log_likelihood"]);
        Simulation simulation = model.Simulate(Read(model, Log));
        Table.From(simulation).Save(scratch["s.csv"]);
        Assert.Equal(model.LogLikelihood(simulation.Data), model.LogLikelihood(DataFile.Read(scratch["s.csv"], model)));
    }

    [Fact]
    public void Matrices_become_equations_and_come_back()
    {
        ModelMatrices plant = DiscretizeTests.Plant(5);
        ContinuousStateSpace space = Model.From(plant.ToDefinition()).Analyze().Matrices;
        Assert.All(
            ((double[,] Given, double[,] Back)[])
                [(plant.A, space.A), (plant.B, space.B), (plant.C, space.C), (plant.Q, space.Q), (plant.S, space.S), (plant.R, space.R)],
            pair => Near(M(pair.Given), pair.Back, 1e-14)
        );
    }

    [Fact]
    public void Durations_carry_their_unit_only_where_the_equations_have_one()
    {
        const string Averaged =
            "[states] | x = { rate = \"1\", initial = 0 } | [sensors] | y = { reads = \"x\", sd = 1, average = \"90min\", stamp = \"start\" }";
        Model hours = Inline($"[time] | unit = \"h\" | {Averaged}"),
            none = Inline(Averaged);
        Near(0.75, hours.Filter(Read(hours, "t,y\n0,1\n")).Sensors[0].Predicted[0]);
        Near(2700, none.Filter(Read(none, "t,y\n2024-01-01,1\n")).Sensors[0].Predicted[0]);
        Refused<BadInputException>(() => none.Filter(Read(none, "t,y\n0,1\n")), "'90min'", "Set unit");
    }
}
