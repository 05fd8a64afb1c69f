using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using static Kalmar.Tests.Models;

namespace Kalmar.Tests;

public class ParticleTests
{
    private const double None = double.NaN;

    [Theory]
    [InlineData("initial = 1, initial_sd = 0.5", "reads = 'x', sd = 0.3")]
    [InlineData("initial = 'unknown'", "reads = 'x + held', sd = 0.2")]
    [InlineData("initial = 1", "reads = 'x + v', average = 'interval'")]
    [InlineData("initial = 1", "reads = 'x + v + 0.3*w', sd = 0.3, average = 1.2")]
    [InlineData("initial = 9, initial_sd = 0.5", "reads = 'x', sd = 0.3, wrap = 6")]
    public void A_linear_model_gets_the_exact_answer_within_the_stated_error(string start, string sensor)
    {
        Model model = Inline(
            $"[inputs] | u = {{ hold = 'linear' }} | kick = {{ hold = 'impulse' }} | [noises] | w = {{ intensity = 0.3 }} | v = {{ intensity = 0.04 }} | held = {{ shape = 'held', sd = 0.2 }} | [states] | x = {{ rate = 'u - x + 0.2*kick + w', {start} }} | [sensors] | y = {{ {sensor} }}"
        );
        Dataset data = Simulated(model, 25, seed: 2);
        (Estimates exact, Estimates drawn) = (model.Filter(data), model.WithParticles(10_000).Filter(data));

        Assert.Equal(exact.Readings, drawn.Readings);
        Assert.InRange(drawn.LogLikelihoodError.Value, 0.01, 0.2);
        Assert.InRange((drawn.LogLikelihood - exact.LogLikelihood) / drawn.LogLikelihoodError.Value, -4, 4);
        (StateEstimates wanted, StateEstimates got) = (exact.States["x"], drawn.States["x"]);
        double Off(Func<int, double> error) => Enumerable.Range(1, 24).Select(row => error(row) / wanted.Sd[row]).RootMeanSquare();
        Assert.InRange(Off(row => got.Mean[row] - wanted.Mean[row]), 0, 0.05);
        Assert.InRange(Off(row => got.Sd[row] - wanted.Sd[row]), 0, 0.04);
        Assert.InRange(Off(row => got.Upper[row] - wanted.Mean[row] - 1.96 * wanted.Sd[row]), 0, 0.15);
        Near(exact.Sensors["y"].Residual(20), drawn.Sensors["y"].Residual(20), 0.06, 1);
    }

    [Fact]
    public void The_stated_error_is_the_spread_from_seed_to_seed()
    {
        Model model = Inline(TwoWells);
        Dataset data = Simulated(model, 10);
        Estimates[] runs = [.. Enumerable.Range(1, 100).Select(seed => model.WithParticles(512, seed).Filter(data))];
        Assert.InRange(
            runs.Select(run => run.LogLikelihood).StandardDeviation() / runs.Select(run => run.LogLikelihoodError.Value).RootMeanSquare(),
            0.75,
            1.35
        );
    }

    [Fact]
    public void Noise_that_grows_with_the_state_makes_it_lognormal()
    {
        Estimates run = Particles(
            "[noises] | w = { intensity = 0.25 } | [quantities] | l = 'log(x)' | [states] | x = { rate = 'x*w', initial = 1 } | [sensors] | y = { reads = 'x', sd = 1 }",
            None,
            None
        );
        Near(1, run.States["x"].Mean[1], 0.01);
        Near(Math.Exp(-0.125 - 1.96 * 0.5), run.States["x"].Lower[1], 0.03);
        Near(Math.Exp(-0.125 + 1.96 * 0.5), run.States["x"].Upper[1], 0.03);
        Near(0.5, run.Quantities["l"].Sd[1], 0.02);
    }

    [Theory]
    [InlineData("rate = 'w', initial = 0, min = 0", 0.797885, 0.602810)] // the size of a standard normal
    [InlineData("rate = '-5*sign(x) + w', initial = 0", 0, 0.141421)] // Laplace's distribution
    [InlineData("rate = 'if(time > 0.3 and time < 0.3001, 1e4, 0) + w', initial = 0", 1, 1)]
    [InlineData("rate = '1e6*(2 - x^3)', initial = 1, initial_sd = 0.1", 1.259921, 0)]
    public void Walls_jumps_pulses_and_stiffness_give_their_known_distributions(string state, double mean, double sd)
    {
        StateEstimates x = Inline(
                $"[noises] | w = {{ intensity = 1 }} | [states] | x = {{ {state} }} | [sensors] | y = {{ reads = 'x', sd = 1 }}"
            )
            .WithParticles(sd > 0 ? 10_000 : 256)
            .Filter(Log(None, None))
            .States["x"];
        Assert.InRange(x.Mean[1] - mean, -0.04 * sd - 1e-5, 0.04 * sd + 1e-5);
        Assert.InRange(x.Sd[1], 0.95 * sd, 1.05 * sd + 1e-5);
    }

