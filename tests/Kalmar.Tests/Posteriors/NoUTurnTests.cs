using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;

namespace Kalmar.Tests;

public class NoUTurnTests
{
    private static (double[] Position, Move Move)[] Draws(LogDensity density, int size, int count) =>
        [.. Chain.Run(density, size, new(1)).Skip(Chain.WarmUp).Take(count)];

    /// <summary>Holds draws to a distribution function, within four standard errors at each of several quantiles.</summary>
    internal static void Follows(Func<double, double> below, IEnumerable<double> draws)
    {
        double[] shares = [.. draws.Select(below)];
        foreach (double share in (double[])[0.025, 0.25, 0.5, 0.75, 0.975])
        {
            double[] hits = [.. shares.Select(own => own < share ? 1.0 : 0)];
            double effective = Mixing.Of(hits, 1).Effective;
            Assert.True(effective > shares.Length / 20.0, $"only {effective} effective draws");
            Assert.InRange((hits.Mean() - share) / Math.Sqrt(share * (1 - share) / effective), -4, 4);
        }
    }

    [Fact]
    public void The_warm_up_finds_the_shape_of_a_narrow_slanted_normal()
    {
        // x has an sd of 30, and y − x one of 0.3.
        (double[] Position, Move Move)[] draws = Draws(
            (at, gradient) =>
            {
                double gap = (at[1] - at[0]) / 0.3;
                (gradient[0], gradient[1]) = (gap / 0.3 - at[0] / 900, -gap / 0.3);
                return -(gap * gap + at[0] * at[0] / 900) / 2;
            },
            2,
            20_000
        );
        Follows(x => Normal.CDF(0, 30, x), draws.Select(draw => draw.Position[0]));
        Follows(gap => Normal.CDF(0, 0.3, gap), draws.Select(draw => draw.Position[1] - draw.Position[0]));
        Assert.DoesNotContain(draws, draw => draw.Move.IsDivergent);
    }

    [Fact]
    public void A_skewed_density_has_its_quantiles() =>
        Follows(
            x => 1 - Math.Exp(-Math.Exp(x)),
            Draws(
                    (at, gradient) =>
                    {
                        gradient[0] = 1 - Math.Exp(at[0]);
                        return at[0] - Math.Exp(at[0]);
                    },
                    1,
                    40_000
                )
                .Select(draw => draw.Position[0])
        );

    [Fact]
    public void A_point_with_no_answer_is_a_rejected_step() =>
        Follows(
            x => 1 - Normal.CDF(0, 1, -x) / Normal.CDF(0, 1, 0.5),
            Draws(
                    (at, gradient) =>
                    {
                        gradient[0] = -at[0];
                        return at[0] < -0.5 ? double.NegativeInfinity : -at[0] * at[0] / 2;
                    },
                    1,
                    20_000
                )
                .Select(draw => draw.Position[0])
        );

    [Theory]
    [InlineData(0)]
    [InlineData(0.8)]
    [InlineData(-0.4)]
    public void The_effective_size_of_an_autoregression_is_its_closed_form(double memory)
    {
        var random = new RandomSource(2);
        double last = 0;
        (double rHat, double effective) = Mixing.Of(
            [.. Enumerable.Range(0, 40_000).Select(_ => last = memory * last + random.Normal())],
            4
        );
        Near(40_000 * (1 - memory) / (1 + memory), effective, 0.1);
        Assert.InRange(rHat, 0.999, 1.005);
    }

    [Theory]
    [InlineData(0.5, 1, 0)]
    [InlineData(0, 2, 0)]
    [InlineData(0, 1, 1)]
    public void R_hat_sees_a_chain_that_is_shifted_or_wider_and_a_drift_in_all(double shift, double width, double drift)
    {
        var random = new RandomSource(3);
        double[] draws =
        [
            .. Enumerable
                .Range(0, 4000)
                .Select(k => drift * (k % 1000) / 1000 + (k < 1000 ? shift + width * random.Normal() : random.Normal())),
        ];
        Assert.InRange(Mixing.Of(draws, 4).RHat, 1.012, 1.2);
    }
}
