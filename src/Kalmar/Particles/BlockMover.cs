using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// Takes a block of particles through a step. The step is cut into pieces, and the noise of each is drawn at its middle, with the drift
/// in between. That splitting (Strang, 1968) leaves means and variances right to second order in the pieces' length.
/// </summary>
internal sealed class BlockMover
{
    // A piece spans at most this much of the fastest time constant of a state that noise enters, which costs its variance under 1%.
    private const double MostSpan = 0.2;

    // And a noise may change its own variance by about this share within one.
    private const double MostFeedback = 0.003;

    // Integrals of noise need some pieces however slow the states are.
    private const int FewestPieces = 4;
    private const int FewestWithWindows = 8;

    // Where noise can meet a jump or a wall, their number begins at the first, doubles up to the second while it does, and halves while not.
    private const int FirstWithJumps = 32;
    private const int MostWithJumps = 256;

    // Near a wall or the root of a noise's size, speeds grow without limit. There, so many pieces are enough.
    private const int EnoughPieces = 512;
    private const int MostPieces = 20_000;

    // A speed is that of the third fastest among so many of the block's particles, so that one stray does not hold up the rest.
    private const int Sampled = 32;
    private const int Passed = 2;

    private readonly ParticleEquations equations;
    private readonly Equations model;
    private readonly Real[] symbols;
    private readonly LaneProgram lanes;
    private readonly BlockDrift drift;
    private readonly double[][] variances;
    private readonly bool[] areOpen;
    private double byJumps;

    public BlockMover(ParticleEquations equations, Real[] symbols)
    {
        (this.equations, this.symbols, model) = (equations, symbols, equations.Frame.Equations);
        lanes = new(
            equations.Program,
            equations.Frame.NewRegisters(equations.Program, symbols),
            equations.FirstState..(equations.FirstDraw + equations.Draws)
        );
        (drift, areOpen) = (new(equations, symbols, lanes), new bool[model.Sensors.Length]);
        variances = [.. equations.Integrating.Select(_ => new double[Lanes.Count])];
    }

    /// <summary>Moves one block of a cloud. A particle that finds no answer loses its weight, and the first such fault is given.</summary>
    public NoAnswerException? Move(Cloud cloud, int block, double length, ReadOnlySpan<double> drives, RandomSource random)
    {
        Load(cloud, block, drives);
        byJumps = equations.Draws > 0 && (equations.HasJumps || model.Structure.HasBounds) ? FirstWithJumps : 0;
        double done = 0,
            reached = 0;
        for (int pieces = 0; equations.HasNoise && done < length; pieces++)
        {
            if (pieces == MostPieces)
                throw new NoAnswerException(
                    $"particles would need more than {Words.Count(MostPieces, "step")} between two rows, because noise enters a state that is far faster than the rows. Use the unscented method, or write that state as a quantity.",
                    model.File
                );
            double left = length - done,
                piece = left / Math.Max(1, Math.Ceiling(left / Longest(length, reached) - 1e-6));
            drift.IsRough = false;
            drift.Follow(reached, done + piece / 2 - reached);
            Kick(reached = done + piece / 2, piece, random);
            done = piece >= left ? length : done + piece;
            byJumps = drift.IsRough ? Math.Min(MostWithJumps, 2 * byJumps) : Math.Max(Math.Min(byJumps, FewestWithWindows), byJumps / 2);
        }

        drift.Follow(reached, length - reached);
        Store(cloud, block);
        return drift.Fault;
    }

    private static double Typical(double[] speeds)
    {
        Span<double> some = stackalloc double[Sampled];
        for (int i = 0; i < Sampled; i++)
            some[i] = speeds[i * (Lanes.Count / Sampled)];
        some.Sort();
        return some[^(Passed + 1)];
    }

