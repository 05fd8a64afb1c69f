namespace Kalmar;

internal enum SymbolKind
{
    Fixed,
    Fitted,
    Input,
    State,
    Noise,
    Quantity,
    Table,
    Sensor,
}

/// <summary>
/// A model's names, and the reading of each field's formula against them. In what it gives, a noise stands as a state, numbered after
/// the user's own, until <see cref="NoiseLowering.Expand"/> puts its signal there.
/// </summary>
internal sealed class Scope(ModelDefinition definition)
{
    private readonly Dictionary<string, int> indexes = [];
    private readonly List<(string Name, SymbolKind Kind, int Line)> symbols = [];
    private readonly List<Real> values = [];
    private readonly List<Requirement> pending = [];
    private readonly Dictionary<string, Expression> quantities = [];
    private readonly Dictionary<string, Function> tables = [];

    // The quantities and tables that are being read, each inside the one before it.
    private readonly List<string> unfinished = [];

    /// <summary>Requirements that do not depend on inputs.</summary>
    public List<Requirement> Requirements { get; } = [];

    /// <summary>Parameters that stand alone in a field which cannot be negative.</summary>
    public HashSet<int> NotNegative { get; } = [];

    public Formula? AssumedSeconds { get; private set; }

    public BadInputException Error(string reason, int line) => new(reason, definition.File, line);

    public bool Knows(string name) => indexes.ContainsKey(name);

    public SymbolKind Kind(int symbol) => symbols[symbol].Kind;

    public bool IsInput(int symbol) => Kind(symbol) == SymbolKind.Input;

    public bool IsImpulse(int symbol) => IsInput(symbol) && definition.Inputs[symbol - definition.Parameters.Count].Hold == Hold.Impulse;

    private int FirstState => definition.Parameters.Count + definition.Inputs.Count;

    public void Declare(string name, SymbolKind kind, int line)
    {
        if (!ExpressionParser.IsName(name))
            throw Error(
                $"{Words.Quote(name)} cannot be a name: use letters, digits and '_', starting with a letter. A column's own title goes in column = \"...\".",
                line
            );
        if (name is "pi" or "π")
            throw Error($"the name '{name}' is taken by the number π.", line);
        if (indexes.TryGetValue(name, out int first))
        {
            string where = symbols[first].Line > 0 ? $" on line {symbols[first].Line}" : "";
            string hint = kind == SymbolKind.Sensor ? $" Give the sensor another name, and column = \"{name}\"." : "";
            throw Error($"the name {Words.Quote(name)} is used twice: it is already {Describe(Kind(first))}{where}.{hint}", line);
        }

        indexes[name] = symbols.Count;
        symbols.Add((name, kind, line));
    }

    /// <summary>Gives the next parameter its value. Until then, no formula may use it.</summary>
    public void Define(double value, bool dependsOnFitted)
    {
        symbols[values.Count] = symbols[values.Count] with { Kind = dependsOnFitted ? SymbolKind.Fitted : SymbolKind.Fixed };
        values.Add(new(value));
    }

    /// <summary>The value at the parameters' starts, of an expression in parameters alone.</summary>
    public double Evaluate(Expression expression) =>
        expression.Evaluate<Real>(System.Runtime.InteropServices.CollectionsMarshal.AsSpan(values)).Value;

    /// <summary>Reads a formula that may use symbols up to the given kind. Time counts as a state.</summary>
    public Expression Parse(Formula formula, string subject, SymbolKind allowed, bool admitsImpulses = false) =>
        Admitted(Read(formula, subject, allowed), formula.Line, subject, allowed, admitsImpulses);

    /// <summary>What a quantity stands for.</summary>
    public Expression Quantity(QuantityDefinition quantity, int depth = 0) =>
        Once(quantities, quantity.Name, quantity.Value.Line, () =>
            new ExpressionParser(
                quantity.Value.Text,
                new Names(this, $"the quantity {quantity.Name}", quantity.Value.Line, SymbolKind.Noise),
                depth
            ).Parse(mayBeCondition: true)
        );

    /// <summary>A table as a function.</summary>
    public Function Table(TableDefinition table, int depth = 0) =>
        Once(tables, table.Name, table.Line, () =>
            TableCompiler.Compile(table, this, (formula, subject, allowed) =>
                Admitted(Read(formula, subject, allowed, depth + 1), table.Line, subject, allowed, admitsImpulses: false)
            )
        );

