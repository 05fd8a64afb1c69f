using System.IO.Compression;

namespace Kalmar.Files;

/// <summary>One file of a zip archive, held to its checksum, which the library does not look at.</summary>
internal sealed class ZippedFile(ZipArchiveEntry entry, string file) : ForwardStream
{
    // CRC-32 with the reflected polynomial of the zip format, a byte at a time.
    private static readonly uint[] Remainders =
    [
        .. Enumerable
            .Range(0, 256)
            .Select(value => Enumerable.Range(0, 8).Aggregate((uint)value, (sum, _) => (sum >> 1) ^ ((sum & 1) * 0xEDB88320))),
    ];

    private readonly Stream stream = entry.IsEncrypted
        ? throw new BadInputException("this zip file is locked by a password. Unpack it first.", file)
        : RowSource.Guard("zip", file, entry.Open);
    private uint checksum = uint.MaxValue;

    public override int Read(Span<byte> buffer)
    {
        int read;
        try
        {
            read = stream.Read(buffer);
        }
        catch (InvalidDataException)
        {
            throw Damaged();
        }

        uint sum = checksum;
        foreach (byte next in buffer[..read])
            sum = Remainders[(byte)(sum ^ next)] ^ (sum >> 8);
        checksum = sum;
        return read == 0 && !buffer.IsEmpty && ~checksum != entry.Crc32 ? throw Damaged() : read;
    }

    protected override void Dispose(bool disposing)
    {
        stream.Dispose();
        base.Dispose(disposing);
    }

    private BadInputException Damaged() =>
        new($"this zip file is damaged: {Words.Quote(entry.FullName)} does not match its checksum.", file);
}
