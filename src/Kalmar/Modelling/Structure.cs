using System.Collections.Concurrent;

namespace Kalmar;

/// <summary>What in some equations is not linear, and which states feed which. It also keeps what is made from them, such as programs.</summary>
internal sealed class Structure
{
    private readonly ConcurrentDictionary<string, object> made = [];

    public Structure(Equations equations)
    {
        Equations = equations;
        CompiledState[] states = equations.States;
        IEnumerable<LinearRow> flowing = states
            .Select(state => state.Rate)
            .Concat(equations.Sensors.Where((_, sensor) => equations.Integrates(sensor)).Select(sensor => sensor.Reads));
        Expression[] all =
        [
            .. states.SelectMany(state => equations.Coefficients(state.Rate).Append(state.Variance)),
            .. equations.Sensors.SelectMany(sensor => equations.Coefficients(sensor.Reads).Append(sensor.Variance)),
            .. equations.Sources.Select(source => source.Intensity),
        ];
        HasBounds = states.Any(state => state.IsBounded);
        HasLinearFlow = !HasBounds && !flowing.SelectMany(equations.Coefficients).Any(ChangesWithinStep);
        IsLinear = HasLinearFlow && !all.Any(part => part.Moves);
        UsesTime = all.Any(part => part.Has(Operation.Time));
        IsCertain =
            equations.Sources.Length == 0
            && states.All(state => state.Start is StartKind.Known or StartKind.Stationary && state.Variance.IsZero);
    }

    private Equations Equations { get; }

    /// <summary>Whether the exact engine can do everything.</summary>
    public bool IsLinear { get; }

    /// <summary>Whether it can at least do the steps, as when only a snapshot is nonlinear.</summary>
    public bool HasLinearFlow { get; }

    public bool HasBounds { get; }

    /// <summary>Whether anything but a quantity uses time.</summary>
    public bool UsesTime { get; }

    /// <summary>Whether the states have no variance at the start, and never gain any.</summary>
    public bool IsCertain { get; }

    /// <summary>The terms that keep the model from the exact engine, as the user wrote them.</summary>
    public IEnumerable<(string Term, string Place)> NonlinearTerms
    {
        get
        {
            IEnumerable<(string, string)> Of(IEnumerable<Expression> parts, string place, bool flows) =>
                parts.SelectMany(part => Smallest(part, flows)).Select(term => (term, place));
            IEnumerable<(string, string)> OfRow(LinearRow row, string place, bool flows) => Of(row.Expressions, place, flows);

            Equations equations = Equations.Continuous ?? Equations;
            return equations
                .States.SelectMany(state => OfRow(state.Rate, $"the rate of {state.Name}", flows: true))
                .Concat(equations.States.SelectMany(state => Of([state.Variance], $"the sd of {state.Name}", flows: false)))
                .Concat(equations.States.Where(state => state.Min is not null).Select(state => ("min", $"the bounds of {state.Name}")))
                .Concat(equations.States.Where(state => state.Max is not null).Select(state => ("max", $"the bounds of {state.Name}")))
                .Concat(equations.Sources.SelectMany(source => Of([source.Intensity], $"the size of the noise {source.Name}", flows: true)))
                .Concat(
                    equations.Sensors.SelectMany(sensor =>
                        OfRow(sensor.Reads, $"what {sensor.Name} reads", sensor.Window != WindowKind.None)
                    )
                )
                .Concat(equations.Sensors.SelectMany(sensor => Of([sensor.Variance], $"the sd of {sensor.Name}", flows: false)))
                .Distinct();
        }
    }

    /// <summary>The equations without what is read only at instants. If the flow is linear, the exact engine can take their steps.</summary>
    public Equations FlowAlone =>
        Once("flow", all =>
            all with
            {
                States = [.. all.States.Select(state => state with { Variance = Expression.Zero })],
                Sources = [.. all.Sources.Select(source => source.Intensity.Moves ? source with { Intensity = Expression.Zero } : source)],
                Sensors =
                [
                    .. all.Sensors.Select(
                        (sensor, j) =>
                            sensor with
                            {
                                Reads = all.Integrates(j) ? sensor.Reads : LinearRow.Empty,
                                Variance = Expression.Zero,
                            }
                    ),
                ],
            }
        );

    /// <summary>The states that must be known to linearise some rows, since a term that is not linear uses them.</summary>
    public int[] Needs(params IEnumerable<LinearRow> rows) =>
        [.. rows.SelectMany(Equations.Coefficients).SelectMany(part => part.Indexes(Operation.State)).Distinct().Order()];

    /// <summary>The states that a row uses in any way.</summary>
    public IEnumerable<int> Uses(LinearRow row) => row.States.Select(term => term.Index).Union(Needs(row));

    /// <summary>These states, and all that their rates draw on.</summary>
    public int[] WithFeeders(IEnumerable<int> states)
    {
        SortedSet<int> found = [.. states];
        for (Stack<int> waiting = new(found); waiting.TryPop(out int state); )
        {
            LinearRow rate = Equations.States[state].Rate;
            foreach (int feeder in rate.Impulses.SelectMany(impulse => Uses(impulse.Size)).Concat(Uses(rate)).Where(found.Add))
                waiting.Push(feeder);
        }

        return [.. found];
    }

    /// <summary>Something that depends on the equations alone, made at the first call for its key.</summary>
    public TMade Once<TMade>(string key, Func<Equations, TMade> make)
        where TMade : class => (TMade)(made.TryGetValue(key, out object? known) ? known : made.GetOrAdd(key, make(Equations)));

    private bool ChangesWithinStep(Expression part) =>
        part.Moves || part.Uses(symbol => Equations.IsInput(symbol) && Equations.Inputs[symbol - Equations.Parameters.Length].IsLinear);

    // Taking an expression apart wraps its terms in sums and products that have no text of their own.
    private IEnumerable<string> Smallest(Expression part, bool flows) =>
        !(flows ? ChangesWithinStep(part) : part.Moves) ? []
        : part.Source.IsEmpty ? part.Operands.SelectMany(operand => Smallest(operand.Expression, flows))
        : [part.Source.ToString()];
}
