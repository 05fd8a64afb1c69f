using System.Numerics;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// The exact transition over any step: a Taylor polynomial over a short one, then doubling. It never forms A⁻¹ or e^(−AΔ), so
/// integrators, stiff plants and long gaps are all ordinary. Costs about 40·n³ to load and 3·n³ for each doubling. Where
/// a doubling cancels too many digits, <see cref="PreciseDiscretizer{T}"/> takes over.
/// </summary>
internal sealed class Discretizer<T>
    where T : unmanaged, IScalar<T>
{
    private const int MostTerms = 64;
    private const double LongestUnit = 1L << 40;

    // Beyond this many of the fastest time constants, rounding alone could make an undamped mode decay.
    private const double LongestWait = 2e14;

    // A doubling has lost too much if an entry is this many times smaller than its terms, and the error to expect is above the second.
    private const double DeepCancellation = 1e3;
    private const double MostError = 1e-7;

    private readonly int size;
    private readonly int stride;
    private readonly int[] rampInputs;
    private readonly T[] work;
    private readonly T[] growth;
    private readonly T[] product;
    private readonly double[] sums;
    private readonly T[] rates;
    private PreciseDiscretizer<T>? precise;
    private bool hasLostDigits;
    private T[] terms = [];
    private int termCount;
    private double unit;

    /// <param name="layout">The shape of the results.</param>
    /// <param name="rampInputs">For each slope among the drives, the input it belongs to.</param>
    public Discretizer(TransitionLayout layout, int[] rampInputs)
    {
        (Layout, size, stride, this.rampInputs) = (layout, layout.Size, layout.Stride, rampInputs);
        (work, product, growth) = (new T[layout.Length], new T[size * stride], new T[size]);
        rates = new T[layout.Length];
        sums = new double[Math.Max(layout.Length * T.Lanes, 3 * size)];
    }

    public TransitionLayout Layout { get; }

    /// <summary>An upper bound on the size of A's eigenvalues.</summary>
    public double Rate { get; private set; }

    private int Inputs => Layout.Drives - rampInputs.Length;

    /// <summary>Takes A and B column by column, B followed by the constant term, and the noise's intensity matrix.</summary>
    public void Load(ReadOnlySpan<T> columns, ReadOnlySpan<T> drives, ReadOnlySpan<T> noise)
    {
        Rate = RateBound(columns);
        if (!double.IsFinite(Rate) || !Spans.AreFinite(drives) || !Spans.AreFinite(noise))
            throw new NoAnswerException("the model's coefficients overflow. Rescale its states or its unit of time.");
        FirstTerm(rates, columns, drives, noise);
        unit = Rate * LongestUnit < 0.25 ? LongestUnit : Math.ScaleB(1, -Math.ILogB(Rate) - 3);

        // Powers of a long unit can overflow along a chain of integrators, though the step that is asked for would not.
        while (!Expand(columns) && unit > 1e-250)
            unit /= 1024;
    }

    /// <summary>Writes the transition over a step.</summary>
    /// <param name="step">The step.</param>
    /// <param name="result">The block to fill.</param>
    /// <param name="peaks">If not empty, raised to each entry's largest size over the shorter steps on the way.</param>
    /// <exception cref="NoAnswerException">It overflows.</exception>
    public void Compute(double step, Span<T> result, Span<double> peaks = default)
    {
        if (size == 0)
            return;
        double part = step;
        hasLostDigits = false;
        while (part > unit && double.IsFinite(part))
            part /= 2;
        Spans.Horner(terms.AsSpan().Raw(), termCount, part / unit, result.Raw());
        for (int i = 0; i < size; i++)
        {
            growth[i] = result[i * stride + i];
            result[i * stride + i] = growth[i] + T.From(1);
        }

        for (; ; part *= 2)
        {
            for (int i = 0; i < peaks.Length; i++)
                peaks[i] = Math.Max(peaks[i], Math.Abs(result[i].Value));
            if (!Spans.AreFinite<T>(result))
                throw new NoAnswerException(
                    $"the state overflows over a step of {Words.Number(step)}: an unstable mode grows beyond what a number can hold."
                );
            if (part >= step)
                return;
            Double(result, part);
            if (hasLostDigits)
                ComputePrecisely(part = step, result);
        }
    }

    /// <summary>Writes the transition over so long a time that the start is forgotten. False if it never is.</summary>
    public bool Settle(T[] block)
    {
        if (Rate == 0)
            return size == 0;
        Compute(1 / Rate, block);
        for (double step = 1 / Rate; step * Rate < LongestWait && Spans.AreFinite<T>(block); step *= 2)
        {
            if (block.Take(size * stride).All(entry => Math.Abs(entry.Value) < 1e-100))
                return true;
            if (!hasLostDigits)
                Double(block, step);

            // Each precise transition starts afresh, so take longer strides.
            if (hasLostDigits)
                ComputePrecisely(2 * (step *= 8), block);
        }

        return false;
    }

    private void ComputePrecisely(double step, Span<T> result) => (precise ??= new(Layout, rampInputs)).Compute(rates, Rate, step, result);

    /// <summary>Turns the transition just computed, over the given step, into that over twice the step.</summary>
    private void Double(Span<T> block, double step)
    {
        Span<T> before = work;
        block.CopyTo(before);

        // F(2h) = F·F, G(2h) = F·G + G, and for a ramp R(2h) = F·R + R + h·G
        block[..(size * stride)].Clear();
        for (int row = 0; row < Layout.FlowRows; row++)
            AddProduct(block.Slice(row * stride, stride), before.Slice(row * stride, size), before, stride);
        for (int ramp = 0; ramp < rampInputs.Length; ramp++)
            Spans.AddScaled(block.Slice(Layout.Drive(0, Inputs + ramp), stride), T.From(step), before[Layout.Drive(0, rampInputs[ramp])..]);
        for (int i = 0; i < size; i++)
            block[i * stride + i] = DoubledDiagonal(before, i);

        // Q(2h) = F·Q·Fᵀ + Q
        Array.Clear(product);
        for (int row = 0; row < size; row++)
            AddProduct(product.AsSpan(row * stride, stride), before.Slice(Layout.Noise(row, 0), size), before, stride);
        for (int row = 0; row < size; row++)
        {
            Span<T> target = block.Slice(Layout.Noise(row, 0), row + 1);
            for (int k = 0; k < size; k++)
                Spans.AddScaled(target, before[k * stride + row], product.AsSpan(k * stride));
            for (int column = 0; column < row; column++)
                block[Layout.Noise(column, row)] = target[column];
        }
    }

    private static void AddProduct(Span<T> target, ReadOnlySpan<T> weights, ReadOnlySpan<T> rows, int rowStride)
    {
        for (int k = 0; k < weights.Length; k++)
        {
            if (!Spans.IsZero(weights[k]))
                Spans.AddScaled(target, weights[k], rows[(k * rowStride)..]);
        }
    }

    /// <summary>Carries both Fᵢᵢ and Fᵢᵢ − 1: the first keeps a decayed mode's digits, the second a slow one's.</summary>
    private T DoubledDiagonal(ReadOnlySpan<T> flow, int i)
    {
        T own = flow[i * stride + i],
            around = default;
        double magnitude = 0;
        for (int k = 0; k < size; k++)
        {
            around = k == i ? around : T.MultiplyAdd(flow[k * stride + i], flow[i * stride + k], around);
            magnitude += Math.Abs(flow[k * stride + i].Value * flow[i * stride + k].Value);
        }

        // No choice of units changes these terms. Their rounding shifts the poles, and later doublings magnify that as much again.
        double cancellation = magnitude / Math.Max(1, Math.Abs(own.Value * own.Value + around.Value));
        hasLostDigits |= cancellation > DeepCancellation && Real.Epsilon * magnitude * cancellation > MostError;
        growth[i] = T.MultiplyAdd(growth[i], growth[i] + T.From(2), around);
        if (Math.Abs(growth[i].Value) < 0.5)
            return growth[i] + T.From(1);

        // A quarter turn must give exactly zero, or rounding would let rows a whole period apart seem to see the phase.
        T doubled = T.MultiplyAdd(own, own, around);
        if (Math.Abs(doubled.Value) < 1e-13 * Math.Abs(around.Value))
            doubled -= T.From(doubled.Value);
        growth[i] = doubled - T.From(1);
        return doubled;
    }

    /// <summary>Fills the Taylor coefficients of the transition less the identity, in powers of step/unit. False if they overflow.</summary>
    private bool Expand(ReadOnlySpan<T> columns)
    {
        int length = Layout.Length,
            settled = 0;
        Array.Clear(sums);
        for (termCount = 1; termCount < MostTerms && settled < 2; termCount++)
        {
            Spans.Reserve(ref terms, Math.Max(termCount + 1, 20) * length);
            Span<T> term = terms.AsSpan(termCount * length, length);
            term.Clear();
            if (termCount == 1)
                rates.CopyTo(term);
            else
                NextTerm(term, terms.AsSpan((termCount - 1) * length, length), columns);

            bool matters = Weigh(term.Raw(), unit / termCount);
            if (!Spans.AreFinite<T>(term))
                return false;
            settled = matters ? 0 : settled + 1;
        }

        termCount -= settled;
        return true;
    }

    /// <summary>Scales a term, and says whether it still changes any entry. One far down a chain is tiny beside the rest, yet its digits matter.</summary>
    private bool Weigh(Span<double> term, double scale)
    {
        Span<Vector<double>> wide = MemoryMarshal.Cast<double, Vector<double>>(term),
            wideSums = MemoryMarshal.Cast<double, Vector<double>>(sums.AsSpan());
        bool matters = false;
        for (int i = 0; i < wide.Length; i++)
        {
            Vector<double> magnitude = Vector.Abs(wide[i] *= scale);
            matters |= Vector.GreaterThanAny(magnitude, Real.Epsilon / 4 * wideSums[i]);
            wideSums[i] += magnitude;
        }

        for (int i = wide.Length * Vector<double>.Count; i < term.Length; i++)
        {
            matters |= Math.Abs(term[i] *= scale) > Real.Epsilon / 4 * sums[i];
            sums[i] += Math.Abs(term[i]);
        }

        return matters;
    }

    private void FirstTerm(Span<T> term, ReadOnlySpan<T> columns, ReadOnlySpan<T> drives, ReadOnlySpan<T> noise)
    {
        for (int i = 0; i < size; i++)
        {
            columns.Slice(i * size, size).CopyTo(term[(i * stride)..]);
            noise.Slice(i * size, size).CopyTo(term[Layout.Noise(i, 0)..]);
        }

        for (int input = 0; input < Inputs; input++)
            drives.Slice(input * size, size).CopyTo(term[Layout.Drive(0, input)..]);
        drives.Slice(Inputs * size, size).CopyTo(term[Layout.OffsetStart..]);
    }

    // F′ = A·F, G′ = A·G + B, R′ = G, Q′ = A·Q + Q·Aᵀ + W
    private void NextTerm(Span<T> term, ReadOnlySpan<T> previous, ReadOnlySpan<T> columns)
    {
        for (int row = 0; row < Layout.FlowRows + size; row++)
            AddProduct(term.Slice(row * stride, size), previous.Slice(row * stride, size), columns, size);
        for (int ramp = 0; ramp < rampInputs.Length; ramp++)
            previous.Slice(Layout.Drive(0, rampInputs[ramp]), size).CopyTo(term[Layout.Drive(0, Inputs + ramp)..]);
        for (int row = 0; row < size; row++)
        {
            for (int column = 0; column <= row; column++)
                term[Layout.Noise(column, row)] = term[Layout.Noise(row, column)] += term[Layout.Noise(column, row)];
        }
    }

    /// <summary>
    /// The Collatz–Wielandt bound on the Perron root of |A|, after a few power steps. That root is the least norm that any
    /// balancing of A could reach, so the choice of units for the states does not change it.
    /// </summary>
    private double RateBound(ReadOnlySpan<T> columns)
    {
        const int Measured = 12;
        Span<double> now = sums.AsSpan(0, size),
            next = sums.AsSpan(size, size),
            earlier = sums.AsSpan(2 * size, size);
        now.Fill(1);
        double logGrowth = 0,
            largestRatio = 0;
        for (int pass = -size - 2; pass < Measured; pass++)
        {
            if (pass == 0)
                now.CopyTo(earlier);
            next.Clear();
            for (int column = 0; column < size; column++)
            {
                for (int row = 0; row < size; row++)
                    next[row] += Math.Abs(columns[column * size + row].Value) * now[column];
            }

            double largest = 0;
            foreach (double entry in next)
                largest = Math.Max(largest, entry);
            if (largest == 0 || !double.IsFinite(largest))
                return largest;
            for (int row = 0; row < size; row++)
                now[row] = next[row] / largest;
            logGrowth += pass >= 0 ? Math.Log(largest) : 0;
        }

        for (int row = 0; row < size; row++)
            largestRatio = earlier[row] > 1e-200 ? Math.Max(largestRatio, now[row] / earlier[row]) : largestRatio;
        return Math.Exp((logGrowth + Math.Log(largestRatio)) / Measured);
    }
}
