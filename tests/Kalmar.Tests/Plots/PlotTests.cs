using System.Runtime.InteropServices;
using System.Text;
using System.Xml.Linq;
using Kalmar.Plots;
using SkiaSharp;

namespace Kalmar.Tests;

public sealed class PlotTests : IDisposable
{
    private const string Hostile = "</svg><script>alert(1)</script> & \"q\"";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(SeriesStyle.Points)]
    [InlineData(SeriesStyle.Crosses)]
    [InlineData(SeriesStyle.Strokes)]
    public void A_mark_is_drawn_where_its_value_lies(SeriesStyle style)
    {
        var figure = new Figure(
            "",
            [new("", "", [new(null, [0, 4], [0, 2], SeriesStyle.Line, Ink.Green), new(null, [3], [1], style, Ink.Vermilion)])]
        );
        if (Drawn(figure) is null)
            return;
        (double[] line, double[] mark) = (Columns(figure, Ink.Green), Columns(figure, Ink.Vermilion));
        Near(0.75, (mark.Average() - line.Min()) / (line.Max() - line.Min()), 0.01);
    }

    [Fact]
    public void One_spike_in_a_million_rows_survives_thinning()
    {
        static double Height(int row) =>
            row == 654_321 ? 1
            : row == 123_456 ? -1
            : row % 7 / 70.0;
        static (double, double, double) Point(int row) => (row / 1e6, Height(row), Height(row));
        Thinning.Run run = Assert.Single(Thinning.Runs(1_000_000, Point));
        Assert.Contains((0.654321, 1.0), run.Line);
        Assert.Contains((0.123456, -1.0), run.Line);
        Assert.InRange(run.Line.Count(), 1000, 5000);
        Assert.Equal((-1, 1), (run.Band.Min(column => column.Low), run.Band.Max(column => column.High)));
        int[] kept = Thinning.Points(1_000_000, Point).Kept;
        Assert.Contains(654_321, kept);
        Assert.Contains(123_456, kept);
        (double X, double Y, double End)[] strokes = Thinning.Strokes(1_000_000, row => (row / 1e6, Height(row), 0));
        Assert.InRange(strokes.Length, 1000, 5000);
        Assert.Equal((-1, 1), (strokes.Min(stroke => stroke.Y), strokes.Max(stroke => stroke.End)));
    }

    [Fact]
    public void A_figure_of_a_long_log_copies_few_of_its_columns()
    {
        const int Rows = 100_000;
        Model model = Inline(
            "[inputs] | u = {} | [noises] | w = { intensity = 1 } | [states] | x = \"v\" | v = \"u + w - x - v\" | [sensors] | y = { reads = \"x\", sd = 1 }"
        );
        double[] times = [.. Enumerable.Range(0, Rows).Select(row => (double)row)];
        Estimates estimates = model.Filter(Dataset.From(times, ("u", times), ("y", times)));
        long before = GC.GetAllocatedBytesForCurrentThread();
        Figure figure = estimates.PlotStates();

        Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, 4 * Rows * sizeof(double));
        Assert.Equal(estimates.States["v"].Mean.Skip(10), figure.Panels[1].Series[1].Y.Skip(10));
    }

    [Fact]
    public void A_report_drops_no_cell() =>
        Refused<BadInputException>(
            () =>
                new Report("Title").WithTable(
                    ["a"],
                    [
                        ["1", "2"],
                    ]
                ),
            "2 cells for 1 title"
        );

    [Theory]
    [InlineData(2e-15, 3.1e-15, false, "2e−15 2.5e−15 3e−15")]
    [InlineData(-0.11, 0.25, false, "−0.1 0 0.1 0.2")]
    [InlineData(1e-5, 1e3, true, "1e−4 0.01 1 100")]
    [InlineData(5, 5, false, "4.6 4.8 5.0 5.2 5.4")]
    public void Ticks_are_round_at_any_size(double low, double high, bool isLog, string labels) =>
        Assert.Equal(
            labels,
            string.Join(' ', new Axis([([low, high], 0)], isLog, 0).Ticks(low == high ? 5 : 4).Select(tick => tick.Label))
        );

    [Theory]
    [InlineData(0.8, "18:00\n26 Oct 2024|00:00\n27 Oct|06:00")]
    [InlineData(100, "Nov 2024|Dec 2024|Jan 2025|Feb 2025")]
    [InlineData(7000, "2025|2030|2035|2040")]
    public void Date_ticks_are_real_dates(double days, string labels) =>
        Assert.Equal(
            labels,
            string.Join('|', new Axis([([0, days], 0)], false, 0).Dates(new(2024, 10, 26, 14, 40, 0), 4).Select(tick => tick.Label))
        );

    [Fact]
    public void States_show_units_windows_rejections_and_truth_and_a_wide_start_sets_no_scale()
    {
        Model model = Inline(
            "[time] | unit = \"h\" | [noises] | w = { intensity = 0.01 } | [states] | x = { rate = \"w\", initial = 0, initial_sd = 1000 } | [sensors] | y = { reads = \"x\", sd = 0.1, average = 0.5, stamp = \"start\" }"
        );
        string rows = string.Concat(Enumerable.Range(0, 20).Select(hour => $"2024-10-26 {hour}:00,{(hour == 9 ? 50 : 0)},0\n"));
        Panel panel = Assert.Single(
            model.Filter(Read(model, $"t,y (°C),x_true\n{rows}", new() { ReadTruth = true }), new() { Reject = 5 }).PlotStates().Panels
        );

        Assert.Equal(("x (°C)", new DateTime(2024, 10, 26)), (panel.YLabel, panel.FirstDate));
        Assert.Equal(["95% band", "truth", "filtered", "y", "rejected"], panel.Series.Select(series => series.Label));
        Near([1 / 24.0, 1.5 / 24], [panel.Series[3].X[1], panel.Series[3].Ends[1]]);
        Assert.Equal((50, 1), (Assert.Single(panel.Series[4].Y, double.IsFinite), panel.Series[0].ScalesFrom));
    }

    [Fact]
    public void Readings_of_an_angle_lie_beside_its_line_where_it_passes_a_whole_turn()
    {
        Model model = Inline(
            "[states] | x = { rate = \"1\", initial = 0, initial_sd = 0.01 } | [sensors] | y = { reads = \"atan2(sin(x), cos(x))\", sd = 0.01, wrap = \"2*pi\" }"
        );
        double[] times = [.. Enumerable.Range(0, 40).Select(row => row / 2.0)],
            angles = [.. times.Select(time => time == 15 ? 16 : time)];
        Dataset log = Dataset.From(times, ("y", angles.Select(angle => angle % Math.Tau).ToArray()));
        Panel panel = model.Smooth(log, new() { KeepSignals = true, Reject = 5 }).PlotStates().Panels[0];
        IReadOnlyList<double> Of(string label) => panel.Series.Single(series => series.Label == label).Y;

        Near(times, Of("smoothed"), 1e-6, 1);
        Near(times.Where(time => time != 15), Of("reading"), 1e-9, 1);
        Near([16], Of("rejected"));
        Near(angles, model.SmoothEach([log], new() { Reject = 5 }).Plot().Panels[0].Series[^1].Y, 1e-9, 1);
    }

    [Theory]
    [InlineData("check @m.toml @d.csv", 3)]
    [InlineData("filter @m.toml @d.csv --reject 2", 3)]
    [InlineData("smooth @m.toml @d.csv", 2)]
    [InlineData("fit @m.toml @d.csv --profile", 3)]
    [InlineData("fit @m.toml @d.csv --by u", 1)]
    [InlineData("validate @m.toml @d.csv", 2)]
    [InlineData("compare @m.toml @n.toml --data @d.csv", 1)]
    [InlineData("simulate @m.toml @d.csv", 1)]
    [InlineData("study @m.toml @d.csv --runs 5", 1)]
    [InlineData("discretize @m.toml --dt 1", 3)]
    [InlineData("design @m.toml --dt 1", 1)]
    [InlineData("sweep @m.toml --from 0.1 --to 10", 1)]
    public void Every_command_draws_and_reports_and_users_text_stays_text(string arguments, int figures)
    {
        scratch.Write("m.toml", $"title = '{Hostile}'\n{Lag}");
        scratch.Write("n.toml", Lag);
        scratch.Run("simulate @m.toml --dt 0.5 --duration 99 --input u=binary(4) --out @d.csv").Succeeded();
        Ran plotted = scratch.Run($"{arguments} --plot @p.svg");
        scratch.Run($"{arguments} --report @r.html").Succeeded();
        string report = File.ReadAllText(scratch["r.html"]);

        Assert.DoesNotContain("<script", report);
        Assert.Contains($"kalmar {arguments.Split(' ')[0]} ", report);
        Assert.Equal(HasFonts ? (0, figures) : (2, 0), (plotted.Exit, report.Split("<img ").Length - 1));
        Assert.All(
            report
                .Split("base64,")
                .Skip(1)
                .Select(rest => Encoding.UTF8.GetString(Convert.FromBase64String(rest[..rest.IndexOf('"', StringComparison.Ordinal)]))),
            svg => Assert.DoesNotContain(XDocument.Parse(svg).Descendants(), element => element.Name.LocalName == "script")
        );
    }

    [Fact]
    public void With_no_font_the_package_to_install_is_named() =>
        Refused<BadInputException>(() => Typefaces.For("x", [], []), "fonts-dejavu-core");

    [Fact]
    public void A_font_in_a_users_own_folder_is_found_and_other_files_there_do_no_harm()
    {
        if (!HasFonts)
            return;
        string family = Typefaces.Guard(() => Typefaces.For("x"));
        using SKStreamAsset font = Typefaces.Guard(() => Typefaces.Open(family).OpenStream());
        using var bytes = SKData.Create(font);
        Directory.CreateDirectory(scratch["fonts/mine"]);
        File.WriteAllBytes(scratch["fonts/mine/Copy.TTF"], bytes.ToArray());
        scratch.Write("fonts/broken.ttf", "no font");
        Assert.Equal(
            [KeyValuePair.Create(family, Path.GetFullPath(scratch["fonts/mine/Copy.TTF"]))],
            UserFonts.In([scratch["absent"], scratch["fonts"]])
        );
        Assert.Equal(family, Typefaces.Guard(() => Typefaces.For("x", [], [scratch["fonts"]])));
    }

    [Theory]
    [InlineData("LINUX", null, "/me/.local/share/fonts /me/.fonts")]
    [InlineData("LINUX", "/data", "/data/fonts /me/.fonts")]
    [InlineData("OSX", "/data", "/me/Library/Fonts")]
    [InlineData("WINDOWS", "/data", "/data/Microsoft/Windows/Fonts")]
    public void A_users_folders_of_fonts_are_those_of_the_platform(string platform, string data, string folders) =>
        Assert.Equal(
            folders,
            string.Join(' ', UserFonts.Folders(OSPlatform.Create(platform), name => name == "HOME" ? "/me" : data)).Replace('\\', '/')
        );

    private static double[] Columns(Figure figure, Ink ink)
    {
        using var picture = SKBitmap.Decode(figure.ToPng());
        var colour = new SKColor(Marks.ColourOf(ink).ARGB);
        return [.. picture.Pixels.Index().Where(pixel => pixel.Item == colour).Select(pixel => (double)(pixel.Index % picture.Width))];
    }
}
