namespace Kalmar;

/// <summary>An operand, which a sum subtracts and a product divides by when it is inverted.</summary>
internal readonly record struct Operand(Expression Expression, bool Inverted = false);

/// <summary>
/// An immutable tree of arithmetic. Sums and products hold any number of operands, so a long equation is not a deep one. A part
/// may stand in several places, as a quantity does.
/// </summary>
internal sealed class Expression
{
    public static readonly Expression Zero = Of(0);
    public static readonly Expression One = Of(1);

    // A bit for each kind of leaf below it.
    private readonly int leaves;

    public Expression(Operation operation, Operand[] operands, ReadOnlyMemory<char> source = default)
    {
        (Operation, Operands, Source, Size) = (operation, operands, source, 1);
        leaves = operation is > Operation.Constant and <= Operation.White ? Bit(operation) : 0;
        foreach ((Expression operand, _) in operands)
        {
            leaves |= operand.leaves;
            Size += operation == Operation.Pick && operand.IsConstant ? 0 : operand.Size;
            Depth = Math.Max(Depth, operand.Depth + 1);
        }
    }

    public Operation Operation { get; }

    public Operand[] Operands { get; }

    /// <summary>The user's own text for this part, to quote in messages.</summary>
    public ReadOnlyMemory<char> Source { get; }

    /// <summary>How many parts it has if each is counted wherever it stands.</summary>
    public double Size { get; }

    public int Depth { get; }

    public double Number { get; private init; }

    /// <summary>Which state or white source it is, or where a symbol's value lies in the span given to <see cref="Evaluate{T}"/>.</summary>
    public int Index { get; private init; }

    /// <summary>A segment's edges, in ascending order.</summary>
    public double[] Edges { get; init; } = [];

    /// <summary>Whether it is true or false, and not a number.</summary>
    public bool IsCondition { get; init; }

    public bool IsZero => Operation == Operation.Constant && Number == 0;

    public bool IsConstant => leaves == 0;

    /// <summary>Whether it changes within a step even while the inputs are held.</summary>
    public bool Moves => Has(Operation.State) || Has(Operation.Time);

    public static Expression Of(double number, ReadOnlyMemory<char> source = default) =>
        new(Operation.Constant, [], source) { Number = number };

    public static Expression Leaf(Operation kind, int index, ReadOnlyMemory<char> source = default) =>
        new(kind, [], source) { Index = index };

    public static Expression Call(Operation function, params Expression[] arguments) =>
        new(function, [.. arguments.Select(argument => new Operand(argument))]);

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

    /// <summary>Its value in its place, if it has only numbers.</summary>
    public Expression Folded() => IsConstant && Operands.Length > 0 ? Of(Evaluate<Real>([]).Value, Source) : this;

    /// <summary>The same part under other text.</summary>
    public Expression Quoting(ReadOnlyMemory<char> source) => With(Operands, source);

    public bool Has(Operation leaf) => (leaves & Bit(leaf)) != 0;

    /// <summary>The first symbol in the tree that matches, or null.</summary>
    public Expression? Find(Func<int, bool> matches) => Find(Operation.Symbol, matches);

    /// <summary>The first leaf of a kind that matches, or null.</summary>
    public Expression? Find(Operation leaf, Func<int, bool>? matches = null)
    {
        if (Operation == leaf)
            return matches?.Invoke(Index) != false ? this : null;
        for (int i = 0; i < Operands.Length && Has(leaf); i++)
        {
            if (Operands[i].Expression.Find(leaf, matches) is { } found)
                return found;
        }

        return null;
    }

    public bool Uses(Func<int, bool> matches) => Find(matches) is not null;

    /// <summary>The indexes of the leaves of a kind.</summary>
    public SortedSet<int> Indexes(Operation leaf)
    {
        SortedSet<int> found = [];
        Find(leaf, index => found.Add(index) && false);
        return found;
    }

    /// <summary>The terms of a sum, however it is bracketed, without their signs.</summary>
    public IEnumerable<Expression> Summands() =>
        Operation == Operation.Sum ? Operands.SelectMany(operand => operand.Expression.Summands()) : [this];

    /// <summary>The tree with leaves of a kind replaced, where the replacement is not null. What that makes zero is dropped.</summary>
    public Expression Replace(Operation leaf, Func<Expression, Expression?> replacement)
    {
        if (Operation == leaf)
            return replacement(this) ?? this;
        if (!Has(leaf))
            return this;
        Operand[] operands = [.. Operands.Select(operand => operand with { Expression = operand.Expression.Replace(leaf, replacement) })];
        return operands.SequenceEqual(Operands) ? this
            : Operation == Operation.Product && operands.Any(operand => operand is { Inverted: false } && operand.Expression == Zero) ? Zero
            : Operation is Operation.Sum or Operation.If
            && operands.Skip(Operation == Operation.If ? 1 : 0).All(operand => operand.Expression.IsZero)
                ? Zero
            : With(operands, Source);
    }

    /// <summary>The tree with a number in place of each state and of time, under the same text.</summary>
    public Expression At(double[] states, double time) =>
        Replace(Operation.State, state => Of(states[state.Index], state.Source)).Replace(Operation.Time, clock => Of(time, clock.Source));

    /// <summary>The value of an expression in parameters and inputs.</summary>
    public T Evaluate<T>(ReadOnlySpan<T> symbols)
        where T : unmanaged, IScalar<T>
    {
        if (Operation == Operation.Constant)
            return T.From(Number);
        if (Operation == Operation.Symbol)
            return symbols[Index];

        T result = Operands[0].Expression.Evaluate(symbols);
        if (Operation is Operation.If or Operation.Pick)
            return Chosen(result.Value)?.Evaluate(symbols) ?? result;
        if (Operation == Operation.Segment)
            return T.From(Operations.Segment(Edges, result.Value));
        if (Operands[0].Inverted)
            result = Operation == Operation.Sum ? -result : T.From(1) / result;
        for (int i = 1; i < Operands.Length; i++)
            result = Combine(result, Operands[i].Expression.Evaluate(symbols), Operands[i].Inverted);
        return Operands.Length == 1 && Operation.IsFunction() ? Operations.Apply(Operation, result, result) : result;
    }

    /// <summary>The operand that a condition or a table's count picks; null if that has no value.</summary>
    public Expression? Chosen(double choice) =>
        double.IsNaN(choice)
            ? null
            : Operands[
                Operation == Operation.Pick ? 1 + (int)choice
                : choice != 0 ? 1
                : 2
            ].Expression;

    private static int Bit(Operation leaf) => 1 << (int)leaf;

    private Expression With(Operand[] operands, ReadOnlyMemory<char> source) =>
        new(Operation, operands, source)
        {
            Number = Number,
            Index = Index,
            Edges = Edges,
            IsCondition = IsCondition,
        };

    private T Combine<T>(T left, T right, bool inverted)
        where T : unmanaged, IScalar<T> =>
        Operation switch
        {
            Operation.Sum => inverted ? left - right : left + right,
            Operation.Product => inverted ? left / right : left * right,
            _ => Operations.Apply(Operation, left, right),
        };
}
