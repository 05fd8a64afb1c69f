using System.Buffers;
using System.Text;

namespace Kalmar.Files;

/// <summary>Which of a date's three numbers is which.</summary>
internal enum DateOrder
{
    YearMonthDay,
    DayMonthYear,
    MonthDayYear,
}

/// <summary>
/// A stamp taken apart, with the order of its date's numbers left open: that is for the whole column to decide.
/// The runtime's own parser cannot do this, since it guesses for each cell and follows the locale.
/// </summary>
internal struct DateText
{
    public const int SecondsInDay = 86_400;

    /// <summary>The year that a date without one is taken to be in, until its column has been seen. It has every day.</summary>
    public const int AnyYear = 2000;

    // The words of a Chinese, Japanese or Korean clock time.
    private static readonly SearchValues<char> EasternClock = SearchValues.Create("時时시午오");

    private int first;
    private int second;
    private int third;
    private int numbers;
    private int namedMonth;
    private int longYearAt;

    public readonly bool HasDate => numbers > 0;

    public bool HasClock { get; private set; }

    /// <summary>Whether it names a year and a month but no day.</summary>
    public readonly bool IsMonth => IsShort && longYearAt > 0;

    /// <summary>Whether it names a month and a day but no year.</summary>
    public readonly bool IsYearless => IsShort && longYearAt == 0;

    /// <summary>Seconds since midnight.</summary>
    public decimal Clock { get; private set; }

    /// <summary>Seconds ahead of UTC, if it says.</summary>
    public int? Offset { get; private set; }

    /// <summary>Whether its last number cannot just be the next column's value.</summary>
    public bool EndsClearly { get; private set; }

    /// <summary>Whether it means the same under any order that it can be read in.</summary>
    public readonly bool IsPlain => namedMonth > 0 || longYearAt == 1 || (numbers < 3 && !IsYearless);

    /// <summary>Whether it could begin with a two-digit year.</summary>
    public readonly bool MayLeadWithShortYear => !IsPlain && longYearAt == 0 && !IsYearless;

    private readonly bool IsShort => numbers == (namedMonth > 0 ? 1 : 2);

    /// <summary>Whether a cell is a number, a date or a clock time.</summary>
    public static bool IsStamp(ReadOnlySpan<char> cell) => NumberText.IsValue(cell) || TryParse(cell, out _);

    public static DateText From(DateTime local, int? offset, bool hasYear = true) =>
        new()
        {
            first = hasYear ? local.Year : local.Day,
            second = local.Month,
            third = local.Day,
            numbers = hasYear ? 3 : 1,
            longYearAt = hasYear ? 1 : 0,
            namedMonth = hasYear ? 0 : local.Month,
            HasClock = true,
            Clock = local.TimeOfDay.Ticks / 1e7m,
            Offset = offset,
        };

    /// <summary>Whether its date is written as another's is.</summary>
    public readonly bool HasDateOf(in DateText other) =>
        (first, second, third, numbers, namedMonth, longYearAt)
        == (other.first, other.second, other.third, other.numbers, other.namedMonth, other.longYearAt);

    /// <summary>The same date at hour 24, the midnight that ends it.</summary>
    public readonly DateText AtEndOfDay() => this with { Clock = SecondsInDay };

