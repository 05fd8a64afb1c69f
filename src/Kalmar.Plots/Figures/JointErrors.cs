namespace Kalmar.Plots;

/// <summary>The joint error of two states or quantities at each row.</summary>
/// <remarks>
/// Estimates keep no covariances, which would take memory as the square of the states. So the log is run again with the sum of the
/// two as one more quantity: var(a + b) = var a + var b + 2 cov(a, b). That holds for every method, and over draws of the parameters.
/// </remarks>
internal sealed class JointErrors
{
    private readonly StateEstimates? sum;

    // Each is divided by its usual sd, so that neither is lost in the sum.
    private readonly double acrossScale;
    private readonly double upScale;

    public JointErrors(Estimates estimates, string across, string up, CancellationToken cancellationToken)
    {
        double Usual(string name) => RowLines.Typical(estimates.Rows, row => Find(estimates, name).Sd[row]);
        (acrossScale, upScale) = (Usual(across), Usual(up));
        if (acrossScale > 0 && upScale > 0)
        {
            estimates = Again(estimates, $"{across}/{Words.Exact(acrossScale)} + {up}/{Words.Exact(upScale)}", cancellationToken);
            sum = estimates.Quantities[^1];
        }

        (Across, Up) = (Find(estimates, across), Find(estimates, up));
    }

    public StateEstimates Across { get; }

    public StateEstimates Up { get; }

    /// <summary>The place of a state or a quantity among the estimates' columns.</summary>
    public static int Column(Model model, string name) => Words.IndexOf(name, [.. model.States, .. model.Quantities], "state or quantity");

    public double Correlation(int row)
    {
        (double across, double up) = (Across.Sd[row] / acrossScale, Up.Sd[row] / upScale);
        return sum is not null && across * up > 0
            ? Math.Clamp((sum.Sd[row] * sum.Sd[row] - across * across - up * up) / (2 * across * up), -1, 1)
            : 0;
    }

    private static StateEstimates Find(Estimates estimates, string name) =>
        estimates.States.Names.Contains(name) ? estimates.States[name] : estimates.Quantities[name];

    /// <summary>The same run with one more quantity, which skips the same readings and adds the same rows.</summary>
    private static Estimates Again(Estimates estimates, string quantity, CancellationToken cancellationToken)
    {
        (Model model, Dataset data) = (estimates.Model, estimates.Data);
        string[] taken =
        [
            .. model.Parameters.Names,
            .. model.States,
            .. model.Inputs,
            .. model.Noises,
            .. model.Sensors,
            .. model.Definition.Tables.Select(table => table.Name),
            .. model.Definition.Quantities.Select(other => other.Name),
        ];
        string name = $"{taken.MaxBy(other => other.Length)}_sum";
        Model wider = Model
            .From(model.Definition with { Quantities = [.. model.Definition.Quantities, new(name, quantity)] })
            .WithSampling(model.Sampling);
        wider = wider.With(wider.Equations with { Method = model.Equations.Method });

        bool IsAdded(int row) => estimates.Table.DataRows?[row] < 0;
        int[] logged = View.Where(estimates.Rows, row => !IsAdded(row));
        data = data.Excluding(
            estimates.Sensors.ToDictionary(
                sensor => sensor.Name,
                sensor => Array.ConvertAll(logged, row => sensor.Use[row] == ReadingUse.Rejected)
            )
        );
        var options = new FilterOptions
        {
            Every = View.Where(logged[^1], IsAdded) is [var first, ..] ? estimates.Times[first] - data.Times[0] : null,
            Ahead = estimates.Times[^1] - data.Times[^1] is > 0 and var ahead ? ahead : null,
            Draws = estimates.Draws,
        };
        return estimates.IsSmoothed
            ? wider.Smooth(data, options, null, cancellationToken)
            : wider.Filter(data, options, null, cancellationToken);
    }
}
