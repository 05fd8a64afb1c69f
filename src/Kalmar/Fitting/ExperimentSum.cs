using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The objective in the shared parameters, where others differ between experiments. Each experiment finds its own values by itself
/// and is eliminated from the information, so time and memory grow in proportion to their number. The experiments run in parallel,
/// and are added in order.
/// </summary>
internal sealed class ExperimentSum(FitProblem problem)
{
    // The experiments are dealt out in this many lots, however many cores there are.
    private const int Lots = 16;

    // An experiment's search ends short of its top, which moves the result by no more than this.
    private const double SearchRounding = 1e-5;

    // Less than this share of a parameter's information is only rounding: own values can stand in for it wholly.
    private const double Absorbed = 1e-11;

    private readonly Objective[] objectives = Array.ConvertAll(problem.Experiments, experiment => new Objective(experiment));

    public int Version { get; private set; }

    public long Steps => objectives.Sum(objective => objective.Steps);

    /// <summary>The information on the first parameters once the others are eliminated: I₁₁ − I₁₂·I₂₂⁻¹·I₂₁.</summary>
    public static double[,] Remaining(Matrix<double> information, int kept, Matrix<double> inverseOfRest)
    {
        int[] first = Matrices.Range(kept);
        Matrix<double> taken = information.Pick(first, Matrices.Range(inverseOfRest.RowCount, kept)).Sandwich(inverseOfRest);
        bool IsLeft(int k) => information[k, k] - taken[k, k] > Absorbed * information[k, k];
        var remaining = new double[kept, kept];
        foreach (int i in first.Where(IsLeft))
        {
            foreach (int j in first.Where(IsLeft))
                remaining[i, j] = information[i, j] - taken[i, j];
        }

        return remaining;
    }

    /// <summary>The sum at a point. Its values hold each own parameter's median over the experiments.</summary>
    public Evaluation At(double[] values, int[] free, Evaluation? near, bool keepsReadings)
    {
        int[] shared = [.. free.Intersect(problem.Searched)];
        int[][] lots = [.. Matrices.Range(objectives.Length).Chunk((objectives.Length + Lots - 1) / Lots)];

        // Every experiment is run even if one fails, since what each remembers must not depend on the threads.
        Evaluation?[] found =
        [
            .. Workers
                .Map(lots.Length, lot => Array.ConvertAll(lots[lot], experiment =>
                        {
                            (objectives[experiment].Near, objectives[experiment].KeepsReadings) = (near?.Parts[experiment], keepsReadings);
                            return Best(objectives[experiment], values, shared);
                        }), null, problem.Cancellation)
                .SelectMany(lot => lot),
        ];
        Version = objectives.Sum(objective => objective.Version);
        if (Array.IndexOf(found, null) is >= 0 and var failed)
            throw Experiments.Named(objectives[failed].Failure!, objectives[failed].Problem.Data[0].Label!);

        Evaluation[] parts = found!;
        int[] places = Array.ConvertAll(shared, index => Array.IndexOf(free, index));
        var gradient = new double[free.Length];
        var information = new double[free.Length, free.Length];
        foreach (Evaluation part in parts)
        {
            (double[] slopes, double[,] own) = Eliminated(part, shared.Length);
            for (int i = 0; i < places.Length; i++)
            {
                gradient[places[i]] += slopes[i];
                for (int j = 0; j < places.Length; j++)
                    information[places[i], places[j]] += own[i, j];
            }
        }

        Evaluation sum = new(
            values,
            free,
            parts.Sum(part => part.Value),
            parts.Sum(part => part.LogLikelihood),
            parts.Sum(part => part.Readings),
            gradient,
            information
        )
        {
            Parts = parts,
            Rounding = Math.Max(SearchRounding, parts.Max(part => part.Rounding)),
        };
        double[][] byLog = problem.ValuesByLog(sum);
        return sum with
        {
            Values =
            [
                .. values.Select(
                    (value, index) =>
                        problem.Model.Fitted[index].IsOwn ? byLog.Select(own => own[index]).Order().ElementAt(byLog.Length / 2) : value
                ),
            ],
        };
    }

    /// <summary>An experiment at its best own values, with derivatives in the shared parameters and then in those. Null if it has no value.</summary>
    private static Evaluation? Best(Objective objective, double[] values, int[] shared)
    {
        int[] own = objective.Problem.Searched;
        if (own.Length == 0)
            return objective.At(values, shared);
        Evaluation? best = objective.Near is { } near ? From(With(near.Values)) : null;
        if (best is null)
        {
            double[] start = With(objective.Problem.Own!.Saved ?? values);
            best = Approaches
                .OverDelays(objective.Problem, start)
                .Prepend(start)
                .Select(From)
                .OfType<Evaluation>()
                .MaxBy(point => point.Value);
        }

        return best is null || shared.Length == 0 ? best : objective.At(best.Values, [.. shared, .. best.Free]);

        double[] With(double[] given) =>
            [.. values.Select((value, index) => own.Contains(index) && !double.IsNaN(given[index]) ? given[index] : value)];
        Evaluation? From(double[] start) => new LocalSearch(objective).Climb(start, own);
    }

    /// <summary>The gradient and the information in the shared parameters, with the free own values following them.</summary>
    private static (double[] Gradient, double[,] Information) Eliminated(Evaluation part, int shared)
    {
        if (part.Free.Length == shared || shared == 0)
            return (part.Gradient, part.Information);
        (int[] first, int[] own) = (Matrices.Range(shared), Matrices.Range(part.Free.Length - shared, shared));
        Matrix<double> information = CreateMatrix.DenseOfArray(part.Information);

        // An experiment may not be able to tell its own values apart, so the inverse covers only what it can see.
        double[] units = Array.ConvertAll(own, k => information[k, k] > 0 ? 1 / Math.Sqrt(information[k, k]) : 0);
        (double[] sizes, Matrix<double> axes) = Matrices.SymmetricEigen(information.Pick(own, own).Scaled(units, units));
        Matrix<double> inverse = axes.Sandwich(
                CreateMatrix.DenseOfDiagonalArray(Array.ConvertAll(sizes, size => size > Absorbed ? 1 / size : 0))
            )
            .Scaled(units, units);
        double[,] remaining = Remaining(information, shared, inverse);
        Vector<double> followed = information.Pick(first, own) * (inverse * CreateVector.Dense(part.Gradient[shared..]));
        return (Array.ConvertAll(first, k => remaining[k, k] > 0 ? part.Gradient[k] - followed[k] : 0), remaining);
    }
}
