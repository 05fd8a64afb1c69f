using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// Smooths a log as it goes by. Most plants forget, so beyond some lag no reading can change an estimate by as much as its rounding.
/// Rows that lie so far back are final, and memory then grows with that lag and not with the log.
/// </summary>
internal sealed class SmoothedRows(LiveEngine engine) : IRowEstimates
{
    // A share of a variance so small that it is lost in rounding, even where smoothing shrinks that variance by twenty-five decades.
    private const double Negligible = 1e-60;

    private const int MostNumbersHeld = 8 << 20;

    // About what a waiting row takes beside its anchor: its cells, its stamp and its estimates.
    private const int NumbersInRow = 40;

    // Once this share of the most numbers is held, the pace of forgetting shows whether the rest will be enough.
    private const double FullnessToJudge = 1.0 / 16;

    // The rows within the lag are gone back through again each time, so this many times as many must gather first.
    private const int RowsPerRepeated = 4;

    private readonly ConcurrentQueue<Stretch> spare = [];
    private Stretch stretch = new();
    private Instant? lastFinal;
    private long removedRows;
    private long finalRows;
    private int settledAnchors;
    private int nextAttempt;

    private List<Anchor> Anchors => stretch.Anchors;

    public void Finish(Instant instant, int firstRow, int endRow)
    {
        stretch.Backward.Add(engine.Belief, engine.OwnRows, firstRow == endRow ? 0 : engine.Readouts.StatesUsed);
        ReadOnlySpan<double> inputs = firstRow == endRow ? [] : engine.Readouts.InputsAt(engine.Timing, endRow - 1);
        Anchors.Add(new(instant, removedRows + firstRow, removedRows + endRow, inputs.ToArray()));
    }

    public void Resume(Instant? after)
    {
        if (lastFinal is { } final && (after is not { } resumed || final.IsAfter(resumed)))
            throw new BadInputException("this reaches back among rows that have been smoothed.");
        int kept = Anchors.Count;
        while (kept > 0 && (after is not { } instant || Anchors[kept - 1].Instant.IsAfter(instant)))
            kept--;
        stretch.Backward.Truncate(kept);
        CollectionsMarshal.SetCount(Anchors, kept);
    }

    public void RemoveFirst(int count) => removedRows += count;

    /// <exception cref="NoAnswerException">The lag is too long to hold.</exception>
    public int Settle(int endRow, bool hasEnded)
    {
        double fullness = (stretch.Backward.NumbersHeld + (double)NumbersInRow * Anchors.Count) / MostNumbersHeld;
        if (Anchors.Count == 0 || !(hasEnded || fullness > 1 || Anchors.Count >= nextAttempt))
            return (int)(finalRows - removedRows);
        int count = hasEnded ? Anchors.Count : stretch.Backward.CountBeyondReach(Negligible);
        while (count > 0 && Anchors[count - 1] is var last && (last.EndRow == last.FirstRow || last.EndRow > removedRows + endRow))
            count--;
        if (!hasEnded && count < Anchors.Count / 2 && IsHopeless(fullness))
            throw new NoAnswerException("the model remembers too long to be smoothed as the rows go by.");
        (settledAnchors, nextAttempt) = (count, RowsPerRepeated * (Anchors.Count - count));
        if (count > 0)
            (lastFinal, finalRows) = (Anchors[count - 1].Instant, Anchors[count - 1].EndRow);
        return (int)(finalRows - removedRows);
    }

    public EstimateWork? Give(int firstRow, Span<double> cells, int rowLength)
    {
        (Stretch given, int count, long first) = (stretch, settledAnchors, removedRows + firstRow);
        stretch = spare.TryDequeue(out Stretch? used) ? used : new();
        stretch.Backward.CopyFrom(given.Backward, count);
        Anchors.Clear();
        Anchors.AddRange(CollectionsMarshal.AsSpan(given.Anchors)[count..]);
        return (cells, rowLength) =>
        {
            given.Backward.StartFromLast();
            given.Backward.Run(index =>
            {
                Anchor anchor = given.Anchors[index];
                for (long row = anchor.FirstRow; index < count && row < anchor.EndRow; row++)
                    engine.Readouts.Write(
                        cells.Span[((int)(row - first) * rowLength)..],
                        anchor.Inputs,
                        given.Backward.Posterior,
                        isDraft: true
                    );
            });
            spare.Enqueue(given);
        };
    }

    /// <summary>Whether the later half of what is held forgets too slowly for half of the room to be enough.</summary>
    private bool IsHopeless(double fullness) =>
        fullness > 1
        || (fullness > FullnessToJudge && stretch.Backward.CountBeyondReach(Math.Pow(Negligible, fullness)) < Anchors.Count / 2);

    /// <summary>An instant, its rows counted from the first of the log, and the inputs that their quantities see.</summary>
    private readonly record struct Anchor(Instant Instant, long FirstRow, long EndRow, double[] Inputs);

    /// <summary>Some instants in a row, with all that is needed to go back through them.</summary>
    private sealed class Stretch
    {
        public BackwardPass Backward { get; } = new();

        public List<Anchor> Anchors { get; } = [];
    }
}
