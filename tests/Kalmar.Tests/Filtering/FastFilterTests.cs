namespace Kalmar.Tests;

/// <summary>The CI script runs these again with each vector width switched off.</summary>
public class FastFilterTests
{
    public static TheoryData<int> Mixtures => Seeds(60);

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void Fast_form_matches_the_careful_one_on_mixtures(int seed)
    {
        var mixture = new Mixture(seed, 900, isRegular: seed % 2 == 0);
        Model model = mixture.Model.WithSampling(seed % 5 == 0 ? (Sampling)(1 + seed % 2) : Sampling.Exact);
        Near(model.Filter(mixture.Data).LogLikelihood, model.LogLikelihood(mixture.Data), 1e-10);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    [InlineData(8)]
    [InlineData(11)]
    [InlineData(13)]
    [InlineData(19)]
    [InlineData(22)]
    public void Every_size_runs_fast_and_agrees_in_value_and_derivatives(int size)
    {
        Model model = Inline(
            "[parameters] | k = { start = 0.7 } | q = { start = 0.3 } | [inputs] | u = {} | [noises] | w = { intensity = \"q\" } | [states] | "
                + string.Join(
                    " | ",
                    Enumerable
                        .Range(0, size)
                        .Select(i =>
                            $"x{i} = {{ rate = \"k*({(i == 0 ? "u" : $"x{i - 1}")} - x{i}) + {i % 2 + 1}*w\", initial = 0, initial_sd = 1 }}"
                        )
                )
                + $" | [sensors] | y = {{ reads = \"x{size - 1} + u\", sd = 0.3 }} | z = {{ reads = \"x0\", sd = \"q\" }}"
        );
        foreach (
            Dataset data in (Dataset[])
                [
                    Simulated(model, 1200),
                    Simulated(model, 1200, jitter: 0.4),
                    Changed(Simulated(model, 1200), "y", (value, row) => row is 700 or 701 ? double.NaN : value),
                ]
        )
        {
            Dual[] symbols = model.Equations.Symbols<Dual>(Objective.Seeded([0.7, 0.3], [0, 1]));
            Near(Results(model, data, model.Symbols(), isCareful: true), Results(model, data, model.Symbols(), isCareful: false), 1e-10, 1);
            Near(Results(model, data, symbols, isCareful: true), Results(model, data, symbols, isCareful: false), 1e-9, 1);
        }
    }

    [Theory]
    [InlineData("x = { rate = \"v\", initial = 0, initial_sd = 1e9 } | v = { rate = \"w\", initial = 0, initial_sd = 1e9 }", "x", 1)]
    [InlineData("x = \"v\" | v = \"w\"", "x", 1e7)]
    [InlineData("x = \"v\" | v = \"9*x + w\"", "x", 8)]
    [InlineData("x = \"v\" | v = \"-1e4*x + w\"", "x + v", 1)]
    public void Lost_digits_are_noticed(string states, string reads, double gap)
    {
        Model model = Inline(
            $"[noises] | w = {{ intensity = 0.01 }} | [states] | {states} | [sensors] | y = {{ reads = \"{reads}\", sd = 0.1 }}"
        );
        var random = new Random(1);
        foreach (int gapAt in (int[])[300, 371, 372, 373])
        {
            double time = 0;
            double[] times = [.. Enumerable.Range(0, 800).Select(row => time += row == gapAt ? gap : 0.05 + 0.1 * random.NextDouble())];
            var data = Dataset.From(times, ("y", [.. times.Select((_, row) => row < 20 ? double.NaN : random.NextDouble() / 5)]));
            Near(model.Filter(data).LogLikelihood, model.LogLikelihood(data), 1e-10);
        }
    }

    [Fact]
    public void Coefficients_that_depend_on_inputs_follow_the_scalar_closed_form()
    {
        Model model = Inline(
            "[inputs] | u = {} | [noises] | w = { intensity = \"2 + sign(u)\" } | [states] | x = { rate = \"sign(u) - max(u, 0.5)*x + w\", initial = 0 } | [sensors] | y = { reads = \"u*x\", sd = \"1 + u^2\" }"
        );
        Dataset data = model
            .Simulate(new Schedule(0.5, 200) { Inputs = new Dictionary<string, Signal> { ["u"] = Signal.RandomNormal() } }.ToDataset(model))
            .Data;
        (double mean, double variance, double logLikelihood) = (0, 0, 0);
        foreach ((double u, double y) in data["u"].Zip(data["y"]))
        {
            (double spread, double error, double rate) = (u * u * variance + Math.Pow(1 + u * u, 2), y - u * mean, Math.Max(u, 0.5));
            double flow = Math.Exp(-rate / 2),
                gain = variance * u / spread;
            logLikelihood -= (Math.Log(Math.Tau * spread) + error * error / spread) / 2;
            (mean, variance) = (
                flow * (mean + gain * error) + Math.Sign(u) * (1 - flow) / rate,
                flow * flow * variance * (1 - gain * u) + (2 + Math.Sign(u)) * (1 - flow * flow) / (2 * rate)
            );
        }

        Near([logLikelihood, logLikelihood], [model.LogLikelihood(data), model.Filter(data).LogLikelihood], 1e-12);
    }

    [Fact]
    public void Steps_over_six_decades_are_interpolated_to_rounding()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 1 } | [states] | x = \"v - 0.01*x\" | v = \"w - 30*v\" | [sensors] | y = { reads = \"x\", sd = 0.01, average = \"interval\" }"
        );
        var random = new Random(2);
        double time = 0;
        Dataset data = model
            .Simulate(Dataset.From([.. Enumerable.Range(0, 6000).Select(_ => time += Math.Pow(10, 6 * random.NextDouble() - 4))]))
            .Data;
        Near(model.Filter(data).LogLikelihood, model.LogLikelihood(data), 1e-11);
    }

    [Fact]
    public void A_longer_log_allocates_no_more()
    {
        Model model = Parse(Lag);
        long Allocated(Dataset data) => LeastAllocated(() => model.LogLikelihood(data));
        Assert.InRange(Allocated(Simulated(model, 40_000, jitter: 0.3)), 0, Allocated(Simulated(model, 2000, jitter: 0.3)) + 2000);
    }

    private static List<double> Results<T>(Model model, Dataset data, T[] symbols, bool isCareful)
        where T : unmanaged, IScalar<T>
    {
        using var pass = new InnovationPass<T>(Timeline.Of(model, data), symbols, null, isCareful);
        List<double> results = [];
        while (pass.MoveNext())
            results.AddRange([.. pass.Innovations.Raw(), .. pass.Variances.Raw()]);
        Assert.Equal(isCareful ? 0 : Timeline.Of(model, data).Blocks.Length - 1, pass.FastBlocks);
        return results;
    }
}
