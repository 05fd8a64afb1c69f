using System.Text;
using static Kalmar.Tests.Packed;

namespace Kalmar.Tests;

public class DataFileTests
{
    private static readonly double[] Hours = [0, 0.5, 12],
        Powers = [1234.5, -2, 0.25],
        Temperatures = [15.25, double.NaN, 17];

    private static Model Room(string keys = "") =>
        Inline(
            $"[time] | unit = \"h\" | {keys} | [inputs] | power = {{}} | [sensors] | T = {{ reads = \"power\", column = \"Temp é\", sd = 1 }}"
        );

    public static TheoryData<string, string> Ordinary =>
        new()
        {
            { "", "t,power,Temp é\n0,1234.5,15.25\n0.5,-2,\n12,0.25,17" },
            { "", "Room 12,,\r\r# time,power\rTime (min) ; POWER [W];temp  É (°C)\r;W;°C\r0;1.234,5;15,25\r30;−2;NA\r\r720;0,25;17\r" },
            {
                "",
                "sep=|\nnote|\"Temp é\"|Timestamp|power|\n\"two\nlines, \"\"quoted\"\"\"|15.25|2024-10-26T14:00:00+02:00|\"1,234.5\"|\n5\" pipe|#N/A|2024-10-26T12:30:00Z|-2|\n\"open|17|2024-10-27T01:00:00+01:00|.25|\n"
            },
            {
                "",
                "Date\tTime\tpower\tTemp é\n26/10/2024\t2:00 PM\t1 234,5\t15,25\nDate\tTime\tpower\tTemp é\n26/10/2024\t2:30 pm\t-2\t-\n27/10/2024\t2:00 a.m.\t0,25\t17\n"
            },
            {
                "",
                "time                 Temp é   power\n26 Oct 2024 14:00     15.25  1234.5\n26 Oct 2024 14:30                -2\n27 Oct 2024 02:00        17  2.5D-1\n"
            },
            { "", "# t, power, Temp é\n# made by a script\n100, 1234.5, 15.25\n100.5, -2, nan\n112, 0.25, 17\n\0\0\0" },
            { "", "#,Date Time,power,Temp é\n1,10/26/24 23:00,1234.5,15.25\n2,10/26/24 23:30,-2,null\n3,10/27/24 11:00,0.25,17\n" },
            { "", "zeit,power,Temp é\n23:45:00,1234.5,15.25\n00:15:00,-2,\n11:45:00,0.25,17\n" },
            { "", "time,power,Temp é\n\"Sat, October 26th, 2024 14:00\",1234.5,15.25\n26. Okt. 2024 14.30,-2,\n20241027T020000,0.25,17\n" },
            { "", "date,power,Temp é\n202410261400,1234.5,15.25\n202410261430,-2,\n202410270200,0.25,17\n" },
            { "", "X,power,Temp é\nSecond,Watt,Celsius\n-1800,1234.5,15.25\n0,-2,\n41400,0.25,17\n" },
            { "", "time,tag,value\n12,power,0.25\n0,power,1234.5\n0.5,power,-2\n3,door,open\n0,temp é,15.25\n12,temp é,17\n" },
            { "", "year,month,day,hour,min,power,Temp é\n2024,10,26,14,0,1234.5,15.25\n2024,10,26,14,30,-2,NA\n2024,10,27,2,0,0.25,17\n" },
            { "", "Day,Month,Year,Time,power,Temp é\n26,10,2024,14:00,1234.5,15.25\n26,10,2024,14:30,-2,NA\n27,10,2024,2:00,0.25,17\n" },
            { "", "Date,Hour,Minute,power,Temp é\n26.10.2024,14,0,1234.5,15.25\n,14,30,-2,NA\n27.10.2024,2,0,0.25,17\n" },
            {
                "column = [\"anno\", \"mese\", \"giorno\", \"ora\"]",
                "anno,mese,giorno,ora,power,Temp é\n2024,10,26,14,1234.5,15.25\n2024,10,26,14:30,-2,NA\n2024,10,27,2,0.25,17\n"
            },
            { "", "time,power,Temp é\n0 days 23:00:00,1234.5,15.25\n\"0 days, 23:30:00\",-2,NA\n1.11:00:00,0.25,17\n" },
            {
                "",
                "time,power,Temp é\n[26/Oct/2024:14:00:00 +0000],1234.5,15.25\n2024-10-26T16:30:00+02:00[Europe/Paris],-2,NA\nSun Oct 27 2024 03:00:00 GMT+0100 (CET),0.25,17\n"
            },
            { "", "TimeUS,power,Temp é\n0,1234.5,15.25\n1800000000,-2,NA\n43200000000,0.25,17\n" },
            { "", "Zeit (in Sekunden),power,Temp é\n0,1234.5,15.25\n1800,-2,NA\n43200,0.25,17\n" },
            { "", "minute,power,Temp é\n0,1234.5,15.25\n30,-2,NA\n720,0.25,17\n" },
            { "", "\"t\" \"power\" \"Temp é\"\n\"1\" 0 1234.5 15.25\n\"2\" 0.5 -2 NA\n\"3\" 12 0.25 17\n" },
            {
                "",
                "'time','power','Temp é'\n=\"2024-10-26 14:00\",'1234.5',15.25\n=\"2024-10-26 14:30\",'-2',NA\n=\"2024-10-27 02:00\",'0.25',17\n"
            },
            { "", "t,power,Temp é\n0,1234.5 W,15.25°C\n0.5,-2 W,\n12,0.25 W,17°C\n" },
            { "", "Time,Temp é,Time.1,power\n0,15.25,0,1234.5\n12,17,0.5,-2\n,,12,0.25\n" },
            { "stamps = \"ms\"", "ts,power,Temp é\n1700000000000.001,1234.5,15.25\n1700001800000.001,-2,\n1700043200000.001,0.25,17\n" },
            { "format = \"d/M/yyyy H:mm\"", "t,power,Temp é\n1/2/2024 14:00,1234.5,15.25\n1/2/2024 14:30,-2,\n2/2/2024 2:00,0.25,17\n" },
            {
                "zone = \"Europe/Berlin\"",
                "t,power,Temp é\n2024-10-27 02:40,1234.5,15.25\n2024-10-27 02:10,-2,\n2024-10-27 13:40,0.25,17\n"
            },
            {
                "column = \"when\" | [data] | missing = [-99.9, \"ERR\"] | decimal = \",\"",
                "Temp é;power;when\n15,25;1234,5;0\n-99,90;-2;0,5\n17;0,25;12\n"
            },
        };

