namespace Kalmar;

/// <summary>
/// What moves a particle, as one program. Its rows are the states, then what each sensor with a window reads. White noise that only one
/// window sees is not drawn but kept as a variance, since a reading could hardly ever match a draw.
/// </summary>
internal sealed class ParticleEquations
{
    /// <param name="equations">The model.</param>
    /// <param name="slots">By sensor, the most windows that it has open at once.</param>
    public ParticleEquations(Equations equations, int[] slots)
    {
        LinearRow[] rows = Terms.Flowing(equations);
        (Frame, Integrating, States) = (new(equations), Terms.Integrating(equations), equations.States.Length);
        ProgramBuilder builder = Frame.Builder;
        int[] drawn =
        [
            .. rows.SelectMany(
                    (row, i) => row.Sources.Select(term => (term.Index, IsOwn: i >= States && slots[Integrating[i - States]] <= 1))
                )
                .GroupBy(use => use.Index)
                .Where(uses => uses.Count() > 1 || !uses.First().IsOwn)
                .Select(uses => uses.Key),
        ];

        (Piece, Node piece) = (builder.Count, builder.Given(1, Pace.Always)[0]);
        (FirstState, Node[] given) = (builder.Count, builder.Given(States, Pace.Always, doMove: true));
        (FirstDraw, Node[] draws) = (builder.Count, builder.Given(drawn.Length, Pace.Always));
        Draws = drawn.Length;
        Node[] states = Frame.Confined(given);
        Lowering point = Frame.At(states);

        Node While(int row, Node value) => Frame.AreOn[row].Choose(value, Frame.Zero);
        Node Root(Node square) => square.Apply(Operation.Sqrt, square);
        Node Gain(Term term) => point.Lower(term.Coefficient) * Root(Frame.Intensity(term.Index, point));
        Term[] Drawn(LinearRow row) => [.. row.Sources.Where(term => drawn.Contains(term.Index))];

        Node[] rates = [.. rows.Select((row, i) => While(i, point.Lower(row.Drift)))],
            kicks =

            [
                .. rows.Select(
                    (row, i) =>
                        While(i, Root(piece) * Frame.Dot(Drawn(row).Select(term => (Gain(term), draws[Array.IndexOf(drawn, term.Index)]))))
                ),
            ],
            variances =

            [
                .. rows.Select(
                    (row, i) => While(i, piece * Frame.Dot(row.Sources.Except(Drawn(row)).Select(term => (Gain(term), Gain(term)))))
                ),
            ],
            // By state, Σ(∂g/∂x)² over its noises' gains g: the rate at which a noise changes its own size.
            feedback =

            [
                .. states
                    .Select((state, k) => builder.Slopes([.. Drawn(rows[k]).Select(Gain)], state))
                    .Select(slopes => Frame.Dot(slopes.Zip(slopes))),
            ];
        Program = builder.Build(
            rates.Select((rate, row) => row < States ? Stopped(rate, given[row], equations.States[row], point) : rate),
            [.. kicks, .. variances[States..]],
            [Frame.Sum(Frame.SquaredSpeeds(states).Where((_, state) => Drawn(rows[state]).Length > 0)), Frame.Finite(Frame.Sum(feedback))]
        );

        HasNoise = rows.Any(row => row.Sources.Length > 0);
        HasJumps = Terms.HaveJumps(equations);
        AreReflected =
        [
            .. equations.States.Select(state =>
                !state.Rate.Sources.Any(term => (term.Coefficient * equations.Sources[term.Index].Intensity).Has(Operation.State))
            ),
        ];
    }

    public Frame Frame { get; }

    public FlatProgram Program { get; }

    public int States { get; }

    /// <summary>The sensors whose integrals follow the states.</summary>
    public int[] Integrating { get; }

    public int Rows => States + Integrating.Length;

    public bool HasNoise { get; }

    public bool HasJumps { get; }

    /// <summary>By state, whether its noise keeps its size at a wall, and so bounces off it.</summary>
    public bool[] AreReflected { get; }

    /// <summary>Each row's rate, with white noise at zero.</summary>
    public Routine Rates => Program.Routines[0];

    /// <summary>What the noise of a piece adds to each row, then to the variance of each integral.</summary>
    public Routine Kicks => Program.Routines[1];

    /// <summary>The square of the fastest rate of the states that noise enters, and the rate at which noise changes its own size.</summary>
    public Routine Speeds => Program.Routines[2];

    /// <summary>The register of a piece's length.</summary>
    public int Piece { get; }

    public int FirstState { get; }

    public int FirstDraw { get; }

    public int Draws { get; }

    private Node Stopped(Node rate, Node value, CompiledState state, Lowering point)
    {
        if (state.Min is { } min)
            rate = point.Lower(min).Apply(Operation.Less, value).Choose(rate, rate.Apply(Operation.Max, Frame.Zero));
        return state.Max is { } max
            ? value.Apply(Operation.Less, point.Lower(max)).Choose(rate, rate.Apply(Operation.Min, Frame.Zero))
            : rate;
    }
}
