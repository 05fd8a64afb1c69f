using System.Globalization;

namespace Kalmar;

/// <summary>A unit of time: ns, us, ms, s, min, h, d or yr (365.25 d).</summary>
public sealed class TimeUnit
{
    private static readonly TimeUnit[] All =
    [
        new(1e-9m, "ns", "nanosecond", "nsec"),
        new(1e-6m, "us", "microsecond", "µs", "μs", "usec"),
        new(1e-3m, "ms", "millisecond", "msec", "millis"),
        new(1, "s", "second", "sec"),
        new(60, "min", "minute"),
        new(3600, "h", "hour", "hr"),
        new(86_400, "d", "day"),
        new(31_557_600, "yr", "year"),
    ];

    private readonly string[] spellings;

    private TimeUnit(decimal seconds, params string[] spellings) => (Seconds, this.spellings) = (seconds, spellings);

    /// <summary>The second.</summary>
    public static TimeUnit Second => All[3];

    /// <summary>Its short name, such as <c>min</c>.</summary>
    public string Symbol => spellings[0];

    internal decimal Seconds { get; }

    /// <summary>The unit with this short or full name.</summary>
    /// <exception cref="BadInputException">There is none.</exception>
    public static TimeUnit Parse(string name) =>
        Find(name)
        ?? throw new BadInputException(
            $"unknown time unit {Words.Quote(name)}. Expected {Words.List(All.Select(unit => unit.Symbol), "or")}."
        );

    /// <summary>Reads a duration such as <c>0.5</c> or <c>10min</c>, and gives it in the equations' unit.</summary>
    /// <exception cref="BadInputException">It is no duration, or it has a unit and the equations have none.</exception>
    public static double ParseDuration(string text, TimeUnit? equationsUnit)
    {
        ArgumentNullException.ThrowIfNull(text);
        if (TryNumber(text, out double plain))
            return plain;
        if (Split(text) is not var (number, unit))
            throw new BadInputException($"{Words.Quote(text)} is not a duration. Write a number, or a number and a unit as in 10min.");
        return unit.Convert(
            number,
            equationsUnit
                ?? throw new BadInputException(
                    $"{Words.Quote(text)} has a unit but the model's equations have none. Set unit under [time], or give a plain number."
                )
        );
    }

    /// <inheritdoc/>
    public override string ToString() => Symbol;

    internal static TimeUnit? Find(string name)
    {
        string lower = name.Trim().ToLowerInvariant();
        return All.FirstOrDefault(unit =>
            unit.spellings.Any(word => word == lower || (word.Length > 1 && word[^1] != 's' && word + "s" == lower))
        );
    }

    /// <summary>The number and unit of text such as "10min", or null.</summary>
    internal static (double Number, TimeUnit Unit)? Split(string text)
    {
        text = text.Trim();
        int end = text.Length;
        while (end > 0 && char.IsLetter(text[end - 1]))
            end--;
        return Find(text[end..]) is { } unit && TryNumber(text[..end], out double number) ? (number, unit) : null;
    }

    // Most ratios are whole numbers one way round, which keeps the result to one rounding.
    internal double Convert(double amount, TimeUnit target) =>
        Seconds >= target.Seconds ? amount * (double)(Seconds / target.Seconds) : amount / (double)(target.Seconds / Seconds);

    internal static bool TryNumber(string text, out double number) =>
        double.TryParse(text.Replace('−', '-'), NumberStyles.Float, CultureInfo.InvariantCulture, out number) && double.IsFinite(number);
}
