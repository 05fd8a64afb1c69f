namespace Kalmar;

/// <summary>A draw: the careful filter, with every uncertainty replaced by a sample as soon as it arises.</summary>
internal sealed class Simulator(Model model, Equations equations, RandomSource random, int rows)
    : CarefulFilter<Real>(DynamicsChoice.AlongTheMean(equations, model.Symbols()))
{
    private readonly double[][] readings = [.. model.Sensors.Select(_ => Enumerable.Repeat(double.NaN, rows).ToArray())];
    private readonly double[][] states = [.. model.States.Select(_ => new double[rows])];

    private NoisyPieces? pieces;

    protected override bool StartsProper => true;

    /// <summary>Draws each experiment's own values, once for each label, and then its log.</summary>
    /// <param name="model">The model.</param>
    /// <param name="plans">The experiments' times and inputs.</param>
    /// <param name="started">If given, by experiment, the equations with the starts that <see cref="LoggedStart"/> found.</param>
    /// <param name="random">The draws, which the experiments take in turn.</param>
    /// <param name="progress">Told the share that is done.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public static Simulation[] RunEach(
        Model model,
        IReadOnlyList<Dataset> plans,
        Equations?[]? started,
        RandomSource random,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        Dictionary<string, Model> drawn = [];
        string[] own = model.HasOwn ? [.. model.Parameters.Names.Where((_, symbol) => model.Equations.Differs(symbol))] : [];
        return
        [
            .. plans.Select(
                (plan, index) => Experiments.Naming(plan ?? throw new ArgumentNullException(nameof(plans)), () => One(plan, index))
            ),
        ];

        Simulation One(Dataset plan, int index)
        {
            if (plans.Count > 1)
                progress?.Report((double)index / plans.Count);
            if (!drawn.TryGetValue(plan.Label ?? "", out Model? version))
                drawn[plan.Label ?? ""] = version = model.HasOwn
                    ? model.InExperiment(new ExperimentSymbols(model, plan).Drawn(random))
                    : model;
            Simulation simulation = Run(version, plan, started?[index], random, plans.Count > 1 ? null : progress, cancellationToken);
            simulation.OwnParameters = own;
            return simulation;
        }
    }

    /// <summary>Draws one log. If given, <paramref name="started"/> is the model's equations with the starts that <see cref="LoggedStart"/> found.</summary>
    public static Simulation Run(
        Model model,
        Dataset plan,
        Equations? started,
        RandomSource random,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(plan);
        if (started is null && UnknownStarts.NeededAtAll(model.Equations).Length > 0)
            started = LoggedStart.Of(model, plan, cancellationToken);

        // A sensor reads where the plan has a reading, or in every row if the plan has none for it.
        plan = plan.With(
            model.Definition.Sensors.Select(sensor =>
                KeyValuePair.Create(
                    sensor.Name,
                    (plan.Find(sensor.Name) ?? plan.Find(sensor.Column ?? sensor.Name)) is { } own && own.Any(double.IsFinite)
                        ? own
                        : new double[plan.Rows]
                )
            )
        );
        var simulator = new Simulator(model, started ?? model.Equations, random, plan.Rows);
        var walker = new TimelineWalker(model, RowTable.Bind(model, plan));
        for (int instant = 0; !walker.IsFinished; instant++)
        {
            cancellationToken.ThrowIfCancellationRequested();
            if (instant % 4096 == 0)
                progress?.Report((double)walker.RowsPassed / plan.Rows);

            walker.Step(simulator);
        }

        IEnumerable<KeyValuePair<string, double[]>> truths = model
            .States.Select(Dataset.TruthOf)
            .Zip(simulator.states, KeyValuePair.Create)
            .Where(truth => !model.Inputs.Contains(truth.Key));
        Dataset drawn = plan.With([.. truths, .. model.Sensors.Zip(simulator.readings, KeyValuePair.Create)]);
        return new(
            model,
            Counters.AsTotals(drawn, plan, model.Definition.Sensors.Where(sensor => sensor.IsCounter).Select(sensor => sensor.Name)),
            simulator.states
        );
    }

    public override void Advance(double step, ReadOnlySpan<double> drives)
    {
        if (Dynamics.Equations is { Structure.HasLinearFlow: true } or { Sources: [] })
        {
            base.Advance(step, drives);
            return;
        }

        pieces ??= new(this);
        pieces.Begin(step, drives);
        while (pieces.Next() is { } piece)
        {
            base.Advance(piece, pieces.Drives);
            for (int row = 0; row < OwnRows; row++)
                Belief[row][0] += new Real(pieces.Bias[row]);
            Draw();
        }
    }

    public override void Read(in Reading reading, ReadOnlySpan<double> inputs)
    {
        Draw();

        // A reading without a value may lack a usable sd in silence, but this one is about to get a value.
        Dynamics.Sense(reading, inputs, Belief);
        Outcome<Real> outcome = Take(reading with { Value = double.NaN }, inputs);
        readings[reading.Sensor][reading.Row] = Dynamics
            .Equations.Sensors[reading.Sensor]
            .Range.Shown(outcome.Predicted.Value + Math.Sqrt(outcome.Variance.Value) * random.Normal());
    }

    public override void Finish(Instant instant, int firstRow, int endRow)
    {
        Draw();
        base.Finish(instant, firstRow, endRow);
        for (int state = 0; state < states.Length; state++)
            states[state].AsSpan(firstRow..endRow).Fill(Belief[state][0].Value);
    }

    private void Draw()
    {
        for (int k = 0; k < Belief.Columns; k++)
        {
            double draw = Math.Sqrt(Belief.Weights[k].Value) * random.Normal();
            for (int row = 0; row < Belief.Count; row++)
                Belief[row][0] += Belief.Factors(Belief[row])[k] * draw;
        }

        Belief.Truncate(Belief.Count, 0, 0);
        Dynamics.Confine(Belief);
    }
}
