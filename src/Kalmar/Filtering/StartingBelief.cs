namespace Kalmar;

/// <summary>The states' joint distribution at the start: known, unknown or stationary, each as the model says.</summary>
internal static class StartingBelief
{
    /// <summary>Fills an empty belief. Where it must be proper, an unknown state is stationary if it can be, and zero if not.</summary>
    public static void Fill<T>(
        FactoredGaussian<T> belief,
        Equations equations,
        T[] parameters,
        ReadOnlySpan<double> inputs,
        bool mustBeProper
    )
        where T : unmanaged, IScalar<T>
    {
        (CompiledState[] states, double[] signals) = (equations.States, inputs.ToArray());
        T[] symbols = [.. parameters.Take(equations.Parameters.Length), .. signals.Take(equations.Inputs.Length).Select(T.From)];
        int[] Starting(StartKind kind) => [.. Enumerable.Range(0, states.Length).Where(row => states[row].Start == kind)];
        SteadyDistribution<T>? Steady(params int[] rows) =>
            RestPoint.Distribution(equations.Continuous ?? equations, symbols, signals, rows, belief);

        for (int row = 0; row < states.Length; row++)
        {
            belief.Insert(row);
            equations.Check<T>(states[row].Requirements, symbols);
            if (states[row].Start == StartKind.Known)
                belief.Replace(row, states[row].Mean.Evaluate<T>(symbols), states[row].Variance.Evaluate<T>(symbols));
            else if (states[row].Start == StartKind.Unknown && !mustBeProper)
                belief.MakeUnknown(row);
        }

        int[] unknown = mustBeProper ? Starting(StartKind.Unknown) : [],
            stationary =

            [
                .. Starting(StartKind.Stationary)
                    .Concat(unknown.Length == 0 || Steady(unknown) is not null ? unknown : unknown.Where(row => Steady(row) is not null))
                    .Order(),
            ];
        if (stationary.Length == 0)
            return;
        if (Steady(stationary) is { } steady)
        {
            Settle(belief, steady, stationary);
            return;
        }

        CompiledState culprit = states[stationary.FirstOrDefault(row => Steady(row) is null, stationary[0])];
        throw new BadInputException(
            equations.Structure.HasLinearFlow
                ? $"{culprit.Name} starts \"stationary\" but has no steady distribution: it, or something that drives it, is unstable, undamped, an integrator or a held noise. Start it \"unknown\", or give it a value."
                : $"{culprit.Name} starts \"stationary\", but from their guesses the states come to no stable rest point: they run away, go on swinging, or balance where they would not stay. Give a guess nearer to the rest point, or give initial and initial_sd.",
            equations.File,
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
