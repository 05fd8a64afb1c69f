using MathNet.Numerics.LinearAlgebra;

namespace Kalmar;

/// <summary>The constant arrays of C that describe a model to the filter's own code.</summary>
internal sealed class ModelTables(DeviceModel device, CPrinter printer)
{
    private readonly Equations equations = device.Equations;
    private readonly string bySensor = $"[{device.Public("SENSORS")}]";

    public string Impulses() =>
        $"static const bool IS_IMPULSE[{device.Public("INPUTS")}] = {CText.Flags(equations.Inputs.Select(input => input.IsImpulse))};";

    public string Computed() =>
        $"static const bool IS_COMPUTED{bySensor} = {CText.Flags(equations.Sensors.Select(sensor => sensor.Value is not null))};";

    public string Unknowns() => $"static const int UNKNOWN_ROWS[UNKNOWNS] = {CText.Braces(device.Unknowns.Select(device.Row))};";

    public string NeededByRates() => Among("NEEDED_BY_RATES", device.NeededByRates);

    public string Windows() =>
        $"static const int WINDOW_ROWS{bySensor} = {CText.Braces(equations.Sensors.Select((_, sensor) => Array.IndexOf(device.Windows, sensor) is >= 0 and var window ? device.Row(equations.States.Length + window) : "-1"))};";

    public string Turns() => Vector($"TURNS{bySensor}", equations.Sensors.Select(sensor => sensor.Range.Turn));

    public string Limits() =>
        Vector($"LOW_LIMITS{bySensor}", equations.Sensors.Select(sensor => sensor.Range.Low))
        + "\n"
        + Vector($"HIGH_LIMITS{bySensor}", equations.Sensors.Select(sensor => sensor.Range.High));

    public string Bounds()
    {
        Real[] symbols = device.Model.Symbols();
        IEnumerable<double> Each(Func<CompiledState, Expression?> bound, double none) =>
            equations.States.Select(state => bound(state)?.Evaluate<Real>(symbols).Value ?? none).Concat(device.Windows.Select(_ => none));
        return Vector("LOWEST[ROWS]", Each(state => state.Min, double.NegativeInfinity))
            + "\n"
            + Vector("HIGHEST[ROWS]", Each(state => state.Max, double.PositiveInfinity));
    }

    public string Switches(PathSwitch[] switches)
    {
        // A switch also follows those that its leaders follow, and they all come before it.
        List<HashSet<int>> leaders = [];
        foreach (PathSwitch place in switches)
            leaders.Add([.. place.Follows, .. place.Follows.SelectMany(leader => leaders[leader])]);

        IEnumerable<string> forms = switches.Select(
            (place, index) =>
                CText
                    .Braces([
                        $"BY_{place.Kind.ToString().ToUpperInvariant()}",
                        place.MayJump ? "true" : "false",
                        place.Kind == Operation.Segment ? printer.Edges(place.Edges) : "0",
                        CText.Whole(place.Kind == Operation.Segment ? place.Edges.Length + 1 : 0),
                        leaders[index].Count == 0
                            ? " {false}"
                            : " " + CText.Flags(switches.Select((_, other) => leaders[index].Contains(other))),
                    ])
                    .Replace(",  {", ", {", StringComparison.Ordinal)
        );
        return $"static const switch_form FORMS[SWITCHES] = {CText.Braces(forms)};";
    }

    public IEnumerable<string> Stationary(StationaryStart start)
    {
        yield return Among("IS_STATIONARY", start.States);
        if (start.IsFoundOnDevice)
        {
            yield return Among("SETTLES", start.Members);
            yield break;
        }
        (double[] mean, Matrix<double> flow, Matrix<double> noise) = start.Distribution();
        yield return Vector("REST_POINT[ROWS]", mean);
        if (!device.Options.Steady)
            yield return Transition("TO_REST", flow, noise);
    }

    public IEnumerable<string> OverStep(FixedStep step)
    {
        yield return $"/* The integral of exp(A*s) over the step. */\nstatic const real STEP_INTEGRAL[ROWS][ROWS] = {Rows(step.Integral)};";
        if (!device.Options.Steady)
        {
            yield return Transition("ONE_STEP", step.Flow, step.Noise);
            yield break;
        }
        (Matrix<double> gains, double[] sds, Matrix<double> covariance) = step.Steady();
        yield return $"/* The steady filter, whose sensors are read in turn after each step. */\nstatic const real GAINS{bySensor}[ROWS] = {Rows(gains)};";
        yield return $"static const real STEADY_COVARIANCE[ROWS][ROWS] = {Rows(covariance)};";
        if (device.Options.Reject is not null)
            yield return Vector($"INNOVATION_SDS{bySensor}", sds);
    }

    private string Among(string name, int[] rows) =>
        $"static const bool {name}[ROWS] = {CText.Flags(Enumerable.Range(0, device.Rows).Select(rows.Contains))};";

    private string Vector(string declarator, IEnumerable<double> values) => $"static const real {declarator} = {printer.Numbers(values)};";

    private string Rows(Matrix<double> matrix)
    {
        // Its small entries may be flushed to zero, but its largest must be in range.
        printer.Constant(Math.Max(1, matrix.InfinityNorm()), "the size of a matrix of the filter");
        return CText.Braces(matrix.EnumerateRows().Select(printer.Numbers));
    }

    private string Transition(string name, Matrix<double> flow, Matrix<double> noise) =>
        $"static const transition {name} = {CText.Braces([Rows(flow), Rows(noise)])};";
}
