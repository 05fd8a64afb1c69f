namespace Kalmar;

/// <summary>The states' joint distribution at the start: known, unknown or stationary, each as the model says.</summary>
internal static class StartingBelief
{
    public static void Fill<T>(FactoredGaussian<T> belief, LinearSystem<T> system, ReadOnlySpan<double> inputs)
        where T : unmanaged, IScalar<T>
    {
        CompiledState[] states = system.Equations.States;
        List<int> stationary = [];
        for (int row = 0; row < states.Length; row++)
        {
            belief.Insert(row);
            if (states[row].Start == StartKind.Known)
            {
                system.SetInputs(inputs, states[row].Requirements);
                belief.Replace(row, system.Evaluate(states[row].Mean), system.Evaluate(states[row].Variance));
            }
            else if (states[row].Start == StartKind.Unknown)
            {
                belief.MakeUnknown(row);
            }
            else if (states[row].Start == StartKind.Stationary)
            {
                stationary.Add(row);
            }
        }

        if (stationary.Count == 0)
            return;
        LinearSystem<T> continuous = Continuous(system);
        if (SteadyDistribution<T>.Of(continuous, stationary, inputs) is { } steady)
        {
            Settle(belief, steady, stationary);
            return;
        }

        double[] first = inputs.ToArray();
        CompiledState culprit = states[stationary.FirstOrDefault(row => SteadyDistribution<T>.Of(continuous, [row], first) is null, stationary[0])];
        throw new BadInputException(
            $"{culprit.Name} starts \"stationary\" but has no steady distribution: it, or something that drives it, is unstable, undamped, an integrator or a held noise. Start it \"unknown\", or give it a value.",
            system.Equations.File,
            culprit.Line);
    }

    /// <summary>The system with its white noises still white, whatever the sampling.</summary>
    public static LinearSystem<T> Continuous<T>(LinearSystem<T> system)
        where T : unmanaged, IScalar<T> =>
        system.Equations.Continuous is { } equations ? new(equations, system.Symbols.ToArray()) : system;

    /// <summary>Gives these rows, which must be zero so far, their share of a steady distribution.</summary>
    public static void Settle<T>(FactoredGaussian<T> belief, SteadyDistribution<T> steady, IEnumerable<int> rows)
        where T : unmanaged, IScalar<T>
    {
        var noise = new CovarianceFactor<T>(steady.Members.Length);
        noise.Factor(steady.Covariance, steady.Members.Length);
        for (int k = 0; k < noise.Rank; k++)
            belief.AddColumn(noise.Weight(k));
        foreach (int row in rows)
        {
            int member = Array.IndexOf(steady.Members, row);
            Span<T> target = belief[row];
            for (int constant = 0; constant < steady.Constants.Length; constant++)
                belief.Accumulate(target, steady.Gain(member, constant), steady.Constants[constant]);
            belief.Settle(target, row);
            target[0] += steady.Mean(member);
            for (int k = 0; k < noise.Rank; k++)
                target[^(noise.Rank - k)] = noise.Column(k)[member];
        }
    }
}
