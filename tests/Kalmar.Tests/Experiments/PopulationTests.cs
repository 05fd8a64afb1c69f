using MathNet.Numerics.Distributions;

namespace Kalmar.Tests;

public class PopulationTests
{
    // One-way analysis of variance, whose likelihood and estimates have closed forms.
    internal const string Levels =
        "[data] | experiment = 'unit' | [parameters] | mean = { start = 0 } | scatter = { start = 1 } | s = { start = 1 } | level = { each = 'normal(mean, scatter)' } | [sensors] | y = { reads = 'level', sd = 's' }";

    private const string Doses = """
        [parameters]
        typical = { start = 0.3, min = 0 }
        power = { start = 0.75 }
        scatter = { start = 0.4 }
        s = { start = 0.1 }
        rate = { each = "lognormal(log(typical) + power*log(weight), scatter)" }
        volume = { each = "lognormal(0.2*log(rate), 0.3)" }
        [inputs]
        dose = { hold = "impulse" }
        weight = {}
        [noises]
        w = { intensity = 0.002 }
        [states]
        x = { rate = "dose - rate*x + w", initial = 0 }
        [sensors]
        y = { reads = "x/volume", sd = "s", average = 0.5 }
        """;

    private static readonly double[][] Groups =
    [
        [1.2, 0.7, 1.5],
        [2.9, 3.4, 2.6],
        [0.1, -0.6, 0.4],
        [1.9, 2.4, 1.6],
        [1.1, 1.8, 1.0],
    ];

    [Fact]
    public void Balanced_groups_give_the_analysis_of_variance()
    {
        FitResult fit = Inline(Levels).Fit(Logs(Groups));
        double mean = Groups.Average(group => group.Average()),
            within = Groups.Sum(group => group.Sum(y => Math.Pow(y - group.Average(), 2))) / 10,
            ofMeans = Groups.Average(group => Math.Pow(group.Average() - mean, 2)),
            between = ofMeans - within / 3;
        Assert.True(fit.Converged);
        Near([mean, Math.Sqrt(between), Math.Sqrt(within)], fit.Parameters.Select(parameter => parameter.Estimate), 1e-4);
        Near(-7.5 * (Math.Log(Math.Tau) + 1) - 5 * Math.Log(within) - 2.5 * Math.Log(3 * ofMeans), fit.LogLikelihood, 1e-8);
        Near(Math.Sqrt(ofMeans / 5), fit.Parameters["mean"].StandardError, 0.01);

        // The mean's interval is Student's on the five group means.
        Near(StudentT.InvCDF(0, 1, 4, 0.975) * Math.Sqrt(ofMeans / 4), fit.Parameters["mean"].Upper - mean, 0.01);
        double weight = between / ofMeans;
        Near(
            Groups.Select(group => mean + weight * (group.Average() - mean)),
            fit.Experiments.Select(own => own.Parameters["level"].Estimate),
            1e-4
        );
        Assert.All(fit.Experiments, own => Assert.InRange(own.Parameters["level"].StandardError / Math.Sqrt(weight * within / 3), 1, 1.1));
        Near(6 - 2 * fit.LogLikelihood, fit.Aic);
    }

    [Fact]
    public void Free_values_give_the_group_means_and_count_as_parameters_beyond_the_limit()
    {
        var random = new RandomSource(1);
        double[][] groups = [.. Enumerable.Range(0, 250).Select(group => new[] { group + random.Normal(), group + random.Normal() })];
        FitResult fit = Inline(
                "[parameters] | s = { start = 2 } | level = { start = 0, each = true } | twice = '2*level' | [sensors] | y = { reads = 'level', sd = 's' }"
            )
            .Fit(Logs(groups));
        double sd = Math.Sqrt(groups.Sum(group => Math.Pow(group[0] - group[1], 2) / 2) / 500);
        Near([sd], fit.Parameters.Select(parameter => parameter.Estimate), 1e-4);
        Near(groups.Select(group => group.Sum()), fit.Experiments.Select(own => own.Parameters["twice"].Estimate), 1e-6, 1e3);
        Near(sd * Math.Sqrt(2), fit.Experiments["7"].Parameters["twice"].StandardError, 1e-3);
        Near(2 * 251 - 2 * fit.LogLikelihood, fit.Aic);

        // The estimate of s is too small by √2, which its interval allows for.
        Assert.InRange(1, fit.Parameters["s"].Lower, fit.Parameters["s"].Upper);
    }

