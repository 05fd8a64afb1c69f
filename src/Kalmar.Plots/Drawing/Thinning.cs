namespace Kalmar.Plots;

/// <summary>Cuts a series down to what its pixels can show, keeping every extreme. Coordinates are shares of the axes.</summary>
internal static class Thinning
{
    private const int Buckets = 1200;
    private const int MostPoints = 5000;

    /// <summary>The unbroken runs of a series. A break too narrow to see is closed, or a sparse column would be a million runs.</summary>
    public static IEnumerable<List<(double X, double Low, double High)>> Runs(IEnumerable<(double X, double Low, double High)> points)
    {
        List<(double X, double Low, double High)> run = [];
        bool isBroken = false;
        foreach ((double X, double Low, double High) point in points)
        {
            bool isEmpty = !double.IsFinite(point.X + point.Low + point.High);
            if (!isEmpty && isBroken && run.Count > 0 && Math.Abs(point.X - run[^1].X) * Buckets > 2)
            {
                yield return run;
                run = [];
            }

            isBroken = isEmpty;
            if (!isEmpty)
                run.Add(point);
        }

        if (run.Count > 0)
            yield return run;
    }

    /// <summary>In each column of pixels, the first, lowest, highest and last point.</summary>
    public static IEnumerable<(double X, double Y)> Line(List<(double X, double Low, double High)> run) =>
        Columns(run)
            .SelectMany(column =>
                ((int[])[column.First, column.Lowest, column.Highest, column.Last]).Distinct().Order().Select(i => (run[i].X, run[i].Low))
            );

    /// <summary>In each column of pixels, the whole span.</summary>
    public static IEnumerable<(double X, double Low, double High)> Band(List<(double X, double Low, double High)> run) =>
        Columns(run).Select(column => (run[column.First].X, run[column.Lowest].Low, run[column.Highest].High));

    /// <summary>One point for each cell of the finest grid that leaves few enough.</summary>
    public static int[] Points(IReadOnlyList<(double X, double Y)> points)
    {
        int[] kept = [.. Enumerable.Range(0, points.Count).Where(i => double.IsFinite(points[i].X + points[i].Y))];
        for (double cells = Buckets; kept.Length > MostPoints; cells /= 1.3)
            kept = [.. kept.DistinctBy(i => ((long)(points[i].X * cells) << 20) + (long)(points[i].Y * cells / 4))];
        return kept;
    }

    private static IEnumerable<(int First, int Lowest, int Highest, int Last)> Columns(List<(double X, double Low, double High)> run)
    {
        for (int first = 0, end; first < run.Count; first = end)
        {
            int lowest = first,
                highest = first;
            for (end = first + 1; end < run.Count && (int)(run[end].X * Buckets) == (int)(run[first].X * Buckets); end++)
                (lowest, highest) = (run[end].Low < run[lowest].Low ? end : lowest, run[end].High > run[highest].High ? end : highest);
            yield return (first, lowest, highest, end - 1);
        }
    }
}
