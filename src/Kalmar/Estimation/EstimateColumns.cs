namespace Kalmar;

/// <summary>The columns of a result while a pass fills them.</summary>
internal sealed class EstimateColumns(Equations equations, int rows, bool keepsGains, bool keepsSignals)
{
    public int States { get; } = equations.ReportedStates;

    /// <summary>How many sensors' signals follow the states in <see cref="Means"/> and <see cref="Sds"/>: all or none.</summary>
    public int Signals { get; } = keepsSignals ? equations.Sensors.Length : 0;

    public double[][] Means { get; } = Empty(equations.ReportedStates + (keepsSignals ? equations.Sensors.Length : 0), rows);

    public double[][] Sds { get; } = Empty(equations.ReportedStates + (keepsSignals ? equations.Sensors.Length : 0), rows);

    public double[][] Predicted { get; } = Empty(equations.Sensors.Length, rows);

    public double[][] PredictedSds { get; } = Empty(equations.Sensors.Length, rows);

    public ReadingUse[][] Uses { get; } = [.. equations.Sensors.Select(_ => new ReadingUse[rows])];

    /// <summary>By state, the sd at each row just before its readings; kept only on request.</summary>
    public double[][]? PriorSds { get; } = keepsGains ? Empty(equations.ReportedStates, rows) : null;

    /// <summary>By sensor and then state, the gain of each reading; kept only on request.</summary>
    public double[][][]? Gains { get; } = keepsGains ? [.. equations.Sensors.Select(_ => Empty(equations.ReportedStates, rows))] : null;

    public double LogLikelihood { get; set; }

    public int Readings { get; set; }

    public void SetState(int state, int firstRow, int endRow, (double Mean, double Sd) estimate)
    {
        for (int row = firstRow; row < endRow; row++)
            (Means[state][row], Sds[state][row]) = estimate;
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