    [Fact]
    public void Free_gains_match_one_fit_with_a_gain_for_each_log()
    {
        Model own = Parse(Lag.Replace("start = 2", "start = 2, each = true", StringComparison.Ordinal));
        Dataset[] logs = [Simulated(Parse(Lag), 60), Simulated(Parse(Lag).WithParameter("gain", 3), 60, seed: 2)];
        Model both = Parse(
            Lag.Replace("[inputs]", "other = { start = 2 }\n[inputs]\nsecond = {}", StringComparison.Ordinal)
                .Replace("gain*u", "if(second > 0, other, gain)*u", StringComparison.Ordinal)
        );
        FitResult fit = own.Fit(logs),
            plain = both.Fit([
                .. logs.Select(
                    (log, k) => Dataset.From(log.Times, ("u", log["u"]), ("y", log["y"]), ("second", [.. log.Times.Select(_ => (double)k)]))
                ),
            ]);
        Near(plain.LogLikelihood, fit.LogLikelihood, 1e-7);
        foreach (
            (ParameterEstimate expected, ParameterEstimate actual) in new[]
            {
                (plain.Parameters["tau"], fit.Parameters["tau"]),
                (plain.Parameters["other"], fit.Experiments["2"].Parameters["gain"]),
            }
        )
        {
            Near(expected.Estimate, actual.Estimate, 1e-4);
            Near(expected.StandardError, actual.StandardError, 0.01);
        }

        Near(fit.LogLikelihood, fit.Data.Sum(log => fit.Model.LogLikelihood(log)));
    }

    [Theory]
    [InlineData("rate*x", 1e-3)]
    [InlineData("rate*x/(1 + x^2)", 5e-3)]
    public void The_gradient_is_that_of_the_value(string outflow, double share)
    {
        Model model = Parse(Doses.Replace("rate*x", outflow, StringComparison.Ordinal));
        var objective = new Objective(new(model, Dosed(model, 3), new(), null, default));
        double[] values = objective.Problem.Starts;
        Evaluation point = objective.At(values, objective.Problem.Searched);
        foreach (int index in point.Free)
        {
            double step = 0.02 / Math.Sqrt(point.Information[index, index]);
            double At(double change) => objective.At(values.With(index, values[index] + change), []).Value;
            Near(
                0,
                (8 * (At(step) - At(-step)) - At(2 * step) + At(-2 * step)) / (12 * step) - point.Gradient[index],
                share,
                Math.Sqrt(point.Information[index, index])
            );
        }
    }

    [Fact]
    public void The_value_is_near_the_integral_over_the_population()
    {
        Model model = Parse(Doses);
        Dataset log = Dosed(model, 1)[0];
        Model plain = model.InExperiment(log);
        double[] scores = [.. Enumerable.Range(-40, 81).Select(k => k / 10.0)];
        double integral = scores.Sum(first =>
            scores.Sum(second =>
            {
                double rate = 0.3 * Math.Pow(log["weight"][0], 0.75) * Math.Exp(0.4 * first);
                Real[] symbols = plain.Equations.Symbols<Real>([
                    .. new[] { 0.3, 0.75, 0.4, 0.1, rate, Math.Pow(rate, 0.2) * Math.Exp(0.3 * second) }.Select(Real.From),
                ]);
                using var pass = new InnovationPass<Real>(Timeline.Of(plain, log), symbols, null, true);
                var sum = default(LikelihoodSum);
                while (pass.MoveNext())
                    sum.Add(pass.Innovations.Raw(), pass.Variances.Raw());
                return Math.Exp(sum.LogLikelihood) * Normal.PDF(0, 1, first) * Normal.PDF(0, 1, second) / 100;
            })
        );
        var problem = new FitProblem(model, [log], new(), null, default);
        Near(0, Math.Log(integral) - new Objective(problem).At(problem.Starts, []).Value, 0.02, 1);
    }

