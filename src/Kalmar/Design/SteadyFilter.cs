using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>The filter once its covariance has stopped changing: Kalman–Bucy, or the sampled predictor. Each matrix is a fresh copy.</summary>
public sealed class SteadyFilter
{
    // Once the unstable modes together grow by more than e to this power in a step, doubles begin to lose the other modes.
    private const double StrongGrowth = 4;

    private readonly MatrixModel model;
    private readonly PreciseFilter? precise;
    private readonly Matrix<double> covariance;
    private readonly Matrix<double> gain;
    private readonly Matrix<double>? stationary;

    internal SteadyFilter(Model source, double? step, double? window)
    {
        MatrixModel continuous = MatrixModel.Continuous(source);
        (Step, model) = (step, step is { } period ? MatrixModel.Sampled(source, period, window) : continuous);
        Description = step is null
            ? "x' = A x + B u + gain (y - C x - D u)"
            : $"x[k+1] = F x + G u + gain (y[k] - H x - D u),  step {Words.Duration(step.Value, source.Definition.TimeUnit?.Symbol)}\n"
                + "covariance is the error in x[k] before y[k]; filter_gain and filtered_covariance are for x[k] given y[k].";
        bool holdsNoise = model.Equations.HoldsNoise;
        Warnings = step is null ? CheckContinuous(model) : [];
        Refuse(
            new Observability(continuous.Flow, continuous.Sense).UnseenStates(pole => pole.Real >= -1e-9 * pole.Magnitude),
            Undetectable("")
        );
        Refuse(
            new Observability(continuous.Flow.Transpose(), holdsNoise ? model.Q : continuous.Q).UnseenStates(pole =>
                Math.Abs(pole.Real) <= 1e-9 * pole.Magnitude
            ),
            Unstirred
        );
        double growth = (step ?? 0) * Eigenvalues.Of(continuous.Flow).Sum(pole => Math.Max(0, pole.Real));
        if (growth > StrongGrowth)
        {
            (LinearSystem<Real> system, double[] windows) = MatrixModel.Unsampled(source, step!.Value, window);
            precise = PreciseFilter.Solve(system, step.Value, windows, growth);
        }

        if (precise is not null)
        {
            (covariance, gain, Poles) = (precise.Covariance, precise.Gain, precise.Poles.AsReadOnly());
            return;
        }

        if ((step is null ? Riccati.Continuous(model) : Riccati.Discrete(model)) is not { } solution)
        {
            if (step is not null)
                Refuse(
                    new Observability(model.Flow, model.Sense).UnseenStates(pole => pole.Magnitude >= 1 - 1e-9),
                    Undetectable(" at this step")
                );
            throw Unstable(growth);
        }

        (covariance, gain) = (solution, step is null ? Riccati.ContinuousGain(model, solution) : Riccati.DiscreteGain(model, solution));
        Poles = Eigenvalues.Of(model.Flow - gain.Times(model.Sense)).AsReadOnly();
        if (Poles.Any(pole => step is null ? pole.Real >= 0 : pole.Magnitude >= 1))
            throw Unstable(growth);
        stationary = Lyapunov.Continuous(continuous.Flow, continuous.Q) is { } white
            ? holdsNoise
                ? Lyapunov.Discrete(model.Flow, model.Q)
                : white
            : null;
    }

    /// <summary>Lines for people that say how the matrices are used: the filter's equation first.</summary>
    public string Description { get; }

    /// <summary>The time between rows, or null for the continuous filter.</summary>
    public double? Step { get; }

    /// <summary>The states in the order of the matrices.</summary>
    public IReadOnlyList<string> States => [.. model.States];

    /// <summary>The sensors in the order of the matrices.</summary>
    public IReadOnlyList<string> Sensors => model.Sensors;

    /// <summary>(F·P·Hᵀ + S)·Λ⁻¹, which gives x[k+1] from y[k]; in continuous time (P·Cᵀ + S)·R⁻¹.</summary>
    public double[,] Gain => gain.ToArray();

    /// <summary>P: the covariance of the error in x[k] before y[k] is read, or of the continuous estimate.</summary>
    public double[,] Covariance => covariance.ToArray();

