using System.Diagnostics.CodeAnalysis;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>Turns part of a routine into one method of IL, which keeps its values in variables and stores only those wanted elsewhere.</summary>
[RequiresDynamicCode("Generates code at run time.")]
internal abstract class RoutineCompiler<T>
    where T : unmanaged, IScalar<T>
{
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
    private readonly Dictionary<int, LocalBuilder[]> variables = [];
    private readonly LocalBuilder registers;
    private readonly Type piece;
    private readonly int pieces;
    private HashSet<int> stored = [];

    /// <param name="piece">The type that the machine computes with.</param>
    /// <param name="pieces">How many of those make one number.</param>
    protected RoutineCompiler(Type piece, int pieces)
    {
        (this.piece, this.pieces, Code) = (piece, pieces, method.GetILGenerator());
        registers = Code.DeclareLocal(typeof(T).MakeByRefType());
    }

    private delegate ref T FirstOf(T[] array);

    protected ILGenerator Code { get; }

    public static RoutineCall<T> Compile(Routine routine)
    {
        // The JIT stops inlining, and stops keeping values in registers, in a method with too many variables.
        int[][] parts = [.. routine.Steps.ToArray().Chunk(T.Lanes == 1 ? 600 : 100).DefaultIfEmpty([])];
        var partOf = new Dictionary<int, int>(parts.SelectMany((part, index) => part.Select(at => KeyValuePair.Create(at, index))));
        HashSet<int> stored = [];
        foreach ((int at, int part) in partOf)
        {
            Instruction step = routine.Program.Instructions[at];
            stored.UnionWith(step.Operands.Where(operand => IsTable(step) || partOf.GetValueOrDefault(operand) != part));

            // A cosine is made with its sine, and so belongs to no part.
            if (step.Operation == Operation.Sin)
                stored.Add(at + 1);
        }

        ILookup<int, (int Index, int Register)> results = routine
            .Outputs.ToArray()
            .Index()
            .ToLookup(output => partOf.GetValueOrDefault(output.Item, parts.Length - 1));
        return (RoutineCall<T>)
            Delegate.Combine([
                .. parts.Select(
                    (part, index) =>
                        ((RoutineCompiler<T>)(T.Lanes == 1 ? new RealCompiler() : (object)new DualCompiler())).Compile(
                            routine.Program,
                            part,
                            stored,
                            results[index]
                        )
                ),
            ])!;
    }

    /// <summary>Emits an operation, and calls <see cref="Keep"/> for each register that it fills.</summary>
    protected abstract void Compute(int at, Instruction step);

    protected void Call(Delegate callee) => Code.Emit(OpCodes.Call, callee.Method);

    /// <summary>Gives a register its value, from code that leaves one piece after another on the stack.</summary>
    protected void Keep(int register, Action<int> emit)
    {
        var own = new LocalBuilder[pieces];
        for (int index = 0; index < pieces; index++)
        {
            emit(index);
            Code.Emit(OpCodes.Stloc, own[index] = Code.DeclareLocal(piece));
        }

        variables[register] = own;
        for (int index = 0; index < pieces && stored.Contains(register); index++)
        {
            Code.Emit(OpCodes.Ldloc, registers);
            Store(register, register, index);
        }
    }

    protected void Load(int register, int index = 0)
    {
        if (variables.TryGetValue(register, out LocalBuilder[]? own))
        {
            Code.Emit(OpCodes.Ldloc, own[index]);
            return;
        }

        Code.Emit(OpCodes.Ldloc, registers);
        Offset(register, index);
        Code.Emit(OpCodes.Ldobj, piece);
    }

    /// <summary>Loads a register's value alone, if that lies in memory.</summary>
    protected bool TryLoadValue(int register)
    {
        if (variables.ContainsKey(register))
            return false;
        Code.Emit(OpCodes.Ldloc, registers);
        Offset(register, 0);
        Code.Emit(OpCodes.Ldind_R8);
        return true;
    }

    private static bool IsTable(Instruction step) => step.Operation is Operation.Segment or Operation.Pick;

    private RoutineCall<T> Compile(FlatProgram program, int[] steps, HashSet<int> wanted, IEnumerable<(int Index, int Register)> results)
    {
        stored = wanted;
        Code.Emit(OpCodes.Ldarg_1);
        Call((FirstOf)MemoryMarshal.GetArrayDataReference);
        Code.Emit(OpCodes.Stloc, registers);

        // A result is written as soon as it is made, so that it does not tie up a machine register.
        ILookup<int, int> places = results.ToLookup(result => result.Register, result => result.Index);
        foreach (int at in steps)
        {
            if (IsTable(program.Instructions[at]))
            {
                Code.Emit(OpCodes.Ldarg_0);
                Code.Emit(OpCodes.Ldarg_1);
                Code.Emit(OpCodes.Ldc_I4, at);
                Call((Action<FlatProgram, T[], int>)FlatProgram.Execute);
            }
            else
            {
                Compute(at, program.Instructions[at]);
            }

            Give(at, places[at]);
        }

        foreach (int register in places.Select(place => place.Key).Except(steps))
            Give(register, places[register]);
        Code.Emit(OpCodes.Ret);
        return method.CreateDelegate<RoutineCall<T>>(program);
    }

    private void Give(int register, IEnumerable<int> places)
    {
        foreach (int place in places)
        {
            for (int index = 0; index < pieces; index++)
            {
                Code.Emit(OpCodes.Ldarg_2);
                Store(register, place, index);
            }
        }
    }

    /// <summary>Writes a piece of a register to a place in the array whose start is on the stack.</summary>
    private void Store(int register, int place, int index)
    {
        Offset(place, index);
        Load(register, index);
        Code.Emit(OpCodes.Stobj, piece);
    }

    private void Offset(int place, int index)
    {
        Code.Emit(OpCodes.Ldc_I4, place * Unsafe.SizeOf<T>() + index * Unsafe.SizeOf<T>() / pieces);
        Code.Emit(OpCodes.Add);
    }
}
