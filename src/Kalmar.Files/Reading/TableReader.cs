namespace Kalmar.Files;

/// <summary>Reads the one table of a file that is asked for, or that has the columns.</summary>
internal static class TableReader
{
    public static RawLog Read(
        Stream stream,
        string name,
        TableRequest request,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        ArgumentNullException.ThrowIfNull(stream);
        using var file = new TableFile(stream, name, (text, format) => OpenText(text, name, format, request));
        try
        {
            StoredTable table = Choose(file.Tables, request, name);
            using RowSource source = table.Open();
            return new(source, request, Report) { TableName = table.Name };
        }
        catch (BadInputException)
        {
            file.CheckWhole();
            throw;
        }

        void Report()
        {
            cancellationToken.ThrowIfCancellationRequested();
            progress?.Report(stream.CanSeek && stream.Length > 0 ? (double)stream.Position / stream.Length : 0);
        }
    }

    /// <summary>How a file is laid out, or null if it has no such table.</summary>
    public static TableLayout? LayoutOf(Stream stream, string name, TableRequest request)
    {
        try
        {
            using var file = new TableFile(stream, name, (text, format) => OpenText(text, name, format, request));
            using RowSource source = Choose(file.Tables, request, name).Open();
            return LayoutSearch.Find(new(source), request);
        }
        catch (BadInputException)
        {
            return null;
        }
    }

    /// <summary>Reads a plain table, whose rows have no time, as any log is read.</summary>
    /// <param name="path">The file.</param>
    /// <param name="columns">The columns' titles, or numbers as in <c>#2</c>.</param>
    /// <param name="layout">What cannot be detected.</param>
    /// <param name="needsAll">Whether a column that is missing is an error. If not, one is enough, and the others are null.</param>
    /// <returns>Each column's numbers, with NaN for an empty cell; each row's line; and what was skipped.</returns>
    public static (double[]?[] Columns, int[] Lines, KalmarWarning[] Warnings) ReadNumbers(
        string path,
        IEnumerable<string> columns,
        DataLayout? layout = null,
        bool needsAll = true
    )
    {
        var request = new TableRequest(layout ?? new(), [.. columns.Select(column => new Channel(column, column, false))])
        {
            IsTimeless = true,
            IsPart = !needsAll,
        };
        RawLog table = InputFile.Read(path, stream => Read(stream, path, request, null, default));
        return ([.. table.Values.Select(values => values?[..table.Count])], table.Lines[..table.Count], [.. table.Warnings]);
    }

    public static RowSource OpenText(Stream stream, string name, string format, TableRequest request) =>
        TableFile.OpenText(
            stream,
            name,
            format,
            request.Layout,
            [
                .. request
                    .Required.Union(request.Choices)
                    .Union(
                        request
                            .Channels.Where(channel => !channel.IsOptional)
                            .SelectMany(channel => channel.Flags)
                            .Select(flag => flag.Column)
                    ),
            ],
            request.ReadsAhead
        );

    /// <summary>The table that the model names, or else the only one that has its columns. A hidden sheet counts only if no other does.</summary>
    public static StoredTable Choose(StoredTable[] tables, TableRequest request, string file)
    {
        if (tables is [{ Name: null } only])
            return only;
        static string Listed(IEnumerable<StoredTable> some) => Words.List(some.Select(table => Words.Quote(table.Name)));
        if (tables.Length == 0)
            throw new BadInputException("this file holds no table.", file);
        StoredTable[] chosen;
        if (request.Layout.Sheet is { } wanted)
        {
            int[] named = ColumnNames.Matches(wanted, [.. tables.Select(table => table.Name!)], false) is { Length: > 0 } whole
                ? whole
                : ColumnNames.Matches(wanted, [.. tables.Select(table => table.Name!.Split('/')[^1])], false);
            chosen =
                named.Length > 0 ? Dataset.Pick(tables, named)
                : ColumnNames.Number(wanted) is { } number && number < tables.Length ? [tables[number]]
                : throw new BadInputException($"there is no sheet {Words.Quote(wanted)}. The file has {Listed(tables)}.", file);
        }
        else
        {
            chosen = tables.Length == 1 ? tables : Fitting(tables.Where(table => !table.IsHidden), request);
            chosen = chosen.Length > 0 ? chosen : Fitting(tables.Where(table => table.IsHidden), request);
        }

        if (chosen is [var one])
            return one;
        if (chosen.Length > 1)
            throw new BadInputException(
                $"{Listed(chosen)} could each be the log. Set sheet under [data] to the one you mean.",
                file
            ).Advising("data");
        StoredTable likeliest = tables.OrderBy(table => table.IsHidden).MaxBy(table => table.Size)!;
        BadInputException failure = Failure(likeliest, request)!;
        throw new BadInputException(
            $"none of {Listed(tables)} is a log for this model. In {Words.Quote(likeliest.Name)}, {failure.Reason}",
            file,
            failure.Line
        )
        {
            AdvisedSection = failure.AdvisedSection,
            IsMissingColumn = failure.IsMissingColumn,
        };
    }

    private static StoredTable[] Fitting(IEnumerable<StoredTable> tables, TableRequest request) =>
        [.. tables.Where(table => Failure(table, request) is null)];

    private static BadInputException? Failure(StoredTable table, TableRequest request)
    {
        try
        {
            using RowSource source = table.Open();
            LayoutSearch.Find(new(source), request);
            return null;
        }
        catch (BadInputException error)
        {
            return error;
        }
    }
}
