namespace Kalmar;

/// <summary>Where some states settle under constant inputs. For nonlinear rates that is where the path from their guesses ends.</summary>
internal static class RestPoint
{
    // The path is followed for longer and longer, until in one round it moves by no more than this share of its size.
    private const double Settled = 1e-11;
    private const double Lengthening = 8;
    private const int MostRounds = 24;

    // A path that began at rest must still go on for long enough that its derivatives settle too.
    private const double LastLengthening = 1e6;

    /// <summary>The steady distribution of some states, or null if they have none. The belief holds the starts that are given.</summary>
    public static SteadyDistribution<T>? Distribution<T>(
        Equations equations,
        T[] symbols,
        double[] signals,
        int[] states,
        FactoredGaussian<T> belief
    )
        where T : unmanaged, IScalar<T>
    {
        (int[] members, int[] constants) = SteadyDistribution<T>.Involved(equations, states);
        if (equations.Structure.IsLinear)
            return SteadyDistribution<T>.Of(new(equations, symbols), states, signals);
        Equations part = equations.Structure.Once($"only {string.Join(' ', members)}", all => Only(all, members));
        if (part.Structure.IsLinear)
            return SteadyDistribution<T>.Of(new(part, symbols), states, signals);

        equations.Check<T>(equations.DynamicRequirements, symbols);
        UnknownStarts.Require(
            equations,
            part.Structure.Needs(part.States.Select(state => state.Rate)).Intersect(constants).ToArray(),
            belief
        );
        int[] noWindows = [];
        var path = new Integrator<T>(part, symbols, PathForm.Mean, noWindows);
        foreach (int state in members.Concat(constants))
            path.Values[state] =
                equations.States[state].Start == StartKind.Known ? belief[state][0] : equations.States[state].Guess.Evaluate<T>(symbols);
        path.Walls.Confine(path.Values);
        path.Field.StopClock();
        double[] drives = new double[part.DriveCount];
        signals.AsSpan(0, part.Inputs.Length).CopyTo(drives);
        if (part.Structure.UsesTime)
            drives[^1] = signals[^1];
        if (!Follow(path, drives))
            return null;

        // About the rest point x*: x′ = A·(x − x*) + w
        var spread = new Integrator<T>(part, symbols, PathForm.Covariance, noWindows);
        int size = part.States.Length;
        path.Values[..size].CopyTo(spread.Values);
        spread.Visit(drives);
        (T[] columns, T[] noise, var offset) = (spread.Field.Slopes()[..(size * size)].ToArray(), spread.Field.Noise(), new T[size]);
        for (int state = 0; state < size; state++)
            Spans.AddScaled<T>(offset, -path.Values[state], columns.AsSpan(state * size));
        return Spans.AreFinite<T>([.. columns, .. noise]) ? SteadyDistribution<T>.Of(members, constants, columns, offset, noise) : null;
    }

    /// <summary>The equations with all other states, and the sensors, at a standstill.</summary>
    private static Equations Only(Equations equations, int[] members)
    {
        HashSet<int> sources = [.. members.SelectMany(state => equations.States[state].Rate.Sources).Select(term => term.Index)];
        return equations with
        {
            States =
            [
                .. equations.States.Select(
                    (state, index) =>
                        members.Contains(index)
                            ? state with
                            {
                                Rate = state.Rate with { Impulses = [] },
                                Variance = Expression.Zero,
                            }
                            : state with
                            {
                                Rate = LinearRow.Empty,
                                Variance = Expression.Zero,
                                Min = null,
                                Max = null,
                            }
                ),
            ],
            Sources =
            [
                .. equations.Sources.Select(
                    (source, index) => sources.Contains(index) ? source : source with { Intensity = Expression.Zero }
                ),
            ],
            Sensors = [],
        };
    }

    private static bool Follow<T>(Integrator<T> path, double[] drives)
        where T : unmanaged, IScalar<T>
    {
        double length = path.Visit(drives) is > 0 and var rate ? 1 / rate : 1;
        double[] before = Faults.Plain<T>(path.Values[..path.Layout.States]),
            sizes = [.. before.Select(Math.Abs)];
        try
        {
            for (int round = 0; round < MostRounds; round++, length *= Lengthening)
            {
                path.Run(length, drives);
                double[] after = Faults.Plain<T>(path.Values[..before.Length]);
                sizes = [.. sizes.Zip(after, (size, value) => Math.Max(size, Math.Abs(value)))];
                if (after.Select((value, state) => Math.Abs(value - before[state]) <= Settled * sizes[state]).All(isStill => isStill))
                {
                    path.Run(LastLengthening * length, drives);
                    return true;
                }

                before = after;
            }

            return false;
        }
        catch (NoAnswerException)
        {
            return false;
        }
    }
}
