using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// Fixed-interval smoothing that inverts nothing. At each anchor the filter's state is mean + U·δ + W·ξ; call δ and ξ that
/// anchor's latents. Carried along as extra rows, they come out as a linear function of the next anchor's latents. So the
/// posterior of the last latents, which is their prior, can be passed back by multiplication alone.
/// </summary>
internal sealed class BackwardPass
{
    private readonly List<Anchor> anchors = [];
    private Real[] stored = [];
    private int length;

    /// <summary>The latents of the anchor being reported. Forward rounding is not followed into it, so it allows for more.</summary>
    public FactoredGaussian<Real> Posterior { get; } = new() { Roundoff = 1e-12 };

    public int Count => anchors.Count;

    public int NumbersHeld => length;

    /// <summary>Adds a belief's latents to it as rows.</summary>
    public static void CarryLatents(FactoredGaussian<Real> belief)
    {
        for (int u = 0; u < belief.Unknowns; u++)
            FactoredGaussian<Real>.Unknown(belief.Insert(belief.Count), u) = new(1);
        for (int k = 0; k < belief.Columns; k++)
            belief.Factors(belief.Insert(belief.Count))[k] = new(1);
    }

    /// <summary>Stores an anchor, and replaces the latents that the belief carries after its own rows by new ones.</summary>
    /// <param name="belief">The filter's state.</param>
    /// <param name="ownRows">How many of its rows are the filter's own.</param>
    /// <param name="reportedRows">How many of those are wanted smoothed.</param>
    public void Add(FactoredGaussian<Real> belief, int ownRows, int reportedRows)
    {
        belief.ForgetVague(ownRows, belief.Count);
        (int unknowns, int columns) = belief.Compress(ownRows);
        var anchor = new Anchor(length, unknowns, columns, belief.Unknowns, belief.Columns, belief.Count - ownRows, reportedRows);
        anchors.Add(anchor);
        Spans.Reserve(ref stored, length += anchor.Columns + (anchor.Latents + reportedRows) * anchor.Width);
        Spans.Copy(belief.Weights, stored.AsSpan(anchor.Start));
        for (int row = 0; row < anchor.Latents + reportedRows; row++)
            Store(belief, belief[row < anchor.Latents ? ownRows + row : row - anchor.Latents], Stored(anchor, row));
        belief.Truncate(ownRows, unknowns, columns);
        CarryLatents(belief);
    }

    /// <summary>Forgets the anchors from this one on.</summary>
    public void Truncate(int count)
    {
        length = count < anchors.Count ? anchors[count].Start : length;
        CollectionsMarshal.SetCount(anchors, count);
    }

    /// <summary>Takes another's anchors from this one on, in place of its own.</summary>
    public void CopyFrom(BackwardPass other, int first)
    {
        int skipped = first < other.Count ? other.anchors[first].Start : other.length;
        Spans.Reserve(ref stored, length = other.length - skipped);
        Array.Copy(other.stored, skipped, stored, 0, length);
        anchors.Clear();
        anchors.AddRange(other.anchors.Skip(first).Select(anchor => anchor with { Start = anchor.Start - skipped }));
    }

    /// <summary>How many of the first anchors owe no more than this share of their variance to the last one's latents, and so to any later reading.</summary>
    public int CountBeyondReach(double share)
    {
        // By latent of the anchor reached, what one standard deviation of each of the last latents adds to it.
        int width = anchors[^1].SharedColumns;
        (Real[] effects, Real[] earlier) = (new Real[width * width], []);
        for (int k = 0; k < width; k++)
            effects[k * width + k] = new(Math.Sqrt(stored[anchors[^1].Start + k].Value));
        for (int index = anchors.Count - 1; index > 0 && anchors[index].SharedUnknowns + anchors[index - 1].SharedUnknowns == 0; index--)
        {
            (Anchor anchor, bool matters) = (anchors[index], false);
            Spans.Reserve(ref earlier, anchor.Latents * width);
            for (int latent = 0; latent < anchor.Latents; latent++)
            {
                Span<Real> effect = earlier.AsSpan(latent * width, width);
                effect.Clear();
                for (int k = 0; k < anchor.SharedColumns; k++)
                    Spans.AddScaled<Real>(effect, Stored(anchor, latent)[1 + anchor.Unknowns + k], effects.AsSpan(k * width));
                matters |= !(Spans.Dot<Real>(effect, effect).Value <= share * stored[anchors[index - 1].Start + latent].Value);
            }

            if (!matters)
                return index;
            (effects, earlier) = (earlier, effects);
        }

        return 0;
    }

