namespace Kalmar;

/// <summary>
/// The likelihood of one experiment's readings, where each parameter that is drawn from a population is given by its score. The
/// passes carry derivatives only for the parameters that the equations use, and the chain rule gives those of a population's.
/// </summary>
/// <param name="problem">The experiment.</param>
/// <param name="readings">The same likelihood in the parameters' values.</param>
internal sealed class ScoredLikelihood(FitProblem problem, Func<double[], int[], Evaluation> readings)
{
    private (int[] Free, int[] Carried) last = ([], []);

    /// <summary>The fitted parameters that are drawn from a population.</summary>
    public int[] Drawn { get; } =
    [.. Matrices.Range(problem.Starts.Length).Where(index => problem.Model.Fitted[index].Population is not null)];

    /// <summary>The parameters whose derivatives the passes must carry.</summary>
    public int[] Carried(int[] free)
    {
        if (!free.AsSpan().SequenceEqual(last.Free))
            last = (free, [.. free.Where(index => !problem.Roles.OnlyShapesPopulations(index)).Union(Drawn)]);
        return last.Carried;
    }

    /// <param name="values">The values and scores.</param>
    /// <param name="free">Those to differentiate in. There must be at least one.</param>
    public Evaluation At(double[] values, int[] free)
    {
        int[] carried = Carried(free);
        var actual = new double[values.Length];
        var slopes = new double[carried.Length, free.Length];
        for (int first = 0; first < free.Length; first += Dual.Partials)
        {
            int[] chunk = free[first..Math.Min(free.Length, first + Dual.Partials)];
            Dual[] fitted = problem.Own!.Fitted<Dual>(Objective.Seeded(values, chunk));
            for (int index = 0; index < actual.Length; index++)
                actual[index] = fitted[index].Value;
            for (int i = 0; i < carried.Length; i++)
            {
                for (int k = 0; k < chunk.Length; k++)
                    slopes[i, first + k] = fitted[carried[i]].Partial(k);
            }
        }

        // With J the slopes: g = Jᵀ·g′ and I = Jᵀ·I′·J
        Evaluation point = readings(actual, carried);
        var gradient = new double[free.Length];
        var information = new double[free.Length, free.Length];
        double total = point.Value;
        for (int k = 0; k < free.Length; k++)
        {
            for (int i = 0; i < carried.Length; i++)
            {
                if (slopes[i, k] == 0)
                    continue;
                gradient[k] += slopes[i, k] * point.Gradient[i];
                for (int j = 0; j < carried.Length; j++)
                {
                    for (int other = 0; other < free.Length; other++)
                        information[k, other] += slopes[i, k] * point.Information[i, j] * slopes[j, other];
                }
            }

            total += gradient[k] + information[k, k];
        }

        return double.IsFinite(total)
            ? point with
            {
                Values = values,
                Free = free,
                Gradient = gradient,
                Information = information,
            }
            : throw new NoAnswerException("the likelihood or its derivative is not finite at these parameter values.");
    }
}
