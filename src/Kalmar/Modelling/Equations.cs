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

internal sealed record CompiledParameter(string Name, ParameterKind Kind, Expression Expression, double Value, int Line)
{
    public double Min { get; init; } = double.NegativeInfinity;

    public double Max { get; init; } = double.PositiveInfinity;

    public Prior? Prior { get; init; }

    /// <summary>Whether it is fitted, and each experiment has a value of its own.</summary>
    public bool IsOwn { get; init; }

    /// <summary>What those values are drawn from, or null if they are free.</summary>
    public Population? Population { get; init; }
}

internal sealed record CompiledInput(string Name, bool IsLinear, bool StampedAtEnd, double Delay)
{
    public bool IsImpulse { get; init; }

    /// <summary>The delay in terms of the parameters, if a fit can change it.</summary>
    public Expression? FittedDelay { get; init; }
}

internal sealed record CompiledQuantity(string Name, Expression Value, int Line);

/// <summary>One white noise of the lowered model.</summary>
internal sealed record WhiteSource(string Name, Expression Intensity)
{
    public int Line { get; init; }
}

/// <summary>A named noise as a combination of states and white sources, with the sources that drive it.</summary>
internal sealed record CompiledNoise(string Name, LinearRow Signal, int[] Sources);

internal readonly record struct Term(int Index, Expression Coefficient);

/// <summary>A rate or a sensor's signal: the terms that are linear, and an offset that holds the rest.</summary>
internal sealed record LinearRow(Term[] States, Term[] Sources, Term[] Inputs, Expression Offset)
{
    public static readonly LinearRow Empty = new([], [], [], Expression.Zero);

    /// <summary>By impulse input, how far a unit of it makes the state jump.</summary>
    public Impulse[] Impulses { get; init; } = [];

    /// <summary>The drift as the user wrote it, if it is the user's.</summary>
    public Expression? Written { get; init; }

    /// <summary>Its value with white noise and impulses at zero.</summary>
    public Expression Drift =>
        Written
        ?? (
            States.Select(term => term.Coefficient * Expression.Leaf(Operation.State, term.Index)).ToArray() is [_, ..] terms
                ? terms.Aggregate((sum, term) => sum + term)
                : Offset
        );

    /// <summary>Whether any of its impulses lands at the beginning of a step with these drives.</summary>
    public bool HasImpulseIn(ReadOnlySpan<double> drives)
    {
        foreach (Impulse impulse in Impulses)
        {
            if (drives[impulse.Input] != 0)
                return true;
        }

        return false;
    }

    /// <summary>Every coefficient, and the offset.</summary>
    public IEnumerable<Expression> Expressions =>
        States
            .Concat(Sources)
            .Concat(Inputs)
            .Select(term => term.Coefficient)
            .Append(Offset)
            .Concat(Impulses.SelectMany(impulse => impulse.Size.Expressions));
}

/// <summary>An impulse input's coefficient in a rate, which may itself depend on the states.</summary>
internal sealed record Impulse(int Input, LinearRow Size);

internal enum StartKind
{
    Known,
    Stationary,
    Unknown,
    Held,
}

internal sealed record CompiledState(string Name, LinearRow Rate, StartKind Start, int Line)
{
    public Expression Mean { get; init; } = Expression.Zero;

    /// <summary>The variance at a known start, or of each draw of a held noise.</summary>
    public Expression Variance { get; init; } = Expression.Zero;

    /// <summary>Where the search for a rest point sets out from.</summary>
    public Expression Guess { get; init; } = Expression.Zero;

    public Expression? Min { get; init; }

    public Expression? Max { get; init; }

    public bool IsBounded => Min is not null || Max is not null;

    /// <summary>Under simplistic sampling, the white source that this state holds with variance intensity/interval.</summary>
    public int? HeldSource { get; init; }

    /// <summary>What must hold at the start, for values that depend on inputs.</summary>
    public Requirement[] Requirements { get; init; } = [];
}

internal enum WindowKind
{
    None,
    Length,
    Interval,
    BetweenReadings,
}

internal sealed record CompiledSensor(string Name, LinearRow Reads, Expression Variance, int Line)
{
    /// <summary>The reading in terms of its row's inputs, if it has no column of its own.</summary>
    public Expression? Value { get; init; }

    public WindowKind Window { get; init; }

    public Expression Length { get; init; } = Expression.Zero;

    public Stamp Stamp { get; init; }

    public SensorRange Range { get; init; } = SensorRange.Open;

    /// <summary>What must hold at each reading, for values that depend on inputs.</summary>
    public Requirement[] Requirements { get; init; } = [];

    /// <summary>What the window's length must satisfy, if it depends on inputs.</summary>
    public Requirement[] LengthRequirements { get; init; } = [];
}

/// <summary>What a sensor can show: the length of its turn or 0, and the limits at which it saturates.</summary>
internal readonly record struct SensorRange(double Turn, double Low, double High)
{
    public static readonly SensorRange Open = new(0, double.NegativeInfinity, double.PositiveInfinity);

    public bool IsAtLimit(double reading) => reading <= Low || reading >= High;

    /// <summary>The reading on the turn that is nearest to a prediction.</summary>
    public double Nearest(double reading, double predicted) =>
        Turn > 0 ? reading - Turn * Math.Round((reading - predicted) / Turn) : reading;

    /// <summary>Reading less prediction, in sds. NaN at a limit.</summary>
    public double Residual(double reading, double predicted, double sd) =>
        sd > 0 && !IsAtLimit(reading) ? (Nearest(reading, predicted) - predicted) / sd : double.NaN;

    /// <summary>What the sensor shows for a true reading.</summary>
    public double Shown(double reading) => Turn > 0 ? reading - Turn * Math.Floor(reading / Turn) : Math.Clamp(reading, Low, High);
}

internal enum Rule
{
    Finite,
    NotNegative,
    Positive,
    NotZero,
}

/// <summary>A condition on an expression's value, with the words and the line for when it fails.</summary>
internal sealed record Requirement(Expression Expression, Rule Rule, string Subject, int Line)
{
    public string Demand =>
        Rule switch
        {
            Rule.Finite => "it must be a finite number",
            Rule.NotNegative => "it must be finite and not negative",
            Rule.Positive => "it must be finite and above zero",
            _ => "it must be finite and not zero",
        };

    public bool Holds<T>(ReadOnlySpan<T> symbols)
        where T : unmanaged, IScalar<T>
    {
        double value = Expression.Evaluate(symbols).Value;
        return double.IsFinite(value)
            && Rule switch
            {
                Rule.NotNegative => value >= 0,
                Rule.Positive => value > 0,
                Rule.NotZero => value != 0,
                _ => true,
            };
    }
}
