using System.Globalization;
using System.Text;

namespace Kalmar.Tests;

public sealed class StreamFilterTests : IDisposable
{
    private readonly Scratch scratch = new();

    public static TheoryData<int> Mixtures => Seeds(60);

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Mixtures))]
    public void A_pipe_gives_the_batch_table_whole_or_resumed(int seed)
    {
        var mixture = new Mixture(seed, 130);
        Dataset data = mixture.Data;
        string header = $"t,{string.Join(',', data.Names)}\n";
        string[] lines =
        [
            .. Enumerable
                .Range(0, data.Rows)
                .Select(row =>
                    string.Join(
                        ',',
                        data.Names.Select(name => data[name][row])
                            .Prepend(data.Times[row])
                            .Select(value => value.ToString(CultureInfo.InvariantCulture))
                    ) + "\n"
                ),
        ];
        scratch.Write("m.toml", mixture.Toml);
        scratch.Write("d.csv", header + string.Concat(lines));
        string options = seed % 5 == 0 ? $" --sampling {(seed % 2 == 0 ? "snapshot" : "simplistic")}" : "";
        string batch = scratch.Run($"filter @m.toml @d.csv --out -{options}").Succeeded().Output;
        options += " --history 2";
        string piped = scratch.Run($"filter @m.toml -{options}", header + string.Concat(lines)).Succeeded().Output;

        Assert.Equal(batch.Split('\n')[0], piped.Split('\n')[0]);
        Near(Cells(batch), Cells(piped), 1e-6, 1);

        int cut = Enumerable.Range(70, 50).First(row => data.Times[row] > data.Times[row - 1]);
        double[][] parts =
        [
            .. ((string[][])[lines[..cut], lines[cut..]]).Select(part =>
                Cells(scratch.Run($"filter @m.toml - --state @s.json{options}", header + string.Concat(part)).Succeeded().Output)
            ),
        ];
        Assert.InRange(parts[0].Length + parts[1].Length, 0.85 * Cells(piped).Length, Cells(piped).Length);

        // The first run writes its last row without the next, whose window splits a step and so moves the rounding.
        Near(Cells(piped)[..parts[0].Length], parts[0], 1e-12, 1);
        Assert.Equal(Cells(piped).Skip(parts[0].Length).Take(parts[1].Length), parts[1]);
    }

    [Fact]
    public void A_row_is_written_once_the_next_time_arrives_and_before_more_is_read()
    {
        using var output = new MemoryStream();
        List<int> written = [];
        using var input = new Dripping(["t,u,y\n", "0,1,1\r\n", "1,1,2\r\n", "1,1,2\r\n", "2,1,3\r\n"], () =>
            written.Add(output.ToArray().Count(letter => letter == '\n'))
        );
        new StreamFilter(Parse(Lag)).Run(input, output);
        Assert.Equal([0, 0, 1, 2, 2, 4], written);
    }

    [Theory]
    [InlineData("0,1,1\n2,1,1\n1,1,1\n", "standard input:4", "cannot be sorted")]
    [InlineData("01/02/2024 10:00,1,1\n13/02/2024 10:00,1,1\n", "standard input:2", "format = \"d/M/yyyy H:mm\"")]
    public void What_a_file_would_settle_is_an_error_in_a_pipe(string rows, string place, string cause)
    {
        scratch.Write("m.toml", Lag);
        Ran ran = scratch.Run("filter @m.toml - --state @s.json", $"t,u,y\n{rows}");
        Assert.Equal(2, ran.Exit);
        Assert.Contains(place, ran.Errors);
        Assert.Contains(cause, ran.Errors);
        scratch.Run("filter @m.toml - --state @s.json", "t,u,y\n3,1,1\n").Succeeded();
    }

    private static double[] Cells(string table) =>
        [
            .. table
                .Split('\n', StringSplitOptions.RemoveEmptyEntries)
                .Skip(1)
                .SelectMany(line => line.Split(','))
                .Select(cell => cell.Length == 0 ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture)),
        ];

    private sealed class Dripping(string[] drops, Action beforeRead) : MemoryStream
    {
        private int next;

        public override int Read(Span<byte> buffer)
        {
            if (next > drops.Length)
                return 0;
            beforeRead();
            return next++ < drops.Length ? Encoding.UTF8.GetBytes(drops[next - 1], buffer) : 0;
        }
    }
}
