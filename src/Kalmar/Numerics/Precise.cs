using System.Numerics;

namespace Kalmar;

/// <summary>
/// A number, mantissa·2^exponent, with as many bits as are asked for. It is hundreds of times slower than a double, and serves the
/// few small problems whose terms cancel beyond a double's digits. A result keeps the bits of its better operand.
/// </summary>
internal readonly struct Precise
{
    private const int DoubleBits = 53;

    private readonly BigInteger mantissa;
    private readonly long exponent;
    private readonly int bits;

    private Precise(BigInteger mantissa, long exponent, int bits)
    {
        int excess = (int)Math.Max(0, mantissa.GetBitLength() - bits);
        (this.mantissa, this.exponent, this.bits) = (mantissa >> excess, exponent + excess, bits);
    }

    public bool IsZero => mantissa.IsZero;

    /// <summary>About log₂ of its size.</summary>
    public long Octave => IsZero ? int.MinValue : exponent + mantissa.GetBitLength();

    /// <summary>A finite double, exactly.</summary>
    public static Precise From(double value, int bits)
    {
        int exponent = value == 0 ? 0 : Math.ILogB(value) - DoubleBits;
        return new(new BigInteger(Math.ScaleB(value, -exponent)), exponent, bits);
    }

    public static Precise operator -(Precise a) => new(-a.mantissa, a.exponent, a.bits);

    public static Precise operator +(Precise a, Precise b)
    {
        int bits = Math.Max(a.bits, b.bits);
        if (b.IsZero || (!a.IsZero && a.Octave - b.Octave > bits))
            return a;
        if (a.IsZero || b.Octave - a.Octave > bits)
            return b;
        long exponent = Math.Min(a.exponent, b.exponent);
        return new((a.mantissa << (int)(a.exponent - exponent)) + (b.mantissa << (int)(b.exponent - exponent)), exponent, bits);
    }

    public static Precise operator -(Precise a, Precise b) => a + -b;

    public static Precise operator *(Precise a, Precise b) =>
        new(a.mantissa * b.mantissa, a.exponent + b.exponent, Math.Max(a.bits, b.bits));

    public static Precise operator *(Precise a, double b) => a.IsZero ? a : a * From(b, a.bits);

    public static Precise operator /(Precise a, Precise b)
    {
        int bits = Math.Max(a.bits, b.bits);
        return new((a.mantissa << (2 * bits)) / b.mantissa, a.exponent - 2 * bits - b.exponent, bits);
    }

    public static Precise operator /(Precise a, double b) => a.IsZero ? a : a / From(b, a.bits);

    /// <summary>This number times 2^power.</summary>
    public Precise Shifted(int power) => new(mantissa, exponent + power, bits);

    /// <summary>The nearest double, which is zero or infinite beyond their range.</summary>
    public double ToDouble()
    {
        const int LongBits = 62;
        int excess = (int)Math.Max(0, mantissa.GetBitLength() - LongBits);
        return Math.ScaleB((long)(mantissa >> excess), (int)Math.Clamp(exponent + excess, short.MinValue, short.MaxValue));
    }
}
