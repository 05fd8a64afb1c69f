using System.Runtime.CompilerServices;

namespace Kalmar.Plots;

/// <summary>
/// Cuts a series down to what its pixels can show, keeping every extreme. Coordinates are shares of the axes. Points are asked
/// for by their index, so that memory goes only to those that are kept.
/// </summary>
internal static class Thinning
{
    private const int Buckets = 1200;
    private const int MostPoints = 5000;
    private const int MostPathPoints = 30_000;
    private const double Coarsening = 1.3;

    /// <summary>The unbroken runs of a series. A break too narrow to see is closed, or a sparse column would be a million runs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static List<Run> Runs(int count, Func<int, (double X, double Low, double High)> pointAt)
    {
        List<Run> runs = [];
        bool isBroken = false;
        double lastX = 0;
        Column? column = null;
        for (int i = 0; i < count; i++)
        {
            (double x, double low, double high) = pointAt(i);
            if (!double.IsFinite(x + low + high))
            {
                isBroken = true;
                continue;
            }

            bool beginsRun = column is null || (isBroken && Math.Abs(x - lastX) * Buckets > 2);
            if (beginsRun)
                runs.Add(new(pointAt));
            if (beginsRun || (int)(x * Buckets) != column!.Bucket)
                runs[^1].Columns.Add(column = new((int)(x * Buckets), i));
            column!.Take(i, low, high);
            (isBroken, lastX) = (false, x);
        }

        return runs;
    }

    /// <summary>One point for each cell of the finest grid that leaves few enough, and whether that left any out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (int[] Kept, bool IsThinned) Points(int count, Func<int, (double X, double Y, double End)> pointAt)
    {
        bool IsShown(int i) => pointAt(i) is var point && double.IsFinite(point.X + point.Y);
        List<int> kept = [.. Enumerable.Range(0, count).Where(IsShown).Take(MostPoints + 1)];
        bool isThinned = kept.Count > MostPoints;
        IEnumerable<int> candidates = Enumerable.Range(0, count);
        for (double cells = Buckets; kept.Count > MostPoints; cells /= Coarsening)
        {
            var grid = new Grid((int)cells, (int)cells / 4);
            kept = [];
            foreach (int i in candidates)
            {
                if (pointAt(i) is var (x, y, _) && double.IsFinite(x + y) && grid.Claim(grid.Cell(x, y)))
                    kept.Add(i);
            }

            candidates = kept;
        }

        return ([.. kept], isThinned);
    }

    /// <summary>
    /// A line in any direction, with NaN at its breaks. A long one keeps only the steps that reach a new cell, of the finest grid that
    /// leaves few enough, so it still goes everywhere that it went.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static List<(double X, double Y)> Path(int count, Func<int, (double X, double Y, double End)> pointAt)
    {
        (double X, double Y) none = (double.NaN, double.NaN);
        if (count <= MostPathPoints)
            return
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(pointAt)
                    .Select(point => double.IsFinite(point.X + point.Y) ? (point.X, point.Y) : none),
            ];
        for (double cells = Buckets; ; cells /= Coarsening)
        {
            var grid = new Grid((int)cells, (int)cells);
            List<(double X, double Y)> path = [];
            (double X, double Y) last = none;
            for (int i = 0; i < count && path.Count <= MostPathPoints; i++)
            {
                (double x, double y, _) = pointAt(i);
                bool isShown = double.IsFinite(x + y);
                if (isShown && !double.IsNaN(last.X) && grid.Cell(x, y) == grid.Cell(last.X, last.Y))
                    continue;
                if (isShown && grid.Claim(grid.Cell(x, y)))
                    path.AddRange(path.Count > 0 && path[^1] == last ? [(x, y)] : [none, last, (x, y)]);
                last = isShown ? (x, y) : none;
            }

            if (path.Count <= MostPathPoints)
                return path;
        }
    }

    /// <summary>The upright strokes. Where there are many, those in one column of pixels become one that spans them all.</summary>
    public static (double X, double Y, double End)[] Strokes(int count, Func<int, (double X, double Y, double End)> pointAt) =>
        count <= MostPoints
            ? [.. Enumerable.Range(0, count).Select(pointAt).Where(point => double.IsFinite(point.X + point.Y + point.End))]
            :
            [
                .. Runs(count, i => pointAt(i) is var (x, y, end) ? (x, Math.Min(y, end), Math.Max(y, end)) : default)
                    .SelectMany(run => run.Band),
            ];

    /// <summary>An unbroken stretch of a series, by columns of pixels.</summary>
    internal sealed class Run(Func<int, (double X, double Low, double High)> pointAt)
    {
        public List<Column> Columns { get; } = [];

        public int Count => Columns.Sum(column => column.Count);

        /// <summary>In each column, the first, lowest, highest and last point.</summary>
        public IEnumerable<(double X, double Y)> Line =>
            Columns
                .SelectMany(column => ((int[])[column.First, column.Lowest, column.Highest, column.Last]).Distinct().Order())
                .Select(i => (pointAt(i).X, pointAt(i).Low));

        /// <summary>In each column, the whole span.</summary>
        public IEnumerable<(double X, double Low, double High)> Band =>
            Columns.Select(column => (pointAt(column.First).X, pointAt(column.Lowest).Low, pointAt(column.Highest).High));
    }

    /// <summary>The indices of the points that matter in one column of pixels.</summary>
    internal sealed class Column(int bucket, int first)
    {
        private double least = double.PositiveInfinity;
        private double most = double.NegativeInfinity;

        public int Bucket { get; } = bucket;

        public int First { get; } = first;

        public int Lowest { get; private set; }

        public int Highest { get; private set; }

        public int Last { get; private set; }

        public int Count { get; private set; }

        public void Take(int index, double low, double high)
        {
            if (low < least)
                (least, Lowest) = (low, index);
            if (high > most)
                (most, Highest) = (high, index);
            (Last, Count) = (index, Count + 1);
        }
    }

    /// <summary>Cells over the frame, and a border of them for all that lies outside it.</summary>
    private sealed class Grid(int across, int up)
    {
        private readonly bool[] isTaken = new bool[(across + 2) * (up + 2)];

        public int Cell(double x, double y) =>
            Math.Clamp((int)(x * across + 1), 0, across + 1) * (up + 2) + Math.Clamp((int)(y * up + 1), 0, up + 1);

        /// <summary>Takes a cell, and tells whether it was free.</summary>
        public bool Claim(int cell)
        {
            bool wasFree = !isTaken[cell];
            isTaken[cell] = true;
            return wasFree;
        }
    }
}
