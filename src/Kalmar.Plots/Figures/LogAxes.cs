namespace Kalmar.Plots;

/// <summary>The axes of a picture of one log: its own dates or stamps along the bottom, and its quantities' units.</summary>
internal sealed class LogAxes
{
    private readonly Model model;
    private readonly Dataset data;
    private readonly DateTime? firstDate;
    private readonly string label;
    private readonly double origin;
    private readonly double scale = 1;

    public LogAxes(Model model, Dataset data)
    {
        (this.model, this.data) = (model, data);
        double span = data.TimeArray[^1] > 0 ? data.TimeArray[^1] : 1;
        ((double start, firstDate), (double end, DateTime? lastDate)) = (data.Stamps.Position(0), data.Stamps.Position(span));
        if (firstDate is not null)
            (label, scale) = ("", (lastDate!.Value - firstDate.Value).TotalDays / span);
        else if (Math.Abs((end - start) / span - 1) < 1e-6 && Math.Abs(start) < 1e3 * span)
            (label, origin) = (Titled("time", (data.TimeUnit ?? model.Definition.TimeUnit)?.Symbol), start);
        else
            label = Titled($"time since {data.TimeText(0)}", (data.TimeUnit ?? model.Definition.TimeUnit)?.Symbol);
    }

    public static string Titled(string name, string? unit) => string.IsNullOrEmpty(unit) ? name : $"{name} ({unit})";

    /// <summary>The unit that the model gives a quantity.</summary>
    public static string? UnitOf(Model model, string name) =>
        model
            .Definition.States.Select(state => (state.Name, state.Unit))
            .Concat(model.Definition.Noises.Select(noise => (noise.Name, noise.Unit)))
            .Concat(model.Definition.Quantities.Select(quantity => (quantity.Name, quantity.Unit)))
            .Concat(model.Definition.Sensors.Select(sensor => (sensor.Name, sensor.Unit)))
            .Concat(model.Definition.Inputs.Select(input => (input.Name, input.Unit)))
            .FirstOrDefault(item => item.Name == name)
            .Unit;

    public double[] Places(IEnumerable<double> times) => [.. times.Select(Place)];

    /// <summary>The sensors whose signal is just this state, white noise aside.</summary>
    public int[] SensorsOf(int state) =>
        [
            .. Enumerable
                .Range(0, model.Sensors.Count)
                .Where(sensor =>
                    (model.Equations.Continuous ?? model.Equations).Sensors[sensor].Reads
                        is { States: [var only], Inputs: [], Offset.IsZero: true }
                    && only.Index == state
                    && !only.Coefficient.Uses(_ => true)
                    && only.Coefficient.Evaluate<Real>([]).Value == 1
                ),
        ];

    public string Label(string name) => Titled(name, Unit(name));

    /// <summary>A quantity's unit: the model's, else its column's, else that of a sensor that reads it.</summary>
    public string? Unit(string name) =>
        SensorsOf(model.States.ToList().IndexOf(name))
            .Select(sensor => model.Sensors[sensor])
            .Prepend(name)
            .SelectMany(source => (string?[])[UnitOf(model, source), data.Units.GetValueOrDefault(source)])
            .FirstOrDefault(unit => !string.IsNullOrEmpty(unit));

    public Panel Panel(string quantity, params IEnumerable<Series> series) => new(label, quantity, [.. series]) { FirstDate = firstDate };

    /// <summary>A panel for each input, drawn as its hold has it.</summary>
    public IEnumerable<Panel> Inputs(RowTable table) =>
        model.Equations.Inputs.Select(
            (input, index) =>
            {
                (double[] times, double[] cells) = (table.Times, table.Input(index));
                int[] rows = View.Where(table.Count, row => !double.IsNaN(cells[row]));
                if (input.IsImpulse || input.IsLinear)
                    return Panel(
                        Label(input.Name),
                        new Series(
                            null,
                            new View(rows.Length, point => Place(times[rows[point]])),
                            new View(rows.Length, point => cells[rows[point]]),
                            input.IsImpulse ? SeriesStyle.Strokes : SeriesStyle.Line,
                            Ink.Green
                        )
                    );

                // Each value has two corners, where it begins and where it ends.
                (int lead, int lag) = input.StampedAtEnd ? (0, 1) : (1, 0);
                int corners = Math.Max(0, 2 * rows.Length - 1);
                return Panel(
                    Label(input.Name),
                    new Series(
                        null,
                        new View(corners, corner => Place(times[rows[(corner + lead) / 2]])),
                        new View(corners, corner => cells[rows[(corner + lag) / 2]]),
                        SeriesStyle.Line,
                        Ink.Green
                    )
                );
            }
        );

    /// <summary>A sensor's readings in some rows. Each mean is drawn across its window, unless it is a cross.</summary>
    /// <remarks>An angle is moved to the turn that is nearest to the line, by row, that it is drawn against.</remarks>
    public Series Readings(
        RowTable table,
        int sensor,
        string name,
        Func<int, bool> isShown,
        Ink ink,
        double[]? line = null,
        SeriesStyle style = SeriesStyle.Points
    )
    {
        (double[] times, double[] readings, SensorRange range) = (
            table.Times,
            table.Readings(sensor),
            model.Equations.Sensors[sensor].Range
        );
        int[] rows = View.Where(table.Count, row => !double.IsNaN(readings[row]) && isShown(row));
        double Turned(int row) => double.IsFinite(line![row]) ? range.Nearest(readings[row], line[row]) : readings[row];
        var series = new Series(
            name,
            new View(rows.Length, point => Place(times[rows[point]])),
            new View(rows.Length, range.Turn > 0 && line is not null ? point => Turned(rows[point]) : point => readings[rows[point]]),
            style,
            ink
        );
        if (style == SeriesStyle.Crosses || !model.Equations.Integrates(sensor) || rows.Length > 400)
            return series;
        var timing = new RowTiming(model, table);
        timing.Measure(0);
        (Instant Open, Instant Close)[] windows = [.. rows.Select(row => timing.Window(sensor, row)!.Value)];
        return series with
        {
            X = Places(windows.Select(window => window.Open.Time)),
            Ends = Places(windows.Select(window => window.Close.Time)),
        };
    }

    /// <summary>A sensor's estimated signal. An angle is freed of its jumps by a whole turn, as atan2 makes them, which the sensor cannot see.</summary>
    public double[] Unwound(int sensor, double[] signal)
    {
        SensorRange range = model.Equations.Sensors[sensor].Range;
        if (range.Turn == 0)
            return signal;
        double[] unwound = [.. signal];
        double last = double.NaN;
        foreach (ref double angle in unwound.AsSpan())
        {
            if (double.IsFinite(angle))
                last = angle = double.IsNaN(last) ? angle : range.Nearest(angle, last);
        }

        return unwound;
    }

    private double Place(double time) => origin + scale * time;
}
