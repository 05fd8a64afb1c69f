using System.Runtime.InteropServices;

namespace Kalmar;

/// <summary>
/// Judges whether linearising is good enough, by how far the equations bend within the belief's spread, against the noise that could
/// hide that. What a bend adds to a mean is carried through the filter's own steps and gains, which gives the estimate's bias.
/// </summary>
internal sealed class ApproximationWatch : IFilterWatch<Real>
{
    // A bias matters from this share of an sd, and an error that is left out of a variance from this share of that variance.
    private const double MostBias = 0.3;
    private const double MostVariance = 0.5;

    // Beside a sensor's own noise, this share of a prediction's variance can hide a bend, so that an exact sensor has some allowance.
    private const double OfPrediction = 0.02;

    // The unscented method allows for a bend's variance, but from this share of the tangent's the belief is no longer like a Gaussian.
    private const double OfTangent = 0.25;

    // While no score is above the first and no variance has grown by the second, only one step in so many is looked at.
    private const double Calm = 0.5;
    private const double MostGrowth = 2;
    private const int CalmStride = 13;

    // A state that is certain may still be off by this share of itself.
    private const double Rounding = 1e-7;

    private readonly Equations equations;
    private readonly Real[] symbols;
    private readonly Func<double> rowNow;
    private readonly bool isExtended;
    private readonly Place[] rates;
    private readonly Place?[] readings;
    private readonly int[] bending;
    private readonly double[] lookedAt;
    private readonly double[] inputs;
    private readonly Probe<Real>? speeds;
    private readonly Finding finding = new();

    // By state, then by open window, how far the true mean lies from the filter's.
    private readonly List<double> bias;
    private readonly double[] moved;
    private int stepsToSkip;
    private bool isLooking = true;

    private ApproximationWatch(Model model, Func<double> rowNow)
    {
        (equations, symbols, this.rowNow, isExtended) = (model.Equations, model.Symbols(), rowNow, model.Method == FilterMethod.Extended);
        Place? PlaceOf(int row, Probe? probe, Expression drift, string name) =>
            probe is null ? null : new(row, new(probe, symbols), drift, name);

        rates =
        [
            .. equations
                .States.Select(
                    (state, k) =>
                        PlaceOf(k, Probe.OfBend(equations, $"rate {k}", state.Rate.Drift), state.Rate.Drift, $"the rate of {state.Name}")
                )
                .OfType<Place>(),
        ];
        readings =
        [
            .. equations.Sensors.Select(
                (sensor, j) => PlaceOf(j, Probe.OfReading(equations, j), sensor.Reads.Drift, $"what {sensor.Name} reads")
            ),
        ];
        bending = [.. rates.Concat(readings).SelectMany(place => place?.Probe.States ?? []).Distinct()];
        (lookedAt, inputs, moved) = (new double[bending.Length], new double[equations.DriveCount], new double[equations.States.Length]);
        (bias, speeds) = ([.. moved], rates.Length == 0 ? null : new(Probe.OfSpeeds(equations), symbols));
    }

    /// <summary>A watch, or null if nothing can bend.</summary>
    /// <param name="model">The model.</param>
    /// <param name="rowNow">Gives a number that stands for the last row that the filter has reached, and rises with it.</param>
    public static ApproximationWatch? For(Model model, Func<double> rowNow) =>
        model.IsLinear || model.Equations.Structure.IsCertain ? null
        : new ApproximationWatch(model, rowNow) is { bending.Length: > 0 } watch ? watch
        : null;

    /// <summary>The rows that the warning names, if it is earned.</summary>
    public double[] NotedRows => finding.Rows == 0 ? [] : [finding.First, finding.Last, finding.WorstRow];

    /// <summary>The warning, if it is earned.</summary>
    /// <param name="timeOf">Gives a row's time in words.</param>
    public KalmarWarning? Warning(Func<double, string> timeOf)
    {
        if (finding.Rows == 0)
            return null;
        string rows = finding.Rows == 1
                ? $"at time {timeOf(finding.First)}"
                : $"in {Words.Count(finding.Rows, "row")} from time {timeOf(finding.First)} to {timeOf(finding.Last)}, worst at {timeOf(finding.WorstRow)}",
            remedy = !isExtended ? "Check with filter --method particle."
            : finding.NeedsParticles ? "Try --method particle (for filter and validate), or failing that --method unscented."
            : "Try --method unscented.";
        return new(
            "approximation",
            $"{finding.Term} bends too much within the states' uncertainty for the {(isExtended ? "extended" : "unscented")} method, {rows}. The estimates, their sds and the log-likelihood may be wrong. {remedy}"
        );
    }

