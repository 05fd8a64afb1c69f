using System.Numerics;
using MathNet.Numerics.Statistics;

namespace Kalmar;

/// <summary>What a model's equations imply before any fitting: its matrices, its modes, and what its sensors can see.</summary>
public sealed class ModelAnalysis
{
    internal ModelAnalysis(Model model, IReadOnlyList<Dataset> logs, KeyValuePair<string, double>[] at)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(logs);
        Dataset? data = logs.Count > 0 ? logs[0] : null;
        (Model, model) = (model, data is null ? model : model.InExperiment(data));
        Equations equations = model.Equations.Continuous ?? model.Equations;
        List<KalmarWarning> warnings = data is null ? [] : [.. DataWarnings.Of(model, data)];
        RowTable? table = data is null ? null : RowTable.Bind(model, data);
        double[] inputs =
        [
            .. equations.Inputs.Select(
                (input, index) =>
                    at.Where(pair => pair.Key == input.Name).Select(pair => (double?)pair.Value).LastOrDefault()
                    ?? (input.IsImpulse ? 0 : table?.Input(index).Where(double.IsFinite).Median() ?? 1)
            ),
        ];
        NonlinearTerms = [.. model.Equations.Structure.NonlinearTerms.Select(term => new NonlinearTerm(term.Term, term.Place))];
        (Linearized, OperatingPoint) = (model, new Dictionary<string, double>());
        HashSet<string> standIns = [];
        if (!model.IsLinear || at.Length > 0)
        {
            Linearization linear = Linearize(model, at, inputs, standIns);
            (Linearized, OperatingPoint) = (linear.Model, linear.Point.ToDictionary().AsReadOnly());
        }

        bool varies = Linearized
            .Equations.States.Select(state => state.Rate)
            .Concat(Linearized.Equations.Sensors.Select(sensor => sensor.Reads))
            .SelectMany(Linearized.Equations.Coefficients)
            .Any(part => part.Uses(equations.IsInput));
        if (varies || standIns.Overlaps(model.Inputs))
            warnings.Add(
                new(
                    "varying-coefficients",
                    $"some coefficients depend on inputs. Matrices and modes are shown with every {(at.Length > 0 ? "other " : "")}input at {(data is null ? "1" : "its median")}."
                )
            );
        if (standIns.Except(model.Inputs).ToArray() is [var first, ..] guessed)
            warnings.Add(
                new(
                    "operating-point",
                    $"{Words.List(guessed)} {(guessed.Length == 1 ? "has" : "have")} no initial value to linearise at, so the matrices and modes are only an example. Choose a point, as in --at {first}=1."
                )
            );

        MatrixModel matrices = MatrixModel.Continuous(Linearized, inputs);
        var seen = new Observability(matrices.Flow, matrices.Sense);
        Matrices = new(matrices);
        Modes =
        [
            .. Eigenvalues
                .Of(matrices.Flow)
                .Where(pole => pole.Imaginary >= 0)
                .Select(pole => new Mode(pole))
                .OrderBy(mode => mode.Pole.Magnitude),
        ];

