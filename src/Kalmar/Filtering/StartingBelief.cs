namespace Kalmar;

/// <summary>The states' joint distribution at the start: known, unknown or stationary, each as the model says.</summary>
internal static class StartingBelief
{
    /// <summary>Fills an empty belief. Where it must be proper, an unknown state is stationary if it can be, and zero if not.</summary>
    public static void Fill<T>(FactoredGaussian<T> belief, LinearSystem<T> system, ReadOnlySpan<double> inputs, bool mustBeProper)
        where T : unmanaged, IScalar<T>
    {
        LinearSystem<T> continuous = system.Equations.Continuous is { } white ? new(white, system.Symbols.ToArray()) : system;
        CompiledState[] states = system.Equations.States;
        List<int> stationary = [];
        bool allSettle =
            mustBeProper
            && SteadyDistribution<T>.Of(
                continuous,
                Enumerable.Range(0, states.Length).Where(row => states[row].Start == StartKind.Unknown),
                inputs
            )
                is not null;
        for (int row = 0; row < states.Length; row++)
        {
            belief.Insert(row);
            if (states[row].Start == StartKind.Known)
            {
                system.SetInputs(inputs, states[row].Requirements);
                belief.Replace(row, system.Evaluate(states[row].Mean), system.Evaluate(states[row].Variance));
            }
            else if (states[row].Start == StartKind.Unknown && !mustBeProper)
            {
                belief.MakeUnknown(row);
            }
            else if (
                states[row].Start == StartKind.Stationary
                || (
                    states[row].Start == StartKind.Unknown && (allSettle || SteadyDistribution<T>.Of(continuous, [row], inputs) is not null)
                )
            )
            {
                stationary.Add(row);
            }
        }

        if (stationary.Count == 0)
            return;
        if (SteadyDistribution<T>.Of(continuous, stationary, inputs) is { } steady)
        {
            Settle(belief, steady, stationary);
            return;
        }

        double[] first = inputs.ToArray();
        CompiledState culprit = states[
            stationary.FirstOrDefault(row => SteadyDistribution<T>.Of(continuous, [row], first) is null, stationary[0])
        ];
        throw new BadInputException(
            $"{culprit.Name} starts \"stationary\" but has no steady distribution: it, or something that drives it, is unstable, undamped, an integrator or a held noise. Start it \"unknown\", or give it a value.",
            system.Equations.File,
            culprit.Line
        );
    }

    /// <summary>Gives these rows, which must be zero so far, their share of a steady distribution.</summary>
    private static void Settle<T>(FactoredGaussian<T> belief, SteadyDistribution<T> steady, IEnumerable<int> rows)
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
