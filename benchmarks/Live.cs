namespace Kalmar.Benchmarks;

/// <summary>One irregular step of a control loop: mark a row, set the input, take two readings, read one of four states.</summary>
[MemoryDiagnoser]
public class Live
{
    private readonly LiveFilter filter = new(Problems.Plant(4));
    private readonly Random random = new(1);

    [Benchmark]
    public double Step()
    {
        filter.MarkRow(filter.Time + 0.05 + 0.4 * random.NextDouble());
        filter.SetInput("u", random.NextDouble());
        filter.Observe("y0", random.NextDouble());
        filter.Observe("y1", random.NextDouble());
        return filter.GetState("x0").Mean;
    }
}
