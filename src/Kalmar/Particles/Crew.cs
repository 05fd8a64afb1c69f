using System.Runtime.ExceptionServices;

namespace Kalmar;

/// <summary>Works on a cloud's blocks with all cores. What happens to a block never depends on which of them takes it.</summary>
internal sealed class Crew
{
    // With fewer blocks for each, waking another thread takes longer than it saves.
    private const int FewestBlocks = 4;

    private readonly Cloud cloud;
    private readonly Gauges gauges;
    private readonly Hand[] hands;
    private readonly Exception?[] failures;

    public Crew(Cloud cloud, ParticleEquations equations, Real[] symbols)
    {
        (this.cloud, gauges, failures) = (cloud, Gauges.Of(equations.Frame.Equations), new Exception?[cloud.Blocks]);
        hands =
        [
            .. Enumerable
                .Range(0, Math.Clamp(cloud.Blocks / FewestBlocks, 1, Environment.ProcessorCount))
                .Select(_ => new Hand(new(equations, symbols), NewGauges(symbols))),
        ];
    }

    /// <summary>Does a job for each block. Of several failures, that of the first block is thrown.</summary>
    public void ForBlocks(Action<BlockMover, int> job, CancellationToken cancellationToken) =>
        ForBlocks((Hand hand, int block) => job(hand.Mover, block), cancellationToken);

    /// <summary>Reads a gauge at each particle, and gives each block's results to a job.</summary>
    public void Read(Gauge gauge, ReadOnlySpan<double> inputs, Action<int, Func<int, double[]>> job)
    {
        foreach (Hand hand in hands)
        {
            // The time is the last of the inputs, if it is among them.
            for (int i = 0; i < inputs.Length && gauges.FirstInput + i < gauges.FirstOverride; i++)
                hand.Gauges.Scalars[gauges.FirstInput + i] = new(inputs[i]);
        }

        ForBlocks(
            (Hand hand, int block) =>
            {
                for (int state = 0; state < cloud.States.Length; state++)
                    cloud.States[state].Block(block).CopyTo(hand.Gauges[gauges.FirstState + state]);
                hand.Gauges.Run(gauge.Routine);
                job(block, result => hand.Gauges.Result(gauge.Routine, result));
            },
            CancellationToken.None
        );
    }

    private LaneProgram NewGauges(Real[] symbols)
    {
        Real[] registers = gauges.Program.NewRegisters<Real>();
        symbols.AsSpan(0, gauges.FirstInput).CopyTo(registers);
        gauges.Program.Update(Pace.WithParameters, registers);
        registers.AsSpan(gauges.FirstOverride..gauges.FirstState).Fill(new(-1));
        return new(gauges.Program, registers, gauges.FirstState..(gauges.FirstState + cloud.States.Length));
    }

    private void ForBlocks(Action<Hand, int> job, CancellationToken cancellationToken)
    {
        Array.Clear(failures);
        int taken = -1;
        if (hands.Length == 1)
            Work(0);
        else
            Parallel.For(0, hands.Length, Work);

        cancellationToken.ThrowIfCancellationRequested();
        if (Array.Find(failures, failure => failure is not null) is { } first)
            ExceptionDispatchInfo.Throw(first);

        void Work(int hand)
        {
            for (int block; (block = Interlocked.Increment(ref taken)) < cloud.Blocks && !cancellationToken.IsCancellationRequested; )
            {
                try
                {
                    job(hands[hand], block);
                }
                catch (KalmarException failure)
                {
                    failures[block] = failure;
                    return;
                }
            }
        }
    }

    private sealed record Hand(BlockMover Mover, LaneProgram Gauges);
}
