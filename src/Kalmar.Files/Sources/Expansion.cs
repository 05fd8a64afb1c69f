namespace Kalmar.Files;

/// <summary>Refuses a compressed file that would expand without end.</summary>
internal static class Expansion
{
    // Real logs shrink 5 to 50 times; deflate's own ceiling is about 1000.
    private const int LargestRatio = 200;
    private const int AlwaysAllowed = 16 << 20;

    public static void Check(double expanded, long packed, string file)
    {
        if (expanded > AlwaysAllowed && expanded > (double)LargestRatio * packed)
            throw new BadInputException(
                $"this compressed file expands more than {LargestRatio} times, which is the limit. If it is a real log, unpack it first.",
                file
            );
    }
}
