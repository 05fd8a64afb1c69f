using System.Globalization;
using System.Text.Json.Nodes;

namespace Kalmar.Files;

/// <summary>Turns a pipe's stamps into times, one at a time. What a file settles by looking ahead must here be plain from the past.</summary>
internal sealed class StreamClock(Model model, string file) : TimeStamps
{
    private readonly FileKeys keys = new(model, file);

    // The offsets that stamps have carried, each with the key from which it held.
    private readonly List<(decimal From, decimal Offset)> offsets = [];
    private TimeZones? zone;
    private TableLayout? layout;
    private double? step;
    private TimeUnit? stampUnit;
    private decimal? origin;
    private decimal? firstStamp;
    private decimal last;
    private decimal lastClock;
    private decimal lastStep;
    private string? lastDate;
    private DateOrder? order;
    private string? kind;

    /// <summary>Where the clock stands, so that a row that is refused can be taken back.</summary>
    public Standing Now
    {
        get => new(origin, last, lastClock, lastStep, lastDate);
        set => (origin, last, lastClock, lastStep, lastDate) = value;
    }

    /// <summary>The first doubt that the stamps have raised, or null.</summary>
    public KalmarWarning? Doubt { get; private set; }

    /// <summary>Whether some time rests on an assumption that a look at the whole log might overturn, or is in doubt.</summary>
    public bool HasAssumed
    {
        get => field || Doubt is not null;
        private set;
    }

    /// <summary>Says how the rows from here on are stamped.</summary>
    public void Begin(TableLayout table)
    {
        DataLayout given = keys.Layout;
        (layout, zone, step) = (table, given.Zone is null ? null : new(given.Zone), given.Step is null ? null : keys.Step(given.Step).Step);
        if (table.Stamps.Step is { } setting)
            step = TimeUnit.Second.Convert(setting.Seconds, model.Definition.TimeUnit ?? TimeUnit.Second);
        stampUnit = given.StampUnit ?? table.StampUnit;
        NoteOffset();
    }

    public override double OnOwnClock(double time)
    {
        (TimeUnit? from, TimeUnit? unit) = (kind == "number" ? stampUnit : TimeUnit.Second, model.Definition.TimeUnit);
        if (step is not null || origin is not { } start)
            return time;
        if (kind is not ("number" or "clock"))
        {
            decimal key = start + (decimal)(unit?.Convert(time, TimeUnit.Second) ?? time);
            decimal stamped = offsets.Count == 0 ? 0 : offsets[Math.Max(0, offsets.FindLastIndex(change => change.From <= key))].Offset;
            start += (kind == "universal" ? zone?.OffsetAt(key) ?? stamped : 0) - DateTimes.UnixEpoch;
        }

        return time + (from is null || unit is null ? (double)start : from.Convert((double)start, unit));
    }

    public JsonObject Save() =>
        new()
        {
            ["origin"] = Text(origin),
            ["last"] = Text(last),
            ["last_clock"] = Text(lastClock),
            ["last_step"] = Text(lastStep),
            ["last_date"] = lastDate,
            ["order"] = (int?)order,
            ["kind"] = kind,
        };

    public void Restore(JsonNode saved)
    {
        decimal? Number(string key) => (string?)saved[key] is { } text ? decimal.Parse(text, CultureInfo.InvariantCulture) : null;
        (origin, last, lastClock, order, kind) = (
            Number("origin"),
            Number("last") ?? 0,
            Number("last_clock") ?? 0,
            (DateOrder?)(int?)saved["order"],
            (string?)saved["kind"]
        );
        (lastStep, lastDate) = (Number("last_step") ?? 0, (string?)saved["last_date"]);
        SavedFilter.Require(
            Math.Abs(origin ?? 0) < 1e28m
                && Math.Abs(last) < 1e28m
                && Math.Abs(lastClock) < 1e28m
                && Math.Abs(lastStep) < 1e28m
                && (order is null || Enum.IsDefined(order.Value))
        );
    }

    /// <summary>The next row's time since the start, and its stamp for the output.</summary>
    public (double Time, string Stamp) Next(string stamp, int line, char mark)
    {
        if (step is { } length)
            return NextStep(length);

        // A filter that was saved while it took digits for a number goes on doing so.
        bool isNumber = (!layout!.Stamps.IsDated || (kind == "number" && layout.Stamps.IsPacked)) && NumberText.IsValue(stamp);
        decimal number = 0;
        (decimal key, decimal clock, string style) =
            !isNumber ? Date(stamp, line)
            : NumberText.TryRead(stamp, mark, out number, 0) && Math.Abs(number) < 1e28m ? (number, 0, "number")
            : throw NoNumber(stamp, line, mark);
        if (style != (kind ?? style))
            throw Error(stamp, line, "is not written like the ones before it.");
        KalmarWarning? change = style == "local" && origin is not null && ClockChanges.IsOdd(key - last) ? ClockChange(key, line) : null;
        HasAssumed |= style == "yearless" || (style == "local" && origin is not null && ClockChanges.MayLieBetween(last, key));
        if (origin is not null && key < last)
            throw OutOfOrder(stamp, line, change);
        (TimeUnit? from, TimeUnit? unit) = (isNumber ? stampUnit : TimeUnit.Second, model.Definition.TimeUnit);
        model.Equations.CheckTimeUnit(from);
        Doubt ??= origin is null && from is null && unit is not null ? LogDoubts.StampUnit(file, layout, (double)key, 0, unit) : change;
        if (!isNumber)
            lastStep = origin is not null && key > last ? key - last : lastStep;
        origin ??= Math.Min(key, StatedStart(stamp, line, mark, isNumber) ?? key);
        (last, lastClock, kind, lastDate) = (key, clock, style, isNumber ? null : stamp);
        if (!isNumber)
            NoteOffset();
        double elapsed = (double)(key - origin.Value);
        return (from is null || unit is null ? elapsed : from.Convert(elapsed, unit), stamp);
    }

