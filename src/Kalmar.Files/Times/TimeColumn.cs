namespace Kalmar.Files;

/// <summary>A log's stamps, read in one style for the whole column. Stamps stay exact decimals until the first has been subtracted.</summary>
internal abstract class TimeColumn(TextColumn texts, int[] lines, string file)
{
    /// <summary>The style, in words.</summary>
    public abstract string Style { get; }

    /// <summary>The unit that keys count in, if known.</summary>
    public abstract TimeUnit? Unit { get; }

    public TextColumn Texts { get; } = texts;

    /// <summary>The exact stamps of these rows, which are one experiment's, in the file's order.</summary>
    public abstract decimal[] Keys(int[] rows, List<KalmarWarning> warnings);

    /// <summary>Where a stamp that the user gave lies among an experiment's keys. A last bound covers all that it names.</summary>
    public abstract Func<int, int> Comparison(string bound, bool isLast, int[] rows, decimal[] keys);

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
