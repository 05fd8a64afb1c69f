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

    /// <summary>Steps have ceased to gain, as at a slight kink or where rounding takes over.</summary>
    Stalled,

    /// <summary>Ever shorter steps promise much and change nothing, so the slope is that of a kink.</summary>
    Kink,

    /// <summary>It rises too slowly ever to reach what another search has found.</summary>
    Outclassed,

    /// <summary>It leads to a maximum that another search has found.</summary>
    KnownPeak,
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

    // A step back onto a ridge is at most this many times shorter than the one that left it.
    private const double BackShare = 4;

    // Progress is judged in legs of this many steps. One that gains less than this is creeping along a ridge.
    private const int StepsInLeg = 12;
    private const double CreepingGain = 0.3;

    // A leap that gains less than this is not taken, and this many legs that gain no more together end the climb.
    private const double LeastGain = 1e-6;
    private const int IdleLegs = 2;

    // After this many legs, a climb is hopeless unless this multiple of its latest gain would bring it to its rival.
    private const int PatientLegs = 4;
    private const double HopefulFactor = 10;

    // A step that promises more than the first and changes the value by less than this share of that is hollow. So many make a kink.
    private const double KinkPromise = 1e-3;
    private const double HollowShare = 0.01;
    private const int MostHollowSteps = 4;

    // A leap is this many times as long as the way before it, within these lengths.
    private const double LeapGrowth = 4;
    private const double ShortestLeap = 0.01;
    private const double LongestLeap = 2;
    private const int MostLeaps = 30;

    // A landing ends once a step promises less than this share of the difference from the value to beat.
    private const double DecisiveShare = 0.3;
    private const int MostLandingSteps = 8;

    // A step that ends within this squared number of standard errors of a known peak leads to that peak.
    private const double SamePeak = 1;

    private readonly FitProblem problem = objective.Problem;
    private readonly StepProposer proposer = new(objective.Problem);
    private readonly List<Secant> secants = [];

    /// <summary>Stop when a step promises less than this.</summary>
    public double Tolerance { get; init; } = FineTolerance;

    /// <summary>A maximum that has been checked already. A climb that heads straight for it ends there.</summary>
    public Evaluation? KnownPeak { get; init; }

    /// <summary>A value that the climb must have some hope of reaching, to be worth going on with.</summary>
    public double Rival { get; init; } = double.NegativeInfinity;

    public (Evaluation Point, Stop Stop) Climb(Evaluation point)
    {
        // What the last step met, which is the reason for stopping if the region has shrunk to nothing because of it.
        (double radius, Stop met) = (1, Stop.Level);
        List<Evaluation> legs = [point];
        int hollowSteps = 0;
        for (int steps = 1; point.Free.Length > 0 && radius > NarrowestRadius; steps++)
        {
            if (steps > MostSteps)
                return (point, Stop.OutOfSteps);
            Proposal step = proposer.From(point, radius, secants);
            if (!(step.Promised > Tolerance + 4 * Real.Epsilon * Math.Abs(point.Value) + point.FalsePromise / 4))
                break;
            if (HeadsForKnownPeak(point, step))
                return (point, Stop.KnownPeak);

            (double poor, double good) = step.Promised > FarPromise ? FarShares : NearShares;
            (Evaluation? trial, double gain) = Take(ref point, ref step, poor);
            bool isHollow = step.Promised > KinkPromise && Math.Abs(gain) + point.Rounding < HollowShare * Math.Min(step.Promised, 1);
            hollowSteps = isHollow ? hollowSteps + 1 : 0;
            if (hollowSteps == MostHollowSteps)
                return (point, Stop.Kink);
            met =
                trial is null ? Stop.Blocked
                : met == Stop.Blocked && step.Length > radius / StepProposer.Overshoot ? Stop.Blocked
                : gain < poor * step.Promised ? Stop.Stalled
                : Stop.Level;
            if (gain < poor * step.Promised)
                radius = step.Length / (gain > 0 ? 2 : 4);
            else if (gain > good * step.Promised)
                radius = Math.Min(WidestRadius, Math.Max(radius, 2 * step.Length));
            if (step.Promised > SecantPromise || step.Length > SecantLength)
                secants.Clear();
            else if (secants.Count > point.Free.Length)
                secants.RemoveAt(0);
            else if (gain > double.NegativeInfinity)
                secants.Add(new(step.Move, proposer.Gradient(point) - proposer.Gradient(trial!)));
            point = gain > 0 ? trial! : point;

            if (steps % StepsInLeg != 0)
                continue;
            if (point.Value - legs[^1].Value < CreepingGain)
                point = AlongRidge(legs[^1], point);
            legs.Add(point);
            double lately = legs.Count > IdleLegs ? point.Value - legs[^(IdleLegs + 1)].Value : double.PositiveInfinity;
            if (lately < LeastGain && point.Rounding < LeastGain)
                return (point, met == Stop.Blocked ? met : Stop.Stalled);
            if (legs.Count > PatientLegs && point.Value + HopefulFactor * lately < Rival)
                return (point, Stop.Outclassed);
        }

        return (point, met);
    }

    /// <summary>Tries a step. One that falls off a curved ridge is bent back onto it, and then the step is the two moves together.</summary>
    private (Evaluation? Trial, double Gain) Take(ref Evaluation point, ref Proposal step, double poor)
    {
        Evaluation? trial = Try(point, step.Move);
        double gain = objective.Gain(trial, ref point);
        if (Math.Max(step.Promised, Math.Abs(gain)) < Unresolved * point.Rounding)
            return (trial, step.Move * (proposer.Gradient(point) + proposer.Gradient(trial!)) / 2);
        if (gain >= poor * step.Promised || step.Promised > FarPromise || double.IsInfinity(gain))
            return (trial, gain);
        Proposal back = proposer.From(trial!, step.Length / BackShare, []);
        if (
            gain + back.Promised < poor * step.Promised
            || Try(trial!, back.Move) is not { } bent
            || objective.Gain(bent, ref point) <= gain
        )
            return (trial, gain);
        step = step with { Move = step.Move + back.Move };
        return (bent, bent.Value - point.Value);
    }

    /// <summary>
    /// Goes on the way that the last steps have come, in growing leaps, for as long as that gains. Where parameters can be traded
    /// against each other the ridge is too narrow for ordinary steps, and may rise ever more gently towards a bound.
    /// </summary>
    private Evaluation AlongRidge(Evaluation from, Evaluation point)
    {
        for (int leaps = 0; leaps < MostLeaps; leaps++)
        {
            Vector<double> way = CreateVector.Dense(point.Free.Length, k =>
                problem.Coordinates[point.Free[k]].MoveBetween(from.Values[point.Free[k]], point.Values[point.Free[k]])
            );
            double length = proposer.Length(point, way),
                reach = Math.Min(LongestLeap, LeapGrowth * length);
            if (!(reach > ShortestLeap))
                break;
            Evaluation? landed = Try(point, way * (reach / length)) is { } leap ? Landed(leap, reach / BackShare, point.Value) : null;
            if (!(objective.Gain(landed, ref point) > LeastGain + point.Rounding))
                break;
            (from, point) = (point, landed!);
            secants.Clear();
        }

        return point;
    }

    /// <summary>Climbs back onto the ridge after a leap, in steps too short to wander along it, until it is clear whether it beats a value.</summary>
    private Evaluation Landed(Evaluation trial, double radius, double toBeat)
    {
        for (int steps = 0; steps < MostLandingSteps; steps++)
        {
            Proposal back = proposer.From(trial, radius, []);
            if (back.Promised < DecisiveShare * Math.Abs(trial.Value - toBeat))
                break;
            Evaluation? next = Try(trial, back.Move);
            bool isBetter = objective.Gain(next, ref trial) > 0;
            (trial, radius) = isBetter ? (next!, back.Length / 2) : (trial, back.Length / 4);
        }

        return trial;
    }

    private bool HeadsForKnownPeak(Evaluation point, Proposal step)
    {
        if (KnownPeak is not { } peak || point.Value > peak.Value || !peak.Free.SequenceEqual(point.Free))
            return false;
        double[] values = Moved(point, step.Move);
        Vector<double> miss = CreateVector.Dense(peak.Free.Length, k => values[peak.Free[k]] - peak.Values[peak.Free[k]]);
        return miss * (CreateMatrix.DenseOfArray(peak.Information) * miss) < SamePeak;
    }

    private Evaluation? Try(Evaluation point, Vector<double> move) => objective.At(Moved(point, move), point.Free);

    private double[] Moved(Evaluation point, Vector<double> move)
    {
        double[] values = [.. point.Values];
        foreach ((int k, int index) in point.Free.Index())
        {
            // Rounding can land a value on its bound, from where no move could bring it back.
            double moved = problem.Coordinates[index].Moved(values[index], move[k]);
            values[index] = problem.Coordinates[index].IsInside(moved) ? moved : values[index];
        }

        return values;
    }
}