    [Theory]
    [MemberData(nameof(Ordinary))]
    public void An_ordinary_file_gives_the_clean_numbers(string keys, string text)
    {
        foreach (
            byte[] bytes in (byte[][])
                [
                    Encoding.UTF8.GetBytes(text),
                    [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(text)],
                    Encoding.BigEndianUnicode.GetBytes(text),
                    Gzip(Encoding.UTF8.GetBytes(text)),
                ]
        )
        {
            Dataset data = Read(Room(keys), bytes);
            Assert.Equal(
                [Hours, Powers, Temperatures],
                [
                    [.. data.Times],
                    [.. data["power"]],
                    (double[])[.. data["T"]],
                ]
            );
            Assert.Empty(data.Warnings);
        }
    }

    [Theory]
    [InlineData("0,1,1S.2\n", ":2: '1S.2' in the column 'Temp é'")]
    [InlineData("0,1,2\n1,inf,2\n", ":3: 'inf' in the column 'power'")]
    [InlineData("0,1,2\n1,1e999,2\n", ":3: '1e999'")]
    [InlineData("0,1,2\n,1,2\n", ":3: this row has values but no time")]
    [InlineData("0,1,2\n#VALUE!,1,2\n", ":3: this row has values but no time")]
    [InlineData("0,1,2\n#####,1,2\n", ":3: the time '#####'")]
    [InlineData("0,1,2\nend,1,2\n1,1,2\n", ":3: the time 'end'")]
    [InlineData("0,1,2\nO.5,1,2\n", ":3: the time 'O.5'")]
    [InlineData("0,900 W,2\n1,1.1 kW,2\n", "line 3 has '1.1 kW'")]
    [InlineData("0,900,2\n1,950 W,2\n", ":3: '950 W'")]
    [InlineData("2024-10-26 13,1,2\n2024-10-26 13.5,1,2\n", ":3: the time '2024-10-26 13.5'")]
    [InlineData("O.5,1,2\n1,1,2\n", ":2: the time 'O.5'")]
    [InlineData("0,1.5,2\n1,1,5,2.5\n", ":3: this row has 4 cells where 3")]
    [InlineData("0,1,15,25\n", ":2: this row has 4 cells where 3")]
    [InlineData("0,\"1,234\",2\n", ":2: '1,234' in the column 'power' could have a decimal mark or a thousands mark")]
    [InlineData("0,1.5,2\n1,\"1,5\",2\n2,2.5,2\n", ":3: '1,5'")]
    [InlineData("01/02/2024,1,2\n02/02/2024,1,2\n", "format = \"d/M/yyyy\" or \"M/d/yyyy\"")]
    [InlineData("24/10/26,1,2\n24/10/27,1,2\n", "the day or the year")]
    [InlineData("13/02/2024,1,2\n14/02/2024,1,2\n02/15/2024,1,2\n", ":4: the time '02/15/2024'")]
    [InlineData("2023-02-28,1,2\n2023-02-29,1,2\n", ":3: the time '2023-02-29'")]
    [InlineData("2024-01-01T00:00Z,1,2\n2024-01-01T01:00,1,2\n", ":3: the time '2024-01-01T01:00' is not written like the first")]
    [InlineData("", "no data rows")]
    public void A_wrong_or_ambiguous_file_is_refused_with_its_line_and_cause(string rows, string message) =>
        Refused<BadInputException>(() => Read(Room(), $"t,power,Temp é\n{rows}"), "log.csv", message);