        var start = new FactoredGaussian<Real>();
        StartingBelief.Fill(start, equations, model.Symbols(), [.. inputs, 0], mustBeProper: false);
        States = new(
            matrices.States.Select(
                (name, index) =>
                    new StateAnalysis(name, equations.States[index].Start, start.Estimate(start[index]), seen.Determines(index))
            ),
            state => state.Name
        );
        if (
            States.Where(state => !state.IsObservable && state.Start == StartMode.Unknown).Select(state => state.Name).ToArray() is
            { Length: > 0 } hidden
        )
            warnings.Add(
                new(
                    "unobservable",
                    $"the sensors cannot determine {Words.List(hidden)}{(model.IsLinear ? "" : " at this operating point")}. Give an initial value, or add a sensor that sees it."
                )
            );
        var roles = new Roles(model);
        warnings.AddRange([.. roles.UnusedParameters(), .. roles.UnusedSignals()]);
        if (data?.TypicalStep() is { } step)
            warnings.AddRange(
                Modes
                    .Select(mode => FitModes.TooFast(mode.Pole, step, data.TimeUnit ?? model.Definition.TimeUnit))
                    .OfType<KalmarWarning>()
                    .Distinct()
            );
        if (logs.Count > 1)
            warnings = [.. warnings.Except(Model.WarningsFor([logs[0]])), .. Model.WarningsFor(logs)];
        Warnings = warnings.AsReadOnly();
    }

    /// <summary>What keeps the model from being linear.</summary>
    public IReadOnlyList<NonlinearTerm> NonlinearTerms { get; }

    /// <summary>The values of states and inputs that were given, or that a slope needed.</summary>
    public IReadOnlyDictionary<string, double> OperatingPoint { get; }

    /// <summary>The linear model that the matrices and modes are those of.</summary>
    public Model Linearized { get; }

    /// <summary>The continuous matrices.</summary>
    public ContinuousStateSpace Matrices { get; }

    /// <summary>The poles, slowest first, with a conjugate pair as one.</summary>
    public IReadOnlyList<Mode> Modes { get; }

    /// <summary>Each state's start, and whether the sensors can determine it.</summary>
    public NamedList<StateAnalysis> States { get; }

    /// <summary>What to look at before fitting, the dataset's own warnings included.</summary>
    public IReadOnlyList<KalmarWarning> Warnings { get; }

    /// <summary>The model as it was given.</summary>
    internal Model Model { get; }

    /// <summary>Where no point was asked for, a state without a start stands at 0, or at 1 if the equations have no value at 0.</summary>
    private static Linearization Linearize(Model model, KeyValuePair<string, double>[] at, double[] inputs, HashSet<string> standIns)
    {
        Linearization With(double? state) => new(model, at, name =>
            {
                standIns.Add(name);
                return model.Inputs.ToList().IndexOf(name) is >= 0 and var input ? inputs[input] : state;
            });

        try
        {
            return With(at.Length > 0 ? null : 0);
        }
        catch (NoAnswerException) when (at.Length == 0)
        {
            return With(1);
        }
    }
}

/// <summary>A part of a model that is not linear.</summary>
public sealed class NonlinearTerm
{
    internal NonlinearTerm(string text, string place) => (Text, Place) = (text, place);

    /// <summary>The term as it was written, or <c>min</c> or <c>max</c> for a bound.</summary>
    public string Text { get; }

    /// <summary>Where it stands, such as "the rate of x".</summary>
    public string Place { get; }
}

/// <summary>A pole of the continuous model.</summary>
/// <param name="Pole">Its place in the complex plane, per unit of time.</param>
public readonly record struct Mode(Complex Pole)
{
    /// <summary>How long it takes to shrink by e: negative if it grows, infinite if it does neither.</summary>
    public double TimeConstant => Pole.Real == 0 ? double.PositiveInfinity : -1 / Pole.Real;

    /// <summary>The period of its oscillation, or NaN. Rounding splits a repeated real pole slightly, and that is not counted as one.</summary>
    public double Period => Math.Abs(Pole.Imaginary) > 1e-4 * Pole.Magnitude ? Math.Tau / Math.Abs(Pole.Imaginary) : double.NaN;

    /// <summary>Its damping ratio, or NaN if it does not oscillate.</summary>
    public double Damping => double.IsNaN(Period) ? double.NaN : 0 - Pole.Real / Pole.Magnitude;
}

/// <summary>How a state starts.</summary>
public enum StartMode
{
    /// <summary>From a given value and standard deviation.</summary>
    Given,

    /// <summary>From its steady distribution.</summary>
    Stationary,

    /// <summary>From a flat prior.</summary>
    Unknown,
}

/// <summary>One state's start and observability.</summary>
public sealed class StateAnalysis
{
    internal StateAnalysis(string name, StartKind start, (double Mean, double Sd) initial, bool isObservable)
    {
        (Name, (Initial, InitialSd), IsObservable) = (name, initial, isObservable);
        Start =
            start == StartKind.Known ? StartMode.Given
            : start == StartKind.Stationary ? StartMode.Stationary
            : StartMode.Unknown;
    }

    /// <summary>The state's name.</summary>
    public string Name { get; }

    /// <summary>How it starts.</summary>
    public StartMode Start { get; }

    /// <summary>Its mean at the start, or NaN if that is unknown. Any input that it depends on is taken at its median, or at 1 without data.</summary>
    public double Initial { get; }

    /// <summary>Its standard deviation at the start, or NaN.</summary>
    public double InitialSd { get; }

    /// <summary>Whether noise-free readings would determine it from any start.</summary>
    public bool IsObservable { get; }
}
