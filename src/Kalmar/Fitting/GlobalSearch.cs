namespace Kalmar;

/// <summary>Chooses where local searches start, and ranks where they end.</summary>
internal static class GlobalSearch
{
    /// <summary>Two ends whose objectives differ by less than this are the same optimum.</summary>
    public const double Same = 1e-3;

    private const int MostRetries = 8;
    private const double RoughFactor = 2;

    /// <summary>The end of each requested search that had a value, best first.</summary>
    public static Summit[] Run(FitProblem problem, double[] start)
    {
        Summit?[] ends = Workers.Map(
            problem.Options.Starts,
            run => run == 0 ? Persist(problem, start) : From(problem, Scatter(problem, start, run, 30)),
            null,
            problem.Cancellation
        );
        Summit[] ranked = [.. ends.OfType<Summit>().OrderByDescending(Merit)];
        if (ranked.Length > 0)
        {
            return ranked[0].Point.Readings > 0
                ? ranked
                : throw new NoAnswerException(
                    "no reading is left to fit once the unknown starts are pinned down. Give more data, or initial values for the states.",
                    problem.Data[0].File
                );
        }

        var objective = new Objective(problem);
        objective.At(start, [.. Enumerable.Range(0, start.Length)]);
        KalmarException failure = objective.Failure ?? new NoAnswerException("the objective has no value at the start.");
        throw failure is NoAnswerException && start.Length > 0
            ? new NoAnswerException($"{failure.Reason} No start near the given one does better.", failure.File, failure.Line)
            : failure;
    }

    /// <summary>One search, finished under the readings that count at its end.</summary>
    public static Summit? From(FitProblem problem, double[] start)
    {
        var objective = new Objective(problem);
        Summit? end = new LocalSearch(objective).Run(start);
        if (end is null || objective.Version <= problem.Data.Count)
            return end;
        return new LocalSearch(new Objective(problem)).Run(end.Point.Values) ?? end;
    }

    // At an equal objective, a checked maximum is the better answer.
    private static double Merit(Summit summit) => summit.Point.Value + (summit.Converged ? 1e-5 : 0) + (summit.IsDoubtful ? 0 : 1e-5);

    /// <summary>
    /// Searches from the start. An end far from it shows that the start said little about which optimum is meant, so two more
    /// searches are made from around that end. An end that looks doubtful earns more, from around the start too.
    /// </summary>
    private static Summit? Persist(FitProblem problem, double[] start)
    {
        Summit? best = From(problem, start);
        bool isRough =
            best?.Point.Values.Index()
                .Any(end =>
                    problem.Coordinates[end.Index] is { IsBounded: true } range
                    && !(Math.Abs(Math.Log(range.Distance(end.Item) / range.Distance(start[end.Index]))) < Math.Log(RoughFactor))
                ) == true;
        for (
            int retry = 0, confirmations = 0;
            retry < MostRetries && confirmations < 3 && start.Length > 0 && (best?.IsDoubtful != false || (isRough && retry == 0));
            retry += 2
        )
        {
            double[] centre = best is { IsDoubtful: false } ? best.Point.Values : start;
            foreach (
                Summit other in Workers
                    .Map(
                        2,
                        k => From(problem, Scatter(problem, centre, -1 - retry, retry < 2 ? 30 : 1000, isMirrored: k == 1)),
                        null,
                        problem.Cancellation
                    )
                    .OfType<Summit>()
            )
            {
                double gain = best is null ? double.PositiveInfinity : Merit(other) - Merit(best);
                confirmations =
                    gain > Same ? 0
                    : gain > -Same ? confirmations + 1
                    : confirmations;

                // Of equally good points, the one reached from the user's own start is the least surprising.
                best = gain > 5e-6 ? other : best;
            }
        }

        return best;
    }

    /// <summary>A seeded point around a start, each parameter off by up to a factor. A point and its mirror image seldom share a basin.</summary>
    private static double[] Scatter(FitProblem problem, double[] start, int stream, double factor, bool isMirrored = false)
    {
        var random = new RandomSource(problem.Options.Seed, stream);
        return
        [
            .. start.Select(
                (value, index) =>
                {
                    Coordinate range = problem.Coordinates[index];
                    double move = (2 * random.Uniform() - 1) * Math.Log(factor) * (isMirrored ? -1 : 1),
                        draw = random.Normal();
                    return range.IsBounded
                        ? range.IsInside(value)
                            ? range.Moved(value, move)
                            : value
                        : value == 0
                            ? draw
                            : value * Math.Exp(move / 3) * (draw < -1.3 ? -1 : 1);
                }
            ),
        ];
    }
}
