namespace Kalmar;

/// <summary>A result's matrices under the names that its JSON and its code give them.</summary>
/// <param name="Orders">The order of the states, the sensors and so on in the rows and columns.</param>
/// <param name="Matrices">Each matrix, or null for one that does not exist.</param>
internal sealed record MatrixListing((string Kind, IReadOnlyList<string> Names)[] Orders, (string Name, double[,]? Values)[] Matrices)
{
    public static MatrixListing Of(ContinuousStateSpace space) =>
        Of(space, [("A", space.A), ("B", space.B), ("C", space.C), ("D", space.D)]);

    public static MatrixListing Of(DiscreteStateSpace space) =>
        Of(space, [("F", space.F), ("G", space.G), ("H", space.H), ("D", space.D), ("Q", space.Q), ("S", space.S), ("R", space.R)]);

    public static MatrixListing Of(SteadyFilter filter)
    {
        (string, double[,]?)[] sampled = filter.Step is null
            ? []
            :
            [
                ("innovation_covariance", filter.InnovationCovariance),
                ("filter_gain", filter.FilterGain),
                ("filtered_covariance", filter.FilteredCovariance),
            ];
        return new(
            [("states", filter.States), ("sensors", filter.Sensors)],
            [("gain", filter.Gain), ("covariance", filter.Covariance), .. sampled, ("stationary_covariance", filter.StationaryCovariance)]
        );
    }

    private static MatrixListing Of(StateSpace space, (string, double[,]?)[] matrices) =>
        new(
            [("states", space.States), ("inputs", space.Inputs), ("sensors", space.Sensors)],
            [.. matrices, ("state_offset", space.StateOffset), ("sensor_offset", space.SensorOffset)]
        );
}
