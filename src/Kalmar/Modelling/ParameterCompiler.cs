namespace Kalmar;

/// <summary>Checks each parameter's value, bounds and prior.</summary>
internal static class ParameterCompiler
{
    public static CompiledParameter Compile(ParameterDefinition definition, Scope scope)
    {
        (string name, Formula formula) = definition;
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
