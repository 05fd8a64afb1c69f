using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Tests;

/// <summary>
/// The joint Gaussian of a whole <see cref="Mixture"/>, with no recursion. On a fine grid, every state and reading is written as
/// a row of coefficients on [1, unknown starts, standard normals]; a window's mean is a difference of running integrals.
/// </summary>
internal sealed class BruteForce
{
    private const double Tick = 1.0 / 16;

    private readonly Mixture mixture;
    private readonly int unknowns;
    private readonly List<(double Close, int Row, int Sensor, double Value, Vector<double> Terms)> readings = [];
    private readonly Dictionary<double, Matrix<double>> states = [];

    public BruteForce(Mixture mixture)
    {
        (this.mixture, unknowns) = (mixture, mixture.Unknown.Count);
        (int Row, int Sensor, double Open, double Close)[] windows =
        [
            .. from row in Enumerable.Range(0, mixture.Times.Length)
            from sensor in Enumerable.Range(0, mixture.Sensors.Count)
            where !double.IsNaN(mixture.Readings[sensor][row])
            select Window(row, sensor),
        ];
        double start = Math.Min(mixture.Times[0], windows.Min(window => window.Open)),
            end = Math.Max(mixture.Times[^1], windows.Max(window => window.Close));
        int size = mixture.Size + mixture.Sensors.Count,
            next = 1 + unknowns,
            width = next + (int)((end - start) / Tick + 2) * (size + 1) + windows.Length;
        (Matrix<double> flow, Matrix<double> root) = Transition(size);
        Matrix<double> now = CreateMatrix.Dense<double>(size, width);
        for (int i = 0; i < mixture.Size; i++)
            (now[i, 0], now[i, next++]) = (mixture.Mean[i], Math.Sqrt(mixture.Variance[i, i]));
        foreach ((int index, int state) in mixture.Unknown.Index())
            now[state, 1 + index] = 1;
        for (double time = start; time <= end; time += Tick)
        {
            foreach ((int state, double sd) in mixture.Held.Where(_ => time == start || mixture.Times.Contains(time)))
            {
                now.ClearRow(state);
                now[state, next++] = sd;
            }

            states[time] = now;
            double input = Acting(time + Tick / 4),
                slope = (Acting(time + Tick / 2) - input) / (Tick / 4);
            now = flow.SubMatrix(0, size, 0, size).Times(now);
            now.SetColumn(0, now.Column(0) + flow.SubMatrix(0, size, size, 3) * CreateVector.Dense([input - slope * Tick / 4, slope, 1]));
            now.SetSubMatrix(0, next, root);
            next += size;
        }

        foreach ((int row, int sensor, double open, double close) in windows.OrderBy(window => window.Close))
        {
            int integral = mixture.Size + sensor;
            Vector<double> terms =
                open < close
                    ? (states[close].Row(integral) - states[open].Row(integral)) / (close - open)
                    : mixture.ByState.Row(integral, 0, mixture.Size) * states[close].SubMatrix(0, mixture.Size, 0, width);
            terms[0] += open < close ? 0 : mixture.Offset[integral] + mixture.ByInput[integral] * AtRow(row);
            terms[next++] = mixture.Sensors[sensor].Sd;
            readings.Add((close, row, sensor, mixture.Readings[sensor][row], terms));
        }
    }

    /// <summary>Each reading's prediction given those before it; NaN while that depends on an unknown start.</summary>
    public IEnumerable<(int Row, int Sensor, double Value, double Mean, double Sd)> Predictions() =>
        readings
            .Select((reading, index) => (reading, Given(reading.Terms, index)))
            .Select(pair => (pair.reading.Row, pair.reading.Sensor, pair.reading.Value, pair.Item2.Mean, pair.Item2.Sd));

    public (double Mean, double Sd) State(int state, int row, bool isSmoothed) =>
        Given(states[mixture.Times[row]].Row(state), readings.Count(reading => isSmoothed || reading.Close <= mixture.Times[row]));

    public (double Mean, double Sd) Signal(int sensor, int row, bool isSmoothed)
    {
        Matrix<double> now = states[mixture.Times[row]];
        Vector<double> terms =
            mixture.ByState.Row(mixture.Size + sensor, 0, mixture.Size) * now.SubMatrix(0, mixture.Size, 0, now.ColumnCount);
        terms[0] +=
            mixture.Offset[mixture.Size + sensor]
            + mixture.ByInput[mixture.Size + sensor] * AtRow(Array.LastIndexOf(mixture.Times, mixture.Times[row]));
        return Given(terms, readings.Count(reading => isSmoothed || reading.Close <= mixture.Times[row]));
    }

