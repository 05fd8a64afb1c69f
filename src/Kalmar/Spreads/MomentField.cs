namespace Kalmar;

/// <summary>A path's field whose rates are those of <see cref="MomentEquations"/>. Its slopes stay the tangent's, which serve Newton's method.</summary>
internal sealed class MomentField<T> : PathField<T>
    where T : unmanaged, IScalar<T>
{
    private readonly MomentEquations moments;
    private readonly T[] own;
    private readonly RoutineCall<T> rates;
    private readonly T[] watched;

    public MomentField(Equations equations, T[] symbols, int[] slots)
        : base(PathEquations.Of(equations, PathForm.Flow, slots), symbols)
    {
        (moments, HasOwnRates) = (MomentEquations.Of(equations), true);
        (own, rates) = (moments.Frame.NewRegisters(moments.Program, symbols), moments.Program.Routines[0].Fastest<T>());
        watched = new T[Path.Watch.Outputs.Length];
    }

    /// <summary>The lower half of the states' covariance at the beginning of the step, by rows.</summary>
    public Span<T> StartCovariance => own.AsSpan(moments.FirstStart..moments.FirstValue);

    public void Open(int sensor, bool isOpen)
    {
        SetOpen(sensor, isOpen);
        moments.Frame.SetOpen(own, sensor, isOpen);
    }

    public void Override(int source, double intensity) => moments.Frame.OverrideIntensity(own, source, intensity);

    /// <summary>Takes a step's drives, after the covariance, the windows and the intensities.</summary>
    public void Begin(ReadOnlySpan<double> drives)
    {
        Drive(drives);
        moments.Frame.Drive(moments.Program, own, drives);
    }

    protected override void OwnRates(T[] results)
    {
        Point.CopyTo(own.AsSpan(moments.FirstValue));
        own[moments.Frame.Elapsed] = Elapsed;
        rates(own, ref results[0]);
    }

    /// <summary>Gives the kinks and walls the modes that hold at the point, for the sake of the slopes.</summary>
    public void FindModes()
    {
        // An argument uses only earlier modes, so each round settles at least one more.
        for (bool hasChanged = watched.Length > 0; hasChanged; )
        {
            Path.Watch.Fastest<T>()(Registers, ref watched[0]);
            hasChanged = false;
            for (int index = 0; index < Path.Switches.Length; index++)
            {
                double mode = Path.Switches[index].ModeAt(watched[PathEquations.WatchedNumbers * index].Value);
                hasChanged |= !mode.Equals(Registers[Path.Switches[index].Register].Value);
                Registers[Path.Switches[index].Register] = T.From(mode);
            }
        }
    }
}
