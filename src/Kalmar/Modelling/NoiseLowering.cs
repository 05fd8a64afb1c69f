namespace Kalmar;

/// <summary>Turns each named noise into ordinary states driven by white sources, so that nothing later knows about shapes.</summary>
internal sealed class NoiseLowering
{
    private readonly Scope scope;
    private readonly CompiledState[] states;
    private readonly List<WhiteSource> sources = [];
    private readonly List<Requirement> requirements = [];
    private readonly int ownStates;
    private int nextReported;
    private int nextHidden;
    private int nextHeld;

    /// <summary>Lowers the noises into the places after the user's own states.</summary>
    public NoiseLowering(ModelDefinition definition, Scope scope)
    {
        this.scope = scope;
        nextReported = ownStates = definition.States.Count;
        nextHidden = ReportedStates = nextReported + definition.Noises.Count(IsReported);
        nextHeld = nextHidden + definition.Noises.Sum(HiddenStates);
        int total = nextHeld + definition.Noises.Count(noise => noise.Shape == NoiseShape.Held);
        if (total > Limits.States)
            throw scope.Error($"the model has {total} states, those of its noises included. The limit is {Limits.States}.", 0);
        states = new CompiledState[total];
        Noises = [.. definition.Noises.Select(Lower)];

        // A noise's size may depend on noises that come after it.
        foreach ((NoiseDefinition noise, CompiledNoise compiled) in definition.Noises.Zip(Noises))
        {
            string subject = $"the {(noise.Sd is null ? "intensity" : "sd")} of {noise.Name}";
            foreach (int source in compiled.Sources)
                sources[source] = sources[source] with
                {
                    Intensity = WithoutWhite(sources[source].Intensity, subject, noise.Line),
                    Line = noise.Line,
                };
            if (noise.Shape == NoiseShape.Held && compiled.Signal.States[0].Index is var held)
                states[held] = states[held] with { Variance = WithoutWhite(states[held].Variance, subject, noise.Line) };
        }
    }

    /// <summary>All states, with the user's own still to be filled in.</summary>
    public CompiledState[] States => states;

    public int ReportedStates { get; }

    public CompiledNoise[] Noises { get; }

    public WhiteSource[] Sources => [.. sources];

    /// <summary>Those that depend on inputs.</summary>
    public Requirement[] Requirements => [.. requirements];

    /// <summary>The shape as a model file spells it, its required keys, and its optional ones.</summary>
    public static (string Word, string[] Required, string[] Optional) Keys(NoiseShape shape) =>
        shape switch
        {
            NoiseShape.White => ("white", ["intensity"], []),
            NoiseShape.Held => ("held", ["sd"], []),
            NoiseShape.Constant => ("constant", [], ["initial", "initial_sd"]),
            NoiseShape.RandomWalk => ("random-walk", ["intensity"], ["initial", "initial_sd"]),
            NoiseShape.LowPass => ("low-pass", ["sd", "time_constant"], ["initial", "initial_sd"]),
            NoiseShape.HighPass => ("high-pass", ["intensity", "time_constant"], []),
            NoiseShape.Periodic => ("periodic", ["period"], ["intensity", "sd", "time_constant"]),
            NoiseShape.Transfer => ("transfer", ["numerator", "denominator", "intensity"], []),
            _ => throw new BadInputException($"unknown noise shape {shape}."),
        };

    /// <summary>An expression as <see cref="Scope"/> gave it, with each noise written out in states and white sources.</summary>
    public Expression Expand(Expression expression) => expression.Replace(Operation.State, leaf => leaf.Index < ownStates ? null
            : Noises[leaf.Index - ownStates].Signal is var signal && signal.Sources is [var white]
                ? (signal.Drift + white.Coefficient * Expression.Leaf(Operation.White, white.Index, leaf.Source)).Quoting(leaf.Source)
            : signal.Drift.Quoting(leaf.Source));

    /// <summary>The same for a field in which white noise has no meaning.</summary>
    public Expression WithoutWhite(Expression expression, string subject, int line) =>
        Expand(expression) is var expanded && expanded.Find(Operation.White) is { } white
            ? throw scope.Error(
                $"{subject} cannot use {white.Source}, which has white noise in it. Make that noise \"low-pass\" or \"held\".",
                line
            )
            : expanded;

