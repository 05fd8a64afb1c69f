namespace Kalmar.Benchmarks;

/// <summary>The time for each row of one log-likelihood.</summary>
public class Likelihood
{
    private Model model = null!;
    private Dataset data = null!;

    [Params(2, 3, 4, 5, 6, 7, 12, 13, 30)]
    public int States { get; set; }

    [ParamsAllValues]
    public Rows Rows { get; set; }

    [GlobalSetup]
    public void Prepare() => data = Problems.Log(model = Problems.Plant(States), Rows);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Row() => model.LogLikelihood(data);
}
