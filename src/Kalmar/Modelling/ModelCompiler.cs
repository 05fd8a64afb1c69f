namespace Kalmar;

/// <summary>Checks a definition and turns it into <see cref="Equations"/>.</summary>
internal sealed class ModelCompiler
{
    private readonly ModelDefinition definition;
    private readonly Scope scope;
    private readonly CompiledParameter[] parameters;
    private readonly NoiseLowering lowered;
    private readonly RowCompiler rows;

    private ModelCompiler(ModelDefinition definition)
    {
        this.definition = definition;
        scope = new(definition);
        CheckSizes();
        foreach (ParameterDefinition parameter in definition.Parameters)
            scope.Declare(parameter.Name, SymbolKind.Fixed, parameter.Value.Line);
        foreach (InputDefinition input in definition.Inputs)
            scope.Declare(input.Name, SymbolKind.Input, input.Line);
        foreach (StateDefinition state in definition.States)
            scope.Declare(state.Name, SymbolKind.State, state.Rate.Line);
        foreach (NoiseDefinition noise in definition.Noises)
            scope.Declare(noise.Name, SymbolKind.Noise, noise.Line);
        foreach (QuantityDefinition quantity in definition.Quantities)
            scope.Declare(quantity.Name, SymbolKind.Quantity, quantity.Value.Line);
        foreach (TableDefinition table in definition.Tables)
            scope.Declare(table.Name, SymbolKind.Table, table.Line);
        foreach (SensorDefinition sensor in definition.Sensors)
            scope.Declare(sensor.Name, SymbolKind.Sensor, sensor.Reads.Line);
        parameters = [.. definition.Parameters.Select(parameter => ParameterCompiler.Compile(parameter, scope))];
        foreach (TableDefinition table in definition.Tables)
            scope.Table(table);
        foreach (QuantityDefinition quantity in definition.Quantities)
            scope.Quantity(quantity);
        lowered = new(definition, scope);
        rows = new(scope, lowered, parameters.Length);
    }

    public static Equations Compile(ModelDefinition definition) => new ModelCompiler(CounterLowering.Apply(definition)).Build();

    /// <summary>The names of a definition that is known to be sound, for reading its formulas again.</summary>
    public static Scope ScopeOf(ModelDefinition definition) => new ModelCompiler(definition).scope;

    /// <summary>Applies a state's or a noise's <c>initial</c> and <c>initial_sd</c>.</summary>
    public static CompiledState WithStart(CompiledState state, Formula? initial, Formula? initialSd, Scope scope)
    {
        StartKind start = initial?.Text.Trim() switch
        {
            null => state.Start,
            "stationary" => StartKind.Stationary,
            "unknown" => StartKind.Unknown,
            _ => StartKind.Known,
        };
        if (start != StartKind.Known)
            return initialSd is null
                ? state with
                {
                    Start = start,
                }
                : throw scope.Error($"the initial_sd of {state.Name} needs a value in initial to go with it.", initialSd.Line);
        return state with
        {
            Start = start,
            Mean = scope.Start(initial!, $"the initial value of {state.Name}", Rule.Finite),
            Variance = initialSd is null
                ? Expression.Zero
                : scope.Start(initialSd, $"the initial_sd of {state.Name}", Rule.NotNegative).Squared(),
            Requirements = scope.TakeVaryingRequirements(),
        };
    }

    private void CheckSizes()
    {
        if (definition.Sensors.Count == 0)
            throw scope.Error("the model has no sensors. Add one under [sensors], such as y = { reads = \"x\", sd = 0.1 }.", 0);
        if (definition.Sensors.Count > Limits.Sensors)
            throw scope.Error($"the model has {definition.Sensors.Count} sensors. The limit is {Limits.Sensors}.", 0);
        if (definition.Inputs.Count > Limits.Columns)
            throw scope.Error($"the model has {definition.Inputs.Count} inputs. The limit is {Limits.Columns} columns.", 0);
        if (definition.Quantities.Count + definition.Tables.Count > Limits.Quantities)
            throw scope.Error(
                $"the model has {definition.Quantities.Count + definition.Tables.Count} quantities and tables. The limit is {Limits.Quantities}.",
                0
            );
        if (definition.Parameters.Count(parameter => parameter.IsFitted) is > Limits.FittedParameters and var fitted)
            throw scope.Error($"the model has {fitted} fitted parameters. The limit is {Limits.FittedParameters}.", 0);
    }

