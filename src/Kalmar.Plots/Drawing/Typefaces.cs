using ScottPlot;
using SkiaSharp;

namespace Kalmar.Plots;

/// <summary>Finds a font for a figure's text. Without one the drawing library would leave every label blank.</summary>
internal static class Typefaces
{
    private const int MostFamilies = 200;

    private static readonly string[] Preferred = ["DejaVu Sans", "Segoe UI", "Helvetica Neue", "Arial", "Noto Sans", "Liberation Sans"];
    private static readonly Lock Gate = new();

    // By family, the fonts that were found in a user's folders.
    private static readonly OwnFaces Own = [];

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

    /// <summary>The family that lacks the fewest of these characters. The user's own folders are searched if the machine's fonts lack some.</summary>
    /// <param name="text">All that will be written.</param>
    /// <param name="installed">The machine's families, if not those that the drawing library lists.</param>
    /// <param name="folders">The user's folders, if not the usual ones.</param>
    public static string For(string text, IEnumerable<string>? installed = null, IEnumerable<string>? folders = null)
    {
        string? best = Best(installed ?? SKFontManager.Default.FontFamilies, text);
        if (best is not null && Lacking(best, text) == 0)
            return best;
        Dictionary<string, string> own = UserFonts.In(folders ?? UserFonts.Folders());
        foreach ((string family, string file) in own.Where(font => !Own.ContainsKey(font.Key)))
        {
            if (SKTypeface.FromFile(file) is { } face)
                Own[family] = face;
        }

        // The plotting library draws the ticks, and asks for a font by name.
        if (!Fonts.FontResolvers.Contains(Own))
            Fonts.FontResolvers.Insert(0, Own);
        return Best(best is null ? own.Keys : own.Keys.Append(best), text)
            ?? throw new BadInputException(
                $"pictures need a font, and this machine has none. Install one (apt install fonts-dejavu-core, or dnf install dejavu-sans-fonts), or put a .ttf file in {UserFonts.Folders().FirstOrDefault("~/.fonts")}."
            );
    }

    /// <summary>A family that <see cref="For"/> gave.</summary>
    public static SKTypeface Open(string family) => Own.GetValueOrDefault(family) ?? SKTypeface.FromFamilyName(family);

    // A machine with no fonts still lists one family, which has no glyphs.
    private static string? Best(IEnumerable<string> families, string text) =>
        families
            .OrderBy(family => (uint)Array.IndexOf(Preferred, family))
            .ThenBy(family => family, StringComparer.Ordinal)
            .Take(MostFamilies)
            .Where(family => Lacking(family, "0123456789e") == 0)
            .MinBy(family => Lacking(family, text));

    private static int Lacking(string family, string text)
    {
        using var font = new SKFont(Open(family));
        return text.EnumerateRunes().Distinct().Count(rune => font.GetGlyph(rune.Value) == 0);
    }

    private sealed class OwnFaces : Dictionary<string, SKTypeface>, IFontResolver
    {
        public SKTypeface? CreateTypeface(string fontName, FontWeight weight, FontSlant slant, FontSpacing width) =>
            this.GetValueOrDefault(fontName);

        public SKTypeface? CreateTypeface(string fontName, bool bold, bool italic) => this.GetValueOrDefault(fontName);
    }
}
