using static Kalmar.Tests.Models;

namespace Kalmar.Tests;

public class UnscentedTests
{
    private const double None = double.NaN;

    [Theory]
    [InlineData(1, "")]
    [InlineData(1e5, "")]
    [InlineData(1, ", min = -100")]
    public void The_mean_of_a_square_follows_the_growing_variance(double speed, string bound)
    {
        // x is 1 at first, with mean exp(−k·t) and variance 1 − exp(−2k·t), so the mean of x² is 1 throughout.
        Estimates run = Unscented(
                FormattableString.Invariant(
                    $"[noises] | w = {{ intensity = {2 * speed} }} | [states] | x = {{ rate = '-{speed}*x + w', initial = 1{bound} }} | a = {{ rate = 'x^2', initial = 0 }} | [sensors] | y = {{ reads = 'x^2', sd = 1e9, average = 1 }}"
                )
            )
            .Filter(Log(None, None, 0));
        Near([0, 1, 2], run.States["a"].Mean, 1e-5);
        Near(1, run.Sensors["y"].Predicted[2], 1e-5);
    }

    [Fact]
    public void A_quadratic_of_many_states_has_its_exact_mean_and_variance()
    {
        // Five independent states with sd 2, where the usual weights would be negative.
        string states = string.Join(" | ", "abcde".Select(name => $"{name} = {{ rate = '0', initial = 1, initial_sd = 2 }}"));
        SensorEstimates y = Unscented($"[states] | {states} | [sensors] | y = {{ reads = 'a*b + c^2 + d^2 + e^2', sd = 0 }}")
            .Filter(Log(3))
            .Sensors["y"];
        Near(1 + 3 * 5, y.Predicted[0]);
        Near(Math.Sqrt(24 + 3 * 48), y.PredictedSd[0]);
    }

    [Fact]
    public void Perfectly_correlated_states_and_noise_that_grows_keep_their_moments()
    {
        // b = 2a always, so the covariance is singular. The mean of a² is exp(0.3·t).
        Estimates run = Unscented(
                "[noises] | w = { intensity = 0.3 } | [states] | a = { rate = 'a*w', initial = 1 } | b = { rate = '2*a*w', initial = 2 } | [sensors] | y = { reads = 'a*b', sd = 1 }"
            )
            .Filter(Log(None, None, None));
        Near([2, 2 * Math.Exp(0.3), 2 * Math.Exp(0.6)], run.Sensors["y"].Predicted, 1e-5);
    }

    [Theory]
    [InlineData("", "sd = 0.1, average = 0.7")]
    [InlineData("", "sd = 0")]
    [InlineData("", "sd = 0.1, limits = [-0.3, 0.3]")]
    [InlineData(" + if(time > 3.1 and time < 3.1001, 1e4, 0)", "sd = 0.1, average = 0.3")]
    public void A_linear_model_in_disguise_is_filtered_and_smoothed_as_by_tangents(string pulse, string sensor)
    {
        string Text(string one) =>
            $"[inputs] | u = {{ hold = 'impulse' }} | [noises] | w = {{ intensity = 0.2 }} | [states] | x = {{ rate = 'v*{one}{pulse}', initial = 1, initial_sd = 0.3 }} | v = {{ rate = '-x - v + 0.1*u*{one} + w', initial = 0 }} | z = 'x' | [sensors] | y = {{ reads = 'x*{one}', {sensor} }} | total = {{ reads = 'z', sd = 1 }}";
        Model plain = Inline(Text("1"));
        Dataset data = Simulated(plain, 20);
        (Estimates expected, Estimates actual) = (plain.Smooth(data), Unscented(Text("(sin(v)^2 + cos(v)^2)")).Smooth(data));

        Near(expected.LogLikelihood, actual.LogLikelihood, 1e-5, 1);
        foreach ((StateEstimates wanted, StateEstimates got) in expected.States.Zip(actual.States))
        {
            Near(wanted.Mean, got.Mean, 1e-5, 1);
            Near(wanted.Sd, got.Sd, 1e-5, 0.1);
        }

        Assert.DoesNotContain("approximation", actual.Warnings.Codes());
    }

    [Fact]
    public void A_bearing_across_its_cut_has_its_mean_at_the_cut()
    {
        SensorEstimates y = Unscented(
                "[states] | e = { rate = '0', initial = -10, initial_sd = 1 } | n = { rate = '0', initial = 0, initial_sd = 3 } | [sensors] | y = { reads = 'atan2(n, e)', sd = 0.01, wrap = '2*pi' }"
            )
            .Filter(Log(3))
            .Sensors["y"];
        Near(Math.PI, y.Predicted[0]);
        Near(0.28, y.PredictedSd[0], 0.03);
    }

