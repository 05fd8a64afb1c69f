namespace Kalmar.Files;

/// <summary>The first rows of the columns that a model does not read, for as long as they hold few enough labels to name experiments.</summary>
internal sealed class SpareLabels
{
    private const int MostRows = 2000;
    private const int MostColumns = 40;

    // Labels repeat: beyond these first ones, at most every second row brings a new one.
    private const int FreeLabels = 400;

    private readonly List<(int Column, Labels Labels)> columns;
    private int rows;

    public SpareLabels(TableLayout layout)
    {
        int[] used =
        [
            .. layout.TimeColumns,
            .. layout.ValueColumns,
            .. layout.OwnTimes ?? [],
            layout.Long?.Channel ?? -1,
            .. layout.FlagColumns.SelectMany(flags => flags),
        ];
        columns = [.. Enumerable.Range(0, layout.Width).Except(used).Take(MostColumns).Select(column => (column, new Labels()))];
    }

    /// <summary>The columns with several labels, which each come twice on the whole.</summary>
    public IEnumerable<(int Column, Labels Labels)> Columns =>
        columns.Where(column => column.Labels.Names.Count > 1 && 2 * column.Labels.Names.Count <= rows);

    public void Add(Row row)
    {
        if (rows == MostRows)
            return;
        rows++;
        for (int place = columns.Count - 1; place >= 0; place--)
        {
            (int column, Labels labels) = columns[place];
            labels.Ids.Add(labels.Find(row[column]));
            if (row[column].IsEmpty || labels.Names.Count > FreeLabels + rows / 2)
                columns.RemoveAt(place);
        }
    }
}
