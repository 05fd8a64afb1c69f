namespace Kalmar;

/// <summary>The states' bounds, with numbers in them.</summary>
internal sealed class Walls<T>
    where T : unmanaged, IScalar<T>
{
    private readonly (T Low, T High)[] bounds;

    public Walls(Equations equations, T[] symbols)
    {
        Bounded = [.. Enumerable.Range(0, equations.States.Length).Where(state => equations.States[state].IsBounded)];
        bounds =
        [
            .. equations.States.Select(state =>
                (
                    state.Min?.Evaluate<T>(symbols) ?? T.From(double.NegativeInfinity),
                    state.Max?.Evaluate<T>(symbols) ?? T.From(double.PositiveInfinity)
                )
            ),
        ];
    }

    /// <summary>The states that have a bound.</summary>
    public int[] Bounded { get; }

    /// <summary>A value, or the wall that it lies at or beyond.</summary>
    public T Inside(int state, T value) => Inside(state, value, value.Value);

    /// <summary>The same, where it is another value that says whether a wall was reached.</summary>
    public T Inside(int state, T value, double reached) =>
        reached <= bounds[state].Low.Value || value.Value < bounds[state].Low.Value ? bounds[state].Low
        : reached >= bounds[state].High.Value || value.Value > bounds[state].High.Value ? bounds[state].High
        : value;

    public void Confine(Span<T> means)
    {
        foreach (int state in Bounded)
            means[state] = Inside(state, means[state]);
    }
}
