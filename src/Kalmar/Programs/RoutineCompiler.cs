using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>Turns a routine into IL. Arithmetic is written out; every other operation is a call to the interpreter.</summary>
[RequiresDynamicCode("Generates code at run time.")]
internal static class RoutineCompiler
{
    public static RoutineCall<T> Compile<T>(Routine routine)
        where T : unmanaged, IScalar<T>
    {
        // The JIT stops inlining and keeping values in registers in a long method, and a dual's operators cost it many variables.
        int[][] parts = [.. routine.Steps.ToArray().Chunk(T.Lanes == 1 ? 800 : 48).DefaultIfEmpty([])];
        var partOf = new Dictionary<int, int>(parts.SelectMany((part, index) => part.Select(at => KeyValuePair.Create(at, index))));
        HashSet<int> stored = [];
        foreach ((int at, int part) in partOf)
        {
            Instruction step = routine.Program.Instructions[at];
            stored.UnionWith(
                ((int[])[step.First, step.Second, step.Third]).Where(operand =>
                    !IsArithmetic(step) || partOf.GetValueOrDefault(operand) != part
                )
            );
        }

        ILookup<int, (int Index, int Register)> results = routine
            .Outputs.ToArray()
            .Index()
            .ToLookup(output => partOf.GetValueOrDefault(output.Item, parts.Length - 1));
        return (RoutineCall<T>)
            Delegate.Combine([.. parts.Select((part, index) => new Part<T>(routine.Program, stored).Compile(part, results[index]))])!;
    }

    private static bool IsArithmetic(Instruction step) => step.Operation is >= Operation.Add and <= Operation.MultiplyAdd;

    /// <summary>One method. It keeps its own values in variables, and stores only those that are wanted elsewhere.</summary>
    [RequiresDynamicCode("Generates code at run time.")]
    private sealed class Part<T>
        where T : unmanaged, IScalar<T>
    {
        // A real is handled as the double inside it, which leaves nothing to inline.
        private static readonly Type Number = T.Lanes == 1 ? typeof(double) : typeof(Dual);

        private readonly FlatProgram program;
        private readonly HashSet<int> stored;
        private readonly DynamicMethod method = new(
            "Equations",
            null,
            [typeof(FlatProgram), typeof(T[]), typeof(T).MakeByRefType()],
            typeof(FlatProgram),
            skipVisibility: true
        )
        {
            InitLocals = false,
        };
        private readonly Dictionary<int, LocalBuilder> variables = [];
        private readonly ILGenerator code;
        private readonly LocalBuilder registers;

        public Part(FlatProgram program, HashSet<int> stored)
        {
            (this.program, this.stored, code) = (program, stored, method.GetILGenerator());
            registers = code.DeclareLocal(typeof(T).MakeByRefType());
        }

        private delegate ref T FirstOf(T[] array);

        public RoutineCall<T> Compile(int[] steps, IEnumerable<(int Index, int Register)> results)
        {
            code.Emit(OpCodes.Ldarg_1);
            code.Emit(OpCodes.Call, ((FirstOf)MemoryMarshal.GetArrayDataReference).Method);
            code.Emit(OpCodes.Stloc, registers);
            foreach (int at in steps)
            {
                if (IsArithmetic(program.Instructions[at]))
                    Compute(at);
                else
                    Interpret(at);
            }

            foreach ((int index, int register) in results)
            {
                code.Emit(OpCodes.Ldarg_2);
                Offset(index);
                Load(register);
                code.Emit(OpCodes.Stobj, Number);
            }

            code.Emit(OpCodes.Ret);
            return method.CreateDelegate<RoutineCall<T>>(program);
        }

        private static MethodInfo DualOperator(string name, int operands) =>
            typeof(Dual).GetMethod(name, [.. Enumerable.Repeat(typeof(Dual), operands)])!;

        private void Compute(int at)
        {
            Instruction step = program.Instructions[at];
            int[] operands = [.. ((int[])[step.First, step.Second, step.Third]).Where(operand => operand >= 0)];
            foreach (int operand in operands)
                Load(operand);
            (OpCode plain, string name) = step.Operation switch
            {
                Operation.Add => (OpCodes.Add, "op_Addition"),
                Operation.Subtract => (OpCodes.Sub, "op_Subtraction"),
                Operation.Negate => (OpCodes.Neg, "op_UnaryNegation"),
                Operation.Multiply => (OpCodes.Mul, "op_Multiply"),
                Operation.Divide => (OpCodes.Div, "op_Division"),
                _ => (OpCodes.Call, nameof(Dual.MultiplyAdd)),
            };
            if (T.Lanes > 1)
                code.Emit(OpCodes.Call, DualOperator(name, operands.Length));
            else if (plain == OpCodes.Call)
                code.Emit(plain, ((Func<double, double, double, double>)double.MultiplyAddEstimate).Method);
            else
                code.Emit(plain);

            code.Emit(OpCodes.Stloc, variables[at] = code.DeclareLocal(Number));
            if (!stored.Contains(at))
                return;
            code.Emit(OpCodes.Ldloc, registers);
            Offset(at);
            Load(at);
            code.Emit(OpCodes.Stobj, Number);
        }

        private void Interpret(int at)
        {
            code.Emit(OpCodes.Ldarg_0);
            code.Emit(OpCodes.Ldarg_1);
            code.Emit(OpCodes.Ldc_I4, at);
            code.Emit(OpCodes.Call, ((Action<FlatProgram, T[], int>)FlatProgram.Execute).Method);
        }

        private void Load(int register)
        {
            if (variables.TryGetValue(register, out LocalBuilder? variable))
            {
                code.Emit(OpCodes.Ldloc, variable);
                return;
            }

            code.Emit(OpCodes.Ldloc, registers);
            Offset(register);
            code.Emit(OpCodes.Ldobj, Number);
        }

        private void Offset(int index)
        {
            code.Emit(OpCodes.Ldc_I4, index * Unsafe.SizeOf<T>());
            code.Emit(OpCodes.Add);
        }
    }
}
