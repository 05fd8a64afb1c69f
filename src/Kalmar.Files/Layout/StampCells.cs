using System.Globalization;

namespace Kalmar.Files;

/// <summary>Puts each row's stamp together as one text, from the cells that hold its parts.</summary>
internal sealed class StampCells(StampRecipe recipe)
{
    public const int MostColumns = 6;

    // What a date has for a clock time, and a clock time for a date, when a program has made a whole stamp of each.
    private static readonly string[] Midnights =
    [
        " 00:00:00",
        "T00:00:00",
        "T00:00:00Z",
        " 00:00:00Z",
        " 00:00:00.000",
        " 00:00",
        " 0:00",
        " 12:00:00 AM",
    ];
    private static readonly string[] DayZeros = ["1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1970-01-01"];

    private readonly (int Column, StampPart Part)[] parts = recipe.Parts;
    private char[] text = new char[64];
    private int length;
    private string lastDate = "";
    private bool hasYear;

    // Nothing need be taken off the date, so that joining it to a clock time is quick.
    private bool isDateBare;

    /// <summary>How many rows came before this one, for stamps that a step gives.</summary>
    public long RowsBefore { get; set; }

    /// <summary>The stamp, or nothing if a part is missing. Valid until the next call.</summary>
    public ReadOnlySpan<char> Of(Row row) => parts is [(var only, StampPart.Whole)] ? row[only] : Joined(row);

    private ReadOnlySpan<char> Joined(Row row)
    {
        if (recipe.Step is { } step)
            return step.Stamp(RowsBefore);
        if (parts.Length > 1 && row[parts[0].Column] is { IsEmpty: false } date && !date.SequenceEqual(lastDate))
            (lastDate, isDateBare, hasYear) = (
                date.ToString(),
                WithoutMidnight(Whole(date)).Length == date.Length,
                parts[0].Part != StampPart.Date || !DateText.TryParse(date, out DateText parsed) || !parsed.IsYearless
            );
        length = 0;
        if (parts is [(_, StampPart.Date), (var clock, StampPart.Clock)] && isDateBare && row[clock] is [_, _, ':', ..] or [_, ':', ..])
            return Append(lastDate).Append(" ").Append(row[clock]).text.AsSpan(0, length);
        for (int index = 0; index < parts.Length; index++)
        {
            // People write a date once, on the first row of its day.
            ReadOnlySpan<char> cell = index == 0 && parts.Length > 1 ? lastDate : row[parts[index].Column];
            if (cell.IsEmpty)
                return [];
            if (
                recipe.NumbersHours
                && parts[index].Part == StampPart.Clock
                && NumberText.Value(cell) + NumberText.Value(row[parts[index + 1].Column]) / 60 is { } hours
            )
            {
                AddHours(hours - 1);
                index++;
                continue;
            }

            Add(index, cell);
        }

        return text.AsSpan(0, length);
    }

    public static bool IsOnDayZero(ReadOnlySpan<char> clock) =>
        clock.Length > 11 && clock[4] == '-' && DayZeros.Contains(clock[..10].ToString());

    /// <summary>A number such as 7.0 without its point, since some programs write every column so.</summary>
    private static ReadOnlySpan<char> Whole(ReadOnlySpan<char> cell) =>
        cell.IndexOfAny('.', ',') is > 0 and var mark && !cell[(mark + 1)..].ContainsAnyExcept('0') ? cell[..mark] : cell;

    private static ReadOnlySpan<char> Century(ReadOnlySpan<char> year) => year is [> '6', ..] or ['6', '9', ..] ? "19" : "20";

