namespace Kalmar.Files;

/// <summary>Turns the cells of data rows into each channel's numbers, a whole file at a time or a pipe's row at a time.</summary>
internal sealed class ChannelValues
{
    private readonly DataRows rows;
    private readonly Source[] sources;

    // By channel, its place among the sources, or −1.
    private readonly int[] sourceOf;
    private readonly double[]?[] resolved;

    public ChannelValues(DataRows rows, TableRequest request)
    {
        TableLayout layout = (this.rows = rows).Layout;

        // Channels share a column's numbers, unless flags make some of its cells empty for one of them.
        (int Place, int Flagged)[] keys =
        [
            .. request.Channels.Select(
                (_, channel) =>
                    (
                        layout.Long?.Value ?? layout.Columns[channel],
                        layout.FlagColumns[channel].Length > 0 && !layout.FlagColumns[channel].Contains(-1) ? channel : -1
                    )
            ),
        ];
        List<(int Place, int Flagged)> distinct = [.. keys.Where(key => key.Place >= 0).Distinct()];
        (sourceOf, resolved) = ([.. keys.Select(key => distinct.IndexOf(key))], new double[keys.Length][]);
        sources =
        [
            .. distinct.Select(key => new Source(
                key.Place,
                new($"the column {Words.Quote(layout.Name(key.Place))}", rows.Row.File, request.Layout),
                key.Flagged < 0
                    ? []
                    :
                    [
                        .. layout
                            .FlagColumns[key.Flagged]
                            .Zip(request.Channels[key.Flagged].Flags, (column, flag) => new Flag(column, flag.Values)),
                    ]
            )),
        ];
    }

    /// <summary>Whether some column's numbers were read with a decimal comma.</summary>
    public bool HasDecimalComma => sources.Any(source => source.Numbers.Mark == ',');

    /// <summary>Whether the present row can be added without an error.</summary>
    public bool IsReadable() =>
        (rows.HasReadableStamp || (rows.Layout.OwnTimes is not null && rows.Stamp.IsEmpty))
        && (rows.Layout.Long is not null || sources.All(source => source.Numbers.Accepts(source.Cell(rows.Row))));

    /// <summary>Adds the present row: all its values, or only those of some channels.</summary>
    public void Add(int[]? channels = null)
    {
        Row row = rows.Row;
        for (int index = 0; index < sources.Length; index++)
            sources[index].Numbers.Add(channels is null || IsOf(index, channels) ? sources[index].Cell(row) : [], row.Line);
    }

    /// <summary>The decimal mark that all the columns which prove one agree on, or null.</summary>
    public char? AgreedMark(char? ofStamps)
    {
        char? agreed = ofStamps;
        foreach (Source source in sources)
        {
            if (source.Numbers.ProvenMark is { } mark && (agreed ??= mark) != mark)
                return null;
        }

        return agreed;
    }

    /// <summary>By channel, the numbers of the rows so far, or null if the file has no column for it.</summary>
    public double[]?[] Resolve(char? agreedMark)
    {
        for (int index = 0; index < sources.Length; index++)
        {
            double[] numbers = sources[index].Numbers.Resolve(agreedMark, rows.UsualMark);
            for (int channel = 0; channel < sourceOf.Length; channel++)
                resolved[channel] = sourceOf[channel] == index ? numbers : resolved[channel];
        }

        return resolved;
    }

    /// <summary>Forgets the rows but not what they proved, for a pipe.</summary>
    public void Clear()
    {
        foreach (Source source in sources)
            source.Numbers.Clear();
    }

    private bool IsOf(int source, int[] channels)
    {
        foreach (int channel in channels)
        {
            if (sourceOf[channel] == source)
                return true;
        }

        return false;
    }

    private sealed record Source(int Place, NumberColumn Numbers, Flag[] Flags)
    {
        public ReadOnlySpan<char> Cell(Row row)
        {
            foreach (Flag flag in Flags)
            {
                if (!flag.Passes(row))
                    return [];
            }

            return row[Place];
        }
    }

    /// <summary>A column of flags. Words match in any case, and numbers by their value, so that 0 is also 0.0 and false.</summary>
    private sealed class Flag(int column, IReadOnlyList<string> listed)
    {
        private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> words = listed
            .Select(word => word.Trim())
            .ToHashSet(StringComparer.OrdinalIgnoreCase)
            .GetAlternateLookup<ReadOnlySpan<char>>();
        private readonly double[] numbers = [.. listed.Select(word => Number(word)).OfType<double>()];

        public bool Passes(Row row) =>
            words.Contains(row[column]) || (numbers.Length > 0 && Number(row[column]) is { } number && numbers.Contains(number));

        private static double? Number(ReadOnlySpan<char> cell) => NumberText.Value(cell) ?? NumberText.Switch(cell);
    }
}
