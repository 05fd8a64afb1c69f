using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>A path's equations with numbers in them. Put a point in <see cref="Point"/>, then ask for what holds there.</summary>
internal class PathField<T>
    where T : unmanaged, IScalar<T>
{
    private readonly RoutineCall<T> rates;
    private readonly T[] slopes;
    private readonly int elapsedRegister;
    private readonly int firstValue;
    private readonly int pointLength;
    private RoutineCall<T>? findSlopes;

    public PathField(PathEquations path, ReadOnlySpan<T> parameters)
    {
        (Path, Layout, Registers, rates, elapsedRegister) = (
            path,
            path.Layout,
            path.Program.NewRegisters<T>(),
            path.Rates.Fastest<T>(),
            path.Elapsed
        );
        (slopes, firstValue, pointLength) = (new T[path.Slopes.Outputs.Length + 1], path.FirstValue, Layout.SwitchStart);
        HasOwnRates = path.Switches.Length > 0;
        parameters[..path.FirstDrive].CopyTo(Registers);
        path.Program.Update(Pace.WithParameters, Registers);
        Registers.AsSpan(path.FirstOverride..path.ClockRate).Fill(T.From(-1));
        Registers[path.ClockRate] = T.From(1);
    }

    public PathEquations Path { get; }

    public PathLayout Layout { get; }

    /// <summary>The numbers of the layout, but for the switches'. Room for a whole vector follows.</summary>
    public Span<T> Point => Registers.AsSpan(firstValue, pointLength);

    /// <summary>The time since the step began.</summary>
    public T Elapsed
    {
        get => Registers[elapsedRegister];
        set => Registers[elapsedRegister] = value;
    }

    protected T[] Registers { get; }

    /// <summary>Changes that time's value alone, which is quicker. It has no derivatives since the last <see cref="MoveTo"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetElapsed(double elapsed) => Unsafe.As<T, double>(ref Registers[elapsedRegister]) = elapsed;

    public void SetOpen(int sensor, bool isOpen) => Registers[Path.FirstOpen + sensor] = T.From(isOpen ? 1 : 0);

    public void OverrideIntensity(int source, double intensity) =>
        Registers[Path.FirstOverride + source] = T.From(double.IsNaN(intensity) ? -1 : intensity);

    public void StopClock() => Registers[Path.ClockRate] = default;

    /// <summary>Takes a step's drives, after any change of windows or intensities.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Drive(ReadOnlySpan<double> drives)
    {
        for (int i = 0; i < drives.Length; i++)
            Registers[Path.FirstDrive + i] = T.From(drives[i]);
        Path.Program.Update(Pace.WithStep, Registers);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void MoveTo(T[] values, double elapsed)
    {
        // One at a time, since a reading has just written them so, and a wider load would have to wait for that.
        Span<T> point = Point;
        for (int at = 0; at < point.Length; at++)
            point[at] = values[at];
        Elapsed = T.From(elapsed);
    }

    /// <summary>Writes the rate of each number of the layout.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Rates(T[] results)
    {
        if (HasOwnRates)
            OwnRates(results);
        else
            LockedRates(results);
    }

    /// <summary>A by columns, then each switch's slopes. Valid until the next call.</summary>
    public ReadOnlySpan<T> Slopes()
    {
        (findSlopes ??= Path.Slopes.Fastest<T>())(Registers, ref slopes[0]);
        return slopes;
    }

    /// <summary>The noise's intensity matrix.</summary>
    public T[] Noise()
    {
        var noise = new T[Layout.Rows * Layout.Rows];
        Path.Noise.Interpret(Registers, ref MemoryMarshal.GetArrayDataReference(noise));
        return noise;
    }

    /// <summary>About the size of A's largest eigenvalue: √Σ|Aᵢⱼ·Aⱼᵢ|, which no choice of units changes.</summary>
    public double FastestRate()
    {
        ReadOnlySpan<T> columns = Slopes();
        double sum = 0;
        for (int i = 0; i < Layout.States; i++)
        {
            for (int j = 0; j < Layout.States; j++)
                sum += Math.Abs(columns[j * Layout.Rows + i].Value * columns[i * Layout.Rows + j].Value);
        }

        return double.IsFinite(sum) ? Math.Sqrt(sum) : 0;
    }

    /// <summary>Compiles now what would be compiled later.</summary>
    public void Reserve() => findSlopes ??= Path.Slopes.Fastest<T>();

    /// <summary>Whether to ask for <see cref="OwnRates"/>. A plain field is spared that virtual call in its innermost loop.</summary>
    protected bool HasOwnRates { get; init; }

    protected virtual void OwnRates(T[] results) => LockedRates(results);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected void LockedRates(T[] results) => rates(Registers, ref MemoryMarshal.GetArrayDataReference(results));
}