    /// <summary>Takes a stamp apart. Digits alone, as in 20241026, are a date only if that is allowed.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out DateText stamp, bool allowsDigitsAlone = false)
    {
        stamp = default;
        if (stamp.ReadUsual(text))
            return true;
        if (text.Length is 0 or > 80 || (!allowsDigitsAlone && text.IndexOfAny(':', 'T') < 0 && NumberText.IsValue(text)))
            return false;
        text = text is ['[', .., ']'] ? text[1..^1] : text;
        text = !Ascii.IsValid(text) && text.ContainsAny(EasternClock) ? Western(text.ToString()) : text;
        if (text is ['-', >= '0' and <= '9', ..])
        {
            bool isElapsed = TryParse(text[1..], out stamp) && !stamp.HasDate && stamp.Offset is null && !text.Contains('d');
            stamp.Clock = -stamp.Clock;
            return isElapsed;
        }

        int at = ElapsedDays(text, out int days);
        while (at < text.Length)
        {
            // After an offset, a zone's name in brackets adds nothing.
            if (stamp.Offset is not null && text[at..] is ['(' or '[', .., ')' or ']'])
                break;
            char letter = text[at];
            bool isRead =
                char.IsAsciiDigit(letter) ? stamp.ReadNumber(text, ref at)
                : char.IsLetter(letter) ? stamp.ReadWord(text, ref at)
                : letter is '+' or '-' or '−'
                && stamp.HasClock
                && (stamp.numbers != 1 || stamp.namedMonth > 0)
                && stamp.ReadOffset(text, ref at)
                    ? true
                : at++ >= 0
                    && (
                        char.IsWhiteSpace(letter)
                        || letter is '/' or '.' or ',' or '_' or '(' or ')'
                        || (letter == '-' && at > 1)
                        || (letter == ':' && stamp.HasDate && !stamp.HasClock)
                    );
            if (!isRead)
                return false;
        }

        if (days >= 0)
        {
            stamp.Clock += (long)days * SecondsInDay;
            return stamp.HasClock && !stamp.HasDate;
        }

        // Two small numbers are a date only if they are written as one.
        if (stamp.IsYearless)
            return (stamp.HasClock || stamp.namedMonth > 0 || text.ContainsAny('/', '-') || text.Count('.') == 2)
                && (stamp.Day(DateOrder.DayMonthYear) ?? stamp.Day(DateOrder.MonthDayYear)) is not null;
        return stamp.namedMonth > 0
            ? stamp.numbers is 1 or 2
            : stamp.numbers switch
            {
                0 => stamp.HasClock,
                2 => !stamp.HasClock,
                3 => stamp.longYearAt != 2,
                _ => false,
            };
    }

    /// <summary>The day since 1 January of year 1, or null if there is no such day in this order.</summary>
    public readonly int? Day(DateOrder order)
    {
        (int year, int month, int day) = (namedMonth > 0, numbers, longYearAt) switch
        {
            (true, 1, 0) => (0, namedMonth, first),
            (false, 2, 0) when order == DateOrder.YearMonthDay => default,
            (false, 2, 0) => order == DateOrder.DayMonthYear ? (0, second, first) : (0, first, second),
            (true, 1, _) => (first, namedMonth, 1),
            (true, _, 1) => (first, namedMonth, second),
            (true, _, _) => (second, namedMonth, first),
            (_, 2, 1) => (first, second, 1),
            (_, 2, _) => (second, first, 1),
            (_, _, 1) => (first, second, third),
            _ when order == DateOrder.YearMonthDay => longYearAt == 0 ? (first, second, third) : default,
            _ => order == DateOrder.DayMonthYear ? (third, second, first) : (third, first, second),
        };
        year +=
            longYearAt > 0 ? 0
            : year < 69 ? 2000
            : 1900;
        return
            year is >= 2 and <= 9998
            && month is >= 1 and <= 12
            && day >= 1
            && day <= DateTime.DaysInMonth(year, month)
            && Clock <= SecondsInDay
            ? new DateOnly(year, month, day).DayNumber
            : null;
    }

    /// <summary>Seconds since year 1 began, on the stamp's own clock.</summary>
    public readonly decimal? Local(DateOrder order) =>
        !HasDate ? Clock
        : Day(order) is { } day ? (long)day * SecondsInDay + Clock
        : null;

    private static int Digits(ReadOnlySpan<char> text, ref int at, int most, out int value)
    {
        int start = at;
        for (value = 0; at < text.Length && at - start < most && char.IsAsciiDigit(text[at]); at++)
            value = 10 * value + (text[at] - '0');
        return at - start;
    }

    /// <summary>The length of the days before an elapsed clock time: "2 days ", "1 day, " or "2.". Without any, they are −1.</summary>
    private static int ElapsedDays(ReadOnlySpan<char> text, out int days)
    {
        int at = 0;
        ReadOnlySpan<char> rest = Digits(text, ref at, 5, out days) > 0 ? text[at..] : [];
        if (rest.StartsWith(" day"))
            return at + (rest.StartsWith(" days") ? 5 : 4);
        if (rest is ['.', _, _, ':', _, _, ':', ..])
            return at + 1;
        days = -1;
        return 0;
    }

