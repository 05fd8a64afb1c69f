namespace Kalmar.Files;

/// <summary>The times of a log with no time column. A row's key is how many came before it.</summary>
internal sealed class StepTimes(int[] lines, string file, double step, TimeUnit? unit) : TimeColumn(new(), lines, file)
{
    public override string Style => "a fixed step";

    public override TimeUnit? Unit => unit;

    public override decimal KeySize => decimal.CreateSaturating(step);

    public override decimal[] Keys(int[] rows, List<KalmarWarning> warnings) =>
        [.. Enumerable.Range(0, rows.Length).Select(count => (decimal)count)];

    public override Func<int, int> Comparison(string bound, bool isLast, int[] rows, decimal[] keys)
    {
        double steps = TimeUnit.ParseDuration(bound, unit) / step;
        return index => Instant.Coincide((double)keys[index], steps) ? 0 : ((double)keys[index]).CompareTo(steps);
    }

    public override decimal KeyOf(string stamp, int firstRow) => ToKey(TimeUnit.ParseDuration(stamp, unit));

    // Multiples of a step such as 0.1 carry rounding that nobody wants to read.
    public override string Write(decimal key, int nearRow) => Words.Number(ToNumber(key), 15);

    public override (double Number, DateTime? Date) Position(decimal key, int nearRow) => (ToNumber(key), null);

    public override double ToNumber(decimal difference) => (double)difference * step;

    public override decimal ToKey(double number) => decimal.CreateSaturating(number / step);
}
