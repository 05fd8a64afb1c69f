namespace Kalmar.Cli;

/// <summary>Standard output that reports a closed pipe. The console's own stream ignores that, and a filter would then run for ever.</summary>
internal static class StandardOutput
{
    private const int BrokenPipe = 32;

    public static Stream Open()
    {
        if (OperatingSystem.IsWindows() || !Console.IsOutputRedirected)
            return Console.OpenStandardOutput();

        // A stream over a regular file would keep its own position, and overwrite what the shell or standard error appends.
        var stream = new FileStream(new(1, ownsHandle: false), FileAccess.Write, bufferSize: 0);
        return stream.CanSeek ? Console.OpenStandardOutput() : stream;
    }

    public static bool IsClosedPipe(IOException error) => error.HResult == BrokenPipe;
}
