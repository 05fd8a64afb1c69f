namespace Kalmar;

/// <summary>A model as its user wrote it, section for section as in a model file. <see cref="Model.From"/> checks and compiles it.</summary>
public sealed record ModelDefinition
{
    /// <summary>A line to head reports with.</summary>
    public string? Title { get; init; }

    /// <summary>The unit of time in the equations. Without one, numeric stamps are taken as they are and dates count in seconds.</summary>
    public TimeUnit? TimeUnit { get; init; }

    /// <summary>What cannot be detected about the data files.</summary>
    public DataLayout Layout { get; init; } = new();

    /// <summary>What holds for some data files alone, in place of <see cref="Layout"/>'s keys. The first that matches a file counts.</summary>
    public IReadOnlyList<FileDefinition> Files { get; init; } = [];

    /// <summary>Fixed, fitted and derived parameters. Each may use those before it.</summary>
    public IReadOnlyList<ParameterDefinition> Parameters { get; init; } = [];

    /// <summary>Functions given by their values at points.</summary>
    public IReadOnlyList<TableDefinition> Tables { get; init; } = [];

    /// <summary>Known signals.</summary>
    public IReadOnlyList<InputDefinition> Inputs { get; init; } = [];

    /// <summary>Random signals, independent of each other.</summary>
    public IReadOnlyList<NoiseDefinition> Noises { get; init; } = [];

    /// <summary>Named expressions, in any order, which estimates report beside the states.</summary>
    public IReadOnlyList<QuantityDefinition> Quantities { get; init; } = [];

    /// <summary>The differential equations.</summary>
    public IReadOnlyList<StateDefinition> States { get; init; } = [];

    /// <summary>What is measured. There must be at least one.</summary>
    public IReadOnlyList<SensorDefinition> Sensors { get; init; } = [];

    /// <summary>The experiments whose own values are known, as after a fit.</summary>
    public IReadOnlyList<ExperimentDefinition> Experiments { get; init; } = [];

    /// <summary>The file it was read from, for messages.</summary>
    internal string? File { get; init; }

    /// <summary>That file's text, so that a saved fit can keep its comments and layout.</summary>
    internal string? Text { get; init; }
}

/// <summary>Keys for some data files alone.</summary>
/// <param name="Name">The file's name, with as many of its folders as needed. A * stands for any text.</param>
/// <param name="Layout">The keys that differ from the model's own.</param>
public sealed record FileDefinition(string Name, DataLayout Layout)
{
    /// <summary>By input or sensor, its column in these files: a name, or a 1-based number as in <c>#2</c>.</summary>
    public IReadOnlyDictionary<string, string> Columns { get; init; } = new Dictionary<string, string>();
}

/// <summary>A column of quality flags, and the flags under which a value counts.</summary>
/// <param name="Column">The column's name, or its 1-based number as in <c>#2</c>.</param>
/// <param name="Values">Numbers or words.</param>
public sealed record FlagDefinition(string Column, IReadOnlyList<string> Values);

/// <summary>One experiment's own values.</summary>
/// <param name="Label">The experiment's label.</param>
/// <param name="Values">By name, the values of parameters that each experiment has for itself.</param>
public sealed record ExperimentDefinition(string Label, IReadOnlyDictionary<string, double> Values)
{
    internal int Line { get; init; }
}

/// <summary>A named number.</summary>
/// <param name="Name">Its name in equations.</param>
/// <param name="Value">Its value, or the start of the search if it is fitted.</param>
public sealed record ParameterDefinition(string Name, Formula Value)
{
    /// <summary>Whether a fit estimates it.</summary>
    public bool IsFitted { get; init; }

    /// <summary>Whether it is fitted for each experiment by itself.</summary>
    public bool IsPerExperiment { get; init; }

    /// <summary>What each experiment's own value is drawn from: <c>normal(mean, sd)</c> or <c>lognormal(mu, sigma)</c>.</summary>
    public Formula? Population { get; init; }

