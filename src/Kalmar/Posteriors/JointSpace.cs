namespace Kalmar;

/// <summary>The space of a model whose experiments have values of their own: the shared parameters first, then each experiment's part.</summary>
internal sealed class JointSpace
{
    private readonly FitProblem problem;
    private readonly PosteriorSpace shared;
    private readonly int[] firsts;

    /// <param name="problem">The whole problem, as a density in the coordinates.</param>
    /// <param name="shared">The space of the shared parameters, at the mode of their own density.</param>
    public JointSpace(FitProblem problem, PosteriorSpace shared)
    {
        (this.problem, this.shared, Size) = (problem, shared, shared.Size);
        Experiments = Workers.Map(
            problem.Experiments.Length,
            index => new ExperimentSpace(problem.Experiments[index], shared.Mode.Parts[index], shared.Mode.Free),
            null,
            problem.Cancellation
        );
        firsts = new int[Experiments.Length];
        foreach ((int index, ExperimentSpace experiment) in Experiments.Index())
            (firsts[index], Size) = (Size, Size + experiment.Size);
    }

    public ExperimentSpace[] Experiments { get; }

    public int Size { get; }

    /// <summary>By experiment, its symbols at a position.</summary>
    public Real[][] Symbols(double[] position)
    {
        (double[] values, double[] moves) = (shared.Values(position), shared.Moves(position));
        return [.. Experiments.Select((experiment, index) => experiment.Symbols(values, moves, position.AsSpan(firsts[index])))];
    }

    /// <summary>The log density for one chain.</summary>
    /// <param name="onFailure">Told why a point has no answer.</param>
    public LogDensity NewDensity(Action<KalmarException> onFailure)
    {
        Objective[] objectives = Array.ConvertAll(Experiments, experiment => experiment.NewObjective());
        return (position, gradient) =>
        {
            try
            {
                return Density(objectives, position, gradient);
            }
            catch (KalmarException failure)
            {
                onFailure(failure);
                return double.NegativeInfinity;
            }
        };
    }

    private double Density(Objective[] objectives, double[] position, double[] gradient)
    {
        (double[] values, double[] moves, int[] free) = (shared.Values(position), shared.Moves(position), shared.Mode.Free);
        if (!Array.TrueForAll(free, index => problem.Coordinates[index].IsInside(values[index])))
            return double.NegativeInfinity;
        Array.Clear(gradient);
        var byMoves = new double[free.Length];
        double density = 0;
        foreach ((int index, (double logarithm, double slope, _)) in problem.Factors(values))
        {
            density += logarithm;
            byMoves[Array.IndexOf(free, index)] += slope * problem.Coordinates[index].Slope(values[index]);
        }

        for (int index = 0; index < Experiments.Length && double.IsFinite(density); index++)
            density += Experiments[index]
                .Density(objectives[index], values, moves, position.AsSpan(firsts[index]), byMoves, gradient.AsSpan(firsts[index]));
        for (int k = 0; k < free.Length; k++)
            shared.AddSlope(gradient, k, byMoves[k]);
        return double.IsFinite(density) ? density : double.NegativeInfinity;
    }
}
