namespace Kalmar;

/// <summary>Smooths a log in segments, last first, each filtered again from a checkpoint. Its memory then does not grow with the log.</summary>
internal sealed class Smoother(IDynamics<Real> dynamics, TimelineWalker walker, EstimateColumns results, Readouts readouts)
    : CarefulFilter<Real>(dynamics)
{
    private readonly BackwardPass backward = new();
    private readonly List<(int First, int End)> rows = [];
    private bool isLastSegment = true;

    /// <summary>Smooths the instants that follow a checkpoint. The segment after this one must have been done.</summary>
    public void SmoothSegment(Instant? after, double[]? checkpoint, int instants)
    {
        backward.Truncate(0);
        rows.Clear();
        walker.Seek(after);
        if (checkpoint is not null)
        {
            Restore(checkpoint);
            BackwardPass.CarryLatents(Belief);
        }

        for (int i = 0; i < instants && !walker.IsFinished; i++)
            walker.Step(this);
        if (isLastSegment)
            backward.StartFromLast();
        isLastSegment = false;
        backward.Run(anchor =>
            results.Fill(rows[anchor].First, rows[anchor].End, readouts, walker.Timing, backward.Posterior, isDraft: true)
        );
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        backward.Add(Belief, OwnRows, firstRow == endRow ? 0 : readouts.StatesUsed);
        rows.Add((firstRow, endRow));
    }
}
