using System.Buffers.Text;
using System.Globalization;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar.Files;

/// <summary>
/// Writes a double with the fewest digits that read back the same, by Giulietti's Schubfach method (2020). The runtime's
/// formatter gives the same digits, several times more slowly. Digits are as good as random, so choices are sums, not branches.
/// </summary>
internal static class ShortestDigits
{
    /// <summary>How much room a number needs. Whole vectors are written, so that is more than its length.</summary>
    public const int Room = 40;

    private const int MostDigits = 17;
    private const ulong EightDigits = 100_000_000;
    private const ulong SixteenDigits = EightDigits * EightDigits;

    /// <summary>Writes a finite number and gives its length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Write(double value, Span<byte> target)
    {
        long bits = BitConverter.DoubleToInt64Bits(value),
            fraction = bits & ((1L << 52) - 1);
        int biased = (int)(bits >> 52) & 0x7FF,
            sign = (int)(bits >>> 63);

        // Below a power of two the neighbours are unevenly spaced, which is not worth a case of its own.
        if (fraction == 0 || biased == 0)
            return ByTheRuntime(value, target);
        (ulong digits, int exponent) = Shortest((ulong)fraction | 1UL << 52, biased - 1075);
        target[0] = (byte)'-';
        Span<byte> text = target.Slice(sign, Room - 1);

        // There are 16 or 17 digits. A zero at the end makes 17 of them: a leading one, and a vector of the rest.
        ulong isShort = One(digits < SixteenDigits);
        digits *= 1 + 9 * isShort;
        ulong upper = digits / EightDigits;
        uint leading = (uint)upper / (uint)EightDigits;
        Vector128<byte> rest = Vector128
            .Create(Split((uint)upper - leading * (uint)EightDigits), Split((uint)(digits - upper * EightDigits)))
            .AsByte();
        int significant = 1 + BitOperations.Log2(Vector128.GreaterThan(rest.AsSByte(), default).ExtractMostSignificantBits() << 1),
            point = MostDigits - (int)isShort + exponent;
        (rest, leading) = (rest | Vector128.Create((byte)'0'), leading + '0');

        if (point is >= -3 and <= 0)
        {
            "0.000000"u8.CopyTo(text);
            text[2 - point] = (byte)leading;
            rest.CopyTo(text[(3 - point)..]);
            return sign + 2 - point + significant;
        }

        // The digits after the point are written a second time, one place along.
        bool isScientific = point is < 0 or > MostDigits;
        int whole = isScientific ? 1 : point,
            length = sign + (significant > whole ? significant + 1 : whole);
        text[0] = (byte)leading;
        rest.CopyTo(text[1..]);
        text[whole] = (byte)'.';
        Vector128.ShuffleNative(rest, Vector128<byte>.Indices + Vector128.Create((byte)(whole - 1))).CopyTo(text[(whole + 1)..]);
        return isScientific ? length + WriteExponent(point - 1, target[length..]) : length;
    }

    private static int ByTheRuntime(double value, Span<byte> target) =>
        (value + 0.0).TryFormat(target, out int length, default, CultureInfo.InvariantCulture) ? length : 0;

    private static int WriteExponent(int exponent, Span<byte> target)
    {
        (target[0], target[1]) = ((byte)'E', (byte)(exponent >= 0 ? '+' : '-'));
        Utf8Formatter.TryFormat(Math.Abs(exponent), target[2..], out int length, new('D', 2));
        return 2 + length;
    }

    /// <summary>Eight digits, a byte each. It splits into halves, quarters and digits side by side in one register, dividing by multiplication.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Split(uint number)
    {
        uint upper = number / 10_000;
        ulong halves = upper | (ulong)(number - upper * 10_000) << 32,
            hundreds = (halves * 10_486 >> 20) & 0x0000007F_0000007F;
        ulong pairs = hundreds | (halves - 100 * hundreds) << 16,
            tens = (pairs * 103 >> 10) & 0x000F_000F_000F_000F;
        return tens | (pairs - 10 * tens) << 8;
    }

    /// <summary>The decimal digits·10^exponent for significand·2^power.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (ulong Digits, int Exponent) Shortest(ulong significand, int power)
    {
        // In units of 10^exponent, the numbers that round to this double span between 1 and 10. All are kept in quarters.
        int exponent = (int)(power * 661_971_961_083L >> 41);
        var scale = PowerOfTen.Of(-exponent);
        int shift = power + scale.Log2 + 1;
        ulong isOpen = significand & 1,
            middle = scale.Times(4 * significand << shift);
        ulong lowest = scale.Times((4 * significand - 2) << shift) + isOpen,
            highest = scale.Times((4 * significand + 2) << shift) - isOpen;

        // So at most one multiple of ten lies among them, and at least one of the two nearest whole numbers. A tie goes to the even one.
        ulong below = middle / 4,
            tens = highest / 40 * 10,
            isNearerAbove = One(middle + (below & 1) > 4 * below + 2),
            nearest = below + (One(lowest > 4 * below) | (isNearerAbove & One(4 * (below + 1) <= highest)));
        return (nearest + One(lowest <= 4 * tens) * (tens - nearest), exponent);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong One(bool holds) => Unsafe.BitCast<bool, byte>(holds);
}
