using System.Globalization;

namespace Kalmar.Tests;

/// <summary>Invented logs of an even step, in the shapes that loggers write, with only the sensor's column given.</summary>
public class TimeChoiceTests
{
    private const int Rows = 60;

    private static readonly double[] Readings = [.. Enumerable.Range(0, Rows).Select(row => Math.Round(20 + 5 * Math.Sin(row), 2))];

    // In a row's pattern: {0} the reading, {1} the row's number, {2} its date, {3} its seconds, {4} its day of the year,
    // {5} its Unix time, {6} the date and {7} the hour from 1 to 24 that it ends, {8} a number that wanders, {9} seconds within a stage.
    [Theory]
    [InlineData("Record,Stamp,y", "{1},{2:yyyy-MM-dd HH:mm:ss},{0}", 600)]
    [InlineData("No.,Secs,y", "{1},{3},{0}", 5)]
    [InlineData("id,Test Time (s),Step Time (s),y", "{1},{3},{9},{0}", 5)]
    [InlineData("Cycle,Step_Time(s),Test_Time(s),y", "1,{9},{3},{0}", 5)]
    [InlineData("station,when,y", "1048,{2:yyyyMMddHH},{0}", 3600)]
    [InlineData("STATIONS_ID;MESS_DATUM;QN;y;eor", "   44;{2:yyyyMMddHHmm};  3; {0};eor", 600)]
    [InlineData("TIMESTAMP_START,y", "{2:yyyyMMddHHmm},{0}", 1800)]
    [InlineData("site,stamp,y", "A7,{2:yyMMddHHmm},{0}", 1800)]
    [InlineData("# STN,YYYYMMDD,   HH,    y", "  260,{6:yyyyMMdd},{7,5},{0,6}", 3600)]
    [InlineData("node,received,y", "17,{5},{0}", 60)]
    [InlineData("y,level,logged", "{0},{8},{2:yyyy-MM-ddTHH:mm:ssZ}", 60)]
    [InlineData("Date,Time,y", "{6:MM/dd/yyyy},{7:00}:00,{0}", 3600)]
    [InlineData("Date/Time,y", " {6:MM/dd}  {7:00}:00:00,{0}", 3600)]
    [InlineData("when,y", "{2:MMM d HH:mm:ss},{0}", 3600)]
    [InlineData("Year,DOY,HHMM,y", "{2:yyyy},{4},{2:Hmm},{0}", 1800)]
    [InlineData("array,yr,jday,hrmin,y", "101,{2:yyyy},{4},{2:Hmm},{0}", 1800)]
    [InlineData("Year,Day,Time,y", "{2:yyyy},{4},{2:HHmm},{0}", 1800)]
    [InlineData("DOY,Time,y", "{4},{2:HHmm},{0}", 1800)]
    [InlineData("Date,HrMn,y", "{2:yyyyMMdd},{2:HHmm},{0}", 1800)]
    [InlineData("#YY  MM DD hh mm y\n#yr  mo dy hr mn degC", "{2:yyyy MM dd HH mm} {0}", 600)]
    [InlineData("YEAR,MO,DY,HR,y", "{2:yyyy,M,d,H},{0}", 3600)]
    [InlineData("Month,Day,Hour,y", "{6:M,d},{7},{0}", 3600)]
    [InlineData(
        "\"TOA5\",\"Mast\",\"1\"\n\"TIMESTAMP\",\"RECORD\",\"y\"\n\"TS\",\"RN\",\"C\"\n\"\",\"\",\"Avg\"",
        "\"{2:yyyy-MM-dd HH:mm:ss}\",{1},{0}",
        60
    )]
    [InlineData("y : the temperature\ntime : the time\n1,2\n\ntime,y", "{3},{0}", 2)]
    [InlineData("Channel,y\nRange,10\nOffset,0\n\nTime,y", "{3},{0}", 2)]
    [InlineData("Time,14:02:11,,\nDate,2024-01-05,,\nName,y,,\n,,,\nn,Elapsed,y,", "{1},{3},{0},", 2)]
    [InlineData("Delta_X\t0.25\t\n***End_of_Header***\nX_Value\ty\tComment", "\t{0}", 0.25)]
    [InlineData("Sample Interval,2.5e-1\nVertical Units,V\ny", "{0}", 0.25)]
    [InlineData("Sampling rate: 4 Hz\nSample,y", "{1},{0}", 0.25)]
    [InlineData("Logging interval = 10 min\nNo,y", "{1},{0}", 600)]
    [InlineData("X,y,Start,Increment,\nSequence,Volt,-1.0e+00,2.5e-01", "{1},{0},", 0.25)]
    [InlineData("time/s\ty/V\tI/mA", "{3}\t{0}\t{8}", 2)]
    [InlineData("mode\tox/red\ttime/s\ty/V", "1\t0\t{3}\t{0}", 2)]
    [InlineData("time(UTC),y", "{2:yyyyMMdd:HHmm},{0}", 3600)]
    [InlineData("Date/Time,Year,Month,Day,Time,y", "{2:yyyy-MM-dd HH:mm,yyyy,MM,dd,HH:mm},{0}", 3600)]
    [InlineData("Point,Test_Time(s),Date_Time,y", "{1},{3},{2:yyyy-MM-dd HH:mm},{0}", 10)]
    [InlineData("time,y", "{3},{0} % checked, twice", 2)]
    [InlineData("\"time,y\";;", "\"{3},{0}\";;", 2)]
    [InlineData("date y,z", "{2:yyyy-MM-dd}  {0:0.00},{8}", 86_400)]
    [InlineData("date,y", "{2:yyyy-MM-dd}   {0}", 86_400)]
    [InlineData("time,y", "{3},{0} # checked, twice", 2)]
    [InlineData("\"time,y\"", "\"{3},{0}\"", 2)]
    [InlineData("time,note,y", "{3},\"door open\n7 minutes\",{0}", 2)]
    [InlineData("// written by a script", "{{\"seq\": {1}, \"at\": \"{2:s}\", \"data\": {{\"y\": {0}}}, \"tags\": [1, 2]}}", 60)]
    public void The_time_is_found_without_a_doubt(string head, string row, double step)
    {
        foreach (string start in (string[])["2023-12-30 21:00", "2023-06-19 09:00"])
        {
            // A day of the year alone does not say how long its year was.
            if (head.StartsWith("DOY", StringComparison.Ordinal) && start.Contains("12-30", StringComparison.Ordinal))
                continue;
            Dataset data = Read(Sensor("\"y\""), Log(head, row, step, start));
            Near(Enumerable.Range(0, Rows).Select(index => index * step), data.Times);
            Assert.Equal(Readings, data["y"]);
            Assert.Empty(data.Warnings);
        }
    }

