namespace Kalmar;

/// <summary>Turns a meter's running totals into mean rates, and back.</summary>
internal static class Counters
{
    /// <summary>Each total's rise since the last at an earlier time, over the time between. The first has none, and nor has one that fell.</summary>
    /// <param name="times">Each row's time.</param>
    /// <param name="totals">Each row's total, or NaN.</param>
    /// <param name="onReset">Told of each row whose total fell.</param>
    public static double[] Rates(double[] times, double[] totals, Action<int>? onReset = null)
    {
        var rates = new double[totals.Length];
        Fill(rates, times, totals, onReset);
        return rates;
    }

    /// <summary>Writes <see cref="Rates"/> for as many rows as the target has.</summary>
    public static void Fill(Span<double> rates, double[] times, double[] totals, Action<int>? onReset = null)
    {
        rates.Fill(double.NaN);
        foreach ((int before, int row) in Stretches(times, totals, rates.Length))
        {
            if (totals[row] >= totals[before])
                rates[row] = (totals[row] - totals[before]) / (times[row] - times[before]);
            else
                onReset?.Invoke(row);
        }
    }

    /// <summary>The log with the named columns, which hold rates, as a meter would have logged them in the rows that the plan fills.</summary>
    public static Dataset AsTotals(Dataset rates, Dataset plan, IEnumerable<string> names) => names.Aggregate(rates, (log, name) =>
        {
            (Dataset whole, double[] planned) = (log.Whole, plan.Whole.Find(name)!);
            double[] values = whole.Find(name)!,
                totals = [.. planned.Select(total => double.IsNaN(total) ? total : 0)];
            foreach ((int before, int row) in Stretches(whole.TimeArray, planned, whole.Rows))
            {
                // A stretch with no rate is written as a reset.
                totals[row] = double.IsNaN(values[row])
                    ? Math.Min(0, totals[before] - 1)
                    : totals[before] + values[row] * (whole.TimeArray[row] - whole.TimeArray[before]);
            }

            return log.WithWholeColumn(name, totals);
        });

    private static IEnumerable<(int Before, int Row)> Stretches(double[] times, double[] totals, int rows)
    {
        for (int row = 0, before = -1, last = -1; row < rows; row++)
        {
            if (double.IsNaN(totals[row]))
                continue;
            (before, last) = (last >= 0 && Instant.Coincide(times[last], times[row]) ? before : last, row);
            if (before >= 0)
                yield return (before, row);
        }
    }
}
