namespace Kalmar.Files;

/// <summary>One row of a file as text cells. Text, JSON, workbooks and Parquet all come through here.</summary>
internal abstract class Row(string file)
{
    /// <summary>The separator of a row whose cells are already apart, or of text with one column.</summary>
    public const char NoSeparator = '\n';

    /// <summary>Runs of spaces separate cells.</summary>
    public const char Spaces = ' ';

    /// <summary>Runs of two or more spaces separate cells, so that names can hold one.</summary>
    public const char WideSpaces = '\v';

    /// <summary>Commas separate cells, and so do spaces that are not part of a stamp.</summary>
    public const char CommasAndSpaces = '\f';

    public string File { get; } = file;

    /// <summary>The row's line, counted from 1.</summary>
    public int Line { get; set; }

    /// <summary>Whether the file ends in this row with no line end.</summary>
    public bool IsUnterminated { get; set; }

    public abstract int Count { get; }

    /// <summary>The number of cells without the empty ones at the end.</summary>
    public virtual int Filled
    {
        get
        {
            int count = Count;
            while (count > 0 && this[count - 1].IsEmpty)
                count--;
            return count;
        }
    }

    /// <summary>The separators worth trying on this row, likeliest first.</summary>
    public virtual IEnumerable<char> Separators => [NoSeparator];

    /// <summary>The row as written, to recognise a repeat and to quote.</summary>
    public virtual ReadOnlySpan<char> Text => string.Join(',', Cells());

    public virtual bool IsBlank => Filled == 0;

    /// <summary>Whether it begins with #, % or //. A spreadsheet's #N/A, #REF! or #### is a spoilt cell, and its row must not vanish.</summary>
    public virtual bool IsComment =>
        (this is TextRow ? Text : this[0]).TrimStart() is (['#' or '%', ..] or ['/', '/', ..]) and var text
        && !(
            (
                text.IndexOfAny(",;\t|") is >= 0 and var found ? found
                : this is TextRow ? 0
                : text.Length
            )
                is > 1
                    and var end
            && (NumberText.IsMissing(text[..end]) || text[..end] is "#NAME?" || !text[..end].ContainsAnyExcept('#'))
        );

    /// <summary>A cell without its quotes and padding; empty beyond the last.</summary>
    public abstract ReadOnlySpan<char> this[int cell] { get; }

    /// <summary>Why a cell has no value that can be read, as the end of a sentence about its column, or null if it has.</summary>
    public virtual string? Fault(int cell) => null;

    /// <summary>The row as it will stay when its source has moved on.</summary>
    public virtual Row Kept() => this;

    public string[] Cells() => [.. Enumerable.Range(0, Count).Select(cell => this[cell].ToString())];

    public BadInputException Error(string reason) => new(reason, File, Line);

    public BadInputException TooWide() => Error($"this row has more than {Words.Count(Limits.Columns, "column")}, which is the limit.");
}

/// <summary>A row whose cells came apart and typed, spelt out so that one reader decides what every cell means.</summary>
internal sealed class CellRow(string file, IReadOnlyList<string?> cells) : Row(file)
{
    public IReadOnlyDictionary<int, string>? Faults { get; init; }

    public override int Count => cells.Count;

    public override ReadOnlySpan<char> this[int cell] => cell < cells.Count ? cells[cell].AsSpan().Trim() : [];

    public override string? Fault(int cell) => Faults?.GetValueOrDefault(cell);
}
