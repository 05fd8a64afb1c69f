using System.Globalization;

namespace Kalmar.Tests;

/// <summary>Exported C against the library's filter, which has its own code for every step and is tested against brute force.</summary>
public sealed class ReplayTests : IDisposable
{
    private static readonly Dictionary<string, string> Models = new()
    {
        ["shaped noises, means and unknown starts"] = """
            [inputs] | u = {} | late = { stamp = "end" }
            [noises] | w = { intensity = 0.1 } | e = { intensity = 0.01 } | kick = { shape = "held", sd = 0.3 }
            gust = { shape = "low-pass", sd = 0.2, time_constant = 2 } | bias = { shape = "constant" }
            hum = { shape = "periodic", period = 3, sd = 0.1, time_constant = 9 }
            [quantities] | effort = "u - 2*x + gust"
            [states] | x = "v" | v = "effort - 0.5*v + w + kick + late"
            [sensors] | y = { reads = "x + e + hum", average = "interval" } | z = { reads = "v + bias + kick", sd = 0.1 }
            """,
        ["impulses, wraps and limits"] = """
            [inputs] | dose = { hold = "impulse" } | u = {}
            [noises] | w = { intensity = "0.2 + u^2" } | kick = { shape = "held", sd = "0.2 + 0.1*u" }
            [states] | c = { rate = "-(1 + 0.2*u)*c + dose*(1 - 0.3*c) + w + kick", initial = "u", initial_sd = 0.5 } | turn = "1 + c"
            [sensors] | y = { reads = "c", sd = 0.2, limits = [-0.4, 0.5] } | z = { reads = "turn", sd = 0.05, wrap = 4 }
            """,
        ["a very vague start"] = """
            [noises] | w = { intensity = 0.01 } | [states] | x = { rate = "v", initial = 0, initial_sd = 1e9 }
            v = { rate = "w", initial = 0, initial_sd = 1e9 } | [sensors] | y = { reads = "x", sd = 0.1 }
            """,
        ["stiff and unobservable"] = """
            [noises] | w = { intensity = 0.1 }
            [states] | fast = "1e5*(slow - fast)" | slow = "-0.01*slow + w" | hidden = "slow"
            [sensors] | y = { reads = "fast", sd = 0.1 } | z = { reads = "slow" }
            """,
        ["nonlinear, with tables and time"] = """
            [parameters] | k = 1.5
            [tables] | curve = { at = [-1, 0, 0.5, 2], values = [-1, 0, "k", 2] } | map = { at = [[-1, 0, 1], [-1, 1]], values = [[1, 2], [0, 1], [2, 4]] }
            [inputs] | u = {}
            [noises] | w = { intensity = 0.02 }
            [quantities] | size = "hypot(x, v) + tanh(time)"
            [states] | x = { rate = "v", initial = 1, initial_sd = 0.1 }
            v = { rate = "u*sin(time) - curve(x) - 0.4*v*abs(v) + w*sqrt(1 + x^2)", initial = 0, initial_sd = 0.1 }
            [sensors] | y = { reads = "x + 0.1*map(x, u)", sd = "0.05*exp(0.1*v)" } | z = { reads = "v^2", sd = 0.1, average = "interval" }
            """,
        ["friction, a relay and walls"] = """
            [inputs] | u = {}
            [noises] | w = { intensity = 1e-4 }
            [states] | x = { rate = "v", initial = 2.3, initial_sd = 0.01 } | v = { rate = "0.3*u - x - 0.5*sign(v) + w", initial = 0, initial_sd = 0.01 }
            room = { rate = "(10 - room)/5 + if(room < 20, 4, 0) + if(mod(time, 4) < 0.1, -20, 0)", initial = 17, initial_sd = 0.1 }
            tank = { rate = "u + 0.2 - 0.3*tank^2 + w", initial = 0.5, initial_sd = 0.05, min = 0, max = 1 }
            [sensors] | y = { reads = "x", sd = 0.05 } | z = { reads = "room + tank", sd = 0.2 }
            """,
        ["a rest point under the first inputs"] = """
            [inputs] | u = {}
            [noises] | w = { intensity = 0.01 } | bias = { shape = "constant", initial = 0.2, initial_sd = 0.1 }
            [states] | x = { rate = "3 + u + bias - x^3 + w", initial = "stationary", guess = 1 } | sum = "x*(1 + 0.1*u)"
            [sensors] | y = { reads = "x", sd = 0.1 } | z = { reads = "sum", sd = 0.1 }
            """,
        ["a linear stationary start"] = """
            [inputs] | u = {}
            [noises] | w = { intensity = 0.1 } | bias = { shape = "constant" }
            [states] | x = { rate = "v", initial = "stationary" } | v = { rate = "u + bias - x - v + w", initial = "stationary" }
            [sensors] | y = { reads = "x", sd = 0.1 } | z = { reads = "v", sd = 0.3 }
            """,
        ["a stiff reaction"] = """
            [inputs] | u = {}
            [noises] | w = { intensity = 1e-4 }
            [states] | S = { rate = "0.3 + 0.1*u - 400*S*(0.2 - C) + 200*C + w", initial = 2, initial_sd = 0.05 }
            C = { rate = "400*S*(0.2 - C) - 201*C", initial = 0 }
            [sensors] | y = { reads = "S", sd = 0.03 } | z = { reads = "C", sd = 0.03 }
            """,
    };

