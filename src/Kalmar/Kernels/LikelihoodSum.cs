using System.Numerics;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>Adds up −½·(log 2π + log s + e²/s), with one logarithm for hundreds of readings.</summary>
internal struct LikelihoodSum
{
    private const long Mantissa = (1L << 52) - 1;
    private const long One = 1023L << 52;

    // A product of this many mantissas, each below 2, cannot overflow.
    private const int Batch = 512;

    private double total;

    public int Readings { get; private set; }

    public readonly double LogLikelihood => Readings == 0 ? 0 : -0.5 * (total + Readings * Math.Log(Math.Tau));

    /// <summary>Takes innovations e and their variances s, which must be normal positive numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(ReadOnlySpan<double> innovations, ReadOnlySpan<double> variances)
    {
        int width = Vector<double>.Count;
        for (int first = 0; first < variances.Length; first += Batch)
        {
            int i = first,
                end = Math.Min(first + Batch, variances.Length);
            Vector<double> squares = Vector<double>.Zero,
                mantissas = Vector<double>.One;
            Vector<long> exponents = Vector<long>.Zero;
            for (; i + width <= end; i += width)
            {
                Vector<double> error = new(innovations[i..]),
                    variance = new(variances[i..]);
                Vector<long> bits = Vector.AsVectorInt64(variance);
                squares += error * error / variance;
                exponents += bits >>> 52;
                mantissas *= Vector.AsVectorDouble((bits & new Vector<long>(Mantissa)) | new Vector<long>(One));
            }

            double sum = Vector.Sum(squares),
                product = 1;
            long exponent = Vector.Sum(exponents);
            for (int lane = 0; lane < width; lane++)
                product *= mantissas[lane];
            for (; i < end; i++)
            {
                long bits = BitConverter.DoubleToInt64Bits(variances[i]);
                sum += innovations[i] * innovations[i] / variances[i];
                exponent += bits >>> 52;
                product *= BitConverter.Int64BitsToDouble((bits & Mantissa) | One);
            }

            total += sum + Math.Log(product) + (exponent - 1023L * (end - first)) * Math.Log(2);
        }

        Readings += variances.Length;
    }
}
