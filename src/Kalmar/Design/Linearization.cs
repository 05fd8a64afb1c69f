namespace Kalmar;

/// <summary>Writes a model's linear twin at an operating point: the same names, with each rate and reading replaced by its tangent there.</summary>
internal sealed class Linearization
{
    private readonly Model model;
    private readonly ModelDefinition definition;
    private readonly Scope scope;
    private readonly Func<string, double?> standIn;

    // The variables follow the parameters as symbols: the inputs, the states, the noises, and last the time.
    private readonly string[] names;
    private readonly double?[] values;
    private readonly int first;

    /// <param name="model">The model.</param>
    /// <param name="at">The values that the user gave.</param>
    /// <param name="standIn">Gives a value to a variable that has none and that a slope needs, or null to have it refused.</param>
    public Linearization(Model model, IEnumerable<KeyValuePair<string, double>> at, Func<string, double?>? standIn = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(at);
        (this.model, definition, first, this.standIn) = (model, model.Definition, model.Parameters.Count, standIn ?? (_ => null));
        scope = ModelCompiler.ScopeOf(definition);
        names = [.. model.Inputs, .. definition.States.Select(state => state.Name), .. model.Noises, "time"];
        values = new double?[names.Length];
        foreach ((string name, double value) in at)
        {
            if (model.Parameters.Names.Contains(name))
                throw new BadInputException($"{name} is a parameter, so it is no part of an operating point. Set its value instead.");
            int variable = Words.IndexOf(name, names, "state or input");
            values[variable] =
                !double.IsFinite(value) ? throw new BadInputException($"{name} cannot be {Words.Number(value)} at an operating point.")
                : IsMomentary(variable)
                    ? throw new BadInputException(
                        $"{name} is {(variable < model.Inputs.Count ? "an impulse" : "a noise without a state")}, which has no lasting value to linearise at."
                    )
                : value;
        }

        Model = Model
            .From(
                definition with
                {
                    Text = null,
                    Noises =
                    [
                        .. definition.Noises.Select(noise =>
                            noise with
                            {
                                Intensity = Frozen(noise.Intensity),
                                Sd = Frozen(noise.Sd),
                                TimeConstant = Frozen(noise.TimeConstant),
                                Period = Frozen(noise.Period),
                            }
                        ),
                    ],
                    States =
                    [
                        .. definition.States.Select(state =>
                            state with
                            {
                                Rate = Tangent(state.Rate, $"the rate of {state.Name}"),
                                Min = null,
                                Max = null,
                            }
                        ),
                    ],
                    Sensors =
                    [
                        .. definition.Sensors.Select(sensor =>
                            sensor with
                            {
                                Reads = Tangent(sensor.Reads, $"what {sensor.Name} reads"),
                                Sd = Frozen(sensor.Sd),
                                Average = Frozen(sensor.Average),
                            }
                        ),
                    ],
                }
            )
            .WithSampling(model.Sampling);
    }

    public Model Model { get; }

    /// <summary>The variables that were given a value or needed one.</summary>
    public IEnumerable<KeyValuePair<string, double>> Point =>
        names
            .Index()
            .Where(name => values[name.Index] is not null && !IsMomentary(name.Index))
            .Select(name => KeyValuePair.Create(name.Item, values[name.Index]!.Value));

    /// <summary>A linear model as it is, and any other linearised at its initial values.</summary>
    public static Model OrSame(Model model)
    {
        ArgumentNullException.ThrowIfNull(model);
        return model.IsLinear ? model : new Linearization(model, []).Model;
    }

    private bool IsMomentary(int variable) =>
        variable < model.Inputs.Count
            ? model.Equations.Inputs[variable].IsImpulse
            : variable < names.Length - 1 && !model.States.Contains(names[variable]);

    private Expression Read(Formula formula) =>
        scope
            .Parse(formula, "an equation", SymbolKind.Noise, admitsImpulses: true)
            .Replace(Operation.State, leaf => Expression.Leaf(Operation.Symbol, first + model.Inputs.Count + leaf.Index))
            .Replace(Operation.Time, _ => Expression.Leaf(Operation.Symbol, first + names.Length - 1));

    private int[] Variables(Expression expression) =>
        [.. expression.Indexes(Operation.Symbol).Where(symbol => symbol >= first).Select(symbol => symbol - first)];

