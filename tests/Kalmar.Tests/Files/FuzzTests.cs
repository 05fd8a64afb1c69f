using System.Globalization;
using System.Text;

namespace Kalmar.Tests;

/// <summary>Damaged input must give a result or one of Kalmar's own errors. Set KALMAR_FUZZ to the number of inputs for a long run.</summary>
public class FuzzTests
{
    private static readonly int Inputs = int.Parse(
        Environment.GetEnvironmentVariable("KALMAR_FUZZ") ?? "3000",
        CultureInfo.InvariantCulture
    );

    private static readonly string[] Splinters =
    [
        "\"",
        "'",
        "\"\"\"",
        "\n",
        "\r",
        "\t",
        " ",
        "  ",
        ",",
        ";",
        "|",
        ".",
        ":",
        "-",
        "+",
        "/",
        "*",
        "^",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        "=",
        "#",
        "\\",
        "\0",
        "\uFEFF",
        "\uD800",
        "“",
        "−",
        "é",
        "T",
        "Z",
        "PM",
        "Oct",
        "0",
        "1",
        "9",
        "00",
        "99",
        "9999",
        "1e308",
        "-1e308",
        "1e-320",
        "99999999999999999999999999999999",
        "nan",
        "inf",
        "null",
        "true",
        "x",
        "u",
        "y",
        "t",
        "min",
        "start",
        "interval",
        "2024-10-27 02:30",
    ];

    private static readonly Model[] Sensors =
    [
        Inline("[sensors] | y = { reads = \"0\", sd = 1 }"),
        Inline("[time] | zone = \"Europe/Berlin\" | [sensors] | y = { reads = \"0\", sd = 1 }"),
        Inline("[sensors] | y = { reads = \"0\", sd = 1, column = 4 }"),
    ];

    [Fact]
    public void Expressions() =>
        Fuzz(["(u - x)/tau + w", "-x^2**min(1e-3, abs(s), 4)*sqrt(pi)", "exp(-u/2)*x + 3.5e+2*(w - 1)"], (text, _) => Model
                .From(
                    new()
                    {
                        Parameters = [new("tau", 2), new("s", 1)],
                        Inputs = [new("u")],
                        Noises = [new("w") { Intensity = 1 }],
                        States = [new("x", text)],
                        Sensors = [new("y", "x")],
                    }
                )
                .Analyze());

    [Fact]
    public void Model_files()
    {
        const string Sections =
            "format = 1\ntitle = \"T\"\n[time]\nunit = \"h\"\ncolumn = [\"a\", 2]\n[data]\nmissing = [-9, \"x\"]\n[parameters.k]\nstart = 1\nprior = \"normal(0, 1)\"\n[sensors]\ny.reads = 'k'\n";
        Fuzz([Lag, Sections, new Mixture(3).Toml, new Mixture(8).Toml], (text, _) =>
        {
            Model model = Parse(text);
            Parse(
                ModelFile.ToText(
                    model.Parameters is [var first, ..] ? model.WithParameter(first.Name, first.Value).WithFixed(first.Name) : model
                )
            );
            model.LogLikelihood(Simulated(model, 4));
        });
    }

    [Fact]
    public void Tables()
    {
        string[] keys = ["", "zone = \"Europe/Berlin\"", "step = 1", "format = \"d/M/yyyy H:mm\"", "column = [1, 2]"];
        Model[] models =
        [
            .. keys.Select(key =>
                Inline(
                    $"[time] | unit = \"h\" | {key} | [inputs] | power = {{}} | [sensors] | T = {{ reads = \"power\", column = \"Temp é\", sd = 1 }}"
                )
            ),
            Inline("[sensors] | y = { reads = \"0\", column = 2, sd = 1 }"),
        ];
        Fuzz([.. DataFileTests.Ordinary.Select((object[] row) => (string)row[1])], (text, random) =>
        {
            Model model = models[Math.Max(0, random.Next(-4, models.Length))];
            if (random.Next(4) == 0)
            {
                var filter = new StreamFilter(model);
                filter.Run(new MemoryStream(Encoding.UTF8.GetBytes(text)), Stream.Null);
                filter.Stop();
            }

            Dataset data = Read(
                model,
                random.Next(8) == 0 ? Encoding.Latin1.GetBytes(text) : Encoding.UTF8.GetBytes(text),
                random.Next(8) == 0 ? new() { To = Splinters[random.Next(Splinters.Length)] } : null
            );
            Table
                .From(model.Filter(data, new() { Every = 1e-3 + data.Times[^1] / 3, Ahead = 1e-3 + data.Times[^1] }))
                .WriteCsv(Stream.Null);
        });
    }

