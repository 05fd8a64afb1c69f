namespace Kalmar.Files;

/// <summary>How good a claim some columns have to be the time, weakest first.</summary>
internal enum Standing
{
    /// <summary>It is constant, empty or in no order.</summary>
    Unfit,

    /// <summary>It counts the rows, and its title or its place says no more.</summary>
    Count,

    /// <summary>It rises, as a meter would too.</summary>
    Rising,

    /// <summary>It is the first column of a table with no titles, and counts the rows.</summary>
    UntitledCount,

    /// <summary>It rises from zero, or evenly.</summary>
    Ticking,

    /// <summary>It is the first column and counts the rows, under a title that might mean days or turns.</summary>
    TitledCount,

    /// <summary>It rises, and has a unit of time or the size of a Unix time.</summary>
    Hinted,

    /// <summary>It is the first column, and in order.</summary>
    First,

    /// <summary>Its title or its values say that it is a time, but it cannot be read or has not moved yet.</summary>
    Spoilt,

    /// <summary>It is a time, but starts again, is out of order, or is much coarser than another.</summary>
    Flawed,

    /// <summary>It is a time, and in order.</summary>
    Sound,
}

/// <summary>Columns that might be the time, weighed by their titles, their units and their values.</summary>
internal sealed class TimeCandidate
{
    // A column with nothing else in its favour must rise over this many steps, or chance could explain it.
    private const int FewestEvenSteps = 3;
    private const int FewestSteps = 7;

    private readonly string[] titles;
    private readonly bool hasUnit;
    private readonly bool isFirst;
    private readonly bool isRead;

    public TimeCandidate(TriedStamps stamps, TableSample sample, int firstColumn)
    {
        (Recipe, Values, Columns) = (stamps.Recipe, stamps.Values, stamps.Recipe.Columns);
        titles = [.. Columns.Select(sample.Layout.Title)];
        Name = Words.List(Columns.Select(column => Words.Quote(sample.Layout.Name(column))));
        (PlainTitles, hasUnit) = (titles.Count(TimeTitles.IsTimeLike), sample.UnitOf(Columns[0]) is not null);
        (isFirst, isRead) = (Columns[0] == firstColumn, Columns.Any(sample.Layout.ValueColumns.Contains));
        Claim = Weigh(sample);
    }

    public StampRecipe Recipe { get; }

    public StampEvidence Values { get; }

    public int[] Columns { get; }

    /// <summary>Its titles, for messages.</summary>
    public string Name { get; }

    /// <summary>Null if it has no claim at all.</summary>
    public Standing? Claim { get; private set; }

    /// <summary>How many of its titles are just a word for time.</summary>
    public int PlainTitles { get; }

    public bool IsWholeStamp => Values is { HasDate: true, HasClock: true };

    public bool IsCount => Values.IsRowCount || (Values.Steps == 0 && Claim == Standing.Count);

    /// <summary>Greater for the better of two. A date alone gives way to a plainly titled clock, which may be finer.</summary>
    public (Standing?, bool, bool, bool, bool, int, bool, int) Rank =>
        (
            Claim,
            PlainTitles > 0,
            !(isRead && Columns.Length == 1),
            IsWholeStamp,
            PlainTitles > 0 ? !Values.HasDate : !Values.IsNumber,
            Columns.Length > 1 ? PlainTitles + Columns.Length : 0,
            !titles.Any(TimeTitles.MentionsStretch),
            PlainTitles == 0 && hasUnit ? 1 : 0
        );

