namespace Kalmar.Tests;

/// <summary>Smooth nonlinear models, against closed forms and against the exact engine.</summary>
public class PathTests
{
    internal const string Pendulum =
        "[parameters] | pull = { start = 9, min = 0 } | drag = { start = 0.2, min = 0 } | push = { start = 0.15, min = 0 } | s = { start = 0.02, min = 0 } | [inputs] | u = {} | [noises] | w = { intensity = 'push^2' } | [states] | angle = { rate = 'spin', initial = 1.2, initial_sd = 0.1 } | spin = { rate = 'u - pull*sin(angle) - drag*spin + w', initial = 0, initial_sd = 0.2 } | [sensors] | y = { reads = 'sin(angle)', sd = 's' }";

    /// <summary>A log with these times and no readings of y.</summary>
    internal static Dataset Blank(params double[] times) => Dataset.From(times, ("y", times.Select(_ => double.NaN).ToArray()));

    /// <summary>Holds the exact gradient to central differences of the careful filter's likelihood.</summary>
    internal static void GradientMatchesDifferences(Model model, Dataset data, double share)
    {
        double[] values = [.. model.Fitted.Select(parameter => parameter.Value)];
        Evaluation point = new Objective(new(model, [data], new(), null, default)).At(values, Matrices.Range(values.Length));
        foreach ((int index, double value) in values.Index())
        {
            double step = 1e-3 / Math.Sqrt(point.Information[index, index]);
            double At(double moved) => model.WithParameter(model.Fitted[index].Name, moved).Filter(data).LogLikelihood;
            Near(
                (At(value + step) - At(value - step)) / (2 * step),
                point.Gradient[index],
                share,
                Math.Sqrt(point.Information[index, index])
            );
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(1e-9)]
    [InlineData(1e9)]
    public void Logistic_growth_follows_its_closed_form_in_any_unit(double unit)
    {
        Model model = Inline(
            $"[parameters] | K = {Words.Exact(50 * unit)} | [states] | N = {{ rate = '0.8*N*(1 - N/K)', initial = 'K/25', initial_sd = 'K/500' }} | [sensors] | y = {{ reads = 'N', sd = 'K' }}"
        );
        double[] times = [0, 0.1, 3, 20];
        StateEstimates population = model.Filter(Blank(times)).States["N"];
        foreach ((int row, double time) in times.Index())
        {
            double decay = Math.Exp(-0.8 * time),
                size = 50 / (1 + 24 * decay);
            Near(unit * size, population.Mean[row], 1e-6);
            Near(unit * 0.1 * decay * size * size / 4, population.Sd[row], 1e-5);
        }
    }

    [Fact]
    public void Noise_in_proportion_to_the_state_gathers_along_the_path()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 0.04 } | [states] | x = { rate = '0.5*x + x*w', initial = 2 } | [sensors] | y = { reads = 'x', sd = 1 }"
        );
        Near(2 * Math.Exp(1.5) * Math.Sqrt(0.04 * 3), model.Filter(Blank(0, 3)).States["x"].Sd[1], 1e-6);
    }

    [Fact]
    public void A_window_gives_the_mean_of_a_square()
    {
        Model model = Inline(
            "[states] | x = { rate = '-x', initial = 3 } | [sensors] | y = { reads = 'x^2', sd = 1, average = 2, stamp = 'start' }"
        );
        Near(9 * (1 - Math.Exp(-4)) / 4, model.Filter(Dataset.From([0], ("y", [1.0]))).Sensors["y"].Predicted[0], 1e-7);
    }

    [Theory]
    [MemberData(nameof(Seeds), 30, MemberType = typeof(Support))]
    public void A_linear_model_forced_along_a_path_matches_the_exact_engine(int seed)
    {
        Model exact = Parse(new Mixture(seed).Toml),
            forced = Model.From(
                exact.Definition with
                {
                    States = [.. exact.Definition.States, new("spare", "sin(spare)") { Initial = 0 }],
                }
            );
        Dataset data = exact.Simulate(new Mixture(seed, rows: 30).Data, seed).Data;
        (Estimates wanted, Estimates got) = (exact.Smooth(data), forced.Smooth(data));
        Assert.False(forced.IsLinear);
        Assert.Equal(wanted.Readings, got.Readings);
        Assert.Equal(wanted.LogLikelihood, got.LogLikelihood, 1e-6 * got.Readings);
        Assert.Equal(wanted.LogLikelihood, forced.LogLikelihood(data), 1e-6 * got.Readings);
        foreach (StateEstimates state in wanted.States)
        {
            foreach (int row in Enumerable.Range(0, data.Rows))
            {
                Near(state.Mean[row], got.States[state.Name].Mean[row], 1e-5, state.Sd[row] + 1e-9);
                Near(state.Sd[row], got.States[state.Name].Sd[row], 1e-5, 1e-4);
            }
        }
    }

    [Theory]
    [InlineData(1e3)]
    [InlineData(1e6)]
    [InlineData(1e9)]
    public void A_stiff_path_matches_the_exact_engine_in_few_steps(double rate)
    {
        Model exact = Inline(
                $"[parameters] | k = {{ start = 0.5 }} | fast = {Words.Exact(rate)} | [inputs] | u = {{}} | [noises] | w = {{ intensity = 0.1 }} | [states] | x = {{ rate = 'u - k*z + w', initial = 1, initial_sd = 0.3 }} | z = {{ rate = 'fast*(x - z)', initial = 0, initial_sd = 0.1 }} | [sensors] | y = {{ reads = 'z', sd = 0.1 }}"
            ),
            forced = Model.From(
                exact.Definition with
                {
                    States = [.. exact.Definition.States, new("spare", "sin(spare)") { Initial = 0 }],
                }
            );
        Dataset data = Simulated(exact, 15);
        Near(exact.Smooth(data).States["x"].Sd, forced.Smooth(data).States["x"].Sd, 1e-5);
        Evaluation At(Model model) => new Objective(new(model, [data], new(), null, default)).At([0.5], [0]);
        Assert.Equal(At(exact).Value, At(forced).Value, 15e-6);
        Near(At(exact).Gradient, At(forced).Gradient, 1e-4, 1);

        using var pass = new InnovationPass<Real>(Timeline.Of(forced, data), forced.Symbols());
        while (pass.MoveNext()) { }
        Assert.InRange(pass.Steps, 15, 15 * 400);
    }

    [Theory]
    [InlineData(Pendulum)]
    [InlineData(
        "[parameters] | r = { start = 0.6 } | first = { start = 2 } | s = { start = 0.1 } | [states] | x = { rate = '-r*x/(1 + x)', initial = 'first' } | [sensors] | y = { reads = 'log(x)', sd = 's' }"
    )]
    [InlineData(
        "[parameters] | r = { start = 2 } | level = { start = 1 } | [states] | x = { rate = 'r*sin(level - x)', initial = 1 } | [sensors] | y = { reads = 'x', sd = 0.1 } | z = { reads = 'r', sd = 1 }"
    )]
    [InlineData(
        "[parameters] | r = { start = 0.6 } | q = { start = 0.01 } | [inputs] | u = { hold = 'linear' } | [noises] | w = { intensity = 'q*(1 + x^2)' } | [states] | x = { rate = '2 + u*cos(x)/3 - r*x^3 + w', initial = 'stationary', guess = 1 } | [sensors] | y = { reads = 'x^2', sd = '0.05*x', average = 0.7 }"
    )]
    [InlineData(
        "[parameters] | r = { start = 0.6 } | g = { start = 2 } | [noises] | w = { intensity = 0.1 } | [states] | x = { rate = 'w - r*x', initial = 0, initial_sd = 1 } | [sensors] | y = { reads = 'exp(x/g) + sin(time)', sd = 0.1, limits = [0.2, 1.8] }"
    )]
    public void The_gradient_matches_differences(string text) =>
        GradientMatchesDifferences(Inline(text), Simulated(Inline(text), 40), 1e-3);

    [Fact]
    public void Robertsons_reaction_is_followed_for_a_thousand_years()
    {
        // In the end b is at its balance 4e-6·a, so that a′ = −3e7·b² and a = 1/(4.8e-4·t).
        Model model = Inline(
            "[states] | a = { rate = '1e4*b*c - 0.04*a', initial = 1 } | b = { rate = '0.04*a - 1e4*b*c - 3e7*b^2', initial = 0 } | c = { rate = '3e7*b^2', initial = 0 } | [sensors] | y = 'a'"
        );
        Near(1 / (4.8e-4 * 4e10), model.Filter(Blank(0, 4e10)).States["a"].Mean[1], 1e-3);
    }

    [Fact]
    public void A_stationary_start_is_the_rest_point_that_its_guess_leads_to()
    {
        const string Wells =
            "[noises] | w = { intensity = 0.08 } | [states] | x = { rate = 'x - x^3/4 + w', initial = 'stationary', guess = -0.1 } | [sensors] | y = { reads = 'x', sd = 1 }";
        StateEstimates x = Inline(Wells).Filter(Blank(0)).States["x"];
        Near([-2, Math.Sqrt(0.08 / 4)], [x.Mean[0], x.Sd[0]], 1e-8);
        Refused<BadInputException>(
            () => Inline(Wells.Replace("-0.1", "0", StringComparison.Ordinal)).Filter(Blank(0)),
            "no stable rest point",
            "guess"
        );
    }

    [Fact]
    public void An_unknown_start_must_be_pinned_down_before_a_nonlinear_term_needs_it()
    {
        Model model = Inline("[states] | x = '-x^2' | [sensors] | y = { reads = 'x', sd = 0.1 }");
        Dataset read = Dataset.From([0, 1], ("y", [1, double.NaN]));
        Near(0.5, model.Filter(read).States["x"].Mean[1], 1e-7);
        Near(0.5, model.Simulate(read).States["x"][1], 1e-7);
        Refused<BadInputException>(() => model.Filter(Blank(0, 1)), "model.toml:2", "start of x", "initial_sd");
        Refused<BadInputException>(() => model.Simulate(Blank(0, 1)), "start of x", "no reading");
    }

    [Theory]
    [InlineData("x^2", "x", "x runs away, 1 into the step")]
    [InlineData("-1", "sqrt(x)", "'sqrt(x)' in what y reads has no value when x = -1", "min = 0")]
    [InlineData("log(x) - 1", "x", "'log(x)' in the rate of x")]
    [InlineData("-1 + w", "x", "the intensity of w is negative when x =")]
    [InlineData("1e7*cos(1e7*time)", "x", "200,000 steps")]
    public void A_path_without_an_answer_says_why(string rate, string reads, params string[] parts)
    {
        Model model = Inline(
            $"[noises] | w = {{ intensity = 'x' }} | [states] | x = {{ rate = '{rate}', initial = 1 }} | [sensors] | y = {{ reads = '{reads}', sd = 1 }}"
        );
        Refused<NoAnswerException>(() => model.Filter(Read(model, "t,y\n0,1\n2,1\n")), [.. parts, "log.csv:3, time 2"]);
    }

    [Fact]
    public void Noisy_draws_have_the_true_mean_and_variance()
    {
        // x is lognormal, and z gathers the square of a random walk, whose mean the extended filter takes for zero.
        Model model = Inline(
            "[noises] | w = { intensity = 0.1 } | v = { intensity = 1 } | [states] | x = { rate = 'x*w', initial = 1 } | b = { rate = 'v', initial = 0 } | z = { rate = 'b^2', initial = 0 } | [sensors] | y = { reads = 'x', sd = 1 }"
        );
        const int Draws = 400;
        Simulation[] draws = [.. Enumerable.Range(1, Draws).Select(seed => model.Simulate(Blank(0, 1), seed))];
        double[] logs = [.. draws.Select(draw => Math.Log(draw.States["x"][1]))];
        Assert.Equal(-0.05, logs.Average(), 3 * Math.Sqrt(0.1 / Draws));
        Assert.Equal(0.1, logs.Average(value => (value + 0.05) * (value + 0.05)), 3 * 0.1 * Math.Sqrt(2.0 / Draws));
        Assert.Equal(0.5, draws.Average(draw => draw.States["z"][1]), 3 * Math.Sqrt(1.0 / 3 / Draws));
    }

    [Fact]
    public void A_fit_without_process_noise_finds_an_oscillation_from_a_rough_start()
    {
        Model truth = Inline(
            "[parameters] | pull = { start = 9, min = 0 } | [states] | x = { rate = 'v', initial = 1 } | v = { rate = '-pull*sin(x)', initial = 0 } | [sensors] | y = { reads = 'x', sd = 0.05 }"
        );
        FitResult fit = truth.WithParameter("pull", 3).Fit(Simulated(truth, 150, step: 0.1));
        Assert.True(fit.Converged);
        Assert.Equal(9, fit.Parameters["pull"].Estimate, 0.02);
    }

    [Fact]
    public void The_live_filter_gives_the_batch_answer_resumes_and_does_not_allocate()
    {
        Model model = Inline(
            Pendulum.Replace("drag*spin", "drag*sign(spin)", StringComparison.Ordinal)
                + " | [quantities] | energy = 'spin^2/2 - pull*cos(angle)'"
        );
        Dataset data = Simulated(model, 900, step: 0.1);
        var filter = new LiveFilter(model, 0, new() { History = 0.25 });
        (double[] times, double[] inputs, double[] readings, int next) = ([.. data.Times], [.. data["u"]], [.. data["y"]], 0);
        void Feed(int rows)
        {
            // Each reading comes one row late.
            for (int end = next + rows; next < end; next++)
            {
                filter.SetInput("u", inputs[next], times[next]);
                if (next > 0)
                    filter.Observe("y", readings[next - 1], times[next - 1]);
                filter.GetQuantity("energy");
            }
        }

        Feed(300);
        Assert.Equal(0, LeastAllocated(() => Feed(100)));
        filter = LiveFilter.Resume(model, filter.Save());
        Feed(100);
        filter.Observe("y", readings[^1]);
        Estimates batch = model.Filter(data);
        Assert.Equal(new Estimate(batch.Quantities["energy"].Mean[^1], batch.Quantities["energy"].Sd[^1]), filter.GetQuantity("energy"));
        Near(batch.LogLikelihood, filter.LogLikelihood, 1e-12);
    }

    [Fact]
    public void A_model_is_linearised_at_an_operating_point()
    {
        Model model = Inline(Pendulum);
        ModelAnalysis upright = model.AnalyzeAt(new Dictionary<string, double> { ["angle"] = 2 });
        Near([0, 1, -9 * Math.Cos(2), -0.2, Math.Cos(2), 0], [.. upright.Matrices.A.Cast<double>(), .. upright.Matrices.C.Cast<double>()]);
        Near(-9 * Math.Sin(2), upright.Matrices.StateOffset[1, 0] + 2 * upright.Matrices.A[1, 0]);
        Assert.Equal(
            ["sin(angle) in the rate of spin", "sin(angle) in what y reads"],
            upright.NonlinearTerms.Select(term => $"{term.Text} in {term.Place}")
        );
        Near(Math.Cos(1.2), model.Discretize(0.1).H[0, 0]);

        Model valve = Inline("[inputs] | u = {} | [states] | x = '1 - u*x' | [sensors] | y = 'x'");
        Refused<BadInputException>(() => valve.Linearize(new Dictionary<string, double> { ["u"] = 2 }), "a value of x", "--at x=");
        Near(-3, valve.Linearize(new Dictionary<string, double> { ["u"] = 2, ["x"] = 3 }).Analyze().Matrices.B[0, 0]);
    }
}