    /// <summary>"下午3时05分" and its kin as "3:05 PM".</summary>
    private static string Western(string text)
    {
        foreach (string half in (string[])["午前 AM", "上午 AM", "오전 AM", "午後 PM", "下午 PM", "오후 PM"])
            text = text.Contains(half[..2], StringComparison.Ordinal)
                ? text.Replace(half[..2], " ", StringComparison.Ordinal) + half[2..]
                : text;
        string marked = string.Concat(
            text.Select(letter =>
                letter is '時' or '时' or '시' or '分' or '분' ? ':'
                : letter is '秒' or '초' ? ' '
                : letter
            )
        );
        string[] fields = marked.Split(':', StringSplitOptions.TrimEntries);
        string joined = string.Concat(
            fields.Select(
                (field, index) =>
                    index == 0 ? field
                    : field is [>= '0' and <= '9', ..] ? $":{field}"
                    : $"{(index == 1 ? ":00" : "")} {field}"
            )
        );
        return joined.AsSpan().ContainsAny(EasternClock) ? "?" : joined;
    }

    private static bool Follows(ReadOnlySpan<char> text, int at, char mark) =>
        at + 1 < text.Length && text[at] == mark && char.IsAsciiDigit(text[at + 1]);

    /// <summary>The stamps that most long logs have, 2024-10-26 14:40:00 and 26.10.2024 14:40:00, without the search for their parts.</summary>
    private bool ReadUsual(ReadOnlySpan<char> text)
    {
        if (text is not [_, _, _, _, _, _, _, _, _, _, ' ' or 'T', _, _, ':', <= '5', _, ':', <= '5', _])
            return false;
        bool isYearFirst = text[4] == '-' && text[7] == '-';
        if (!isYearFirst && !(text[2] is '.' or '/' && text[5] == text[2]))
            return false;
        (int lead, int middle, int last) = isYearFirst
            ? (Number(text[..4]), Number(text[5..7]), Number(text[8..10]))
            : (Number(text[..2]), Number(text[3..5]), Number(text[6..10]));
        (int hours, int minutes, int seconds) = (Number(text[11..13]), Number(text[14..16]), Number(text[17..]));
        if ((lead | middle | last | hours | minutes | seconds) < 0)
            return false;
        (first, second, third, numbers, longYearAt) = (lead, middle, last, 3, isYearFirst ? 1 : 3);
        (HasClock, Clock, EndsClearly) = (true, 3600 * hours + 60 * minutes + seconds, true);
        return true;

        static int Number(ReadOnlySpan<char> digits)
        {
            int at = 0;
            return Digits(digits, ref at, digits.Length, out int value) == digits.Length ? value : -1;
        }
    }

    private bool ReadNumber(ReadOnlySpan<char> text, ref int at)
    {
        int length = text[at..].IndexOfAnyExceptInRange('0', '9') is >= 0 and var end ? end : text.Length - at;
        bool isDateWhole = numbers + (namedMonth > 0 ? 1 : 0) == 3;
        bool endsDate = (length == 4 && namedMonth > 0 && numbers == 1) || (length == 8 && numbers == 0);
        if (!HasClock && (isDateWhole || (Follows(text, at + length, ':') && !endsDate)))
            return ReadClock(text, ref at, length);
        if (numbers == 0 && namedMonth == 0 && length is 8 or 10 or 12 or 14 or 17)
        {
            (numbers, longYearAt) = (3, 1);
            return Digits(text, ref at, 4, out first) + Digits(text, ref at, 2, out second) + Digits(text, ref at, 2, out third) == 8;
        }

        if (length == 3 && (numbers, longYearAt, namedMonth) == (1, 1, 0) && text[at - 1] == '-')
        {
            // ISO's day of the year, as in 2024-300.
            Digits(text, ref at, 3, out int day);
            if (first is < 2 or > 9998 || day < 1 || day > (DateTime.IsLeapYear(first) ? 366 : 365))
                return false;
            ((_, second, third), numbers) = (new DateOnly(first, 1, 1).AddDays(day - 1), 3);
            return true;
        }

        if (isDateWhole || length is 3 or > 4 || (length == 4 && longYearAt > 0))
            return false;
        Digits(text, ref at, 4, out int value);
        (first, second, third) = numbers++ switch
        {
            0 => (value, 0, 0),
            1 => (first, value, 0),
            _ => (first, second, value),
        };
        (longYearAt, EndsClearly) = (length == 4 ? numbers : longYearAt, namedMonth > 0);
        return true;
    }

