using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Kalmar.Cli;

/// <summary>Tells whether the shell has made a file standard input, so that no result is written over it.</summary>
internal static class StandardInput
{
    private const int WindowsHandle = -10;

    public static bool ComesFrom(string path)
    {
        // Linux names the file, which tells it from a copy that has kept its times.
        if (
            File.Exists(path)
            && new FileInfo("/proc/self/fd/0").LinkTarget is { } name
            && Path.GetFileName(name) != Path.GetFileName(Target(path))
        )
            return false;
        using var input = new SafeFileHandle(OperatingSystem.IsWindows() ? GetStdHandle(WindowsHandle) : 0, ownsHandle: false);
        return Console.IsInputRedirected && AreSame(input, path);
    }

    /// <summary>A file's identity has no portable name, so it is known by its size and its times.</summary>
    public static bool AreSame(SafeFileHandle input, string path)
    {
        try
        {
            // Opening a named pipe would wait for its writer, so only what has a size is opened.
            if (
                !File.Exists(path)
                || new FileInfo(Target(path)).Length is var length && (length == 0 || length != RandomAccess.GetLength(input))
            )
                return false;
            using SafeFileHandle file = File.OpenHandle(path, share: FileShare.ReadWrite | FileShare.Delete);
            return File.GetLastWriteTimeUtc(input) == File.GetLastWriteTimeUtc(file)
                && File.GetCreationTimeUtc(input) == File.GetCreationTimeUtc(file);
        }
        catch (Exception error) when (error is IOException or NotSupportedException or UnauthorizedAccessException)
        {
            // A pipe has no size.
            return false;
        }
    }

    private static string Target(string path) => File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? path;

    [DllImport("kernel32.dll")]
    [DefaultDllImportSearchPaths(DllImportSearchPath.System32)]
    private static extern nint GetStdHandle(int which);
}
