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

    // A derivative can need more terms than its value does, as when a coefficient starts at zero.
    private const int LeastDerivativeTerms = 8;

    // Row k: the weights that turn values at the nodes into the k-th Chebyshev coefficient; then that polynomial's powers.
    private static readonly double[,] Analysis = Tabulate((k, node) => NodeShare(k, node, Nodes));
    private static readonly double[,] Powers = ChebyshevPowers();

    private readonly Transitions<T> transitions;
    private readonly Timeline timeline;
    private readonly Arena arena;
    private readonly T*[] recurring;
    private readonly Piece[] pieces;
    private readonly int length;
    private readonly int padded;
    private readonly bool varies;
    private readonly T* current;
    private double* scratch;

    public StepTable(Transitions<T> transitions, Timeline timeline, Arena arena)
    {
        (this.transitions, this.timeline, this.arena, length) = (transitions, timeline, arena, transitions.Layout.Length);
        recurring = new T*[Timeline.MostRecurringSteps];
        FirstRange = timeline.StepRanges.Count == 0 ? 0 : timeline.StepRanges.Keys.Min();
        pieces = new Piece[timeline.StepRanges.Count == 0 ? 0 : timeline.StepRanges.Keys.Max() + 1 - FirstRange];
        varies = transitions.System.DynamicsVary;
        padded = BlockPolynomial.Padded(length * T.Lanes);
        current = (T*)arena.Take<double>(padded);
    }

    /// <summary>The lowest range that holds any step which does not recur.</summary>
    public int FirstRange { get; }

    /// <summary>How many ranges reach from there to the highest.</summary>
    public int RangeCount => pieces.Length;

    /// <summary>The block for a recorded step. Valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T* Over(in TimelineEvent step, double* drives) =>
        step.Slot >= 0 && recurring[step.Slot] != null ? recurring[step.Slot] : Make(step, drives);

    /// <summary>The step at one of so many Chebyshev nodes in a range.</summary>
    public static double NodeStep(int range, int node, int nodes) =>
        Timeline.RangeStart(range) + HalfWidth(range) * (1 + double.CosPi((node + 0.5) / nodes));

    /// <summary>The share of the value at a node in the k-th Chebyshev coefficient.</summary>
    public static double NodeShare(int k, int node, int nodes) => (k == 0 ? 1.0 : 2.0) / nodes * double.CosPi(k * (node + 0.5) / nodes);

    /// <summary>How many nodes give the derivatives over an interpolated range as closely as a table with derivatives has them.</summary>
    public int NodesForDerivatives(int range) => Math.Min(Nodes, Math.Max(LeastDerivativeTerms, pieces[range - FirstRange].Terms) + 1);

    /// <summary>Where a step that has been asked for lies in its range, from −1 to 1; null if that range is not interpolated.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double? PlaceInRange(double step)
    {
        ref Piece piece = ref pieces[Timeline.RangeOf(step) - FirstRange];
        return piece.Scale > 0 ? (step - piece.Middle) * piece.Scale : null;
    }

    private static double HalfWidth(int range) => (Timeline.RangeStart(range + 1) - Timeline.RangeStart(range)) / 2;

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

    private void AddScaled(double* target, double factor, double* source) =>
        Spans.AddScaled(new Span<Real>(target, padded), new Real(factor), new ReadOnlySpan<Real>(source, padded));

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
        ref Piece piece = ref pieces[range - FirstRange];
        if (!piece.IsMade)
            piece = (timeline.StepRanges[range] > 2 * Nodes ? Interpolate(range) : default) with { IsMade = true };
        if (piece.Scale > 0)
            piece.Polynomial.Evaluate((step.Value - piece.Middle) * piece.Scale, (double*)current);
        else
            transitions.Under([]).Compute(step.Value, new(current, length));
        return current;
    }

    private Piece Interpolate(int range)
    {
        int scratchLength = (Nodes + 1) * padded + length;
        if (scratch == null)
            scratch = arena.Take<double>(scratchLength);
        new Span<double>(scratch, scratchLength).Clear();
        double* first = scratch + Nodes * padded;
        Span<double> peaks = new(first + padded, length);
        for (int node = 0; node < Nodes; node++)
        {
            transitions.Under([]).Compute(NodeStep(range, node, Nodes), new(current, length), node == 0 ? peaks : default);

            // Where each number fills a register, the kernel reads only the lower half of Q.
            for (int row = 0; T.Lanes > 1 && row < transitions.Layout.Size; row++)
                new Span<T>(current + transitions.Layout.Noise(row, row + 1), transitions.Layout.Size - row - 1).Clear();

            // The changes from the first node are analysed, so that an entry that never changes gets exact zeros.
            if (node == 0)
                AddScaled(first, 1, (double*)current);
            AddScaled((double*)current, -1, first);
            for (int k = 0; k < Nodes; k++)
                AddScaled(scratch + k * padded, Analysis[k, node], (double*)current);
        }

        AddScaled(scratch, 1, first);

        // A mode that turns many times within the range is not a polynomial of this degree: then each step is computed.
        if (!IsNegligible(Nodes - 1, 1e-13, peaks) || !IsNegligible(Nodes - 2, 1e-12, peaks))
            return default;

        int terms = Nodes;
        while (terms > (T.Lanes == 1 ? 1 : LeastDerivativeTerms) && IsNegligible(terms - 1, 1e-14, peaks))
            terms--;

        // From Chebyshev polynomials to powers, in place: a power draws only on polynomials of its degree or higher.
        for (int power = 0; power < terms; power++)
        {
            AddScaled(scratch + power * padded, Powers[power, power] - 1, scratch + power * padded);
            for (int k = power + 2; k < terms; k += 2)
                AddScaled(scratch + power * padded, Powers[k, power], scratch + k * padded);
        }

        return new()
        {
            Polynomial = new(new(scratch, terms * padded), terms, arena),
            Terms = terms,
            Middle = Timeline.RangeStart(range) + HalfWidth(range),
            Scale = 1 / HalfWidth(range),
        };
    }

    private bool IsNegligible(int term, double share, ReadOnlySpan<double> peaks)
    {
        for (int i = 0; i < length; i++)
        {
            if (!(Math.Abs(scratch[term * padded + i * T.Lanes]) <= share * peaks[i]))
                return false;
        }

        return true;
    }

    private struct Piece
    {
        public BlockPolynomial Polynomial;
        public int Terms;
        public double Middle;

        // Zero if steps in this range are computed one by one.
        public double Scale;
        public bool IsMade;
    }
}
