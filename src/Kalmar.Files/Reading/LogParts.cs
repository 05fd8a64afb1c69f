namespace Kalmar.Files;

/// <summary>A log's file and those added to it, each read on its own terms.</summary>
internal sealed class LogParts
{
    private readonly Model model;
    private readonly TableRequest request;
    private readonly IProgress<double>? progress;
    private readonly CancellationToken cancellationToken;
    private readonly List<RawLog> logs = [];
    private readonly TimeColumn[] times;

    /// <param name="stream">The log.</param>
    /// <param name="name">Its name in messages.</param>
    /// <param name="added">The paths of the other files.</param>
    /// <param name="model">The model.</param>
    /// <param name="request">What to read from all the files together.</param>
    /// <param name="progress">Told the share of the log itself that is done.</param>
    /// <param name="cancellationToken">Stops the work.</param>
    public LogParts(
        Stream stream,
        string name,
        IReadOnlyList<string> added,
        Model model,
        TableRequest request,
        IProgress<double>? progress,
        CancellationToken cancellationToken
    )
    {
        (this.model, this.request, this.progress, this.cancellationToken) = (
            model,
            request with
            {
                IsPart = added.Count > 0,
            },
            progress,
            cancellationToken
        );
        var keys = new FileKeys(model, name);
        logs.Add(Read(stream, name, this.request with { Layout = keys.Layout, Channels = keys.Place(request.Channels, added.Count > 0) }));
        foreach (string path in added)
            logs.Add(InputFile.Read(path, file => ForThatFile(path, () => ReadAdded(file, path))));
        if (
            request.Channels.FirstOrDefault(channel => !channel.IsOptional && !logs.Any(log => log.Found.Contains(channel.Name))) is
            { } missing
        )
            throw new BadInputException(
                $"there is no column {Words.Quote(missing.Column)} in this file or in {Words.List(added, "or")}.{Words.SuggestOrList(missing.Column, logs.SelectMany(log => log.Layout.Long is null ? log.Layout.Names : [.. log.Channels.Names]).Where(title => title.Length > 0).Distinct())} Name the right one in the model with column = \"...\".",
                name,
                logs[0].Layout.HeaderLine
            );
        times = ReadTimes();
    }

    /// <summary>The experiments' labels and batches, in the order that they first appear.</summary>
    private IEnumerable<(string? Label, string? Batch)> Labels =>
        logs.Where(log => log.Layout.GroupColumn >= 0 && log.Layout.BatchColumn >= 0 == request.BatchColumn is not null)
            .Where(log => log == logs[0] || log.Found.Intersect(model.Sensors).Any())
            .SelectMany(log => Enumerable.Range(0, log.Count).Select(row => LabelOf(log, row)))
            .Distinct();

    /// <summary>By file, its rows. With labels, by experiment too; a file without them belongs to every experiment.</summary>
    public IEnumerable<(string? Label, string? Batch, Series[] Parts)> Experiments()
    {
        ILookup<(string?, string?), int>?[] groups =
        [
            .. logs.Select(log => log.Layout.GroupColumn < 0 ? null : Rows(log).ToLookup(row => LabelOf(log, row))),
        ];
        var shared = new Series?[logs.Count];
        foreach ((string? label, string? batch) in request.GroupColumn is null ? [(null, null)] : Labels)
        {
            List<Series> parts = [];
            foreach (int file in Enumerable.Range(0, logs.Count).OrderBy(file => groups[0] is not null && groups[file] is null))
            {
                int[] rows = groups[file] is { } lookup
                    ? [.. lookup[(label, logs[file].Layout.BatchColumn < 0 ? null : batch)]]
                    : shared[file]?.Rows ?? Rows(logs[file]);
                if (rows.Length > 0)
                    parts.Add(groups[file] is null ? shared[file] ??= SeriesOf(file, rows, parts) : SeriesOf(file, rows, parts));
            }

            if (parts.Count > 0)
                yield return (label, batch, [.. parts]);
        }
    }

    /// <summary>A file's times: from the model's step if it has one, or else from the stamps.</summary>
    public static TimeColumn TimesOf(RawLog log, Model model, DateSetting? setting) =>
        log.Request.Layout.Step is { } formula && new FileKeys(model, log.File).Step(formula) is var (step, unit)
            ? new StepTimes(log.Lines, log.File, step, unit)
            : log.ReadStamps(setting);

    private static (string?, string?) LabelOf(RawLog log, int row) =>
        (log.Groups.Names[log.Groups.Ids[row]], log.Layout.BatchColumn < 0 ? null : log.Batches.Names[log.Batches.Ids[row]]);

    /// <summary>The rows that the model has a use for.</summary>
    private static int[] Rows(RawLog log) =>
        log.Layout.IsByChannel
            ? [.. Enumerable.Range(0, log.Count).Where(row => log.ChannelIds.Contains(log.Channels.Ids[row]))]
            : [.. Enumerable.Range(0, log.Count)];

    /// <summary>A key that settles a doubt about an added file should not reach the others, so the advice says where it goes.</summary>
    private static TResult ForThatFile<TResult>(string path, Func<TResult> read)
    {
        try
        {
            return read();
        }
        catch (BadInputException error) when (error.File == path && error.AdvisedSection is { } section)
        {
            throw new BadInputException(
                $"{error.Reason} For this file alone, that is [files.\"{Path.GetFileName(path)}\".{section}].",
                path,
                error.Line
            );
        }
    }

