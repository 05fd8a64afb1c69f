namespace Kalmar.Tests;

/// <summary>A log in several files, or with flags, must give what one clean file does.</summary>
public sealed class LogPartsTests : IDisposable
{
    private const string House = "time,y\n2024-01-13 00:00,1\n2024-01-13 01:00,2\n2024-01-13 03:00,1.5\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("", "Station 4\nDatum;Zeit;u\n12.01.2024;23:30;5\n13.01.2024;00:30;6,5\n13.01.2024;03:00;7\n")]
    [InlineData("", "when,u\nJan 12 23:30,5\nJan 13 00:30,6.5\nJan 13 03:00,7\n")]
    [InlineData("zone = \"Europe/Berlin\"", "ts,u\n1705098600,5\n1705102200,6.5\n1705111200,7\n")]
    [InlineData(
        "zone = \"Europe/Berlin\"",
        "{\"at\":\"2024-01-12T22:30Z\",\"u\":5}\n{\"at\":\"2024-01-12T23:30Z\",\"u\":6.5}\n{\"at\":\"2024-01-13T02:00Z\",\"u\":7}\n"
    )]
    [InlineData(
        "zone = \"Europe/Berlin\" | [files.\"1.*\"] | time = { zone = \"UTC\", format = \"d/M/yy H:mm\" } | data = { missing = [-1] } | columns = { u = \"out\" }",
        "time,out\n12/1/24 22:30,5\n12/1/24 23:30,6.5\n13/1/24 1:00,-1\n13/1/24 2:00,7\n"
    )]
    public void A_file_of_inputs_adds_values_and_no_rows(string keys, string weather)
    {
        Model model = Room(keys);
        Estimates joined = model.Smooth(Joined(model, House, weather)),
            whole = model.Smooth(Read(Room(), "t,u,y\n0,5,1\n0.5,6.5,\n1,6.5,2\n3,7,1.5\n"));
        Assert.Equal(
            ["2024-01-13 00:00", "2024-01-13 01:00", "2024-01-13 03:00"],
            Enumerable.Range(0, joined.Rows).Select(joined.TimeText)
        );
        Near(whole.LogLikelihood, joined.LogLikelihood);
        Near(whole.States["x"].Mean.Where((_, row) => row != 1), joined.States["x"].Mean);
    }

    [Fact]
    public void Days_are_joined_in_any_order_and_may_overlap()
    {
        Model model = Room();
        Dataset data = Joined(model, "t,u,y\n2,1,3\n3,0,4\n", "t,u,y\n0,1,1\n1,2,2\n2,1,3\n", "y;u;t (min)\n5;1;240\n");
        Assert.Equal([1, 2, 3, 4, 5], data["y"]);
        Near(model.LogLikelihood(Read(model, "t,u,y\n0,1,1\n1,2,2\n2,1,3\n3,0,4\n4,1,5\n")), model.LogLikelihood(data));
    }

    [Fact]
    public void An_interval_lies_between_the_rows_of_the_files_that_have_its_sensor()
    {
        static Model Means(string average) => Room(sensors: $"z = {{ reads = \"x\", sd = 0.2, average = {average} }}");
        Dataset joined = Joined(Means("\"interval\""), "t,u,y\n0,1,1\n1,2,2\n2,1,3\n3,0,4\n4,1,5\n", "t,z\n0,\n2,2.5\n4,4.5\n");
        Near(
            Means("2").LogLikelihood(Read(Means("2"), "t,u,y,z\n0,1,1,\n1,2,2,\n2,1,3,2.5\n3,0,4,\n4,1,5,4.5\n")),
            Means("\"interval\"").LogLikelihood(joined)
        );
    }

