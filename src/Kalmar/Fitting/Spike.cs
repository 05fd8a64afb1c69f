namespace Kalmar;

/// <summary>
/// A place where the likelihood has no maximum. From an exact start, a first reading's only variance is its sensor's. If the fit
/// can match that reading exactly, its density grows without limit as the sensor's noise shrinks, while the process noise keeps
/// the later readings' finite.
/// </summary>
/// <param name="Readings">For each log, the readings concerned, by their place in the order of counting.</param>
internal sealed record Spike(HashSet<int>[] Readings)
{
    // A reading's variance has collapsed below this share of its sensor's usual one.
    private const double Collapsed = 1e-6;

    // The filter takes a variance below this for zero.
    private const double Vanished = 1e-290;

    // At a true maximum, the readings that set a variance have a mean squared residual of about 1.
    private const double Matched = 0.25;

    /// <summary>The spike that these values lie on, or null.</summary>
    /// <param name="problem">The fit.</param>
    /// <param name="point">Where a search ended.</param>
    /// <param name="isPeak">Whether that seemed to be a maximum.</param>
    public static Spike? At(FitProblem problem, Evaluation point, bool isPeak)
    {
        Equations equations = problem.Model.Equations;
        bool[] canShrink = [.. equations.Sensors.Select(sensor => CanShrink(problem, sensor.Variance))];
        if (
            problem.Options.Criterion != Criterion.Likelihood
            || !canShrink.Contains(true)
            || problem.Model.Fitted.Any(parameter => parameter.Population is not null)
            || !equations.States.Any(state => state.Start == StartKind.Known)
        )
            return null;
        HashSet<int>[] readings = [.. problem.Data.Select(_ => new HashSet<int>())];
        List<double> squares = [];
        int unknownStarts = equations.States.Count(state => state.Start == StartKind.Unknown);
        Dual[] symbols = equations.Symbols<Dual>(Objective.Seeded(point.Values, []));
        double[][] byLog = problem.ValuesByLog(point);
        bool hasVanished = equations
            .Sensors.Select(sensor => sensor.Variance)
            .Concat(equations.States.Select(state => state.Variance))
            .Any(variance =>
                !variance.IsZero
                && CanShrink(problem, variance)
                && !variance.Uses(equations.IsInput)
                && !variance.Moves
                && variance.Evaluate<Dual>(symbols).Value < Vanished
            );
        bool isExact = point.Rounding >= Evaluation.MostRounding;
        foreach ((int log, Timeline timeline) in problem.Timelines.Index())
        {
            using var pass = new InnovationPass<Dual>(
                timeline,
                equations.Symbols<Dual>(Objective.Seeded(byLog[log], [])),
                problem.LeftOut?[log]
            );
            pass.MoveNext();
            (Dual[] errors, Dual[] variances) = (pass.Innovations.ToArray(), pass.Variances.ToArray());
            int[] ordinals = [.. problem.Counted(log, pass.Spent).Take(errors.Length)];
            foreach (
                IGrouping<int, int> sensor in pass
                    .Sensors.Index()
                    .Where(reading => reading.Item != InnovationPass<Dual>.AtLimit)
                    .GroupBy(reading => reading.Item, reading => reading.Index)
            )
            {
                double usual = sensor.Select(i => variances[i].Value).Order().ElementAt(sensor.Count() / 2);
                foreach (int i in sensor.Where(i => canShrink[sensor.Key] && variances[i].Value < Collapsed * usual))
                {
                    readings[log].Add(ordinals[i]);
                    squares.Add(errors[i].Value * errors[i].Value / variances[i].Value);
                }
            }

            // At the very tip the variance is zero, and the reading confirms its prediction and no longer counts.
            if (pass.Spent.Count > unknownStarts && hasVanished && FittedStarts(problem).Length > 0)
            {
                readings[log].UnionWith(pass.Spent);
                isExact = true;
            }
        }

        return readings.Any(log => log.Count > 0) && (isExact || !isPeak || squares.Average() < Matched) ? new(readings) : null;
    }

    /// <summary>The fitted parameters that an <c>initial</c> uses.</summary>
    public static int[] FittedStarts(FitProblem problem) =>
        [
            .. Matrices
                .Range(problem.Starts.Length)
                .Where(index => problem.Model.Equations.States.Any(state => problem.Roles.Uses(state.Mean, index))),
        ];

    /// <summary>What to say when there is no true maximum beside the spike.</summary>
    public static NoAnswerException Refusal(FitProblem problem)
    {
        Equations equations = problem.Model.Equations;
        int[] fitted = FittedStarts(problem);
        CompiledState[] states =
        [
            .. equations.States.Where(state =>
                state.Start == StartKind.Known && (fitted.Length == 0 || fitted.Any(index => problem.Roles.Uses(state.Mean, index)))
            ),
        ];
        string names = Words.List(states.Select(state => state.Name)),
            cause = fitted.Length > 0
                ? $"fitting {Words.List(fitted.Select(index => problem.Model.Fitted[index].Name))} as the exact start of {names} lets the first reading be matched exactly"
                : $"from the exact start of {names}, the first reading is matched exactly";
        return new(
            $"the likelihood has no maximum: {cause}, and it then rises without limit as the sensor's noise shrinks. Leave initial unknown (take it out), or give a fixed initial_sd.",
            equations.File,
            states[0].Line
        );
    }

    /// <summary>A prior can keep a parameter from zero, and a fixed sd stays where it is.</summary>
    private static bool CanShrink(FitProblem problem, Expression variance) =>
        variance.IsZero
        || problem
            .Model.Fitted.Index()
            .Any(parameter => parameter.Item.Prior is not { ShunsZero: true } && problem.Roles.Uses(variance, parameter.Index));
}
