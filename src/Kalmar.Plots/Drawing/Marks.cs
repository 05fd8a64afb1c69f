using ScottPlot;
using ScottPlot.Plottables;

namespace Kalmar.Plots;

/// <summary>
/// What a series leaves on a plot whose axes both run from 0 to 1. It is thinned at once, which needs no drawing library and so may
/// be done on any thread, and is added to a plot later.
/// </summary>
internal static class Marks
{
    private const float DataWidth = 800;

    public static Action<Plot> Of(Series series, int count, Func<int, (double X, double Y, double End)> pointAt) =>
        series.Style switch
        {
            SeriesStyle.Points or SeriesStyle.Crosses => Dots(series, count, pointAt),
            SeriesStyle.Strokes => Strokes(series, count, pointAt),
            SeriesStyle.Band => Bands(series, Thinning.Runs(count, pointAt)),
            SeriesStyle.Path => Path(series, count, pointAt),
            SeriesStyle.Polygons => Polygons(series, count, pointAt),
            _ => Lines(series, Thinning.Runs(count, pointAt)),
        };

    public static Color ColourOf(Ink ink) =>
        Color.FromHex(
            ink switch
            {
                Ink.Blue => "#0072B2",
                Ink.Orange => "#E69F00",
                Ink.Green => "#009E73",
                Ink.Vermilion => "#D55E00",
                Ink.Purple => "#CC79A7",
                Ink.Black => "#000000",
                _ => "#777777",
            }
        );

    private static Action<Plot> Dots(Series series, int count, Func<int, (double X, double Y, double End)> pointAt)
    {
        (int[] kept, bool isThinned) = Thinning.Points(count, pointAt);
        ILookup<bool, (double X, double Y, double End)> isBar = kept.Select(pointAt)
            .ToLookup(point => (point.End - point.X) * DataWidth > 4);
        return plot =>
        {
            foreach ((double x, double y, double end) in isBar[true])
                Stroke(plot.Add.Line(x, y, end, y), series, 2.5f);
            Markers dots = plot.Add.Markers(
                isBar[false]
                    .Select(point => new Coordinates(double.IsNaN(point.End) ? point.X : (point.X + point.End) / 2, point.Y))
                    .ToArray()
            );
            (dots.MarkerShape, dots.MarkerSize) =
                series.Style == SeriesStyle.Crosses
                    ? (MarkerShape.Eks, kept.Length > 50 ? 4 : 9)
                    : (
                        MarkerShape.FilledCircle,
                        isThinned ? 4
                        : kept.Length > 600 ? 2.2f
                        : kept.Length > 120 ? 3.2f
                        : 5.5f
                    );
            (dots.Color, dots.MarkerLineWidth) = (ColourOf(series.Ink), series.Style == SeriesStyle.Crosses ? dots.MarkerSize / 4.5f : 0);
        };
    }

    private static Action<Plot> Strokes(Series series, int count, Func<int, (double X, double Y, double End)> pointAt)
    {
        (double X, double Y, double End)[] strokes = Thinning.Strokes(count, pointAt);
        return plot =>
        {
            foreach ((double x, double y, double end) in strokes)
                Stroke(plot.Add.Line(x, y, x, end), series, series.Ends is null ? Math.Clamp(100f / count, 1, 9) : 2);
        };
    }

    private static Action<Plot> Bands(Series series, List<Thinning.Run> runs) =>
        plot =>
        {
            foreach (Thinning.Run run in runs)
            {
                FillY band = plot.Add.FillY([.. run.Band]);
                (band.FillColor, band.LineWidth, band.MarkerSize) = (ColourOf(series.Ink).WithAlpha(0.16), 0, 0);
            }
        };

    private static Action<Plot> Lines(Series series, List<Thinning.Run> runs) =>
        plot =>
        {
            foreach (Thinning.Run run in runs)
                AddLine(plot, series, run.Line, run.Count);

            // The library keeps a dash pattern on its brush until the next line, and SVG complains aloud of it on every dot.
            if (series.Style == SeriesStyle.Dashed)
                plot.Add.Line(-2, -2, -3, -3);
        };

    private static Action<Plot> Path(Series series, int count, Func<int, (double X, double Y, double End)> pointAt)
    {
        List<(double X, double Y)> points = Thinning.Path(count, pointAt);
        return plot => AddLine(plot, series, points, count);
    }

    private static Action<Plot> Polygons(Series series, int count, Func<int, (double X, double Y, double End)> pointAt) =>
        plot =>
        {
            List<List<Coordinates>> outlines =
            [
                [],
            ];
            foreach ((double x, double y, _) in Enumerable.Range(0, count).Select(pointAt))
            {
                if (double.IsFinite(x + y))
                    outlines[^1].Add(new(x, y));
                else
                    outlines.Add([]);
            }

            foreach (List<Coordinates> outline in outlines.Where(outline => outline.Count > 0))
            {
                Polygon polygon = plot.Add.Polygon([.. outline]);
                (polygon.FillColor, polygon.LineColor, polygon.LineWidth) = (
                    ColourOf(series.Ink).WithAlpha(0.16),
                    ColourOf(series.Ink).WithAlpha(0.5),
                    0.8f
                );
            }
        };

    private static void AddLine(Plot plot, Series series, IEnumerable<(double X, double Y)> points, int count)
    {
        Scatter line = plot.Add.ScatterLine(points.Select(point => new Coordinates(point.X, point.Y)).ToArray(), ColourOf(series.Ink));
        (line.LineWidth, line.MarkerSize) = (series.Ink is Ink.Black or Ink.Grey || count > 1000 ? 1.1f : 1.6f, count == 1 ? 3 : 0);
        line.LinePattern = series.Style == SeriesStyle.Dashed ? LinePattern.DenselyDashed : LinePattern.Solid;
    }

    private static void Stroke(LinePlot line, Series series, float width) => (line.Color, line.LineWidth) = (ColourOf(series.Ink), width);
}