    /// <summary>The least value allowed.</summary>
    public Formula? Min { get; init; }

    /// <summary>The greatest value allowed.</summary>
    public Formula? Max { get; init; }

    /// <summary><c>normal(mean, sd)</c> or <c>lognormal(mu, sigma)</c>.</summary>
    public Formula? Prior { get; init; }

    /// <summary>Shown beside the value; never converted.</summary>
    public string? Unit { get; init; }

    /// <summary>Whether it is drawn from a population and was given no value, so that the population stands in its place.</summary>
    internal bool LacksStart => Population is not null && Value.Text == Population.Text;

    /// <summary>A parameter that each experiment draws from a population. It needs no start.</summary>
    /// <param name="name">Its name in equations.</param>
    /// <param name="population">Such as <c>lognormal(log(typical), scatter)</c>. It may use the parameters before it, and inputs.</param>
    public static ParameterDefinition DrawnFrom(string name, Formula population) =>
        new(name, population)
        {
            IsFitted = true,
            IsPerExperiment = true,
            Population = population,
        };

    /// <summary>The same parameter with one value for all experiments.</summary>
    internal ParameterDefinition Shared() => this with { IsPerExperiment = false, Population = null };
}

/// <summary>A known signal, read from the log.</summary>
/// <param name="Name">Its name in equations.</param>
public sealed record InputDefinition(string Name)
{
    /// <summary>Its column's name, or its 1-based number as in <c>#2</c>, if not its own name.</summary>
    public string? Column { get; init; }

    /// <summary>A cell of a file counts as empty unless each of these columns holds one of its values.</summary>
    public IReadOnlyList<FlagDefinition> ValidWhen { get; init; } = [];

    /// <summary>Whether the log holds a running total. The input is then its mean rate of rise since its last value.</summary>
    public bool IsCounter { get; init; }

    /// <summary>What it does between values.</summary>
    public Hold Hold { get; init; }

    /// <summary>The value logged at t acts from t + delay. A fitted parameter in it needs a min and a max.</summary>
    public Formula? Delay { get; init; }

    /// <summary>Whether a constant value holds from its row on, or held up to its row.</summary>
    public Stamp Stamp { get; init; } = Stamp.Start;

    /// <summary>Shown on axes; never converted.</summary>
    public string? Unit { get; init; }

    internal int Line { get; init; }
}

/// <summary>A random signal. Which fields it needs depends on its shape.</summary>
/// <param name="Name">Its name in equations.</param>
/// <param name="Shape">What kind of signal it is.</param>
public sealed record NoiseDefinition(string Name, NoiseShape Shape = NoiseShape.White)
{
    /// <summary>The q in E[w(t)w(s)] = q·δ(t−s) of the white noise behind it.</summary>
    public Formula? Intensity { get; init; }

    /// <summary>The standard deviation of a held, low-pass or damped periodic noise.</summary>
    public Formula? Sd { get; init; }

    /// <summary>How long a low-pass, high-pass or periodic noise remembers.</summary>
    public Formula? TimeConstant { get; init; }

    /// <summary>The period of a periodic noise.</summary>
    public Formula? Period { get; init; }

    /// <summary>A transfer function's numerator, highest power first.</summary>
    public IReadOnlyList<Formula>? Numerator { get; init; }

    /// <summary>A transfer function's denominator, highest power first.</summary>
    public IReadOnlyList<Formula>? Denominator { get; init; }

    /// <summary>The value at the start, <c>"stationary"</c> or <c>"unknown"</c>.</summary>
    public Formula? Initial { get; init; }

    /// <summary>The standard deviation of the value at the start.</summary>
    public Formula? InitialSd { get; init; }

    /// <summary>Shown on axes; never converted.</summary>
    public string? Unit { get; init; }

    internal int Line { get; init; }
}

