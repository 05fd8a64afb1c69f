namespace Kalmar;

/// <summary>An input to simulate with. Each row takes the signal's value at its time.</summary>
public sealed class Signal
{
    private static readonly string[] Kinds = ["constant", "step", "sine", "square", "binary", "normal"];

    private readonly Func<double[], RandomSource, double[]> sample;

    private Signal(Func<double[], RandomSource, double[]> sample, params double[] numbers)
    {
        this.sample = sample;
        foreach (double number in numbers)
        {
            if (!double.IsFinite(number))
                throw new BadInputException($"the signal's setting is {Words.Number(number)}.");
        }
    }

    /// <summary>One value throughout.</summary>
    public static Signal Constant(double value) => new((times, _) => Array.ConvertAll(times, _ => value), value);

    /// <summary>The baseline until a time, and from then on that plus the height.</summary>
    public static Signal Step(double time, double height = 1, double baseline = 0) =>
        new(
            (times, _) => Array.ConvertAll(times, now => now >= time || Instant.Coincide(now, time) ? baseline + height : baseline),
            time,
            height,
            baseline
        );

    /// <summary>mean + amplitude·sin(2π·t/period).</summary>
    public static Signal Sine(double period, double amplitude = 1, double mean = 0) =>
        new(
            (times, _) => Array.ConvertAll(times, now => mean + amplitude * double.SinPi(2 * now / period)),
            Positive(period),
            amplitude,
            mean
        );

    /// <summary>mean + amplitude for the first half of each period, and mean − amplitude for the second.</summary>
    public static Signal Square(double period, double amplitude = 1, double mean = 0) =>
        new(
            (times, _) => Array.ConvertAll(times, now => Slot(now, period / 2) % 2 == 0 ? mean + amplitude : mean - amplitude),
            Positive(period),
            amplitude,
            mean
        );

    /// <summary>mean ± amplitude, drawn anew after each hold time; with a hold of zero, at each row.</summary>
    public static Signal RandomBinary(double hold = 0, double amplitude = 1, double mean = 0) =>
        Held(hold, random => random.Uniform() < 0.5 ? mean - amplitude : mean + amplitude, amplitude, mean);

    /// <summary>A normal draw, made anew after each hold time; with a hold of zero, at each row.</summary>
    public static Signal RandomNormal(double hold = 0, double sd = 1, double mean = 0) =>
        Held(hold, random => mean + sd * random.Normal(), sd, mean);

    /// <summary>
    /// Reads a number, or one of <c>constant(value)</c>, <c>step(time, height, baseline)</c>, <c>sine(period, amplitude, mean)</c>,
    /// <c>square(period, amplitude, mean)</c>, <c>binary(hold, amplitude, mean)</c> and <c>normal(hold, sd, mean)</c>. Later numbers may be left out.
    /// </summary>
    /// <param name="text">The text.</param>
    /// <param name="unit">The equations' unit, for a time such as <c>10min</c>.</param>
    public static Signal Parse(string text, TimeUnit? unit = null)
    {
        ArgumentNullException.ThrowIfNull(text);
        string[] words = text.Split(['(', ')', ','], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        if (words is [[not (>= 'A' and <= 'z'), ..]])
            words = ["constant", .. words];
        string kind = Kinds[Words.IndexOf(words.FirstOrDefault("").Replace("random-", "", StringComparison.Ordinal), Kinds, "signal")];
        double[] numbers =
        [
            .. words
                .Skip(1)
                .Select(
                    (word, index) =>
                        index == 0 && kind != "constant" ? TimeUnit.ParseDuration(word, unit)
                        : TimeUnit.TryNumber(word, out double number) ? number
                        : throw new BadInputException($"{Words.Quote(word)} in the signal {Words.Quote(text)} is not a number.")
                ),
        ];
        if (numbers.Length > (kind == "constant" ? 1 : 3) || (numbers.Length == 0 && kind is "constant" or "sine" or "square"))
            throw new BadInputException(
                $"the signal {Words.Quote(text)} has the wrong count of numbers. Write {(kind == "constant" ? "constant(value)" : $"{kind}({(kind == "step" ? "time" : kind is "sine" or "square" ? "period" : "hold")}, size, offset)")}."
            );
        (double first, double size, double offset) = (
            numbers.ElementAtOrDefault(0),
            numbers.Length > 1 ? numbers[1] : 1,
            numbers.ElementAtOrDefault(2)
        );
        return kind switch
        {
            "constant" => Constant(first),
            "step" => Step(first, size, offset),
            "sine" => Sine(first, size, offset),
            "square" => Square(first, size, offset),
            "binary" => RandomBinary(first, size, offset),
            _ => RandomNormal(first, size, offset),
        };
    }

    internal double[] Sample(double[] times, RandomSource random) => sample(times, random);

    private static double Positive(double period) => FilterOptions.Positive(period, "the period")!.Value;

    // A row that falls on a boundary but for rounding belongs after it.
    private static double Slot(double time, double length) => Math.Floor(time / length * (1 + 8 * Real.Epsilon));

    private static Signal Held(double hold, Func<RandomSource, double> draw, double size, double mean) =>
        new(
            (times, random) =>
            {
                var values = new double[times.Length];
                for (int row = 0; row < times.Length; row++)
                    values[row] =
                        row > 0 && hold > 0 && Slot(times[row], hold) == Slot(times[row - 1], hold) ? values[row - 1] : draw(random);
                return values;
            },
            hold == 0 ? 0 : FilterOptions.Positive(hold, "the hold time")!.Value,
            size,
            mean
        );
}
