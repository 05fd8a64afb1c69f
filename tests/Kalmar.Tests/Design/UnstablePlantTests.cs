using System.Numerics;
using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Tests;

public class UnstablePlantTests
{
    [Theory]
    [InlineData(5)]
    [InlineData(12)]
    [InlineData(40)]
    [InlineData(150)]
    public void Mixing_the_states_of_two_separate_plants_only_mixes_their_filters(double growth)
    {
        // up = a + b and down = a − b, each with its own noise and sensor, and so its own scalar equation.
        SteadyFilter filter = Inline(
                "[noises] | w = { intensity = 1 } | e = { intensity = 1 } | [states] | a = \"b + (w + e)/2\" | b = \"a + (w - e)/2\" | [sensors] | up = { reads = \"a + b\", sd = 1 } | down = { reads = \"a - b\", sd = 1 }"
            )
            .Design(growth);
        static (double Variance, double Gain, double Pole) Scalar(double rate, double step)
        {
            double flow = Math.Exp(rate * step),
                noise = (flow * flow - 1) / (2 * rate),
                half = (flow * flow + noise - 1) / 2,
                variance = half + double.Hypot(half, Math.Sqrt(noise));
            return (variance, flow * (variance / (variance + 1)), flow / (variance + 1));
        }

        var (up, down) = (Scalar(1, growth), Scalar(-1, growth));
        Near([up.Variance + 1, down.Variance + 1], [filter.InnovationCovariance[0, 0], filter.InnovationCovariance[1, 1]]);
        Near([up.Gain / 2, down.Gain / 2, up.Gain / 2, -down.Gain / 2], filter.Gain.Cast<double>());
        Near(new[] { up.Pole, down.Pole }.Order(), filter.Poles.Select(pole => pole.Real), 1e-7);
        Near((up.Variance / (up.Variance + 1) + down.Variance / (down.Variance + 1)) / 4, filter.FilteredCovariance[0, 0]);
    }

    [Theory]
    [InlineData(Sampling.Exact)]
    [InlineData(Sampling.Snapshot)]
    [InlineData(Sampling.Simplistic)]
    public void Windows_held_noise_and_exact_sensors_give_what_doubles_give_where_those_suffice(Sampling sampling)
    {
        Model model = Inline(
                "[noises] | w = { intensity = 1 } | h = { shape = \"held\", sd = 2 } | [states] | x = \"v + w\" | v = \"0.5*v - 3*x + h\" | z = \"x - z\" | [sensors] | y = { reads = \"x + w\", average = 0.4 } | s = { reads = \"v + h\", sd = 1 } | exact = \"z\""
            )
            .WithSampling(sampling);
        SteadyFilter plain = model.Design(1);
        (LinearSystem<Real> system, double[] windows) = MatrixModel.Unsampled(model, 1, null);
        PreciseFilter precise = PreciseFilter.Solve(system, 1, windows, 0.5);
        Near(precise.Gain, plain.Gain);
        Near(precise.Covariance, plain.Covariance);
        Near(precise.Update([0, 1, 2]).Covariance, plain.FilteredCovariance);
        Assert.All(plain.Poles, pole => Near(0, precise.Poles.Min(other => (other - pole).Magnitude), 1e-6, 1));
    }

    [Fact]
    public void An_undriven_unstable_plant_has_its_poles_mirrored_into_the_unit_circle()
    {
        SteadyFilter filter = Inline("[states] | x = \"4*x + v\" | v = \"4*v - x\" | [sensors] | y = { reads = \"x\", sd = 1 }").Design(5);
        Complex pole = Complex.Exp(new(-20, 5));
        Near(
            [pole.Real, Math.Abs(pole.Imaginary), Math.Exp(80)],
            [filter.Poles[1].Real, filter.Poles[1].Imaginary, filter.InnovationCovariance[0, 0]]
        );
    }

    [Fact]
    public void A_matrix_on_which_the_library_gives_up_still_gets_its_eigenvalues()
    {
        // Day's matrix (1996), on which the shifted QR iteration cycles.
        Matrix<double> Day(double h) =>
            M(
                new[,]
                {
                    { 0, 1, 0, 0 },
                    { 1, 0, h, 0 },
                    { 0, -h, 0, 1 },
                    { 0, 0, 1, 0 },
                }
            );
        double[] stubborn =
        [
            .. Enumerable
                .Range(4, 50)
                .Select(k => Math.Pow(10, -k / 4.0))
                .Where(h => Record.Exception(() => Day(h).Evd()) is NonConvergenceException),
        ];
        Assert.NotEmpty(stubborn);
        foreach (double h in stubborn)
            Assert.All(Eigenvalues.Iterate(Day(h)).Concat(Eigenvalues.Of(Day(h))), value =>
                Near([Math.Sqrt(1 - h * h / 4), h / 2], [Math.Abs(value.Real), Math.Abs(value.Imaginary)], 1e-12, 1)
            );
    }
}
