namespace Kalmar.Benchmarks;

/// <summary>What averaging sensors and exact gradients cost, beside a likelihood of snapshots on the same irregular rows.</summary>
public class Extras
{
    private (Model Model, Dataset Data) snapshots;
    private (Model Model, Dataset Data) means;
    private Objective seven = null!;
    private Objective twenty = null!;

    [Params(2, 4, 6, 12)]
    public int States { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        (Model, Dataset) Make(int parameters, bool averages)
        {
            Model model = Problems.Plant(States, parameters, averages);
            return (model, Problems.Log(model, Rows.Irregular));
        }

        static Objective Of((Model Model, Dataset Data) problem) => new(new(problem.Model, [problem.Data], new(), null, default));
        (snapshots, means, seven, twenty) = (Make(0, false), Make(0, true), Of(Make(7, false)), Of(Make(20, false)));
    }

    [Benchmark(Baseline = true, OperationsPerInvoke = Problems.Count)]
    public double Snapshots() => snapshots.Model.LogLikelihood(snapshots.Data);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Averages() => means.Model.LogLikelihood(means.Data);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Gradient7() => seven.At(seven.Problem.Starts, [.. Enumerable.Range(0, 7)])!.Value;

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Gradient20() => twenty.At(twenty.Problem.Starts, [.. Enumerable.Range(0, 20)])!.Value;
}
