namespace Kalmar.Tests;

public class ExpressionTests
{
    [Theory]
    [InlineData("-x^2", -9)]
    [InlineData("2^x**2", 512)]
    [InlineData("2^-1 - 6/x/2 - -1", 0.5)]
    [InlineData("min(x, 2, 5) + max(1, x)*sign(-x) + abs(-1)", 0)]
    [InlineData("sqrt(x*12) + log(exp(2)) + log10(1e3) + sin(pi/2) + cos(0) + tan(0) + tanh(0)", 13)]
    [InlineData("(atan2(x, -x) + asin(1) + acos(0) + atan(1))/pi", 2)]
    [InlineData("−x² × 1e−1 + .5", -0.4)]
    public void Arithmetic_follows_the_usual_rules(string text, double value) =>
        Near(value, Inline($"[parameters] | x = 3 | p = \"{text}\" | [sensors] | y = \"p\"").Parameters["p"].Value, 1e-15, 1);

    [Theory]
    [InlineData("sqrt(x)*exp(x)/log(x) + log10(x)")]
    [InlineData("sin(x)^2 + x^x + cos(x)*tan(x) - tanh(x)")]
    [InlineData("asin(x/2)*acos(x/3) + atan(x) + atan2(x, 1 - x^2)")]
    [InlineData("abs(1 - x)*sign(x) + min(x, 9) - max(2*x, 1) + 2^x + sqrt(0)")]
    public void Derivatives_match_finite_differences(string text)
    {
        Expression expression = Inline($"[parameters] | x = 1.3 | p = \"{text}\" | [sensors] | y = \"p\"")
            .Equations.Parameters[1]
            .Expression;
        Near(
            (expression.Evaluate<Real>([new(1.3 + 1e-6)]).Value - expression.Evaluate<Real>([new(1.3 - 1e-6)]).Value) / 2e-6,
            expression.Evaluate<Dual>([Dual.Variable(1.3, 4)]).Partial(4),
            1e-8
        );
    }

    [Fact]
    public void Linear_equations_are_taken_apart_however_they_are_written()
    {
        ContinuousStateSpace space = Inline(
                "[parameters] | R = 2 | [inputs] | u = {} | [states] | x = \"((v - x)/R + 3*(u - 1))/4 - -x^1\" | v = \"-(R*(x + x))\" | [sensors] | y = \"5 - u*R + v\""
            )
            .Analyze()
            .Matrices;
        Assert.Equal(
            [0.875, 0.125, -4, 0, 0.75, 0, -0.75, 0, 0, 1, -2, 5],
            ((double[][,])[space.A, space.B, space.StateOffset, space.C, space.D, space.SensorOffset]).SelectMany(matrix =>
                matrix.Cast<double>()
            )
        );
    }

    [Fact]
    public void Depth_is_limited_but_length_is_not()
    {
        static Model With(string text) => Inline($"[parameters] | p = \"{text}\" | [sensors] | y = \"p\"");
        Assert.Equal(50_000, With(string.Join('+', Enumerable.Repeat(1, 50_000))).Parameters[0].Value);
        Assert.Equal(1, With($"{new string('(', 200)}1{new string(')', 200)}").Parameters[0].Value);
        Refused<BadInputException>(() => With($"{new string('(', 201)}1{new string(')', 201)}"), "depth is 200");
        Refused<BadInputException>(() => With($"{new string('-', 100_000)}1"), "depth is 200");
    }
}