    [Theory]
    [InlineData("t,powr,Temp é\n0,1,2\n", ":1: there is no column 'power'. Did you mean 'powr'?")]
    [InlineData("t,Power (W),Power (kW),Temp é\n0,1,2,3\n", ":1: 'power' is ambiguous")]
    [InlineData("power,Temp é\n1,2\n", "set column, or step")]
    [InlineData("0 1 2\n1 1 2\n", "no header")]
    [InlineData("", "empty")]
    public void A_column_that_cannot_be_found_is_explained(string text, string message) =>
        Refused<BadInputException>(() => Read(Room(), text), "log.csv", message);

    [Theory]
    [InlineData("1,1,2\n0,1,2\n", "rows-sorted", 2)]
    [InlineData("0,1,2\n1,1,2\n2,1", "rows-skipped", 2)]
    [InlineData("0,1,2\n1,1,2\n2,1,2e", "rows-skipped", 2)]
    [InlineData("0,1,2\n1,1,2\n\nTotal,2,4\n(2 rows)\n", "rows-skipped", 2)]
    [InlineData("0,1,2\n0,1,2\n0,1,2\n0,1,2\n0,1,2\n1,1,2\n1,1,2\n1,1,2\n1,1,2\n1,1,2\n", "shared-times", 10)]
    [InlineData("0,1,2\n1,1\n2,1,2\n", "ragged-rows", 3)]
    [InlineData("0,1,2\n1,1,-9999\n2,1,3\n", "sentinel", 3)]
    [InlineData("45591.5,1,2\n45591.6,1,2\n", "time-unit", 2)]
    [InlineData("1700000000,1,2\n1700000001,1,2\n", "time-unit", 2)]
    public void What_was_mended_or_looks_wrong_earns_a_warning(string rows, string code, int count)
    {
        Dataset data = Read(Room(), $"t,power,Temp é\n{rows}");
        Assert.Equal((code, count), (Assert.Single(data.Warnings).Code, data.Rows));
    }

    [Theory]
    [InlineData("Time (m)")]
    [InlineData("Time [0.1 s]")]
    [InlineData("Time (10ms)")]
    public void A_unit_of_time_that_is_not_understood_earns_a_warning(string title) =>
        Assert.Equal("time-unit", Assert.Single(Read(Room(), $"{title},power,Temp é\n0,1,2\n1,1,2\n").Warnings).Code);

    [Theory]
    [InlineData("date,hour,min,max", "2024-10-26,0,5,9", "2024-10-27,0,7,9")]
    [InlineData("date,hr", "2024-10-26,72", "2024-10-27,68")]
    public void A_measurement_with_a_title_like_a_part_of_the_time_is_left_alone(string titles, string first, string second) =>
        Assert.Equal([0, 24], Read(Room(), $"{titles},power,Temp é\n{first},1,2\n{second},1,2\n").Times);

    [Fact]
    public void A_log_within_one_ambiguous_day_is_read_but_never_given_a_date()
    {
        const string Text = "t,power,Temp é\n01/02/2024 10:00,1,2\n01/02/2024 11:00,1,2\n";
        Assert.Equal([0, 1], Read(Room(), Text).Times);
        Refused<BadInputException>(() => Read(Room(), Text, new() { From = "2024-02-01" }), "the day or the month");
        Refused<BadInputException>(
            () => Room().Filter(Read(Room(), Text), new() { Ahead = 20, Every = 30 }).TimeText(2),
            "the day or the month"
        );
    }

