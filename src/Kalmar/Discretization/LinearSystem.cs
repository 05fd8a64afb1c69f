using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The equations with numbers in them. After the model's own states come the window states, each the integral of what an
/// averaging sensor reads. Matrices that depend on inputs are computed again when those inputs change.
/// </summary>
internal sealed class LinearSystem<T>
    where T : unmanaged, IScalar<T>
{
    private readonly T[] symbols;
    private readonly LinearRow[] rates;
    private readonly int[] shapingInputs;
    private readonly double[] loadedInputs;
    private readonly double[] causes;
    private readonly bool[] readingVaries;
    private readonly T[] sourceGains;
    private readonly T[] sensorRows;
    private readonly T[] sensorVariances;
    private readonly T[] sensorIntensities;
    private readonly T[] scratch;
    private readonly T[] lastLoaded;
    private readonly int inputs;
    private bool isLoaded;

    /// <param name="equations">The model.</param>
    /// <param name="symbols">Its parameters' values.</param>
    /// <param name="slots">By sensor, how many window states it gets; by default one if it integrates.</param>
    public LinearSystem(Equations equations, T[] symbols, int[]? slots = null)
    {
        (Equations, this.symbols, States, inputs) = (equations, [.. symbols], equations.States.Length, equations.Inputs.Length);
        List<LinearRow> rows = [.. equations.States.Select(state => state.Rate)];
        FirstSlot = new int[equations.Sensors.Length];
        for (int sensor = 0; sensor < FirstSlot.Length; sensor++)
        {
            FirstSlot[sensor] = rows.Count;
            rows.AddRange(Enumerable.Repeat(equations.Sensors[sensor].Reads, slots?[sensor] ?? (equations.Integrates(sensor) ? 1 : 0)));
        }

        (rates, Size) = ([.. rows], rows.Count);
        Expression[] varying = inputs == 0 ? [] : [.. rates.SelectMany(equations.Coefficients).Where(part => part.Uses(equations.IsInput))];
        shapingInputs =
        [
            .. Enumerable
                .Range(0, inputs)
                .Where(input =>
                    varying.Any(part => part.Uses(symbol => symbol == equations.Parameters.Length + input))
                    || rates.Any(rate => rate.Impulses.Any(impulse => impulse.Input == input && impulse.Size.States.Length > 0))
                ),
        ];
        (loadedInputs, causes) = (new double[inputs], new double[shapingInputs.Length + equations.Sources.Length]);
        RampInputs = [.. Enumerable.Range(0, inputs).Where(input => equations.Inputs[input].IsLinear)];
        (Columns, Drives, Noise) = (new T[Size * Size], new T[(inputs + 1) * Size], new T[Size * Size]);
        (sourceGains, scratch) = (new T[equations.Sources.Length * Size], new T[equations.Sources.Length]);
        HasImpulses = rates.Any(rate => rate.Impulses.Length > 0);
        Jumps = new T[HasImpulses ? (Size + inputs) * Size : 0];
        lastLoaded = new T[2 * Columns.Length + Drives.Length + Jumps.Length];
        IntensityOverrides = [.. equations.Sources.Select(_ => double.NaN)];
        sensorRows = new T[FirstSlot.Length * SensorStride];
        (sensorVariances, sensorIntensities) = (new T[FirstSlot.Length], new T[FirstSlot.Length]);
        readingVaries = [.. Enumerable.Range(0, FirstSlot.Length).Select(equations.ReadingVaries)];
        for (int sensor = 0; sensor < FirstSlot.Length; sensor++)
            LoadSensor(sensor);
    }

    public Equations Equations { get; }

    /// <summary>The number of the model's own states.</summary>
    public int States { get; }

    /// <summary>The number of states with the window states.</summary>
    public int Size { get; }

    /// <summary>By sensor, the index of its first window state.</summary>
    public int[] FirstSlot { get; }

    /// <summary>The inputs with linear hold.</summary>
    public int[] RampInputs { get; }

    /// <summary>A, column by column.</summary>
    public T[] Columns { get; }

    /// <summary>B column by column, then the constant term.</summary>
    public T[] Drives { get; }

    /// <summary>L·diag(q)·Lᵀ, the intensity of the noise in the rates.</summary>
    public T[] Noise { get; }

    public bool HasImpulses { get; }

    /// <summary>With impulses, x jumps by J·x + K·amounts at the beginning of a step. These are the columns of J, then those of K.</summary>
    public T[] Jumps { get; }

    /// <summary>Counts how often the dynamics have changed, so that what was made from them can tell that it is stale.</summary>
    public int Version { get; private set; }

    public bool DynamicsVary => shapingInputs.Length > 0;

    /// <summary>By white source, an intensity that replaces the model's, or NaN.</summary>
    public double[] IntensityOverrides { get; }

    public ReadOnlySpan<T> Symbols => symbols;

    // A sensor's row has its coefficients of the states and of the inputs, and then its offset.
    private int SensorStride => States + inputs + 1;

    public bool ReadingVaries(int sensor) => readingVaries[sensor];

    /// <summary>A sensor's row of C.</summary>
    public ReadOnlySpan<T> SensorStates(int sensor) => sensorRows.AsSpan(sensor * SensorStride, States);

    /// <summary>A sensor's row of D, then its constant term.</summary>
    public ReadOnlySpan<T> SensorInputs(int sensor) => sensorRows.AsSpan(sensor * SensorStride + States, inputs + 1);

    /// <summary>The variance of a reading's own error.</summary>
    public T SensorVariance(int sensor) => sensorVariances[sensor];

    /// <summary>The intensity of the white noise in what a sensor reads.</summary>
    public T SensorIntensity(int sensor) => sensorIntensities[sensor];

    public T Intensity(int source) =>
        double.IsNaN(IntensityOverrides[source]) ? Evaluate(Equations.Sources[source].Intensity) : T.From(IntensityOverrides[source]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Evaluate(Expression expression) =>
        expression.Operation == Operation.Constant ? T.From(expression.Number) : expression.Evaluate<T>(symbols);

    public void OverrideIntensity(int source, double intensity)
    {
        if (IntensityOverrides[source].Equals(intensity))
            return;
        (IntensityOverrides[source], isLoaded) = (intensity, false);
        for (int sensor = 0; sensor < FirstSlot.Length; sensor++)
            LoadSensor(sensor);
    }

    /// <summary>Gives the inputs these values in every expression, after checking what depends on them.</summary>
    public void SetInputs(ReadOnlySpan<double> values, Requirement[] requirements)
    {
        for (int i = 0; i < inputs; i++)
            symbols[symbols.Length - inputs + i] = T.From(values[i]);
        Equations.Check<T>(requirements, symbols);
    }

    /// <summary>All that A, B and the noise can change with: some of these inputs, and the overridden intensities. Valid until the next call.</summary>
    public ReadOnlySpan<double> Causes(ReadOnlySpan<double> values)
    {
        for (int i = 0; i < shapingInputs.Length; i++)
            causes[i] = values[shapingInputs[i]];
        Spans.Copy<double>(IntensityOverrides, causes.AsSpan(shapingInputs.Length));
        return causes;
    }

    /// <summary>Makes A, B and the noise hold for these inputs.</summary>
    public void PrepareDynamics(ReadOnlySpan<double> values)
    {
        foreach (int input in shapingInputs)
            isLoaded &= loadedInputs[input] == values[input];
        if (isLoaded)
            return;
        if (DynamicsVary)
        {
            SetInputs(values, Equations.DynamicRequirements);
            values[..inputs].CopyTo(loadedInputs);
        }

        // Inputs that pass through sign or max often change nothing, and then the transitions still hold.
        LoadDynamics();
        bool isSame =
            Keep(Columns, 0)
            & Keep(Noise, Columns.Length)
            & Keep(Drives, 2 * Columns.Length)
            & Keep(Jumps, 2 * Columns.Length + Drives.Length);
        (isLoaded, Version) = (true, isSame && Version > 0 ? Version : Version + 1);

        bool Keep(T[] matrix, int at)
        {
            Span<double> now = matrix.AsSpan().Raw(),
                before = lastLoaded.AsSpan(at, matrix.Length).Raw();
            bool isUnchanged = true;
            for (int i = 0; i < now.Length; i++)
                (isUnchanged, before[i]) = (isUnchanged & (now[i] == before[i]), now[i]);
            return isUnchanged;
        }
    }

    /// <summary>Makes a sensor's numbers hold for its row's inputs.</summary>
    public void PrepareReading(int sensor, ReadOnlySpan<double> values)
    {
        if (!readingVaries[sensor])
            return;
        SetInputs(values, Equations.Sensors[sensor].Requirements);
        LoadSensor(sensor);
    }

    /// <summary>The variance that a reading adds to that of its signal. A snapshot that stands in for a window adds intensity/length.</summary>
    public T ReadingVariance(int sensor, double length, double? sd = null)
    {
        T own = sd is { } given ? T.From(given * given) : SensorVariance(sensor);
        return length > 0 && Equations.Sampling == Sampling.Snapshot ? own + SensorIntensity(sensor) * (1 / length) : own;
    }

    /// <summary>D·u + d for a snapshot.</summary>
    public T Feedthrough(int sensor, ReadOnlySpan<double> values)
    {
        ReadOnlySpan<T> gains = SensorInputs(sensor);
        T sum = gains[inputs];
        for (int i = 0; i < values.Length; i++)
            sum += gains[i] * values[i];
        return sum;
    }

    /// <summary>The variance of a held state's next draw. Call <see cref="SetInputs"/> first.</summary>
    public T DrawVariance(CompiledState state, double interval) =>
        state.HeldSource is not { } source ? Evaluate(state.Variance)
        : double.IsNaN(interval) ? default
        : Intensity(source) * (1 / interval);

    private void LoadDynamics()
    {
        Array.Clear(Columns);
        Array.Clear(Drives);
        Array.Clear(Noise);
        Array.Clear(sourceGains);
        Array.Clear(Jumps);
        for (int row = 0; row < Size; row++)
        {
            Scatter(rates[row].States, Columns.AsSpan(row), Size);
            Scatter(rates[row].Inputs, Drives.AsSpan(row), Size);
            Drives[inputs * Size + row] = Evaluate(rates[row].Offset);
            if (rates[row].Sources.Length > 0)
                Scatter(rates[row].Sources, sourceGains.AsSpan(row), Size);
            foreach ((int input, LinearRow size) in rates[row].Impulses)
            {
                Jumps[(Size + input) * Size + row] = Evaluate(size.Offset);
                foreach (Term term in size.States)
                    Jumps[term.Index * Size + row] += Evaluate(term.Coefficient) * loadedInputs[input];
            }
        }

        for (int source = 0; source < scratch.Length; source++)
        {
            ReadOnlySpan<T> gains = sourceGains.AsSpan(source * Size, Size);
            T intensity = Intensity(source);
            for (int row = 0; row < Size; row++)
            {
                if (!Spans.IsZero(gains[row]))
                    Spans.AddScaled(Noise.AsSpan(row * Size, Size), intensity * gains[row], gains);
            }
        }
    }

    private void LoadSensor(int sensor)
    {
        LinearRow reads = Equations.Sensors[sensor].Reads;
        Span<T> row = sensorRows.AsSpan(sensor * SensorStride, SensorStride);
        row.Clear();
        Scatter(reads.States, row, 1);
        Scatter(reads.Inputs, row[States..], 1);
        row[States + inputs] = Evaluate(reads.Offset);
        (sensorVariances[sensor], sensorIntensities[sensor]) = (Evaluate(Equations.Sensors[sensor].Variance), default);
        Array.Clear(scratch);
        Scatter(reads.Sources, scratch, 1);
        foreach (Term term in reads.Sources)
        {
            sensorIntensities[sensor] += scratch[term.Index] * scratch[term.Index] * Intensity(term.Index);
            scratch[term.Index] = default;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Scatter(Term[] terms, Span<T> target, int stride)
    {
        foreach (Term term in terms)
            target[term.Index * stride] += Evaluate(term.Coefficient);
    }
}
