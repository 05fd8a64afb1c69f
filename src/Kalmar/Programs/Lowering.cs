namespace Kalmar;

/// <summary>
/// A place where equations change form: a sign, a floor or a table's segment. Its mode says which form holds, and is locked for a
/// step so that the step sees smooth equations.
/// </summary>
/// <param name="Kind">Sign, whose mode is −1, 1, or 0 exactly on the edge; floor; or segment.</param>
/// <param name="Argument">What decides the mode.</param>
/// <param name="Edges">A segment's edges.</param>
/// <param name="Mode">The register that holds the mode.</param>
internal sealed record Switch(Operation Kind, Node Argument, double[] Edges, Node Mode)
{
    /// <summary>Whether it stands in a branch that is chosen.</summary>
    public Node IsInUse { get; set; } = Mode.Constant(0);

    /// <summary>Whether a value can jump at it, and not only a slope.</summary>
    public bool MayJump { get; set; }

    /// <summary>Whether a root is taken of its argument's size, so that a path can reach it ever more slowly and yet in finite time.</summary>
    public bool IsUnderRoot { get; set; }

    /// <summary>The size of the terms whose difference is its argument, to judge that argument's rounding by.</summary>
    public Node Magnitude =>
        Argument.Builder[Argument] is { Operation: Operation.Add or Operation.Subtract } step
            ? Size(new(Argument.Builder, step.First)) + Size(new(Argument.Builder, step.Second))
            : Size(Argument);

    private static Node Size(Node node) => node.Apply(Operation.Abs, node);
}

/// <summary>Turns expressions into a program's operations.</summary>
/// <param name="builder">The program.</param>
/// <param name="leaf">The register of each leaf.</param>
/// <param name="locksSwitches">Whether whatever can switch within a step gets a mode for the caller to fill.</param>
internal sealed class Lowering(ProgramBuilder builder, Func<Expression, Node> leaf, bool locksSwitches)
{
    // A smooth pulse in time could lie between a step's nodes, so steps also stop where an exponential or a tanh begins to matter.
    private static readonly double[] Onset = [-8];
    private static readonly double[] Flanks = [-4, 4];

    private readonly Dictionary<(Expression, Node), Node> done = [];

    /// <summary>The switches met so far. One's argument depends only on the modes of those before it.</summary>
    public List<Switch> Switches { get; } = [];

    public Node Lower(Expression expression) => Lower(expression, builder.Constant(1));

    /// <summary>Lowers an expression that counts only where a condition holds.</summary>
    public Node Lower(Expression expression, Node isInUse)
    {
        if (expression.Operands.Length == 0)
            return expression.Operation == Operation.Constant ? builder.Constant(expression.Number) : leaf(expression);
        if (!done.TryGetValue((expression, isInUse), out Node node))
            node = done[(expression, isInUse)] = Compound(expression, isInUse);
        return node;
    }

    private Node Compound(Expression expression, Node isInUse)
    {
        (Operation operation, Operand[] operands, Node zero) = (expression.Operation, expression.Operands, builder.Constant(0));
        Node x =
            locksSwitches && operation is (Operation.Sqrt or Operation.Power)
                ? UnderRoot(operands[0].Expression, isInUse)
                : Lower(operands[0].Expression, isInUse);
        if (
            locksSwitches
            && operation is (Operation.Exp or Operation.Tanh or Operation.Cosh)
            && expression.Has(Operation.Time)
            && !expression.Has(Operation.State)
        )
            Mode(Operation.Segment, x, operation == Operation.Exp ? Onset : Flanks, isInUse, mayJump: false);
        if (operation == Operation.If)
            return x.Choose(
                Lower(operands[1].Expression, locksSwitches ? isInUse.Choose(x, zero) : isInUse),
                Lower(operands[2].Expression, locksSwitches ? isInUse.Choose(builder.Constant(1) - x, zero) : isInUse)
            );
        if (operation == Operation.Pick)
            return builder.Pick(x, operands.Skip(1).Select(entry => Lower(entry.Expression)));
        if (operation is Operation.Sign or Operation.Floor or Operation.Segment)
            return Mode(operation, x, expression.Edges, isInUse, mayJump: operation != Operation.Segment);
        if (operation == Operation.Abs && builder.Moves(x))
            return Mode(Operation.Sign, x, [], isInUse, mayJump: false) * x;
        if (operands.Length == 1 && operation.IsFunction())
            return builder.Emit(operation, x);

        x =
            !operands[0].Inverted ? x
            : operation == Operation.Sum ? -x
            : builder.Constant(1) / x;
        foreach ((Expression next, bool inverted) in operands.Skip(1))
            x = Combine(operation, x, Lower(next, isInUse), inverted, isInUse);
        return x;
    }

