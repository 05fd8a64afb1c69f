namespace Kalmar;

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