    /// <summary>The best linear unbiased estimate from the first readings, which is the posterior under a flat prior.</summary>
    private (double Mean, double Sd) Given(Vector<double> target, int count)
    {
        int noises = target.Count - 1 - unknowns;
        Vector<double> own = target.SubVector(1 + unknowns, noises),
            wanted = CreateVector.Dense(unknowns, k => target[1 + k]);
        Matrix<double> noise = CreateMatrix.Dense(count, noises, (i, k) => readings[i].Terms[1 + unknowns + k]),
            seen = CreateMatrix.Dense(count, unknowns, (i, k) => readings[i].Terms[1 + k]);
        List<Vector<double>> basis = [];
        Vector<double> Rest(Vector<double> row) => basis.Concat(basis).Aggregate(row, (rest, known) => rest - rest * known * known);
        foreach (Vector<double> row in seen.EnumerateRows().Where(row => unknowns > 0 && Rest(row).L2Norm() > 1e-11 * row.L2Norm()))
            basis.Add(Rest(row).Normalize(2));
        if (unknowns > 0 && Rest(wanted).L2Norm() > 1e-11 * wanted.L2Norm())
            return (double.NaN, double.NaN);
        if (count == 0)
            return (target[0], own.L2Norm());

        Matrix<double> covariance = noise.Times(noise.Transpose());
        Matrix<double> system = CreateMatrix.Dense(count + basis.Count, count + basis.Count, (i, j) => i < count && j < count
                ? covariance[i, j]
            : i >= count && j >= count ? 0
            : seen.Row(Math.Min(i, j)) * basis[Math.Max(i, j) - count]);
        Vector<double> weights = system
            .Solve(CreateVector.Dense([.. noise * own, .. basis.Select(known => known * wanted)]))
            .SubVector(0, count);
        return (
            target[0] + weights.Select((weight, i) => weight * (readings[i].Value - readings[i].Terms[0])).Sum(),
            (own - weights * noise).L2Norm()
        );
    }

    private (int Row, int Sensor, double Open, double Close) Window(int row, int sensor)
    {
        (string average, string stamp, _) = mixture.Sensors[sensor];
        double time = mixture.Times[row];
        double[] bounds = [.. mixture.Times.Where((_, other) => average == "interval" || !double.IsNaN(mixture.Readings[sensor][other]))];
        double? back = time - bounds.Where(other => other < time).Max(other => (double?)other),
            ahead = bounds.Where(other => other > time).Min(other => (double?)other) - time;
        double length = average switch
        {
            null => 0,
            "0.25" => 0.25,
            "1.5" => 1.5,
            "exposure" => mixture.Exposure[row],
            _ => (stamp == "end" ? back ?? ahead : ahead ?? back).Value,
        };
        double open =
            time
            - length
                * (
                    stamp == "end" ? 1
                    : stamp == "middle" ? 0.5
                    : 0
                );
        return (row, sensor, open, open + length);
    }

    private double Acting(double time) => Between(row => mixture.Times[row] + mixture.Delay <= time, time, atKnot: false);

    private double AtRow(int row) =>
        Between(
            other => mixture.Delay == 0 ? other <= row : mixture.Times[other] + mixture.Delay <= mixture.Times[row],
            mixture.Times[row],
            atKnot: true
        );

    private double Between(Func<int, bool> isPast, double time, bool atKnot)
    {
        int[] filled = [.. Enumerable.Range(0, mixture.Times.Length).Where(row => !double.IsNaN(mixture.Input[row]))];
        int before = filled.LastOrDefault(isPast, -1),
            after = filled.FirstOrDefault(row => !isPast(row), -1);
        if (before < 0 || after < 0 || (atKnot && mixture.Times[before] + mixture.Delay == time))
            return mixture.Input[before < 0 ? after : before];
        double share =
            mixture.IsLinear ? (time - mixture.Delay - mixture.Times[before]) / (mixture.Times[after] - mixture.Times[before])
            : mixture.AtEnd ? 1
            : 0;
        return mixture.Input[before] + share * (mixture.Input[after] - mixture.Input[before]);
    }

    /// <summary>Van Loan's method, which is sound over so short a step, for the states, the integrals, and [input, slope, 1].</summary>
    private (Matrix<double> Flow, Matrix<double> NoiseRoot) Transition(int size)
    {
        int all = size + 3;
        Matrix<double> rates = CreateMatrix.Dense(all, all, (i, j) => i >= size
                ? i == size && j == size + 1
                    ? 1
                    : 0
                : j < mixture.Size
                    ? mixture.ByState[i, j]
                    : j == size
                        ? mixture.ByInput[i]
                        : j == size + 2
                            ? mixture.Offset[i]
                            : 0);
        Matrix<double> sources = CreateMatrix.Dense(all, Mixture.Room, (i, k) => i < size ? mixture.BySource[i, k] : 0);
        Matrix<double> block =
            Tick
            * CreateMatrix.DenseOfMatrixArray(
                new[,]
                {
                    { -rates, sources * sources.Transpose() },
                    { 0 * rates, rates.Transpose() },
                }
            );
        Matrix<double> term = CreateMatrix.DenseIdentity<double>(2 * all),
            exponential = term;
        for (int k = 1; k < 25; k++)
            exponential += term = term.Times(block) / k;
        Matrix<double> flow = exponential.SubMatrix(all, all, all, all).Transpose(),
            noise = (flow * exponential.SubMatrix(0, all, all, all)).SubMatrix(0, size, 0, size);
        var eigen = ((noise + noise.Transpose()) / 2).Evd(Symmetricity.Symmetric);
        return (flow, eigen.EigenVectors * eigen.D.Map(value => Math.Sqrt(Math.Max(0, value))));
    }
}
