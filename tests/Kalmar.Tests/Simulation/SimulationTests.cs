using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;

namespace Kalmar.Tests;

public class SimulationTests
{
    public static TheoryData<int> Mixtures => Seeds(20);

    [Fact]
    public void Sample_covariances_match_the_discretized_ones()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 2 } | f = { shape = \"held\", sd = 1 } | [states] | x = \"v + w\" | v = \"2*w + f - x - v\" | [sensors] | y = { reads = \"x - w + f\", average = 0.3, stamp = \"start\", sd = 0.5 }"
        );
        Simulation simulation = model.Simulate(Plan(model, 40_000));
        DiscreteStateSpace space = model.Discretize(0.5);
        Matrix<double> states = CreateMatrix.DenseOfRows(simulation.States.Values),
            before = states.RemoveColumn(39_999);
        Matrix<double> noises = (states.RemoveColumn(0) - M(space.F) * before).Stack(
            CreateMatrix.DenseOfRows([simulation.Data["y"].SkipLast(1)]) - M(space.H) * before
        );
        Matrix<double> expected = Matrices.Joint(M(space.Q), M(space.S), M(space.R)),
            sample = noises * noises.Transpose() / noises.ColumnCount;
        Assert.All(sample.EnumerateIndexed(), entry =>
            Near(
                0,
                entry.Item3 - expected[entry.Item1, entry.Item2],
                4 * Math.Sqrt(2 / 40_000.0),
                Math.Sqrt(expected[entry.Item1, entry.Item1] * expected[entry.Item2, entry.Item2])
            )
        );
    }

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void Filtering_a_simulation_gives_white_residuals_of_unit_variance(int seed)
    {
        var mixture = new Mixture(seed, 3000);
        Dataset data = mixture.Model.Simulate(mixture.Data, seed).Data;
        foreach (SensorEstimates sensor in mixture.Model.Filter(data).Sensors)
        {
            double[] residuals = [.. Enumerable.Range(0, data.Rows).Select(sensor.Residual).Where(double.IsFinite)];
            Assert.Equal(mixture.Data[sensor.Name].Select(double.IsNaN), data[sensor.Name].Select(double.IsNaN));
            Near(
                [0, 0, 0],
                [residuals.Mean(), (residuals.Variance() - 1) / Math.Sqrt(2), Correlation.Pearson(residuals[1..], residuals[..^1])],
                4 / Math.Sqrt(residuals.Length),
                1
            );
        }
    }

    [Fact]
    public void An_unknown_start_is_drawn_from_its_steady_distribution_or_is_zero()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 8 } | [states] | calm = \"3 - calm + w\" | free = \"w\" | [sensors] | y = \"calm\""
        );
        Simulation[] runs = [.. Enumerable.Range(0, 2000).Select(seed => model.Simulate(Dataset.From([0]), seed))];
        Near(
            [3, 2],
            [runs.Select(run => run.States["calm"][0]).Mean(), runs.Select(run => run.States["calm"][0]).StandardDeviation()],
            0.06
        );
        Assert.All(runs, run => Assert.Equal(0, run.States["free"][0]));
        Assert.Equal(runs[7].Data["y"], model.Simulate(Dataset.From([0]), 7).Data["y"]);
    }

    [Theory]
    [InlineData("-2.5", new[] { -2.5, -2.5, -2.5, -2.5, -2.5 })]
    [InlineData("step(18s, 2, 1)", new[] { 1.0, 1, 1, 3, 3 })]
    [InlineData("sine(0.4, 2)", new[] { 0.0, 2, 0, -2, 0 })]
    [InlineData("square(0.2)", new[] { 1.0, -1, 1, -1, 1 })]
    public void Signals_take_their_values_at_the_rows(string signal, double[] values) =>
        Near(
            values,
            new Schedule(0.1, 0.4)
            {
                Inputs = new Dictionary<string, Signal> { ["u"] = Signal.Parse(signal, TimeUnit.Parse("min")) },
            }.ToDataset(Parse(Lag))["u"],
            1e-12,
            1
        );

    [Fact]
    public void A_study_finds_honest_intervals()
    {
        Model model = Parse(Lag);
        Study study = model.Study(Plan(model, 400), 1000);
        Assert.Equal(1000, study.Converged);
        Assert.All(study.Parameters, parameter =>
        {
            Assert.InRange(parameter.Coverage, 0.925, 0.975);
            Near(parameter.Sd, parameter.MeanStandardError, 0.08);
            Near(0, parameter.Mean - parameter.True, 0.25, parameter.Sd);
        });
    }
}
