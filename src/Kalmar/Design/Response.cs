using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// How one state or sensor answers one input or noise, from rest. A noise counts as its named signal, after any shaping. When sampled,
/// the source is held from each row to the next, and a sensor gives what a log would hold: its mean over the window that its stamp places.
/// </summary>
public sealed class Response
{
    private readonly Matrix<double> flow;
    private readonly Matrix<double> drive;
    private readonly Matrix<double> sense;
    private readonly double direct;
    private readonly double delay;

    internal Response(Model model, string source, string target, double? step)
    {
        ArgumentNullException.ThrowIfNull(model);
        Words.IndexOf(source, [.. model.Inputs, .. model.Noises], "input or noise");

        // To see what a noise does, make it an input. The other inputs' timing plays no part.
        ModelDefinition definition = model.Definition;
        InputDefinition own = definition.Inputs.FirstOrDefault(input => input.Name == source) ?? new(source);

        // An impulse input answers as its rate would, so that its impulse response is that to an amount of one.
        own = own.Hold == Hold.Impulse ? own with { Hold = Hold.Constant } : own;
        Model driven = Model
            .From(
                definition with
                {
                    Noises = [.. definition.Noises.Where(noise => noise.Name != source)],
                    Inputs =
                    [
                        own,
                        .. definition.Inputs.Where(input => input.Name != source).Select(input => new InputDefinition(input.Name)),
                    ],
                }
            )
            .WithSampling(model.Sampling);
        MatrixModel matrices = step is { } period ? driven.Discretize(period).Parts : MatrixModel.Continuous(driven);
        int states = matrices.States.Length,
            sensor = Words.IndexOf(target, [.. matrices.States, .. matrices.Sensors], "state or sensor") - states;
        if (step is not null && sensor >= 0)
            matrices = WithWindowAtStamp(matrices, driven, sensor, step.Value);
        int[] all = Matrices.Range(matrices.States.Length);
        Matrix<double> row = sensor < 0 ? Matrices.Identity(states).Pick([states + sensor], all) : matrices.Sense.Pick([sensor], all);

        // A pole that this path does not pass through must not make it singular.
        bool[,] reaches = Eigenvalues.Reach(matrices.Flow);
        int[] path =
        [
            .. all.Where(k => all.Any(i => row[0, i] != 0 && reaches[i, k]) && all.Any(j => matrices.Drive[j, 0] != 0 && reaches[k, j])),
        ];
        (flow, drive, sense) = (matrices.Flow.Pick(path, path), matrices.Drive.Pick(path, [0]), row.Pick([0], path));
        (Step, direct, delay) = (step, sensor < 0 ? 0 : matrices.Direct[sensor, 0], driven.Equations.Inputs[0].Delay);
    }

    /// <summary>The time between rows, or null in continuous time.</summary>
    public double? Step { get; }

    /// <summary>The answer at a time to a unit step at time zero. When sampled, it is that of the last row by then.</summary>
    public double StepAt(double time) => At(time, isStep: true);

    /// <summary>The answer to a unit impulse at time zero, less any impulse passed straight through. When sampled, the impulse is a pulse of area one over the first step.</summary>
    public double ImpulseAt(double time) => At(time, isStep: false);

    /// <summary>The complex gain at a frequency in cycles per unit of time; infinite at a pole.</summary>
    public Complex GainAt(double frequency)
    {
        Finite(frequency, "frequency");
        Complex point = Step is { } step ? Complex.FromPolarCoordinates(1, Math.Tau * frequency * step) : new(0, Math.Tau * frequency);
        Complex gain = Transfer(flow, drive, sense, point)[0] + direct;
        return Complex.IsFinite(gain) ? gain * Complex.FromPolarCoordinates(1, -Math.Tau * frequency * delay) : double.PositiveInfinity;
    }

