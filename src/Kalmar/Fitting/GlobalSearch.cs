namespace Kalmar;

/// <summary>Chooses where local searches start: where the user asked, and wherever their ends call for another look.</summary>
internal static class GlobalSearch
{
    private const int MostRetries = 8;
    private const int EnoughConfirmations = 3;
    private const int MostSwaps = 16;

    // An end that is this many times off its start shows that the start was a rough one.
    private const double RoughFactor = 2;

    // Scattered starts are off by up to the first factor, and by the second once that has not helped.
    private const double NearScatter = 30;
    private const double FarScatter = 1000;

    // A nonlinear model has more false optima, and far starts cost it more. From a rough start, its end must be reached so many
    // times again, within so many retries, from starts that are off by up to this factor.
    private const int BentConfirmations = 2;
    private const int BentRetries = 6;
    private const double BentScatter = 6;

    // No more retries begin once the searches have taken this many steps of integration, which is a few seconds' worth.
    private const long AffordableSteps = 800_000;

    // A parameter without bounds is scattered by this power of the factor, and changes sign if a normal draw is below the second.
    private const double UnboundedPower = 1.0 / 3;
    private const double SignChange = -1.3;

    // A true maximum beside a spike fits the other readings as well as the spike does, to within this.
    private const double SpikeMargin = 1;

    public static Ranking Run(FitProblem problem, double[] start)
    {
        Summit[][] runs = Workers.Map(
            problem.Options.Starts,
            run => run == 0 ? Persist(problem, start) : Ends(From(problem, Scatter(problem, start, run, NearScatter))),
            null,
            problem.Cancellation
        );
        (Summit[] own, Summit[] scattered) = (runs[0], [.. runs.Skip(1).SelectMany(ends => ends)]);
        if (own.Length + scattered.Length == 0)
            throw Failure(problem, start);
        if (own.Concat(scattered).Where(end => end.Spike is not null).ToArray() is { Length: > 0 } spikes)
            (own, scattered) = BesideSpike(problem, start, spikes, own, scattered);

        var ranking = new Ranking(problem, own, scattered);
        if (ranking.Best.Point.Readings == 0)
            throw new NoAnswerException(
                "no reading is left to fit once the unknown starts are pinned down. Give more data, or initial values for the states.",
                problem.Data[0].File
            );
        if (Ranking.HasStrayed(problem, ranking.Best))
            ranking = Adding(problem, ranking, Persist(problem.WithoutAliases(), problem.Starts));
        return Swapped(problem, ranking.Best.Point.Values) is { } swapped
            ? Adding(problem, ranking, Ends(From(problem, swapped)))
            : ranking;
    }

    /// <summary>One search, finished under the readings that count at its end.</summary>
    public static Summit? From(FitProblem problem, double[] start, Summit? known = null)
    {
        var objective = new Objective(problem);
        Summit? end = new LocalSearch(objective) { Known = known }.Run(start);
        if (known is not null && ReferenceEquals(end?.Point, known.Point))
            return end;
        if (end is not null && objective.Version > problem.Data.Count)
            end = new LocalSearch(new Objective(problem)).Run(end.Point.Values) ?? end;
        return end is null ? null : end with { Spike = Spike.At(problem, end.Point, end.Converged) };
    }

    /// <summary>The ranking with the ends of more searches.</summary>
    public static Ranking Adding(FitProblem problem, Ranking ranking, Summit[] ends) =>
        new(problem, [.. ranking.Own, .. ends.Where(end => end.Spike is null)], ranking.Scattered);

    private static Summit[] Ends(Summit? end) => end is null ? [] : [end];

    private static KalmarException Failure(FitProblem problem, double[] start)
    {
        var objective = new Objective(problem);
        objective.At(start, Matrices.Range(start.Length));
        KalmarException failure = objective.Failure ?? new NoAnswerException("the objective has no value at the start.");
        return failure is NoAnswerException && start.Length > 0
            ? new NoAnswerException($"{failure.Reason} No start near the given one does better.", failure.File, failure.Line)
            : failure;
    }