    private readonly Scratch scratch = new();

    public static TheoryData<string, bool> Runs
    {
        get
        {
            TheoryData<string, bool> runs = [];
            foreach (string name in Models.Keys)
            {
                runs.Add(name, false);
                runs.Add(name, true);
            }
            return runs;
        }
    }

    [CompiledTheory]
    [MemberData(nameof(Runs))]
    public void A_replay_gives_the_library_s_estimates(string name, bool isSingle)
    {
        // The log of a vague start must still be of a size that a float can resolve.
        Model model = Inline(Models[name]),
            truth = Inline(Models[name].Replace("1e9", "1", StringComparison.Ordinal));
        Compare(model, Log(truth, jitter: 0.5, hasGaps: true), new() { SinglePrecision = isSingle });
    }

    [CompiledTheory]
    [InlineData("shaped noises, means and unknown starts")]
    [InlineData("impulses, wraps and limits")]
    [InlineData("a linear stationary start")]
    [InlineData("nonlinear, with tables and time")]
    public void A_fixed_step_changes_no_estimate(string name)
    {
        Model model = Inline(Models[name]);
        Compare(model, Log(model, jitter: 0, hasGaps: true), new() { Step = 0.5 });
    }

    [CompiledTheory]
    [InlineData("0", false)]
    [InlineData("\"stationary\"", true)]
    public void The_steady_filter_is_where_the_full_one_ends_up(string start, bool isSingle)
    {
        Model model = Inline(
            $$"""
            [inputs] | u = {} | dose = { hold = "impulse" }
            [noises] | w = { intensity = 0.5 } | kick = { shape = "held", sd = 0.3 } | gust = { shape = "low-pass", sd = 0.2, time_constant = 1 }
            [quantities] | both = "x + v"
            [states] | x = "v - x + dose" | v = { rate = "u - 2*v + w + gust", initial = {{start}} }
            [sensors] | y = { reads = "x + kick", sd = 0.1, average = "interval" } | z = { reads = "v + kick", sd = 0.2 }
            """
        );
        var options = new ExportOptions
        {
            Step = 0.5,
            Steady = true,
            SinglePrecision = isSingle,
            Reject = 50,
        };
        Compare(model, Log(model, jitter: 0, hasGaps: false), options, firstRow: 30);
        Assert.Equal("start-at-zero", Assert.Single(model.Export(options).Warnings).Code);
    }

    [CompiledFact]
    public void A_very_stiff_reaction_stays_within_the_budget()
    {
        // With a fixed step the replay cannot take one in parts, and an explicit method would need a hundred thousand.
        Model model = Inline(
            Models["a stiff reaction"]
                .Replace("400", "4e5", StringComparison.Ordinal)
                .Replace("200", "2e5", StringComparison.Ordinal)
                .Replace("201", "200001", StringComparison.Ordinal)
        );
        Compare(model, Log(model, jitter: 0, hasGaps: true), new() { Step = 0.5 });
    }

    [CompiledFact]
    public void Gates_computed_sensors_shared_times_and_stamps_are_as_in_the_library()
    {
        Model model = Inline(
            """
            [time] | unit = "min" | stamps = "s" | [inputs] | a = { column = "acc a" } | b = {} | [noises] | w = { intensity = 0.1 }
            [states] | x = "0.1*a + w" | [sensors] | tilt = { reads = "x", value = "atan2(a, b)", sd = 0.1 } | y = { reads = "x", sd = 0.2 }
            """
        );
        Compare(
            model,
            "t,\"acc a\",b,y\r\n0,,1,0.3\r\n30,0.2,1,0.1\r\n30,0.3,1,\r\n\r\n60,0.1,,99\r\n100,0.4,2,0.2\r\n",
            new() { Reject = 4 }
        );
    }

