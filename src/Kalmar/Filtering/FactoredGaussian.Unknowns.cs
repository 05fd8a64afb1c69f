using System.Runtime.CompilerServices;

namespace Kalmar;

// The flat prior, exactly. Whether a prediction still depends on an unknown start is a test for zero, and no fixed threshold
// suits every scaling. So each coefficient of U carries an estimate of its own rounding error, in the form of shadows.
//
// A shadow is a random sample of that error. It sits beside its coefficient in the row:
//
//     [mean, coefficient₀, shadow, shadow, coefficient₁, shadow, shadow, …, W]
//
// so whatever combines rows combines the shadows too, and they grow or cancel as real errors would. Each combination then adds
// a fresh sample of its own rounding, in Settle. A coefficient that is not well clear of its shadows is zero.
internal sealed partial class FactoredGaussian<T>
{
    /// <summary>How many cells of a row each unknown takes. Saved filters hold rows, so this is part of their format.</summary>
    public const int CellsPerUnknown = 1 + ShadowCount;

    // One sample may be near zero by chance; two seldom are.
    private const int ShadowCount = 2;

    // How many times its error a coefficient must be, to count as more than rounding.
    private const double Clearance = 128;

    // A variance beyond this is about to overflow.
    private const double Vague = 1e300;

    // An unknown has no scale, so one whose largest coefficient strays beyond these is rescaled, by a power of two.
    private const double SmallestScale = 1e-30;
    private const double LargestScale = 1e30;

    // Below this a coefficient's shadows have underflowed, and can no longer vouch for it.
    private const double Underflow = 1e-290;

    /// <summary>Counts operations, to give each its own rounding samples.</summary>
    public uint Operations { get; private set; }

    /// <summary>The relative error taken to enter at each operation.</summary>
    public double Roundoff { get; init; } = 4 * Real.Epsilon;

    /// <summary>A row's entry of U.</summary>
    public static ref T Unknown(Span<T> row, int index) => ref row[FirstCellOf(index)];

    public bool DependsOnUnknown(Span<T> row)
    {
        for (int u = 0; u < Unknowns; u++)
        {
            if (Unknown(row, u).Value != 0)
                return true;
        }

        return false;
    }

    /// <summary>Adds an unknown that no row uses yet, and gives its index.</summary>
    public int AddUnknown()
    {
        Reserve(Count, Width + CellsPerUnknown);
        for (int i = 0; i < Count; i++)
        {
            int first = i * stride + FirstColumn;
            Array.Copy(rows, first, rows, first + CellsPerUnknown, Columns);
            Array.Clear(rows, first, CellsPerUnknown);
        }

        return Unknowns++;
    }

    /// <summary>Forgets all about a row.</summary>
    public void MakeUnknown(int row)
    {
        int index = AddUnknown();
        this[row].Clear();
        Unknown(this[row], index) = T.From(1);
    }

    /// <summary>
    /// Makes unknown each of these rows that has spread beyond what a number can hold. That happens to a start which had all but
    /// died out before its first reading, and means that the readings say nothing about it.
    /// </summary>
    public void ForgetVague(int firstRow, int endRow)
    {
        for (int row = firstRow; row < endRow; row++)
        {
            if (!(Variance(this[row]).Value < Vague && double.IsFinite(this[row][0].Value)))
                MakeUnknown(row);
        }
    }

    /// <summary>Ends a combination: adds its rounding to the shadows, and zeroes the coefficients that are only rounding.</summary>
    /// <param name="row">The draft or the probe.</param>
    /// <param name="identity">Distinguishes it from the other rows of the same operation.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Settle(Span<T> row, int identity)
    {
        if (Unknowns > 0)
            SettleUnknowns(row, identity);
    }

