using System.Numerics;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// Moves a block of particles along the rates, all at once by the pair of orders 3 and 2 of Bogacki and Shampine (1989). A particle for
/// which that is not good enough, as at a switch or where the equations are stiff, follows its own path with the full integrator.
/// </summary>
internal sealed class BlockDrift
{
    // An error may be these shares of the block's spread, of its movement and of its size. Noise blurs a jump, so there it may be larger.
    private const double OfSpread = 1e-3;
    private const double OfSpreadAtJumps = 2e-2;
    private const double OfMovement = 3e-4;
    private const double OfSize = 1e-13;

    // With more strays than this the step is halved, down to this share of the span.
    private const int MostStrays = Lanes.Count / 32;
    private const double ShortestShare = 1.0 / 256;

    // A step with errors below this share of the allowed is doubled. One particle's own path may differ by the second multiple of it.
    private const double Easy = 0.1;
    private const double MostDisagreement = 10;

    private readonly ParticleEquations equations;
    private readonly LaneProgram lanes;
    private readonly Integrator<Real> path;
    private readonly double[][][] stages;
    private readonly double[][] ends;
    private readonly double[] allowed;
    private readonly double[] errors = new double[Lanes.Count];
    private readonly double[] drives;
    private readonly double[] laterDrives;
    private double suggested;

    public BlockDrift(ParticleEquations equations, Real[] symbols, LaneProgram lanes)
    {
        Equations model = equations.Frame.Equations;
        double[][] NewRows() => [.. Enumerable.Range(0, equations.Rows).Select(_ => new double[Lanes.Count])];

        (this.equations, this.lanes, Values, ends, allowed) = (equations, lanes, NewRows(), NewRows(), new double[equations.Rows]);
        (stages, drives, laterDrives) = (
            [NewRows(), NewRows(), NewRows(), NewRows()],
            new double[model.DriveCount],
            new double[model.DriveCount]
        );
        path = new(model, symbols, PathForm.Mean, [.. model.Sensors.Select((_, sensor) => model.Integrates(sensor) ? 1 : 0)]);
    }

    /// <summary>By row, each particle's value.</summary>
    public double[][] Values { get; }

    /// <summary>The particles that have no weight or no answer, and stay where they are.</summary>
    public bool[] AreIdle { get; } = new bool[Lanes.Count];

    /// <summary>Why the first particle to lose its answer did so.</summary>
    public NoAnswerException? Fault { get; private set; }

    public Walls<Real> Walls => path.Walls;

    /// <summary>Set when a step is not easy for some particle, as where it meets a jump.</summary>
    public bool IsRough { get; set; }

    /// <summary>Begins a step, and forgets the last block's, so that the result does not depend on who moved which.</summary>
    public void Begin(ReadOnlySpan<double> stepDrives, bool[] areOpen)
    {
        (suggested, Fault) = (double.PositiveInfinity, null);
        stepDrives.CopyTo(drives);
        for (int sensor = 0; sensor < areOpen.Length; sensor++)
            path.Field.SetOpen(sensor, areOpen[sensor]);
    }

    public void Lose(int lane, Func<NoAnswerException> fault) => (AreIdle[lane], Fault) = (true, Fault ?? fault());

    /// <summary>Runs a routine at the particles' present states.</summary>
    public void Run(Routine routine, double elapsed)
    {
        for (int state = 0; state < equations.States; state++)
            Values[state].CopyTo(lanes[equations.FirstState + state], 0);
        lanes.Scalars[equations.Frame.Elapsed] = new(elapsed);
        lanes.Run(routine);
    }

    /// <summary>The drives at a time within the step.</summary>
    public double[] DrivesAt(double elapsed)
    {
        drives.CopyTo(laterDrives, 0);
        equations.Frame.Equations.MoveOn(laterDrives, elapsed);
        return laterDrives;
    }

    public void Follow(double from, double span)
    {
        for (double done = 0; done < span; )
        {
            double left = span - done,
                step = suggested >= left ? left : left / Math.Ceiling(left / suggested);
            Run(equations.Rates, from + done);
            Keep(0);
            (int strays, double worst) = Try(from + done, step);
            while (strays > MostStrays && step > ShortestShare * span)
                (strays, worst) = Try(from + done, suggested = step /= 2);

            bool isAlone = strays > MostStrays || (equations.HasJumps && MissesPulse(from + done, step));
            step = strays > MostStrays ? left : step;
            for (int lane = 0; (isAlone || strays > 0) && lane < Lanes.Count; lane++)
            {
                if (!AreIdle[lane] && (isAlone || !(errors[lane] <= 1)))
                    FollowAlone(lane, from + done, step);
            }

            Accept();
            IsRough |= strays > 0 || worst >= Easy || step < span;
            suggested = worst < Easy ? Math.Max(suggested, 2 * step) : suggested;
            done = step >= left ? span : done + step;
        }
    }

    private void Keep(int stage)
    {
        for (int row = 0; row < equations.Rows; row++)
            lanes.Result(equations.Rates, row).CopyTo(stages[stage][row], 0);
    }