    [Theory]
    [InlineData("sqrt(x)", "")]
    [InlineData("log(x)", "")]
    [InlineData("1/x", "")]
    [InlineData("asin(x)", "")]
    [InlineData("x^1.5", ", min = 0")]
    [InlineData("if(x < 5, sqrt(x), 0)", "")]
    public void Points_stay_where_a_term_has_a_value(string term, string bound)
    {
        Estimates run = Unscented(
                $"[states] | x = {{ rate = '0', initial = 0.5, initial_sd = 2{bound} }} | a = {{ rate = '{term}', initial = 0 }} | [sensors] | y = {{ reads = '{term}', sd = 1 }}"
            )
            .Filter(Log(None, None));
        Assert.InRange(run.Sensors["y"].Predicted[0], -2, 6);
        Assert.InRange(run.States["a"].Mean[1], -2, 6);
        Assert.InRange(run.States["a"].Sd[1], 0.5, 100);
    }

    [Fact]
    public void A_tank_that_runs_dry_keeps_its_variance_on_the_wall()
    {
        StateEstimates level = Unscented(
                "[noises] | w = { intensity = 1e-3 } | [states] | h = { rate = '-0.1 - sqrt(h) + w', initial = 1, initial_sd = 0.1, min = 0 } | [sensors] | y = { reads = 'h', sd = 1 }"
            )
            .Filter(Log(None, None, None, None, None))
            .States["h"];
        Assert.Equal(0, level.Mean[4]);
        Assert.True(level.Sd[4] > level.Sd[3] && level.Sd[3] > 0.02);
    }

    [Fact]
    public void A_heading_that_nothing_reads_only_spreads()
    {
        const int Rows = 100_000;
        Estimates run = Unscented(
                "[noises] | w = { intensity = 0.01 } | [states] | heading = { rate = 'w', initial = 0.5, initial_sd = 0.1 } | e = { rate = 'cos(heading)', initial = 0 } | [sensors] | y = { reads = 'e', sd = 1 }"
            )
            .Filter(Log([.. Enumerable.Repeat(None, Rows)]));
        Near(0.5, run.States["heading"].Mean[^1]);
        Near(Math.Sqrt(0.01 * Rows), run.States["heading"].Sd[^1], 1e-6);

        // No mean speed can be backwards or above the true one, and the track's doubt never shrinks.
        (IReadOnlyList<double> east, IReadOnlyList<double> sd) = (run.States["e"].Mean, run.States["e"].Sd);
        Assert.DoesNotContain(Enumerable.Range(1, Rows - 1), row =>
            east[row] - east[row - 1] is not (> 0 and < 1) || !(sd[row] > sd[row - 1])
        );
    }

    [Fact]
    public void A_fit_ends_at_the_top_of_the_unscented_likelihood()
    {
        Model model = Pendulum(noise: 0.5, sd: 0.2).WithMethod(FilterMethod.Unscented);
        Dataset data = Simulated(model, 60, 0.2);
        FitResult fit = model.Fit(data, new() { Starts = 1 });

        Assert.True(fit.Converged);
        Near(fit.Model.Filter(data).LogLikelihood, fit.LogLikelihood, 1e-7);
        Assert.True(Math.Abs(fit.Model.WithMethod(FilterMethod.Extended).LogLikelihood(data) - fit.LogLikelihood) > 1e-3);
        ParameterEstimate pull = fit.Parameters["pull"];
        double Fall(double side) =>
            fit.LogLikelihood - fit.Model.WithParameter("pull", pull.Estimate + 0.1 * side * pull.StandardError).LogLikelihood(data);
        Assert.True(Fall(1) > 0);
        Near(Fall(1), Fall(-1), 0.3);
    }

    [Fact]
    public void A_live_filter_matches_the_batch_and_is_saved_with_its_method()
    {
        Model extended = Pendulum(noise: 0.5, sd: 0.2),
            model = extended.WithMethod(FilterMethod.Unscented);
        Dataset data = Simulated(model, 30, 0.2);
        var live = new LiveFilter(model);
        foreach ((int row, double time) in data.Times.Index())
        {
            live = row == 20 ? LiveFilter.Resume(model, live.Save()) : live;
            live.AdvanceTo(time);
            live.Observe("side", data["side"][row]);
        }

        Near(model.Filter(data).LogLikelihood, live.LogLikelihood);
        Refused<BadInputException>(() => LiveFilter.Resume(extended, live.Save()), "'unscented'");
        Refused<BadInputException>(() => LiveFilter.Resume(model, new LiveFilter(extended).Save()), "'extended'");
        Assert.DoesNotContain("method", new LiveFilter(extended).Save(), StringComparison.Ordinal);
    }

    private static Model Unscented(string text) => Inline(text).WithMethod(FilterMethod.Unscented);
}
