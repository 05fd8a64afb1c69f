namespace Kalmar;

/// <summary>
/// For stiff equations: the L-stable diagonally implicit method of orders 4 and 3 in Hairer and Wanner, Solving Ordinary
/// Differential Equations II, section IV.6. Each of its five stages is solved by Newton's method with the slopes at the start.
/// </summary>
internal sealed class ImplicitStep<T>(PathField<T> field, Trial<T> trial, ErrorScale<T> scale)
    where T : unmanaged, IScalar<T>
{
    private const double Diagonal = 0.25;
    private const int MostIterations = 12;

    // Newton's method ends when its change is this share of the error that a step may have.
    private const double Converged = 0.01;

    private static readonly double[] Nodes = [1.0 / 4, 3.0 / 4, 11.0 / 20, 1.0 / 2, 1];
    private static readonly double[][] Weights =
    [
        [],
        [1.0 / 2],
        [17.0 / 50, -1.0 / 25],
        [371.0 / 1360, -137.0 / 2720, 15.0 / 544],
        [25.0 / 24, -49.0 / 48, 125.0 / 16, -85.0 / 12],
    ];
    private static readonly double[] ErrorWeights = [-3.0 / 16, -27.0 / 32, 25.0 / 32, 0, 1.0 / 4];

    private readonly T[][] stages = [.. Nodes.Select(_ => Trial<T>.New(field.Layout))];
    private readonly T[] known = Trial<T>.New(field.Layout);
    private readonly StageSolver<T> solver = new(field.Layout);

    /// <summary>False if a stage could not be solved, so that the step must be shorter.</summary>
    public bool Try(double fastestRate)
    {
        double own = Diagonal * trial.Step;
        field.MoveTo(trial.Start, trial.Elapsed);
        if (!solver.Prepare(field.Slopes(), own, fastestRate))
            return false;
        scale.AllowForStiffness(field.Slopes(), trial, fastestRate);

        T[] point = trial.End;
        trial.Start.CopyTo(point, 0);
        for (int stage = 0; stage < Nodes.Length; stage++)
        {
            trial.Start.CopyTo(known, 0);
            for (int earlier = 0; earlier < stage; earlier++)
                Add(known, trial.Step * Weights[stage][earlier], stages[earlier]);

            // The first guess lies on the line through the start and the last stage.
            for (int at = 0; stage > 0 && at < point.Length; at++)
                point[at] = trial.Start[at] + (point[at] - trial.Start[at]) * (Nodes[stage] / Nodes[stage - 1]);
            if (!Solve(trial.Elapsed + Nodes[stage] * trial.Step, own))
                return false;

            // Evaluating the rates instead would magnify what is left of Newton's error by the stiffness.
            for (int at = 0; at < point.Length; at++)
                stages[stage][at] = (point[at] - known[at]) * (1 / own);
        }

        // Passing the estimate through the solver removes the part that the fast modes damp at once (Shampine, 1984).
        Array.Clear(trial.Error);
        for (int stage = 0; stage < Nodes.Length; stage++)
            Add(trial.Error, trial.Step * ErrorWeights[stage], stages[stage]);
        solver.Solve(trial.Error);
        field.MoveTo(point, trial.Elapsed + trial.Step);
        field.Rates(trial.EndRates);
        return true;
    }

    private static void Add(T[] target, double factor, T[] source) => Spans.AddScaled<T>(target, T.From(factor), source);

    /// <summary>Makes point = known + own·rates(point).</summary>
    private bool Solve(double elapsed, double own)
    {
        (T[] point, T[] change) = (trial.End, trial.Error);
        double previous = double.PositiveInfinity;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            field.MoveTo(point, elapsed);
            field.Rates(change);
            for (int at = 0; at < field.Layout.Length; at++)
                change[at] = known[at] - point[at] + change[at] * own;
            solver.Solve(change);
            Add(point, 1, change);

            // The covariance follows the mean one iteration behind, and so do derivatives, so the first change says little.
            double size = scale.Measure(trial);
            if (iteration > 0 && size <= Converged)
                return true;
            if (double.IsNaN(size) || (iteration > 2 && size >= previous))
                return size <= 1;
            previous = size;
        }

        return false;
    }
}
