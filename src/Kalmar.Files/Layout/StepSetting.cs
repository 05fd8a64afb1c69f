using System.Text.RegularExpressions;

namespace Kalmar.Files;

/// <summary>The time between rows, as an instrument notes it among its settings.</summary>
/// <param name="Name">What the file calls it.</param>
/// <param name="Line">Where it stands.</param>
/// <param name="Seconds">The step.</param>
/// <param name="HasUnit">Whether the file says its unit. If not it is seconds, as instruments have it.</param>
internal sealed partial record StepSetting(string Name, int Line, double Seconds, bool HasUnit)
{
    /// <summary>The first row's time in seconds.</summary>
    public double Start { get; init; }

    /// <summary>Another step that the settings also give, or null.</summary>
    public StepSetting? Rival { get; init; }

    /// <summary>Whether a title is that of a setting, whose value stands in the line below, and not that of a column.</summary>
    public static bool IsName(string title) => Letters(title) is var name && (Interval().IsMatch(name) || Origin().IsMatch(name));

    /// <summary>The step in these lines, or null. An interval is preferred to a rate, which may be that of the converter.</summary>
    public static StepSetting? Find(IReadOnlyList<(int Line, string[] Cells)> lines)
    {
        (string Name, int Line, string[] Values)[] settings = [.. Settings(lines)];
        IEnumerable<(string Name, int Line, string[] Values)> Named(Regex pattern) =>
            settings.Where(setting => pattern.IsMatch(Letters(setting.Name)));
        string unit = Named(AxisUnit()).Select(setting => setting.Values[0]).FirstOrDefault("");
        StepSetting[] Steps(Regex pattern, bool isRate) =>
            [.. Named(pattern).SelectMany(setting => Read(setting.Name, setting.Line, setting.Values, unit, isRate))];
        StepSetting[] steps = Steps(Interval(), false) is { Length: > 0 } intervals ? intervals : Steps(Rate(), true);
        return steps is [var first, ..]
            ? first with
            {
                Start = Named(Origin())
                    .Select(setting => NumberText.Value(setting.Values[0]))
                    .FirstOrDefault(start => Math.Abs(start ?? double.NaN) < 1e9 * first.Seconds)
                    ?? 0,
                Rival = steps.FirstOrDefault(other => Math.Abs(other.Seconds / first.Seconds - 1) > 1e-3),
            }
            : null;
    }

    /// <summary>The stamp of the row that has so many before it, without the rounding of the sum.</summary>
    public string Stamp(long rowsBefore) =>
        Words.Number(Math.Abs(Start + rowsBefore * Seconds) < 1e-9 * Seconds ? 0 : Start + rowsBefore * Seconds, 14);

    private static string Letters(string name) =>
        string.Concat(ColumnNames.Split(name).Name.Where(char.IsLetterOrDigit)).ToLowerInvariant();

    /// <summary>Each name with its values: what follows its colon or equals sign, the cells after it, or the cell below it.</summary>
    private static IEnumerable<(string Name, int Line, string[] Values)> Settings(IReadOnlyList<(int Line, string[] Cells)> lines) =>
        from index in Enumerable.Range(0, lines.Count)
        let cells = lines[index].Cells
        from cell in Enumerable.Range(0, Math.Min(cells.Length, 64))
        let match = NameAndValue().Match(cells[cell])
        where match.Success
        let beside = cells[(cell + 1)..]
            .Prepend(match.Groups["value"].Value)
            .SkipWhile((text, place) => place == 0 && text.Length == 0)
            .TakeWhile(text => text.Length > 0)
            .ToArray()
        let isBeside = beside is [var next, ..] && (next.Any(char.IsAsciiDigit) || TimeUnit.Find(next) is not null)
        let below = index + 1 < lines.Count ? lines[index + 1].Cells.ElementAtOrDefault(cell) : null
        where isBeside || !string.IsNullOrEmpty(below)
        select (match.Groups["name"].Value.Trim(), lines[index].Line, isBeside ? beside : [below]);

    /// <summary>The steps that a setting gives: one, or one for each channel.</summary>
    private static IEnumerable<StepSetting> Read(string name, int line, string[] values, string axisUnit, bool isRate)
    {
        foreach (string value in values.TakeWhile(text => text.Any(char.IsAsciiDigit)))
        {
            if (DateText.TryParse(value, out DateText clock) && clock is { HasDate: false, Clock: > 0 })
                yield return new(name, line, (double)clock.Clock, true);
            Match amount = Amount().Match(value);
            if (NumberText.Value(amount.Groups["number"].Value) is not (> 0 and var number))
                yield break;
            string[] units =
            [
                amount.Groups["unit"].Value,
                ColumnNames.Split(name).Unit,
                values.Length > 1 && Seconds(1, values[1]) is not null ? values[1] : "",
                isRate ? "Hz" : axisUnit,
            ];
            string unit = units.FirstOrDefault(text => text.Length > 0, "");
            if (Seconds(number, unit.Length > 0 ? unit : "s") is > 1e-15 and < 1e9 and var seconds)
                yield return new(name, line, seconds, unit.Length > 0);
        }

        static double? Seconds(double number, string unit) =>
            Frequency().Match(unit) is { Success: true } rate
                ? 1
                    / (
                        number
                        * rate.Groups["prefix"].Value switch
                        {
                            "k" or "K" => 1e3,
                            "M" => 1e6,
                            "G" => 1e9,
                            "m" => 1e-3,
                            _ => 1,
                        }
                    )
                : TimeTitles.UnitInNote(unit)?.Convert(number, TimeUnit.Second);
    }

    [GeneratedRegex(
        @"^[#%/\s]*(?<name>\p{L}[\p{L}_ .-]{0,40}0?\s*(?:[(\[][^)\]]{0,20}[)\]])?)\s*(?:[:=]\s*(?<value>.*)|(?<=\s)(?<value>[-+.\d].*))?$"
    )]
    private static partial Regex NameAndValue();

    // A channel's name may come first, as in "CH1:2e-6".
    [GeneratedRegex(@"^(?:\p{L}\w*:\s*)?(?<number>[-+]?[\d.,]+(?:[eE][-+]?\d+)?)\s*(?<unit>[\p{L}/]*)\.?$")]
    private static partial Regex Amount();

    [GeneratedRegex("^(?<prefix>[kKMGm]?)(?i:hz|sa?/s|sps|samples/s|samples/sec)$")]
    private static partial Regex Frequency();

    [GeneratedRegex(
        "^(?:(?:sample|sampling|logging|log|scan|record|recording|storage|measurement|time|horizontal|x|t)(?:interval|increment|incr|inc|period|step|delta)|interval|increment|samplingtime|(?:h|time)resolution|timeper(?:point|sample)|delta[xt]|dt|abtastintervall|messintervall)$"
    )]
    private static partial Regex Interval();

    [GeneratedRegex("^(?:(?:sample|sampling|logging|scan|data)(?:rate|frequency|freq)|samplespersecond|abtastrate|fs)$")]
    private static partial Regex Rate();

    [GeneratedRegex("^(?:start|[xt]0|xorigin|xzero)$")]
    private static partial Regex Origin();

    [GeneratedRegex("^(?:horizontal|h|x|time)units?$")]
    private static partial Regex AxisUnit();
}