    private Equations Build()
    {
        List<Requirement> dynamic = [.. lowered.Requirements];
        foreach ((int index, StateDefinition state) in definition.States.Index())
        {
            LinearRow rate = rows.Compile(state.Rate, $"the rate of {state.Name}", isRate: true);
            dynamic.AddRange(scope.TakeVaryingRequirements());
            lowered.States[index] = WithBounds(
                WithStart(new(state.Name, rate, StartKind.Unknown, state.Rate.Line), state.Initial, state.InitialSd, scope),
                state
            );
        }

        CompiledInput[] inputs = [.. definition.Inputs.Select(Input)];
        CompiledSensor[] sensors = [.. definition.Sensors.Select(sensor => Sensor(sensor, dynamic))];
        double? step = definition.Layout.Step is { } formula
            ? scope.Evaluate(scope.Duration(formula, "the step", Rule.Positive, SymbolKind.Fixed))
            : null;
        return new()
        {
            File = definition.File,
            Parameters =
            [
                .. parameters.Select(
                    (parameter, index) => scope.NotNegative.Contains(index) && parameter.Min < 0 ? parameter with { Min = 0 } : parameter
                ),
            ],
            Inputs = inputs,
            States = lowered.States,
            ReportedStates = lowered.ReportedStates,
            Sources = lowered.Sources,
            Noises = lowered.Noises,
            Sensors = sensors,
            Quantities =
            [
                .. definition
                    .Quantities.Select(quantity => new CompiledQuantity(
                        quantity.Name,
                        lowered.Expand(scope.Quantity(quantity)),
                        quantity.Value.Line
                    ))
                    .Where(quantity => !quantity.Value.Has(Operation.White) && !quantity.Value.Uses(scope.IsImpulse)),
            ],
            Requirements = [.. scope.Requirements],
            DynamicRequirements = [.. dynamic],
            RowStep = step,
            OwnValues = ParameterCompiler.OwnValues(definition, parameters, scope),
            AssumedSeconds = scope.AssumedSeconds,
        };
    }

    private CompiledState WithBounds(CompiledState state, StateDefinition written)
    {
        if (written.Guess is not null && state.Start != StartKind.Stationary)
            throw scope.Error(
                $"the guess of {state.Name} is where the search for a rest point sets out, so it needs initial = \"stationary\".",
                state.Line
            );
        state = state with
        {
            Guess = Field(written.Guess, "guess", SymbolKind.Input) ?? Expression.Zero,
            Min = Field(Scope.IfFinite(written.Min, isUpper: false), "min", SymbolKind.Fitted),
            Max = Field(Scope.IfFinite(written.Max, isUpper: true), "max", SymbolKind.Fitted),
            Requirements = [.. state.Requirements, .. scope.TakeVaryingRequirements()],
        };
        if (state is { Min: { } min, Max: { } max })
            scope.Require(max - min, Rule.Positive, $"the max of {state.Name} less its min", state.Line);
        if (
            state.Start == StartKind.Known
            && !state.Mean.Uses(symbol => scope.Kind(symbol) != SymbolKind.Fixed)
            && scope.Evaluate(state.Mean) is var initial
        )
        {
            if (state.Min is not null && initial < scope.Evaluate(state.Min))
                throw scope.Error($"the initial value of {state.Name} is {Words.Number(initial)}, below its min.", state.Line);
            if (state.Max is not null && initial > scope.Evaluate(state.Max))
                throw scope.Error($"the initial value of {state.Name} is {Words.Number(initial)}, above its max.", state.Line);
        }

        return state;

        Expression? Field(Formula? formula, string key, SymbolKind allowed) =>
            formula is null ? null : scope.Field(formula, $"the {key} of {state.Name}", Rule.Finite, allowed);
    }

    private CompiledInput Input(InputDefinition input)
    {
        if (input.Stamp == Stamp.Middle || (input.Stamp == Stamp.End && input.Hold != Hold.Constant))
            throw scope.Error($"the stamp of the input {input.Name} can be \"start\" or \"end\", and only with constant hold.", input.Line);
        Expression delay = input.Delay is null
            ? Expression.Zero
            : scope.Duration(input.Delay, $"the delay of {input.Name}", Rule.Finite, SymbolKind.Fitted);
        CompiledParameter[] fitted = [.. FittedIn(delay)];
        if (
            Array.Find(fitted, parameter => parameter.Population is null && !double.IsFinite(parameter.Max - parameter.Min)) is
            { } unbounded
        )
            throw scope.Error(
                $"the delay of {input.Name} is fitted, so {unbounded.Name} needs a min and a max: the fit looks through that whole range.",
                unbounded.Line
            );
        return new(input.Name, input.Hold == Hold.Linear, input.Stamp == Stamp.End, scope.Evaluate(delay))
        {
            IsImpulse = input.Hold == Hold.Impulse,
            FittedDelay = fitted.Length > 0 ? delay : null,
        };
    }

    private IEnumerable<CompiledParameter> FittedIn(Expression expression) =>
        Equations
            .Behind(expression, parameters)
            .Select(symbol => parameters[symbol])
            .Where(parameter => parameter.Kind == ParameterKind.Fitted);

