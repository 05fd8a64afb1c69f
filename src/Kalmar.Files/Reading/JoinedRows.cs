namespace Kalmar.Files;

/// <summary>One experiment's rows from all its files, matched by time on the axis of the first.</summary>
internal sealed class JoinedRows
{
    private readonly Series[] parts;

    // By file, the joined row that each of its rows is in.
    private readonly int[][] places;

    public JoinedRows(Series[] parts, Model model)
    {
        (this.parts, Series first) = (parts, parts[0]);
        if (parts.Length == 1)
        {
            (places, Keys, NearRows, Lines, Columns) = (
                [],
                first.Keys,
                first.Rows,
                Dataset.Pick(first.Log.Lines, first.Rows),
                first.Columns
            );
            return;
        }

        decimal[][] keys = [.. parts.Select(part => part == first ? first.Keys : TimeAxes.Convert(part, first, model.Definition.TimeUnit))];
        (Keys, places) = Merge(keys);
        (NearRows, Lines, Files, Columns) = (new int[Keys.Length], new int[Keys.Length], new string[Keys.Length], []);
        bool[] addsRows = [.. parts.Select(part => part == first || model.Sensors.Any(sensor => Has(part, sensor, model)))];
        Owners = new (Series, int)[Keys.Length];
        foreach (int file in Enumerable.Range(0, parts.Length).OrderBy(file => !addsRows[file]).Reverse())
        {
            foreach ((int row, int place) in places[file].Index())
                (Owners[place], Lines[place], Files[place]) = (
                    (parts[file], row),
                    parts[file].Log.Lines[parts[file].Rows[row]],
                    parts[file].Log.File
                );
        }

        for (int row = 0, near = first.Rows[0]; row < Keys.Length; row++)
            NearRows[row] = near = Owners[row].Part == first ? first.Rows[Owners[row].Row] : near;
        foreach (string name in parts.SelectMany(part => part.Columns.Keys).Distinct())
            Columns[name] = Joined(name);
        Presence[Dataset.OwnRows] = RowsOf(file => addsRows[file]);
        foreach (string name in model.Inputs.Concat(model.Sensors).Where(name => parts.Any(part => Has(part, name, model))))
            Presence[name] = RowsOf(file => Has(parts[file], name, model));
    }

    public decimal[] Keys { get; }

    /// <summary>Each row's place in the first file, or that of the last row before it that is there.</summary>
    public int[] NearRows { get; }

    public int[] Lines { get; }

    /// <summary>Each row's file, if there are several.</summary>
    public string[]? Files { get; }

    /// <summary>The file that each row is reported from, and its row there, if there are several.</summary>
    public (Series Part, int Row)[]? Owners { get; }

    public Dictionary<string, double[]> Columns { get; }

    /// <inheritdoc cref="Dataset.Presence"/>
    public Dictionary<string, double[]> Presence { get; } = [];

    /// <summary>Warns of each input whose files begin well after these rows do, or end well before.</summary>
    public IEnumerable<KalmarWarning> Uncovered(Model model, int firstRow, int lastRow)
    {
        foreach (string input in model.Inputs.Where(Presence.ContainsKey))
        {
            int[] rows = [.. Enumerable.Range(0, Keys.Length).Where(row => !double.IsNaN(Presence[input][row]))];
            decimal slack = rows.Zip(rows.Skip(1), (before, after) => Keys[after] - Keys[before]).DefaultIfEmpty().Max();
            if (Keys[rows[0]] - slack <= Keys[firstRow] && (rows.Length == 1 || Keys[rows[^1]] + slack >= Keys[lastRow]))
                continue;
            yield return new(
                "input-range",
                $"{Files![rows[0]]}: the input {input} is logged from {Text(rows[0])} to {Text(rows[^1])}, but the rows run from {Text(firstRow)} to {Text(lastRow)}. Beyond its ends it was held at the nearest value."
            );
        }

        string Text(int row) => Words.Quote(Owners![row].Part.Text(Owners[row].Row));
    }

    /// <summary>Whether a file has a channel's column, or all those that a sensor's value is computed from.</summary>
    private static bool Has(Series part, string name, Model model) =>
        part.Columns.ContainsKey(name)
        || (
            model.Definition.Sensors.Index().FirstOrDefault(sensor => sensor.Item.Name == name) is (var index, { Value: not null })
            && model
                .Inputs.Index()
                .All(input =>
                    part.Columns.ContainsKey(input.Item)
                    || !model.Equations.Sensors[index].Value!.Uses(symbol => symbol == model.Parameters.Count + input.Index)
                )
        );

    /// <summary>The distinct times, with as many rows at one as the file that has most there; and where each file's rows are among them.</summary>
    private static (decimal[] Keys, int[][] Places) Merge(decimal[][] keys)
    {
        int[][] places = [.. keys.Select(file => new int[file.Length])];
        PriorityQueue<(int File, int Row), (decimal Key, int Repeat)> next = new(keys.Select((file, index) => ((index, 0), (file[0], 0))));
        List<decimal> merged = [];
        for (int lastRepeat = -1; next.TryDequeue(out (int File, int Row) at, out (decimal Key, int Repeat) time); lastRepeat = time.Repeat)
        {
            if (merged.Count == 0 || (merged[^1], lastRepeat) != time)
                merged.Add(time.Key);
            places[at.File][at.Row] = merged.Count - 1;
            if (at.Row + 1 < keys[at.File].Length && keys[at.File][at.Row + 1] is var key)
                next.Enqueue((at.File, at.Row + 1), (key, key == time.Key ? time.Repeat + 1 : 0));
        }

        return ([.. merged], places);
    }

    private double[] RowsOf(Func<int, bool> includes)
    {
        double[] marks = [.. Keys.Select(_ => double.NaN)];
        foreach (int place in Enumerable.Range(0, parts.Length).Where(includes).SelectMany(file => places[file]))
            marks[place] = 0;
        return marks;
    }

    private double[] Joined(string name)
    {
        double[] joined = RowsOf(_ => false);
        var givers = new (Series Part, int Row)[Keys.Length];
        foreach ((int file, Series part) in parts.Index())
        {
            foreach ((int row, double value) in part.Columns.GetValueOrDefault(name, []).Index().Where(cell => !double.IsNaN(cell.Item)))
            {
                int place = places[file][row];
                if (!double.IsNaN(joined[place]) && joined[place] != value)
                    throw new BadInputException(
                        $"{name} is {Words.Exact(value)} at {Words.Quote(part.Text(row))}, but {Words.Exact(joined[place])} at that time in {givers[place].Part.Place(givers[place].Row)}. Remove one of them. If the two columns are different things, say which file has {name} with columns under [files].",
                        part.Log.File,
                        part.Log.Lines[part.Rows[row]]
                    );
                (joined[place], givers[place]) = (value, (part, row));
            }
        }

        return joined;
    }
}
