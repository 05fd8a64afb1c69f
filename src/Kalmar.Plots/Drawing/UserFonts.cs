using System.Runtime.InteropServices;
using SkiaSharp;

namespace Kalmar.Plots;

/// <summary>The fonts in a user's own folders, where anyone may put one. On Linux the drawing library looks only in /usr/share/fonts.</summary>
internal static class UserFonts
{
    // Deep enough for any usual layout, and an end to a link that leads round in a circle.
    private const int DeepestFolder = 4;
    private const int MostFiles = 2000;

    /// <summary>The folders on this kind of machine.</summary>
    public static string[] Folders() =>
        Folders(
            OperatingSystem.IsWindows() ? OSPlatform.Windows
                : OperatingSystem.IsMacOS() ? OSPlatform.OSX
                : OSPlatform.Linux,
            Environment.GetEnvironmentVariable
        );

    /// <summary>The folders on a kind of machine with these environment variables.</summary>
    public static string[] Folders(OSPlatform platform, Func<string, string?> variable)
    {
        string? Under(string name, string folder) => variable(name) is { } root && Path.IsPathRooted(root) ? Path.Join(root, folder) : null;
        string?[] folders =
            platform == OSPlatform.Windows ? [Under("LOCALAPPDATA", "Microsoft/Windows/Fonts")]
            : platform == OSPlatform.OSX ? [Under("HOME", "Library/Fonts")]
            : [Under("XDG_DATA_HOME", "fonts") ?? Under("HOME", ".local/share/fonts"), Under("HOME", ".fonts")];
        return [.. folders.OfType<string>()];
    }

    /// <summary>Each family in these folders, with the file of its plainest face. A file that is no font is passed over.</summary>
    public static Dictionary<string, string> In(IEnumerable<string> folders)
    {
        var search = new EnumerationOptions { RecurseSubdirectories = true, MaxRecursionDepth = DeepestFolder };
        List<(string Family, string File, int Ornament)> faces = [];
        foreach (
            string file in folders
                .Where(Directory.Exists)
                .SelectMany(folder => Directory.EnumerateFiles(folder, "*", search).Order(StringComparer.Ordinal))
                .Where(file => Path.GetExtension(file).ToLowerInvariant() is ".ttf" or ".otf" or ".ttc")
                .Take(MostFiles)
        )
        {
            using SKTypeface? face = SKTypeface.FromFile(file);
            if (face is { FamilyName.Length: > 0 })
                faces.Add((face.FamilyName, file, Ornament(face)));
        }

        return faces.OrderBy(face => face.Ornament).DistinctBy(face => face.Family).ToDictionary(face => face.Family, face => face.File);
    }

    /// <summary>How far a face is from upright, regular and of normal width.</summary>
    private static int Ornament(SKTypeface face) =>
        (face.IsItalic ? 1000 : 0)
        + Math.Abs(face.FontWeight - (int)SKFontStyleWeight.Normal)
        + Math.Abs(face.FontWidth - (int)SKFontStyleWidth.Normal);
}
