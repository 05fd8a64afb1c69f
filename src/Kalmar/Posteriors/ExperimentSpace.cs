using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// One experiment's part of the space in which chains move. Its own values are sampled beside the shared ones, with no approximation;
/// the normal approximation at the mode only shapes the space so that they are nearly standard normal in it.
/// </summary>
/// <remarks>
/// As a scatter σ changes, a well-measured value stays put and its score moves, while for a poorly measured one it is the other way
/// round. Either makes a funnel. So a chain moves the score's distance t from where a normal reading of precision P would put it:
/// z = σ·(h − P·μ)/(1 + σ²P) + t/√(1 + σ²P), with μ the population's centre, and P and h matched to the mode.
/// </remarks>
internal sealed class ExperimentSpace
{
    private readonly FitProblem problem;
    private readonly int[] shared;
    private readonly int[] own;
    private readonly int[] free;
    private readonly Evaluation mode;
    private readonly (double Precision, double Weighted)[] anchors;

    // The own values' moves along their coordinates: for a move of the shared ones along theirs, and for the experiment's position.
    private readonly double[,] following;
    private readonly double[,] axes;

    /// <param name="problem">The experiment, as a density in the coordinates.</param>
    /// <param name="part">Its point at the mode.</param>
    /// <param name="shared">The shared parameters.</param>
    public ExperimentSpace(FitProblem problem, Evaluation part, int[] shared)
    {
        var spread = new OwnSpread(new(problem), part, shared);
        var propriety = new Propriety(problem);
        propriety.CheckFit(spread.Summit);
        if (problem.Searched.Length > 0)
            propriety.CheckTails(new(problem, spread.Summit.Point));
        if (spread.Summit.Stuck.Count > 0)
            throw new NoAnswerException(
                $"the posterior has no peak in {Words.List(spread.Summit.Stuck.Keys.Select(index => problem.Model.Fitted[index].Name))}{problem.Data[0].InExperiment}. Give it a firmer prior."
            );

        (this.problem, this.shared, own, free, mode) = (problem, shared, spread.Own, [.. shared, .. spread.Own], spread.Point);
        (Real Centre, Real Scatter)[] populations = problem.Own!.Populations<Real>(Array.ConvertAll(mode.Values, Real.From));
        anchors = new (double, double)[mode.Values.Length];
        double[] centre = [.. mode.Values];
        foreach ((int k, int index) in own.Index().Where(own => IsDrawn(own.Item) && populations[own.Item].Scatter.Value > 0))
        {
            (double mean, double scatter, double sharpness) = (
                populations[index].Centre.Value,
                populations[index].Scatter.Value,
                Math.Max(1, 1 / spread.Covariance[k, k])
            );
            double precision = (sharpness - 1) / (scatter * scatter);
            (anchors[index], centre[index]) = ((precision, precision * mean + mode.Values[index] * sharpness / scatter), 0);
        }

        // The spread is in values and scores. The inverse of their slopes takes it to coordinates and distances.
        Centre = centre;
        Dual[][] chunks = [.. free.Chunk(Dual.Partials).Select(chunk => Scores(Objective.Seeded(centre, chunk), out _))];
        Matrix<double> slopes = CreateMatrix.Dense(own.Length, free.Length, (i, k) =>
            chunks[k / Dual.Partials][own[i]].Partial(k % Dual.Partials) * Slope(free[k], centre)
        );
        Matrix<double> back = slopes.Pick(Matrices.Range(own.Length), Matrices.Range(own.Length, shared.Length)).Inverse(),
            covariance = back.Sandwich(spread.Covariance);
        following = back.Times(
                CreateMatrix.Dense(own.Length, shared.Length, (i, k) => spread.Slopes[i, k] * Slope(shared[k], centre) - slopes[i, k])
            )
            .ToArray();
        axes = (Matrices.TryCholesky(covariance)?.Factor ?? Matrices.Identity(own.Length)).ToArray();
    }

    public string Label => problem.Data[0].Label!;

    public int Size => own.Length;

    /// <summary>The mode, with a distance for each score.</summary>
    private double[] Centre { get; }

    /// <summary>An objective for one chain, which counts the same readings everywhere as at the mode.</summary>
    public Objective NewObjective()
    {
        var objective = new Objective(problem) { Near = mode };
        objective.At(mode.Values, mode.Free);
        objective.KeepsReadings = true;
        return objective;
    }

