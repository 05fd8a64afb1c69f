using System.CommandLine;
using Kalmar.Plots;

namespace Kalmar.Cli;

/// <summary>A command, with the arguments and options that several share. Each adds only those that apply to it.</summary>
internal abstract class Verb(string name, string description, string example) : Command(name, description)
{
    public string Example { get; } = $"{name} {example}";

    public Argument<string> ModelPath { get; } = new("model") { Description = "The model file." };

    public Option<string[]> Set { get; } =
        new("--set") { HelpName = "NAME=VALUE", Description = "Give a parameter another value, or another start." };

    public Option<string[]> Fix { get; } = new("--fix") { HelpName = "NAME", Description = "Hold a fitted parameter at its start." };

    public Option<string> Sampling { get; } =
        Choice("--sampling", "Use a textbook approximation, for comparison.", "exact", "snapshot", "simplistic");

    public Option<string> Method { get; } =
        Choice("--method", "How to filter a nonlinear model; extended by default.", "extended", "unscented", "particle");

    public Option<int?> Particles { get; } =
        new("--particles") { HelpName = "N", Description = "With --method particle, how many; 10,000 by default." };

    public Option<string[]> At { get; } =
        new("--at") { HelpName = "NAME=VALUE", Description = "Linearise at this value of a state or an input." };

    public Option<bool> AsJson { get; } = new("--json") { Description = "Print the result as one JSON object." };

    public Option<string> From { get; } = Text("--from", "STAMP", "The first row that counts, stamped as in the log.");

    public Option<string> To { get; } = Text("--to", "STAMP", "The last row that counts. A date alone covers its whole day.");

    public Option<string[]> With { get; } =
        new("--with") { HelpName = "FILE", Description = "Add a file to the log, matched by time: the weather, or the next day." };

    public Option<string> Out { get; } = Text("--out", "FILE", null);

    public Option<int> Seed { get; } =
        new("--seed")
        {
            HelpName = "N",
            Description = "Seed the random draws.",
            DefaultValueFactory = _ => 1,
        };

    public Option<string> Plot { get; } = Text("--plot", "FILE", "Draw a figure in a .png or .svg file.");

    public Option<string> FigureKind { get; } =
        new("--figure") { Description = "Which figure to draw; by default the first that the run has." };

    public Option<string> Report { get; } = Text("--report", "FILE", "Write the results and all figures as one .html page.");

    public abstract int Run(Invocation call);

    protected static Option<string> Text(string name, string helpName, string? description) =>
        new(name) { HelpName = helpName, Description = description };

    protected static Option<string> Choice(string name, string description, params string[] choices) =>
        new Option<string>(name) { Description = description }.AcceptOnlyFromAmong(choices);

    protected static Argument<string> DataPath(bool isOptional = false, string description = "The log.") =>
        new("data") { Description = description, Arity = isOptional ? ArgumentArity.ZeroOrOne : ArgumentArity.ExactlyOne };

    protected static Argument<string[]> DataPaths() =>
        new("data") { Description = "The log, or several experiments that share the parameters.", Arity = ArgumentArity.OneOrMore };

    protected static Picture[] Responses(Model model, double? step) =>
        [
            new("steps", () => model.PlotStepResponses(step)),
            new("frequencies", () => model.PlotFrequencyResponses(step)),
            new("spectra", () => model.PlotSpectra(step)),
        ];

    /// <summary>The options for pictures. A command with several figures names them.</summary>
    protected Symbol[] Draws(params string[] kinds) =>
        kinds.Length > 0 ? [Plot, FigureKind.AcceptOnlyFromAmong(kinds), Report] : [Plot, Report];

    protected Option<string> OutFor(string contents)
    {
        Out.Description = $"Write {contents} to a .csv or .parquet file, or with - to standard output.";
        return Out;
    }

    /// <summary>Adds the command's own arguments and options, then those that every command has. One that reads a log can add files to it.</summary>
    protected void Takes(params Symbol[] symbols)
    {
        foreach (Symbol symbol in (Symbol[])[.. symbols, .. symbols.Contains(From) ? [With] : (Symbol[])[], Set, Fix, Sampling, AsJson])
        {
            if (symbol is Option option)
                Add(option);
            else
                Add((Argument)symbol);
        }
    }
}
