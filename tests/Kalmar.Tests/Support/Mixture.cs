using System.Text;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Tests;

/// <summary>
/// A random model that mixes noise shapes, starts, holds, delays and windows, with a random log. It is kept both as text and as
/// plain matrices written out here, so that <see cref="BruteForce"/> owes nothing to the engine. All times are multiples of 1/16.
/// </summary>
internal sealed class Mixture
{
    public const int Room = 12;

    private readonly Random random;
    private readonly StringBuilder noises = new("[noises]\n");
    private readonly List<(string Name, Vector<double> States, Vector<double> Sources)> signals = [];
    private int sources;

    public Mixture(int seed, int rows = 11, bool isRegular = false)
    {
        random = new(seed);
        int own = Size = random.Next(1, 4);
        Reported.AddRange(Enumerable.Range(0, own).Select(i => ($"x{i}", i)));
        foreach (
            string shape in ((string[])["held", "constant", "random-walk", "low-pass", "high-pass", "periodic", "transfer"])
                .Where(_ => random.Next(4) == 0)
                .Take(3)
                .Prepend("white")
        )
            AddNoise(shape);
        (IsLinear, Delay) = (random.Next(3) == 0, Pick(0, 0, 0.375, -0.25, 1));
        AtEnd = !IsLinear && random.Next(3) == 0;
        var text = new StringBuilder(
            $"[inputs]\nu = {{ {(IsLinear ? "hold = \"linear\"" : AtEnd ? "stamp = \"end\"" : "stamp = \"start\"")}, delay = {Text(Delay)} }}\nexposure = {{}}\n{noises}[states]\n"
        );
        for (int i = 0; i < own; i++)
        {
            string rate = Equation(i, own, allowsWhite: true, diagonal: i),
                start = "";
            if (random.Next(3) > 0)
                start = $", initial = {Text(Mean[i] = Number())}, initial_sd = {Text(Math.Sqrt(Variance[i, i] = Pick(0, 0.25, 1)))}";
            else
                Unknown.Add(i);
            text.Append("x" + i + " = { rate = \"" + rate + "\"" + start + " }\n");
        }

        text.Append("[sensors]\n");
        for (int j = 0, count = random.Next(1, 4); j < count; j++)
        {
            string average = Pick(null, null, "0.25", "1.5", "interval", "between-readings", "exposure"),
                stamp = average is "interval" or "between-readings" ? Pick("end", "start") : Pick("end", "middle", "start");
            Sensors.Add((average, stamp, Pick(0.25, 0.5)));
            text.Append(
                "y"
                    + j
                    + " = { reads = \""
                    + Equation(Size + j, own, average is not null, -1)
                    + "\", sd = "
                    + Text(Sensors[j].Sd)
                    + (average is null ? "" : $", average = \"{average}\", stamp = \"{stamp}\"")
                    + " }\n"
            );
        }

        Toml = text.ToString();
        double time = 0;
        Times =
        [
            .. Enumerable
                .Range(0, rows)
                .Select(row =>
                    time +=
                        isRegular ? 0.5
                        : row < 2 ? 0.5
                        : Pick(0, 0.125, 0.25, 0.5, 0.5, 1)
                ),
        ];
        Input = [.. Times.Select((_, row) => row > 0 && !isRegular && random.Next(6) == 0 ? double.NaN : Number())];
        Exposure = [.. Times.Select(_ => isRegular ? 0.25 : Pick(0.125, 0.5, 1.25))];
        Readings =
        [
            .. Sensors.Select(_ =>
                Times.Select((_, row) => row is not (1 or 4) && !isRegular && random.Next(4) == 0 ? double.NaN : 3 * Number()).ToArray()
            ),
        ];
    }

    public string Toml { get; }

    public Model Model => Parse(Toml);

    public Dataset Data =>
        Dataset.From(
            Times,
            [("u", Input), ("exposure", Exposure), .. Readings.Select((values, j) => ($"y{j}", (IReadOnlyList<double>)values))]
        );

    public int Size { get; private set; }

    // The first Size rows are rates, and the next are what the sensors read.
    public Matrix<double> ByState { get; } = CreateMatrix.Dense<double>(Room + 3, Room);

    public Matrix<double> BySource { get; } = CreateMatrix.Dense<double>(Room + 3, Room);

    public double[] ByInput { get; } = new double[Room + 3];

    public double[] Offset { get; } = new double[Room + 3];

    public double[] Mean { get; } = new double[Room];

    public Matrix<double> Variance { get; } = CreateMatrix.Dense<double>(Room, Room);

    public List<int> Unknown { get; } = [];

    public List<(int State, double Sd)> Held { get; } = [];

    public List<(string Name, int State)> Reported { get; } = [];

    public List<(string Average, string Stamp, double Sd)> Sensors { get; } = [];

    public bool IsLinear { get; }

    public bool AtEnd { get; }

    public double Delay { get; }

    public double[] Times { get; }

    public double[] Input { get; }

    public double[] Exposure { get; }

    public double[][] Readings { get; }

    private static string Text(double value) => value.ToString("R", System.Globalization.CultureInfo.InvariantCulture);

    private TItem Pick<TItem>(params TItem[] items) => items[random.Next(items.Length)];

    private double Number() => Math.Round((0.2 + 0.8 * random.NextDouble()) * Pick(-1, 1), 2);

    private void AddNoise(string shape)
    {
        string name = shape.Replace('-', '_');
        Vector<double> states = CreateVector.Dense<double>(Room),
            direct = CreateVector.Dense<double>(Room);
        int d = Size,
            w = sources;
        (Size, sources, states[d]) = (
            Size
                + (
                    shape == "white" ? 0
                    : shape is "periodic" or "transfer" ? 2
                    : 1
                ),
            sources + 2,
            1
        );
        string fields = shape switch
        {
            "white" => "intensity = 0.25",
            "held" => "sd = 0.5",
            "constant" => "initial = 0.3, initial_sd = 2",
            "random-walk" => "intensity = 0.25",
            "low-pass" => "sd = 0.5, time_constant = 2",
            "high-pass" => "intensity = 0.25, time_constant = 2",
            "periodic" => "intensity = 0.25, period = 2.7, time_constant = 4",
            _ => "intensity = 0.25, numerator = [1, 2], denominator = [1, 3, 2.5]",
        };
        switch (shape)
        {
            case "white":
                (states[d], direct[w]) = (0, 0.5);
                break;
            case "held":
                Held.Add((d, 0.5));
                break;
            case "constant":
                (Mean[d], Variance[d, d]) = (0.3, 4);
                break;
            case "random-walk":
                BySource[d, w] = 0.5;
                Unknown.Add(d);
                break;
            case "low-pass":
                (ByState[d, d], BySource[d, w], Variance[d, d]) = (-0.5, 0.5, 0.25);
                break;
            case "high-pass":
                (ByState[d, d], BySource[d, w], Variance[d, d], states[d], direct[w]) = (-0.5, 0.25, 0.0625, -1, 0.5);
                break;
            case "periodic":
                (ByState[d, d], ByState[d + 1, d + 1], ByState[d, d + 1], ByState[d + 1, d]) = (
                    -0.25,
                    -0.25,
                    Math.Tau / 2.7,
                    -Math.Tau / 2.7
                );
                (BySource[d, w], BySource[d + 1, w + 1], Variance[d, d], Variance[d + 1, d + 1]) = (0.5, 0.5, 0.5, 0.5);
                break;
            default:
                // z″ + 3z′ + 2.5z = w has var z = q/15 and var z′ = q/6.
                (ByState[d, d + 1], ByState[d + 1, d], ByState[d + 1, d + 1], BySource[d + 1, w]) = (1, -2.5, -3, 0.5);
                (states[d], states[d + 1], Variance[d, d], Variance[d + 1, d + 1]) = (2, 1, 0.25 / 15, 0.25 / 6);
                break;
        }

        if (shape is "constant" or "random-walk" or "low-pass" or "periodic")
            Reported.Add((name, d));
        noises.Append(name + " = { shape = \"" + shape + "\", " + fields + " }\n");
        signals.Add((name, states, direct));
    }

    private string Equation(int row, int own, bool allowsWhite, int diagonal)
    {
        List<string> terms = [Text(Offset[row] = Number()), $"{Text(ByInput[row] = Number())}*u"];
        for (int i = 0; i < own; i++)
        {
            if (i == diagonal || random.Next(4) > 0)
                terms.Add(
                    $"{Text(ByState[row, i] = i == diagonal ? -1 - Math.Abs(Number()) : diagonal >= 0 ? Number() / 2 : Number())}*x{i}"
                );
        }

        foreach (
            (string name, Vector<double> states, Vector<double> direct) in signals.Where(signal =>
                (allowsWhite || signal.Sources.L1Norm() == 0) && random.Next(3) > 0
            )
        )
        {
            double gain = Number();
            ByState.SetRow(row, ByState.Row(row) + gain * states);
            BySource.SetRow(row, BySource.Row(row) + gain * direct);
            terms.Add($"{Text(gain)}*{name}");
        }

        return string.Join(" + ", terms);
    }
}
