namespace Kalmar.Files;

/// <summary>Stamped rows of numbers, on their way from one stage of a pipeline to the next.</summary>
/// <param name="width">How many numbers a row has.</param>
internal sealed class RowBatch(int width)
{
    private (string Stamp, int Line, char Mark)[] heads = [];
    private double[] times = [];
    private double[] cells = [];

    public int Count { get; set; }

    /// <summary>What must still be done to fill in the rows' estimates, if anything.</summary>
    public EstimateWork? Pending { get; set; }

    /// <summary>Does that.</summary>
    public void Complete() => Pending?.Invoke(cells.AsMemory(0, Count * width), width);

    /// <summary>A row's time as it was written, its line, and the decimal mark of its numbers.</summary>
    public ref (string Stamp, int Line, char Mark) Head(int row) => ref heads[row];

    /// <summary>The rows' times, which the clock fills in.</summary>
    public Span<double> Times => times.AsSpan(0, Count);

    /// <summary>The rows' numbers, one row after another.</summary>
    public Span<double> Cells(int first, int count) => cells.AsSpan(first * width, count * width);

    /// <summary>Adds a row, and gives the place for its numbers.</summary>
    public Span<double> Add(string stamp, int line = 0, char mark = '.')
    {
        Spans.Reserve(ref heads, Count + 1);
        Spans.Reserve(ref times, Count + 1);
        Spans.Reserve(ref cells, (Count + 1) * width);
        heads[Count] = (stamp, line, mark);
        return Cells(Count++, 1);
    }
}
