namespace Kalmar.Benchmarks;

/// <summary>What the gradient alone costs, as sampling and the Hessian ask for it, beside one likelihood of the same plant.</summary>
public class Gradient
{
    private Model model = null!;
    private Dataset data = null!;
    private Objective seven = null!;
    private Objective eight = null!;
    private Objective fifty = null!;

    [Params(2, 4, 6, 12)]
    public int States { get; set; }

    [Params(Rows.Regular, Rows.Gaps, Rows.Irregular)]
    public Rows Rows { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        data = Problems.Log(model = Problems.Plant(States), Rows);
        (seven, eight, fifty) = (Problems.Fit(States, 7, Rows), Problems.Fit(States, 8, Rows), Problems.Fit(States, 50, Rows));
    }

    [Benchmark(Baseline = true, OperationsPerInvoke = Problems.Count)]
    public double Likelihood() => model.LogLikelihood(data);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double In7() => Slope(seven);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double In8() => Slope(eight);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double In50() => Slope(fifty);

    private static double Slope(Objective objective) =>
        objective.SlopeAt(objective.Problem.Starts, Matrices.Range(objective.Problem.Starts.Length))!.Gradient[0];
}
