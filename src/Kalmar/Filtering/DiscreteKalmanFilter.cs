using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The textbook filter for x[k+1] = F·x + G·u + w and y[k] = H·x + D·u + v, with cov w = Q, cov v = R and cov(w, v) = S.
/// A step is an optional <see cref="Update"/>, then <see cref="Predict"/>. Any matrix may be replaced, or changed in place, between calls. It works
/// in factored form, so covariances may be singular or huge. Use it from one thread at a time.
/// </summary>
public sealed class DiscreteKalmanFilter
{
    private readonly FactoredGaussian<Real> belief = new();
    private readonly BackwardPass? history;
    private readonly int size;

    // R as it was at this step's update. The belief then has a row for each entry of v, which says something about w.
    private Matrix<double>? readingNoise;

    /// <summary>Starts from the prior of x[0].</summary>
    /// <param name="mean">Its mean.</param>
    /// <param name="covariance">Its covariance.</param>
    /// <param name="keepHistory">Whether to remember every step, which <see cref="Smooth"/> needs.</param>
    public DiscreteKalmanFilter(double[] mean, double[,] covariance, bool keepHistory = false)
    {
        ArgumentNullException.ThrowIfNull(mean);
        (size, history) = (mean.Length, keepHistory ? new() : null);
        Vector<double> start = Checked(mean, "the mean", size);
        for (int i = 0; i < size; i++)
            belief.Insert(i)[0] = new(start[i]);
        AddNoise(Matrices.Factor(Matrices.Checked(covariance, "the covariance", size, size), "the covariance"), 0);
        Prior = Posterior = Snapshot(belief, row => belief[row].ToArray());
    }

    /// <summary>How states carry over a step.</summary>
    public required double[,] F { get; set; }

    /// <summary>How inputs move the states; null for not at all.</summary>
    public double[,]? G { get; set; }

    /// <summary>How states enter the readings.</summary>
    public required double[,] H { get; set; }

    /// <summary>How inputs enter the readings; null for not at all.</summary>
    public double[,]? D { get; set; }

    /// <summary>The covariance of w.</summary>
    public required double[,] Q { get; set; }

    /// <summary>The covariance of v.</summary>
    public required double[,] R { get; set; }

    /// <summary>The covariance of w and v in the same step; null for none.</summary>
    public double[,]? S { get; set; }

    /// <summary>This step's state before its readings.</summary>
    public Gaussian Prior { get; private set; }

    /// <summary>This step's state after its readings, or the prior if it has had none.</summary>
    public Gaussian Posterior { get; private set; }

    /// <summary>P·Hᵀ·(H·P·Hᵀ + R)⁻¹ at the last update, with a column of zeros for each missing channel.</summary>
    public double[,] Gain { get; private set; } = new double[0, 0];

    /// <summary>The last update's readings minus their predictions, NaN where missing, and the covariance H·P·Hᵀ + R.</summary>
    public Gaussian Innovation { get; private set; } = new([], new double[0, 0]);

    /// <summary>The log density of all readings so far.</summary>
    public double LogLikelihood { get; private set; }

    /// <summary>Takes y[k]. NaN is a missing channel.</summary>
    /// <exception cref="KalmarException">A size is wrong, or a reading contradicts an exact prediction. Nothing has changed then.</exception>
    public void Update(double[] readings, double[]? inputs = null)
    {
        ArgumentNullException.ThrowIfNull(readings);
        int count = H?.GetLength(0) ?? 0;
        Matrix<double> sense = Matrices.Checked(H, "H", count, size),
            noise = Matrices.Checked(R, "R", count, count);
        Vector<double> values = Checked(readings, "readings", count, allowsMissing: true) - Driven(D, "D", count, inputs);
        CovarianceFactor<Real> factor = Matrices.Factor(noise, "R");
        if (readingNoise is not null && S is not null)
            throw new BadInputException("with S, a step takes one update. Call Predict first, or give all channels at once.");

        var before = new double[belief.SavedLength];
        Matrix<double>? noiseBefore = readingNoise;
        belief.Save(before);
        try
        {
            DropReadingNoise();
            for (int j = 0; j < count; j++)
                belief.Insert(size + j);
            AddNoise(factor, size);
            Condition(CreateMatrix.Dense(count, size + count, (i, j) => j < size ? sense[i, j]
                    : j - size == i ? 1
                    : 0), values);
            readingNoise = noise;
        }
        catch (KalmarException)
        {
            belief.Restore(before);
            readingNoise = noiseBefore;
            throw;
        }

        Posterior = Snapshot(belief, row => belief[row].ToArray());
    }