    [CompiledFact]
    public void A_bad_log_is_refused_with_its_line()
    {
        scratch.Export(Parse(Lag), new() { Step = 1 });
        scratch.Execute("cc filter.c filter_replay.c -lm -o replay").Succeeded();
        (string Log, string Message)[] faults =
        [
            ("t,y\n0,1\n", "line 1: there is no column u"),
            ("t,u,y\n0,1,1\n1,1,x\n", "line 3: this is not a number: x"),
            ("t,u,y\n1,1,1\n0,1,1\n", "line 3: the time goes back"),
            ("t,u,y\n0,1,1\n1.5,1,1\n", "line 3: this row is not a whole number of steps"),
            ("t,u,y\n0,,1\n", "line 2: there is no value of u"),
            ("", "the log has no rows"),
        ];
        foreach ((string log, string message) in faults)
        {
            Ran ran = scratch.Execute("@replay", log);
            Assert.Equal(2, ran.Exit);
            Assert.Contains(message, ran.Errors, StringComparison.Ordinal);
        }
    }

    public void Dispose() => scratch.Dispose();

    private static string Log(Model model, double jitter, bool hasGaps)
    {
        // Drawing white noise along a nonlinear path is slow, and any plausible readings serve.
        NoiseDefinition[] quiet =
        [
            .. model.Definition.Noises.Select(noise => noise.Shape == NoiseShape.White ? noise with { Intensity = 0 } : noise),
        ];
        Dataset data = Simulated(model.IsLinear ? model : Model.From(model.Definition with { Noises = quiet }), 40, jitter: jitter);
        string[] columns = [.. model.Inputs, .. model.Sensors];
        string Cell(int column, int row) => hasGaps && (row + 3 * column) % 7 == 6 ? "" : Words.Exact(data[columns[column]][row]);
        return string.Join(
            '\n',
            data.Times.Select((time, row) => string.Join(',', [Words.Exact(time), .. columns.Select((_, column) => Cell(column, row))]))
                .Prepend(string.Join(',', ["t", .. columns]))
        );
    }

    private static Dictionary<string, double[]> Columns(string table)
    {
        string[][] rows =
        [
            .. table.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).Select(row => row.Split(',')),
        ];
        return rows[0]
            .Index()
            .ToDictionary(
                title => title.Item,
                title =>
                    rows.Skip(1)
                        .Select(row =>
                            row[title.Index] is { Length: > 0 } cell ? double.Parse(cell, CultureInfo.InvariantCulture) : double.NaN
                        )
                        .ToArray()
            );
    }

    private void Compare(Model model, string log, ExportOptions options, int firstRow = 0)
    {
        scratch.Export(model, options);
        scratch.Write("model.toml", model.Definition.Text);
        scratch.Write("log.csv", log);
        scratch.Execute($"cc {Compilers.Strict} filter.c filter_replay.c -lm -o replay").Succeeded();
        Dictionary<string, double[]> got = Columns(scratch.Execute("@replay", log).Succeeded().Output),
            wanted = Columns(
                scratch.Run($"filter @model.toml @log.csv --out - --reject {Words.Exact(options.Reject ?? 1e9)}").Succeeded().Output
            );
        Assert.Equal(wanted["t"], got["t"]);
        foreach (string name in model.States.Concat(model.Quantities))
        {
            for (int row = firstRow; row < wanted["t"].Length; row++)
            {
                (double size, double sd) = (Math.Abs(wanted[name][row]), wanted[$"{name}_sd"][row]);
                double slack = options.SinglePrecision ? 0.01 * sd + 1e-5 * size + 1e-7 : 2e-5 * (sd + size) + 1e-9;
                foreach (string column in (string[])[name, $"{name}_sd"])
                    Assert.True(
                        double.IsNaN(size) ? double.IsNaN(got[column][row]) : Math.Abs(got[column][row] - wanted[column][row]) <= slack,
                        FormattableString.Invariant($"{column} in row {row} is {got[column][row]}, not {wanted[column][row]}")
                    );
            }
        }
    }
}
