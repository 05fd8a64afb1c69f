using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>As many consecutive entries of a matrix row as one register holds, or a few.</summary>
internal interface IPack<TPack, T>
    where TPack : unmanaged, IPack<TPack, T>
{
    static abstract int Width { get; }

    /// <summary>factor·row + sum</summary>
    static abstract TPack MultiplyAdd(in T factor, TPack row, TPack sum);

    /// <summary>factor·row + sum, for a factor that has no derivatives.</summary>
    static abstract TPack AddKnown(double factor, TPack row, TPack sum);

    /// <summary>first∘second + sum, entry by entry.</summary>
    static abstract TPack AddProducts(TPack first, TPack second, TPack sum);

    /// <summary>factor·row, which is ready sooner than a multiply-add.</summary>
    static abstract TPack Multiply(in T factor, TPack row);

    static abstract TPack operator +(TPack first, TPack second);

    static abstract T Sum(TPack pack);
}

internal readonly struct Pack2(Vector128<double> all) : IPack<Pack2, Real>
{
    private readonly Vector128<double> all = all;

    public static int Width => 2;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack2 MultiplyAdd(in Real factor, Pack2 row, Pack2 sum) => AddKnown(factor.Value, row, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack2 AddKnown(double factor, Pack2 row, Pack2 sum) =>
        new(Vector128.MultiplyAddEstimate(Vector128.Create(factor), row.all, sum.all));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack2 AddProducts(Pack2 first, Pack2 second, Pack2 sum) =>
        new(Vector128.MultiplyAddEstimate(first.all, second.all, sum.all));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack2 Multiply(in Real factor, Pack2 row) => new(row.all * factor.Value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack2 operator +(Pack2 first, Pack2 second) => new(first.all + second.all);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real Sum(Pack2 pack) => new(Vector128.Sum(pack.all));
}

internal readonly struct Pack4(Vector256<double> all) : IPack<Pack4, Real>
{
    private readonly Vector256<double> all = all;

    public static int Width => 4;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4 MultiplyAdd(in Real factor, Pack4 row, Pack4 sum) => AddKnown(factor.Value, row, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4 AddKnown(double factor, Pack4 row, Pack4 sum) =>
        new(Vector256.MultiplyAddEstimate(Vector256.Create(factor), row.all, sum.all));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4 AddProducts(Pack4 first, Pack4 second, Pack4 sum) =>
        new(Vector256.MultiplyAddEstimate(first.all, second.all, sum.all));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4 Multiply(in Real factor, Pack4 row) => new(row.all * factor.Value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4 operator +(Pack4 first, Pack4 second) => new(first.all + second.all);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real Sum(Pack4 pack) => new(Vector128.Sum(pack.all.GetLower() + pack.all.GetUpper()));
}

internal readonly struct Pack8(Vector512<double> all) : IPack<Pack8, Real>
{
    private readonly Vector512<double> all = all;

    public static int Width => 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack8 MultiplyAdd(in Real factor, Pack8 row, Pack8 sum) => AddKnown(factor.Value, row, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack8 AddKnown(double factor, Pack8 row, Pack8 sum) =>
        new(Vector512.MultiplyAddEstimate(Vector512.Create(factor), row.all, sum.all));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack8 AddProducts(Pack8 first, Pack8 second, Pack8 sum) =>
        new(Vector512.MultiplyAddEstimate(first.all, second.all, sum.all));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack8 Multiply(in Real factor, Pack8 row) => new(row.all * factor.Value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack8 operator +(Pack8 first, Pack8 second) => new(first.all + second.all);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real Sum(Pack8 pack) => new(Vector512.Sum(pack.all));
}

/// <summary>Two registers as one, where none is wider. They share each factor and each turn of a loop.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct Pack4Twice(Vector256<double> a, Vector256<double> b) : IPack<Pack4Twice, Real>
{
    private readonly Vector256<double> a = a;
    private readonly Vector256<double> b = b;

    public static int Width => 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Twice MultiplyAdd(in Real factor, Pack4Twice row, Pack4Twice sum) => AddKnown(factor.Value, row, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Twice AddKnown(double factor, Pack4Twice row, Pack4Twice sum)
    {
        var wide = Vector256.Create(factor);
        return new(Vector256.MultiplyAddEstimate(wide, row.a, sum.a), Vector256.MultiplyAddEstimate(wide, row.b, sum.b));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Twice AddProducts(Pack4Twice first, Pack4Twice second, Pack4Twice sum) =>
        new(Vector256.MultiplyAddEstimate(first.a, second.a, sum.a), Vector256.MultiplyAddEstimate(first.b, second.b, sum.b));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Twice Multiply(in Real factor, Pack4Twice row) => new(row.a * factor.Value, row.b * factor.Value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Twice operator +(Pack4Twice first, Pack4Twice second) => new(first.a + second.a, first.b + second.b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real Sum(Pack4Twice pack) => Pack4.Sum(new(pack.a + pack.b));
}

/// <summary>Three registers as one.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct Pack4Thrice(Vector256<double> a, Vector256<double> b, Vector256<double> c) : IPack<Pack4Thrice, Real>
{
    private readonly Vector256<double> a = a;
    private readonly Vector256<double> b = b;
    private readonly Vector256<double> c = c;

    public static int Width => 12;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Thrice MultiplyAdd(in Real factor, Pack4Thrice row, Pack4Thrice sum) => AddKnown(factor.Value, row, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Thrice AddKnown(double factor, Pack4Thrice row, Pack4Thrice sum)
    {
        var wide = Vector256.Create(factor);
        return new(
            Vector256.MultiplyAddEstimate(wide, row.a, sum.a),
            Vector256.MultiplyAddEstimate(wide, row.b, sum.b),
            Vector256.MultiplyAddEstimate(wide, row.c, sum.c)
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Thrice AddProducts(Pack4Thrice first, Pack4Thrice second, Pack4Thrice sum) =>
        new(
            Vector256.MultiplyAddEstimate(first.a, second.a, sum.a),
            Vector256.MultiplyAddEstimate(first.b, second.b, sum.b),
            Vector256.MultiplyAddEstimate(first.c, second.c, sum.c)
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Thrice Multiply(in Real factor, Pack4Thrice row) =>
        new(row.a * factor.Value, row.b * factor.Value, row.c * factor.Value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack4Thrice operator +(Pack4Thrice first, Pack4Thrice second) =>
        new(first.a + second.a, first.b + second.b, first.c + second.c);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real Sum(Pack4Thrice pack) => Pack4.Sum(new(pack.a + pack.b + pack.c));
}
