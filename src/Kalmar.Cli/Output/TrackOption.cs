using System.CommandLine;
using Kalmar.Plots;

namespace Kalmar.Cli;

/// <summary>The option <c>--track X,Y</c>.</summary>
internal sealed class TrackOption : Option<string>
{
    public const string Kind = "track";

    public TrackOption()
        : base("--track") => (HelpName, Description) = ("X,Y", "Draw one state or quantity against another, with 95% ellipses.");

    /// <summary>The two names, or null if no track is asked for. They are checked before the work, so that none is lost to a slip.</summary>
    /// <param name="text">The option's value.</param>
    /// <param name="model">The model.</param>
    /// <param name="draws">Whether the run writes a picture or a report.</param>
    /// <param name="kind">The value of <c>--figure</c>.</param>
    public static (string X, string Y)? Names(string? text, Model model, bool draws, string? kind)
    {
        if (text is null && kind != Kind)
            return null;
        string[] known = [.. model.States, .. model.Quantities];
        if (text?.Split(',', StringSplitOptions.TrimEntries) is not [var x, var y] || x == y || !known.Contains(x) || !known.Contains(y))
            throw new BadInputException(
                $"a track needs --track X,Y with two of the model's states or quantities{(text is null ? "" : $", not '{text}'")}. It has {(known.Length == 0 ? "none" : string.Join(", ", known))}."
            );
        return draws ? (x, y) : throw new BadInputException("--track is drawn by --plot FILE or --report FILE. Add one of them.");
    }

    public static Picture[] Pictures((string X, string Y)? names, Func<string, string, Figure> draw) =>
        names is var (x, y) ? [new(Kind, () => draw(x, y))] : [];
}