    /// <summary>Moves on to x[k+1], given u[k].</summary>
    /// <exception cref="KalmarException">A size is wrong, or a covariance is not one.</exception>
    public void Predict(double[]? inputs = null)
    {
        Matrix<double> flow = Matrices.Checked(F, "F", size, size),
            noise = Matrices.Checked(Q, "Q", size, size);
        Vector<double> drive = Driven(G, "G", size, inputs);
        int count = readingNoise?.RowCount ?? 0;

        // w = S·R⁺·v + the rest, which is independent of v and has covariance Q − S·R⁺·Sᵀ
        Matrix<double> explained = Matrices.Zeros(size, count),
            rest = noise;
        if (S is not null && readingNoise is not null)
        {
            Matrix<double> cross = Matrices.Checked(S, "S", size, count);
            double[] units = [.. readingNoise.Diagonal().Select(variance => variance > 0 ? 1 / Math.Sqrt(variance) : 0)];
            Matrices.Factor(Matrices.Joint(noise, cross, readingNoise), "[Q S; Sᵀ R]");
            explained = cross.Times(readingNoise.Scaled(units, units).PseudoInverse().Scaled(units, units));
            rest = noise - explained.Sandwich(readingNoise);
        }

        CovarianceFactor<Real> factor = Matrices.Factor(rest, ReferenceEquals(rest, noise) ? "Q" : null);
        if (history is not null)
            history.Add(belief, size + count, size);
        else
            belief.Compress(belief.Count);
        for (int i = 0; i < size; i++)
        {
            Span<Real> next = belief.Draft(i);
            for (int k = 0; k < size + count; k++)
                belief.Accumulate(next, new(k < size ? flow[i, k] : explained[i, k - size]), k);
            next[0] += new Real(drive[i]);
        }

        belief.Commit(size);
        DropReadingNoise();
        AddNoise(factor, 0);
        Prior = Posterior = Snapshot(belief, row => belief[row].ToArray());
    }

    /// <summary>Every step's state given all readings so far, from x[0] to the present. The filter can go on afterwards.</summary>
    public IReadOnlyList<Gaussian> Smooth()
    {
        BackwardPass backward = history ?? throw new BadInputException("smoothing needs a filter that was made with keepHistory.");
        var saved = new double[belief.SavedLength];
        var last = new FactoredGaussian<Real>();
        belief.Save(saved);
        last.Restore(saved);
        backward.Add(last, size + (readingNoise?.RowCount ?? 0), size);
        backward.StartFromLast();
        var smoothed = new Gaussian[backward.Count];
        backward.Run(step => smoothed[step] = Snapshot(backward.Posterior, row => backward.Posterior.Drafted(row).ToArray()));
        backward.Truncate(backward.Count - 1);
        return smoothed;
    }

    private static Vector<double> Checked(double[] values, string name, int length, bool allowsMissing = false) =>
        values.Length != length ? throw new BadInputException($"{name} has length {values.Length}, but must have length {length}.")
        : values.All(value => double.IsFinite(value) || (allowsMissing && double.IsNaN(value))) ? CreateVector.DenseOfArray(values)
        : throw new BadInputException($"{name} holds a number that is not finite.");

    private Vector<double> Driven(double[,]? matrix, string name, int rows, double[]? inputs) =>
        inputs is { Length: > 0 } && G is null && D is null ? throw new BadInputException("inputs were given, but neither G nor D is set.")
        : matrix is null ? CreateVector.Dense<double>(rows)
        : Matrices
            .Checked(matrix, name, rows, inputs?.Length ?? throw new BadInputException($"{name} is set, so the call needs inputs."))
            .Times(Checked(inputs, "inputs", inputs.Length).ToColumnMatrix())
            .Column(0);

