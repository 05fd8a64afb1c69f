using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>Arithmetic on a block of particles, with one number for each.</summary>
internal static class Lanes
{
    /// <summary>The particles in a block. Few enough that a program's registers stay in the cache.</summary>
    public const int Count = 256;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<Vector<double>> Vectors(this Span<double> lanes) => MemoryMarshal.Cast<double, Vector<double>>(lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<Vector<double>> Vectors(this double[] lanes) => lanes.AsSpan().Vectors();

    /// <summary>One block of a number for all particles.</summary>
    public static Span<double> Block(this double[] all, int block) => all.AsSpan(block * Count, Count);
}

/// <summary>Runs a program's routines on a block of particles at once.</summary>
/// <param name="program">The program.</param>
/// <param name="scalars">Its registers, for all that the particles share.</param>
/// <param name="own">The given registers in which they differ.</param>
internal sealed class LaneProgram(FlatProgram program, Real[] scalars, Range own)
{
    private readonly double[]?[] lanes = new double[scalars.Length][];
    private readonly Dictionary<Routine, int[]> shared = [];

    public Real[] Scalars => scalars;

    public double[] this[int register] => lanes[register] ??= new double[Lanes.Count];

    /// <summary>One of a routine's results, after it has run.</summary>
    public double[] Result(Routine routine, int index) => this[routine.Outputs[index]];

    public void Run(Routine routine)
    {
        if (!shared.TryGetValue(routine, out int[]? common))
            shared[routine] = common = Shared(routine);
        foreach (int register in common)
        {
            if (!this[register][0].Equals(scalars[register].Value))
                Array.Fill(this[register], scalars[register].Value);
        }

        foreach (int at in routine.Steps)
        {
            if (!TryVectors(at))
                OneByOne(at);
        }
    }

    private int[] Shared(Routine routine)
    {
        int[] steps = routine.Steps.ToArray();
        return
        [
            .. steps
                .SelectMany(at => program.Instructions[at].Operands)
                .Concat(routine.Outputs.ToArray())
                .Except(steps.Concat(steps.Where(at => program.Instructions[at].Operation == Operation.Sin).Select(at => at + 1)))
                .Where(register => register < own.Start.Value || register >= own.End.Value),
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryVectors(int at)
    {
        Instruction step = program.Instructions[at];
        Span<Vector<double>> result = this[at].Vectors(),
            x = this[step.First].Vectors(),
            y = step.Second < 0 ? x : this[step.Second].Vectors(),
            z = step.Third < 0 ? x : this[step.Third].Vectors();
        switch (step.Operation)
        {
            case Operation.Add:
                for (int i = 0; i < result.Length; i++)
                    result[i] = x[i] + y[i];
                return true;
            case Operation.Subtract:
                for (int i = 0; i < result.Length; i++)
                    result[i] = x[i] - y[i];
                return true;
            case Operation.Negate:
                for (int i = 0; i < result.Length; i++)
                    result[i] = -x[i];
                return true;
            case Operation.Multiply:
                for (int i = 0; i < result.Length; i++)
                    result[i] = x[i] * y[i];
                return true;
            case Operation.Divide:
                for (int i = 0; i < result.Length; i++)
                    result[i] = x[i] / y[i];
                return true;
            case Operation.MultiplyAdd:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.MultiplyAddEstimate(x[i], y[i], z[i]);
                return true;
            case Operation.Sqrt:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.SquareRoot(x[i]);
                return true;
            case Operation.Abs:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.Abs(x[i]);
                return true;
            case Operation.Min:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.Min(x[i], y[i]);
                return true;
            case Operation.Max:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.Max(x[i], y[i]);
                return true;
            case Operation.Finite:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.ConditionalSelect(Vector.IsFinite(x[i]), x[i], Vector<double>.Zero);
                return true;

            // In these, what has no value stays so.
            case Operation.Less:
                for (int i = 0; i < result.Length; i++)
                    result[i] = (Vector.LessThan<double>(x[i], y[i]) & Vector<double>.One) | Vector.IsNaN(x[i]) | Vector.IsNaN(y[i]);
                return true;
            case Operation.Sign:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.AndNot(Vector.CopySign(Vector<double>.One, x[i]), Vector.IsZero(x[i])) | Vector.IsNaN(x[i]);
                return true;
            case Operation.If:
                for (int i = 0; i < result.Length; i++)
                    result[i] = Vector.ConditionalSelect(Vector.IsZero(x[i]), z[i], y[i]) | Vector.IsNaN(x[i]);
                return true;
            default:
                return false;
        }
    }

    // The runtime's vector sines and logarithms took several times as long as this.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void OneByOne(int at)
    {
        Instruction step = program.Instructions[at];
        (int second, int third) = (step.Second < 0 ? step.First : step.Second, step.Third < 0 ? step.First : step.Third);
        (double[] result, double[] x, double[] y, double[] z) = (this[at], this[step.First], this[second], this[third]);
        double[]? cosines = step.Operation == Operation.Sin ? this[at + 1] : null;
        for (int lane = 0; lane < result.Length; lane++)
        {
            (scalars[step.First], scalars[second], scalars[third]) = (new(x[lane]), new(y[lane]), new(z[lane]));
            FlatProgram.Execute(program, scalars, at);
            result[lane] = scalars[at].Value;
            cosines?[lane] = scalars[at + 1].Value;
        }
    }
}