    public void Moved(CarefulFilter<Real> filter, in Motion<Real> motion, double step, ReadOnlySpan<double> drives)
    {
        if (isExtended)
            Carry(filter, motion);
        isLooking = --stepsToSkip < 0 || HasSpread(filter.Belief);
        if (isLooking)
        {
            stepsToSkip = CalmStride - 1;
            for (int at = 0; at < bending.Length; at++)
                lookedAt[at] = filter.Belief.Variance(filter.Belief[bending[at]]).Value;
            drives.CopyTo(inputs);
            equations.MoveOn(inputs, step);
        }

        ReadOnlySpan<Real> squaredSpeeds = isLooking && speeds is not null ? speeds.Read(filter.Belief, inputs) : [];
        foreach (Place rate in rates)
        {
            if (isLooking)
                rate.Look(filter.Belief, inputs, Math.Sqrt(squaredSpeeds[rate.Row].Value));

            // A state that settles or turns within the step gathers an error for only about that long.
            double span = Math.Min(step, 1 / rate.Speed);
            bias[rate.Row] += isExtended ? rate.Shift * span : 0;
            if (isLooking)
                JudgeRate(rate, span, filter.Belief);
        }

        if (isLooking && isExtended)
            JudgeBias(filter.Belief);
    }

    public void Weigh(CarefulFilter<Real> filter, in Reading reading, ReadOnlySpan<double> inputs, Real noise, Real variance)
    {
        // A sensor that reads seldom must not slip between the steps that are looked at.
        if (readings[reading.Sensor] is not { } place || !(isLooking || place.HasWaited(CalmStride)))
            return;
        place.Look(filter.Belief, inputs, 0);

        // The white noise in a window's mean is part of the belief, so there only the whole variance says what could hide a bend.
        double tangent = reading.Window >= 0 ? 0 : Math.Max(0, variance.Value - noise.Value),
            own = reading.Window >= 0 ? variance.Value : noise.Value - (isExtended ? 0 : place.Scatter),
            shape = place.Scatter / (MostVariance * Math.Max(0, own) + OfTangent * tangent),
            error = (place.Shift * place.Shift + place.Scatter + place.Tilt) / (MostVariance * (own + OfPrediction * tangent));
        place.Blame = Math.Abs(place.Shift) / Math.Sqrt(variance.Value);
        Note(Math.Sqrt(isExtended ? error : shape), shape > 1, place, filter.Belief, inputs);
    }

    public void Corrected(CarefulFilter<Real> filter, in Reading reading, ReadOnlySpan<Real> slopes)
    {
        if (!isExtended)
            return;

        // The true prediction lies this far above the filter's, so the innovation is too large by as much.
        double error = readings[reading.Sensor]?.Shift ?? 0;
        for (int state = 0; state < slopes.Length; state++)
            error += slopes[state].Value * bias[state];
        if (reading.Window >= 0 && filter.States + reading.Window < bias.Count)
            error += bias[filter.States + reading.Window] / filter.Windows[reading.Window].Elapsed;
        for (int row = 0; row < Math.Min(bias.Count, filter.OwnRows); row++)
            bias[row] -= filter.Belief.Gains[row].Value * error;
    }

    public void Closed(int window)
    {
        if (moved.Length + window < bias.Count)
            bias.RemoveAt(moved.Length + window);
    }

    // bias ← F·bias
    private void Carry(CarefulFilter<Real> filter, in Motion<Real> motion)
    {
        while (bias.Count < filter.OwnRows)
            bias.Add(0);
        CollectionsMarshal.SetCount(bias, filter.OwnRows);
        Span<double> all = CollectionsMarshal.AsSpan(bias);
        all[..moved.Length].CopyTo(moved);
        for (int row = 0; row < all.Length; row++)
        {
            bool isState = row < moved.Length;
            int source = isState ? row : motion.WindowRows[filter.Windows[row - moved.Length].Sensor];
            double sum = isState ? 0 : all[row];
            for (int k = 0; k < moved.Length; k++)
                sum += motion.Flow[k * motion.Stride + source].Value * moved[k];

            // A held noise is drawn anew, and what has overflowed was reported long before.
            all[row] = double.IsFinite(sum) && !(isState && equations.States[row].Start == StartKind.Held) ? sum : 0;
        }
    }

