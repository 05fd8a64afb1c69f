using System.Text;

namespace Kalmar.Tests;

public sealed class TableTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("", "u = {}", "", "log.csv")]
    [InlineData("", "u = {}", "", "log.parquet")]
    [InlineData("", "u = {}", "", "log.tsv.gz")]
    [InlineData("unit = \"h\" | stamps = \"s\" | column = \"Zeit, s\"", "u = \"Heater 1\"", ", column = \"x\"", "log.csv")]
    [InlineData("column = 2", "u = { column = 5 }", ", column = 1", "log.csv")]
    [InlineData(
        "unit = \"h\" | format = \"d/M/yy H:mm\" | zone = \"Asia/Tokyo\" | [data] | decimal = \",\" | encoding = \"utf-16\"",
        "u = {}",
        "",
        "log.csv"
    )]
    [InlineData("unit = \"d\" | column = [\"Day\", \"Clock\"] | [data] | separator = \"space\"", "u = {}", "", "log.csv")]
    [InlineData("unit = \"h\" | column = [\"Y\", \"M\", \"D\", \"H\"]", "u = {}", "", "log.csv")]
    [InlineData("step = 0.5 | [data] | channel = \"tag\" | value = \"v\"", "u = {}", "", "log.csv")]
    public void A_simulation_reads_back_through_its_own_model(string time, string input, string sensor, string file)
    {
        Model model = Inline(
            $"[time] | {time} | [inputs] | {input} | [noises] | w = {{ intensity = 1 }} | [states] | x = \"u + w - x\" | [sensors] | y = {{ reads = \"x\", sd = 0.1{sensor} }}"
        );
        Simulation simulation = model.Simulate(Plan(model, 3000));
        Table.From(simulation).Save(scratch[file]);
        Dataset back = DataFile.Read(scratch[file], model);
        Assert.Equal(
            [.. simulation.Data.Times, .. simulation.Data["u"], .. simulation.Data["y"]],
            [.. back.Times, .. back["u"], .. back["y"]]
        );

        Table.From(model.Simulate(back)).Save(scratch[file]);
        Assert.Equal(back.Times, DataFile.Read(scratch[file], model).Times);
    }

    [Fact]
    public void Numbers_are_written_with_the_digits_that_the_runtime_would_give()
    {
        var random = new Random(1);
        var text = new byte[ShortestDigits.Room];
        for (int draw = 0; draw < 1_500_000; draw++)
        {
            double value = (draw % 3) switch
            {
                0 => BitConverter.Int64BitsToDouble(random.NextInt64(long.MinValue, long.MaxValue)),
                1 => random.Next(-99_999, 99_999) * Math.Pow(10, random.Next(-9, 19)),
                _ => random.Next() / Math.Pow(10, random.Next(16)),
            };
            if (double.IsFinite(value))
                Assert.Equal(
                    value.ToString(System.Globalization.CultureInfo.InvariantCulture),
                    Encoding.UTF8.GetString(text, 0, ShortestDigits.Write(value, text))
                );
        }
    }

    [Fact]
    public void Numbers_are_read_to_the_bits_that_the_runtime_would_give()
    {
        var random = new Random(2);
        for (int draw = 0; draw < 1_500_000; draw++)
        {
            // Every third lies exactly halfway between two doubles.
            string digits =
                draw % 3 == 0
                    ? $"{random.NextInt64(1L << 52, 1L << 53)}.5"
                    : $"{random.NextInt64(long.MaxValue) >> random.Next(63):D20}".Insert(random.Next(21), ".");
            Assert.True(NumberText.TryRead($"-{digits}", '.', out double value));
            Assert.Equal(-double.Parse(digits, System.Globalization.CultureInfo.InvariantCulture), value);
        }
    }

    [Fact]
    public void Text_stays_text_in_a_spreadsheet()
    {
        string[] labels = ["=1+1", "@SUM(A1)", " +cmd", "-5", "a,\"b\""];
        using var output = new MemoryStream();
        Table.Empty(5).With("=name", row => labels[row]).With("value", row => row == 1 ? double.NaN : -row / 8.0).WriteCsv(output);
        Assert.Equal(
            "'=name,value\n'=1+1,0\n'@SUM(A1),\n' +cmd,-0.25\n-5,-0.375\n\"a,\"\"b\"\"\",-0.5\n",
            Encoding.UTF8.GetString(output.ToArray())
        );
    }

    [Fact]
    public void A_failed_write_leaves_the_old_file_and_nothing_else()
    {
        string path = scratch.Write("out.csv", "old");
        Refused<BadInputException>(
            () => OutputFile.Write(path, stream => throw new IOException("No space left on device")),
            "out.csv",
            "No space left"
        );
        Assert.ThrowsAny<OperationCanceledException>(() => Table.Empty(100_000).With("x", row => row).Save(path, new(canceled: true)));
        Assert.Equal(("old", "out.csv"), (File.ReadAllText(path), Assert.Single(scratch.Files)));
        Refused<BadInputException>(() => OutputFile.Check(scratch["none/out.csv"]), "folder does not exist");
        Refused<BadInputException>(() => OutputFile.Check(scratch["./out.csv"], path), "would lose it");
    }
}