    private static bool IsReported(NoiseDefinition noise) =>
        noise.Shape is NoiseShape.Constant or NoiseShape.RandomWalk or NoiseShape.LowPass or NoiseShape.Periodic;

    private static int HiddenStates(NoiseDefinition noise) =>
        noise.Shape switch
        {
            NoiseShape.HighPass or NoiseShape.Periodic => 1,
            NoiseShape.Transfer => Math.Max(0, (noise.Denominator?.Count ?? 0) - 1),
            _ => 0,
        };

    private static LinearRow Row(Term[] states, params Term[] sources) => new(states, sources, [], Expression.Zero);

    private static Term Unit(int index) => new(index, Expression.One);

    // Routh's array: every root lies in the left half-plane exactly when its first column keeps one sign.
    private static bool IsStable(double[] polynomial)
    {
        for (int k = 0; k + 1 < polynomial.Length; k++)
        {
            double ratio = polynomial[k] / polynomial[k + 1];
            if (!(ratio > 0 && double.IsFinite(ratio)))
                return false;
            for (int i = k + 2; i + 1 < polynomial.Length; i += 2)
                polynomial[i] -= ratio * polynomial[i + 1];
        }

        return true;
    }

    private CompiledNoise Lower(NoiseDefinition noise)
    {
        CheckKeys(noise);
        int firstSource = sources.Count;
        Expression intensity = Field(noise.Intensity, "intensity", Rule.NotNegative),
            sd = Field(noise.Sd, "sd", Rule.NotNegative);
        Expression memory = Field(noise.TimeConstant, "time_constant", Rule.Positive),
            period = Field(noise.Period, "period", Rule.Positive);
        requirements.AddRange(scope.TakeVaryingRequirements());
        Expression decay = Expression.Of(-1) / memory,
            stirring = Expression.Of(2) * sd.Squared() / memory;
        LinearRow signal = noise.Shape switch
        {
            NoiseShape.White => Row([], Unit(Source(noise.Name, intensity))),
            NoiseShape.Held => Held(noise, sd),
            NoiseShape.Constant => Reported(noise, LinearRow.Empty, StartKind.Unknown),
            NoiseShape.RandomWalk => Reported(noise, Row([], Unit(Source(noise.Name, intensity))), StartKind.Unknown),
            NoiseShape.LowPass => Reported(
                noise,
                Row([new(nextReported, decay)], Unit(Source(noise.Name, stirring))),
                StartKind.Stationary
            ),
            NoiseShape.HighPass => HighPass(noise, Source(noise.Name, intensity), decay),
            NoiseShape.Periodic => Periodic(
                noise,
                noise.Sd is null ? intensity : stirring,
                Expression.Of(Math.Tau) / period,
                noise.TimeConstant is null ? null : decay
            ),
            _ => Transfer(noise, Source(noise.Name, intensity)),
        };
        return new(noise.Name, signal, [.. Enumerable.Range(firstSource, sources.Count - firstSource)]);

        Expression Field(Formula? formula, string key, Rule rule)
        {
            string subject = $"the {key} of {noise.Name}";
            return formula is null ? Expression.Zero
                : rule == Rule.Positive ? scope.Duration(formula, subject, rule, SymbolKind.Input)
                : scope.Field(formula, subject, rule, SymbolKind.Noise);
        }
    }

    private void CheckKeys(NoiseDefinition noise)
    {
        (string word, string[] required, string[] optional) = Keys(noise.Shape);
        (string Key, object? Value)[] fields =
        [
            ("intensity", noise.Intensity),
            ("sd", noise.Sd),
            ("time_constant", noise.TimeConstant),
            ("period", noise.Period),
            ("numerator", noise.Numerator),
            ("denominator", noise.Denominator),
            ("initial", noise.Initial),
            ("initial_sd", noise.InitialSd),
        ];
        foreach (
            (string key, _) in fields.Where(field =>
                field.Value is not null && !required.Contains(field.Key) && !optional.Contains(field.Key)
            )
        )
            throw scope.Error(
                $"{noise.Name} is a {word} noise, which takes {Words.List([.. required, .. optional])}, not {key}.",
                noise.Line
            );
        foreach ((string key, _) in fields.Where(field => field.Value is null && required.Contains(field.Key)))
            throw scope.Error($"{noise.Name} is a {word} noise, which needs {key}.", noise.Line);
        if (
            noise.Shape == NoiseShape.Periodic
            && (noise.Intensity is null ? noise.Sd is null || noise.TimeConstant is null : noise.Sd is not null)
        )
            throw scope.Error($"{noise.Name} is a periodic noise, which needs either intensity, or sd with time_constant.", noise.Line);
    }

