namespace Kalmar;

/// <summary>A checked model in continuous time, with a value for every parameter. Immutable, and safe to share between threads.</summary>
public sealed class Model
{
    private Model(Model model, Equations equations) =>
        (Definition, Equations, Parameters, Fitted) = (model.Definition, equations, model.Parameters, model.Fitted);

    private Model(ModelDefinition definition, Sampling sampling, MethodChoice method)
        : this(definition, ModelCompiler.Compile(definition).With(sampling) with { Method = method }) { }

    private Model(ModelDefinition definition, Equations equations)
    {
        (Definition, Equations) = (definition, equations);
        Parameters = new(Equations.Parameters.Select((parameter, i) => new Parameter(parameter, definition.Parameters[i])), parameter =>
            parameter.Name
        );
        Fitted = [.. Equations.Parameters.Where(parameter => parameter.Kind == ParameterKind.Fitted)];
        Equations.Check<Real>(Equations.Requirements, Symbols());
    }

    /// <summary>What the model was made from, with any later changes of parameter.</summary>
    public ModelDefinition Definition { get; }

    /// <summary>How it is turned into rows.</summary>
    public Sampling Sampling => Equations.Sampling;

    /// <summary>How it is filtered.</summary>
    public FilterMethod Method => Equations.Method.Kind;

    /// <summary>All parameters and their values.</summary>
    public NamedList<Parameter> Parameters { get; }

    /// <summary>The states that estimates report: the user's own, then the constant, random-walk, low-pass and periodic noises.</summary>
    public IReadOnlyList<string> States => [.. Equations.States.Take(Equations.ReportedStates).Select(state => state.Name)];

    /// <summary>The quantities that estimates report: those with no white noise or impulse in them.</summary>
    public IReadOnlyList<string> Quantities => [.. Equations.Quantities.Select(quantity => quantity.Name)];

    /// <summary>Whether its filter is exact: its equations are linear in the states, with no bound and no coefficient that changes within a step.</summary>
    public bool IsLinear => Equations.Structure.IsLinear;

    /// <summary>The inputs' names.</summary>
    public IReadOnlyList<string> Inputs => [.. Equations.Inputs.Select(input => input.Name)];

    /// <summary>The noises' names.</summary>
    public IReadOnlyList<string> Noises => [.. Equations.Noises.Select(noise => noise.Name)];

    /// <summary>The sensors' names.</summary>
    public IReadOnlyList<string> Sensors => [.. Equations.Sensors.Select(sensor => sensor.Name)];

    internal Equations Equations { get; }

    internal CompiledParameter[] Fitted { get; }

    /// <summary>Whether some parameter has a value of its own in each experiment.</summary>
    internal bool HasOwn => Array.Exists(Fitted, parameter => parameter.IsOwn);

    /// <summary>Checks and compiles a model written in code.</summary>
    /// <exception cref="BadInputException">The definition has a mistake.</exception>
    public static Model From(ModelDefinition definition)
    {
        ArgumentNullException.ThrowIfNull(definition);

        // The caller may go on changing its lists.
        return new(
            definition with
            {
                Parameters = [.. definition.Parameters],
                Tables =
                [
                    .. definition.Tables.Select(table =>
                        table with
                        {
                            At = [.. table.At],
                            SecondAt = Copy(table.SecondAt),
                            Values = [.. table.Values],
                        }
                    ),
                ],
                Quantities = [.. definition.Quantities],
                Inputs = [.. definition.Inputs],
                Noises =
                [
                    .. definition.Noises.Select(noise =>
                        noise with
                        {
                            Numerator = Copy(noise.Numerator),
                            Denominator = Copy(noise.Denominator),
                        }
                    ),
                ],
                States = [.. definition.States],
                Sensors = [.. definition.Sensors],
                Experiments =
                [
                    .. definition.Experiments.Select(experiment => experiment with { Values = experiment.Values.ToDictionary() }),
                ],
                Layout = definition.Layout with
                {
                    TimeColumns = [.. definition.Layout.TimeColumns],
                    Missing = [.. definition.Layout.Missing],
                },
            },
            Sampling.Exact,
            MethodChoice.Usual
        );

        static IReadOnlyList<Formula>? Copy(IReadOnlyList<Formula>? list) => list is null ? null : [.. list];
    }

    /// <summary>The same model with a new value for a fixed parameter, or a new start for a fitted one.</summary>
    public Model WithParameter(string name, double value) => WithParameters([KeyValuePair.Create(name, value)]);

