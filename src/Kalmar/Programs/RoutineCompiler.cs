using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>Turns a routine into IL. Tables, and the functions of dual numbers, are left to the interpreter.</summary>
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
                    !IsWrittenOut<T>(step) || partOf.GetValueOrDefault(operand) != part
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

    private static bool IsWrittenOut<T>(Instruction step)
        where T : unmanaged, IScalar<T> =>
        step.Operation is not (Operation.Segment or Operation.Pick)
        && (T.Lanes == 1 || !step.Operation.IsFunction() || step.Operation.IsStepwise());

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
                if (IsWrittenOut<T>(program.Instructions[at]))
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
            bool isChoice = step.Operation is Operation.Finite or Operation.Min or Operation.Max or Operation.If;
            foreach (int operand in operands)
            {
                Load(operand);
                if (T.Lanes > 1 ? step.Operation.IsFunction() : isChoice)
                    Convert(toDouble: T.Lanes > 1);
            }

            if (step.Operation == Operation.Sin)
            {
                Turn(at);
                return;
            }

            if (isChoice || step.Operation.IsFunction())
            {
                code.Emit(OpCodes.Call, (isChoice ? Choice(step.Operation) : Operations.Method(step.Operation)).Method);
                if (T.Lanes > 1 != isChoice)
                    Convert(toDouble: isChoice);
            }
            else
            {
                Arithmetic(step.Operation, operands.Length);
            }

            Keep(at, isStored: stored.Contains(at));
        }

        private static Delegate Choice(Operation operation) =>
            operation == Operation.Finite ? (Func<T, T>)Operations.Finite
            : operation == Operation.If ? (Func<T, T, T, T>)Operations.If
            : operation == Operation.Min ? Operations.Min
            : (Func<T, T, T>)Operations.Max;

        private void Arithmetic(Operation operation, int operands)
        {
            (OpCode plain, string name) = operation switch
            {
                Operation.Add => (OpCodes.Add, "op_Addition"),
                Operation.Subtract => (OpCodes.Sub, "op_Subtraction"),
                Operation.Negate => (OpCodes.Neg, "op_UnaryNegation"),
                Operation.Multiply => (OpCodes.Mul, "op_Multiply"),
                Operation.Divide => (OpCodes.Div, "op_Division"),
                _ => (OpCodes.Call, nameof(Dual.MultiplyAdd)),
            };
            if (T.Lanes > 1)
                code.Emit(OpCodes.Call, DualOperator(name, operands));
            else if (plain == OpCodes.Call)
                code.Emit(plain, ((Func<double, double, double, double>)double.MultiplyAddEstimate).Method);
            else
                code.Emit(plain);
        }

        /// <summary>A sine, and the cosine in the register after it, which belongs to no part and so is always stored.</summary>
        private void Turn(int at)
        {
            code.Emit(OpCodes.Call, ((Func<double, (double, double)>)Angles.SinCos).Method);
            code.Emit(OpCodes.Dup);
            code.Emit(OpCodes.Ldfld, typeof((double, double)).GetField(nameof(ValueTuple<,>.Item1))!);
            Keep(at, isStored: stored.Contains(at));
            code.Emit(OpCodes.Ldfld, typeof((double, double)).GetField(nameof(ValueTuple<,>.Item2))!);
            Keep(at + 1, isStored: true);
        }

        private void Convert(bool toDouble) =>
            code.Emit(OpCodes.Call, (toDouble ? (Delegate)(Func<T, double>)ValueOf : (Func<double, T>)Of).Method);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static double ValueOf(T number) => number.Value;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static T Of(double value) => T.From(value);

        private void Keep(int at, bool isStored)
        {
            code.Emit(OpCodes.Stloc, variables[at] = code.DeclareLocal(Number));
            if (!isStored)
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
