using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>
/// What can be learnt from a model alone, at its parameters' present values. A nonlinear model is linearised at its initial values;
/// for another point, call <see cref="Linearize"/> first.
/// </summary>
public static class DesignExtensions
{
    /// <summary>The matrices, modes, starts and observability. With data, it also warns of modes that the sampling is too slow for.</summary>
    public static ModelAnalysis Analyze(this Model model, Dataset? data = null) => new(model, data is null ? [] : [data], []);

    /// <summary>The matrices, modes, starts and observability at an operating point.</summary>
    /// <param name="model">The model.</param>
    /// <param name="at">Values of states, inputs and <c>time</c>. A state that is left out takes its initial value.</param>
    /// <param name="data">No log, one, or several experiments. The first gives the other inputs and its own values, and all give warnings.</param>
    public static ModelAnalysis AnalyzeAt(
        this Model model,
        IEnumerable<KeyValuePair<string, double>> at,
        params IReadOnlyList<Dataset> data
    ) => new(model, data, [.. at]);

    /// <summary>The linear model, with the same names, whose rates and readings are exact at an operating point and tangent there.</summary>
    /// <param name="model">The model.</param>
    /// <param name="at">Values of states, inputs and <c>time</c>. A state that is left out takes its initial value.</param>
    /// <exception cref="KalmarException">A slope needs a value that there is none of, or does not exist there.</exception>
    public static Model Linearize(this Model model, IEnumerable<KeyValuePair<string, double>> at) =>
        new Linearization(model.Typical(), at).Model;

    /// <summary>The matrices from one row to the next, under the model's sampling.</summary>
    /// <param name="model">The model.</param>
    /// <param name="step">The time between rows.</param>
    /// <param name="window">The window of every averaging sensor, opening at the row. By default each has its own, and an interval is the step.</param>
    /// <exception cref="KalmarException">One constant set of matrices cannot describe the model, or they overflow.</exception>
    public static DiscreteStateSpace Discretize(this Model model, double step, double? window = null)
    {
        model = Linearization.OrSame(model.Typical());
        foreach (
            (CompiledInput input, InputDefinition definition) in model
                .Equations.Inputs.Zip(model.Definition.Inputs)
                .Where(pair => pair.First.IsLinear || pair.First.Delay != 0)
        )
        {
            throw new BadInputException(
                $"{input.Name} has {(input.IsLinear ? "linear hold" : "a delay")}, so a step depends on more than one row's value and one matrix G cannot describe it. Remove {(input.IsLinear ? "the hold" : "the delay")} to get the matrices for a value held over each step, or use the filter, which handles it exactly.",
                model.Equations.File,
                definition.Line
            );
        }

        return new(MatrixModel.Sampled(model, step, window), step, model.Definition.TimeUnit);
    }

    /// <summary>The steady-state filter: sampled if a step is given, else continuous.</summary>
    /// <inheritdoc cref="Discretize" path="/param"/>
    /// <exception cref="NoAnswerException">No stabilising filter exists. The message names the states concerned.</exception>
    public static SteadyFilter Design(this Model model, double? step = null, double? window = null) =>
        step is null && window is not null
            ? throw new BadInputException("a window needs a step.")
            : new(Linearization.OrSame(model.Typical()), step, window);

    /// <summary>Raw and filtered error over a range of sampling periods, with every window as long as the period.</summary>
    public static Sweep Sweep(this Model model, double from, double to, CancellationToken cancellationToken = default) =>
        new(Linearization.OrSame(model.Typical()), from, to, cancellationToken);

    /// <summary>The step, impulse and frequency response of a state or sensor to an input or noise: sampled if a step is given.</summary>
    public static Response Response(this Model model, string source, string target, double? step = null) =>
        new(Linearization.OrSame(model), source, target, step);

    /// <summary>A noise's two-sided spectral density at a frequency in cycles per unit of time. White noise gives its intensity.</summary>
    /// <param name="model">The model.</param>
    /// <param name="noise">The noise's name.</param>
    /// <param name="frequency">The frequency.</param>
    /// <param name="step">The time between rows, which only a held noise needs.</param>
    public static double Spectrum(this Model model, string noise, double frequency, double? step = null)
    {
        model = Linearization.OrSame(model);
        Kalmar.Response.Finite(frequency, "frequency");

        // The noise by itself, read by a sensor of its own.
        NoiseDefinition definition = model.Definition.Noises[Words.IndexOf(noise, [.. model.Noises], "noise")];
        Model alone = Model.From(
            model.Definition with
            {
                Noises = [definition],
                States = [],
                Quantities =
                [
                    .. model.Definition.Quantities.Where(quantity =>
                        model.Equations.Quantities.Any(own => own.Name == quantity.Name && !own.Value.Has(Operation.State))
                    ),
                ],
                Sensors = [new(model.Sensors[0], noise) { Average = "interval" }],
            }
        );
        if (definition.Shape == NoiseShape.Held)
        {
            double period = step ?? throw new BadInputException($"{noise} is held from row to row, so its spectrum needs a step."),
                phase = frequency * period;
            return MatrixModel.Sampled(alone, period, null).R[0, 0]
                * period
                * (phase == 0 ? 1 : Math.Pow(double.SinPi(phase) / (Math.PI * phase), 2));
        }

        // With g = C·(iω − A)⁻¹, the density is g·Q·gᴴ + 2·Re(g·S) + R.
        MatrixModel matrices = MatrixModel.Continuous(alone);
        System.Numerics.Complex[] gains = Kalmar.Response.Transfer(
            matrices.Flow,
            Matrices.Identity(matrices.States.Length),
            matrices.Sense,
            new(0, Math.Tau * frequency)
        );
        Matrix<double> parts = CreateMatrix.Dense(2, gains.Length, (i, j) => i == 0 ? gains[j].Real : gains[j].Imaginary);
        return parts.IsFinite()
            ? Math.Max(0, parts.Sandwich(matrices.Q).Trace() + 2 * parts.Times(matrices.S)[0, 0] + matrices.R[0, 0])
            : double.PositiveInfinity;
    }
}