    [Theory]
    [InlineData("0 5 1.5\n2 6 2.5\n")]
    [InlineData("day;x;flux\n0;5;1,5\n2;6;2,5\n")]
    [InlineData("Star 7\n0,5,1.5\n2,6,2.5\n")]
    public void Columns_can_be_given_by_number_with_or_without_a_header(string text)
    {
        Dataset data = Read(Inline("[sensors] | y = { reads = \"0\", column = 3 }"), text);
        Assert.Equal([0, 2, 1.5, 2.5], [.. data.Times, .. data["y"]]);
    }

    [Fact]
    public void A_title_in_quotes_is_never_a_column_number()
    {
        Model model = Inline("[sensors] | titled = { reads = \"0\", column = \"2\" } | numbered = { reads = \"0\", column = 2 }");
        Dataset data = Read(Parse(ModelFile.ToText(Model.From(model.Definition with { Title = "Written afresh" }))), "t,1,2\n0,10,20\n");
        Assert.Equal([20, 10], [data["titled"][0], data["numbered"][0]]);
    }

    [Fact]
    public void With_a_step_an_empty_line_of_one_column_is_an_empty_cell()
    {
        Dataset data = Read(Inline("[time] | unit = \"h\" | step = \"30min\" | [sensors] | y = \"0\""), "y\n1,5\n\n2,5\n");
        Assert.Equal([0, 0.5, 1, 1.5, double.NaN, 2.5], [.. data.Times, .. data["y"]]);
    }

    [Theory]
    [InlineData(1252, "Température")]
    [InlineData(1251, "Температура")]
    [InlineData(850, "Température")]
    public void Legacy_code_pages_need_no_declaration(int page, string title) =>
        Assert.Equal(
            [2.0],
            Read(
                Inline($"[sensors] | y = {{ reads = \"0\", column = \"{title}\" }}"),
                CodePagesEncodingProvider.Instance.GetEncoding(page).GetBytes($"t,{title}\n0,2\n")
            )["y"]
        );

    [Fact]
    public void Hourly_rows_pass_twice_through_the_repeated_hour() =>
        Assert.Equal(
            [0, 1, 2, 3],
            Read(
                Room("zone = \"Europe/Berlin\""),
                "t,power,Temp é\n" + string.Concat("1223".Select(hour => $"2024-10-27 0{hour}:00,1,1\n"))
            ).Times
        );

    [Theory]
    [InlineData("26.10.2024", null, 3)]
    [InlineData(null, "26.10.2024", 3)]
    [InlineData("2024-10-26 12:00", "2024-10-26 23:59", 1)]
    public void A_range_is_inclusive_and_a_date_covers_its_day(string from, string to, int rows) =>
        Assert.Equal(
            rows,
            Read(
                Room(),
                "t,power,Temp é\n25.10.2024 23:00,1,1\n26.10.2024 00:00,1,1\n26.10.2024 23:59,1,1\n27.10.2024 00:00,1,1\n",
                new() { From = from, To = to }
            ).Rows
        );

    [Theory]
    [InlineData("26.10.2024 23:00", "26.10.2024 23:40", "26.10.2024 23:30")]
    [InlineData("2024-10-26T23:45:00+02:00", "2024-10-27T01:00:00+02:00", "2024-10-27T00:15:00+02:00")]
    [InlineData("23:45", "01:00", "00:15")]
    [InlineData("23:45:00", "25:00:00", "24:15:00")]
    [InlineData("1700.1", "1701", "1700.6")]
    public void Added_rows_are_stamped_in_the_style_of_the_log(string first, string last, string added)
    {
        Estimates estimates = Room().Filter(Read(Room(), $"t,power,Temp é\n{first},1,1\n{last},1,1\n"), new() { Every = 0.5 });
        Assert.Equal([first, added, last], [estimates.TimeText(0), estimates.TimeText(1), estimates.TimeText(estimates.Rows - 1)]);
    }

    [Fact]
    public void Limits_are_refused_by_name()
    {
        byte[] packed = Gzip(
            Encoding.UTF8.GetBytes("t,power,Temp é\n" + string.Concat(Enumerable.Range(0, 5000).Select(row => $"{row},1,{row % 7}\n")))
        );
        Refused<BadInputException>(() => Read(Room(), packed[..(packed.Length / 2)]), "cut short");
        Refused<BadInputException>(
            () => Read(Room(), Gzip(Encoding.UTF8.GetBytes("t,power,Temp é\n0,1,1" + new string('\n', 30 << 20)))),
            "expands more than 200 times"
        );
        Refused<BadInputException>(() => Read(Room(), new string('x', (1 << 20) + 9)), "log.csv:1", "1 MB");
        Refused<BadInputException>(() => Read(Room(), new string(',', 10_001)), "10,000 columns");
    }
}
