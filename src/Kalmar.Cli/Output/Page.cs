using System.Globalization;
using System.Text;

namespace Kalmar.Cli;

/// <summary>Text for people: lines and aligned tables, with numbers cut to the digits that matter.</summary>
internal sealed class Page
{
    /// <summary>How many rows of a long list are shown.</summary>
    public const int MostListed = 20;

    private readonly StringBuilder text = new();

    public string? Title { get; private set; }

    /// <summary>The one line that a report puts first.</summary>
    public string? Verdict { get; private set; }

    public bool IsGood { get; private set; } = true;

    /// <summary>Everything else, for a report: each table with its titles first, and each line as a table of one cell.</summary>
    public List<string[][]> Blocks { get; } = [];

    public static string Number(double value, int digits = 4) =>
        double.IsNaN(value) ? "-"
        : double.IsInfinity(value)
            ? value > 0 ? "inf"
                : "-inf"
        : Math.Abs(value) is >= 1e3 and < 1e7
            ? value.ToString($"F{Math.Max(0, digits - 1 - (int)Math.Log10(Math.Abs(value)))}", CultureInfo.InvariantCulture)
        : (value + 0.0).ToString($"g{digits}", CultureInfo.InvariantCulture);

    /// <summary>A value with enough digits to show three of its error.</summary>
    public static string Within(double value, double error) =>
        Number(
            value,
            error > 0 && value != 0
                ? (int)Math.Clamp(Math.Floor(Math.Log10(Math.Abs(value))) - Math.Floor(Math.Log10(error)) + 3, 3, 15)
                : 6
        );

    public static string PValue(double value) => value < 1e-6 ? "<1e-06" : Number(value, 2);

    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count:N0} {noun}s";

    public static string Duration(double value, TimeUnit? unit) =>
        double.IsFinite(value) ? $"{Number(value)} {unit}".TrimEnd() : Number(value);

    public Page Heading(Model model) => Write(Title = model.Definition.Title);

    public Page Conclusion(string line, bool isGood = true)
    {
        (Verdict, IsGood) = (line, isGood);
        return Write(line);
    }

    public Page Line(string? line)
    {
        Blocks.AddRange(
            line is null
                ? []
                :
                [
                    [
                        [line],
                    ],
                ]
        );
        return Write(line);
    }

    /// <summary>A line for the terminal alone.</summary>
    public Page Write(string? line)
    {
        text.Append(line is null ? "" : $"{Terminal.Inert(line)}\n");
        return this;
    }

    /// <summary>One empty line, unless there is one already.</summary>
    public Page Gap()
    {
        text.Append(text.Length < 2 || text[^2] == '\n' ? "" : "\n");
        return this;
    }

    /// <summary>A table. Columns of numbers are aligned right, and a column with no entries is left out.</summary>
    public Page Table(string[] titles, IEnumerable<string[]> rows)
    {
        string[][] lines = [.. rows.Prepend(titles).Select(row => row.Select(Terminal.Inert).ToArray())];
        int[] shown = [.. Enumerable.Range(0, titles.Length).Where(column => lines.Skip(1).Any(row => row[column].Length > 0))];
        int[] widths = [.. titles.Select((_, column) => lines.Max(row => row[column].Length))];
        bool[] isNumeric =
        [
            .. titles.Select(
                (_, column) =>
                    column > 0
                    && lines
                        .Skip(1)
                        .All(row =>
                            row[column] is "" or "inf" or [(>= '0' and <= '9') or '-' or '<', ..]
                            && !row[column].Contains('/', StringComparison.Ordinal)
                        )
            ),
        ];
        if (lines.Length == 1)
            return this;
        Gap().Blocks.Add([.. lines.Select(row => shown.Select(column => row[column]).ToArray())]);
        foreach (string[] row in lines.Skip(titles.All(title => title.Length == 0) ? 1 : 0))
            text.Append(
                    string.Join(
                            "  ",
                            shown.Select(column =>
                                isNumeric[column] ? row[column].PadLeft(widths[column]) : row[column].PadRight(widths[column])
                            )
                        )
                        .TrimEnd()
                )
                .Append('\n');
        return this;
    }

    /// <summary>A matrix with its rows' and columns' names. One that is absent or empty is left out.</summary>
    public Page Matrix(string name, double[,]? matrix, IReadOnlyList<string> rows, IReadOnlyList<string> columns) =>
        matrix is null || matrix.Length == 0
            ? this
            : Table(
                [name, .. columns],
                rows.Select((row, i) => (string[])[$"  {row}", .. columns.Select((_, j) => Number(matrix[i, j], 6))])
            );

    public override string ToString() => text.ToString();
}