    private bool HasSpread(FactoredGaussian<Real> belief)
    {
        for (int at = 0; at < bending.Length; at++)
        {
            if (belief.Variance(belief[bending[at]]).Value > MostGrowth * lookedAt[at])
                return true;
        }

        return false;
    }

    private void JudgeRate(Place rate, double span, FactoredGaussian<Real> belief)
    {
        double variance = Allowed(belief, rate.Row),
            shape = rate.Scatter * span * span / (MostVariance * variance),
            error = shape + (isExtended ? rate.Tilt * span * span / (MostVariance * variance) : 0);
        rate.Blame = Math.Abs(rate.Shift) * span / Math.Sqrt(variance);
        Note(Math.Sqrt(error), shape > 1, rate, belief, inputs);
    }

    /// <summary>Judges the bias that has gathered, and lays it to the bend that adds the most.</summary>
    private void JudgeBias(FactoredGaussian<Real> belief)
    {
        double worst = 0;
        for (int state = 0; state < moved.Length; state++)
            worst = Math.Abs(bias[state]) / Math.Sqrt(Allowed(belief, state)) is var share && share > worst ? share : worst;

        Place? cause = null;
        foreach (Place? place in (ReadOnlySpan<Place?>)rates)
            cause = cause is null || place!.Blame > cause.Blame ? place : cause;
        foreach (Place? place in readings)
            cause = cause is null || place?.Blame > cause.Blame ? place : cause;
        Note(worst / MostBias, needsParticles: false, cause!, belief, inputs);
    }

    private static double Allowed(FactoredGaussian<Real> belief, int state) =>
        belief.DependsOnUnknown(belief[state])
            ? double.PositiveInfinity
            : belief.Variance(belief[state]).Value + Math.Pow(Rounding * belief[state][0].Value, 2);

    /// <summary>Takes a score, which is above 1 where an error matters.</summary>
    private void Note(double score, bool needsParticles, Place place, FactoredGaussian<Real> belief, ReadOnlySpan<double> signals)
    {
        if (score > Calm)
            stepsToSkip = 0;
        if (!(score > 1))
            return;

        double row = rowNow();
        if (finding.Rows == 0 || row > finding.Last)
            (finding.First, finding.Last, finding.Rows) = (finding.Rows == 0 ? row : finding.First, row, finding.Rows + 1);
        finding.NeedsParticles |= needsParticles;
        if (score > finding.Worst)
            (finding.Worst, finding.WorstRow, finding.Term) = (
                score,
                row,
                $"{Words.Quote(WorstTerm(place, belief, signals))} in {place.Name}"
            );
    }

    private string WorstTerm(Place place, FactoredGaussian<Real> belief, ReadOnlySpan<double> signals)
    {
        Expression[] terms = [.. Terms.Of(place.Drift)];
        double[] given = signals.ToArray();
        return Terms.Text(
            terms.Length == 1
                ? terms[0]
                : terms
                    .Index()
                    .MaxBy(term =>
                    {
                        ReadOnlySpan<Real> bend = new Probe<Real>(
                            Probe.OfBend(equations, $"{place.Name} {term.Index}", term.Item)!,
                            symbols
                        ).Read(belief, given);
                        return bend[Probe.Scatter].Value + bend[Probe.Tilt].Value;
                    })
                    .Item
        );
    }

    /// <summary>A rate or a reading that bends, and how it did when it was last looked at.</summary>
    private sealed record Place(int Row, Probe<Real> Probe, Expression Drift, string Name)
    {
        private int waited = int.MaxValue / 2;

        public double Shift { get; private set; }

        public double Scatter { get; private set; }

        public double Tilt { get; private set; }

        public double Speed { get; private set; }

        /// <summary>Its shift, in sds of what it shifts.</summary>
        public double Blame { get; set; }

        public bool HasWaited(int turns) => ++waited >= turns;

        public void Look(FactoredGaussian<Real> belief, ReadOnlySpan<double> inputs, double speed)
        {
            ReadOnlySpan<Real> bend = Probe.Read(belief, inputs);
            (Shift, Scatter, Tilt) = (bend[Kalmar.Probe.Shift].Value, bend[Kalmar.Probe.Scatter].Value, bend[Kalmar.Probe.Tilt].Value);
            (Speed, waited) = (speed, 0);
        }
    }

    /// <summary>The rows where an error mattered.</summary>
    private sealed class Finding
    {
        public int Rows { get; set; }

        public double First { get; set; }

        public double Last { get; set; }

        public double WorstRow { get; set; }

        public double Worst { get; set; }

        public string Term { get; set; } = "";

        public bool NeedsParticles { get; set; }
    }
}