    private SensorRange Range(SensorDefinition sensor)
    {
        double? Value(Formula? formula, string key, Rule rule = Rule.Finite) =>
            formula is null ? null : scope.Constant(formula, $"{key} of {sensor.Name}", rule);

        var range = new SensorRange(
            Value(sensor.Wrap, "the wrap", Rule.Positive) ?? 0,
            Value(Scope.IfFinite(sensor.LowLimit, isUpper: false), "the low limit") ?? double.NegativeInfinity,
            Value(Scope.IfFinite(sensor.HighLimit, isUpper: true), "the high limit") ?? double.PositiveInfinity
        );
        return range.Low >= range.High
                ? throw scope.Error($"the limits of {sensor.Name} must be [low, high], with the low one first.", sensor.Reads.Line)
            : range.Turn > 0 && range with { Turn = 0 } != SensorRange.Open
                ? throw scope.Error($"{sensor.Name} wraps, so it has no limits. Give it wrap or limits.", sensor.Reads.Line)
            : range;
    }

    private CompiledSensor Sensor(SensorDefinition sensor, List<Requirement> dynamic)
    {
        int line = sensor.Reads.Line;
        LinearRow reads = rows.Compile(sensor.Reads, $"what {sensor.Name} reads", isRate: false);
        Requirement[] signalRequirements = scope.TakeVaryingRequirements();
        Expression variance = sensor.Sd is null
            ? Expression.Zero
            : lowered
                .WithoutWhite(
                    scope.Field(sensor.Sd, $"the sd of {sensor.Name}", Rule.NotNegative, SymbolKind.Noise),
                    $"the sd of {sensor.Name}",
                    line
                )
                .Squared();
        var compiled = new CompiledSensor(sensor.Name, reads, variance, line)
        {
            Value = ComputedValue(sensor),
            Stamp = sensor.Stamp,
            Range = Range(sensor),
            Requirements = [.. signalRequirements, .. scope.TakeVaryingRequirements()],
        };
        if (sensor.Average is null)
        {
            if (reads.Sources is [var white, ..])
                throw scope.Error(
                    $"{sensor.Name} is a snapshot of {(definition.Noises.First(noise => noise.Name == lowered.Sources[white.Index].Name).Shape == NoiseShape.White ? "the white noise" : "the white part of the noise")} {lowered.Sources[white.Index].Name}, so its variance would be infinite. Give the sensor an average (the window it integrates over), or drop the noise and give it an sd.",
                    line
                );
            return sensor.Stamp == Stamp.End
                ? compiled
                : throw scope.Error(
                    $"{sensor.Name} has a stamp but no average. A stamp says where the row's time lies in the averaging window.",
                    line
                );
        }

        dynamic.AddRange(signalRequirements);
        if (sensor.Average.Text.Trim() is ("interval" or "between-readings") and var word)
        {
            return sensor.Stamp == Stamp.Middle
                ? throw scope.Error(
                    $"the average of {sensor.Name} is \"{word}\", which has no middle until its neighbours are known. Use stamp = \"end\" or \"start\", or give a length.",
                    line
                )
                : compiled with
                {
                    Window = word == "interval" ? WindowKind.Interval : WindowKind.BetweenReadings,
                };
        }

        string subject = $"the average of {sensor.Name}";
        if (
            Words.Suggest(sensor.Average.Text, ["interval", "between-readings"]) is { Length: > 0 } hint
            && !scope.Knows(sensor.Average.Text)
        )
            throw scope.Error($"{subject} is {Words.Quote(sensor.Average.Text)}.{hint}", line);
        Expression length = Unfitted(scope.Duration(sensor.Average, subject, Rule.Positive, SymbolKind.Input), subject, line);
        return compiled with { Window = WindowKind.Length, Length = length, LengthRequirements = scope.TakeVaryingRequirements() };
    }

    private Expression? ComputedValue(SensorDefinition sensor)
    {
        if (sensor.Value is null)
            return null;
        string subject = $"the value of {sensor.Name}";
        Expression value = Unfitted(scope.Parse(sensor.Value, subject, SymbolKind.Input), subject, sensor.Value.Line);
        return sensor.Column is null && value.Uses(scope.IsInput)
            ? value
            : throw scope.Error(
                $"{subject} stands in place of a column, and must be an expression in inputs. List the columns that it needs under [inputs].",
                sensor.Value.Line
            );
    }

    private Expression Unfitted(Expression expression, string subject, int line) =>
        expression.Find(symbol => scope.Kind(symbol) == SymbolKind.Fitted) is { } fitted
            ? throw scope.Error(
                $"{subject} cannot use {Words.Quote(fitted.Source.Span)}, which is a fitted parameter or derived from one.",
                line
            )
            : expression;
}
