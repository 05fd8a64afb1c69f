using ScottPlot;

namespace Kalmar.Plots;

/// <summary>One panel as a ScottPlot plot whose axes both run from 0 to 1.</summary>
internal sealed class PanelDrawing
{
    /// <summary>The width over the height of a frame with equal scales.</summary>
    public const float EqualAspect = 1.25f;

    private readonly Axis across;
    private readonly Axis up;
    private readonly Action<Plot>[] marks;

    public PanelDrawing(Panel panel, int acrossTicks, int upTicks)
    {
        foreach (
            Series series in panel.Series.Where(series =>
                series.Y.Count != series.X.Count || (series.Ends?.Count ?? series.X.Count) != series.X.Count
            )
        )
            throw new BadInputException($"the series {Words.Quote(series.Label)} has lists of different lengths.");

        across = panel.Categories is { } names
            ? new([([-0.5, names.Count - 0.5], 0)], false, 0)
            : new(
                panel.Series.SelectMany(Widths).Distinct(),
                panel.LogX,
                panel.Series.Any(series => series.Style == SeriesStyle.Path) ? 0.04 : 0.015
            );
        up = new(
            panel.Series.Where(series => series.Style != SeriesStyle.Crosses || panel.Series.Count == 1).SelectMany(Heights),
            panel.LogY,
            0.06
        );
        if (panel.EqualScales)
            (across, up) = Axis.Equalised(across, up, EqualAspect);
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
        marks = [.. panel.Series.Select(series => Marks.Of(series, series.X.Count, Shares(series)))];
    }

    public (double Share, string Label)[] AcrossTicks { get; }

    public (double Share, string Label)[] UpTicks { get; }

    /// <summary>Draws a series' sample for the legend, across the middle of a plot.</summary>
    public static void AddSample(Plot plot, Series series)
    {
        (double X, double Y, double End)[] points = series.Style switch
        {
            SeriesStyle.Points or SeriesStyle.Crosses => series.Ends is null ? [(0.5, 0.5, double.NaN)] : [(0.1, 0.5, 0.9)],
            SeriesStyle.Strokes => [(0.5, 0.1, 0.9)],
            SeriesStyle.Band => [(0, 0.15, 0.85), (1, 0.15, 0.85)],
            SeriesStyle.Polygons =>
            [
                .. Enumerable
                    .Range(0, 20)
                    .Select(corner => (0.5 + 0.4 * Math.Cos(Math.Tau * corner / 20), 0.5 + 0.4 * Math.Sin(Math.Tau * corner / 20), 0.0)),
            ],
            _ => [(0, 0.5, 0.5), (1, 0.5, 0.5)],
        };
        Marks.Of(series, points.Length, i => points[i])(plot);
    }

    public Plot ToPlot(bool labelsAcross)
    {
        var plot = new Plot();
        foreach (Action<Plot> add in marks)
            add(plot);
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
}
