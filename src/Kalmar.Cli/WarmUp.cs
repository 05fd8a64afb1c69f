namespace Kalmar.Cli;

/// <summary>A short fit spends most of its time compiling generic code, which a spare core can do while the files are read.</summary>
internal static class WarmUp
{
    public static void Begin(string[] arguments)
    {
        if (arguments is ["fit" or "compare", ..] && Environment.ProcessorCount > 1)
            _ = Task.Factory.StartNew(FitSomething, TaskCreationOptions.LongRunning);
    }

    private static void FitSomething()
    {
        var model = Model.From(
            new()
            {
                Parameters = [new("rate", 1) { IsFitted = true, Min = 0 }],
                Noises = [new("w") { Intensity = 1 }],
                States = [new("x", "w - rate*x")],
                Sensors = [new("y", "x") { Sd = 1 }],
            }
        );
        double[] times = [.. Enumerable.Range(0, 6).Select(row => (double)row)];
        model.Fit(Dataset.From(times, ("y", times.Select(Math.Sin).ToArray())));
    }
}