    [Fact]
    public void Loggers_tables() =>
        Fuzz(
            [
                TimeChoiceTests.Log("Delta_X\t0.25\nX_Value\ty\tComment", "\t{0}", 1)[..80],
                TimeChoiceTests.Log("Year,DOY,HHMM,y", "{2:yyyy},{4},{2:Hmm},{0} # note", 1800)[..200],
                TimeChoiceTests.Log("n,Date/Time,note,y", "{1},{6:MM/dd} {7:00}:00,\"a\nb\",{0}", 3600)[..200],
                TimeChoiceTests.Log("site;when;y", "7;{2:yyyyMMddHH};{0}", 3600)[..200],
                "year,month,day,hour,minute,y\n1996,2,28,23,60,1\n1996,2,28,24,60,2\n1983,3,1,1,60,3\n",
                "t,y\n2024-10-27 01:30,1\n2024-10-27 02:00,1\n2024-10-27 02:00,1\n2024-10-27 03:00,1\n",
            ],
            (text, random) => Read(Sensors[random.Next(Sensors.Length)], text),
            cost: 4
        );

    [Fact]
    public void JSON_lines() =>
        Fuzz(
            [
                "{\"t\":0,\"y\":1}\n{\"y\":NaN,\"t\":1.5,\"tags\":[1,{\"a\":null}]}\n",
                "[{\"at\":\"2024-10-26T12:00Z\",\"d\":{\"y\":\"2\\u00e9\"}},\n{\"at\":\"2024-10-26T13:00Z\"}]",
            ],
            (text, random) => Read(Sensors[random.Next(Sensors.Length)], text)
        );

    [Fact]
    public void Workbooks() =>
        Fuzz(
            [.. PackedFileTests.Sheets.Select((object[] row) => Packed.Sheet((string)row[1]))],
            (xml, random) => Read(Sensors[0], Packed.Workbook(random.Next(2) == 0 ? "" : "<workbookPr date1904='1'/>", ("Log", xml))),
            cost: 4
        );

    [Fact]
    public void Packed_bytes()
    {
        const string Text = "t,y\n2024-10-26 12:00,1\n2024-10-26 13:00,2\n";
        using var scratch = new Scratch();
        Table.From(Sensors[0].Filter(Read(Sensors[0], Text))).Save(scratch["log.parquet"]);
        byte[][] files = [Packed.Gzip(Text), Packed.Zip(("a.txt", "notes"), ("b.csv", Text)), File.ReadAllBytes(scratch["log.parquet"])];
        Fuzz(
            [""],
            (_, random) =>
            {
                byte[] bytes = [.. files[random.Next(files.Length)]];
                bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
                Read(Sensors[0], random.Next(8) == 0 ? bytes[..random.Next(bytes.Length)] : bytes);
            },
            cost: 4
        );
    }

    [Fact]
    public void Added_files()
    {
        using var scratch = new Scratch();
        string[] texts = ["t,y\n2024-10-26 12:00,1\n2024-10-27 13:00,2\n", "t,y\nOct 26 14:00,3\nOct 26 15:00,4\n", "t,y\n1729950000,5\n"];
        Fuzz(
            texts,
            (text, random) =>
                Read(
                    Sensors[random.Next(2)],
                    texts[random.Next(2) * 2],
                    new() { AddedFiles = [scratch.Write("added.csv", text.Replace('\uD800', '?'))] }
                ),
            cost: 4
        );
    }

    [Fact]
    public void Saved_filters()
    {
        Model model = Inline(
            "[inputs] | u = {} | [noises] | w = { intensity = 2 } | [states] | x = \"u + w\" | far = \"x\" | [sensors] | y = { reads = \"x\", sd = 1, average = 1.5 }"
        );
        var filter = new LiveFilter(model);
        List<string> saves = [];
        for (int step = 0; step < 35; step++)
        {
            filter.SetInput("u", step);
            filter.SetIntensity("w", step);
            filter.Observe("y", step, step + 1);
            saves.AddRange(step is 1 or 16 or 34 ? [filter.Save()] : []);
        }

        Fuzz([.. saves], (text, _) =>
        {
            var resumed = LiveFilter.Resume(model, text);
            resumed.Observe("y", 1, resumed.Time + 1);
            resumed.GetState("x");
            resumed.Save();
        });
    }

    private static void Fuzz(string[] samples, Action<string, Random> read, int cost = 1)
    {
        // A costly reader gets fewer inputs, so that the usual run stays quick.
        (int inputs, int accepted) = (Inputs / cost, 0);
        for (int seed = 0; seed < inputs; seed++)
        {
            var random = new Random(seed);
            string text = samples[seed % samples.Length];
            for (int edits = random.Next(1, 4); edits > 0; edits--)
            {
                int at = random.Next(text.Length + 1),
                    from = random.Next(text.Length + 1);
                string inserted = random.Next(4) switch
                {
                    0 => "",
                    1 => text.Substring(from, Math.Min(text.Length - from, random.Next(30))),
                    _ => Splinters[random.Next(Splinters.Length)],
                };
                text = text[..at] + inserted + text[Math.Min(text.Length, at + random.Next(3) * random.Next(4))..];
            }

            Exception error = Record.Exception(() => read(text, random));
            Assert.True(error is null or KalmarException, $"seed {seed}: {text}\n{error}");
            accepted += error is null ? 1 : 0;
        }

        // Both outcomes must be common, or the damage is not reaching the code.
        Assert.InRange(accepted, inputs / 100, inputs * 9 / 10);
    }
}
