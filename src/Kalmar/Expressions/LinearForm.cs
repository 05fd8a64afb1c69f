namespace Kalmar;

/// <summary>An expression taken apart as Σ coefficient·variable + rest.</summary>
internal sealed class LinearForm
{
    private readonly SortedDictionary<int, List<Operand>> parts = [];
    private readonly List<Operand> rest = [];
    private readonly Operation kind;
    private readonly Func<int, bool>? among;

    /// <summary>Takes an expression apart.</summary>
    /// <param name="expression">What to take apart.</param>
    /// <param name="kind">Which kind of leaf the variables are.</param>
    /// <param name="among">Which of those, if not all.</param>
    public LinearForm(Expression expression, Operation kind, Func<int, bool>? among = null)
    {
        (this.kind, this.among) = (kind, among);
        Add(expression, Expression.One, negated: false);
    }

    /// <summary>Each variable's index and coefficient.</summary>
    public IEnumerable<(int Index, Expression Coefficient)> Terms => parts.Select(part => (part.Key, Total(part.Value)));

    public Expression Rest => Total(rest);

    /// <summary>The smallest terms that are not linear in the variables. They are in the rest.</summary>
    public List<Expression> Nonlinear { get; } = [];

    private static Expression Total(List<Operand>? terms) =>
        terms switch
        {
            null or [] => Expression.Zero,
            [{ Inverted: false } only] => only.Expression,
            _ => new(Operation.Sum, [.. terms]),
        };

    private bool Varies(Operand operand) => operand.Expression.Find(kind, among) is not null;

    private void Add(Expression part, Expression scale, bool negated)
    {
        Operand[] varying = [.. part.Operands.Where(Varies)];
        if (part.Operation == kind && Varies(new(part)))
        {
            AddTerm(part.Index, new(scale, negated));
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
        else if (part is { Operation: Operation.Power, Operands: [var root, { Expression: { Operation: Operation.Constant, Number: 1 } }] })
        {
            Add(root.Expression, scale, negated);
        }
        else if (varying.Length > 0 && part.Operation == Operation.If && !Varies(part.Operands[0]))
        {
            AddBranches(part, scale, negated);
        }
        else if (!part.IsZero)
        {
            if (varying.Length > 0)
                Nonlinear.Add(part);
            rest.Add(new(scale * part, negated));
        }
    }

    private void AddTerm(int index, Operand coefficient)
    {
        parts.TryAdd(index, []);
        parts[index].Add(coefficient);
    }

    // if(c, a·x, b·x) = if(c, a, b)·x
    private void AddBranches(Expression choice, Expression scale, bool negated)
    {
        LinearForm ifSo = new(choice.Operands[1].Expression, kind, among),
            otherwise = new(choice.Operands[2].Expression, kind, among);
        foreach (int index in ifSo.parts.Keys.Union(otherwise.parts.Keys))
            AddTerm(index, Either(ifSo.parts.GetValueOrDefault(index), otherwise.parts.GetValueOrDefault(index)));
        if (ifSo.rest.Count + otherwise.rest.Count > 0)
            rest.Add(Either(ifSo.rest, otherwise.rest));
        Nonlinear.AddRange([.. ifSo.Nonlinear, .. otherwise.Nonlinear]);

        Operand Either(List<Operand>? first, List<Operand>? second) =>
            new(scale * Expression.Call(Operation.If, choice.Operands[0].Expression, Total(first), Total(second)), negated);
    }
}
