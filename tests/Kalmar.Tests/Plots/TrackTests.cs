using Kalmar.Plots;
using SkiaSharp;
using Series = Kalmar.Plots.Series;

namespace Kalmar.Tests;

public class TrackTests
{
    // Two constants, of which only the sum is read. The second is in units a million times as small.
    private const string Pair =
        "[parameters] | s = { start = 2, min = 0 } | [quantities] | twice = \"2*x\" | [states] | x = { rate = \"0\", initial = 0, initial_sd = 1 } | y = { rate = \"0\", initial = 0, initial_sd = 2e6 } | [sensors] | total = { reads = \"x + y/1e6\", sd = \"s\" }";

    private const string Circle =
        "[noises] | w = { intensity = 0.01 } | [states] | x = { rate = \"w - y\", initial = 1, unit = \"m\" } | y = { rate = \"x\", initial = 0, unit = \"m\" } | [sensors] | east = { reads = \"x\", sd = 0.1 } | north = { reads = \"y\", sd = 0.1 }";

    [Theory]
    [InlineData(FilterMethod.Extended, false, 1e-9)]
    [InlineData(FilterMethod.Extended, true, 1e-9)]
    [InlineData(FilterMethod.Unscented, true, 1e-9)]
    [InlineData(FilterMethod.Particle, false, 0.1)]
    public void An_ellipse_is_the_contour_of_the_joint_Gaussian_that_holds_95_percent(FilterMethod method, bool smooths, double share)
    {
        Model model = Inline(Pair).WithMethod(method);
        Dataset log = Dataset.From([0, 1, 2, 3, 4], ("total", [1, 2, 1000, 0, 1]));
        var options = new FilterOptions
        {
            Reject = 5,
            Ahead = 2,
            Every = 0.5,
        };
        Estimates estimates = smooths ? model.Smooth(log, options) : model.Filter(log, options);
        Series ellipses = estimates.PlotTrack("x", "y").Panels[0].Series.Single(series => series.Style == SeriesStyle.Polygons);

        // Four readings count, so the information is diag(1, 1/4) + [1 1; 1 1], and the mean is (1, 4)/6.
        (double X, double Y)[] last = [.. ellipses.X.Zip(ellipses.Y).SkipLast(1).Reverse().TakeWhile(point => !double.IsNaN(point.First))];
        Assert.Equal(13, ellipses.X.Count(double.IsNaN));
        Assert.NotEmpty(last);
        Assert.All(last.Select(point => (X: point.X - 1 / 6.0, Y: point.Y / 1e6 - 4 / 6.0)), error =>
            Near(5.991464547107979, 2 * error.X * error.X + 2 * error.X * error.Y + 1.25 * error.Y * error.Y, share)
        );
    }

    [Fact]
    public void A_quantity_that_is_tied_to_a_state_has_flat_ellipses()
    {
        Panel panel = Inline(Pair).Filter(Dataset.From([0, 1], ("total", [1, 2]))).PlotTrack("x", "twice").Panels[0];
        Near(panel.Series[0].X.Select(x => 2 * x), panel.Series[0].Y, 1e-6, 1);
        Assert.False(panel.EqualScales);
    }

    [Fact]
    public void A_track_has_its_readings_and_truth_and_says_how_far_its_ellipses_are_enlarged()
    {
        Model model = Inline(Circle.Replace("initial = 1,", "initial = 10,", StringComparison.Ordinal));
        Dataset log = model.Simulate(new Schedule(0.1, 6).ToDataset(model)).Data;
        Panel panel = model.Smooth(log).PlotTrack("x", "y").Panels[0];
        Assert.Equal(
            ["east, north", "95% ellipse, drawn 2 times as large", "truth", "smoothed", "start"],
            panel.Series.Select(series => series.Label)
        );
        Assert.Equal(log["north"], panel.Series[0].Y);
        Assert.True(panel.EqualScales);
    }

    [Theory]
    [InlineData(1, 50)]
    [InlineData(3, 1_000_000)]
    public void With_equal_scales_a_circle_is_round_and_whole(int columns, int points)
    {
        double[] angles = [.. Enumerable.Range(0, points + 1).Select(point => columns * Math.Tau * point / points)];
        var circle = new Series(null, [.. angles.Select(Math.Cos)], [.. angles.Select(Math.Sin)], SeriesStyle.Path, Ink.Green);
        var figure = new Figure(
            "",
            [new("", "", [circle]) { EqualScales = true }, .. Enumerable.Repeat(new Panel("", "", []), columns - 1)]
        )
        {
            Columns = columns,
        };
        if (Drawn(figure) is null)
            return;
        using var picture = SKBitmap.Decode(figure.ToPng());
        (double X, double Y)[] inked =
        [
            .. picture
                .Pixels.Index()
                .Where(pixel => pixel.Item.Green > pixel.Item.Red + 50)
                .Select(pixel => ((double)(pixel.Index % picture.Width), (double)(pixel.Index / picture.Width))),
        ];
        (double x, double y, double radius) = (
            inked.Average(point => point.X),
            inked.Average(point => point.Y),
            (inked.Max(point => point.X) - inked.Min(point => point.X)) / 2
        );
        Assert.All(inked, point => Near(radius, double.Hypot(point.X - x, point.Y - y), 0.04));
    }

    [Fact]
    public void A_long_path_keeps_its_one_excursion()
    {
        static (double, double, double) Point(int row) =>
            (0.5 + 0.2 * Math.Sin(row), row == 654_321 ? 1 : 0.5 + 0.2 * Math.Sin(0.37 * row), 0);
        List<(double X, double Y)> path = Thinning.Path(1_000_000, Point);
        Assert.InRange(path.Count, 1000, 30_000);
        Assert.Single(path.Distinct(), point => point.Y == 1);
    }

    [Fact]
    public void The_command_line_draws_tracks_of_a_log_and_of_experiments_and_refuses_slips()
    {
        using var scratch = new Scratch();
        scratch.Write("m.toml", Circle.Replace(" | ", "\n", StringComparison.Ordinal));
        scratch.Write("runs.toml", $"[data]\nexperiment = \"run\"\n{File.ReadAllText(scratch["m.toml"])}");
        scratch.Write("d.csv", "run,time,east,north\na,0,1,0\na,1,0.5,0.8\nb,2,1,0\nb,3,0.6,0.9\n");
        foreach (string command in (string[])["filter @m.toml", "smooth @runs.toml"])
        {
            Assert.Contains("It has x, y.", scratch.Run($"{command} @d.csv --track x,z --plot @p.svg").Errors);
            Assert.Contains("--track X,Y", scratch.Run($"{command} @d.csv --figure track --plot @p.svg").Errors);
            Assert.Contains("--plot FILE", scratch.Run($"{command} @d.csv --track x,y").Errors);
            if (!HasFonts)
                continue;
            scratch.Run($"{command} @d.csv --track x,y --plot @p.svg").Succeeded();
            Assert.Contains("95% ellipse", File.ReadAllText(scratch["p.svg"]));
        }
    }
}
