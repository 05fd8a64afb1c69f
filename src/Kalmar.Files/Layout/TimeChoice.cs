namespace Kalmar.Files;

/// <summary>Gives a table its time: the columns that the model names, the best candidate among the others, or a step in the settings.</summary>
/// <param name="sample">The first rows.</param>
/// <param name="request">What the model asks for.</param>
/// <param name="file">The file, for messages.</param>
/// <param name="findStep">Looks through the settings.</param>
internal sealed class TimeChoice(TableSample sample, TableRequest request, string file, Func<StepSetting?> findStep)
{
    private const string Remedy = "Set column or step under [time] to choose.";

    private readonly TableLayout layout = sample.Layout;
    private readonly StampShapes shapes = new(sample, request.Layout);

    /// <summary>The layout with the time from these columns.</summary>
    public TableLayout Named(int[] columns) => From(shapes.Named(columns).Recipe, "The model names it.");

    /// <summary>The layout with its time. It has no stamps if nothing can be the time.</summary>
    public TableLayout Choose()
    {
        TimeCandidate[] ranked = Ranked();
        TimeCandidate? best = ranked.FirstOrDefault();
        StepSetting? step = best?.Claim > Standing.First || layout.Long is not null ? null : findStep();
        TimeUnit? matched = best is null || step is null ? null : UnitThatMatches(best.Values, step);
        if (
            step is not null
            && (matched is null || best!.IsCount)
            && !(
                best?.Claim >= Standing.Hinted
                && (best.Values.IsEven || best.Claim == Standing.Hinted || sample.UnitOf(best.Columns[0]) is not null)
            )
        )
            return From(step, best);
        if (
            best is null
            || (best is { Claim: Standing.Unfit, PlainTitles: 0, Values: { IsConstant: true } or { Filled: 0 } } && !best.Values.HasDate)
        )
            return layout;

        TimeCandidate[] others =
        [
            .. ranked.Where(other => !other.Columns.Intersect(best.Columns).Any()).DistinctBy(other => other.Columns[0]),
        ];
        string[] passed = [.. others.Where(other => other.Flaw is not null).Take(3).Select(other => $"{other.Name} {other.Flaw}")];
        TableLayout timed = From(best.Recipe, $"Chosen because {best.Merits}{(passed.Length > 0 ? $", while {Words.List(passed)}" : "")}.");
        timed = timed with
        {
            OwnTimes = best.Columns is [var only] ? OwnTimes(only) : null,
            StampUnit = timed.StampUnit ?? (step is { HasUnit: true } ? matched : null),
        };
        string? doubt =
            timed.OwnTimes is not null ? null
            : others.FirstOrDefault(other => Rivals(other, best)) is { } rival
                ? $"not from {rival.Name}. Set column under [time] to choose."
            : step is not null && matched is null ? $"not from the step {Words.Quote(step.Name)} in line {step.Line}. {Remedy}"
            : best.Claim == Standing.Count ? $"which may only number the rows. {Remedy}"
            : best is { Claim: Standing.Unfit, PlainTitles: 0, Values: { IsReadable: true, IsInOrder: false } }
                ? $"though it {best.Flaw}. {Remedy}"
            : best is { Claim: Standing.Rising or Standing.Ticking } && matched is null ? $"only because it rises. {Remedy}"
            : null;
        return doubt is null ? timed : timed with { Doubts = [new("time-column", $"{file}: took the time from {best.Name}, {doubt}")] };
    }

    /// <summary>The unit in which a column rises by the step of the settings, or null.</summary>
    private static TimeUnit? UnitThatMatches(StampEvidence values, StepSetting step) =>
        values is { IsNumber: true, IsEven: true }
            ? ((string[])["s", "ms", "us", "ns", "min", "h"])
                .Select(TimeUnit.Parse)
                .FirstOrDefault(unit => Math.Abs(unit.Convert(values.UsualStep, TimeUnit.Second) / step.Seconds - 1) < 0.02)
            : null;

    /// <summary>The candidates that have a claim, best first.</summary>
    private TimeCandidate[] Ranked()
    {
        // An input may also be the time, if its title says so.
        int[] labels =

            [
                layout.GroupColumn,
                layout.BatchColumn,
                layout.Long?.Channel ?? -1,
                layout.Long?.Value ?? -1,
                .. layout.FlagColumns.SelectMany(flags => flags),
            ],
            usable =

            [
                .. Enumerable
                    .Range(0, sample.Width)
                    .Except([.. labels, .. layout.Columns.Where((_, index) => request.Channels[index].IsSensor)]),
            ],
            free = [.. usable.Except(layout.ValueColumns)],
            plain = [.. usable.Where(column => TimeTitles.IsTimeLike(layout.Title(column))).Take(TableSample.MostColumns)];
        int first = layout.GroupColumn == 0 || layout.Long?.Channel == 0 ? 1 : 0;
        TimeCandidate Weigh(TriedStamps stamps) => new(stamps, sample, first);

        // Beside a sound and plainly titled clock, only its neighbours and other clocks are worth decoding.
        bool isPlain = plain.Intersect(free).Any(column => Weigh(shapes.Single(column)).Claim == Standing.Sound);
        int[] weighed =
        [
            .. free.Where(column =>
                    (!isPlain && column < TableSample.MostColumns)
                    || plain.Any(time => Math.Abs(time - column) <= 1)
                    || TimeTitles.MentionsTime(layout.Title(column))
                )
                .Take(2 * TableSample.MostColumns),
        ];
        TimeCandidate[] candidates =
        [
            .. weighed
                .Union(plain)
                .Order()
                .Where(column => column == first || plain.Contains(column) || sample.FirstCell(column).Any(char.IsAsciiDigit))
                .Select(shapes.Single)
                .Concat(shapes.Groups(usable, weighed))
                .Select(Weigh)
                .Where(candidate => candidate.Claim is not null),
        ];
        double finest = candidates
            .Where(candidate => candidate is { Claim: Standing.Sound, IsCount: false })
            .Select(candidate => candidate.Values.TiedShare)
            .DefaultIfEmpty(1)
            .Min();
        foreach (TimeCandidate candidate in candidates)
            candidate.CompareWithFinest(finest);
        return [.. candidates.OrderByDescending(candidate => candidate.Rank)];
    }

