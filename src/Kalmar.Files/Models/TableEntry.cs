namespace Kalmar.Files;

/// <summary>Reads an entry of <c>[tables]</c>, whose points stand in the model or in a file beside it.</summary>
internal static class TableEntry
{
    /// <param name="entry">The entry.</param>
    /// <param name="folder">The folder that a file's path starts from.</param>
    public static TableDefinition Read(Entry entry, string folder)
    {
        TableDefinition table = entry.Has("file") ? FromFile(entry, folder) : Inline(entry);
        return table with { Line = entry.Line, Between = entry.Has("between") ? entry.Choice("between", Interpolation.Cubic) : null };
    }

    private static TableDefinition Inline(Entry entry)
    {
        entry.Require("at", "values");
        if (entry.Rows("at") is not { } axes)
            return entry.Rows("values") is null
                ? new(entry.Name, entry.List("at")!, entry.List("values")!)
                : throw entry.Error(
                    "values",
                    "has rows, so at needs two lists: the points of the first argument, and those of the second."
                );
        if (axes is not [var first, var second])
            throw entry.Error("at", "must be one list of points, or two for a table of two arguments.");
        return entry.Rows("values") is { } rows && rows.Length == first.Length && rows.All(row => row.Length == second.Length)
            ? new(entry.Name, first, [.. rows.SelectMany(row => row)]) { SecondAt = second }
            : throw entry.Error(
                "values",
                $"must be {Words.Count(first.Length, "row")} of {Words.Count(second.Length, "value")}: a row for each point of the first argument, with a value for each of the second."
            );
    }

    private static TableDefinition FromFile(Entry entry, string folder)
    {
        entry.Require("at", "values");
        string written = entry.Text("file")!;
        if (written.Length == 0 || written.Contains('\0', StringComparison.Ordinal))
            throw entry.Error("file", "must be the name of a file.");
        string path = Path.Combine(folder, written.Replace('\\', '/'));
        if (!File.Exists(path))
            throw entry.Error(
                "file",
                $"is {Words.Quote(written)}, but there is no file {path}. Its path starts from the model file's folder."
            );

        string[] arguments = entry.Columns("at");
        if (arguments.Length is 0 or > 2 || entry.Columns("values") is not [var values])
            throw entry.Error("at", "must name one column, or two for a table of two arguments, and values one.");
        string[] titles = [.. arguments, values];
        (double[]?[] columns, int[] lines, _) = TableReader.ReadNumbers(path, titles);
        if (lines.Length > Limits.TableValues)
            throw entry.Error("file", $"has {Words.Count(lines.Length, "row")}. The limit is {Words.Count(Limits.TableValues, "value")}.");

        // Curves of different lengths may share a file, so a row may lack all of these columns, but not only some.
        int[] rows = [.. Enumerable.Range(0, lines.Length).Where(row => columns.Any(column => !double.IsNaN(column![row])))];
        foreach (int row in rows.Where(row => columns.Any(column => double.IsNaN(column![row]))))
            throw new BadInputException(
                $"the table {entry.Name} needs a number under {Words.List(titles.Select(title => Words.Quote(title)))} in this row.",
                path,
                lines[row]
            );
        double[] Cells(int column) => [.. rows.Select(row => columns[column]![row])];
        static Formula[] Formulas(IEnumerable<double> numbers) => [.. numbers.Select(number => (Formula)number)];

        TableDefinition table = new(entry.Name, Formulas(Cells(0)), Formulas(Cells(arguments.Length))) { File = Path.GetFullPath(path) };
        if (arguments.Length == 1)
            return table;
        (double[] first, double[] second) = ([.. Cells(0).Distinct().Order()], [.. Cells(1).Distinct().Order()]);
        return (long)first.Length * second.Length == rows.Length && Cells(0).Zip(Cells(1)).Distinct().Count() == rows.Length
            ? table with
            {
                At = Formulas(first),
                SecondAt = Formulas(second),
                Values = Formulas(Cells(0).Zip(Cells(1), Cells(2)).Order().Select(cell => cell.Third)),
            }
            : throw entry.Error(
                "file",
                $"must have one row for each pair of {Words.Quote(arguments[0])} and {Words.Quote(arguments[1])}: {first.Length} by {second.Length}, not {Words.Count(rows.Length, "row")}."
            );
    }
}
