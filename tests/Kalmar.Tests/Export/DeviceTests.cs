using System.Globalization;

namespace Kalmar.Tests;

/// <summary>Exported C as firmware uses it.</summary>
public sealed class DeviceTests : IDisposable
{
    private const string Pendulum = """
        [inputs] | torque = {} | [noises] | w = { intensity = 0.0225 }
        [states] | angle = { rate = "spin", initial = 2.2, initial_sd = 0.1 }
        spin = { rate = "torque - 9*sin(angle) - 0.2*spin + w", initial = 0, initial_sd = 0.2 }
        [sensors] | side = { reads = "sin(angle)", sd = 0.02 }
        """;

    private readonly Scratch scratch = new();

    [CompiledFact]
    public void A_failed_call_says_why_and_changes_nothing()
    {
        Model model = Inline(
            """
            [inputs] | u = {} | [noises] | w = { intensity = 0.01 }
            [states] | x = { rate = "sqrt(u)*sin(x + 100*time) + w", initial = 1, initial_sd = 0.1 } | sum = "x" | known = { rate = "0", initial = 1 }
            [sensors] | y = { reads = "x", sd = 0.1 } | exact = { reads = "known" } | mean = { reads = "x", sd = 1, average = "interval" }
            bent = { reads = "sum^2", sd = 1 }
            """
        );
        ExportedFilter exported = scratch.Export(model, new() { Reject = 5, SinglePrecision = true });
        string size = scratch.RunMain(
            """
            static filter_instance f, before;
            float inputs[] = {1}, none[] = {NAN}, value = 7;
            #define REFUSED(call, status) memcpy(&before, &f, sizeof f); CHECK(call == status); CHECK(memcmp(&before, &f, sizeof f) == 0)
            REFUSED(filter_advance(&f, 1), FILTER_BAD_ARGUMENT);
            CHECK(filter_start(&f, inputs, 0) == FILTER_OK && filter_advance(&f, 0.1f) == FILTER_OK);
            REFUSED(filter_start(&f, none, 0), FILTER_BAD_ARGUMENT);
            REFUSED(filter_observe(&f, FILTER_SENSOR_y, NAN), FILTER_BAD_ARGUMENT);
            REFUSED(filter_observe(&f, FILTER_SENSORS, 1), FILTER_BAD_ARGUMENT);
            REFUSED(filter_observe(&f, FILTER_SENSOR_y, 50), FILTER_REJECTED);
            REFUSED(filter_observe(&f, FILTER_SENSOR_mean, 1), FILTER_NO_INTERVAL);
            REFUSED(filter_observe(&f, FILTER_SENSOR_bent, 1), FILTER_UNKNOWN);
            REFUSED(filter_observe(&f, FILTER_SENSOR_exact, 1), FILTER_OK);
            REFUSED(filter_set_input(&f, FILTER_INPUT_u, INFINITY), FILTER_BAD_ARGUMENT);
            REFUSED(filter_advance(&f, -1), FILTER_BAD_ARGUMENT);
            REFUSED(filter_advance(&f, NAN), FILTER_BAD_ARGUMENT);
            REFUSED(filter_advance(&f, 1000), FILTER_TOO_MUCH_WORK);
            CHECK(filter_set_input(&f, FILTER_INPUT_u, -1) == FILTER_OK);
            REFUSED(filter_advance(&f, 0.1f), FILTER_NO_VALUE);
            CHECK(filter_get_state(&f, FILTER_STATE_sum, &value, NULL) == FILTER_UNKNOWN && value == 7);
            printf("%d", (int)sizeof f);
            """
        );
        Assert.Equal(exported.InstanceBytes, int.Parse(size, CultureInfo.InvariantCulture));
    }

    [CompiledFact]
    public void The_covariance_stays_sound_for_ten_million_steps_in_float()
    {
        // From a start so vague that subtracting covariances would lose every digit at the first reading.
        Model model = Inline(
            """
            [noises] | w = { intensity = 1e-4 } | [states] | x = { rate = "v", initial = 0, initial_sd = 1e4 }
            v = { rate = "w", initial = 0, initial_sd = 1e4 } | [sensors] | y = { reads = "x", sd = 1e-3 }
            """
        );
        scratch.Export(model, new() { SinglePrecision = true });
        string sds = scratch.RunMain(
            """
            filter_instance f;
            float x, v;
            CHECK(filter_start(&f) == FILTER_OK);
            for (long step = 0; step < 10000000; step++) {
                CHECK(filter_advance(&f, 0.01f) == FILTER_OK && filter_observe(&f, FILTER_SENSOR_y, (float)(step % 3) * 1e-3f) == FILTER_OK);
                CHECK(f.weights[0] > 0 && f.weights[1] > 0);
            }
            CHECK(filter_get_state(&f, FILTER_STATE_x, NULL, &x) == FILTER_OK && filter_get_state(&f, FILTER_STATE_v, NULL, &v) == FILTER_OK);
            printf("%.9g %.9g", x, v);
            """,
            "-O2"
        );
        double[,] steady = model.Design(0.01).FilteredCovariance;
        Near(
            [Math.Sqrt(steady[0, 0]), Math.Sqrt(steady[1, 1])],
            sds.Split(' ').Select(sd => double.Parse(sd, CultureInfo.InvariantCulture)),
            1e-5
        );
    }

