namespace Kalmar;

/// <summary>
/// Where some states settle under constant inputs: mean + gains·(constant states) + noise. Found by doubling the transition of
/// the part of the system that feeds them until it has forgotten its start.
/// </summary>
internal sealed class SteadyDistribution<T>
    where T : unmanaged, IScalar<T>
{
    private readonly TransitionLayout layout;
    private readonly T[] block;

    private SteadyDistribution(int[] members, int[] constants)
    {
        (Members, Constants, layout) = (members, constants, new(members.Length, constants.Length, members.Length));
        block = new T[layout.Length];
    }

    /// <summary>The states asked for and all that feed them, constants aside, in ascending order.</summary>
    public int[] Members { get; }

    /// <summary>The states that feed them but never change, such as a bias.</summary>
    public int[] Constants { get; }

    /// <summary>The members' covariance, given the constants.</summary>
    public ReadOnlySpan<T> Covariance => block.AsSpan(layout.NoiseStart);

    /// <summary>The distribution of these states, or null if they never settle.</summary>
    public static SteadyDistribution<T>? Of(LinearSystem<T> system, IEnumerable<int> states, ReadOnlySpan<double> inputs)
    {
        CompiledState[] all = system.Equations.States;
        SortedSet<int> members = [.. states],
            constants = [];
        for (Stack<int> waiting = new(members); waiting.TryPop(out int state); )
        {
            foreach (Term term in all[state].Rate.States)
            {
                bool isConstant =
                    all[term.Index].Start is StartKind.Known or StartKind.Unknown
                    && all[term.Index].Rate.Expressions.All(part => part.IsZero);
                if (isConstant && !members.Contains(term.Index))
                    constants.Add(term.Index);
                else if (members.Add(term.Index))
                    waiting.Push(term.Index);
            }
        }

        system.PrepareDynamics(inputs);
        var result = new SteadyDistribution<T>([.. members], [.. constants]);
        return result.Settle(system, inputs) ? result : null;
    }

    public T Mean(int member) => block[layout.OffsetStart + member];

    public T Gain(int member, int constant) => block[layout.Drive(member, constant)];

    private bool Settle(LinearSystem<T> system, ReadOnlySpan<double> inputs)
    {
        int size = Members.Length,
            inputCount = system.Equations.Inputs.Length;
        T[] Pick(T[] matrix, int[] rows) => [.. rows.SelectMany(row => Members.Select(column => matrix[row * system.Size + column]))];
        T[] offset = Pick(system.Drives, [inputCount]);
        for (int input = 0; input < inputCount; input++)
            Spans.AddScaled<T>(offset, T.From(inputs[input]), Pick(system.Drives, [input]));

        var discretizer = new Discretizer<T>(layout, []);
        discretizer.Load(Pick(system.Columns, Members), [.. Pick(system.Columns, Constants), .. offset], Pick(system.Noise, Members));
        return discretizer.Settle(block);
    }
}
