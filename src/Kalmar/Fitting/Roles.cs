namespace Kalmar;

/// <summary>What a model's equations use each parameter, input and noise for. A noise that nothing uses counts for nothing.</summary>
internal sealed class Roles
{
    // Two slopes of a logarithm agree to within this.
    private const double Agreement = 1e-6;

    private readonly Equations equations;
    private readonly List<LinearRow> rows;
    private readonly List<int> states;
    private readonly int[] symbols;
    private readonly HashSet<int>[] dependents;

    // What shapes the mean, and what sets a variance, with the power in which it does so.
    private readonly List<Expression> shapes = [];
    private readonly List<(Expression Expression, int Power)> sizes = [];
    private readonly bool[] isNoise;
    private readonly Population[] populations;
    private readonly bool[] onlyShapesPopulations;

    public Roles(Model model)
    {
        equations = model.Equations.Continuous ?? model.Equations;
        symbols =
        [
            .. Matrices.Range(equations.Parameters.Length).Where(symbol => equations.Parameters[symbol].Kind == ParameterKind.Fitted),
        ];
        dependents = [.. symbols.Select(Dependents)];
        int ownStates = model.Definition.States.Count;
        states = [.. Matrices.Range(ownStates)];
        rows = [.. equations.Sensors.Select(sensor => sensor.Reads), .. states.Select(state => equations.States[state].Rate)];
        int ownRows = rows.Count;
        sizes.AddRange(equations.Sensors.Select(sensor => (sensor.Variance, 1)));
        shapes.AddRange(equations.Sensors.SelectMany(sensor => (Expression[])[sensor.Length, sensor.Value ?? Expression.Zero]));
        shapes.AddRange(
            equations
                .Inputs.Select(input => input.FittedDelay)
                .Concat(equations.States.SelectMany(state => (Expression?[])[state.Min, state.Max]))
                .OfType<Expression>()
        );
        Include(equations.Sensors.SelectMany(sensor => sensor.Variance.Indexes(Operation.State)));
        for (int row = 0; row < rows.Count; row++)
        {
            shapes.AddRange(
                rows[row]
                    .Inputs.Select(term => term.Coefficient)
                    .Append(rows[row].Offset)
                    .Concat(rows[row].Impulses.Select(impulse => impulse.Size.Drift))
            );
            foreach (Term term in rows[row].Sources)
                sizes.AddRange([(equations.Sources[term.Index].Intensity, 1), (term.Coefficient, 2)]);
            foreach (Term term in rows[row].States)
            {
                if (
                    row < ownRows
                    && term.Index >= ownStates
                    && equations.States[term.Index].Start is StartKind.Stationary or StartKind.Held
                )
                    sizes.Add((term.Coefficient, 2));
                else
                    shapes.Add(term.Coefficient);
            }

            Include(rows[row].Impulses.Select(impulse => impulse.Size).Append(rows[row]).SelectMany(equations.Structure.Uses));
        }

        shapes.AddRange(states.Select(state => equations.States[state].Mean));
        sizes.AddRange(states.Select(state => (equations.States[state].Variance, 1)));
        populations = [.. equations.Parameters.Select(parameter => parameter.Population).OfType<Population>()];
        shapes.AddRange(populations.Select(population => population.Centre));
        sizes.AddRange(populations.Select(population => (population.Scatter, 2)));
        onlyShapesPopulations =
        [
            .. symbols.Select((_, index) => PopulationOf(index) is not null && !Filtered().Any(part => Uses(part, index))),
        ];
        isNoise =
        [
            .. symbols.Select(
                (_, index) => sizes.Exists(size => Uses(size.Expression, index)) && !shapes.Exists(shape => Uses(shape, index))
            ),
        ];

        void Include(IEnumerable<int> used)
        {
            foreach (int state in used.Except(states).ToArray())
            {
                states.Add(state);
                rows.Add(equations.States[state].Rate);
                Include(equations.States[state].Variance.Indexes(Operation.State));
            }
        }
    }

    /// <summary>Whether a fitted parameter sets how large some noise is, and nothing else.</summary>
    public bool IsNoise(int index) => isNoise[index];

    /// <summary>The first population that a fitted parameter is an argument of, or null.</summary>
    public Population? PopulationOf(int index) => Array.Find(populations, population => population.Uses(dependents[index].Contains));

    /// <summary>Whether it reaches the readings only through the values that experiments draw.</summary>
    public bool OnlyShapesPopulations(int index) => onlyShapesPopulations[index];

    /// <summary>Whether an expression depends on a fitted parameter, be it through derived ones.</summary>
    public bool Uses(Expression expression, int index) => expression.Uses(dependents[index].Contains);