    /// <summary>The filter's poles, in ascending order of real, then imaginary part.</summary>
    public IReadOnlyList<Complex> Poles { get; }

    /// <summary>For each of <see cref="Poles"/>, how long that part of an error takes to shrink by e.</summary>
    public IReadOnlyList<double> TimeConstants =>
        [.. Poles.Select(pole => Step is { } step ? -step / Complex.Log(pole).Real : -1 / pole.Real)];

    /// <summary>The states' own covariance with no readings at all, or null if it grows without end.</summary>
    public double[,]? StationaryCovariance => stationary?.ToArray();

    /// <summary>Λ = H·P·Hᵀ + R, or null in continuous time.</summary>
    public double[,]? InnovationCovariance =>
        Step is null ? null : (precise?.Innovation ?? model.Sense.Sandwich(covariance) + model.R).ToArray();

    /// <summary>P·Hᵀ·Λ⁻¹, which gives x[k] from y[k]; null in continuous time.</summary>
    public double[,]? FilterGain => Step is null ? null : Update(Matrices.Range(model.R.RowCount)).Gain.ToArray();

    /// <summary>The covariance of the error in x[k] once y[k] is read; null in continuous time.</summary>
    public double[,]? FilteredCovariance => Step is null ? null : Update(Matrices.Range(model.R.RowCount)).Covariance.ToArray();

    /// <summary>What the design left out.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }

    /// <summary>The gain and covariance for reading some of the sensors, in Joseph's form.</summary>
    internal (Matrix<double> Gain, Matrix<double> Covariance) Update(int[] sensors)
    {
        if (precise is not null)
            return precise.Update(sensors);
        Matrix<double> sense = model.Sense.Pick(sensors, Matrices.Range(covariance.RowCount)),
            noise = model.R.Pick(sensors, sensors);
        Matrix<double> update = covariance.Times(sense.Transpose()).Over(sense.Sandwich(covariance) + noise)!;
        return (update, (Matrices.Identity(covariance.RowCount) - update.Times(sense)).Sandwich(covariance) + update.Sandwich(noise));
    }

    private static Func<string, string> Undetectable(string when) =>
        names =>
            $"the model is not detectable{when}: the sensors cannot observe a motion of {names} that does not die out, so no steady filter exists. Add a sensor that sees it, or remove it.";

    private static string Unstirred(string names) =>
        $"no stabilising filter exists: no noise drives a motion of {names} that never dies out, so its gain falls to zero for ever. Give it some noise, such as a slow random walk.";

    private static NoAnswerException Unstable(double growth) =>
        new(
            growth > StrongGrowth
                ? $"the unstable modes grow by a factor of e^{Words.Number(growth, 3)} in one step, and no stabilising filter could be computed. Use a shorter step."
                : "no stabilising filter exists, to within rounding: it would have a pole on the edge of stability. Give the sensors or the states some independent noise, or use a longer step."
        );

    private static KalmarWarning[] CheckContinuous(MatrixModel model)
    {
        Equations equations = model.Equations;
        if (equations.States.FirstOrDefault(state => state.Start == StartKind.Held) is { } held)
            throw new BadInputException(
                $"{held.Name} is held from row to row, which has no meaning in continuous time. Give a step.",
                equations.File,
                held.Line
            );
        if (model.R.Over(model.R) is null)
        {
            string[] quiet = [.. model.Sensors.Where((_, sensor) => model.R[sensor, sensor] == 0)];
            throw new NoAnswerException(
                $"{(quiet.Length > 0 ? Words.List(quiet) : "a combination of the sensors")} has no white noise, so the continuous filter's gain would be infinite; an sd belongs to single readings. Give a step, or add a white noise to what it reads.",
                equations.File
            );
        }

        return
        [
            .. equations
                .Sensors.Where(sensor => !sensor.Variance.IsZero)
                .Select(sensor => new KalmarWarning(
                    "sd-ignored",
                    $"the sd of {sensor.Name} belongs to single readings, so the continuous filter leaves it out."
                )),
        ];
    }

    private void Refuse(int[] states, Func<string, string> reason)
    {
        if (states.Length > 0)
            throw new NoAnswerException(reason(Words.List(states.Select(state => model.States[state]))), model.Equations.File);
    }
}
