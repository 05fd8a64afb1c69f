using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// Draws from a fit. Correlated normal scores move each parameter along its coordinate, scaled so that 95% of the draws fall in its
/// interval. One whose interval reaches a bound moves by its standard error instead, and draws beyond the bound are made again.
/// </summary>
internal static class FitDraws
{
    private const int MostTries = 10_000;

    public static ParameterDraws Of(FitResult fit, int count, RandomSource random)
    {
        ParameterEstimate[] estimates = [.. ParameterDraws.Needed(fit.Model).Select(name => fit.Parameters[name])];
        string[] unknown =
        [
            .. estimates.Where(estimate => !estimate.AtBound && !(estimate.StandardError > 0)).Select(estimate => estimate.Name),
        ];
        if (!fit.Converged || unknown.Length > 0)
            throw Refusal(fit.Converged ? $"it does not determine {Words.List(unknown)}" : "it did not converge");

        int size = estimates.Length;
        Coordinate[] ranges = [.. fit.Model.Fitted.Select(parameter => new Coordinate(parameter.Min, parameter.Max))];
        (double[] variances, Matrix<double> axes) = Matrices.SymmetricEigen(
            CreateMatrix.Dense(size, size, (i, j) =>
                estimates[i].AtBound || estimates[j].AtBound ? 0 : fit.Correlation(estimates[i].Name, estimates[j].Name)
            )
        );
        return WithDerived(fit.Model, [.. Enumerable.Range(0, count).Select(_ => Draw())]);

        double[] Draw()
        {
            for (int tries = 0; tries < MostTries; tries++)
            {
                Vector<double> scores =
                    axes * CreateVector.Dense(Array.ConvertAll(variances, variance => Math.Sqrt(Math.Max(0, variance)) * random.Normal()));
                double[] values = [.. estimates.Select((estimate, index) => Moved(estimate, ranges[index], scores[index]))];
                if (values.Index().All(value => estimates[value.Index].AtBound || ranges[value.Index].IsInside(value.Item)))
                    return values;
            }

            throw Refusal("its errors are far wider than the bounds");
        }
    }

    /// <summary>A table of draws of the fitted parameters, with those that are derived from them.</summary>
    public static ParameterDraws WithDerived(Model model, double[][] draws)
    {
        CompiledParameter[] parameters = model.Equations.Parameters;
        List<int> symbols = [];
        foreach ((int symbol, CompiledParameter parameter) in parameters.Index())
        {
            if (parameter.Kind == ParameterKind.Fitted || parameter.Expression.Uses(symbols.Contains))
                symbols.Add(symbol);
        }

        double[][] columns = [.. symbols.Select(_ => new double[draws.Length])];
        foreach ((int draw, double[] values) in draws.Index())
        {
            Real[] all = model.Equations.Symbols<Real>(Array.ConvertAll(values, Real.From));
            for (int column = 0; column < columns.Length; column++)
                columns[column][draw] = all[symbols[column]].Value;
        }

        return new([.. symbols.Select(symbol => parameters[symbol].Name)], columns);
    }

    private static double Moved(ParameterEstimate estimate, Coordinate range, double score) =>
        estimate.AtBound ? estimate.Estimate
        : range.IsInside(estimate.Lower) && range.IsInside(estimate.Upper)
            ? range.Moved(
                estimate.Estimate,
                Math.Abs(score)
                    / Intervals.NormalQuantile
                    * range.MoveBetween(estimate.Estimate, score < 0 ? estimate.Lower : estimate.Upper)
            )
        : estimate.Estimate + score * estimate.StandardError;

    private static NoAnswerException Refusal(string reason) =>
        new($"no draws can be made from this fit, since {reason}. Add priors or bounds, and sample the posterior.");
}
