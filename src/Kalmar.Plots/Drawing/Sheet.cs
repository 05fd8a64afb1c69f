using System.Text;
using ScottPlot;
using SkiaSharp;

namespace Kalmar.Plots;

/// <summary>Lays a figure out: its title, and for each panel a legend above, the frame, and room for the labels as measured.</summary>
internal sealed class Sheet
{
    private const float Width = 900;
    private const float TextSize = 13;
    private const float LineHeight = 19;
    private const float SampleWidth = 26;
    private const float RightMargin = 26;
    private const float PixelsInPoint = 1.5f;

    private readonly string family;
    private readonly List<Action<SKCanvas, Writer>> steps = [];
    private readonly float height;

    public Sheet(Figure figure)
    {
        if (figure.Panels.Count is 0 or > 100 || figure.Columns is < 1 or > 4)
            throw new BadInputException(
                figure.Panels.Count == 0 ? "there is nothing to draw." : "a figure has at most 100 panels, in 1 to 4 columns."
            );
        family = Typefaces.For(
            Plain(
                figure.Title
                    + string.Concat(
                        figure.Panels.Select(panel =>
                            panel.XLabel
                            + panel.YLabel
                            + string.Concat([.. panel.Series.Select(series => series.Label), .. panel.Categories ?? []])
                        )
                    )
            )
        );
        using var writer = new Writer(family);
        int columns = Math.Min(figure.Columns, figure.Panels.Count),
            rows = (figure.Panels.Count + columns - 1) / columns;
        float cell = Width / columns,
            frameHeight = rows == 1 ? 400 / MathF.Sqrt(columns)
            : rows == 2 ? 220
            : rows == 3 ? 170
            : 135;
        int acrossTicks =
            columns == 1 ? 9
            : columns == 2 ? 6
            : 4;

        // Here every point is read, which for a long log is most of the work.
        PanelDrawing[] drawings = Workers.Map(
            figure.Panels.Count,
            index => new PanelDrawing(figure.Panels[index], acrossTicks, rows == 1 ? 7 : 5),
            null,
            CancellationToken.None
        );
        float[] lefts =
        [
            .. Enumerable
                .Range(0, columns)
                .Select(column =>
                    40
                    + drawings
                        .Where((_, i) => i % columns == column)
                        .SelectMany(drawing => drawing.UpTicks)
                        .Select(tick => writer.Measure(tick.Label))
                        .DefaultIfEmpty()
                        .Max()
                ),
        ];
        if (figure.Panels.Any(panel => panel.EqualScales))
        {
            Array.Fill(lefts, lefts.Max());
            frameHeight = (cell - lefts[0] - RightMargin) / PanelDrawing.EqualAspect;
        }

        steps.Add((canvas, text) => text.Draw(canvas, figure.Title, lefts[0], 24, Width - lefts[0] - 10, SKTextAlign.Left, 16));
        height = 38;
        for (int row = 0; row < rows; row++)
        {
            int[] members = [.. Enumerable.Range(row * columns, Math.Min(columns, figure.Panels.Count - row * columns))];
            float[] starts = [.. members.Select(i => cell * (i % columns) + lefts[i % columns])],
                ends = [.. members.Select(i => cell * (i % columns + 1) - RightMargin)];

            // A legend is not repeated beside or under an identical one.
            bool IsLike(int i, int other) =>
                other >= 0 && Entries(figure.Panels[i]).Select(Look).SequenceEqual(Entries(figure.Panels[other]).Select(Look));
            bool isShared = members.All(i => IsLike(i, members[0]));
            float top =
                height
                + members
                    .Take(isShared ? 1 : columns)
                    .Max(i =>
                        IsLike(i, i - columns)
                            ? 0
                            : AddLegend(figure.Panels[i], starts[i % columns], isShared ? Width - RightMargin : ends[i % columns], writer)
                    );
            float below = 0;
            foreach (int i in members)
            {
                (Panel panel, PanelDrawing drawing, float bottom) = (figure.Panels[i], drawings[i], top + frameHeight);
                bool labelsAcross =
                    i + columns >= drawings.Length
                    || figure.Panels[i + columns].XLabel != panel.XLabel
                    || !drawings[i + columns]
                        .AcrossTicks.Select(tick => tick.Label)
                        .SequenceEqual(drawing.AcrossTicks.Select(tick => tick.Label));
                float ticks =
                    !labelsAcross ? 0
                    : drawing.AcrossTicks.Any(tick => tick.Label.Contains('\n', StringComparison.Ordinal)) ? 2 * LineHeight
                    : LineHeight;
                var frame = new PixelRect(starts[i % columns], ends[i % columns], bottom, top);
                below = Math.Max(below, 14 + ticks + (labelsAcross && panel.XLabel.Length > 0 ? LineHeight + 4 : 0));
                steps.Add(
                    (canvas, text) =>
                    {
                        Render(drawing.ToPlot(labelsAcross), canvas, frame);
                        text.Draw(
                            canvas,
                            labelsAcross ? panel.XLabel : "",
                            frame.HorizontalCenter,
                            bottom + ticks + LineHeight + 4,
                            frame.Width,
                            SKTextAlign.Center
                        );
                        canvas.Save();
                        canvas.RotateDegrees(-90, cell * (i % columns) + 22, frame.VerticalCenter);
                        text.Draw(
                            canvas,
                            panel.YLabel,
                            cell * (i % columns) + 22,
                            frame.VerticalCenter,
                            frameHeight + 12,
                            SKTextAlign.Center
                        );
                        canvas.Restore();
                    }
                );
            }

            height = top + frameHeight + below;
        }
    }

