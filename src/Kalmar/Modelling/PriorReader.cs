namespace Kalmar;

/// <summary>Reads a prior such as <c>gamma(2, 1/tau)</c>, whose arguments are constant expressions.</summary>
internal static class PriorReader
{
    private static readonly Family[] Families =
    [
        new("normal", [("mean", Rule.Finite), ("sd", Rule.Positive)], given => new NormalPrior(given[0], given[1])),
        new("lognormal", [("mu", Rule.Finite), ("sigma", Rule.Positive)], given => new LogNormalPrior(given[0], given[1])),
        new("uniform", [("low", Rule.Finite), ("high", Rule.Finite)], given => new UniformPrior(given[0], given[1])),
        new("exponential", [("rate", Rule.Positive)], given => new GammaPrior(1, given[0])),
        new("gamma", [("shape", Rule.Positive), ("rate", Rule.Positive)], given => new GammaPrior(given[0], given[1])),
        new("beta", [("a", Rule.Positive), ("b", Rule.Positive)], given => new BetaPrior(given[0], given[1])),
        new("student", [("freedom", Rule.Positive), ("centre", Rule.Finite), ("scale", Rule.Positive)], given => new StudentPrior(
            given[0],
            given[1],
            given[2]
        )),
    ];

    public static Prior Read(Formula formula, string subject, Scope scope)
    {
        string text = formula.Text.Trim();
        (string name, List<string> arguments) = Call(text);
        Family? family = Array.Find(Families, known => known.Name == name);
        if (family is null || arguments.Count != family.Arguments.Length)
        {
            string expected = family?.Usage ?? Words.List(Families.Select(known => known.Usage), "or");
            throw scope.Error($"{subject} is {Words.Quote(text)}. Expected {expected}.", formula.Line);
        }

        Prior prior = family.Make([
            .. family.Arguments.Zip(arguments, (argument, given) =>
                scope.Constant(formula with { Text = given }, $"the {argument.Name} in {subject}", argument.Rule)
            ),
        ]);
        return prior.Min < prior.Max ? prior : throw scope.Error($"the low in {subject} must be below its high.", formula.Line);
    }

    /// <summary>A distribution's name and its arguments. It has none unless its brackets close at the end.</summary>
    public static (string Name, List<string> Arguments) Call(string text) =>
        text.Trim().Split('(', 2) is [var name, var rest] ? (name.Trim(), rest.EndsWith(')') ? Arguments(rest[..^1]) : []) : ("", []);

    /// <summary>The text cut at each comma that no inner bracket encloses.</summary>
    private static List<string> Arguments(string text)
    {
        List<string> arguments = [];
        int start = 0;
        for (int i = 0, depth = 0; i < text.Length; i++)
        {
            depth +=
                text[i] == '(' ? 1
                : text[i] == ')' ? -1
                : 0;
            if (depth > 0 || text[i] != ',')
                continue;
            arguments.Add(text[start..i]);
            start = i + 1;
        }

        return [.. arguments, text[start..]];
    }

    private sealed record Family(string Name, (string Name, Rule Rule)[] Arguments, Func<double[], Prior> Make)
    {
        public string Usage => $"{Name}({string.Join(", ", Arguments.Select(argument => argument.Name))})";
    }
}
