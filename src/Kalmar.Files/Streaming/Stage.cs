namespace Kalmar.Files;

/// <summary>One stage of a pipeline. It works on batches of rows, on another core, while the stage before it fills more.</summary>
/// <param name="width">How many numbers a row has.</param>
/// <param name="work">Is given the batches in order, one at a time.</param>
internal sealed class Stage(int width, Action<RowBatch> work)
{
    private const int MostRows = 4096;

    // With fewer rows than this, handing them to another core takes longer than the work, and would hold up a live answer.
    private const int FewestToHandOver = 256;

    // With a few batches in hand, a stage need not stop whenever its neighbour waits for a core.
    private const int MostBatches = 4;

    private readonly Queue<(RowBatch Batch, Task Work)> sent = [];
    private RowBatch filling = new(width);

    /// <summary>The work on all the batches that have been sent.</summary>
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
            if (full.Count < FewestToHandOver)
            {
                Wait();
                work(full);
                return;
            }

            filling = sent.Count < MostBatches ? new(width) : Oldest();
            sent.Enqueue((full, Busy = After(Busy, full)));
        }
        finally
        {
            filling.Count = 0;
        }
    }

    /// <summary>Waits for the work that has begun, and throws what that threw.</summary>
    public void Wait()
    {
        Task last = Busy;
        Busy = Task.CompletedTask;
        sent.Clear();
        last.GetAwaiter().GetResult();
    }

    private RowBatch Oldest()
    {
        (RowBatch batch, Task done) = sent.Dequeue();
        done.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        if (!done.IsCompletedSuccessfully)
            Wait();
        return batch;
    }

    private async Task After(Task before, RowBatch batch)
    {
        await before.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        work(batch);
    }
}
