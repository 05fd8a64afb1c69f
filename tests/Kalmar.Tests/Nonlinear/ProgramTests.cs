using System.Globalization;

namespace Kalmar.Tests;

/// <summary>Random equations, through every way of computing them.</summary>
public class ProgramTests
{
    private static readonly string[] Forms =
    [
        "{0} + {1}",
        "{0} - {1}",
        "{0}*{1}",
        "{0}/{1}",
        "-{0}",
        "{0}^2",
        "{0}^{1}",
        "sqrt({0})",
        "exp({0})",
        "log({0})",
        "log10({0})",
        "sin({0})",
        "cos({0})",
        "tan({0})",
        "asin({0})",
        "acos({0})",
        "atan({0})",
        "atan2({0}, {1})",
        "sinh({0})",
        "cosh({0})",
        "tanh({0})",
        "hypot({0}, {1})",
        "abs({0})",
        "sign({0})",
        "floor({0})",
        "min({0}, {1})",
        "max({0}, {1})",
        "mod({0}, {1})",
        "if({0} < {1}, {2}, {0})",
        "if({0} >= 0 or {1} == {2}, {1}, 1)",
        "curve({0})",
    ];
    private static readonly string[] Leaves = ["x", "x", "z", "z", "(a*x)", "(b - z)", "u", "time", "0.7"];

    [Theory]
    [MemberData(nameof(Seeds), 40, MemberType = typeof(Support))]
    public void Compiled_and_interpreted_programs_give_the_same_bits(int seed)
    {
        var random = new Random(seed);
        var path = PathEquations.Of(Model(random).Equations, PathForm.Flow, [0]);
        Compare(() => new Real(random.Next(3)), () => new Real(random.NextDouble()));
        Compare(() => Dual.From(random.Next(3)), () => Dual.Variable(random.NextDouble(), random.Next(Dual.Partials)));

        void Compare<T>(Func<T> mode, Func<T> number)
            where T : unmanaged, IScalar<T>
        {
            T[] registers = path.Program.NewRegisters<T>();
            foreach (
                (int at, Instruction step) in path
                    .Program.Instructions.ToArray()
                    .Index()
                    .Where(step => step.Item.Operation == Operation.Given)
            )
                registers[at] = path.Switches.Any(place => place.Register == at) ? mode() : number();
            path.Program.Update(Pace.WithParameters, registers);
            path.Program.Update(Pace.WithStep, registers);
            foreach (Routine routine in (Routine[])[path.Rates, path.Watch])
            {
                (var compiled, var interpreted) = (new T[routine.Outputs.Length + 1], new T[routine.Outputs.Length + 1]);
                routine.Fastest<T>()([.. registers], ref compiled[0]);
                routine.Interpret([.. registers], ref interpreted[0]);
                Assert.Equal(interpreted.AsSpan().Raw().ToArray(), compiled.AsSpan().Raw().ToArray());
            }
        }
    }

    [Fact]
    public void Symbolic_slopes_match_differences()
    {
        foreach (string form in Forms)
        {
            Equations equations = Model("0", "0", string.Format(CultureInfo.InvariantCulture, form, "(x*z)", "(x + z)", "x")).Equations;
            var gauges = new Gauges<Real>(equations, [new(1), new(1), default]);
            double Read(double x, int result)
            {
                (gauges.States[0], gauges.States[1]) = (new(x), new(0.9));
                return gauges.Read(gauges.All.Sensors[0])[result].Value;
            }

            Near((Read(0.6 + 1e-6, Gauge.Value) - Read(0.6 - 1e-6, Gauge.Value)) / 2e-6, Read(0.6, Gauge.FirstSlope), 1e-8, 1);
        }
    }

    [Fact]
    public void Sines_and_cosines_match_those_of_the_runtime()
    {
        var random = new Random(1);
        foreach (
            double angle in Enumerable
                .Range(0, 20_000)
                .Select(k => k % 2 == 0 ? (k - 1e4) * Math.PI / 4 : Math.Pow(10, 20 * random.NextDouble() - 10))
        )
        {
            Near(Math.Sin(angle), Angles.SinCos(angle).Sin, 2 * Real.Epsilon);
            Near(Math.Cos(angle), Angles.SinCos(angle).Cos, 2 * Real.Epsilon);
        }
    }

    /// <summary>Set KALMAR_FUZZ for a long run.</summary>
    [Fact]
    public void Any_equations_give_numbers_or_an_error_of_our_own()
    {
        (int count, int answered) = (
            int.Parse(Environment.GetEnvironmentVariable("KALMAR_FUZZ") ?? "3000", CultureInfo.InvariantCulture) / 100,
            0
        );
        Dataset data = Dataset.From([0, 0.3, 1, 1.2], ("u", [0.5, 1, 0, -1]), ("y", [0.4, 0.6, 0.5, 0.2]));
        for (int seed = 0; seed < count; seed++)
        {
            try
            {
                Model model = Model(new Random(seed));
                Estimates estimates = model.Smooth(data);
                Assert.True(
                    double.IsFinite(
                        estimates.LogLikelihood + model.LogLikelihood(data) + estimates.States.Sum(state => state.Mean[^1] + state.Sd[^1])
                    ),
                    $"seed {seed}"
                );
                answered++;
            }
            catch (KalmarException)
            {
                // Many random equations leave a domain. Any other exception fails the test.
            }
        }

        Assert.InRange(answered, count / 3, count);
    }

    private static Model Model(Random random)
    {
        string Term(int depth) =>
            depth == 0
                ? Leaves[random.Next(Leaves.Length)]
                : $"({string.Format(CultureInfo.InvariantCulture, Forms[random.Next(Forms.Length)], Term(random.Next(depth)), Term(depth - 1), Term(0))})";

        return Model($"{Term(2)} - x", Term(3), Term(1));
    }

    private static Model Model(string first, string second, string reads) =>
        Inline(
            $"[parameters] | a = {{ start = 0.4 }} | b = {{ start = 1.5 }} | [tables] | curve = {{ at = [0, 0.5, 1], values = [0, 'a', 2] }} | [inputs] | u = {{ hold = 'linear' }} | [noises] | w = {{ intensity = 0.01 }} | [states] | x = {{ rate = '{first} + z*w', initial = 0.5, initial_sd = 0.1 }} | z = {{ rate = '{second}', initial = 0.3, initial_sd = 0.1, min = 0 }} | [sensors] | y = {{ reads = '{reads}', sd = 0.3 }}"
        );
}
