namespace Kalmar.Plots;

/// <summary>Pictures of one state against another: a track, or a phase plane.</summary>
public static class TrackFigures
{
    private const int MostEllipses = 40;
    private const int MostEllipsesInSmallPanel = 12;
    private const int EllipseCorners = 60;

    // Ellipses are enlarged until the usual one reaches this share of the track's extent from its centre, or the largest the second.
    private const double UsualReach = 0.02;
    private const double LargestReach = 0.1;

    private static readonly int[] Enlargements = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

    // A Gaussian pair lies within r sds with a chance of 1 − exp(−r²/2).
    private static readonly double Radius = Math.Sqrt(-2 * Math.Log(0.05));

    /// <summary>
    /// One state or quantity against another, with 95% ellipses, the readings of the pair, and its truth if the log was simulated. If
    /// both have the same unit, they have the same scale. The log is run once more, for their covariance.
    /// </summary>
    /// <param name="estimates">The filtered or smoothed log.</param>
    /// <param name="x">The name on the horizontal axis.</param>
    /// <param name="y">The name on the vertical axis.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="BadInputException">A name is that of no state or quantity, or both are the same.</exception>
    public static Figure PlotTrack(this Estimates estimates, string x, string y, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        return new(estimates.Model.Definition.Title ?? $"{y} against {x}", [Track(estimates, x, y, MostEllipses, cancellationToken)]);
    }

    /// <summary>A small panel for each experiment, with one state or quantity against another.</summary>
    /// <inheritdoc cref="PlotTrack(Estimates, string, string, CancellationToken)"/>
    public static Figure PlotTrack(this EstimateSet estimates, string x, string y, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(estimates);
        var axes = new LogAxes(estimates.Experiments[0].Model, estimates.Experiments[0].Data);
        return ExperimentFigures.Small($"{axes.Label(y)} against {axes.Label(x)}", estimates.Experiments, run =>
            Track(run, x, y, MostEllipsesInSmallPanel, cancellationToken) with
            {
                YLabel = run.Data.Label ?? "",
            }
        );
    }

    private static Panel Track(Estimates estimates, string x, string y, int ellipses, CancellationToken cancellationToken)
    {
        (int across, int up) = (JointErrors.Column(estimates.Model, x), JointErrors.Column(estimates.Model, y));
        if (across == up)
            throw new BadInputException($"a track needs two different names, not {x} twice.");
        var axes = new LogAxes(estimates.Model, estimates.Data);
        bool isEqual = axes.Unit(x) is { } unit && unit == axes.Unit(y);
        var lines = new RowLines(axes.Places(estimates.Times));
        View Means(int column) => lines.Of(RowLines.Reach(estimates.Columns.Means[column], estimates.Columns.Sds[column]));
        var path = new Series(RowLines.Kind(estimates), Means(across), Means(up), SeriesStyle.Path);
        bool IsShown(int point) => point == path.X.Count || double.IsFinite(path.X[point] + path.Y[point]);
        int[] start = [.. Enumerable.Range(0, path.X.Count).Where(point => IsShown(point) && IsShown(point + 1)).Take(1)];
        (double Across, double Up) extent = (Extent(path.X), Extent(path.Y));
        if (isEqual)
            extent.Across = extent.Up = Math.Max(extent.Across, extent.Up);
        Series[] truth =
            estimates.Data.Find(Dataset.TruthOf(x)) is { } trueAcross && estimates.Data.Find(Dataset.TruthOf(y)) is { } trueUp
                ? [new("truth", trueAcross, trueUp, SeriesStyle.Path, Ink.Black)]
                : [];
        return new(
            axes.Label(x),
            axes.Label(y),
            [
                .. axes.SensorsOf(across).Zip(axes.SensorsOf(up), (first, second) => Readings(estimates, (first, across), (second, up))),
                Ellipses(new(estimates, x, y, cancellationToken), RowLines.Chance(estimates, "ellipse"), ellipses, extent),
                .. truth,
                path,
                new(
                    "start",
                    [.. start.Select(point => path.X[point])],
                    [.. start.Select(point => path.Y[point])],
                    SeriesStyle.Points,
                    Ink.Black
                ),
            ]
        )
        {
            EqualScales = isEqual,
        };
    }

    /// <summary>The rows in which two sensors read the two states, rejected readings aside.</summary>
    private static Series Readings(Estimates estimates, (int Sensor, int State) across, (int Sensor, int State) up)
    {
        View Of(int sensor, int state)
        {
            (double[] readings, double[] means, ReadingUse[] uses) = (
                estimates.Table.Readings(sensor),
                estimates.Columns.Means[state],
                estimates.Columns.Uses[sensor]
            );
            SensorRange range = estimates.Model.Equations.Sensors[sensor].Range;
            return new(estimates.Rows, row => uses[row] == ReadingUse.Rejected ? double.NaN : range.Nearest(readings[row], means[row]));
        }

        return new(
            $"{estimates.Sensors[across.Sensor].Name}, {estimates.Sensors[up.Sensor].Name}",
            Of(across.Sensor, across.State),
            Of(up.Sensor, up.State),
            SeriesStyle.Points,
            Ink.Orange
        );
    }

    /// <summary>Ellipses at evenly spaced rows, from the end of a wide start to the last row.</summary>
    private static Series Ellipses(JointErrors errors, string label, int most, (double Across, double Up) extent)
    {
        (StateEstimates across, StateEstimates up) = (errors.Across, errors.Up);
        int settled = Math.Max(RowLines.Settled(across.Sd), RowLines.Settled(up.Sd));
        int[] known = View.Where(across.Sd.Count, row => row >= settled && double.IsFinite(across.Sd[row] + up.Sd[row]));
        int stride = (known.Length + most - 1) / most;
        int[] rows = [.. known.Where((_, place) => (known.Length - 1 - place) % stride == 0)];

        double[] reaches = [.. rows.Select(row => Radius * Math.Max(across.Sd[row] / extent.Across, up.Sd[row] / extent.Up))];
        double room = Math.Min(
            UsualReach / RowLines.Typical(reaches.Length, place => reaches[place]),
            LargestReach / reaches.DefaultIfEmpty().Max()
        );
        int enlargement = Enlargements.LastOrDefault(factor => factor <= room, 1);

        // With a correlation of cos φ, the ellipse is (sd₁·cos θ, sd₂·cos(θ − φ)).
        double[] Outlines(StateEstimates state, Func<int, double> phase) =>
            [
                .. rows.SelectMany(row =>
                    Enumerable
                        .Range(0, EllipseCorners)
                        .Select(corner =>
                            state.Mean[row]
                            + enlargement * Radius * state.Sd[row] * Math.Cos(Math.Tau * corner / EllipseCorners - phase(row))
                        )
                        .Append(double.NaN)
                ),
            ];
        return new(
            enlargement == 1 ? label : $"{label}, drawn {enlargement} times as large",
            Outlines(across, _ => 0),
            Outlines(up, row => Math.Acos(errors.Correlation(row))),
            SeriesStyle.Polygons
        );
    }

    private static double Extent(IReadOnlyList<double> values) =>
        values.Where(double.IsFinite).DefaultIfEmpty().Max() - values.Where(double.IsFinite).DefaultIfEmpty().Min();
}
