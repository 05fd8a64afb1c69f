namespace Kalmar.Tests;

public sealed class ExportTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("hold = \"linear\"", "sd = 1", "model.toml:2: the input u has linear hold")]
    [InlineData("delay = 2", "sd = 1", "model.toml:2: the input u has a delay")]
    [InlineData("counter = true", "sd = 1", "the input u is a counter")]
    [InlineData("", "average = 2", "model.toml:6: the sensor y has a window with average = \"2\"")]
    [InlineData("", "average = \"between-readings\"", "between-readings")]
    [InlineData("", "average = \"interval\", stamp = \"start\"", "stamp = \"start\"")]
    public void What_needs_the_future_or_the_past_is_refused_by_name(string input, string sensor, string message) =>
        Refused<BadInputException>(() => Small(input, "u - x", sensor).Export(), message);

    [Theory]
    [InlineData("u - x^3", "sd = 1", "'x^3' in the rate of x is not linear")]
    [InlineData("-u*x", "sd = 1", "depends on an input")]
    [InlineData("u - x", "sd = \"u\"", "the sd of y depends on an input")]
    [InlineData("u - x", "sd = 1, limits = [0, 1]", "y has limits")]
    public void A_gain_that_cannot_be_constant_is_refused(string rate, string sensor, string message) =>
        Refused<BadInputException>(() => Small("", rate, sensor).Export(new() { Step = 1, Steady = true }), message, "--steady");

    [Theory]
    [InlineData("--name 2fast", "cannot be the filter's name")]
    [InlineData("--name ../up", "cannot be the filter's name")]
    [InlineData("--name math", "standard header")]
    [InlineData("--steady", "needs a fixed step")]
    [InlineData("--dt 0", "above zero")]
    [InlineData("--reject 0", "above zero")]
    [InlineData("--float --set q=1e-40", "q is 1e-40")]
    public void Bad_options_write_nothing(string options, string message)
    {
        scratch.Write("model.toml", Lag);
        Ran ran = scratch.Run($"export @model.toml --out @c {options}");
        Assert.Equal(2, ran.Exit);
        Assert.Contains(message, ran.Errors, StringComparison.Ordinal);
        Assert.False(Directory.Exists(scratch["c"]));
    }

    [Fact]
    public void The_command_replaces_only_its_own_unedited_files()
    {
        scratch.Write("model.toml", Lag);
        Assert.Equal(4, scratch.Run("export @model.toml --out @c --json").Succeeded().Json["files"].AsArray().Count);
        scratch.Run("export @model.toml --out @c --set gain=7").Succeeded();
        string code = File.ReadAllText(scratch["c/filter.c"]);
        Assert.Equal(Parse(Lag).WithParameter("gain", 7).Export().Files[1].Text, code);

        foreach (string readme in (string[])[File.ReadAllText(scratch["c/README.md"]) + "A note.", "My own.", ""])
        {
            scratch.Write("c/README.md", readme);
            Ran ran = scratch.Run("export @model.toml --out @c");
            Assert.Equal(2, ran.Exit);
            Assert.Contains("README.md: export did not write this file", ran.Errors, StringComparison.Ordinal);
            Assert.Equal((readme, code), (File.ReadAllText(scratch["c/README.md"]), File.ReadAllText(scratch["c/filter.c"])));
        }
    }

    [Fact]
    public void Every_operation_of_a_program_has_a_spelling() =>
        Assert.All(Enum.GetValues<Operation>().Where(operation => operation > Operation.Given), operation =>
            Assert.Contains(
                "first",
                new CSpelling(isSingle: true).Spell(operation, new("first"), new("b"), new("c")).Text,
                StringComparison.Ordinal
            )
        );

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void What_the_device_does_otherwise_is_warned_of()
    {
        Model model = Inline(
            "[time] | start = 0 | [states] | x = { rate = \"-x^3\", initial = 1 } | [sensors] | y = { reads = \"x\", sd = 1 }"
        );
        Assert.Equal(
            ["start-ignored", "method-ignored"],
            model.WithMethod(FilterMethod.Unscented).Export().Warnings.Select(warning => warning.Code)
        );
    }

    private static Model Small(string input, string rate, string sensor) =>
        Inline($"[inputs] | u = {{ {input} }} | [states] | x = \"{rate}\" | [sensors] | y = {{ reads = \"x\", {sensor} }}");
}
