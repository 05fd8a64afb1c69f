using System.IO.Compression;
using System.Text;

namespace Kalmar.Tests;

/// <summary>Makes gzip files, zip files and workbooks.</summary>
internal static class Packed
{
    // The number formats of the styles from 1 on: built-in ones by number, and others by code.
    private static readonly string[] Formats =
    [
        "14",
        "22",
        "21",
        "46",
        "31",
        "hh:mm:ss.000",
        "yyyy\"年\"m\"月\"d\"日\" h\"时\"mm\"分\"",
        "0.0 \"days\"",
    ];

    public static byte[] Gzip(string text) => Gzip(Encoding.UTF8.GetBytes(text));

    public static byte[] Gzip(byte[] bytes)
    {
        using var packed = new MemoryStream();
        using (var stream = new GZipStream(packed, CompressionLevel.Optimal))
            stream.Write(bytes);
        return packed.ToArray();
    }

    public static byte[] Zip(params (string Name, string Text)[] files)
    {
        using var bytes = new MemoryStream();
        using (var archive = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            foreach ((string name, string text) in files)
            {
                using Stream entry = archive.CreateEntry(name).Open();
                entry.Write(Encoding.UTF8.GetBytes(text));
            }
        }

        return bytes.ToArray();
    }

    /// <summary>A sheet's XML. Rows end in a semicolon and cells in a comma. A cell is a word, a number, NUMBER@FORMAT, or its own XML.</summary>
    public static string Sheet(string rows) =>
        string.Concat(rows.Split(';').Select(row => $"<row>{string.Concat(row.Split(',').Select(Cell))}</row>"));

    /// <summary>A workbook of these sheets. One whose name begins with a dot is hidden.</summary>
    public static byte[] Workbook(string settings, params (string Name, string Xml)[] sheets)
    {
        const string Main = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main'",
            Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        string Each(Func<int, string, string> xml) => string.Concat(sheets.Select((sheet, index) => xml(index, sheet.Name)));
        string listed = Each((index, name) => $"<sheet name='{name}' state='{(name[0] == '.' ? "hidden" : "visible")}' r:id='s{index}'/>"),
            links = Each((index, _) => $"<Relationship Id='s{index}' Type='{Links}/worksheet' Target='s{index}.xml'/>"),
            codes = string.Concat(Formats.Select((code, index) => $"<numFmt numFmtId='{200 + index}' formatCode='{code}'/>")),
            styles = string.Concat(Formats.Select((code, index) => $"<xf numFmtId='{(code.Length == 2 ? code : 200 + index)}'/>"));
        return Zip([
            ("xl/workbook.xml", $"<workbook {Main} xmlns:r='{Links}'>{settings}<sheets>{listed}</sheets></workbook>"),
            ("xl/_rels/workbook.xml.rels", $"<Relationships>{links}</Relationships>"),
            ("xl/styles.xml", $"<styleSheet {Main}><numFmts>{codes}</numFmts><cellXfs><xf numFmtId='0'/>{styles}</cellXfs></styleSheet>"),
            .. sheets.Select((sheet, index) => ($"xl/s{index}.xml", $"<worksheet {Main}><sheetData>{sheet.Xml}</sheetData></worksheet>")),
        ]);
    }

    private static string Cell(string cell) =>
        cell.Split('@') switch
        {
            [['<', ..]] => cell,
            [var days, var format] =>
                $"<c s='{1 + Array.FindIndex(Formats, code => code.StartsWith(format, StringComparison.Ordinal))}'><v>{days}</v></c>",
            [[>= 'A', ..]] => $"<c t='inlineStr'><is><t>{cell}</t></is></c>",
            _ => $"<c><v>{cell}</v></c>",
        };
}
