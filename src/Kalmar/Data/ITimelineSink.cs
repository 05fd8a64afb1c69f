namespace Kalmar;

/// <summary>One scalar reading, at the instant when it counts.</summary>
/// <param name="Sensor">Whose reading it is.</param>
/// <param name="Row">The row that holds it.</param>
/// <param name="Value">The reading, or NaN if only a prediction is wanted.</param>
/// <param name="Window">Its window's place among the open ones, oldest first, or −1 for a snapshot.</param>
/// <param name="Length">The length that the sensor averages over, or 0.</param>
internal readonly record struct Reading(int Sensor, int Row, double Value, int Window, double Length)
{
    /// <summary>The standard deviation to use in place of the sensor's own.</summary>
    public double? Sd { get; init; }
}

/// <summary>
/// Whatever follows a timeline: a filter, a simulator or a recording. Within an instant, calls come in the order below. If the
/// equations use time, it is the last of the inputs and of the drives.
/// </summary>
internal interface ITimelineSink
{
    /// <summary>The first instant, with the inputs that act then.</summary>
    void Start(ReadOnlySpan<double> inputs);

    /// <summary>
    /// Time passes. The drives are the inputs' values at the beginning, then the slopes of those with linear hold. An impulse's
    /// value is the amount that lands at the beginning.
    /// </summary>
    void Advance(double step, ReadOnlySpan<double> drives);

    /// <summary>Held noises are drawn anew, for an interval of this length.</summary>
    void Redraw(double interval, ReadOnlySpan<double> inputs);

    /// <summary>A reading counts, and its window closes. The inputs are its row's, or empty if the sensor needs none.</summary>
    void Read(in Reading reading, ReadOnlySpan<double> inputs);

    /// <summary>A window opens, and becomes the last of the open ones.</summary>
    void Open(int sensor);

    /// <summary>The instant is over. The rows from first up to end lie at it.</summary>
    void Finish(Instant instant, int firstRow, int endRow);

    /// <summary>Comes before a row's readings, if the walker was asked to announce that row.</summary>
    void Announce(int row) { }
}
