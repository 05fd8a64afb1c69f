using System.Globalization;

namespace Kalmar.Plots;

/// <summary>An axis's range and ticks, the same in every locale. Values are mapped to shares of its length, so any size of number can be drawn.</summary>
internal sealed class Axis
{
    private readonly bool isLog;
    private readonly double low;
    private readonly double high;

    /// <summary>An axis that spans each of these lists from an index on.</summary>
    public Axis(IEnumerable<(IReadOnlyList<double> Values, int From)> lists, bool isLog, double margin)
    {
        (this.isLog, low, high) = (isLog, double.PositiveInfinity, double.NegativeInfinity);
        foreach ((IReadOnlyList<double> values, int from) in lists)
        {
            Func<int, double> valueAt = View.Reader(values);
            for (int i = Math.Max(0, from), count = values.Count; i < count; i++)
            {
                double place = Place(valueAt(i));
                if (double.IsFinite(place))
                    (low, high) = (double.MinNative(low, place), double.MaxNative(high, place));
            }
        }

        (low, high) = low <= high ? (Math.Max(low, -1e300), Math.Min(high, 1e300)) : (0, 1);
        double size = Math.Max(Math.Abs(low), Math.Abs(high)),
            spare = high - low > 1e-12 * size + 1e-290 ? margin * (high - low)
            : isLog ? 0.5
            : size > 1e-290 ? size / 10
            : 1;
        (low, high) = (low - spare, high + spare);
    }

    private Axis(Axis axis, double length) =>
        (isLog, low, high) = (axis.isLog, (axis.low + axis.high - length) / 2, (axis.low + axis.high + length) / 2);

    /// <summary>Two axes, one of them widened so that both have one scale in a frame that is so many times as wide as high.</summary>
    public static (Axis Across, Axis Up) Equalised(Axis across, Axis up, double aspect)
    {
        double height = Math.Max(up.high - up.low, (across.high - across.low) / aspect);
        return (new(across, aspect * height), new(up, height));
    }

    public double Share(double value) => (Place(value) - low) / (high - low);

    /// <summary>Round values, about so many of them.</summary>
    public IEnumerable<(double Share, string Label)> Ticks(int count)
    {
        if (isLog && high - low > 1.5)
        {
            double decades = Math.Ceiling((high - low) / count);
            return Multiples(decades, low, high)
                .Select(power => (Share(Math.Pow(10, power)), Label(Math.Pow(10, power), Math.Pow(10, power))));
        }

        (double from, double to) = isLog ? (Math.Pow(10, low), Math.Pow(10, high)) : (low, high);
        if (isLog && high - low > 0.6)
            return Multiples(1, low - 1, high)
                .SelectMany(power => ((double[])[1, 2, 5]).Select(digit => digit * Math.Pow(10, power)))
                .Where(value => value >= from && value <= to)
                .Select(value => (Share(value), Label(value, value)));
        double step = Round((to - from) / count),
            size = Math.Max(Math.Abs(from), Math.Abs(to));
        return Multiples(step, from, to).Select(value => (Share(value), Label(value, step, size)));
    }

    /// <summary>Round dates, for an axis that counts days from a first one.</summary>
    public IEnumerable<(double Share, string Label)> Dates(DateTime first, int count)
    {
        DateTime DateAt(double days) => new((long)Math.Clamp(first.Ticks + days * TimeSpan.TicksPerDay, 0, DateTime.MaxValue.Ticks - 1e6));
        (DateTime from, DateTime to, double days) = (DateAt(low), DateAt(high), (high - low) / count);
        if (days > 20)
        {
            int months =
                days > 200 ? 12 * (int)Math.Max(1, Round(days / 365.25)) : ((int[])[1, 2, 3, 6, 12]).First(step => 31 * step >= days);
            return Multiples(months, 12 * from.Year + from.Month - 1, 12 * to.Year + to.Month - 1)
                .Select(month => new DateTime((int)month / 12, (int)month % 12 + 1, 1))
                .Where(date => date >= from)
                .Select(date => Tick(date, months >= 12 ? "yyyy" : "MMM yyyy"));
        }

        double seconds =
            days * 86_400 < 1
                ? Round(Math.Max(1e-6, days * 86_400))
                : (
                    (double[])
                        [
                            2,
                            5,
                            10,
                            15,
                            30,
                            60,
                            120,
                            300,
                            600,
                            900,
                            1800,
                            3600,
                            7200,
                            10_800,
                            21_600,
                            43_200,
                            86_400,
                            172_800,
                            345_600,
                            604_800,
                            1_814_400,
                        ]
                ).First(step => step >= days * 86_400);
        DateTime[] dates =
        [
            .. Multiples(seconds, from.TimeOfDay.TotalSeconds, (to - from.Date).TotalSeconds)
                .Select(time => from.Date.AddTicks((long)Math.Round(time * 1e7))),
        ];
        return dates.Select(
            (date, i) =>
                Tick(
                    date,
                    seconds >= 86_400
                        ? i == 0 || date.Year != dates[i - 1].Year
                            ? "d MMM yyyy"
                            : "d MMM"
                        : (seconds < 60 ? "HH:mm:ss.FFFFFF" : "HH:mm")
                            + (
                                i == 0 ? "\nd MMM yyyy"
                                : date.Day != dates[i - 1].Day ? "\nd MMM"
                                : ""
                            )
                )
        );

        (double, string) Tick(DateTime date, string pattern) =>
            (Share((date - first).TotalDays), date.ToString(pattern, CultureInfo.InvariantCulture));
    }

    private static double Round(double step) =>
        ((double[])[1, 2, 5, 10]).Select(digit => digit * Math.Pow(10, Math.Floor(Math.Log10(step)))).First(round => 1.2 * round >= step);

    private static IEnumerable<double> Multiples(double step, double from, double to) =>
        Enumerable.Range(0, 60).Select(k => (Math.Ceiling(from / step - 1e-9) + k) * step).TakeWhile(value => value <= to + 1e-9 * step);

    private static string Label(double value, double step, double? size = null)
    {
        int place = (int)Math.Floor(Math.Log10(step) + 1e-9),
            digits = Math.Clamp((int)Math.Floor(Math.Log10(Math.Abs(value)) + 1e-9) - place, 0, 14);
        string pattern =
            (size ?? value) is >= 0.999e-3 and < 1e6 || digits > 3 ? $"F{Math.Clamp(-place, 0, 15)}" : $"0.{new string('#', digits)}e0";
        return value == 0
            ? "0"
            : value.ToString(place < -15 ? $"0.{new string('#', digits)}e0" : pattern, CultureInfo.InvariantCulture).Replace('-', '−');
    }

    private double Place(double value) => isLog ? Math.Log10(value) : value;
}