    [Theory]
    [InlineData("time,u,y\n2024-01-13 01:00,1,9\n", "1.csv:2: y is 9", "0.csv:3")]
    [InlineData("t,u\n0,1\n", "1.csv:2", "cannot be matched")]
    [InlineData("time,u\n2024-01-13T01:00Z,1\n", "1.csv:2", "Set zone")]
    [InlineData("time,v\n2024-01-13 01:00,1\n", "1.csv:1", "there is no column")]
    [InlineData("time,y\n2024-01-14 01:00,1\n", "0.csv:1", "there is no column 'u' in this file or in")]
    [InlineData("time,u\n01/02/2024 01:00,1\n", "1.csv:2", "[files.\"1.csv\".time]")]
    public void Files_that_do_not_fit_together_are_refused(string added, string place, string cause) =>
        Refused<BadInputException>(() => Joined(Room(), House, added), place, cause);

    [Fact]
    public void Inputs_that_do_not_cover_the_log_earn_a_warning() =>
        Assert.Equal("input-range", Assert.Single(Joined(Room(), House, "time,u\n2023-01-13 00:00,1\n2023-01-13 01:00,2\n").Warnings).Code);

    [Fact]
    public void A_cell_counts_only_under_a_listed_flag_in_a_file_or_a_pipe()
    {
        const string Flagged =
                "t,u,y,z,QC,state\n0,1,1,1,0,on\n1,1,2,broken,3,on\n2,1,3,3,OK,on\n3,1,4,4,0.0,off\n4,1,5,5,,on\n5,1,6,6,0.0,on\n",
            Clean = "t,u,y,z\n0,1,1,1\n1,1,2,\n2,1,3,3\n3,1,4,\n4,1,5,\n5,1,6,6\n";
        scratch.Write("flags.toml", Text("", "z = { reads = \"x\", sd = 1, valid = { QC = [0, \"ok\"], state = \"on\" } }"));
        scratch.Write("plain.toml", Text("", "z = { reads = \"x\", sd = 1 }"));
        Assert.Equal(scratch.Run("filter @plain.toml -", Clean).Succeeded().Output, scratch.Run("filter @flags.toml -", Flagged).Output);
        Model model = ModelFile.Load(scratch["flags.toml"]);
        Assert.Equal([1, double.NaN, 3, double.NaN, double.NaN, 6], Read(model, Flagged)["z"]);
        Refused<BadInputException>(() => Read(model, Clean), "there is no column 'QC'");
    }

    [Theory]
    [InlineData("check")]
    [InlineData("filter")]
    [InlineData("smooth")]
    [InlineData("fit")]
    [InlineData("validate")]
    [InlineData("simulate")]
    public void Every_command_that_reads_a_log_adds_files_and_never_writes_over_one(string command)
    {
        scratch.Write("m.toml", Text("[parameters] | s = { start = 1, min = 0.01 }", "z = { reads = \"x\", sd = \"s\" }"));
        scratch.Write("a.csv", "t,y,z\n" + string.Concat(Enumerable.Range(0, 30).Select(row => $"{row},1,{row % 3}\n")));
        scratch.Write("b.csv", "t,u\n0,1\n30,1\n");
        Assert.Equal(2, scratch.Run($"{command} @m.toml @a.csv").Exit);
        scratch.Run($"{command} @m.toml --with @b.csv @a.csv").Succeeded();
        Assert.Equal(2, scratch.Run($"{command} @m.toml @a.csv --with @b.csv --out @b.csv").Exit);
    }

    private static string Text(string keys, string sensors) =>
        $"[time] | unit = \"h\" | {keys} | [inputs] | u = {{}} | [noises] | w = {{ intensity = 1 }} | [states] | x = {{ rate = \"u - x + w\", initial = 0, initial_sd = 2 }} | [sensors] | y = {{ reads = \"x\", sd = 0.3 }} | {sensors}".Replace(
            " | ",
            "\n",
            StringComparison.Ordinal
        );

    private static Model Room(string keys = "", string sensors = "") => Parse(Text(keys, sensors));

    private Dataset Joined(Model model, params string[] texts)
    {
        string[] paths = [.. texts.Select((text, index) => scratch.Write($"{index}.csv", text))];
        return DataFile.Read(paths[0], model, new() { AddedFiles = paths[1..] });
    }
}
