using MathNet.Numerics.Statistics;

namespace Kalmar.Tests;

public class OptimumTests
{
    private const string Resonance =
        "[parameters] | f = { start = 1, min = 0 } | z = { start = 0.02, min = 0 } | q = { start = 3, min = 0 } | s = { start = 0.2, min = 0 } | [noises] | w = { intensity = \"q^2\" }"
        + " | [states] | x = { rate = \"v\", initial = \"stationary\" } | v = { rate = \"w - (2*pi*f)^2*x - 4*pi*z*f*v\", initial = \"stationary\" } | [sensors] | y = { reads = \"x\", sd = \"s\" }";

    private const string Dose =
        "[parameters] | absorb = { start = 1.2, min = 0 } | clear = { start = 0.2, min = 0 } | volume = { start = 0.5, min = 0 } | s = { start = 0.1, min = 0 }"
        + " | [states] | gut = { rate = \"-absorb*gut\", initial = 4 } | blood = { rate = \"absorb*gut/volume - clear*blood\", initial = 0 } | [sensors] | y = { reads = \"blood\", sd = \"s\" }";

    private const string FittedStart =
        "[parameters] | k = { start = 0.3, min = 0 } | q = { start = 0.1, min = 0 } | s = { start = 0.1, min = 0 } | first = { start = 1 } | [noises] | w = { intensity = \"q\" }"
        + " | [states] | x = { rate = \"w - k*x\", initial = \"first\" } | [sensors] | y = { reads = \"x\", sd = \"s\" }";

    [Theory]
    [MemberData(nameof(Seeds), 3, MemberType = typeof(Support))]
    public void A_poor_noise_level_does_not_lead_to_an_alias(int seed)
    {
        Model model = Inline(Resonance);
        FitResult fit = model.WithParameter("q", 0.003).Fit(Simulated(model, 300, 0.1, seed));
        Assert.InRange(fit.Parameters["f"].Estimate, 0.95, 1.05);
        Assert.DoesNotContain(fit.Warnings, warning => warning.Code == "slow-sampling");
    }

    [Fact]
    public void An_alias_that_the_start_asks_for_is_kept_with_a_warning()
    {
        Model model = Inline(Resonance).WithParameter("f", 11).WithParameter("z", 0.002).WithParameter("q", 30);
        FitResult fit = model.Fit(Simulated(model, 300, 0.1));
        Assert.InRange(fit.Parameters["f"].Estimate, 10.9, 11.1);
        Assert.Contains(fit.Warnings, warning => warning.Code == "slow-sampling");
    }

    [Theory]
    [InlineData(1.0, 0.3, 1.2)]
    [InlineData(0.3, 1.0, 0.2)]
    public void Of_two_equal_optima_the_one_nearest_the_start_is_reported(double absorb, double clear, double expected)
    {
        Model model = Inline(Dose);
        FitResult fit = model
            .WithParameter("absorb", absorb)
            .WithParameter("clear", clear)
            .WithParameter("volume", 0.3)
            .Fit(Simulated(model, 25), new() { Starts = 20 });

        Near(expected, fit.Parameters["absorb"].Estimate, 0.1);
        Near(fit.Parameters["absorb"].Estimate, fit.Optima[1].Values["clear"], 1e-3);
        Assert.Contains(fit.Warnings, warning => warning.Code == "several-optima");
    }

    [Fact]
    public void Groups_do_not_swap_their_rates()
    {
        Model model = Inline(Dose);
        NamedList<GroupFit> groups = model
            .WithParameter("volume", 20)
            .WithParameter("s", 1e-3)
            .FitEach(Enumerable.Range(1, 10).Select(seed => ($"subject {seed}", Simulated(model, 15, seed: seed))));
        Assert.All(groups, group => Assert.True(group.Fit.Parameters["absorb"].Estimate > group.Fit.Parameters["clear"].Estimate));
    }

    [Fact]
    public void A_spike_with_no_maximum_beside_it_is_refused()
    {
        Model model = Inline(FittedStart);
        Dataset data = Simulated(model.WithParameter("s", 1e-3), 40);
        Refused<NoAnswerException>(() => model.Fit(data), "no maximum", "first", "initial_sd");
    }

    [Fact]
    public void A_true_maximum_beside_a_spike_is_found_even_from_the_spike()
    {
        Model model = Inline(FittedStart).WithParameter("s", 0.4);
        Dataset data = Simulated(model, 300);
        FitResult fit = model.WithParameter("s", 1e-9).WithParameter("first", data["y"][0]).Fit(data, new() { Starts = 6 });
        Assert.True(fit.Converged);
        Assert.InRange(fit.Parameters["s"].Estimate, 0.3, 0.5);
    }

    [Theory]
    [InlineData("start = 1, min = -1e20, max = 1e20", 3, 1)]
    [InlineData("start = 1, min = -1e300", -3, 1)]
    [InlineData("start = 0, max = 1e20", 3e-6, 1e-6)]
    [InlineData("start = 1e7", 1e7, 1e-5)]
    [InlineData("start = 9e6, min = 0", 1e7, 1e-4)]
    public void Neither_remote_bounds_nor_many_digits_disturb_a_mean(string parameter, double level, double sd)
    {
        Model model = Inline(
            FormattableString.Invariant($"[parameters] | level = {{ {parameter} }} | [sensors] | y = {{ reads = \"level\", sd = {sd:R} }}")
        );
        Dataset data = Simulated(model.WithParameter("level", level), 100);
        FitResult fit = model.Fit(data);

        Assert.True(fit.Converged);
        Near(data["y"].Select(value => value - level).Mean(), fit.Parameters[0].Estimate - level, 0.01, sd / 2);
        Near(sd / 10, fit.Parameters[0].StandardError, 0.01);
    }

    [Theory]
    [MemberData(nameof(Seeds), 4, MemberType = typeof(Support))]
    public void A_tiny_drift_of_a_huge_level_is_the_regression_slope(int seed)
    {
        var random = new RandomSource(seed);
        double[] times = [.. Enumerable.Range(0, 100).Select(row => (double)row)],
            readings = [.. times.Select(time => 1e7 + (1e-6 * time + 1e-5 * random.Normal()))];
        FitResult fit = Inline(
                "[parameters] | f = { start = 1e7 } | d = { start = 0 } | s = { start = 1, min = 0 } | [states] | x = { rate = \"d\", initial = \"f\" } | [sensors] | y = { reads = \"x\", sd = \"s\" }"
            )
            .Fit(Dataset.From(times, ("y", readings)));

        Assert.True(fit.Converged);
        Near(MathNet.Numerics.Fit.Line(times, [.. readings.Select(value => value - 1e7)]).B, fit.Parameters["d"].Estimate, 5e-3);
    }

    [Fact]
    public void A_search_that_meets_values_without_an_answer_says_so()
    {
        FitResult fit = Inline("[parameters] | a = { start = 0.5 } | [sensors] | y = { reads = \"a + 1e-3*sqrt(1 - a^2)^5\", sd = 1 }")
            .Fit(Dataset.From([0, 1, 2], ("y", [4, 5, 6])));
        Assert.False(fit.Converged);
        Assert.Contains("values that have no answer", fit.Warnings.Single(warning => warning.Code == "not-converged").Message);
    }
}
