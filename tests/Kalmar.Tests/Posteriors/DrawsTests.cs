using Kalmar.Plots;
using MathNet.Numerics.Statistics;

namespace Kalmar.Tests;

public sealed class DrawsTests : IDisposable
{
    private readonly Scratch scratch = new();

    public DrawsTests()
    {
        scratch.Write("model.toml", Lag.Replace("start = 3, min = 0", "start = 3, min = 0, max = 20", StringComparison.Ordinal));
        scratch.Run("simulate @model.toml --dt 0.5 --duration 30 --input u=square(10) --out @log.csv").Succeeded();
    }

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Estimates_over_draws_are_the_moments_of_the_mixture(bool smooths)
    {
        Model model = Parse(Lag).WithFixed("q").WithFixed("s");
        Dataset data = Simulated(model, 20);
        (double[] taus, double[] gains) = ([2, 3, 5], [1.5, 2, 1]);
        Estimates Run(Model own, ParameterDraws draws) =>
            smooths ? own.Smooth(data, new() { Ahead = 3, Draws = draws }) : own.Filter(data, new() { Ahead = 3, Draws = draws });
        Estimates mixed = Run(model, ParameterDraws.From(("other", gains), ("gain", gains), ("tau", taus)));
        Estimates[] each = [.. taus.Zip(gains, (tau, gain) => Run(model.WithParameter("tau", tau).WithParameter("gain", gain), null))];
        void Agrees(Func<Estimates, double> mean, Func<Estimates, double> sd) =>
            Near(
                [each.Average(mean), Math.Sqrt(each.Average(run => sd(run) * sd(run)) + each.Select(mean).PopulationVariance())],
                [mean(mixed), sd(mixed)]
            );

        foreach (int row in Enumerable.Range(1, mixed.Rows - 1))
        {
            Agrees(run => run.States[0].Mean[row], run => run.States[0].Sd[row]);
            Agrees(run => run.Sensors[0].Predicted[row], run => run.Sensors[0].PredictedSd[row]);
        }

        Assert.Contains(mixed.PlotStates().Panels[0].Series, series => series.Label == "95% band, over 3 draws of the parameters");
        Assert.Contains(each[0].PlotStates().Panels[0].Series, series => series.Label == "95% band, if the parameters are exact");
    }

    [Fact]
    public void Draws_from_a_fit_have_its_intervals_and_correlations()
    {
        FitResult fit = Parse(Lag).Fit(Simulated(Parse(Lag), 400));
        ParameterDraws draws = fit.DrawParameters(20_000);
        foreach (ParameterEstimate estimate in fit.Parameters)
        {
            Assert.InRange((draws[estimate.Name].Quantile(0.025) - estimate.Lower) / estimate.StandardError, -0.1, 0.1);
            Assert.InRange((draws[estimate.Name].Quantile(0.975) - estimate.Upper) / estimate.StandardError, -0.1, 0.1);
        }

        Near(fit.Correlation("tau", "gain"), Correlation.Pearson(draws["tau"], draws["gain"]), 0.02, 1);
    }

    [Fact]
    public void The_tables_of_sample_and_fit_widen_a_forecast()
    {
        double LastSd(string more) =>
            double.Parse(
                scratch
                    .Run($"filter @fitted.toml @log.csv --ahead 20 --out -{more}")
                    .Succeeded()
                    .Output.TrimEnd()
                    .Split('\n')[^1]
                    .Split(',')[2],
                System.Globalization.CultureInfo.InvariantCulture
            );
        Ran ran = scratch.Run("sample @model.toml @log.csv --fix q,s --chains 2 --draws 100 --out @sampled.csv --json").Succeeded();
        scratch.Run("fit @model.toml @log.csv --fix q,s --save @fitted.toml --save-draws @drawn.parquet").Succeeded();
        string[] lines = File.ReadAllLines(scratch["sampled.csv"]);

        Assert.Equal(("chain,draw,tau,gain", 201), (lines[0], lines.Length));
        Assert.StartsWith("2,100,", lines[^1]);
        Assert.Equal((2, 100), ((int)ran.Json["chains"], (int)ran.Json["draws"]));
        Assert.InRange(LastSd(" --parameters @sampled.csv") / LastSd(""), 1.03, 3);
        Near(LastSd(" --parameters @sampled.csv"), LastSd(" --parameters @drawn.parquet"), 0.15);
    }

    [Theory]
    [InlineData("tau,gain,q\n1,2,3\n", "draws.csv:1: the table has no column for s,")]
    [InlineData("tau,gain,q,s\n1,2,3,4\n1,2,-3,4\n", "draws.csv:3: in draw 2, q is -3, below its min 0.")]
    [InlineData("tau,gain,q,s\n1,2,3,4\n1,,3,4\n", "draws.csv:3: in draw 2, gain has no value.")]
    [InlineData("tau,gain,q,s\n1,2,3,4\n0,2,3,4\n", "draws.csv:3: in draw 2, ")]
    public void A_wrong_table_of_draws_is_refused_by_line(string table, string message)
    {
        scratch.Write("draws.csv", table);
        Ran ran = scratch.Run("smooth @model.toml @log.csv --parameters @draws.csv --out @states.csv");
        Assert.Contains(message, ran.Errors);
        Assert.NotEqual(0, ran.Exit);
        Assert.DoesNotContain("states.csv", scratch.Files);
    }

    [Fact]
    public void The_draws_are_not_written_over_and_an_interrupted_run_writes_nothing()
    {
        scratch.Write("draws.csv", "tau,gain,q,s\n1,2,3,4\n");
        Assert.Equal(2, scratch.Run("smooth @model.toml @log.csv --parameters @draws.csv --out @draws.csv").Exit);
        using var soon = new CancellationTokenSource(TimeSpan.FromMilliseconds(200));
        Assert.Equal(
            130,
            scratch.Run("sample @model.toml @log.csv --fix q,s --draws 2000000 --out @more.csv", cancellation: soon.Token).Exit
        );
        Assert.Equal(["draws.csv", "log.csv", "model.toml"], scratch.Files);
    }

    [Fact]
    public void A_marginal_and_its_truncated_prior_are_densities()
    {
        Posterior posterior = Inline(
                "[parameters] | a = { start = 1, min = 0, prior = \"normal(0, 1)\" } | b = { start = 1 } | [sensors] | y = { reads = \"b\", sd = 1 }"
            )
            .Sample(Dataset.From([0], ("y", [1])));
        static double Area(IReadOnlyList<double> x, IReadOnlyList<double> y) =>
            x.Skip(1).Select((next, k) => (next - x[k]) * (y[k] + y[k + 1]) / 2).Sum();
        IReadOnlyList<Plots.Series> series = posterior.PlotMarginals().Panels[0].Series;

        Near([1, 1], [Area(series[0].X, series[0].Ends), Area(series[^1].X, series[^1].Y)], 0.02);
        Assert.Equal(4, posterior.PlotTraces().Panels[0].Series.Count);
        Drawn(posterior.PlotPairs());
    }
}
