using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>What an experiment's readings say about its scores, near their most likely values.</summary>
/// <param name="Covariance">Their covariance, given the other parameters.</param>
/// <param name="Slopes">How those values move with each of the point's free parameters, which are its first columns.</param>
/// <param name="Excess">Minus their Hessian, less their information.</param>
internal sealed record ScoreSpread(Matrix<double> Covariance, Matrix<double> Slopes, Matrix<double> Excess);

/// <summary>
/// One experiment's likelihood with its scores z integrated out by Laplace's method: L = f(ẑ) − ½·log det(−H), where f is the
/// log-likelihood less ½·zᵀz, ẑ is its peak and H its Hessian in z. That is exact if f is quadratic in z.
/// </summary>
/// <remarks>
/// The gradient of L needs third derivatives of f. First differences of the exact gradient around the peak give H, and second
/// differences of the same gradients give those. They are taken along the axes of the information, so no unit or correlation
/// matters. With m scores that takes m·(m + 3)/2 passes after those that find the peak.
/// </remarks>
internal sealed class Laplace(FitProblem problem, ScoredLikelihood likelihood)
{
    // How far a value or a gradient may be off: at least, and where an integrator chooses its own steps.
    private const double LeastNoise = 1e-9;
    private const double IntegratedNoise = 1e-5;

    // The differencing step in sds is the cube root of that, up to the first. The result is good to the second share of the step.
    private const double LongestStep = 0.1;
    private const double Accuracy = 0.01;

    // A peak is taken to be at least this sharp beside its information. Otherwise one that is about to split would count without limit.
    private const double LeastBend = 0.05;

    // Beyond this squared distance in sds, the search has stalled and a last Newton step is not believed.
    private const double Stalled = 0.01;

    private readonly int[] drawn = likelihood.Drawn;

