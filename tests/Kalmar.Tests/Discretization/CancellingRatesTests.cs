namespace Kalmar.Tests;

/// <summary>A = k·[[1, 1], [−1, −1]] has A² = 0, so F = I + A·t, and everything else is a short polynomial too.</summary>
public class CancellingRatesTests
{
    private static Model Plant(double size, string extra = "", string start = "0", string hold = "constant") =>
        Inline(
            FormattableString.Invariant(
                $"[parameters] | k = {{ start = {size:R} }} | [inputs] | u = {{ hold = \"{hold}\" }} | [noises] | w = {{ intensity = 1 }} | [states] | a = {{ rate = \"k*(a + b) + w + u{extra.Replace('#', 'a')}\", initial = {start} }} | b = {{ rate = \"-k*(a + b){extra.Replace('#', 'b')}\", initial = {start} }} | [sensors] | y = {{ reads = \"a\", sd = 1 }}"
            )
        );

    [Theory]
    [InlineData(1e2, 1)]
    [InlineData(1e3, 0.7)]
    [InlineData(1e4, 1.3)]
    [InlineData(1e5, 1)]
    [InlineData(1e6, 1)]
    [InlineData(3e9, 0.1)]
    [InlineData(1, 1e12)]
    public void The_matrices_match_the_closed_form(double size, double t)
    {
        DiscreteStateSpace space = Plant(size).Discretize(t);
        double k = size * t;
        Near([1 + k, k, -k, 1 - k], space.F.Cast<double>(), 1e-6);
        Near([t + k * t / 2, -k * t / 2], space.G.Cast<double>(), 1e-6);
        Near([t * (1 + k + k * k / 3), -t * (k / 2 + k * k / 3), -t * (k / 2 + k * k / 3), t * k * k / 3], space.Q.Cast<double>(), 1e-6);
    }

    [Theory]
    [InlineData(10)]
    [InlineData(30)]
    [InlineData(100)]
    [InlineData(1e3)]
    [InlineData(1e6)]
    public void A_chain_of_three_matches_too(double size)
    {
        var square = M(
            new double[,]
            {
                { 5, -3, 2 },
                { 15, -9, 6 },
                { 10, -6, 4 },
            }
        );
        var chain =
            size
            * M(
                new double[,]
                {
                    { 2, 2, -2 },
                    { 5, 1, -3 },
                    { 1, 5, -3 },
                }
            );
        foreach (var flow in new[] { chain, size * square })
        {
            double[,] sampled = Model
                .From(
                    new ModelMatrices(
                        flow.ToArray(),
                        new double[,]
                        {
                            { 1, 0, 0 },
                        }
                    ).ToDefinition()
                )
                .Discretize(0.9)
                .F;
            Near(Matrices.Identity(3) + 0.9 * flow + 0.405 * flow * flow, sampled, 1e-5);
        }
    }

    [Fact]
    public void A_stationary_start_has_the_closed_form_variance() =>
        Near(Math.Sqrt(0.5 + 1e6 / 2 + 1e12 / 4), Plant(1e6, " - #", "\"stationary\"").Analyze().States["a"].InitialSd, 1e-6);

    [Fact]
    public void Ramps_and_derivatives_are_right()
    {
        Model model = Plant(1e6, hold: "linear");
        var transitions = new Transitions<Dual>(new(model.Equations, model.Equations.Symbols<Dual>([Dual.Variable(1e6, 0)])));
        Dual[] block = transitions.Over(1, [0, 0]).Block;
        (Dual ramp, Dual noise) = (block[transitions.Layout.Drive(0, 1)], block[transitions.Layout.Noise(1, 1)]);
        Near([0.5 + 1e6 / 6, 1 / 6.0, 1e12 / 3, 2e6 / 3], [ramp.Value, ramp.Partial(0), noise.Value, noise.Partial(0)], 1e-12);
    }
}