    /// <summary>
    /// Searches from the start. An end far from it shows that the start said little about which optimum is meant, so two more
    /// searches are made from around that end. An end that looks doubtful earns more, from around the start too.
    /// </summary>
    private static Summit[] Persist(FitProblem problem, double[] start)
    {
        List<Summit> ends = [.. Approaches.OverDelays(problem, start).Prepend(start).SelectMany(point => Ends(From(problem, point)))];
        Summit? best =
            ends.Count == 0
                ? null
                : ends.Aggregate((first, second) => second.Spike is null && Ranking.IsBetter(second, first) ? second : first);
        bool isBent = !problem.Model.IsLinear;
        bool isRough =
            best?.Point.Values.Index()
                .Any(end =>
                    problem.Coordinates[end.Index] is { IsBounded: true } range
                    && !(Math.Abs(Math.Log(range.Distance(end.Item) / range.Distance(start[end.Index]))) < Math.Log(RoughFactor))
                ) == true;

        // A path that is little corrected by its readings can lock on a false optimum close to any start.
        Structure structure = problem.Model.Equations.Structure;
        isRough =
            isRough || (best is not null && !structure.HasLinearFlow && (structure.IsCertain || Misfits.AreColoured(problem, best.Point)));
        for (int retry = 0, confirmations = 0; retry < MostRetries && confirmations < EnoughConfirmations; retry += 2)
        {
            bool isSure = !isRough || (isBent ? confirmations >= BentConfirmations || retry >= BentRetries : retry > 0);
            if (
                start.Length == 0
                || best?.Spike is not null
                || (retry > 0 && ends.Sum(end => end.Steps) > AffordableSteps)
                || (best is { IsDoubtful: false } && isSure)
            )
                break;
            double[] centre = best is { IsDoubtful: false } && !(isBent && retry > 0) ? best.Point.Values : start;
            double factor =
                isBent ? (retry < BentRetries ? BentScatter : NearScatter)
                : retry == 0 ? NearScatter
                : FarScatter;
            double[]? loosened = retry == 2 && !structure.HasLinearFlow ? Approaches.Loosened(problem, start) : null;

            Summit?[] pair = Workers.Map(
                2,
                k => From(problem, (k == 0 ? loosened : null) ?? Scatter(problem, centre, -1 - retry, factor, isMirrored: k == 1), best),
                null,
                problem.Cancellation
            );
            ends.AddRange(pair.OfType<Summit>());
            foreach (Summit other in pair.OfType<Summit>().Where(other => other.Spike is null))
            {
                bool isBetter = best is null || Ranking.IsBetter(other, best);
                confirmations =
                    best is not null && Ranking.AreEqual(other.Point, best.Point) ? confirmations + 1
                    : isBetter ? 0
                    : confirmations;
                best = isBetter ? other : best;
            }
        }

        return [.. ends];
    }

    /// <summary>
    /// The ends that are true maxima beside a spike. Without the readings that make the spike, the rest show how large the noise
    /// is; a search from there comes to the spike from above, and stops at any maximum on the way.
    /// </summary>
    private static (Summit[] Own, Summit[] Scattered) BesideSpike(
        FitProblem problem,
        double[] start,
        Summit[] spikes,
        Summit[] own,
        Summit[] scattered
    )
    {
        FitProblem rest = problem.Without(spikes[0].Spike!.Readings);
        double OnRest(Summit end) => new Objective(rest).At(end.Point.Values, [])?.Value ?? double.NegativeInfinity;
        Summit highest = spikes.MaxBy(OnRest)!;
        if (Persist(rest, start).MaxBy(end => end.Point.Value) is { } above)
        {
            int[] starts = Spike.FittedStarts(problem);
            own =
            [
                .. own,
                .. Ends(
                    From(
                        problem,
                        [
                            .. above.Point.Values.Select(
                                (value, index) =>
                                    starts.Contains(index) && !problem.Roles.IsNoise(index) ? highest.Point.Values[index] : value
                            ),
                        ]
                    )
                ),
            ];
        }

        double least = OnRest(highest) - SpikeMargin;
        bool IsTrue(Summit end) => end is { Spike: null, Converged: true } && OnRest(end) > least;
        (own, scattered) = ([.. own.Where(IsTrue)], [.. scattered.Where(IsTrue)]);
        return own.Length + scattered.Length > 0 ? (own, scattered) : throw Spike.Refusal(problem);
    }

    /// <summary>
    /// The values with two of them exchanged, if that keeps the poles and lies nearer to the model's starts; else null. Two rates in
    /// a chain, or two noises' time constants, can trade places and fit exactly as well.
    /// </summary>
    private static double[]? Swapped(FitProblem problem, double[] values)
    {
        double separation = problem.Separation(values);
        int[] shaping = [.. Matrices.Range(values.Length).Where(index => !problem.Roles.IsNoise(index))];
        var nearer =
            from first in shaping
            from second in shaping
            where
                first < second && problem.Coordinates[first].IsInside(values[second]) && problem.Coordinates[second].IsInside(values[first])
            where (values[first] - values[second]) * (problem.Starts[first] - problem.Starts[second]) < 0
            let half = values.With(first, values[second])
            let whole = half.With(second, values[first])
            let distance = problem.Separation(whole)
            where distance < separation
            orderby distance
            select (Half: half, Whole: whole);
        bool KeepsPoles(double[] other) => FitModes.AreSame(problem.Modes.At(values), problem.Modes.At(other));
        return nearer
            .Take(MostSwaps)
            .Where(swap => KeepsPoles(swap.Whole) && !KeepsPoles(swap.Half))
            .Select(swap => swap.Whole)
            .FirstOrDefault();
    }

    /// <summary>A seeded point around a start, each parameter off by up to a factor. A point and its mirror image seldom share a basin.</summary>
    private static double[] Scatter(FitProblem problem, double[] start, int stream, double factor, bool isMirrored = false)
    {
        var random = new RandomSource(problem.Options.Seed, stream);
        return [.. start.Select(Scattered)];

        double Scattered(double value, int index)
        {
            Coordinate range = problem.Coordinates[index];
            double move = (2 * random.Uniform() - 1) * Math.Log(factor) * (isMirrored ? -1 : 1),
                draw = random.Normal();
            if (range.Confines(value))
                return range.IsInside(value) ? range.Moved(value, move) : value;
            return value == 0 ? draw : value * Math.Exp(move * UnboundedPower) * (draw < SignChange ? -1 : 1);
        }
    }
}
