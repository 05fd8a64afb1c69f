using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>
/// A block of numbers, each a polynomial in one variable. Evaluating it is bound by memory, so the coefficients lie in the order
/// in which they are read, and a cache line of constants, such as a sparse model's zeros, is stored once.
/// </summary>
internal readonly unsafe struct BlockPolynomial
{
    private const int Width = 8;

    // Each multiply-add must wait for the one before it, so this many lines are evaluated together.
    private const int Chains = 3;

    private readonly Vector512<double>* coefficients;
    private readonly int* places;
    private readonly int terms;
    private readonly int varying;
    private readonly int lines;

    /// <summary>Takes one block for each power from 0 up, each of a <see cref="Padded"/> length.</summary>
    public BlockPolynomial(ReadOnlySpan<double> powers, int terms, Arena arena)
    {
        int length = powers.Length / terms;
        List<int> changing = [];
        List<int> constant = [];
        for (int place = 0; place < length; place += Width)
        {
            bool changes = false;
            for (int power = 1; power < terms && !changes; power++)
                changes = powers.Slice(power * length + place, Width).ContainsAnyExcept(0.0);
            (changes ? changing : constant).Add(place);
        }

        while (changing.Count % Chains != 0)
            changing.Add(changing[^1]);
        (this.terms, varying, lines) = (terms, changing.Count, changing.Count + constant.Count);
        places = arena.Take<int>(lines);
        changing.CopyTo(new Span<int>(places, varying));
        constant.CopyTo(new Span<int>(places + varying, constant.Count));
        Vector512<double>* next = coefficients = arena.Take<Vector512<double>>(terms * varying + constant.Count);
        for (int first = 0; first < varying; first += Chains)
        {
            for (int power = terms - 1; power >= 0; power--)
            {
                for (int line = first; line < first + Chains; line++)
                    *next++ = Vector512.Create(powers[(power * length + places[line])..]);
            }
        }

        foreach (int place in constant)
            *next++ = Vector512.Create(powers[place..]);
    }

    public static int Padded(int length) => (length + Width - 1) / Width * Width;

    /// <summary>Writes the block's values at x, by Horner's rule.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Evaluate(double x, double* result)
    {
        var wide = Vector512.Create(x);
        Vector512<double>* next = coefficients;
        int* place = places;
        for (int* end = places + varying; place < end; place += Chains)
        {
            Vector512<double> a = next[0],
                b = next[1],
                c = next[2];
            Vector512<double>* last = next + Chains * terms;
            for (next += Chains; next < last; next += Chains)
            {
                a = Vector512.MultiplyAddEstimate(a, wide, next[0]);
                b = Vector512.MultiplyAddEstimate(b, wide, next[1]);
                c = Vector512.MultiplyAddEstimate(c, wide, next[2]);
            }

            a.Store(result + place[0]);
            b.Store(result + place[1]);
            c.Store(result + place[2]);
        }

        for (int* end = places + lines; place < end; place++)
            (*next++).Store(result + *place);
    }
}
