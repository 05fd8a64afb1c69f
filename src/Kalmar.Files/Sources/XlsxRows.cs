using System.IO.Compression;
using System.Xml;

namespace Kalmar.Files;

/// <summary>One sheet of an xlsx workbook. A cell that has a style but no value is no cell.</summary>
internal sealed class XlsxRows : RowSource
{
    private const int MostRows = 1 << 21;
    private const string Uncomputed =
        "has a formula that was never computed, so the file holds no value for it. Open the workbook in a spreadsheet and save it.";

    private readonly XlsxBook book;
    private readonly IEnumerator<CellRow> rows;
    private readonly Func<bool> moveNext;
    private readonly Lazy<bool> areZerosPlaceholders;

    public XlsxRows(XlsxBook book, ZipArchiveEntry? sheet)
        : base(book.File)
    {
        (this.book, rows) = (book, Rows(sheet).GetEnumerator());
        moveNext = rows.MoveNext;

        // Some writers store 0 for each formula, and ask the spreadsheet to compute them all when it opens the file.
        areZerosPlaceholders = new(() =>
            book.AwaitsCalculation
            && book.Elements(sheet)
                .Where(element => element.LocalName == "c")
                .Select(Read)
                .All(cell => !cell.IsFormula || cell.Value is "" or "0")
        );
    }

    public override string Format => XlsxBook.Format;

    public override Row? Next() => Guard(Format, File, moveNext) ? rows.Current : null;

    protected override void Close() => rows.Dispose();

    /// <summary>Reads a cell's element to its end.</summary>
    private static (string Value, bool IsFormula) Read(XmlReader cell)
    {
        (string value, bool isFormula, int depth, bool isEmpty) = ("", false, cell.Depth, cell.IsEmptyElement);
        while (!isEmpty && cell.Read() && cell.Depth > depth)
        {
            isFormula |= cell.LocalName == "f";
            if (cell is { NodeType: XmlNodeType.Element, LocalName: "v" or "is" })
                value = XlsxBook.RichText(cell);
        }

        return (value, isFormula);
    }

    /// <summary>The 0-based column of a reference such as "AB12".</summary>
    private static int Column(string reference) =>
        reference.TakeWhile(char.IsAsciiLetterUpper).Take(4).Aggregate(0, (column, letter) => 26 * column + letter - 'A' + 1) - 1;

    private IEnumerable<CellRow> Rows(ZipArchiveEntry? sheet)
    {
        int line = 0;
        foreach (XmlReader element in book.Elements(sheet).Where(element => element.LocalName == "row"))
        {
            int number = element["r"] is { } text ? XmlConvert.ToInt32(text) : line + 1;
            if (number > MostRows)
                throw new BadInputException("the sheet has more rows than a workbook can.", File);
            while (++line < number)
                yield return new(File, []) { Line = line };
            yield return Cells(element, line);
        }
    }

    private CellRow Cells(XmlReader row, int line)
    {
        List<string?> cells = [];
        Dictionary<int, string>? faults = null;
        (int depth, bool isEmpty, int column) = (row.Depth, row.IsEmptyElement, -1);
        while (!isEmpty && row.Read() && row.Depth > depth)
        {
            if (row is not { NodeType: XmlNodeType.Element, LocalName: "c" })
                continue;
            (column, string? type, string? style) = (row["r"] is { } reference ? Column(reference) : column + 1, row["t"], row["s"]);
            (string value, bool isFormula) = Read(row);
            bool isUncomputed = isFormula && (value is "" ? type != "str" : value is "0" && areZerosPlaceholders.Value);
            if (value is "" && !isUncomputed)
                continue;
            if (column >= Limits.Columns)
                throw new CellRow(File, []) { Line = line }.TooWide();
            while (cells.Count <= column)
                cells.Add(null);
            if (isUncomputed)
                (faults ??= [])[column] = Uncomputed;
            else
                cells[column] = Spell(value, type, style);
        }

        return new(File, cells) { Line = line, Faults = faults };
    }

    private string Spell(string value, string? type, string? style) =>
        type switch
        {
            "s" => book.Strings[XmlConvert.ToInt32(value)],
            "b" => value is "1" or "true" ? "True" : "False",
            "e" => "",
            null or "n" when NumberText.TryRead(value, '.', out double number) => SheetTimes.Spell(
                number,
                style is null ? default : book.Styles.ElementAtOrDefault(XmlConvert.ToInt32(style)),
                book.DaysBefore
            ),
            _ => value,
        };
}
