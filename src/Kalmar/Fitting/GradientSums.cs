using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>Running sums of the gradient and the information, a register of derivatives at a time.</summary>
internal sealed class GradientSums(int chunks, bool hasInformation)
{
    private readonly Vector512<double>[] gradient = new Vector512<double>[chunks];
    private readonly Vector512<double>[] information = new Vector512<double>[chunks * chunks * Dual.Partials];

    public bool HasInformation => hasInformation;

    public double Squares { get; private set; }

    public int Count { get; private set; }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public void AddReadings(List<InnovationPass<Dual>> passes)
    {
        for (int a = 0; a < chunks; a++)
        {
            Span<Dual> errors = passes[a].Innovations,
                variances = passes[a].Variances;
            for (int b = 0; b <= (hasInformation ? a : 0); b++)
            {
                Span<double> otherErrors = passes[b].Innovations.Raw(),
                    otherVariances = passes[b].Variances.Raw();
                Span<Vector512<double>> rows = information.AsSpan((a * chunks + b) * Dual.Partials, hasInformation ? Dual.Partials : 0);
                Vector512<double> slope = default;
                for (int i = 0; i < errors.Length; i++)
                {
                    // ∂ log p = −e·∂e/s − (1 − e²/s)·∂s/2s
                    double inverse = 1 / variances[i].Value,
                        error = errors[i].Value;
                    Vector512<double> byError = errors[i].All * inverse,
                        relative = variances[i].All * (0.5 * inverse),
                        byVariance = relative * inverse;
                    slope -= byError * error + relative * (1 - error * error * inverse);
                    ref double otherError = ref otherErrors[i * Dual.Lanes],
                        otherVariance = ref otherVariances[i * Dual.Lanes];
                    for (int k = 0; k < rows.Length; k++)
                        rows[k] += Vector512.MultiplyAddEstimate(
                            byError,
                            Vector512.Create(Unsafe.Add(ref otherError, k + 1)),
                            byVariance * Unsafe.Add(ref otherVariance, k + 1)
                        );
                }

                gradient[a] += b == 0 ? slope : default;
            }
        }
    }

    public void AddGradient(Dual[] slopes)
    {
        for (int a = 0; a < chunks; a++)
            gradient[a] += slopes[a].Slopes;
    }

    public void AddError(List<InnovationPass<Dual>>? passes, int index, double error)
    {
        (Squares, Count) = (Squares + error * error, Count + 1);
        for (int a = 0; passes is not null && a < chunks; a++)
        {
            Vector512<double> slopes = passes[a].Innovations[index].All;
            gradient[a] -= slopes * error;
            for (int k = 0; k < (a + 1) * Dual.Partials; k++)
                information[a * chunks * Dual.Partials + k] +=
                    slopes * passes[k / Dual.Partials].Innovations[index].Partial(k % Dual.Partials);
        }
    }

    public void AddTo(double[] slopes, double[,] matrix, double factor)
    {
        Span<double> raw = MemoryMarshal.Cast<Vector512<double>, double>(information.AsSpan());
        for (int i = 0; i < slopes.Length; i++)
        {
            (int chunk, int partial) = Math.DivRem(i, Dual.Partials);
            slopes[i] += factor * gradient[chunk][partial + 1];
            for (int j = 0; j <= i; j++)
                matrix[j, i] = matrix[i, j] += factor * raw[(chunk * chunks * Dual.Partials + j) * Dual.Lanes + partial + 1];
        }
    }
}
