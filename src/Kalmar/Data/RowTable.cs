namespace Kalmar;

/// <summary>
/// A log's columns in a model's order. A row need not be <em>marked</em>: an unmarked one carries values or asks for an
/// estimate, but neither redraws held noise nor bounds an interval. Every column uses NaN for an empty cell. These are the rows
/// that count and are reported; inputs and windows are worked out from <see cref="Log"/>, which may have more.
/// </summary>
internal sealed class RowTable
{
    private readonly int inputs;
    private readonly int sensors;
    private readonly double[]?[] bounds;

    // In a table that can grow, by input and then sensor: the rates of a counter, whose own column keeps the totals as they came.
    private readonly double[]?[] rates;
    private RowTable? log;
    private int[]? logRows;
    private int[]? rowsOfLog;
    private int? logEnd;
    private double[]? draws;

    /// <summary>An empty table that can grow, with extra columns of the owner's own.</summary>
    public RowTable(Equations equations, int extraColumns, int capacity)
    {
        (inputs, sensors) = (equations.Inputs.Length, equations.Sensors.Length);
        Columns = [.. Enumerable.Range(0, 2 + inputs + sensors + extraColumns).Select(_ => new double[capacity])];
        (Excluded, bounds, rates) = (new bool[sensors][], new double[sensors][], new double[inputs + sensors][]);
    }

    /// <summary>Times, marks, inputs, readings, then the extra columns.</summary>
    public double[][] Columns { get; }

    public int Count { get; private set; }

    public double[] Times => Columns[0];

    public double[] Marks => Columns[1];

    /// <summary>By sensor, readings to predict but not use.</summary>
    public bool[]?[] Excluded { get; }

    public Dataset? Data { get; private init; }

    /// <summary>How its times were written. A table that can grow is told by whoever fills it.</summary>
    public TimeStamps Stamps
    {
        get => Data?.Stamps ?? field ?? TimeStamps.Plain;
        set;
    }

    /// <summary>Each row's index in <see cref="Data"/>, or −1 for an added one. Null if none was added.</summary>
    public int[]? DataRows { get; private init; }

    /// <summary>The whole log: this table, or one that also has the rows beyond a range, those that only give inputs, and a forecast's draws.</summary>
    public RowTable Log => log ?? this;

    /// <summary>The row of <see cref="Log"/> after the last one that is in this table.</summary>
    public int LogEnd => logEnd ?? Count;

    /// <summary>Filled where held noise is drawn anew: in the marked rows, and at each usual step of a forecast.</summary>
    public double[] Draws => draws ?? Marks;

    /// <summary>Finds a model's columns in a dataset, and adds unmarked rows at the given ascending times.</summary>
    public static RowTable Bind(Model model, Dataset data, double[]? addedTimes = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        model.Equations.CheckTimeUnit(data.TimeUnit);
        double[]? forecastDraws = model.Equations.HoldsNoise && addedTimes is [.., var end] ? ForecastDraws(data, end) : null;
        bool isWhole = data.WholeRows is null && forecastDraws is null;
        RowTable whole = Lay(model, data.Whole, isWhole ? addedTimes : forecastDraws);
        if (forecastDraws is not null)
            whole.draws = [.. whole.Marks.Select((mark, row) => whole.DataRows![row] < 0 ? 0 : mark)];
        RowTable table = isWhole ? whole : whole.Part(model, data, addedTimes);
        foreach ((int index, string sensor) in model.Sensors.Index())
            table.Excluded[index] = data.Exclusions.TryGetValue(sensor, out bool[]? excluded)
                ? Spread(excluded, table.DataRows, false)
                : null;
        return table;
    }

    /// <summary>By input, its value in every row of a joined log. A counter's total is known only where it was logged.</summary>
    public static Dictionary<string, double[]> CompletedInputs(Model model, Dataset whole)
    {
        RowTable table = Empty(model, whole, null);
        Dictionary<string, double[]> completed = [];
        foreach ((int index, InputDefinition input) in model.Definition.Inputs.Index())
        {
            if (!input.IsCounter && (table.Columns[2 + index] = whole.Find(input.Name)!).Any(double.IsFinite))
                completed[input.Name] = table.Completed(model, index);
        }

        return completed;
    }

