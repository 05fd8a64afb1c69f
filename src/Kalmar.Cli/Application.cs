using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using System.CommandLine.Parsing;

namespace Kalmar.Cli;

/// <summary>Parses the arguments, runs one command, and turns every way that it can end into a message and an exit code.</summary>
internal static class Application
{
    public const int Done = 0;
    public const int Fault = 1;
    public const int BadInput = 2;
    public const int NoAnswer = 3;
    public const int Interrupted = 130;

    public static Verb[] Verbs() =>
        [
            new NewCommand(),
            new CheckCommand(),
            new FitCommand(),
            new SampleCommand(),
            new FilterCommand(),
            new SmoothCommand(),
            new ValidateCommand(),
            new CompareCommand(),
            new SimulateCommand(),
            new StudyCommand(),
            new DiscretizeCommand(),
            new DesignCommand(),
            new SweepCommand(),
            new ExportCommand(),
        ];

    public static int Run(string[] arguments, Terminal terminal)
    {
        try
        {
            return Dispatch(arguments, terminal);
        }
        catch (KalmarException error)
        {
            terminal.Error(error.Message);
            return error is NoAnswerException ? NoAnswer : BadInput;
        }
        catch (OperationCanceledException)
        {
            terminal.Note("Interrupted.");
            return Interrupted;
        }
        catch (IOException error)
        {
            // A reader that has had enough, such as head, is no failure.
            if (StandardOutput.IsClosedPipe(error))
                return Done;
            terminal.Error($"the output cannot be written: {error.Message}");
            return BadInput;
        }
        catch (Exception error) when (error.GetBaseException() is OutOfMemoryException)
        {
            terminal.Error("there is not enough memory. Use fewer rows, for example with --from and --to.");
            return BadInput;
        }
        catch (Exception error) when (terminal.CatchesFaults)
        {
            terminal.Error(
                $"a fault in Kalmar itself ({error.GetBaseException().GetType().Name}: {error.GetBaseException().Message}). Please report it, with the files that caused it."
            );
            return Fault;
        }
    }

    private static int Dispatch(string[] arguments, Terminal terminal)
    {
        var root = new Command("kalmar", "Continuous-time Kalman filtering and grey-box identification.")
        {
            new HelpOption(),
            new VersionOption(),
        };
        foreach (Verb verb in Verbs())
            root.Add(verb);
        ParseResult parsed = root.Parse(
            arguments.Length > 0 ? arguments : ["--help"],
            new() { ResponseFileTokenReplacer = null, EnablePosixBundling = false }
        );
        Command chosen = parsed.CommandResult.Command;
        if (parsed.Action is not (null or ParseErrorAction))
        {
            using var text = new StringWriter();
            parsed.Invoke(
                new()
                {
                    Output = text,
                    Error = text,
                    EnableDefaultExceptionHandler = false,
                }
            );
            terminal.Print(
                $"{text.ToString().TrimEnd()}\n{(parsed.Action is HelpAction ? $"\nExample:\n  kalmar {(chosen as Verb)?.Example ?? "fit room.toml room.csv --out states.csv"}\n" : "")}"
            );
            return arguments.Length > 0 ? Done : BadInput;
        }

        // A misspelt option would otherwise be taken for a file's name.
        string[] known = [.. chosen.Subcommands.Select(command => command.Name), .. chosen.Options.Select(option => option.Name)];
        string? stray = chosen is not Verb
            ? arguments[0]
            : arguments
                .TakeWhile(word => word != "--")
                .Select(word => word.Split('=')[0])
                .FirstOrDefault(word => word is ['-', '-', ..] && !known.Contains(word));
        if (stray is not null)
        {
            string hint = UserText.NearestName(stray, known) is { } nearest ? $" Did you mean '{nearest}'?" : "";
            throw new BadInputException(
                $"unknown {(stray.StartsWith('-') ? "option" : "command")} '{stray}'.{hint} See kalmar {(chosen is Verb ? $"{chosen.Name} " : "")}--help."
            );
        }

        // The parser takes whatever follows an option for its value, even the next option.
        foreach (OptionResult given in parsed.CommandResult.Children.OfType<OptionResult>())
        {
            if (given.Tokens.FirstOrDefault(token => known.Contains(token.Value.Split('=')[0])) is { } next)
                throw new BadInputException(
                    $"{given.Option.Name} needs a value, but is followed by {next.Value}. See kalmar {chosen.Name} --help."
                );
        }

        var command = (Verb)chosen;
        return parsed.Errors is [var first, ..]
            ? throw new BadInputException($"{first.Message} For example: kalmar {command.Example}")
            : command.Run(new(parsed, command, terminal, arguments));
    }
}
