using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>How often a register changes.</summary>
internal enum Pace : byte
{
    Never,
    WithParameters,
    WithStep,
    Always,
}

/// <summary>One operation on earlier registers. Its own register is its place in the program. Unused operands are −1.</summary>
internal readonly record struct Instruction(Operation Operation, int First = -1, int Second = -1, int Third = -1)
{
    /// <summary>A constant's value, or the index of the edges or entries that a table's operation uses.</summary>
    public double Number { get; init; }

    /// <summary>The operands that it uses.</summary>
    public int[] Operands =>
        Third >= 0 ? [First, Second, Third]
        : Second >= 0 ? [First, Second]
        : First >= 0 ? [First]
        : [];
}

/// <summary>Equations and their slopes as one flat list of operations on registers. Immutable, and shared between threads.</summary>
internal sealed class FlatProgram
{
    private readonly Instruction[] instructions;

    private readonly double[][] edges;
    private readonly int[][] entries;
    private readonly int[][] hoisted;

    /// <param name="instructions">The operations. A sine is always followed by the cosine of the same angle.</param>
    /// <param name="paces">How often each changes.</param>
    /// <param name="edges">The tables' edges.</param>
    /// <param name="entries">The tables' entries, as registers.</param>
    /// <param name="outputs">For each routine, the registers that it gives.</param>
    public FlatProgram(Instruction[] instructions, Pace[] paces, double[][] edges, int[][] entries, int[][] outputs)
    {
        (this.instructions, this.edges, this.entries) = (instructions, edges, entries);
        int[] all = Needed(outputs.SelectMany(registers => registers));
        hoisted = [.. Enum.GetValues<Pace>().Select(pace => all.Where(at => paces[at] == pace).ToArray())];
        Routines =
        [
            .. outputs.Select(registers => new Routine(this, [.. Needed(registers).Where(at => paces[at] == Pace.Always)], registers)),
        ];
    }

    public Routine[] Routines { get; }

    public ReadOnlySpan<Instruction> Instructions => instructions;

    /// <summary>The edges that a segment's instruction looks among.</summary>
    public IReadOnlyList<double> EdgesOf(Instruction segment) => edges[(int)segment.Number];

    /// <summary>The registers that a pick's instruction chooses from.</summary>
    public IReadOnlyList<int> EntriesOf(Instruction pick) => entries[(int)pick.Number];

    /// <summary>Registers with the constants in place.</summary>
    public T[] NewRegisters<T>()
        where T : unmanaged, IScalar<T>
    {
        var registers = new T[instructions.Length];
        Update(Pace.Never, registers);
        return registers;
    }

    /// <summary>Computes the registers that change at one pace, after the given ones have been filled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Update<T>(Pace pace, T[] registers)
        where T : unmanaged, IScalar<T>
    {
        foreach (int at in hoisted[(int)pace])
            Execute(this, registers, at);
    }

    /// <summary>Carries out one operation. Compiled code calls the same methods, or this one, so both give the same bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Execute<T>(FlatProgram program, T[] registers, int at)
        where T : unmanaged, IScalar<T>
    {
        ref readonly Instruction step = ref program.instructions[at];
        if (step.Operation == Operation.Constant)
        {
            registers[at] = T.From(step.Number);
            return;
        }

        T x = registers[step.First];
        if (step.Operation == Operation.Sin)
        {
            (double sine, double cosine) = Angles.SinCos(x.Value);
            (registers[at], registers[at + 1]) = (T.Chain(x, sine, cosine), T.Chain(x, cosine, -sine));
            return;
        }

        registers[at] = step.Operation switch
        {
            Operation.Add => x + registers[step.Second],
            Operation.Subtract => x - registers[step.Second],
            Operation.Negate => -x,
            Operation.Multiply => x * registers[step.Second],
            Operation.Divide => x / registers[step.Second],
            Operation.MultiplyAdd => T.MultiplyAdd(x, registers[step.Second], registers[step.Third]),
            Operation.If => Operations.If(x.Value, x, registers[step.Second], registers[step.Third]),
            Operation.Segment => T.From(Operations.Segment(program.edges[(int)step.Number], x.Value)),
            Operation.Pick => double.IsNaN(x.Value) ? x : registers[program.entries[(int)step.Number][(int)x.Value]],
            _ => Operations.Apply(step.Operation, x, step.Second < 0 ? x : registers[step.Second]),
        };
    }

    /// <summary>The operations that some registers need, in order.</summary>
    private int[] Needed(IEnumerable<int> registers)
    {
        var isNeeded = new bool[instructions.Length];
        foreach (int register in registers)
            isNeeded[register] = true;
        List<int> needed = [];
        for (int at = instructions.Length - 1; at >= 0; at--)
        {
            Instruction step = instructions[at];
            if (!isNeeded[at] || step.Operation == Operation.Given)
                continue;
            if (step.Operation == Operation.Cos)
            {
                isNeeded[at - 1] = true;
                continue;
            }

            needed.Add(at);
            foreach (
                int operand in (ReadOnlySpan<int>)
                    [step.First, step.Second, step.Third, .. step.Operation == Operation.Pick ? entries[(int)step.Number] : []]
            )
            {
                if (operand >= 0)
                    isNeeded[operand] = true;
            }
        }

        needed.Reverse();
        return [.. needed];
    }
}
