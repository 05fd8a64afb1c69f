namespace Kalmar;

/// <summary>A nonlinear term can be linearised only about a value, so the states in it must not be unknown when it is needed.</summary>
internal static class UnknownStarts
{
    /// <summary>The states that a step needs, apart from its windows and impulses.</summary>
    public static int[] NeededByRates(Equations equations) =>
        equations.Structure.WithFeeders(
            equations
                .Structure.Needs(equations.States.Select(state => state.Rate with { Impulses = [] }))
                .Concat(Enumerable.Range(0, equations.States.Length).Where(state => equations.States[state].IsBounded))
        );

    /// <summary>The states with an unknown start that anything nonlinear would ever need.</summary>
    public static int[] NeededAtAll(Equations equations) =>
        equations.Structure.IsLinear
            ? []
            :
            [
                .. equations
                    .Structure.WithFeeders(
                        NeededByRates(equations)
                            .Concat(Gauges.Of(equations).Sensors.Concat(Gauges.Of(equations).States).SelectMany(gauge => gauge.Needs))
                    )
                    .Where(state => equations.States[state].Start == StartKind.Unknown),
            ];

    public static void Require<T>(Equations equations, int[] needed, FactoredGaussian<T> belief)
        where T : unmanaged, IScalar<T>
    {
        for (int at = 0; at < needed.Length && belief.Unknowns > 0; at++)
        {
            if (belief.DependsOnUnknown(belief[needed[at]]))
                throw Refusal(equations, Unknown(needed, belief), "before the readings have pinned that down");
        }
    }

    public static BadInputException Refusal(Equations equations, int[] states, string when) =>
        new(
            $"the start of {Words.List(states.Select(state => equations.States[state].Name))} is unknown, but a nonlinear term, a bound or an sd depends on it {when}; check lists those. Give {(states.Length == 1 ? "it" : "each")} initial, with an initial_sd for how far off that may be.",
            equations.File,
            equations.States[states[0]].Line
        );

    private static int[] Unknown<T>(int[] states, FactoredGaussian<T> belief)
        where T : unmanaged, IScalar<T> => [.. states.Where(state => belief.DependsOnUnknown(belief[state]))];
}
