using MathNet.Numerics.Statistics;

namespace Kalmar.Tests;

public class HardFilterTests
{
    [Fact]
    public void An_unknown_line_is_the_least_squares_line_across_smoothing_segments()
    {
        Model model = Inline("[states] | x = \"v\" | v = \"0\" | [sensors] | y = { reads = \"x\", sd = 2 }");
        var random = new Random(1);
        double[] times = [.. Enumerable.Range(0, 5000).Select(row => row + random.NextDouble() / 2)],
            values = [.. times.Select(time => 3 + 0.01 * time + random.NextDouble())];
        (double intercept, double slope) = MathNet.Numerics.Fit.Line(times, values);
        Estimates smoothed = model.Smooth(Dataset.From(times, ("y", values)));

        Near(times.Select(time => intercept + slope * time), smoothed.States["x"].Mean, 1e-10);
        Near(times.Select(_ => 2 / Math.Sqrt(times.PopulationVariance() * times.Length)).ToArray(), smoothed.States["v"].Sd, 1e-9);
        Assert.Equal(4998, smoothed.Readings);
    }

    [Theory]
    [InlineData("a = \"0\" | b = \"0\"", "0.3*a + 0.7*b", "a b")]
    [InlineData("a = \"(b - a)/3\" | b = \"(a - b)/7\"", "a - b", "a b")]
    [InlineData("a = \"w - a\" | b = \"a - b/1000\"", "a", "b")]
    public void States_that_are_never_seen_stay_unknown_however_long_the_log(string states, string reads, string unseen)
    {
        Model model = Inline(
            $"[noises] | w = {{ intensity = 1 }} | [states] | {states} | [sensors] | y = {{ reads = \"{reads}\", sd = 1 }}"
        );
        Estimates smoothed = model.Smooth(Simulated(model, 3000, 0.01, jitter: 0.5));

        Assert.Equal(smoothed.Rows - 1, smoothed.Readings);
        Assert.All(unseen.Split(' '), name => Assert.All(smoothed.States[name].Mean, mean => Assert.True(double.IsNaN(mean))));
        Assert.Contains(smoothed.Warnings, warning => warning.Code == "unpinned");
    }

    [Fact]
    public void Rows_a_whole_period_apart_do_not_see_the_phase()
    {
        Model model = Inline(
            "[noises] | tide = { shape = \"periodic\", period = 24, intensity = 0.01 } | [sensors] | y = { reads = \"tide\", sd = 1 }"
        );
        Assert.Equal(19, model.Filter(Simulated(model, 20, 24)).Readings);
    }

