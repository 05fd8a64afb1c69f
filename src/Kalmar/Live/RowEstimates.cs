namespace Kalmar;

/// <summary>The states and quantities in each row of a live filter's table, noted as the filter passes the row.</summary>
internal class RowEstimates(LiveEngine engine)
{
    private readonly int states = engine.Model.Equations.ReportedStates;
    private readonly int width = engine.Model.Equations.ReportedStates + engine.Readouts.Count;
    private (double Mean, double Sd)[] cells = [];

    protected LiveEngine Engine { get; } = engine;

    public ReadOnlySpan<(double Mean, double Sd)> this[int row] => cells.AsSpan(row * width, width);

    /// <summary>Ends an instant, at which these rows lie, in the filter's place.</summary>
    public virtual void Finish(Instant instant, int firstRow, int endRow)
    {
        Engine.Compress();
        Fill(firstRow, endRow, Engine.Belief, isDraft: false);
    }

    /// <summary>The filter goes on from just after this instant, or from the start, and so may pass some rows again.</summary>
    public virtual void Resume(Instant? after) { }

    /// <summary>Given that no more cells will reach the rows before this one, gives the first whose estimates may still change.</summary>
    /// <param name="endRow">The row.</param>
    /// <param name="hasEnded">Whether the log ends there.</param>
    public virtual int Settle(int endRow, bool hasEnded) => endRow;

    /// <summary>The table has lost so many rows from its beginning.</summary>
    public virtual void RemoveFirst(int count)
    {
        int removed = Math.Min(count * width, cells.Length);
        Array.Copy(cells, removed, cells, 0, Math.Min(cells.Length - removed, Engine.Table.Count * width));
    }

    protected void Fill(int firstRow, int endRow, FactoredGaussian<Real> belief, bool isDraft)
    {
        Readouts readouts = Engine.Readouts;
        Spans.Reserve(ref cells, endRow * width);
        for (int row = firstRow; row < endRow; row++)
        {
            Span<(double, double)> own = cells.AsSpan(row * width, width);
            ReadOnlySpan<double> inputs = readouts.InputsAt(Engine.Timing, endRow - 1);
            for (int i = 0; i < own.Length; i++)
                own[i] = i < states ? readouts.State(i, belief, isDraft) : readouts.Estimate(i - states, inputs, belief, isDraft);
        }
    }
}
