namespace Kalmar.Files;

/// <summary>A file's rows as text cells, one row at a time. Text, workbooks and Parquet all come through here.</summary>
internal abstract class RowSource(string file) : IDisposable
{
    /// <summary>The separator of a source whose cells are already apart, or of text with one column.</summary>
    public const char NoSeparator = '\n';

    /// <summary>Runs of spaces separate cells.</summary>
    public const char Spaces = ' ';

    /// <summary>Runs of two or more spaces separate cells, so that names can hold one.</summary>
    public const char WideSpaces = '\v';

    public string File { get; } = file;

    /// <summary>The row's line, counted from 1.</summary>
    public int Line { get; protected set; }

    public abstract int Count { get; }

    /// <summary>The kind of file, in words.</summary>
    public abstract string Format { get; }

    /// <summary>The separators worth trying on this row, likeliest first.</summary>
    public virtual IEnumerable<char> Separators => [NoSeparator];

    public virtual TextDecoder? Decoder => null;

    /// <summary>The row as written, to recognise a repeat and to quote.</summary>
    public virtual ReadOnlySpan<char> Text => string.Join(',', Cells());

    /// <summary>Whether the file ends in this row with no line end.</summary>
    public virtual bool IsUnterminated => false;

    /// <summary>A cell without its quotes and padding; empty beyond the last.</summary>
    public abstract ReadOnlySpan<char> this[int cell] { get; }

    public abstract bool MoveNext();

    /// <summary>Cuts the row into cells.</summary>
    public virtual void Split(char separator) { }

    /// <summary>Where each cell lies in the line, for columns that are aligned by eye.</summary>
    public virtual Range[] Places() => [];

    /// <summary>Cuts a row of aligned columns into as many cells as the header has.</summary>
    public virtual void Align(Range[] header) { }

    public void Dispose() => Close();

    public string[] Cells() => [.. Enumerable.Range(0, Count).Select(cell => this[cell].ToString())];

    public BadInputException Error(string reason) => new(reason, File, Line);

    protected virtual void Close() { }
}
