namespace Kalmar;

internal enum Rule
{
    Finite,
    NotNegative,
    Positive,
    NotZero,
}

/// <summary>A condition on an expression's value, with the words and the line for when it fails.</summary>
internal sealed record Requirement(Expression Expression, Rule Rule, string Subject, int Line)
{
    public string Demand =>
        Rule switch
        {
            Rule.Finite => "it must be a finite number",
            Rule.NotNegative => "it must be finite and not negative",
            Rule.Positive => "it must be finite and above zero",
            _ => "it must be finite and not zero",
        };

    public bool Holds<T>(ReadOnlySpan<T> symbols)
        where T : unmanaged, IScalar<T>
    {
        double value = Expression.Evaluate(symbols).Value;
        return double.IsFinite(value)
            && Rule switch
            {
                Rule.NotNegative => value >= 0,
                Rule.Positive => value > 0,
                Rule.NotZero => value != 0,
                _ => true,
            };
    }
}