    [Fact]
    public void Covariates_and_both_kinds_of_own_value_are_recovered()
    {
        Model model = Parse(
            Doses.Replace(
                "volume = { each = \"lognormal(0.2*log(rate), 0.3)\" }",
                "volume = { start = 1, min = 0, each = true }",
                StringComparison.Ordinal
            )
        );
        FitResult fit = model.Fit(Dosed(model, 16));
        Assert.True(fit.Converged);
        Assert.All(fit.Parameters, parameter =>
            Near(0, parameter.Estimate - model.Parameters[parameter.Name].Value, 3, parameter.StandardError)
        );
        Assert.InRange(fit.Experiments.Count(own => own.Parameters["volume"] is { Lower: < 1, Upper: > 1 }), 13, 16);
        Refused<BadInputException>(() => model.Discretize(1), "median of rate depends on weight");
    }

    [Fact]
    public void A_scatter_of_zero_is_on_its_bound()
    {
        FitResult fit = Inline(Levels)
            .Fit(
                Logs([
                    [1, 2, 3],
                    [3.1, 1, 2],
                    [2, 2.9, 1],
                ])
            );
        Assert.True(fit.Converged && fit.Parameters["scatter"] is { AtBound: true, Estimate: 0 });
        Assert.Contains("differ no more than their noise", Assert.Single(fit.Warnings, warning => warning.Code == "at-bound").Message);
        Assert.All(fit.Experiments, own => Near(2, own.Parameters["level"].Estimate, 1e-4));
    }

    [Fact]
    public void An_experiment_without_readings_or_an_answer_is_named()
    {
        Dataset[] logs = Logs([.. Groups, [double.NaN]]);
        FitResult fit = Inline(Levels).Fit(logs);
        Assert.Contains("experiment '6'", Assert.Single(fit.Warnings).Message);
        Near(fit.Parameters["mean"].Estimate, fit.Experiments["6"].Parameters["level"].Estimate);
        Near(Inline(Levels).Fit(logs[..5]).LogLikelihood, fit.LogLikelihood);

        fit = Inline(Levels.Replace("each = 'normal(mean, scatter)'", "start = 1, each = true", StringComparison.Ordinal))
            .WithFixed("mean")
            .WithFixed("scatter")
            .Fit(logs);
        Assert.Contains("level in the experiment '6'", Assert.Single(fit.Warnings, warning => warning.Code == "unidentifiable").Message);

        Model rooted = Inline(
            "[parameters] | k = { start = 1, each = true } | [inputs] | u = {} | [sensors] | y = { reads = 'k*sqrt(u)', sd = 1 }"
        );
        Refused<BadInputException>(
            () =>
                rooted.Fit([
                    Dataset.From([0], ("u", [1.0]), ("y", [1.0])),
                    Dataset.From([0], ("u", [-1.0]), ("y", [1.0])).WithLabel("odd"),
                ]),
            "'odd'"
        );
    }

    [Fact]
    public void Profiles_and_robust_fits_take_populations()
    {
        FitResult fit = Inline(Levels).Fit(Logs(Groups), new() { Profile = true });
        double ofMeans = 5 * Math.Pow(fit.Parameters["mean"].StandardError, 2);
        Near(
            fit.ProfileFall,
            2.5 * Math.Log(1 + Math.Pow(fit.Parameters["mean"].Upper - fit.Parameters["mean"].Estimate, 2) / ofMeans),
            0.02
        );

        Model model = Inline(Levels).WithParameter("s", 0.2);
        Dataset[] logs = [.. model.SimulateEach(new Schedule(1, 29).ToExperiments(model, 6)).Select(simulation => simulation.Data)];
        logs[2] = Changed(logs[2], "y", (y, row) => row == 9 ? y + 5 : y).WithLabel("3");
        Outlier wild = Assert.Single(model.Fit(logs, new() { Robust = true }).Outliers);
        Assert.Equal((2, 9), (wild.Experiment, wild.Row));
    }

    [Fact]
    public void A_study_draws_the_population_anew_and_its_intervals_hold()
    {
        Model model = Inline(Levels).WithParameter("s", 0.5);
        Study study = model.Study(new Schedule(1, 2).ToExperiments(model, 8), 60);
        Assert.Equal(["mean", "scatter", "s"], study.Parameters.Names);
        Near(Math.Sqrt((1 + 0.25 / 3) / 8), study.Parameters["mean"].Sd, 0.2);
        Assert.All(study.Parameters, parameter => Assert.InRange(parameter.Coverage, 0.86, 1));
    }

