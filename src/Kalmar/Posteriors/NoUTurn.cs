namespace Kalmar;

/// <summary>A log density up to a constant, which also fills in its gradient. It is −∞ where there is no answer.</summary>
internal delegate double LogDensity(double[] position, double[] gradient);

/// <summary>What one move of the sampler met.</summary>
/// <param name="Acceptance">The mean over its trajectory of min(1, e^−ΔH), which falls as the step grows too long.</param>
/// <param name="IsDivergent">The trajectory left the posterior: its energy blew up, or it came to a point with no answer.</param>
/// <param name="MetNoAnswer">It was the latter.</param>
internal readonly record struct Move(double Acceptance, bool IsDivergent, bool MetNoAnswer);

/// <summary>
/// The No-U-Turn sampler (Hoffman and Gelman, 2014), which doubles a Hamiltonian trajectory until it turns back on itself. The next
/// point is drawn from the whole trajectory in proportion to e^−H (Betancourt, 2017). Momenta are standard normal, and move the
/// position through <see cref="Factor"/>.
/// </summary>
internal sealed class NoUTurn
{
    private const int MostDoublings = 10;
    private const double DivergentEnergy = 1000;

    private readonly LogDensity density;
    private readonly RandomSource random;
    private readonly int size;
    private Point current;
    private double startEnergy;
    private double acceptances;
    private int leaps;
    private bool isDivergent;
    private bool metNoAnswer;

    public NoUTurn(LogDensity density, double[] start, RandomSource random, int? shaped = null)
    {
        (this.density, this.random, size) = (density, random, start.Length);
        var gradient = new double[size];
        current = new(start, density(start, gradient), gradient, new double[size]);
        Factor = new double[shaped ?? size, shaped ?? size];
        for (int i = 0; i < Factor.GetLength(0); i++)
            Factor[i, i] = 1;
    }

    /// <summary>A lower triangular factor of the covariance that the density is taken to have. It may cover only the first dimensions, and the rest are then standard.</summary>
    public double[,] Factor { get; set; }

    public double Step { get; set; } = 1;

    public double[] Position => current.Position;

    public Move Next()
    {
        var momentum = new double[size];
        for (int i = 0; i < size; i++)
            momentum[i] = random.Normal();
        Point start = current with { Momentum = momentum };
        (startEnergy, acceptances, leaps, isDivergent, metNoAnswer) = (start.Energy, 0, 0, false, false);
        var path = new Stretch(start, start, start, momentum, 0);
        for (int depth = 0, heading = 1; depth < MostDoublings; depth++)
        {
            int direction = random.Uniform() < 0.5 ? -1 : 1;
            (path, heading) = (direction == heading ? path : path with { First = path.Last, Last = path.First }, direction);
            if (Grow(path.Last, direction * Step, depth) is not { } more)
                break;

            // Favouring the new half moves the chain further, and leaves its distribution as it is.
            current = Math.Log(random.Uniform()) < more.LogWeight - path.LogWeight ? more.Choice : current;
            if (Join(path, more) is not { } whole)
                break;
            path = whole;
        }

        return new(leaps > 0 ? acceptances / leaps : 0, isDivergent, metNoAnswer);
    }

    /// <summary>Whether both ends of a stretch still move along the sum of its momenta, given in two parts.</summary>
    private static bool GoesOn(Point first, Point last, double[] some, double[] rest)
    {
        (double atFirst, double atLast) = (0, 0);
        for (int i = 0; i < some.Length; i++)
        {
            atFirst += first.Momentum[i] * (some[i] + rest[i]);
            atLast += last.Momentum[i] * (some[i] + rest[i]);
        }

        return atFirst > 0 && atLast > 0;
    }

    /// <summary>The next 2^depth points, or null if they diverge or turn back among themselves.</summary>
    private Stretch? Grow(Point from, double step, int depth)
    {
        if (depth > 0)
            return Grow(from, step, depth - 1) is { } near && Grow(near.Last, step, depth - 1) is { } far ? Join(near, far) : null;

        Point point = Leap(from, step);
        double logWeight = startEnergy - point.Energy;

        // A wall is met however short the step, so it says nothing about the step.
        metNoAnswer = !double.IsFinite(logWeight);
        if (!metNoAnswer)
            (acceptances, leaps) = (acceptances + Math.Exp(Math.Min(0, logWeight)), leaps + 1);
        isDivergent = metNoAnswer || logWeight < -DivergentEnergy;
        return isDivergent ? null : new(point, point, point, point.Momentum, logWeight);
    }

    /// <summary>Two stretches as one, or null if that turns back. The seam is tested too, since a whole turn can hide between the ends.</summary>
    private Stretch? Join(Stretch near, Stretch far)
    {
        if (
            !GoesOn(near.First, far.Last, near.Momenta, far.Momenta)
            || !GoesOn(near.First, far.First, near.Momenta, far.First.Momentum)
            || !GoesOn(near.Last, far.Last, near.Last.Momentum, far.Momenta)
        )
            return null;
        var momenta = new double[size];
        for (int i = 0; i < size; i++)
            momenta[i] = near.Momenta[i] + far.Momenta[i];
        double logWeight = Math.Max(near.LogWeight, far.LogWeight) + Math.Log(1 + Math.Exp(-Math.Abs(near.LogWeight - far.LogWeight)));
        Point choice = Math.Log(random.Uniform()) < far.LogWeight - logWeight ? far.Choice : near.Choice;
        return new(near.First, far.Last, choice, momenta, logWeight);
    }

    /// <summary>One leapfrog step.</summary>
    private Point Leap(Point from, double step)
    {
        double[] position = [.. from.Position],
            momentum = [.. from.Momentum],
            gradient = new double[size];
        Push(momentum, from.Gradient, step / 2);
        for (int i = 0; i < size; i++)
        {
            if (i >= Factor.GetLength(0))
                position[i] += step * momentum[i];
            for (int j = 0; j <= i && i < Factor.GetLength(0); j++)
                position[i] += step * Factor[i, j] * momentum[j];
        }

        double value = density(position, gradient);
        Push(momentum, gradient, step / 2);
        return new(position, value, gradient, momentum);
    }

    private void Push(double[] momentum, double[] gradient, double time)
    {
        for (int i = 0; i < size; i++)
        {
            if (i >= Factor.GetLength(0))
                momentum[i] += time * gradient[i];
            for (int j = 0; j <= i && i < Factor.GetLength(0); j++)
                momentum[j] += time * Factor[i, j] * gradient[i];
        }
    }

    private sealed record Point(double[] Position, double LogDensity, double[] Gradient, double[] Momentum)
    {
        public double Energy => Momentum.Sum(part => part * part) / 2 - LogDensity;
    }

    /// <summary>A part of a trajectory: its ends, one point drawn from it, the sum of its momenta, and the log of its points' total weight.</summary>
    private sealed record Stretch(Point First, Point Last, Point Choice, double[] Momenta, double LogWeight);
}
