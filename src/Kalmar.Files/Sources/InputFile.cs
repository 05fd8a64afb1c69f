namespace Kalmar.Files;

/// <summary>Opens a user's file, and turns each way that can fail into a message that names it.</summary>
internal static class InputFile
{
    public static TResult Read<TResult>(string path, Func<Stream, TResult> read)
    {
        CheckName(path);
        if (Directory.Exists(path))
            throw new BadInputException("this is a folder, not a file.", path);
        try
        {
            // A logger or a spreadsheet may still have the file open.
            using var stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 1 << 16);
            return read(stream);
        }
        catch (IOException error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new BadInputException($"the file does not exist.{Words.Suggest(Path.GetFileName(path), Neighbours(path))}", path);
        }
        catch (UnauthorizedAccessException)
        {
            throw new BadInputException("there is no permission to read the file.", path);
        }
        catch (Exception error) when (error is IOException or InvalidDataException)
        {
            throw new BadInputException($"the file cannot be read: {error.Message}", path);
        }
    }

    public static void CheckName(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (path.Length == 0 || path.Contains('\0', StringComparison.Ordinal))
            throw new BadInputException($"{Words.Quote(path)} is not a file name.");
    }

    private static string[] Neighbours(string path)
    {
        string? folder = Path.GetDirectoryName(Path.GetFullPath(path));
        return Directory.Exists(folder)
            ?
            [
                .. Directory
                    .EnumerateFiles(folder, "*", new EnumerationOptions())
                    .Take(2000)
                    .Select(file => Path.GetFileName(file))
                    .Order(StringComparer.Ordinal),
            ]
            : [];
    }
}
