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
            .. from experiment in fit.Experiments
            from own in experiment.Parameters
            where own is { IsDerived: false, AtBound: false, StandardError: double.NaN }
            select ParameterDraws.NameIn(own.Name, experiment.Label),
        ];
        if (!fit.Converged || unknown.Length > 0)
            throw Refusal(fit.Converged ? $"it does not determine {Words.List(unknown)}" : "it did not converge");

        int size = estimates.Length;
        Coordinate[] all = [.. fit.Model.Fitted.Select(parameter => new Coordinate(parameter.Min, parameter.Max))];
        int[] shared = [.. Matrices.Range(all.Length).Where(index => !fit.Model.Fitted[index].IsOwn)];
        Coordinate[] ranges = Dataset.Pick(all, shared);
        (double[] variances, Matrix<double> axes) = Matrices.SymmetricEigen(
            CreateMatrix.Dense(size, size, (i, j) =>
                estimates[i].AtBound || estimates[j].AtBound ? 0 : fit.Correlation(estimates[i].Name, estimates[j].Name)
            )
        );
        double[][] draws = [.. Enumerable.Range(0, count).Select(_ => Widened(Draw()))];
        return Table(
            fit.Model,
            draws,
            [.. fit.Experiments.Select(experiment => (experiment.Label, Own(fit.Model, experiment, draws, all, random)))]
        );

        double[] Widened(double[] draw) =>
            [.. fit.Model.Fitted.Select((parameter, index) => parameter.IsOwn ? parameter.Value : draw[Array.IndexOf(shared, index)])];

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

    /// <summary>A table of draws: the shared parameters, fitted and derived, and then each experiment's own.</summary>
    /// <param name="model">The model.</param>
    /// <param name="draws">Each draw's fitted values.</param>
    /// <param name="experiments">Each experiment's label, and its symbols in each draw.</param>
    public static ParameterDraws Table(Model model, double[][] draws, (string Label, Real[][] Symbols)[] experiments)
    {
        CompiledParameter[] parameters = model.Equations.Parameters;
        List<int> symbols = [];
        foreach ((int symbol, CompiledParameter parameter) in parameters.Index())
        {
            if (parameter.Kind == ParameterKind.Fitted || parameter.Expression.Uses(symbols.Contains))
                symbols.Add(symbol);
        }

        int[] own = [.. symbols.Where(model.Equations.Differs)];
        symbols.RemoveAll(own.Contains);
        double[][] columns = [.. symbols.Select(_ => new double[draws.Length])];
        foreach ((int draw, double[] values) in draws.Index())
        {
            Real[] all = model.Equations.Symbols<Real>(Array.ConvertAll(values, Real.From));
            for (int column = 0; column < columns.Length; column++)
                columns[column][draw] = all[symbols[column]].Value;
        }

        return new(
            [
                .. symbols.Select(symbol => parameters[symbol].Name),
                .. experiments.SelectMany(experiment =>
                    own.Select(symbol => ParameterDraws.NameIn(parameters[symbol].Name, experiment.Label))
                ),
            ],
            [
                .. columns,
                .. experiments.SelectMany(experiment =>
                    own.Select(symbol => Array.ConvertAll(experiment.Symbols, draw => draw[symbol].Value))
                ),
            ]
        );
    }

    /// <summary>An experiment's symbols in each draw. Its own values follow the shared ones along their coordinates, and add their own errors.</summary>
    private static Real[][] Own(Model model, ExperimentFit experiment, double[][] draws, Coordinate[] ranges, RandomSource random)
    {
        OwnSpread spread = experiment.Spread;
        (double[] best, int[] shared) = (spread.Point.Values, spread.Point.Free[..spread.Slopes.ColumnCount]);
        Dual[][] chunks =
        [
            .. Matrices
                .Range(best.Length)
                .Chunk(Dual.Partials)
                .Select(chunk => experiment.Symbols.Fitted<Dual>(Objective.Seeded(best, chunk))),
        ];
        Matrix<double> Slopes(int[] entries) =>
            CreateMatrix.Dense(spread.Own.Length, entries.Length, (i, k) =>
                chunks[entries[k] / Dual.Partials][spread.Own[i]].Partial(entries[k] % Dual.Partials)
            );
        Matrix<double> direct = Slopes(shared),
            following = Slopes(spread.Own).Times(spread.Slopes),
            root = Slopes(spread.Own).Times(Matrices.Root(Matrices.Factor(spread.Covariance), spread.Own.Length));
        return Array.ConvertAll(draws, draw =>
        {
            double[] changes = Array.ConvertAll(shared, index =>
                    ranges[index].Slope(best[index]) * ranges[index].MoveBetween(best[index], draw[index])
                ),
                errors = [.. Enumerable.Range(0, root.ColumnCount).Select(_ => random.Normal())],
                values = [.. draw.Select((value, index) => model.Fitted[index].IsOwn ? chunks[0][index].Value : value)];
            foreach ((int i, int index) in spread.Own.Index())
            {
                double change =
                    changes.Select((own, k) => own * (direct[i, k] + following[i, k])).Sum()
                    + errors.Select((error, k) => error * root[i, k]).Sum();
                values[index] = ranges[index].IsInside(values[index])
                    ? ranges[index].Moved(values[index], change / ranges[index].Slope(values[index]))
                    : values[index];
            }

            return experiment.Symbols.Known(values, values);
        });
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
