using System.Buffers.Binary;
using System.IO.Compression;

namespace Kalmar.Files;

/// <summary>A gzip stream that refuses to expand without end, and notices when it has been cut short.</summary>
internal sealed class Expansion(Stream packed, string file) : GZipStream(packed, CompressionMode.Decompress, leaveOpen: true)
{
    // Real logs shrink 5 to 50 times; deflate's own ceiling is about 1000.
    private const int LargestRatio = 200;
    private const int AlwaysAllowed = 16 << 20;

    private long expanded;

    public static void Check(double expanded, long packed, string file)
    {
        if (expanded > AlwaysAllowed && expanded > (double)LargestRatio * packed)
            throw new BadInputException(
                $"this compressed file expands more than {LargestRatio} times, which is the limit. If it is a real log, unpack it first.",
                file
            );
    }

    public override int Read(byte[] buffer, int offset, int count)
    {
        int read = base.Read(buffer, offset, count);
        Check(expanded += read, BaseStream.Position, file);
        if (read == 0 && count > 0 && expanded < uint.MaxValue)
        {
            // The library takes a stream that just stops for a whole one. A whole one ends with its last part's length.
            Span<byte> trailer = stackalloc byte[4];
            BaseStream.Seek(-Math.Min(trailer.Length, BaseStream.Length), SeekOrigin.End);
            if (
                BaseStream.ReadAtLeast(trailer, trailer.Length, throwOnEndOfStream: false) < trailer.Length
                || BinaryPrimitives.ReadUInt32LittleEndian(trailer) > expanded
            )
                throw new BadInputException("this gzip file is cut short or damaged.", file);
        }

        return read;
    }
}
