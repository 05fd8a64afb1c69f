using System.Globalization;

namespace Kalmar;

/// <summary>Takes a model from the desk to the device.</summary>
public static class ExportExtensions
{
    /// <summary>The model's filter as C99, with its parameters' present values as constants.</summary>
    /// <exception cref="BadInputException">A device would have to look ahead or keep history, or the options do not suit the model.</exception>
    /// <exception cref="NoAnswerException">The steady filter that was asked for does not exist, or the step's matrices overflow.</exception>
    public static ExportedFilter Export(this Model model, ExportOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        return new Exporter(new(model.Typical(), options ?? new())).Export();
    }
}

/// <summary>A filter as C source.</summary>
public sealed class ExportedFilter
{
    internal ExportedFilter(IReadOnlyList<ExportedFile> files, int instanceBytes, IReadOnlyList<KalmarWarning> warnings) =>
        (Files, InstanceBytes, Warnings) = (files, instanceBytes, warnings);

    /// <summary>The header, the filter, the desktop program that replays a log, and a README.</summary>
    public IReadOnlyList<ExportedFile> Files { get; }

    /// <summary>The size of the struct that holds all of the filter's memory.</summary>
    public int InstanceBytes { get; }

    /// <summary>Where the exported filter asks for more care than the library's.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }
}

/// <summary>One file of an exported filter.</summary>
public sealed class ExportedFile
{
    private const string Signature = "Written by kalmar export, which replaces it only while it is unedited. Check: ";

    internal ExportedFile(string name, string body) =>
        (Name, Text) = (
            name,
            (name.EndsWith(".md", StringComparison.Ordinal) ? $"<!-- {Seal(body)} -->\n" : $"/* {Seal(body)} */\n") + body
        );

    /// <summary>Its name, without a folder.</summary>
    public string Name { get; }

    /// <summary>Its text.</summary>
    public string Text { get; }

    /// <summary>Whether a text is that of an exported file and has not been edited since, so that replacing it loses nothing.</summary>
    internal static bool IsUnedited(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return text.Replace("\r\n", "\n", StringComparison.Ordinal).Split('\n', 2) is [var first, var body]
            && (first == $"/* {Seal(body)} */" || first == $"<!-- {Seal(body)} -->");
    }

    // The 32-bit hash of Fowler, Noll and Vo (FNV-1a). It is to notice edits, not to withstand forgery.
    private static string Seal(string body) =>
        Signature
        + body.Aggregate(2166136261u, (hash, next) => unchecked((hash ^ next) * 16777619u)).ToString("x8", CultureInfo.InvariantCulture);
}