    /// <summary>Reads a numeric field, and notes what its value must satisfy.</summary>
    public Expression Field(Formula formula, string subject, Rule rule, SymbolKind allowed = SymbolKind.Input)
    {
        Expression expression = Parse(formula, subject, allowed);
        Require(expression, rule, subject, formula.Line);
        return expression;
    }

    /// <summary>Reads a state's initial value or its sd.</summary>
    public Expression Start(Formula formula, string subject, Rule rule)
    {
        var names = new Names(this, subject, formula.Line, SymbolKind.Input)
        {
            AdviceOnInfinity = " For a start that is wholly unknown, leave initial out.",
        };
        Expression expression = Admitted(
            new ExpressionParser(formula.Text, names, 0).Parse(),
            formula.Line,
            subject,
            SymbolKind.Input,
            admitsImpulses: false
        );
        Require(expression, rule, subject, formula.Line);
        return expression;
    }

    /// <summary>Reads a field that may also be a number with a unit of time.</summary>
    public Expression Duration(Formula formula, string subject, Rule rule, SymbolKind allowed)
    {
        Expression expression = WithUnit(formula) ?? Parse(formula, subject, allowed);
        Require(expression, rule, subject, formula.Line);
        return expression;
    }

    /// <summary>The value of a field that must be known before any fitting.</summary>
    public double Constant(Formula formula, string subject, Rule rule = Rule.Finite)
    {
        double value = Evaluate(WithUnit(formula) ?? Parse(formula, subject, SymbolKind.Fixed));
        var requirement = new Requirement(Expression.Of(value), rule, subject, formula.Line);
        return requirement.Holds<Real>([])
            ? value
            : throw Error($"{subject} is {Words.Number(value)}, but {requirement.Demand}.", formula.Line);
    }

    /// <summary>A bound, or null if there is none or it is infinite.</summary>
    public static Formula? IfFinite(Formula? bound, bool isUpper) =>
        bound?.Text.Trim() is var text && (isUpper ? text is "inf" or "+inf" or "Infinity" : text is "-inf" or "-Infinity") ? null : bound;

    public void Require(Expression expression, Rule rule, string subject, int line)
    {
        // What depends on the states or on time is checked along the path.
        if (expression.Moves)
            return;
        (expression.Uses(IsInput) ? pending : Requirements).Add(new(expression, rule, subject, line));
        Expression inner = expression.Operation == Operation.Sqrt ? expression.Operands[0].Expression : expression;
        if (rule is Rule.NotNegative or Rule.Positive && inner.Operation == Operation.Symbol)
            NotNegative.Add(inner.Index);
    }

    /// <summary>The requirements that depend on inputs, noted since the last call.</summary>
    public Requirement[] TakeVaryingRequirements()
    {
        Requirement[] taken = [.. pending];
        pending.Clear();
        return taken;
    }

    private Expression Read(Formula formula, string subject, SymbolKind allowed, int depth = 0) =>
        new ExpressionParser(formula.Text, new Names(this, subject, formula.Line, allowed), depth).Parse();

    /// <summary>Refuses an expression if it, or a quantity in it, uses what its field may not.</summary>
    private Expression Admitted(Expression expression, int line, string subject, SymbolKind allowed, bool admitsImpulses)
    {
        if (
            (
                expression.Find(symbol => Kind(symbol) > allowed)
                ?? expression.Find(Operation.State, state => Kind(FirstState + state) > allowed)
            ) is
            { } leaf
        )
        {
            (string name, SymbolKind kind, _) = symbols[leaf.Operation == Operation.State ? FirstState + leaf.Index : leaf.Index];
            throw Error($"{subject} cannot use {Words.Quote(name)}, which is {Describe(kind)}.", line);
        }

        if (allowed < SymbolKind.State && expression.Has(Operation.Time))
            throw Error($"{subject} cannot use time.", line);
        if (expression.Find(symbol => symbol >= values.Count && symbol < definition.Parameters.Count) is { } early)
            throw Error(
                $"{subject} uses {Words.Quote(symbols[early.Index].Name)} before it is defined. A parameter can use only those above it.",
                line
            );
        return !admitsImpulses && expression.Find(IsImpulse) is { } impulse
            ? throw Error(
                $"{subject} cannot use {Words.Quote(symbols[impulse.Index].Name)}, which is an impulse. An impulse can only enter rates.",
                line
            )
            : expression;
    }

