using System.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>A fit's poles at trial values, beside what the spacing of its readings can show.</summary>
internal sealed class FitModes(FitProblem problem)
{
    // Uneven readings show what their closer pairs show, so the step is this quantile of a sample of the gaps.
    private const double CloseGaps = 0.1;
    private const int MostGaps = 1000;

    // An oscillation that is damped more than this shows no turns, whatever the step.
    private const double HeavyDamping = 0.7;

    // A pole is fitted if a nudge of the parameters moves it by more than rounding could.
    private const double Nudge = 0.01;
    private const double Unmoved = 1e-9;

    private readonly double step = problem.Timelines.Select(ReadingStep).Where(gap => gap > 0).DefaultIfEmpty().Min();
    private double[]? inputs;

    /// <summary>The warning for a pole that rows this far apart cannot show, or null.</summary>
    public static KalmarWarning? TooFast(Complex pole, double step, TimeUnit? unit)
    {
        string Show(double duration) => $"{Words.Number(duration, 3)} {unit}".TrimEnd();
        string? reason =
            Band(pole, step) > 0
                ? $"an oscillation with period {Show(Math.Tau / Math.Abs(pole.Imaginary))} is sampled less than twice a turn, so it is aliased"
            : pole.Real < 0 && -1 / pole.Real < step / 2
                ? $"a mode with time constant {Show(-1 / pole.Real)} has all but died out between rows"
            : null;
        return reason is null
            ? null
            : new(
                "slow-sampling",
                $"with rows {Show(step)} apart, {reason}. Filtering stays exact, but a fit can learn little about that mode."
            );
    }

    /// <summary>Whether two lists of poles are the same to within rounding.</summary>
    public static bool AreSame(Complex[] first, Complex[] second) =>
        first.All(pole => IsAmong(pole, second)) && second.All(pole => IsAmong(pole, first));

    /// <summary>The poles, or none if the model has no value there or its rates are not linear.</summary>
    public Complex[] At(double[] values)
    {
        try
        {
            return (problem.Model.Equations.Continuous ?? problem.Model.Equations).Structure.HasLinearFlow
                ? Eigenvalues.Of(Flow(values))
                : [];
        }
        catch (KalmarException)
        {
            return [];
        }
    }

    /// <summary>For each aliased oscillation, how many whole half turns it makes between readings. Only the rest of its turn shows.</summary>
    public double[] Aliases(double[] values) =>
        [.. At(values).Where(pole => pole.Imaginary > 0).Select(pole => Band(pole, step)).Where(band => band > 0).Order()];

    /// <summary>Warnings for the modes that the fit has set and that the readings cannot show.</summary>
    public IEnumerable<KalmarWarning> Warnings(double[] values)
    {
        TimeUnit? unit = problem.Data[0].TimeUnit ?? problem.Model.Definition.TimeUnit;
        Complex[] fast = [.. At(values).Where(pole => TooFast(pole, step, unit) is not null)];
        Complex[] nudged =
            fast.Length == 0 ? [] : At([.. values.Select((value, index) => value * (1 + Nudge * RandomSource.Hash((ulong)index + 1)))]);
        return fast.Where(pole => !IsAmong(pole, nudged)).Select(pole => TooFast(pole, step, unit)!).Distinct();
    }

    private static bool IsAmong(Complex pole, Complex[] poles) => poles.Any(other => (other - pole).Magnitude <= Unmoved * pole.Magnitude);

    private static double Band(Complex pole, double step) =>
        Math.Abs(pole.Real) < HeavyDamping * pole.Magnitude ? Math.Ceiling(Math.Abs(pole.Imaginary) * step / Math.PI) - 1 : 0;

    /// <summary>The time between close readings, or zero if there are no two.</summary>
    private static double ReadingStep(Timeline timeline)
    {
        RowTable table = timeline.Table;
        double[][] columns = [.. timeline.Equations.Sensors.Select((_, sensor) => table.Readings(sensor))];
        List<double> gaps = [];
        double last = double.NaN;
        for (int row = 0; row < table.Count; row++)
        {
            bool isRead = false;
            foreach (double[] column in columns)
                isRead |= !double.IsNaN(column[row]);
            if (isRead && table.Times[row] > last && !Instant.Coincide(last, table.Times[row]))
                gaps.Add(table.Times[row] - last);
            last = isRead ? table.Times[row] : last;
        }

        double[] sample =
            gaps.Count <= MostGaps
                ? [.. gaps]
                : [.. Matrices.Range(MostGaps).Select(k => gaps[(int)(RandomSource.Hash((ulong)k) * (gaps.Count - 1))])];
        Array.Sort(sample);
        return sample.Length == 0 ? 0 : sample[(int)(CloseGaps * sample.Length)];
    }

    /// <summary>The matrix A, with any inputs that it depends on at their medians. Nothing else in a fit looks at it.</summary>
    private Matrix<double> Flow(double[] values)
    {
        Equations equations = (problem.Model.Equations.Continuous ?? problem.Model.Equations).Structure.FlowAlone;
        var system = new LinearSystem<Real>(equations, equations.Symbols<Real>([.. values.Select(Real.From)]));
        RowTable table = problem.Timelines[0].Table;
        inputs ??= system.DynamicsVary
            ?
            [
                .. equations.Inputs.Select(
                    (_, input) => MathNet.Numerics.Statistics.Statistics.Median(table.Input(input).Where(double.IsFinite))
                ),
            ]
            : [];
        system.PrepareDynamics(inputs);
        return CreateMatrix.Dense(system.States, system.States, (row, column) => system.Columns[column * system.Size + row].Value);
    }
}