    [Fact]
    public void The_draws_are_standard_normal_out_to_the_tail()
    {
        var draws = new double[1_000_000];
        Ziggurat.Fill(new(1), draws);
        Assert.All((double[])[-3.9, -2, -0.1, 0.5, 1, 3, 3.9], x =>
        {
            double expected = draws.Length * Normal.CDF(0, 1, x);
            Assert.InRange((draws.Count(draw => draw < x) - expected) / Math.Sqrt(expected * Normal.CDF(0, 1, -x)), -4, 4);
        });
    }

    [Fact]
    public void A_reading_at_a_limit_counts_by_its_chance()
    {
        Estimates run = Particles(
            "[states] | x = { rate = '0', initial = 0, initial_sd = 0.8 } | [sensors] | y = { reads = 'x', sd = 0.6, limits = [-1, 1] }",
            1
        );
        Near(Math.Log(Normal.CDF(0, 1, -1)), run.LogLikelihood, 0.02);
        Near(0.64 * Normal.PDF(0, 1, 1) / Normal.CDF(0, 1, -1), run.States["x"].Mean[0], 0.02);
        Assert.Equal((ReadingUse.AtLimit, None), (run.Sensors["y"].Use[0], run.Sensors["y"].Residual(0)));
    }

    [Fact]
    public void A_seed_gives_the_same_bits_however_the_blocks_are_shared_out()
    {
        Model model = Inline(TwoWells);
        Dataset data = Simulated(model, 4);
        double[] runs = new double[4];
        Parallel.For(0, runs.Length, run => runs[run] = model.WithParticles(4096, seed: run == 0 ? 8 : 7).LogLikelihood(data));
        Assert.Equal([runs[1], runs[1]], runs[2..]);
        Assert.NotEqual(runs[0], runs[1]);
    }

    [Fact]
    public void A_true_model_with_two_wells_passes_validation()
    {
        Model model = Inline(TwoWells);
        Validation validation = model.WithParticles(1000).Validate(Simulated(model, 150, seed: 2), horizon: 0.5);
        Assert.True(validation.Passed, validation.Verdict);
        Near(validation.Sensors["y"].OneStepError, validation.Sensors["y"].HorizonError, 0.05);
        Assert.InRange(validation.Sensors["y"].OpenLoopError / validation.Sensors["y"].OneStepError, 1, 1.5);
    }

    [Fact]
    public void Trouble_is_named()
    {
        static string Text(string start, string sensor) => $"[states] | x = {{ rate = '0'{start} }} | [sensors] | y = {{ {sensor} }}";
        const string Known = ", initial = 3, initial_sd = 1";

        Refused<BadInputException>(() => Particles(Text(Known, "reads = 'x', sd = 0"), 3), "y is an exact sensor");
        Refused<BadInputException>(() => Particles(Text("", "reads = 'x', sd = 1"), None), "never pin down that of x");
        Refused<NoAnswerException>(() => Particles(Text(Known, "reads = 'sqrt(x - 2)', sd = 1"), 1), "'sqrt(x - 2)'");
        Refused<BadInputException>(() => Inline(TwoWells).WithParticles().Smooth(Log(1)), "unscented");
        Refused<BadInputException>(() => Inline(TwoWells).WithParticles(3), "from 100");
        Assert.Equal(["particles-lost"], Particles(Text(Known, "reads = 'sqrt(x)', sd = 1"), 1).Warnings.Codes());
        Assert.Equal(["collapse"], Particles(Text(Known, "reads = 'x', sd = 1e-4"), 3).Warnings.Codes());
    }

    [Fact]
    public void The_command_line_takes_the_method()
    {
        using var scratch = new Scratch();
        scratch.Write("m.toml", TwoWells.Replace(" | ", "\n", StringComparison.Ordinal));
        const string Rows = "t,y\n0,1.6\n1,0.2\n2,0.1\n";
        scratch.Write("d.csv", Rows);

        const string Filter = "filter @m.toml @d.csv --method particle --particles 500 --seed 3";
        Assert.StartsWith("t,x,x_sd,x_lower,x_upper,y,", scratch.Run($"{Filter} --out -").Succeeded().Output, StringComparison.Ordinal);
        Assert.InRange((double)scratch.Run($"{Filter} --json").Succeeded().Json["log_likelihood_error"], 0.01, 1);
        Assert.Contains("for filter and validate", scratch.Run("fit @m.toml @d.csv --method particle").Errors, StringComparison.Ordinal);
        Assert.Contains("for --method particle", scratch.Run("filter @m.toml @d.csv --particles 500").Errors, StringComparison.Ordinal);
        Assert.StartsWith(
            (string)scratch.Run("filter @m.toml @d.csv --method unscented --json").Succeeded().Json["warnings"][0]["message"],
            (string)scratch.Run("filter @m.toml - --method unscented --json", Rows).Succeeded().Json["warnings"][0]["message"],
            StringComparison.Ordinal
        );
    }

    private static Estimates Particles(string text, params double[] readings) => Inline(text).WithParticles(40_000).Filter(Log(readings));
}
