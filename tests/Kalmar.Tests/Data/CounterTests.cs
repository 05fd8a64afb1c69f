namespace Kalmar.Tests;

public sealed class CounterTests : IDisposable
{
    private readonly Scratch scratch = new();

    private static string Meters(string input, string sensor) =>
        $"[inputs]\nu = {{ {input} }}\n[noises]\nw = {{ intensity = 0.1 }}\n[states]\nx = {{ rate = \"u - x + w\", initial = 1, initial_sd = 1 }}\n[sensors]\ny = {{ reads = \"x\", sd = 0.1, {sensor} }}\n";

    private static string Counting => Meters("counter = true", "counter = true");

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void A_counter_is_its_rise_as_a_mean_since_its_last_value()
    {
        const double None = double.NaN;
        double[] times = [0, 1, 3, 3.5, 5.5, 6, 8];
        Estimates counted = Parse(Counting)
            .Filter(Dataset.From(times, ("u", [10, 12, None, 17, 1, 2, 8]), ("y", [50, None, 56, 57, 0, 1.5, 6.5])));

        // By hand, with each window's length given by an input.
        Estimates plain = Parse(Meters("stamp = \"end\" }\nspan = {", "average = \"span\""))
            .Filter(
                Dataset.From(
                    times,
                    ("u", [None, 2, None, 2, None, 2, 3]),
                    ("span", [1, 1, 3, 0.5, 1, 0.5, 2]),
                    ("y", [None, None, 2, 2, None, 3, 2.5])
                )
            );
        Near(plain.LogLikelihood, counted.LogLikelihood, 1e-12);
        Near(plain.Sensors["y"].Reading, counted.Sensors["y"].Reading);
        Assert.Equal(["counter-reset", "counter-reset"], counted.Warnings.Select(warning => warning.Code));
    }

    [Fact]
    public void A_pipe_reads_counters_as_a_file_does_whole_or_resumed()
    {
        var random = new Random(4);
        (double time, double input, double sensor) = (0, 100, 7);
        string[] lines =
        [
            .. Enumerable
                .Range(0, 150)
                .Select(row =>
                {
                    (time, input, sensor) = (
                        time + random.Next(1, 4),
                        row % 41 == 40 ? 0 : input + random.Next(5),
                        row % 53 == 52 ? 0 : sensor + random.Next(5)
                    );
                    return $"{time},{(row % 7 == 3 ? null : input)},{(row % 5 == 2 ? null : sensor)}\n";
                }),
        ];
        scratch.Write("m.toml", Counting);
        scratch.Write("d.csv", $"t,u,y\n{string.Concat(lines)}");
        static double[] Cells(Ran ran) =>
            [
                .. ran.Succeeded()
                    .Output.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                    .Skip(1)
                    .SelectMany(line => line.Split(','))
                    .Select(cell => UserText.TryParseNumber(cell, out double value) ? value : double.NaN),
            ];
        double[] Piped(string[] rows, string options) => Cells(scratch.Run($"filter @m.toml -{options}", $"t,u,y\n{string.Concat(rows)}"));

        double[] batch = Cells(scratch.Run("filter @m.toml @d.csv --out -"));
        Near(batch, Piped(lines, ""), 1e-9, 1);
        double[] resumed = [.. Piped(lines[..82], " --state @s.json"), .. Piped(lines[82..], " --state @s.json")];
        Assert.InRange(resumed.Length, 0.95 * batch.Length, batch.Length);
        Near(batch[..resumed.Length], resumed, 1e-9, 1);
    }

    [Fact]
    public void A_simulation_logs_totals_that_give_back_its_rates()
    {
        Model counting = Parse(
            Counting
                .Replace("sd = 0.1,", "sd = 0,", StringComparison.Ordinal)
                .Replace("0.1", "0", StringComparison.Ordinal)
                .Replace("initial_sd = 1", "initial_sd = 0", StringComparison.Ordinal)
        );
        Dataset log = counting
            .Simulate(
                new Schedule(0.5, 2) { Inputs = new Dictionary<string, Signal> { ["u"] = Signal.Parse("1", null) } }.ToDataset(counting)
            )
            .Data;
        Near([0, 0.5, 1, 1.5, 2], log["u"]);
        Near([0, 0.5, 1, 1.5, 2], log["y"]);
    }

    [Theory]
    [InlineData("counter = true, hold = \"linear\"", "counter = true", "model.toml:2: u is a counter")]
    [InlineData("", "counter = true, average = 2", "model.toml:8: y is a counter")]
    public void A_counter_cannot_be_given_another_timing(string input, string sensor, string message) =>
        Refused<BadInputException>(() => Parse(Meters(input, sensor)), message);
}
