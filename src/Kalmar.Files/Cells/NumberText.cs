using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;

namespace Kalmar.Files;

/// <summary>What one cell says under a given decimal mark.</summary>
internal static class NumberText
{
    public const int Longest = 400;

    private const NumberStyles Plain = NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent;

    private static readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> NoValue = new HashSet<string>(
        StringComparer.OrdinalIgnoreCase
    )
    {
        "na",
        "n/a",
        "n.a.",
        "<na>",
        "nan",
        "-nan",
        "+nan",
        "nan(ind)",
        "-nan(ind)",
        "1.#qnan",
        "-1.#ind",
        "nat",
        "null",
        "(null)",
        "\\n",
        "none",
        "nil",
        "missing",
        "no data",
        "nodata",
        "unavailable",
        "unknown",
        "-",
        "--",
        "---",
        "–",
        "—",
        "?",
        ".",
        "#n/a",
        "#na",
        "#nv",
        "#value!",
        "#div/0!",
        "#num!",
        "#ref!",
        "#null!",
    }.GetAlternateLookup<ReadOnlySpan<char>>();

    private static ReadOnlySpan<double> ExactPowers =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22];

    // No word for a missing value ends in a digit, which spares a number the hashing.
    public static bool IsMissing(ReadOnlySpan<char> cell) => cell.IsEmpty || (!char.IsAsciiDigit(cell[^1]) && NoValue.Contains(cell));

    /// <summary>Whether it is a number under either mark.</summary>
    public static bool IsValue(ReadOnlySpan<char> cell) => TryPlain(cell, '.', out _, out _) || Value(cell) is not null;

    public static bool IsDigits(ReadOnlySpan<char> cell) => !cell.IsEmpty && !cell.ContainsAnyExceptInRange('0', '9');

    /// <summary>The number under whichever mark fits, the point first, or null.</summary>
    public static double? Value(ReadOnlySpan<char> cell) =>
        TryRead(cell, '.', out double value) || TryRead(cell, ',', out value) ? value : null;

    /// <summary>The unit after a number, as in "1.5 kW" or "40%", or nothing. Letters must stand apart from it, or they may be a slip.</summary>
    public static ReadOnlySpan<char> UnitOf(ReadOnlySpan<char> cell)
    {
        for (int at = 1; at < Math.Min(cell.Length, Longest); at++)
        {
            if (cell[at] is '°' or '%' or '℃' || (char.IsLetter(cell[at]) && char.IsWhiteSpace(cell[at - 1])))
                return IsValue(cell[..at].TrimEnd()) ? cell[at..] : [];
        }

        return [];
    }

    /// <summary>1 or 0 for the words that loggers write for a switch.</summary>
    public static double? Switch(ReadOnlySpan<char> cell) =>
        cell.Equals("true", StringComparison.OrdinalIgnoreCase) || cell.Equals("on", StringComparison.OrdinalIgnoreCase) ? 1
        : cell.Equals("false", StringComparison.OrdinalIgnoreCase) || cell.Equals("off", StringComparison.OrdinalIgnoreCase) ? 0
        : null;

    public static bool TryRead(ReadOnlySpan<char> cell, char mark, out double value) =>
        TryReadPlain(cell, mark, out value, out _) || TryReadAny(cell, mark, out value);

    /// <summary>Reads the usual cell, digits with at most a minus and this mark, and says how many digits follow the mark.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool TryReadPlain(ReadOnlySpan<char> cell, char mark, out double value, out int places)
    {
        value = double.NaN;
        if (!TryPlain(cell, mark, out ulong digits, out places))
            return false;

        // The quotient of two exact doubles is rounded correctly (Clinger, 1990).
        value = (digits <= 1UL << 53 ? (long)digits / ExactPowers[places] : Scaled(digits, places)) * (cell[0] == '-' ? -1 : 1);
        return true;
    }

    /// <summary>The number with all its digits, for stamps such as 1700000000.001.</summary>
    public static bool TryRead(ReadOnlySpan<char> cell, char mark, out decimal value, int shift)
    {
        if (shift != 0 || !TryPlain(cell, mark, out ulong digits, out int places))
            return TryReadAny(cell, mark, out value, shift);
        value = new((int)digits, (int)(digits >> 32), 0, cell[0] == '-', (byte)places);
        return true;
    }

    private static double Scaled(ulong digits, int places)
    {
        // The top bits of digits·10⁻ᵖˡᵃᶜᵉˢ round as the exact product does (Lemire, 2021).
        (PowerOfTen scale, int shift) = (PowerOfTen.Of(-places), BitOperations.LeadingZeroCount(digits));
        ulong top = scale.Times(digits << shift);
        int spare = (int)(top >> 63);
        return Math.ScaleB((long)((top >> spare) | (top & 1)), scale.Log2 - shift + 1 + spare);
    }

    private static bool TryReadAny(ReadOnlySpan<char> cell, char mark, out double value)
    {
        Span<char> plain = stackalloc char[Math.Min(cell.Length, Longest)];
        value = double.NaN;
        return Normalise(cell, mark, plain) is > 0 and var length
            && double.TryParse(plain[..length], Plain, CultureInfo.InvariantCulture, out value);
    }

    private static bool TryReadAny(ReadOnlySpan<char> cell, char mark, out decimal value, int shift)
    {
        Span<char> plain = stackalloc char[Math.Min(cell.Length, Longest)];
        value = 0;
        if (Normalise(cell, mark, plain) is not (> 0 and var length))
            return false;
        if (shift == 0)
            return decimal.TryParse(plain[..length], Plain, CultureInfo.InvariantCulture, out value);
        int exponentAt = plain[..length].IndexOf('e'),
            exponent = 0;
        return (
                exponentAt < 0
                || int.TryParse(plain[(exponentAt + 1)..length], NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out exponent)
            )
            && decimal.TryParse(
                FormattableString.Invariant($"{plain[..(exponentAt < 0 ? length : exponentAt)].ToString()}e{(long)exponent + shift}"),
                Plain,
                CultureInfo.InvariantCulture,
                out value
            );
    }

    /// <summary>Whether a cell that reads with this mark would also read with it as a thousands mark, as "1.234" does.</summary>
    public static bool IsAmbiguous(ReadOnlySpan<char> cell, char mark) =>
        cell.TrimStart("+-−") is [>= '1' and <= '9', .., _, _, _, _] and { Length: <= 7 } digits
        && digits[^4] == mark
        && !digits[..^4].ContainsAnyExceptInRange('0', '9')
        && !digits[^3..].ContainsAnyExceptInRange('0', '9');

    /// <summary>The usual cell, digits with at most a minus and a mark, which the runtime's general parser takes five times as long over.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool TryPlain(ReadOnlySpan<char> cell, char mark, out ulong digits, out int places)
    {
        ulong sum = 0;
        int first = cell is ['-', ..] ? 1 : 0,
            markAt = -1;
        (digits, places) = (0, 0);
        for (int i = first; i < cell.Length; i++)
        {
            if (char.IsAsciiDigit(cell[i]) && sum < 100_000_000_000_000_000)
                sum = 10 * sum + (uint)(cell[i] - '0');
            else if (cell[i] == mark && markAt < 0)
                markAt = i;
            else
                return false;
        }

        (digits, places) = (sum, markAt < 0 ? 0 : cell.Length - 1 - markAt);
        return cell.Length > first + (markAt < 0 ? 0 : 1) && places < ExactPowers.Length;
    }

    /// <summary>Rewrites a number with a decimal point and no thousands marks. Gives its length, or 0 if the marks are misplaced.</summary>
    private static int Normalise(ReadOnlySpan<char> cell, char mark, Span<char> plain)
    {
        int length = 0,
            digits = 0,
            groups = 0;
        bool isWhole = true;
        char grouping = '\0';
        if (cell.Length > Longest)
            return 0;
        foreach (char letter in cell)
        {
            if (char.IsAsciiDigit(letter))
            {
                (plain[length++], digits) = (letter, digits + 1);
            }
            else if (letter is '+' or '-' or '−' or '–')
            {
                plain[length++] = letter == '+' ? '+' : '-';
            }
            else if (letter == mark || letter is 'e' or 'E' or 'd' or 'D')
            {
                if (isWhole && groups > 0 && (digits != 3 || letter != mark))
                    return 0;
                (plain[length++], isWhole) = (letter == mark ? '.' : 'e', false);
            }
            else if (
                isWhole
                && letter is '.' or ',' or ' ' or '\u00A0' or '\u202F' or '\u2009' or '\'' or '’'
                && (groups == 0 || letter == grouping)
                && (groups == 0 ? digits is > 0 and <= 3 && plain[length - digits] != '0' : digits == 3 || (digits == 2 && letter == ','))
            )
            {
                // Indian grouping, 12,34,567, has pairs before the last three digits.
                (grouping, groups, digits) = (letter, groups + 1, 0);
            }
            else
            {
                return 0;
            }
        }

        return isWhole && groups > 0 && digits != 3 ? 0 : length;
    }
}
