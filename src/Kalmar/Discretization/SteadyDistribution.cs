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

    /// <summary>Some states with all that feed them, parted into those that move and those that never do.</summary>
    public static (int[] Members, int[] Constants) Involved(Equations equations, IEnumerable<int> states)
    {
        CompiledState[] all = equations.States;
        SortedSet<int> members = [.. states],
            constants = [];
        for (Stack<int> waiting = new(members); waiting.TryPop(out int state); )
        {
            foreach (int feeder in equations.Structure.Uses(all[state].Rate with { Impulses = [] }))
            {
                bool isConstant =
                    all[feeder].Start is StartKind.Known or StartKind.Unknown
                    && (all[feeder].Rate with { Impulses = [] }).Expressions.All(part => part.IsZero);
                if (isConstant && !members.Contains(feeder))
                    constants.Add(feeder);
                else if (members.Add(feeder))
                    waiting.Push(feeder);
            }
        }

        return ([.. members], [.. constants]);
    }

    /// <summary>The distribution of these states, or null if they never settle.</summary>
    public static SteadyDistribution<T>? Of(LinearSystem<T> system, IEnumerable<int> states, ReadOnlySpan<double> inputs)
    {
        (int[] members, int[] constants) = Involved(system.Equations, states);
        system.PrepareDynamics(inputs);
        int count = system.Equations.Inputs.Length;
        T[] offset = system.Drives[(count * system.Size)..];
        for (int input = 0; input < count; input++)
            Spans.AddScaled<T>(offset, T.From(inputs[input]), system.Drives.AsSpan(input * system.Size));
        return Of(members, constants, system.Columns, offset, system.Noise);
    }

    /// <summary>The same for x′ = A·x + offset + w, given A by columns and the intensity of w, each over all the states.</summary>
    public static SteadyDistribution<T>? Of(int[] members, int[] constants, T[] columns, T[] offset, T[] noise)
    {
        T[] Pick(T[] matrix, int[] rows) => [.. rows.SelectMany(row => members.Select(column => matrix[row * offset.Length + column]))];

        var result = new SteadyDistribution<T>(members, constants);
        var discretizer = new Discretizer<T>(result.layout, []);
        discretizer.Load(Pick(columns, members), [.. Pick(columns, constants), .. Pick(offset, [0])], Pick(noise, members));
        return discretizer.Settle(result.block) ? result : null;
    }

    public T Mean(int member) => block[layout.OffsetStart + member];

    public T Gain(int member, int constant) => block[layout.Drive(member, constant)];
}
