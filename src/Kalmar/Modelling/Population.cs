namespace Kalmar;

/// <summary>
/// What an own parameter is drawn from. Its value, or the logarithm of that, is centre + scatter·score for a standard normal score.
/// Fits work with the score, which keeps its meaning when the scatter is zero.
/// </summary>
internal sealed record Population(bool IsLogNormal, Expression Centre, Expression Scatter)
{
    /// <summary>What the arguments must satisfy, if they depend on inputs.</summary>
    public Requirement[] Requirements { get; init; } = [];

    public static Population Read(Formula formula, string name, Scope scope)
    {
        if (PriorReader.Call(formula.Text) is not (("normal" or "lognormal") and var family, [var centre, var scatter]))
            throw scope.Error(
                $"each in {name} is {Words.Quote(formula.Text)}. Expected true, \"normal(mean, sd)\" or \"lognormal(mu, sigma)\".",
                formula.Line
            );
        bool isLogNormal = family == "lognormal";
        Expression Argument(string text, string role, Rule rule) =>
            scope.Field(formula with { Text = text }, $"the {role} of the population of {name}", rule);
        return new(
            isLogNormal,
            Argument(centre, isLogNormal ? "mu" : "mean", Rule.Finite),
            Argument(scatter, isLogNormal ? "sigma" : "sd", Rule.NotNegative)
        )
        {
            Requirements = scope.TakeVaryingRequirements(),
        };
    }

    public bool Uses(Func<int, bool> symbol) => Centre.Uses(symbol) || Scatter.Uses(symbol);

    /// <summary>The parameter's value, given its place on the population's own scale.</summary>
    public T Value<T>(T place)
        where T : unmanaged, IScalar<T> => IsLogNormal && Math.Exp(place.Value) is var power ? T.Chain(place, power, power) : place;

    /// <summary>The place of a value on that scale.</summary>
    public double Place(double value) => IsLogNormal ? Math.Log(value) : value;
}
