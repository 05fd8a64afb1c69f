namespace Kalmar.Benchmarks;

/// <summary>What averaging sensors and a search's gradient with its information cost, beside a likelihood of snapshots on the same irregular rows.</summary>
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
        (Model, Dataset) Make(bool averages)
        {
            Model model = Problems.Plant(States, averages: averages);
            return (model, Problems.Log(model, Rows.Irregular));
        }

        (snapshots, means) = (Make(false), Make(true));
        (seven, twenty) = (Problems.Fit(States, 7, Rows.Irregular), Problems.Fit(States, 20, Rows.Irregular));
    }

    [Benchmark(Baseline = true, OperationsPerInvoke = Problems.Count)]
    public double Snapshots() => snapshots.Model.LogLikelihood(snapshots.Data);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Averages() => means.Model.LogLikelihood(means.Data);

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Information7() => seven.At(seven.Problem.Starts, [.. Enumerable.Range(0, 7)])!.Value;

    [Benchmark(OperationsPerInvoke = Problems.Count)]
    public double Information20() => twenty.At(twenty.Problem.Starts, [.. Enumerable.Range(0, 20)])!.Value;
}
