namespace Kalmar;

/// <summary>
/// What a fit maximises, with its exact gradient and the information Σ (∂e·∂eᵀ/s + ∂s·∂sᵀ/2s²). One search uses one of these.
/// </summary>
/// <remarks>
/// Which readings are spent on unknown starts can change at degenerate points, and likelihoods of different readings cannot be
/// compared. So a reading that any point has spent is left out at every point.
/// </remarks>
internal sealed class Objective
{
    // A trial point may take this many times the steps of integration of the dearest one that had a value.
    private const int MostSlowdown = 10;

    private readonly long[] mostSteps;

    // A point that is this much lower than the last is a wild trial, whose own values are a poor start for the next.
    private const double WildFall = 20;

    // An experiment with fewer events than this is over before the fast filter has been set up.
    private const int FewestForFast = 100;

    private readonly ExperimentSum? experiments;
    private readonly Laplace? laplace;
    private readonly HashSet<int>[] uncounted;
    private readonly int unknownStarts;
    private readonly double[] typicalVariances;
    private bool hasReference;

    public Objective(FitProblem problem)
    {
        Problem = problem;
        mostSteps = [.. problem.Data.Select(_ => long.MaxValue)];
        uncounted = [.. problem.Data.Select((_, log) => new HashSet<int>(problem.LeftOut?[log] ?? []))];
        typicalVariances = new double[problem.Model.Equations.Sensors.Length];
        unknownStarts = problem.Model.Equations.States.Count(state => state.Start == StartKind.Unknown);
        experiments = problem.Experiments.Length > 0 ? new(problem) : null;
        Scored = problem.Own is null ? null : new(problem, (values, free) => OfReadings(values, free, needsInformation: true));
        laplace = Scored is { Drawn.Length: > 0 } ? new(problem, Scored) : null;
    }

    public FitProblem Problem { get; }

    /// <summary>Rises when more readings are left out, which makes earlier evaluations stale.</summary>
    public int Version
    {
        get => field + (experiments?.Version ?? 0);
        private set;
    }

    /// <summary>The point from which the searches for experiments' own values set out. It follows the points that are asked for.</summary>
    public Evaluation? Near { get; set; }

    /// <summary>In one experiment's problem, the likelihood of its readings at given scores.</summary>
    public ScoredLikelihood? Scored { get; }

    /// <summary>Whether a point that would leave out more readings has no value instead, so that the objective stays one function.</summary>
    public bool KeepsReadings { get; set; }

    /// <summary>How many steps of integration all its passes have taken.</summary>
    public long Steps
    {
        get => field + (experiments?.Steps ?? 0);
        private set;
    }

    /// <summary>A penalty that draws a derived parameter to a value.</summary>
    public Tether? Tether { get; set; }

    /// <summary>Why the last rejected point had no value.</summary>
    public KalmarException? Failure { get; private set; }

    /// <summary>The objective, and its derivatives in the free parameters; null where it has no finite value.</summary>
    public Evaluation? At(double[] values, int[] free) => At(values, free, needsInformation: true);

    /// <summary>The same for a caller that needs only the gradient, which is often much cheaper. The information is not to be used.</summary>
    public Evaluation? SlopeAt(double[] values, int[] free) => At(values, free, needsInformation: false);

    /// <summary>How much better a trial is than a point, or −∞ if it has no value.</summary>
    public double Gain(Evaluation? trial, ref Evaluation point)
    {
        if (point.Version != Version)
            point = At(point.Values, point.Free) ?? point;
        return trial is not null && trial.Version == point.Version ? trial.Value - point.Value : double.NegativeInfinity;
    }

    private Evaluation? At(double[] values, int[] free, bool needsInformation)
    {
        if (Problem.Allows?.Invoke(values) == false)
            return null;
        try
        {
            Evaluation point = Compute(values, free, needsInformation);
            Problem.CountPass(point.LogLikelihood);
            Near = Near is null || (free.Length > 0 && point.Value > Near.Value - WildFall) ? point : Near;
            return point;
        }
        catch (KalmarException failure)
        {
            Failure = failure;
            return null;
        }
    }

