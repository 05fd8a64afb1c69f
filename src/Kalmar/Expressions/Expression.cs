namespace Kalmar;

internal enum Operation
{
    Constant,
    Symbol,
    Sum,
    Product,
    Power,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Tanh,
    Abs,
    Sign,
    Min,
    Max,
}

/// <summary>An operand, which a sum subtracts and a product divides by when it is inverted.</summary>
internal readonly record struct Operand(Expression Expression, bool Inverted = false);

/// <summary>An immutable tree of arithmetic. Sums and products hold any number of operands, so a long equation is not a deep one.</summary>
internal sealed class Expression(Operation operation, Operand[] operands, ReadOnlyMemory<char> source = default)
{
    public static readonly Expression Zero = Of(0);
    public static readonly Expression One = Of(1);

    public Operation Operation { get; } = operation;

    public Operand[] Operands { get; } = operands;

    /// <summary>The user's own text for this part, to quote in messages.</summary>
    public ReadOnlyMemory<char> Source { get; } = source;

    public double Number { get; private init; }

    /// <summary>Where a symbol's value lies in the span given to <see cref="Evaluate{T}"/>.</summary>
    public int Index { get; private init; }

    public bool IsZero => Operation == Operation.Constant && Number == 0;

    public static Expression Of(double number, ReadOnlyMemory<char> source = default) =>
        new(Operation.Constant, [], source) { Number = number };

    public static Expression Symbol(int index, ReadOnlyMemory<char> source) => new(Operation.Symbol, [], source) { Index = index };

    public static Expression operator -(Expression a) => new(Operation.Sum, [new(a, true)]);

    public static Expression operator +(Expression a, Expression b) => new(Operation.Sum, [new(a), new(b)]);

    public static Expression operator -(Expression a, Expression b) => new(Operation.Sum, [new(a), new(b, true)]);

    public static Expression operator *(Expression a, Expression b) =>
        a == One ? b
        : b == One ? a
        : new(Operation.Product, [new(a), new(b)]);

    public static Expression operator /(Expression a, Expression b) => new(Operation.Product, [new(a), new(b, true)]);

    /// <summary>The square; that of sqrt(x) is x itself, whose derivative exists at zero.</summary>
    public Expression Squared() =>
        Operation == Operation.Sqrt ? Operands[0].Expression
        : IsZero ? this
        : this * this;

    /// <summary>The first symbol in the tree that matches, or null.</summary>
    public Expression? Find(Func<int, bool> matches)
    {
        if (Operation == Operation.Symbol)
            return matches(Index) ? this : null;
        foreach (Operand operand in Operands)
        {
            if (operand.Expression.Find(matches) is { } found)
                return found;
        }

        return null;
    }

    public bool Uses(Func<int, bool> matches) => Find(matches) is not null;

    public T Evaluate<T>(ReadOnlySpan<T> symbols)
        where T : unmanaged, IScalar<T>
    {
        if (Operation == Operation.Constant)
            return T.From(Number);
        if (Operation == Operation.Symbol)
            return symbols[Index];

        T result = Operands[0].Expression.Evaluate(symbols);
        if (Operands[0].Inverted)
            result = Operation == Operation.Sum ? -result : T.From(1) / result;
        for (int i = 1; i < Operands.Length; i++)
            result = Combine(result, Operands[i].Expression.Evaluate(symbols), Operands[i].Inverted);
        return Operation is Operation.Sum or Operation.Product or Operation.Power or Operation.Atan2 or Operation.Min or Operation.Max
            ? result
            : Apply(result);
    }

    private static T Raise<T>(T x, T exponent)
        where T : unmanaged, IScalar<T>
    {
        // d(xʸ) = y·xʸ⁻¹·dx + xʸ·log(x)·dy
        double power = Math.Pow(x.Value, exponent.Value);
        if (T.Lanes == 1)
            return T.From(power);
        double slope = exponent.Value == 0 ? 0 : exponent.Value * Math.Pow(x.Value, exponent.Value - 1);
        return T.Chain(x, power, slope) + T.Chain(exponent, 0, power == 0 ? 0 : power * Math.Log(x.Value));
    }

    private T Combine<T>(T left, T right, bool inverted)
        where T : unmanaged, IScalar<T> =>
        Operation switch
        {
            Operation.Sum => inverted ? left - right : left + right,
            Operation.Product => inverted ? left / right : left * right,
            Operation.Power => Raise(left, right),
            Operation.Atan2 => T.Chain(
                left,
                Math.Atan2(left.Value, right.Value),
                right.Value / Math.Pow(double.Hypot(left.Value, right.Value), 2)
            ) + T.Chain(right, 0, -left.Value / Math.Pow(double.Hypot(left.Value, right.Value), 2)),
            Operation.Min => left.Value <= right.Value || double.IsNaN(left.Value) ? left : right,
            _ => left.Value >= right.Value || double.IsNaN(left.Value) ? left : right,
        };

    private T Apply<T>(T argument)
        where T : unmanaged, IScalar<T>
    {
        double x = argument.Value;
        (double value, double slope) = Operation switch
        {
            Operation.Sqrt => (Math.Sqrt(x), 0.5 / Math.Sqrt(x)),
            Operation.Exp => (Math.Exp(x), Math.Exp(x)),
            Operation.Log => (Math.Log(x), 1 / x),
            Operation.Log10 => (Math.Log10(x), 1 / (x * Math.Log(10))),
            Operation.Sin => (Math.Sin(x), Math.Cos(x)),
            Operation.Cos => (Math.Cos(x), -Math.Sin(x)),
            Operation.Tan => (Math.Tan(x), 1 + Math.Tan(x) * Math.Tan(x)),
            Operation.Asin => (Math.Asin(x), 1 / Math.Sqrt(1 - x * x)),
            Operation.Acos => (Math.Acos(x), -1 / Math.Sqrt(1 - x * x)),
            Operation.Atan => (Math.Atan(x), 1 / (1 + x * x)),
            Operation.Tanh => (Math.Tanh(x), 1 - Math.Tanh(x) * Math.Tanh(x)),
            Operation.Abs => (Math.Abs(x), x < 0 ? -1 : 1),
            _ => (double.IsNaN(x) ? x : Math.Sign(x), 0),
        };
        return T.Chain(argument, value, slope);
    }
}
