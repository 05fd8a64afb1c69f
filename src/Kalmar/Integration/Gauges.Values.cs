using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>The gauges with numbers in them.</summary>
internal sealed class Gauges<T>
    where T : unmanaged, IScalar<T>
{
    private readonly Equations equations;
    private readonly T[] registers;
    private readonly T[] results;

    public Gauges(Equations equations, T[] symbols)
    {
        (this.equations, All) = (equations, Gauges.Of(equations));
        (registers, results) = (All.Program.NewRegisters<T>(), new T[Gauge.FirstSlope + equations.States.Length]);
        symbols.AsSpan(0, All.FirstInput).CopyTo(registers);
        All.Program.Update(Pace.WithParameters, registers);
        registers.AsSpan(All.FirstOverride..All.FirstState).Fill(T.From(-1));
    }

    public Gauges All { get; }

    /// <summary>The states at which to read.</summary>
    public Span<T> States => registers.AsSpan(All.FirstState, equations.States.Length);

    public void OverrideIntensity(int source, double intensity) =>
        registers[All.FirstOverride + source] = T.From(double.IsNaN(intensity) ? -1 : intensity);

    /// <summary>Takes the inputs or a step's drives, with the time last if it is among them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetInputs(ReadOnlySpan<double> inputs)
    {
        if (inputs.IsEmpty)
            return;
        for (int i = 0; i < equations.Inputs.Length; i++)
            registers[All.FirstInput + i] = T.From(inputs[i]);
        registers[All.FirstOverride - 1] = T.From(inputs[^1]);
    }

    /// <summary>A gauge's results. Valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<T> Read(Gauge gauge)
    {
        gauge.Routine.Fastest<T>()(registers, ref results[0]);
        return results.AsSpan(0, Gauge.FirstSlope + gauge.Uses.Length);
    }

    /// <summary>Throws for the first requirement that the inputs break.</summary>
    public void Check(Requirement[] requirements) => equations.Check<T>(requirements, registers);

    /// <summary>Where the gauges stand, for finding out why one has no value.</summary>
    public Faults.Point Point() =>
        new(
            equations,
            Faults.Plain<T>(registers.AsSpan(0, All.FirstInput)),
            Faults.Plain<T>(registers.AsSpan(All.FirstInput..All.FirstOverride)),
            Faults.Plain<T>(States)
        );

    /// <summary>What a sensor reads, with the variance that a reading of this length adds.</summary>
    /// <exception cref="KalmarException">Something that the reading needs has no value.</exception>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<T> Sense(int sensor, bool isWindow, double length, double? sd = null)
    {
        CompiledSensor compiled = equations.Sensors[sensor];
        if (compiled.Requirements.Length > 0)
            Check(compiled.Requirements);
        ReadOnlySpan<T> read = Read(All.Sensors[sensor]);
        if (sd is { } given)
            results[Gauge.Variance] = T.From(given * given);
        if (length > 0 && !isWindow)
            results[Gauge.Variance] += read[Gauge.Intensity] * (1 / length);
        return Spans.AreFinite(isWindow ? read.Slice(Gauge.Variance, 1) : read) ? read : throw Fault(compiled, isWindow);
    }

    /// <summary>How far the impulses make a state jump.</summary>
    public ReadOnlySpan<T> Jump(int state)
    {
        ReadOnlySpan<T> read = Read(All.States[state]);
        return Spans.AreFinite(read) ? read : throw JumpFault(equations.States[state]);
    }

    /// <summary>The variance of a held state's next draw.</summary>
    public T DrawVariance(int state, double interval)
    {
        Check(equations.DynamicRequirements);
        (CompiledState held, T size) = (equations.States[state], Read(All.States[state])[Gauge.Variance]);
        if (!double.IsFinite(size.Value))
            throw (
                held.HeldSource is { } source
                    ? Point().OfIntensity(equations.Sources[source])
                    : Point().Of(held.Variance, $"the variance of {held.Name}", held.Line, mayBeNegative: false)
            )!;
        return held.HeldSource is null ? size
            : double.IsNaN(interval) ? default
            : size * (1 / interval);
    }

    private NoAnswerException JumpFault(CompiledState state) =>
        state
            .Rate.Impulses.Select(impulse => Point().Of(impulse.Size.Drift, $"the rate of {state.Name}", state.Line))
            .FirstOrDefault(fault => fault is not null)
        ?? new($"an impulse makes {state.Name} overflow.", equations.File, state.Line);

    private NoAnswerException Fault(CompiledSensor sensor, bool isWindow) =>
        (isWindow ? null : Point().OfRow(sensor.Reads, $"what {sensor.Name} reads", sensor.Line))
        ?? Point().Of(sensor.Variance, $"the sd of {sensor.Name}", sensor.Line)
        ?? Point().Of(sensor.Variance, $"the variance of {sensor.Name}", sensor.Line, mayBeNegative: false)
        ?? new($"the slope of what {sensor.Name} reads overflows.", equations.File, sensor.Line);
}
