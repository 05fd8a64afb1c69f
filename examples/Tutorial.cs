using System.Globalization;
using System.Text.RegularExpressions;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Examples;

/// <summary>What one example produces: pictures, the tables that its page shows between markers, and the numbers that its test checks.</summary>
internal sealed class Tutorial(string folder)
{
    public static readonly Dictionary<string, Action<Tutorial>> All = new()
    {
        ["spring-mass-damper"] = SpringMassDamper.Run,
        ["five-equations"] = FiveEquations.Run,
        ["best-period"] = BestPeriod.Run,
        ["disturbances"] = Disturbances.Run,
        ["integrated-samples"] = IntegratedSamples.Run,
        ["starters"] = Starters.Run,
        ["co2"] = Starters.RunCarbonDioxide,
    };

    public string Folder { get; } = folder;

    /// <summary>How often to repeat a random experiment.</summary>
    public int Repeats { get; init; } = 200;

    public Dictionary<string, Figure> Pictures { get; } = [];

    public Dictionary<string, string> Tables { get; } = [];

    public Dictionary<string, Table> Logs { get; } = [];

    public Dictionary<string, double[]> Numbers { get; } = [];

    public static Matrix<double> Dense(double[,] values) => CreateMatrix.DenseOfArray(values);

    public static string Show(double value, int digits = 4) => (value + 0.0).ToString($"g{digits}", CultureInfo.InvariantCulture);

    public static double Rms(IEnumerable<double> estimates, IEnumerable<double> truth) =>
        estimates.Zip(truth, (estimate, right) => estimate - right).Where(double.IsFinite).RootMeanSquare();

    public Model Load(string file = "model.toml") => ModelFile.Load(Path.Join(Folder, file));

    /// <summary>Keeps a number for the test, and gives it as text for a table.</summary>
    public string Keep(string name, double value, int digits = 4) =>
        Keep(
            name,
            new[,]
            {
                { value },
            },
            digits
        );

    public string Keep(string name, double[,] matrix, int digits = 4)
    {
        Numbers[name] = [.. matrix.Cast<double>()];
        string text = string.Join(
            "; ",
            Numbers[name].Chunk(matrix.GetLength(1)).Select(row => string.Join(' ', row.Select(value => Show(value, digits))))
        );
        return matrix.Length == 1 ? text : $"[{text}]";
    }

    public void Tabulate(string name, string[] titles, IEnumerable<string[]> rows) =>
        Tables[name] = string.Concat(
            rows.Prepend([.. titles.Select(_ => "---")]).Prepend(titles).Select(row => $"| {string.Join(" | ", row)} |\n")
        );

    /// <summary>The page with each table between its markers, &lt;!-- name --&gt; and &lt;!-- end --&gt;.</summary>
    public string Page() =>
        Regex.Replace(
            File.ReadAllText(Path.Join(Folder, "README.md")),
            @"<!-- ([\w-]+) -->.*?<!-- end -->",
            match => $"<!-- {match.Groups[1]} -->\n{Tables[match.Groups[1].Value]}<!-- end -->",
            RegexOptions.Singleline
        );

    public void Save()
    {
        foreach ((string name, Figure figure) in Pictures)
            figure.Save(Path.Join(Folder, $"{name}.png"));
        foreach ((string name, Table log) in Logs)
            log.Save(Path.Join(Folder, name));
        File.WriteAllText(Path.Join(Folder, "README.md"), Page());
    }
}
