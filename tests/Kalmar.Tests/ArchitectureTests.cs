using System.Reflection;
using System.Text.RegularExpressions;

namespace Kalmar.Tests;

public class ArchitectureTests
{
    private static readonly string[] Folders =
    [
        "Numerics",
        "Expressions",
        "Modelling",
        "Data",
        "Discretization",
        "Filtering",
        "Kernels",
        "Estimation",
        "Live",
        "Fitting",
        "Design",
        "Simulation",
        "Validation",
    ];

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

    [Fact]
    public void Folders_depend_one_way()
    {
        string[] code =
        [
            .. Folders.Select(folder =>
                Regex.Replace(
                    string.Concat(Sources($"src/Kalmar/{folder}", "*.cs").Select(file => File.ReadAllText(Path.Join(Root, file)))),
                    "//.*|\"[^\"\n]*\"",
                    ""
                )
            ),
        ];
        string[][] declared =
        [
            .. code.Select(text =>
                Regex
                    .Matches(text, @"^\w[\w ]* (?:class|struct|record|enum|interface) (\w+)", RegexOptions.Multiline)
                    .Select(match => match.Groups[1].Value)
                    .ToArray()
            ),
        ];

        // A type is used where its name comes before a variable, a member or type arguments, or after "new".
        Assert.Empty(
            from user in Enumerable.Range(0, Folders.Length)
            from type in declared.Skip(user + 1).SelectMany(types => types)
            where
                Regex.IsMatch(code[user], $@"new {type}\b|(?<![.\w]){type}(\?? [a-z]\w*[;,)]|\.[A-Z]|<)")
                && !Regex.IsMatch(code[user], $@"\w {type}\b")
            select $"{Folders[user]} uses {type}"
        );
        Assert.DoesNotMatch(@"\b(File|Directory)\.[A-Z]|FileStream", string.Concat(code));
    }
}