    /// <summary>Weather without a year, or of a typical one, is put in the year of the log that it is added to.</summary>
    private Series SeriesOf(int file, int[] rows, List<Series> earlier) =>
        file == 0 ? new(logs[0], times[0], rows) : ForThatFile(logs[file].File, () =>
            {
                var series = new Series(logs[file], times[file], rows);
                if (times[file] is not DateTimes { LacksYears: true } own || earlier is not [{ Times: DateTimes } first, ..])
                    return series;
                (DateTime start, DateTime ownStart) = (DateStyle.ToDate(first.Keys[0]), DateStyle.ToDate(series.Keys[0]));
                int year =
                    start.Year
                    + (
                        ownStart.Month == 1 && DateStyle.ToDate(series.Keys[^1]) - ownStart > TimeSpan.FromDays(180)
                            ? 0
                            : StampSteps.NewYears(start.Month, ownStart.Month)
                    );
                return new(logs[file], logs[file].ReadStamps(new(own.Order, year)), rows);
            });

    /// <summary>Reads a file for its titled columns, or if it has none of them, for those that are given by number.</summary>
    private RawLog Read(Stream stream, string name, TableRequest wanted)
    {
        long start = stream.CanSeek ? stream.Position : 0;
        Channel[] numbered = [.. wanted.Channels.Where(channel => ColumnNames.Number(channel.Column) is not null)];
        try
        {
            return TableReader.Read(stream, name, wanted, logs.Count == 0 ? progress : null, cancellationToken);
        }
        catch (BadInputException error)
            when (wanted.IsPart
                && stream.CanSeek
                && numbered.Length > 0
                && numbered.Length < wanted.Channels.Length
                && error.IsMissingColumn
            )
        {
            stream.Position = start;
            return TableReader.Read(stream, name, wanted with { Channels = numbered }, null, cancellationToken);
        }
    }

    /// <summary>
    /// The model's keys and column numbers describe the log, so they hold for a file of the same make, such as the next day's. Any
    /// other is detected afresh, and falls back on those keys only if it cannot be read without them.
    /// </summary>
    private RawLog ReadAdded(Stream file, string path)
    {
        using var copy = new MemoryStream();
        if (!file.CanSeek)
            file.CopyTo(copy);
        (Stream stream, var keys) = (file.CanSeek ? file : copy, new FileKeys(model, path));
        TableRequest usual = request with { Layout = keys.Layout, Channels = keys.Place(request.Channels, true), IsGroupOptional = true };
        if (IsLikeLog(stream, path, usual))
            return Attempt(usual);

        Channel[] channels =
        [
            .. usual.Channels.Where(channel =>
                ColumnNames.Number(channel.Column) is null || keys.Names(channel) || !logs[0].Found.Contains(channel.Name)
            ),
        ];
        if (channels.All(channel => channel.IsTruth))
            throw new BadInputException(
                $"this file is not laid out like {logs[0].File}, whose columns the model gives by number. Say which it has, as in columns = {{ {request.Channels[0].Name} = 2 }} under [files.\"{Path.GetFileName(path)}\"].",
                path
            );
        DataLayout detected = keys.Detected;
        bool hasTitledTime =
            detected is { TimeColumns.Count: 0, Step: null } && usual.Layout.TimeColumns.Any(column => ColumnNames.Number(column) is null);
        DataLayout[] layouts =
        [
            .. hasTitledTime ? [detected with { TimeColumns = usual.Layout.TimeColumns }] : (DataLayout[])[],
            detected,
            usual.Layout,
        ];
        List<BadInputException> failures = [];
        foreach (DataLayout layout in layouts)
        {
            try
            {
                RawLog log = Attempt(usual with { Layout = layout, Channels = channels });
                if (layout.Step is null)
                    log.ReadStamps(new());
                return log;
            }
            catch (BadInputException error)
            {
                failures.Add(error);
            }
        }

        throw failures[^2];

        RawLog Attempt(TableRequest wanted)
        {
            stream.Position = 0;
            return Read(stream, path, wanted);
        }
    }

    private bool IsLikeLog(Stream stream, string path, TableRequest usual)
    {
        stream.Position = 0;
        Channel[] shared = [.. usual.Channels.Where(channel => logs[0].Found.Contains(channel.Name))];
        return shared.Length > 0 && TableReader.LayoutOf(stream, path, usual with { Channels = shared })?.IsLike(logs[0].Layout) == true;
    }

    /// <summary>Each file's stamps. One day's file may leave the order of day and month open, and another of its make settle it.</summary>
    private TimeColumn[] ReadTimes()
    {
        TimeColumn Read(RawLog log, DateSetting? setting) => TimesOf(log, model, setting);
        if (logs is [var only])
            return [Read(only, null)];
        TimeColumn?[] settled =
        [
            .. logs.Select(log =>
            {
                try
                {
                    return Read(log, new());
                }
                catch (BadInputException)
                {
                    return null;
                }
            }),
        ];
        DateOrder? OrderOfItsMake(RawLog log) =>
            settled
                .Where((_, other) => logs[other].Layout.IsLike(log.Layout))
                .OfType<DateTimes>()
                .Select(dates => dates.Order)
                .OfType<DateOrder>()
                .Distinct()
                .ToArray()
                is [var order]
                ? order
                : null;
        return [.. logs.Select((log, file) => settled[file] ?? Read(log, new(OrderOfItsMake(log))))];
    }
}
