namespace Kalmar;

/// <summary>A system's transitions on demand, with the last few kept. A step's transition has the same bits whatever came before.</summary>
internal sealed class Transitions<T>
    where T : unmanaged, IScalar<T>
{
    // Rounding gives a regular grid two or three distinct steps at a time, and a window splits each of them.
    private readonly Entry?[] kept = new Entry[8];
    private readonly Discretizer<T> discretizer;
    private readonly T[] jumped;
    private KnownSeries<T>? knownSeries;
    private int loadedVersion;
    private int oldest;

    public Transitions(LinearSystem<T> system, int? stride = null)
    {
        System = system;
        Layout = new(system.Size, system.Equations.Inputs.Length + system.RampInputs.Length, stride ?? system.Size);
        jumped = new T[system.Jumps.Length];
        discretizer = new(Layout, system.RampInputs);

        // Jumps are no part of a series, and their amounts seldom come back.
        knownSeries = system.DynamicsVary && !system.HasImpulses ? new(Layout.Length) : null;
    }

    public LinearSystem<T> System { get; }

    public TransitionLayout Layout { get; }

    /// <summary>Loads the dynamics that hold under these inputs.</summary>
    public Transitions<T> Under(ReadOnlySpan<double> drives)
    {
        ReadOnlySpan<double> causes = knownSeries is null ? [] : System.Causes(drives);
        int hash = KnownSeries<T>.HashOf(causes);
        if (knownSeries?.Find(hash, causes) is { } known)
        {
            (discretizer.Loaded, loadedVersion) = (known.Series, known.Version);
            return this;
        }

        System.PrepareDynamics(drives);
        if (loadedVersion != System.Version)
        {
            discretizer.Load(System.Columns, System.Drives, System.Noise);
            loadedVersion = System.Version;
        }

        knownSeries?.Offer(hash, causes, loadedVersion, discretizer.Loaded);

        return this;
    }

    /// <inheritdoc cref="Discretizer{T}.Compute"/>
    public void Compute(double step, Span<T> result, Span<double> peaks = default)
    {
        discretizer.Compute(step, result, peaks);
        if (!System.HasImpulses)
            return;

        // The flow carries the jump along: F gains F·J, and G gains F·K.
        int size = Layout.Size;
        Array.Clear(jumped);
        for (int at = 0; at < jumped.Length; at++)
            Spans.AddScaled<T>(jumped.AsSpan(at - at % size, size), System.Jumps[at], result[Layout.Flow(0, at % size)..]);
        for (int at = 0; at < jumped.Length; at++)
            result[Layout.Flow(at % size, at / size)] += jumped[at];
        for (int i = 0; i < peaks.Length; i++)
            peaks[i] = Math.Max(peaks[i], Math.Abs(result[i].Value));
    }

    /// <summary>The transition over a step, with its noise in factors. Valid until the next call.</summary>
    public Entry Over(double step, ReadOnlySpan<double> drives)
    {
        Under(drives);
        foreach (Entry? known in kept)
        {
            if (known is not null && known.Step == step && known.Version == loadedVersion)
                return known;
        }

        Entry entry = kept[oldest] ??= new(Layout);
        (oldest, entry.Step) = ((oldest + 1) % kept.Length, double.NaN);
        Compute(step, entry.Block);
        entry.Noise.Factor(entry.Block.AsSpan(Layout.NoiseStart), Layout.Stride);
        (entry.Step, entry.Version) = (step, loadedVersion);
        return entry;
    }

    /// <summary>Allocates now what <see cref="Over"/> would allocate later, and keeps no series from then on.</summary>
    public void Reserve()
    {
        knownSeries = null;
        for (int i = 0; i < kept.Length; i++)
            kept[i] ??= new(Layout);
    }

    internal sealed class Entry(TransitionLayout layout)
    {
        public T[] Block { get; } = new T[layout.Length];

        public CovarianceFactor<T> Noise { get; } = new(layout.Size);

        public double Step { get; set; } = double.NaN;

        public int Version { get; set; }
    }
}
