using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// Follows a path from one instant to the next with error control. It tries the whole way in one explicit step, turns to an
/// implicit method where stability holds the steps back, and stops at every switch.
/// </summary>
internal sealed class Integrator<T>
    where T : unmanaged, IScalar<T>
{
    // How far one step's length may differ from the last, and the share of the predicted best length that is taken.
    private const double MostGrowth = 6;
    private const double MostShrinking = 0.1;
    private const double Safety = 0.85;

    // A step below the first share of the time gone, or the second of the interval, is taken whatever its error. That passes a point
    // where a slope is infinite.
    private const double ShortestShare = 1e-13;
    private const double ShortestFirstShare = 1e-22;
    private const int MostForcedSteps = 200;

    // A switch is located to this share of a step, and the rest of the way is made up to first order.
    private const double SwitchSlack = 1e-7;

    // An implicit step costs about ten explicit ones. It is tried after so many of those, if so many of the fastest time constants remain,
    // and kept while it spans at least so many.
    private const int StepsBeforeStiffness = 25;
    private const double StiffRemainder = 200;
    private const double LeastImplicitSpan = 4;

    // When nothing moves, errors are zero at any step, but derivatives still need one that spans no more than this of the fastest mode.
    private const double MostStillSpan = 0.5;

    private readonly Equations equations;
    private readonly T[] symbols;
    private readonly Trial<T> trial;
    private readonly ExplicitStep<T> explicitStep;
    private readonly SwitchedField<T>? switched;
    private readonly Crossings<T>? crossings;
    private readonly Switching<T>? switching;
    private readonly double[] reached;
    private readonly bool usesTime;
    private ImplicitStep<T>? implicitStep;
    private double suggested;
    private bool isImplicit;

    /// <param name="equations">The model.</param>
    /// <param name="symbols">Its parameters' values.</param>
    /// <param name="form">What to carry beside the mean.</param>
    /// <param name="slots">By sensor, how many rows integrate what it reads.</param>
    public Integrator(Equations equations, T[] symbols, PathForm form, int[] slots)
    {
        var path = PathEquations.Of(equations, form, slots);
        (this.equations, this.symbols, Layout, Walls) = (equations, symbols, path.Layout, new(equations, symbols));
        Field = path.Switches.Length == 0 ? new PathField<T>(path, symbols) : switched = new(path, symbols);
        (trial, Scale, reached) = (new(Layout), new(Layout), new double[Layout.States]);
        (explicitStep, usesTime) = (new(Field, trial), equations.Structure.UsesTime);
        if (switched is not null)
            (crossings, switching) = (new(switched, trial), new(switched, trial));
    }

    public PathLayout Layout { get; }

    public PathField<T> Field { get; }

    public ErrorScale<T> Scale { get; }

    public Walls<T> Walls { get; }

    /// <summary>The path's numbers: fill them before a run, and ask for them again after it.</summary>
    public Span<T> Values => trial.Start;

    /// <summary>Whether a run may begin with the length of step that the last one found. It then depends on that run, within its error.</summary>
    public bool Remembers { get; init; }

    /// <summary>How many steps have been tried in all.</summary>
    public long Steps { get; private set; }

    /// <summary>Allocates and compiles now what would be later.</summary>
    public void Reserve()
    {
        implicitStep ??= new(Field, trial, Scale);
        Field.Reserve();
    }

    /// <summary>Puts the field at the present values, in the modes that hold there, and gives its fastest rate.</summary>
    public double Visit(ReadOnlySpan<double> drives)
    {
        Begin(1, drives);
        return FastestRate();
    }

    /// <exception cref="NoAnswerException">The path runs away, leaves a function's domain, or takes too many steps.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(double length, ReadOnlySpan<double> drives)
    {
        Begin(length, drives);
        (suggested, isImplicit) = (Remembers && suggested > 0 && !isImplicit ? suggested : length, false);
        double aim = 0,
            slack = 0;
        for (int steps = 1, forced = 0; ; steps++)
        {
            // Even steps change smoothly with the parameters, and leave no sliver at the end.
            double remaining = length - trial.Elapsed,
                shortest = double.MaxNative(ShortestShare * trial.Elapsed, ShortestFirstShare * length),
                natural = suggested >= remaining ? remaining : remaining / Math.Ceiling(remaining / suggested);
            trial.Step = aim > 0 ? Math.Min(aim, remaining) : natural;
            double error = Try();
            if (steps > Limits.StepsBetweenInstants)
                throw Faults.TooManySteps(equations, length, trial.Elapsed, switched is not null);
            if (!(error <= 1) && (trial.Step > shortest || double.IsNaN(error) || ++forced > MostForcedSteps))
            {
                if (trial.Step <= shortest)
                    throw Fault(drives);
                Shorten(error, length, steps, shortest);
                aim = 0;
                continue;
            }

            // Over so short a step, a change in F or the covariance can only come from a node that fell next to the infinite slope.
            if (error > 1 && trial.Step <= ShortestShare * trial.Elapsed)
                trial.Start.AsSpan(Layout.Rows..Layout.SwitchStart).CopyTo(trial.End.AsSpan(Layout.Rows));

            (double share, int crossed) = crossings?.Find() ?? (1, -1);
            if (share < 1)
            {
                slack = Math.Max(slack, Math.Max(SwitchSlack * natural, Math.Max(ShortestShare * length, Scale.TimeQuantum)));
                if ((1 - share) * trial.Step > slack)
                {
                    aim = share * trial.Step + slack / 2;
                    continue;
                }
            }

            bool isLast = trial.Step >= remaining;
            if (aim == 0 && (!isLast || Remembers))
                suggested = Math.Max(shortest, trial.Step * Growth(error));
            trial.Accept();
            if (switched is not null)
            {
                // A tiny step can be lost in the rounding of a state, so each one that falls short makes the next bolder.
                PassSwitches(crossed, wasThere: trial.Elapsed <= 4 * slack);
                slack = crossed < 0 && trial.Step <= 4 * slack ? 2 * slack : 0;
            }

            if (error > 1)
                Restart();
            if (isLast || trial.Elapsed >= length)
                return;
            Scale.Accept(trial.Start);
            ChooseMethod(steps, length - trial.Elapsed);
            aim = 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Begin(double length, ReadOnlySpan<double> drives)
    {
        Field.Drive(drives);
        trial.Elapsed = 0;
        if (usesTime)
            Scale.TimeQuantum = 4 * Real.Epsilon * (Math.Abs(drives[^1]) + length);
        switching?.Begin(length);
        Restart();
        Scale.Begin(trial.Start, length);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Restart()
    {
        Field.MoveTo(trial.Start, trial.Elapsed);
        Field.Rates(trial.StartRates);
        switched?.Watch();
        crossings?.Begin();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Try()
    {
        Steps++;
        if (!isImplicit)
            explicitStep.Try();
        else if (!implicitStep!.Try(FastestRate()))
            return double.NaN;
        double error = Scale.Measure(trial);
        if (Scale.IsStill && !isImplicit && error <= 1)
        {
            error = Math.Max(error, Math.Pow(trial.Step * FastestRate() / MostStillSpan, ExplicitStep<T>.ErrorOrder));
            Field.MoveTo(trial.End, trial.Elapsed + trial.Step);
        }

        return crossings is null ? error : Math.Max(error, crossings.Error());
    }

    // The error grows as the fifth power of an explicit step and the fourth of an implicit one. Roots stand in for the slow power function.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Growth(double error)
    {
        double fourthRoot = Math.Sqrt(Math.Sqrt(error)),
            root = isImplicit || error > 1 ? fourthRoot : Math.Sqrt(fourthRoot * Math.Sqrt(fourthRoot));
        return double.IsNaN(error) ? 2 * MostShrinking : Math.Clamp(Safety / root, MostShrinking, MostGrowth);
    }

    private void Shorten(double error, double length, int steps, double shortest)
    {
        suggested = Math.Max(shortest / 2, trial.Step * Growth(error));
        if (Scale.Horizon == 0 && Layout.Form != PathForm.Mean && Growth(error) < 0.5)
            Scale.Horizon = Math.Min(length, 1 / FastestRate());
        ChooseMethod(steps, length - trial.Elapsed);
    }

    private void ChooseMethod(int steps, double remaining)
    {
        if (!isImplicit && steps % StepsBeforeStiffness != 0)
            return;
        double rate = FastestRate();
        if (isImplicit)
        {
            isImplicit = suggested * rate >= LeastImplicitSpan;
        }
        else if (remaining * rate > StiffRemainder && suggested * rate > 1 / StiffRemainder)
        {
            (isImplicit, suggested) = (true, Math.Max(suggested, 2 * LeastImplicitSpan / rate));
            implicitStep ??= new(Field, trial, Scale);
        }
    }

    /// <summary>About the size of the largest eigenvalue of A, at the present values.</summary>
    public double FastestRate()
    {
        Field.MoveTo(trial.Start, trial.Elapsed);
        return Field.FastestRate();
    }

    private void PassSwitches(int crossed, bool wasThere)
    {
        // A step that ends a rest has been kept short by its error, and a switch that it also met is found again at once.
        bool hasChanged = switched!.EndLostRests(trial.StartRates);
        if (hasChanged)
            Field.Rates(trial.StartRates);
        foreach (int state in Walls.Bounded)
            reached[state] = trial.Start[state].Value;
        if (crossed >= 0)
        {
            switched.Watch();
            switching!.Cross(crossed, wasThere);
            foreach (int state in Walls.Bounded)
                trial.Start[state] = Walls.Inside(state, trial.Start[state], reached[state]);
        }

        foreach (int state in Walls.Bounded)
        {
            if (Walls.Inside(state, trial.Start[state]) is var inside && inside.Value != trial.Start[state].Value)
                (trial.Start[state], hasChanged) = (inside, true);
        }

        if (hasChanged || crossed >= 0 || switching!.Arrive())
            Restart();
        else
            crossings!.Begin();
    }

    private NoAnswerException Fault(ReadOnlySpan<double> drives) =>
        Faults.OfPath(equations, symbols, drives, trial.Elapsed, trial.Step, trial.Start, trial.StartRates);
}
