using static Kalmar.Tests.PathTests;

namespace Kalmar.Tests;

/// <summary>Switches and walls, against paths that can be worked out by hand.</summary>
public class SwitchTests
{
    [Theory]
    [InlineData("if(time > 41.3 and time < 41.31, 100, 0)", 100, 1)]
    [InlineData("if(cos(2*pi*time) < -0.9999, 1, 0)", 20, 20 * 0.014142253477512098 / Math.PI)]
    [InlineData("if(mod(time, 24) >= 8 and not mod(time, 24) >= 17, 1, 0)", 240, 90)]
    [InlineData("exp(-(mod(time, 24) - 12)^2)", 72, 3 * 1.7724538509055159)]
    [InlineData("sign(1 - x)*sqrt(abs(1 - x))", 5, 1)]
    [InlineData("floor(x) + 1", 1.5 + 1.0 / 6, 2.5)]
    [InlineData("if(x < 2, 3, -1)", 1000, 2)]
    [InlineData("if(x < time, 5, 0)", 7, 7)]
    [InlineData("time - 2*sign(x)", 4, 2)]
    [InlineData("sqrt(max(1 - time, 0))", 5, 2.0 / 3)]
    [InlineData("abs(time - 1) + clamp(time, 1, 2)", 3, 2.5 + 4.5)]
    public void A_path_from_zero_ends_where_it_should(string rate, double time, double end) =>
        Near(
            end,
            Inline($"[states] | x = {{ rate = '{rate}', initial = 0 }} | [sensors] | y = 'x'").Simulate(Blank(0, time)).States["x"][1],
            1e-5
        );

    [Fact]
    public void Two_blocks_stick_together_until_the_pull_is_too_much()
    {
        // The upper block lies on the lower. Both slide from t = 3, and the upper slips from t = 5.
        Model model = Inline(
            "[states] | low = { rate = 'time - 3*sign(low) - sign(low - up)', initial = 0 } | up = { rate = 'sign(low - up)', initial = 0 } | [sensors] | y = 'up'"
        );
        Simulation run = model.Simulate(Blank(0, 2.5, 5, 7));
        Near([0, 0, 1, 5, 0, 0, 1, 3], [.. run.States["low"], .. run.States["up"]], 1e-4, 1);
    }

    [Fact]
    public void A_relay_with_a_lag_comes_to_rest_in_bounded_work()
    {
        Model model = Inline(
            "[states] | T = { rate = '(10 - T)/5 + heat', initial = 12 } | heat = { rate = 'if(T < 20, 4, 0) - heat', initial = 0 } | [sensors] | y = 'T'"
        );
        Simulation run = model.Simulate(Blank(0, 500, 501, 1000));
        Near([20, 2, 20, 2], [run.States["T"][1], run.States["heat"][1], run.States["T"][3], run.States["heat"][3]], 1e-3);
    }

    [Fact]
    public void Passing_a_switch_scales_the_sd_by_the_ratio_of_the_rates()
    {
        StateEstimates x = Inline("[states] | x = { rate = 'if(x < 1, 2, 0.5)', initial = 0, initial_sd = 0.1 } | [sensors] | y = 'x'")
            .Filter(Blank(0, 2))
            .States["x"];
        Near([1.75, 0.025], [x.Mean[1], x.Sd[1]], 1e-7);
    }

    [Theory]
    [InlineData("rate = 'if(x < 1, 2, -2) + w'")]
    [InlineData("rate = '2 + w', max = 1")]
    public void A_state_at_rest_keeps_its_variance_and_gathers_noise(string keys)
    {
        Model model = Inline(
            $"[noises] | w = {{ intensity = 0.01 }} | [states] | x = {{ {keys}, initial = 0, initial_sd = 0.1 }} | [sensors] | y = {{ reads = 'x', sd = 0.2 }}"
        );
        SensorEstimates y = model.Filter(Blank(0, 1, 3)).Sensors["y"];
        Near([1, Math.Sqrt(0.08)], [y.Predicted[2], y.PredictedSd[2]], 1e-7);
        Near(0.75, model.Filter(Dataset.From([0, 3], ("y", [double.NaN, 0.5]))).States["x"].Mean[1], 1e-7);
    }

    [Fact]
    public void An_sd_passes_a_point_where_the_slope_is_infinite()
    {
        // With one state and no noise, the sd is in proportion to the rate.
        StateEstimates z = Inline(
                "[states] | z = { rate = '1 - sign(z)*sqrt(abs(z))', initial = -0.25, initial_sd = 0.1 } | [sensors] | y = 'z'"
            )
            .Filter(Blank(0, 1))
            .States["z"];
        Near(0.1 * (1 - Math.Sqrt(z.Mean[1])) / 1.5, z.Sd[1], 1e-5);
    }

    [Fact]
    public void Two_tanks_come_level_and_stay_so()
    {
        Estimates tanks = Inline(
                "[quantities] | flow = 'sign(a - b)*sqrt(2*abs(a - b))' | [states] | a = { rate = '-flow', initial = 3, initial_sd = 0.1 } | b = { rate = 'flow', initial = 1 } | [sensors] | y = 'a'"
            )
            .Filter(Blank(0, 0.5, 3, 9));
        Near([3, 2.25, 2, 2], tanks.States["a"].Mean, 1e-6);
        Near(0.05, tanks.States["b"].Sd[3], 1e-3);
    }

    [Fact]
    public void A_tank_runs_dry_and_fills_again()
    {
        Model model = Inline(
            "[noises] | w = { intensity = 1e-3 } | [states] | x = { rate = 'if(time > 10, 9, 0) - sqrt(x) + w', initial = 4, initial_sd = 0.1, min = 0, max = 5 } | [sensors] | y = { reads = 'sqrt(x)', sd = 1 }"
        );
        Near([4, 1, 0, 0, 5], model.Smooth(Blank(0, 2, 5, 9, 20)).States["x"].Mean, 1e-6, 1);
    }

    [Fact]
    public void An_estimate_beyond_a_wall_is_moved_back_with_its_variance()
    {
        StateEstimates x = Inline(
                "[states] | x = { rate = '0', initial = 0.5, initial_sd = 1, max = 1 } | [sensors] | y = { reads = 'x', sd = 1 }"
            )
            .Filter(Dataset.From([0], ("y", [9.0])))
            .States["x"];
        Near([1, Math.Sqrt(0.5)], [x.Mean[0], x.Sd[0]]);
    }

    [Theory]
    [InlineData(
        "dry = { start = 0.3 } | k = { start = 1 }",
        "x = { rate = 'v', initial = 9, initial_sd = 0.01 } | v = { rate = '-k*x - dry*sign(v) + w', initial = 0.5, initial_sd = 0.05 }"
    )]
    [InlineData("on = { start = 2.2 } | k = { start = 1 }", "x = { rate = 'if(time > on, 2, 0) - k*x + w', initial = 0 }")]
    [InlineData("top = { start = 2.2 } | k = { start = 1 }", "x = { rate = '3*sin(k*time) + w', initial = 0, max = 'top' }")]
    public void The_gradient_follows_the_switching_time(string parameters, string states)
    {
        Model model = Inline(
            $"[parameters] | {parameters} | [noises] | w = {{ intensity = 1e-4 }} | [states] | {states} | [sensors] | y = {{ reads = 'x', sd = 0.05 }}"
        );
        GradientMatchesDifferences(model, Simulated(model, 30), 3e-3);
    }
}
