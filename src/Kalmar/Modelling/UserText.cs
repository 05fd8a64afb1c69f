namespace Kalmar;

/// <summary>Reads what a user typed the way that Kalmar does everywhere, whatever the locale.</summary>
public static class UserText
{
    /// <summary>Reads a finite number with a decimal point, such as <c>-0.5</c> or <c>1e-3</c>.</summary>
    public static bool TryParseNumber(string text, out double number)
    {
        ArgumentNullException.ThrowIfNull(text);
        return TimeUnit.TryNumber(text, out number);
    }

    /// <summary>The known name that the text is most likely a slip for, or null if none is near.</summary>
    public static string? NearestName(string text, IEnumerable<string> known)
    {
        ArgumentNullException.ThrowIfNull(text);
        ArgumentNullException.ThrowIfNull(known);
        return Words.Nearest(text, known);
    }
}
