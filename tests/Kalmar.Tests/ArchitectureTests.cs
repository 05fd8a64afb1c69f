using System.Reflection;
using System.Text.RegularExpressions;

namespace Kalmar.Tests;

public class ArchitectureTests
{
    // Each folder may use only those before it. The top of the core is its base; elsewhere the top is the public face, and is free.
    public static TheoryData<string, string> Orders =>
        new()
        {
            {
                "Kalmar",
                ". Numerics Expressions Programs Modelling Data Discretization Integration Spreads Filtering Kernels Particles Estimation Live Simulation Fitting Posteriors Design Studies Validation Export Results"
            },
            { "Kalmar.Files", "Cells Times Sources Layout Reading Models Writing Streaming" },
            { "Kalmar.Plots", "Drawing Figures" },
            { "Kalmar.Cli", "Output Commands" },
        };

    [Theory]
    [InlineData("Kalmar", "MathNet.Numerics")]
    [InlineData("Kalmar.Files", "ExcelDataReader Kalmar NodaTime Parquet Tomlyn")]
    [InlineData("Kalmar.Plots", "Kalmar Kalmar.Files MathNet.Numerics ScottPlot SkiaSharp")]
    [InlineData("Kalmar.Cli", "Kalmar Kalmar.Files Kalmar.Plots")]
    public void Projects_depend_one_way(string project, string allowed)
    {
        var assembly = Assembly.Load(project);
        Assert.Equal(
            allowed,
            string.Join(
                ' ',
                assembly
                    .GetReferencedAssemblies()
                    .Select(name => name.Name)
                    .Where(name =>
                        !name.StartsWith("System", StringComparison.Ordinal) && !name.StartsWith("Microsoft", StringComparison.Ordinal)
                    )
                    .Order()
            )
        );
        Assert.Equal(project == "Kalmar.Cli", assembly.GetReferencedAssemblies().Any(name => name.Name == "System.Console"));
        Assert.DoesNotContain(assembly.GetCustomAttributes<System.Runtime.CompilerServices.InternalsVisibleToAttribute>(), friend =>
            friend.AssemblyName == "Kalmar.Cli"
        );
    }

    [Theory]
    [MemberData(nameof(Orders))]
    public void Folders_depend_one_way(string project, string order)
    {
        var uses = new TypeUses(project);
        string[][] layers = [.. order.Split(' ').Select(layer => layer.Split('+'))];
        Assert.Empty(uses.Folders.Except([".", .. layers.SelectMany(layer => layer)]));
        int Place(string folder) => Array.FindIndex(layers, layer => layer.Contains(folder));
        Assert.Empty(
            from use in uses.All
            where Place(use.UserFolder) >= 0 && Place(use.UsedFolder) > Place(use.UserFolder)
            select $"{use.UserFolder}/{use.User} uses {use.UsedFolder}/{use.Used}"
        );
    }

    [Theory]
    [InlineData("SavedFilter", "LiveEngine")]
    [InlineData("SimulationExtensions", "Workers")]
    [InlineData("Reach", "WindowKind")]
    [InlineData("FastFilter", "DualPack8")]
    public void A_use_is_seen_in_bodies_closures_and_type_arguments(string user, string used) =>
        Assert.Contains(new TypeUses("Kalmar").All, use => use.User == user && use.Used == used);

    [Fact]
    public void The_core_touches_no_file() =>
        Assert.DoesNotContain(new TypeUses("Kalmar").Foreign, name => Regex.IsMatch(name, @"^System\.IO\.(File|Directory)"));
}
