namespace Kalmar;

/// <summary>Checks each parameter's value, bounds and prior.</summary>
internal static class ParameterCompiler
{
    public static CompiledParameter Compile(ParameterDefinition definition, Scope scope)
    {
        if (definition.Population is not null)
            return Drawn(definition, scope);
        (string name, Formula formula) = definition;
        if (definition is { IsPerExperiment: true, IsFitted: false })
            throw scope.Error(
                $"{name} has its own value in each experiment, so it is fitted. Give it a start in place of a value.",
                formula.Line
            );
        string subject = $"the {(definition.IsFitted ? "start" : "value")} of {name}";
        Expression expression = definition.IsFitted
            ? Expression.Of(scope.Constant(formula, subject))
            : scope.Duration(formula, subject, Rule.Finite, SymbolKind.Fitted);
        ParameterKind kind =
            definition.IsFitted ? ParameterKind.Fitted
            : expression.Uses(_ => true) ? ParameterKind.Derived
            : ParameterKind.Fixed;
        var parameter = new CompiledParameter(name, kind, expression, scope.Evaluate(expression), formula.Line)
        {
            IsOwn = definition.IsPerExperiment,
            Min = Bound(definition.Min, $"the min of {name}", scope) ?? double.NegativeInfinity,
            Max = Bound(definition.Max, $"the max of {name}", scope) ?? double.PositiveInfinity,
            Prior = definition.Prior is null ? null : PriorReader.Read(definition.Prior, $"the prior of {name}", scope),
        };
        if (parameter.Min >= parameter.Max)
            throw scope.Error($"the min of {name} must be below its max.", formula.Line);
        if (parameter.Value < parameter.Min || parameter.Value > parameter.Max)
        {
            string bound =
                parameter.Value < parameter.Min
                    ? $"below its min {Words.Number(parameter.Min)}"
                    : $"above its max {Words.Number(parameter.Max)}";
            throw scope.Error($"{subject} is {Words.Number(parameter.Value)}, {bound}.", formula.Line);
        }

        if (definition.IsFitted && parameter.Prior is { } prior)
            parameter = Confined(parameter, prior, subject, scope);
        scope.Define(parameter.Value, definition.IsFitted || expression.Uses(symbol => scope.Kind(symbol) == SymbolKind.Fitted));
        return parameter;
    }

    /// <summary>By label, each known experiment's values of the fitted parameters, with NaN where it has none.</summary>
    public static Dictionary<string, double[]> OwnValues(ModelDefinition definition, CompiledParameter[] parameters, Scope scope)
    {
        CompiledParameter[] fitted = Array.FindAll(parameters, parameter => parameter.Kind == ParameterKind.Fitted);
        Dictionary<string, double[]> known = [];
        foreach (ExperimentDefinition experiment in definition.Experiments)
        {
            string subject = $"the experiment {Words.Quote(experiment.Label)}";
            double[] values = Array.ConvertAll(fitted, _ => double.NaN);
            foreach ((string name, double value) in experiment.Values)
            {
                int index = Array.FindIndex(fitted, parameter => parameter.IsOwn && parameter.Name == name);
                if (index < 0)
                    throw scope.Error(
                        $"{subject} has a value for {Words.Quote(name)}, which is no parameter with the key each. Take it out under [experiments].",
                        experiment.Line
                    );
                if (!(double.IsFinite(value) && value >= fitted[index].Min && value <= fitted[index].Max))
                    throw scope.Error($"{name} is {Words.Number(value)} in {subject}, which is outside its range.", experiment.Line);
                values[index] = value;
            }

            if (!known.TryAdd(experiment.Label, values))
                throw scope.Error($"{subject} is given twice.", experiment.Line);
        }

        return known;
    }

    /// <summary>A parameter with a population. Outside any experiment it stands at the median.</summary>
    private static CompiledParameter Drawn(ParameterDefinition definition, Scope scope)
    {
        (string name, int line) = (definition.Name, definition.Population!.Line);
        var population = Population.Read(definition.Population, name, scope);
        double least = population.IsLogNormal ? 0 : double.NegativeInfinity;
        if (
            definition.Prior is not null
            || Bound(definition.Min, $"the min of {name}", scope) > least
            || Bound(definition.Max, $"the max of {name}", scope) < double.PositiveInfinity
        )
            throw scope.Error(
                $"{name} is drawn from a population, which takes the place of its bounds and its prior. To keep it above zero, use lognormal.",
                line
            );

        // A median that depends on inputs is known only in an experiment. Until then any value will do that passes the checks.
        double value = population
            .Value(
                new Real(
                    scope.Evaluate(population.Centre.Replace(Operation.Symbol, leaf => scope.IsInput(leaf.Index) ? Expression.One : null))
                )
            )
            .Value;
        if (population.Centre.Uses(scope.IsInput) && !definition.LacksStart)
            value = scope.Constant(definition.Value, $"the start of {name}");
        value = double.IsFinite(value) ? value : 1;
        scope.Define(value, dependsOnFitted: true);
        return new(name, ParameterKind.Fitted, Expression.Of(value), value, line)
        {
            IsOwn = true,
            Population = population,
            Min = least,
        };
    }

    private static double? Bound(Formula? formula, string subject, Scope scope) =>
        formula?.Text switch
        {
            null => null,
            "inf" or "Infinity" => double.PositiveInfinity,
            "-inf" or "-Infinity" => double.NegativeInfinity,
            _ => scope.Constant(formula, subject),
        };

    /// <summary>The parameter with its bounds narrowed to what its prior allows.</summary>
    private static CompiledParameter Confined(CompiledParameter parameter, Prior prior, string subject, Scope scope)
    {
        (double min, double max) = (Math.Max(parameter.Min, prior.Min), Math.Min(parameter.Max, prior.Max));
        bool isExcluded = parameter.Value < min || parameter.Value > max || min >= max;
        if (!isExcluded && !(prior is LogNormalPrior && parameter.Value == 0))
            return parameter with { Min = min, Max = max };
        string range = double.IsFinite(prior.Max) ? $"between {Words.Number(prior.Min)} and {Words.Number(prior.Max)}" : "above zero";
        throw scope.Error($"{subject} must be {range}, since its prior allows nothing else.", parameter.Line);
    }
}
