using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;

namespace Kalmar.Files;

/// <summary>What a gzip file holds. The library takes a file that just stops for a whole one, so this watches how it ends.</summary>
internal sealed class GzipText : ForwardStream
{
    private static readonly SearchValues<byte> Padding = SearchValues.Create("\0\t\n\r \u001A"u8);

    private readonly Watched packed;
    private readonly GZipStream gzip;
    private readonly string file;
    private long expanded;
    private bool isAtEnd;

    public GzipText(Stream stream, string file)
    {
        (packed, this.file) = (new(stream), file);
        gzip = new(packed, CompressionMode.Decompress);
    }

    public override int Read(Span<byte> buffer)
    {
        int read;
        try
        {
            read = isAtEnd ? 0 : gzip.Read(buffer);
        }
        catch (InvalidDataException)
        {
            throw Damaged();
        }

        Expansion.Check(expanded += read, packed.Taken, file);
        if (read > 0 || buffer.IsEmpty || isAtEnd)
            return read;
        isAtEnd = packed.WasExhausted ? throw Damaged() : true;
        return packed.HasMoreAfter((uint)expanded)
            ? throw new BadInputException("this gzip file has more after its end, which would be lost. Unpack it first.", file)
            : 0;
    }

    protected override void Dispose(bool disposing)
    {
        gzip.Dispose();
        packed.Dispose();
        base.Dispose(disposing);
    }

    private BadInputException Damaged() => new("this gzip file is cut short or damaged.", file);

    /// <summary>The packed bytes, and then two line ends. The library stops at those if it has met the end, and otherwise asks for more.</summary>
    private sealed class Watched(Stream stream) : ForwardStream
    {
        private readonly long first = stream.Position;
        private long lastBlock;
        private bool isPadded;

        public long Taken { get; private set; }

        public bool WasExhausted { get; private set; }

        public override int Read(Span<byte> buffer)
        {
            if (!isPadded && stream.Read(buffer) is > 0 and var read)
            {
                (lastBlock, Taken) = (Taken, Taken + read);
                return read;
            }

            (WasExhausted, isPadded) = (isPadded, true);
            return WasExhausted ? 0
                : Math.Min(buffer.Length, 2) is var count && "\n\n"u8[..count].TryCopyTo(buffer) ? count
                : 0;
        }

        /// <summary>Whether more than padding follows the length with which a gzip file of one part ends.</summary>
        public bool HasMoreAfter(uint length)
        {
            Span<byte> trailer = stackalloc byte[sizeof(uint)];
            BinaryPrimitives.WriteUInt32LittleEndian(trailer, length);
            var tail = new byte[1 << 17];
            stream.Position = first + Math.Max(0, lastBlock - trailer.Length);
            ReadOnlySpan<byte> rest = tail.AsSpan(0, stream.ReadAtLeast(tail, tail.Length, throwOnEndOfStream: false));
            return rest.LastIndexOf(trailer) is >= 0 and var end && rest[(end + trailer.Length)..].ContainsAnyExcept(Padding);
        }
    }
}
