using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The sine and cosine together, to within two units in the last place. A step of a pendulum or a vehicle mostly waits for these,
/// and the runtime's own call into the C library takes twice as long.
/// </summary>
internal static class Angles
{
    // Beyond this the three parts of π/2 below no longer hold enough digits.
    private const double Largest = 1e9;
    private const double QuarterTurnHigh = Math.PI / 2;
    private const double QuarterTurnMiddle = 6.123233995736766e-17;
    private const double QuarterTurnLow = -1.4973849048591698e-33;

    // Adding this rounds a number to a whole one, which then stands in the lowest bits.
    private const double Rounder = 3L << 51;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (double Sin, double Cos) SinCos(double angle)
    {
        if (
            !(Math.Abs(angle) < Largest)
            || !(System.Runtime.Intrinsics.X86.Fma.IsSupported || System.Runtime.Intrinsics.Arm.AdvSimd.Arm64.IsSupported)
        )
            return Math.SinCos(angle);
        double rounded = Fused(angle, 2 / Math.PI, Rounder),
            quarters = Rounder - rounded,
            x = Fused(quarters, QuarterTurnLow, Fused(quarters, QuarterTurnMiddle, Fused(quarters, QuarterTurnHigh, angle))),
            square = x * x,
            fourth = square * square,
            eighth = fourth * fourth;

        // Taylor's series on |x| ≤ π/4, summed in pairs so that few terms wait for each other (Estrin).
        double sine = Fused(
                x * square,
                Fused(
                    eighth,
                    Fused(
                        fourth,
                        Fused(square, 1.0 / 355687428096000, -1.0 / 1307674368000),
                        Fused(square, 1.0 / 6227020800, -1.0 / 39916800)
                    ),
                    Fused(fourth, Fused(square, 1.0 / 362880, -1.0 / 5040), Fused(square, 1.0 / 120, -1.0 / 6))
                ),
                x
            ),
            cosine = Fused(
                square,
                Fused(
                    eighth,
                    Fused(fourth, Fused(square, 1.0 / 20922789888000, -1.0 / 87178291200), Fused(square, 1.0 / 479001600, -1.0 / 3628800)),
                    Fused(fourth, Fused(square, 1.0 / 40320, -1.0 / 720), Fused(square, 1.0 / 24, -1.0 / 2))
                ),
                1
            );
        return (BitConverter.DoubleToInt64Bits(rounded) & 3) switch
        {
            0 => (sine, cosine),
            1 => (cosine, -sine),
            2 => (-sine, -cosine),
            _ => (-cosine, sine),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Fused(double a, double b, double c) => Math.FusedMultiplyAdd(a, b, c);
}
