using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// A model as constant matrices, continuous or sampled: state′ or next state = Flow·x + Drive·u + w, and
/// reading = Sense·x + Direct·u + v. The last column of Drive and Direct is the constant term.
/// </summary>
internal sealed record MatrixModel(
    Matrix<double> Flow,
    Matrix<double> Drive,
    Matrix<double> Sense,
    Matrix<double> Direct,
    Matrix<double> Q,
    Matrix<double> S,
    Matrix<double> R
)
{
    public required string[] States { get; init; }

    public required Equations Equations { get; init; }

    public string[] Inputs => [.. Equations.Inputs.Select(input => input.Name)];

    public string[] Sensors => [.. Equations.Sensors.Select(sensor => sensor.Name)];

    /// <summary>The continuous model, in which Q, S and R are intensities. Held noises, which have none, are left out.</summary>
    /// <param name="model">The model.</param>
    /// <param name="inputs">The inputs to evaluate coefficients at, if any depend on them.</param>
    public static MatrixModel Continuous(Model model, double[]? inputs = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        Equations equations = model.Equations.Continuous ?? model.Equations;

        // With one integrator for every sensor, C, D and the sensors' noise are just further rows of the dynamics.
        LinearSystem<Real> system = Load(model, equations, [.. equations.Sensors.Select(_ => 1)], inputs);
        int size = system.Size;
        return Split(
            equations,
            Dense(system.Columns, size, size),
            Dense(system.Drives, size, equations.Inputs.Length + 1)
                .MapIndexed(
                    (i, j, entry) =>
                        j < equations.Inputs.Length && system.HasImpulses ? entry + system.Jumps[(size + j) * size + i].Value : entry,
                    Zeros.Include
                ),
            Dense(system.Noise, size, size)
        );
    }

    /// <summary>The model from one row to the next, with each window opening at the row.</summary>
    public static MatrixModel Sampled(Model model, double step, double? window)
    {
        ArgumentNullException.ThrowIfNull(model);
        FilterOptions.Positive(step, "the step");
        Equations equations = model.Equations;
        LinearSystem<Real> system = Load(model, equations, [.. equations.Sensors.Select(_ => 1)], null);
        for (int sensor = 0; sensor < equations.Sensors.Length; sensor++)
            RefuseVarying(
                equations,
                equations.Sensors[sensor].Variance,
                $"the sd of {equations.Sensors[sensor].Name}",
                equations.Sensors[sensor].Line
            );
        double[] lengths = WindowLengths(system, step, window);
        (Matrix<double> flow, Matrix<double> drive, Matrix<double> noise) = Integrate(
            system,
            step,
            [.. lengths.Select((length, sensor) => equations.Integrates(sensor) ? length : 0)]
        );

        int states = system.States;
        double[] scales =
        [
            .. Enumerable.Repeat(1.0, states),
            .. lengths.Select((length, sensor) => equations.Integrates(sensor) ? 1 / length : 1),
        ];
        (flow, drive, noise) = (
            flow.MapIndexed((i, _, entry) => scales[i] * entry),
            drive.MapIndexed((i, _, entry) => scales[i] * entry),
            noise.Scaled(scales, scales)
        );
        for (int sensor = 0; sensor < lengths.Length; sensor++)
        {
            noise[states + sensor, states + sensor] += system.ReadingVariance(sensor, lengths[sensor]).Value;
            if (equations.Integrates(sensor))
                continue;
            flow.SetRow(
                states + sensor,
                [.. system.SensorStates(sensor).ToArray().Select(gain => gain.Value), .. lengths.Select(_ => 0.0)]
            );
            drive.SetRow(states + sensor, [.. system.SensorInputs(sensor).ToArray().Select(gain => gain.Value)]);
        }

        foreach ((int index, CompiledState state) in equations.States.Index().Where(state => state.Item.Start == StartKind.Held))
        {
            RefuseVarying(
                equations,
                state.HeldSource is { } source ? equations.Sources[source].Intensity : state.Variance,
                $"the noise {state.Name}",
                state.Line
            );
            noise += system.DrawVariance(state, step).Value * flow.Column(index).OuterProduct(flow.Column(index));
        }

        return noise.IsFinite() && flow.IsFinite() && drive.IsFinite()
            ? Split(equations, flow, drive, noise.Symmetric())
            : throw new NoAnswerException(
                $"the matrices overflow over a step of {Words.Number(step)}: an unstable mode grows beyond what a number can hold."
            );
    }

    /// <summary>The equations that <see cref="Sampled"/> starts from, with an integrator for each sensor, and the sensors' windows.</summary>
    public static (LinearSystem<Real> System, double[] Windows) Unsampled(Model model, double step, double? window)
    {
        LinearSystem<Real> system = Load(model, model.Equations, [.. model.Equations.Sensors.Select(_ => 1)], null);
        return (system, WindowLengths(system, step, window));
    }

    public static Matrix<double> Dense(ReadOnlySpan<Real> columns, int rows, int count)
    {
        Matrix<double> matrix = Matrices.Zeros(rows, count);
        for (int i = 0; i < rows * count; i++)
            matrix[i % rows, i / rows] = columns[i].Value;
        return matrix;
    }

    /// <summary>A discretizer loaded with A, a constant term and the noise's intensity, and a block for its results.</summary>
    public static (Discretizer<Real> Discretizer, Real[] Block) Discretizer(
        Matrix<double> flow,
        Matrix<double> constant,
        Matrix<double> intensity
    )
    {
        static Real[] Columns(Matrix<double> matrix) => [.. matrix.Enumerate().Select(Real.From)];
        var discretizer = new Discretizer<Real>(new(flow.RowCount, 0, flow.RowCount), []);
        discretizer.Load(Columns(flow), Columns(constant), Columns(intensity));
        return (discretizer, new Real[discretizer.Layout.Length]);
    }

    private static LinearSystem<Real> Load(Model model, Equations equations, int[] slots, double[]? inputs)
    {
        foreach (
            (string name, LinearRow row, int line) in equations
                .States.Select(state => (state.Name, state.Rate, state.Line))
                .Concat(equations.Sensors.Select(sensor => (sensor.Name, sensor.Reads, sensor.Line)))
        )
        {
            foreach (Expression part in inputs is null ? equations.Coefficients(row) : [])
                RefuseVarying(equations, part, $"a coefficient or a noise in {name}", line);
            foreach (Impulse impulse in row.Impulses.Where(impulse => inputs is null && impulse.Size.States.Length > 0))
                RefuseVarying(
                    equations,
                    Expression.Leaf(
                        Operation.Symbol,
                        equations.Parameters.Length + impulse.Input,
                        equations.Inputs[impulse.Input].Name.AsMemory()
                    ),
                    $"a coefficient in {name}",
                    line
                );
        }

        var system = new LinearSystem<Real>(equations, model.Symbols(), slots);
        system.PrepareDynamics(inputs);
        return system;
    }

    private static void RefuseVarying(Equations equations, Expression expression, string subject, int line)
    {
        if (expression.Find(equations.IsInput) is { } input)
            throw new BadInputException(
                $"{subject} depends on the input {input.Source}, so no constant set of matrices describes this model. Give an operating point with --at, or use the filter, which follows it.",
                equations.File,
                line
            );
    }

    private static double[] WindowLengths(LinearSystem<Real> system, double step, double? window) =>
        [
            .. system.Equations.Sensors.Select(
                (_, sensor) => WindowLength(system, sensor, step, FilterOptions.Positive(window, "the window"))
            ),
        ];

    private static double WindowLength(LinearSystem<Real> system, int index, double step, double? given)
    {
        CompiledSensor sensor = system.Equations.Sensors[index];
        if (sensor.Window == WindowKind.None)
            return 0;
        if (given is null)
            RefuseVarying(system.Equations, sensor.Length, $"the average of {sensor.Name}", sensor.Line);
        double length = given ?? (sensor.Window == WindowKind.Length ? system.Evaluate(sensor.Length).Value : step);
        return Instant.Coincide(length, step) ? step
            : length < step || !system.Equations.Integrates(index) ? length
            : throw new BadInputException(
                $"the window of {sensor.Name}, {Words.Number(length)}, is longer than the step, {Words.Number(step)}, so readings overlap and one set of matrices cannot describe them. Give a shorter window or a longer step, or use the filter, which handles overlap exactly.",
                system.Equations.File,
                sensor.Line
            );
    }

    /// <summary>Chains the transitions between the windows' ends. An integrator stands still once its window has closed.</summary>
    private static (Matrix<double> Flow, Matrix<double> Drive, Matrix<double> Noise) Integrate(
        LinearSystem<Real> system,
        double step,
        double[] ends
    )
    {
        var transitions = new Transitions<Real>(system);
        (TransitionLayout layout, int size, int inputs) = (transitions.Layout, system.Size, system.Equations.Inputs.Length);
        (Matrix<double> flow, Matrix<double> drive, Matrix<double> noise) = (
            Matrices.Identity(size),
            Matrices.Zeros(size, inputs + 1),
            Matrices.Zeros(size, size)
        );
        double elapsed = 0;
        foreach (double end in ends.Append(step).Where(end => end > 0).Distinct().Order())
        {
            Real[] block = transitions.Over(end - elapsed, []).Block;
            bool Moves(int row) => row < system.States || ends[row - system.States] >= end;
            Matrix<double> part = CreateMatrix.Dense(size, size, (i, j) => Moves(i) ? block[layout.Flow(i, j)].Value
                : i == j ? 1
                : 0);
            flow = part.Times(flow);
            drive =
                part.Times(drive)
                + CreateMatrix.Dense(size, inputs + 1, (i, j) =>
                    Moves(i) && !(elapsed > 0 && j < inputs && system.Equations.Inputs[j].IsImpulse)
                        ? block[layout.Drive(i, j < inputs ? j : layout.Drives)].Value
                        : 0
                );
            noise =
                part.Sandwich(noise) + CreateMatrix.Dense(size, size, (i, j) => Moves(i) && Moves(j) ? block[layout.Noise(i, j)].Value : 0);
            elapsed = end;
        }

        return (flow, drive, noise);
    }

    private static MatrixModel Split(Equations equations, Matrix<double> flow, Matrix<double> drive, Matrix<double> noise)
    {
        string[] names = [.. equations.States.Where(state => state.Start != StartKind.Held).Select(state => state.Name)];
        int[] x = Matrices.Range(names.Length),
            y = Matrices.Range(equations.Sensors.Length, equations.States.Length),
            u = Matrices.Range(drive.ColumnCount);
        return new(
            flow.Pick(x, x),
            drive.Pick(x, u),
            flow.Pick(y, x),
            drive.Pick(y, u),
            noise.Pick(x, x),
            noise.Pick(x, y),
            noise.Pick(y, y)
        )
        {
            States = names,
            Equations = equations,
        };
    }
}
