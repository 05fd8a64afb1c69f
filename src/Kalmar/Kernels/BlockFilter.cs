namespace Kalmar;

/// <summary>A filter in covariance form that runs a block of a timeline at a time, and trades its state with the careful filter.</summary>
internal abstract unsafe class BlockFilter<T>(Timeline timeline)
    where T : unmanaged, IScalar<T>
{
    /// <summary>The mean, then the covariance, of the states and the window slots.</summary>
    public abstract Span<T> State { get; }

    protected Timeline Timeline { get; } = timeline;

    protected int States { get; } = timeline.Equations.States.Length;

    /// <summary>Filters one block and writes each reading's innovation and variance. Gives their number, or −1 if the careful filter must do it.</summary>
    public int TryRun(in TimelineBlock block, T* innovations, T* variances)
    {
        try
        {
            return Run(block, innovations, variances);
        }
        catch (KalmarException)
        {
            // The careful filter will meet the same fault, and can say in which row.
            return -1;
        }
    }

    /// <summary>Takes over from the careful filter, whose open windows go to these slots.</summary>
    public virtual void Load(CarefulFilter<T> careful, ReadOnlySpan<OpenWindow> slots)
    {
        Span<T> state = State;
        FactoredGaussian<T> belief = careful.Belief;
        state.Clear();
        for (int row = 0; row < careful.OwnRows; row++)
        {
            int i = Slot(row, slots);
            state[i] = belief[row][0];
            for (int column = 0; column <= row && Place(0, 0) < state.Length; column++)
            {
                int j = Slot(column, slots);
                state[Place(i, j)] = state[Place(j, i)] = belief.Covariance(belief[row], belief[column]);
            }
        }
    }

    /// <summary>Hands a copy of an earlier <see cref="State"/> back to the careful filter.</summary>
    public void Unload(ReadOnlySpan<T> state, CarefulFilter<T> careful, ReadOnlySpan<OpenWindow> slots)
    {
        int size = States + Timeline.Slots.Sum();
        var covariance = new T[size * size];
        for (int at = 0; at < covariance.Length && Place(0, 0) < state.Length; at++)
            covariance[at] = state[Place(at / size, at % size)];
        var factor = new CovarianceFactor<T>(size);
        factor.Factor(covariance, size);

        FactoredGaussian<T> belief = careful.Belief;
        belief.Truncate(0, 0, 0);
        for (int k = 0; k < factor.Rank; k++)
            belief.AddColumn(factor.Weight(k));
        for (int row = 0; row < States + slots.Length; row++)
        {
            Span<T> target = belief.Insert(row);
            target[0] = state[Slot(row, slots)];
            for (int k = 0; k < factor.Rank; k++)
                target[1 + k] = factor.Column(k)[Slot(row, slots)];
        }

        careful.Windows.Clear();
        foreach (OpenWindow window in slots)
            careful.Windows.Add(new(window.Sensor, window.Elapsed));
    }

    /// <summary>The same as <see cref="TryRun"/>, but it gives −1 only if digits were lost, and throws at a fault.</summary>
    protected abstract int Run(in TimelineBlock block, T* innovations, T* variances);

    /// <summary>Where an entry of the covariance lies in the state. A filter whose states are certain keeps none.</summary>
    protected abstract int Place(int i, int j);

    private int Slot(int row, ReadOnlySpan<OpenWindow> slots) => row < States ? row : slots[row - States].Slot;
}
