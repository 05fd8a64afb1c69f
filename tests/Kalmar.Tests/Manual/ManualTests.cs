using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Kalmar.Tests;

[Collection(nameof(InCopyOfExamples))]
public sealed class ManualTests : InCopyOfExamples
{
    public static TheoryData<string> Pages => ["README.md", .. Sources("docs", "*.md"), .. Sources("examples", "*.md")];

    [Theory]
    [MemberData(nameof(Pages))]
    public void Every_snippet_works_and_every_link_leads_somewhere(string page)
    {
        string text = File.ReadAllText(Path.Join(Root, page)),
            compiled = File.ReadAllText(Path.Join(Root, "tests/Kalmar.Tests/Manual/LibrarySnippets.cs"));
        Assert.All(Regex.Matches(text, @"\]\(([^)#]+)#?([^)]*)\)"), link =>
        {
            string target = Path.Join(Root, Path.GetDirectoryName(page), link.Groups[1].Value);
            Assert.True(Path.Exists(target), link.Value);
            if (link.Groups[2].Value is not "" and var section)
                Assert.Matches($"(?im)^#+ {section.Replace('-', ' ')}$", File.ReadAllText(target));
        });
        foreach (
            Match block in Regex.Matches(
                text,
                @"<!-- (?<kind>setup): (?<body>.*?) -->|```(?<kind>\w+) ?(?<file>\S*)\n(?<body>.*?)```",
                RegexOptions.Singleline
            )
        )
        {
            string body = block.Groups["body"].Value;
            string[] lines = body.Split('\n', StringSplitOptions.RemoveEmptyEntries);
            switch (block.Groups["kind"].Value)
            {
                case "toml":
                    ModelFile.Load(Scratch.Write(block.Groups["file"].Value is "" ? "snippet.toml" : block.Groups["file"].Value, body));
                    break;
                case "sh" or "setup":
                    Assert.All(lines, line => Run(line));
                    break;
                case "console":
                    SameButForRounding(string.Join('\n', lines[1..]), Run(lines[0][2..]));
                    break;
                case "csharp":
                    Assert.Contains(Regex.Replace(body, @"[\s,]", ""), Regex.Replace(compiled, @"[\s,]", ""));
                    break;
                default:
                    // Python and MATLAB: their command, and the key that they read from its answer.
                    string command = Regex.Match(body.Replace("\", \"", " ", StringComparison.Ordinal), "kalmar .*--json").Value;
                    Assert.Matches(@"parameters\W+heat_loss\W+estimate", body);
                    Assert.InRange((double)JsonNode.Parse(Run(command))["parameters"]["heat_loss"]["estimate"], 95, 105);
                    break;
            }
        }
    }

    [Fact]
    public void The_schema_has_the_keys_and_choices_that_the_reader_takes()
    {
        JsonNode schema = JsonNode.Parse(File.ReadAllText(Path.Join(Root, "docs/model.schema.json")));
        JsonObject Fields(string section) => (
                section is "" ? schema
                : schema["properties"][section] is var table && table["properties"] is null ? table["additionalProperties"]
                : table
            )["properties"].AsObject();
        string[] sections = ["", "time", "data", "parameters", "inputs", "noises", "states", "sensors", "tables", "quantities"];
        Assert.Equal(
            [
                ModelKeys.Top,
                ModelKeys.Time,
                ModelKeys.Data,
                ModelKeys.Parameter,
                ModelKeys.Input,
                ModelKeys.Noise,
                ModelKeys.State,
                ModelKeys.Sensor,
                ModelKeys.Table,
                ModelKeys.Quantity,
            ],
            sections.Select(section => Fields(section).Select(field => field.Key).ToArray())
        );
        IEnumerable<string> Choices(string section, string key) => Fields(section)[key]["enum"].AsArray().Select(word => (string)word);
        Assert.Equal(Enum.GetValues<NoiseShape>().Select(ModelKeys.Word), Choices("noises", "shape"));
        Assert.Equal(Enum.GetValues<Hold>().Select(ModelKeys.Word), Choices("inputs", "hold"));
        Assert.Equal(Enum.GetValues<Stamp>().Select(ModelKeys.Word), Choices("sensors", "stamp"));
        Assert.All(Choices("time", "unit"), unit => Assert.Equal(unit, TimeUnit.Parse(unit).Symbol));
    }

    private static void SameButForRounding(string shown, string real)
    {
        const string Number = @"-?\d+\.\d+(e-?\d+)?|0\.\d+";
        static string Shape(string text) => Regex.Replace(Regex.Replace(text, Number, "#"), @"\s+", " ").Trim();
        static IEnumerable<double> Values(string text) =>
            Regex.Matches(text, Number).Select(match => double.Parse(match.Value, System.Globalization.CultureInfo.InvariantCulture));
        Assert.Equal(Shape(shown), Shape(real));
        Near(Values(shown), Values(real), 0.02);
    }

    private string Run(string line)
    {
        Assert.StartsWith("kalmar ", line);
        Ran ran = Scratch.Run(
            Regex.Matches(line, "\"([^\"]*)\"|(\\S+)").Skip(1).Select(word => word.Groups[1].Value + word.Groups[2].Value)
        );
        Assert.True(
            ran.Exit == 0 || (!HasFonts && ran.Errors.Contains("fonts-dejavu-core", StringComparison.Ordinal)),
            $"{line}\n{ran.Errors}"
        );
        return ran.Output;
    }
}
