using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

// A pack of one dual number, for each width of register. The runtime can split a 512-bit vector by itself, but in a method as
// large as the kernel it then stops inlining, and runs several times slower.

/// <summary>In one register. The sum is added last, so that a chain of these waits only for additions.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct DualPack8(Dual only) : IPack<DualPack8, Dual>
{
    private readonly Dual only = only;

    public static int Width => 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack8 MultiplyAdd(in Dual factor, DualPack8 row, DualPack8 sum) => new(row.only * factor + sum.only);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack8 AddKnown(double factor, DualPack8 row, DualPack8 sum) =>
        new(new(Vector512.MultiplyAddEstimate(Vector512.Create(factor), row.only.All, sum.only.All)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack8 AddProducts(DualPack8 first, DualPack8 second, DualPack8 sum) => MultiplyAdd(first.only, second, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack8 Multiply(in Dual factor, DualPack8 row) => MultiplyAdd(factor, row, default);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack8 operator +(DualPack8 first, DualPack8 second) => new(first.only + second.only);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual Sum(DualPack8 pack) => pack.only;
}

/// <summary>In two registers.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct DualPack4(Vector256<double> low, Vector256<double> high) : IPack<DualPack4, Dual>
{
    private readonly Vector256<double> low = low;
    private readonly Vector256<double> high = high;

    public static int Width => 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack4 MultiplyAdd(in Dual factor, DualPack4 row, DualPack4 sum)
    {
        // Spreading the factor's value straight from memory takes no shuffle.
        ref double first = ref Unsafe.As<Dual, double>(ref Unsafe.AsRef(in factor));
        var factorValue = Vector256.Create(first);
        var rowValue = Vector256.Create(row.low.ToScalar());
        return new(
            Vector256.MultiplyAddEstimate(
                Vector256.LoadUnsafe(ref first),
                rowValue,
                Vector256.MultiplyAddEstimate(row.low & Vector256.Create(0, -1, -1, -1).AsDouble(), factorValue, sum.low)
            ),
            Vector256.MultiplyAddEstimate(
                Vector256.LoadUnsafe(ref first, 4),
                rowValue,
                Vector256.MultiplyAddEstimate(row.high, factorValue, sum.high)
            )
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack4 AddKnown(double factor, DualPack4 row, DualPack4 sum)
    {
        var wide = Vector256.Create(factor);
        return new(Vector256.MultiplyAddEstimate(wide, row.low, sum.low), Vector256.MultiplyAddEstimate(wide, row.high, sum.high));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack4 AddProducts(DualPack4 first, DualPack4 second, DualPack4 sum) =>
        MultiplyAdd(Unsafe.As<DualPack4, Dual>(ref first), second, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack4 Multiply(in Dual factor, DualPack4 row) => MultiplyAdd(factor, row, default);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack4 operator +(DualPack4 first, DualPack4 second) => new(first.low + second.low, first.high + second.high);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual Sum(DualPack4 pack) => Unsafe.BitCast<DualPack4, Dual>(pack);
}

/// <summary>In four registers.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct DualPack2(Vector128<double> a, Vector128<double> b, Vector128<double> c, Vector128<double> d)
    : IPack<DualPack2, Dual>
{
    private readonly Vector128<double> a = a;
    private readonly Vector128<double> b = b;
    private readonly Vector128<double> c = c;
    private readonly Vector128<double> d = d;

    public static int Width => 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack2 MultiplyAdd(in Dual factor, DualPack2 row, DualPack2 sum) =>
        AddProducts(Unsafe.As<Dual, DualPack2>(ref Unsafe.AsRef(in factor)), row, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack2 AddKnown(double factor, DualPack2 row, DualPack2 sum)
    {
        var wide = Vector128.Create(factor);
        return new(
            Vector128.MultiplyAddEstimate(wide, row.a, sum.a),
            Vector128.MultiplyAddEstimate(wide, row.b, sum.b),
            Vector128.MultiplyAddEstimate(wide, row.c, sum.c),
            Vector128.MultiplyAddEstimate(wide, row.d, sum.d)
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack2 AddProducts(DualPack2 first, DualPack2 second, DualPack2 sum)
    {
        var firstValue = Vector128.Create(first.a.ToScalar());
        var secondValue = Vector128.Create(second.a.ToScalar());
        return new(
            Vector128.MultiplyAddEstimate(
                first.a,
                secondValue,
                Vector128.MultiplyAddEstimate(second.a & Vector128.Create(0, -1).AsDouble(), firstValue, sum.a)
            ),
            Vector128.MultiplyAddEstimate(first.b, secondValue, Vector128.MultiplyAddEstimate(second.b, firstValue, sum.b)),
            Vector128.MultiplyAddEstimate(first.c, secondValue, Vector128.MultiplyAddEstimate(second.c, firstValue, sum.c)),
            Vector128.MultiplyAddEstimate(first.d, secondValue, Vector128.MultiplyAddEstimate(second.d, firstValue, sum.d))
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack2 Multiply(in Dual factor, DualPack2 row) => MultiplyAdd(factor, row, default);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static DualPack2 operator +(DualPack2 first, DualPack2 second) =>
        new(first.a + second.a, first.b + second.b, first.c + second.c, first.d + second.d);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual Sum(DualPack2 pack) => Unsafe.BitCast<DualPack2, Dual>(pack);
}