    private TMeaning Once<TMeaning>(Dictionary<string, TMeaning> known, string name, int line, Func<TMeaning> read)
    {
        if (known.TryGetValue(name, out TMeaning? meaning))
            return meaning;
        if (unfinished.IndexOf(name) is >= 0 and var first)
            throw Error(
                first == unfinished.Count - 1
                    ? $"{name} is defined in terms of itself. A value that depends on its own past is a state: give it a rate under [states]."
                    : $"{Words.List(unfinished.Skip(first))} are defined in terms of each other, in a circle. Solve for one of them, or make it a state.",
                line
            );
        unfinished.Add(name);
        known[name] = meaning = read();
        unfinished.RemoveAt(unfinished.Count - 1);
        return meaning;
    }

    private Expression Resolve(ReadOnlyMemory<char> text, int depth, string subject, int line, SymbolKind allowed, string adviceOnInfinity)
    {
        string name = text.ToString();
        if (indexes.TryGetValue(name, out int symbol))
        {
            return Kind(symbol) switch
            {
                <= SymbolKind.Input => Expression.Leaf(Operation.Symbol, symbol, text),
                <= SymbolKind.Noise => Expression.Leaf(Operation.State, symbol - FirstState, text),
                SymbolKind.Quantity => Quantity(definition.Quantities.First(quantity => quantity.Name == name), depth),
                SymbolKind.Table => throw Error($"{name} is a table, so in {subject} it needs an argument, as in {name}(x).", line),
                _ => throw Error($"{subject} cannot use {Words.Quote(name)}, which is {Describe(Kind(symbol))}.", line),
            };
        }

        if (name == "time")
            return Expression.Leaf(Operation.Time, 0, text);
        if (name is "NaN" or "Infinity" or "nan" or "inf")
            throw Error($"{subject} must be finite, but has {name}.{adviceOnInfinity}", line);
        string hint =
            name == "t" && allowed >= SymbolKind.State
                ? " For the time, write time."
                : Words.Suggest(
                    name,
                    symbols.Where(known => known.Kind <= allowed || known.Kind == SymbolKind.Quantity).Select(known => known.Name)
                );
        throw Error($"unknown name {Words.Quote(name)} in {subject}.{hint}", line);
    }

    /// <summary>A duration such as "10min" in the equations' unit, or null if the formula is not one.</summary>
    private Expression? WithUnit(Formula formula)
    {
        if (TimeUnit.Split(formula.Text) is not var (number, unit))
            return null;
        if (definition.TimeUnit is null)
            AssumedSeconds ??= formula;
        return Expression.Of(unit.Convert(number, definition.TimeUnit ?? TimeUnit.Second));
    }

    private static string Describe(SymbolKind kind) =>
        kind switch
        {
            SymbolKind.Fixed => "a parameter",
            SymbolKind.Fitted => "a fitted parameter or derived from one",
            SymbolKind.Input => "an input",
            SymbolKind.State => "a state",
            SymbolKind.Noise => "a noise",
            SymbolKind.Quantity => "a quantity",
            SymbolKind.Table => "a table",
            _ => "a sensor",
        };

    private Function? FindTable(string name, int depth) =>
        definition.Tables.FirstOrDefault(table => table.Name == name) is { } found ? Table(found, depth) : null;

    /// <summary>The names as one formula sees them.</summary>
    private sealed class Names(Scope scope, string subject, int line, SymbolKind allowed) : INames
    {
        public string AdviceOnInfinity { get; init; } = "";

        public bool Declares(string name) => scope.Knows(name);

        public Expression Value(ReadOnlyMemory<char> name, int depth) =>
            scope.Resolve(name, depth, subject, line, allowed, AdviceOnInfinity);

        public Function? Table(string name, int depth) => scope.FindTable(name, depth);

        public double FixedValue(Expression expression) =>
            expression.Moves || expression.Uses(symbol => symbol >= scope.values.Count || scope.Kind(symbol) != SymbolKind.Fixed)
                ? double.NaN
                : scope.Evaluate(expression);

        public Exception Mistake(string reason) => scope.Error($"{reason} in {subject}.", line);
    }
}
