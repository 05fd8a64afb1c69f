namespace Kalmar.Benchmarks;

public enum Rows
{
    Regular,
    Gaps,
    Irregular,
    SixDecades,
}

/// <summary>Seeded dense plants, with a sensor for every two states up to four, and logs drawn from them.</summary>
internal static class Problems
{
    public const int Count = 20_000;

    public static Model Plant(int states, int parameters = 0, bool averages = false)
    {
        var random = new Random(states);
        double[,] turn = new double[states, states];
        for (int i = 0; i < turn.Length; i++)
            turn[i / states, i % states] = (2 * random.NextDouble() - 1) / Math.Sqrt(states);
        string Sum(Func<int, double> gain, int row) =>
            string.Join(
                " + ",
                Enumerable
                    .Range(0, states)
                    .Select(j =>
                        FormattableString.Invariant(
                            $"{gain(j)}*x{j}{(row >= 0 && parameters > 0 ? $"*p{(row * states + j) % parameters}" : "")}"
                        )
                    )
            );
        return Model.From(
            new()
            {
                Parameters = [.. Enumerable.Range(0, parameters).Select(k => new ParameterDefinition($"p{k}", 1) { IsFitted = true })],
                Inputs = [new("u")],
                Noises =
                [
                    .. Enumerable.Range(0, states).Select(i => new NoiseDefinition($"w{i}") { Intensity = 0.1 + random.NextDouble() }),
                ],
                States =
                [
                    .. Enumerable
                        .Range(0, states)
                        .Select(i => new StateDefinition(
                            $"x{i}",
                            $"{Sum(j => turn[i, j] - 0.8 * turn[j, i] - (i == j ? 1 : 0), i)} + u + w{i}"
                        )
                        {
                            Initial = 0,
                            InitialSd = 1,
                        }),
                ],
                Sensors =
                [
                    .. Enumerable
                        .Range(0, Math.Clamp(states / 2, 1, 4))
                        .Select(j => new SensorDefinition($"y{j}", Sum(_ => 2 * random.NextDouble() - 1, -1))
                        {
                            Sd = 0.1,
                            Average = averages ? new("interval") : null,
                        }),
                ],
            }
        );
    }

    /// <summary>The objective of a plant whose entries of A take so many parameters in turn.</summary>
    public static Objective Fit(int states, int parameters, Rows rows)
    {
        Model model = Plant(states, parameters);
        return new(new(model, [Log(model, rows)], new(), null, default));
    }

    public static Dataset Log(Model model, Rows rows)
    {
        var random = new Random(1);
        double time = 0;
        double[] times =
        [
            .. Enumerable
                .Range(0, Count)
                .Select(_ =>
                    time += rows switch
                    {
                        Rows.Irregular => 0.05 + 0.4 * random.NextDouble(),
                        Rows.SixDecades => Math.Pow(10, 6 * random.NextDouble() - 4),
                        _ => 0.25,
                    }
                ),
        ];
        IReadOnlyList<double> Column(Func<double> cell) => [.. times.Select(_ => cell())];
        return model
            .Simulate(
                Dataset.From(
                    times,
                    [
                        ("u", Column(random.NextDouble)),
                        .. model.Sensors.Select(name => (name, Column(() => rows == Rows.Gaps && random.Next(5) == 0 ? double.NaN : 0))),
                    ]
                )
            )
            .Data;
    }
}