    [Fact]
    public void An_exact_reading_may_be_repeated_but_not_contradicted()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 1 } | [states] | a = { rate = \"w\", initial = 0, initial_sd = 3 } | b = { rate = \"a\", initial = 0, initial_sd = 7 } | [sensors] | gauge = \"0.3*a + b\""
        );
        Assert.Equal(
            [ReadingUse.Counted, ReadingUse.Counted, ReadingUse.Confirmed],
            model.Filter(Read(model, "t,gauge\n0,1\n1,2.1\n1,2.1\n")).Sensors[0].Use
        );
        Refused<NoAnswerException>(
            () => model.LogLikelihood(Read(model, "t,gauge\n0,1\n1,2.1\n1,2.2\n")),
            "log.csv:4",
            "gauge",
            "zero variance"
        );
    }

    [Theory]
    [InlineData(1e9, 1)]
    [InlineData(1e-9, 1)]
    [InlineData(1, 1e9)]
    [InlineData(1, 1e-9)]
    public void Rescaling_time_or_a_state_only_rescales_the_estimates(double timeScale, double stateScale)
    {
        Model model = Inline(
            "[parameters] | T = 1 | k = 1 | [noises] | w = { intensity = \"T\" } | [states] | x = \"v/k/T\" | v = \"(k*w - 2*k*x - 0.5*v)/T\" | [sensors] | y = { reads = \"x + 0.1*w\", average = \"0.8*T\" }"
        );
        Dataset data = Simulated(model, 200, jitter: 0.5),
            stretched = Dataset.From([.. data.Times.Select(time => time * timeScale)], ("y", data["y"]));
        Model scaled = model.WithParameter("T", timeScale).WithParameter("k", stateScale);
        StateEstimates plain = model.Smooth(data).States["v"],
            other = scaled.Smooth(stretched).States["v"];

        Near(model.LogLikelihood(data), scaled.LogLikelihood(stretched), 1e-9);
        Near(plain.Mean, other.Mean.Select(mean => mean / stateScale), 1e-9, 1);
        Near(plain.Sd, other.Sd.Select(sd => sd / stateScale), 1e-9);
    }

    [Fact]
    public void Epoch_times_with_rounded_steps_give_the_same_means()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 0.01 } | [states] | x = \"(1000 - x)/50 + w\" | [sensors] | y = { reads = \"x\", sd = 0.01, average = 0.1 }"
        );
        Dataset data = Simulated(model, 500, 0.1),
            late = Dataset.From([.. data.Times.Select(time => time + 1.7e9)], ("y", data["y"]));
        Near(model.LogLikelihood(data), model.LogLikelihood(late), 1e-6);
        Near(model.LogLikelihood(data), model.Filter(late).LogLikelihood, 1e-6);
    }

    [Fact]
    public void A_rejected_reading_acts_like_an_empty_cell()
    {
        Model model = Parse(Lag);
        Dataset data = Simulated(model, 50);
        Estimates gated = model.Smooth(Changed(data, "y", (value, row) => row == 20 ? 99 : value), new() { Reject = 6 }),
            blank = model.Smooth(Changed(data, "y", (value, row) => row == 20 ? double.NaN : value));
        Assert.Equal(ReadingUse.Rejected, gated.Sensors["y"].Use[20]);
        Assert.Equal(blank.States["x"].Mean, gated.States["x"].Mean);
    }

    [Theory]
    [InlineData(Sampling.Snapshot, 0.5 + 0.2 / 2, 0.2 / 2)]
    [InlineData(Sampling.Simplistic, 0.5 + 0.2 / 2, 0.2 / 2)]
    public void Textbook_samplings_read_a_snapshot_with_intensity_over_interval(
        Sampling sampling,
        double firstVariance,
        double readingVariance
    )
    {
        Model model = Inline(
            "[noises] | w = { intensity = 3 } | e = { intensity = 0.2 } | [states] | x = { rate = \"w\", initial = 0, initial_sd = \"sqrt(0.5)\" } | [sensors] | y = { reads = \"x + e\", average = \"interval\" }"
        );
        SensorEstimates sensor = model.WithSampling(sampling).Filter(Dataset.From([0, 2], ("y", [1, 1]))).Sensors[0];
        Near([Math.Sqrt(firstVariance), Math.Sqrt(0.5 * readingVariance / firstVariance + 3 * 2 + readingVariance)], sensor.PredictedSd);
    }

    [Fact]
    public void A_stationary_start_follows_the_first_input_and_a_constant_bias()
    {
        Model model = Inline(
            "[inputs] | u = {} | [noises] | w = { intensity = 4 } | bias = { shape = \"constant\", initial = 1, initial_sd = 3 } | [states] | x = { rate = \"u + bias + w - 2*x\", initial = \"stationary\" } | [sensors] | y = \"x\""
        );
        SensorEstimates sensor = model.Filter(Dataset.From([0], ("u", [5]), ("y", [0]))).Sensors[0];
        Near([3, Math.Sqrt(9.0 / 4 + 1)], [sensor.Predicted[0], sensor.PredictedSd[0]]);
    }

    [Fact]
    public void Limits_and_impossible_settings_are_refused_by_name()
    {
        Model model = Inline("[inputs] | u = {} | [states] | x = \"-x\" | [sensors] | y = { reads = \"x\", sd = \"u\", average = 100 }");
        Refused<BadInputException>(
            () =>
                model.Filter(
                    Dataset.From([.. Enumerable.Range(0, 99).Select(row => (double)row)], ("u", new double[99]), ("y", new double[99]))
                ),
            "64 windows"
        );
        Refused<BadInputException>(() => model.LogLikelihood(Read(model, "t,u,y\n0,1,1\n1,-2,1\n")), "model.toml:6", "u = -2", "log.csv:3");
        Refused<BadInputException>(() => model.Filter(Read(model, "t,u,y\n0,1,1\n1,2,1\n"), new() { Every = 1e-12 }), "100,000,000");
        Refused<BadInputException>(
            () => Inline("[states] | x = { rate = \"1\", initial = \"stationary\" } | [sensors] | y = \"x\"").Analyze(),
            "model.toml:2",
            "no steady distribution"
        );
    }
}
