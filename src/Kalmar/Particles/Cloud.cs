using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>An open window: each particle's integral, and the variance of the noise in it that was not drawn.</summary>
internal sealed record CloudWindow(double[] Sums, double[] Variances)
{
    public int Sensor { get; set; }

    public double Elapsed { get; set; }
}

/// <summary>Weighted particles. Each column is padded to whole blocks with particles of no weight, and the weights add up to 1.</summary>
internal sealed class Cloud
{
    // A point of a distribution is found in a histogram of so many bins, and again within its bin.
    private const int Bins = 1024;

    // By Chebyshev's inequality, the 2.5% and 97.5% points lie within this many sds.
    private const double Reach = 6.5;

    private readonly Stack<CloudWindow> closed = [];
    private readonly double[] spare;

    public Cloud(int states, int count)
    {
        (Count, Blocks) = (count, (count + Lanes.Count - 1) / Lanes.Count);
        (States, Weights, spare, Parents) = (
            [.. Enumerable.Range(0, states).Select(_ => NewColumn())],
            NewColumn(),
            NewColumn(),
            new int[Blocks * Lanes.Count]
        );
        Level();
    }

    public int Count { get; }

    public int Blocks { get; }

    public double[][] States { get; }

    public double[] Weights { get; }

    /// <summary>Oldest first.</summary>
    public List<CloudWindow> Windows { get; } = [];

    /// <summary>By particle, the one that it was copied from at the last resampling.</summary>
    public int[] Parents { get; }

    public double[] NewColumn() => new double[Blocks * Lanes.Count];

    public void Level()
    {
        Array.Clear(Weights);
        Weights.AsSpan(0, Count).Fill(1.0 / Count);
    }

    public CloudWindow Open(int sensor, double elapsed = 0)
    {
        CloudWindow window = closed.Count > 0 ? closed.Pop() : new(NewColumn(), NewColumn());
        (window.Sensor, window.Elapsed) = (sensor, elapsed);
        Array.Clear(window.Sums);
        Array.Clear(window.Variances);
        Windows.Add(window);
        return window;
    }

    public void Close(int window)
    {
        closed.Push(Windows[window]);
        Windows.RemoveAt(window);
    }

    /// <summary>Makes the weights add up to 1. Gives what they added up to, and how many equal particles they are worth.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Total, double Effective) Normalise()
    {
        (double total, double squares) = (0, 0);
        foreach (double weight in Weights)
            total += weight;
        foreach (ref double weight in Weights.AsSpan())
        {
            weight /= total;
            squares += weight * weight;
        }

        return (total, 1 / squares);
    }

    /// <summary>
    /// Becomes equal copies of a cloud's particles, which may be its own, taken at even steps through their summed weights from one random
    /// offset: systematic resampling (Kitagawa, 1996).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Resample(Cloud source, double offset)
    {
        int last = Array.FindLastIndex(source.Weights, weight => weight > 0);
        double reached = source.Weights[0];
        for (int i = 0, parent = 0; i < Parents.Length; i++)
        {
            while (reached < (i + offset) / Count && parent < last)
                reached += source.Weights[++parent];
            Parents[i] = parent;
        }

        while (source != this && Windows.Count > 0)
            Close(0);
        for (int window = 0; window < source.Windows.Count; window++)
        {
            CloudWindow from = source.Windows[window],
                to = source == this ? from : Open(from.Sensor, from.Elapsed);
            Copy(from.Sums, to.Sums);
            Copy(from.Variances, to.Variances);
        }

        for (int state = 0; state < States.Length; state++)
            Copy(source.States[state], States[state]);
        Level();
    }

    /// <summary>The weighted mean and sd of a column. Both are NaN if a particle with weight has no value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Mean, double Sd) Moments(double[] values)
    {
        double origin = values[Array.FindIndex(Weights, weight => weight > 0)],
            sum = 0,
            squares = 0;
        for (int i = 0; i < Count; i++)
            sum += Weights[i] > 0 ? Weights[i] * (values[i] - origin) : 0;
        for (int i = 0; i < Count; i++)
            squares += Weights[i] > 0 ? Weights[i] * (values[i] - origin - sum) * (values[i] - origin - sum) : 0;
        return double.IsFinite(squares) ? (origin + sum, Math.Sqrt(squares)) : (double.NaN, double.NaN);
    }

    /// <summary>The value of a particle that has this share of the weight below it, to within 10⁻⁵ sd.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Quantile(double[] values, double share, double mean, double sd)
    {
        Span<double> weights = stackalloc double[Bins],
            members = stackalloc double[Bins];
        (double low, double width, double found) = (mean - Reach * sd, 2 * Reach * sd / Bins, mean);
        for (int pass = 0; pass < 2 && width > 0; pass++)
        {
            weights.Clear();
            (double below, double scale) = (0, 1 / width);
            for (int i = 0; i < Count; i++)
            {
                double place = (values[i] - low) * scale;
                below += place < 0 ? Weights[i] : 0;
                if (place >= 0 && place < Bins && Weights[i] > 0)
                    (weights[(int)place], members[(int)place]) = (weights[(int)place] + Weights[i], values[i]);
            }

            int bin = 0;
            while (bin < Bins - 1 && (below += weights[bin]) < share)
                bin++;
            (low, width, found) = (low + bin * width, width / Bins, weights[bin] > 0 ? members[bin] : found);
        }

        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Copy(double[] from, double[] to)
    {
        for (int i = 0; i < spare.Length; i++)
            spare[i] = from[Parents[i]];
        spare.CopyTo(to, 0);
    }
}