    [Theory]
    [InlineData("LOCATION,Town,-,1.5,2\nDATA PERIODS,1,1,Data", "{6:yyyy,M,d},{7},0,?9?9,{0}", 7, 3600)]
    [InlineData("60 3", "{3} {8} {0}", 3, 2)]
    [InlineData("", "101,{2:yyyy},{4},{2:Hmm},{0}", 5, 1800)]
    [InlineData("", "{1},{2:s},{0}", 3, 60)]
    [InlineData("Date, An index  missing value -99.99 from the archive", "{2:yyyy-MM-dd}    {0:0.00}", 2, 86_400)]
    [InlineData("Date, An index", "{2:yyyy-MM-dd} {0:0.000}", 2, 86_400)]
    [InlineData("", "77  {2:yyyyMMddHH} {0}", 3, 3600)]
    [InlineData("", "{2:yyyy MM dd HH} {0}", 5, 3600)]
    public void A_table_with_no_titles_has_its_time_found_too(string head, string row, int column, double step)
    {
        Dataset data = Read(Sensor($"{column}"), Log(head, row, step));
        Near(Enumerable.Range(0, Rows).Select(index => index * step), data.Times);
        Assert.Equal(Readings, data["y"]);
    }

    [Theory]
    [InlineData("Index,y", "{1},{0}")]
    [InlineData("y,odometer", "{0},{3}")]
    [InlineData("time,timestamp,y", "{3},{5},{0}")]
    [InlineData("sent,received,y", "{2:s},{2:s}.5,{0}")]
    public void A_second_plausible_reading_is_named_with_its_key(string head, string row)
    {
        KalmarWarning doubt = Assert.Single(Read(Sensor("\"y\""), Log(head, row, 2)).Warnings);
        Assert.Equal("time-column", doubt.Code);
        Assert.Contains("under [time]", doubt.Message);
    }