    /// <summary>Whether another reading of the file is plausible too. Beside a date, a number or a part of it is the same time in other words.</summary>
    private bool Rivals(TimeCandidate other, TimeCandidate best)
    {
        bool hasUnit = !best.Values.IsNumber || sample.UnitOf(best.Columns[0]) is not null;
        if (other.Values.IsSameAs(best.Values) || (hasUnit && (best.Claim, other.Claim) is (Standing.Sound, Standing.Flawed)))
            return false;
        if (
            other.Columns.Length == best.Columns.Length
            && sample.Rows.All(row => other.Columns.Zip(best.Columns).All(pair => row[pair.First].SequenceEqual(row[pair.Second])))
        )
            return other.Claim == Standing.Sound
                && other.PlainTitles == 0
                && best.PlainTitles == 0
                && !sample.IsAll
                && best.Values.IsNumber;
        if (other.PlainTitles > 0 && other.Values.Filled > 0 && !(other.Values.IsConstant && sample.IsAll && best.Claim == Standing.Sound))
            return best.Values.IsNumber || other.IsWholeStamp;
        return best.PlainTitles == 0
            && best.Claim switch
            {
                >= Standing.Spoilt => best.Values.IsNumber
                    ? other.Claim >= Standing.First
                    : other.Claim == best.Claim && other.IsWholeStamp,
                Standing.First => other.Claim == Standing.Hinted,
                _ => other.Claim >= Standing.Rising || best.Claim == Standing.Rising,
            };
    }

    private TableLayout From(StampRecipe recipe, string reason)
    {
        TimeUnit? unit = recipe.Columns is [var only] ? sample.UnitOf(only) : null;
        return layout with
        {
            Stamps = recipe,
            TimeReason = reason,
            StampUnit = unit,
            UnknownUnit =
                unit is null && recipe.Columns is [var column]
                    ? sample.NotesOn(column).FirstOrDefault(note => note.Any(char.IsLetter))
                    : null,
        };
    }

    private TableLayout From(StepSetting step, TimeCandidate? passed)
    {
        string setting = $"{Words.Quote(step.Name)} in line {step.Line}",
            taken = $"{file}: took a step of {Words.Number(step.Seconds)} s from {setting}";
        KalmarWarning? doubt =
            step.Rival is { } rival
                ? new(
                    "time-column",
                    $"{taken}, though line {rival.Line} gives {Words.Number(rival.Seconds)} s. Set step under [time] to choose."
                )
            : passed is { Claim: >= Standing.Rising, IsCount: false }
                ? new("time-column", $"{taken}, and not the time from {passed.Name}. {Remedy}")
            : !step.HasUnit && request.TimeUnit is { } unit && unit != TimeUnit.Second
                ? new("time-unit", $"{taken}, which has no unit. If it is not in seconds, set step under [time].")
            : null;
        return layout with
        {
            Stamps = new() { Step = step },
            StampUnit = TimeUnit.Second,
            TimeReason =
                $"The step is {setting}, since {(passed?.Flaw is { } flaw ? $"{passed.Name} {flaw}" : "no column holds the time")}.",
            Doubts = doubt is null ? [] : [doubt],
        };
    }

    /// <summary>By channel, the time column to its left, if the file repeats that column for channels with times of their own.</summary>
    private int[]? OwnTimes(int chosen)
    {
        int[] alike =
        [
            .. Enumerable
                .Range(0, layout.Names.Length)
                .Where(column =>
                    (column == chosen || !layout.Columns.Contains(column))
                    && TimeTitles.IsTimeLike(layout.Names[column])
                    && TimeTitles.AreAlike(layout.Names[column], layout.Name(chosen))
                ),
        ];
        int[] own = [.. layout.Columns.Select(column => alike.LastOrDefault(time => time <= column, -1))];
        int[] used = [.. own.Where((_, channel) => layout.Columns[channel] >= 0)];
        bool isPaired = alike.Length > 1 && alike.All(time => !alike.Contains(time + 1));
        return isPaired && layout.Long is null && !used.Contains(-1) && used.Any(time => time != chosen) ? own : null;
    }
}
