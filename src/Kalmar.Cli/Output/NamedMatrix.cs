namespace Kalmar.Cli;

/// <summary>A matrix to show, with its name and those of its rows and columns.</summary>
internal sealed record NamedMatrix(string Name, double[,]? Values, IReadOnlyList<string> Rows, IReadOnlyList<string> Columns)
{
    private static readonly string[] One = ["1"];

    public static NamedMatrix[] Offsets(StateSpace space) =>
        [new("state_offset", space.StateOffset, space.States, One), new("sensor_offset", space.SensorOffset, space.Sensors, One)];

    /// <summary>Shows the matrices that are not all zero, and names those that are.</summary>
    public static void Describe(Page page, IEnumerable<NamedMatrix> matrices)
    {
        ILookup<bool, NamedMatrix> isZero = matrices
            .Where(matrix => matrix.Values?.Length > 0)
            .ToLookup(matrix => matrix.Values!.Cast<double>().All(value => value == 0));
        foreach (NamedMatrix matrix in isZero[false])
            page.Matrix(matrix.Name, matrix.Values, matrix.Rows, matrix.Columns);
        if (isZero[true].Any())
            page.Gap().Line($"Zero: {string.Join(", ", isZero[true].Select(matrix => matrix.Name))}.");
    }
}