    [Fact]
    public void The_posterior_is_that_of_quadrature()
    {
        // With a flat mean and a known s, both the mean and the levels integrate out in closed form (Gelman and others, section 5.4).
        Model model = Inline(
            Levels
                .Replace("scatter = { start = 1 }", "scatter = { start = 1, prior = 'exponential(1)' }", StringComparison.Ordinal)
                .Replace("s = { start = 1 }", "s = 1.2", StringComparison.Ordinal)
        );
        Posterior posterior = model.Sample(Logs(Groups), new() { Chains = 1, DrawsPerChain = 1200 });
        double mean = Groups.Average(group => group.Average()),
            squares = Groups.Sum(group => Math.Pow(group.Average() - mean, 2));
        double Expected(Func<double, double> of) =>
            Enumerable
                .Range(0, 2000)
                .Select(k => (k + 0.5) / 100)
                .Sum(scatter =>
                    of(scatter) * Math.Exp(-scatter - squares / 2 / (scatter * scatter + 0.48)) / Math.Pow(scatter * scatter + 0.48, 2)
                );
        Near(Expected(scatter => scatter) / Expected(_ => 1), posterior.Parameters["scatter"].Mean, 0.08);
        ParameterPosterior level = posterior.Experiments["2"].Parameters["level"];
        Near(
            Expected(scatter => mean + scatter * scatter / (scatter * scatter + 0.48) * (Groups[1].Average() - mean)) / Expected(_ => 1),
            level.Mean,
            0.04
        );
        Assert.True(level.EffectiveDraws > 300 && posterior.Divergences < 10);
        Near(level.Mean, posterior.Draws["level.2"].Average());
    }

    [Fact]
    public void Free_values_are_sampled_under_their_prior_or_refused_without_one()
    {
        const string Free =
            "[parameters] | level = { start = 1, each = true, prior = 'gamma(2, 1)' } | [sensors] | y = { reads = 'level', sd = 1 }";
        Dataset[] logs = Logs([
            [0.2],
            [double.NaN],
        ]);
        Posterior posterior = Inline(Free).Sample(logs, new() { Chains = 1, DrawsPerChain = 2000 });
        double Expected(int power) =>
            Enumerable
                .Range(0, 1000)
                .Select(k => (k + 0.5) / 100)
                .Sum(level => Math.Pow(level, power) * Gamma.PDF(2, 1, level) * Normal.PDF(level, 1, 0.2));
        Near([Expected(1) / Expected(0), 2], posterior.Experiments.Select(own => own.Parameters["level"].Mean), 0.08);
        Refused<NoAnswerException>(
            () => Inline(Free.Replace("prior = 'gamma(2, 1)'", "min = 0", StringComparison.Ordinal)).Sample(logs),
            "no proper posterior",
            "experiment '2'"
        );
    }

    [Fact]
    public void Draws_from_a_fit_have_the_errors_of_its_own_values()
    {
        FitResult fit = Inline(Levels).Fit(Logs(Groups));
        ParameterDraws draws = fit.DrawParameters(600);
        ParameterEstimate level = fit.Experiments["1"].Parameters["level"];
        Near(level.Estimate, MathNet.Numerics.Statistics.Statistics.Median(draws["level.1"]), 0.04);
        Near(draws["level.1"].Average(), fit.Model.Smooth(fit.Data[0], new() { Draws = draws }).Sensors["y"].Predicted[0]);
        Near(level.StandardError, MathNet.Numerics.Statistics.Statistics.StandardDeviation(draws["level.1"]), 0.25);
    }

    private static Dataset[] Logs(double[][] groups) =>
        [.. groups.Select(group => Dataset.From([.. group.Select((_, row) => (double)row)], ("y", group)))];

    private static Dataset[] Dosed(Model model, int count) =>
        [
            .. model
                .SimulateEach([
                    .. Enumerable
                        .Range(1, count)
                        .Select(unit =>
                            Dataset
                                .From(
                                    [0, 1, 2, 4, 6, 7, 9],
                                    ("dose", [2, 0, 0, 0, 1, 0, 0]),
                                    ("weight", [.. Enumerable.Repeat(0.5 + unit % 4, 7)])
                                )
                                .WithLabel($"{unit}")
                        ),
                ])
                .Select(simulation => simulation.Data),
        ];
}
