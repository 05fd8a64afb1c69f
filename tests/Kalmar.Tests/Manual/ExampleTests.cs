using Kalmar.Examples;

namespace Kalmar.Tests;

/// <summary>The expected values are the publications', or where those hold a misprint, ones computed independently in high precision.</summary>
public class ExampleTests
{
    [Fact]
    public void Spring_mass_and_damper()
    {
        Dictionary<string, double[]> numbers = Run("spring-mass-damper");
        Near([0.9996, 0.09979, -0.007983, 0.9956, 9.986e-5, 0.001996, 1e-4], [.. numbers["F"], .. numbers["G"], .. numbers["R"]], 2e-4);
        Near([0.0013e-6, 0.0199e-6, 0.0199e-6, 0.3983e-6], numbers["Q"], 5e-5, 1e-6);
        Near([.. numbers["Q"], .. numbers["G"]], [.. numbers["Van Loan's Q"], .. numbers["G by inverse"]]);
        Assert.True(numbers["worst"][0] > 1);
    }

    [Fact]
    public void The_five_equations()
    {
        Dictionary<string, double[]> numbers = Run("five-equations");
        Near([.. numbers["fast batch"], .. numbers["slow batch"]], [.. numbers["fast posterior"], .. numbers["slow posterior"]]);

        // Q₁₁ = q·∫h², for the impulse response h = (e^at − e^bt)/(a − b).
        (double a, double b) = ((-5 + Math.Sqrt(21)) / 2, (-5 - Math.Sqrt(21)) / 2);
        static double Integral(double rate) => (Math.Exp(rate) - 1) / rate;
        Near(0.01 * (Integral(2 * a) - 2 * Integral(a + b) + Integral(2 * b)) / 21, numbers["Q 1"][0]);
    }

    [Fact]
    public void The_best_period()
    {
        Dictionary<string, double[]> numbers = Run("best-period");
        Near([22.6276, 1.4142, 5.2699, 13.8858], [.. numbers["stationary"], .. numbers["gain"]], 3e-5);
        Near([0.021079540020, 0.055543375933, 0.055543375933, 0.313662035773], numbers["covariance"], 1e-10);
        Near(
            [0.02107961, 2.0000014, 0.179701, 0.0334843, 0],
            [.. numbers["sampled"], .. numbers["raw"], .. numbers["best"], .. numbers["least"], .. numbers["warnings"]],
            3e-6
        );
    }

    [Fact]
    public void Disturbance_models()
    {
        Dictionary<string, double[]> numbers = Run("disturbances");
        Near([9 / 4.0 * 1e-4 / 4, 9 / 4.0 * 1e-3 / 2, 9 / 4.0 * 1e-3 / 2, 9 / 4.0 * 1e-2], numbers["held Q"]);
        Assert.InRange(numbers["friction"][0], 0, 4);
        Assert.InRange(numbers["quick"][0] / numbers["slow"][0], 0, 0.5);
        Assert.InRange(numbers["filtered"][0] / numbers["predicted"][0], 0, 0.9);
        Assert.InRange(numbers["velocity"][0] / numbers["differenced"][0], 0, 0.3);
        Assert.InRange(numbers["tilt"][0] / numbers["complementary"][0], 0, 0.8);

        // Coulomb friction fitted directly. The plant that made the log is stepped by the example itself.
        Assert.Equal([0], numbers["doubts"]);
        foreach ((string name, double truth) in ((string, double)[])[("dry", 20), ("k", 110), ("s", 0.01)])
        {
            Near(0, numbers[$"fitted {name}"][0] - truth, 3, numbers[$"se {name}"][0]);
            Assert.InRange(numbers[$"se {name}"][0] / truth, 0, 0.04);
        }

        Assert.All(["v1", "v2", "friction"], name =>
            Assert.InRange(numbers[$"modelled {name}"][0] / numbers[$"tracked {name}"][0], 0, 0.5)
        );
    }

    [Fact]
    public void Integrated_samples()
    {
        Dictionary<string, double[]> numbers = Run("integrated-samples");
        Near([0.6057, 0.7397, 1.1665, 2.578, 0.586], [.. numbers["H"], .. numbers["D"], .. numbers["S"]], 1e-3);
        Near([1.013541, 0.272309, 1.281517, 0.239600], [.. numbers["gain"], .. numbers["simplistic gain"]], 2e-6);
        double[] published = [0.057, 0.090, 0.082];
        foreach (int design in (int[])[0, 1, 2])
        {
            Near(published[design], numbers[$"{design} exact se b1"][0], 0.25);
            Near(0, numbers[$"{design} exact b1"][0] - 0.254, 3 / Math.Sqrt(12), published[design]);
            Assert.All(["simplistic", "simplistic, shifted"], method =>
                Assert.True(Math.Abs(numbers[$"{design} {method} b1"][0] - 0.254) > 2 * published[design])
            );
        }

        Near([0.05, 0.05], [.. numbers["2 exact, by likelihood se k1"], .. numbers["2 exact, by likelihood se k2"]], 0.1);
    }

    [Fact]
    public void Carbon_dioxide() => Near([-953.42835], Run("co2")["log-likelihood"], 1e-8);

    [Fact]
    public void Each_starter_is_written_out_and_its_fit_finds_the_truth()
    {
        Run("starters");
        using var scratch = new Scratch();
        Assert.Equal(
            Starters.Truths.Keys.Append("co2").Order(),
            scratch.Run("new").Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(' ')[0])
        );
        foreach ((string name, Dictionary<string, double> truth) in Starters.Truths)
        {
            scratch.Run($"new {name} @{name}").Succeeded();
            Ran fit = scratch.Run($"fit @{name}/model.toml @{name}/data.csv --json").Succeeded();
            Assert.Equal("", fit.Errors);
            Assert.All(truth, pair =>
                Near(
                    0,
                    (double)fit.Json["parameters"][pair.Key]["estimate"] - pair.Value,
                    3,
                    (double)fit.Json["parameters"][pair.Key]["se"]
                )
            );
            Assert.Contains("exists already", scratch.Run($"new co2 @{name}").Errors);
        }
    }

    private static Dictionary<string, double[]> Run(string name)
    {
        var tutorial = new Tutorial(Path.Join(Root, "examples", name)) { Repeats = 12 };
        Tutorial.All[name](tutorial);
        string page = tutorial.Page();
        Assert.All(tutorial.Tables.Values.Concat(tutorial.Pictures.Keys.Select(picture => $"({picture}.png)")), part =>
            Assert.Contains(part, page)
        );
        Assert.All(tutorial.Pictures.Values, figure => Drawn(figure));
        return tutorial.Numbers;
    }
}
