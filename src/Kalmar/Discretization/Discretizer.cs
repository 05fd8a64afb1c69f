namespace Kalmar;

/// <summary>
/// The exact transition over any step: a Taylor polynomial over a short one, then doubling. It never forms A⁻¹ or e^(−AΔ), so
/// integrators, stiff plants and long gaps are all ordinary. Costs about 40·n³ to load and 3·n³ for each doubling. Where
/// a doubling cancels too many digits, <see cref="PreciseDiscretizer{T}"/> takes over.
/// </summary>
internal sealed class Discretizer<T>
    where T : unmanaged, IScalar<T>
{
    private const double LongestUnit = 1L << 40;

    // Beyond this many of the fastest time constants, rounding alone could make an undamped mode decay.
    private const double LongestWait = 2e14;

    private readonly int size;
    private readonly int stride;
    private readonly int[] rampInputs;
    private readonly TransitionSeries<T> series;
    private readonly T[] rates;
    private PreciseDiscretizer<T>? precise;
    private bool hasLostDigits;
    private LoadedSeries<T> loaded;

    /// <param name="layout">The shape of the results.</param>
    /// <param name="rampInputs">For each slope among the drives, the input it belongs to.</param>
    public Discretizer(TransitionLayout layout, int[] rampInputs)
    {
        (Layout, size, stride, this.rampInputs) = (layout, layout.Size, layout.Stride, rampInputs);
        rates = new T[layout.Length];
        series = TransitionSeries<T>.Create(layout, rampInputs);
    }

    public TransitionLayout Layout { get; }

    /// <summary>An upper bound on the size of A's eigenvalues.</summary>
    public double Rate => loaded.Rate;

    /// <summary>What was loaded. Its arrays are valid until the next load, and a copy can be put back in place of loading again.</summary>
    public ref LoadedSeries<T> Loaded => ref loaded;

    private int Inputs => Layout.Drives - rampInputs.Length;

    /// <summary>Takes A and B column by column, B followed by the constant term, and the noise's intensity matrix.</summary>
    public void Load(ReadOnlySpan<T> columns, ReadOnlySpan<T> drives, ReadOnlySpan<T> noise)
    {
        FirstTerm(rates, columns, drives, noise);
        double rate = Spans.AreFinite(columns) ? series.RateBound(columns) : double.NaN;
        if (!double.IsFinite(rate) || !Spans.AreFinite(drives) || !Spans.AreFinite(noise))
            throw new NoAnswerException("the model's coefficients overflow. Rescale its states or its unit of time.");
        double unit = rate * LongestUnit < 0.25 ? LongestUnit : Math.ScaleB(1, -Math.ILogB(rate) - 3);

        // Powers of a long unit can overflow along a chain of integrators, though the step that is asked for would not.
        while (!series.Expand(rates, unit) && unit > 1e-250)
            unit /= 1024;
        loaded = new(rates, rate, unit, series.Terms);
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
        while (part > loaded.Unit && double.IsFinite(part))
            part /= 2;
        series.Evaluate(loaded.Terms, part / loaded.Unit, result);
        for (; ; part *= 2)
        {
            for (int i = 0; i < peaks.Length; i++)
                peaks[i] = Math.Max(peaks[i], Math.Abs(result[i].Value));
            if (part >= step)
                break;
            hasLostDigits = !series.Double(result, part);
            if (hasLostDigits)
                ComputePrecisely(part = step, result);
        }

        // What has overflowed stays so through every later doubling.
        if (!Spans.AreFinite<T>(result))
            throw Overflow(step);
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
                hasLostDigits = !series.Double(block, step);

            // Each precise transition starts afresh, so take longer strides.
            if (hasLostDigits)
                ComputePrecisely(2 * (step *= 8), block);
        }

        return false;
    }

    private static NoAnswerException Overflow(double step) =>
        new($"the state overflows over a step of {Words.Number(step)}: an unstable mode grows beyond what a number can hold.");

    private void ComputePrecisely(double step, Span<T> result) =>
        (precise ??= new(Layout, rampInputs)).Compute(loaded.Rates, Rate, step, result);

    private void FirstTerm(Span<T> term, ReadOnlySpan<T> columns, ReadOnlySpan<T> drives, ReadOnlySpan<T> noise)
    {
        for (int i = 0; i < size; i++)
        {
            Spans.Copy(columns.Slice(i * size, size), term[(i * stride)..]);
            Spans.Copy(noise.Slice(i * size, size), term[Layout.Noise(i, 0)..]);
        }

        for (int input = 0; input < Inputs; input++)
            Spans.Copy(drives.Slice(input * size, size), term[Layout.Drive(0, input)..]);
        Spans.Copy(drives.Slice(Inputs * size, size), term[Layout.OffsetStart..]);
    }
}
