using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>A value and its derivatives in up to seven parameters, which together fill one 512-bit register.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct Dual(Vector512<double> all) : IScalar<Dual>
{
    public const int Partials = 7;

    /// <summary>The value, then the derivatives.</summary>
    public readonly Vector512<double> All = all;

    public static int Lanes => Partials + 1;

    public double Value
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => All.ToScalar();
    }

    /// <summary>The derivatives, with zero in the value's place.</summary>
    public Vector512<double> Slopes
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => All & Vector512.Create(0, -1, -1, -1, -1, -1, -1, -1).AsDouble();
    }

    /// <summary>A parameter that is itself the variable of one derivative.</summary>
    public static Dual Variable(double value, int partial) => new(Vector512.CreateScalar(value).WithElement(partial + 1, 1.0));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual From(double value) => new(Vector512.CreateScalar(value));

    // A derivative that is zero stays zero under an infinite slope, as in sqrt of a constant 0.
    public static Dual Chain(Dual x, double value, double slope) =>
        new(Vector512.AndNot(x.All * slope, Vector512.Equals(x.All, Vector512<double>.Zero)).WithElement(0, value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual MultiplyAdd(Dual a, Dual b, Dual c) =>
        new(
            Vector512.MultiplyAddEstimate(
                Vector512.Create(a.Value),
                b.All,
                Vector512.MultiplyAddEstimate(a.Slopes, Vector512.Create(b.Value), c.All)
            )
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual operator +(Dual a, Dual b) => new(a.All + b.All);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual operator -(Dual a, Dual b) => new(a.All - b.All);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual operator -(Dual a) => new(-a.All);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual operator *(Dual a, Dual b) =>
        new(Vector512.MultiplyAddEstimate(Vector512.Create(a.Value), b.All, a.Slopes * b.Value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual operator *(Dual a, double b) => new(a.All * b);

    // (a/b)′ = (a′ − (a/b)·b′)/b
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Dual operator /(Dual a, Dual b) => new((a.All - b.Slopes * (a.Value / b.Value)) / b.Value);

    public double Partial(int index) => All[index + 1];
}
