using System.Text;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Tests;

internal static class Support
{
    public const string Lag = """
        [parameters]
        tau = { start = 3, min = 0 }
        gain = { start = 2 }
        q = { start = 0.05, min = 0 }
        s = { start = 0.2, min = 0 }
        [inputs]
        u = {}
        [noises]
        w = { intensity = "q" }
        [states]
        x = "(gain*u - x)/tau + w"
        [sensors]
        y = { reads = "x", sd = "s" }
        """;

    public static string Root { get; } = FindRoot();

    public static bool HasFonts =>
        SkiaSharp.SKFontManager.Default.FontFamilies.Any(family => SkiaSharp.SKTypeface.FromFamilyName(family).GlyphCount > 0)
        || Plots.UserFonts.In(Plots.UserFonts.Folders()).Count > 0;

    /// <summary>The files under a folder of the repository, build output aside, as paths from its root.</summary>
    public static IEnumerable<string> Sources(string folder, string pattern) =>
        Directory
            .EnumerateFiles(Path.Join(Root, folder), pattern, SearchOption.AllDirectories)
            .Select(file => Path.GetRelativePath(Root, file).Replace('\\', '/'))
            .Where(file => !file.Contains("/bin/", StringComparison.Ordinal) && !file.Contains("/obj/", StringComparison.Ordinal))
            .Order();

    /// <summary>A figure's SVG, which must be well formed and labelled. On a machine with no font it must be refused, and this gives null.</summary>
    public static string Drawn(Plots.Figure figure)
    {
        if (!HasFonts)
        {
            Refused<BadInputException>(() => figure.ToSvg(), "fonts-dejavu-core");
            return null;
        }

        string svg = figure.ToSvg();
        Assert.Contains(System.Xml.Linq.XDocument.Parse(svg).Descendants(), element =>
            element.Name.LocalName == "text" && element.Value.Any(char.IsDigit)
        );
        return svg;
    }

    /// <summary>The bytes that some work allocates every time. A collection set off by another test can add to a single count.</summary>
    public static long LeastAllocated(Action work) =>
        Enumerable
            .Range(0, 5)
            .Min(_ =>
            {
                long before = GC.GetAllocatedBytesForCurrentThread();
                work();
                return GC.GetAllocatedBytesForCurrentThread() - before;
            });

    public static TheoryData<int> Seeds(int count) => [.. Enumerable.Range(1, count)];

    public static Model Parse(string text) => ModelFile.Parse(text, "model.toml");

    /// <summary>A model from lines joined by " | ".</summary>
    public static Model Inline(string text) => Parse(text.Replace(" | ", "\n", StringComparison.Ordinal));

    public static Dataset Read(Model model, string text, DataOptions options = null) => Read(model, Encoding.UTF8.GetBytes(text), options);

    public static Dataset Read(Model model, byte[] bytes, DataOptions options = null) =>
        DataFile.Read(new MemoryStream(bytes), "log.csv", model, options);

    public static Dataset Simulated(Model model, int rows, double step = 0.5, int seed = 1, double jitter = 0) =>
        model.Simulate(Plan(model, rows, step, seed, jitter), seed).Data;

    public static Dataset Plan(Model model, int rows, double step = 0.5, int seed = 1, double jitter = 0) =>
        new Schedule(step, step * (rows - 1))
        {
            Jitter = jitter,
            Inputs = model.Inputs.ToDictionary(name => name, _ => Signal.RandomBinary(8 * step)),
        }.ToDataset(model, seed);

    public static Dataset Changed(Dataset data, string column, Func<double, int, double> change) =>
        Dataset.From(
            data.Times,
            data.Names.Select(name => (name, name == column ? (IReadOnlyList<double>)[.. data[name].Select(change)] : data[name]))
        );

    public static Matrix<double> M(double[,] values) => CreateMatrix.DenseOfArray(values);

    /// <summary>Equal to within a share of the expected size plus a floor. NaN equals only NaN.</summary>
    public static void Near(double expected, double actual, double share = 1e-9, double floor = 0) =>
        Assert.True(
            double.IsNaN(expected) ? double.IsNaN(actual) : Math.Abs(expected - actual) <= share * (Math.Abs(expected) + floor),
            FormattableString.Invariant($"expected {expected:R}, got {actual:R}")
        );

    public static void Near(IEnumerable<double> expected, IEnumerable<double> actual, double share = 1e-9, double floor = 0)
    {
        Assert.Equal(expected.Count(), actual.Count());
        foreach ((double wanted, double got) in expected.Zip(actual))
            Near(wanted, got, share, floor);
    }

    public static void Near(Matrix<double> expected, double[,] actual, double share = 1e-9) =>
        Near(expected.ToRowMajorArray(), actual.Cast<double>(), share, expected.Enumerate().Select(Math.Abs).DefaultIfEmpty().Max());

    /// <summary>The call is refused, with a message that holds all these parts.</summary>
    public static void Refused<TError>(Action call, params string[] parts)
        where TError : KalmarException
    {
        string message = Assert.Throws<TError>(call).Message;
        Assert.All(parts, part => Assert.Contains(part, message, StringComparison.Ordinal));
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Join(folder.FullName, "Kalmar.slnx")))
            folder = folder.Parent;
        return folder.FullName;
    }
}