    private void SettleUnknowns(Span<T> row, int identity)
    {
        for (int u = 0; u < Unknowns; u++)
        {
            Span<T> shadows = Shadows(row, u);
            double rounding = Roundoff * magnitudes[u],
                error = rounding;
            magnitudes[u] = 0;
            for (int s = 0; s < ShadowCount; s++)
            {
                shadows[s] = T.From(shadows[s].Value + rounding * RoundingSample(identity, FirstCellOf(u) + s));
                error = Math.Max(error, Math.Abs(shadows[s].Value));
            }

            double size = Math.Abs(Unknown(row, u).Value);
            if (size <= Clearance * error || size < Underflow)
                Cells(row, u).Clear();
        }
    }

    /// <summary>Spends a reading of the probe on one unknown: that unknown becomes whatever makes the reading come true.</summary>
    public void Pin(T innovation, T noise)
    {
        int pivot = 0;
        for (int u = 1; u < Unknowns; u++)
            pivot = Math.Abs(Unknown(Probe, u).Value) > Math.Abs(Unknown(Probe, pivot).Value) ? u : pivot;
        AddColumn(noise);
        (Probe[0], Probe[^1]) = (-innovation, T.From(1));
        Operations++;

        Span<T> seen = Probe;
        T divisor = Unknown(seen, pivot);
        Span<T> gainShadows = stackalloc T[ShadowCount];
        for (int i = 0; i < Count; i++)
        {
            // x ← x − K·(probe + noise − reading), with K = U[:, pivot] / probe[pivot]
            Span<T> row = this[i];
            T gain = gains[i] = Unknown(row, pivot) / divisor;

            // K is a quotient of two coefficients, so it has an error too, which reaches every other: δ(a/b) = (δa − (a/b)·δb) / b
            for (int s = 0; s < ShadowCount; s++)
                gainShadows[s] = (Shadows(row, pivot)[s] - gain * Shadows(seen, pivot)[s]) / divisor;
            for (int u = 0; u < Unknowns; u++)
            {
                magnitudes[u] = Math.Abs(Unknown(row, u).Value) + Math.Abs(gain.Value * Unknown(seen, u).Value);
                for (int s = 0; s < ShadowCount; s++)
                    Shadows(row, u)[s] -= gainShadows[s] * Unknown(seen, u);
            }

            Spans.AddScaled<T>(row, -gain, seen);
            Settle(row, i);
        }

        SwapUnknowns(pivot, Unknowns - 1);
        Truncate(Count, Unknowns - 1, Columns);
    }

    private static int FirstCellOf(int unknown) => 1 + CellsPerUnknown * unknown;

    /// <summary>An unknown's coefficient in a row, with its shadows.</summary>
    private static Span<T> Cells(Span<T> row, int unknown) => row.Slice(FirstCellOf(unknown), CellsPerUnknown);

    private static Span<T> Shadows(Span<T> row, int unknown) => row.Slice(FirstCellOf(unknown) + 1, ShadowCount);

    /// <summary>A number from −1 to 1 that depends only on the operation, the row and the shadow, so that a resumed filter draws the same.</summary>
    private double RoundingSample(int row, int shadow) =>
        2 * RandomSource.Hash(((ulong)Operations << 32) + ((ulong)row << 16) + (ulong)shadow) - 1;

    /// <summary>Moves the unknowns that the leading rows use to the front, and keeps their coefficients from drifting out of range.</summary>
    private int GatherUnknowns(int leading)
    {
        int used = 0;
        for (int u = 0; u < Unknowns; u++)
        {
            double largest = 0;
            for (int i = 0; i < leading; i++)
                largest = Math.Max(largest, Math.Abs(Unknown(this[i], u).Value));
            if (largest == 0)
                continue;
            for (int i = 0; i < Count && largest is < SmallestScale or > LargestScale; i++)
            {
                foreach (ref T cell in Cells(this[i], u))
                    cell *= Math.ScaleB(1, -Math.ILogB(largest));
            }

            SwapUnknowns(u, used++);
        }

        return used;
    }

    private void SwapUnknowns(int first, int second)
    {
        for (int i = 0; i < Count && first != second; i++)
        {
            Span<T> one = Cells(this[i], first),
                other = Cells(this[i], second);
            for (int cell = 0; cell < CellsPerUnknown; cell++)
                (one[cell], other[cell]) = (other[cell], one[cell]);
        }
    }
}
