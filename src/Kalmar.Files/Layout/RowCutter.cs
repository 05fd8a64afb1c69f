namespace Kalmar.Files;

/// <summary>Cuts a table's data rows into cells, one after another.</summary>
internal sealed class RowCutter(TableLayout layout)
{
    private readonly char separator = layout.IsAligned ? Row.Spaces : layout.Separator;
    private int mostJoined;

    /// <summary>False if the row is of aligned columns, and it is unclear which of them it leaves empty.</summary>
    public bool Cut(Row row)
    {
        if (row is not TextRow text)
            return true;
        Split(text);
        if (!layout.IsAligned)
        {
            if (text.Count < layout.Width && layout.MayLackSeparators)
                TrySpaces(text);
            return true;
        }

        // A stamp such as "26 Oct 2024 02:40 PM" is one cell for all its spaces.
        // A row with an empty cell has no surplus to show that, so what earlier rows joined counts too.
        int names = layout.Places.Length,
            joined = text.JoinStamps(0, Math.Max(mostJoined, text.Count - names));
        mostJoined = names > 0 ? Math.Max(mostJoined, joined) : 0;
        return text.Count >= names || text.Count == 0 || text.IsUnterminated || text.Align(layout.Places);
    }

    private void Split(TextRow text)
    {
        text.Split(separator, layout.Unwraps);
        text.DropComment(separator, layout.Width - 1);
    }

    private void TrySpaces(TextRow text)
    {
        if (!text[0].ContainsAny(' ', '\t') || Enumerable.Range(1, text.Count - 1).Any(cell => text[cell].Contains(' ')))
            return;
        text.SplitAtSpaces();
        if (
            text.Count != layout.Width
            || !DateText.IsStamp(text[0])
            || !(NumberText.IsValue(text[1]) || NumberText.IsMissing(text[1]) || DateText.IsStamp(text[1]))
        )
            Split(text);
    }
}
