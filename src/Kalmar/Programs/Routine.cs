using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>Runs a routine on registers, and writes its results from a place on.</summary>
internal delegate void RoutineCall<T>(T[] registers, ref T results);

/// <summary>The operations of a program that change at every call, for one list of results.</summary>
internal sealed class Routine(FlatProgram program, int[] steps, int[] outputs)
{
    // A longer routine would take more time to compile than most runs spend in it.
    private const int MostCompiled = 20_000;

    private readonly Lock gate = new();
    private Delegate? overReals;
    private Delegate? overDuals;

    public FlatProgram Program => program;

    public ReadOnlySpan<int> Steps => steps;

    public ReadOnlySpan<int> Outputs => outputs;

    /// <summary>Machine code where the runtime can make it, and the interpreter where it cannot.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RoutineCall<T> Fastest<T>()
        where T : unmanaged, IScalar<T> => Unsafe.As<RoutineCall<T>>((T.Lanes == 1 ? overReals : overDuals) ?? Make<T>());

    public void Interpret<T>(T[] registers, ref T results)
        where T : unmanaged, IScalar<T>
    {
        foreach (int at in steps)
            FlatProgram.Execute(program, registers, at);
        for (int k = 0; k < outputs.Length; k++)
            Unsafe.Add(ref results, k) = registers[outputs[k]];
    }

    private Delegate Make<T>()
        where T : unmanaged, IScalar<T>
    {
        lock (gate)
        {
            ref Delegate? made = ref T.Lanes == 1 ? ref overReals : ref overDuals;
            if (RuntimeFeature.IsDynamicCodeSupported)
                made ??= RuntimeFeature.IsDynamicCodeCompiled && steps.Length <= MostCompiled ? RoutineCompiler<T>.Compile(this) : null;
            return made ??= new RoutineCall<T>(Interpret);
        }
    }
}
