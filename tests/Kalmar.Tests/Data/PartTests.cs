using System.Globalization;

namespace Kalmar.Tests;

/// <summary>Rows that are left out or added must change nothing but which rows count and are reported.</summary>
public class PartTests
{
    private const string Walk = "[noises] | d = { shape = \"random-walk\", intensity = 1 } | [sensors] | y = { reads = \"d\", sd = 1 }";

    [Theory]
    [InlineData("", "", "")]
    [InlineData("hold = \"linear\"", "", "")]
    [InlineData("stamp = \"end\"", "", ", average = \"interval\"")]
    [InlineData("delay = 2.5", "", ", average = 3.5")]
    [InlineData("delay = -1.5, hold = \"linear\"", "", ", average = \"between-readings\", stamp = \"start\"")]
    [InlineData("", "shape = \"held\", sd = 0.3", ", average = 3.5, stamp = \"middle\"")]
    public void A_range_gives_what_the_whole_log_does_without_the_other_readings(string input, string noise, string sensor)
    {
        // With the start unknown, the time before the first reading that counts adds nothing.
        Model model = Inline(
            $"[inputs] | u = {{ {input} }} | [noises] | w = {{ {(noise is "" ? "intensity = 0.1" : noise)} }} | [states] | x = \"(2*u - x)/3 + w\" | [sensors] | y = {{ reads = \"x\", sd = 0.1{sensor} }}"
        );
        string text =
            "t,u,y\n"
            + string.Concat(
                Enumerable
                    .Range(0, 40)
                    .Select(row =>
                        FormattableString.Invariant($"{row + 0.3 * (row % 3)},{(row % 6 == 0 ? Math.Cos(row) : null)},{Math.Sin(row)}\n")
                    )
            );
        Dataset part = Read(model, text, new() { From = "8", To = "27" }),
            whole = Read(model, text)
                .Excluding(new Dictionary<string, bool[]> { ["y"] = [.. Enumerable.Range(0, 40).Select(row => row is < 8 or > 27)] });

        Assert.Equal((20, "8.6"), (part.Rows, part.TimeText(0)));
        Near(model.Filter(whole).LogLikelihood, model.LogLikelihood(part), 1e-8);
        Near(model.Smooth(whole).States["x"].Mean.Skip(8).Take(20), model.Smooth(part).States["x"].Mean, 1e-8, 1);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.4)]
    [InlineData(7.0)]
    public void A_forecast_draws_held_noise_at_the_usual_step(double? every)
    {
        Model model = Inline(
            "[noises] | d = { shape = \"held\", sd = 2 } | [states] | x = { rate = \"d\", initial = 0 } | [sensors] | y = { reads = \"x\", sd = 0 }"
        );
        Estimates estimates = model.Filter(Dataset.From([0, 1, 2], ("y", [double.NaN, 1, 3])), new() { Ahead = 10, Every = every });
        Near(2 * Math.Sqrt(10), estimates.States["x"].Sd[^1]);
    }

    [Fact]
    public void Whole_days_keep_the_time_of_day_when_the_clocks_change()
    {
        Model model = Inline($"[time] | unit = \"h\" | zone = \"Europe/Berlin\" | {Walk}");
        string[] Stamps(string first, string last, FilterOptions options)
        {
            Estimates estimates = model.Filter(Read(model, $"t,y\n{first},1\n{last},1\n"), options);
            return [.. Enumerable.Range(0, estimates.Rows).Select(estimates.TimeText)];
        }

        Assert.Equal(
            Enumerable.Range(25, 5).Select(day => $"2025-10-{day} 00:00"),
            Stamps("2025-10-25 00:00", "2025-10-26 00:00", new() { Every = 24, Ahead = 72 })
        );
        Assert.Equal(
            ["2025-10-26 01:00", "2025-10-26 02:00+02:00", "2025-10-26 02:00+01:00", "2025-10-26 03:00"],
            Stamps("2025-10-26 01:00", "2025-10-26 03:00", new() { Every = 1 })
        );
    }

    [Fact]
    public void A_range_allows_for_the_rounding_of_a_step_that_was_added_up()
    {
        double time = -0.1;
        string text =
            "t,y\n" + string.Concat(Enumerable.Range(0, 12).Select(_ => $"{(time += 0.1).ToString(CultureInfo.InvariantCulture)},1\n"));
        Assert.Equal(4, Read(Inline(Walk), text, new() { To = "0.3" }).Rows);
        Assert.Equal(4, Read(Inline(Walk), text, new() { From = "0.8" }).Rows);
    }

    [Theory]
    [InlineData("", "7,1\n9,1", 7, 9)]
    [InlineData("", "23:00,1\n01:00,1", 23, 25)]
    [InlineData("zone = \"Europe/Berlin\"", "2025-10-26 01:00,1\n2025-10-26 04:00,1", 20_387 * 24 + 1, 20_387 * 24 + 4)]
    public void A_log_knows_what_its_own_clock_shows(string keys, string rows, double first, double last)
    {
        Dataset data = Read(Inline($"[time] | unit = \"h\" | {keys} | {Walk}"), $"t,y\n{rows}\n");
        Near([first, last], data.Times.Select(data.Stamps.OnOwnClock), 1e-14);
    }
}
