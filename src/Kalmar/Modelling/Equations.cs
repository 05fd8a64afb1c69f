namespace Kalmar;

/// <summary>
/// A checked model with every shaped noise lowered to states: x′ = A·x + B·u + b + L·w, y = C·x + D·u + d + M·w, where each
/// coefficient is an expression. Whatever is not linear lies in b and d. Symbols are numbered parameters first, then inputs.
/// </summary>
internal sealed record Equations
{
    private Structure? structure;

    // A copy has these two fields too, which is how it can tell that the structure is not its own.
    private volatile object? structured;

    public required string? File { get; init; }

    public required CompiledParameter[] Parameters { get; init; }

    public required CompiledInput[] Inputs { get; init; }

    /// <summary>Reported states, then those inside shaped noises, then held noises.</summary>
    public required CompiledState[] States { get; init; }

    public required int ReportedStates { get; init; }

    public required WhiteSource[] Sources { get; init; }

    public required CompiledNoise[] Noises { get; init; }

    public required CompiledSensor[] Sensors { get; init; }

    /// <summary>Those that have a value at an instant: with no white noise or impulse in them.</summary>
    public required CompiledQuantity[] Quantities { get; init; }

    /// <summary>What values must satisfy, for those that do not depend on inputs.</summary>
    public required Requirement[] Requirements { get; init; }

    /// <summary>What must hold wherever the dynamics are used, for values that depend on inputs.</summary>
    public required Requirement[] DynamicRequirements { get; init; }

    /// <summary>The time between rows of a log with no time column.</summary>
    public required double? RowStep { get; init; }

    /// <summary>A duration that carries a unit although the equations have none, and was taken in seconds.</summary>
    public required Formula? AssumedSeconds { get; init; }

    /// <summary>By label, an experiment's saved values of the fitted parameters, with NaN where it has none.</summary>
    public IReadOnlyDictionary<string, double[]> OwnValues { get; init; } = new Dictionary<string, double[]>();

    /// <summary>In the equations of one experiment, the populations that its values came from.</summary>
    public Population[] PastPopulations { get; private init; } = [];

    public Sampling Sampling { get; private init; }

    public MethodChoice Method { get; init; } = MethodChoice.Usual;

    /// <summary>The equations before white noises became held ones, or null. Stationary starts come from these.</summary>
    public Equations? Continuous { get; private init; }

    public int SymbolCount => Parameters.Length + Inputs.Length;

    /// <summary>What depends on what. A changed copy of the equations works it out anew.</summary>
    public Structure Structure => ReferenceEquals(structured, this) ? structure! : Keep(new(this));

    /// <summary>The numbers that drive a step: each input's value, the slope of each one with linear hold, and the time if it is used.</summary>
    public int DriveCount => Inputs.Length + Inputs.Count(input => input.IsLinear) + (Structure.UsesTime ? 1 : 0);

    /// <summary>The numbers that hold at an instant: each input's value, and the time if it is used.</summary>
    public int SignalCount => Inputs.Length + (Structure.UsesTime ? 1 : 0);

    public bool HoldsNoise => States.Any(state => state.Start == StartKind.Held);

    public bool IsInput(int symbol) => symbol >= Parameters.Length;

    /// <summary>The parameters that an expression uses, directly or through derived ones.</summary>
    public static SortedSet<int> Behind(Expression expression, CompiledParameter[] parameters)
    {
        SortedSet<int> used = expression.Indexes(Operation.Symbol);
        used.RemoveWhere(symbol => symbol >= parameters.Length);
        for (int symbol = parameters.Length - 1; symbol >= 0; symbol--)
        {
            if (used.Contains(symbol))
                used.UnionWith(parameters[symbol].Expression.Indexes(Operation.Symbol));
        }

        return used;
    }

    /// <summary>Whether readings of this sensor come from window states.</summary>
    public bool Integrates(int sensor) => Sampling == Sampling.Exact && Sensors[sensor].Window != WindowKind.None;

    /// <summary>Whether taking one of this sensor's readings needs its row's inputs.</summary>
    public bool ReadingUsesInputs(int sensor) =>
        Structure.UsesTime || ReadingVaries(sensor) || (!Integrates(sensor) && Sensors[sensor].Reads.Inputs.Length > 0);

    /// <summary>Whether a reading's coefficients or variance must be computed anew from its row's inputs.</summary>
    public bool ReadingVaries(int sensor) =>
        Sensors[sensor].Variance.Uses(IsInput)
        || (!Integrates(sensor) && Coefficients(Sensors[sensor].Reads).Any(part => part.Uses(IsInput)));

    /// <summary>Every expression that a row's numbers come from, its noises' intensities included.</summary>
    public IEnumerable<Expression> Coefficients(LinearRow row) =>
        row.Expressions.Concat(row.Sources.Select(term => Sources[term.Index].Intensity));

    /// <summary>All symbols' values, given the fitted parameters' in order. Inputs are left at zero.</summary>
    public T[] Symbols<T>(ReadOnlySpan<T> fitted)
        where T : unmanaged, IScalar<T>
    {
        var symbols = new T[SymbolCount];
        for (int i = 0, next = 0; i < Parameters.Length; i++)
            symbols[i] = Parameters[i].Kind == ParameterKind.Fitted ? fitted[next++] : Parameters[i].Expression.Evaluate<T>(symbols);
        return symbols;
    }