    private Evaluation Compute(double[] values, int[] free, bool needsInformation)
    {
        Evaluation point = experiments?.At(values, free, Near, KeepsReadings)
            ?? laplace?.At(values, free, Near)
            ?? OfReadings(values, free, needsInformation);
        (double value, double[] gradient, double[,] information) = (point.Value, point.Gradient, point.Information);
        foreach ((int index, (double logarithm, double slope, double bend)) in Problem.Factors(values))
        {
            value += logarithm;
            if (Array.IndexOf(free, index) is >= 0 and var k)
                (gradient[k], information[k, k]) = (gradient[k] + slope, information[k, k] + bend);
        }

        if (Tether is { } tether)
            value += Pull(tether, values, free, gradient, information);
        if (!double.IsFinite(value + gradient.Select((slope, k) => slope + information[k, k]).Sum()))
            throw new NoAnswerException("the objective or its derivative is not finite at these parameter values.");
        hasReference = true;

        // A parameter that lies many standard errors from zero rounds as a large reading does.
        double rounding = point.Rounding;
        for (int k = 0; k < free.Length; k++)
            rounding = Math.Max(rounding, Real.Epsilon * Math.Abs(values[free[k]]) * Math.Sqrt(information[k, k]));
        return point with { Value = value, Version = Version, Rounding = Math.Min(Evaluation.MostRounding, rounding) };
    }

    /// <summary>The readings' share of the objective.</summary>
    private Evaluation OfReadings(double[] values, int[] free, bool needsInformation)
    {
        FitProblem problem = Problem;
        Equations equations = problem.Model.Equations;
        bool bySensor = problem.Options.Criterion == Criterion.PredictionError;
        var sums = new GradientSums[bySensor ? equations.Sensors.Length : 1];
        for (int i = 0; i < sums.Length; i++)
            sums[i] = new((free.Length + Dual.Partials - 1) / Dual.Partials, needsInformation || bySensor);
        var likelihood = default(LikelihoodSum);
        Array.Clear(typicalVariances);
        for (int log = 0; log < uncounted.Length; log++)
        {
            if (free.Length == 0)
                Accumulate<Real>(log, [equations.Symbols<Real>([.. values.Select(Real.From)])], sums, ref likelihood);
            else
                Accumulate<Dual>(
                    log,
                    [.. free.Chunk(Dual.Partials).Select(chunk => equations.Symbols<Dual>(Seeded(values, chunk)))],
                    sums,
                    ref likelihood
                );
        }

        double value = bySensor ? 0 : likelihood.LogLikelihood,
            perSensor = (double)likelihood.Readings / Math.Max(1, sums.Count(sum => sum.Count > 0));
        var gradient = new double[free.Length];
        var information = new double[free.Length, free.Length];
        foreach (GradientSums sum in sums.Where(sum => !bySensor || sum.Count > 0))
        {
            // −(N/2)·log Σe² is the log-likelihood of errors with one unknown variance, so its Hessian gives the classical errors.
            value -= bySensor ? perSensor / 2 * Math.Log(sum.Squares) : 0;
            sum.AddTo(gradient, information, bySensor ? perSensor / sum.Squares : 1);
        }

        return new(values, free, value, likelihood.LogLikelihood, likelihood.Readings, gradient, information)
        {
            Rounding = Real.Epsilon * Sharpness(bySensor ? sums : null),
        };
    }

    /// <summary>How many standard errors the largest of the readings lies from zero.</summary>
    private double Sharpness(GradientSums[]? errors)
    {
        double sharpness = 0;

        foreach ((int Count, double Largest)[] log in Problem.Magnitudes)
        {
            for (int sensor = 0; sensor < log.Length; sensor++)
            {
                double variance = errors is null ? typicalVariances[sensor] : errors[sensor].Squares / errors[sensor].Count;
                if (variance > 0)
                    sharpness = Math.Max(sharpness, log[sensor].Largest * Math.Sqrt(log[sensor].Count / variance));
            }
        }

        return sharpness;
    }

    /// <summary>Adds a tether's share to the gradient and the information, and gives its share of the value.</summary>
    private double Pull(Tether tether, double[] values, int[] free, double[] gradient, double[,] information)
    {
        Dual Derived(int[] chunk) => Problem.Model.Equations.Symbols<Dual>(Seeded(values, chunk))[tether.Symbol];
        double stretch = (Derived([]).Value - tether.Target) / tether.Slack;
        double[] slopes = [.. free.Select(index => Derived([index]).Partial(0) / tether.Slack)];
        for (int i = 0; i < free.Length; i++)
        {
            gradient[i] -= stretch * slopes[i];
            for (int j = 0; j < free.Length; j++)
                information[i, j] += slopes[i] * slopes[j];
        }

        return -stretch * stretch / 2;
    }

