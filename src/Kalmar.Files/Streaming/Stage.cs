namespace Kalmar.Files;

/// <summary>One stage of a pipeline. It works on batches of rows, on another core, while the stage before it fills more.</summary>
/// <param name="width">How many numbers a row has.</param>
/// <param name="work">Is given the batches in order, one at a time.</param>
internal sealed class Stage(int width, Action<RowBatch> work)
{
    // With fewer rows than this, handing them to another core takes longer than the work, and would hold up a live answer.
    private const int FewestToHandOver = 256;

    // With a few batches in hand, a stage need not stop whenever its neighbour waits for a core.
    private const int MostBatches = 4;
    private const int MostRows = 16_384;

    private readonly Queue<(RowBatch Batch, Task Work)> sent = [];

    /// <summary>The rows that have not been sent yet.</summary>
    public RowBatch Filling { get; private set; } = new(width);

    /// <summary>The work on all the batches that have been sent.</summary>
    public Task Busy { get; private set; } = Task.CompletedTask;

    /// <summary>Begins the work on the rows so far. If the work before it has failed, they are dropped.</summary>
    public void Send()
    {
        RowBatch full = Filling;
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

            Filling = sent.Count < MostBatches && sent.Count * full.Count < MostRows ? new(width) : Oldest();
            sent.Enqueue((full, Busy = After(Busy, full)));
        }
        finally
        {
            (Filling.Count, Filling.Pending) = (0, null);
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
