using System.Diagnostics.CodeAnalysis;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>Emits operations on plain numbers, each handled as the double inside it.</summary>
[RequiresDynamicCode("Generates code at run time.")]
internal sealed class RealCompiler() : RoutineCompiler<Real>(typeof(double), 1)
{
    protected override void Compute(int at, Instruction step)
    {
        foreach (int operand in step.Operands)
            Load(operand);
        if (step.Operation == Operation.Sin)
        {
            Call(Angles.SinCos);
            Code.Emit(OpCodes.Dup);
            Keep(at, _ => Code.Emit(OpCodes.Ldfld, typeof((double, double)).GetField("Item1")!));
            Keep(at + 1, _ => Code.Emit(OpCodes.Ldfld, typeof((double, double)).GetField("Item2")!));
            return;
        }

        OpCode plain = step.Operation switch
        {
            Operation.Add => OpCodes.Add,
            Operation.Subtract => OpCodes.Sub,
            Operation.Negate => OpCodes.Neg,
            Operation.Multiply => OpCodes.Mul,
            Operation.Divide => OpCodes.Div,
            _ => OpCodes.Call,
        };
        Keep(at, _ =>
        {
            if (plain != OpCodes.Call)
                Code.Emit(plain);
            else
                Call(
                    step.Operation switch
                    {
                        Operation.MultiplyAdd => (Func<double, double, double, double>)double.MultiplyAddEstimate,
                        Operation.If => (Func<double, double, double, double>)If,
                        Operation.Min => (Func<double, double, double>)Min,
                        Operation.Max => (Func<double, double, double>)Max,
                        Operation.Finite => (Func<double, double>)Finite,
                        _ => Operations.Method(step.Operation),
                    }
                );
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double If(double condition, double ifSo, double otherwise) => Operations.If(condition, condition, ifSo, otherwise);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Min(double x, double y) => Operations.Least(x, y, x, y);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Max(double x, double y) => Operations.Greatest(x, y, x, y);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Finite(double x) => Operations.Finite(x, x);
}
