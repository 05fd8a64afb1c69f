using System.Diagnostics;

namespace Kalmar.Tests;

/// <summary>The C compilers on this machine, and programs run in a scratch folder.</summary>
internal static class Compilers
{
    public const string Strict = "-std=c99 -Wall -Wextra -Wconversion -Wdouble-promotion -Wshadow -Wvla -pedantic -Werror";

    /// <summary>Why a test that needs these programs cannot run, or null.</summary>
    public static string Missing(string programs) =>
        programs.Split(' ').FirstOrDefault(program => !IsInstalled(program)) is { } missing ? $"{missing} is not installed." : null;

    public static Ran Execute(this Scratch scratch, string command, string input = "")
    {
        string[] words = command.Split(' ');
        var start = new ProcessStartInfo(words[0] is ['@', .. var own] ? scratch[own] : words[0], words[1..])
        {
            WorkingDirectory = scratch[""],
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        using Process process = Process.Start(start);
        (Task<string> output, Task<string> errors) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        if (!process.WaitForExit(TimeSpan.FromMinutes(2)))
            process.Kill();
        process.WaitForExit();
        return new(process.ExitCode, output.Result, errors.Result);
    }

    public static ExportedFilter Export(this Scratch scratch, Model model, ExportOptions options)
    {
        ExportedFilter exported = model.Export(options);
        foreach (ExportedFile file in exported.Files)
            scratch.Write(file.Name, file.Text);
        return exported;
    }

    /// <summary>Runs some statements as the main function of a program that has the exported filter, and gives what they print.</summary>
    public static string RunMain(this Scratch scratch, string statements, string flags = "-O0")
    {
        scratch.Write(
            "main.c",
            $$"""
            #include "filter.h"
            #include <math.h>
            #include <stdio.h>
            #include <string.h>
            #define CHECK(holds) if (!(holds)) return fprintf(stderr, "failed: %s", #holds), 1
            int main(void)
            {
            {{statements}}
            return 0;
            }

            """
        );
        scratch.Execute($"cc -std=c99 {flags} filter.c main.c -lm -o main").Succeeded();
        return scratch.Execute("@main").Succeeded().Output;
    }

    private static bool IsInstalled(string program) =>
        (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator).Any(folder => File.Exists(Path.Join(folder, program)));
}

internal sealed class CompiledFactAttribute : FactAttribute
{
    public CompiledFactAttribute(string programs = "cc") => (Programs, Skip) = (programs, Compilers.Missing(programs));

    public string Programs { get; }
}

internal sealed class CompiledTheoryAttribute : TheoryAttribute
{
    public CompiledTheoryAttribute() => Skip = Compilers.Missing("cc");
}
