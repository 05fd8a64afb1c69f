namespace Kalmar;

/// <summary>The columns of a result while a pass fills them.</summary>
internal sealed class EstimateColumns(Equations equations, int rows, bool keepsGains, bool keepsSignals)
{
    public int States { get; } = equations.ReportedStates;

    /// <summary>Where the sensors' signals begin in <see cref="Means"/> and <see cref="Sds"/>, after the states and the quantities.</summary>
    public int FirstSignal { get; } = equations.ReportedStates + equations.Quantities.Length;

    /// <summary>How many there are: all or none.</summary>
    public int Signals { get; } = keepsSignals ? equations.Sensors.Length : 0;

    public double[][] Means { get; } =
        Empty(equations.ReportedStates + equations.Quantities.Length + (keepsSignals ? equations.Sensors.Length : 0), rows);

    public double[][] Sds { get; } =
        Empty(equations.ReportedStates + equations.Quantities.Length + (keepsSignals ? equations.Sensors.Length : 0), rows);

    public double[][] Predicted { get; } = Empty(equations.Sensors.Length, rows);

    public double[][] PredictedSds { get; } = Empty(equations.Sensors.Length, rows);

    public ReadingUse[][] Uses { get; } = [.. equations.Sensors.Select(_ => new ReadingUse[rows])];

    /// <summary>By state, the sd at each row just before its readings; kept only on request.</summary>
    public double[][]? PriorSds { get; } = keepsGains ? Empty(equations.ReportedStates, rows) : null;

    /// <summary>By sensor and then state, the gain of each reading; kept only on request.</summary>
    public double[][][]? Gains { get; } = keepsGains ? [.. equations.Sensors.Select(_ => Empty(equations.ReportedStates, rows))] : null;

    public double LogLikelihood { get; set; }

    public int Readings { get; set; }

    /// <summary>The Monte Carlo error of the log-likelihood, if it has one.</summary>
    public double? LogLikelihoodError { get; set; }

    /// <summary>By state and quantity, the 2.5% and 97.5% points; kept only for particles.</summary>
    public (double[] Lower, double[] Upper)[]? Intervals { get; } =
        equations.Method.Kind == FilterMethod.Particle
            ? [.. Empty(equations.ReportedStates + equations.Quantities.Length, rows).Select(lower => (lower, (double[])[.. lower]))]
            : null;

    /// <summary>By sensor, each reading's normal score in its predicted distribution; kept only for particles.</summary>
    public double[][]? Scores { get; } = equations.Method.Kind == FilterMethod.Particle ? Empty(equations.Sensors.Length, rows) : null;

    /// <summary>What the pass itself has found to doubt.</summary>
    public List<KalmarWarning> Warnings { get; } = [];

    /// <summary>Fills the rows of one instant from the states' distribution there, which a smoother has in drafts.</summary>
    public void Fill(int firstRow, int endRow, Readouts readouts, RowTiming timing, FactoredGaussian<Real> belief, bool isDraft)
    {
        for (int row = firstRow; row < endRow; row++)
        {
            for (int state = 0; state < States; state++)
                (Means[state][row], Sds[state][row]) = readouts.State(state, belief, isDraft);
            ReadOnlySpan<double> inputs = readouts.InputsAt(timing, endRow - 1);
            for (int readout = 0; readout < readouts.Count; readout++)
                (Means[States + readout][row], Sds[States + readout][row]) = readouts.Estimate(readout, inputs, belief, isDraft);
        }
    }

    private static double[][] Empty(int count, int rows) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(_ =>
                {
                    double[] column = GC.AllocateUninitializedArray<double>(rows);
                    Array.Fill(column, double.NaN);
                    return column;
                }),
        ];
}
