namespace Kalmar.Files;

/// <summary>How some rows' stamps behave, which is how a column shows that it is a clock.</summary>
internal sealed class StampEvidence
{
    // Months differ by this share, and a logger's jitter is less.
    private const double EvenWithin = 0.12;

    private readonly List<double> steps = [];
    private readonly double first = double.NaN;
    private readonly decimal? firstDate;

    /// <param name="rows">Each row's stamp, and the series that it belongs to.</param>
    /// <param name="format">The stamps' .NET pattern, or null.</param>
    /// <param name="areDates">Whether digits alone are a date and not a number.</param>
    public StampEvidence(IReadOnlyList<(string Stamp, string Series)> rows, string? format, bool areDates)
    {
        (string Stamp, string Series)[] filled = [.. rows.Where(row => !NumberText.IsMissing(row.Stamp))];
        (Filled, IsNumber) = (
            filled.Length,
            !areDates && format is null && 2 * filled.Count(row => NumberText.IsValue(row.Stamp)) > filled.Length
        );
        if (IsNumber)
        {
            Dictionary<string, (double First, double Last)> series = [];
            foreach ((string stamp, string label) in filled)
            {
                if (NumberText.Value(stamp) is not { } value || !double.IsFinite(value))
                    continue;
                first = Readable++ == 0 ? value : first;
                bool isKnown = series.TryGetValue(label, out (double First, double Last) seen);
                if (isKnown)
                    Note(value - seen.Last, value - seen.First);
                series[label] = (isKnown ? seen.First : value, value);
            }

            return;
        }

        List<(DateText Stamp, string Series)> dates = [];
        foreach ((string stamp, string label) in filled)
        {
            if (DatePattern.TryParse(stamp, format, out DateText date) && (dates.Count == 0 || date.HasDate == dates[0].Stamp.HasDate))
                dates.Add((date, label));
        }

        DateOrder order = dates.TrueForAll(date => date.Stamp.IsPlain)
            ? default
            : Enum.GetValues<DateOrder>().MinBy(order => (dates.Count(date => date.Stamp.Local(order) is null), Span(dates, order)));
        dates.RemoveAll(date => date.Stamp.Local(order) is null);
        (Readable, HasDate, HasClock) = (dates.Count, dates is [{ Stamp.HasDate: true }, ..], dates.Exists(date => date.Stamp.HasClock));
        IsAllMidnight = dates.TrueForAll(date => date.Stamp.Clock == 0);
        firstDate = HasDate ? dates[0].Stamp.Local(order) - (dates[0].Stamp.Offset ?? 0) : null;
        Dictionary<string, (DateText Last, decimal Step, decimal Total)> walks = [];
        foreach ((DateText date, string label) in dates)
        {
            (DateText last, decimal lastStep, decimal total) = walks.GetValueOrDefault(label, (date, -1, 0));
            decimal step = StampSteps.Between(last, date, order, Math.Max(0, lastStep))!.Value - (date.Offset - last.Offset ?? 0);
            if (lastStep >= 0)
                Note((double)step, (double)(total + step));
            walks[label] = (date, step > 0 ? step : Math.Max(0, lastStep), total + step);
        }
    }

    public int Filled { get; }

    public int Readable { get; }

    public bool IsNumber { get; }

    public bool HasDate { get; }

    public bool HasClock { get; }

    public bool IsAllMidnight { get; }

    public int Rises { get; private set; }

    public int Falls { get; private set; }

    /// <summary>The falls that go back to about the first value, as a stopwatch's do.</summary>
    public int Restarts { get; private set; }

    public int Ties => steps.Count - Rises - Falls;

    public int Steps => steps.Count;

    public double TiedShare => Steps == 0 ? 0 : (double)Ties / Steps;

    /// <summary>Whether nearly every stamp can be read. A slip in one is an error of that row, and says nothing about the column.</summary>
    public bool IsReadable => Readable > 0 && Readable >= 0.8 * Filled;

    public bool IsConstant => Steps > 1 && Ties == Steps;

    /// <summary>Whether the stamps run one way, but for a few rows out of place.</summary>
    public bool IsInOrder => Math.Min(Rises, Falls) <= Math.Max(1, 0.1 * Steps) && (Restarts == 0 || Rises == 0 || Falls > Rises);

    public bool IsRowCount =>
        IsNumber && first == Math.Floor(first) && Math.Abs(first) < 1e8 && Steps > 0 && steps.TrueForAll(step => step == 1);

    /// <summary>Whether it could be a Unix time from 1990 to 2040 or so, in seconds or thousandths of them.</summary>
    public bool IsEpoch => IsNumber && ((double[])[1, 1e3, 1e6, 1e9]).Any(scale => first / scale is > 6e8 and < 2.2e9);

    public bool StartsAtZero => first == 0;

    /// <summary>The median of the steps that are not zero, or NaN.</summary>
    public double UsualStep =>
        steps.Where(step => step != 0).Order().ToArray() is { Length: > 0 } moves ? moves[moves.Length / 2] : double.NaN;

    /// <summary>How many steps are neither zero nor about the usual one.</summary>
    public int UnevenSteps =>
        UsualStep is var usual ? steps.Count(step => step != 0 && Math.Abs(step - usual) > EvenWithin * Math.Abs(usual)) : 0;

    /// <summary>Whether it moves, and nearly always by the same step.</summary>
    public bool IsEven => Rises + Falls > 0 && UnevenSteps <= 0.1 * (Rises + Falls);

    /// <summary>Whether both are the same dates and times, however they are written.</summary>
    public bool IsSameAs(StampEvidence other) => firstDate is not null && firstDate == other.firstDate && steps.SequenceEqual(other.steps);

    private static decimal Span(List<(DateText Stamp, string Series)> dates, DateOrder order) =>
        dates.Max(date => date.Stamp.Local(order)) - dates.Min(date => date.Stamp.Local(order)) ?? 0;

    private void Note(double step, double sinceFirst)
    {
        steps.Add(step);
        (Rises, Falls) = (Rises + (step > 0 ? 1 : 0), Falls + (step < 0 ? 1 : 0));
        Restarts += step < 0 && Rises > 2 && sinceFirst <= -step / 4 ? 1 : 0;
    }
}