    /// <summary>C·(s − A)⁻¹·B, for one output and each column of B.</summary>
    internal static Complex[] Transfer(Matrix<double> flow, Matrix<double> drive, Matrix<double> sense, Complex point)
    {
        if (flow.RowCount == 0 || drive.ColumnCount == 0)
            return new Complex[drive.ColumnCount];
        double[] scales = Eigenvalues.Balancing(flow);
        Matrix<Complex> shifted = CreateMatrix.Dense(scales.Length, scales.Length, (i, j) =>
            (i == j ? point : 0) - flow[i, j] * scales[j] / scales[i]
        );
        return
        [
            .. (
                sense.MapIndexed((_, j, entry) => (Complex)(entry * scales[j]))
                * shifted.LU().Solve(drive.MapIndexed((i, _, entry) => (Complex)(entry / scales[i])))
            ).Row(0),
        ];
    }

    internal static void Finite(double value, string name)
    {
        if (!double.IsFinite(value))
            throw new BadInputException($"the {name} is {Words.Number(value)}.");
    }

    /// <summary>Sampled matrices open each window at its row. The part that a stamp puts before the row becomes one more state.</summary>
    private static MatrixModel WithWindowAtStamp(MatrixModel rows, Model model, int sensor, double step)
    {
        CompiledSensor compiled = model.Equations.Sensors[sensor];
        if (!model.Equations.Integrates(sensor) || compiled.Stamp == Stamp.Start)
            return rows;
        double share = RowTiming.ShareBefore(compiled.Stamp),
            length = compiled.Window == WindowKind.Length ? Math.Min(step, compiled.Length.Evaluate<Real>(model.Symbols()).Value) : step,
            wait = step - share * length;

        // A window is all before its row or half, so the part after it, if any, is as long as the part before.
        MatrixModel part = MatrixModel.Sampled(model, step, share * length);
        int size = rows.States.Length;
        Matrix<double> byState = part.Sense.Pick([sensor], Matrices.Range(size)),
            byInput = part.Direct.Pick([sensor], Matrices.Range(part.Direct.ColumnCount));
        if (wait > 0)
        {
            MatrixModel untilOpen = MatrixModel.Sampled(model, wait, wait);
            (byState, byInput) = (byState.Times(untilOpen.Flow), byState.Times(untilOpen.Drive) + byInput);
        }

        return rows with
        {
            States = [.. rows.States, compiled.Name],
            Flow = CreateMatrix.Dense(size + 1, size + 1, (i, j) => j == size ? 0
                : i == size ? byState[0, j]
                : rows.Flow[i, j]),
            Drive = CreateMatrix.Dense(size + 1, 1, (i, _) => i == size ? byInput[0, 0] : rows.Drive[i, 0]),
            Sense = CreateMatrix.Dense(part.Sense.RowCount, size + 1, (i, j) => j == size ? share : (1 - share) * part.Sense[i, j]),
            Direct = (1 - share) * part.Direct,
        };
    }

    private double At(double time, bool isStep)
    {
        Finite(time -= delay, "time");
        if (time < 0)
            return 0;
        int size = flow.RowCount;
        if (Step is not { } step)
        {
            (Discretizer<Real> discretizer, Real[] block) = MatrixModel.Discretizer(flow, drive, Matrices.Zeros(size, size));
            discretizer.Compute(time, block);
            return isStep
                ? sense.Times(MatrixModel.Dense(block.AsSpan(discretizer.Layout.OffsetStart), size, 1))[0, 0] + direct
                : sense.Times(MatrixModel.Dense(block, size, size)).Times(drive)[0, 0];
        }

        double rows = Math.Floor(time / step * (1 + 1e-12));
        if (!isStep && rows == 0)
            return direct / step;

        // The state after so many rows, by squaring: x ← Fᵐ·x + (Fᵐ⁻¹ + … + 1)·G
        (Matrix<double> state, Matrix<double> power, Matrix<double> sum) = isStep
            ? (0 * drive, flow, drive)
            : (drive / step, flow, 0 * drive);
        for (double left = isStep ? rows : rows - 1; left > 0; left = Math.Floor(left / 2))
            (state, power, sum) = (left % 2 == 1 ? power.Times(state) + sum : state, power.Times(power), power.Times(sum) + sum);
        return state.IsFinite()
            ? sense.Times(state)[0, 0] + (isStep ? direct : 0)
            : throw new NoAnswerException("the response overflows: an unstable mode grows beyond what a number can hold.");
    }
}
