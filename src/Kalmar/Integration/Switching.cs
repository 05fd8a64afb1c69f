namespace Kalmar;

/// <summary>What a path does on meeting a switch: it passes through, with a jump in its slopes, or it comes to rest there.</summary>
internal sealed class Switching<T>(SwitchedField<T> field, Trial<T> trial)
    where T : unmanaged, IScalar<T>
{
    // Bounces about a switch that are shorter than these shares of the fastest mode's time, and of the time between instants, are a rest.
    private const double BounceOfMode = 1e-3;
    private const double MostBounceOfInterval = 1e-2;
    private const double LeastBounceOfInterval = 1e-5;

    // A path that only grazes a switch has no time of crossing to speak of. It shows as a shift above this share of the interval.
    private const double MostShift = 1e-4;

    // Under a root, an argument below this share of its terms has too few digits left to follow any nearer, and has arrived.
    private const double Arrived = 1e-9;

    private readonly PathLayout layout = field.Layout;
    private readonly PathSwitch[] switches = field.Path.Switches;
    private readonly T[] below = Trial<T>.New(field.Layout);
    private readonly T[] above = Trial<T>.New(field.Layout);
    private readonly T[] before = Trial<T>.New(field.Layout);
    private readonly T[] normal = new T[field.Layout.States];
    private readonly T[] shared = new T[field.Layout.Rows];
    private double interval;

    /// <summary>Finds the modes at an instant, from its point alone.</summary>
    public void Begin(double length)
    {
        interval = length;
        field.EndAllRests();
        Choose(-1);
    }

    /// <summary>Lets the rates decide at each switch under a root that the path has all but reached. False if there is none.</summary>
    public bool Arrive()
    {
        for (int index = 0; index < switches.Length; index++)
        {
            if (HasArrived(index) && !field.IsResting(index))
            {
                Choose(index);
                return true;
            }
        }

        return false;
    }

    /// <summary>Takes the path, which has just passed a switch, into its new modes.</summary>
    /// <param name="index">The switch.</param>
    /// <param name="wasThere">Whether it has lain on the switch since the last instant, but for rounding.</param>
    public void Cross(int index, bool wasThere)
    {
        (T[] path, T[] crossing, T[] after) = (trial.Start, trial.End, trial.EndRates);
        int speed = layout.SwitchStart + index;
        (T argument, double mode) = (field.Argument(index), field.Mode(index));

        // The crossing was this much later. Its value mends the overshoot, and its derivatives are those of the switching time.
        T delay = (T.From(switches[index].EdgeNear(argument.Value).Edge) - argument) / trial.StartRates[speed];
        if (!switches[index].MayJump || !(Math.Abs(delay.Value) <= MostShift * interval))
        {
            Choose(index);
            return;
        }

        // Only the means' overshoot is mended, since exactly on a switch their slopes may be infinite.
        double overshoot = -delay.Value;
        delay += T.From(overshoot);
        path.CopyTo(crossing, 0);
        Spans.AddScaled<T>(crossing.AsSpan(0, layout.SwitchStart), delay, trial.StartRates);
        RatesAtCrossing(before);
        field.Slopes().Slice(layout.States * (layout.Rows + index), layout.States).CopyTo(normal);
        if (Choose(index))
            return;

        // Coming to rest cuts no variance, so that readings which disagree can still move the state.
        RatesAtCrossing(after);
        bool passes =
            !field.IsResting(index)
            && after[speed].Value * before[speed].Value > 0
            && !(switches[index].Kind == Operation.Sign && mode == 0);
        if (passes && !wasThere && layout.Form != PathForm.Mean)
        {
            Saltate(crossing, after, before[speed]);
            RatesAtCrossing(after);
        }

        crossing.CopyTo(path, 0);
        Spans.AddScaled<T>(path.AsSpan(0, layout.SwitchStart), -delay, after);
        for (int row = 0; row < layout.Rows; row++)
            path[row] += T.From(overshoot * (after[row].Value - before[row].Value));

        void RatesAtCrossing(T[] rates)
        {
            field.MoveTo(crossing, trial.Elapsed);
            field.Elapsed += delay;
            field.Rates(rates);
        }
    }

    /// <summary>Gives every switch its mode. For the one just met, and any exactly on an edge, the rates decide. True if that moved the path.</summary>
    private bool Choose(int met)
    {
        field.MoveTo(trial.Start, trial.Elapsed);
        field.Derive();
        bool hasMoved = false;
        for (int index = 0; index < switches.Length; index++)
        {
            double argument = field.Argument(index).Value;
            if (field.IsResting(index) || !double.IsFinite(argument) || !(field.IsInUse(index) || field.HasRests))
                continue;
            (double edge, double low, double high) = switches[index].EdgeNear(argument);
            if (argument == edge || HasArrived(index) || (index == met && switches[index].MayJump))
                hasMoved |= ChooseSide(index, low, high);
        }

        return hasMoved;
    }

    private bool HasArrived(int index) =>
        switches[index] is { IsUnderRoot: true, MayJump: true }
        && Math.Abs(field.Argument(index).Value) <= Arrived * field.Magnitude(index);

    private bool ChooseSide(int index, double low, double high)
    {
        double plain = field.Mode(index);
        (T lowSpeed, T lowTurn) = Side(index, low, below);
        (T highSpeed, T highTurn) = Side(index, high, above);
        (double fromBelow, double fromAbove) = (lowSpeed.Value, highSpeed.Value);
        if (switches[index].MayJump && fromBelow > 0 && fromAbove < 0)
        {
            field.BeginRest(index, low, high, holdsSpeed: false);
            return false;
        }

        if (
            switches[index].MayJump
            && fromBelow == fromAbove
            && lowTurn.Value > 0
            && highTurn.Value < 0
            && 2 * Math.Abs(fromBelow) * (1 / lowTurn.Value - 1 / highTurn.Value) <= ShortestBounce()
        )
        {
            // As a relay with a lag does: the bounces die out, ever faster. A part of one brings the argument to a halt.
            T part = -lowSpeed / (highTurn - lowTurn);
            for (int row = 0; row < layout.Rows; row++)
                trial.Start[row] += (above[row] - below[row]) * part;
            field.MoveTo(trial.Start, trial.Elapsed);
            field.BeginRest(index, low, high, holdsSpeed: true);
            return true;
        }

        bool isUndecided = (fromBelow < 0 && fromAbove > 0) || fromBelow + fromAbove == 0;
        field.Lock(
            index,
            isUndecided ? plain
                : fromBelow + fromAbove > 0 ? high
                : low
        );
        return false;
    }

    private (T Speed, T Turn) Side(int index, double mode, T[] rates)
    {
        field.Lock(index, mode);
        T turn = field.Turn(index);
        field.Rates(rates);
        return (rates[layout.SwitchStart + index], turn);
    }

    private double ShortestBounce() =>
        Math.Clamp(BounceOfMode / field.FastestRate(), LeastBounceOfInterval * interval, MostBounceOfInterval * interval);

    /// <summary>F ← S·F and P ← S·P·Sᵀ, with the saltation matrix S = I + (f⁺ − f⁻)·∇gᵀ/g′, since a path that starts ahead switches sooner.</summary>
    private void Saltate(T[] numbers, T[] after, T speed)
    {
        for (int k = 0; k < normal.Length; k++)
            normal[k] /= speed;
        for (int column = 0; layout.Form == PathForm.Flow && column < layout.States; column++)
        {
            T ahead = Spans.Dot<T>(normal, numbers.AsSpan(layout.Flow(0, column)));
            for (int row = 0; row < layout.Rows; row++)
                numbers[layout.Flow(row, column)] += Jump(row) * ahead;
        }

        Array.Clear(shared);
        for (int row = 0; row < layout.Rows; row++)
        {
            for (int k = 0; k < normal.Length; k++)
                shared[row] += numbers[layout.Covariance(row, k)] * normal[k];
        }

        T variance = Spans.Dot<T>(normal, shared);
        for (int i = 0; i < layout.Rows; i++)
        {
            for (int j = 0; j <= i; j++)
                numbers[layout.Covariance(i, j)] += Jump(i) * shared[j] + (shared[i] + Jump(i) * variance) * Jump(j);
        }

        T Jump(int row) => after[row] - before[row];
    }
}
