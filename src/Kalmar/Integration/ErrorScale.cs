using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>
/// Says how large a step's error is beside what is allowed. A mean is judged by its sd and by how far it moved, and a covariance by
/// the two sds, so no choice of units or of origin matters. It reads values alone, so a pass with derivatives takes the same steps.
/// </summary>
internal sealed class ErrorScale<T>(PathLayout layout)
    where T : unmanaged, IScalar<T>
{
    // A mean's error may be this share of its movement in the step. Its sd may allow more, but counts for no more than so many movements.
    private const double OfMovement = 1e-7;
    private const double MostMovements = 100;
    private const double MostSettledSteps = 1e4;

    // Below this share of its size a movement is as good as none, and rounding is never allowed more.
    private const double Slight = 1e-4;

    // The least part of the tolerance that a step gets, and the most that a mean may have, since its errors can add up over many rows.
    private const double LeastPart = 0.05;
    private const double MostOfSd = 2e-4;

    // Whatever the movement, it may be these shares of the mean itself, and of the error that its sd allows.
    private const double OfSize = 1e-12;
    private const double LeastOfSd = 1e-3;

    // What has decayed below these shares of its peak since the last instant is followed no closer.
    private const double FadedMean = 1e-20;
    private const double FadedSd = 1e-10;

    // The most that an sd which has just left zero is judged by what it will grow to.
    private const double MostForesight = 1e3;
    private const double Tiny = 1e-150;

    private readonly Row[] rows = new Row[layout.Rows];
    private double frequency;
    private double leastShare;
    private double roundingShare;

    /// <summary>The error allowed in a covariance between two instants, as a share of the sds. A step gets its part of that.</summary>
    public double Tolerance { get; set; } = 3e-6;

    /// <summary>By state, its sd at the last instant, or infinity if it is unknown. With F apart, these say how much each column matters.</summary>
    public double[] StartSds { get; } = new double[layout.States];

    /// <summary>The spacing of the times that the equations can tell apart.</summary>
    public double TimeQuantum { get; set; }

    /// <summary>For how long sds that began at zero will go on growing as a power of time, or 0 if that is not known.</summary>
    public double Horizon { get; set; }

    /// <summary>Whether nothing moved or spread in the last trial, so that its error says nothing about the equations' speed.</summary>
    public bool IsStill { get; private set; }

    /// <summary>By row, the sd at the end of the last trial.</summary>
    public double EndSd(int row) => rows[row].NextSd;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Begin(T[] values, double length)
    {
        (Horizon, roundingShare, frequency) = (0, 0, 1 / length);
        for (int i = 0; i < rows.Length; i++)
        {
            double sd = Sd(values, i);
            rows[i] = new()
            {
                Sd = sd,
                PeakSd = sd,
                PeakMean = Math.Abs(values[i].Value),
                IsNewborn = sd == 0,
            };
        }
    }

    public void Accept(T[] values)
    {
        for (int i = 0; i < rows.Length; i++)
        {
            ref Row row = ref rows[i];
            (row.Sd, row.PeakSd, row.PeakMean) = (
                row.NextSd,
                double.MaxNative(row.PeakSd, row.NextSd),
                double.MaxNative(row.PeakMean, Math.Abs(values[i].Value))
            );
        }
    }

    /// <summary>
    /// Over a step far longer than the fastest mode, the rounding of the rates' terms adds up to more than the usual floor. And a state
    /// that settles within the step forgets its errors, so it is judged by how far it moves in many steps, not in one.
    /// </summary>
    public void AllowForStiffness(ReadOnlySpan<T> columns, Trial<T> trial, double fastestRate)
    {
        double share = 8 * Real.Epsilon * trial.Step;
        roundingShare = Math.Min(Slight, share * fastestRate);
        for (int i = 0; i < rows.Length; i++)
        {
            double terms = 0;
            for (int k = 0; k < layout.States; k++)
                terms += Math.Abs(columns[k * layout.Rows + i].Value * trial.Start[k].Value);
            rows[i].Rounding = Math.Min(share * terms, OfMovement * Math.Abs(trial.Start[i].Value));
            rows[i].Settles = i < layout.States && -columns[i * layout.Rows + i].Value * trial.Step > 1;
        }
    }

    /// <summary>The trial's error as a share of what is allowed. NaN if any of it has no value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Measure(Trial<T> trial)
    {
        (T[] start, T[] end, T[] error, Row[] all) = (trial.Start, trial.End, trial.Error, rows);
        leastShare = TimeQuantum == 0 ? 0 : Math.Min(1, TimeQuantum / trial.Step);
        double sum = 0,
            part = double.MaxNative(LeastPart, trial.Step * frequency),
            ofSd = part * double.MinNative(Tolerance, MostOfSd),
            tolerance = double.MaxNative(part * Tolerance, leastShare + roundingShare),
            foresight = Horizon == 0 ? 1 : Math.Clamp(Math.Pow(Horizon / (trial.Elapsed + trial.Step), 2), 1, MostForesight);
        bool isStill = true;
        for (int i = 0; i < all.Length; i++)
        {
            ref Row row = ref all[i];
            double sd = double.MaxNative(double.MaxNative(row.Sd, FadedSd * row.PeakSd), row.NextSd = Sd(end, i)),
                size = double.MaxNative(Math.Abs(start[i].Value), Math.Abs(end[i].Value)),
                moved = double.MaxNative(Math.Abs(end[i].Value - start[i].Value), trial.Step * Math.Abs(trial.StartRates[i].Value)),
                movement = double.MinNative(
                    size,
                    row.Settles ? moved * Math.Clamp(1 / (trial.Step * frequency), 1, MostSettledSteps) : moved
                );
            double allowed =
                double.MaxNative((OfMovement + leastShare) * movement, ofSd * double.MinNative(sd, MostMovements * movement))
                + (OfSize * size + LeastOfSd * ofSd * sd + FadedMean * row.PeakMean + row.Rounding + Tiny * Tiny);
            double share = error[i].Value / allowed;

            // Zero times what is not finite has no value.
            sum += share * share + 0 * (end[i].Value + row.NextSd);
            row.Weight = 1 / (sd * (row.IsNewborn ? foresight : 1) + Tiny);
            isStill &= i >= layout.States || (sd == 0 && moved <= Slight * size);
        }

        IsStill = isStill;
        double spread = layout.Form == PathForm.Flow ? FlowError(trial) : 0;
        for (int i = 0, at = layout.CovarianceStart; at < layout.SwitchStart; i++)
        {
            double weight = all[i].Weight;
            for (int j = 0; j <= i; j++, at++)
            {
                double share = error[at].Value * weight * all[j].Weight;
                spread += share * share;
            }
        }

        return Math.Sqrt(sum + spread / (tolerance * tolerance));
    }

    private double FlowError(Trial<T> trial)
    {
        double sum = 0;
        for (int k = 0; k < layout.States; k++)
        {
            for (int i = 0, at = layout.Flow(0, k); i < rows.Length; i++, at++)
            {
                // An unknown start has no sd to weigh its column by, so each entry is judged by its own size.
                double share = double.IsFinite(StartSds[k])
                    ? trial.Error[at].Value * StartSds[k] * rows[i].Weight
                    : trial.Error[at].Value
                        / (Math.Abs(trial.Start[at].Value) + Math.Abs(trial.End[at].Value) + (i == k ? FadedMean : FadedMean * FadedMean));
                sum += share * share;
            }
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Sd(T[] values, int row)
    {
        if (layout.Form == PathForm.Mean)
            return 0;
        double variance = Math.Abs(values[layout.Covariance(row, row)].Value);
        for (int k = 0; layout.Form == PathForm.Flow && k < layout.States; k++)
        {
            double carried = double.IsFinite(StartSds[k]) ? values[layout.Flow(row, k)].Value * StartSds[k] : 0;
            variance += carried * carried;
        }

        return Math.Sqrt(variance);
    }

    private struct Row
    {
        public double Sd;
        public double NextSd;
        public double PeakSd;
        public double PeakMean;
        public double Rounding;
        public double Weight;
        public bool IsNewborn;
        public bool Settles;
    }
}