    private void AddNoise(CovarianceFactor<Real> factor, int firstRow)
    {
        for (int k = 0; k < factor.Rank; k++)
        {
            belief.AddColumn(factor.Weight(k));
            for (int i = 0; i < factor.Column(k).Length; i++)
                belief[firstRow + i][^1] = factor.Column(k)[i];
        }
    }

    private void DropReadingNoise()
    {
        for (int j = 0; j < readingNoise?.RowCount; j++)
            belief.Remove(size);
        readingNoise = null;
    }

    private Real[] Aim(Matrix<double> sense, int channel)
    {
        Real[] gains = [.. sense.Row(channel).Select(Real.From)];
        belief.Probe.Clear();
        for (int k = 0; k < gains.Length; k++)
            belief.Accumulate(belief.Probe, gains[k], k);
        belief.ClearRounding(gains);
        return belief.Probe.ToArray();
    }

    /// <summary>Takes the channels one at a time, each an exact reading of H·x + v, and follows how the means depend on them all.</summary>
    private void Condition(Matrix<double> sense, Vector<double> values)
    {
        int count = values.Count;
        Gaussian predicted = Snapshot(belief, channel => Aim(sense, channel), count);
        Matrix<double> gain = Matrices.Zeros(size + count, count);
        double logLikelihood = 0;
        foreach (int channel in Enumerable.Range(0, count).Where(channel => !double.IsNaN(values[channel])))
        {
            Real[] probe = Aim(sense, channel);
            var outcome = new Outcome<Real>(ReadingUse.Counted, probe[0], belief.Variance(probe));
            double innovation = values[channel] - probe[0].Value;
            if (Certainty.IsCertain(outcome.Variance.Value))
            {
                double termsSize = Enumerable.Range(0, size).Sum(k => Math.Abs(sense[channel, k] * belief[k][0].Value));
                if (Certainty.Confirms(values[channel], probe[0].Value, termsSize))
                    continue;
                throw new NoAnswerException(
                    $"channel {channel} contradicts a prediction that has zero variance. Give it some variance in R."
                );
            }

            belief.Condition(new(innovation), default);
            Vector<double> unexplained = CreateVector.Dense(count, j => j == channel ? 1.0 : 0) - sense.Row(channel) * gain;
            gain += CreateVector.Dense(size + count, row => belief.Gains[row].Value).OuterProduct(unexplained);
            logLikelihood += (outcome with { Innovation = new(innovation) }).LogLikelihood;
        }

        (Gain, LogLikelihood) = (gain.Pick(Matrices.Range(size), Matrices.Range(count)).ToArray(), LogLikelihood + logLikelihood);
        Innovation = new([.. values.Zip(predicted.Mean, (value, mean) => value - mean)], predicted.Covariance);
    }

    private Gaussian Snapshot(FactoredGaussian<Real> source, Func<int, Real[]> row, int? count = null)
    {
        Real[][] rows = [.. Enumerable.Range(0, count ?? size).Select(row)];
        Matrix<double> covariance = CreateMatrix.Dense(rows.Length, rows.Length, (i, j) =>
            source.Covariance(rows[Math.Min(i, j)], rows[Math.Max(i, j)]).Value
        );
        return covariance.IsFinite() && rows.All(entries => double.IsFinite(entries[0].Value))
            ? new([.. rows.Select(entries => entries[0].Value)], covariance.ToArray())
            : throw new NoAnswerException(
                "the estimate overflows: a state that the readings do not hold in check grows beyond what a number can hold."
            );
    }
}

/// <summary>A mean and a covariance. Each property gives a fresh copy.</summary>
public sealed class Gaussian
{
    private readonly double[] mean;
    private readonly double[,] covariance;

    internal Gaussian(double[] mean, double[,] covariance) => (this.mean, this.covariance) = (mean, covariance);

    /// <summary>The mean.</summary>
    public double[] Mean => [.. mean];

    /// <summary>The covariance.</summary>
    public double[,] Covariance => (double[,])covariance.Clone();
}
