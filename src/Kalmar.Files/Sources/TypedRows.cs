using System.Globalization;

namespace Kalmar.Files;

/// <summary>Rows of typed values, written out as text so that one reader decides what every cell means.</summary>
internal abstract class TypedRows(string file) : RowSource(file)
{
    public override ReadOnlySpan<char> this[int cell] => cell < Count ? Spell(Value(cell)).AsSpan().Trim() : [];

    protected abstract object? Value(int cell);

    /// <summary>Calls a library that may throw anything at a damaged file.</summary>
    protected TResult Guard<TResult>(Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (Exception error) when (error is not (KalmarException or OperationCanceledException))
        {
            throw new BadInputException(
                $"this {Format} file is damaged, locked by a password or of a kind that cannot be read: {error.Message}",
                File
            );
        }
    }

    private static string Spell(object? value) =>
        value switch
        {
            null => "",
            double number => Words.Exact(number),
            DateTime date => date.ToString("yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture),
            DateTimeOffset date => date.ToString("yyyy-MM-ddTHH:mm:ss.FFFFFFFzzz", CultureInfo.InvariantCulture),
            DateOnly date => date.ToString("O", CultureInfo.InvariantCulture),
            TimeOnly time => Spell(time.ToTimeSpan()),
            TimeSpan span => string.Create(
                CultureInfo.InvariantCulture,
                $"{span.Ticks / TimeSpan.TicksPerHour:00}:{span.Minutes:00}:{span.Ticks % TimeSpan.TicksPerMinute / 1e7m:00.#######}"
            ),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
        };
}
