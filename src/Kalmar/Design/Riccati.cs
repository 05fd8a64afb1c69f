using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// The stabilising solution of the filter's Riccati equation. Doubling on a tame stand-in problem gives some stabilising gain;
/// Newton's method (Kleinman, Hewer) goes from there to the best one. That needs no inverse of F, Q or R.
/// </summary>
internal static class Riccati
{
    private const int MostNewtonSteps = 200;

    /// <summary>The predictor's covariance, or null if no stabilising solution was found.</summary>
    public static Matrix<double>? Discrete(MatrixModel model) =>
        SomeGain(model) is { } gain ? Newton(model, gain, Lyapunov.Discrete, covariance => DiscreteGain(model, covariance)) : null;

    /// <summary>The Kalman–Bucy filter's covariance, or null. R must be invertible.</summary>
    public static Matrix<double>? Continuous(MatrixModel model) =>
        Discrete(Cayley(model)) is { } near
            ? Newton(model, ContinuousGain(model, near), Lyapunov.Continuous, covariance => ContinuousGain(model, covariance))
            : null;

    // K = (F·P·Hᵀ + S)·Λ⁻¹
    public static Matrix<double> DiscreteGain(MatrixModel model, Matrix<double> covariance) =>
        (model.Flow.Times(covariance).Times(model.Sense.Transpose()) + model.S).Over(model.Sense.Sandwich(covariance) + model.R)
        ?? throw new NoAnswerException(
            "the steady filter predicts a reading, or a combination of readings, exactly, so its gain is not defined. Give the sensors an sd, or drop one that repeats another."
        );

    // K = (P·Cᵀ + S)·R⁻¹
    public static Matrix<double> ContinuousGain(MatrixModel model, Matrix<double> covariance) =>
        (covariance.Times(model.Sense.Transpose()) + model.S).Over(model.R)!;

    /// <summary>Each step finds the error covariance that the present gain would give, then the best gain for that covariance.</summary>
    private static Matrix<double>? Newton(
        MatrixModel model,
        Matrix<double> gain,
        Func<Matrix<double>, Matrix<double>, Matrix<double>?> stationary,
        Func<Matrix<double>, Matrix<double>> bestGain
    )
    {
        int size = model.States.Length,
            sensors = model.R.RowCount;
        Matrix<double> root = Matrices.Root(Matrices.Factor(Matrices.Joint(model.Q, model.S, model.R)), size + sensors);
        Matrix<double> stateRoot = root.Pick(Matrices.Range(size), Matrices.Range(root.ColumnCount)),
            sensorRoot = root.Pick(Matrices.Range(sensors, size), Matrices.Range(root.ColumnCount));
        Matrix<double>? covariance = null;
        double[] floors = [];
        double lastChange = double.PositiveInfinity;
        for (int step = 0; step < MostNewtonSteps; step++)
        {
            // The error is driven by w − K·v. Formed from a factor, its covariance cannot be indefinite.
            Matrix<double> driving = stateRoot - gain.Times(sensorRoot);
            if (stationary(model.Flow - gain.Times(model.Sense), driving.Times(driving.Transpose())) is not { } next)
                return null;
            floors = step == 0 ? [.. next.Diagonal().Select(variance => 1e-26 * variance + 1e-300)] : floors;
            double[] units = [.. next.Diagonal().Select((variance, i) => 1 / Math.Sqrt(variance + floors[i]))];
            double change = covariance is null
                ? double.PositiveInfinity
                : (next - covariance).Scaled(units, units).Enumerate().Select(Math.Abs).DefaultIfEmpty().Max();

            // The change is the equation's residual, passed through the closed loop. It falls quadratically until rounding stops it.
            if (change < 1e-14 || (change < 1e-6 && change >= lastChange))
                return next;
            (covariance, lastChange, gain) = (next, change, bestGain(next));
        }

        return null;
    }