    /// <summary>
    /// The same model with new values for several parameters. One that each experiment has for itself loses its saved values, and one
    /// that was drawn from a population becomes fixed.
    /// </summary>
    public Model WithParameters(IEnumerable<KeyValuePair<string, double>> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        ParameterDefinition[] changed = [.. Definition.Parameters];
        IReadOnlyList<ExperimentDefinition> known = Definition.Experiments;
        foreach ((string name, double value) in values)
        {
            int index = IndexOfParameter(name);
            if (!double.IsFinite(value))
                throw new BadInputException($"{name} cannot be set to {Words.Number(value)}.");
            changed[index] = changed[index] with { Value = changed[index].Value with { Text = Words.Exact(value) } };
            if (Parameters[index].Population is not null)
                changed[index] = changed[index].Shared() with { IsFitted = false };
            if (Parameters[index].IsPerExperiment)
                known =
                [
                    .. known
                        .Select(experiment => experiment with { Values = experiment.Values.Where(own => own.Key != name).ToDictionary() })
                        .Where(experiment => experiment.Values.Count > 0),
                ];
        }

        return new(Definition with { Parameters = [.. changed], Experiments = known }, Sampling, Equations.Method);
    }

    /// <summary>The same model with a fitted parameter held at its start.</summary>
    public Model WithFixed(string name)
    {
        int index = IndexOfParameter(name);
        if (Parameters[index].Population is not null || Definition.Experiments.Any(experiment => experiment.Values.ContainsKey(name)))
            throw new BadInputException($"{name} has its own value in each experiment. To hold it, first set it to one value for all.");
        return Parameters[index].Kind == ParameterKind.Derived
            ? throw new BadInputException($"{name} is derived from other parameters. Fix those, or set it to a value.")
            : new(
                Definition with
                {
                    Parameters =
                    [
                        .. Definition.Parameters.Select(
                            (parameter, i) => i == index ? parameter.Shared() with { IsFitted = false } : parameter
                        ),
                    ],
                },
                Sampling,
                Equations.Method
            );
    }

    /// <summary>The same model under another sampling. This is a choice for a run: a model file does not hold it.</summary>
    public Model WithSampling(Sampling sampling) =>
        sampling == Sampling ? this
        : Enum.IsDefined(sampling) ? new(Definition, sampling, Equations.Method)
        : throw new BadInputException($"unknown sampling {sampling}.");

    /// <summary>The same model with this window for every sensor that averages, in place of its own. Snapshots stay snapshots.</summary>
    /// <exception cref="BadInputException">The length is not above zero.</exception>
    public Model WithWindow(double length) =>
        length > 0 && double.IsFinite(length)
            ? new(
                Definition with
                {
                    Sensors = [.. Definition.Sensors.Select(sensor => sensor.Average is null ? sensor : sensor with { Average = length })],
                },
                Sampling,
                Equations.Method
            )
            : throw new BadInputException($"the window is {Words.Number(length)}, but it must be above zero.");

    /// <summary>The same model under another method of filtering. This is a choice for a run: a model file does not hold it.</summary>
    public Model WithMethod(FilterMethod method) =>
        method == Method ? this
        : Enum.IsDefined(method) ? With(Equations with { Method = Equations.Method with { Kind = method } })
        : throw new BadInputException($"unknown method {method}.");

    /// <summary>The same model under the particle method, with so many particles. A seed gives the same result on any number of threads.</summary>
    public Model WithParticles(int count = MethodChoice.UsualParticles, int seed = 1) =>
        count is >= MethodChoice.FewestParticles and <= MethodChoice.MostParticles
            ? With(Equations with { Method = new(FilterMethod.Particle, count, seed) })
            : throw new BadInputException(
                $"the method takes from {MethodChoice.FewestParticles} to {Words.Count(MethodChoice.MostParticles, "particle")}, not {count}."
            );

    /// <summary>The same model under equations that differ in a way that no definition can say. Nothing is checked or compiled.</summary>
    internal Model With(Equations equations) => new(this, equations);

    /// <summary>The model as one experiment has it, in which its own parameters are plain fitted ones. Nothing is compiled.</summary>
    internal Model InExperiment(Real[] symbols) =>
        new(
            Definition with
            {
                Parameters =
                [
                    .. Definition.Parameters.Select(
                        (parameter, symbol) =>
                            Parameters[symbol].Kind != ParameterKind.Fitted
                                ? parameter
                                : parameter.Shared() with
                                {
                                    IsFitted = true,
                                    Value = parameter.Value with { Text = Words.Exact(symbols[symbol].Value) },
                                }
                    ),
                ],
                Experiments = [],
            },
            Equations.InExperiment(symbols)
        );

    /// <summary>The same model with other experiments' own values.</summary>
    internal Model Knowing(IEnumerable<ExperimentDefinition> experiments) =>
        new(Definition with { Experiments = [.. experiments] }, Sampling, Equations.Method);

    /// <summary>The symbols' values, with inputs at zero.</summary>
    internal Real[] Symbols() => Equations.Symbols<Real>([.. Fitted.Select(parameter => new Real(parameter.Value))]);

    private int IndexOfParameter(string name) => Words.IndexOf(name, [.. Parameters.Names], "parameter");
}
