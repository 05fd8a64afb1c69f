using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>What continuous and sampled matrices have in common. Each property gives a fresh copy.</summary>
public abstract class StateSpace
{
    private protected StateSpace(MatrixModel matrices) => Parts = matrices;

    /// <summary>The states in the order of the matrices. Those inside shaped noises come last, with a dot in their names.</summary>
    public IReadOnlyList<string> States => [.. Parts.States];

    /// <summary>The inputs in the order of the matrices.</summary>
    public IReadOnlyList<string> Inputs => Parts.Inputs;

    /// <summary>The sensors in the order of the matrices.</summary>
    public IReadOnlyList<string> Sensors => Parts.Sensors;

    /// <summary>How inputs enter the readings.</summary>
    public double[,] D => InputPart(Parts.Direct);

    /// <summary>The covariance of w, or its intensity in continuous time.</summary>
    public double[,] Q => Parts.Q.ToArray();

    /// <summary>The covariance of w and v, or their cross-intensity.</summary>
    public double[,] S => Parts.S.ToArray();

    /// <summary>The covariance of v, or its intensity.</summary>
    public double[,] R => Parts.R.ToArray();

    /// <summary>The constant term in the states' equation, as one column.</summary>
    public double[,] StateOffset => ConstantPart(Parts.Drive);

    /// <summary>The constant term in the readings, as one column.</summary>
    public double[,] SensorOffset => ConstantPart(Parts.Direct);

    internal MatrixModel Parts { get; }

    private protected static double[,] InputPart(Matrix<double> matrix) =>
        matrix.Pick(Matrices.Range(matrix.RowCount), Matrices.Range(matrix.ColumnCount - 1)).ToArray();

    private static double[,] ConstantPart(Matrix<double> matrix) =>
        matrix.Pick(Matrices.Range(matrix.RowCount), [matrix.ColumnCount - 1]).ToArray();
}

/// <summary>x′ = A·x + B·u + offset + w and y = C·x + D·u + offset + v, for white w and v. Held noises and sensors' sds are not in it.</summary>
public sealed class ContinuousStateSpace : StateSpace
{
    internal ContinuousStateSpace(MatrixModel matrices)
        : base(matrices) { }

    /// <summary>How states enter the rates.</summary>
    public double[,] A => Parts.Flow.ToArray();

    /// <summary>How inputs enter the rates.</summary>
    public double[,] B => InputPart(Parts.Drive);

    /// <summary>How states enter the readings.</summary>
    public double[,] C => Parts.Sense.ToArray();
}

/// <summary>x[k+1] = F·x[k] + G·u[k] + offset + w and y[k] = H·x[k] + D·u[k] + offset + v, where y[k]'s window opens at row k.</summary>
public sealed class DiscreteStateSpace : StateSpace
{
    internal DiscreteStateSpace(MatrixModel matrices, double step, TimeUnit? unit)
        : base(matrices) =>
        (Step, Description) = (
            step,
            $"x[k+1] = F x + G u + state_offset + w,  y[k] = H x + D u + sensor_offset + v,  step {Words.Duration(step, unit?.Symbol)}\n"
                + "cov w = Q, cov v = R, cov(w, v) = S. u[k] acts from row k on, and the window of y[k] opens there."
        );

    /// <summary>Lines for people that say how the matrices are used: the equations first.</summary>
    public string Description { get; }

    /// <summary>The time between rows.</summary>
    public double Step { get; }

    /// <summary>How states carry over a step.</summary>
    public double[,] F => Parts.Flow.ToArray();

    /// <summary>How the inputs that act during a step move the states.</summary>
    public double[,] G => InputPart(Parts.Drive);

    /// <summary>How states enter the readings.</summary>
    public double[,] H => Parts.Sense.ToArray();
}
