using System.Text.RegularExpressions;

namespace Kalmar.Tests;

/// <summary>The gradient by the backward pass, beside forward derivatives and finite differences.</summary>
public class AdjointTests
{
    private const int Parameters = 16;

    public static TheoryData<int> Mixtures => Seeds(40);

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void It_matches_forward_derivatives_on_mixtures(int seed)
    {
        var mixture = new Mixture(seed, 700, isRegular: seed % 4 == 0);
        Model model = WithParameters(mixture).WithSampling(seed % 5 < 2 ? (Sampling)(1 + seed % 2) : Sampling.Exact);
        AssertAgrees(model, seed % 4 == 1 ? Jittered(mixture.Data, seed) : mixture.Data);
    }

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void It_matches_them_where_the_covariance_repeats(int seed)
    {
        var mixture = new Mixture(seed, 1900, isRegular: true);
        AssertAgrees(WithParameters(mixture), mixture.Data);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.001)]
    [InlineData(0.5)]
    public void It_matches_them_where_the_covariance_repeats_but_its_derivative_still_grows(double rate)
    {
        Model model = Inline(
            FormattableString.Invariant($"[parameters] | k = {{ start = {rate} }} | q = {{ start = 0 }} | [inputs] | u = {{}}")
                + " | [noises] | w = { intensity = \"q\" } | [states] | x = { rate = \"u - k*x + w\", initial = 0 } | [sensors] | y = { reads = \"x\", sd = 0.1 }"
        );
        AssertAgrees(model, Simulated(model, 3000));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    [InlineData(7)]
    [InlineData(11)]
    [InlineData(13)]
    [InlineData(19)]
    public void It_matches_them_at_every_size(int size)
    {
        Model model = Chain(size);
        AssertAgrees(model, Simulated(model, 500, jitter: 0.2));
        AssertAgrees(model, Changed(Simulated(model, 1500), "y", (value, row) => row is 900 or 901 ? double.NaN : value));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(7)]
    [InlineData(14)]
    public void The_objective_gives_the_slopes_of_finite_differences(int seed)
    {
        var mixture = new Mixture(seed, 1500);
        var objective = new Objective(new(WithParameters(mixture), [Jittered(mixture.Data, seed)], new(), null, default));
        double[] start = objective.Problem.Starts;
        double At(int index, double step) => objective.At(start.With(index, start[index] + step), []).Value;
        double[] expected = [.. start.Select((_, i) => (8 * (At(i, 1e-3) - At(i, -1e-3)) - At(i, 2e-3) + At(i, -2e-3)) / 12e-3)];

        Evaluation point = objective.SlopeAt(start, Matrices.Range(start.Length));
        Near(expected, point.Gradient, 1e-7, 1 + expected.Max(Math.Abs) / 100);
        Near(At(0, 0), point.Value, 1e-12);
    }

    [Theory]
    [InlineData("x = { rate = \"v\", initial = 0, initial_sd = 1e9 } | v = { rate = \"w - k*v\", initial = 0, initial_sd = 1e9 }", 1)]
    [InlineData("x = \"k*v\" | v = \"w\"", 1e7)]
    [InlineData("x = \"v\" | v = \"9*k*x + w\"", 8)]
    public void It_begins_after_the_last_block_that_loses_digits(string states, double gap)
    {
        Model model = Inline(
            $"[parameters] | k = {{ start = 1 }} | q = {{ start = 0.01 }} | [noises] | w = {{ intensity = \"q\" }} | [states] | {states} | [sensors] | y = {{ reads = \"x\", sd = 0.1 }}"
        );
        var random = new Random(1);
        double time = 0;
        double[] times = [.. Enumerable.Range(0, 1200).Select(row => time += row == 300 ? gap : 0.05 + 0.1 * random.NextDouble())];
        var data = Dataset.From(times, ("y", [.. times.Select((_, row) => row < 20 ? double.NaN : random.NextDouble() / 5)]));
        Assert.InRange(AssertAgrees(model, data), gap > 1 ? 300 : 1, 600);
    }

    [Theory]
    [InlineData("u = {}", "intensity = 1", "k*u*x", "sd = 1")]
    [InlineData("u = {}", "intensity = 1", "k*x", "sd = \"k + u^2\"")]
    [InlineData("u = {}", "shape = \"held\", sd = \"k + u^2\"", "k*x", "sd = 1")]
    [InlineData("u = { delay = \"k\" }", "intensity = 1", "x", "sd = 1")]
    [InlineData("u = {}", "intensity = 1", "k*x", "sd = 1, limits = [-1, 1]")]
    [InlineData("u = {}", "intensity = 1", "k*x^3", "sd = 1")]
    public void What_it_does_not_cover_gets_forward_derivatives(string input, string noise, string loss, string sensor)
    {
        // Enough states and rows that the backward pass would be chosen.
        Model model = Inline(
            $"[parameters] | k = {{ start = 0.4, min = 0, max = 1 }} | [inputs] | {input} | [noises] | w = {{ {noise} }} | [states] | x = {{ rate = \"u - x - {loss} + w\", initial = 0 }}"
                + $" | a = {{ rate = \"x - a\", initial = 0 }} | b = {{ rate = \"a - b\", initial = 0 }} | [sensors] | y = {{ reads = \"b\", {sensor} }}"
        );
        var objective = new Objective(new(model, [Simulated(model, 1500, jitter: 0.3)], new(), null, default));
        Assert.Equal(objective.At([0.5], [0]).Gradient, objective.SlopeAt([0.5], [0]).Gradient);
    }

    [Theory]
    [InlineData(1e4)]
    [InlineData(1e9)]
    public void Readings_far_from_zero_cost_no_more_digits_than_a_search_allows_for(double level)
    {
        Model model = Inline(
            FormattableString.Invariant($"[parameters] | k = {{ start = 0.5 }} | q = {{ start = 0.1 }} | level = {{ start = {level} }}")
                + " | [noises] | w = { intensity = \"q\" } | [states] | x = \"k*(level - x) + w\" | a = \"x - a\" | b = \"k*(a - b)\" | [sensors] | y = { reads = \"b\", sd = 0.01 }"
        );
        var objective = new Objective(new(model, [Simulated(model, 4000, jitter: 0.3)], new(), null, default));
        (Evaluation forward, Evaluation backward) = (
            objective.At([0.5, 0.1, level], [0, 1, 2]),
            objective.SlopeAt([0.5, 0.1, level], [0, 1, 2])
        );
        Assert.NotEqual(forward.Gradient, backward.Gradient);
        for (int k = 0; k < 3; k++)
            Assert.InRange(
                Math.Abs(forward.Gradient[k] - backward.Gradient[k]) / Math.Sqrt(forward.Information[k, k]),
                0,
                forward.Rounding
            );
    }

    [Fact]
    public void It_is_chosen_for_long_logs_and_many_parameters()
    {
        Model model = Chain(3);
        bool IsChosen(int rows, double jitter, int chunks)
        {
            var timeline = Timeline.Of(model, Simulated(model, rows, jitter: jitter));
            using var pass = new InnovationPass<Dual>(timeline, model.Equations.Symbols<Dual>(Objective.Seeded([1, 1, 1], [0])));
            using var backward = AdjointPass.IfCheaper(timeline, [.. Enumerable.Repeat(pass, chunks)], default);
            return backward is not null;
        }

        Assert.Equal(
            [true, false, false, true],
            [IsChosen(3000, 0.3, 1), IsChosen(30, 0.3, 2), IsChosen(3000, 0, 1), IsChosen(3000, 0, 2)]
        );
    }

    /// <summary>Checks the backward pass's share of the value and the gradient, and gives the number of readings before it.</summary>
    private static int AssertAgrees(Model model, Dataset data)
    {
        var timeline = Timeline.Of(model, data);
        double[] values = new FitProblem(model, [data], new(), null, default).Starts;
        List<InnovationPass<Dual>> passes =
        [
            .. Matrices
                .Range(values.Length)
                .Chunk(Dual.Partials)
                .Select(chunk => new InnovationPass<Dual>(timeline, model.Equations.Symbols<Dual>(Objective.Seeded(values, chunk)))),
        ];
        using var backward = new AdjointPass(timeline, passes, default);
        (LikelihoodSum likelihood, Dual[] gradient, int next) = (default, null, 0);
        while (gradient is null && passes.TrueForAll(pass => pass.MoveNext()))
            gradient = backward.TryFinish(++next, ref likelihood);
        Assert.NotNull(gradient);

        foreach ((InnovationPass<Dual> pass, Dual actual) in passes.Zip(gradient))
        {
            Dual expected = RestOf(pass);
            double[] slopes = [.. Enumerable.Range(0, Dual.Partials).Select(expected.Partial)];
            Near(expected.Value, likelihood.LogLikelihood, 1e-11);
            Near(slopes, Enumerable.Range(0, Dual.Partials).Select(actual.Partial), 1e-9, 1 + slopes.Max(Math.Abs) / 100);
            pass.Dispose();
        }

        return timeline.Blocks[next].FirstReading;
    }

    // −½·Σ (log 2πs + e²/s)
    private static Dual RestOf(InnovationPass<Dual> pass)
    {
        Dual sum = default;
        while (pass.MoveNext())
        {
            foreach ((Dual error, Dual variance) in pass.Innovations.ToArray().Zip(pass.Variances.ToArray()))
                sum -= (Dual.Chain(variance, Math.Log(Math.Tau * variance.Value), 1 / variance.Value) + error * error / variance) * 0.5;
        }

        return sum;
    }

    /// <summary>The mixture with its coefficients, noises and starts multiplied by parameters, each in turn.</summary>
    private static Model WithParameters(Mixture mixture)
    {
        int used = 0;
        string Next() => $"p{used++ % Parameters}";
        string text = Regex.Replace(mixture.Toml, @"(?<=\d)(\*| \+)", match => $"*{Next()}{match.Value}");
        text = Regex.Replace(text, @"(?<=(sd|intensity|initial|time_constant) = )[-\d.]+", match => $"\"{match.Value}*{Next()}\"");
        return Parse(
            $"[parameters]\n{string.Concat(Enumerable.Range(0, Math.Min(used, Parameters)).Select(k => $"p{k} = {{ start = 1 }}\n"))}{text}"
        );
    }

    private static Dataset Jittered(Dataset data, int seed)
    {
        var random = new Random(seed);
        double shift = 0;
        return Dataset.From(
            [.. data.Times.Select(time => time + (shift += 0.05 + 0.1 * random.NextDouble()))],
            data.Names.Select(name => (name, data[name]))
        );
    }

    private static Model Chain(int size) =>
        Inline(
            "[parameters] | k = { start = 0.7 } | q = { start = 0.3 } | c = { start = 1.5 } | [inputs] | u = {} | [noises] | w = { intensity = \"q\" } | [states] | "
                + string.Join(
                    " | ",
                    Enumerable
                        .Range(0, size)
                        .Select(i =>
                            $"x{i} = {{ rate = \"k*({(i == 0 ? "u" : $"x{i - 1}")} - x{i}) + w\", initial = \"c\", initial_sd = \"k\" }}"
                        )
                )
                + $" | [sensors] | y = {{ reads = \"c*x{size - 1} + k*u + q\", sd = 0.3 }} | z = {{ reads = \"x0\", sd = \"q\" }}"
        );
}
