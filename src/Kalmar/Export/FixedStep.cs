using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>The constant matrices of a linear model over one step: x ← x + Integral·x′, and P ← Flow·P·Flowᵀ + Noise.</summary>
internal sealed class FixedStep
{
    private readonly DeviceModel device;
    private readonly DevicePrograms programs;
    private readonly double step;

    public FixedStep(DeviceModel device, DevicePrograms programs, double step)
    {
        (this.device, this.programs, this.step) = (device, programs, step);
        int rows = device.Rows;
        Real[] ByColumns(int columns, Func<int, int, double> entry) =>
            [.. Enumerable.Range(0, rows * columns).Select(at => new Real(entry(at % rows, at / rows)))];

        // With an input for each row's rate, G is ∫exp(As) ds.
        var layout = new TransitionLayout(rows, rows, rows);
        var discretizer = new Discretizer<Real>(layout, []);
        discretizer.Load(
            ByColumns(rows, (row, column) =>
                column < device.Equations.States.Length ? programs.OfPath.Value(programs.Slope(row, column))!.Value : 0
            ),
            ByColumns(rows + 1, (row, column) => row == column ? 1 : 0),
            ByColumns(rows, (row, column) => programs.OfPath.Value(programs.Noise(row, column))!.Value)
        );
        var block = new Real[layout.Length];
        discretizer.Compute(step, block);
        Matrix<double> Part(Func<int, int, int> place) => CreateMatrix.Dense(rows, rows, (row, column) => block[place(row, column)].Value);
        (Flow, Integral, Noise) = (Part(layout.Flow), Part(layout.Drive), Part(layout.Noise));
    }

    public Matrix<double> Flow { get; }

    public Matrix<double> Integral { get; }

    public Matrix<double> Noise { get; }

    /// <summary>The steady filter when each step ends in a row and each sensor is then read in turn: a gain for each, and what they leave.</summary>
    public (Matrix<double> Gains, double[] InnovationSds, Matrix<double> Covariance) Steady()
    {
        Equations equations = device.Equations;
        (Matrix<double> flow, Matrix<double> noise) = (Flow.Clone(), Noise.Clone());
        for (int window = equations.States.Length; window < device.Rows; window++)
            flow.ClearColumn(window);
        foreach (int held in device.Starting(StartKind.Held))
        {
            flow.ClearRow(held);
            noise[held, held] = Constant(
                programs.Gauges.States[held],
                Gauge.Variance,
                $"the sd of {device.RowTitles[held]}",
                equations.States[held].Line
            );
        }
        if (equations.States.FirstOrDefault(state => state.Rate.Impulses.Any(impulse => impulse.Size.States.Length > 0)) is { } kicked)
            throw device.Refusal(
                $"an impulse in the rate of {kicked.Name} is multiplied by a state, so no gain is constant. Leave out --steady.",
                kicked.Line
            );

        (Matrix<double> sense, Matrix<double> errors) = Sensors();
        int sensors = sense.RowCount;
        var matrices = new MatrixModel(
            flow,
            Matrices.Zeros(device.Rows, 1),
            sense,
            Matrices.Zeros(sensors, 1),
            noise,
            Matrices.Zeros(device.Rows, sensors),
            errors
        )
        {
            States = device.RowTitles,
            Equations = equations,
        };
        Matrix<double> covariance = Riccati.Discrete(matrices) ?? throw NoSteadyFilter();

        (Matrix<double> gains, var sds) = (Matrices.Zeros(sensors, device.Rows), new double[sensors]);
        for (int sensor = 0; sensor < sensors; sensor++)
        {
            // K = P·hᵀ/s, and in Joseph's form P ← (I − K·h)·P·(I − K·h)ᵀ + K·r·Kᵀ
            Vector<double> slope = sense.Row(sensor);
            double variance = slope * covariance * slope + errors[sensor, sensor];
            Vector<double> gain = variance > 0 ? covariance * slope / variance : throw NoSteadyFilter();
            covariance =
                (Matrices.Identity(device.Rows) - gain.OuterProduct(slope)).Sandwich(covariance)
                + gain.OuterProduct(gain) * errors[sensor, sensor];
            gains.SetRow(sensor, gain);
            sds[sensor] = Math.Sqrt(variance);
        }
        return (gains, sds, covariance);
    }

    private (Matrix<double> Slopes, Matrix<double> Variances) Sensors()
    {
        CompiledSensor[] sensors = device.Equations.Sensors;
        (Matrix<double> slopes, Matrix<double> variances) = (
            Matrices.Zeros(sensors.Length, device.Rows),
            Matrices.Zeros(sensors.Length, sensors.Length)
        );
        foreach ((int index, CompiledSensor sensor) in sensors.Index())
        {
            if (sensor.Range with { Turn = 0 } != SensorRange.Open)
                throw device.Refusal(
                    $"{sensor.Name} has limits, at which a reading needs a gain of its own. Leave out --steady.",
                    sensor.Line
                );
            Gauge gauge = programs.Gauges.Sensors[index];
            variances[index, index] = Constant(gauge, Gauge.Variance, $"the sd of {sensor.Name}", sensor.Line);
            if (Array.IndexOf(device.Windows, index) is >= 0 and var window)
            {
                slopes[index, device.Equations.States.Length + window] = 1 / step;
                continue;
            }
            foreach ((int at, int state) in gauge.Uses.Index())
                slopes[index, state] = Constant(gauge, Gauge.FirstSlope + at, $"a coefficient in what {sensor.Name} reads", sensor.Line);
        }
        return (slopes, variances);
    }

    private double Constant(Gauge gauge, int output, string subject, int line) =>
        programs.OfGauges.Value(gauge.Routine.Outputs[output])
        ?? throw device.Refusal($"{subject} depends on an input, so no gain is constant. Leave out --steady.", line);

    private NoAnswerException NoSteadyFilter()
    {
        // Designing it says which states are at fault, where that can be told.
        device.Model.Design(step);
        return new("the model has no steady filter at this step. Leave out --steady.", device.Equations.File);
    }
}
