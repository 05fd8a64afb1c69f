namespace Kalmar.Files;

/// <summary>One stage of a pipeline. It works on one batch of rows, on another core, while the stage before it fills the next.</summary>
/// <param name="width">How many numbers a row has.</param>
/// <param name="work">Is given the batches in order, one at a time.</param>
internal sealed class Stage(int width, Action<RowBatch> work)
{
    private const int MostRows = 4096;

    // With fewer rows than this, handing them to another core takes longer than the work, and would hold up a live answer.
    private const int FewestToHandOver = 256;

    private RowBatch filling = new(width);
    private RowBatch spare = new(width);

    /// <summary>The work on the last batch.</summary>
    public Task Busy { get; private set; } = Task.CompletedTask;

    public void Add(string stamp, ReadOnlySpan<double> numbers, int line = 0, char mark = '.')
    {
        filling.Add(stamp, line, mark, numbers);
        if (filling.Count == MostRows)
            Send();
    }

    /// <summary>Begins the work on the rows so far. If the work before it has failed, they are dropped.</summary>
    public void Send()
    {
        RowBatch full = filling;
        if (full.Count == 0)
            return;
        try
        {
            Wait();
            if (full.Count < FewestToHandOver)
                work(full);
            else
                Busy = Task.Run(() => work(full));
        }
        finally
        {
            (filling, spare) = (spare, full);
            filling.Count = 0;
        }
    }

    /// <summary>Waits for the work that has begun, and throws what that threw.</summary>
    public void Wait()
    {
        Task last = Busy;
        Busy = Task.CompletedTask;
        last.GetAwaiter().GetResult();
    }
}