    /// <summary>Takes the last anchor for the end of the log, where the latents' posterior is their prior.</summary>
    public void StartFromLast()
    {
        Anchor last = anchors[^1];
        Posterior.Truncate(0, 0, 0);
        for (int u = 0; u < last.SharedUnknowns; u++)
            Posterior.AddUnknown();
        for (int k = 0; k < last.SharedColumns; k++)
            Posterior.AddColumn(stored[last.Start + k]);
        CarryLatents(Posterior);
    }

    /// <summary>Goes back through the anchors. At each, the smoothed rows are the drafts of <see cref="Posterior"/>.</summary>
    public void Run(Action<int> report)
    {
        for (int index = anchors.Count - 1; index >= 0; index--)
        {
            Anchor anchor = anchors[index];
            for (int row = 0; row < anchor.Reported; row++)
                Substitute(row, Stored(anchor, anchor.Latents + row), anchor);
            report(index);
            StepBack(anchor);
        }
    }

    private static void Store(FactoredGaussian<Real> belief, Span<Real> row, Span<Real> target)
    {
        target[0] = row[0];
        for (int u = 0; u < belief.Unknowns; u++)
            target[1 + u] = FactoredGaussian<Real>.Unknown(row, u);
        Spans.Copy<Real>(belief.Factors(row), target[(1 + belief.Unknowns)..]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Real> Stored(in Anchor anchor, int row) => new(stored, anchor.Start + anchor.Columns + row * anchor.Width, anchor.Width);

    /// <summary>Drafts a stored row with the latents' posterior in place of the latents.</summary>
    private Span<Real> Substitute(int draft, ReadOnlySpan<Real> row, in Anchor anchor)
    {
        Span<Real> target = Posterior.Draft(draft);
        if (anchor.SharedUnknowns > 0)
            Posterior.Accumulate(target, row[1..], 1, 0, anchor.SharedUnknowns);
        Posterior.Accumulate(target, row[(1 + anchor.Unknowns)..], 1, anchor.SharedUnknowns, anchor.SharedColumns);
        Posterior.Settle(target, draft);
        target[0] += row[0];
        return target;
    }

    private void StepBack(in Anchor anchor)
    {
        // What the earlier latents hold beyond the later ones, no later reading has seen: it keeps its prior.
        int firstOwnUnknown = Posterior.Unknowns,
            ownColumns = anchor.Columns - anchor.SharedColumns;
        for (int u = anchor.SharedUnknowns; u < anchor.Unknowns; u++)
            Posterior.AddUnknown();
        for (int k = anchor.SharedColumns; k < anchor.Columns; k++)
            Posterior.AddColumn(stored[anchor.Start + k]);
        for (int latent = 0; latent < anchor.Latents; latent++)
        {
            ReadOnlySpan<Real> row = Stored(anchor, latent);
            Span<Real> earlier = Substitute(latent, row, anchor);
            for (int u = anchor.SharedUnknowns; u < anchor.Unknowns; u++)
                FactoredGaussian<Real>.Unknown(earlier, firstOwnUnknown + u - anchor.SharedUnknowns) = row[1 + u];
            Spans.Copy(row[^ownColumns..], earlier[^ownColumns..]);
        }

        Posterior.Commit(anchor.Latents);
        Posterior.Truncate(anchor.Latents, Posterior.Unknowns, Posterior.Columns);
        Posterior.ForgetVague(0, anchor.Latents);
        (int unknowns, int columns) = Posterior.Compress(anchor.Latents);
        Posterior.Truncate(anchor.Latents, unknowns, columns);
    }

    /// <summary>Stored from its start are its weights, the previous anchor's latents, and its reported rows.</summary>
    private readonly record struct Anchor(
        int Start,
        int SharedUnknowns,
        int SharedColumns,
        int Unknowns,
        int Columns,
        int Latents,
        int Reported
    )
    {
        /// <summary>A stored row is its mean, its unknowns and its columns.</summary>
        public int Width => 1 + Unknowns + Columns;
    }
}
