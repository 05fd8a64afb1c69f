using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>The Runge–Kutta pair of orders 5 and 4 of Dormand and Prince (1980). Six new evaluations, of which the last begins the next step.</summary>
internal sealed class ExplicitStep<T>(PathField<T> field, Trial<T> trial)
    where T : unmanaged, IScalar<T>
{
    /// <summary>The power of the step that its error estimate grows with.</summary>
    public const int ErrorOrder = 5;

    private readonly T[] second = Trial<T>.New(field.Layout);
    private readonly T[] third = Trial<T>.New(field.Layout);
    private readonly T[] fourth = Trial<T>.New(field.Layout);
    private readonly T[] fifth = Trial<T>.New(field.Layout);
    private readonly T[] sixth = Trial<T>.New(field.Layout);

    // Sums of multiples act on values and derivatives alike, so they run over the raw doubles.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Try()
    {
        (double step, double elapsed) = (trial.Step, trial.Elapsed);
        nuint used = (nuint)(field.Layout.SwitchStart * T.Lanes),
            all = (nuint)(field.Layout.Length * T.Lanes),
            width = (nuint)Vector<double>.Count;
        ref double point = ref MemoryMarshal.GetReference(field.Point.Raw()),
            start = ref First(trial.Start),
            end = ref First(trial.End),
            error = ref First(trial.Error);
        ref double k1 = ref First(trial.StartRates),
            k2 = ref First(second),
            k3 = ref First(third),
            k4 = ref First(fourth),
            k5 = ref First(fifth),
            k6 = ref First(sixth),
            k7 = ref First(trial.EndRates);

        var wide = new Vector<double>(step);
        for (nuint at = 0; at < used; at += width)
            Times(1.0 / 5, ref k1, at).From(ref start, wide, at).StoreUnsafe(ref point, at);
        Evaluate(elapsed + step * (1.0 / 5), second);
        for (nuint at = 0; at < used; at += width)
            Times(3.0 / 40, ref k1, at).Plus(9.0 / 40, ref k2, at).From(ref start, wide, at).StoreUnsafe(ref point, at);
        Evaluate(elapsed + step * (3.0 / 10), third);
        for (nuint at = 0; at < used; at += width)
            Times(44.0 / 45, ref k1, at)
                .Plus(-56.0 / 15, ref k2, at)
                .Plus(32.0 / 9, ref k3, at)
                .From(ref start, wide, at)
                .StoreUnsafe(ref point, at);
        Evaluate(elapsed + step * (4.0 / 5), fourth);
        for (nuint at = 0; at < used; at += width)
            Times(19372.0 / 6561, ref k1, at)
                .Plus(-25360.0 / 2187, ref k2, at)
                .Plus(64448.0 / 6561, ref k3, at)
                .Plus(-212.0 / 729, ref k4, at)
                .From(ref start, wide, at)
                .StoreUnsafe(ref point, at);
        Evaluate(elapsed + step * (8.0 / 9), fifth);
        for (nuint at = 0; at < used; at += width)
            Times(9017.0 / 3168, ref k1, at)
                .Plus(-355.0 / 33, ref k2, at)
                .Plus(46732.0 / 5247, ref k3, at)
                .Plus(49.0 / 176, ref k4, at)
                .Plus(-5103.0 / 18656, ref k5, at)
                .From(ref start, wide, at)
                .StoreUnsafe(ref point, at);
        Evaluate(elapsed + step, sixth);
        for (nuint at = 0; at < all; at += width)
        {
            Vector<double> next = Times(35.0 / 384, ref k1, at)
                .Plus(500.0 / 1113, ref k3, at)
                .Plus(125.0 / 192, ref k4, at)
                .Plus(-2187.0 / 6784, ref k5, at)
                .Plus(11.0 / 84, ref k6, at)
                .From(ref start, wide, at);
            next.StoreUnsafe(ref end, at);
            if (at < used)
                next.StoreUnsafe(ref point, at);
        }

        field.Rates(trial.EndRates);
        for (nuint at = 0; at < all; at += width)
            (
                wide
                * Times(71.0 / 57600, ref k1, at)
                    .Plus(-71.0 / 16695, ref k3, at)
                    .Plus(71.0 / 1920, ref k4, at)
                    .Plus(-17253.0 / 339200, ref k5, at)
                    .Plus(22.0 / 525, ref k6, at)
                    .Plus(-1.0 / 40, ref k7, at)
            ).StoreUnsafe(ref error, at);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> Times(double weight, ref double rates, nuint at) =>
        new Vector<double>(weight) * Vector.LoadUnsafe(ref rates, at);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref double First(T[] numbers) => ref Unsafe.As<T, double>(ref MemoryMarshal.GetArrayDataReference(numbers));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Evaluate(double elapsed, T[] rates)
    {
        field.SetElapsed(elapsed);
        field.Rates(rates);
    }
}

file static class Sums
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Plus(this Vector<double> sum, double weight, ref double rates, nuint at) =>
        Vector.MultiplyAddEstimate(new(weight), Vector.LoadUnsafe(ref rates, at), sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> From(this Vector<double> rate, ref double start, Vector<double> step, nuint at) =>
        Vector.MultiplyAddEstimate(step, rate, Vector.LoadUnsafe(ref start, at));
}
