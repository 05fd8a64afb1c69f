using Parquet;
using Parquet.Schema;
using static Kalmar.Tests.Packed;

namespace Kalmar.Tests;

/// <summary>Workbooks, Parquet, gzip, zip and JSON lines.</summary>
public sealed class PackedFileTests : IDisposable
{
    private const string Plain = "t,y\n0,1\n2,3\n";

    private readonly Scratch scratch = new();

    public static TheoryData<string, string, double> Sheets =>
        new()
        {
            { "", "Date,Time,y;45591@14,0.75@21,1;45591@14,0.875@21,2;45592@14,0@21,3", 10_800 },
            { "", "Date,Time,y;45591@22,0.75@21,1;45591@22,0.875@21,2;45592@22,0@21,3", 10_800 },
            { "<workbookPr date1904='1'/>", "Time,y;0.75@21,1;0.875@21,2;0@21,3", 10_800 },
            { "<workbookPr date1904='1'/>", "Date,Time,y;44129@14,0.75@21,1;44129@14,0.875@21,2;44130@14,0@21,3", 10_800 },
            { "", "Elapsed,y;0.5@46,1;1.25@46,2;2@46,3", 64_800 },
            { "", "Elapsed,y;0.5@21,1;1.25@21,2;2@21,3", 64_800 },
            { "", "Elapsed,y;-0.75@46,1;0@46,2;0.75@46,3", 64_800 },
            { "", "Time,y;0@hh,1;2.8935185185185185e-9@hh,2;5.787037037037037e-9@hh,3", 0.00025 },
            { "", "When,y;45591@31,1;45592@31,2;45593@31,3", 86_400 },
            { "", "When,y;45591.25@yyyy,1;45591.5@yyyy,2;45591.75@yyyy,3", 21_600 },
            { "", "t,y,<c r='XFD1' s='1'/>;0,1@0.0;5,2@0.0,<c r='XFD3' s='1'/>;10,<c><f>1+2</f><v>3</v></c>", 5 },
        };

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Sheets))]
    public void A_workbooks_times_keep_their_meaning(string settings, string rows, double step)
    {
        Dataset data = Read(Sensor(), Workbook(settings, ("Log", Sheet(rows))));
        Near([0, step, 2 * step, 1, 2, 3], [.. data.Times, .. data["y"]], 1e-12);
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public void The_sheet_that_has_the_columns_is_read_and_a_hidden_one_only_for_want_of_another()
    {
        (string, string) notes = ("Notes", Sheet("Hello")),
            old = (".Old", Sheet("t,y;0,7")),
            log = ("Log", Sheet("t,y;0,8"));
        Assert.Equal([8.0], Read(Sensor(), Workbook("", notes, old, log))["y"]);
        Assert.Equal([7.0], Read(Sensor(), Workbook("", notes, old))["y"]);
        Assert.Equal([7.0], Read(Sensor("[data] | sheet = \".Old\""), Workbook("", old, log))["y"]);
        Refused<BadInputException>(() => Read(Sensor("[data] | sheet = \"Data\""), Workbook("", notes, log)), "'Notes' and 'Log'");
        Refused<BadInputException>(() => Read(Sensor(), Workbook("", log)[..300]), "damaged");
    }

    [Theory]
    [InlineData("", "t,y;0,1;1,<c><f>A2</f><v/></c>")]
    [InlineData("", "t,y;0,<c><f>A2</f></c>;1,<c><f>A2</f></c>")]
    [InlineData("", "t,y;0,1;<c><f>A2+1</f></c>,2")]
    [InlineData("<calcPr fullCalcOnLoad='1'/>", "t,y;0,1;1,<c><f>A2</f><v>0</v></c>")]
    public void A_formula_that_was_never_computed_is_refused(string settings, string rows) =>
        Refused<BadInputException>(() => Read(Sensor(), Workbook(settings, ("Log", Sheet(rows)))), "log.csv:", "never computed");

    [Theory]
    [InlineData("2024-10-27T00:30:00Z", "2024-10-27T01:30:00Z", true)]
    [InlineData("2024-06-27 00:30:00", "2024-06-27 01:30:00", false)]
    public async Task Parquet_is_written_with_timestamps_and_read_by_its_flag(string first, string second, bool isUniversal)
    {
        Model model = Sensor();
        Table.From(model.Filter(Read(model, $"time,y\n{first},1\n{second},2\n"))).Save(scratch["out.parquet"]);
        await using (ParquetReader reader = await ParquetReader.CreateAsync(scratch["out.parquet"]))
            Assert.Equal(isUniversal, Assert.IsType<DateTimeDataField>(reader.Schema.Fields[0]).IsAdjustedToUTC);
        Dataset data = DataFile.Read(scratch["out.parquet"], Sensor("zone = \"Europe/Berlin\""));
        Assert.Equal([0, 3600], data.Times);
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public async Task Parquet_durations_are_in_the_unit_that_Arrow_notes()
    {
        // Arrow's schema for t as a duration in microseconds and y as a double.
        const string Noted =
            "/////6AAAAAQAAAAAAAKAAwABgAFAAgACgAAAAABBAAMAAAACAAIAAAABAAIAAAABAAAAAIAAABAAAAABAAAANj///"
            + "8AAAEDEAAAABQAAAAEAAAAAAAAAAEAAAB5AAAAyv///wAAAgAQABQACAAGAAcADAAAABAAEAAAAAAAARIQAAAAGAAA"
            + "AAQAAAAAAAAAAQAAAHQABgAIAAYABgAAAAAAAgAAAAAA";
        DataField[] fields = [new DataField<long>("t"), new DataField<double>("y")];
        using var bytes = new MemoryStream();
        await using (ParquetWriter writer = await ParquetWriter.CreateAsync(new ParquetSchema(fields), bytes))
        {
            writer.CustomMetadata = new Dictionary<string, string> { ["ARROW:schema"] = Noted };
            using ParquetRowGroupWriter group = writer.CreateRowGroup();
            await group.WriteAsync(fields[0], new ReadOnlyMemory<long>([0, 250, 90_000_000_000]));
            await group.WriteAsync(fields[1], new ReadOnlyMemory<double>([1, 2, 3]));
        }

        Assert.Equal([0, 0.00025, 90_000], Read(Sensor(), bytes.ToArray()).Times);
    }

    [Fact]
    public void A_gzip_file_may_be_padded_only_if_it_is_whole()
    {
        byte[] packed = Gzip("t,y\n" + string.Concat(Enumerable.Range(0, 3000).Select(row => $"{row},{row % 7}\n")));
        foreach (
            byte[] padding in (byte[][])
                [
                    [],
                    [10],
                    [13, 10],
                    new byte[512],
                ]
        )
        {
            Assert.Equal(3000, Read(Sensor(), [.. packed, .. padding]).Rows);
            foreach (int lost in (int[])[5, 8, 9, packed.Length / 2])
                Refused<BadInputException>(() => Read(Sensor(), [.. packed[..^lost], .. padding]), "cut short");
        }

        Assert.Equal(3, Read(Sensor(), [.. Gzip(Plain), .. Gzip("4,5\n")]).Rows);
        Refused<BadInputException>(() => Read(Sensor(), [.. Gzip(Plain), .. "4,5\n"u8]), "more after its end");
    }

    [Fact]
    public void A_zip_gives_the_one_table_that_fits()
    {
        (string, string)[] others =
        [
            ("read me.txt", "The column y is in volts."),
            ("__MACOSX/._a.csv", Plain),
            ("sites.csv", "id,height\n1,20\n"),
        ];
        Assert.Equal([1, 3], Read(Sensor(), Zip([.. others, ("logs/a.csv", Plain)]))["y"]);
        byte[] two = Zip(("logs/a.csv", Plain), ("logs/b.csv", "t,y\n0,9\n"));
        Refused<BadInputException>(() => Read(Sensor(), two), "'logs/a.csv' and 'logs/b.csv'", "sheet");
        Assert.Equal([9.0], Read(Sensor("[data] | sheet = \"b.csv\""), two)["y"]);
        Refused<BadInputException>(() => Read(Sensor(), Zip(others)), "none of");
    }

    [Fact]
    public void Objects_may_leave_out_keys_and_change_their_order()
    {
        Dataset data = Read(
            Sensor(),
            "{\"t\":0}\n\n{\"y\":1.5,\"t\":1}\n{\"t\":2,\"y\":NaN}\n{\"t\":3,\"y\":\"2\",\"new\":{}}\n{\"t\":4,\"y"
        );
        Assert.Equal([0, 1, 2, 3, double.NaN, 1.5, double.NaN, 2], [.. data.Times, .. data["y"]]);
        Assert.Equal("rows-skipped", Assert.Single(data.Warnings).Code);
    }

    [Theory]
    [InlineData("{\"t\":1,\"y\":2,\"y\":3}", "log.csv:2: this line is not one JSON object")]
    [InlineData("1,2", "log.csv:2: this line is not one JSON object")]
    [InlineData("{\"t\":1,\"y\":[2]}", "log.csv:2: '[…]' in the column 'y'")]
    [InlineData("{\"y\":2}", "log.csv:2: this row has values but no time")]
    public void A_wrong_object_is_refused_with_its_line(string line, string message) =>
        Refused<BadInputException>(() => Read(Sensor(), $"{{\"t\":0,\"y\":1}}\n{line}\n{{\"t\":2,\"y\":1}}\n"), message);

    [Fact]
    public void The_limits_hold_for_zip_and_JSON_lines()
    {
        Refused<BadInputException>(() => Read(Sensor(), Zip(("a.csv", Plain + new string('\n', 20 << 20)))), "expands more than 200 times");
        Refused<BadInputException>(() => Read(Sensor(), $"{{\"t\":0,\"y\":\"{new string('x', 1 << 20)}\"}}\n"), "1 MB");
        Refused<BadInputException>(
            () => Read(Sensor(), $"{{{string.Join(',', Enumerable.Range(0, 10_001).Select(key => $"\"k{key}\":0"))}}}\n"),
            "10,000 columns"
        );
    }

    [Fact]
    public void A_plain_table_is_read_with_no_time()
    {
        (double[][] columns, int[] lines, _) = TableReader.ReadNumbers(
            scratch.Write("fan.csv", "Fan 3\nFlow (l/s);Speed\n0,5;900\n0,25;600\n"),
            ["speed", "flow"]
        );
        Assert.Equal([900, 600, 0.5, 0.25, 3, 4], [.. columns[0], .. columns[1], .. lines]);
    }

    private static Model Sensor(string keys = "") =>
        Inline($"[time] | unit = \"s\" | {keys} | [sensors] | y = {{ reads = \"0\", sd = 1 }}");
}
