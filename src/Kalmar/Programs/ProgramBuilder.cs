namespace Kalmar;

/// <summary>A register of a program that is being built. Arithmetic on nodes adds to that program.</summary>
internal readonly record struct Node(ProgramBuilder Builder, int Register) : IAlgebra<Node>
{
    public bool IsZero => Builder.Is(this, 0);

    public static Node operator +(Node a, Node b) => a.Builder.Emit(Operation.Add, a, b);

    public static Node operator -(Node a, Node b) => a.Builder.Emit(Operation.Subtract, a, b);

    public static Node operator -(Node a) => a.Builder.Emit(Operation.Negate, a);

    public static Node operator *(Node a, Node b) => a.Builder.Emit(Operation.Multiply, a, b);

    public static Node operator /(Node a, Node b) => a.Builder.Emit(Operation.Divide, a, b);

    public Node Constant(double number) => Builder.Constant(number);

    public Node Apply(Operation function, Node second) =>
        function.TakesTwo() ? Builder.Emit(function, this, second) : Builder.Emit(function, this);

    /// <summary>One node where this condition holds, and another where it does not.</summary>
    public Node Choose(Node ifSo, Node otherwise) => Builder.Emit(Operation.If, this, ifSo, otherwise);
}

/// <summary>Builds a program, with common terms shared and known zeros dropped, and takes slopes within it.</summary>
/// <param name="invertsDivisors">Whether x/y may become x·(1/y), which is quicker but can put floor(x/y) on the other side of an edge.</param>
internal sealed class ProgramBuilder(bool invertsDivisors = false)
{
    // A whole power up to this is multiplied out, which is quicker and has a slope everywhere.
    private const int HighestProduct = 16;

    private readonly List<Instruction> instructions = [];
    private readonly List<Pace> paces = [];
    private readonly List<bool> moves = [];
    private readonly Dictionary<Instruction, int> known = [];
    private readonly List<double[]> edges = [];
    private readonly List<int[]> entries = [];

    public Node Constant(double number) => Shared(new(Operation.Constant) { Number = number + 0.0 });

    /// <summary>Consecutive registers that the caller fills. Those that move change smoothly within a step.</summary>
    public Node[] Given(int count, Pace pace, bool doMove = false) =>
        [.. Enumerable.Range(0, count).Select(_ => Append(new(Operation.Given), pace, doMove))];

    public int Count => instructions.Count;

    public bool Is(Node node, double number) => this[node] is { Operation: Operation.Constant } constant && constant.Number == number;

    /// <summary>Whether it can change smoothly within a step, and not only by jumps.</summary>
    public bool Moves(Node node) => moves[node.Register];

    public Instruction this[Node node] => instructions[node.Register];

    public Node Emit(Operation operation, Node x, Node? y = null, Node? z = null)
    {
        if (Simplified(operation, x, y ?? x, z ?? x) is { } simple)
            return simple;
        if (operation is Operation.Add or Operation.Multiply && y!.Value.Register < x.Register)
            (x, y) = (y.Value, x);
        if (operation is not (Operation.Sin or Operation.Cos))
            return Shared(new(operation, x.Register, y?.Register ?? -1, z?.Register ?? -1));

        // Each is the other's slope, and both together cost hardly more than one.
        (Node sine, Node cosine) = (Shared(new(Operation.Sin, x.Register)), Shared(new(Operation.Cos, x.Register)));
        return operation == Operation.Sin ? sine : cosine;
    }

    public Node Segment(Node x, double[] bounds) => Shared(new(Operation.Segment, x.Register) { Number = Listed(edges, bounds) });

    /// <summary>The entry at an index. Entries may depend only on parameters.</summary>
    public Node Pick(Node index, IEnumerable<Node> choices) =>
        Shared(new(Operation.Pick, index.Register) { Number = Listed(entries, [.. choices.Select(choice => choice.Register)]) });

    /// <summary>How fast some nodes change when others change at the given rates: forward differentiation, symbolically.</summary>
    public Node[] Slopes(IReadOnlyList<Node> nodes, IEnumerable<(Node Variable, Node Rate)> seeds)
    {
        Dictionary<int, Node> slopes = seeds.ToDictionary(seed => seed.Variable.Register, seed => seed.Rate);
        Node zero = Constant(0);
        SortedSet<int> feeding = [];
        for (Stack<int> waiting = new(nodes.Select(node => node.Register)); waiting.TryPop(out int at); )
        {
            if (at < 0 || !moves[at] || slopes.ContainsKey(at) || !feeding.Add(at))
                continue;
            foreach (int operand in (ReadOnlySpan<int>)[instructions[at].First, instructions[at].Second, instructions[at].Third])
                waiting.Push(operand);
        }

        foreach (int at in feeding)
            slopes[at] = Slope(new(this, at), register => slopes.GetValueOrDefault(register, zero));
        return [.. nodes.Select(node => slopes.GetValueOrDefault(node.Register, zero))];
    }

    /// <summary>The given registers that a node is computed from.</summary>
    public IEnumerable<Node> Sources(Node node)
    {
        HashSet<int> seen = [];
        for (Stack<int> waiting = new([node.Register]); waiting.TryPop(out int at); )
        {
            if (at < 0 || !seen.Add(at))
                continue;
            foreach (int operand in (ReadOnlySpan<int>)[instructions[at].First, instructions[at].Second, instructions[at].Third])
                waiting.Push(operand);
        }

        return seen.Where(at => instructions[at].Operation == Operation.Given).Select(at => new Node(this, at));
    }

