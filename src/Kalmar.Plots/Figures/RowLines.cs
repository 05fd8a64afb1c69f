using MathNet.Numerics.Statistics;

namespace Kalmar.Plots;

/// <summary>Lines and bands through a log's rows. They break at long gaps, across which a straight line and a narrow band would be a false claim.</summary>
internal sealed class RowLines
{
    // A gap is so many usual steps long.
    private const double GapSteps = 10;

    // A start is wide while its sd is so many times the usual one. Beyond the second figure, its mean says nothing.
    private const double WideSds = 3;
    private const double AbsurdSds = 30;

    private const int MedianSample = 4001;
    private const int Break = -1;

    private readonly int count;

    // The row behind each point, or null if there is no gap.
    private readonly int[]? rows;
    private readonly IReadOnlyList<double> places;

    /// <param name="places">Where each row lies along the time axis.</param>
    public RowLines(double[] places)
    {
        count = places.Length;
        double longest = GapSteps * Typical(count - 1, row => places[row + 1] - places[row]);
        int[] afterGaps = View.Where(count, row => row > 0 && places[row] - places[row - 1] > longest);
        rows = afterGaps.Length == 0 ? null : new int[count + afterGaps.Length];
        for (int row = 0, gaps = 0; rows is not null && row < count; row++)
        {
            if (gaps < afterGaps.Length && afterGaps[gaps] == row)
                rows[row + gaps++] = Break;
            rows[row + gaps] = row;
        }

        this.places = rows is null ? places : Of(row => places[row]);
    }

    /// <summary>The median of the values above zero, from a few thousand of them.</summary>
    public static double Typical(int count, Func<int, double> value) =>
        Enumerable
            .Range(0, Math.Clamp(count, 0, MedianSample))
            .Select(k => value((int)((long)k * count / Math.Min(count, MedianSample))))
            .Where(one => one > 0)
            .Median();

    /// <summary>The first row after the wide start: the last in the first tenth whose uncertainty is far above the usual.</summary>
    public static int Settled(IReadOnlyList<double> sds)
    {
        double usual = Typical(sds.Count, row => sds[row]);
        int settled = usual > 0 ? (sds.Count + 9) / 10 : 0;
        while (settled > 0 && sds[settled - 1] <= WideSds * usual)
            settled--;
        return settled;
    }

    /// <summary>The means, plus so many sds. There is none in a start that is so wide that its mean says nothing.</summary>
    public static Func<int, double> Reach(double[] means, double[] sds, double reach = 0)
    {
        (int settled, double absurd) = (Settled(sds), AbsurdSds * Typical(sds.Length, row => sds[row]));
        return row => row < settled && sds[row] > absurd ? double.NaN : means[row] + reach * sds[row];
    }

    public static string Kind(Estimates estimates) => estimates.IsSmoothed ? "smoothed" : "filtered";

    /// <summary>What a legend calls a range of 95%.</summary>
    public static string Chance(Estimates estimates, string shape) =>
        estimates.Draws is { } draws ? $"95% {shape}, over {Words.Count(draws.Count, "draw")} of the parameters"
        : estimates.Model.Fitted.Length > 0 ? $"95% {shape}, if the parameters are exact"
        : $"95% {shape}";

    /// <summary>A value for each row, with NaN at each break.</summary>
    public View Of(Func<int, double> valueAt) =>
        rows is null ? new(count, valueAt) : new(rows.Length, point => rows[point] == Break ? double.NaN : valueAt(rows[point]));

    public Series Line(string name, double[] values, Ink ink) => new(name, places, Of(row => values[row]), SeriesStyle.Line, ink);

    /// <summary>The 95% band and the line of a state, or of a quantity, which are counted after the states.</summary>
    public Series[] Band(Estimates estimates, int column)
    {
        Series[] band = Band(estimates, Kind(estimates), estimates.Columns.Means[column], estimates.Columns.Sds[column]);
        if (estimates.Columns.Intervals?[column] is var (lower, upper))
            band[0] = band[0] with { Y = Of(row => lower[row]), Ends = Of(row => upper[row]) };
        return band;
    }

    /// <summary>The 95% band and the line of a Gaussian estimate.</summary>
    public Series[] Band(Estimates estimates, string name, double[] means, double[] sds)
    {
        int settled = rows is null ? Settled(sds) : Math.Max(0, Array.IndexOf(rows, Settled(sds)));
        return
        [
            new(Chance(estimates, "band"), places, Of(Reach(means, sds, -Intervals.NormalQuantile)), SeriesStyle.Band)
            {
                Ends = Of(Reach(means, sds, Intervals.NormalQuantile)),
                ScalesFrom = settled,
            },
            new(name, places, Of(Reach(means, sds))) { ScalesFrom = settled },
        ];
    }
}
