namespace Kalmar;

/// <summary>One model of several, fitted to the same readings.</summary>
public sealed record Rival
{
    internal Rival(GroupFit fit) => (Name, Fit, Error) = fit;

    /// <summary>Its name.</summary>
    public string Name { get; }

    /// <summary>Its fit, or null if it failed.</summary>
    public FitResult? Fit { get; }

    /// <summary>Why it failed, or null.</summary>
    public KalmarException? Error { get; }

    /// <summary>How far its AIC lies above the best one's.</summary>
    public double AicDifference { get; internal init; } = double.NaN;

    /// <summary>How far its BIC lies above the best one's.</summary>
    public double BicDifference { get; internal init; } = double.NaN;

    /// <summary>Its Akaike weight: its share of the evidence among these models.</summary>
    public double Weight { get; internal init; } = double.NaN;

    /// <summary>How many numbers were fitted, or null if the fit failed. Values that are drawn from a population do not count.</summary>
    public int? FittedParameters =>
        Fit?.Parameters.Count(parameter => !parameter.IsDerived)
        + Fit?.Experiments.Count * Fit?.Model.Parameters.Count(parameter => parameter is { IsPerExperiment: true, Population: null });

    /// <summary>Its fit's warnings, or why it has no fit. Each begins with the name, so that those of all rivals can be listed together.</summary>
    public IReadOnlyList<KalmarWarning> Warnings => new GroupFit(Name, Fit, Error).Warnings;

    /// <summary>What a ranking says of each rival, under the names that its table and its JSON use.</summary>
    internal static (string Key, Func<Rival, double?> Value)[] Scores =>
        [
            ("fitted_parameters", rival => rival.FittedParameters),
            ("log_likelihood", rival => rival.Fit?.LogLikelihood),
            ("aic", rival => rival.Fit?.Aic),
            ("aic_difference", rival => rival.AicDifference),
            ("weight", rival => rival.Weight),
            ("bic", rival => rival.Fit?.Bic),
            ("bic_difference", rival => rival.BicDifference),
        ];
}

/// <summary>Ranks rival models of one log.</summary>
public static class Comparison
{
    // A model whose AIC is within this of the best one's still has a weight of more than an eighth of that one's.
    private const double CloseAic = 4;

    /// <summary>
    /// Fits each model and ranks them by AIC, best first. A reading that any model spends on an unknown start is left out of
    /// every likelihood, so that they all cover the same readings. A model that fails does not stop the others.
    /// </summary>
    /// <param name="rivals">Each model's name, the model, and the log as that model reads it.</param>
    /// <param name="options">How to search. The criterion must be the likelihood, and the fit cannot be robust.</param>
    /// <param name="progress">Told the share that is done, from 0 to 1.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    /// <exception cref="BadInputException">The models do not read the same sensors.</exception>
    public static NamedList<Rival> Rank(
        IReadOnlyList<(string Name, Model Model, Dataset Data)> rivals,
        FitOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    ) =>
        RankOnExperiments(
            [.. rivals.Select(rival => (rival.Name, rival.Model, (IReadOnlyList<Dataset>)[rival.Data]))],
            options,
            progress,
            cancellationToken
        );

