using SkiaSharp;

namespace Kalmar.Plots;

/// <summary>Finds a font for a figure's text. Without one the drawing library would leave every label blank.</summary>
internal static class Typefaces
{
    private static readonly string[] Preferred = ["DejaVu Sans", "Segoe UI", "Helvetica Neue", "Arial", "Noto Sans", "Liberation Sans"];
    private static readonly Lock Gate = new();

    /// <summary>Draws one figure at a time, since the library shares its fonts, and explains a machine that cannot draw.</summary>
    public static TResult Guard<TResult>(Func<TResult> draw)
    {
        try
        {
            lock (Gate)
                return draw();
        }
        catch (Exception error) when (error.GetBaseException() is DllNotFoundException)
        {
            throw new BadInputException(
                "pictures cannot be drawn on this kind of machine: the drawing library runs on Windows, macOS and Linux, on x64 and Arm64."
            );
        }
    }

    /// <summary>The installed family that lacks the fewest of these characters.</summary>
    public static string For(string text, IEnumerable<string>? installed = null) =>
        (installed ?? SKFontManager.Default.FontFamilies)
            .OrderBy(family => (uint)Array.IndexOf(Preferred, family))
            .ThenBy(family => family, StringComparer.Ordinal)
            .Take(200)
            .Where(family => Lacking(family, "0123456789e") == 0)
            .MinBy(family => Lacking(family, text))
        ?? throw new BadInputException(
            "pictures need a font, and this machine has none. Install one: apt install fonts-dejavu-core, or dnf install dejavu-sans-fonts."
        );

    // A machine with no fonts still lists one family, which has no glyphs.
    private static int Lacking(string family, string text)
    {
        using var font = new SKFont(SKTypeface.FromFamilyName(family));
        return text.EnumerateRunes().Distinct().Count(rune => font.GetGlyph(rune.Value) == 0);
    }
}