    /// <summary>The values, with a unit derivative for each parameter of a chunk.</summary>
    public static Dual[] Seeded(double[] values, int[] chunk)
    {
        var seeded = new Dual[values.Length];
        for (int i = 0; i < values.Length; i++)
            seeded[i] = Dual.From(values[i]);
        for (int partial = 0; partial < chunk.Length; partial++)
            seeded[chunk[partial]] = Dual.Variable(values[chunk[partial]], partial);
        return seeded;
    }

    /// <summary>Runs one pass for each chunk of parameters, in step, since the information needs all of a reading's derivatives at once.</summary>
    private void Accumulate<T>(int log, T[][] chunks, GradientSums[] sums, ref LikelihoodSum likelihood)
        where T : unmanaged, IScalar<T>
    {
        bool isShort = Problem.Own is not null && Problem.Timelines[log].Events.Length < FewestForFast;
        List<InnovationPass<T>> passes = [];
        try
        {
            passes.AddRange(chunks.Select(symbols => new InnovationPass<T>(Problem.Timelines[log], symbols, uncounted[log], isShort)));
            InnovationPass<T> first = passes[0];
            double[] innovations = new double[first.MostReadingsInBlock],
                variances = new double[innovations.Length];
            using AdjointPass? backward =
                passes is List<InnovationPass<Dual>> forward && !sums[0].HasInformation
                    ? AdjointPass.IfCheaper(Problem.Timelines[log], forward, Problem.Cancellation)
                    : null;
            for (int block = 0; passes.TrueForAll(pass => pass.MoveNext()); block++)
            {
                Problem.Cancellation.ThrowIfCancellationRequested();
                if (first.Steps > mostSteps[log])
                    throw new NoAnswerException(
                        "the path swings so much faster at these parameter values that it takes too many steps to follow."
                    );
                int count = first.Variances.Length;
                if (passes.Count > 1 && passes.Exists(pass => pass.Variances.Length != count))
                    throw new NoAnswerException("the readings only just pin down the unknown starts at these parameter values.");
                for (int i = 0; i < count; i++)
                    (innovations[i], variances[i]) = (first.Innovations[i].Value, first.Variances[i].Value);
                foreach ((int i, int sensor) in block == 0 ? Residuals(first) : [])
                    typicalVariances[sensor] = variances[i];
                likelihood.Add(innovations.AsSpan(0, count), variances.AsSpan(0, count));
                if (Problem.Options.Criterion == Criterion.PredictionError)
                {
                    foreach ((int i, int sensor) in Residuals(first))
                        sums[sensor].AddError(passes as List<InnovationPass<Dual>>, i, innovations[i]);
                }
                else if (passes is List<InnovationPass<Dual>> duals)
                {
                    sums[0].AddReadings(duals);
                }

                if (backward?.TryFinish(block + 1, ref likelihood) is { } rest)
                {
                    sums[0].AddGradient(rest);
                    break;
                }
            }

            LeaveOut(log, first.Spent);
            mostSteps[log] = Math.Max(
                mostSteps[log] == long.MaxValue ? 0 : mostSteps[log],
                MostSlowdown * first.Steps + Limits.StepsBetweenInstants
            );
        }
        finally
        {
            Steps += passes.Sum(pass => pass.Steps);
            passes.ForEach(pass => pass.Dispose());
        }
    }

    private static IEnumerable<(int Index, int Sensor)> Residuals<T>(InnovationPass<T> pass)
        where T : unmanaged, IScalar<T> => pass.Sensors.Index().Where(result => result.Item != InnovationPass<T>.AtLimit);

    private void LeaveOut(int log, List<int> spent)
    {
        if (uncounted[log].IsSupersetOf(spent))
            return;
        if (KeepsReadings || (hasReference && uncounted[log].Union(spent).Count() > 2 * unknownStarts + (Problem.LeftOut?[log].Count ?? 0)))
            throw new NoAnswerException("the model predicts readings exactly at these parameter values.");
        uncounted[log].UnionWith(spent);
        Version++;
    }
}