    public Evaluation At(double[] values, int[] free, Evaluation? near)
    {
        int[] all = [.. free, .. drawn];
        double noise = problem.Model.IsLinear ? LeastNoise : IntegratedNoise;
        var search = new ScoreSearch(problem, drawn, at => Joint(at, likelihood.Carried(all).Length <= Dual.Partials ? all : drawn), noise);
        Evaluation peak = search.From(values, near);
        peak = peak.Free.Length == all.Length ? peak : Joint(peak.Values, all);

        (int shared, int scores) = (free.Length, drawn.Length);
        double step = Math.Min(LongestStep, Math.Cbrt(Math.Max(noise, peak.Rounding)));
        Matrix<double> information = CreateMatrix.DenseOfArray(peak.Information),
            ofScores = information.SubMatrix(shared, scores, shared, scores);

        // A·Aᵀ = I⁻¹, so each column of A is one sd long.
        var factor = ScoreSearch.Factor(ofScores);
        Matrix<double> axes = factor.Solve(factor.Factor);
        Vector<double> gradient = CreateVector.Dense(peak.Gradient);
        Vector<double>[] ahead = [.. axes.EnumerateColumns().Select(axis => Change(axis))],
            behind = [.. axes.EnumerateColumns().Select(axis => Change(-axis))];

        // H·A, with a row for every parameter. Then −AᵀHA = U·Λ·Uᵀ, and Σ = (−H)⁻¹ = A·U·Λ⁻¹·Uᵀ·Aᵀ.
        Matrix<double> bent = CreateMatrix.Dense(all.Length, scores, (i, k) => (ahead[k][i] - behind[k][i]) / (2 * step));
        (double[] bends, Matrix<double> turn) = Matrices.SymmetricEigen(-axes.Transpose().Times(bent.SubMatrix(shared, scores, 0, scores)));
        Matrix<double> Turned(Func<double, double> entry) =>
            turn.Sandwich(CreateMatrix.DenseOfDiagonalArray(Array.ConvertAll(bends, bend => entry(bend))));
        Matrix<double> inverse = Turned(bend => 1 / Math.Max(bend, LeastBend)),
            weights = bends[0] > LeastBend ? inverse : Turned(bend => bend > LeastBend ? 1 / bend : 0),
            covariance = axes.Sandwich(inverse);

        // ∂(−½·log det(−H)) = ½·tr(Σ·∂H), which is a weighted sum of the gradient's second derivatives along the axes.
        Vector<double> ofVolume = CreateVector.Dense<double>(all.Length);
        for (int j = 0; j < scores; j++)
        {
            ofVolume += (ahead[j] + behind[j]) * (weights[j, j] / (2 * step * step));
            for (int k = 0; k < j; k++)
                ofVolume += (Change(axes.Column(j) + axes.Column(k)) - ahead[j] - ahead[k]) * (weights[j, k] / (step * step));
        }

        // ∂ẑ/∂θ = Σ·H(z, θ). What is left of the way to the peak is made up to first order.
        Matrix<double> slopes = axes.Times(inverse).Times(bent.Transpose());
        Vector<double> left = gradient.SubVector(shared, scores),
            pull = ofVolume.SubVector(shared, scores),
            rest = covariance * left;
        if (left * rest > Stalled)
            (left, rest) = (left * 0, rest * 0);
        Vector<double> total = gradient + ofVolume + slopes.TransposeThisAndMultiply(left + pull);
        double value =
            peak.Value + (left / 2 + pull) * rest - (factor.DeterminantLn + bends.Sum(bend => Math.Log(Math.Max(bend, LeastBend)))) / 2;

        double[] ended = search.Moved(peak.Values, rest);
        double[,] marginal = ExperimentSum.Remaining(information, shared, axes.Times(axes.Transpose()));
        AddScatters(marginal, ended, free, ofScores);
        return new(ended, free, value, value, peak.Readings, [.. total.Take(shared)], marginal)
        {
            Rounding = Math.Max(peak.Rounding, Accuracy * step),
            Scores = new(covariance, slopes, factor.Factor.Sandwich(Turned(bend => Math.Max(bend, LeastBend) - 1))),
        };

        Vector<double> Change(Vector<double> axis) =>
            CreateVector.Dense(Joint(search.Moved(peak.Values, axis * step), all).Gradient) - gradient;
    }

    /// <summary>The function f, whose free parameters end with the scores.</summary>
    private Evaluation Joint(double[] values, int[] free)
    {
        Evaluation point = likelihood.At(values, free);
        double value = point.Value;
        for (int k = free.Length - drawn.Length; k < free.Length; k++)
        {
            double score = values[free[k]];
            value -= score * score / 2;
            point.Gradient[k] -= score;
            point.Information[k, k]++;
        }

        return point with
        {
            Value = value,
        };
    }

    /// <summary>
    /// If the readings explain the share w of a score's variance, they hold the information 2w² on the logarithm of its scatter.
    /// Eliminating the score leaves half of that on average. This adds the other half, which comes from the determinant.
    /// </summary>
    private void AddScatters(double[,] information, double[] values, int[] free, Matrix<double> ofScores)
    {
        (Dual Centre, Dual Scatter)[][] chunks =
        [
            .. free.Chunk(Dual.Partials).Select(chunk => problem.Own!.Populations<Dual>(Objective.Seeded(values, chunk))),
        ];
        foreach ((int score, int index) in drawn.Index())
        {
            double[] slopes =
            [
                .. free.Select(
                    (_, k) =>
                        chunks[k / Dual.Partials][index].Scatter is { Value: > 0 } scatter
                            ? (1 - 1 / ofScores[score, score]) * scatter.Partial(k % Dual.Partials) / scatter.Value
                            : 0
                ),
            ];
            for (int i = 0; i < free.Length; i++)
            {
                for (int j = 0; j < free.Length; j++)
                    information[i, j] += slopes[i] * slopes[j];
            }
        }
    }
}
