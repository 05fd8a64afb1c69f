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
            Prior = definition.Prior is null ? null : ReadPrior(definition.Prior, $"the prior of {name}", scope),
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

        if (definition.IsFitted && parameter.Prior is { IsLogNormal: true })
        {
            parameter =
                parameter.Value > 0
                    ? parameter with
                    {
                        Min = Math.Max(0, parameter.Min),
                    }
                    : throw scope.Error($"{subject} must be above zero, since its prior is lognormal.", formula.Line);
        }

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

    private static Prior ReadPrior(Formula formula, string subject, Scope scope)
    {
        string text = formula.Text.Trim();
        int open = text.IndexOf('(', StringComparison.Ordinal),
            comma = -1;
        for (int i = open + 1, depth = 0; i < text.Length && comma < 0; i++)
        {
            depth +=
                text[i] == '(' ? 1
                : text[i] == ')' ? -1
                : 0;
            comma = depth == 0 && text[i] == ',' ? i : -1;
        }

        string family = open < 0 ? "" : text[..open].Trim();
        if (family is not ("normal" or "lognormal") || comma < 0 || text[^1] != ')')
            throw scope.Error($"{subject} is {Words.Quote(text)}. Expected normal(mean, sd) or lognormal(mu, sigma).", formula.Line);
        return new(
            family == "lognormal",
            scope.Constant(formula with { Text = text[(open + 1)..comma] }, subject),
            scope.Constant(formula with { Text = text[(comma + 1)..^1] }, $"the spread in {subject}", Rule.Positive)
        );
    }
}