    [CompiledFact]
    public void Changes_too_small_for_a_float_still_add_up()
    {
        scratch.Export(
            Inline("[states] | charge = { rate = \"-1e-5\", initial = 0.9 } | [sensors] | y = { reads = \"charge\", sd = 1 }"),
            new() { SinglePrecision = true }
        );
        string charge = scratch.RunMain(
            """
            filter_instance f;
            float charge;
            filter_start(&f);
            for (long step = 0; step < 100000; step++)
                filter_advance(&f, 1e-3f);
            filter_get_state(&f, FILTER_STATE_charge, &charge, NULL);
            printf("%.9g", charge);
            """
        );
        Near(0.899, double.Parse(charge, CultureInfo.InvariantCulture), 2e-7);
    }

    [CompiledFact("arm-none-eabi-gcc arm-none-eabi-size arm-none-eabi-nm")]
    public void The_pendulum_fits_a_small_processor()
    {
        ExportedFilter exported = scratch.Export(Inline(Pendulum), new() { SinglePrecision = true });
        scratch
            .Execute($"arm-none-eabi-gcc {Compilers.Strict} -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -c filter.c")
            .Succeeded();
        string[] sizes = scratch.Execute("arm-none-eabi-size filter.o").Output.Split('\n')[1].Split('\t', StringSplitOptions.TrimEntries);
        Assert.InRange(int.Parse(sizes[0], CultureInfo.InvariantCulture), 1000, 6000);
        Assert.Equal(["0", "0"], sizes[1..3]);
        Assert.InRange(exported.InstanceBytes, 1, 512);
        Assert.DoesNotContain("__aeabi_d", scratch.Execute("arm-none-eabi-nm filter.o").Succeeded().Output, StringComparison.Ordinal);
        Assert.All(exported.Files.Take(2), file => Assert.DoesNotContain("double", file.Text, StringComparison.Ordinal));
    }

    [CompiledFact("cc c++")]
    public void Users_text_stays_text_and_two_filters_link_into_one_program_of_cpp()
    {
        Model awkward = Inline(
            """
            title = "*/ #error title /* ??/\n#error line \\ $name$ filter_ \u202E <b>"
            [parameters] | NAN = 2 | at = 0.5 | [inputs] | int = { unit = "*/ #error unit //", column = "\"??/ \\" } | [noises] | errno = { intensity = 0.1 }
            [states] | "θ" = { rate = "-NAN*θ + int + errno", initial = 3, unit = "\\" } | theta = { rate = "-at*theta", initial = 4 }
            y0 = { rate = "0", initial = 5 } | [quantities] | out = "θ*y0" | [sensors] | class = { reads = "θ + theta", sd = 1 }
            """
        );
        ExportedFilter first = scratch.Export(awkward, new() { Name = "first" });
        scratch.Export(Inline(Pendulum), new() { Name = "Second_2", SinglePrecision = true });
        scratch.Write(
            "main.cpp",
            """
            #include <cmath>
            #include <cstdio>
            #include "first.h"
            #include "Second_2.h"
            int main()
            {
                first_instance a;
                Second_2_instance b;
                double inputs[] = {0}, greek, plain;
                float torque[] = {0}, angle;
                if (first_start(&a, inputs) || first_advance(&a, 1) || Second_2_start(&b, torque))
                    return 1;
                first_get_state(&a, FIRST_STATE_theta_2, &greek, nullptr);
                first_get_state(&a, FIRST_STATE_theta, &plain, nullptr);
                Second_2_get_state(&b, SECOND_2_STATE_angle, &angle, nullptr);
                std::printf("%.6f %.6f %.1f", greek / std::exp(-2.0), plain / std::exp(-0.5), angle);
            }
            """
        );
        scratch.Execute($"cc {Compilers.Strict} -c first.c Second_2.c first_replay.c").Succeeded();
        scratch.Execute("c++ -Wall -Wextra -pedantic -Werror main.cpp first.o Second_2.o -o main").Succeeded();
        Assert.Equal("3.000000 4.000000 2.2", scratch.Execute("@main").Succeeded().Output);
        Assert.Contains("$name$ filter_", first.Files[0].Text, StringComparison.Ordinal);
        Assert.Contains(@"\<b\>", first.Files[3].Text, StringComparison.Ordinal);
    }

    [CompiledFact]
    public void The_loop_in_the_readme_compiles()
    {
        string readme = scratch.Export(Inline(Pendulum), new()).Files[3].Text;
        string loop = readme.Split("```")[1][1..].Trim();
        Assert.InRange(loop.Split('\n').Length, 5, 10);
        scratch.Write(
            "loop.c",
            $"#include \"filter.h\"\ndouble wait_for_next_row(void), read_torque(void), read_side(void);\nvoid use(double, double);\nvoid run(void)\n{{\n{loop}\n}}\n"
        );
        scratch.Execute($"cc {Compilers.Strict} -c loop.c").Succeeded();
    }

    public void Dispose() => scratch.Dispose();
}
