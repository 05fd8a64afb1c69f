using static Kalmar.Tests.Models;

namespace Kalmar.Tests;

public class ApproximationTests
{
    [Theory]
    [InlineData("2*(x - x^3)", 0.6, "x^2 + 0.3*x", 0.3, true)]
    [InlineData("2*(x - x^3)", 0.01, "x^2 + 0.3*x", 0.3, false)]
    [InlineData("1 - x", 2, "exp(x)", 0.3, true)]
    [InlineData("1 - x", 0.02, "exp(x)", 0.3, false)]
    [InlineData("exp(1) - exp(x)", 8, "x", 3, true)]
    [InlineData("exp(1) - exp(x)", 0.1, "x", 3, false)]
    public void It_warns_just_where_the_extended_filter_is_far_from_the_truth(
        string rate,
        double noise,
        string reads,
        double sd,
        bool isWrong
    )
    {
        Model model = Inline(
            FormattableString.Invariant(
                $"[noises] | w = {{ intensity = {noise} }} | [states] | x = {{ rate = '{rate} + w', initial = 1, initial_sd = 0.05 }} | [sensors] | y = {{ reads = '{reads}', sd = {sd} }}"
            )
        );
        Dataset data = Simulated(model, 30);
        (Estimates run, StateEstimates truth) = (model.Filter(data), model.WithParticles(4000).Filter(data).States["x"]);
        double worst = run.States["x"].Mean.Select((mean, row) => Math.Abs(mean - truth.Mean[row]) / truth.Sd[row]).Max();

        Assert.InRange(worst, isWrong ? 0.3 : 0, isWrong ? double.MaxValue : 0.2);
        Assert.Equal(isWrong, run.Warnings.Codes().Contains("approximation"));
    }

    [Fact]
    public void A_small_bend_that_adds_up_is_named_and_the_unscented_method_mends_it()
    {
        // In each step the mean of a is 0.01 too low, which is far below its sd, but no reading corrects that.
        Model model = Inline(
            "[noises] | w = { intensity = 0.02 } | v = { intensity = 0.05 } | [states] | x = { rate = '-x + w', initial = 0, initial_sd = 0.1 } | a = { rate = '1e-3*sin(x) + x^2 + v', initial = 0, initial_sd = 0.3 } | [sensors] | y = { reads = 'x', sd = 10 }"
        );
        Dataset data = Log(new double[300]);
        string message = Assert.Single(model.Filter(data).Warnings).Message;
        Assert.Matches(@"^'x\^2' in the rate of a .* from time [345]\d to 299.* Try --method unscented\.$", message);
        Assert.Empty(model.WithMethod(FilterMethod.Unscented).Filter(data).Warnings);
    }

    [Fact]
    public void One_gap_in_a_long_calm_log_is_found()
    {
        Model model = Pendulum(noise: 0.1);
        Dataset data = Simulated(model, 1000, 0.05);
        Assert.Empty(model.Filter(data).Warnings);

        Dataset cut = Dataset.From([.. data.Times.Select((time, row) => row < 500 ? time : time + 30)], ("side", data["side"]));
        Assert.Contains("time 55", model.WithParameter("pull", 0.5).Filter(cut).Warnings.Single().Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Smoothing_fitting_and_validating_warn_too()
    {
        Model model = Inline(
            $"[parameters] | s = {{ start = 0.3, min = 0 }} | {TwoWells.Replace("sd = 0.3", "sd = 's'", StringComparison.Ordinal)}"
        );
        Dataset data = Simulated(model, 30);
        Assert.Contains("approximation", model.Smooth(data).Warnings.Codes());
        Assert.Contains("approximation", model.Validate(data).Warnings.Codes());
        Assert.Contains("approximation", model.Fit(data, new() { Starts = 1 }).Warnings.Codes());
    }
}
