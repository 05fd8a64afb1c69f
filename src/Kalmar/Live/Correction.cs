namespace Kalmar;

/// <summary>
/// What one reading did to a live filter, given what was known when it came; a later reading with an earlier stamp has it judged again.
/// The numbers are NaN if it had no prediction.
/// </summary>
public readonly struct Correction
{
    private readonly LatestGain? gain;
    private readonly long serial;

    internal Correction(Outcome<Real> outcome, LatestGain gain)
    {
        (Use, Innovation, Variance) = (outcome.Use, outcome.Innovation.Value, outcome.Variance.Value);
        (LogLikelihood, this.gain, serial) = (outcome.LogLikelihood, gain, gain.Serial);
    }

    /// <summary>What the filter did with the reading.</summary>
    public ReadingUse Use { get; }

    /// <summary>Whether the gate rejected it.</summary>
    public bool IsRejected => Use == ReadingUse.Rejected;

    /// <summary>The reading minus its prediction, on the nearest turn if the sensor wraps. NaN at a limit.</summary>
    public double Innovation { get; }

    /// <summary>The variance of that difference.</summary>
    public double Variance { get; }

    /// <summary>What it adds to the log-likelihood.</summary>
    public double LogLikelihood { get; }

    /// <summary>How far a state moved for each unit of innovation.</summary>
    /// <exception cref="BadInputException">The same sensor has had another reading since.</exception>
    public double Gain(string state) => gain?.Of(state, serial) ?? double.NaN;
}

/// <summary>The gain of a sensor's latest reading. Corrections share it, since a copy for each would allocate.</summary>
internal sealed class LatestGain(string sensor, string[] states)
{
    private readonly double[] values = new double[states.Length];

    public long Serial { get; private set; }

    public void Replace(ReadOnlySpan<double> gain)
    {
        gain.CopyTo(values);
        Serial++;
    }

    public double Of(string state, long serial) =>
        serial == Serial
            ? values[Words.IndexOf(state, states, "state")]
            : throw new BadInputException($"a gain is kept only until the next reading of {sensor}. Read it before then.");
}
