namespace Kalmar;

// The flat prior, exactly. Whether a prediction still depends on an unknown start is a test for zero, and no fixed threshold
// suits every scaling. So each unknown's coefficient is followed by two shadows: samples of its rounding error that go through
// the same arithmetic. A coefficient that is not well clear of its shadows is zero.
internal sealed partial class FactoredGaussian<T>
{
    public const int Copies = 3;
    private const double Clearance = 128;
    private const double Vague = 1e300;

    // Below this a coefficient's shadows have underflowed, and can no longer vouch for it.
    private const double Underflow = 1e-290;

    /// <summary>Counts operations, to give each its own rounding samples.</summary>
    public uint Operations { get; private set; }

    /// <summary>The relative error taken to enter at each operation.</summary>
    public double Roundoff { get; init; } = 4 * Real.Epsilon;

    /// <summary>A row's entry of U.</summary>
    public static ref T Unknown(Span<T> row, int index) => ref row[1 + Copies * index];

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
        Reserve(Count, Width + Copies);
        for (int i = 0; i < Count; i++)
        {
            Array.Copy(rows[i], FirstColumn, rows[i], FirstColumn + Copies, Columns);
            Array.Clear(rows[i], FirstColumn, Copies);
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
    public void Settle(Span<T> row, int identity)
    {
        for (int u = 0; u < Unknowns; u++)
        {
            Span<T> copies = row.Slice(1 + Copies * u, Copies);
            double rounding = Roundoff * magnitudes[u],
                error = rounding;
            magnitudes[u] = 0;
            for (int shadow = 1; shadow < Copies; shadow++)
            {
                ulong key = ((ulong)Operations << 32) + ((ulong)identity << 16) + (ulong)(Copies * u + shadow);
                copies[shadow] = T.From(copies[shadow].Value + rounding * (2 * RandomSource.Hash(key) - 1));
                error = Math.Max(error, Math.Abs(copies[shadow].Value));
            }

            if (Math.Abs(copies[0].Value) <= Clearance * error || Math.Abs(copies[0].Value) < Underflow)
                copies.Clear();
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

        int at = 1 + Copies * pivot;
        Span<T> seen = Probe;
        for (int i = 0; i < Count; i++)
        {
            // x ← x − K·(probe + noise − reading), with K = U[:, pivot] / probe[pivot]
            Span<T> row = this[i];
            T gain = gains[i] = row[at] / seen[at];
            T firstError = (row[at + 1] - gain * seen[at + 1]) / seen[at],
                secondError = (row[at + 2] - gain * seen[at + 2]) / seen[at];
            for (int u = 0; u < Unknowns; u++)
            {
                int entry = 1 + Copies * u;
                magnitudes[u] = Math.Abs(row[entry].Value) + Math.Abs(gain.Value * seen[entry].Value);
                row[entry + 1] -= firstError * seen[entry];
                row[entry + 2] -= secondError * seen[entry];
            }

            Spans.AddScaled<T>(row, -gain, seen);
            Settle(row, i);
        }

        SwapUnknowns(pivot, Unknowns - 1);
        Truncate(Count, Unknowns - 1, Columns);
    }

    /// <summary>Moves the unknowns that the leading rows use to the front, and keeps their coefficients from drifting out of range.</summary>
    private int GatherUnknowns(int leading)
    {
        int used = 0;
        for (int u = 0; u < Unknowns; u++)
        {
            double largest = 0;
            for (int i = 0; i < leading; i++)
                largest = Math.Max(largest, Math.Abs(Unknown(rows[i], u).Value));
            if (largest == 0)
                continue;
            for (int i = 0; i < Count && largest is < 1e-30 or > 1e30; i++)
            {
                foreach (ref T copy in rows[i].AsSpan(1 + Copies * u, Copies))
                    copy *= Math.ScaleB(1, -Math.ILogB(largest));
            }

            SwapUnknowns(u, used++);
        }

        return used;
    }

    private void SwapUnknowns(int first, int second)
    {
        for (int i = 0; i < Count && first != second; i++)
        {
            for (int copy = 1; copy <= Copies; copy++)
                (rows[i][Copies * first + copy], rows[i][Copies * second + copy]) = (
                    rows[i][Copies * second + copy],
                    rows[i][Copies * first + copy]
                );
        }
    }
}
