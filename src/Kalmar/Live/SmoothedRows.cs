using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// Smooths a log as it goes by. Most plants forget, so beyond some lag no reading can change an estimate by as much as its rounding.
/// Rows that lie so far back are final, and memory then grows with that lag and not with the log.
/// </summary>
internal sealed class SmoothedRows(LiveEngine engine) : RowEstimates(engine)
{
    private const int MostNumbersHeld = 8 << 20;

    // The rows within the lag are gone back through again each time, so this many times as many must gather first.
    private const int RowsPerRepeated = 4;

    private readonly BackwardPass backward = new();
    private readonly List<(Instant Instant, long FirstRow, int Rows)> anchors = [];
    private Instant? lastFinal;
    private long removedRows;
    private long finalRows;
    private int nextAttempt;

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        backward.Add(Engine.Belief, Engine.OwnRows, firstRow == endRow ? 0 : Engine.Readouts.StatesUsed);
        anchors.Add((instant, removedRows + firstRow, endRow - firstRow));
    }

    public override void Resume(Instant? after)
    {
        if (lastFinal is { } final && (after is not { } resumed || final.IsAfter(resumed)))
            throw new BadInputException("this reaches back among rows that have been smoothed.");
        int kept = anchors.Count;
        while (kept > 0 && (after is not { } instant || anchors[kept - 1].Instant.IsAfter(instant)))
            kept--;
        backward.Truncate(kept);
        CollectionsMarshal.SetCount(anchors, kept);
    }

    /// <exception cref="NoAnswerException">The lag is too long to hold.</exception>
    public override int Settle(int endRow, bool hasEnded)
    {
        bool isFull = backward.NumbersHeld > MostNumbersHeld;
        if (anchors.Count > 0 && (hasEnded || isFull || anchors.Count >= nextAttempt))
        {
            int final = hasEnded ? anchors.Count : backward.CountBeyondReach();
            while (
                !hasEnded && final > 0 && anchors[final - 1] is var (_, first, rows) && (rows == 0 || first + rows > removedRows + endRow)
            )
                final--;
            if (final > 0)
                Smooth(final);
            nextAttempt = RowsPerRepeated * anchors.Count;
            if (isFull && backward.NumbersHeld > MostNumbersHeld / 2)
                throw new NoAnswerException("the model remembers too long to be smoothed as the rows go by.");
        }

        return Math.Min(endRow, (int)(finalRows - removedRows));
    }

    public override void RemoveFirst(int count)
    {
        base.RemoveFirst(count);
        removedRows += count;
    }

    private void Smooth(int count)
    {
        backward.StartFromLast();
        backward.Run(index =>
        {
            int first = (int)(anchors[index].FirstRow - removedRows);
            if (index < count)
                Fill(first, first + anchors[index].Rows, backward.Posterior, isDraft: true);
        });
        (lastFinal, finalRows) = (anchors[count - 1].Instant, anchors[count - 1].FirstRow + anchors[count - 1].Rows);
        backward.RemoveFirst(count);
        anchors.RemoveRange(0, count);
    }
}
