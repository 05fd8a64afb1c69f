using MathNet.Numerics.Distributions;

namespace Kalmar.Tests;

public class IntervalTests
{
    private static readonly double[] Inputs = [-3, -2, -1, 0, 1, 2, 3];
    private static readonly double[] Readings = [-4.6, -3.4, -0.7, 0.8, 3.5, 4.6, 7.3];

    private static FitResult Line(string noise, string sd, FitOptions options = null) =>
        Inline(
                $"[parameters] | a = {{ start = 1 }} | b = {{ start = 1 }} | {noise} | ahead = \"a + 5*b\" | inverse = \"1/b\" | [inputs] | u = {{}} | [sensors] | y = {{ reads = \"a + b*u\", sd = \"{sd}\" }}"
            )
            .Fit(Dataset.From([0, 1, 2, 3, 4, 5, 6], ("u", Inputs), ("y", Readings)), options);

    private static (double Level, double Slope, double Squares) Regression()
    {
        double level = Readings.Average(),
            slope = Inputs.Zip(Readings, (u, y) => u * y).Sum() / 28;
        return (level, slope, Inputs.Zip(Readings, (u, y) => Math.Pow(y - level - slope * u, 2)).Sum());
    }

    private static double[] Ends(ParameterEstimate estimate) => [estimate.Lower, estimate.Upper];

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_regression_has_the_textbook_intervals_for_fitted_and_derived_parameters(bool profile)
    {
        FitResult fit = Line("s = { start = 1, min = 0 }", "s", new() { Profile = profile });
        (double level, double slope, double squares) = Regression();
        double reach = StudentT.InvCDF(0, 1, 5, 0.975) * Math.Sqrt(squares / 5);
        double[] Around(double value, double weight) => [value - reach * Math.Sqrt(weight), value + reach * Math.Sqrt(weight)];

        Near(Around(level, 1.0 / 7), Ends(fit.Parameters["a"]), 1e-3);
        Near(Around(slope, 1.0 / 28), Ends(fit.Parameters["b"]), 1e-3);
        Near(Around(level + 5 * slope, 1.0 / 7 + 25.0 / 28), Ends(fit.Parameters["ahead"]), 1e-3);
        Near(Around(slope, 1.0 / 28).Select(end => 1 / end).Order(), Ends(fit.Parameters["inverse"]), 1e-3);
        Near(Math.Sqrt(squares / 7 / 28), fit.Parameters["b"].StandardError, 1e-3);
        Assert.Equal(profile, fit.Parameters["inverse"].Profile.Count > 0);
    }

    [Theory]
    [InlineData("s = { start = 1, min = 0 }", "s")]
    [InlineData("s = { start = 1, min = 0 }", "sqrt(s)")]
    [InlineData("s = { start = 1, min = 0 }", "1/sqrt(s)")]
    [InlineData("s = { start = 1 }", "exp(s/2)")]
    public void A_noise_has_the_chi_square_interval_however_it_is_written(string noise, string sd)
    {
        FitResult fit = Line($"{noise} | variance = \"({sd})^2\"", sd);
        double squares = Regression().Squares;
        Near(
            [squares / ChiSquared.InvCDF(5, 0.975), squares / ChiSquared.InvCDF(5, 0.025)],
            Ends(fit.Parameters["s"]).Select(end => fit.Model.WithParameter("s", end).Parameters["variance"].Value).Order(),
            1e-3
        );
    }

    [Fact]
    public void A_known_noise_needs_no_correction()
    {
        double half = 1.959964 * 0.3 / Math.Sqrt(28);
        Near([Regression().Slope - half, Regression().Slope + half], Ends(Line("s = 0.3", "s").Parameters["b"]), 1e-5);
    }

    [Fact]
    public void A_parameter_without_effect_counts_neither_in_the_criteria_nor_as_covered()
    {
        FitResult plain = Line("s = { start = 1, min = 0 }", "s"),
            padded = Line("s = { start = 1, min = 0 } | idle = { start = 2 }", "s");
        Near([plain.Aic, plain.Bic, plain.Parameters["b"].Lower], [padded.Aic, padded.Bic, padded.Parameters["b"].Lower], 1e-5);
        Assert.Equal(0, padded.Model.Study(padded.Data[0], 5).Parameters["idle"].Coverage);
    }
}