    private void Load(Cloud cloud, int block, ReadOnlySpan<double> drives)
    {
        Array.Clear(areOpen);
        foreach (CloudWindow window in cloud.Windows)
            areOpen[window.Sensor] = true;
        for (int sensor = 0; sensor < areOpen.Length; sensor++)
            equations.Frame.SetOpen(lanes.Scalars, sensor, areOpen[sensor]);
        equations.Frame.Drive(equations.Program, lanes.Scalars, drives);
        drift.Begin(drives, areOpen);

        for (int state = 0; state < equations.States; state++)
            cloud.States[state].Block(block).CopyTo(drift.Values[state]);
        for (int slot = 0; slot < variances.Length; slot++)
        {
            Array.Clear(drift.Values[equations.States + slot]);
            Array.Clear(variances[slot]);
        }

        Span<double> weights = cloud.Weights.Block(block);
        for (int lane = 0; lane < Lanes.Count; lane++)
            drift.AreIdle[lane] = weights[lane] == 0;
    }

    private void Store(Cloud cloud, int block)
    {
        for (int state = 0; state < equations.States; state++)
            drift.Values[state].CopyTo(cloud.States[state].Block(block));
        foreach (CloudWindow window in cloud.Windows)
        {
            int slot = Array.IndexOf(equations.Integrating, window.Sensor);
            Span<double> sums = window.Sums.Block(block),
                spreads = window.Variances.Block(block);
            for (int lane = 0; lane < Lanes.Count; lane++)
                (sums[lane], spreads[lane]) = (
                    sums[lane] + drift.Values[equations.States + slot][lane],
                    spreads[lane] + variances[slot][lane]
                );
        }

        Span<double> weights = cloud.Weights.Block(block);
        for (int lane = 0; lane < Lanes.Count; lane++)
            weights[lane] = drift.AreIdle[lane] ? 0 : weights[lane];
    }

    private double Longest(double length, double elapsed)
    {
        drift.Run(equations.Speeds, elapsed);
        bool hasWalls = model.Structure.HasBounds;
        double fewest = Math.Max(byJumps, equations.Integrating.Length > 0 ? FewestWithWindows : FewestPieces),
            bySpeed = length * Math.Sqrt(Typical(lanes.Result(equations.Speeds, 0))) / MostSpan,
            byFeedback = length * Typical(lanes.Result(equations.Speeds, 1)) / MostFeedback;
        return length
            / Math.Max(fewest, Math.Max(hasWalls ? Math.Min(bySpeed, MostPieces / 2) : bySpeed, Math.Min(byFeedback, EnoughPieces)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Kick(double elapsed, double piece, RandomSource random)
    {
        for (int draw = 0; draw < equations.Draws; draw++)
            Ziggurat.Fill(random, lanes[equations.FirstDraw + draw]);
        lanes.Scalars[equations.Piece] = new(piece);
        drift.Run(equations.Kicks, elapsed);

        bool[] areIdle = drift.AreIdle;
        for (int row = 0; row < equations.Rows + variances.Length; row++)
        {
            double[] values = row < equations.Rows ? drift.Values[row] : variances[row - equations.Rows],
                kicks = lanes.Result(equations.Kicks, row);
            for (int lane = 0; lane < Lanes.Count; lane++)
            {
                if (double.IsFinite(kicks[lane]))
                    values[lane] += kicks[lane];
                else if (!areIdle[lane])
                    Lose(lane, elapsed);
            }
        }

        foreach (int state in drift.Walls.Bounded)
        {
            foreach (ref double value in drift.Values[state].AsSpan())
            {
                double inside = drift.Walls.Inside(state, new(value)).Value;
                drift.IsRough |= inside != value;
                value =
                    equations.AreReflected[state] && inside != value ? drift.Walls.Inside(state, new(2 * inside - value)).Value : inside;
            }
        }
    }

    private void Lose(int lane, double elapsed) => drift.Lose(lane, () =>
        {
            double[] drives = drift.DrivesAt(elapsed);
            var point = new Faults.Point(
                model,
                Faults.Plain<Real>(symbols),
                [.. drives.Take(model.Inputs.Length), drives.LastOrDefault()],
                [.. model.States.Select((_, state) => lanes[equations.FirstState + state][lane])]
            );
            return model
                .States.Select(state => point.OfRow(state.Rate, $"the rate of {state.Name}", state.Line))
                .Concat(
                    equations
                        .Integrating.Select(j => model.Sensors[j])
                        .Select(sensor => point.OfRow(sensor.Reads, $"what {sensor.Name} reads", sensor.Line))
                )
                .FirstOrDefault(fault => fault is not null)
                ?? new("the noise overflows.", model.File);
        });
}
