using System.Globalization;
using System.Text;
using ExcelDataReader;

namespace Kalmar.Files;

/// <summary>A workbook in Excel's old binary format.</summary>
internal sealed class XlsBook : IDisposable
{
    private readonly IExcelDataReader reader;
    private readonly string file;

    public XlsBook(Stream stream, string file)
    {
        // The library needs the legacy code pages even for files that use none.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        (reader, this.file) = (ExcelReaderFactory.CreateReader(stream, new() { LeaveOpen = true }), file);
        do Sheets.Add((reader.Name ?? "", reader.VisibleState is "hidden" or "veryhidden"));
        while (reader.NextResult());
    }

    public List<(string Name, bool IsHidden)> Sheets { get; } = [];

    /// <summary>A sheet's rows. Only one sheet can be read at a time.</summary>
    public RowSource Open(int sheet)
    {
        reader.Reset();
        for (int skipped = 0; skipped < sheet; skipped++)
            reader.NextResult();
        return new Rows(reader, file);
    }

    public void Dispose() => reader.Dispose();

    private sealed class Rows(IExcelDataReader reader, string file) : RowSource(file)
    {
        private static readonly DateTime Start1904 = new(1904, 1, 1);
        private static readonly DateTime FirstDate = new(1927, 1, 1);
        private int line;

        public override string Format => XlsxBook.Format;

        public override Row? Next() =>
            Guard(Format, File, () =>
                reader.Read() ? new CellRow(File, [.. Enumerable.Range(0, reader.FieldCount).Select(Spell)]) { Line = ++line } : null
            );

        private string? Spell(int cell)
        {
            TimeShown shown = SheetTimes.Shown(reader.GetNumberFormatIndex(cell), reader.GetNumberFormatString(cell));
            return reader.GetValue(cell) switch
            {
                // The library has already made a date of a clock time, on the first day of whichever system the workbook uses.
                DateTime clock when shown == TimeShown.Clock && clock >= Start1904 && clock < FirstDate => SheetTimes.Spell(
                    (clock - Start1904).TotalDays,
                    shown,
                    0
                ),
                DateTime date => SheetTimes.Spell(date.ToOADate() is var days && days is >= 1 and < 61 ? days - 1 : days, shown, 0),
                TimeSpan duration => SheetTimes.Spell(duration.TotalDays, TimeShown.Duration, 0),
                double number => SheetTimes.Spell(number, shown, 0),
                int number => SheetTimes.Spell(number, shown, 0),
                var other => Convert.ToString(other, CultureInfo.InvariantCulture),
            };
        }
    }
}