    /// <summary>Moves a step's drives on to a later time within it, when its impulses are over.</summary>
    public void MoveOn(Span<double> drives, double elapsed)
    {
        for (int i = 0, ramp = Inputs.Length; i < Inputs.Length; i++)
            drives[i] =
                Inputs[i].IsImpulse ? 0
                : Inputs[i].IsLinear ? drives[i] + drives[ramp++] * elapsed
                : drives[i];
        if (Structure.UsesTime)
            drives[^1] += elapsed;
    }

    /// <summary>A reading computed from a row's input cells, which end the symbols. NaN if a cell that it needs is empty.</summary>
    public double ComputedReading(int sensor, Real[] symbols)
    {
        Expression expression = Sensors[sensor].Value!;
        double value = expression.Evaluate<Real>(symbols).Value;
        return double.IsFinite(value) ? value
            : HasEmptyCell(expression, symbols) ? double.NaN
            : throw new BadInputException($"the value of {Sensors[sensor].Name} is {Words.Number(value)}.", File, Sensors[sensor].Line);
    }

    private Structure Keep(Structure own)
    {
        structure = own;
        structured = this;
        return own;
    }

    private static bool HasEmptyCell(Expression expression, Real[] symbols) =>
        expression.Uses(symbol => double.IsNaN(symbols[symbol].Value));

    /// <summary>Throws for the first requirement that these values break.</summary>
    public void Check<T>(Requirement[] requirements, ReadOnlySpan<T> symbols)
        where T : unmanaged, IScalar<T>
    {
        foreach (Requirement requirement in requirements)
        {
            if (requirement.Holds(symbols))
                continue;
            List<string> causes = [];
            for (int i = 0; i < SymbolCount; i++)
            {
                if (requirement.Expression.Uses(symbol => symbol == i))
                    causes.Add(
                        $"{(IsInput(i) ? Inputs[i - Parameters.Length].Name : Parameters[i].Name)} = {Words.Number(symbols[i].Value)}"
                    );
            }

            string when = causes.Count > 0 ? $" when {Words.List(causes)}" : "";
            throw new BadInputException(
                $"{requirement.Subject} is {Words.Number(requirement.Expression.Evaluate(symbols).Value)}{when}, but {requirement.Demand}.",
                File,
                requirement.Line
            );
        }
    }

    /// <summary>Refuses a log that is not in seconds if a duration was taken to be.</summary>
    public void CheckTimeUnit(TimeUnit? logUnit)
    {
        if (AssumedSeconds is { } duration && logUnit != TimeUnit.Second)
            throw new BadInputException(
                $"{Words.Quote(duration.Text)} has a unit of time but the equations have none. Set unit under [time].",
                File,
                duration.Line
            );
    }

    /// <summary>The equations with other delays, which change only the timeline.</summary>
    public Equations WithDelays(CompiledInput[] inputs)
    {
        Equations delayed = this with { Inputs = inputs };
        delayed.Keep(Structure);
        return delayed;
    }

    /// <summary>The equations of one experiment: these values of the symbols, and no parameter that differs between experiments.</summary>
    public Equations InExperiment(Real[] symbols)
    {
        Equations own = this with
        {
            Parameters =
            [
                .. Parameters.Select(
                    (parameter, symbol) =>
                        parameter with
                        {
                            Value = symbols[symbol].Value,
                            Expression =
                                parameter.Kind == ParameterKind.Fitted ? Expression.Of(symbols[symbol].Value) : parameter.Expression,
                            IsOwn = false,
                            Population = null,
                        }
                ),
            ],
            Inputs = [.. Inputs.Select(input => input with { Delay = input.FittedDelay?.Evaluate<Real>(symbols).Value ?? input.Delay })],
            OwnValues = new Dictionary<string, double[]>(),
            Continuous = Continuous?.InExperiment(symbols),
            PastPopulations = [.. Parameters.Select(parameter => parameter.Population).OfType<Population>()],
        };
        own.Keep(Structure);
        return own;
    }

    /// <summary>Whether a parameter differs between experiments: it is an own one, or derived from one.</summary>
    public bool Differs(int symbol) => Behind(Expression.Leaf(Operation.Symbol, symbol), Parameters).Any(used => Parameters[used].IsOwn);

    public Equations With(Sampling sampling)
    {
        if (sampling != Sampling.Simplistic)
            return this with { Sampling = sampling };

        LinearRow Hold(LinearRow row) =>
            row with
            {
                Sources = [],
                Written = row.Written is null
                    ? null
                    : row.Sources.Aggregate(row.Written, (sum, term) =>
                        sum + term.Coefficient * Expression.Leaf(Operation.State, States.Length + term.Index)
                    ),
                States = [.. row.States, .. row.Sources.Select(term => term with { Index = States.Length + term.Index })],
            };
        return this with
        {
            Sampling = sampling,
            Continuous = this,
            Sensors = [.. Sensors.Select(sensor => sensor with { Reads = Hold(sensor.Reads) })],
            States =
            [
                .. States.Select(state => state with { Rate = Hold(state.Rate) }),
                .. Sources.Select(
                    (source, index) => new CompiledState(source.Name, LinearRow.Empty, StartKind.Held, 0) { HeldSource = index }
                ),
            ],
        };
    }
}
