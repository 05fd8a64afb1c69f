namespace Kalmar.Tests;

public class LoggedStartTests
{
    private static readonly double[] Times = [.. Enumerable.Range(0, 20).Select(row => 0.5 * row)];

    private static Dataset Log(Func<double, double> reading) => Dataset.From(Times, ("y", [.. Times.Select(reading)]));

    [Fact]
    public void A_free_decay_is_studied_from_where_its_log_starts()
    {
        Model model = Inline(
            "[parameters] | k = { start = 0.3, min = 0 } | [states] | x = \"-k*x\" | [sensors] | y = { reads = \"x\", sd = 0.1 }"
        );
        ParameterStudy rate = model.Study(Log(time => 10 * Math.Exp(-0.3 * time)), 200).Parameters["k"];

        // The Cramér–Rao bound for y = a·exp(−k·t), with a unknown too.
        double Moment(int power) => Times.Sum(time => Math.Pow(time, power) * Math.Exp(-0.6 * time));
        Near(0.3, rate.Mean, 0.005);
        Near(0.1 / 10 / Math.Sqrt(Moment(2) - Moment(1) * Moment(1) / Moment(0)), rate.Sd, 0.15);
    }

    [Theory]
    [InlineData("[states] | x = \"-0.3*x\" | [sensors] | y = { reads = \"x\", sd = 1e-9, average = 0.4 }", 0)]
    [InlineData("[noises] | d = { shape = \"periodic\", period = 4, intensity = 0 } | [sensors] | y = { reads = \"d\", sd = 1e-9 }", 1)]
    [InlineData("[states] | a = \"0\" | b = \"0\" | unseen = \"0\" | [sensors] | y = { reads = \"a + 2*b\", sd = 1e-9 }", 2)]
    [InlineData(
        "[states] | a = \"0\" | x = { rate = \"a - x\", initial = \"stationary\" } | [sensors] | y = { reads = \"x\", sd = 1e-9 }",
        2
    )]
    public void A_quiet_model_repeats_its_log_through_windows_hidden_states_and_combinations(string text, int curve)
    {
        Model model = Inline(text);
        Dataset log = Log(time => new[] { 10 * Math.Exp(-0.3 * time), 3 * Math.Sin(Math.Tau * time / 4 + 1), 7 }[curve]);
        Near(log["y"], Simulator.Run(model, log, LoggedStart.Of(model, log, default), new(1), null, default).Data["y"], 1e-7, 1);
    }

    [Fact]
    public void Readings_that_the_model_cannot_have_made_still_serve_as_a_plan()
    {
        Model model = Inline(
            "[parameters] | m = { start = 1 } | [states] | x = \"0\" | [sensors] | y = \"x\" | z = { reads = \"m\", sd = 1 }"
        );
        Study study = model.Study(Log(time => time), 5);
        Assert.Equal((5, "unpinned"), (study.Converged, Assert.Single(study.Warnings).Code));
    }
}
