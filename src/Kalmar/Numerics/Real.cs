using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>A double, as a type argument for the generic engine.</summary>
internal readonly struct Real(double value) : IScalar<Real>
{
    /// <summary>The spacing of doubles at 1.</summary>
    public const double Epsilon = 1.0 / (1L << 52);

    public static int Lanes => 1;

    public double Value { get; } = value;

    public static Real From(double value) => new(value);

    public static Real Chain(Real x, double value, double slope) => new(value);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Real MultiplyAdd(Real a, Real b, Real c) => new(double.MultiplyAddEstimate(a.Value, b.Value, c.Value));

    public static Real operator +(Real a, Real b) => new(a.Value + b.Value);

    public static Real operator -(Real a, Real b) => new(a.Value - b.Value);

    public static Real operator -(Real a) => new(-a.Value);

    public static Real operator *(Real a, Real b) => new(a.Value * b.Value);

    public static Real operator *(Real a, double b) => new(a.Value * b);

    public static Real operator /(Real a, Real b) => new(a.Value / b.Value);
}
