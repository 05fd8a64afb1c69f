using MathNet.Numerics.Distributions;
using static Kalmar.Tests.PathTests;

namespace Kalmar.Tests;

/// <summary>Quantities, tables, time, impulses, fitted delays, wraps and limits.</summary>
public class LanguageTests
{
    private const string Tables =
        "[tables] | curve = { at = [0, 1, 2, 4], values = [0, 1, 4, 4] } | line = { at = [3, 1], values = [0, 4], between = 'linear' } | grid = { at = [[0, 1], [0, 2]], values = [[0, 2], [10, 16]] }";

    [Theory]
    // The cubic's slopes are 0 at the ends and at the plateau, and the harmonic mean 1.5 at 1.
    [InlineData("curve(1.5)", 2.6875)]
    [InlineData("curve(3) + curve(9) + curve(-1)", 8)]
    [InlineData("line(2) + line(5)", -2)]
    [InlineData("grid(0.5, 1) + grid(2, 0)", 27)]
    [InlineData("mod(-1, 3) + 10*mod(1, -3) + floor(-0.5)", -19)]
    [InlineData("hypot(3, 4) + clamp(7, 0, 2) + cosh(1) - sinh(1)", 7.367879441171443)]
    [InlineData("clamp(7, 3, 3)", 3)]
    [InlineData("if(1 < 2 and not 2 != 2 or log(-1) > 0, 5, sqrt(-1))", 5)]
    public void Functions_and_tables_have_their_values(string text, double value) =>
        Near(value, Inline($"{Tables} | [parameters] | p = '{text}' | [sensors] | y = 'p'").Parameters["p"].Value, 1e-14);

    [Theory]
    [InlineData("[quantities] | a = 'b' | b = 'a + 1'", ":2: a and b are defined in terms of each other")]
    [InlineData("[quantities] | a = 'if(u = 1, 2, 3)'", ":2: '=' is not an operator (write ==")]
    [InlineData("[quantities] | a = '2*(u > 1)'", "is true or false, not a number")]
    [InlineData("[quantities] | a = 'u' | [parameters] | p = 'a'", ":4: the value of p cannot use 'u', which is an input")]
    [InlineData("[tables] | f = { at = [0, 2, 1, 3], values = [1, 2, 3, 4] }", ":2: the table f is out of order: point 3")]
    [InlineData("[tables] | f = { at = [0, 1], values = [1, 2, 3] }", ":2: the table f has 3 values for 2 points")]
    [InlineData("[tables] | f = { at = [[0, 1], [0, 1]], values = [[1, 2], [3]] }", ":2: values in f must be 2 rows of 2 values")]
    [InlineData("[tables] | f = { file = 'none.csv', at = 'a', values = 'b' }", ":2: file in f is 'none.csv', but there is no file")]
    [InlineData("[states] | x = 'clamp(x, 1, -1)'", ":2: 'clamp(x, 1, -1)' has its low bound, 1, above its high one, -1 (swap them")]
    [InlineData("[parameters] | top = 2 | [quantities] | a = 'clamp(u, top, -top)'", ":4: 'clamp(u, top, -top)' has its low bound, 2,")]
    [InlineData("[states] | x = { rate = '1', initial = 0, initial_sd = 'inf' }", "For a start that is wholly unknown, leave initial out")]
    [InlineData("[states] | x = 'dose^2'", ":2: 'dose^2' in the rate of x is not linear in the impulse dose")]
    [InlineData("[noises] | w = { intensity = 'dose' }", "An impulse can only enter rates")]
    [InlineData("[states] | x = { rate = '1', initial = 3, max = 2 }", ":2: the initial value of x is 3, above its max")]
    [InlineData(
        "[parameters] | d = { start = 1, min = 0 } | [inputs.v] | delay = 'd'",
        ":2: the delay of v is fitted, so d needs a min and a max"
    )]
    [InlineData("[sensors.z] | reads = '1' | limits = [2, 1]", "with the low one first")]
    public void A_mistake_is_refused_with_its_line_and_remedy(string text, string message) =>
        Refused<BadInputException>(
            () => Inline($"{text} | [inputs.u] | [inputs.dose] | hold = 'impulse' | [sensors.y] | reads = 'u'"),
            message
        );

    [Fact]
    public void Quantities_that_double_forty_times_are_refused() =>
        Refused<BadInputException>(
            () =>
                Inline(
                    $"[states] | q0 = '-q40' | [sensors] | y = 'q0' | [quantities] | {string.Join(" | ", Enumerable.Range(1, 40).Select(k => $"q{k} = 'q{k - 1}*q{k - 1}'"))}"
                ),
            "too many parts"
        );

