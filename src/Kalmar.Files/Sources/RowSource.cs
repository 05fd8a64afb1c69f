namespace Kalmar.Files;

/// <summary>A table's rows, one at a time.</summary>
internal abstract class RowSource(string file) : IDisposable
{
    /// <summary>A header must lie within this many lines.</summary>
    public const int HeaderLines = 2000;

    public string File { get; } = file;

    /// <summary>The kind of file, in words.</summary>
    public abstract string Format { get; }

    public virtual TextDecoder? Decoder => null;

    /// <summary>The next row, or null at the end. It may be overwritten by the one after it; see <see cref="Row.Kept"/>.</summary>
    public abstract Row? Next();

    public void Dispose() => Close();

    /// <summary>Calls a library that may throw anything at a damaged file.</summary>
    public static TResult Guard<TResult>(string format, string file, Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not (KalmarException or OperationCanceledException))
        {
            throw new BadInputException(
                error is NotSupportedException or NotImplementedException
                    ? $"this {format} file uses something that cannot be read here ({error.Message}). Save the table as CSV."
                    : $"this {format} file is damaged, cut short or locked by a password: {error.Message}",
                file
            );
        }
    }

    protected virtual void Close() { }
}
