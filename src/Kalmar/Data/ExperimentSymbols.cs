namespace Kalmar;

/// <summary>
/// Works out one experiment's symbols. Among the fitted values that it takes, a parameter with a population has its score, and not
/// its value.
/// </summary>
internal sealed class ExperimentSymbols
{
    private readonly Model model;
    private readonly Equations equations;

    // The inputs in the first row, if a population uses any.
    private readonly double[] covariates = [];

    public ExperimentSymbols(Model model, Dataset data)
    {
        (this.model, equations) = (model, model.Equations);
        Saved = Experiments.Keys(data).Select(equations.OwnValues.GetValueOrDefault).FirstOrDefault(values => values is not null);
        if (!model.Fitted.Any(parameter => parameter.Population?.Uses(equations.IsInput) == true))
            return;

        // A plan for a simulation has no readings yet.
        var table = RowTable.Bind(model, data.With(model.Sensors.Select(sensor => KeyValuePair.Create(sensor, new double[data.Rows]))));
        covariates = [.. equations.Inputs.Select((input, index) => new InputTrack(table, index, input with { Delay = 0 }).At(0))];
    }

    /// <summary>The fitted parameters' values that the model keeps for this experiment, with NaN for none; null if it does not know it.</summary>
    public double[]? Saved { get; }

    /// <summary>All symbols, with inputs at zero.</summary>
    /// <param name="fitted">The fitted parameters' values and scores.</param>
    /// <param name="score">If given, makes a score from a parameter's index, its entry, and its population's centre and scatter.</param>
    public T[] At<T>(ReadOnlySpan<T> fitted, Func<int, T, T, T, T>? score = null)
        where T : unmanaged, IScalar<T> =>
        Evaluate(fitted, (index, population, entry, centre, scatter) =>
            population.Value(centre + scatter * (score is null ? entry : score(index, entry, centre, scatter)))
        );

    /// <summary>The fitted parameters' values, with each score turned into one.</summary>
    public T[] Fitted<T>(ReadOnlySpan<T> fitted)
        where T : unmanaged, IScalar<T>
    {
        T[] symbols = At(fitted),
            values = new T[fitted.Length];
        for (int symbol = 0, index = 0; index < values.Length; symbol++)
        {
            if (equations.Parameters[symbol].Kind == ParameterKind.Fitted)
                values[index++] = symbols[symbol];
        }

        return values;
    }

    /// <summary>The symbols with the values that the model keeps for the experiment, or else the medians and starts.</summary>
    /// <param name="shared">The fitted parameters' values outside any experiment.</param>
    /// <param name="own">The experiment's values, with NaN for none.</param>
    public Real[] Known(double[] shared, double[]? own) =>
        Evaluate<Real>([.. Filled(shared, own).Select(Real.From)], (index, population, entry, centre, _) =>
            own is null || double.IsNaN(own[index]) ? population.Value(centre) : entry
        );

    /// <summary>The symbols with the saved values of free own parameters, and a new draw from each population.</summary>
    public Real[] Drawn(RandomSource random) =>
        At<Real>([.. Filled([.. model.Fitted.Select(parameter => parameter.Value)], Saved).Select(Real.From)], (_, _, _, _) =>
            new(random.Normal())
        );

    /// <summary>By fitted parameter, its population's centre and scatter, or zeros if it has none.</summary>
    public (T Centre, T Scatter)[] Populations<T>(ReadOnlySpan<T> fitted)
        where T : unmanaged, IScalar<T>
    {
        var arguments = new (T, T)[fitted.Length];
        At(fitted, (index, score, centre, scatter) =>
        {
            arguments[index] = (centre, scatter);
            return score;
        });
        return arguments;
    }

    private static IEnumerable<double> Filled(double[] shared, double[]? own) =>
        shared.Select((value, index) => own is null || double.IsNaN(own[index]) ? value : own[index]);

    private T[] Evaluate<T>(ReadOnlySpan<T> fitted, Func<int, Population, T, T, T, T> drawn)
        where T : unmanaged, IScalar<T>
    {
        CompiledParameter[] parameters = equations.Parameters;
        var symbols = new T[equations.SymbolCount];
        for (int input = 0; input < covariates.Length; input++)
            symbols[parameters.Length + input] = T.From(covariates[input]);
        for (int symbol = 0, index = 0; symbol < parameters.Length; symbol++)
        {
            if (parameters[symbol].Population is { } population)
            {
                equations.Check<T>(population.Requirements, symbols);
                symbols[symbol] = drawn(
                    index,
                    population,
                    fitted[index++],
                    population.Centre.Evaluate<T>(symbols),
                    population.Scatter.Evaluate<T>(symbols)
                );
            }
            else
            {
                symbols[symbol] =
                    parameters[symbol].Kind == ParameterKind.Fitted ? fitted[index++] : parameters[symbol].Expression.Evaluate<T>(symbols);
            }
        }

        symbols.AsSpan(parameters.Length).Clear();
        return symbols;
    }
}
