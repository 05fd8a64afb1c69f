using System.IO.Compression;

namespace Kalmar.Files;

/// <summary>One of the tables in a file.</summary>
/// <param name="Name">A sheet's name, or a file's in a zip; null if the file is one table.</param>
/// <param name="Open">Begins to read it.</param>
internal sealed record StoredTable(string? Name, Func<RowSource> Open)
{
    public bool IsHidden { get; init; }

    /// <summary>How many bytes it takes unpacked, if that is known.</summary>
    public long Size { get; init; }
}

/// <summary>Tells from a file's first bytes what kind it is, and lists the tables in it.</summary>
internal sealed class TableFile : IDisposable
{
    private readonly List<IDisposable> opened = [];
    private readonly string file;
    private readonly Func<Stream, string, RowSource> openText;
    private Stream? packed;

    /// <param name="stream">The file. Only text can come from a stream that cannot seek.</param>
    /// <param name="file">Its name in messages.</param>
    /// <param name="openText">Begins to read text, given how it was stored.</param>
    public TableFile(Stream stream, string file, Func<Stream, string, RowSource> openText)
    {
        (this.file, this.openText) = (file, openText);
        Tables = List(stream, isNested: false);
    }

    public StoredTable[] Tables { get; }

    /// <summary>Begins to read text as JSON lines or as delimited rows, whichever it is.</summary>
    public static RowSource OpenText(
        Stream stream,
        string file,
        string format,
        DataLayout layout,
        IReadOnlyList<string> wanted,
        bool readsAhead
    )
    {
        var lines = new TextLines(stream, file, layout);
        return lines.BeginsWithObject()
            ? new JsonRows(lines, file, format == "text" ? "JSON lines" : format, wanted, readsAhead)
            : new TextRows(lines, file, layout.Separator, format);
    }

    /// <summary>Damage to a compressed file shows first as nonsense in a row, and only at its end as what it is. This refuses it as that.</summary>
    public void CheckWhole() => packed?.CopyTo(Stream.Null);

    public void Dispose() => opened.ForEach(part => part.Dispose());

    private static bool IsBinary(ReadOnlySpan<byte> magic) =>
        magic
            is [(byte)'P', (byte)'K', 3, 4]
                or [0xD0, 0xCF, 0x11, 0xE0]
                or [0x1F, 0x8B, ..]
                or [(byte)'P', (byte)'A', (byte)'R', (byte)'1' or (byte)'E'];

    private TPart Keep<TPart>(TPart part)
        where TPart : IDisposable
    {
        opened.Add(part);
        return part;
    }

    private StoredTable[] List(Stream stream, bool isNested)
    {
        var magic = new byte[4];
        if (stream.CanSeek)
            stream.Seek(-stream.ReadAtLeast(magic, magic.Length, throwOnEndOfStream: false), SeekOrigin.Current);
        return !IsBinary(magic) ? [new(null, () => openText(stream, "text"))]
            : magic[0] == 0x1F ? [new(null, () => openText(packed = Keep(new GzipText(stream, file)), "gzip"))]
            : magic[1] == 'A' ? [new(null, () => new ParquetRows(stream, file))]
            : magic[1] == 'K' ? RowSource.Guard("zip or Excel", file, () => Zip(stream, isNested))
            : RowSource.Guard(XlsxBook.Format, file, () => Xls(stream));
    }

    private StoredTable[] Xls(Stream stream)
    {
        XlsBook book = Keep(new XlsBook(stream, file));
        return
        [
            .. book.Sheets.Select(
                (sheet, index) =>
                    new StoredTable(sheet.Name, () => RowSource.Guard(XlsxBook.Format, file, () => book.Open(index)))
                    {
                        IsHidden = sheet.IsHidden,
                    }
            ),
        ];
    }

    private StoredTable[] Zip(Stream stream, bool isNested)
    {
        ZipArchive archive = Keep(new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true));
        Expansion.Check(archive.Entries.Sum(entry => (double)entry.Length), stream.Length, file);
        ZipArchiveEntry? Find(string name) =>
            archive.Entries.FirstOrDefault(entry => entry.FullName.Replace('\\', '/').Equals(name, StringComparison.OrdinalIgnoreCase));
        if (Find("xl/workbook.xml") is { } workbook)
        {
            var book = new XlsxBook(archive, workbook, file);
            return
            [
                .. book.Sheets.Select(sheet => new StoredTable(sheet.Name, () => new XlsxRows(book, sheet.Part))
                {
                    IsHidden = sheet.IsHidden,
                    Size = sheet.IsHidden ? 0 : sheet.Part?.Length ?? 0,
                }),
            ];
        }

        if (isNested || (Find("xl/workbook.bin") ?? Find("mimetype")) is not null)
            throw new BadInputException(
                isNested
                    ? "a zip inside a zip is not read. Unpack it first."
                    : "this kind of workbook is not read. Save the table as xlsx or CSV.",
                file
            );

        // A Mac adds a file of its own for each that it packs.
        return
        [
            .. archive
                .Entries.Where(entry => entry.Length > 0 && !entry.Name.StartsWith('.'))
                .Select(entry => new StoredTable(entry.FullName, () => Member(entry, stream.Length)) { Size = entry.Length }),
        ];
    }

    private RowSource Member(ZipArchiveEntry entry, long archiveLength)
    {
        var magic = new byte[4];
        using (var start = new ZippedFile(entry, file))
            start.ReadAtLeast(magic, magic.Length, throwOnEndOfStream: false);
        packed = Keep(new ZippedFile(entry, file));
        if (!IsBinary(magic))
            return openText(packed, "zip");

        // A packed file gains little from being packed again. If it has, the two limits on expansion would multiply.
        if (entry.Length > Math.Min(int.MaxValue / 2, Math.Max(1 << 20, 10 * archiveLength)))
            throw new BadInputException($"{Words.Quote(entry.FullName)} is packed twice and too large for that. Unpack it first.", file);
        var whole = new MemoryStream();
        packed.CopyTo(whole);
        whole.Position = 0;
        return List(whole, isNested: true).Where(table => !table.IsHidden).ToArray() is [var only]
            ? only.Open()
            : throw new BadInputException($"{Words.Quote(entry.FullName)} has several sheets. Unpack it first.", file);
    }
}
