using ScottPlot;
using ScottPlot.Plottables;

namespace Kalmar.Plots;

/// <summary>One panel as a ScottPlot plot whose axes both run from 0 to 1.</summary>
internal sealed class PanelDrawing
{
    private const float DataWidth = 800;

    private readonly Panel panel;
    private readonly Axis across;
    private readonly Axis up;

    public PanelDrawing(Panel panel, int acrossTicks, int upTicks)
    {
        foreach (
            Series series in panel.Series.Where(series =>
                series.Y.Count != series.X.Count || (series.Ends?.Count ?? series.X.Count) != series.X.Count
            )
        )
            throw new BadInputException($"the series {Words.Quote(series.Label)} has lists of different lengths.");
        this.panel = panel;
        across = panel.Categories is { } names
            ? new([([-0.5, names.Count - 0.5], 0)], false, 0)
            : new(panel.Series.SelectMany(Widths).Distinct(), panel.LogX, 0.015);
        up = new(
            panel.Series.Where(series => series.Style != SeriesStyle.Crosses || panel.Series.Count == 1).SelectMany(Heights),
            panel.LogY,
            0.06
        );
        int stride =
            1
            + (panel.Categories?.Count ?? 0)
                * (2 + Math.Min(24, panel.Categories?.Select(name => name.Length).DefaultIfEmpty().Max() ?? 0))
                / (13 * acrossTicks);
        AcrossTicks =
        [
            .. panel
                .Categories?.Select((name, i) => (across.Share(i), name.Length > 24 ? $"…{Sheet.Plain(name[^23..])}" : Sheet.Plain(name)))
                .Where((_, i) => i % stride == 0)
                ?? (panel.FirstDate is { } first ? across.Dates(first, acrossTicks) : across.Ticks(acrossTicks)),
        ];
        UpTicks = [.. up.Ticks(upTicks)];
    }

    public (double Share, string Label)[] AcrossTicks { get; }

    public (double Share, string Label)[] UpTicks { get; }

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

    /// <summary>Draws a series' sample for the legend, across the middle of a plot.</summary>
    public static void AddSample(Plot plot, Series series)
    {
        (double X, double Y, double End)[] points = series.Style switch
        {
            SeriesStyle.Points or SeriesStyle.Crosses => series.Ends is null ? [(0.5, 0.5, double.NaN)] : [(0.1, 0.5, 0.9)],
            SeriesStyle.Strokes => [(0.5, 0.1, 0.9)],
            SeriesStyle.Band => [(0, 0.15, 0.85), (1, 0.15, 0.85)],
            _ => [(0, 0.5, 0.5), (1, 0.5, 0.5)],
        };
        Add(plot, series, points.Length, i => points[i]);
    }

    public Plot ToPlot(bool labelsAcross)
    {
        var plot = new Plot();
        foreach (Series series in panel.Series)
            Add(plot, series, series.X.Count, Shares(series));
        plot.Axes.SetLimits(0, 1, 0, 1);
        plot.Axes.Bottom.SetTicks(
            [.. AcrossTicks.Select(tick => tick.Share)],
            [.. AcrossTicks.Select(tick => labelsAcross ? tick.Label : "")]
        );
        plot.Axes.Left.SetTicks([.. UpTicks.Select(tick => tick.Share)], [.. UpTicks.Select(tick => tick.Label)]);
        plot.Grid.MajorLineColor = Color.FromHex("#EBEBEB");
        return plot;
    }

    private static (IReadOnlyList<double> Values, int From)[] Widths(Series series) =>
        series is { Style: SeriesStyle.Points, Ends: { } ends } ? [(series.X, 0), (ends, 0)] : [(series.X, 0)];

    private static (IReadOnlyList<double> Values, int From)[] Heights(Series series) =>
        series.Style is not (SeriesStyle.Band or SeriesStyle.Strokes)
            ? [(series.Y, series.ScalesFrom)]
            : [(series.Y, series.ScalesFrom), series.Ends is { } ends ? (ends, series.ScalesFrom) : ([0], 0)];

    /// <summary>The points of a series, in shares of the axes.</summary>
    private Func<int, (double X, double Y, double End)> Shares(Series series)
    {
        // Far outside the frame, a coordinate would overflow the library's floats.
        (double lowest, double highest) = series.Style == SeriesStyle.Crosses ? (0.03, 0.97) : (-50, 50);
        double Height(double value) => Math.Clamp(up.Share(value), lowest, highest);
        Func<int, double> x = View.Reader(series.X),
            y = View.Reader(series.Y);
        Func<int, double>? end = series.Ends is null ? null : View.Reader(series.Ends);
        return series.Style switch
        {
            SeriesStyle.Points or SeriesStyle.Crosses => i =>
                (across.Share(x(i)), Height(y(i)), end is null ? double.NaN : across.Share(end(i))),
            SeriesStyle.Band or SeriesStyle.Strokes => i => (across.Share(x(i)), Height(y(i)), Height(end is null ? 0 : end(i))),
            _ => i => Height(y(i)) is var height ? (across.Share(x(i)), height, height) : default,
        };
    }

    private static void Add(Plot plot, Series series, int count, Func<int, (double X, double Y, double End)> pointAt)
    {
        Color colour = ColourOf(series.Ink);
        if (series.Style is SeriesStyle.Points or SeriesStyle.Crosses)
        {
            (int[] kept, bool isThinned) = Thinning.Points(count, pointAt);
            ILookup<bool, (double X, double Y, double End)> isBar = kept.Select(pointAt)
                .ToLookup(point => (point.End - point.X) * DataWidth > 4);
            foreach ((double x, double y, double end) in isBar[true])
                Stroke(plot.Add.Line(x, y, end, y), 2.5f);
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
            (dots.Color, dots.MarkerLineWidth) = (colour, series.Style == SeriesStyle.Crosses ? dots.MarkerSize / 4.5f : 0);
            return;
        }

        if (series.Style == SeriesStyle.Strokes)
        {
            foreach (
                (double x, double y, double end) in Enumerable
                    .Range(0, count)
                    .Select(pointAt)
                    .Where(point => double.IsFinite(point.X + point.Y + point.End))
            )
                Stroke(plot.Add.Line(x, y, x, end), series.Ends is null ? Math.Clamp(100f / count, 1, 9) : 2);
            return;
        }

        foreach (Thinning.Run run in Thinning.Runs(count, pointAt))
        {
            if (series.Style == SeriesStyle.Band)
            {
                FillY band = plot.Add.FillY([.. run.Band]);
                (band.FillColor, band.LineWidth, band.MarkerSize) = (colour.WithAlpha(0.16), 0, 0);
                continue;
            }

            Scatter line = plot.Add.ScatterLine(run.Line.Select(point => new Coordinates(point.X, point.Y)).ToArray(), colour);
            (line.LineWidth, line.MarkerSize) = (
                series.Ink is Ink.Black or Ink.Grey || run.Count > 1000 ? 1.1f : 1.6f,
                run.Count == 1 ? 3 : 0
            );
            line.LinePattern = series.Style == SeriesStyle.Dashed ? LinePattern.DenselyDashed : LinePattern.Solid;
        }

        // The library keeps a dash pattern on its brush until the next line, and SVG complains aloud of it on every dot.
        if (series.Style == SeriesStyle.Dashed)
            plot.Add.Line(-2, -2, -3, -3);

        void Stroke(LinePlot line, float width) => (line.Color, line.LineWidth) = (colour, width);
    }
}
