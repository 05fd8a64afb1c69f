namespace Kalmar;

/// <summary>Writes the mean and the sd of each state and quantity at the beginning of each of some rows, which lie one after another.</summary>
internal delegate void EstimateWork(Memory<double> cells, int rowLength);

/// <summary>Notes the estimates in the rows of a live filter's table as the filter passes them, and gives them out in order.</summary>
internal interface IRowEstimates
{
    /// <summary>Ends an instant, at which these rows lie, in the filter's place.</summary>
    void Finish(Instant instant, int firstRow, int endRow);

    /// <summary>The filter goes on from just after this instant, or from the start, and so may pass some rows again.</summary>
    void Resume(Instant? after);

    /// <summary>The table has lost so many rows from its beginning.</summary>
    void RemoveFirst(int count);

    /// <summary>Given that no more cells will reach the rows before this one, gives the first whose estimates may still change.</summary>
    /// <param name="endRow">The row.</param>
    /// <param name="hasEnded">Whether the log ends there.</param>
    int Settle(int endRow, bool hasEnded);

    /// <summary>Writes the estimates of the rows that have just settled, or gives work that will do so on any one thread.</summary>
    EstimateWork? Give(int firstRow, Span<double> cells, int rowLength);
}
