using System.IO.Compression;
using System.Text;
using ExcelDataReader;

namespace Kalmar.Files;

/// <summary>One sheet of an Excel workbook.</summary>
internal sealed class WorkbookRows : TypedRows
{
    private readonly IExcelDataReader reader;

    public WorkbookRows(Stream stream, string file, bool isZipped)
        : base(file)
    {
        // The library needs the legacy code pages even for files that use none.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        if (isZipped)
            Guard(() => CheckArchive(stream));
        reader = Guard(() => ExcelReaderFactory.CreateReader(stream, new() { LeaveOpen = true }));
        Sheets = Guard(ListSheets);
    }

    public List<string> Sheets { get; }

    public override int Count => reader.FieldCount;

    public override string Format => "Excel";

    public void Open(int sheet) =>
        Line = Guard(() =>
        {
            reader.Reset();
            for (int skipped = 0; skipped < sheet; skipped++)
                reader.NextResult();
            return reader.FieldCount <= Limits.Columns
                ? 0
                : throw Error($"the sheet has more than {Words.Count(Limits.Columns, "column")}, which is the limit.");
        });

    public override bool MoveNext() => ++Line <= 1 << 21 ? Guard(reader.Read) : throw Error("the sheet has more rows than a workbook can.");

    protected override void Close() => reader.Dispose();

    protected override object? Value(int cell) =>
        reader.GetValue(cell) switch
        {
            // Excel stores a time of day as a date on its day zero, and every time as a rounded fraction of a day.
            DateTime { Year: < 1900 } clock => Rounded(clock).TimeOfDay,
            DateTime date => Rounded(date),
            var other => other,
        };

    private static DateTime Rounded(DateTime date) => new(Math.Min(DateTime.MaxValue.Ticks, (date.Ticks + 5000) / 10_000 * 10_000));

    private List<string> ListSheets()
    {
        List<string> names = [];
        do names.Add(reader.Name ?? "");
        while (reader.NextResult());
        return names;
    }

    private bool CheckArchive(Stream stream)
    {
        using (var archive = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true))
        {
            if (!archive.Entries.Any(entry => entry.FullName.StartsWith("xl", StringComparison.OrdinalIgnoreCase)))
                throw new BadInputException(
                    "this is a zip archive but not an Excel workbook. Unpack it, or save the table as xlsx or CSV.",
                    File
                );
            Expansion.Check(archive.Entries.Sum(entry => (double)entry.Length), stream.Length, File);
        }

        stream.Position = 0;
        return true;
    }
}