    /// <summary>A row's index in <see cref="Log"/>, or −1 for an added row that is not there.</summary>
    public int LogRow(int row) => logRows?[row] ?? row;

    /// <summary>The row that stands for one of <see cref="Log"/>, or −1 if it is left out.</summary>
    public int RowOfLog(int logRow) => rowsOfLog?[logRow] ?? logRow;

    /// <summary>Filled in the rows between which a sensor's "interval" lies: those of the files that have the sensor.</summary>
    public double[] IntervalBounds(int sensor) => bounds[sensor] ?? Marks;

    /// <summary>Filled in the rows between which a sensor's "between-readings" lies. A counter's first total is one, though it is no reading.</summary>
    public double[] ReadingBounds(int sensor) => bounds[sensor] ?? Readings(sensor);

    public double[] Input(int index) => Columns[2 + index];

    public double[] Readings(int sensor) => Columns[2 + inputs + sensor];

    /// <summary>An input's cells as the equations take them. They differ from its column only for a counter in a table that can grow.</summary>
    public double[] InputValues(int index) => rates[index] ?? Input(index);

    /// <summary>The same for a sensor.</summary>
    public double[] ReadingValues(int sensor) => rates[inputs + sensor] ?? Readings(sensor);

    /// <summary>Works out the counters' rates again, after a change to a table that can grow.</summary>
    public void DeriveRates(ModelDefinition model)
    {
        for (int cell = 0; cell < rates.Length && Data is null; cell++)
        {
            if (!(cell < inputs ? model.Inputs[cell].IsCounter : model.Sensors[cell - inputs].IsCounter))
                continue;
            double[] column = rates[cell]?.Length == Times.Length ? rates[cell]! : rates[cell] = new double[Times.Length];
            Counters.Fill(column.AsSpan(0, Count), Times, Columns[2 + cell]);
        }
    }

    public double[] Extra(int index) => Columns[2 + inputs + sensors + index];

    /// <summary>The nearest filled cell from this row on in a direction, or −1.</summary>
    public int Filled(double[] column, int row, int direction)
    {
        while ((uint)row < (uint)Count && double.IsNaN(column[row]))
            row += direction;
        return (uint)row < (uint)Count ? row : -1;
    }

    /// <summary>The nearest filled cell in a direction whose time is not this row's, or −1.</summary>
    public int Neighbour(double[] column, int row, int direction)
    {
        int other = row;
        do other = Filled(column, other + direction, direction);
        while (other >= 0 && Instant.Coincide(Times[other], Times[row]));
        return other;
    }

    /// <summary>The first row whose time plus the offset is after the instant, or <see cref="Count"/>.</summary>
    public int FirstAfter(Instant instant, double offset = 0)
    {
        int low = 0,
            high = Count;
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            (low, high) = new Instant(Times[middle], offset).IsAfter(instant) ? (low, middle) : (middle + 1, high);
        }

