namespace Kalmar;

/// <summary>Checks a definition and turns it into <see cref="Equations"/>.</summary>
internal sealed class ModelCompiler
{
    private readonly ModelDefinition definition;
    private readonly Scope scope;
    private readonly CompiledParameter[] parameters;
    private readonly NoiseLowering lowered;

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
        foreach (SensorDefinition sensor in definition.Sensors)
            scope.Declare(sensor.Name, SymbolKind.Sensor, sensor.Reads.Line);
        parameters = [.. definition.Parameters.Select(parameter => ParameterCompiler.Compile(parameter, scope))];
        lowered = new(definition, scope);
    }

    public static Equations Compile(ModelDefinition definition) => new ModelCompiler(CounterLowering.Apply(definition)).Build();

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
            Mean = scope.Field(initial!, $"the initial value of {state.Name}", Rule.Finite),
            Variance = initialSd is null
                ? Expression.Zero
                : scope.Field(initialSd, $"the initial_sd of {state.Name}", Rule.NotNegative).Squared(),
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
        if (definition.Parameters.Count(parameter => parameter.IsFitted) is > Limits.FittedParameters and var fitted)
            throw scope.Error($"the model has {fitted} fitted parameters. The limit is {Limits.FittedParameters}.", 0);
    }

    private Equations Build()
    {
        List<Requirement> dynamic = [.. lowered.Requirements];
        foreach ((int index, StateDefinition state) in definition.States.Index())
        {
            LinearRow rate = Linearize(state.Rate, $"the rate of {state.Name}");
            dynamic.AddRange(scope.TakeVaryingRequirements());
            lowered.States[index] = WithStart(
                new(state.Name, rate, StartKind.Unknown, state.Rate.Line),
                state.Initial,
                state.InitialSd,
                scope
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
            Requirements = [.. scope.Requirements],
            DynamicRequirements = [.. dynamic],
            RowStep = step,
            AssumedSeconds = scope.AssumedSeconds,
        };
    }

    private CompiledInput Input(InputDefinition input)
    {
        if (input.Stamp == Stamp.Middle || (input.Stamp == Stamp.End && input.Hold == Hold.Linear))
            throw scope.Error($"the stamp of the input {input.Name} can be \"start\" or \"end\", and only with constant hold.", input.Line);
        double delay = input.Delay is null
            ? 0
            : scope.Evaluate(scope.Duration(input.Delay, $"the delay of {input.Name}", Rule.Finite, SymbolKind.Fixed));
        return new(input.Name, input.Hold == Hold.Linear, input.Stamp == Stamp.End, delay);
    }

    private CompiledSensor Sensor(SensorDefinition sensor, List<Requirement> dynamic)
    {
        int line = sensor.Reads.Line;
        LinearRow reads = Linearize(sensor.Reads, $"what {sensor.Name} reads");
        Requirement[] signalRequirements = scope.TakeVaryingRequirements();
        Expression variance = sensor.Sd is null
            ? Expression.Zero
            : scope.Field(sensor.Sd, $"the sd of {sensor.Name}", Rule.NotNegative).Squared();
        var compiled = new CompiledSensor(sensor.Name, reads, variance, line)
        {
            Value = ComputedValue(sensor),
            Stamp = sensor.Stamp,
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

    private LinearRow Linearize(Formula formula, string subject)
    {
        int firstInput = parameters.Length,
            firstState = firstInput + definition.Inputs.Count,
            firstNoise = firstState + definition.States.Count;
        var random = LinearForm.Of(
            scope.Parse(formula, subject, SymbolKind.Noise),
            symbol => symbol >= firstState,
            term =>
                throw scope.Error(
                    $"{Words.Quote(term.Source.Span)} in {subject} is not linear in the states and noises. Linearise it about an operating point, or put a logged signal that follows the state, as an input, in its place.",
                    formula.Line
                )
        );
        List<Term> states = [],
            sources = [];
        foreach ((int symbol, Expression coefficient) in random.Terms)
        {
            Checked(coefficient);
            if (symbol < firstNoise)
            {
                states.Add(new(symbol - firstState, coefficient));
                continue;
            }

            LinearRow signal = lowered.Noises[symbol - firstNoise].Signal;
            states.AddRange(signal.States.Select(term => term with { Coefficient = coefficient * term.Coefficient }));
            sources.AddRange(signal.Sources.Select(term => term with { Coefficient = coefficient * term.Coefficient }));
        }

        // Inputs that enter linearly leave the matrices constant; any other use stays in the offset.
        var known = LinearForm.Of(random.Rest, scope.IsInput, _ => { });
        return new(
            [.. states],
            [.. sources],
            [.. known.Terms.Select(term => new Term(term.Symbol - firstInput, Checked(term.Coefficient)))],
            Checked(known.Rest)
        );

        Expression Checked(Expression coefficient)
        {
            if (coefficient.Operation != Operation.Constant)
                scope.Require(scope.Steady(coefficient, subject, formula.Line), Rule.Finite, $"a coefficient in {subject}", formula.Line);
            return coefficient;
        }
    }
}