    /// <summary>Users' text without the characters that XML forbids or a label cannot show.</summary>
    public static string Plain(string text) =>
        string.Concat(text.EnumerateRunes().Select(rune => Rune.IsControl(rune) || rune.Value is 0xFFFE or 0xFFFF ? " " : rune.ToString()));

    public byte[] ToPng()
    {
        using var surface = SKSurface.Create(new SKImageInfo((int)(PixelsInPoint * Width), (int)(PixelsInPoint * height)));
        surface.Canvas.Scale(PixelsInPoint);
        Draw(surface.Canvas);
        using SKPixmap pixels = surface.PeekPixels();

        // Filters suit photographs. On flat colours they only cost time.
        using SKData data = pixels.Encode(new SKPngEncoderOptions(SKPngEncoderFilterFlags.None, zLibLevel: 6))!;
        return data.ToArray();
    }

    public string ToSvg()
    {
        using var stream = new MemoryStream();
        using (SKCanvas canvas = SKSvgCanvas.Create(new(0, 0, Width, (int)height), stream))
            Draw(canvas);

        // The view box lets it scale, and a reader without this font gets one like it.
        return Encoding
            .UTF8.GetString(stream.ToArray())
            .Replace("<svg ", FormattableString.Invariant($"<svg viewBox=\"0 0 {Width} {(int)height}\" "), StringComparison.Ordinal)
            .Replace($"font-family=\"{family}", $"font-family=\"{family}, Verdana, sans-serif", StringComparison.Ordinal);
    }

    private static IEnumerable<Series> Entries(Panel panel) =>
        panel.Series.Where(series => series.Label is not null && series.Y.Any(double.IsFinite));

    private static (string?, SeriesStyle, Ink) Look(Series series) => (series.Label, series.Style, series.Ink);

    /// <summary>Places a panel's legend entries in lines from the present height, and gives the height that they take.</summary>
    private float AddLegend(Panel panel, float left, float right, Writer writer)
    {
        (float x, float y) = (left, height);
        foreach (Series series in Entries(panel))
        {
            float width = Math.Min(right - left, SampleWidth + 6 + writer.Measure(series.Label!));
            (x, y) = x > left && x + width > right ? (left, y + LineHeight) : (x, y);
            var sample = new PixelRect(x, x + SampleWidth, y + LineHeight - 3, y + 1);
            steps.Add(
                (canvas, text) =>
                {
                    var plot = new Plot();
                    PanelDrawing.AddSample(plot, series);
                    plot.Axes.SetLimits(0, 1, 0, 1);
                    plot.HideAxesAndGrid();
                    Render(plot, canvas, sample);
                    text.Draw(canvas, series.Label!, sample.Right + 6, sample.Bottom - 2, width - SampleWidth - 5, SKTextAlign.Left);
                }
            );
            x += width + 18;
        }

        return Entries(panel).Any() ? y + LineHeight + 3 - height : 0;
    }

    private void Render(Plot plot, SKCanvas canvas, PixelRect frame)
    {
        using (plot)
        {
            plot.Font.Set(family);
            plot.Axes.Bottom.TickLabelStyle.FontSize = plot.Axes.Left.TickLabelStyle.FontSize = TextSize;
            (plot.FigureBackground.Color, plot.RenderManager.ClearCanvasBeforeEachRender) = (Colors.Transparent, false);
            plot.Layout.Fixed(new PixelPadding(frame.Left, Width - frame.Right, height - frame.Bottom, frame.Top));
            plot.Render(canvas, new PixelRect(0, Width, height, 0));
        }
    }

    private void Draw(SKCanvas canvas)
    {
        using var writer = new Writer(family);
        canvas.Clear(SKColors.White);
        foreach (Action<SKCanvas, Writer> step in steps)
            step(canvas, writer);
    }

    /// <summary>Draws text that always fits: smaller if need be, and then cut short.</summary>
    private sealed class Writer(string family) : IDisposable
    {
        private readonly SKFont font = new(Typefaces.Open(family), TextSize) { Subpixel = true, Hinting = SKFontHinting.None };
        private readonly SKPaint paint = new() { IsAntialias = true };

        public float Measure(string text) => font.MeasureText(Plain(text));

        public void Draw(SKCanvas canvas, string text, float x, float y, float room, SKTextAlign align, float size = TextSize)
        {
            text = Plain(text.Length > 300 ? text[..300] : text);
            font.Size = size;
            font.Size = size * Math.Clamp(room / Math.Max(1, Measure(text)), 0.75f, 1);
            while (text.Length > 2 && Measure(text) > room + 2)
                text = $"{Plain(text[..^2])}…";
            canvas.DrawText(text, x, y, align, font, paint);
            font.Size = TextSize;
        }

        public void Dispose()
        {
            font.Dispose();
            paint.Dispose();
        }
    }
}
