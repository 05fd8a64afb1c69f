using MathNet.Numerics.Distributions;

namespace Kalmar.Tests;

public class FitWarningTests
{
    [Theory]
    [InlineData(2_000)]
    [InlineData(1_000_000)]
    public void The_robust_gate_spares_95_percent_of_clean_logs(int readings) =>
        Near(0.95, Math.Pow(1 - 2 * Normal.CDF(0, 1, -OutlierSearch.Gate(readings)), readings), 2e-3);

    [Fact]
    public void A_plain_fit_names_the_wild_readings_and_no_others()
    {
        Model model = Parse(Lag);
        Dataset clean = Simulated(model, 300);
        Assert.Empty(model.Fit(clean).Warnings);

        FitResult fit = model.Fit(Changed(clean, "y", (value, row) => row is 70 or 200 ? value + 5 : value));
        string message = fit.Warnings.Single(warning => warning.Code == "wild-readings").Message;
        Assert.All(["2 readings", "row 70", "row 200", "--robust"], part => Assert.Contains(part, message));
    }

    [Fact]
    public void Noises_and_inputs_in_no_equation_are_named()
    {
        Model model = Inline(
            "[inputs] | u = {} | spare = {} | gain = {} | [noises] | w = { intensity = 1 } | gust = { shape = \"low-pass\", sd = 1, time_constant = 2 } | [states] | x = \"u + w - gain*x\" | [sensors] | y = { reads = \"x\", sd = 1 }"
        );
        Assert.Equal(["spare", "gust"], new Roles(model).UnusedSignals().Select(warning => warning.Message.Split(' ')[2]));
    }

    [Theory]
    [InlineData(-50)]
    [InlineData(-12)]
    public void A_log_variance_on_its_lower_bound_means_no_such_noise(int min)
    {
        Model model = Inline(
            $"[parameters] | v = {{ start = -10, min = {min}, max = 20 }} | [noises] | w = {{ intensity = \"exp(v)\" }} | [states] | x = \"w\" | [sensors] | y = {{ reads = \"x\", sd = 1 }}"
        );
        FitResult fit = model.Fit(Dataset.From([0, 1, 2, 3, 4, 5], ("y", [1, -1, 1, -1, 1, -1])));
        KalmarWarning warning = Assert.Single(fit.Warnings);
        Assert.Equal("at-bound", warning.Code);
        Assert.Contains("no such noise", warning.Message);
    }
}
