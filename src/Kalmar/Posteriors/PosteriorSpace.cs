using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The space in which chains move: the parameters' unbounded coordinates, centred on the posterior's mode there and scaled by its
/// curvature. A posterior that is nearly normal is nearly standard normal in it.
/// </summary>
internal sealed class PosteriorSpace
{
    private readonly FitProblem problem;
    private readonly double[,] axes;

    /// <param name="problem">A problem whose objective is the density in the coordinates.</param>
    /// <param name="mode">Its highest point, with all the searched parameters free.</param>
    public PosteriorSpace(FitProblem problem, Evaluation mode)
    {
        (this.problem, Mode) = (problem, mode);
        double[] slopes = [.. mode.Free.Select(index => problem.Coordinates[index].Slope(mode.Values[index]))];
        var objective = new Objective(problem) { Near = mode };
        var curvature = new Curvature(objective, objective.At(mode.Values, mode.Free) ?? mode);
        double[] sds = [.. slopes.Select((_, index) => Math.Sqrt(curvature.Covariance[index, index]))];
        Matrix<double>? correlation =
            Size > 0 && curvature.IsPeak && curvature.Rank == Size && sds.All(double.IsNormal)
                ? Matrices.TryCholesky(curvature.Covariance.Scaled(sds.Inverted(), sds.Inverted()))?.Factor
                : null;

        // Without a proper peak, the warm-up must find the shape by itself.
        if (correlation is null)
            sds =
            [
                .. slopes.Select(
                    (slope, index) => mode.Information[index, index] > 0 ? 1 / Math.Sqrt(mode.Information[index, index]) : slope
                ),
            ];
        Spreads = [.. mode.Values.Select((_, index) => Array.IndexOf(mode.Free, index) is >= 0 and var k ? sds[k] / slopes[k] : 0)];
        axes =
            Size == 0
                ? new double[0, 0]
                : (correlation ?? CreateMatrix.DenseIdentity<double>(Size))
                    .MapIndexed((i, _, entry) => Spreads[mode.Free[i]] * entry)
                    .ToArray();
    }

    public Evaluation Mode { get; }

    public int Size => Mode.Free.Length;

    /// <summary>Each parameter's sd in its coordinate, as the curvature has it.</summary>
    public double[] Spreads { get; }

    /// <summary>How far each free parameter has moved along its coordinate at a position.</summary>
    public double[] Moves(double[] position)
    {
        var moves = new double[Size];
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j <= i; j++)
                moves[i] += axes[i, j] * position[j];
        }

        return moves;
    }

    /// <summary>The parameters' values at a position.</summary>
    public double[] Values(double[] position)
    {
        double[] values = [.. Mode.Values],
            moves = Moves(position);
        foreach ((int k, int index) in Mode.Free.Index())
            values[index] = problem.Coordinates[index].Moved(values[index], moves[k]);
        return values;
    }

    /// <summary>Adds a density's slope along one parameter's coordinate to its gradient in the position.</summary>
    public void AddSlope(double[] gradient, int parameter, double slope)
    {
        for (int j = 0; j <= parameter; j++)
            gradient[j] += axes[parameter, j] * slope;
    }

    /// <summary>An objective for one chain, which counts the same readings everywhere as at the mode.</summary>
    public Objective NewObjective()
    {
        var objective = new Objective(problem);
        objective.At(Mode.Values, Mode.Free);
        objective.KeepsReadings = true;
        return objective;
    }

    /// <inheritdoc cref="LogDensity"/>
    public double Density(Objective objective, double[] position, double[] gradient)
    {
        double[] values = Values(position);
        for (int i = 0; i < Size; i++)
        {
            if (!problem.Coordinates[i].IsInside(values[i]))
                return double.NegativeInfinity;
        }

        if (objective.SlopeAt(values, Mode.Free) is not { } point || point.Readings != Mode.Readings)
            return double.NegativeInfinity;
        Array.Clear(gradient);
        for (int i = 0; i < Size; i++)
            AddSlope(gradient, i, point.Gradient[i] * problem.Coordinates[i].Slope(values[i]));

        return point.Value - Mode.Value;
    }
}
