using System.IO.Compression;
using System.Text;
using System.Xml;

namespace Kalmar.Files;

/// <summary>
/// The parts of an xlsx workbook that its sheets share. It is read here because the library rounds times to milliseconds, and does not
/// tell a formula with no result from an empty cell, or which year the dates count from.
/// </summary>
internal sealed class XlsxBook
{
    public const string Format = "Excel";

    private readonly ZipArchive archive;

    public XlsxBook(ZipArchive archive, ZipArchiveEntry workbook, string file)
    {
        (this.archive, File) = (archive, file);
        Dictionary<string, string> links = [];
        (string strings, string styles) = ("xl/sharedStrings.xml", "xl/styles.xml");
        foreach (XmlReader link in Elements(Find($"xl/_rels/{workbook.Name}.rels")).Where(element => element.LocalName == "Relationship"))
        {
            string target = link["Target"] is ['/', .. var rooted] ? rooted : $"xl/{link["Target"]}";
            (links[link["Id"] ?? ""], string kind) = (target, link["Type"]?.Split('/')[^1] ?? "");
            (strings, styles) = (kind == "sharedStrings" ? target : strings, kind == "styles" ? target : styles);
        }

        foreach (XmlReader element in Elements(workbook))
        {
            if (element.LocalName == "workbookPr" && element["date1904"] is "1" or "true")
                DaysBefore = SheetTimes.DaysTo1904;
            else if (element.LocalName == "calcPr")
                AwaitsCalculation = element["fullCalcOnLoad"] is "1" or "true";
            else if (element.LocalName == "sheet")
                Sheets.Add(
                    (element["name"] ?? "", element["state"] is "hidden" or "veryHidden", Find(links.GetValueOrDefault(Link(element), "")))
                );
        }

        foreach (XmlReader text in Elements(Find(strings)).Where(element => element.LocalName == "si"))
            Strings.Add(RichText(text));
        ReadStyles(Find(styles));
    }

    public string File { get; }

    public List<(string Name, bool IsHidden, ZipArchiveEntry? Part)> Sheets { get; } = [];

    public List<string> Strings { get; } = [];

    /// <summary>By style, what its number format shows of a time.</summary>
    public List<TimeShown> Styles { get; } = [];

    public int DaysBefore { get; }

    /// <summary>Whether the program that wrote it left its formulas for a spreadsheet to compute.</summary>
    public bool AwaitsCalculation { get; }

    /// <summary>The text in an element that may be in runs, without its phonetic guide. The reader is left at the element's end.</summary>
    public static string RichText(XmlReader reader)
    {
        var text = new StringBuilder();
        (int depth, bool isEmpty, bool isGuide, bool isText) = (reader.Depth, reader.IsEmptyElement, false, reader.LocalName is "v" or "f");
        while (!isEmpty && reader.Read() && reader.Depth > depth)
        {
            if (reader.NodeType is XmlNodeType.Element or XmlNodeType.EndElement)
            {
                bool opens = reader is { NodeType: XmlNodeType.Element, IsEmptyElement: false };
                (isGuide, isText) = (reader.LocalName == "rPh" ? opens : isGuide, reader.LocalName == "t" && opens);
            }
            else if (isText && !isGuide)
            {
                text.Append(reader.Value);
            }
        }

        return text.Replace("_x000D_", "").ToString();
    }

    /// <summary>A reader that stops at each element of a part, or at none if the part is missing.</summary>
    public IEnumerable<XmlReader> Elements(ZipArchiveEntry? part)
    {
        if (part is null)
            yield break;
        using var stream = new ZippedFile(part, File);
        using var reader = XmlReader.Create(stream, new() { IgnoreComments = true, CheckCharacters = false });
        while (reader.Read())
        {
            if (reader.NodeType == XmlNodeType.Element)
                yield return reader;
        }
    }

    // The attribute's namespace differs between the usual and the strict form of the format.
    private static string Link(XmlReader sheet)
    {
        string link = "";
        while (sheet.MoveToNextAttribute())
            link = sheet.LocalName == "id" ? sheet.Value : link;
        sheet.MoveToElement();
        return link;
    }

    private ZipArchiveEntry? Find(string name) =>
        archive.GetEntry(name)
        ?? archive.Entries.FirstOrDefault(entry => entry.FullName.Replace('\\', '/').Equals(name, StringComparison.OrdinalIgnoreCase));

    private void ReadStyles(ZipArchiveEntry? part)
    {
        Dictionary<int, string?> codes = [];
        string section = "";
        foreach (XmlReader element in Elements(part))
        {
            section = element.Depth == 1 ? element.LocalName : section;
            int number = element["numFmtId"] is { } text ? XmlConvert.ToInt32(text) : 0;
            if ((section, element.LocalName) is ("numFmts", "numFmt"))
                codes[number] = element["formatCode"];
            else if ((section, element.LocalName) is ("cellXfs", "xf"))
                Styles.Add(SheetTimes.Shown(number, codes.GetValueOrDefault(number)));
        }
    }
}