    private bool ReadClock(ReadOnlySpan<char> text, ref int at, int length)
    {
        // 14:40:00, 14.40.00 and 14-40-00, or 144000 after a date.
        char mark = at + length < text.Length && length <= 2 && text[at + length] is '.' or '-' or '_' or 'h' ? text[at + length] : ':';
        bool isPacked = length is 4 or 6 or 9 && !Follows(text, at + length, ':');
        Span<int> parts = [0, 0, 0];
        int count = 1;
        if (Digits(text, ref at, isPacked ? 2 : 6, out parts[0]) != (isPacked ? 2 : length))
            return false;
        for (; count < 3 && (isPacked ? 2 * count < length : Follows(text, at, mark)); count++)
        {
            at += isPacked ? 0 : 1;

            // "13.5" is a number of hours, not five past one.
            if (Digits(text, ref at, 2, out parts[count]) < (mark == '.' ? 2 : 1) || parts[count] > (count == 2 ? 60 : 59))
                return false;
        }

        decimal fraction = 0;
        bool hasFraction = count > 1 && (Follows(text, at, '.') || Follows(text, at, ',') || Follows(text, at, ':'));
        if (isPacked && length == 9)
        {
            Digits(text, ref at, 3, out int milliseconds);
            fraction = milliseconds / 1000m;
        }
        else if (hasFraction)
        {
            // A fourth field after a colon counts milliseconds, however few its digits.
            bool isMilliseconds = text[at++] == ':';
            int digits = Digits(text, ref at, 9, out int value);
            fraction = new(value, 0, 0, false, (byte)(isMilliseconds ? Math.Max(3, digits) : digits));
            Digits(text, ref at, 9, out _);
        }

        // Two fields with a fraction are minutes and seconds, as a stopwatch writes them.
        if (count == 2 && hasFraction && HasDate)
            return false;
        int whole =
            count == 2 && hasFraction ? 60 * parts[0] + parts[1] : (int)Math.Min(int.MaxValue, 3600L * parts[0] + 60 * parts[1] + parts[2]);
        (HasClock, Clock, EndsClearly) = (true, whole + fraction, count > 1 && mark == ':' && !isPacked);
        return at == text.Length || !char.IsAsciiDigit(text[at]);
    }

    private bool ReadOffset(ReadOnlySpan<char> text, ref int at)
    {
        int end = at + 1,
            minutes = 0,
            digits = Digits(text, ref end, 2, out int hours);
        bool isApart = at > 0 && text[at - 1] == ' ';
        end += Follows(text, end, ':') ? 1 : 0;
        digits += Digits(text, ref end, 2, out minutes);
        if (digits == 0 || hours > 15 || minutes > 59 || Offset is not (null or 0) || (end < text.Length && char.IsAsciiDigit(text[end])))
            return false;
        (Offset, EndsClearly, at) = ((text[at] == '+' ? 60 : -60) * (60 * hours + minutes), !isApart || digits == 4, end);
        return true;
    }

    private bool ReadWord(ReadOnlySpan<char> text, ref int at)
    {
        int start = at;
        while (
            at < text.Length
            && (char.IsLetter(text[at]) || (at == start + 1 && text[at..].StartsWith(".m", StringComparison.OrdinalIgnoreCase)))
        )
            at++;
        ReadOnlySpan<char> word = text[start..at];
        if (word is "T" or "t")
            return numbers == 3;
        EndsClearly = true;
        if (word is ['a' or 'A' or 'p' or 'P', 'm' or 'M'] or ['a' or 'A' or 'p' or 'P', '.', 'm' or 'M'])
        {
            const int Noon = SecondsInDay / 2;
            bool isSound = HasClock && Clock < Noon + 3600;
            Clock = Clock % Noon + (word[0] is 'p' or 'P' ? Noon : 0);
            return isSound;
        }

        if (HasClock && CalendarWords.Offset(word) is { } offset)
        {
            Offset ??= offset;
            return true;
        }

        if (namedMonth == 0 && numbers < 3 && CalendarWords.Month(word) is { } month)
        {
            namedMonth = month;
            return true;
        }

        return CalendarWords.IsFiller(word);
    }
}
