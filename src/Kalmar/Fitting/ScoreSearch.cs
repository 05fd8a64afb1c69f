using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;

namespace Kalmar;

/// <summary>
/// Finds an experiment's most likely scores. It runs for every experiment at every point of a fit, so it starts where the last peak
/// and its slopes predict, and steers by that peak's Hessian. Scores have unit scale and no bounds, which a general search must allow for.
/// </summary>
/// <param name="problem">The experiment.</param>
/// <param name="drawn">The places of the scores among the values.</param>
/// <param name="joint">The function to climb, whose free parameters end with the scores.</param>
/// <param name="noise">How far its value may be off.</param>
internal sealed class ScoreSearch(FitProblem problem, int[] drawn, Func<double[], Evaluation> joint, double noise)
{
    private const int MostSteps = 100;
    private const int MostShortenings = 12;
    private const double Shortening = 4;

    // The peak is found once it is less than this squared distance away, in sds.
    private const double Reached = 1e-8;

    // The longest first step in a score. It doubles with each step that goes all the way.
    private const double FirstReach = 2;

    // A prediction that moves a score further than this is checked against the population's centre.
    private const double Trusted = 1;

    // Secants describe the peak only over steps that are shorter than one of these: in a score, and squared in sds.
    private const double SecantLength = 0.5;
    private const double SecantDistance = 4;

    // One that shows less than this share of the curvature expected is not believed.
    private const double LeastSecant = 0.05;

    public static Cholesky<double> Factor(Matrix<double> information) =>
        Matrices.TryCholesky(information)
        ?? throw new NoAnswerException("the readings fix a mixture of the experiment's own values beyond the precision of doubles.");

    /// <summary>The peak for these values of the other parameters.</summary>
    public Evaluation From(double[] values, Evaluation? near)
    {
        double[] centre = [.. values];
        foreach (int index in drawn)
            centre[index] = 0;
        Matrix<double> none = Matrices.Zeros(drawn.Length, drawn.Length);
        if (near?.Scores is not { } spread)
            return Climb(joint(centre), none);

        Vector<double> shift = CreateVector.Dense<double>(drawn.Length);
        foreach ((int k, int index) in near.Free.Index())
        {
            (Coordinate range, double from, double to) = (problem.Coordinates[index], near.Values[index], values[index]);
            shift +=
                spread.Slopes.Column(k)
                * (range.IsInside(from) && range.IsInside(to) ? range.Slope(from) * range.MoveBetween(from, to) : to - from);
        }

        Evaluation? predicted = Try(Moved(centre, shift + CreateVector.Dense(Dataset.Pick(near.Values, drawn))));
        if (predicted is null)
            return Climb(joint(centre), none);
        return shift.InfinityNorm() < Trusted
            ? Climb(predicted, spread.Excess)
            : Climb(Try(centre) is { } plain && plain.Value > predicted.Value ? plain : predicted, none);
    }

    public double[] Moved(double[] values, Vector<double> step)
    {
        double[] moved = [.. values];
        for (int k = 0; k < drawn.Length; k++)
            moved[drawn[k]] += step[k];
        return moved;
    }

    private Evaluation Climb(Evaluation point, Matrix<double> excess)
    {
        double reach = FirstReach;
        for (int steps = 0; steps < MostSteps; steps++)
        {
            Vector<double> gradient = Gradient(point);
            Matrix<double> information = Information(point);
            Vector<double> step = (Matrices.TryCholesky(information + excess) ?? Factor(information + (excess *= 0))).Solve(gradient);
            if (!(gradient * step > Math.Max(Reached, point.FalsePromise)))
                break;

            bool isCut = step.InfinityNorm() > reach;
            step *= isCut ? reach / step.InfinityNorm() : 1;
            Evaluation? trial = Try(Moved(point.Values, step));
            for (int tries = 0; !(trial?.Value > point.Value - noise - point.Rounding); tries++, isCut = false)
            {
                if (tries == MostShortenings)
                    return point;
                trial = Try(Moved(point.Values, step /= Shortening));
            }

            reach *= isCut ? 2 : 1;
            excess =
                step.InfinityNorm() < SecantLength || gradient * step < SecantDistance
                    ? Updated(excess, Information(trial!), step, gradient - Gradient(trial!))
                    : excess * 0;
            point = trial!;
        }

        return point;
    }

    // BFGS, on the information plus the excess
    private static Matrix<double> Updated(Matrix<double> excess, Matrix<double> information, Vector<double> step, Vector<double> change)
    {
        Vector<double> expected = (information + excess) * step;
        (double modelled, double seen) = (step * expected, step * change);
        return !(modelled > 0) ? excess * 0
            : seen > LeastSecant * modelled ? excess + change.OuterProduct(change / seen) - expected.OuterProduct(expected / modelled)
            : excess - expected.OuterProduct(expected / (2 * modelled));
    }

    private Vector<double> Gradient(Evaluation point) => CreateVector.Dense(point.Gradient[^drawn.Length..]);

    private Matrix<double> Information(Evaluation point)
    {
        int first = point.Free.Length - drawn.Length;
        return CreateMatrix.Dense(drawn.Length, drawn.Length, (i, j) => point.Information[first + i, first + j]);
    }

    private Evaluation? Try(double[] values)
    {
        try
        {
            return joint(values);
        }
        catch (KalmarException)
        {
            return null;
        }
    }
}
