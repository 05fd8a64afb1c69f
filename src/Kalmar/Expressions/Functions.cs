namespace Kalmar;

/// <summary>Something that an equation can call: a built-in function or a table.</summary>
/// <param name="Arguments">How many it takes, or null for two or more.</param>
/// <param name="Build">Makes the call, given its arguments and its text.</param>
internal sealed record Function(int? Arguments, Func<Expression[], ReadOnlyMemory<char>, Expression> Build)
{
    public static readonly IReadOnlyDictionary<string, Function> BuiltIn = new Dictionary<string, Function>
    {
        ["sqrt"] = Plain(Operation.Sqrt),
        ["exp"] = Plain(Operation.Exp),
        ["log"] = Plain(Operation.Log),
        ["log10"] = Plain(Operation.Log10),
        ["sin"] = Plain(Operation.Sin),
        ["cos"] = Plain(Operation.Cos),
        ["tan"] = Plain(Operation.Tan),
        ["asin"] = Plain(Operation.Asin),
        ["acos"] = Plain(Operation.Acos),
        ["atan"] = Plain(Operation.Atan),
        ["atan2"] = Plain(Operation.Atan2, 2),
        ["sinh"] = Plain(Operation.Sinh),
        ["cosh"] = Plain(Operation.Cosh),
        ["tanh"] = Plain(Operation.Tanh),
        ["hypot"] = Plain(Operation.Hypot, null),
        ["abs"] = Plain(Operation.Abs),
        ["sign"] = Plain(Operation.Sign),
        ["floor"] = Plain(Operation.Floor),
        ["min"] = Plain(Operation.Min, null),
        ["max"] = Plain(Operation.Max, null),
        ["if"] = Plain(Operation.If, 3),
        ["clamp"] = new(3, (of, text) => Expression.Call(Operation.Min, Expression.Call(Operation.Max, of[0], of[1]), of[2]).Quoting(text)),

        // x − y·floor(x/y), which has the divisor's sign
        ["mod"] = new(2, (of, text) =>
            (of[0] - (of[1] * Expression.Call(Operation.Floor, (of[0] / of[1]).Quoting(text)).Quoting(text)).Quoting(text)).Quoting(text)
        ),
    };

    private static Function Plain(Operation operation, int? arguments = 1) =>
        new(arguments, (of, text) => Expression.Call(operation, of).Quoting(text));
}

/// <summary>The names that an equation may use.</summary>
internal interface INames
{
    /// <summary>Whether the model declares this name, which then wins over a built-in one.</summary>
    bool Declares(string name);

    /// <summary>What a name stands for. Throws if it is unknown or cannot be used here.</summary>
    /// <param name="name">The name, as part of the equation's text.</param>
    /// <param name="depth">How deeply it is nested.</param>
    Expression Value(ReadOnlyMemory<char> name, int depth);

    /// <summary>The table of this name, or null.</summary>
    Function? Table(string name, int depth);

    /// <summary>The value of an expression in numbers and fixed parameters; NaN for any other.</summary>
    double FixedValue(Expression expression);

    /// <summary>The error for a mistake, with where the text came from.</summary>
    Exception Mistake(string reason);
}