    /// <summary>The experiment's symbols at a position.</summary>
    public Real[] Symbols(double[] values, double[] moves, ReadOnlySpan<double> position) =>
        problem.Own!.At<Real>(Scores(Array.ConvertAll(Entries(values, moves, position), Real.From), out _));

    /// <summary>The experiment's share of the log density.</summary>
    /// <param name="objective">The chain's objective for it.</param>
    /// <param name="values">The shared parameters' values.</param>
    /// <param name="moves">Their moves from the mode along their coordinates.</param>
    /// <param name="position">The experiment's part of the position.</param>
    /// <param name="byMoves">Gains the density's slopes in those moves.</param>
    /// <param name="gradient">Gets its slopes in that part.</param>
    /// <exception cref="KalmarException">There is no answer at these values.</exception>
    public double Density(
        Objective objective,
        double[] values,
        double[] moves,
        ReadOnlySpan<double> position,
        double[] byMoves,
        Span<double> gradient
    )
    {
        double[] entries = Entries(values, moves, position);
        if (!Array.TrueForAll(problem.Searched, index => problem.Coordinates[index].IsInside(entries[index])))
            return double.NegativeInfinity;
        Real[] scores = Scores(Array.ConvertAll(entries, Real.From), out Real ofScores);
        Evaluation point = objective.Scored!.At(Array.ConvertAll(scores, score => score.Value), free);
        if (point.Readings != mode.Readings)
            return double.NegativeInfinity;

        double density = point.Value + ofScores.Value;
        var slopes = new double[free.Length];
        foreach ((int chunk, int[] indexes) in free.Chunk(Dual.Partials).Index())
        {
            Dual[] moved = Scores(Objective.Seeded(entries, indexes), out Dual total);
            for (int k = 0; k < free.Length; k++)
                total += moved[free[k]] * point.Gradient[k];
            for (int k = 0; k < indexes.Length; k++)
                slopes[chunk * Dual.Partials + k] = total.Partial(k);
        }

        foreach ((int index, (double logarithm, double slope, _)) in problem.Factors(entries))
        {
            density += logarithm;
            slopes[Array.IndexOf(free, index)] += slope;
        }

        for (int k = 0; k < shared.Length; k++)
            byMoves[k] += slopes[k] * Slope(shared[k], entries);
        for (int i = 0; i < own.Length; i++)
        {
            double slope = slopes[shared.Length + i] * Slope(own[i], entries);
            for (int k = 0; k < shared.Length; k++)
                byMoves[k] += following[i, k] * slope;
            for (int j = 0; j <= i; j++)
                gradient[j] += axes[i, j] * slope;
        }

        return density - mode.Value;
    }

    private bool IsDrawn(int index) => problem.Model.Fitted[index].Population is not null;

    private double Slope(int index, double[] entries) => IsDrawn(index) ? 1 : problem.Coordinates[index].Slope(entries[index]);

    /// <summary>The fitted values at a position, with a distance for each score.</summary>
    private double[] Entries(double[] values, double[] moves, ReadOnlySpan<double> position)
    {
        double[] entries = [.. values];
        foreach ((int i, int index) in own.Index())
        {
            double move = 0;
            for (int k = 0; k < shared.Length; k++)
                move += following[i, k] * moves[k];
            for (int j = 0; j <= i; j++)
                move += axes[i, j] * position[j];
            entries[index] = IsDrawn(index) ? Centre[index] + move : problem.Coordinates[index].Moved(Centre[index], move);
        }

        return entries;
    }

    /// <summary>The entries with each distance turned into its score, and the log density of the distances under the populations.</summary>
    private T[] Scores<T>(T[] entries, out T density)
        where T : unmanaged, IScalar<T>
    {
        T[] scores = [.. entries];
        T total = T.From(0);
        problem.Own!.At<T>(entries, (index, distance, centre, scatter) =>
        {
            (double precision, double weighted) = anchors[index];
            T sharpness = T.From(1) + scatter * scatter * precision;
            double root = Math.Sqrt(sharpness.Value);
            T score = scatter * (T.From(weighted) - centre * precision) / sharpness + distance / T.Chain(sharpness, root, 0.5 / root);
            total -= score * score * 0.5 + T.Chain(sharpness, Math.Log(root), 0.5 / sharpness.Value);
            return scores[index] = score;
        });
        density = total;
        return scores;
    }
}