    public Node[] Slopes(IReadOnlyList<Node> nodes, Node variable) => Slopes(nodes, [(variable, Constant(1))]);

    /// <summary>The program, with a routine for each list of results.</summary>
    public FlatProgram Build(params IEnumerable<Node>[] routines)
    {
        int[][] outputs = [.. routines.Select(results => results.Select(node => node.Register).ToArray())];
        return new([.. instructions], [.. paces], [.. edges], [.. entries], outputs);
    }

    private static int Listed<TItem>(List<TItem[]> lists, TItem[] list)
    {
        if (lists.FindIndex(other => other.SequenceEqual(list)) is >= 0 and var index)
            return index;
        lists.Add(list);
        return lists.Count - 1;
    }

    private Node Slope(Node node, Func<int, Node> slopeOf)
    {
        Instruction step = this[node];
        (Node x, Node y) = (new(this, step.First), new(this, step.Second < 0 ? step.First : step.Second));
        (Node dx, Node dy, Node dz) = (slopeOf(step.First), slopeOf(step.Second), slopeOf(step.Third));
        if (dx.IsZero && dy.IsZero && dz.IsZero)
            return dx;
        if (step.Operation.IsFunction())
        {
            (Node byX, Node byY) = Operations.Slopes(step.Operation, x, y, node);
            return byX * dx + byY * dy;
        }

        return step.Operation switch
        {
            Operation.Add => dx + dy,
            Operation.Subtract => dx - dy,
            Operation.Negate => -dx,
            Operation.Multiply => dx * y + x * dy,
            Operation.Divide => (dx - node * dy) / y,
            Operation.MultiplyAdd => dx * y + x * dy + dz,
            Operation.Finite => Emit(Operation.Finite, dx),
            Operation.If => x.Choose(dy, dz),
            Operation.Min => Emit(Operation.AtMost, x, y).Choose(dx, dy),
            Operation.Max => Emit(Operation.AtMost, y, x).Choose(dx, dy),
            _ => throw new System.Diagnostics.UnreachableException($"{step.Operation} has no slope."),
        };
    }

    private Node? Simplified(Operation operation, Node x, Node y, Node z) =>
        operation switch
        {
            Operation.If when this[x] is { Operation: Operation.Constant, Number: 0 or 1 } => x.IsZero ? z : y,
            Operation.If when y == z => y,
            Operation.Add when x.IsZero => y,
            Operation.Add or Operation.Subtract when y.IsZero => x,
            Operation.Subtract when x.IsZero => -y,
            Operation.Multiply or Operation.Divide when x.IsZero => x,
            Operation.Multiply when y.IsZero || Is(x, 1) => y,
            Operation.Multiply or Operation.Divide when Is(y, 1) => x,
            Operation.Multiply when Is(x, -1) => -y,
            Operation.Multiply when Is(y, -1) => -x,
            Operation.Negate when this[x].Operation == Operation.Negate => new(this, this[x].First),
            Operation.MultiplyAdd when z.IsZero || x.IsZero || y.IsZero || Is(x, 1) || Is(y, 1) => x * y + z,
            not (Operation.If or Operation.MultiplyAdd)
                when this[x].Operation == Operation.Constant && this[y].Operation == Operation.Constant => Constant(
                Folded(operation, this[x].Number, this[y].Number)
            ),
            Operation.Power when Is(y, 0.5) => Emit(Operation.Sqrt, x),
            Operation.Power
                when this[y] is { Operation: Operation.Constant, Number: var power }
                    && double.IsInteger(power)
                    && Math.Abs(power) <= HighestProduct => Raised(x, (int)power),

            // Dividing is slow, so a divisor that changes less often is inverted once.
            Operation.Divide when invertsDivisors && Moves(x) && paces[y.Register] < paces[x.Register] => x * (Constant(1) / y),
            _ => null,
        };

    private static double Folded(Operation operation, double x, double y) =>
        operation switch
        {
            Operation.Add => x + y,
            Operation.Subtract => x - y,
            Operation.Negate => -x,
            Operation.Multiply => x * y,
            Operation.Divide => x / y,
            _ => Operations.Apply<Real>(operation, new(x), new(y)).Value,
        };

    private Node Raised(Node x, int power) =>
        power < 0 ? Constant(1) / Raised(x, -power)
        : power == 0 ? Constant(1)
        : power % 2 == 1 ? x * Raised(x, power - 1)
        : Raised(x * x, power / 2);

    private Node Shared(Instruction step)
    {
        if (known.TryGetValue(step, out int register))
            return new(this, register);
        (Pace pace, bool doesMove) = (step.Operation == Operation.Pick ? Pace.WithParameters : Pace.Never, false);
        foreach (int operand in (ReadOnlySpan<int>)[step.First, step.Second, step.Third])
        {
            if (operand >= 0)
                (pace, doesMove) = (paces[operand] > pace ? paces[operand] : pace, doesMove || moves[operand]);
        }

        known[step] = instructions.Count;
        return Append(step, pace, doesMove && !step.Operation.IsStepwise());
    }

    private Node Append(Instruction step, Pace pace, bool doesMove)
    {
        if (instructions.Count == Limits.ProgramOperations)
            throw new BadInputException(
                $"the equations, their slopes and their covariance take more than the limit of {Words.Count(Limits.ProgramOperations, "operation")}. Use fewer states, or couple fewer of them."
            );
        instructions.Add(step);
        paces.Add(pace);
        moves.Add(doesMove);
        return new(this, instructions.Count - 1);
    }
}
