namespace Kalmar.Tests;

public class ClimbTests
{
    private static readonly double[] Times = [.. Enumerable.Range(0, 20).Select(row => (double)row)];

    // The first sensor fixes a·b + c² and the second a·c, while the third would have a below zero.
    [Fact]
    public void A_ridge_that_rises_towards_a_bound_is_followed_to_its_end_in_few_steps()
    {
        Model model = Inline(
            "[parameters] | a = { start = 1, min = 0 } | b = { start = 1, min = 0 } | c = { start = 1, min = 0 } | [states] | x = { rate = \"0\", initial = 0 }"
                + " | [sensors] | y = { reads = \"x + a*b + c^2\", sd = 1e-4 } | z = { reads = \"x + c - a\", sd = 1e-4 } | w = { reads = \"x + a\", sd = 3 }"
        );
        var passes = new Passes();
        var objective = new Objective(
            new(model, [Dataset.From(Times, ("y", Level(5)), ("z", Level(1)), ("w", Level(-1)))], new(), passes, default)
        );
        (Evaluation top, _) = new TrustRegion(objective).Climb(objective.At(objective.Problem.Starts, [0, 1, 2]));

        double highest = Times.Length * (-1.5 * Math.Log(Math.Tau) - Math.Log(1e-4 * 1e-4 * 3) - 0.5 / 9);
        Assert.InRange(highest - top.Value, 0, 1e-5);
        Assert.InRange(passes.Count, 1, 150);
    }

    [Fact]
    public void A_search_ends_at_a_kink_and_says_so()
    {
        Model model = Inline(
            "[parameters] | a = { start = 1 } | b = { start = 1 } | [states] | x = { rate = \"0\", initial = \"a^2 - 2\" }"
                + " | [sensors] | y = { reads = \"sqrt(abs(x))\", sd = 1 } | z = { reads = \"b\", sd = 1 }"
        );
        FitResult fit = model.Fit(Dataset.From(Times, ("y", Level(-1)), ("z", Level(2))));

        Assert.False(fit.Converged);
        Assert.Contains("has a kink here", Assert.Single(fit.Warnings, warning => warning.Code == "not-converged").Message);
        Assert.DoesNotContain(fit.Warnings, warning => warning.Code == "unidentifiable");
        Near(Math.Sqrt(2), fit.Parameters["a"].Estimate);
    }

    [Fact]
    public void A_search_that_heads_for_a_known_peak_ends_early_and_one_that_does_not_goes_on()
    {
        Model model = Inline(
            "[parameters] | a = { start = 1 } | s = { start = 1, min = 0 } | [states] | x = { rate = \"0\", initial = 0 } | [sensors] | y = { reads = \"x + a^2\", sd = \"s\" }"
        );
        Dataset data = Dataset.From(Times, ("y", [.. Times.Select(time => 4 + Math.Cos(Math.PI * time) / 10)]));
        (Summit End, int Passes) Search(double start, Summit known)
        {
            var passes = new Passes();
            return (GlobalSearch.From(new(model, [data], new(), passes, default), [start, 1], known), passes.Count);
        }

        Summit peak = Search(1, null).End;
        Assert.Same(peak.Point, Search(5, peak).End.Point);
        Assert.True(Search(5, peak).Passes < Search(5, null).Passes);
        Near([-2, 0.1], Search(-5, peak).End.Point.Values, 1e-4);
    }

    private static double[] Level(double value) => [.. Times.Select(_ => value)];

    private sealed class Passes : IProgress<FitProgress>
    {
        public int Count { get; private set; }

        public void Report(FitProgress value) => Count++;
    }
}
