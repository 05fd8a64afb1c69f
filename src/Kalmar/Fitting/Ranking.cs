namespace Kalmar;

/// <summary>The distinct optima at which a fit's searches ended, with the one to report first.</summary>
internal sealed class Ranking
{
    /// <summary>An optimum whose objective is within this of the best one's is a serious rival.</summary>
    public const double Close = 2;

    // Two ends fit equally well if their objectives differ by less than this.
    private const double Equal = 1e-3;

    // They are two optima all the same if a parameter differs by this many standard errors. A converged search is within 0.02.
    private const double Apart = 0.2;

    // An alias fits about as well as the frequency that it stands for, and by chance a little better.
    private const double AliasMargin = 4;

    // At an equal objective a checked maximum is the better answer, and a gain of half as much is none.
    private const double Preference = 1e-5;

    private readonly FitProblem problem;

    /// <param name="problem">The fit.</param>
    /// <param name="own">The ends of the search from the model's starts, and of those that the fit added to it.</param>
    /// <param name="scattered">The ends of the other searches that were asked for.</param>
    public Ranking(FitProblem problem, Summit[] own, Summit[] scattered)
    {
        (this.problem, Own, Scattered) = (problem, own, scattered);
        List<List<(int Order, Summit End)>> groups = [];
        foreach ((int Order, Summit End) end in own.Concat(scattered).Index().OrderByDescending(end => Merit(end.Item)))
        {
            if (groups.Find(group => AreOne(group[0].End, end.End)) is { } same)
                same.Add(end);
            else
                groups.Add([end]);
        }

        // Of equally good points, the one reached from the user's own start is the least surprising.
        Summit[] leaders = [.. groups.Select(group => group.Where(end => !IsBetter(group[0].End, end.End)).MinBy(end => end.Order).End)];
        Summit best = Choose(leaders);
        int[] order = [.. Matrices.Range(groups.Count).OrderBy(group => !ReferenceEquals(leaders[group], best))];
        int ownGroup = order.FirstOrDefault(group => groups[group].Exists(end => end.Order < own.Length), -1);
        Optima =
        [
            .. order
                .Select(group =>
                    (End: leaders[group], Searches: groups[group].Count(end => end.Order >= own.Length) + (group == ownGroup ? 1 : 0))
                )
                .Where(optimum => optimum.Searches > 0 || IsRival(best, optimum.End)),
        ];
    }

    public Summit[] Own { get; }

    public Summit[] Scattered { get; }

    /// <summary>Each optimum, and how many of the searches that were asked for ended there.</summary>
    public (Summit End, int Searches)[] Optima { get; }

    public Summit Best => Optima[0].End;

    public static bool IsRival(Summit best, Summit other) => other.Converged && other.Point.Value > best.Point.Value - Close;

    public static bool AreEqual(Evaluation first, Evaluation second) =>
        Math.Abs(first.Value - second.Value) < Equal + first.Rounding + second.Rounding;

    public static bool IsBetter(Summit first, Summit second) => Merit(first) - Merit(second) > Preference / 2;

    /// <summary>Whether the search has strayed to aliases that the model's starts did not ask for.</summary>
    public static bool HasStrayed(FitProblem problem, Summit end) =>
        problem.Modes.Aliases(end.Point.Values) is { Length: > 0 } aliases && !aliases.SequenceEqual(problem.Modes.Aliases(problem.Starts));

    /// <summary>The parameters that tell two optima apart. The sign of a noise's size tells nothing.</summary>
    public IEnumerable<int> Differences(Summit first, Summit second) =>
        from index in Matrices.Range(problem.Starts.Length)
        let errors = (double[])[first.Error(index), second.Error(index)]
        let values = (double[])[first.Point.Values[index], second.Point.Values[index]]
        let gap = problem.Roles.IsNoise(index) && values[0] * values[1] < 0 ? values[0] + values[1] : values[0] - values[1]
        where
            Math.Max(errors[0], errors[1]) is > 0 and var error
            && Math.Abs(gap) > (Apart + first.Point.Rounding + second.Point.Rounding) * error
        select index;

    private static double Merit(Summit summit) =>
        summit.Point.Value + (summit.Converged ? Preference : 0) + (summit.IsDoubtful ? 0 : Preference);

    private bool AreOne(Summit first, Summit second) =>
        AreEqual(first.Point, second.Point) && !(first.Converged && second.Converged && Differences(first, second).Any());

    /// <summary>The best, unless it is a needless alias. Among equals, the one nearest to the model's starts.</summary>
    private Summit Choose(Summit[] ranked)
    {
        if (ranked.Length > 1 && HasStrayed(problem, ranked[0]))
        {
            Summit[] plain =
            [
                .. ranked.Where(end => end.Converged && end.Point.Value > ranked[0].Point.Value - AliasMargin && !HasStrayed(problem, end)),
            ];
            ranked = plain.Length > 0 ? plain : ranked;
        }

        return ranked
            .Where(
                (end, rank) =>
                    rank == 0 || (AreEqual(ranked[0].Point, end.Point) && end.Converged && (ranked[0].IsDoubtful || !end.IsDoubtful))
            )
            .MinBy(end => problem.Separation(end.Point.Values))!;
    }
}
