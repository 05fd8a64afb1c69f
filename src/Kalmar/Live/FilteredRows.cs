namespace Kalmar;

/// <summary>Each row's estimates as the filter has them there.</summary>
internal sealed class FilteredRows(LiveEngine engine) : IRowEstimates
{
    private readonly int width = engine.Readouts.RowLength;
    private double[] noted = [];

    public void Finish(Instant instant, int firstRow, int endRow)
    {
        engine.Compress();
        Spans.Reserve(ref noted, endRow * width);
        for (int row = firstRow; row < endRow; row++)
            engine.Readouts.Write(
                noted.AsSpan(row * width),
                engine.Readouts.InputsAt(engine.Timing, endRow - 1),
                engine.Belief,
                isDraft: false
            );
    }

    public void Resume(Instant? after) { }

    public void RemoveFirst(int count)
    {
        int removed = Math.Min(count * width, noted.Length);
        Array.Copy(noted, removed, noted, 0, Math.Min(noted.Length - removed, engine.Table.Count * width));
    }

    public int Settle(int endRow, bool hasEnded) => endRow;

    public EstimateWork? Give(int firstRow, Span<double> cells, int rowLength)
    {
        for (int at = 0, row = firstRow; at < cells.Length; at += rowLength, row++)
            Spans.Copy<double>(noted.AsSpan(row * width, width), cells[at..]);
        return null;
    }
}
