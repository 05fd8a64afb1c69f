namespace Kalmar;

/// <summary>An expression taken apart as Σ coefficient·variable + rest.</summary>
internal sealed class LinearForm
{
    private readonly SortedDictionary<int, List<Operand>> parts = [];
    private readonly List<Operand> rest = [];

    /// <summary>Each variable's symbol index and coefficient.</summary>
    public IEnumerable<(int Symbol, Expression Coefficient)> Terms => parts.Select(part => (part.Key, Total(part.Value)));

    public Expression Rest => Total(rest);

    /// <summary>Takes an expression apart.</summary>
    /// <param name="expression">What to take apart.</param>
    /// <param name="isVariable">Which symbols are the variables.</param>
    /// <param name="onNonlinear">Told of each smallest nonlinear term. If it returns, the term goes into the rest.</param>
    public static LinearForm Of(Expression expression, Func<int, bool> isVariable, Action<Expression> onNonlinear)
    {
        var form = new LinearForm();
        Add(expression, Expression.One, negated: false);
        return form;

        void Add(Expression part, Expression scale, bool negated)
        {
            Operand[] varying = [.. part.Operands.Where(operand => operand.Expression.Uses(isVariable))];
            if (part.Operation == Operation.Symbol && isVariable(part.Index))
            {
                form.parts.TryAdd(part.Index, []);
                form.parts[part.Index].Add(new(scale, negated));
            }
            else if (varying.Length > 0 && part.Operation == Operation.Sum)
            {
                foreach (Operand term in part.Operands)
                    Add(term.Expression, scale, negated != term.Inverted);
            }
            else if (varying is [{ Inverted: false } factor] && part.Operation == Operation.Product)
            {
                Add(factor.Expression, new(Operation.Product, [new(scale), .. part.Operands.Where(other => other != factor)]), negated);
            }
            else if (
                part is { Operation: Operation.Power, Operands: [var root, { Expression: { Operation: Operation.Constant, Number: 1 } }] }
            )
            {
                Add(root.Expression, scale, negated);
            }
            else if (!part.IsZero)
            {
                if (varying.Length > 0)
                    onNonlinear(part);
                form.rest.Add(new(scale * part, negated));
            }
        }
    }

    private static Expression Total(List<Operand> terms) =>
        terms switch
        {
            [] => Expression.Zero,
            [{ Inverted: false } only] => only.Expression,
            _ => new(Operation.Sum, [.. terms]),
        };
}
