using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using static Kalmar.Tests.NoUTurnTests;

namespace Kalmar.Tests;

public class PosteriorTests
{
    private const string Sample =
        "[parameters] | mean = { start = 1 } | s = { start = 1, min = 0 } | variance = \"s^2\" | [sensors] | y = { reads = \"mean\", sd = \"s\" }";

    private static readonly double[] Values = [4.1, 5.3, 3.2, 6.6, 5.0, 4.4, 7.1, 3.9];

    private static Dataset Readings(params double[] values) => Dataset.From([.. values.Select((_, row) => (double)row)], ("y", values));

    private static Model With(string parameters, string reads, string sd = "1") =>
        Inline($"[parameters] | {parameters} | [sensors] | y = {{ reads = \"{reads}\", sd = \"{sd}\" }}");

    [Fact]
    public void Flat_priors_on_a_mean_and_an_sd_give_the_closed_forms()
    {
        Posterior posterior = Inline(Sample).Sample([Readings(Values[..3]), Readings(Values[3..])]);
        double squares = 7 * Values.Variance();

        // Flat in s itself, and not in its logarithm, costs one more degree of freedom.
        Follows(mean => StudentT.CDF(Values.Mean(), Math.Sqrt(squares / 6 / 8), 6, mean), posterior.Draws["mean"]);
        Follows(variance => 1 - ChiSquared.CDF(6, squares / variance), posterior.Draws["variance"]);
        Near(Math.Sqrt(squares / ChiSquared.InvCDF(6, 0.5)), posterior.Parameters["s"].Median, 0.04);
        Assert.True(posterior is { Converged: true, Warnings: [], Draws.Count: 4000 });
    }

    [Fact]
    public void A_nonlinear_decay_has_the_posterior_that_quadrature_gives()
    {
        double[] readings = [1.1, 0.4, 0.45, 0.1],
            grid = [.. Enumerable.Range(0, 2000).Select(k => (k + 0.5) / 200)];
        Model model = Inline(
            "[parameters] | k = { start = 1, prior = \"exponential(1)\" } | [states] | x = { rate = \"-k*x^2\", initial = 1 } | [sensors] | y = { reads = \"x\", sd = 0.15 }"
        );

        // x = 1/(1 + k·t)
        double[] masses = [.. grid.Select(k => Math.Exp(-k + readings.Select((y, t) => Normal.PDFLn(1 / (1 + k * t), 0.15, y)).Sum()))];
        double total = masses.Sum();
        Follows(k => masses.Take((int)(200 * k)).Sum() / total, model.Sample(Readings(readings), new() { Chains = 2 }).Draws["k"]);
    }

    [Theory]
    [InlineData("uniform(-2, 2*2.5)", 0.25, -0.25)]
    [InlineData("exponential(4)", 0.5, 0.173287)]
    [InlineData("gamma(3, 2)", 0.5, 1.337030)]
    [InlineData("gamma(0.5, 0.5)", 0.5, 0.454936)]
    [InlineData("beta(2, 1)", 0.25, 0.5)]
    [InlineData("beta(0.5, 0.5)", 0.25, 0.146447)]
    [InlineData("student(4, 1, 2)", 0.75, 2.481394)]
    [InlineData("lognormal(1, max(0.5, 0.1))", 0.5, Math.E)]
    public void A_parameter_that_the_data_does_not_touch_keeps_its_prior(string text, double share, double quantile)
    {
        Model model = With($"a = {{ start = 0.4, prior = \"{text}\" }}", "0");
        Prior prior = model.Fitted[0].Prior;
        Near(share, prior.Below(quantile), 1e-5);
        Near((prior.Below(0.4001) - prior.Below(0.3999)) / 2e-4, Math.Exp(prior.At(0.4).LogDensity), 1e-5);
        Near((prior.At(0.4001).LogDensity - prior.At(0.3999).LogDensity) / 2e-4, prior.At(0.4).Slope, 1e-5, 1);
        Follows(prior.Below, model.Sample(Readings(1)).Draws["a"]);
    }

    [Theory]
    [InlineData("start = 2, prior = \"beta(2, 2)\"", "between 0 and 1")]
    [InlineData("start = -1, prior = \"gamma(2, 2)\"", "above zero")]
    [InlineData("start = 1, prior = \"gamma(2)\"", "Expected gamma(shape, rate)")]
    [InlineData("start = 1, prior = \"exponential(0)\"", "the rate in the prior of a")]
    [InlineData("start = 1, prior = \"uniform(1, 1)\"", "below its high")]
    public void A_wrong_prior_is_refused(string keys, string part) =>
        Refused<BadInputException>(() => With($"a = {{ {keys} }}", "a"), ":2:", part);

