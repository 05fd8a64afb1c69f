using System.Text;

namespace Kalmar.Files;

/// <summary>Writes an exported filter's files.</summary>
public static class ExportFolder
{
    // No exported file is near this size, so a larger one is not read to see whether it is one.
    private const long LargestExport = 1 << 28;

    /// <summary>Writes the files into a folder, which is made if need be. Only the unedited files of an earlier export are replaced.</summary>
    /// <returns>The files' paths, in the order of <see cref="ExportedFilter.Files"/>.</returns>
    /// <exception cref="BadInputException">The folder cannot be used, or one of the files is someone's own work. In that case nothing is written.</exception>
    public static IReadOnlyList<string> Save(ExportedFilter filter, string folder)
    {
        ArgumentNullException.ThrowIfNull(filter);
        ArgumentNullException.ThrowIfNull(folder);
        string[] paths = [.. filter.Files.Select(file => Path.Join(folder, file.Name))];
        Prepare(folder, paths);
        foreach ((ExportedFile file, string path) in filter.Files.Zip(paths))
            OutputFile.Write(path, stream => stream.Write(Encoding.UTF8.GetBytes(file.Text)));
        return paths;
    }

    /// <summary>Makes the folder, after making sure that no file which is someone's own work would be lost.</summary>
    private static void Prepare(string folder, string[] paths)
    {
        try
        {
            foreach (string path in paths.Where(path => Path.Exists(path) && !IsReplaceable(new(path))))
                throw new BadInputException(
                    "export did not write this file, or it has been edited since, so nothing was written. Move it, or choose another folder.",
                    path
                );
            Directory.CreateDirectory(folder);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new BadInputException($"the folder cannot be used: {error.Message}", folder);
        }
    }

    // A pipe or a device has no length, and reading it could wait for ever.
    private static bool IsReplaceable(FileInfo file) =>
        file is { Exists: true, LinkTarget: null, Length: > 0 and < LargestExport }
        && ExportedFile.IsUnedited(File.ReadAllText(file.FullName));
}
