using MathNet.Numerics.LinearAlgebra;

namespace Kalmar.Tests;

public class DiscretizeTests
{
    public static TheoryData<int> Plants => Seeds(40);

    /// <summary>A random plant, stable or not, whose noise may be singular and is correlated with the sensors'.</summary>
    internal static ModelMatrices Plant(int seed)
    {
        var random = new Random(seed);
        int size = random.Next(1, 7),
            sensors = random.Next(1, 3),
            sources = sensors + random.Next(1, size + 1);
        Matrix<double> Draw(int rows, int columns) => CreateMatrix.Dense(rows, columns, (_, _) => 2 * random.NextDouble() - 1);
        Matrix<double> stirring = Draw(size, sources),
            blurring = Draw(sensors, sources);
        return new(
            (Draw(size, size) - random.NextDouble() * CreateMatrix.DenseIdentity<double>(size)).ToArray(),
            Draw(sensors, size).ToArray()
        )
        {
            B = Draw(size, 1).ToArray(),
            Q = (stirring * stirring.Transpose()).ToArray(),
            S = (stirring * blurring.Transpose()).ToArray(),
            R = (blurring * blurring.Transpose()).ToArray(),
        };
    }

    internal static ModelMatrices Rescaled(ModelMatrices plant, double time, Matrix<double> states) =>
        new((states * M(plant.A) * states.Inverse() / time).ToArray(), (M(plant.C) * states.Inverse()).ToArray())
        {
            B = (states * M(plant.B) / time).ToArray(),
            Q = (states * M(plant.Q) * states / time).ToArray(),
            S = (states * M(plant.S)).ToArray(),
            R = (M(plant.R) * time).ToArray(),
        };

    internal static Matrix<double> Units(ModelMatrices plant, int seed) =>
        CreateMatrix.DenseOfDiagonalArray([.. Enumerable.Range(seed, plant.A.GetLength(0)).Select(i => Math.Pow(1e9, i % 3 - 1))]);

    [Theory]
    [MemberData(nameof(Plants))]
    public void Two_half_steps_make_one_and_the_noise_is_a_covariance(int seed)
    {
        var model = Model.From(Plant(seed).ToDefinition());
        double step = Math.Pow(10, seed % 5 - 3) * 1.37;
        DiscreteStateSpace half = model.Discretize(step / 2),
            whole = model.Discretize(step),
            third = model.Discretize(step / 3);
        Matrix<double> flow = M(half.F),
            joint = Matrices.Joint(M(whole.Q), M(whole.S), M(whole.R));

        Near(flow * flow, whole.F, 1e-12);
        Near(M(third.F).Power(3), whole.F, 1e-12);
        Near(flow * M(half.G) + M(half.G), whole.G, 1e-12);
        Near(flow * M(half.Q) * flow.Transpose() + M(half.Q), whole.Q, 1e-12);
        Near((M(half.H) + M(half.H) * flow) / 2, whole.H, 1e-12);
        Assert.Equal(joint, joint.Transpose());
        Assert.True(
            joint.MapIndexed((i, j, entry) => entry / Math.Sqrt(joint[i, i] * joint[j, j])).Evd().EigenValues.Min(value => value.Real)
                > -1e-14
        );
    }

    [Theory]
    [MemberData(nameof(Plants))]
    public void Rescaling_time_or_states_only_rescales_the_matrices(int seed)
    {
        ModelMatrices plant = Plant(seed);
        (double time, Matrix<double> units) = (Math.Pow(1e9, seed / 3 % 3 - 1), Units(plant, seed));
        DiscreteStateSpace plain = Model.From(plant.ToDefinition()).Discretize(3, 1),
            scaled = Model.From(Rescaled(plant, time, units).ToDefinition()).Discretize(3 * time, time);

        Near(M(plain.F), (units.Inverse() * M(scaled.F) * units).ToArray(), 1e-12);
        Near(M(plain.Q), (units.Inverse() * M(scaled.Q) * units.Inverse()).ToArray(), 1e-12);
        Near(M(plain.S), (units.Inverse() * M(scaled.S)).ToArray(), 1e-12);
        Near(M(plain.R), scaled.R, 1e-12);
    }

    [Theory]
    [InlineData(1e-7)]
    [InlineData(1)]
    [InlineData(1e7)]
    public void A_double_integrator_has_the_closed_form_entry_by_entry(double t)
    {
        DiscreteStateSpace space = Inline(
                "[inputs] | u = {} | [noises] | w = { intensity = 1 } | [states] | x = \"v\" | v = \"u + w + 2\" | [sensors] | y = { reads = \"x\", average = \"interval\" }"
            )
            .Discretize(t);
        Near(
            [t * t * t / 3, t * t / 2, t * t / 2, t, t * t * t / 8, t * t / 6, t * t * t / 20, t * t / 2, t, t * t / 6, t * t / 3],
            ((double[][,])[space.Q, space.S, space.R, space.G, space.D, space.SensorOffset]).SelectMany(matrix => matrix.Cast<double>()),
            1e-14
        );
    }

    [Fact]
    public void A_slow_mode_keeps_its_digits_beside_a_fast_one()
    {
        double[,] flow = Inline("[states] | slow = \"fast - 1e-6*slow\" | fast = \"-1e9*fast\" | [sensors] | y = \"slow\"")
            .Discretize(3e6)
            .F;
        Near([Math.Exp(-3), Math.Exp(-3) / (1e9 - 1e-6), 0, 0], flow.Cast<double>(), 1e-13);
    }

    [Theory]
    [InlineData("u = {}", "u - x", "average = 3", "longer than the step")]
    [InlineData("u = {}", "-u*x", "sd = 1", "depends on the input u")]
    [InlineData("u = {}", "-x", "sd = \"u\"", "depends on the input u")]
    [InlineData("u = { delay = 1 }", "u - x", "sd = 1", "a delay")]
    [InlineData("u = { hold = \"linear\" }", "u - x", "sd = 1", "linear hold")]
    public void What_constant_matrices_cannot_say_is_refused_with_what_to_use(string input, string rate, string sensor, string cause) =>
        Refused<BadInputException>(
            () => Inline($"[inputs] | {input} | [states] | x = \"{rate}\" | [sensors] | y = {{ reads = \"x\", {sensor} }}").Discretize(2),
            "model.toml:",
            cause,
            "use the filter"
        );
}
