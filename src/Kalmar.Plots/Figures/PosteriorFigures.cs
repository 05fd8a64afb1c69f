using MathNet.Numerics.Statistics;

namespace Kalmar.Plots;

/// <summary>Pictures of a posterior's draws.</summary>
public static class PosteriorFigures
{
    private const int MostPairs = 15;
    private const int MostDots = 1000;
    private const int MostBins = 40;
    private const int CurvePoints = 200;

    // A histogram leaves out this share at each end, so that one far draw does not squeeze it.
    private const double Trimmed = 0.002;

    // A band is drawn through rising places, so a bar ends just short of the next.
    private const double BarWidth = 0.85;

    // A prior that rises without limit at a bound is cut off at this multiple of the tallest bar.
    private const double TallestPrior = 1.5;

    // Positive draws that span more than this factor are shown on a logarithmic axis.
    private const double WideSpan = 1000;

    private static readonly Ink[] ChainInks = [Ink.Blue, Ink.Orange, Ink.Green, Ink.Purple, Ink.Grey];

    /// <summary>Each parameter's draws in order, with a line for each chain. Chains that have mixed lie on top of each other.</summary>
    public static Figure PlotTraces(this Posterior posterior)
    {
        ArgumentNullException.ThrowIfNull(posterior);
        double[] order = [.. Enumerable.Range(1, posterior.DrawsPerChain).Select(draw => (double)draw)];
        return FitFigures.Grid(
            $"Traces of {Words.Count(posterior.Chains, "chain")}, a colour for each",
            posterior.Parameters.Select(parameter => new Panel(
                "draw",
                Title(parameter),
                [
                    .. posterior
                        .Draws[parameter.Name]
                        .Chunk(order.Length)
                        .Select((draws, chain) => new Series(null, order, draws, SeriesStyle.Line, ChainInks[chain % ChainInks.Length])),
                ]
            )
            {
                LogY = IsWide(posterior.Draws[parameter.Name]),
            })
        );
    }

    /// <summary>Each parameter's posterior density against its prior. Where the two are alike, the data has said little.</summary>
    public static Figure PlotMarginals(this Posterior posterior)
    {
        ArgumentNullException.ThrowIfNull(posterior);
        return FitFigures.Grid(
            "Posteriors and their priors",
            posterior
                .Parameters.Where(parameter => parameter.Upper > parameter.Lower && double.IsFinite(parameter.Sd))
                .Select(parameter => Marginal(posterior, parameter))
        );
    }

    /// <summary>The fitted parameters' draws two at a time, the most strongly related first, with those that diverged marked.</summary>
    /// <exception cref="BadInputException">Only one parameter was sampled.</exception>
    public static Figure PlotPairs(this Posterior posterior)
    {
        ArgumentNullException.ThrowIfNull(posterior);
        ParameterPosterior[] fitted = [.. posterior.Parameters.Where(parameter => !parameter.IsDerived)];
        if (fitted.Length < 2)
            throw new BadInputException("pairs need two fitted parameters.");
        int stride = (posterior.Draws.Count + MostDots - 1) / MostDots;
        double[] Some(ParameterPosterior parameter) => [.. posterior.Draws[parameter.Name].Where((_, draw) => draw % stride == 0)];
        double[] Divergent(ParameterPosterior parameter) =>
            [.. posterior.Draws[parameter.Name].Where((_, draw) => posterior.IsDivergent[draw]).Take(MostDots)];
        IEnumerable<Panel> panels =
            from first in fitted.Index()
            from second in fitted.Skip(first.Index + 1)
            let across = Some(first.Item)
            let up = Some(second)
            orderby Math.Abs(Correlation.Spearman(across, up)) descending
            select new Panel(
                Title(first.Item),
                Title(second),
                [
                    new(null, across, up, SeriesStyle.Points),
                    new("divergent", Divergent(first.Item), Divergent(second), SeriesStyle.Crosses, Ink.Vermilion),
                ]
            )
            {
                LogX = IsWide(across),
                LogY = IsWide(up),
            };
        return FitFigures.Grid("Draws in pairs, the most strongly related first", panels.Take(MostPairs));
    }

    private static string Title(ParameterPosterior parameter) => LogAxes.Titled(parameter.Name, parameter.Unit);

    private static bool IsWide(IReadOnlyList<double> draws) => draws.Min() > 0 && draws.Max() > WideSpan * draws.Median();

    private static Panel Marginal(Posterior posterior, ParameterPosterior parameter)
    {
        IReadOnlyList<double> draws = posterior.Draws[parameter.Name];
        (double low, double high) = (draws.Quantile(Trimmed), draws.Quantile(1 - Trimmed));
        var densities = new double[Math.Clamp((int)Math.Sqrt(draws.Count), 1, MostBins)];
        double width = (high - low) / densities.Length;
        foreach (double draw in draws.Where(draw => draw >= low && draw <= high))
            densities[Math.Min(densities.Length - 1, (int)((draw - low) / width))] += 1 / width / draws.Count;
        double[] edges = [.. densities.SelectMany((_, bin) => (double[])[low + width * bin, low + width * (bin + BarWidth)])],
            heights = [.. densities.SelectMany(density => (double[])[density, density])],
            grid = [.. Enumerable.Range(0, CurvePoints + 1).Select(k => low + (high - low) * k / CurvePoints)];
        List<Series> series =
        [
            new("posterior", edges, new double[edges.Length], SeriesStyle.Band) { Ends = heights },
            new(null, edges, heights),
        ];
        if (Array.Find(posterior.Model.Fitted, fitted => fitted.Name == parameter.Name) is { } own && PriorDensity(own) is { } prior)
        {
            double tallest = TallestPrior * densities.Max();
            series.Add(
                new(
                    "prior",
                    grid,
                    [.. grid.Select(prior).Select(density => density < tallest ? density : double.NaN)],
                    SeriesStyle.Dashed,
                    Ink.Orange
                )
            );
        }

        return new(Title(parameter), "density", series);
    }

    /// <summary>The prior's density within the bounds, or null if it is flat out to infinity.</summary>
    private static Func<double, double>? PriorDensity(CompiledParameter parameter)
    {
        Prior? prior = parameter.Prior
            ?? (double.IsFinite(parameter.Max - parameter.Min) ? new UniformPrior(parameter.Min, parameter.Max) : null);
        if (prior is null)
            return null;
        double mass =
            (double.IsFinite(parameter.Max) ? prior.Below(parameter.Max) : 1)
            - (double.IsFinite(parameter.Min) ? prior.Below(parameter.Min) : 0);
        return value => Math.Exp(prior.At(value).LogDensity) / mass;
    }
}
