using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>Stationary covariances by doubling. Every term added is positive semidefinite, so nothing cancels.</summary>
internal static class Lyapunov
{
    /// <summary>P with A·P + P·Aᵀ + W = 0, or null if A is not stable.</summary>
    public static Matrix<double>? Continuous(Matrix<double> flow, Matrix<double> intensity)
    {
        var layout = new TransitionLayout(flow.RowCount, 0, flow.RowCount);
        var discretizer = new Discretizer<Real>(layout, []);
        var block = new Real[layout.Length];
        discretizer.Load([.. flow.Enumerate().Select(Real.From)], new Real[layout.Size], [.. intensity.Enumerate().Select(Real.From)]);
        return discretizer.Settle(block) ? MatrixModel.Dense(block.AsSpan(layout.NoiseStart), layout.Size, layout.Size) : null;
    }

    /// <summary>P = F·P·Fᵀ + Q, or null if F is not stable by more than rounding.</summary>
    public static Matrix<double>? Discrete(Matrix<double> flow, Matrix<double> noise)
    {
        for (int doubling = 0; doubling < 54 && noise.IsFinite(); doubling++)
        {
            if (flow.ForAll(entry => Math.Abs(entry) < 1e-60))
                return noise;
            (noise, flow) = (noise + flow.Sandwich(noise), flow.Times(flow));
        }

        return null;
    }
}