        return low;
    }

    /// <summary>Inserts an empty, unmarked row.</summary>
    public void Insert(int row, double time)
    {
        for (int i = 0; i < Columns.Length; i++)
        {
            Spans.Reserve(ref Columns[i], Count + 1);
            Array.Copy(Columns[i], row, Columns[i], row + 1, Count - row);
            Columns[i][row] = double.NaN;
        }

        Times[row] = time;
        Count++;
    }

    /// <summary>Adds marked rows at the end, each with its inputs and then its readings. Times that only rounding tells apart become one.</summary>
    public void Append(ReadOnlySpan<double> times, ReadOnlySpan<double> cells)
    {
        int width = inputs + sensors;
        for (int column = 0; column < Columns.Length; column++)
        {
            Spans.Reserve(ref Columns[column], Count + times.Length);
            Span<double> added = Columns[column].AsSpan(Count, times.Length);
            added.Fill(Columns[column] == Marks ? 0 : double.NaN);
            for (int row = 0, cell = column - 2; cell >= 0 && cell < width && row < added.Length; row++)
                added[row] = cells[row * width + cell];
        }

        foreach (double time in times)
            (Times[Count], Count) = (Count > 0 && Instant.Coincide(Times[Count - 1], time) ? Times[Count - 1] : time, Count + 1);
    }

    public void Remove(int row, int count)
    {
        Count -= count;
        foreach (double[] column in Columns)
            Array.Copy(column, row + count, column, row, Count - row);
    }

    /// <summary>The same failure, told with the place in the log where it showed.</summary>
    public KalmarException Locate(KalmarException error, int row)
    {
        row = Math.Clamp(row, 0, Count - 1);
        int dataRow = DataRows?[row] ?? row,
            line = dataRow < 0 ? 0 : Data?.Lines?[dataRow] ?? 0;
        string reason = error.Reason,
            stamp = (Data?.Stamps ?? TimeStamps.Plain).Text(dataRow, Times[row]);
        (string? file, int fileLine) = (error.File, error.Line);
        string? dataFile = line > 0 ? Data!.RowFiles?[dataRow] ?? Data.File : null;
        if (file is null && line > 0)
            (file, fileLine) = (dataFile, line);
        else
            reason +=
                line == 0 ? $" This is at time {stamp}."
                : error is NoAnswerException ? $" This is at {dataFile}:{line}, time {stamp}."
                : $" This is at {dataFile}:{line}.";
        if (Data?.Label is { } label)
            reason += $" The experiment is {Words.Quote(label)}.";
        return error is BadInputException ? new BadInputException(reason, file, fileLine) : new NoAnswerException(reason, file, fileLine);
    }

    private static TCell[] Spread<TCell>(TCell[] cells, int[]? rows, TCell empty) =>
        rows is null ? cells : Array.ConvertAll(rows, row => row < 0 ? empty : cells[row]);

    /// <summary>The times past the log's last row and up to this one at which held noise is drawn anew, or null if there are none.</summary>
    private static double[]? ForecastDraws(Dataset data, double end)
    {
        double last = data.Whole.TimeArray[Array.FindLastIndex(RowMarks(data.Whole), mark => !double.IsNaN(mark))];
        return end > last && data.TypicalStep() is > 0 and var step && data.Grid(last, step, end) is { Count: > 0 } times
            ? [.. times]
            : null;
    }

    /// <summary>Filled in the rows that the log has in its own right, and not only to give an input a value.</summary>
    private static double[] RowMarks(Dataset data) => data.Presence.GetValueOrDefault(Dataset.OwnRows) ?? new double[data.Rows];

    /// <summary>All of a log's rows, with unmarked ones added.</summary>
    private static RowTable Lay(Model model, Dataset data, double[]? addedTimes)
    {
        RowTable table = Empty(model, data, addedTimes);
        table.Columns[1] = Spread(RowMarks(data), table.DataRows, double.NaN);
        foreach ((int index, InputDefinition input) in model.Definition.Inputs.Index())
        {
            double[] cells = Column(input.Name, input.Column);
            table.Columns[2 + index] = input.IsCounter ? Counters.Rates(table.Times, cells) : cells;
            if (input.Hold != Hold.Impulse && Array.TrueForAll(table.Input(index), double.IsNaN))
                throw new BadInputException(
                    input.IsCounter
                        ? $"the input {input.Name} is a counter, so it needs two values in a row that do not fall."
                        : $"the input {input.Name} has no value in any row{data.InExperiment}.",
                    data.File
                )
                {
                    NamesExperiment = !input.IsCounter,
                };
        }

        foreach ((int index, SensorDefinition sensor) in model.Definition.Sensors.Index())
        {
            double[] cells =
                sensor.Value is not null && data.Find(sensor.Name) is null
                    ? table.Computed(model, index)
                    : Column(sensor.Name, sensor.Column);
            table.Columns[2 + table.inputs + index] = sensor.IsCounter ? Counters.Rates(table.Times, cells) : cells;
            table.bounds[index] =
                sensor.IsCounter ? cells
                : model.Equations.Sensors[index].Window == WindowKind.Interval ? table.Presence(sensor.Name)
                : null;
        }

        return table;

        double[] Column(string name, string? column) =>
            Spread(
                data.Find(name)
                    ?? data.Find(column ?? name)
                    ?? throw new BadInputException($"the data has no column for {name}.{Words.SuggestOrList(name, data.Names)}", data.File),
                table.DataRows,
                double.NaN
            );
    }

    private static RowTable Empty(Model model, Dataset data, double[]? addedTimes)
    {
        (double[] times, int[]? dataRows) = addedTimes is null ? (data.TimeArray, null) : Merge(data.TimeArray, addedTimes);
        var table = new RowTable(model.Equations, 0, 0)
        {
            Data = data,
            DataRows = dataRows,
            Count = times.Length,
        };
        table.Columns[0] = times;
        return table;
    }

    /// <summary>The rows of this log that a dataset keeps, with unmarked ones added.</summary>
    private RowTable Part(Model model, Dataset data, double[]? addedTimes)
    {
        RowTable part = Empty(model, data, addedTimes);

        // A forecast's draws come after the last marked row, but rows that only give inputs may lie among them.
        int[] ofWhole = [.. Enumerable.Range(0, Count).Where(row => DataRows is null || DataRows[row] >= 0)];
        int[] rows = Spread(Dataset.Pick(ofWhole, data.WholeRows), part.DataRows, -1);
        (part.log, part.logRows, part.logEnd, part.rowsOfLog) = (this, rows, rows.Max() + 1, [.. Enumerable.Repeat(-1, Count)]);
        foreach ((int row, int logRow) in rows.Index().Where(row => row.Item >= 0))
            part.rowsOfLog[logRow] = row;
        for (int column = 1; column < Columns.Length; column++)
            part.Columns[column] = Spread(Columns[column], rows, double.NaN);
        for (int input = 0; input < inputs; input++)
        {
            // These cells are only shown and written out, and must make sense without the rows that are left out.
            part.Columns[2 + input] = Spread(Completed(model, input), rows, double.NaN);
            part.Input(input)[0] = Undelayed(model, input).At(rows[0]);
        }

        return part;
    }

    private double[]? Presence(string name) =>
        Data!.Presence.TryGetValue(name, out double[]? rows) ? Spread(rows, DataRows, double.NaN) : null;

    private InputTrack Undelayed(Model model, int input) => new(this, input, model.Equations.Inputs[input] with { Delay = 0 });

    /// <summary>An input's cells, and in the rows of files that lack it, the value that it has then.</summary>
    private double[] Completed(Model model, int input)
    {
        InputTrack track = Undelayed(model, input);
        return Presence(model.Inputs[input]) is { } presence
            ? [.. presence.Select((present, row) => double.IsNaN(present) ? track.At(row) : Input(input)[row])]
            : Input(input);
    }

    private double[] Computed(Model model, int sensor)
    {
        Real[] symbols = model.Symbols();
        double[][] cells = [.. Enumerable.Range(0, inputs).Select(input => Completed(model, input))];
        double[] readings = new double[Count],
            rows = Presence(model.Sensors[sensor]) ?? Marks;
        for (int row = 0; row < Count; row++)
        {
            for (int input = 0; input < inputs; input++)
                symbols[symbols.Length - inputs + input] = new(cells[input][row]);
            try
            {
                readings[row] = double.IsNaN(rows[row]) ? double.NaN : model.Equations.ComputedReading(sensor, symbols);
            }
            catch (BadInputException error)
            {
                throw Locate(error, row);
            }
        }

        return readings;
    }

    private static (double[] Times, int[] DataRows) Merge(double[] times, double[] added)
    {
        List<double> merged = new(times.Length + added.Length);
        List<int> rows = new(merged.Capacity);
        for (int row = 0, extra = 0; row < times.Length || extra < added.Length; )
        {
            if (row < times.Length && extra < added.Length && Instant.Coincide(times[row], added[extra]))
            {
                extra++;
                continue;
            }

            bool isData = extra == added.Length || (row < times.Length && times[row] < added[extra]);
            rows.Add(isData ? row : -1);
            merged.Add(isData ? times[row++] : added[extra++]);
        }

        return ([.. merged], [.. rows]);
    }
}