/// <summary>A function of one or two arguments, given by its values at points. Beyond its ends it goes on with its end slope.</summary>
/// <param name="Name">What equations call it, as in <c>ocv(charge)</c>.</param>
/// <param name="At">The points of its first argument, rising or falling.</param>
/// <param name="Values">A value for each point. With two arguments, a row for each point of the first, one row after another.</param>
public sealed record TableDefinition(string Name, IReadOnlyList<Formula> At, IReadOnlyList<Formula> Values)
{
    /// <summary>The points of its second argument, if it has one.</summary>
    public IReadOnlyList<Formula>? SecondAt { get; init; }

    /// <summary>What it does between points. By default it is cubic with one argument, and linear with two.</summary>
    public Interpolation? Between { get; init; }

    internal int Line { get; init; }

    /// <summary>The full path of the file that its points came from, or null.</summary>
    internal string? File { get; init; }
}

/// <summary>A named expression. It may be used wherever its own expression could.</summary>
/// <param name="Name">Its name in equations and in results.</param>
/// <param name="Value">The expression.</param>
public sealed record QuantityDefinition(string Name, Formula Value)
{
    /// <summary>Shown on axes; never converted.</summary>
    public string? Unit { get; init; }
}

/// <summary>One differential equation.</summary>
/// <param name="Name">The state's name.</param>
/// <param name="Rate">Its derivative in time: any expression in which white noise enters linearly.</param>
public sealed record StateDefinition(string Name, Formula Rate)
{
    /// <summary>The value at the start, <c>"stationary"</c> or <c>"unknown"</c> (the default).</summary>
    public Formula? Initial { get; init; }

    /// <summary>The standard deviation of the value at the start; 0 by default.</summary>
    public Formula? InitialSd { get; init; }

    /// <summary>Where the search for a <c>"stationary"</c> start sets out from, in a nonlinear model; 0 by default.</summary>
    public Formula? Guess { get; init; }

    /// <summary>A wall below, at which the state stops while its rate points outward.</summary>
    public Formula? Min { get; init; }

    /// <summary>A wall above, at which the state stops while its rate points outward.</summary>
    public Formula? Max { get; init; }

    /// <summary>Shown on axes; never converted.</summary>
    public string? Unit { get; init; }
}

/// <summary>One measured channel.</summary>
/// <param name="Name">The sensor's name.</param>
/// <param name="Reads">The signal it sees: any expression in which white noise enters linearly.</param>
public sealed record SensorDefinition(string Name, Formula Reads)
{
    /// <summary>Its column's name, or its 1-based number as in <c>#2</c>, if not its own name.</summary>
    public string? Column { get; init; }

    /// <summary>A cell of a file counts as empty unless each of these columns holds one of its values.</summary>
    public IReadOnlyList<FlagDefinition> ValidWhen { get; init; } = [];

    /// <summary>Whether the log holds a running total. A reading is then its mean rate of rise since its last value.</summary>
    public bool IsCounter { get; init; }

    /// <summary>In place of a column: the reading as an expression in its row's inputs, such as <c>atan2(ay, az)</c>.</summary>
    public Formula? Value { get; init; }

    /// <summary>The standard deviation of each reading's independent error; 0 by default.</summary>
    public Formula? Sd { get; init; }

    /// <summary>The window that a reading is the mean over: a length, <c>"interval"</c> or <c>"between-readings"</c>. Null for a snapshot.</summary>
    public Formula? Average { get; init; }

    /// <summary>Where in the window the row's time lies.</summary>
    public Stamp Stamp { get; init; } = Stamp.End;

    /// <summary>For an angle, the length of a full turn. A reading counts on the turn nearest to its prediction.</summary>
    public Formula? Wrap { get; init; }

    /// <summary>A reading at or below this says only that the true reading was at or below it.</summary>
    public Formula? LowLimit { get; init; }

    /// <summary>A reading at or above this says only that the true reading was at or above it.</summary>
    public Formula? HighLimit { get; init; }

    /// <summary>Shown on axes; never converted.</summary>
    public string? Unit { get; init; }
}