    [Fact]
    public void A_pipe_passes_over_settings_that_are_padded_to_the_tables_width()
    {
        var filter = new StreamFilter(Sensor("3"));
        string text = Log("Title,Meter,\nStart Date,06/19/2023,\n,,\nWhen,Units,Usage", "{2:MM/dd/yyyy HH:mm},kWh,{0}", 3600);
        filter.Run(new MemoryStream(System.Text.Encoding.UTF8.GetBytes(text)), Stream.Null);
        filter.Stop();
        Assert.Equal(Rows, filter.Rows);
    }

    [Fact]
    public void Check_says_what_was_chosen_and_why()
    {
        using var scratch = new Scratch();
        scratch.Write("m.toml", "[states]\nx = \"0\"\n[sensors]\ny = { reads = \"x\", sd = 1 }");
        scratch.Write("d.csv", Log("station,when,y", "1048,{2:yyyyMMddHH},{0}", 3600));
        Assert.Contains(
            "from 'when'. Chosen because it holds dates and its values rise, while 'station' is constant.",
            scratch.Run("check @m.toml @d.csv").Succeeded().Output
        );
    }

    [Theory]
    [InlineData("Date,Time,y", "{6:MM/dd/}Y,{7:00}:00,{0}")]
    [InlineData("year,month,day,hour,minute,y", "Y,{6:M,d},{7},60,{0}")]
    public void A_typical_year_runs_on_through_months_of_different_years(string head, string row)
    {
        // February is from a leap year, and has lost its last day.
        string[] lines = Log(head, row, 3600, "2023-02-27 20:00").Split('\n');
        string text = string.Join(
            '\n',
            lines.Select((line, index) => index == 0 ? line : line.Replace("Y", index <= 29 ? "1996" : "1983", StringComparison.Ordinal))
        );
        Dataset data = Read(Sensor("\"y\""), text);
        Assert.Equal(Enumerable.Range(0, Rows).Select(index => index * 3600.0), data.Times);
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public void A_format_takes_hour_24() =>
        Assert.Equal(
            [0, 3600, 7200],
            Read(Sensor("\"y\"", "format = \"dd/MM/yy HH:mm\""), "t,y\n24/02/24 23:00,1\n24/02/24 24:00,1\n25/02/24 01:00,1\n").Times
        );

    [Theory]
    [InlineData("2024-10-27", "01:30 02:00 02:30 02:00 02:30 03:00", true)]
    [InlineData("2024-10-27", "01:00 01:30 02:00 02:00 02:30 02:30 03:00 03:30 04:00", true)]
    [InlineData("2024-03-31", "00:30 01:00 01:30 03:00 03:30", true)]
    [InlineData("2024-03-10", "00:00 01:00 03:00 04:00 05:00", true)]
    [InlineData("2024-11-03", "00:00 01:00 01:00 02:00 03:00", true)]
    [InlineData("2024-06-12", "00:30 01:00 01:30 03:00 03:30", false)]
    [InlineData("2024-03-31", "01:00 01:30 02:00 02:30 03:00", false)]
    public void Summer_time_without_a_zone_earns_a_warning(string day, string clocks, bool warns) =>
        Assert.Equal(warns, Read(Sensor("\"y\""), Night(day, clocks)).Warnings.Any(warning => warning.Code == "clock-change"));

    [Fact]
    public void A_repeated_hour_listed_in_pairs_is_separated()
    {
        Dataset data = Read(Sensor("\"y\"", "zone = \"Europe/Berlin\""), Night("2024-10-27", "01:30 02:00 02:00 02:30 02:30 03:00"));
        Assert.Equal([0, 1800, 3600, 5400, 7200, 9000], data.Times);
        Assert.Equal([0, 1, 3, 2, 4, 5], data["y"]);
        Assert.Empty(data.Warnings);
    }

    [Fact]
    public void A_date_alone_may_fall_on_a_skipped_midnight() =>
        Assert.Equal(
            [0, 24 * 3600, 47 * 3600],
            Read(Sensor("\"y\"", "zone = \"America/Santiago\""), "date,y\n2024-09-07,1\n2024-09-08,1\n2024-09-09,1\n").Times
        );

    [Theory]
    [InlineData("\"y\"", "a remark\n")]
    [InlineData("\"y\"", "# a remark\n")]
    [InlineData("\"y\"", "gain,high\n")]
    [InlineData("2", "a remark\n")]
    public void A_header_beyond_the_limit_is_refused_by_naming_it(string column, string line)
    {
        string Below(int lines) => string.Concat(Enumerable.Repeat(line, lines)) + Log("t,y", "{3},{0}", 1);
        Assert.Equal(Rows, Read(Sensor(column), Below(1999)).Rows);
        Refused<BadInputException>(() => Read(Sensor(column), Below(2100)), "2,000 lines");
        Refused<BadInputException>(() => Read(Sensor(column), Below(5000)), "2,000 lines");
    }

    [Theory]
    [InlineData("Tempe\u0301rature", "Température")]
    [InlineData("Température", "Tempe\u0301rature")]
    [InlineData("Ewe/V", "Ewe")]
    public void A_title_matches_however_its_accents_and_unit_are_written(string title, string column) =>
        Assert.Equal([2.0], Read(Sensor($"\"{column}\""), $"t,{title}\n0,2\n")["y"]);

    [Theory]
    [InlineData("t")]
    [InlineData("time")]
    [InlineData("Date")]
    [InlineData("T")]
    [InlineData("# of cars")]
    [InlineData("12")]
    [InlineData("a, b; c")]
    [InlineData("=x")]
    [InlineData("x_true")]
    [InlineData("Sample Interval")]
    [InlineData(" padded ")]
    [InlineData("two\\nlines")]
    public void A_model_reads_what_it_simulates(string title)
    {
        Model model = Inline(
            $"[noises] | w = {{ intensity = 1 }} | [states] | x = {{ rate = \"w - x\", initial = 0 }} | [sensors] | y = {{ reads = \"x\", sd = 1, column = \"{title}\" }}"
        );
        Simulation simulation = model.Simulate(new Schedule(0.5, 10).ToDataset(model));
        using var bytes = new MemoryStream();
        Table.From(simulation).WriteCsv(bytes);
        Dataset data = Read(model, bytes.ToArray());
        Assert.Equal(simulation.Data.Times, data.Times);
        Assert.Equal(simulation.Data["y"], data["y"]);
    }

    internal static string Log(string head, string row, double step, string start = "2023-06-19 09:00") =>
        (head.Length > 0 ? $"{head}\n" : "")
        + string.Concat(
            Readings.Select(
                (reading, index) =>
                {
                    DateTime time = DateTime.Parse(start, CultureInfo.InvariantCulture).AddSeconds(index * step),
                        begun = time.AddHours(-1);
                    object[] cells =
                    [
                        reading,
                        index + 1,
                        time,
                        index * step,
                        time.DayOfYear,
                        (time - DateTime.UnixEpoch).TotalSeconds,
                        begun,
                        begun.Hour + 1,
                        Math.Round(50 + 9 * Math.Cos(3 * index), 1),
                        index % 25 * step,
                    ];
                    return string.Format(CultureInfo.InvariantCulture, row, cells) + "\n";
                }
            )
        );

    private static Model Sensor(string column, string keys = "") =>
        Inline($"[time] | unit = \"s\" | {keys} | [sensors] | y = {{ reads = \"0\", sd = 1, column = {column} }}");

    private static string Night(string day, string clocks) =>
        "time,y\n" + string.Concat(clocks.Split(' ').Select((clock, row) => $"{day} {clock},{row}\n"));
}