    /// <summary>Puts start + step·Σ weight·stage in the ends, and makes the rates there a stage.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Stage(int stage, double elapsed, double step, ReadOnlySpan<double> weights)
    {
        for (int row = 0; row < equations.Rows; row++)
        {
            Values[row].CopyTo(ends[row], 0);
            Span<Vector<double>> end = ends[row].Vectors();
            for (int earlier = 0; earlier < weights.Length; earlier++)
            {
                Span<Vector<double>> rates = stages[earlier][row].Vectors();
                for (int i = 0; weights[earlier] != 0 && i < end.Length; i++)
                    end[i] += rates[i] * (step * weights[earlier]);
            }

            if (row < equations.States)
                ends[row].CopyTo(lanes[equations.FirstState + row], 0);
        }

        lanes.Scalars[equations.Frame.Elapsed] = new(elapsed);
        lanes.Run(equations.Rates);
        Keep(stage);
    }

    /// <summary>Tries a step, and gives how many particles it fails for, and the largest error as a share of what is allowed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (int Strays, double Worst) Try(double elapsed, double step)
    {
        Stage(1, elapsed + step / 2, step, [0.5]);
        Stage(2, elapsed + step * 0.75, step, [0, 0.75]);
        Stage(3, elapsed + step, step, [2.0 / 9, 1.0 / 3, 4.0 / 9]);

        Array.Clear(errors);
        Span<Vector<double>> shares = errors.Vectors();
        for (int row = 0; row < equations.Rows; row++)
        {
            double scale = step / (allowed[row] = Allowed(row, step));
            Span<Vector<double>> first = stages[0][row].Vectors(),
                second = stages[1][row].Vectors(),
                third = stages[2][row].Vectors(),
                fourth = stages[3][row].Vectors();
            for (int i = 0; i < shares.Length; i++)
            {
                Vector<double> error = first[i] * (-5.0 / 72) + second[i] * (1.0 / 12) + third[i] * (1.0 / 9) - fourth[i] * (1.0 / 8);
                shares[i] = Vector.Max(shares[i], Vector.Abs(error * scale));
            }
        }

        (int strays, double worst) = (0, 0);
        for (int lane = 0; lane < Lanes.Count; lane++)
        {
            strays += AreIdle[lane] || errors[lane] <= 1 ? 0 : 1;
            worst = errors[lane] > worst && !AreIdle[lane] ? errors[lane] : worst;
        }

        return (strays, worst);
    }

    // The spread comes from differences between particles, which need no mean.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Allowed(int row, double step)
    {
        Span<Vector<double>> values = Values[row].Vectors(),
            rates = stages[0][row].Vectors();
        Vector<double> spread = default,
            movement = default;
        for (int i = 0; i < values.Length; i++)
        {
            spread += Vector.Abs(values[i] - values[values.Length - 1 - i]);
            movement += Vector.ConditionalSelect(Vector.IsFinite(rates[i]), Vector.Abs(rates[i]), Vector<double>.Zero);
        }

        return (
                (equations.HasJumps && equations.Draws > 0 ? OfSpreadAtJumps : OfSpread) * Vector.Sum(spread)
                + OfMovement * step * Vector.Sum(movement)
            ) / Lanes.Count
            + OfSize * Math.Abs(Values[row][0])
            + 1e-150;
    }

    /// <summary>Whether one particle's own path ends far from where the step put it, as when a pulse lies between the stages.</summary>
    private bool MissesPulse(double elapsed, double step)
    {
        int lane = 0;
        while (lane < Lanes.Count && (AreIdle[lane] || !(errors[lane] <= 1)))
            lane++;
        if (lane == Lanes.Count || !TryPath(lane, elapsed, step))
            return false;
        for (int row = 0; row < equations.Rows; row++)
        {
            if (Math.Abs(path.Values[row].Value - ends[row][lane]) > MostDisagreement * allowed[row])
                return true;
        }

        return false;
    }

    private void FollowAlone(int lane, double elapsed, double step)
    {
        bool hasEnd = TryPath(lane, elapsed, step);
        for (int row = 0; hasEnd && row < equations.Rows; row++)
            ends[row][lane] = path.Values[row].Value;
    }

    private bool TryPath(int lane, double elapsed, double step)
    {
        path.Values.Clear();
        for (int row = 0; row < equations.Rows; row++)
            path.Values[row] = new(Values[row][lane]);
        try
        {
            path.Run(step, DrivesAt(elapsed));
            return true;
        }
        catch (NoAnswerException fault)
        {
            (AreIdle[lane], Fault) = (true, Fault ?? fault);
            return false;
        }
    }

    private void Accept()
    {
        for (int row = 0; row < equations.Rows; row++)
        {
            for (int lane = Array.IndexOf(AreIdle, true); lane is >= 0 and < Lanes.Count; lane++)
                ends[row][lane] = AreIdle[lane] ? Values[row][lane] : ends[row][lane];
            (Values[row], ends[row]) = (ends[row], Values[row]);
        }

        foreach (int state in Walls.Bounded)
        {
            foreach (ref double value in Values[state].AsSpan())
                value = Walls.Inside(state, new(value)).Value;
        }
    }
}
