namespace Kalmar;

/// <summary>A path's numbers at both ends of the step that is being tried, each padded to whole vectors.</summary>
internal sealed class Trial<T>(PathLayout layout)
    where T : unmanaged, IScalar<T>
{
    public T[] Start { get; private set; } = New(layout);

    public T[] StartRates { get; private set; } = New(layout);

    public T[] End { get; private set; } = New(layout);

    public T[] EndRates { get; private set; } = New(layout);

    /// <summary>An estimate of the error in <see cref="End"/>.</summary>
    public T[] Error { get; } = New(layout);

    /// <summary>The time from the last instant to the start.</summary>
    public double Elapsed { get; set; }

    public double Step { get; set; }

    public static T[] New(PathLayout layout) => new T[PathLayout.Padded(layout.Length + 1)];

    /// <summary>Makes the end the start of the next step.</summary>
    public void Accept()
    {
        (Start, End, StartRates, EndRates) = (End, Start, EndRates, StartRates);
        Elapsed += Step;
        for (int at = layout.SwitchStart; at < layout.Length; at++)
            Start[at] = default;
    }
}