    private int Source(string name, Expression intensity)
    {
        sources.Add(new(name, intensity));
        return sources.Count - 1;
    }

    private LinearRow Held(NoiseDefinition noise, Expression sd)
    {
        states[nextHeld] = new(noise.Name, LinearRow.Empty, StartKind.Held, noise.Line) { Variance = sd.Squared() };
        return Row([Unit(nextHeld++)]);
    }

    private LinearRow Reported(NoiseDefinition noise, LinearRow rate, StartKind start)
    {
        states[nextReported] = ModelCompiler.WithStart(new(noise.Name, rate, start, noise.Line), noise.Initial, noise.InitialSd, scope);
        return Row([Unit(nextReported++)]);
    }

    // d = w − s, s′ = (w − s)/τ
    private LinearRow HighPass(NoiseDefinition noise, int source, Expression decay)
    {
        states[nextHidden] = new(
            $"{noise.Name}.s",
            Row([new(nextHidden, decay)], new Term(source, -decay)),
            StartKind.Stationary,
            noise.Line
        );
        return Row([new(nextHidden++, Expression.Of(-1))], Unit(source));
    }

    // d′ = ω·s − d/τ + w₁, s′ = −ω·d − s/τ + w₂
    private LinearRow Periodic(NoiseDefinition noise, Expression intensity, Expression frequency, Expression? decay)
    {
        int signal = nextReported,
            quadrature = nextHidden++;
        StartKind start = decay is null ? StartKind.Unknown : StartKind.Stationary;
        LinearRow rate = Rate(signal, new(quadrature, frequency), noise.Name);
        states[quadrature] = new($"{noise.Name}.s", Rate(quadrature, new(signal, -frequency), $"{noise.Name}.s"), start, noise.Line);
        return Reported(noise, rate, start);

        LinearRow Rate(int own, Term turn, string name) =>
            Row(decay is null ? [turn] : [turn, new(own, decay)], Unit(Source(name, intensity)));
    }

    // Controllable canonical form: state k is the k-th derivative of z, where D(s)·z = w and d = N(s)·z.
    private LinearRow Transfer(NoiseDefinition noise, int source)
    {
        Expression[] numerator = [.. Polynomial(noise.Numerator!, "numerator").SkipWhile(coefficient => coefficient.IsZero).Reverse()];
        Expression[] denominator = [.. Polynomial(noise.Denominator!, "denominator").Reverse()];
        if (noise.Numerator!.Count == 0 || denominator.Length == 0)
            throw scope.Error($"the numerator and denominator of {noise.Name} each need at least one coefficient.", noise.Line);
        if (numerator.Length > denominator.Length)
            throw scope.Error(
                $"the transfer function of {noise.Name} must be proper: its numerator has a higher power than its denominator.",
                noise.Line
            );

        int order = denominator.Length - 1,
            first = nextHidden;
        nextHidden += order;
        scope.Require(denominator[order], Rule.NotZero, $"the first coefficient in the denominator of {noise.Name}", noise.Line);
        LinearRow highest = Row(
            [.. denominator[..order].Select((coefficient, k) => new Term(first + k, -coefficient / denominator[order]))],
            new Term(source, Expression.One / denominator[order])
        );
        StartKind start = IsStable([.. denominator.Reverse().Select(scope.Evaluate)]) ? StartKind.Stationary : StartKind.Unknown;
        for (int k = 0; k < order; k++)
            states[first + k] = new($"{noise.Name}.{k + 1}", k + 1 < order ? Row([Unit(first + k + 1)]) : highest, start, noise.Line);

        Term[] lower = [.. numerator.Take(order).Select((coefficient, k) => new Term(first + k, coefficient))];
        return numerator.Length <= order ? Row(lower) : Row([.. lower, .. highest.States.Select(Direct)], Direct(highest.Sources[0]));

        Term Direct(Term term) => term with { Coefficient = numerator[order] * term.Coefficient };

        IEnumerable<Expression> Polynomial(IReadOnlyList<Formula> formulas, string key) =>
            formulas.Select(formula => scope.Field(formula, $"the {key} of {noise.Name}", Rule.Finite, SymbolKind.Fitted));
    }
}
