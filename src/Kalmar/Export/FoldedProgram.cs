namespace Kalmar;

/// <summary>A register that a function's caller fills.</summary>
/// <param name="Name">Its name in the function.</param>
/// <param name="Source">What that local is set to, or null if the name is a whole expression.</param>
internal sealed record GivenName(string Name, string? Source = null);

/// <summary>A program with the parameters, and whatever else is constant on a device, worked out in double precision.</summary>
internal sealed class FoldedProgram
{
    private readonly Real[] values;
    private readonly bool[] isKnown;
    private readonly bool[] usesParameters;
    private readonly int[] same;

    /// <param name="program">The program. Its first registers are the parameters.</param>
    /// <param name="device">The model.</param>
    /// <param name="names">The given registers that change.</param>
    /// <param name="constants">The values of the other given registers that it needs.</param>
    public FoldedProgram(FlatProgram program, DeviceModel device, Dictionary<int, GivenName> names, Dictionary<int, double> constants)
    {
        int count = program.Instructions.Length;
        (Program, Names, Parameters) = (program, names, [.. device.Model.Parameters.Names]);
        (values, isKnown, usesParameters, same) = (new Real[count], new bool[count], new bool[count], Matrices.Range(count));
        device.Model.Symbols().AsSpan(0, Parameters.Length).CopyTo(values);
        for (int at = 0; at < count; at++)
        {
            if (at < Parameters.Length)
                (isKnown[at], usesParameters[at]) = (true, true);
            else if (constants.TryGetValue(at, out double constant))
                (isKnown[at], values[at]) = (true, new(constant));
            else if (this[at].Operation != Operation.Given)
                Fold(at);
        }
    }

    public FlatProgram Program { get; }

    public Dictionary<int, GivenName> Names { get; }

    public string[] Parameters { get; }

    public Instruction this[int register] => Program.Instructions[register];

    /// <summary>A register's value, if it is a constant.</summary>
    public double? Value(int register) => isKnown[register] ? values[register].Value : null;

    public bool UsesParameters(int register) => usesParameters[register];

    /// <summary>The register that stands for this one, once what a constant decides is left out.</summary>
    public int Plain(int register) => same[register];

    public int[] Operands(int register) =>
        [.. ((int[])[this[register].First, this[register].Second, this[register].Third]).Where(operand => operand >= 0).Select(Plain)];

    /// <summary>The registers that some results are computed from, in order and with themselves, but for those already at hand.</summary>
    public SortedSet<int> Behind(IEnumerable<int> results, Func<int, bool>? isAtHand = null)
    {
        SortedSet<int> found = [];
        for (Stack<int> waiting = new(results.Select(Plain)); waiting.TryPop(out int at); )
        {
            if (isAtHand?.Invoke(at) == true || !found.Add(at) || isKnown[at])
                continue;
            foreach (int operand in Operands(at))
                waiting.Push(operand);
        }
        return found;
    }

    private void Fold(int at)
    {
        int[] operands = Operands(at);
        bool Is(int operand, double number) => !usesParameters[operands[operand]] && Value(operands[operand]) == number;
        same[at] = this[at].Operation switch
        {
            Operation.If when Value(operands[0]) is 0 or 1 => Value(operands[0]) == 1 ? operands[1] : operands[2],
            Operation.Add when Is(0, 0) => operands[1],
            Operation.Add or Operation.Subtract when Is(1, 0) => operands[0],
            Operation.Multiply when Is(0, 1) => operands[1],
            Operation.Multiply when Is(1, 1) => operands[0],
            _ => at,
        };
        if (same[at] != at)
        {
            (values[at], isKnown[at], usesParameters[at]) = (values[same[at]], isKnown[same[at]], usesParameters[same[at]]);
        }
        else if (operands.All(operand => isKnown[operand]))
        {
            FlatProgram.Execute(Program, values, at);
            (isKnown[at], usesParameters[at]) = (true, operands.Any(operand => usesParameters[operand]));
        }
    }
}