    /// <summary>What speaks for it.</summary>
    public string Merits
    {
        get
        {
            (string its, string holds) = Columns.Length > 1 ? ("their", "together they hold") : ("its", "it holds");
            string?[] merits =
            [
                PlainTitles > 0 ? $"{(Columns.Length > 1 ? "a" : its)} title names the time"
                : IsMentioned ? $"{(Columns.Length > 1 ? "a" : its)} title speaks of time"
                : Values.IsNumber && hasUnit ? "its unit is one of time"
                : Values.IsNumber && isFirst ? "it is the first column"
                : null,
                Values.HasDate ? $"{holds} dates"
                : Values.HasClock ? $"{holds} clock times"
                : Values.IsEpoch ? $"{holds} Unix times"
                : null,
                !Values.IsInOrder || Values.Rises + Values.Falls == 0 ? null
                : Values.Falls > Values.Rises ? $"{its} values run from the newest"
                : $"{its} values rise",
            ];
            return Words.List(merits.OfType<string>().DefaultIfEmpty("nothing else can be"));
        }
    }

    /// <summary>What speaks against it, or null.</summary>
    public string? Flaw =>
        Values.Filled == 0 ? "is empty"
        : !Values.IsReadable ? "cannot be read as times"
        : Values.IsConstant ? "is constant"
        : Values.Restarts > 0 && Values.Falls < Values.Rises ? "starts again"
        : !Values.IsInOrder ? "is in no order"
        : IsCount ? "only counts the rows"
        : Values.TiedShare > 0 && Claim is Standing.Flawed or Standing.Unfit ? "gives many rows one time"
        : null;

    private bool IsMentioned => titles.Any(TimeTitles.MentionsTime);

    /// <summary>Marks it down if it gives many more rows one time than the finest clock does.</summary>
    public void CompareWithFinest(double tiedShare) =>
        Claim = Claim == Standing.Sound && Values.TiedShare > tiedShare + 0.25 ? Standing.Flawed : Claim;

    private Standing? Weigh(TableSample sample)
    {
        bool isPlain = PlainTitles > 0,
            isStamp = Values.HasDate || Values.HasClock;
        Standing? unfit = isPlain || isFirst || isStamp ? Standing.Unfit : null;
        if (!Values.IsReadable)
            return isPlain && sample.Cells(Columns[0]).Any(cell => cell.Any(char.IsAsciiDigit)) ? Standing.Spoilt : unfit;
        if (Values.IsConstant)
            return (isPlain || isStamp) && !sample.IsAll ? Standing.Spoilt : unfit;
        if (isPlain || isStamp)
            return Values.IsInOrder ? Standing.Sound
                : isPlain || Values.HasDate || IsMentioned || isFirst ? Standing.Flawed
                : Standing.Unfit;
        bool rises = Values.IsInOrder && (Values.Falls < Values.Rises || Values.Steps == 0);
        if (
            IsMentioned
            && Values.TiedShare <= 0.5
            && (isFirst ? Values.IsInOrder : rises && (Values.Falls == 0 || Values.Steps >= FewestSteps))
        )
            return Standing.Sound;
        if (isFirst)
            return WeighFirst(sample.Layout.HeaderLine > 0);
        if (IsMentioned && Values.Restarts > 0 && Values.Falls < Values.Rises / 2)
            return Standing.UntitledCount;
        return Values.Falls > 0 ? null
            : (hasUnit || Values.IsEpoch) && Values.TiedShare <= 0.5 && Values.Steps is 0 or >= FewestEvenSteps ? Standing.Hinted
            : Values.Steps < FewestEvenSteps || Values.TiedShare > 0.1 ? null
            : Values.IsRowCount ? Standing.Count
            : Values.IsEven || Values.StartsAtZero ? Standing.Ticking
            : Values.Steps >= FewestSteps ? Standing.Rising
            : null;
    }

    private Standing WeighFirst(bool hasHeader)
    {
        bool isTitledAsCount = hasHeader && !hasUnit && TimeTitles.IsCount(titles[0]);
        return !Values.IsInOrder || Values.TiedShare > 0.5 ? Standing.Unfit
            : isTitledAsCount && (Values.IsRowCount || Values.Steps == 0) ? Standing.Count
            : !Values.IsRowCount || hasUnit ? Standing.First
            : hasHeader ? Standing.TitledCount
            : Standing.UntitledCount;
    }
}
