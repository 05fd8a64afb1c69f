using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Kalmar.Tests;

public class FitTests
{
    private const string Sample =
        "[parameters] | mean = { start = 1 } | s = { start = 1, min = 0 } | variance = \"s^2\" | [sensors] | y = { reads = \"mean\", sd = \"s\" }";

    private static readonly double[] Values = [4.1, 5.3, 3.2, 6.6, 5.0, 4.4, 7.1, 3.9, 5.5, 4.8];

    private static Dataset Draws(double scale = 1) =>
        Dataset.From([.. Values.Select((_, row) => (double)row)], ("y", [.. Values.Select(value => value * scale)]));

    [Theory]
    [InlineData(Criterion.Likelihood, Sampling.Exact, 0.0)]
    [InlineData(Criterion.Likelihood, Sampling.Exact, 0.4)]
    [InlineData(Criterion.Likelihood, Sampling.Simplistic, 0.4)]
    [InlineData(Criterion.PredictionError, Sampling.Snapshot, 0.0)]
    public void The_gradient_matches_finite_differences_in_more_parameters_than_fill_a_register(
        Criterion criterion,
        Sampling sampling,
        double jitter
    )
    {
        Model model = Inline(
            "[parameters] | a = { start = 0.6, prior = \"lognormal(0, 1)\" } | b = { start = 1.2, prior = \"normal(1, 2)\" } | c = { start = 0.5 } | q = { start = 0.3 } | r = { start = 0.2 } | x0 = { start = 1 } | tau = { start = 2 } | p = { start = 3 } | h = { start = 0.4 }"
                + " | k = \"exp(a)^c\" | [inputs] | u = { hold = \"linear\", delay = 0.2 } | [noises] | w = { intensity = \"q\" } | d = { shape = \"periodic\", period = \"p\", intensity = \"q*r\", time_constant = \"tau\" } | f = { shape = \"held\", sd = \"h\" }"
                + " | [states] | x = { rate = \"v\", initial = \"x0\", initial_sd = \"r\" } | v = \"b*u - k*x - c*v + w + f\" | [sensors] | y = { reads = \"x + d + r*w\", average = 0.7 } | z = { reads = \"tanh(b)*v + a*u\", sd = \"sqrt(r)\" }"
        );
        Dataset data = Simulated(model, 700, jitter: jitter);
        var objective = new Objective(new(model.WithSampling(sampling), [data], new() { Criterion = criterion }, null, default));
        double[] start = objective.Problem.Starts;
        double At(int index, double step) => objective.At([.. start.Select((value, i) => i == index ? value + step : value)], []).Value;

        Near(
            start.Select((_, i) => (8 * (At(i, 1e-4) - At(i, -1e-4)) - At(i, 2e-4) + At(i, -2e-4)) / 12e-4).ToArray(),
            objective.At(start, [.. Enumerable.Range(0, 9)]).Gradient,
            1e-7,
            1
        );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e-12)]
    [InlineData(1e12)]
    [InlineData(1e7)]
    [InlineData(1e30)]
    [InlineData(1e-30)]
    public void A_normal_sample_gives_the_closed_forms_at_any_scale(double scale)
    {
        FitResult fit = Inline(Sample).Fit(Draws(scale));
        double sd = Values.PopulationStandardDeviation() * scale;

        Assert.True(fit.Converged);
        Near([Values.Mean() * scale, sd, sd * sd], fit.Parameters.Select(parameter => parameter.Estimate), 1e-4);
        Near(
            [sd / Math.Sqrt(10), sd / Math.Sqrt(20), sd * sd * Math.Sqrt(0.2)],
            fit.Parameters.Select(parameter => parameter.StandardError),
            1e-3
        );
        Near(10 * sd * sd / ChiSquared.InvCDF(9, 0.975), fit.Parameters["variance"].Lower, 1e-3);
        Near(4 + 10 * (Math.Log(Math.Tau * sd * sd) + 1), fit.Aic, 1e-8);
        Near(fit.Aic - 4 + 2 * Math.Log(10), fit.Bic);
        Near(0, fit.Correlation("mean", "s"), 1e-3, 1);
    }

    [Fact]
    public void A_profile_interval_matches_the_closed_form_and_is_open_where_the_data_sets_no_limit()
    {
        ParameterEstimate mean = Inline(Sample).Fit(Draws(), new() { Profile = true }).Parameters["mean"];
        double half = Values.StandardDeviation() / Math.Sqrt(10) * StudentT.InvCDF(0, 1, 9, 0.975);
        Near([Values.Mean() - half, Values.Mean() + half], [mean.Lower, mean.Upper], 3e-4);

        ParameterEstimate size = Inline(
                "[parameters] | size = { start = 1, min = 0 } | [sensors] | y = { reads = \"4.9 + 1/size\", sd = 1 }"
            )
            .Fit(Draws(), new() { Profile = true })
            .Parameters["size"];
        Near(1 / (Values.Mean() - 4.9 + 1.959964 / Math.Sqrt(10)), size.Lower, 2e-3);
        Assert.Equal(double.PositiveInfinity, size.Upper);
    }

    [Fact]
    public void A_fit_with_nothing_to_fit_says_so()
    {
        Model model = Parse(Lag).Parameters.Names.Aggregate(Parse(Lag), (sofar, name) => sofar.WithFixed(name));
        Assert.Equal("nothing-fitted", Assert.Single(model.Fit(Simulated(model, 100)).Warnings).Code);
    }

    [Fact]
    public void A_normal_prior_gives_the_conjugate_posterior()
    {
        ParameterEstimate mean = Inline(
                "[parameters] | mean = { start = 0, prior = \"normal(2, 0.5)\" } | [sensors] | y = { reads = \"mean\", sd = 1 }"
            )
            .Fit(Draws())
            .Parameters["mean"];
        Near([(Values.Sum() + 8) / 14, 1 / Math.Sqrt(14)], [mean.Estimate, mean.StandardError], 1e-5);
    }

    [Fact]
    public void Prediction_error_is_ordinary_least_squares()
    {
        FitResult fit = Inline(Sample).WithFixed("s").Fit(Draws(), new() { Criterion = Criterion.PredictionError });
        Near(
            [Values.Mean(), Values.PopulationStandardDeviation() / Math.Sqrt(10)],
            [fit.Parameters[0].Estimate, fit.Parameters[0].StandardError],
            1e-4
        );
    }

    [Theory]
    [InlineData(1000, 1000, 1000, 1000)]
    [InlineData(0.001, 0.001, 0.001, 0.001)]
    [InlineData(1000, -0.001, 0.001, 1000)]
    [InlineData(0.001, 1000, 1000, 0.001)]
    [InlineData(1, 0, 0, 0)]
    public void Starts_wrong_by_a_thousand_or_on_a_bound_reach_the_same_optimum(double tau, double gain, double q, double s)
    {
        Model model = Parse(Lag);
        Dataset data = Simulated(model, 400, jitter: 0.3);
        FitResult fit = model
            .WithParameters(
                new Dictionary<string, double>
                {
                    ["tau"] = 3 * tau,
                    ["gain"] = 2 * gain,
                    ["q"] = 0.05 * q,
                    ["s"] = 0.2 * s,
                }
            )
            .Fit(data);
        Assert.True(fit.Converged);
        Near(model.Fit(data).LogLikelihood, fit.LogLikelihood, 1e-6);
    }

    [Fact]
    public void Parameters_that_only_matter_as_a_product_are_named_and_the_rest_keep_their_errors()
    {
        Dataset data = Simulated(Parse(Lag), 400);
        FitResult plain = Parse(Lag).Fit(data);
        FitResult fit = Parse(
                Lag.Replace(
                    "gain = { start = 2 }",
                    "a = { start = 2 }\nb = { start = 1 }\nidle = { start = 1 }\ngain = \"a*b\"",
                    StringComparison.Ordinal
                )
            )
            .Fit(data);

        Assert.True(fit.Converged);
        Assert.All(["a", "b", "idle"], name => Assert.True(double.IsNaN(fit.Parameters[name].StandardError)));
        Assert.All(["tau", "gain", "q", "s"], name => Near(plain.Parameters[name].StandardError, fit.Parameters[name].StandardError, 2e-3));
        Assert.Contains(fit.Warnings, warning =>
            warning.Code == "unidentifiable" && warning.Message.Contains("a and b:", StringComparison.Ordinal)
        );
        Assert.Contains(fit.Warnings, warning => warning.Message.StartsWith("idle has no effect", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("min = 0, max = 3", 3)]
    [InlineData("max = 3", 3)]
    [InlineData("min = 6", 6)]
    public void A_parameter_on_its_bound_is_flagged_and_the_others_are_fitted_given_it(string bounds, double bound)
    {
        FitResult fit = Inline(Sample.Replace("{ start = 1 }", $"{{ start = {(bound == 3 ? 1 : 9)}, {bounds} }}", StringComparison.Ordinal))
            .Fit(Draws());
        Assert.True(
            fit is { Converged: true, Parameters: [{ AtBound: true, StandardError: double.NaN }, ..], Warnings: [{ Code: "at-bound" }] }
        );
        Near(
            [bound, Values.Select(value => value - bound).RootMeanSquare()],
            [fit.Parameters[0].Estimate, fit.Parameters[1].Estimate],
            1e-4
        );
    }

    [Fact]
    public void A_likelihood_without_a_maximum_is_not_called_converged()
    {
        FitResult fit = Inline(Sample).Fit(Dataset.From([0, 1, 2], ("y", [5, 5, 5])));
        Assert.False(fit.Converged);
        Assert.Contains(fit.Warnings, warning => warning.Code == "not-converged");
    }

    [Fact]
    public void Many_starts_list_distinct_optima_and_repeat_by_seed()
    {
        Model model = Inline("[parameters] | a = { start = -1, prior = \"normal(9, 3)\" } | [sensors] | y = { reads = \"a^2\", sd = 1 }");
        FitResult fit = model.Fit(Draws(), new() { Starts = 20, Seed = 3 });
        Assert.InRange(fit.Parameters[0].Estimate, 2.2, 2.3);
        Assert.Equal(20, fit.Optima.Sum(optimum => optimum.Searches));
        Assert.InRange(fit.Optima[1].Values["a"], -2.3, -2.2);
        Assert.Equal(
            fit.Optima.Select(optimum => optimum.Searches),
            model.Fit(Draws(), new() { Starts = 20, Seed = 3 }).Optima.Select(optimum => optimum.Searches)
        );
    }

    [Fact]
    public void A_rough_start_in_the_wrong_basin_still_finds_the_best_optimum()
    {
        Model model = Inline(
            "[parameters] | a = { start = 1e-4, min = 0, prior = \"lognormal(1, 2)\" } | [sensors] | y = { reads = \"5.5 - (log(a) + 1)^2\", sd = 1 }"
        );
        Assert.InRange(Math.Log(model.WithParameter("a", 1e4).Fit(Draws()).Parameters[0].Estimate), -2, -1);
    }

    [Fact]
    public void Experiments_add_their_likelihoods_and_a_failing_group_stops_no_other()
    {
        Model model = Parse(Lag);
        Dataset first = Simulated(model, 100),
            second = Simulated(model, 80, seed: 2);
        FitResult fit = model.Fit([first, second]);
        Near(fit.Model.LogLikelihood(first) + fit.Model.LogLikelihood(second), fit.LogLikelihood);
        Assert.Equal(178, fit.Readings);

        NamedList<GroupFit> groups = model.FitEach([("one", first), ("tiny", Dataset.From([0], ("u", [1]), ("y", [1]))), ("two", second)]);
        Assert.Contains("no reading is left", groups["tiny"].Error.Message);
        Assert.Equal(model.Fit(second).LogLikelihood, groups["two"].Fit.LogLikelihood);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Wild_readings_move_the_plain_fit_but_not_the_robust_one(int seed)
    {
        Model model = Parse(Lag);
        Dataset clean = Simulated(model, 1000, seed: seed);
        var random = new Random(seed);
        int[] wild = [.. Enumerable.Range(0, 1000).OrderBy(row => row == seed - 1 ? -1 : random.Next()).Take(20).Order()];
        Dataset dirty = Changed(clean, "y", (value, row) =>
            wild.Contains(row) ? value + 0.2 * (20 + 80 * random.NextDouble()) * (random.Next(2) * 2 - 1) : value
        );
        FitResult expected = model.Fit(clean),
            robust = model.Fit(dirty, new() { Robust = true });
        double Shift(FitResult fit) =>
            expected.Parameters.Max(parameter =>
                Math.Abs(fit.Parameters[parameter.Name].Estimate - parameter.Estimate) / parameter.StandardError
            );

        Assert.InRange(Shift(robust), 0, 1);
        Assert.True(Shift(model.Fit(dirty)) > 30);
        Assert.Equal(wild, robust.Outliers.Select(outlier => outlier.Row));
        Near(expected.Model.Smooth(clean).States[0].Mean, robust.Model.Smooth(robust.Data[0]).States[0].Mean, 0.4, 1);
        Near(expected.LogLikelihood, model.Fit(clean, new() { Robust = true }).LogLikelihood, 1e-8);
    }

    [Fact]
    public void A_fit_can_be_cancelled()
    {
        Model model = Parse(Lag);
        Assert.ThrowsAny<OperationCanceledException>(() =>
            model.Fit(Simulated(model, 50), new() { Starts = 4 }, null, new(canceled: true))
        );
    }
}
