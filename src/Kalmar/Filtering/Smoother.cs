using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// A fixed-interval smoother that inverts nothing. After each instant the filter's state is mean + U·δ + W·ξ; call δ and ξ that
/// instant's latents. Carried along as extra rows, they come out as a linear function of the next instant's latents. So the
/// posterior of the last latents, which is their prior, can be passed back by multiplication alone.
/// </summary>
/// <remarks>The log is taken in segments, last first, each filtered again from a checkpoint. Memory then does not grow with it.</remarks>
internal sealed class Smoother(Transitions<Real> transitions, EstimateColumns results) : CarefulFilter<Real>(transitions)
{
    // Forward rounding is not followed into the backward pass, so that pass allows for more of it.
    private readonly FactoredGaussian<Real> posterior = new() { Roundoff = 1e-12 };
    private readonly List<Anchor> anchors = [];
    private readonly List<Real> stored = [];
    private bool hasPosterior;

    /// <summary>Smooths the instants that follow a checkpoint. The segment after this one must have been done.</summary>
    public void SmoothSegment(TimelineWalker walker, Instant? after, double[]? checkpoint, int instants)
    {
        anchors.Clear();
        stored.Clear();
        walker.Seek(after);
        if (checkpoint is not null)
        {
            Restore(checkpoint);
            AppendLatents(Belief, Belief.Unknowns, Belief.Columns);
        }

        for (int i = 0; i < instants && !walker.IsFinished; i++)
            walker.Step(this);
        if (!hasPosterior)
        {
            for (int u = 0; u < Belief.Unknowns; u++)
                posterior.AddUnknown();
            foreach (Real weight in Belief.Weights)
                posterior.AddColumn(weight);
            AppendLatents(posterior, Belief.Unknowns, Belief.Columns);
            hasPosterior = true;
        }

        for (int i = anchors.Count - 1; i >= 0; i--)
        {
            Report(anchors[i]);
            StepBack(anchors[i]);
        }
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        (int unknowns, int columns) = Belief.Compress(OwnRows);
        var anchor = new Anchor(firstRow, endRow, stored.Count, unknowns, columns, Belief.Unknowns, Belief.Columns, Belief.Count - OwnRows);
        anchors.Add(anchor);
        stored.AddRange(Belief.Weights);
        for (int row = OwnRows; row < Belief.Count; row++)
            Store(Belief[row]);
        for (int row = 0; row < results.States && firstRow < endRow; row++)
            Store(Belief[row]);
        Belief.Truncate(OwnRows, unknowns, columns);
        AppendLatents(Belief, unknowns, columns);
    }

    private static void AppendLatents(FactoredGaussian<Real> target, int unknowns, int columns)
    {
        for (int u = 0; u < unknowns; u++)
            FactoredGaussian<Real>.Unknown(target.Insert(target.Count), u) = new(1);
        for (int k = 0; k < columns; k++)
            target.Factors(target.Insert(target.Count))[k] = new(1);
    }

    private void Store(Span<Real> row)
    {
        stored.Add(row[0]);
        for (int u = 0; u < Belief.Unknowns; u++)
            stored.Add(FactoredGaussian<Real>.Unknown(row, u));
        stored.AddRange(Belief.Factors(row));
    }

    private ReadOnlySpan<Real> Stored(in Anchor anchor, int row)
    {
        int width = 1 + anchor.Unknowns + anchor.Columns;
        return CollectionsMarshal.AsSpan(stored).Slice(anchor.Start + anchor.Columns + row * width, width);
    }

    /// <summary>Substitutes the latents' posterior into a stored row.</summary>
    private void Substitute(Span<Real> target, ReadOnlySpan<Real> row, in Anchor anchor, int identity)
    {
        for (int u = 0; u < anchor.SharedUnknowns; u++)
            posterior.Accumulate(target, row[1 + u], u);
        for (int k = 0; k < anchor.SharedColumns; k++)
            posterior.Accumulate(target, row[1 + anchor.Unknowns + k], anchor.SharedUnknowns + k);
        posterior.Settle(target, identity);
        target[0] += row[0];
    }

    private void Report(in Anchor anchor)
    {
        for (int state = 0; state < results.States && anchor.FirstRow < anchor.EndRow; state++)
        {
            Span<Real> smoothed = posterior.Draft(0);
            Substitute(smoothed, Stored(anchor, anchor.Latents + state), anchor, state);
            bool isUnknown = posterior.DependsOnUnknown(smoothed);
            results.SetState(state, anchor.FirstRow, anchor.EndRow, isUnknown ? (double.NaN, double.NaN) : (smoothed[0].Value, Math.Sqrt(posterior.Variance(smoothed).Value)));
        }
    }

    private void StepBack(in Anchor anchor)
    {
        // What the earlier latents hold beyond the later ones, no later reading has seen: it keeps its prior.
        int firstOwnUnknown = posterior.Unknowns, ownColumns = anchor.Columns - anchor.SharedColumns;
        for (int u = anchor.SharedUnknowns; u < anchor.Unknowns; u++)
            posterior.AddUnknown();
        for (int k = anchor.SharedColumns; k < anchor.Columns; k++)
            posterior.AddColumn(stored[anchor.Start + k]);
        for (int latent = 0; latent < anchor.Latents; latent++)
        {
            ReadOnlySpan<Real> row = Stored(anchor, latent);
            Span<Real> earlier = posterior.Draft(latent);
            Substitute(earlier, row, anchor, latent);
            for (int u = anchor.SharedUnknowns; u < anchor.Unknowns; u++)
                FactoredGaussian<Real>.Unknown(earlier, firstOwnUnknown + u - anchor.SharedUnknowns) = row[1 + u];
            row[^ownColumns..].CopyTo(earlier[^ownColumns..]);
        }

        posterior.Commit(anchor.Latents);
        posterior.Truncate(anchor.Latents, posterior.Unknowns, posterior.Columns);
        (int unknowns, int columns) = posterior.Compress(anchor.Latents);
        posterior.Truncate(anchor.Latents, unknowns, columns);
    }

    /// <summary>One instant's stored weights, then its previous instant's latents, then its reported states.</summary>
    private readonly record struct Anchor(int FirstRow, int EndRow, int Start, int SharedUnknowns, int SharedColumns, int Unknowns, int Columns, int Latents);
}
