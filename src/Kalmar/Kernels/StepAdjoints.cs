using System.Numerics;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The slopes of log L by the transitions of a <see cref="StepTable{T}"/>, each laid out like its transition. They are summed for each
/// recurring step and for each Chebyshev coefficient of a range, so only a few transitions need their derivatives, however long the log.
/// </summary>
internal sealed unsafe class StepAdjoints
{
    private const int Nodes = StepTable<Real>.Nodes;

    private readonly StepTable<Real> table;
    private readonly TransitionLayout layout;
    private readonly Transitions<Dual>[] chunks;
    private readonly Dual[] gradient;
    private readonly Arena arena;
    private readonly Dual[] transition;
    private readonly double*[] recurring = new double*[Timeline.MostRecurringSteps];
    private readonly double[] recurringSteps = new double[Timeline.MostRecurringSteps];
    private readonly double*[] ranges;
    private readonly int firstRange;
    private readonly int padded;
    private readonly double* current;

    /// <param name="table">The transitions that were used.</param>
    /// <param name="layout">Their shape.</param>
    /// <param name="chunks">The same transitions with derivatives, for each chunk of parameters.</param>
    /// <param name="gradient">By chunk, what the derivatives of log L are added to.</param>
    /// <param name="arena">Where to take memory from.</param>
    public StepAdjoints(StepTable<Real> table, TransitionLayout layout, Transitions<Dual>[] chunks, Dual[] gradient, Arena arena)
    {
        (this.table, this.layout, this.chunks, this.gradient, this.arena) = (table, layout, chunks, gradient, arena);
        (transition, padded) = (new Dual[chunks[0].Layout.Length], BlockPolynomial.Padded(layout.Length));
        firstRange = table.FirstRange;
        ranges = new double*[table.RangeCount];
        current = arena.Take<double>(padded);
    }

    /// <summary>The block to add a step's slopes to. <see cref="Settle"/> must follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double* Of(in TimelineEvent step) =>
        step.Slot < 0 ? current
        : recurring[step.Slot] != null ? recurring[step.Slot]
        : AddRecurring(step);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Settle(in TimelineEvent step)
    {
        if (step.Slot < 0)
            Distribute(step.Value);
    }

    /// <summary>Adds all that has been summed to the gradient.</summary>
    public void Finish()
    {
        for (int slot = 0; slot < recurring.Length; slot++)
        {
            if (recurring[slot] != null)
                Contract(recurringSteps[slot], recurring[slot]);
        }

        // A coefficient is a sum over the nodes, so its slopes go back to them with the same weights.
        var byNode = new Span<Real>(current, padded);
        for (int range = 0; range < ranges.Length; range++)
        {
            for (int node = 0; ranges[range] != null && node < Nodes; node++)
            {
                byNode.Clear();
                for (int k = 0; k < Nodes; k++)
                    Spans.AddScaled(byNode, new(StepTable<Real>.NodeShare(k, node)), new(ranges[range] + k * padded, padded));
                Contract(StepTable<Real>.NodeStep(firstRange + range, node), current);
            }
        }
    }

    private double* AddRecurring(in TimelineEvent step)
    {
        recurringSteps[step.Slot] = step.Value;
        return recurring[step.Slot] = arena.Take<double>(padded);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Distribute(double step)
    {
        if (table.PlaceInRange(step) is not { } place)
        {
            Contract(step, current);
            new Span<double>(current, padded).Clear();
            return;
        }

        ref double* sums = ref ranges[Timeline.RangeOf(step) - firstRange];
        if (sums == null)
            sums = arena.Take<double>(Nodes * padded);

        // Tₖ₊₁ = 2x·Tₖ − Tₖ₋₁, where T₀ = 1 and T₋₁ = x
        Vector<double>* sum = (Vector<double>*)sums,
            first = (Vector<double>*)current,
            end = (Vector<double>*)(current + padded);
        (double before, double now) = (place, 1);
        for (int k = 0; k < Nodes; k++, (before, now) = (now, 2 * place * now - before))
        {
            var weight = new Vector<double>(now);
            for (Vector<double>* slopes = first; slopes < end; slopes++, sum++)
                *sum = Vector.MultiplyAddEstimate(weight, *slopes, *sum);
        }

        new Span<double>(current, padded).Clear();
    }

    private void Contract(double step, double* slopes)
    {
        for (int chunk = 0; chunk < chunks.Length; chunk++)
        {
            chunks[chunk].Under([]).Compute(step, transition);
            gradient[chunk] += ModelAdjoints.Chain(transition, layout.Size, slopes, layout.Stride);
        }
    }
}