    private void Add(int index, ReadOnlySpan<char> cell)
    {
        (StampPart part, bool isLast) = (parts[index].Part, index == parts.Length - 1);
        ReadOnlySpan<char> number = Whole(cell);
        bool isDigits = NumberText.IsDigits(number);
        switch (part)
        {
            case StampPart.Date:
                Append(WithoutMidnight(isDigits ? number : cell));
                break;
            case StampPart.Year:
                Append(number.Length == 2 ? Century(number) : []).Append(number);
                break;
            case StampPart.Month when index == 0:
                Append(
                    isDigits && NumberText.Value(number) is >= 1 and <= 12 and var month
                        ? CultureInfo.InvariantCulture.DateTimeFormat.GetAbbreviatedMonthName((int)month)
                        : cell
                );
                break;
            case StampPart.Month or StampPart.Day:
                Append(parts[0].Part == StampPart.Year ? "-" : " ").Append(number);
                break;
            case StampPart.DayOfYear when NumberText.Value(cell) is >= 1 and < 367 and var day && (isDigits || isLast):
                Append(
                    string.Create(CultureInfo.InvariantCulture, $"{(index == 0 ? "" : "-")}{(int)day:000}{(index == 0 ? " days" : "")}")
                );
                if (!isDigits)
                    AddHours(24 * (day - (int)day));
                break;
            case StampPart.YearAndMonth or StampPart.YearAndDay when isDigits && number.Length > 4:
                Append(number[..4]).Append("-").Append(number[4..]);
                break;
            case StampPart.DateWithoutCentury when isDigits:
                Append(Century(number)).Append(number);
                break;
            case StampPart.Clock when !isDigits && isLast && NumberText.Value(cell) is >= 0 and <= 24 and var hours:
                AddHours(hours);
                break;
            case StampPart.Clock when isDigits ? number.Length <= 2 : !NumberText.IsValue(cell):
                // An hour alone would be taken for the year of a date that has none.
                bool isUnclear = isDigits && isLast && !(hasYear && parts[0].Part is not (StampPart.Month or StampPart.DayOfYear));
                Append(index > 0 ? " " : "")
                    .Append(
                        isDigits ? number
                        : IsOnDayZero(cell) ? cell[11..]
                        : cell
                    )
                    .Append(isUnclear ? ":00" : "");
                break;
            case StampPart.Minute when isDigits:
            case StampPart.Second:
                Append(":").Append(part == StampPart.Minute ? number : cell);
                break;
            case StampPart.HourAndMinute when isDigits && number.Length <= 4:
            case StampPart.HourToSecond when cell.IndexOfAny('.', ',') is >= 1 and <= 6 || (isDigits && number.Length <= 6):
                AddPackedClock(part == StampPart.HourAndMinute ? number : cell, part == StampPart.HourAndMinute ? 4 : 6);
                break;
            case StampPart.Whole:
                Append(index > 0 ? " " : "").Append(cell);
                break;
            default:
                // The mark keeps what cannot be this part from being read as something else.
                Append(index > 0 ? " ?" : "?").Append(cell);
                break;
        }
    }

    private static ReadOnlySpan<char> WithoutMidnight(ReadOnlySpan<char> date)
    {
        foreach (string midnight in Midnights)
        {
            if (date.EndsWith(midnight))
                return date[..^midnight.Length];
        }

        return date;
    }

    private void AddPackedClock(ReadOnlySpan<char> cell, int width)
    {
        int digits = cell.IndexOfAny('.', ',') is >= 0 and var mark ? mark : cell.Length;
        string padded = cell[..digits].ToString().PadLeft(width, '0');
        Append(length > 0 ? " " : "").Append(string.Join(':', padded.Chunk(2).Select(pair => new string(pair)))).Append(cell[digits..]);
    }

    /// <summary>Adds hours with a fraction, which was rounded from some whole second.</summary>
    private void AddHours(double hours) =>
        Append(length > 0 ? " " : "").Append(hours is >= 0 and <= 24 ? DateStyle.Elapsed(Math.Round((decimal)hours * 3600)) : "?");

    private StampCells Append(ReadOnlySpan<char> piece)
    {
        Spans.Reserve(ref text, length + piece.Length);
        piece.CopyTo(text.AsSpan(length));
        length += piece.Length;
        return this;
    }
}