    /// <summary>Ranks models that are each fitted to the same experiments.</summary>
    /// <inheritdoc cref="Rank"/>
    public static NamedList<Rival> RankOnExperiments(
        IReadOnlyList<(string Name, Model Model, IReadOnlyList<Dataset> Data)> rivals,
        FitOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(rivals);
        rivals = [.. rivals.Select(rival => rival with { Data = Experiments.Labelled(rival.Model, rival.Data) })];
        if (rivals.Count < 2 || rivals.DistinctBy(rival => rival.Name).Count() < rivals.Count)
            throw new BadInputException("a comparison needs two or more models with different names.");
        if ((options ??= new()) is { Robust: true } or { Criterion: not Criterion.Likelihood })
            throw new BadInputException(
                "models are compared by their likelihood of the same readings, so the fits cannot be robust or by prediction error."
            );
        int[][] channels = [.. rivals.Select(rival => Channels(rivals[0], rival))];
        GroupFit[] fits = Workers.Map(rivals.Count, index => Fit(index, rivals[index].Model, null), progress, cancellationToken);
        HashSet<(int Log, int Channel, int Row)> spent =
        [
            .. fits.Index()
                .Where(fit => fit.Item.Fit is not null)
                .SelectMany(fit =>
                    from log in rivals[fit.Index].Data.Index()
                    from sensor in fit.Item.Fit!.Model.Filter(log.Item, null, null, cancellationToken).Sensors.Index()
                    from use in sensor.Item.Use.Index()
                    where use.Item is ReadingUse.Pinned or ReadingUse.Confirmed
                    select (log.Index, channels[fit.Index][sensor.Index], use.Index)
                ),
        ];
        fits = Workers.Map(
            rivals.Count,
            index => fits[index].Fit is { } first && spent.Count > 0 ? Fit(index, first.Model, spent) : fits[index],
            null,
            cancellationToken
        );

        FitResult[] fitted = [.. fits.Select(fit => fit.Fit).OfType<FitResult>()];
        if (fitted.Length == 0)
            throw fits[0].Error!;
        (double aic, double bic) = (fitted.Min(fit => fit.Aic), fitted.Min(fit => fit.Bic));
        double total = fitted.Sum(fit => Math.Exp((aic - fit.Aic) / 2));
        return new(
            fits.OrderBy(fit => fit.Fit?.Aic ?? double.PositiveInfinity)
                .Select(group =>
                    group.Fit is not { } fit
                        ? new Rival(group)
                        : new Rival(group)
                        {
                            AicDifference = fit.Aic - aic,
                            BicDifference = fit.Bic - bic,
                            Weight = Math.Exp((aic - fit.Aic) / 2) / total,
                        }
                ),
            rival => rival.Name
        );

        GroupFit Fit(int index, Model model, HashSet<(int, int, int)>? leftOut) => GroupFit.Attempt(rivals[index].Name, () =>
            {
                HashSet<int> Ordinals(Dataset data, int log)
                {
                    var timeline = Timeline.Of(model, data);
                    return
                    [
                        .. timeline
                            .Events.Zip(timeline.Rows)
                            .Where(pair => pair.First.Kind is EventKind.Snapshot or EventKind.Mean)
                            .Index()
                            .Where(reading =>
                                leftOut?.Contains((log, channels[index][reading.Item.First.Sensor], reading.Item.Second)) == true
                            )
                            .Select(reading => reading.Index),
                    ];
                }

                return FitExtensions.Solve(
                    new(model, rivals[index].Data, leftOut is null ? options : options with { Starts = 1 }, null, cancellationToken)
                    {
                        LeftOut = [.. rivals[index].Data.Select(Ordinals)],
                    }
                );
            });
    }

    /// <summary>One line that says which model of a ranking is best, and whether the data settles it.</summary>
    public static string Verdict(this NamedList<Rival> rivals)
    {
        ArgumentNullException.ThrowIfNull(rivals);
        return rivals.FirstOrDefault(rival => rival.BicDifference == 0) is { } byBic && rivals[0].BicDifference > 0
                ? $"AIC prefers {rivals[0].Name} and BIC prefers {byBic.Name}: the data does not settle it."
            : rivals[1].AicDifference < CloseAic ? $"{rivals[0].Name} is best, but {rivals[1].Name} is close."
            : $"{rivals[0].Name} is best by both AIC and BIC.";
    }

    /// <summary>For each of a model's sensors, the first model's sensor that has the same readings.</summary>
    private static int[] Channels(
        (string Name, Model Model, IReadOnlyList<Dataset> Data) first,
        (string Name, Model Model, IReadOnlyList<Dataset> Data) other
    )
    {
        if (first.Data.Count != other.Data.Count)
            throw new BadInputException(
                $"{first.Name} and {other.Name} do not split the log into the same experiments. Give both the same experiment under [data]."
            );
        (RowTable Reference, RowTable Table)[] logs =
        [
            .. first.Data.Zip(other.Data, (one, two) => (RowTable.Bind(first.Model, one), RowTable.Bind(other.Model, two))),
        ];
        List<int> left = [.. Enumerable.Range(0, first.Model.Sensors.Count)];
        int[] channels =
        [
            .. other.Model.Sensors.Select(
                (_, sensor) =>
                    left.FirstOrDefault(
                        channel => logs.All(log => log.Reference.Readings(channel).AsSpan().SequenceEqual(log.Table.Readings(sensor))),
                        -1
                    )
                        is var match
                    && left.Remove(match)
                        ? match
                        : -1
            ),
        ];
        return left.Count == 0 && !channels.Contains(-1)
            ? channels
            : throw new BadInputException(
                $"{first.Name} and {other.Name} do not read the same sensor columns, so their likelihoods cannot be compared. Give both the same sensors."
            );
    }
}