    private static string? Text(decimal? number) => number?.ToString(CultureInfo.InvariantCulture);

    private (double Time, string Stamp) NextStep(double length)
    {
        (last, origin) = (origin is null ? 0 : last + 1, 0);
        double lead = keys.Layout.Start is { } first ? Math.Max(0, -TimeUnit.ParseDuration(first, model.Definition.TimeUnit)) : 0;
        if (layout!.Stamps.Step is not { } setting)
            return (lead + (double)last * length, Words.Number((double)last * length, 15));

        // A step that the file states gives stamps, and the times are those stamps' to the last digit, as when it is read whole.
        string stamp = setting.Stamp((long)last);
        double seconds = (double)(Exact(stamp) - (firstStamp ??= Exact(setting.Stamp(0))));
        return (lead + TimeUnit.Second.Convert(seconds, model.Definition.TimeUnit ?? TimeUnit.Second), stamp);

        static decimal Exact(string text) => NumberText.TryRead(text, '.', out decimal number, 0) ? number : 0;
    }

    private KalmarWarning? ClockChange(decimal key, int line) => ClockChanges.Between(last, key, lastStep, $"{file}:{line}");

    private BadInputException NoNumber(string stamp, int line, char mark) =>
        Error(stamp, line, $"is not a number with the decimal mark '{mark}'.");

    private BadInputException OutOfOrder(string stamp, int line, KalmarWarning? change) =>
        Error(
            stamp,
            line,
            $"is earlier than the row before it. A pipe cannot be sorted; give the log as a file instead.{(change is null ? "" : " If the clocks went back here, set zone under [time].")}"
        );

    /// <summary>The key of the model's own start, given the first row's stamp, or null if it has none.</summary>
    private decimal? StatedStart(string stamp, int line, char mark, bool isNumber)
    {
        if (keys.Layout.Start is not { } start)
            return null;
        var texts = new TextColumn();
        texts.Add(stamp);
        TimeColumn column = isNumber
            ? new NumericTimes(texts, [line], file, mark, null)
            : new DateTimes(texts, [line], file, keys.Layout with { DateFormat = layout!.Stamps.Format });
        return column.KeyOf(start, 0) * column.KeySize;
    }

    private void NoteOffset()
    {
        if (
            kind == "universal"
            && zone is null
            && model.Equations is { Structure.UsesTime: true } or { Quantities: [_, ..] }
            && DatePattern.TryParse(lastDate, layout!.Stamps.Format, out DateText date)
            && date.Offset is { } offset
            && (offsets.Count == 0 || offsets[^1].Offset != offset)
        )
            offsets.Add((last, offset));
    }

    private BadInputException Error(string stamp, int line, string reason) => new($"the time {Words.Quote(stamp)} {reason}", file, line);

    private (decimal Key, decimal Clock, string Style) Date(string stamp, int line)
    {
        if (!DatePattern.TryParse(stamp, layout!.Stamps.Format, out DateText date))
            throw Error(stamp, line, DatePattern.Unreadable(layout.Stamps.Format));
        if (order is null && !date.IsPlain)
        {
            DateOrder[] fitting =
            [
                .. ((DateOrder[])[DateOrder.DayMonthYear, DateOrder.MonthDayYear, DateOrder.YearMonthDay]).Where(candidate =>
                    date.Day(candidate) is not null
                ),
            ];
            order =
                fitting.Length <= 1
                    ? fitting.FirstOrDefault()
                    : throw Error(
                        stamp,
                        line,
                        DatePattern.Ambiguity(
                            stamp,
                            date,
                            swapsDayAndMonth: fitting[1] == DateOrder.MonthDayYear,
                            "a pipe cannot be read ahead"
                        )
                    );
        }

        decimal local = date.Local(order ?? default) ?? throw Error(stamp, line, "is not a day or a time that exists.");
        if (!date.HasDate)
            return (
                origin is null ? local : last + local - lastClock + StampSteps.Midnights(lastClock, local) * DateText.SecondsInDay,
                local,
                "clock"
            );

        // Without true years only the steps are known, and so it stays once a typical year has shown itself.
        bool isTypical = lastClock != 0 && last != lastClock && kind == "local";
        if (
            (date.IsYearless || (zone is null && date.Offset is null && (isTypical || Math.Abs(local - last) > DateText.SecondsInDay)))
            && origin is not null
            && DatePattern.TryParse(lastDate, layout.Stamps.Format, out DateText before)
            && before.IsYearless == date.IsYearless
            && before.HasDate
            && StampSteps.Between(before, date, order ?? default, lastStep) is { } since
        )
        {
            HasAssumed |= last + since != local;
            return (last + since, local, date.IsYearless ? "yearless" : "local");
        }
        if (zone is null || date.Offset is not null || date.IsYearless)
            return (
                local - (date.Offset ?? 0),
                0,
                date.IsYearless ? "yearless"
                : zone is null && date.Offset is null ? "local"
                : "universal"
            );
        if (zone.Offsets(local) is not var (first, second))
            return (zone.Skipped(date, local) ?? throw Error(stamp, line, TimeZones.SkippedReason), 0, "universal");

        // In the repeated hour, a stamp that would not move on from the last is on the second pass.
        HasAssumed |= first != second;
        return (origin is not null && local - first <= last ? local - second : local - first, 0, "universal");
    }

    internal readonly record struct Standing(decimal? Origin, decimal Last, decimal LastClock, decimal LastStep, string? LastDate);
}
