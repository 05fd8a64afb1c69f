namespace Kalmar.Tests;

public class KnownSeriesTests
{
    [Fact]
    public void Dynamics_that_come_back_give_the_same_bits_as_fresh_ones()
    {
        Model model = Inline(
            "[inputs] | u = {} | [noises] | w = { intensity = \"1 + u\" } | [states] | x = \"v\" | v = \"u - 2*x - (0.4 + u^3)*v + w\" | [sensors] | y = { reads = \"x\", sd = 0.3 }"
        );
        Transitions<Real> Fresh() => new(new(model.Equations, model.Symbols()));
        Transitions<Real> used = Fresh();
        var random = new Random(1);
        for (int row = 0; row < 200; row++)
        {
            (double step, double[] inputs) = (
                row % 2 == 0 ? 0.5 : random.NextDouble(),
                [row % 3 == 0 ? random.NextDouble() : random.Next(6)]
            );
            Assert.Equal(
                Fresh().Over(step, inputs).Block.Select(entry => entry.Value),
                used.Over(step, inputs).Block.Select(entry => entry.Value)
            );
        }
    }

    [Fact]
    public void A_series_is_kept_when_it_returns_and_is_not_mistaken_for_another_with_its_hash()
    {
        var known = new KnownSeries<Real>(1);
        var series = new LoadedSeries<Real>([new(1)], 2, 3, new Real[] { new(4) });
        known.Offer(7, [1], 9, series);
        Assert.Null(known.Find(7, [1]));
        known.Offer(7, [1], 9, series);
        Assert.Equal(4, Assert.Single(known.Find(7, [1]).Series.Terms).Value);
        Assert.Null(known.Find(7, [5]));
    }
}
