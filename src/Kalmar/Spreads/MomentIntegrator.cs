namespace Kalmar;

/// <summary>
/// Follows the moments from one instant to the next, with the error control of a path. It looks for no switches, and gives up at a
/// wall, or where the equations have no value or take too many steps.
/// </summary>
internal sealed class MomentIntegrator<T>
    where T : unmanaged, IScalar<T>
{
    // How far one step's length may differ from the last, and the share of the predicted best length that is taken.
    private const double MostGrowth = 6;
    private const double MostShrinking = 0.1;
    private const double Safety = 0.85;

    private const double ShortestShare = 1e-13;
    private const int MostSteps = 20_000;

    // The implicit method is tried after so many steps, if so many of the fastest time constants remain, and kept while it spans so many.
    private const int StepsBeforeStiffness = 25;
    private const double StiffRemainder = 200;
    private const double LeastImplicitSpan = 4;

    private readonly Trial<T> trial;
    private readonly ExplicitStep<T> explicitStep;
    private readonly Walls<T> walls;
    private ImplicitStep<T>? implicitStep;

    public MomentIntegrator(Equations equations, T[] symbols, int[] slots)
    {
        (Field, walls) = (new(equations, symbols, slots), new(equations, symbols));
        (trial, Scale) = (new(Field.Layout), new(Field.Layout));
        explicitStep = new(Field, trial);
    }

    public MomentField<T> Field { get; }

    public ErrorScale<T> Scale { get; }

    /// <summary>The path's numbers: fill them before a run, and ask for them again after it.</summary>
    public Span<T> Values => trial.Start;

    /// <summary>Allocates now what would be allocated later.</summary>
    public void Reserve()
    {
        implicitStep ??= new(Field, trial, Scale);
        Field.Reserve();
        Field.FindModes();
    }

    public bool TryRun(double length, ReadOnlySpan<double> drives)
    {
        Field.Begin(drives);
        Field.MoveTo(trial.Start, trial.Elapsed = 0);
        Field.Rates(trial.StartRates);
        Scale.Begin(trial.Start, length);

        (double suggested, bool isImplicit) = (length, false);
        for (int steps = 1; steps <= MostSteps && suggested > ShortestShare * length; steps++)
        {
            double remaining = length - trial.Elapsed;
            trial.Step = suggested >= remaining ? remaining : remaining / Math.Ceiling(remaining / suggested);
            double error = Try(isImplicit);
            if (error <= 1)
            {
                if (Scale.IsStill || HasPassedWall())
                    return false;
                trial.Accept();
                if (trial.Step >= remaining)
                    return true;
                Scale.Accept(trial.Start);
            }

            double order = isImplicit || error > 1 ? ExplicitStep<T>.ErrorOrder - 1 : ExplicitStep<T>.ErrorOrder,
                growth = double.IsNaN(error)
                    ? 2 * MostShrinking
                    : Math.Clamp(Safety * Math.Pow(error, -1 / order), MostShrinking, MostGrowth);
            suggested = trial.Step * growth;
            if (Scale.Horizon == 0 && growth < 0.5)
                Scale.Horizon = Math.Min(length, 1 / FastestRate());
            if (isImplicit)
                isImplicit = suggested * FastestRate() >= LeastImplicitSpan;
            else if (
                steps % StepsBeforeStiffness == 0
                && FastestRate() is var rate
                && remaining * rate > StiffRemainder
                && suggested * rate > 1 / StiffRemainder
            )
                (isImplicit, suggested) = (true, Math.Max(suggested, 2 * LeastImplicitSpan / rate));
        }

        return false;
    }

    private double Try(bool isImplicit)
    {
        if (!isImplicit)
            explicitStep.Try();
        else if (!(implicitStep ??= new(Field, trial, Scale)).Try(FastestRate()))
            return double.NaN;
        return Scale.Measure(trial);
    }

    private bool HasPassedWall()
    {
        foreach (int state in walls.Bounded)
        {
            if (walls.Inside(state, trial.End[state]).Value != trial.End[state].Value)
                return true;
        }

        return false;
    }

    private double FastestRate()
    {
        Field.MoveTo(trial.Start, trial.Elapsed);
        Field.FindModes();
        return Field.FastestRate();
    }
}
