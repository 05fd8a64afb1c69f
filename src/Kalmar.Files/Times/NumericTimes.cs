using System.Globalization;

namespace Kalmar.Files;

/// <summary>Stamps that are numbers.</summary>
internal sealed class NumericTimes : TimeColumn
{
    private const decimal RoundingInStep = 1e-6m;

    private readonly char mark;

    // Decimals span 10^±28. Stamps far from 1 are moved into that range by a power of ten.
    private readonly int shift;

    public NumericTimes(TextColumn texts, int[] lines, string file, char mark, TimeUnit? unit)
        : base(texts, lines, file)
    {
        (this.mark, Unit) = (mark, unit);
        double largest = 0;
        foreach (int row in (int[])[0, texts.Count / 2, texts.Count - 1])
            largest =
                NumberText.TryRead(texts[row], mark, out double value) && double.IsFinite(value)
                    ? Math.Max(largest, Math.Abs(value))
                    : largest;
        shift = largest is > 1e-200 and < 1e-6 or > 1e22 and < 1e200 ? 6 - (int)Math.Log10(largest) : 0;
    }

    public override string Style => Unit is null ? "numbers" : $"numbers, in {Unit}";

    public override TimeUnit? Unit { get; }

    public override decimal KeySize => decimal.CreateSaturating(Math.Pow(10, -shift));

    public override decimal[] Keys(int[] rows, List<KalmarWarning> warnings) =>
        Array.ConvertAll(rows, row =>
            NumberText.TryRead(Texts[row], mark, out decimal key, shift) && Math.Abs(key) < 1e28m
                ? key
                : throw Error(
                    row,
                    NumberText.IsValue(Texts[row]) ? "is too large beside the others." : "is not a number, as the other times are."
                )
        );

    public override Func<int, int> Comparison(string bound, bool isLast, int[] rows, decimal[] keys)
    {
        if (
            !NumberText.TryRead(
                bound,
                NumberText.TryRead(bound, '.', out _) && mark == '.' ? '.'
                    : bound.Contains(',', StringComparison.Ordinal) ? ','
                    : '.',
                out decimal limit,
                shift
            )
        )
            throw new BadInputException(
                $"the range of rows cannot end at {Words.Quote(bound)}. Give a plain number, stamped like the log's first row, {Words.Quote(Texts[rows[0]])}."
            );

        // A logger that adds up its step writes 0.30000000000000004 for 0.3.
        decimal[] steps = [.. keys.Zip(keys.Skip(1), (before, after) => Math.Abs(after - before)).Where(step => step > 0).Order()];
        decimal slack = steps.Length == 0 ? 0 : RoundingInStep * steps[(steps.Length - 1) / 2];
        return index =>
            keys[index] - slack > limit ? 1
            : keys[index] + slack < limit ? -1
            : 0;
    }

    public override decimal KeyOf(string stamp, int firstRow) =>
        NumberText.TryRead(stamp, stamp.Contains(',', StringComparison.Ordinal) ? ',' : '.', out decimal key, shift)
        && Math.Abs(key) < 1e28m
            ? key
            : throw new BadInputException(
                $"{Words.Quote(stamp)} is not a plain number like the log's first time, {Words.Quote(Texts[firstRow])}."
            );

    public override string Write(decimal key, int nearRow) =>
        (
            shift == 0 ? key.ToString("0.############################", CultureInfo.InvariantCulture) : Words.Number(ToNumber(key), 15)
        ).Replace('.', mark);

    public override (double Number, DateTime? Date) Position(decimal key, int nearRow) => (ToNumber(key), null);

    public override double ToNumber(decimal difference) => shift == 0 ? (double)difference : (double)difference / Math.Pow(10, shift);

    public override decimal ToKey(double number) => decimal.CreateSaturating(number * Math.Pow(10, shift));
}
