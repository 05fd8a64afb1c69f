namespace Kalmar;

/// <summary>
/// Filters or smooths a log under each draw of the parameters, and keeps only running sums. An estimate is the mean over the draws,
/// and its variance is the mean variance plus the variance of the means.
/// </summary>
internal sealed class DrawMixture
{
    // Short logs are run many draws at a time, so that no core waits long for another. A batch holds about this many rows.
    private const int RowsInBatch = 100_000;

    private readonly Estimates first;
    private readonly int[][] rejections;
    private int count = 1;

    /// <summary>Takes over the first run's columns. Until the end, those of the sds hold the sums of squares.</summary>
    private DrawMixture(Estimates first)
    {
        this.first = first;
        foreach (double[] sds in Columns(first).Select(column => column.Sds))
        {
            for (int row = 0; row < sds.Length; row++)
                sds[row] *= sds[row];
        }

        rejections = [.. first.Columns.Uses.Select(uses => Array.ConvertAll(uses, use => use == ReadingUse.Rejected ? 1 : 0))];
    }

    /// <param name="model">The model, whose fitted parameters the draws replace.</param>
    /// <param name="draws">The draws.</param>
    /// <param name="run">Filters or smooths the log under one model.</param>
    /// <param name="progress">Told the share of the draws that is done.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Estimates Run(
        Model model,
        ParameterDraws draws,
        Func<Model, Estimates> run,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        draws.Check(model);
        var mixture = new DrawMixture(One(0));
        int batch = Math.Max(Environment.ProcessorCount, RowsInBatch / mixture.first.Rows);
        while (mixture.count < draws.Count)
        {
            // They are added in order, so the sums do not depend on the number of cores.
            int done = mixture.count;
            foreach (Estimates next in Workers.Map(Math.Min(batch, draws.Count - done), k => One(done + k), null, cancellationToken))
                mixture.Add(next);
            progress?.Report((double)mixture.count / draws.Count);
        }

        return mixture.Result(model, draws);

        Estimates One(int draw)
        {
            try
            {
                return run(draws.Apply(model, draw));
            }
            catch (KalmarException error)
            {
                throw draws.Blame(draw, error);
            }
        }
    }

    private static IEnumerable<(double[] Means, double[] Sds)> Columns(Estimates run) =>
        run.Columns.Means.Zip(run.Columns.Sds).Concat(run.Columns.Predicted.Zip(run.Columns.PredictedSds));

    private void Add(Estimates next)
    {
        count++;
        foreach (((double[] means, double[] squares), (double[] values, double[] sds)) in Columns(first).Zip(Columns(next)))
        {
            for (int row = 0; row < means.Length; row++)
            {
                // Welford's update, with the draw's own variance added.
                double gap = values[row] - means[row];
                means[row] += gap / count;
                squares[row] += gap * (values[row] - means[row]) + sds[row] * sds[row];
            }
        }

        first.Columns.LogLikelihood += (next.LogLikelihood - first.Columns.LogLikelihood) / count;
        foreach ((int sensor, ReadingUse[] uses) in next.Columns.Uses.Index())
        {
            for (int row = 0; row < uses.Length; row++)
                rejections[sensor][row] += uses[row] == ReadingUse.Rejected ? 1 : 0;
        }
    }

    private Estimates Result(Model model, ParameterDraws draws)
    {
        foreach (double[] squares in Columns(first).Select(column => column.Sds))
        {
            for (int row = 0; row < squares.Length; row++)
                squares[row] = Math.Sqrt(squares[row] / count);
        }

        // A reading is shown as rejected if most draws rejected it.
        foreach ((int sensor, ReadingUse[] uses) in first.Columns.Uses.Index())
        {
            for (int row = 0; row < uses.Length; row++)
            {
                bool isRejected = 2 * rejections[sensor][row] > count;
                if (isRejected == (uses[row] == ReadingUse.Rejected))
                    continue;
                uses[row] = isRejected ? ReadingUse.Rejected : ReadingUse.Counted;
                first.Columns.Readings += isRejected ? -1 : 1;
            }
        }

        return new(model, first.Table, first.Columns, first.IsSmoothed, draws);
    }
}
