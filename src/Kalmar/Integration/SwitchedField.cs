namespace Kalmar;

/// <summary>
/// Equations with switches. Each switch is locked in a mode, so that a step sees smooth rates, or else the path rests on it: then
/// the rates of its two sides are blended so as to stay there (Filippov, 1988).
/// </summary>
internal sealed class SwitchedField<T> : PathField<T>
    where T : unmanaged, IScalar<T>
{
    // Rests that push on each other are balanced by sweeps, until no share changes by more than this.
    private const double Balanced = 1e-13;
    private const int MostSweeps = 500;
    private const double Cancelled = 100 * Balanced;
    private const int UsualRests = 4;

    private readonly PathSwitch[] switches;
    private readonly RoutineCall<T> watch;
    private readonly T[] watched;
    private readonly double[] lockedModes;
    private readonly bool[] isFree;
    private readonly bool[] followsRest;
    private readonly List<Rest> rests;
    private readonly List<T[]> sides = [];
    private readonly T[] shares;
    private T[] pushes = new T[UsualRests * (UsualRests + 1)];

    public SwitchedField(PathEquations path, ReadOnlySpan<T> parameters)
        : base(path, parameters)
    {
        (switches, watch, watched) = (path.Switches, path.Watch.Fastest<T>(), new T[path.Watch.Outputs.Length]);
        int count = switches.Length;
        (lockedModes, isFree, followsRest, rests, shares) = (new double[count], new bool[count], new bool[count], new(count), new T[count]);
        while (sides.Count < Math.Min(UsualRests, switches.Count(place => place.MayJump)))
            sides.Add(new T[Layout.Length]);
    }

    public bool HasRests => rests.Count > 0;

    public double Mode(int index) => Registers[switches[index].Register].Value;

    // What the last Watch found.
    public T Argument(int index) => watched[PathEquations.WatchedNumbers * index];

    public bool IsInUse(int index) => watched[PathEquations.WatchedNumbers * index + 1].Value == 1;

    public T Speed(int index) => watched[PathEquations.WatchedNumbers * index + 2];

    public T Turn(int index) => watched[PathEquations.WatchedNumbers * index + 3];

    public double Magnitude(int index) => watched[PathEquations.WatchedNumbers * index + 4].Value;

    public void Watch() => watch(Registers, ref watched[0]);

    public bool IsResting(int index) => RestOn(index) >= 0;

    /// <summary>Whether its argument jumps between the sides of a rest, so that it cannot be locked.</summary>
    public bool FollowsRest(int index) => followsRest[index];

    /// <summary>Gives each switch that has no rest on it the mode that holds at the point.</summary>
    public void Derive()
    {
        for (int index = 0; index < switches.Length; index++)
            isFree[index] = !IsResting(index);
        Derive(isFree);
    }

    /// <summary>Puts a switch in a mode, ending any rest on it, and lets those whose arguments use it follow.</summary>
    public void Lock(int index, double mode)
    {
        if (RestOn(index) is >= 0 and var rest)
        {
            rests.RemoveAt(rest);
            FindFollowers();
        }

        SetMode(index, mode);
        for (int other = 0; other < switches.Length; other++)
        {
            isFree[other] = false;
            foreach (int earlier in switches[other].Follows)
                isFree[other] |= (earlier == index || isFree[earlier]) && !IsResting(other);
        }

        Derive(isFree);
    }

    /// <summary>Begins a rest between two modes.</summary>
    /// <param name="index">The switch.</param>
    /// <param name="below">The mode below its edge.</param>
    /// <param name="above">The mode above.</param>
    /// <param name="holdsSpeed">Whether the sides differ only in the argument's second derivative, which is then what is held at zero.</param>
    public void BeginRest(int index, double below, double above, bool holdsSpeed)
    {
        rests.Add(new(index, below, above, holdsSpeed));
        if (sides.Count < rests.Count)
            sides.Add(new T[Layout.Length]);
        Spans.Reserve(ref pushes, rests.Count * (rests.Count + 1));
        FindFollowers();
    }

    /// <summary>Ends each rest whose share, among these rates, shows that one side has won. False if none has.</summary>
    public bool EndLostRests(T[] rates)
    {
        int before = rests.Count;
        for (int at = rests.Count - 1; at >= 0; at--)
        {
            if (rates[Layout.SwitchStart + rests[at].Switch].Value is (< 0 or > 1) and var share)
                Lock(rests[at].Switch, share < 0 ? rests[at].Below : rests[at].Above);
        }

        return rests.Count < before;
    }

    public void EndAllRests()
    {
        rests.Clear();
        Array.Clear(followsRest);
    }

    /// <summary>In the place of a switch with a rest on it goes the share that its upper side would need.</summary>
    protected override void OwnRates(T[] results)
    {
        if (rests.Count == 0)
        {
            SideRates(results);
            return;
        }

        int count = rests.Count;
        for (int raised = count; raised >= 0; raised--)
        {
            for (int at = 0; at < count; at++)
                SetMode(rests[at].Switch, at == raised ? rests[at].Above : rests[at].Below);
            Derive(followsRest);
            SideRates(raised == count ? results : sides[raised]);
            for (int at = 0; at < count; at++)
                pushes[raised * count + at] = rests[at].HoldsSpeed ? Turn(rests[at].Switch) : Speed(rests[at].Switch);
        }

        Balance(count);
        for (int at = 0; at < count; at++)
            Spans.AddScaled<T>(sides[at], T.From(-1), results);
        for (int at = 0; at < count; at++)
            Spans.AddScaled<T>(results.AsSpan(0, Layout.Length), Clamped(shares[at], 0, 1), sides[at]);
        for (int row = 0; row < Layout.Rows; row++)
        {
            // A state that is held must stand exactly still, or its rounding would pass for a movement that has to be followed.
            double terms = 0;
            for (int at = 0; at < count; at++)
                terms += Math.Abs(sides[at][row].Value);
            if (Math.Abs(results[row].Value) < Cancelled * terms)
                results[row] -= T.From(results[row].Value);
        }

        for (int at = 0; at < count; at++)
            results[Layout.SwitchStart + rests[at].Switch] = Clamped(shares[at], -1, 2);
    }

    private static T Clamped(T share, double low, double high) =>
        share.Value < low ? T.From(low)
        : share.Value > high ? T.From(high)
        : share;

    private void SetMode(int index, double mode) => Registers[switches[index].Register] = T.From(mode);

    private int RestOn(int index)
    {
        int at = rests.Count - 1;
        while (at >= 0 && rests[at].Switch != index)
            at--;
        return at;
    }

    private void FindFollowers()
    {
        for (int index = 0; index < switches.Length; index++)
        {
            followsRest[index] = false;
            foreach (int earlier in switches[index].Follows)
                followsRest[index] |= (followsRest[earlier] || IsResting(earlier)) && !IsResting(index);
        }
    }

    // An argument uses only earlier modes, so each round settles at least one more.
    private void Derive(bool[] which)
    {
        for (bool hasChanged = true; hasChanged; )
        {
            Watch();
            hasChanged = false;
            for (int index = 0; index < switches.Length; index++)
            {
                if (which[index] && switches[index].ModeAt(Argument(index).Value) is var mode && !mode.Equals(Mode(index)))
                {
                    SetMode(index, mode);
                    hasChanged = true;
                }
            }
        }
    }

    /// <summary>The rates under the locked modes. Past an edge those may have no value, as in sqrt(max(x, 0)); the point's own then serve.</summary>
    private void SideRates(T[] results)
    {
        LockedRates(results);
        if (Spans.AreFinite<T>(results.AsSpan(0, Layout.SwitchStart)))
            return;
        for (int index = 0; index < switches.Length; index++)
            lockedModes[index] = Mode(index);
        Derive();
        LockedRates(results);
        for (int index = 0; index < switches.Length; index++)
            SetMode(index, lockedModes[index]);
    }

    /// <summary>Finds the upper sides' shares that cancel each push, as far as shares from 0 to 1 can: projected Gauss–Seidel.</summary>
    private void Balance(int count)
    {
        ReadOnlySpan<T> lowest = pushes.AsSpan(count * count, count);
        Array.Clear(shares);
        for (int sweep = 0; sweep < MostSweeps; sweep++)
        {
            double change = 0;
            for (int at = 0; at < count; at++)
            {
                T push = lowest[at],
                    answer = pushes[at * count + at] - lowest[at];
                for (int other = 0; other < count; other++)
                    push += other == at ? default : Clamped(shares[other], 0, 1) * (pushes[other * count + at] - lowest[at]);
                T share = answer.Value < 0 ? -push / answer : T.From(push.Value > 0 ? 2 : -1);
                change = Math.Max(change, Math.Abs(share.Value - shares[at].Value));
                shares[at] = share;
            }

            if (count == 1 || !(change > Balanced))
                return;
        }
    }

    private readonly record struct Rest(int Switch, double Below, double Above, bool HoldsSpeed);
}