    private Dual Evaluate(Expression expression, int slopeBy = -1) =>
        expression.Evaluate<Dual>([
            .. model.Parameters.Select(parameter => Dual.From(parameter.Value)),
            .. values.Select((value, variable) => variable == slopeBy ? Dual.Variable(value ?? 0, 0) : Dual.From(value ?? 0)),
        ]);

    /// <summary>f(x₀) + Σ slope·(x − x₀). A variable that enters linearly needs no x₀.</summary>
    private Formula Tangent(Formula formula, string subject)
    {
        Expression expression = Read(formula);
        int time = names.Length - 1;
        int[] needed =
        [
            .. new LinearForm(expression, Operation.Symbol, symbol => symbol >= first)
                .Nonlinear.SelectMany(Variables)
                .Union(Variables(expression).Intersect([time])),
        ];
        if (needed.Length == 0)
            return formula;
        Require(needed, subject, formula.Line);

        (int Variable, double Slope)[] slopes =
        [
            .. Variables(expression).Except([time]).Select(variable => (variable, Evaluate(expression, variable).Partial(0))),
        ];
        double offset = Evaluate(expression).Value - slopes.Sum(term => term.Slope * (values[term.Variable] ?? 0));
        return double.IsFinite(offset)
            ? formula with
            {
                Text = string.Join(
                        " + ",
                        slopes.Select(term => $"{Words.Exact(term.Slope + 0.0)}*{names[term.Variable]}").Append(Words.Exact(offset + 0.0))
                    )
                    .Replace("+ -", "- ", StringComparison.Ordinal),
            }
            : throw new NoAnswerException(
                $"{subject} has no value or no slope at {Words.List(needed.Select(variable => $"{names[variable]} = {Words.Number(values[variable]!.Value)}"))}. Choose another operating point with --at.",
                definition.File,
                formula.Line
            );
    }

    /// <summary>A field at the operating point. One that waits for an input is left for whoever needs its value to refuse.</summary>
    private Formula? Frozen(Formula? formula)
    {
        if (formula is null || formula.Text.Trim() is "interval" or "between-readings" || TimeUnit.Split(formula.Text) is not null)
            return formula;
        Expression expression = Read(formula);
        int[] used = Variables(expression);
        if (
            used.Length == 0
            || (
                used.All(variable => variable < model.Inputs.Count)
                && used.Any(variable => (values[variable] ??= standIn(names[variable])) is null)
            )
        )
            return formula;
        Require(used, Words.Quote(formula.Text), formula.Line);
        return formula with { Text = Words.Exact(Math.Abs(Evaluate(expression).Value)) };
    }

    private void Require(IEnumerable<int> variables, string subject, int line)
    {
        string[] missing =
        [
            .. variables
                .Order()
                .Where(variable => (values[variable] ??= Default(variable, subject, line) ?? standIn(names[variable])) is null)
                .Select(variable => names[variable]),
        ];
        if (missing.Length > 0)
            throw new BadInputException(
                $"{subject} can be linearised only at a value of {Words.List(missing)}. Give an operating point, as in {string.Join(' ', missing.Select(name => $"--at {name}=1"))}.",
                definition.File,
                line
            );
    }

    /// <summary>A state's initial value, or zero for what is momentary and for time.</summary>
    private double? Default(int variable, string subject, int line)
    {
        Equations equations = model.Equations;
        if (IsMomentary(variable) || variable == names.Length - 1)
            return 0;
        int state = model.States.ToList().IndexOf(names[variable]);
        if (state < 0 || equations.States[state].Start == StartKind.Unknown)
            return null;
        IEnumerable<Expression> behind =
            equations.States[state].Start == StartKind.Known
                ? [equations.States[state].Mean]
                : equations.Structure.WithFeeders([state]).Select(feeder => equations.States[feeder].Rate.Drift);
        Require(behind.SelectMany(Variables), subject, line);
        if (equations.States[state].Start == StartKind.Known)
            return Evaluate(equations.States[state].Mean).Value;

        var start = new FactoredGaussian<Real>();
        StartingBelief.Fill(
            start,
            equations,
            model.Symbols(),
            [.. values.Take(model.Inputs.Count).Select(value => value ?? 1), values[^1] ?? 0],
            mustBeProper: false
        );
        return start.Estimate(start[state]).Mean is var mean && double.IsFinite(mean) ? mean : null;
    }
}
