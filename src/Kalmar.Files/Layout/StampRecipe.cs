namespace Kalmar.Files;

/// <summary>What a column holds of a stamp.</summary>
internal enum StampPart
{
    /// <summary>All of it, or with a format any part.</summary>
    Whole,
    Date,
    Year,
    Month,
    Day,
    DayOfYear,

    /// <summary>202410.</summary>
    YearAndMonth,

    /// <summary>2024300.</summary>
    YearAndDay,

    /// <summary>241026, perhaps with the hour and more after it.</summary>
    DateWithoutCentury,

    /// <summary>A clock time, or a number of hours.</summary>
    Clock,
    Minute,
    Second,

    /// <summary>1430, or 30 for half past midnight.</summary>
    HourAndMinute,

    /// <summary>143000.</summary>
    HourToSecond,
}

/// <summary>How a row gets its stamp: from columns, largest part first, or from a step among the file's settings.</summary>
internal sealed record StampRecipe(params (int Column, StampPart Part)[] Parts)
{
    public int[] Columns => [.. Parts.Select(part => part.Column)];

    /// <summary>The .NET pattern of the parts joined by spaces, or null.</summary>
    public string? Format { get; init; }

    /// <summary>Whether digits alone, as in 20241026, are a date.</summary>
    public bool IsPacked { get; init; }

    /// <summary>Whether hours are numbered by their ends, so that hour 1 and minute 15 is 00:15, and minute 60 is 01:00.</summary>
    public bool NumbersHours { get; init; }

    public StepSetting? Step { get; init; }

    /// <summary>Whether the stamps are dates or clock times whatever they look like.</summary>
    public bool IsDated => IsPacked || Format is not null || Parts is [_, _, ..] or [(_, not StampPart.Whole)];

    public bool IsEmpty => Parts.Length == 0 && Step is null;
}
