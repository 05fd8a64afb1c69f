using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Why a climb ended.</summary>
internal enum Stop
{
    /// <summary>No step promises a gain.</summary>
    Level,

    /// <summary>It was still rising after the most steps allowed.</summary>
    OutOfSteps,

    /// <summary>Even the shortest step uphill leads to where the model has no answer.</summary>
    Blocked,

    /// <summary>Even the shortest step does not gain what the gradient promises, as at a kink.</summary>
    Stalled,
}

/// <summary>
/// Climbs to the nearest maximum by Fisher scoring inside a trust region. Near the top, secant updates correct the
/// information towards the Hessian, which a wrong model makes differ from it.
/// </summary>
internal sealed class TrustRegion(Objective objective)
{
    /// <summary>A search is as near to the top as it need be once a step promises less than this.</summary>
    public const double FineTolerance = 2e-9;

    private const int MostSteps = 400;
    private const double WidestRadius = 3;
    private const double NarrowestRadius = 1e-16;

    // A step is poor if it gains less than the first share of its promise, and good if more than the second.
    private static readonly (double Poor, double Good) NearShares = (0.2, 0.6);

    // Far from the top, the quadratic promises far more than there is to gain.
    private const double FarPromise = 100;
    private static readonly (double Poor, double Good) FarShares = (0.02, 0.1);

    // Secants describe the top only while steps promise less, and are shorter, than these.
    private const double SecantPromise = 2;
    private const double SecantLength = 0.5;

    // A gain below this multiple of the value's rounding is measured by the gradients.
    private const double Unresolved = 10;

    private readonly FitProblem problem = objective.Problem;
    private readonly StepProposer proposer = new(objective.Problem);
    private readonly List<Secant> secants = [];

    /// <summary>Stop when a step promises less than this.</summary>
    public double Tolerance { get; init; } = FineTolerance;

    public (Evaluation Point, Stop Stop) Climb(Evaluation point)
    {
        // What the last step met, which is the reason for stopping if the region has shrunk to nothing because of it.
        (double radius, Stop met) = (1, Stop.Level);
        for (int steps = 0; point.Free.Length > 0 && radius > NarrowestRadius; steps++)
        {
            if (steps == MostSteps)
                return (point, Stop.OutOfSteps);
            (Vector<double> move, double promised, double length) = proposer.From(point, radius, secants);
            if (!(promised > Tolerance + 4 * Real.Epsilon * Math.Abs(point.Value) + point.FalsePromise / 4))
                break;

            Vector<double> gradient = proposer.Gradient(point);
            Evaluation? trial = Try(point, move);
            double gain = objective.Gain(trial, ref point);
            if (Math.Max(promised, Math.Abs(gain)) < Unresolved * point.Rounding)
                gain = move * (gradient + proposer.Gradient(trial!)) / 2;

            (double poor, double good) = promised > FarPromise ? FarShares : NearShares;
            met =
                trial is null ? Stop.Blocked
                : met == Stop.Blocked && length > radius / StepProposer.Overshoot ? Stop.Blocked
                : gain < poor * promised ? Stop.Stalled
                : Stop.Level;
            if (gain < poor * promised)
                radius = length / (gain > 0 ? 2 : 4);
            else if (gain > good * promised)
                radius = Math.Min(WidestRadius, Math.Max(radius, 2 * length));
            if (promised > SecantPromise || length > SecantLength)
                secants.Clear();
            else if (secants.Count > point.Free.Length)
                secants.RemoveAt(0);
            else if (gain > double.NegativeInfinity)
                secants.Add(new(move, gradient - proposer.Gradient(trial!)));
            point = gain > 0 ? trial! : point;
        }

        return (point, met);
    }

    private Evaluation? Try(Evaluation point, Vector<double> move)
    {
        double[] values = [.. point.Values];
        foreach ((int k, int index) in point.Free.Index())
        {
            // Rounding can land a value on its bound, from where no move could bring it back.
            double moved = problem.Coordinates[index].Moved(values[index], move[k]);
            values[index] = problem.Coordinates[index].IsInside(moved) ? moved : values[index];
        }

        return objective.At(values, point.Free);
    }
}
