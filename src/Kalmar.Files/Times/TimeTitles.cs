using System.Text.RegularExpressions;

namespace Kalmar.Files;

/// <summary>What a column's title says about time.</summary>
internal static partial class TimeTitles
{
    private static readonly string[] Julian = Split("jd mjd hjd bjd");

    private static readonly string[] Titles =
    [
        .. Julian,
        .. Split("time timestamp datetime date ts epoch elapsed utc lastchanged createdat"),
        .. Split("zeit zeitstempel uhrzeit datum temps heure horodatage fecha hora tiempo tijd tid"),
    ];

    // Words that speak of time inside a longer title, or that name it in a language of which the list above has no word.
    private static readonly string[] Hints = Split(
        "zeitpunkt messzeit laufzeit runtime uptime testtime totaltime elapsedtime systime clock tempo czas aika čas время дата 时间 時間 時刻 日時 日期 日付 시간 날짜 doy"
    );

    // Words for a time that starts again, or runs backward.
    private static readonly string[] Stretches = Split("step cycle lap stage segment phase remaining left delta diff since duration");

    private static readonly string[] Counts = Split(
        "index idx id no nr num number row record rec line n sample samples sequence seq count counter scan point data frame unnamed"
    );

    private static readonly string[] Qualifiers = Split("stamp local gmt unix in and");

    // From the year down to the second. "mm" is a month or a minute, by what it follows.
    private static readonly string[][] CalendarParts =
    [
        Split("year yr yy yyyy jahr année año jaar år"),
        Split("month mon mo mm monat mois mes maand månad"),
        Split("day dy dd tag jour día dia dag"),
        Split("hour hr hh hourending he hours stunde heure hora uur timme"),
        Split("minute minutes min mn mi mm minuto minuut minut"),
        Split("second seconds sec ss sekunde seconde segundo sekund"),
    ];

    private static readonly string[] DaysOfYear = Split(
        "doy dayofyear yday yearday jday julianday julian juliandate jd dayno daynumber day ddd"
    );

    private static readonly (string Symbol, string[] Words)[] ForeignUnits =
    [
        ("ms", Split("millisec millisecs millisekunden millisecondes")),
        ("us", Split("micros microsec microsecs")),
        ("s", Split("sek sekunden sekunder secondes seconden secondi segundos seg")),
        ("min", Split("minuten minuter minuti minutos")),
        ("h", Split("std stunden heures horas ore uren timmar")),
        ("d", Split("doy tage jours días dias giorni dagen dagar")),
    ];

    /// <summary>Whether a title is a word for time, perhaps with a qualifier or a unit: "Date Time, GMT+01:00" and "t_ms", but not "run time".</summary>
    public static bool IsTimeLike(string title)
    {
        string[] words = WordsOf(title);
        bool hasUnit = UnitIn(title) is not null;
        return (ColumnNames.Split(title) is ("t", var unit) && (unit.Length == 0 || hasUnit))
            || Titles.Contains(string.Concat(words))
            || (
                words.Any(word => Titles.Contains(word) || (word == "t" && hasUnit))
                && words.All(word => Titles.Contains(word) || Qualifiers.Contains(word) || word == "t" || UnitNamed(word) is not null)
            );
    }

    /// <summary>Whether a title has a word for time among others: "Test Time (s)", "MESS_DATUM" or "YYYYMMDD".</summary>
    public static bool MentionsTime(string title) =>
        IsTimeLike(title) || SpellsDate(title) || WordsOf(title).Any(word => Titles.Contains(word) || Hints.Contains(word));

    /// <summary>Whether a title speaks of a date, and not just of a time.</summary>
    public static bool MentionsDate(string title) =>
        SpellsDate(title)
        || title.Contains("dat", StringComparison.OrdinalIgnoreCase)
        || WordsOf(title).Any(word => word is "fecha" or "month");

    /// <summary>Whether a title speaks of the time within some stretch of the log, as "Step Time" does.</summary>
    public static bool MentionsStretch(string title) => WordsOf(title).Any(Stretches.Contains);

    /// <summary>Whether a title is that of a column of row numbers, or is empty.</summary>
    public static bool IsCount(string title) => WordsOf(title).All(Counts.Contains);

    /// <summary>Whether a title has the letters of a pattern, such as HHMM, anywhere in it.</summary>
    public static bool Spells(string title, string pattern) =>
        string.Concat(title.Where(char.IsLetter)).Contains(pattern, StringComparison.OrdinalIgnoreCase);

    public static bool IsDayOfYear(string title) => DaysOfYear.Contains(string.Concat(WordsOf(title)));

    /// <summary>Whether two titles differ at most by a number, as "Time" and "Time.1" do.</summary>
    public static bool AreAlike(string first, string second) =>
        WordsOf(first).SequenceEqual(WordsOf(second)) && UnitIn(first) == UnitIn(second);

    /// <summary>Whether a title names this part of a date, counted from 0 for the year to 5 for the second.</summary>
    public static bool IsCalendarPart(string title, int part) => CalendarParts[part].Contains(string.Concat(WordsOf(title)));

    public static bool IsCalendarPart(string title) => Enumerable.Range(0, CalendarParts.Length).Any(part => IsCalendarPart(title, part));

    /// <summary>The unit in a title such as "Time (min)", "time_ms", "TimeUS" or "seconds".</summary>
    public static TimeUnit? UnitIn(string title) =>
        ColumnNames.Split(title).Unit is { Length: > 0 } note ? UnitInNote(note)
        : WordsOf(title) is not [.., var last] || ScaledUnit().IsMatch(title) ? null
        : UnitNamed(last);

    /// <summary>The unit in a title's brackets or a unit row: "min", "in seconds" or "days since 2020", but not "0.1 s".</summary>
    public static TimeUnit? UnitInNote(string note) =>
        ScaledUnit().IsMatch(note) ? null
        : Letters(note.ToLowerInvariant())
            .TakeWhile(word => word is not ("since" or "from" or "after"))
            .Where(word => word is not ("in" or "elapsed"))
            .ToArray()
            is [var only]
            ? UnitNamed(only)
        : null;

    private static bool SpellsDate(string title) => Spells(title, "yymm") || Spells(title, "yyddd");

    private static TimeUnit? UnitNamed(string word) =>
        TimeUnit.Find(Julian.Contains(word) ? "d" : Array.Find(ForeignUnits, unit => unit.Words.Contains(word)).Symbol ?? word);

    private static string[] WordsOf(string title) =>
        Letters(JoinedWords().Replace(ColumnNames.Split(title).Name, "$1 ").ToLowerInvariant());

    private static string[] Letters(string text) => Split(string.Concat(text.Select(letter => char.IsLetter(letter) ? letter : ' ')));

    private static string[] Split(string words) => words.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    // A word that runs into a capital. One letter is not enough, or the "mS" of a logger would be seconds.
    [GeneratedRegex(@"(\p{Ll}{2})(?=\p{Lu})")]
    private static partial Regex JoinedWords();

    // A number before the unit, as in "10ms" or "1/100 s". One after it is a date or a counter.
    [GeneratedRegex(@"^\P{Nd}*?(?<!(?:since|from|after) ?)\d[\d./^ -]*\p{L}+\P{L}*$")]
    private static partial Regex ScaledUnit();
}
