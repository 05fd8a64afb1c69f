namespace Kalmar.Files;

/// <summary>Writes a file whole or not at all: into a temporary file beside it, which then takes its name.</summary>
public static class OutputFile
{
    /// <summary>Writes a file. If anything fails or is cancelled, an earlier file of that name stays as it was.</summary>
    /// <exception cref="BadInputException">The folder is missing, the disk is full, or there is no permission.</exception>
    public static void Write(string path, Action<Stream> write)
    {
        ArgumentNullException.ThrowIfNull(write);
        Check(path);
        string target = Resolve(path),
            temporary = Path.Join(Path.GetDirectoryName(target), $".kalmar-{Guid.NewGuid():N}.tmp");
        try
        {
            // A device or a named pipe must be written to, not replaced.
            using (FileStream? special = OpenIfSpecial(path, target))
            {
                if (special is not null)
                {
                    write(special);
                    return;
                }
            }

            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16))
            {
                write(stream);

                // A model or a saved state must outlive a power cut. A huge table can be made again, and waiting for it is slow.
                stream.Flush(flushToDisk: stream.Length < 1 << 24);
            }

            if (!OperatingSystem.IsWindows() && File.Exists(target))
                File.SetUnixFileMode(temporary, File.GetUnixFileMode(target));
            File.Move(temporary, target, overwrite: true);
        }
        catch (Exception error)
            when (error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" })
        {
            string cause =
                error is UnauthorizedAccessException ? "there is no permission."
                : error is IOException ? error.Message.Replace(temporary, path, StringComparison.Ordinal)
                : "it is larger than the system allows.";
            throw new BadInputException($"the file cannot be written: {cause}", path);
        }
        finally
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
    }

    /// <summary>Refuses a path that cannot be written or that is one of the inputs, before any long work is done for it.</summary>
    /// <exception cref="BadInputException">It is a folder, its folder is missing, or it is one of the inputs.</exception>
    public static void Check(string path, params IEnumerable<string> inputs)
    {
        InputFile.CheckName(path);
        string target = Resolve(path);
        if (Directory.Exists(target) || Path.EndsInDirectorySeparator(path))
            throw new BadInputException("this is a folder; give a file's name.", path);
        if (!Directory.Exists(Path.GetDirectoryName(target)))
            throw new BadInputException("the file cannot be written: its folder does not exist.", path);
        StringComparison comparison = OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase;
        if (inputs.Any(input => input.Length > 0 && Resolve(input).Equals(target, comparison)))
            throw new BadInputException(
                "this run already reads or writes that file, so writing it would lose it. Choose another name.",
                path
            );
    }

    /// <summary>Whether it may be a device or a named pipe, from which nothing that was written can be taken back.</summary>
    internal static bool MayBeSpecial(string path) =>
        Resolve(path) is var target && (IsDevice(path, target) || new FileInfo(target) is { Exists: true, Length: 0 });

    /// <summary>The full path, with every symbolic link in it followed.</summary>
    internal static string Resolve(string path, int depth = 0)
    {
        string full = Path.GetFullPath(path);
        if (Path.GetDirectoryName(full) is not { } folder || depth > 40)
            return full;
        var file = new FileInfo(Path.Join(Resolve(folder, depth), Path.GetFileName(full)));
        try
        {
            return file.LinkTarget is { } link ? Resolve(Path.Combine(file.DirectoryName!, link), depth + 1) : file.FullName;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return file.FullName;
        }
    }

    private static bool IsDevice(string path, string target) =>
        ((string[])[Path.GetFullPath(path), target]).Any(name =>
            name.StartsWith("/dev/", StringComparison.Ordinal) && !name.StartsWith("/dev/shm/", StringComparison.Ordinal)
        );

    private static FileStream? OpenIfSpecial(string path, string target)
    {
        if (!MayBeSpecial(path))
            return null;
        var stream = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        if (IsDevice(path, target) || !stream.CanSeek)
            return stream;
        stream.Dispose();
        return null;
    }
}
