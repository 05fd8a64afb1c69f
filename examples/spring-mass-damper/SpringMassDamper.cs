using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Examples;

internal static class SpringMassDamper
{
    public static void Run(Tutorial page)
    {
        Model model = page.Load();
        DiscreteStateSpace snapshot = model.WithSampling(Sampling.Snapshot).Discretize(0.1),
            exact = model.Discretize(0.1);
        page.Tabulate(
            "matrices",
            ["", "snapshot sampling", "exact sampling"],
            [
                Row("F", space => space.F),
                Row("G", space => space.G),
                Row("Q", space => space.Q),
                Row("H", space => space.H),
                Row("S", space => space.S),
                Row("R", space => space.R),
            ]
        );
        string[] Row(string name, Func<DiscreteStateSpace, double[,]> matrix) =>
            [name, page.Keep(name, matrix(snapshot)), page.Keep($"exact {name}", matrix(exact))];

        ContinuousStateSpace continuous = model.Analyze().Matrices;
        (Matrix<double> block, Matrix<double> noise) = VanLoan(Dense(continuous.A), Dense(continuous.Q), 0.1);
        page.Tabulate(
            "van-loan",
            ["step", "value"],
            [
                ["A", page.Keep("A", continuous.A)],
                ["W", page.Keep("W", continuous.Q)],
                ["lower right block, Fᵀ", page.Keep("lower", block.SubMatrix(2, 2, 2, 2).ToArray())],
                ["upper right block, F⁻¹Q", page.Keep("upper", block.SubMatrix(0, 2, 2, 2).ToArray())],
                ["Q", page.Keep("Van Loan's Q", noise.ToArray())],
                [
                    "G = A⁻¹(F − I)B",
                    page.Keep(
                        "G by inverse",
                        Dense(continuous.A)
                            .Solve((Dense(snapshot.F) - CreateMatrix.DenseIdentity<double>(2)) * Dense(continuous.B))
                            .ToArray()
                    ),
                ],
            ]
        );

        var plant = new ModelMatrices(
            new[,]
            {
                { -1, 0.5 },
                { 0.3, -0.2 },
            },
            new double[,]
            {
                { 1, 0 },
            }
        )
        {
            Q = new[,]
            {
                { 0.5, 0 },
                { 0, 1 },
            },
        };
        double[] steps = [.. Enumerable.Range(1, 80).Select(k => k / 2.0)];
        double[] right = [.. steps.Select(step => Model.From(plant.ToDefinition()).Discretize(step).Q[0, 0])],
            theirs = [.. steps.Select(step => VanLoan(Dense(plant.A), Dense(plant.Q), step).Noise[0, 0])];
        page.Numbers["worst"] = [right.Zip(theirs, (ours, other) => Math.Abs(other / ours - 1)).Max()];
        page.Pictures["van-loan"] = new(
            "One exponential of Van Loan's block fails over a long step",
            [
                new(
                    "step (s)",
                    "size of Q₁₁",
                    [new("Van Loan", steps, [.. theirs.Select(Math.Abs)], SeriesStyle.Points, Ink.Vermilion), new("Kalmar", steps, right)]
                )
                {
                    LogY = true,
                },
            ]
        );
    }

    /// <summary>exp([−A W; 0 Aᵀ]·Δ), by a Taylor series and squaring, and the Q that it gives.</summary>
    private static (Matrix<double> Block, Matrix<double> Noise) VanLoan(Matrix<double> a, Matrix<double> w, double step)
    {
        Matrix<double> small =
                CreateMatrix.DenseOfMatrixArray(
                    new[,]
                    {
                        { -a, w },
                        { 0 * a, a.Transpose() },
                    }
                )
                * step
                / 128,
            term = CreateMatrix.DenseIdentity<double>(4),
            block = term;
        for (int k = 1; k < 20; k++)
            block += term = term * small / k;
        block = block.Power(128);
        return (block, block.SubMatrix(2, 2, 2, 2).Transpose() * block.SubMatrix(0, 2, 2, 2));
    }
}