    // Simulation-based calibration (Talts and others, 2018): a truth drawn from the prior has a uniform rank among its posterior's draws.
    [Fact]
    public void The_ranks_of_truths_drawn_from_the_prior_are_uniform()
    {
        const int Runs = 60;
        Model model = Inline(
            "[parameters] | k = { start = 1, prior = \"lognormal(-0.5, 0.5)\" } | s = { start = 1, prior = \"uniform(0.1, 1)\" } | [noises] | w = { intensity = 1 }"
                + " | [states] | x = { rate = \"w - k*x\", initial = \"stationary\" } | [sensors] | y = { reads = \"x\", sd = \"s\" }"
        );
        double[][] ranks = Workers.Map(
            Runs,
            run =>
            {
                var random = new RandomSource(7, run);
                Model truth = model
                    .WithParameter("k", Math.Exp(0.5 * random.Normal() - 0.5))
                    .WithParameter("s", 0.1 + 0.9 * random.Uniform());
                ParameterDraws draws = model
                    .Sample(
                        Simulated(truth, 6, seed: run),
                        new()
                        {
                            Chains = 1,
                            DrawsPerChain = 100,
                            Seed = run,
                        }
                    )
                    .Draws;
                return draws.Names.Select(name => draws[name].Average(value => value < truth.Parameters[name].Value ? 1.0 : 0)).ToArray();
            },
            null,
            default
        );

        // Kolmogorov's statistic passes 1.63/√n in one trial of a hundred.
        Assert.All([0, 1], index =>
            Assert.InRange(
                ranks.Select(run => run[index]).Order().Select((rank, k) => Math.Abs(rank - (k + 0.5) / Runs)).Max(),
                0,
                1.63 / Math.Sqrt(Runs)
            )
        );
    }

    [Theory]
    [InlineData("a = { start = 1 } | b = { start = 1 }", "a + b", "1", "to a and b,")]
    [InlineData("a = { start = 1, min = 0 } | b = { start = 1 }", "a + b", "1", "to a and b,")]
    [InlineData("a = { start = 1, min = 0 } | b = { start = 1, min = 0 }", "a/b", "1", "to a and b,")]
    [InlineData("a = { start = 1 } | idle = { start = 1 }", "a", "1", "to idle,")]
    [InlineData("a = { start = 1 } | idle = { start = 1, min = 0 }", "a", "1", "to idle,")]
    [InlineData("s = { start = 1, min = 0 } | tau = { start = 1, min = 0 }", "4 + 1/tau", "s", "to tau,")]
    [InlineData("tau = { start = 1, min = 0 }", "4 + 1/tau", "1", "to tau,")]
    public void An_improper_posterior_is_refused_by_name(string parameters, string reads, string sd, string names) =>
        Refused<NoAnswerException>(() => With(parameters, reads, sd).Sample(Readings(Values)), names, "prior");

    [Fact]
    public void A_posterior_that_lies_on_a_spike_is_refused_with_its_remedy()
    {
        Model model = Inline(
            "[parameters] | first = { start = 1 } | v = { start = -9, min = -50, max = 20 } | [noises] | w = { intensity = 1 }"
                + " | [states] | x = { rate = \"w\", initial = \"first\" } | [sensors] | y = { reads = \"x\", sd = \"exp(v)\" }"
        );
        Refused<NoAnswerException>(() => model.Sample(Readings(1, 1.5, 2.2, 2.6, 3.3, 3.7)), "first", "initial_sd");
    }

    [Fact]
    public void Two_readings_cannot_set_both_a_mean_and_an_sd() =>
        Refused<NoAnswerException>(() => Inline(Sample).Sample(Readings(1, 2)), "no proper posterior");

    [Theory]
    [InlineData("prior = \"normal(2, 1)\"", 1)]
    [InlineData("min = 0, max = 4", 1.1547)]
    public void One_prior_or_pair_of_bounds_makes_a_sum_proper(string keys, double sd)
    {
        Posterior posterior = With($"a = {{ start = 1, {keys} }} | b = {{ start = 1 }}", "a + b").Sample(Readings(Values));
        Near([Values.Mean() - 2, Math.Sqrt(sd * sd + 1.0 / 8)], [posterior.Parameters["b"].Mean, posterior.Parameters["b"].Sd], 0.06);
    }

    [Theory]
    [InlineData("min = -1e20, max = 1e20", 0, 1)]
    [InlineData("min = 0", 1e7, 1e-4)]
    public void Remote_bounds_and_many_digits_do_no_harm(string bounds, double level, double sd)
    {
        Model model = With(FormattableString.Invariant($"a = {{ start = {level + 1}, {bounds} }}"), "a", Words.Exact(sd));
        Posterior posterior = model.Sample(Readings([.. Values.Select(value => level + sd * value)]));
        Follows(value => Normal.CDF(Values.Mean(), 1 / Math.Sqrt(8), (value - level) / sd), posterior.Draws["a"]);
    }

    [Fact]
    public void Too_few_draws_and_walls_earn_warnings()
    {
        Posterior few = Inline(Sample).Sample(Readings(Values), new() { DrawsPerChain = 20 }),
            walled = With("a = { start = 1, prior = \"normal(0, 1)\" }", "5 + sqrt(a)/100").Sample(Readings(Values));
        Assert.False(few.Converged);
        Assert.Contains(few.Warnings, warning => warning.Code == "few-draws");
        Assert.Contains("no answer", walled.Warnings.Single(warning => warning.Code == "divergences").Message);
    }

    [Fact]
    public void A_seed_repeats_each_chain_however_many_run_beside_it()
    {
        IEnumerable<double> First(int chains, int seed) =>
            Inline(Sample)
                .Sample(
                    Readings(Values),
                    new()
                    {
                        Chains = chains,
                        DrawsPerChain = 30,
                        Seed = seed,
                    }
                )
                .Draws["s"]
                .Take(30);
        Assert.Equal(First(1, 5), First(4, 5));
        Assert.NotEqual(First(1, 5), First(1, 6));
    }
}