    /// <summary>How a variance follows a fitted parameter at these values, or null if not as its power or its exponential.</summary>
    public NoiseSize? SizeOf(int index, double[] values)
    {
        if (!isNoise[index])
            return null;
        (Expression expression, int power) = sizes.Find(size => Uses(size.Expression, index));
        double value = values[index],
            other = value == 0 ? 1 : value / 2;
        (double here, double there) = (LogSlope(value), LogSlope(other));
        return !double.IsNormal(here) ? null
            : Math.Abs(there * other / (here * value) - 1) < Agreement ? new(here * value, IsExponential: false)
            : Math.Abs(there / here - 1) < Agreement ? new(here, IsExponential: true)
            : null;

        double LogSlope(double at)
        {
            Dual[] all = equations.Symbols<Dual>(Objective.Seeded(values.With(index, at), [index]));
            all.AsSpan(equations.Parameters.Length).Fill(Dual.From(1));
            Dual size = expression.At([.. equations.States.Select(_ => 1.0)], 1).Evaluate<Dual>(all);
            return power * size.Partial(0) / size.Value;
        }
    }

    /// <summary>A warning for each fitted parameter that no equation uses.</summary>
    public IEnumerable<KalmarWarning> UnusedParameters() =>
        symbols
            .Where(
                (_, index) =>
                    !isNoise[index]
                    && !shapes.Exists(shape => Uses(shape, index))
                    && !equations.PastPopulations.Any(population => population.Uses(dependents[index].Contains))
            )
            .Select(symbol => new KalmarWarning(
                "unused",
                $"{equations.Parameters[symbol].Name} is to be fitted, but no equation uses it."
            ));

    /// <summary>A warning for each input and noise that no equation uses.</summary>
    public IEnumerable<KalmarWarning> UnusedSignals()
    {
        Expression[] all =
        [
            .. equations.PastPopulations.SelectMany(population => (Expression[])[population.Centre, population.Scatter]),
            .. shapes,
            .. sizes.Select(size => size.Expression),
            .. equations.Quantities.Select(quantity => quantity.Value),
        ];
        bool IsUsed(int input) =>
            rows.Exists(row => row.Inputs.Any(term => term.Index == input) || row.Impulses.Any(impulse => impulse.Input == input))
            || all.Any(expression => expression.Uses(symbol => symbol == equations.Parameters.Length + input));
        bool Enters(LinearRow signal, LinearRow row) =>
            signal.States.Any(own => states.Contains(own.Index))
            || signal.Sources.Any(own => row.Sources.Any(term => term.Index == own.Index));
        IEnumerable<string> inputs = equations
                .Inputs.Where((_, input) => !IsUsed(input))
                .Select(input => $"the input {input.Name} is in no equation, so it has no effect."),
            noises = equations
                .Noises.Where(noise => !rows.Exists(row => Enters(noise.Signal, row)))
                .Select(noise =>
                    $"the noise {noise.Name} is in no equation, so it has no effect. Add it to a rate, or to what a sensor reads."
                );
        return inputs.Concat(noises).Select(message => new KalmarWarning("unused", message));
    }

    /// <summary>Every expression that a filter evaluates.</summary>
    private IEnumerable<Expression> Filtered() =>
        equations
            .States.SelectMany(state =>
                (Expression?[])[.. state.Rate.Expressions, state.Mean, state.Variance, state.Guess, state.Min, state.Max]
            )
            .Concat(equations.Sensors.SelectMany(sensor => sensor.Reads.Expressions.Append(sensor.Variance)))
            .Concat(equations.Sources.Select(source => source.Intensity))
            .Concat(equations.Inputs.Select(input => input.FittedDelay))
            .OfType<Expression>();

    /// <summary>A parameter and all that are derived from it. Each can use only those above it.</summary>
    private HashSet<int> Dependents(int symbol)
    {
        HashSet<int> found = [symbol];
        for (int later = symbol + 1; later < equations.Parameters.Length; later++)
        {
            if (equations.Parameters[later].Expression.Uses(found.Contains))
                found.Add(later);
        }

        return found;
    }
}

/// <summary>A variance that is proportional to parameter^rate, or to e^(rate·parameter).</summary>
internal readonly record struct NoiseSize(double Rate, bool IsExponential)
{
    /// <summary>How fast the variance's logarithm moves with the parameter.</summary>
    public double LogSlope(double value) => IsExponential ? Rate : Rate / value;

    /// <summary>The parameter's value once the variance's logarithm has changed by this much.</summary>
    public double Moved(double value, double change) => IsExponential ? value + change / Rate : value * Math.Exp(change / Rate);
}