    /// <summary>The best gain for unit noises in natural units, by structure-preserving doubling (Chu, Fan, Lin and Wang, 2004).</summary>
    private static Matrix<double>? SomeGain(MatrixModel model)
    {
        int size = model.States.Length;
        if (size == 0)
            return model.S;
        (double[] states, double[] sensors) = NaturalUnits(model);
        Matrix<double> identity = Matrices.Identity(size),
            flow = model.Flow.Scaled(states.Inverted(), states),
            sense = model.Sense.Scaled(sensors.Inverted(), states);
        (Matrix<double> power, Matrix<double> information, Matrix<double> covariance) = (flow, sense.Transpose().Times(sense), identity);
        for (int doubling = 0; doubling < 64 && power.IsFinite() && covariance.IsFinite() && information.IsFinite(); doubling++)
        {
            if (power.InfinityNorm() < 1e-12)
                return flow.Times(covariance)
                    .Times(sense.Transpose())
                    .Over(sense.Sandwich(covariance) + Matrices.Identity(sensors.Length))
                    ?.Scaled(states, sensors.Inverted());
            Matrix<double> inverse = (identity + covariance.Times(information)).Inverse();
            (power, information, covariance) = (
                power.Times(inverse).Times(power),
                information + power.Transpose().Sandwich(information.Times(inverse)),
                covariance + power.Sandwich(inverse.Times(covariance))
            );
        }

        return null;
    }

    /// <summary>For each state, the change that a sensor would just notice within a few steps, or else what noise would cause.</summary>
    private static (double[] States, double[] Sensors) NaturalUnits(MatrixModel model)
    {
        int size = model.States.Length;
        Matrix<double> flow =
                model.Flow.PointwiseAbs() / Math.Max(1, Eigenvalues.Of(model.Flow.PointwiseAbs()).Max(value => value.Magnitude)),
            sense = model.Sense.PointwiseAbs();
        var stirred = model.Q.Diagonal().PointwiseAbs().PointwiseSqrt();
        for (int step = 0; step < size; step++)
            stirred = stirred.PointwiseMaximum(flow * stirred);
        double[] sensors = [.. (model.R.Diagonal().PointwiseSqrt() + sense * stirred).Select(unit => unit > 0 ? unit : 1)];
        var noticed = CreateVector.Dense(sensors.Inverted()) * sense;
        for (int step = 0; step < size; step++)
            noticed = noticed.PointwiseMaximum(noticed * flow);
        return ([.. noticed.Zip(stirred, (seen, moved) => seen > 1e-150
                        ? moved > 0
                            ? Math.Sqrt(moved / seen)
                            : 1 / seen
                        : moved > 0
                            ? moved
                            : 1)], sensors);
    }

    /// <summary>The sampled problem that the map s → (γ + s)/(γ − s) makes of a continuous one. It has the same solution.</summary>
    private static MatrixModel Cayley(MatrixModel model)
    {
        int size = model.States.Length;
        if (size == 0)
            return model;

        // γ is best in the middle of the filter's poles, which are the Hamiltonian's eigenvalues, and must avoid the plant's own.
        Matrix<double> decoupled = model.Flow - model.S.Over(model.R)!.Times(model.Sense);
        Matrix<double> hamiltonian = CreateMatrix.DenseOfMatrixArray(
            new[,]
            {
                { decoupled.Transpose(), -model.Sense.Transpose().Over(model.R)!.Times(model.Sense) },
                { model.S.Over(model.R)!.Times(model.S.Transpose()) - model.Q, -decoupled },
            }
        );
        double[] speeds = [.. Eigenvalues.Of(hamiltonian).Select(value => value.Magnitude).Where(speed => speed > 0).DefaultIfEmpty(1)];
        Complex[] poles = Eigenvalues.Of(model.Flow);
        double shift = Enumerable
            .Range(0, size + 1)
            .Select(k => Math.Sqrt(speeds.Min() * speeds.Max()) * Math.Pow(1.5, k))
            .First(trial => poles.All(pole => (pole - trial).Magnitude > 0.15 * trial));
        double[] scales = Eigenvalues.Balancing(model.Flow);
        Matrix<double> identity = Matrices.Identity(size),
            inverse = (shift * identity - model.Flow.Scaled(scales.Inverted(), scales)).Inverse().Scaled(scales, scales.Inverted());
        Matrix<double> spread = Math.Sqrt(2 * shift) * inverse,
            through = model.Sense.Times(inverse),
            cross = through.Times(model.S);
        return model with
        {
            Flow = 2 * shift * inverse - identity,
            Sense = model.Sense.Times(spread),
            Q = spread.Sandwich(model.Q),
            S = spread.Times(model.S + model.Q.Times(through.Transpose())),
            R = model.R + cross + cross.Transpose() + through.Sandwich(model.Q),
        };
    }
}
