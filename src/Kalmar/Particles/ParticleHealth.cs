namespace Kalmar;

/// <summary>How far a cloud can be trusted: the error of its log-likelihood, and where it collapsed or lost particles.</summary>
internal sealed class ParticleHealth
{
    // A cloud that is worth fewer particles than this has collapsed.
    private const double FewestEffective = 20;

    // Families are founded anew when they are worth fewer than this, or than this share of the particles. Fewer could not show a variance.
    private const double FewestFamilies = 30;
    private const double LeastFamilyShare = 0.02;

    // Particles may run out of the equations' domain with this share of the weight in all, before the run has no answer.
    private const double MostLost = 0.01;

    private readonly Cloud cloud;
    private readonly Lineage recent;
    private readonly Lineage? original;
    private readonly string[] noiseless;
    private double settledVariance;
    private (int Count, int First, int Worst, double Effective, string Sensor) collapse;
    private int? impoverishedAt;
    private (double Share, NoAnswerException? Fault) lost;

    public ParticleHealth(Equations equations, Cloud cloud)
    {
        noiseless =
        [
            .. equations
                .States.Where(
                    (state, k) =>
                        (state.Start == StartKind.Unknown || !state.Variance.IsZero)
                        && equations
                            .Structure.WithFeeders([k])
                            .All(feeder => equations.States[feeder] is { Rate.Sources: [], Start: not StartKind.Held })
                )
                .Select(state => state.Name),
        ];
        (this.cloud, recent, original) = (cloud, new(cloud), noiseless.Length > 0 ? new(cloud) : null);
    }

    /// <summary>The sd of the log-likelihood from seed to seed.</summary>
    public double Error => Math.Sqrt(settledVariance + recent.Variance);

    /// <summary>Notes how many particles the cloud is worth after a reading.</summary>
    public void Weighed(double effective, int row, string sensor)
    {
        if (effective >= FewestEffective)
            return;
        collapse =
            collapse.Count == 0 ? (1, row, row, effective, sensor)
            : effective < collapse.Effective ? (collapse.Count + 1, collapse.First, row, effective, sensor)
            : collapse with { Count = collapse.Count + 1 };
    }

    /// <summary>Notes that particles with this share of the weight have found no answer.</summary>
    public void Lose(double share, NoAnswerException fault)
    {
        lost = (lost.Share + share, lost.Fault ?? fault);
        if (!(lost.Share <= MostLost))
            throw fault;
    }

    public void Resample(double offset, int row)
    {
        double variance = recent.Variance;
        if (impoverishedAt is null && original?.Families < FewestEffective)
            impoverishedAt = row;

        cloud.Resample(cloud, offset);
        original?.Inherit();
        recent.Inherit();
        if (1 / variance > Math.Max(FewestFamilies, LeastFamilyShare * cloud.Count))
            return;
        settledVariance += variance;
        recent.Refound();
    }

    /// <param name="timeOf">Gives a row's time in words.</param>
    public IEnumerable<KalmarWarning> Warnings(Func<int, string> timeOf)
    {
        const string Doubt = "so the estimates, the log-likelihood and its error cannot be relied on";
        if (collapse.Count > 0)
            yield return new(
                "collapse",
                $"the particles collapsed at {Words.Count(collapse.Count, "reading")}{(collapse.Count > 1 ? $" from time {timeOf(collapse.First)} on" : "")}: after {collapse.Sensor} at time {timeOf(collapse.Worst)}, the {Words.Count(cloud.Count, "particle")} were worth {Words.Number(collapse.Effective, 2)}, {Doubt}. Use more --particles, a narrower start, --reject for wild readings, or --method unscented for a very precise sensor."
            );
        else if (impoverishedAt is { } row)
            yield return new(
                "collapse",
                $"by time {timeOf(row)} the particles held only a few values of {Words.List(noiseless)}, which no noise renews, {Doubt}. Use more --particles, add a little noise, or use --method unscented."
            );
        if (lost.Fault is not null)
            yield return new(
                "particles-lost",
                $"particles with {Words.Number(100 * lost.Share, 2)}% of the weight had no answer and were left out. For the first, {lost.Fault.Reason}"
            );
    }
}
