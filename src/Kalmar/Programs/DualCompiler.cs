using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// Emits the operations of <see cref="Dual"/> on vectors of the machine's own width. Calling its operators instead would soon
/// exhaust the JIT's inlining on a machine that has to split them.
/// </summary>
[RequiresDynamicCode("Generates code at run time.")]
internal sealed class DualCompiler() : RoutineCompiler<Dual>(typeof(Vector<double>), Dual.Lanes / Vector<double>.Count)
{
    private static readonly Func<Vector<double>, Vector<double>, Vector<double>> Add = Vector.Add,
        Subtract = Vector.Subtract,
        Multiply = Vector.Multiply,
        Divide = Vector.Divide;
    private static readonly Func<Vector<double>, Vector<double>, Vector<double>, Vector<double>> MultiplyAdd = Vector.MultiplyAddEstimate;

    private delegate double Tangent(Operation function, double x, double y, out double byX, out double byY);

    protected override void Compute(int at, Instruction step)
    {
        if (step.Operation.IsStepwise())
        {
            foreach (int operand in step.Operands)
                Value(operand);
            Call(Operations.Method(step.Operation));
            Keep(at, piece => Call(piece == 0 ? (Func<double, Vector<double>>)Vector.CreateScalar : (Func<Vector<double>>)Zero));
        }
        else if (step.Operation.IsFunction())
        {
            Function(at, step);
        }
        else
        {
            Keep(at, piece => Arithmetic(step, piece));
        }
    }

    private static Vector<double> Zero() => default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> WithValue(Vector<double> first, double value) => first.WithElement(0, value);

    // A derivative that is zero stays zero under an infinite slope.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Chained(Vector<double> x, double slope) =>
        Vector.AndNot(x * slope, Vector.AsVectorDouble(Vector.Equals(x, Vector<double>.Zero)));

    // Gives the sine, with the cosine as its slope, and minus the sine as the cosine's.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Turn(Operation function, double x, double y, out double cosine, out double negated)
    {
        (double sine, cosine) = Angles.SinCos(x);
        negated = -sine;
        return sine;
    }

    private void Function(int at, Instruction step)
    {
        (LocalBuilder value, LocalBuilder byX, LocalBuilder byY) = (
            Code.DeclareLocal(typeof(double)),
            Code.DeclareLocal(typeof(double)),
            Code.DeclareLocal(typeof(double))
        );
        Code.Emit(OpCodes.Ldc_I4, (int)step.Operation);
        Value(step.First);
        Value(step.Operands[^1]);
        Code.Emit(OpCodes.Ldloca, byX);
        Code.Emit(OpCodes.Ldloca, byY);
        Call(step.Operation == Operation.Sin ? Turn : (Tangent)Operations.Tangent);
        Code.Emit(OpCodes.Stloc, value);
        Keep(at, piece => Chain(piece, value, step.Second < 0 ? [(step.First, byX)] : [(step.First, byX), (step.Second, byY)]));
        if (step.Operation == Operation.Sin)
            Keep(at + 1, piece => Chain(piece, byX, [(step.First, byY)]));
    }

    private void Chain(int piece, LocalBuilder value, (int Register, LocalBuilder Slope)[] terms)
    {
        foreach ((int register, LocalBuilder slope) in terms)
        {
            Load(register, piece);
            Code.Emit(OpCodes.Ldloc, slope);
            Call(Chained);
        }

        if (terms.Length > 1)
            Call(Add);
        if (piece > 0)
            return;
        Code.Emit(OpCodes.Ldloc, value);
        Call(WithValue);
    }

    private void Arithmetic(Instruction step, int piece)
    {
        (int x, int y) = (step.First, step.Second);
        if (step.Operation is Operation.Multiply or Operation.MultiplyAdd)
        {
            // (x·y)′ = x·y′ + x′·y
            Wide(x);
            Load(y, piece);
            Slopes(x, piece);
            Wide(y);
            if (step.Third >= 0)
                Load(step.Third, piece);
            Call(step.Third >= 0 ? MultiplyAdd : Multiply);
            Call(MultiplyAdd);
        }
        else if (step.Operation == Operation.Divide)
        {
            // (x/y)′ = (x′ − (x/y)·y′)/y
            Load(x, piece);
            Slopes(y, piece);
            Value(x);
            Value(y);
            Code.Emit(OpCodes.Div);
            Call((Func<double, Vector<double>>)Vector.Create);
            Call(Multiply);
            Call(Subtract);
            Wide(y);
            Call(Divide);
        }
        else
        {
            foreach (
                int operand in step.Operation is Operation.Min or Operation.Max ? step.Operands
                : step.Operation is Operation.If or Operation.Finite ? [x]
                : (int[])[]
            )
                Value(operand);
            foreach (int operand in step.Operands)
                Load(operand, piece);
            Call(
                step.Operation switch
                {
                    Operation.Add => Add,
                    Operation.Subtract => Subtract,
                    Operation.Negate => (Func<Vector<double>, Vector<double>>)Vector.Negate,
                    Operation.If => (Func<double, Vector<double>, Vector<double>, Vector<double>, Vector<double>>)Operations.If,
                    Operation.Min => (Func<double, double, Vector<double>, Vector<double>, Vector<double>>)Operations.Least,
                    Operation.Max => (Func<double, double, Vector<double>, Vector<double>, Vector<double>>)Operations.Greatest,
                    _ => (Func<double, Vector<double>, Vector<double>>)Operations.Finite,
                }
            );
        }
    }

    private void Value(int register)
    {
        if (TryLoadValue(register))
            return;
        Load(register);
        Call((Func<Vector<double>, double>)Vector.ToScalar);
    }

    private void Wide(int register)
    {
        Value(register);
        Call((Func<double, Vector<double>>)Vector.Create);
    }

    private void Slopes(int register, int piece)
    {
        Load(register, piece);
        if (piece == 0)
            Call(WithoutValue);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> WithoutValue(Vector<double> first) =>
        Vector.AndNot(first, Vector.AsVectorDouble(Vector.CreateScalar(-1L)));
}
