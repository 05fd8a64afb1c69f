using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// The transitions that one pass over a timeline needs. A recurring step is computed once. Where many different steps fall in
/// a quarter of an octave, the transition is interpolated there as a polynomial in the step, so that a row costs O(n²).
/// </summary>
internal sealed unsafe class StepTable<T>
    where T : unmanaged, IScalar<T>
{
    private const int Nodes = 14;

    // Row k: the weights that turn values at the nodes into the k-th Chebyshev coefficient; then that polynomial's powers.
    private static readonly double[,] Analysis = Tabulate(
        (k, node) => (k == 0 ? 1.0 : 2.0) / Nodes * double.CosPi(k * (node + 0.5) / Nodes)
    );
    private static readonly double[,] Powers = ChebyshevPowers();

    private readonly Transitions<T> transitions;
    private readonly Timeline timeline;
    private readonly Arena arena;
    private readonly T*[] recurring;
    private readonly Piece[] pieces;
    private readonly int firstRange;
    private readonly int length;
    private readonly bool varies;
    private readonly T* current;
    private double* scratch;

    public StepTable(Transitions<T> transitions, Timeline timeline, Arena arena)
    {
        (this.transitions, this.timeline, this.arena, length) = (transitions, timeline, arena, transitions.Layout.Length);
        recurring = new T*[Timeline.MostRecurringSteps];
        firstRange = timeline.StepRanges.Count == 0 ? 0 : timeline.StepRanges.Keys.Min();
        pieces = new Piece[timeline.StepRanges.Count == 0 ? 0 : timeline.StepRanges.Keys.Max() + 1 - firstRange];
        varies = transitions.System.DynamicsVary;
        current = arena.Take<T>(length);
    }

    /// <summary>The block for a recorded step. Valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T* Over(in TimelineEvent step, double* drives) =>
        step.Slot >= 0 && recurring[step.Slot] != null ? recurring[step.Slot] : Make(step, drives);

    private static double[,] Tabulate(Func<int, int, double> entry)
    {
        var table = new double[Nodes, Nodes];
        for (int i = 0; i < Nodes * Nodes; i++)
            table[i / Nodes, i % Nodes] = entry(i / Nodes, i % Nodes);
        return table;
    }

    // Tₖ = 2x·Tₖ₋₁ − Tₖ₋₂
    private static double[,] ChebyshevPowers()
    {
        double[,] powers = Tabulate((k, power) => k < 2 && k == power ? 1 : 0);
        for (int k = 2; k < Nodes; k++)
        {
            for (int power = 0; power <= k; power++)
                powers[k, power] = (power > 0 ? 2 * powers[k - 1, power - 1] : 0) - powers[k - 2, power];
        }

        return powers;
    }

    private static void AddScaled(double* target, double factor, double* source, int count) =>
        Spans.AddScaled(new Span<Real>(target, count), new Real(factor), new ReadOnlySpan<Real>(source, count));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private T* Make(in TimelineEvent step, double* drives)
    {
        if (varies)
        {
            transitions.Over(step.Value, new(drives, transitions.Layout.Drives)).Block.CopyTo(new Span<T>(current, length));
            return current;
        }

        if (step.Slot >= 0)
        {
            T* block = arena.Take<T>(length);
            transitions.Under([]).Compute(step.Value, new(block, length));
            return recurring[step.Slot] = block;
        }

        int range = Timeline.RangeOf(step.Value);
        ref Piece piece = ref pieces[range - firstRange];
        if (piece.Terms == 0)
            piece = timeline.StepRanges[range] > 2 * Nodes ? Interpolate(range) : new() { Terms = -1 };
        if (piece.Terms < 0)
            transitions.Under([]).Compute(step.Value, new(current, length));
        else
            Spans.Horner(
                new(piece.Coefficients, piece.Terms * length * T.Lanes),
                piece.Terms,
                (step.Value - piece.Middle) * piece.Scale,
                new(current, length * T.Lanes)
            );
        return current;
    }

    private Piece Interpolate(int range)
    {
        int count = length * T.Lanes;
        double start = Timeline.RangeStart(range),
            half = (Timeline.RangeStart(range + 1) - start) / 2;
        if (scratch == null)
            scratch = arena.Take<double>(Nodes * count + length);
        new Span<double>(scratch, Nodes * count + length).Clear();
        Span<double> peaks = new(scratch + Nodes * count, length);
        for (int node = 0; node < Nodes; node++)
        {
            transitions
                .Under([])
                .Compute(start + half * (1 + double.CosPi((node + 0.5) / Nodes)), new(current, length), node == 0 ? peaks : default);
            for (int k = 0; k < Nodes; k++)
                AddScaled(scratch + k * count, Analysis[k, node], (double*)current, count);
        }

        // A mode that turns many times within the range is not a polynomial of this degree: then each step is computed.
        if (!IsNegligible(Nodes - 1, 1e-13, peaks) || !IsNegligible(Nodes - 2, 1e-12, peaks))
            return new() { Terms = -1 };

        // A derivative can need more terms than its value does, as when a coefficient starts at zero.
        int terms = Nodes;
        while (terms > (T.Lanes == 1 ? 1 : 8) && IsNegligible(terms - 1, 1e-14, peaks))
            terms--;
        double* coefficients = arena.Take<double>(terms * count);
        for (int k = terms - 1; k >= 0; k--)
        {
            for (int power = k; power >= 0; power -= 2)
                AddScaled(coefficients + power * count, Powers[k, power], scratch + k * count, count);
        }

        return new()
        {
            Coefficients = coefficients,
            Terms = terms,
            Middle = start + half,
            Scale = 1 / half,
        };
    }

    private bool IsNegligible(int term, double share, ReadOnlySpan<double> peaks)
    {
        for (int i = 0; i < length; i++)
        {
            if (!(Math.Abs(scratch[(term * length + i) * T.Lanes]) <= share * peaks[i]))
                return false;
        }

        return true;
    }

    private struct Piece
    {
        public double* Coefficients;
        public double Middle;
        public double Scale;

        // Zero until it is needed; negative if steps in this range are computed one by one.
        public int Terms;
    }
}