    /// <summary>A sum, a product, or a function of two.</summary>
    public Node Combine(Operation operation, Node x, Node y, bool inverted, Node isInUse)
    {
        if (operation == Operation.Sum)
            return inverted ? x - y : x + y;
        if (operation == Operation.Product)
            return inverted ? x / y : x * y;
        bool compares = operation is Operation.Less or Operation.AtMost or Operation.Equal;
        if (!(compares || operation is Operation.Min or Operation.Max) || !(builder.Moves(x) || builder.Moves(y)))
            return builder.Emit(operation, x, y);

        Node side = Mode(Operation.Sign, x - y, [], isInUse, compares),
            zero = builder.Constant(0);
        return compares ? builder.Emit(operation, side, zero)
            : operation == Operation.Min ? builder.Emit(Operation.AtMost, side, zero).Choose(x, y)
            : builder.Emit(Operation.AtMost, zero, side).Choose(x, y);
    }

    /// <summary>A locked abs turns negative past its switch, where a root of it would have no value. So under a root it is left free.</summary>
    private Node UnderRoot(Expression expression, Node isInUse)
    {
        if (expression.Operation == Operation.Product && expression.Operands.Any(factor => factor.Expression.Operation == Operation.Abs))
            return expression.Operands.Aggregate(builder.Constant(1), (product, factor) =>
                Combine(Operation.Product, product, UnderRoot(factor.Expression, isInUse), factor.Inverted, isInUse)
            );
        if (expression.Operation != Operation.Abs)
            return Lower(expression, isInUse);
        Node x = Lower(expression.Operands[0].Expression, isInUse);
        Node[] modes = [.. builder.Sources(Mode(Operation.Sign, x, [], isInUse, mayJump: false))];
        foreach (Switch place in Switches.Where(place => modes is [var only] && place.Mode == only))
            place.IsUnderRoot = true;
        return builder.Emit(Operation.Abs, x);
    }

    private Node Mode(Operation kind, Node argument, double[] edges, Node isInUse, bool mayJump)
    {
        if (!locksSwitches || !builder.Moves(argument))
            return kind == Operation.Segment ? builder.Segment(argument, edges) : builder.Emit(kind, argument);

        // x < y and y < x must be one switch, or a state could not rest on it.
        Instruction step = builder[argument];
        if (kind == Operation.Sign && step.Operation == Operation.Negate)
            return -Mode(kind, new(builder, step.First), edges, isInUse, mayJump);
        if (kind == Operation.Sign && step.Operation == Operation.Subtract && step.First < step.Second)
            return -Mode(kind, new Node(builder, step.Second) - new Node(builder, step.First), edges, isInUse, mayJump);

        Switch? found = Switches.Find(known => known.Kind == kind && known.Argument == argument && known.Edges.SequenceEqual(edges));
        if (found is null)
            Switches.Add(found = new(kind, argument, edges, builder.Given(1, Pace.Always)[0]));
        found.IsInUse = found.IsInUse.IsZero ? isInUse : found.IsInUse.Choose(builder.Constant(1), isInUse);
        found.MayJump |= mayJump;
        return found.Mode;
    }
}
