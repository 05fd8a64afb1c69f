using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;

namespace Kalmar.Cli;

/// <summary>A matrix to show, with its name and those of its rows and columns.</summary>
internal sealed record NamedMatrix(string Name, double[,]? Values, IReadOnlyList<string> Rows, IReadOnlyList<string> Columns)
{
    private static readonly string[] One = ["1"];

    public static NamedMatrix[] Offsets(StateSpace space) =>
        [new("state_offset", space.StateOffset, space.States, One), new("sensor_offset", space.SensorOffset, space.Sensors, One)];

    public static JsonObject ToJson(StateSpace space, IEnumerable<NamedMatrix> matrices) =>
        ToJson(
            new JsonObject
            {
                ["states"] = Json.Names(space.States),
                ["inputs"] = Json.Names(space.Inputs),
                ["sensors"] = Json.Names(space.Sensors),
            },
            matrices
        );

    public static JsonObject ToJson(JsonObject result, IEnumerable<NamedMatrix> matrices)
    {
        foreach (NamedMatrix matrix in matrices)
            result[matrix.Name] = Json.Matrix(matrix.Values);
        return result;
    }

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

    /// <summary>Assignments in full precision, after comments, ready to paste.</summary>
    public static string ToCode(string language, IEnumerable<string> comments, IEnumerable<NamedMatrix> matrices)
    {
        var code = new StringBuilder();
        foreach (string comment in comments)
            code.Append(
                    language switch
                    {
                        "matlab" => "% ",
                        "numpy" => "# ",
                        _ => "// ",
                    }
                )
                .Append(Terminal.Inert(comment))
                .Append('\n');
        code.Append(language == "numpy" ? "import numpy as np\n" : "");
        foreach (NamedMatrix matrix in matrices.Where(matrix => matrix.Values is not null))
        {
            (int rows, int columns) = (matrix.Rows.Count, matrix.Columns.Count);
            string Lines(string open, string close) =>
                string.Concat(
                    Enumerable
                        .Range(0, rows)
                        .Select(i =>
                            $"    {open}{string.Join(", ", Enumerable.Range(0, columns).Select(j => Literal(matrix.Values![i, j])))}{close}\n"
                        )
                );
            code.Append(
                (language, rows * columns == 0) switch
                {
                    ("matlab", true) => $"{matrix.Name} = zeros({rows}, {columns});\n",
                    ("matlab", _) => $"{matrix.Name} = [\n{Lines("", ";")}];\n",
                    ("numpy", true) => $"{matrix.Name} = np.zeros(({rows}, {columns}))\n",
                    ("numpy", _) => $"{matrix.Name} = np.array([\n{Lines("[", "],")}])\n",
                    (_, true) => $"double[,] {matrix.Name} = new double[{rows}, {columns}];\n",
                    _ => $"double[,] {matrix.Name} =\n{{\n{Lines("{ ", " },")}}};\n",
                }
            );
        }

        return code.ToString();
    }

    // A whole number gets a point, or NumPy would make an array of integers.
    private static string Literal(double value) =>
        (value + 0.0).ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e') is var text && text.AsSpan().ContainsAny('.', 'e')
            ? text
            : $"{text}.0";
}
