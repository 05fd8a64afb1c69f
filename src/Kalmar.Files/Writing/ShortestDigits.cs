using System.Buffers.Binary;
using System.Buffers.Text;
using System.Runtime.CompilerServices;

namespace Kalmar.Files;

/// <summary>
/// Writes a double with the fewest digits that read back the same, by Giulietti's Schubfach method (2020). The runtime's
/// formatter gives the same digits, but took most of the time of writing a table.
/// </summary>
internal static class ShortestDigits
{
    public const int Longest = 32;

    /// <summary>Writes a finite number and gives its length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Write(double value, Span<byte> target)
    {
        long bits = BitConverter.DoubleToInt64Bits(value),
            fraction = bits & ((1L << 52) - 1);
        int biased = (int)(bits >> 52) & 0x7FF,
            at = 0;

        // Below a power of two the neighbours are unevenly spaced, which is not worth a case of its own.
        if (fraction == 0 || biased == 0)
            return (value + 0.0).TryFormat(target, out at, default, System.Globalization.CultureInfo.InvariantCulture) ? at : 0;
        (ulong digits, int exponent) = Shortest((ulong)fraction | 1UL << 52, biased - 1075);
        if (bits < 0)
            target[at++] = (byte)'-';

        // There are 16 or 17 digits. They go straight to their place, after "0.00" or one byte along to leave room for the point.
        int length = digits >= 10_000_000_000_000_000 ? 17 : 16,
            point = length + exponent;
        bool isScientific = point is < -3 or > 17;
        int whole = isScientific ? 1 : point,
            first = at + (whole > 0 ? 1 : 2 - whole),
            end = first + length;
        "0.000000"u8.CopyTo(target[at..]);
        target[first] = (byte)('0' + digits / 10_000_000_000_000_000);
        WriteEight(target[(end - 16)..], (uint)(digits / 100_000_000 % 100_000_000));
        WriteEight(target[(end - 8)..], (uint)(digits % 100_000_000));
        for (int i = 0; i < whole; i++)
            target[at + i] = i < length ? target[first + i] : (byte)'0';
        if (whole > 0)
            target[at + whole] = (byte)'.';
        while (end > at + whole + 1 && target[end - 1] == '0')
            end--;
        end = whole > 0 && end <= at + whole + 1 ? at + whole : end;
        if (!isScientific)
            return end;
        (target[end], target[end + 1]) = ((byte)'E', (byte)(point > 0 ? '+' : '-'));
        Utf8Formatter.TryFormat(Math.Abs(point - 1), target[(end + 2)..], out length, new('D', 2));
        return end + 2 + length;
    }

    /// <summary>Splits a number into halves, quarters and digits side by side in one register, dividing by multiplication.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void WriteEight(Span<byte> target, uint number)
    {
        ulong halves = number / 10_000 | (ulong)(number % 10_000) << 32,
            hundreds = (halves * 10_486 >> 20) & 0x0000007F_0000007F;
        ulong pairs = hundreds | (halves - 100 * hundreds) << 16,
            tens = (pairs * 103 >> 10) & 0x000F_000F_000F_000F;
        BinaryPrimitives.WriteUInt64LittleEndian(target, tens | (pairs - 10 * tens) << 8 | 0x30303030_30303030);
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

        // So at most one multiple of ten lies among them, and at least one of the two nearest whole numbers.
        ulong below = middle / 4,
            tens = below / 10 * 10;
        if (lowest <= 4 * tens || 4 * (tens + 10) <= highest)
            return (lowest <= 4 * tens ? tens : tens + 10, exponent);
        bool isNearerAbove = middle > 4 * below + 2 || (middle == 4 * below + 2 && below % 2 == 1);
        return (lowest > 4 * below || (isNearerAbove && 4 * (below + 1) <= highest) ? below + 1 : below, exponent);
    }
}
