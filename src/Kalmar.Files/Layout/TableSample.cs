namespace Kalmar.Files;

/// <summary>The first rows of a table's body, cut into cells, with the lines above them. The time is chosen on this.</summary>
/// <param name="Layout">The table's titles, and the columns that the model reads.</param>
/// <param name="Rows">The rows.</param>
/// <param name="IsAll">Whether the table has no more.</param>
/// <param name="Notes">The lines between the header and the rows, such as one of units.</param>
internal sealed record TableSample(TableLayout Layout, IReadOnlyList<Row> Rows, bool IsAll, IReadOnlyList<Row> Notes)
{
    /// <summary>Enough for a day of quarter hours to pass midnight, and for a clock to show its habits.</summary>
    public const int Size = 200;

    /// <summary>The time is looked for among so many columns, and further only by its title.</summary>
    public const int MostColumns = 64;

    private readonly string[] series = [.. Rows.Select(row => Series(row, Layout))];

    public int Width { get; } = Math.Max(Layout.Names.Length, Rows.Select(row => row.Count).DefaultIfEmpty().Max());

    /// <summary>A column's cells that are not empty.</summary>
    public IEnumerable<string> Cells(int column) => Rows.Select(row => row[column].ToString()).Where(cell => !NumberText.IsMissing(cell));

    public string FirstCell(int column) => Cells(column).FirstOrDefault("");

    /// <summary>What a column's title has in brackets, then what the lines below the header say of it.</summary>
    public IEnumerable<string> NotesOn(int column) =>
        Notes.Select(row => row[column].ToString()).Prepend(ColumnNames.Split(Layout.Title(column)).Unit);

    public TimeUnit? UnitOf(int column) =>
        TimeTitles.UnitIn(Layout.Title(column)) ?? NotesOn(column).Select(TimeTitles.UnitInNote).FirstOrDefault(unit => unit is not null);

    /// <summary>A way to make stamps, with how they then behave.</summary>
    public TriedStamps Try(StampRecipe recipe)
    {
        if (
            Array.FindIndex(recipe.Parts, part => part.Part == StampPart.Minute) is > 0 and var minute
            && recipe.Parts[minute - 1].Part == StampPart.Clock
        )
            recipe = recipe with { NumbersHours = Cells(recipe.Parts[minute].Column).Any(cell => NumberText.Value(cell) == 60) };
        var cells = new StampCells(recipe);
        return new(recipe, new([.. Rows.Select((row, index) => (cells.Of(row).ToString(), series[index]))], recipe.Format, recipe.IsDated));
    }

    /// <summary>Each subject and each channel of a long table has a run of times of its own.</summary>
    private static string Series(Row row, TableLayout layout) =>
        $"{(layout.GroupColumn < 0 ? [] : row[layout.GroupColumn])}\n{(layout.BatchColumn < 0 ? [] : row[layout.BatchColumn])}\n{(layout.Long is var (channel, _) ? row[channel] : [])}";
}

/// <summary>One or more columns that might give the time, and the evidence of their values.</summary>
internal sealed record TriedStamps(StampRecipe Recipe, StampEvidence Values);
