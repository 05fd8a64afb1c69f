using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// A model for those who come with matrices: x′ = A·x + B·u + w and y = C·x + D·u + v, with white w and v of intensities Q, R and
/// cross-intensity S. A sensor with white noise averages over the interval before each row; the others are snapshots.
/// </summary>
/// <param name="A">How states enter the rates.</param>
/// <param name="C">How states enter the readings.</param>
public sealed record ModelMatrices(double[,] A, double[,] C)
{
    /// <summary>How inputs enter the rates.</summary>
    public double[,]? B { get; init; }

    /// <summary>How inputs enter the readings.</summary>
    public double[,]? D { get; init; }

    /// <summary>The intensity of w. It may be singular.</summary>
    public double[,]? Q { get; init; }

    /// <summary>The intensity of v.</summary>
    public double[,]? R { get; init; }

    /// <summary>The cross-intensity of w and v.</summary>
    public double[,]? S { get; init; }

    /// <summary>The standard deviation of each sensor's independent error in a reading.</summary>
    public IReadOnlyList<double>? SensorSds { get; init; }

    /// <summary>The equations, with states x1…, inputs u1…, noises w1… and sensors y1…, and unknown starts. Change what you like, then call <see cref="Model.From"/>.</summary>
    /// <exception cref="BadInputException">A matrix has the wrong size, or the intensities are not a covariance.</exception>
    public ModelDefinition ToDefinition()
    {
        int states = A?.GetLength(0) ?? 0,
            sensors = C?.GetLength(0) ?? 0,
            inputs = (B ?? D)?.GetLength(1) ?? 0;
        Matrix<double> Optional(double[,]? matrix, string name, int rows, int columns) =>
            Matrices.Checked(matrix ?? new double[rows, columns], name, rows, columns);
        Matrix<double> a = Matrices.Checked(A, "A", states, states),
            c = Matrices.Checked(C, "C", sensors, states),
            b = Optional(B, "B", states, inputs),
            d = Optional(D, "D", sensors, inputs);
        Matrix<double> q = Optional(Q, "Q", states, states),
            r = Optional(R, "R", sensors, sensors),
            s = Optional(S, "S", states, sensors);
        if (SensorSds is not null && SensorSds.Count != sensors)
            throw new BadInputException($"SensorSds has length {SensorSds.Count}, but must have length {sensors}.");
        Matrices.Factor(q, "Q");
        Matrices.Factor(r, "R");

        // Correlated noise is a few independent ones, each used in several equations.
        CovarianceFactor<Real> noise = Matrices.Factor(Matrices.Joint(q, s, r), "[Q S; Sᵀ R]");
        string Equation(Matrix<double> byState, Matrix<double> byInput, int row, int noiseRow) =>
            string.Join(
                    " + ",
                    byState
                        .Row(row)
                        .Select((gain, k) => (gain, name: $"x{k + 1}"))
                        .Concat(byInput.Row(row).Select((gain, k) => (gain, name: $"u{k + 1}")))
                        .Concat(Enumerable.Range(0, noise.Rank).Select(k => (gain: noise.Column(k)[noiseRow].Value, name: $"w{k + 1}")))
                        .Where(term => term.gain != 0)
                        .Select(term => term.gain == 1 ? term.name : $"{Words.Exact(term.gain)}*{term.name}")
                        .DefaultIfEmpty("0")
                )
                .Replace("+ -", "- ", StringComparison.Ordinal);
        return new()
        {
            Inputs = [.. Enumerable.Range(1, inputs).Select(k => new InputDefinition($"u{k}"))],
            Noises =
            [
                .. Enumerable.Range(0, noise.Rank).Select(k => new NoiseDefinition($"w{k + 1}") { Intensity = noise.Weight(k).Value }),
            ],
            States = [.. Enumerable.Range(0, states).Select(i => new StateDefinition($"x{i + 1}", Equation(a, b, i, i)))],
            Sensors =
            [
                .. Enumerable
                    .Range(0, sensors)
                    .Select(j => new SensorDefinition($"y{j + 1}", Equation(c, d, j, states + j))
                    {
                        Average = r[j, j] > 0 ? new("interval") : null,
                        Sd = SensorSds is null ? null : (Formula)SensorSds[j],
                    }),
            ],
        };
    }
}
