namespace Kalmar;

/// <summary>A window that is open in a belief, and the time that it has integrated.</summary>
internal record struct Window(int Sensor, double Elapsed);

/// <summary>
/// A model as a filter sees it: each step and each reading as a Gaussian map that is linear about the present belief. What a call
/// gives is valid until the next, and never depends on earlier calls, so that replaying a stretch gives the same bits.
/// </summary>
internal interface IDynamics<T>
    where T : unmanaged, IScalar<T>
{
    Equations Equations { get; }

    /// <summary>By white source, an intensity that replaces the model's, or NaN.</summary>
    ReadOnlySpan<double> IntensityOverrides { get; }

    void OverrideIntensity(int source, double intensity);

    /// <summary>Allocates now what would be allocated later.</summary>
    void Reserve();

    /// <summary>Fills an empty belief with the start. Where that must be proper, no state is left unknown.</summary>
    void Start(FactoredGaussian<T> belief, ReadOnlySpan<double> inputs, bool mustBeProper);

    /// <summary>Where the states and the open windows go in a step.</summary>
    Motion<T> Step(double step, ReadOnlySpan<double> drives, FactoredGaussian<T> belief, ReadOnlySpan<Window> windows);

    /// <summary>What a reading says about the states. For a window, which is a row of the belief already, only the variance is set.</summary>
    Sensed<T> Sense(in Reading reading, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief);

    /// <summary>Moves each estimate that lies beyond a bound back onto it, and leaves the covariance alone.</summary>
    void Confine(FactoredGaussian<T> belief);

    /// <summary>The variance of a held state's next draw, for an interval of this length.</summary>
    T DrawVariance(int state, double interval, ReadOnlySpan<double> inputs, FactoredGaussian<T> belief);
}

/// <summary>x ← next mean + F·(x − mean) + w, with cov w = Q. F and Q have a row for each state, then for each sensor that integrates.</summary>
internal readonly ref struct Motion<T>
    where T : unmanaged, IScalar<T>
{
    /// <summary>By row of the belief, the next mean.</summary>
    public required ReadOnlySpan<T> Means { get; init; }

    /// <summary>The columns of F, one for each state, <see cref="Stride"/> apart.</summary>
    public required ReadOnlySpan<T> Flow { get; init; }

    public required int Stride { get; init; }

    public required CovarianceFactor<T> Noise { get; init; }

    /// <summary>By sensor, its row of F and Q. All of its open windows gain that same integral.</summary>
    public required ReadOnlySpan<int> WindowRows { get; init; }
}

/// <summary>y = prediction + slopes·(x − mean) + v, with var v = variance.</summary>
internal readonly ref struct Sensed<T>(T prediction, ReadOnlySpan<T> slopes, T variance)
    where T : unmanaged, IScalar<T>
{
    public T Prediction { get; } = prediction;

    public ReadOnlySpan<T> Slopes { get; } = slopes;

    public T Variance { get; } = variance;
}