    [Fact]
    public void A_quantity_is_taken_at_the_smoothed_states_of_a_model_that_stays_linear()
    {
        Model model = Inline(
            $"{Tables} | [inputs] | u = {{}} | [noises] | w = {{ intensity = 1 }} | [quantities] | square = 'x^2' | push = 'curve(u) + w' | [states] | x = 'push - if(u > 0, 1, 2)*x' | [sensors] | y = {{ reads = 'x', sd = 1 }}"
        );
        Estimates smoothed = model.Smooth(Simulated(model, 9));
        StateEstimates x = smoothed.States["x"];
        Assert.True(model.IsLinear);
        Assert.Equal(["square"], model.Quantities);
        Near(x.Mean.Select(mean => mean * mean), smoothed.Quantities["square"].Mean);
        Near(x.Mean.Zip(x.Sd, (mean, sd) => Math.Abs(2 * mean * sd)), smoothed.Quantities["square"].Sd);
    }

    [Fact]
    public void A_saved_model_still_finds_its_table_and_keeps_every_key()
    {
        using var folder = new Scratch();
        Directory.CreateDirectory(folder["fits"]);
        File.WriteAllText(folder["curve.csv"], "x;f\n2;4,5\n0;0,5\n");
        File.WriteAllText(
            folder["model.toml"],
            $"{Tables} | f = {{ file = 'curve.csv', at = 'x', values = 'f' }} | [parameters] | p = 'f(1)' | [quantities] | q = {{ value = 'x', unit = 'm' }} | [states] | x = {{ rate = '1 - x', initial = 'stationary', guess = 2, min = 0, max = 3 }} | [sensors] | y = {{ reads = 'x', wrap = 360 }} | z = {{ reads = 'x', limits = [-inf, 5] }}".Replace(
                " | ",
                "\n",
                StringComparison.Ordinal
            )
        );
        Model model = ModelFile.Load(folder["model.toml"]);
        ModelFile.Save(model, folder["fits/saved.toml"]);
        Assert.Contains("../curve.csv", File.ReadAllText(folder["fits/saved.toml"]), StringComparison.Ordinal);
        Assert.Equal(2.5, ModelFile.Load(folder["fits/saved.toml"]).Parameters["p"].Value);

        string written = ModelWriter.Write(model.Definition);
        Assert.Equal(written, ModelWriter.Write(Parse(written).Definition));
        Assert.All(["guess = 2, min = 0, max = 3", "wrap = 360", "limits = [-inf, 5]", "[[0, 2], [10, 16]]", "unit = \"m\""], part =>
            Assert.Contains(part, written, StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("zone = 'Europe/Berlin'", "2024-03-30 20:00", "2024-03-31 12:00")]
    [InlineData("", "2024-03-30 20:00+01:00", "2024-03-31 01:59+01:00", "2024-03-31 03:00+02:00", "2024-03-31 12:00+02:00")]
    public void Time_follows_the_wall_clock_in_files_and_pipes(string key, params string[] stamps)
    {
        Model model = Inline(
            $"[time] | unit = 'h' | {key} | [quantities] | hour = 'mod(time, 24)' | [states] | x = {{ rate = 'if(hour >= 8 and hour < 17, 1, 0)', initial = 0 }} | [sensors] | y = {{ reads = 'x', sd = 1 }}"
        );
        string log = $"t,y\n{string.Concat(stamps.Select(stamp => $"{stamp},0\n"))}";
        Estimates estimates = model.Filter(Read(model, log));
        Near([4, 12], [estimates.States["x"].Mean[^1], estimates.Quantities["hour"].Mean[^1]], 1e-7);

        (var pipe, var output) = (new StreamFilter(model), new MemoryStream());
        pipe.Run(new MemoryStream(System.Text.Encoding.UTF8.GetBytes(log)), output);
        pipe.Stop();
        string[] last = System.Text.Encoding.UTF8.GetString(output.ToArray()).TrimEnd().Split('\n')[^1].Split(',');
        Near(
            [4, 12],
            ((string[])[last[1], last[3]]).Select(cell => double.Parse(cell, System.Globalization.CultureInfo.InvariantCulture)),
            1e-7
        );
    }

    [Theory]
    [InlineData("")]
    [InlineData(", max = 1e9")]
    public void Impulses_land_after_their_rows_and_add_up(string bound)
    {
        Model model = Inline(
            $"[inputs] | dose = {{ hold = 'impulse', delay = 0.5 }} | cut = {{ hold = 'impulse' }} | [states] | x = {{ rate = '2*dose - cut*x - x', initial = 1, initial_sd = 1{bound} }} | [sensors] | y = {{ reads = 'x', sd = 1 }}"
        );
        const double None = double.NaN;
        Dataset data = Dataset.From(
            [0, 0, 1, 2],
            ("dose", [1, 2, None, None]),
            ("cut", [None, None, 0.25, 1]),
            ("y", [None, None, None, 3])
        );
        Estimates estimates = model.Filter(data);
        double first = Math.Exp(-1) + 6 * Math.Exp(-0.5),
            second = 0.75 * first / Math.E,
            sd = Math.Sqrt(1 + Math.Pow(0.75 * Math.Exp(-2), 2));
        Near([1, 1, first, second], estimates.Sensors["y"].Predicted, model.IsLinear ? 1e-13 : 1e-6);
        Near(Normal.PDFLn(second, sd, 3), model.LogLikelihood(data), 1e-6);
        Assert.Equal(bound == "", model.IsLinear);
        Assert.Empty(estimates.Warnings);
    }

    [Fact]
    public void An_impulse_is_carried_by_the_flow_in_matrices_and_in_the_fast_filter()
    {
        Model model = Inline(
            "[inputs] | u = { hold = 'impulse' } | [noises] | w = { intensity = 1 } | [states] | x = '2*u - x + w' | [sensors] | y = { reads = 'x', sd = 1, average = 0.25 }"
        );
        Near([2 * Math.Exp(-1), 8 * (1 - Math.Exp(-0.25))], [model.Discretize(1).G[0, 0], model.Discretize(1).D[0, 0]]);
        foreach (double jitter in (double[])[0, 0.4])
            Near(
                model.Filter(Simulated(model, 900, jitter: jitter)).LogLikelihood,
                model.LogLikelihood(Simulated(model, 900, jitter: jitter))
            );
        Refused<BadInputException>(() => model.Sweep(0.1, 1), "u is an impulse");
        Refused<BadInputException>(
            () => Model.From(model.Definition with { Inputs = [new("u") { Hold = Hold.Impulse, Delay = -1 }] }).Filter(Simulated(model, 4)),
            "before the start"
        );
    }

    [Theory]
    [InlineData(0)]
    [InlineData(19)]
    public void A_delay_is_found_from_anywhere_in_its_range(double start)
    {
        Model truth = Inline(
            Lag.Replace("u = {}", "u = { delay = 'dead' }", StringComparison.Ordinal)
                .Replace("[inputs]", "dead = { start = 7.3, min = 0, max = 20 }\n[inputs]", StringComparison.Ordinal)
        );
        Dataset data = Simulated(truth, 200);
        GradientMatchesDifferences(truth, data, 1e-4);
        ParameterEstimate dead = truth.WithParameter("dead", start).Fit(data).Parameters["dead"];
        Assert.Equal(7.3, dead.Estimate, 3 * Math.Min(0.2, dead.StandardError));
    }

    [Fact]
    public void A_wrapped_sensor_gives_what_the_unwrapped_readings_would()
    {
        const string Compass =
            "[noises] | w = { intensity = 4 } | [states] | x = { rate = '50 + w', initial = 0, initial_sd = 9 } | [sensors] | y = { reads = 'x', sd = 3";
        (Model plain, Model wrapped) = (Inline($"{Compass} }}"), Inline($"{Compass}, wrap = 360 }}"));
        (Dataset unwrapped, Dataset turned) = (Simulated(plain, 400), Simulated(wrapped, 400));
        Assert.InRange(turned["y"].Max(), 350, 360);
        Near(plain.Smooth(unwrapped).States["x"].Mean, wrapped.Smooth(turned, new() { Reject = 6 }).States["x"].Mean, 1e-10, 1);
        Near(plain.LogLikelihood(unwrapped), wrapped.LogLikelihood(turned));
        Near(plain.Validate(unwrapped).Sensors["y"].OpenLoopError, wrapped.Validate(turned).Sensors["y"].OpenLoopError);
    }

    [Theory]
    [InlineData(-3)]
    [InlineData(0.5)]
    [InlineData(7)]
    [InlineData(30)]
    public void A_reading_at_a_limit_leaves_the_moments_that_quadrature_gives(double limit)
    {
        Model model = Inline(
            $"[states] | x = {{ rate = '0', initial = 0, initial_sd = 1 }} | [sensors] | y = {{ reads = 'x', sd = 0.8, limits = [-inf, {Words.Exact(limit)}] }}"
        );
        Dataset data = Dataset.From([0], ("y", [limit]));
        Estimates estimates = model.Filter(data, new() { Reject = 2 });
        double Moment(int power) =>
            Enumerable
                .Range(-500, 2200)
                .Select(k => k / 50.0)
                .Sum(x => Math.Pow(x, power) * Normal.PDF(0, 1, x) * Normal.CDF(0, 0.8, x - limit) / 50);
        double mean = Moment(1) / Moment(0);
        Near(
            [Math.Log(Moment(0)), Math.Log(Moment(0)), mean, Math.Sqrt(Moment(2) / Moment(0) - mean * mean)],
            [estimates.LogLikelihood, model.LogLikelihood(data), estimates.States["x"].Mean[0], estimates.States["x"].Sd[0]],
            1e-8
        );
        Assert.Equal((ReadingUse.AtLimit, double.NaN), (estimates.Sensors["y"].Use[0], estimates.Sensors["y"].Residual(0)));
    }

    [Fact]
    public void The_live_filter_computes_a_value_from_its_inputs()
    {
        var filter = new LiveFilter(
            Inline("[inputs] | a = {} | b = {} | [states] | x = '0' | [sensors] | y = { reads = 'x', sd = 1, value = 'atan2(a, b)' }")
        );
        filter.SetInput("a", 1);
        Refused<BadInputException>(() => filter.ObserveComputed("y"), "Call SetInput first");
        filter.SetInput("b", 1);
        filter.ObserveComputed("y");
        Near(Math.PI / 4, filter.GetState("x").Mean);
    }
}
