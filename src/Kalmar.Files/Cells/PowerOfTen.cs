using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Kalmar.Files;

/// <summary>The leading 128 bits of a power of ten, rounded up, for turning numbers into digits and back.</summary>
internal sealed class PowerOfTen
{
    private const int Least = -292;
    private static readonly PowerOfTen?[] Known = new PowerOfTen[617];

    private readonly ulong high;
    private readonly ulong low;

    private PowerOfTen(int exponent)
    {
        BigInteger ten = BigInteger.Pow(10, Math.Abs(exponent));
        Log2 = exponent >= 0 ? (int)ten.GetBitLength() - 1 : -(int)ten.GetBitLength();
        (BigInteger top, BigInteger bottom) = exponent >= 0 ? (ten << 127, BigInteger.One << Log2) : (BigInteger.One << (127 - Log2), ten);
        var bits = (UInt128)((top + bottom - 1) / bottom);
        (high, low) = ((ulong)(bits >> 64), (ulong)bits);
    }

    /// <summary>Its binary logarithm, rounded down.</summary>
    public int Log2 { get; }

    /// <summary>10 to a power from −292 to 324.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static PowerOfTen Of(int exponent) => Known[exponent - Least] ??= new(exponent);

    /// <summary>The product's top 64 bits, made odd if anything was cut off, so that later rounding and comparing are exact.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Times(ulong factor)
    {
        ulong middle = high * factor,
            rest = middle + Top(low, factor);
        return (Top(high, factor) + Unsafe.BitCast<bool, byte>(rest < middle)) | Unsafe.BitCast<bool, byte>(rest > 1);
    }

    // The general routine passes the other half through memory.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Top(ulong first, ulong second) =>
        Bmi2.X64.IsSupported ? Bmi2.X64.MultiplyNoFlags(first, second) : Math.BigMul(first, second, out _);
}
