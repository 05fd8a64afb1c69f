using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>
/// The slopes of log L by the transitions of a <see cref="StepTable{T}"/>, each laid out like its transition. They are summed for each
/// recurring step and for each Chebyshev coefficient of a range, so only a few transitions need their derivatives, however long the log.
/// </summary>
internal sealed unsafe class StepAdjoints
{
    // Adding to a range's sums is bound by memory, so this many steps go in together.
    private const int Batch = 4;

    private readonly StepTable<Real> table;
    private readonly TransitionLayout layout;
    private readonly Transitions<Dual>[] chunks;
    private readonly Dual[] gradient;
    private readonly Arena arena;
    private readonly Dual[] transition;
    private readonly double*[] recurring = new double*[Timeline.MostRecurringSteps];
    private readonly double[] recurringSteps = new double[Timeline.MostRecurringSteps];
    private readonly Range* ranges;
    private readonly int padded;

    // The slopes of the last step that neither recurs nor is interpolated, and so needs derivatives of its own.
    private readonly double* lone;
    private double? loneStep;

    /// <param name="table">The transitions that were used.</param>
    /// <param name="layout">Their shape.</param>
    /// <param name="chunks">The same transitions with derivatives, for each chunk of parameters.</param>
    /// <param name="gradient">By chunk, what the derivatives of log L are added to.</param>
    /// <param name="arena">Where to take memory from.</param>
    public StepAdjoints(StepTable<Real> table, TransitionLayout layout, Transitions<Dual>[] chunks, Dual[] gradient, Arena arena)
    {
        (this.table, this.layout, this.chunks, this.gradient, this.arena) = (table, layout, chunks, gradient, arena);
        (transition, padded) = (new Dual[chunks[0].Layout.Length], BlockPolynomial.Padded(layout.Length));
        ranges = arena.Take<Range>(table.RangeCount);
        lone = arena.Take<double>(padded);
    }

    /// <summary>The block to add a step's slopes to. Valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Of(in TimelineEvent step) => step.Slot >= 0 && recurring[step.Slot] != null ? recurring[step.Slot] : NewBlock(step);

    /// <summary>Adds all that has been summed to the gradient.</summary>
    public void Finish()
    {
        for (int slot = 0; slot < recurring.Length; slot++)
        {
            if (recurring[slot] != null)
                Contract(recurringSteps[slot], recurring[slot]);
        }

        SettleLone();
        var byNode = new Span<Real>(lone, padded);
        for (int index = 0; index < table.RangeCount; index++)
        {
            Range* range = ranges + index;
            if (range->Sums == null)
                continue;
            Distribute(range);

            // A coefficient is a sum over the nodes, so its slopes go back to them with the same weights.
            for (int node = 0; node < range->Nodes; node++)
            {
                byNode.Clear();
                for (int k = 0; k < range->Nodes; k++)
                    Spans.AddScaled(byNode, new(StepTable<Real>.NodeShare(k, node, range->Nodes)), new(range->Sums + k * padded, padded));
                Contract(StepTable<Real>.NodeStep(table.FirstRange + index, node, range->Nodes), lone);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double* NewBlock(in TimelineEvent step)
    {
        if (step.Slot >= 0)
        {
            recurringSteps[step.Slot] = step.Value;
            return recurring[step.Slot] = arena.Take<double>(padded);
        }

        if (table.PlaceInRange(step.Value) is not { } place)
        {
            SettleLone();
            loneStep = step.Value;
            return lone;
        }

        Range* range = ranges + (Timeline.RangeOf(step.Value) - table.FirstRange);
        if (range->Sums == null)
        {
            range->Nodes = table.NodesForDerivatives(Timeline.RangeOf(step.Value));
            range->Sums = arena.Take<double>(range->Nodes * padded);
            range->Waiting = arena.Take<double>(Batch * padded);
        }

        if (range->Count == Batch)
            Distribute(range);
        range->Places[range->Count] = place;
        return range->Waiting + range->Count++ * padded;
    }

    /// <summary>Adds the waiting steps' slopes to those of each coefficient, times its polynomial at their places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Distribute(Range* range)
    {
        nint length = padded / Vector<double>.Count;
        Vector<double>* sum = (Vector<double>*)range->Sums,
            first = (Vector<double>*)range->Waiting;

        // Tₖ₊₁ = 2x·Tₖ − Tₖ₋₁, where T₀ = 1 and T₋₁ = x
        Vector256<double> places = Vector256.Load(range->Places),
            before = places,
            now = Vector256<double>.One;
        for (int k = 0; k < range->Nodes; k++, (before, now) = (now, 2 * places * now - before))
        {
            (Vector<double> a, Vector<double> b, Vector<double> c, Vector<double> d) = (new(now[0]), new(now[1]), new(now[2]), new(now[3]));
            for (Vector<double>* slopes = first; slopes < first + length; slopes++, sum++)
            {
                *sum =
                    Vector.MultiplyAddEstimate(a, slopes[0], Vector.MultiplyAddEstimate(b, slopes[length], *sum))
                    + Vector.MultiplyAddEstimate(c, slopes[2 * length], d * slopes[3 * length]);
            }
        }

        new Span<double>(first, Batch * padded).Clear();
        range->Count = 0;
    }

    private void SettleLone()
    {
        if (loneStep is not { } step)
            return;
        Contract(step, lone);
        new Span<double>(lone, padded).Clear();
    }

    private void Contract(double step, double* slopes)
    {
        for (int chunk = 0; chunk < chunks.Length; chunk++)
        {
            chunks[chunk].Under([]).Compute(step, transition);
            gradient[chunk] += ModelAdjoints.Chain(transition, layout.Size, slopes, layout.Stride);
        }
    }

    private struct Range
    {
        // The slopes by each coefficient, of which there are as many as nodes.
        public double* Sums;
        public int Nodes;

        // Those of the steps that are not yet in the sums, where each lies in the range, and their number.
        public double* Waiting;
        public fixed double Places[Batch];
        public int Count;
    }
}
