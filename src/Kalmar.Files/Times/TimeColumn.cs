namespace Kalmar.Files;

/// <summary>What a column's keys count from.</summary>
internal enum TimeAxis
{
    /// <summary>Stamp 0, or the first midnight.</summary>
    Numbers,

    /// <summary>The start of year 1, on a clock whose zone is not known.</summary>
    Local,

    /// <summary>The start of year 1 in UTC.</summary>
    Universal,
}

/// <summary>A log's stamps, read in one style for the whole column. Stamps stay exact decimals until the first has been subtracted.</summary>
internal abstract class TimeColumn(TextColumn texts, int[] lines, string file)
{
    /// <summary>The key of 1970-01-01 00:00 in a column of dates.</summary>
    public static readonly decimal UnixEpoch = DateTime.UnixEpoch.Ticks / TimeSpan.TicksPerSecond;

    public string File => file;

    public virtual TimeAxis Axis => TimeAxis.Numbers;

    /// <summary>How many of <see cref="Unit"/> one key is.</summary>
    public virtual decimal KeySize => 1;

    /// <summary>The style, in words.</summary>
    public abstract string Style { get; }

    /// <summary>The unit that keys count in, if known.</summary>
    public abstract TimeUnit? Unit { get; }

    public TextColumn Texts { get; } = texts;

    /// <summary>The exact stamps of these rows, which are one experiment's, in the file's order.</summary>
    public abstract decimal[] Keys(int[] rows, List<KalmarWarning> warnings);

    /// <summary>A warning if these keys, still in the file's order, show a change of the clocks that nothing has allowed for.</summary>
    public virtual KalmarWarning? ClockChange(int[] rows, decimal[] keys) => null;

    /// <summary>Whether a row's stamp lies in the hour that the zone's clocks pass twice.</summary>
    public virtual bool IsRepeated(int row) => false;

    /// <summary>The date and time of a key, in UTC if that is known, or null if the stamps are no dates.</summary>
    public virtual DateTime? Timestamp(decimal key) => null;

    /// <summary>Where a stamp that the user gave lies among an experiment's keys. A last bound covers all that it names.</summary>
    public abstract Func<int, int> Comparison(string bound, bool isLast, int[] rows, decimal[] keys);

    /// <summary>The key of a stamp that the user gave, for an experiment that begins in this row.</summary>
    public abstract decimal KeyOf(string stamp, int firstRow);

    /// <summary>A stamp for a key between rows, in the style of a row near it.</summary>
    public abstract string Write(decimal key, int nearRow);

    /// <summary>Where a key lies on an axis of numbers or of dates.</summary>
    public abstract (double Number, DateTime? Date) Position(decimal key, int nearRow);

    /// <summary>What the log's own clock shows at a key: since stamp 0, the first midnight or the start of 1970.</summary>
    public virtual decimal OnOwnClock(decimal key, int nearRow) => key;

    /// <summary>The key so many steps later by the local calendar, or null if that is no different from adding them.</summary>
    public virtual decimal? DaysLater(decimal key, int steps, double step) => null;

    /// <summary>A difference of keys as a number of <see cref="Unit"/>.</summary>
    public virtual double ToNumber(decimal difference) => (double)difference;

    public virtual decimal ToKey(double number) => decimal.CreateSaturating(number);

    protected BadInputException Error(int row, string reason) => new($"the time {Words.Quote(Texts[row])} {reason}", file, lines[row]);

    protected string Place(int row) => $"{file}:{lines[row]}";
}
